//! Collects new instructions for a function in SSA form.

use crate::analysis::Linear;
use toyc_ir::{Block, Function, Inst, IntOp, Loc, Op, Operand, Type, eval};

pub struct Emitter<'a> {
    pub function: &'a mut Function,
    pub insts: Vec<Inst>,
    pub loc: Loc,
}

impl<'a> Emitter<'a> {
    pub fn new(function: &'a mut Function, loc: Loc) -> Emitter<'a> {
        Emitter { function, insts: Vec::new(), loc }
    }

    /// Evaluates a pure operation other than `Const`.
    pub fn compute(&mut self, op: Op, args: &[Operand]) -> Operand {
        eval::fold(op, args).unwrap_or_else(|| {
            let dest = self.function.new_reg(op.result_type().unwrap_or(Type::Int));
            self.insts.push(Inst::new(Some(dest), op, args, self.loc));
            dest.into()
        })
    }

    pub fn int(&mut self, op: IntOp, a: Operand, b: impl Into<Operand>) -> Operand {
        match (op, a, b.into()) {
            (IntOp::Add | IntOp::Sub | IntOp::Sar, a, Operand::Int(0)) => a,
            (IntOp::Mul | IntOp::Div, a, Operand::Int(1)) => a,
            (IntOp::Add, Operand::Int(0), b) | (IntOp::Mul, Operand::Int(1), b) => b,
            (_, a, b) => self.compute(Op::Int(op), &[a, b]),
        }
    }

    /// Evaluates a sum from its terms of lowest rank up, so that each partial sum is as nearly
    /// invariant as it can be. Neighbours of one rank and one coefficient share a multiplication.
    pub fn sum(&mut self, sum: &Linear, rank: impl Fn(Operand) -> u32) -> Operand {
        let mut terms = sum.terms.clone();
        terms.sort_by_key(|&(term, times)| {
            (!term.is_constant(), rank(term), std::cmp::Reverse(times.unsigned_abs()), times < 0)
        });
        // The constant joins an address for free, and an invariant sum outside the loop.
        let last_rank = terms.last().map(|&(term, _)| rank(term));
        let early = terms
            .first()
            .is_some_and(|&(term, _)| term.is_constant() || Some(rank(term)) < last_rank);
        let mut constant = sum.constant;
        let mut total = Operand::Int(0);
        for group in terms.chunk_by(|a, b| {
            a.1.unsigned_abs() == b.1.unsigned_abs() && rank(a.0) == rank(b.0) && !a.0.is_constant()
        }) {
            let (mut part, times) = group[0];
            for &(term, other) in &group[1..] {
                part = self.int(if other == times { IntOp::Add } else { IntOp::Sub }, part, term);
            }
            let subtract = times < 0 && total != Operand::Int(0);
            part = self.int(IntOp::Mul, part, if subtract { times.wrapping_neg() } else { times });
            total = self.int(if subtract { IntOp::Sub } else { IntOp::Add }, total, part);
            if early {
                total = self.int(IntOp::Add, total, std::mem::take(&mut constant));
            }
        }
        self.int(IntOp::Add, total, constant)
    }

    /// Puts the instructions so far at the end of `block`.
    pub fn append_to(&mut self, block: Block) {
        self.function.blocks[block].insts.append(&mut self.insts);
    }
}
