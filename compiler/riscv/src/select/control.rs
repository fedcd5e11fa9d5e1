//! Branches, checks, calls and returns.

use super::Selector;
use crate::convention::{Convention, Passed};
use crate::data::{Piece, TABLE_ENTRY_BYTES};
use crate::isa::{Class, Imm, Op, Opcode, Reg, RegSet};
use crate::mir::{Call, Callee, Check, Exit, ExitKind, Fixed, Inst, Report, Source, Table};
use rustc_hash::FxHashMap;
use std::sync::Arc;
use toyc_ir::{self as ir, Cond, IntOp, Operand, Terminator, TerminatorKind, Type};

const A0: Reg = Reg::argument(Class::Int, 0);
const SYSTEM_CALL_NUMBER: Reg = Reg::argument(Class::Int, 7);

impl Selector<'_> {
    pub(super) fn receive_parameters(&mut self) {
        let convention = &self.context.conventions[self.id];
        let link = self.function.new_reg(Class::Int);
        self.function.incoming.push(Fixed { value: link, register: convention.link });
        if let Some(offset) = self.frame.saved_link {
            self.emit(Op::store(link, Reg::SP, Imm::Int(offset)));
        }
        for (param, &passed) in self.prepared.function.params.iter().zip(&convention.parameters) {
            let value = self.reg(param.reg);
            match passed {
                Passed::In(register) => self.function.incoming.push(Fixed { value, register }),
                Passed::Overflow(word) => {
                    let (base, offset) = self.overflow_word(word);
                    self.emit(Op::load(value, base, offset));
                }
                Passed::Not => unreachable!("the standard convention passes everything"),
            }
        }
    }

    fn overflow_word(&mut self, word: usize) -> (Reg, Imm) {
        self.static_address((self.context.data.address(Piece::Overflow) + 8 * word as u64) as i64)
    }

    /// The branch that is taken if `a cond b`.
    fn condition(&mut self, cond: Cond, a: Operand, b: Operand) -> (Opcode, [Reg; 2]) {
        let (mut cond, mut a, mut b) = self.normalize(cond, a, b);
        // A test of a truth value becomes the comparison that made it.
        while matches!(cond, Cond::Eq | Cond::Ne)
            && self.values.int(b) == Some(0)
            && let Some(inst) = self.absorbable(a)
        {
            let if_nonzero = match inst.op {
                ir::Op::Compare(inner) => inner,
                ir::Op::Int(IntOp::Xor) => Cond::Ne,
                _ => break,
            };
            let inner = if cond == Cond::Ne { if_nonzero } else { if_nonzero.negated() };
            (cond, a, b) = self.normalize(inner, inst.args[0], inst.args[1]);
        }
        let (a, b) = (self.value(a), self.value(b));
        match cond {
            Cond::Eq => (Opcode::Beq, [a, b]),
            Cond::Ne => (Opcode::Bne, [a, b]),
            Cond::Lt => (Opcode::Blt, [a, b]),
            Cond::Ge => (Opcode::Bge, [a, b]),
            Cond::Gt => (Opcode::Blt, [b, a]),
            Cond::Le => (Opcode::Bge, [b, a]),
            Cond::Ltu => (Opcode::Bltu, [a, b]),
            Cond::Geu => (Opcode::Bgeu, [a, b]),
            Cond::Gtu => (Opcode::Bltu, [b, a]),
            Cond::Leu => (Opcode::Bgeu, [b, a]),
        }
    }

    pub(super) fn check(&mut self, cond: Cond, args: &[Operand]) {
        let (fails_if, rs) = self.condition(cond.negated(), args[0], args[1]);
        let reports = args[2..].iter().map(|&arg| self.report(arg, args[0])).collect();
        let check = Check { fails_if, rs, reports, bytes_below_sp: 0, loc: self.loc };
        self.insts.push(Inst::Check(Box::new(check)));
    }

    /// Leaves to the stub what it can work out, so that a report keeps nothing else alive.
    fn report(&mut self, operand: Operand, tested: Operand) -> Report {
        if let Some(constant) = self.values.constant(operand) {
            return Report { source: Source::Constant(constant), addend: 0 };
        }
        let operand = self.values.resolve(operand);
        let (base, addend) = match (self.as_sum(tested), self.as_sum(operand)) {
            (Some((base, addend)), _) if base == operand => (tested, -addend),
            (_, Some(sum)) if self.values.uses(operand) == 0 => sum,
            _ => (operand, 0),
        };
        Report { source: Source::Reg(self.value(base)), addend }
    }

    /// An operand that is a register plus a small number.
    fn as_sum(&self, operand: Operand) -> Option<(Operand, i32)> {
        let (inst, _) = self.values.definition(operand)?;
        let addend = match (inst.op, self.values.int(*inst.args.get(1)?)?) {
            _ if self.values.is_word(inst.dest?) => return None,
            (ir::Op::Int(IntOp::Add), value @ -2047..=2047) => value,
            (ir::Op::Int(IntOp::Sub), value @ -2047..=2047) => -value,
            _ => return None,
        };
        Some((self.values.resolve(inst.args[0]), addend as i32))
    }

    pub(super) fn call(&mut self, inst: &ir::Inst) {
        let source = &self.prepared.function;
        let types = inst.call_arguments().iter().map(|&arg| source.type_of(arg));
        let result_type = inst.dest.map(|dest| source.regs[dest].ty);
        let (callee, mut convention) = match inst.op {
            ir::Op::Call(id) => (Callee::Direct(id), self.context.conventions[id].clone()),
            ir::Op::Catch(id) => (Callee::Catch(id), Convention::standard(types, Some(Type::Int))),
            ir::Op::CallIndirect => (Callee::Indirect, Convention::standard(types, result_type)),
            _ => (Callee::Kernel, kernel_convention(inst.args.len() - 1)),
        };
        if matches!(callee, Callee::Catch(_) | Callee::Indirect) {
            convention.parameters.insert(0, Passed::In(Reg::T6));
        }
        self.transfer(callee, &convention, &inst.args, inst.dest);
    }

    fn transfer(
        &mut self,
        callee: Callee,
        convention: &Convention,
        operands: &[Operand],
        dest: Option<ir::Reg>,
    ) {
        let mut args = Vec::new();
        for (&operand, &passed) in operands.iter().zip(&convention.parameters) {
            match passed {
                Passed::In(register) => args.push(Fixed { value: self.passed(operand), register }),
                Passed::Overflow(word) => {
                    let value = self.value(operand);
                    let (base, offset) = self.overflow_word(word);
                    self.emit(Op::store(value, base, offset));
                }
                Passed::Not => {}
            }
        }
        let Convention { link, result: register, .. } = *convention;
        let result = dest.map(|dest| Fixed { value: self.reg(dest), register });
        let written: RegSet = args.iter().map(|arg| arg.register).chain([link, register]).collect();
        let clobbers = (convention.clobbers | written) & RegSet::ALLOCATABLE;
        let call = Call { callee, args, result, link, clobbers, loc: self.loc };
        self.insts.push(Inst::Call(Box::new(call)));
        self.constants.clear();
    }

    pub(super) fn terminator(&mut self, terminator: &Terminator) -> Exit {
        let Terminator { args, edges, loc, .. } = terminator;
        let mut exit = Exit::new(ExitKind::Unreachable, *loc);
        match terminator.kind {
            TerminatorKind::Jump => {
                exit = Exit::jump(edges[0].target, *loc);
                let params = &self.prepared.function.blocks[edges[0].target].params;
                for (&param, &arg) in params.iter().zip(&edges[0].args) {
                    if self.values.is_needed(param) {
                        exit.args.push(self.passed(arg));
                    }
                }
            }
            TerminatorKind::Branch(cond) => {
                let (opcode, rs) = self.condition(cond, args[0], args[1]);
                let [taken, other] =
                    [0, 1].map(|edge| self.prepared.frequencies[edges[edge].target]);
                exit.kind = ExitKind::Branch { opcode, probability: taken / (taken + other) };
                exit.rs = rs;
                exit.targets = terminator.successors().collect();
            }
            TerminatorKind::Switch => self.switch(terminator, &mut exit),
            TerminatorKind::Return => {
                exit.kind = ExitKind::Return;
                exit.rs[0] = self.return_address();
                exit.rs[1] = args.first().map_or(Reg::ZERO, |&result| self.passed(result));
            }
            TerminatorKind::Throw => {
                let parameters = vec![Passed::In(Reg::T6), Passed::In(A0)];
                let convention =
                    Convention { parameters, ..Convention::standard([].into_iter(), None) };
                self.transfer(Callee::Throw, &convention, args, None);
            }
            TerminatorKind::Unreachable => {}
        }
        exit
    }

    fn return_address(&mut self) -> Reg {
        match self.frame.saved_link {
            Some(offset) => self.temporary(Opcode::Ld, &[Reg::SP], offset),
            None => self.function.incoming[0].value,
        }
    }

    fn switch(&mut self, terminator: &Terminator, exit: &mut Exit) {
        let mut places = FxHashMap::default();
        let place = |target| {
            *places.entry(target).or_insert_with(|| {
                exit.targets.push(target);
                exit.targets.len() - 1
            })
        };
        let cases = terminator.successors().map(place).collect();
        let address = self.context.data.address(Piece::Table(self.id, self.block));
        exit.kind = ExitKind::Switch(Arc::new(Table { address, cases }));

        // The number of the first case goes into the table's address.
        let mut index = terminator.args[0];
        let mut start = address as i64;
        if self.values.uses(index) == 1
            && let Some((base, addend)) = self.as_sum(index)
        {
            let moved = start + i64::from(addend) * TABLE_ENTRY_BYTES as i64;
            if self.context.data.near(moved).is_some() {
                (index, start) = (base, moved);
            }
        }
        let index = self.value(index);
        let (base, offset) = self.static_address(start);
        let entry = if self.has_bit_manipulation() {
            self.temporary(Opcode::Sh2add, &[index, base], 0)
        } else {
            let scaled = self.temporary(Opcode::Slli, &[index], TABLE_ENTRY_BYTES.ilog2() as i32);
            self.temporary(Opcode::Add, &[scaled, base], 0)
        };
        exit.rs[0] = self.function.new_reg(Class::Int);
        self.emit(Op::new(Opcode::Lw, exit.rs[0], &[entry], offset));
    }
}

fn kernel_convention(arguments: usize) -> Convention {
    let registers = (0..arguments).map(|position| Reg::argument(Class::Int, position));
    let parameters = [SYSTEM_CALL_NUMBER].into_iter().chain(registers).map(Passed::In).collect();
    Convention { parameters, result: A0, link: Reg::ZERO, clobbers: RegSet::EMPTY }
}
