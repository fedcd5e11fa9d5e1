//! Builds a function in basis form, naming each computation through the tuple table as it goes.
//!
//! The caller keeps the form's invariant: an operand that it holds across an assignment, a store
//! or a call that may change it must go through [`Builder::save`] first.

use crate::{Access, Basis, Binding, Block, Cond, Edge, Form, Function, Inst, IntOp, Loc, Op};
use crate::{Operand, Operands, Reg, RegData, Region, Scalar, Terminator, TerminatorKind, Tuple};
use crate::{Type, eval, immediates};
use std::sync::Arc;

/// A place in memory.
#[derive(Clone, Debug)]
pub struct Address {
    pub base: Operand,
    pub offset: i64,
    pub region: Region,
    /// As [`Access::safe`].
    pub safe: bool,
    /// The checks that protect it.
    pub guards: Vec<Reg>,
}

pub struct Builder {
    pub function: Function,
    basis: Basis,
    current: Block,
    /// The place of the instructions to come.
    pub loc: Loc,
}

impl Builder {
    /// Starts in the entry block.
    pub fn new(function: Function) -> Builder {
        Builder { loc: function.loc, function, basis: Basis::default(), current: Block::ENTRY }
    }

    pub fn finish(mut self) -> Function {
        self.function.form = Form::Basis(Box::new(self.basis));
        self.function.remove_unreachable_blocks();
        self.function
    }

    pub fn basis(&self) -> &Basis {
        &self.basis
    }

    pub fn new_block(&mut self) -> Block {
        self.function.new_block()
    }

    pub fn current_block(&self) -> Block {
        self.current
    }

    /// Goes on at the end of `block`, ahead of its terminator if it has one.
    pub fn switch_to(&mut self, block: Block) {
        self.current = block;
    }

    /// A new basis register.
    pub fn variable(&mut self, ty: Type, name: Option<Arc<str>>) -> Reg {
        self.function.regs.push(RegData { ty, name })
    }

    pub fn assign(&mut self, variable: Reg, value: Operand) {
        self.push(Some(variable), Op::Copy, &[value]);
    }

    /// Keeps the present value of an operand where nothing kills it.
    pub fn save(&mut self, value: Operand) -> Operand {
        if value.is_constant() {
            return value;
        }
        let temporary = self.variable(self.function.type_of(value), None);
        self.assign(temporary, value);
        temporary.into()
    }

    /// Evaluates a pure operation, unless constant operands decide it.
    pub fn compute(&mut self, op: Op, args: &[Operand]) -> Operand {
        if let Some(constant) = eval::fold(op, args) {
            return constant;
        }
        match (op, args) {
            (Op::Int(op), &[a, b]) => self.int(op, a, b),
            (Op::Extend(scalar), &[a]) if !scalar.is_narrow() => a,
            (Op::Compare(cond), &[a, b]) if a.is_constant() && !b.is_constant() => {
                self.evaluate(Op::Compare(cond.swapped()), &[b, a]).into()
            }
            _ => self.evaluate(op, args).into(),
        }
    }

    /// Evaluates an integer operation in its one canonical spelling, so that equal values meet
    /// in the tuple table.
    pub fn int(&mut self, op: IntOp, a: impl Into<Operand>, b: impl Into<Operand>) -> Operand {
        use IntOp::*;
        let (mut a, mut b) = (a.into(), b.into());
        if let Some(constant) = eval::fold(Op::Int(op), &[a, b]) {
            return constant;
        }
        if op.is_commutative() && b < a {
            std::mem::swap(&mut a, &mut b);
        }
        match (op, b.int()) {
            (Add | Sub | Or | Xor | Shl | Shr | Sar, Some(0)) | (Mul | Div, Some(1)) => a,
            (Mul | And, Some(0)) => b,
            (Sub, Some(value)) => self.int(Add, a, value.wrapping_neg()),
            (Mul, Some(value)) if value.count_ones() == 1 => {
                self.int(Shl, a, i64::from(value.trailing_zeros()))
            }
            _ => self.evaluate(Op::Int(op), &[a, b]).into(),
        }
    }

    pub fn load(&mut self, scalar: Scalar, address: &Address) -> Operand {
        let (base, access) = self.access(scalar, address);
        let mut args = Operands::from_slice(&[base]);
        args.extend(address.guards.iter().map(|&guard| Operand::Reg(guard)));
        self.evaluate(Op::Load(access), &args).into()
    }

