//! Static guesses at how often each block runs in one call, and each function in one run.
//!
//! [`Frequencies`] gives every loop ten trips, whatever its exits, so that a pass can hold a
//! frequency against a fixed threshold. The back end has its own estimate for blocks: its minimum
//! cuts weigh one place against others, so the flow out of a loop must equal the flow into it.
//! Either estimate, used for both jobs, makes the benchmarks about 0.2% slower.
//! [`calls_per_run`] works from either.

use super::Nest;
use crate::{Block, CallGraph, Cond, FuncId, Function, Origin, Program};
use crate::{SecondaryMap, TerminatorKind};

/// The guess for the trips of any loop.
const TRIPS: f32 = 10.0;
/// The guess at the calls that a cycle of calls makes for each one from outside, and at those
/// that go through the address of a user's function.
const HIDDEN_CALLS: f32 = 100.0;
/// Keeps very deep nests finite.
const LIMIT: f32 = 1e12;

pub struct Frequencies {
    blocks: SecondaryMap<Block, f32>,
    /// The edges of a block lie side by side, from `first_edges[block]` on.
    edges: Vec<f32>,
    first_edges: SecondaryMap<Block, u32>,
}

impl Frequencies {
    pub fn new(function: &Function, nest: &Nest) -> Frequencies {
        let mut blocks: SecondaryMap<Block, f32> = SecondaryMap::new();
        let (mut edges, mut first_edges) = (Vec::new(), SecondaryMap::new());
        let mut exit_flows = SecondaryMap::<super::Loop, f32>::new();
        blocks.resize(function.blocks.len());
        first_edges.resize(function.blocks.len());
        blocks[Block::ENTRY] = 1.0;
        for &block in nest.graph.order() {
            let around = nest.loops.around(block);
            match around.map(|id| nest.loops.all[id].header) {
                Some(header) if header == block => {
                    blocks[block] = (blocks[block] * TRIPS).min(LIMIT)
                }
                Some(header) => blocks[block] = blocks[block].min(blocks[header]),
                None => blocks[block] = blocks[block].min(1.0),
            }
            let first = edges.len();
            first_edges[block] = first as u32;
            let terminator = &function.blocks[block].terminator;
            edges.extend(
                (0..terminator.edges.len()).map(|edge| weight(function, nest, block, edge)),
            );
            let total: f32 = edges[first..].iter().sum();
            for (flow, target) in edges[first..].iter_mut().zip(terminator.successors()) {
                *flow *= blocks[block] / total;
                if let Some(id) = around.filter(|&id| !nest.loops.contains(id, target)) {
                    // Several exits together must not let out much more than came in.
                    let entered = blocks[nest.loops.all[id].header] / TRIPS;
                    *flow = flow.min((entered - exit_flows[id]).max(entered / 2.0));
                    exit_flows[id] += *flow;
                }
                if nest.graph.position(target) > nest.graph.position(block) {
                    blocks[target] += *flow;
                }
            }
        }
        Frequencies { blocks, edges, first_edges }
    }

    pub fn of(&self, block: Block) -> f32 {
        self.blocks[block]
    }

    /// Of edge number `edge` out of a reachable block.
    pub fn of_edge(&self, from: Block, edge: usize) -> f32 {
        self.edges[self.first_edges[from] as usize + edge]
    }
}

/// How likely an edge is beside the others of its block, after Ball and Larus (1993).
fn weight(function: &Function, nest: &Nest, from: Block, edge: usize) -> f32 {
    let source = &function.blocks[from];
    if source.terminator.kind == TerminatorKind::Jump {
        return 1.0;
    }
    let target = source.terminator.edges[edge].target;
    let destination = &function.blocks[target];
    if destination.cold && !source.cold {
        return 0.001;
    }
    if nest.loops.around(from).is_some_and(|id| !nest.loops.contains(id, target)) {
        return 1.0 / (TRIPS - 1.0);
    }
    let leaves_loop = |other: Block| nest.loops.depth(other) < nest.loops.depth(from);
    let enters_loop = |block: Block| {
        let terminator = &function.blocks[block].terminator;
        let next = if terminator.kind == TerminatorKind::Jump {
            terminator.edges[0].target
        } else {
            block
        };
        [block, next].iter().any(|&block| nest.loops.depth(block) > nest.loops.depth(from))
    };
    match (source.terminator.kind, edge) {
        (TerminatorKind::Switch, _) => 1.0,
        _ if source.terminator.successors().any(leaves_loop) => 1.0,
        // The guard of a loop mostly lets control in.
        _ if enters_loop(target) => 6.0,
        (TerminatorKind::Branch(Cond::Eq), 0) | (TerminatorKind::Branch(Cond::Ne), 1) => 0.7,
        _ => 1.0,
    }
}

/// How often each function is entered in one run. `calls_in` gives a function's [`direct_calls`].
pub fn calls_per_run(
    program: &Program,
    calls_in: impl Fn(FuncId) -> Vec<(FuncId, f32)>,
) -> SecondaryMap<FuncId, f32> {
    let graph = CallGraph::new(program);
    let mut calls = SecondaryMap::<FuncId, f32>::new();
    for component in graph.components().iter().rev() {
        let from_outside: f32 = component.iter().map(|&id| calls[id]).sum();
        for &id in component {
            // The runtime's cycles and indirect calls serve conditions, which are rare.
            let is_user = program.functions[id].origin == Origin::User;
            if program.entry.is_none_or(|entry| entry == id) {
                calls[id] += 1.0;
            } else if graph.is_address_taken(id) {
                calls[id] += if is_user { HIDDEN_CALLS } else { 1.0 };
            } else if is_user && graph.is_recursive(id) {
                calls[id] = (from_outside * HIDDEN_CALLS).min(LIMIT);
            }
        }
        for &id in component {
            for (callee, frequency) in calls_in(id).into_iter().filter(|call| call.0 != id) {
                calls[callee] = (calls[callee] + calls[id] * frequency).min(LIMIT);
            }
        }
    }
    calls
}

/// Each direct call in a function, as its callee and the `frequency` of its block.
pub fn direct_calls(function: &Function, frequency: impl Fn(Block) -> f32) -> Vec<(FuncId, f32)> {
    let mut calls = Vec::new();
    for (block, data) in &function.blocks {
        let callees = data.insts.iter().filter_map(|inst| inst.op.callee());
        calls.extend(callees.map(|callee| (callee, frequency(block))));
    }
    calls
}
