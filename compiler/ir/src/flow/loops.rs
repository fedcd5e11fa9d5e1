//! The forest of natural loops. A cycle with several entries is not a loop here.

use super::{Dominators, FlowGraph};
use crate::{Block, PrimaryMap, SecondaryMap};
use cranelift_entity::entity_impl;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Loop(u32);
entity_impl!(Loop, "loop");

#[derive(Clone, Debug)]
pub struct LoopData {
    pub header: Block,
    pub parent: Option<Loop>,
    /// 1 for an outermost loop.
    pub depth: u32,
    /// In reverse postorder, with those of inner loops.
    pub blocks: Vec<Block>,
    /// The source of each back edge.
    pub latches: Vec<Block>,
    pub is_innermost: bool,
}

pub struct Loops {
    /// Inner loops come before the loops around them.
    pub all: PrimaryMap<Loop, LoopData>,
    innermost: SecondaryMap<Block, Option<Loop>>,
}

impl Loops {
    pub fn new(graph: &FlowGraph, dominators: &Dominators) -> Loops {
        let mut loops = Loops { all: PrimaryMap::new(), innermost: SecondaryMap::new() };
        for &header in graph.order().iter().rev() {
            let predecessors = graph.predecessors(header).iter().copied();
            let latches: Vec<Block> =
                predecessors.filter(|&source| dominators.dominates(header, source)).collect();
            if !latches.is_empty() {
                loops.discover(graph, header, latches);
            }
        }
        for id in loops.all.keys().rev() {
            loops.all[id].depth =
                loops.all[id].parent.map_or(1, |outer| loops.all[outer].depth + 1);
        }
        for &block in graph.order() {
            let mut around = loops.innermost[block];
            while let Some(id) = around {
                loops.all[id].blocks.push(block);
                around = loops.all[id].parent;
            }
        }
        loops
    }

    /// Walks back from the latches to the header, adopting the loops on the way.
    fn discover(&mut self, graph: &FlowGraph, header: Block, latches: Vec<Block>) {
        let mut pending = latches.clone();
        let blocks = Vec::new();
        let data = LoopData { header, parent: None, depth: 0, blocks, latches, is_innermost: true };
        let id = self.all.push(data);
        self.innermost[header] = Some(id);
        while let Some(block) = pending.pop() {
            let Some(mut inner) = self.innermost[block] else {
                self.innermost[block] = Some(id);
                pending.extend(graph.predecessors(block));
                continue;
            };
            while let Some(parent) = self.all[inner].parent {
                inner = parent;
            }
            if inner != id {
                self.all[inner].parent = Some(id);
                self.all[id].is_innermost = false;
                pending.extend(graph.predecessors(self.all[inner].header));
            }
        }
    }

    /// The innermost loop that has `block`.
    pub fn around(&self, block: Block) -> Option<Loop> {
        self.innermost[block]
    }

    /// The number of loops around `block`.
    pub fn depth(&self, block: Block) -> u32 {
        self.innermost[block].map_or(0, |id| self.all[id].depth)
    }

    pub fn contains(&self, id: Loop, block: Block) -> bool {
        let mut around = self.innermost[block];
        while let Some(inner) = around
            && inner < id
        {
            around = self.all[inner].parent;
        }
        around == Some(id)
    }
}
