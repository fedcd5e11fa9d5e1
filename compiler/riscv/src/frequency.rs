//! Estimates how often each block runs, after Wu and Larus (1994).
//!
//! Heuristics give each edge a probability. Then, from the innermost loop outward, the share of
//! a header's flow that comes back to it says how many times the loop goes round.
//!
//! The flow out of a loop thus equals the flow into it, which the minimum cuts of allocation
//! need. [`toyc_ir::flow::Frequencies`], which the optimizer uses, does not promise that.

use crate::prepare::Prepared;
use smallvec::SmallVec;
use toyc_ir::flow::{FlowGraph, Loop, Loops, calls_per_run, direct_calls};
use toyc_ir::{Block, Cond, FuncId, Function, Operand, PrimaryMap, Program};
use toyc_ir::{SecondaryMap, TerminatorKind};

/// The odds of an edge to a cold block.
const COLD_ODDS: f64 = 1.0 / 2048.0;
/// The odds that one trip leaves the loop, by any of its exits.
const EXIT_ODDS: f64 = 0.1;
const MOST_TRIPS: f64 = 16.0;
/// Bounds that keep sums of frequencies meaningful, however deep the nesting.
const LEAST: f64 = 1e-7;
const MOST: f64 = 1e8;

/// The number of times that each block runs in one call.
pub fn estimate(function: &Function, graph: &FlowGraph, loops: &Loops) -> SecondaryMap<Block, f64> {
    let heuristics = Heuristics::new(function, graph, loops);
    let mut probabilities: SecondaryMap<Block, SmallVec<[f64; 2]>> = SecondaryMap::new();
    for &block in graph.order() {
        probabilities[block] = heuristics.probabilities(block);
    }
    let mut trips = SecondaryMap::with_default(1.0);
    let mut flow = SecondaryMap::new();
    // Sends one unit into the first block, and returns what comes back to it.
    let mut propagate = |blocks: &[Block], trips: &SecondaryMap<Block, f64>| {
        blocks.iter().for_each(|&block| flow[block] = 0.0);
        flow[blocks[0]] = 1.0;
        let mut returned = 0.0;
        for &block in blocks {
            flow[block] = f64::clamp(flow[block] * trips[block], LEAST, MOST);
            let successors = function.blocks[block].terminator.successors();
            for (target, probability) in successors.zip(&probabilities[block]) {
                if target == blocks[0] {
                    returned += flow[block] * probability;
                } else if graph.position(target) > graph.position(block) {
                    flow[target] += flow[block] * probability;
                }
            }
        }
        returned
    };
    for data in loops.all.values() {
        let returned: f64 = propagate(&data.blocks, &trips);
        trips[data.header] = 1.0 / (1.0 - returned).max(1.0 / MOST_TRIPS);
    }
    propagate(graph.order(), &trips);
    flow
}

/// The number of times that each function is entered in one run.
pub fn entries(
    program: &Program,
    functions: &PrimaryMap<FuncId, Prepared>,
) -> PrimaryMap<FuncId, f64> {
    let calls = calls_per_run(program, |id| {
        let Prepared { function, frequencies, .. } = &functions[id];
        direct_calls(function, |block| frequencies[block] as f32)
    });
    functions.keys().map(|id| f64::from(calls[id]).clamp(LEAST, MOST)).collect()
}

struct Heuristics<'a> {
    function: &'a Function,
    loops: &'a Loops,
    /// Marked as cold, or bound for such a block or for the end of the program.
    cold: SecondaryMap<Block, bool>,
    /// The number of each loop's exits that are not cold.
    exits: SecondaryMap<Loop, u32>,
}

impl<'a> Heuristics<'a> {
    fn new(function: &'a Function, graph: &FlowGraph, loops: &'a Loops) -> Heuristics<'a> {
        let (cold, exits) = Default::default();
        let mut this = Heuristics { function, loops, cold, exits };
        for &block in graph.order().iter().rev() {
            let data = &function.blocks[block];
            this.cold[block] = data.cold
                || data.terminator.kind != TerminatorKind::Return
                    && data.terminator.successors().all(|target| this.cold[target]);
        }
        for &block in graph.order() {
            for target in function.blocks[block].terminator.successors() {
                if let Some(id) = this.loop_left(block, target).filter(|_| !this.cold[target]) {
                    this.exits[id] += 1;
                }
            }
        }
        this
    }

    fn loop_left(&self, from: Block, to: Block) -> Option<Loop> {
        self.loops.around(from).filter(|&id| !self.loops.contains(id, to))
    }

    /// Whether a few jumps lead from `to` into a loop that does not have `from`.
    fn enters_loop(&self, from: Block, to: Block) -> bool {
        let jumps = std::iter::successors(Some(to), |&block| {
            let terminator = &self.function.blocks[block].terminator;
            (terminator.kind == TerminatorKind::Jump).then(|| terminator.edges[0].target)
        });
        jumps.take(3).any(|block| self.loops.depth(block) > self.loops.depth(from))
    }

    fn probabilities(&self, block: Block) -> SmallVec<[f64; 2]> {
        let terminator = &self.function.blocks[block].terminator;
        let mut odds: SmallVec<[f64; 2]> =
            terminator.successors().map(|target| self.odds(block, target)).collect();
        let stays = |target| self.loop_left(block, target).is_none();
        if let TerminatorKind::Branch(cond) = terminator.kind
            && terminator.successors().all(stays)
        {
            odds[0] *= match (cond, terminator.args[1]) {
                (Cond::Eq, _) | (Cond::Lt | Cond::Le, Operand::Int(0)) => 0.6,
                (Cond::Ne, _) | (Cond::Gt | Cond::Ge, Operand::Int(0)) => 1.0 / 0.6,
                _ => 1.0,
            };
        }
        let total: f64 = odds.iter().sum();
        odds.iter().map(|odds| odds / total).collect()
    }

    fn odds(&self, from: Block, to: Block) -> f64 {
        if self.cold[to] {
            COLD_ODDS
        } else if let Some(id) = self.loop_left(from, to) {
            EXIT_ODDS / f64::from(self.exits[id])
        } else if self.enters_loop(from, to) {
            3.0
        } else if self.function.blocks[to].insts.iter().any(|inst| inst.op.is_call()) {
            0.6
        } else {
            1.0
        }
    }
}
