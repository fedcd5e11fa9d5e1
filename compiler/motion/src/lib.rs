//! Internal to toyc, with no stable API: global commoning and code motion.
//!
//! One application, in `phase`, takes these steps:
//!
//! 1. `basis` names the computations and finds what kills them.
//! 2. `events` lists what each block does to them, and `local` makes its UEX, DEX and THRU.
//! 3. One of the `algorithms` solves its equations, written in the sets and the solver of `flow`.
//! 4. The final walk of `local` finds the occurrences that are then redundant.
//! 5. `rewrite` deletes those, and makes the insertions that they need.
//!
//! `rwz` takes none of them: it has its own way through SSA form. [`loops`] holds the passes that
//! -O2 adds, and [`report`] what `toyc explain` shows.

mod algorithm;
mod algorithms;
mod basis;
mod events;
mod flow;
mod local;
pub mod loops;
mod phase;
pub mod report;
mod rewrite;
mod rounds;

pub use algorithm::Algorithm;
pub use basis::{Computation, Term};
pub use report::Report;

use algorithms::rwz;
use flow::windows;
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
    function: &mut Function,
    effects: &Effects,
    algorithm: Algorithm,
    rounds: u32,
    report: Option<&mut Report>,
) -> Outcome {
    let applications = report.map(|report| &mut report.applications);
    match algorithm {
        Algorithm::None => Outcome::default(),
        Algorithm::Rwz if rwz::is_reducible(function) => {
            rounds::on_ssa(function, effects, rounds, applications)
        }
        Algorithm::Rwz => {
            let mut outcome =
                rounds::on_basis(function, effects, Algorithm::Lazy, rounds, applications);
            outcome.notes.insert(0, Note::FellBackOnLazy);
            outcome
        }
        _ => rounds::on_basis(function, effects, algorithm, rounds, applications),
    }
}

/// Removes the redundancies that SSA form hides from a basis. Says whether there were any.
///
/// The test of `do while (p->key ^= k)` and the loop's body read `p->key` through two names of
/// `p`, one on each side of a block parameter. Renaming after Rosen, Wegman and Zadeck sees
/// through that. The function is in SSA form, and stays as it is if it is irreducible or huge.
pub fn common_through_phis(function: &mut Function, effects: &Effects) -> bool {
    function.remove_unreachable_blocks();
    function.blocks.values().any(|block| !block.params.is_empty())
        && !windows::is_huge(function)
        && rwz::is_reducible(function)
        && rwz::apply(function, effects, rwz::Scope::ReadersOfPhis, None)
}
