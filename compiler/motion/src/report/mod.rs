//! What the phase found and decided, for `toyc opt --sets` and `toyc explain`.
//!
//! Blocks and registers keep their numbers through a round, and new ones come after them.

mod record;
mod stays;
mod text;

pub(crate) use record::{Recorder, Trace};
pub(crate) use stays::LoopInspector;

use crate::{Algorithm, Computation};
use std::sync::Arc;
use toyc_ir::{BasisElement, Block, ComputationId, Function, Loc, PrimaryMap, Reg, Region};

#[derive(Clone, Debug, Default)]
pub struct Report {
    /// One for each round, and for each window of a huge function.
    pub applications: Vec<Application>,
}

/// One application of an algorithm to one flow graph.
#[derive(Clone, Debug)]
pub struct Application {
    pub algorithm: Algorithm,
    /// Counted from 1.
    pub round: u32,
    /// The function as the round found it and as it left it.
    pub before: Snapshot,
    pub after: Snapshot,
    pub computations: PrimaryMap<ComputationId, Computation>,
    /// The basis, each element with its kill set.
    pub kill_sets: Vec<(BasisElement, Vec<ComputationId>)>,
    /// In the order of the paper. They hold only the computations that can gain, and their operands.
    pub sets: Vec<NamedSets>,
    pub insertions: Vec<Insertion>,
    pub deletions: Vec<Deletion>,
    pub stays: Vec<Stay>,
}

impl Application {
    /// One that has changed nothing yet.
    pub(crate) fn new(algorithm: Algorithm, round: u32, function: &Function) -> Application {
        let before = Snapshot { function: Arc::new(function.clone()), occurrences: Vec::new() };
        Application {
            algorithm,
            round,
            after: before.clone(),
            before,
            computations: PrimaryMap::new(),
            kill_sets: Vec::new(),
            sets: Vec::new(),
            insertions: Vec::new(),
            deletions: Vec::new(),
            stays: Vec::new(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Snapshot {
    pub function: Arc<Function>,
    pub occurrences: Vec<Occurrence>,
}

/// An instruction that evaluates a computation.
#[derive(Clone, Copy, Debug)]
pub struct Occurrence {
    pub block: Block,
    pub index: usize,
    pub computation: ComputationId,
    /// It is about to be deleted, or it has just been inserted.
    pub changed: bool,
}

/// One of a paper's sets, at every place that has it.
#[derive(Clone, Debug)]
pub struct NamedSets {
    pub name: &'static str,
    pub rows: Vec<(Site, Vec<ComputationId>)>,
}

/// What a set belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Site {
    Block(Block),
    Edge(Block, Block),
    /// An interval of the graph that has been derived `order` times, counted from 1.
    Interval {
        order: u32,
        head: Block,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct Insertion {
    pub computation: ComputationId,
    /// The block that holds it now, which is a new one if it went on an edge.
    pub block: Block,
    /// The place of that block's branch.
    pub loc: Loc,
}

#[derive(Clone, Debug)]
pub struct Deletion {
    pub computation: ComputationId,
    pub block: Block,
    pub loc: Loc,
    /// Where its value comes from now.
    pub sources: Vec<Source>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Source {
    pub kind: SourceKind,
    pub block: Block,
    pub loc: Loc,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum SourceKind {
    /// The same computation, which was there already.
    Occurrence,
    /// The same computation, which the phase put there.
    Insertion,
    /// A store to the address that the deleted load read.
    Store,
}

/// An occurrence that is still in a loop.
#[derive(Clone, Copy, Debug)]
pub struct Stay {
    pub computation: ComputationId,
    pub block: Block,
    pub loc: Loc,
    /// The header of the innermost loop around it.
    pub header: Block,
    pub reason: Reason,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    /// The loop changes something on which it depends.
    Killed { by: Killer, loc: Loc },
    /// It is a check, and checks do not move.
    Check,
    /// It may fault, and the check or the call at `loc` stands before it.
    Behind { loc: Loc },
    /// Some path from the loop's entry does not compute it.
    NotOnEveryPath,
    /// The algorithm has no safe place for it, or it is not worth a register.
    NoPlace,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Killer {
    /// An instruction or a block parameter sets this register.
    Assignment(Reg),
    Store(Region),
    Call,
}
