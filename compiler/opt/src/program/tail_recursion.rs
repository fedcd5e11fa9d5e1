//! Turns a function's calls of itself, where it has nothing left to do, into a loop.

use super::turn_into_view;
use crate::scalar::scalarize::survey;
use toyc_ir::{
    Block, BlockData, Edge, FuncId, Function, Inst, Op, Operand, Program, Terminator,
    TerminatorKind,
};

pub fn run(program: &mut Program, id: FuncId) -> bool {
    let function = &program.functions[id];
    let tails: Vec<Block> =
        function.blocks.keys().filter(|&block| ends_in_own_call(function, id, block)).collect();
    // The next round would reuse a slot to which an argument may point.
    let lends_slot = || {
        survey(function)
            .iter()
            .any(|(object, usage)| matches!(object, Operand::Slot(..)) && usage.escapes)
    };
    if tails.is_empty() || lends_slot() || !has_other_return(function, &tails) {
        return false;
    }

    let function = &mut program.functions[id];
    let head = function.blocks.next_key();
    let mut calls: Vec<Inst> = Vec::new();
    for block in tails {
        let data = &mut function.blocks[block];
        calls.extend(data.insts.pop());
        let call = &calls[calls.len() - 1];
        data.terminator =
            Terminator::jump(Edge { target: head, args: call.args.to_vec() }, call.loc);
    }
    let mut params = Vec::new();
    let mut args = Vec::new();
    for index in 0..function.params.len() {
        params.push(function.params[index].reg);
        function.params[index].reg = function.new_reg_like(params[index]);
        args.push(function.params[index].reg.into());
    }
    let entry = BlockData::new(Terminator::jump(Edge { target: head, args }, function.loc));
    let body = std::mem::replace(&mut function.blocks[Block::ENTRY], entry);
    function.blocks.push(BlockData { params, ..body });
    function.remove_unreachable_blocks();
    // What was safe to read at the entry may not be so, ahead of time, in a later round.
    super::inline::distrust_addresses(function.blocks.values_mut(), |_| false);

    for index in 0..program.functions[id].params.len() {
        let Some(region) = program.functions[id].params[index].region else { continue };
        // The function goes on naming the old region, which now sees all that the loop passes.
        let name = program.regions[region].name.clone();
        let outer = program.new_region(name, toyc_ir::RegionKind::Parameter);
        program.functions[id].params[index].region = Some(outer);
        turn_into_view(
            program,
            region,
            calls.iter().map(|call| call.region_bound_to(index)).chain([outer]),
        );
    }
    true
}

fn ends_in_own_call(function: &Function, id: FuncId, block: Block) -> bool {
    let data = &function.blocks[block];
    let Some(call) = data.insts.last().filter(|inst| inst.op == Op::Call(id)) else { return false };
    let mut result = call.dest.map(Operand::Reg);
    let mut terminator = &data.terminator;
    if terminator.kind == TerminatorKind::Jump {
        let (edge, next) = (&terminator.edges[0], &function.blocks[terminator.edges[0].target]);
        if let Some(position) = edge.args.iter().position(|&arg| Some(arg) == result) {
            result = Some(next.params[position].into());
        }
        terminator = if next.insts.is_empty() { &next.terminator } else { terminator };
    }
    terminator.kind == TerminatorKind::Return && terminator.args.first().copied() == result
}

/// A recursion with no way out must overflow the stack, as it does without optimization.
fn has_other_return(function: &Function, tails: &[Block]) -> bool {
    let mut cut = function.clone();
    tails.iter().for_each(|&block| cut.blocks[block].terminator = Terminator::unreachable());
    cut.remove_unreachable_blocks();
    cut.blocks.values().any(|block| block.terminator.kind == TerminatorKind::Return)
}
