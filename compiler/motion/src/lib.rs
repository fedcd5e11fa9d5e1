//! Internal to toyc, with no stable API: global commoning and code motion.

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

pub use algorithm::Algorithm;
pub use basis::{Computation, Term};
pub use report::Report;

use algorithms::rwz;
use flow::windows;
use phase::Phase;
use report::{Application, Snapshot, Stay};
use rustc_hash::FxHashMap;
use std::fmt;
use toyc_ir::effects::Effects;
use toyc_ir::{Form, Function, ssa};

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
            run_rwz(function, effects, rounds, applications)
        }
        Algorithm::Rwz => {
            let mut outcome =
                run_on_basis(function, effects, Algorithm::Lazy, rounds, applications);
            outcome.notes.insert(0, Note::FellBackOnLazy);
            outcome
        }
        _ => run_on_basis(function, effects, algorithm, rounds, applications),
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

fn run_rwz(
    function: &mut Function,
    effects: &Effects,
    rounds: u32,
    mut applications: Option<&mut Vec<Application>>,
) -> Outcome {
    let was_ssa = function.is_ssa();
    ssa::construct(function);
    function.remove_unreachable_blocks();
    let mut outcome = Outcome::default();
    for round in 1..=rounds {
        let mut record =
            applications.is_some().then(|| Application::new(Algorithm::Rwz, round, function));
        let changed = rwz::apply(function, effects, rwz::Scope::All, record.as_mut());
        if let Some((mut record, applications)) = record.zip(applications.as_mut()) {
            record.stays = stays_after(&record.after, effects);
            applications.push(record);
        }
        if !changed {
            break;
        }
        outcome.changed = true;
    }
    if !was_ssa {
        ssa::destruct(function);
    }
    outcome
}

/// `rwz` has no kill sets to say why a computation is still in a loop, so this borrows `lazy`'s.
fn stays_after(after: &Snapshot, effects: &Effects) -> Vec<Stay> {
    let mut windows = Vec::new();
    run_on_basis(
        &mut Function::clone(&after.function),
        effects,
        Algorithm::Lazy,
        1,
        Some(&mut windows),
    );
    let own: FxHashMap<_, _> =
        after.occurrences.iter().map(|at| ((at.block, at.index), at.computation)).collect();
    let mut stays = Vec::new();
    for window in windows {
        let own_of_borrowed: FxHashMap<_, _> = (window.before.occurrences.iter())
            .filter_map(|at| Some(((at.block, at.computation), *own.get(&(at.block, at.index))?)))
            .collect();
        stays.extend(window.stays.into_iter().filter_map(|stay| {
            Some(Stay {
                computation: *own_of_borrowed.get(&(stay.block, stay.computation))?,
                ..stay
            })
        }));
    }
    stays
}

fn run_on_basis(
    function: &mut Function,
    effects: &Effects,
    algorithm: Algorithm,
    rounds: u32,
    applications: Option<&mut Vec<Application>>,
) -> Outcome {
    let mut outcome = Outcome::default();
    let basis = match std::mem::replace(&mut function.form, Form::Plain) {
        Form::Basis(basis) => Some(basis),
        form => {
            function.form = form;
            None
        }
    };
    // Lowering's table spans the whole function, and each window needs one of its own.
    let lowered = basis.as_deref().filter(|_| !windows::is_huge(function));
    let mut phase = Phase { algorithm, effects, lowered, round: 0, applications };
    for round in 1..=rounds {
        let windows =
            if lowered.is_some() { vec![windows::whole(function)] } else { windows::cut(function) };
        if windows.len() > 1 && round == 1 {
            outcome.notes.push(Note::Windows(windows.len()));
        }
        phase.round = round;
        if !phase.apply(function, &windows) {
            break;
        }
        outcome.changed = true;
    }
    if let Some(basis) = basis.filter(|_| !outcome.changed) {
        function.form = Form::Basis(basis);
    }
    outcome
}
