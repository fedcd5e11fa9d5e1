//! Bypasses empty blocks, and joins a block to its only predecessor.

use crate::analysis::use_counts;
use toyc_ir::flow::reverse_postorder;
use toyc_ir::{Block, BlockData, Function, Op, Operand, Replacements, SecondaryMap};
use toyc_ir::{Terminator, TerminatorKind};

pub fn run(function: &mut Function) -> bool {
    let block_count = function.blocks.len();
    if block_count > 1 {
        bypass_empty_blocks(function);
        join_chains(function);
    }
    function.blocks.len() < block_count
}

fn bypass_empty_blocks(function: &mut Function) {
    let is_empty =
        |data: &BlockData| data.terminator.kind == TerminatorKind::Jump && data.insts.is_empty();
    let mut uses = None;
    let mut bypassed = SecondaryMap::<Block, bool>::new();
    for (block, data) in function.blocks.iter().filter(|(_, data)| is_empty(data)) {
        let edge = &data.terminator.edges[0];
        // An empty cold block is all that says that its edge is rare.
        let keeps_heat = !data.cold || function.blocks[edge.target].cold;
        bypassed[block] = keeps_heat
            && data.params.iter().all(|&parameter| {
                let here = edge.args.iter().filter(|&&arg| arg == parameter.into()).count();
                uses.get_or_insert_with(|| use_counts(function))[parameter] as usize == here
            });
    }
    if bypassed.is_empty() {
        return;
    }
    let mut orphans = toyc_ir::EntitySet::new();
    // Successors first, so that one step skips a whole chain.
    for block in reverse_postorder(function).into_iter().rev() {
        for index in 0..function.blocks[block].terminator.edges.len() {
            let edge = &function.blocks[block].terminator.edges[index];
            if !bypassed[edge.target] || edge.target == block {
                continue;
            }
            let empty = &function.blocks[edge.target];
            let mut onward = empty.terminator.edges[0].clone();
            for arg in &mut onward.args {
                if let Some(at) = empty.params.iter().position(|&param| *arg == Operand::Reg(param))
                {
                    *arg = edge.args[at];
                }
            }
            orphans.extend(empty.params.iter().copied());
            function.blocks[block].terminator.edges[index] = onward;
        }
    }
    if !orphans.is_empty() {
        for block in function.blocks.values_mut() {
            let is_orphaned = |inst: &toyc_ir::Inst| inst.uses().any(|reg| orphans.contains(reg));
            block.insts.retain(|inst| !(matches!(inst.op, Op::Assume(_)) && is_orphaned(inst)));
        }
    }
}

fn join_chains(function: &mut Function) {
    let mut order = reverse_postorder(function);
    let mut entries = SecondaryMap::<Block, u32>::new();
    entries.resize(function.blocks.len());
    entries[Block::ENTRY] = 1;
    for &block in &order {
        function.blocks[block].terminator.successors().for_each(|target| entries[target] += 1);
    }
    let mut replacements = Replacements::default();
    for &block in &order {
        loop {
            let terminator = &function.blocks[block].terminator;
            if terminator.kind != TerminatorKind::Jump || entries[terminator.edges[0].target] > 1 {
                break;
            }
            let next = terminator.edges[0].target;
            entries[next] = 0;
            let mut next = std::mem::replace(
                &mut function.blocks[next],
                BlockData::new(Terminator::unreachable()),
            );
            let data = &mut function.blocks[block];
            for (&parameter, &arg) in next.params.iter().zip(&data.terminator.edges[0].args) {
                replacements.insert(parameter, arg);
            }
            data.insts.append(&mut next.insts);
            data.terminator = next.terminator;
        }
    }
    order.retain(|&block| entries[block] > 0);
    if order.len() < function.blocks.len() {
        function.renumber_blocks(&order);
    }
    function.substitute(&replacements);
}
