//! Applies an allocation: machine registers for virtual ones, and instructions for its moves.
//!
//! A spill slot past the allocation's count is imaginary. It stands for the virtual register
//! with the remaining number, whose instruction is repeated in place of a load.

use super::SCRATCH;
use super::view::{View, from_machine};
use crate::frame::Frame;
use crate::isa::{Imm, Op, Opcode, Reg, high_part, low_part};
use crate::mir::{Function, Inst, Source};
use regalloc2::{Allocation, Block, Edit, InstOrEdit, Output};
use toyc_ir::{EntityRef, Loc};

pub fn rewrite(view: &View, output: &Output, frame: &Frame) -> Function {
    let mut function = view.function.clone();
    let rewriter = Rewriter { view, output, frame };
    for (id, block) in &mut function.blocks {
        let mut old = std::mem::take(&mut block.insts).into_iter();
        let mut new = Vec::with_capacity(old.len());
        for item in output.block_insts_and_edits(view, Block::new(id.index())) {
            match item {
                InstOrEdit::Edit(&Edit::Move { from, to }) => {
                    let loc = old.as_slice().first().map_or(block.exit.loc, Inst::loc);
                    rewriter.transfer(from, to, loc, &mut new);
                }
                InstOrEdit::Inst(number) => {
                    let mut allocations = output.inst_allocs(number).iter();
                    if number.index() == 0 {
                        for incoming in
                            function.incoming.iter_mut().filter(|i| i.value != Reg::ZERO)
                        {
                            assign(&mut incoming.value, &mut allocations);
                            incoming.register = incoming.value;
                        }
                    } else if let Some(mut inst) = old.next() {
                        rewriter.inst(&mut inst, &mut allocations);
                        new.push(inst);
                    } else {
                        block.exit.rs.iter_mut().for_each(|reg| assign(reg, &mut allocations));
                    }
                }
            }
        }
        block.insts = new;
        block.params.clear();
        block.exit.args.clear();
    }
    function
}

type Allocations<'a> = std::slice::Iter<'a, Allocation>;

fn register(allocation: Allocation) -> Reg {
    from_machine(allocation.as_reg().expect("the operand is in a register"))
}

fn assign(reg: &mut Reg, allocations: &mut Allocations) {
    if reg.virtual_index().is_some() {
        *reg = register(*allocations.next().expect("every operand has an allocation"));
    }
}

struct Rewriter<'a> {
    view: &'a View<'a>,
    output: &'a Output,
    frame: &'a Frame,
}

impl Rewriter<'_> {
    fn inst(&self, inst: &mut Inst, allocations: &mut Allocations) {
        match inst {
            Inst::Op(op) => {
                op.rs.iter_mut().chain([&mut op.rd]).for_each(|reg| assign(reg, allocations));
            }
            Inst::Call(call) => {
                let values = call.args.iter_mut().chain(&mut call.result);
                values.for_each(|fixed| assign(&mut fixed.value, allocations));
            }
            Inst::Check(check) => {
                check.rs.iter_mut().for_each(|reg| assign(reg, allocations));
                for report in &mut check.reports {
                    if matches!(report.source, Source::Reg(reg) if reg.virtual_index().is_some()) {
                        let allocation = *allocations.next().expect("a report has an allocation");
                        report.source = match allocation.as_stack() {
                            Some(slot) => Source::Spill(self.frame.spill_offset(slot.index())),
                            None => Source::Reg(register(allocation)),
                        };
                    }
                }
            }
        }
    }

    fn transfer(&self, from: Allocation, to: Allocation, loc: Loc, insts: &mut Vec<Inst>) {
        let mut emit = |op: Op| insts.push(Inst::Op(op.at(loc)));

        let Some(slot) = from.as_stack().or(to.as_stack()) else {
            return emit(Op::copy(register(to), register(from)));
        };
        if let Some(index) = slot.index().checked_sub(self.output.num_spillslots) {
            if let Some(op) = self.view.rematerializations[index].filter(|_| to.is_reg()) {
                emit(Op { rd: register(to), ..*op });
            }
            return;
        }
        let offset = i64::from(self.frame.spill_offset(slot.index()));
        let mut base = Reg::SP;
        if high_part(offset) != 0 {
            emit(Op::new(Opcode::Lui, SCRATCH, &[], Imm::Int(high_part(offset) as i32)));
            emit(Op::registers(Opcode::Add, SCRATCH, &[SCRATCH, Reg::SP]));
            base = SCRATCH;
        }
        let offset = Imm::Spill(low_part(offset));
        emit(match to.as_reg() {
            Some(_) => Op::load(register(to), base, offset),
            None => Op::store(register(from), base, offset),
        });
    }
}
