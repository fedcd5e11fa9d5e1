//! Once `next = i + c` has been computed for the next trip, later addresses and sums read `next`
//! in place of `i`. The two are then never alive together, so they share a register and the back
//! edge needs no move.

use toyc_ir::flow::{Dominators, FlowGraph};
use toyc_ir::ssa::Definitions;
use toyc_ir::{Block, Function, Inst, IntOp, Op, Operand, Reg, SecondaryMap, immediates};

/// A block parameter plus a constant, which goes on to be a block argument.
#[derive(Clone, Copy)]
struct Stepped {
    next: Reg,
    step: i64,
    block: Block,
}

pub fn run(function: &mut Function) -> bool {
    let definitions = Definitions::new(function);
    let mut is_argument = toyc_ir::EntitySet::<Reg>::new();
    let edges = function.blocks.values().flat_map(|block| &block.terminator.edges);
    is_argument.extend(edges.flat_map(|edge| &edge.args).filter_map(|arg| arg.reg()));
    if is_argument.is_empty() {
        return false;
    }
    let dominators = Dominators::new(&FlowGraph::new(function));
    let mut stepped = SecondaryMap::<Reg, Vec<Stepped>>::new();
    let mut changed = false;
    for &block in dominators.preorder() {
        for inst in &mut function.blocks[block].insts {
            let Some(old) = inst.args.first().and_then(|arg| arg.reg()) else { continue };
            let sum = (inst.op == Op::Int(IntOp::Add))
                .then(|| inst.dest.zip(inst.args[1].int()))
                .flatten();
            while stepped[old].pop_if(|last| !dominators.dominates(last.block, block)).is_some() {}
            changed |= stepped[old].last().is_some_and(|&last| rebase(inst, last));
            if let Some((next, step)) = sum.filter(|&(next, _)| is_argument.contains(next))
                && definitions.of(old.into()).is_none()
            {
                stepped[old].push(Stepped { next, step, block });
            }
        }
    }
    changed
}

fn rebase(inst: &mut Inst, stepped: Stepped) -> bool {
    let shifted =
        |constant: i64| constant.checked_sub(stepped.step).filter(|&rest| immediates::fits(rest));
    match (&mut inst.op, &mut inst.args[..]) {
        (Op::Load(access) | Op::Store(access), _)
            if let Some(offset) = shifted(access.offset.into()) =>
        {
            access.offset = offset as i32;
        }
        (Op::Int(IntOp::Add), [_, Operand::Int(constant)])
            if let Some(rest) = shifted(*constant) =>
        {
            *constant = rest
        }
        _ => return false,
    }
    inst.args[0] = stepped.next.into();
    true
}
