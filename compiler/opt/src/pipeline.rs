//! The table of passes, and the list that each level runs.

use crate::analysis::find_apart;
use crate::runner::Context;
use crate::{Level, loops, program, scalar};
use toyc_ir::effects::Effects;
use toyc_ir::{Function, Origin, Program, ssa};
use toyc_motion::loops::{self as loop_motion, Apart};

/// The functions that a stage's passes work on. Those over the whole program see all.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Audience {
    All,
    /// Not the runtime's, whose loops are tuned by hand.
    User,
}

pub type Stage<'a> = (Audience, &'a [&'a str]);

pub fn stages_of(level: Level) -> &'static [Stage<'static>] {
    match level {
        Level::O0 => &[(Audience::All, &["ssa", "unreached"])],
        Level::O1 => &[(Audience::All, &["freed", "motion", "dead-code", "unreached"])],
        Level::O2 => O2,
    }
}

#[rustfmt::skip]
const O2: &[Stage] = &[
    // The whole program.
    (Audience::All, &["tidy", "arguments", "inline"]),
    (Audience::User, &["statics", "tidy", "arguments", "statics", "freed", "tidy"]),
    // Values and loops.
    (Audience::User, &[
        "rotate", "tidy", "narrow", "tidy", "flatten", "tidy", "scalarize", "tidy",
        "promote", "tidy", "motion", "hoist", "promote", "tidy",
        "narrow", "tidy", "flatten", "tidy", "unswitch", "version", "tidy", "duplicate", "tidy",
        "reassociate", "tidy", "motion", "hoist", "promote", "tidy",
        "narrow", "dead-stores", "open-checks", "tidy", "sink", "reduce",
    ]),
    // Down to the machine.
    (Audience::All, &["forget", "tidy", "motion"]),
    (Audience::User, &["phis", "dead-stores", "tidy", "sink", "rebase", "alternate"]),
    (Audience::All, &["materialize", "hoist", "finish", "unreached"]),
];

/// What a pass over one function takes. All but `AnyForm` get it in SSA form.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Takes {
    AnyForm,
    Ssa,
    /// Only a function that changed since the last such pass.
    Untidy,
    /// Only a function that is hot enough to be worth more code.
    Hot,
}

#[derive(Clone, Copy)]
pub enum Action {
    Program(fn(&mut Program)),
    /// Says whether it changed the function. `tidy` passes over one that nothing has changed.
    Function(Takes, fn(&mut Function, &mut Context) -> bool),
}

pub struct Pass {
    pub name: &'static str,
    pub summary: &'static str,
    pub action: Action,
}

pub fn find(name: &str) -> Option<&'static Pass> {
    PASSES.iter().find(|pass| pass.name == name)
}

macro_rules! passes {
    ($($name:literal, $summary:literal, $action:expr;)*) => {
        &[$(Pass { name: $name, summary: $summary, action: $action }),*]
    };
}

use Action::{Function as Each, Program as Whole};
use Takes::{AnyForm, Hot, Ssa, Untidy};

