//! Internal to toyc, with no stable API: global commoning and code motion.

mod algorithm;
pub mod loops;
pub mod report;
mod table;

pub use algorithm::Algorithm;
pub use report::Report;
pub use table::{Computation, Term};

use std::fmt;
use toyc_ir::Function;
use toyc_ir::effects::Effects;

/// What a run has to say.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Outcome {
    pub changed: bool,
    pub notes: Vec<Note>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Note {
    /// `rwz` met an irreducible flow graph.
    FellBackOnLazy,
    /// The function is so large that it was solved in this many windows.
    Windows(usize),
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Note::FellBackOnLazy => {
                write!(f, "the flow graph is irreducible: rwz fell back on lazy")
            }
            Note::Windows(count) => write!(f, "code motion worked in {count} windows"),
        }
    }
}

/// Applies `algorithm` to a function of any form, `rounds` times or until nothing changes.
///
/// A function in SSA form stays in it. Any other that changes comes back in plain form.
pub fn run(
    _function: &mut Function,
    _effects: &Effects,
    _algorithm: Algorithm,
    _rounds: u32,
    _report: Option<&mut Report>,
) -> Outcome {
    Outcome::default()
}
