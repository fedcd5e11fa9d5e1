//! Which constant operands a RISC-V instruction holds for free.
//!
//! Any other constant costs an instruction, so it is worth naming as a computation of its own,
//! which code motion can then common and move.

use crate::{Cond, IntOp, Op, Operand};

/// Whether `value` fits the immediate field of an instruction.
pub fn fits(value: i64) -> bool {
    (-2048..2048).contains(&value)
}

/// Whether `operand`, at `position` among those of `op`, is better left where it is.
pub fn is_free(op: Op, position: usize, operand: Operand) -> bool {
    let small = |adjust: i64| operand.int().is_some_and(|value| fits(value.saturating_add(adjust)));
    if is_free_in_branch(operand) {
        return true;
    }
    match (op, position) {
        // These need the value in one particular register, or only on a path that never runs.
        (Op::Copy | Op::Const | Op::Assume(_) | Op::Syscall, _) | (Op::Check(_), 2..) => true,
        _ if op.is_call() => true,
        // Relative to the global pointer or the stack pointer.
        (Op::Load(_) | Op::Store(_), 0) => true,
        (Op::Int(IntOp::Add | IntOp::And | IntOp::Or | IntOp::Xor), 1) => small(0),
        (Op::Int(IntOp::Shl | IntOp::Shr | IntOp::Sar), 1) => operand.int().is_some(),
        (Op::Compare(Cond::Le | Cond::Gt | Cond::Leu | Cond::Gtu), 1) => small(1),
        (Op::Compare(_), 1) => small(0),
        _ => false,
    }
}

/// Whether a branch or a check compares with `operand` for free.
pub fn is_free_in_branch(operand: Operand) -> bool {
    matches!(operand, Operand::Reg(_) | Operand::Int(0))
}
