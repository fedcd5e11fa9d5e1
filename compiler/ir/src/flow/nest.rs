//! The flow graph, its dominators and its loops together, and the canonical shape of a loop.

use super::{Dominators, FlowGraph, Loop, Loops};
use crate::{Block, BlockData, Function, Loc, TerminatorKind};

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
                function.merge_edges(&entries, data.header, Loc::NONE);
            }
            if data.latches.len() > 1 {
                function.merge_edges(&data.latches, data.header, Loc::NONE);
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
