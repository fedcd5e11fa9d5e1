//! Applies an algorithm round after round, in the form that it needs.

use crate::algorithms::rwz;
use crate::flow::windows;
use crate::phase::Phase;
use crate::report::{Application, Snapshot, Stay};
use crate::{Algorithm, Note, Outcome};
use rustc_hash::FxHashMap;
use toyc_ir::effects::Effects;
use toyc_ir::{Form, Function, ssa};

/// Applies `rwz` to a reducible function.
pub fn on_ssa(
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
    on_basis(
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

/// Applies any algorithm but `rwz`.
pub fn on_basis(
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
