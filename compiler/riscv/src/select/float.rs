//! Operations on floats, which are one instruction each.

use super::Selector;
use crate::isa::{Imm, Op, Opcode, Reg};
use smallvec::SmallVec;
use toyc_ir::{self as ir, FloatCond, FloatOp, Operand, Rounding, Type};

impl Selector<'_> {
    pub(super) fn float(&mut self, rd: Reg, op: ir::Op, args: &[Operand]) -> Op {
        use Opcode::*;
        let mut sources: SmallVec<[Reg; 3]> = args.iter().map(|&arg| self.value(arg)).collect();
        let (ty, single, double) = match op {
            ir::Op::Float(op, ty) => {
                if matches!(op, FloatOp::Neg | FloatOp::Abs) {
                    sources.push(sources[0]);
                }
                let (single, double) = arithmetic(op);
                (ty, single, double)
            }
            ir::Op::FloatCompare(FloatCond::Eq, ty) => (ty, FeqS, FeqD),
            ir::Op::FloatCompare(FloatCond::Lt, ty) => (ty, FltS, FltD),
            ir::Op::FloatCompare(FloatCond::Le, ty) => (ty, FleS, FleD),
            ir::Op::IntToFloat(ty) => (ty, FcvtSL, FcvtDL),
            ir::Op::FloatToInt(_, ty) => (ty, FcvtLS, FcvtLD),
            ir::Op::FloatResize(ty) => (ty, FcvtSD, FcvtDS),
            ir::Op::FloatToBits(ty) => (ty, FmvXW, FmvXD),
            ir::Op::BitsToFloat(ty) => (ty, FmvWX, FmvDX),
            _ => unreachable!("{op:?} is not an operation on floats"),
        };
        let mode =
            if let ir::Op::FloatToInt(rounding, _) = op { rounding_mode(rounding) } else { 0 };
        Op::new(if ty == Type::F32 { single } else { double }, rd, &sources, Imm::Int(mode))
    }
}

/// The value of an instruction's `rm` field.
fn rounding_mode(rounding: Rounding) -> i32 {
    match rounding {
        Rounding::NearestEven => 0,
        Rounding::TowardZero => 1,
        Rounding::Down => 2,
        Rounding::Up => 3,
        Rounding::NearestAway => 4,
    }
}

fn arithmetic(op: FloatOp) -> (Opcode, Opcode) {
    use Opcode::*;
    match op {
        FloatOp::Neg => (FsgnjnS, FsgnjnD),
        FloatOp::Abs => (FsgnjxS, FsgnjxD),
        FloatOp::Sqrt => (FsqrtS, FsqrtD),
        FloatOp::Add => (FaddS, FaddD),
        FloatOp::Sub => (FsubS, FsubD),
        FloatOp::Mul => (FmulS, FmulD),
        FloatOp::Div => (FdivS, FdivD),
        FloatOp::Min => (FminS, FminD),
        FloatOp::Max => (FmaxS, FmaxD),
        FloatOp::MulAdd => (FmaddS, FmaddD),
        FloatOp::MulSub => (FmsubS, FmsubD),
        FloatOp::NegMulSub => (FnmsubS, FnmsubD),
        FloatOp::NegMulAdd => (FnmaddS, FnmaddD),
    }
}
