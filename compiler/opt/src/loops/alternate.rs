//! Doubles a small loop whose back edge would need a move.
//!
//! In `next = p->link; if next = null then leave; p = next`, the old value and the new are alive
//! together, so they cannot share a register. With two copies of the body, the two registers
//! swap roles from one copy to the other.

use super::{HOT_TRIPS, copy_blocks, is_cold, loop_size};
use crate::analysis::Counted;
use crate::runner::Context;
use rustc_hash::FxHashSet;
use toyc_ir::flow::{Frequencies, Loop, Nest};
use toyc_ir::ssa::{self, Definitions};
use toyc_ir::{Block, Function, Reg, SecondaryMap};

const LARGEST_BODY: usize = 20;

pub fn run(function: &mut Function, cx: &mut Context) -> bool {
    let Some(nest) = Nest::of_loops(function) else { return false };
    let frequencies = Frequencies::new(function, &nest);
    let definitions = Definitions::new(function);
    let readers = readers_of_parameters(function, &nest);
    let mut chosen: Vec<Loop> = nest.loops.all.keys().collect();
    chosen.retain(|&id| {
        let data = &nest.loops.all[id];
        data.is_innermost
            && !is_cold(function, &nest, id)
            && cx.calls * frequencies.of(data.header) >= HOT_TRIPS
            && loop_size(function, &nest, id) <= LARGEST_BODY
            // Those have been unrolled already, if that was worth it.
            && Counted::find(function, &nest, &definitions, id).is_none()
            && needs_move(function, &nest, id, &readers)
    });
    for &id in &chosen {
        let data = &nest.loops.all[id];
        let (header, latch) = (data.header, data.latches[0]);
        let copies = copy_blocks(function, &data.blocks);
        for (latch, from, to) in
            [(latch, header, copies[&header]), (copies[&latch], copies[&header], header)]
        {
            let edges = function.blocks[latch].terminator.edges.iter_mut();
            edges.filter(|edge| edge.target == from).for_each(|edge| edge.target = to);
        }
    }
    if !chosen.is_empty() {
        ssa::repair(function);
    }
    !chosen.is_empty()
}

/// For each parameter of a loop's header, the blocks outside the loop that read it.
fn readers_of_parameters(function: &Function, nest: &Nest) -> SecondaryMap<Reg, Vec<Block>> {
    let mut owners: SecondaryMap<Reg, Option<Loop>> = SecondaryMap::new();
    for (id, data) in &nest.loops.all {
        function.blocks[data.header].params.iter().for_each(|&param| owners[param] = Some(id));
    }
    let mut readers: SecondaryMap<Reg, Vec<Block>> = SecondaryMap::new();
    for &block in nest.graph.order() {
        for reg in function.blocks[block].operands().filter_map(|operand| operand.reg()) {
            if owners[reg].is_some_and(|id| !nest.loops.contains(id, block)) {
                readers[reg].push(block);
            }
        }
    }
    readers
}

/// Whether some parameter of the header is still needed once its next value exists.
fn needs_move(
    function: &Function,
    nest: &Nest,
    id: Loop,
    readers: &SecondaryMap<Reg, Vec<Block>>,
) -> bool {
    let data = &nest.loops.all[id];
    let mut edges = function.blocks[data.latches[0]].terminator.edges.iter();
    let Some(back_edge) = edges.find(|edge| edge.target == data.header) else { return false };
    let pairs = function.blocks[data.header].params.iter().zip(&back_edge.args);
    let mut changing =
        pairs.filter_map(|(&old, new)| Some((old, new.reg().filter(|&new| new != old)?)));
    changing.any(|(old, new)| {
        // The blocks that are entered with `new` already set.
        let mut later = FxHashSet::default();
        data.blocks.iter().any(|&block| {
            let block_data = &function.blocks[block];
            let mut is_set = later.contains(&block) || block_data.params.contains(&new);
            for inst in &block_data.insts {
                if is_set && inst.uses().any(|reg| reg == old) {
                    return true;
                }
                is_set |= inst.dest == Some(new);
            }
            let terminator = &block_data.terminator;
            later.extend(terminator.successors().filter(|_| is_set));
            let leads_to_reader = |target| {
                let is_past = |&reader: &Block| nest.dominators.dominates(target, reader);
                !nest.loops.contains(id, target) && readers[old].iter().any(is_past)
            };
            is_set
                && (terminator.uses().any(|reg| reg == old)
                    || terminator.successors().any(leads_to_reader))
        })
    })
}
