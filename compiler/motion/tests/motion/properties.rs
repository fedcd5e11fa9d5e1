//! What each algorithm promises, on random flow graphs and random paths through them.
//!
//! `MOTION_GRAPHS=10000 cargo test -p toyc-motion` tries more graphs.

use crate::generator::{Content, generate};
use crate::machine::{self, End, Run};
use crate::support::{Moved, apply, edited, in_ssa, subject};
use std::collections::{BTreeMap, BTreeSet};
use toyc_ir::effects::Effects;
use toyc_ir::flow::FlowGraph;
use toyc_ir::{
    BasisElement, Block, EntityRef, Form, Function, IntOp, Op, Program, Reg, ssa, text, verify,
};
use toyc_motion::Algorithm::{self, DrechslerStadel, Kennedy, Lazy, Local, NoBasis, Patent, Rwz};
use toyc_motion::Note;

const PATHS: u64 = 6;
const ALGORITHMS: [Algorithm; 7] = [Local, NoBasis, Patent, DrechslerStadel, Lazy, Kennedy, Rwz];

fn programs(content: Content) -> impl Iterator<Item = Program> {
    let count =
        std::env::var("MOTION_GRAPHS").map_or(100, |count| count.parse().expect("a number"));
    (0..count).map(move |seed| generate(seed, content, 12))
}

/// The program in plain form, with each computation that is only assigned going straight to its
/// variable, so that registers are set by several tuples.
fn in_plain_form(program: &Program) -> Program {
    edited(program, |function| {
        function.form = Form::Plain;
        for block in function.blocks.values_mut() {
            block.insts.dedup_by(|copy, inst| {
                let merges = copy.op == Op::Copy
                    && inst.op.is_computation()
                    && copy.args[0].reg() == inst.dest;
                if merges {
                    inst.dest = copy.dest;
                }
                merges
            });
        }
    })
}

fn forms(program: &Program) -> [Program; 4] {
    let out_of_ssa = edited(&in_ssa(program), ssa::destruct);
    [program.clone(), in_plain_form(program), in_ssa(program), out_of_ssa]
}

fn runs(program: &Program, original: &Program) -> Vec<Run> {
    let blocks = subject(original).blocks.len();
    (0..PATHS).map(|seed| machine::run(program, subject(program), blocks, seed)).collect()
}

/// Shows both programs if an assertion fails while it lives.
struct Evidence<'a>(Algorithm, &'a Program, &'a Program);

impl Drop for Evidence<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let [before, after] =
                [self.1, self.2].map(|program| text::print_function(program, subject(program)));
            eprintln!("{before}\n{} made it\n{after}", self.0);
        }
    }
}

fn may_trap(op: Op) -> bool {
    matches!(op, Op::Check(_)) || op.access().is_some_and(|access| !access.safe)
}

fn is_in_safop(op: Op) -> bool {
    !may_trap(op) && op != Op::Int(IntOp::Div)
}

/// Every use gets the right value, no path computes a new value, and none computes one more often.
fn check_paths(program: &Program, algorithm: Algorithm, moved: &Moved) {
    // On its way into SSA form, a program gains constants and loses guards.
    let original =
        if algorithm == Rwz && moved.outcome.notes.is_empty() { &in_ssa(program) } else { program };
    let _evidence = Evidence(algorithm, original, &moved.program);
    for (before, after) in runs(original, original).iter().zip(runs(&moved.program, original)) {
        assert_eq!((before.end, &before.observed), (after.end, &after.observed));
        for (value @ (op, args), count) in &after.by_value {
            let is_guarded = matches!(op, Op::Load(_)) && args.len() > 1;
            let must_be_old = match before.end {
                End::Returned => algorithm != Kennedy || !is_in_safop(*op) || is_guarded,
                End::Stopped => may_trap(*op),
                End::GivenUp => matches!(op, Op::Check(_)),
            };
            let old_count = before.by_value.get(value).copied().unwrap_or(0);
            assert!(old_count > 0 || !must_be_old, "{value:?} is new");
            if before.end == End::Returned && algorithm != Kennedy {
                assert!(*count <= old_count, "{value:?}: {count} times, not {old_count}");
            }
        }
    }
}