pub const PASSES: &[Pass] = passes! {
    "unreached", "drops the functions and data that the entry does not reach",
        Whole(program::unreached::run);
    "arguments", "passes by value what is only read, and drops constant and unused arguments",
        Whole(program::arguments::run);
    "inline", "puts callees in place of calls, and turns tail recursion into loops",
        Whole(program::inline::run);
    "statics", "turns static variables into constants or into variables of their one user",
        Whole(program::statics::run);
    "freed", "keeps loads of a parameter behind their tests if its storage may be freed",
        Whole(program::freed::run);
    "ssa", "builds SSA form",
        Each(Ssa, |_, _| false);
    "out-of-ssa", "replaces block parameters by copies",
        Each(AnyForm, |function, _| { ssa::destruct(function); true });
    "motion", "global commoning and code motion, by the chosen algorithm",
        Each(AnyForm, motion);
    "phis", "commons computations that differ only in the names that block parameters give",
        Each(Ssa, phis);
    "hoist", "moves invariants out of loops even where they might not have run",
        Each(Ssa, |function, cx| speculate(function, cx, loop_motion::hoist));
    "promote", "keeps memory in registers across a loop",
        Each(Ssa, |function, cx| speculate(function, cx, loop_motion::promote));
    "sink", "moves computations down to where they run less often",
        Each(Ssa, |function, cx| cx.algorithm.is_global() && loop_motion::sink(function));
    "dead-code", "removes what nothing needs",
        Each(Ssa, |function, _| scalar::dead_code::run(function));
    "tidy", "folds constants, applies algebraic rules, merges blocks and removes dead code",
        Each(Untidy, |function, cx| { scalar::tidy(function, cx.data); true });
    "scalarize", "turns frame storage that is only loaded and stored into registers",
        Each(Ssa, |function, _| scalar::scalarize::run(function));
    "narrow", "uses value ranges to drop extensions, checks and branches, and threads jumps",
        Each(Ssa, |function, _| scalar::narrow::run(function));
    "duplicate", "copies the start of a join into the edges on which it simplifies",
        Each(Hot, scalar::duplicate::run);
    "reassociate", "regroups sums so that their invariant parts are computations of their own",
        Each(Ssa, |function, _| scalar::reassociate::run(function));
    "dead-stores", "removes stores that are overwritten before anything reads them",
        Each(Ssa, |function, cx| scalar::dead_stores::run(function, cx.effects()));
    "rotate", "moves the test of a loop from its top to its bottom",
        Each(Ssa, |function, _| loops::rotate::run(function));
    "flatten", "unrolls loops of a few known trips completely",
        Each(Hot, loops::unroll::flatten);
    "unswitch", "moves invariant branches out of loops by copying the loops",
        Each(Hot, loops::unswitch::run);
    "version", "tests a loop's checks ahead of it, and runs a copy without them if they pass",
        Each(Hot, loops::version::run);
    "open-checks", "turns the checks of induction variables into branches",
        Each(Hot, loops::open_checks::run);
    "reduce", "reduces the strength of induction expressions, replaces tests, and unrolls",
        Each(Hot, loops::reduce_and_unroll);
    "forget", "removes assumptions",
        Each(Ssa, |function, _| scalar::dead_code::forget_assumptions(function));
    "rebase", "makes late uses of an induction variable read its stepped value",
        Each(Ssa, |function, _| loops::rebase::run(function));
    "alternate", "doubles small loops whose back edge would need a move",
        Each(Hot, loops::alternate::run);
    "materialize", "names the constants that no instruction can hold",
        Each(Ssa, |function, _| scalar::materialize::run(function));
    "finish", "merges blocks and removes dead code, leaving named constants alone",
        Each(Ssa, |function, _| scalar::dead_code::run(function) | scalar::blocks::run(function));
};

fn motion(function: &mut Function, cx: &mut Context) -> bool {
    // Algorithms that make no blocks of their own need a place ahead of each loop.
    if function.is_ssa() && cx.algorithm.is_global() {
        toyc_ir::flow::Nest::of_loops(function);
    }
    let outcome =
        toyc_motion::run(function, cx.effects(), cx.algorithm, cx.rounds, cx.report.as_mut());
    cx.notes.extend(outcome.notes.iter().map(ToString::to_string));
    outcome.changed
}

fn phis(function: &mut Function, cx: &mut Context) -> bool {
    cx.algorithm.is_global() && toyc_motion::common_through_phis(function, cx.effects())
}

fn speculate(
    function: &mut Function,
    cx: &Context,
    pass: fn(&mut Function, &Effects, &Apart) -> bool,
) -> bool {
    cx.algorithm.is_global() && {
        let apart =
            if function.origin == Origin::User { find_apart(function) } else { Apart::default() };
        pass(function, cx.effects(), &apart)
    }
}
