//! The flow graph, its dominators and its loops together, and the canonical shape of a loop.

use super::{Dominators, FlowGraph, Loop, Loops};
use crate::{Block, BlockData, Edge, Function, Loc, Operand, Terminator, TerminatorKind};

pub struct Nest {
    pub graph: FlowGraph,
    pub dominators: Dominators,
    pub loops: Loops,
}

impl Nest {
    pub fn new(function: &Function) -> Nest {
        let graph = FlowGraph::new(function);
        let dominators = Dominators::new(&graph);
        let loops = Loops::new(&graph, &dominators);
        Nest { graph, dominators, loops }
    }

    /// Gives every loop one back edge, and one preheader that only jumps to it. `None` if the
    /// function has no loop.
    pub fn of_loops(function: &mut Function) -> Option<Nest> {
        let goes_back = |(block, data): (Block, &BlockData)| {
            data.terminator.successors().any(|target| target <= block)
        };
        if !function.blocks.iter().any(goes_back) {
            return None;
        }
        let nest = Nest::new(function);
        let block_count = function.blocks.len();
        for (id, data) in &nest.loops.all {
            let predecessors = nest.graph.predecessors(data.header).iter().copied();
            let entries: Vec<Block> =
                predecessors.filter(|&block| !nest.loops.contains(id, block)).collect();
            if !matches!(*entries, [only] if function.blocks[only].terminator.kind == TerminatorKind::Jump)
            {
                funnel(function, &entries, data.header);
            }
            if data.latches.len() > 1 {
                funnel(function, &data.latches, data.header);
            }
        }
        let nest = if function.blocks.len() == block_count { nest } else { Nest::new(function) };
        Some(nest).filter(|nest| !nest.loops.all.is_empty())
    }

    /// The block from which a canonical loop is entered.
    pub fn preheader(&self, id: Loop) -> Block {
        self.graph.predecessors(self.loops.all[id].header)[0]
    }

    /// The edges that leave a loop, as their source and their number there.
    pub fn exits(&self, function: &Function, id: Loop) -> Vec<(Block, usize)> {
        let edges = self.loops.all[id].blocks.iter().flat_map(|&block| {
            let targets = function.blocks[block].terminator.successors();
            targets.enumerate().map(move |(index, target)| (block, index, target))
        });
        let exits = edges.filter(|&(.., target)| !self.loops.contains(id, target));
        exits.map(|(block, index, _)| (block, index)).collect()
    }
}

/// Sends all edges from `sources` to `target` through one new block.
fn funnel(function: &mut Function, sources: &[Block], target: Block) {
    let mut params = function.blocks[target].params.clone();
    params.iter_mut().for_each(|parameter| *parameter = function.new_reg_like(*parameter));
    let args = params.iter().map(|&parameter| Operand::Reg(parameter)).collect();
    let jump = Terminator::jump(Edge { target, args }, Loc::NONE);
    let cold = function.blocks[target].cold;
    let middle = function.blocks.push(BlockData { params, cold, ..BlockData::new(jump) });
    for &source in sources {
        let edges = function.blocks[source].terminator.edges.iter_mut();
        edges.filter(|edge| edge.target == target).for_each(|edge| edge.target = middle);
    }
}