fn check_all_algorithms(content: Content) {
    let (mut fallbacks, mut changes) = (0, BTreeSet::new());
    for (number, program) in programs(content).enumerate() {
        for (form, program) in forms(&program).iter().enumerate() {
            for algorithm in ALGORITHMS {
                let moved = apply(program, algorithm, 1 + number as u32 % 3);
                check_paths(program, algorithm, &moved);
                check_report(&moved);
                assert_eq!(moved.function().is_ssa(), subject(program).is_ssa());
                fallbacks += moved.outcome.notes.len();
                changes.extend(moved.outcome.changed.then_some((form, algorithm)));
            }
        }
    }
    assert!(fallbacks > 0, "some graph is irreducible");
    assert_eq!(changes.len(), 4 * ALGORITHMS.len(), "each algorithm has had work in each form");
}

/// The report's occurrences are where it says.
fn check_report(moved: &Moved) {
    for application in &moved.report.applications {
        let (before, after) = (&application.before, &application.after);
        for (snapshot, changes) in
            [(before, application.deletions.len()), (after, application.insertions.len())]
        {
            for at in &snapshot.occurrences {
                let inst = &snapshot.function.blocks[at.block].insts[at.index];
                assert_eq!(inst.op, application.computations[at.computation].op);
            }
            assert_eq!(snapshot.occurrences.iter().filter(|at| at.changed).count(), changes);
        }
    }
}

#[test]
fn arithmetic_stays_right_and_safe() {
    check_all_algorithms(Content::Arithmetic);
}

#[test]
fn memory_calls_and_checks_stay_right_and_safe() {
    check_all_algorithms(Content::Everything);
}

#[test]
fn commoning_through_phis_stays_right_and_safe() {
    let mut changes = 0;
    for original in programs(Content::Everything).map(|program| in_ssa(&program)) {
        let effects = Effects::new(&original);
        let program = edited(&original, |function| {
            changes += usize::from(toyc_motion::common_through_phis(function, &effects))
        });
        verify::program(&program).expect("valid SSA form");
        check_paths(
            &original,
            Rwz,
            &Moved { program, outcome: Default::default(), report: Default::default() },
        );
    }
    assert!(changes > 0);
}

/// For each path that returns, how often each computation of a program in basis form runs.
fn counts(program: &Program, algorithm: Algorithm, rounds: u32) -> Vec<BTreeMap<Reg, usize>> {
    let complete = runs(&apply(program, algorithm, rounds).program, program).into_iter();
    complete.filter(|run| run.end == End::Returned).map(|run| run.by_register).collect()
}

fn is_at_most(fewer: &[BTreeMap<Reg, usize>], more: &[BTreeMap<Reg, usize>]) -> bool {
    let fits = |(fewer, more): (&BTreeMap<_, _>, &BTreeMap<_, _>)| {
        fewer.iter().all(|(reg, count)| Some(count) <= more.get(reg))
    };
    fewer.iter().zip(more).all(fits)
}

#[test]
fn lazy_equals_drechsler_stadel_and_each_beats_the_one_before() {
    let mut strict = BTreeSet::new();
    for program in programs(Content::Arithmetic).chain(programs(Content::Everything)) {
        let _evidence = Evidence(Algorithm::None, &program, &program);
        let order = [Lazy, DrechslerStadel, Patent, NoBasis, Algorithm::None]
            .map(|algorithm| counts(&program, algorithm, 1));
        assert_eq!(order[0], order[1]);
        for (step, pair) in order[1..].windows(2).enumerate() {
            assert!(is_at_most(&pair[0], &pair[1]), "step {step}");
            strict.extend((pair[0] != pair[1]).then_some(step));
        }
    }
    assert_eq!(strict.len(), 3, "each step gains somewhere");
}

