//! The dominator tree, by the iteration of Cooper, Harvey and Kennedy (2001).

use super::FlowGraph;
use crate::{Block, SecondaryMap};
use smallvec::SmallVec;

pub struct Dominators {
    parents: SecondaryMap<Block, Option<Block>>,
    preorder: Vec<Block>,
    /// The part of `preorder` that each block dominates.
    spans: SecondaryMap<Block, (u32, u32)>,
}

impl Dominators {
    pub fn new(graph: &FlowGraph) -> Dominators {
        let order = graph.order();
        let parent_positions = parent_positions(graph);
        let mut sizes = vec![1; order.len()];
        for position in (1..order.len()).rev() {
            sizes[parent_positions[position]] += sizes[position];
        }
        let (mut parents, mut spans) = (SecondaryMap::new(), SecondaryMap::new());
        parents.resize(order.len());
        spans.resize(order.len());
        let mut preorder = vec![Block::ENTRY; order.len()];
        let mut next_child = vec![1; order.len()];
        spans[Block::ENTRY] = (0, sizes[0]);
        for (position, &block) in order.iter().enumerate().skip(1) {
            let parent = parent_positions[position];
            let start = next_child[parent];
            next_child[parent] += sizes[position];
            next_child[position] = start + 1;
            parents[block] = Some(order[parent]);
            spans[block] = (start, start + sizes[position]);
            preorder[start as usize] = block;
        }
        Dominators { parents, preorder, spans }
    }

    /// The immediate dominator.
    pub fn parent(&self, block: Block) -> Option<Block> {
        self.parents[block]
    }

    /// Whether every path from the entry to `b` has `a`. A block dominates itself.
    pub fn dominates(&self, a: Block, b: Block) -> bool {
        (self.spans[a].0..self.spans[a].1).contains(&self.spans[b].0)
    }

    /// The blocks, each directly followed by all that it dominates. Children come in reverse
    /// postorder, so a block follows all its predecessors except along edges that close a cycle.
    pub fn preorder(&self) -> &[Block] {
        &self.preorder
    }

    /// The dominance frontier of each block.
    pub fn frontiers(&self, graph: &FlowGraph) -> SecondaryMap<Block, SmallVec<[Block; 4]>> {
        let mut frontiers: SecondaryMap<Block, SmallVec<[Block; 4]>> = SecondaryMap::new();
        for &join in graph.order() {
            for &predecessor in graph.predecessors(join) {
                let mut runner = Some(predecessor);
                while let Some(block) = runner
                    && runner != self.parents[join]
                    && frontiers[block].last() != Some(&join)
                {
                    frontiers[block].push(join);
                    runner = self.parents[block];
                }
            }
        }
        frontiers
    }
}

/// The position of each block's immediate dominator, by the block's own position.
fn parent_positions(graph: &FlowGraph) -> Vec<usize> {
    const UNKNOWN: usize = usize::MAX;
    let mut parents = vec![UNKNOWN; graph.order().len()];
    parents[0] = 0;
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (position, &block) in graph.order().iter().enumerate().skip(1) {
            let mut common = UNKNOWN;
            // Latest first, so that a join of a long chain of tests climbs the chain only once.
            for &predecessor in graph.predecessors(block).iter().rev() {
                let mut other = graph.position(predecessor);
                if parents[other] == UNKNOWN {
                    continue;
                }
                while common != UNKNOWN && common != other {
                    if common > other {
                        common = parents[common];
                    } else {
                        other = parents[other];
                    }
                }
                common = other;
            }
            changed |= std::mem::replace(&mut parents[position], common) != common;
        }
    }
    parents
}
