//! The places where blocks meet, and what an added instruction costs in each block.
//!
//! With no critical edges, the edges of a function fall into junctions: all that leave one
//! block, or all that enter one. Whatever is true of the machine at one end of a junction is
//! true at all its ends, so code that changes it always goes inside a block.

use crate::mir::{ExitKind, Function};
use toyc_ir::{Block, EntityRef, PrimaryMap};

pub struct Junctions {
    /// The junctions at the start and the end of each block, numbered below [`Junctions::count`].
    pub at_entry: PrimaryMap<Block, usize>,
    pub at_exit: PrimaryMap<Block, usize>,
    pub costs: PrimaryMap<Block, f64>,
}

impl Junctions {
    pub fn new(function: &Function) -> Junctions {
        /// A block that is empty so far disappears. One that is not may need a jump.
        const FILLING: f64 = 1.5;
        let mut junctions = Junctions {
            at_entry: function.blocks.keys().map(|block| 2 * block.index()).collect(),
            at_exit: function.blocks.keys().map(|block| 2 * block.index() + 1).collect(),
            costs: function.blocks.values().map(|block| block.frequency).collect(),
        };
        for (id, block) in &function.blocks {
            for &target in &block.exit.targets {
                if block.exit.kind == ExitKind::Jump {
                    junctions.at_exit[id] = 2 * target.index();
                    continue;
                }
                junctions.at_entry[target] = junctions.at_exit[id];
                let target_data = &function.blocks[target];
                if target_data.insts.is_empty() && target_data.exit.kind == ExitKind::Jump {
                    junctions.costs[target] *= FILLING;
                }
            }
        }
        // Whole multiples of a small unit add up exactly, so that equal costs compare as equal.
        const UNITS: f64 = (1 << 20) as f64;
        junctions.costs.values_mut().for_each(|cost| *cost = (*cost * UNITS).ceil() / UNITS);
        junctions
    }

    pub fn count(&self) -> usize {
        2 * self.at_entry.len()
    }
}