#[test]
fn a_second_application_gains_nothing() {
    for program in programs(Content::Arithmetic) {
        for algorithm in [Patent, DrechslerStadel, Lazy] {
            let _evidence = Evidence(algorithm, &program, &program);
            assert_eq!(counts(&program, algorithm, 1), counts(&program, algorithm, 2));
        }
    }
}

/// The occurrences that are available on every path, by the textbook's iteration.
fn fully_redundant(function: &Function) -> BTreeSet<(Block, usize)> {
    let basis = function.basis().expect("basis form");
    let graph = FlowGraph::new(function);
    let mut available_at_end =
        vec![basis.computations().keys().collect::<BTreeSet<_>>(); function.blocks.len()];
    let mut redundant = BTreeSet::new();
    for _ in 0..function.blocks.len() + 1 {
        redundant.clear();
        for &block in graph.order() {
            let incoming =
                graph.predecessors(block).iter().map(|p| available_at_end[p.index()].clone());
            let mut available = incoming.reduce(|a, b| &a & &b).unwrap_or_default();
            for (index, inst) in function.blocks[block].insts.iter().enumerate() {
                let Some(dest) = inst.dest else { continue };
                match basis.computation_in(dest) {
                    Some(id) => redundant.extend((!available.insert(id)).then_some((block, index))),
                    None => {
                        available.retain(|id| !basis.kill_set(BasisElement::Reg(dest)).contains(id))
                    }
                }
            }
            available_at_end[block.index()] = available;
        }
    }
    redundant
}

#[test]
fn never_worse_than_removing_full_redundancies() {
    for program in programs(Content::Arithmetic) {
        let redundant = fully_redundant(subject(&program));
        let commoned = edited(&program, |function| {
            for &(block, index) in redundant.iter().rev() {
                function.blocks[block].insts.remove(index);
            }
        });
        let complete = runs(&commoned, &program).into_iter().filter(|run| run.end == End::Returned);
        let commoned: Vec<_> = complete.map(|run| run.by_register).collect();
        for algorithm in [Patent, DrechslerStadel, Lazy] {
            let _evidence = Evidence(algorithm, &program, &program);
            assert!(is_at_most(&counts(&program, algorithm, 1), &commoned));
        }
    }
}

#[test]
fn a_report_changes_no_decision() {
    for program in programs(Content::Everything).take(30).flat_map(|program| forms(&program)) {
        let effects = Effects::new(&program);
        for algorithm in ALGORITHMS {
            let silent = edited(&program, |function| {
                _ = toyc_motion::run(function, &effects, algorithm, 1, None)
            });
            assert_eq!(text::print(&silent), text::print(&apply(&program, algorithm, 1).program));
        }
    }
}

#[test]
fn ssa_form_gains_no_needless_parameter_and_no_empty_block() {
    for program in programs(Content::Everything).map(|program| in_ssa(&program)) {
        for algorithm in [Patent, DrechslerStadel, Lazy, Kennedy] {
            let moved = apply(&program, algorithm, 1);
            let _evidence = Evidence(algorithm, &program, &moved.program);
            let mut new_blocks =
                moved.function().blocks.values().skip(subject(&program).blocks.len());
            assert!(new_blocks.all(|block| !block.insts.is_empty()));
            assert!(!ssa::prune_parameters(&mut moved.function().clone()));
        }
    }
}

#[test]
fn a_large_table_is_solved_in_slices() {
    for program in (0..3).map(|seed| generate(seed, Content::Everything, 300)) {
        for program in [in_ssa(&program), program] {
            for algorithm in [Patent, Lazy, Kennedy] {
                let moved = apply(&program, algorithm, 1);
                assert!(moved.report.applications[0].computations.len() > 128);
                check_paths(&program, algorithm, &moved);
            }
        }
    }
}

#[test]
fn a_huge_function_is_solved_in_windows() {
    let program = generate(1, Content::Arithmetic, 3000);
    for program in [in_ssa(&program), program] {
        let moved = apply(&program, Lazy, 1);
        assert!(matches!(moved.outcome.notes[..], [Note::Windows(2..)]), "{:?}", moved.outcome);
        check_paths(&program, Lazy, &moved);
    }
}
