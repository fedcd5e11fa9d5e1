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
        let mode = match op {
            ir::Op::FloatToInt(Rounding::TowardZero, _) => 1,
            ir::Op::FloatToInt(Rounding::Down, _) => 2,
            ir::Op::FloatToInt(Rounding::Up, _) => 3,
            ir::Op::FloatToInt(Rounding::NearestAway, _) => 4,
            _ => 0,
        };
        Op::new(if ty == Type::F32 { single } else { double }, rd, &sources, Imm::Int(mode))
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
