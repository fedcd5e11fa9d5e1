//! Block order and predecessors.

use crate::{Block, EntityRef, Function, SecondaryMap};
use smallvec::SmallVec;

/// The reachable blocks, each ahead of its successors except along edges that close a cycle.
/// A branch's first target comes ahead of its second where the graph allows.
pub fn reverse_postorder(function: &Function) -> Vec<Block> {
    let mut order = Vec::with_capacity(function.blocks.len());
    let mut seen = vec![false; function.blocks.len()];
    let edges = |block: Block| &function.blocks[block].terminator.edges;
    let mut stack: SmallVec<[(Block, usize); 32]> =
        smallvec::smallvec![(Block::ENTRY, edges(Block::ENTRY).len())];
    seen[0] = true;
    while let Some((block, remaining)) = stack.last_mut() {
        if *remaining == 0 {
            order.push(*block);
            stack.pop();
            continue;
        }
        *remaining -= 1;
        let target = edges(*block)[*remaining].target;
        if !std::mem::replace(&mut seen[target.index()], true) {
            stack.push((target, edges(target).len()));
        }
    }
    order.reverse();
    order
}

pub struct FlowGraph {
    order: Vec<Block>,
    positions: SecondaryMap<Block, u32>,
    predecessors: SecondaryMap<Block, SmallVec<[Block; 4]>>,
}

impl FlowGraph {
    pub fn new(function: &Function) -> FlowGraph {
        let order = reverse_postorder(function);
        let mut positions = SecondaryMap::with_default(u32::MAX);
        let mut predecessors: SecondaryMap<Block, SmallVec<[Block; 4]>> = SecondaryMap::new();
        positions.resize(function.blocks.len());
        predecessors.resize(function.blocks.len());
        for (position, &block) in order.iter().enumerate() {
            positions[block] = position as u32;
            for successor in function.blocks[block].terminator.successors() {
                predecessors[successor].push(block);
            }
        }
        FlowGraph { order, positions, predecessors }
    }

    /// The blocks in reverse postorder.
    pub fn order(&self) -> &[Block] {
        &self.order
    }

    /// The block's place in [`FlowGraph::order`].
    pub fn position(&self, block: Block) -> usize {
        self.positions[block] as usize
    }

    pub fn is_reachable(&self, block: Block) -> bool {
        self.positions[block] != u32::MAX
    }

    /// The source of each edge into `block`, in reverse postorder. A block with several such
    /// edges appears once for each.
    pub fn predecessors(&self, block: Block) -> &[Block] {
        &self.predecessors[block]
    }
}
