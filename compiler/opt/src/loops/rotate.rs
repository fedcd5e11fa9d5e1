//! Moves the test of a loop from its top to its bottom, with a copy ahead of the loop as a guard.
//!
//! Lowering gives DO loops that shape. This gives it to those made of GOTO, LEAVE or tail
//! recursion, so that safe code motion can hoist out of them and they can be counted.

use super::is_cold;
use crate::analysis::block_size;
use toyc_ir::flow::Nest;
use toyc_ir::{Block, Function, TerminatorKind, ssa};

const LARGEST_HEADER: usize = 12;

pub fn run(function: &mut Function) -> bool {
    let Some(nest) = Nest::of_loops(function) else { return false };
    let mut changed = false;
    for (id, data) in &nest.loops.all {
        let is_outside = |target: Block| !nest.loops.contains(id, target);
        let is_exit = |target: Block| is_outside(target) && !function.blocks[target].cold;
        let header = &function.blocks[data.header];
        let is_top_tested = matches!(header.terminator.kind, TerminatorKind::Branch(_))
            && header.terminator.successors().any(is_exit)
            && !function.blocks[data.latches[0]].terminator.successors().any(is_outside);
        // The new header must not be that of an inner loop.
        let goes_on_plainly = header
            .terminator
            .successors()
            .all(|next| is_outside(next) || nest.graph.predecessors(next).len() == 1);
        if is_top_tested
            && goes_on_plainly
            && block_size(header) <= LARGEST_HEADER
            && !is_cold(function, &nest, id)
        {
            let guard = function.blocks.push(function.blocks[data.header].clone());
            function.blocks[nest.preheader(id)].terminator.edges[0].target = guard;
            changed = true;
        }
    }
    if changed {
        ssa::repair(function);
    }
    changed
}