    pub fn store(&mut self, scalar: Scalar, address: &Address, value: Operand) {
        let (base, access) = self.access(scalar, address);
        // A store takes no guards, so nothing would keep it behind them.
        let access = Access { safe: access.safe && address.guards.is_empty(), ..access };
        let args = self.with_named_constants(Op::Store(access), &[base, value]);
        self.push(None, Op::Store(access), &args);
    }

    /// Checks that `a cond b`, and gives the guard, unless constants prove it.
    /// `report` holds the arguments of the handler.
    pub fn check(&mut self, cond: Cond, a: Operand, b: Operand, report: &[Operand]) -> Option<Reg> {
        if a.int().zip(b.int()).is_some_and(|(a, b)| cond.holds(a, b)) {
            return None;
        }
        Some(self.evaluate(Op::Check(cond), &[&[a, b], report].concat()))
    }

    pub fn assume(&mut self, cond: Cond, a: Operand, b: Operand) {
        if !(a.is_constant() && b.is_constant()) {
            self.push(None, Op::Assume(cond), &[a, b]);
        }
    }

    /// Emits any kind of call or a system call. Its result is a new basis register.
    pub fn call(
        &mut self,
        op: Op,
        args: &[Operand],
        bindings: &[Binding],
        result: Option<Type>,
    ) -> Option<Reg> {
        let dest = result.map(|ty| self.variable(ty, None));
        let inst = Inst { bindings: bindings.into(), ..Inst::new(dest, op, args, self.loc) };
        self.function.blocks[self.current].insts.push(inst);
        dest
    }

    pub fn jump(&mut self, target: Block) {
        self.terminate(Terminator::jump(target, self.loc));
    }

    pub fn branch(&mut self, cond: Cond, a: Operand, b: Operand, then: Block, otherwise: Block) {
        if let Some((a, b)) = a.int().zip(b.int()) {
            return self.jump(if cond.holds(a, b) { then } else { otherwise });
        }
        let args = [a, b].map(|arg| match immediates::is_free_in_branch(arg) {
            true => arg,
            false => self.evaluate(Op::Const, &[arg]).into(),
        });
        self.terminate(Terminator::branch(cond, args, [then.into(), otherwise.into()], self.loc));
    }

    /// Goes to `targets[index]`, which the caller has made sure exists.
    pub fn switch(&mut self, index: Operand, targets: &[Block]) {
        let edges = targets.iter().map(|&target| Edge::from(target)).collect();
        let exit = Terminator::exit(TerminatorKind::Switch, &[index], self.loc);
        self.terminate(Terminator { edges, ..exit });
    }

    /// Returns, throws, or marks the point as unreachable.
    pub fn exit(&mut self, kind: TerminatorKind, args: &[Operand]) {
        self.terminate(Terminator::exit(kind, args, self.loc));
    }

    /// Ends the block. Until the next `switch_to`, code goes to a block that nothing reaches.
    fn terminate(&mut self, terminator: Terminator) {
        self.function.blocks[self.current].terminator = terminator;
        self.current = self.new_block();
    }

    fn push(&mut self, dest: Option<Reg>, op: Op, args: &[Operand]) {
        self.function.blocks[self.current].insts.push(Inst::new(dest, op, args, self.loc));
    }

    /// The patent's step: look the tuple up, enter it if it is new, and emit it either way.
    fn evaluate(&mut self, op: Op, args: &[Operand]) -> Reg {
        let args = self.with_named_constants(op, args);
        let tuple = Tuple::new(op, &args);
        let reg = self.basis.find(&tuple).unwrap_or_else(|| {
            let ty = op.result_type().unwrap_or_else(|| self.function.type_of(args[0]));
            let reg = self.function.new_reg(ty);
            self.basis.enter(tuple, reg, self.loc);
            reg
        });
        self.push(Some(reg), op, &args);
        reg
    }

    fn with_named_constants(&mut self, op: Op, args: &[Operand]) -> Operands {
        let named =
            |(position, &arg): (usize, &Operand)| match immediates::is_free(op, position, arg) {
                true => arg,
                false => self.evaluate(Op::Const, &[arg]).into(),
            };
        args.iter().enumerate().map(named).collect()
    }

    /// Gives each address one spelling: a constant base takes the whole offset.
    fn access(&mut self, scalar: Scalar, address: &Address) -> (Operand, Access) {
        let (base, offset) = match address.base {
            Operand::Reg(_) if immediates::fits(address.offset) => (address.base, address.offset),
            _ => (self.int(IntOp::Add, address.base, address.offset), 0),
        };
        (base, Access { scalar, offset: offset as i32, region: address.region, safe: address.safe })
    }
}
