//! Passes that reshape loops.
//!
//! A copy of a block keeps the registers of its original. One `ssa::repair` at the end of a pass
//! then sorts out all the values that leave the copies.

pub mod alternate;
pub mod open_checks;
pub mod rebase;
pub mod rotate;
mod strength;
pub mod unroll;
pub mod unswitch;
pub mod version;

use crate::analysis::ranges::Ranges;
use crate::analysis::{Counted, block_size};
use crate::runner::Context;
use rustc_hash::FxHashMap;
use toyc_ir::flow::{Frequencies, Loop, Nest};
use toyc_ir::ssa::Definitions;
use toyc_ir::{Block, EntitySet, Function};

/// A loop is worth copying if it is likely to take this many trips in a whole run.
const HOT_TRIPS: f32 = 20.0;

/// Reduces strength and then unrolls. They are one pass because only the original counters have
/// ranges that show that the limits of the new loops cannot overflow.
pub fn reduce_and_unroll(function: &mut Function, cx: &mut Context) -> bool {
    // A web takes in every edge to its blocks, and a dead one may pass what no preheader has.
    function.remove_unreachable_blocks();
    let Some(nest) = Nest::of_loops(function) else { return false };
    let frequencies = Frequencies::new(function, &nest);
    let ranges = Ranges::solve(function, &nest, |_, _| {});
    let definitions = Definitions::new(function);
    let counted =
        nest.loops.all.keys().filter(|&id| nest.loops.all[id].is_innermost).filter_map(|id| {
            let counted = Counted::find(function, &nest, &definitions, id)
                .filter(|counted| counted.is_modest(&ranges))?;
            Some((id, counted.most_trips(&ranges)))
        });
    let unrollable: Vec<(Loop, i128)> =
        counted.filter(|&(id, _)| unroll::is_worthwhile(function, &nest, id)).collect();
    let mut amortized = EntitySet::new();
    amortized.extend(unrollable.iter().map(|&(id, _)| id));
    strength::reduce(function, &nest, &frequencies, &ranges, &amortized);
    unroll::unroll(function, &nest, &frequencies, unrollable, cx.calls);
    true
}

fn loop_size(function: &Function, nest: &Nest, id: Loop) -> usize {
    nest.loops.all[id].blocks.iter().map(|&block| block_size(&function.blocks[block])).sum()
}

fn is_cold(function: &Function, nest: &Nest, id: Loop) -> bool {
    function.blocks[nest.loops.all[id].header].cold
}

/// Copies blocks. The copies' edges lead to copies where there are some.
fn copy_blocks(function: &mut Function, blocks: &[Block]) -> FxHashMap<Block, Block> {
    let copies: FxHashMap<Block, Block> = blocks
        .iter()
        .map(|&block| (block, function.blocks.push(function.blocks[block].clone())))
        .collect();
    for block in blocks {
        for edge in &mut function.blocks[copies[block]].terminator.edges {
            edge.target = copies.get(&edge.target).copied().unwrap_or(edge.target);
        }
    }
    copies
}
