//! Counts what each loop of the source holds. The passes that keep no report of their decisions
//! are explained by comparing the count before them with the count after.

use std::collections::BTreeMap;

use toyc_ir::flow::{Dominators, FlowGraph, LoopData, Loops};
use toyc_ir::{Function, Loc, Op, Origin, Program};

use super::places::Places;

/// What can be recognized of an instruction after passes have changed it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Check,
    Load,
    Store,
    Arithmetic,
}

impl Kind {
    pub fn of(op: Op) -> Option<Kind> {
        match op {
            Op::Check(_) => Some(Kind::Check),
            Op::Load(_) => Some(Kind::Load),
            Op::Store(_) => Some(Kind::Store),
            Op::Const => None,
            _ => op.is_pure().then_some(Kind::Arithmetic),
        }
    }
}

/// The instructions of one kind that one piece of source has in one loop.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Resident {
    pub loc: Loc,
    pub kind: Kind,
    /// See [`loop_loc`].
    pub loop_loc: Loc,
}

#[derive(Clone, Copy, Default)]
pub struct Count {
    pub instructions: usize,
    pub loop_depth: u32,
}

/// Blocks that rarely run are left out.
pub fn census(places: &Places, program: &Program) -> BTreeMap<Resident, Count> {
    let mut counts = BTreeMap::<_, Count>::new();
    for function in program.functions.values().filter(|function| function.origin == Origin::User) {
        for data in loops_of(function).1.all.values() {
            let loop_loc = loop_loc(places, program, function, data);
            let blocks = data
                .blocks
                .iter()
                .map(|&block| &function.blocks[block])
                .filter(|block| !block.cold);
            for inst in blocks.flat_map(|block| &block.insts) {
                if let Some(kind) =
                    Kind::of(inst.op).filter(|_| places.span(program, inst.loc).is_some())
                {
                    let count =
                        counts.entry(Resident { loc: inst.loc, kind, loop_loc }).or_default();
                    *count = Count { instructions: count.instructions + 1, loop_depth: data.depth };
                }
            }
        }
    }
    counts
}

pub fn loops_of(function: &Function) -> (FlowGraph, Loops) {
    let graph = FlowGraph::new(function);
    let loops = Loops::new(&graph, &Dominators::new(&graph));
    (graph, loops)
}

/// The `DO` statement of a loop, which is where its test comes from; or else its first statement.
pub fn loop_loc(places: &Places, program: &Program, function: &Function, data: &LoopData) -> Loc {
    let is_do =
        |&loc: &Loc| places.span(program, loc).is_some_and(|span| places.starts_with(span, "DO"));
    let tests = data.latches.iter().map(|&latch| function.blocks[latch].terminator.loc);
    let blocks = data.blocks.iter().map(|&block| &function.blocks[block]);
    let body = blocks
        .flat_map(|block| block.insts.iter().map(|inst| inst.loc).chain([block.terminator.loc]));
    tests
        .filter(is_do)
        .chain(body)
        .find(|&loc| places.span(program, loc).is_some())
        .unwrap_or(Loc::NONE)
}
