//! A function as regalloc2 sees it: numbered instructions with constrained operands.
//!
//! Instruction 0 defines what the caller passes. Each instruction lists its virtual registers,
//! those that it reads first.

use crate::isa::{Class, Format, Op, Reg, RegSet};
use crate::mir::{self, ExitKind, Fixed, Source};
use regalloc2::{Block, Inst, InstRange, Operand, PReg, PRegSet, RegClass, VReg};
use smallvec::SmallVec;
use toyc_ir::EntityRef;

fn to_class(class: Class) -> RegClass {
    if class == Class::Int { RegClass::Int } else { RegClass::Float }
}

pub fn from_class(class: RegClass) -> Class {
    if class == RegClass::Int { Class::Int } else { Class::Float }
}

pub fn to_machine(reg: Reg) -> PReg {
    PReg::new(reg.number() as usize, to_class(reg.class()))
}

pub fn from_machine(reg: PReg) -> Reg {
    Reg::machine(from_class(reg.class()), reg.hw_enc() as u32)
}

pub fn to_set(set: RegSet) -> PRegSet {
    set.iter().map(to_machine).collect()
}

fn to_virtual(reg: Reg) -> Option<VReg> {
    Some(VReg::new(reg.virtual_index()?, to_class(reg.class())))
}

struct BlockView {
    insts: InstRange,
    successors: SmallVec<[Block; 2]>,
    predecessors: SmallVec<[Block; 2]>,
    params: Vec<VReg>,
    args: Vec<VReg>,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Plain,
    /// It is shorter if its result shares a register with its first operand.
    Tied,
    Branch,
    End,
}

struct InstView {
    operands_end: u32,
    clobbers: RegSet,
    role: Role,
}

pub struct View<'a> {
    pub function: &'a mir::Function,
    blocks: Vec<BlockView>,
    insts: Vec<InstView>,
    operands: Vec<Operand>,
    /// For each virtual register, the instruction that may be repeated in place of a reload.
    pub rematerializations: Vec<Option<&'a Op>>,
}

impl<'a> View<'a> {
    /// With `own_convention`, the parameters and the return address may come in any register.
    pub fn new(function: &'a mir::Function, own_convention: bool) -> View<'a> {
        let mut view = View {
            function,
            blocks: Vec::with_capacity(function.blocks.len()),
            insts: Vec::with_capacity(function.size() + 1),
            operands: Vec::with_capacity(3 * function.size()),
            rematerializations: vec![None; function.reg_count()],
        };
        for incoming in &function.incoming {
            if own_convention {
                view.operand(incoming.value, Operand::reg_def);
            } else {
                view.fixed(*incoming, Operand::reg_fixed_def);
            }
        }
        view.end_inst(Role::Plain, RegSet::EMPTY);

        let predecessors = function.predecessors();
        let blocks = |list: &[toyc_ir::Block]| list.iter().map(|b| Block::new(b.index())).collect();
        let virtuals = |list: &[Reg]| list.iter().filter_map(|&reg| to_virtual(reg)).collect();
        let mut start = Inst::new(0);
        for (id, block) in &function.blocks {
            block.insts.iter().for_each(|inst| view.inst(inst));
            view.exit(&block.exit);
            let end = Inst::new(view.insts.len());
            view.blocks.push(BlockView {
                insts: InstRange::new(std::mem::replace(&mut start, end), end),
                successors: blocks(&block.exit.targets),
                predecessors: blocks(&predecessors[id]),
                params: virtuals(&block.params),
                args: virtuals(&block.exit.args),
            });
        }
        view
    }

    fn operand(&mut self, reg: Reg, make: fn(VReg) -> Operand) {
        self.operands.extend(to_virtual(reg).map(make));
    }

    fn fixed(&mut self, fixed: Fixed, make: fn(VReg, PReg) -> Operand) {
        self.operands.extend(to_virtual(fixed.value).map(|v| make(v, to_machine(fixed.register))));
    }

    fn end_inst(&mut self, role: Role, clobbers: RegSet) {
        self.insts.push(InstView { operands_end: self.operands.len() as u32, clobbers, role });
    }

    fn inst(&mut self, inst: &'a mir::Inst) {
        let (mut role, mut clobbers) = (Role::Plain, RegSet::EMPTY);
        match inst {
            mir::Inst::Op(op) => {
                op.rs.iter().for_each(|&reg| self.operand(reg, Operand::reg_use));
                self.operand(op.rd, Operand::reg_def);
                if let Some(index) = op.rd.virtual_index()
                    && self.function.rematerializable[index]
                {
                    self.rematerializations[index] = Some(op);
                }
                let is_tied = op.opcode.format() == Format::Idiom || op.copied().is_some();
                if is_tied && [op.rd, op.rs[0]].iter().all(|reg| reg.virtual_index().is_some()) {
                    role = Role::Tied;
                }
            }
            mir::Inst::Call(call) => {
                call.args.iter().for_each(|&arg| self.fixed(arg, Operand::reg_fixed_use));
                clobbers = call.clobbers;
                if let Some(result) = call.result {
                    self.fixed(result, Operand::reg_fixed_def);
                    clobbers.remove(result.register);
                }
            }
            mir::Inst::Check(check) => {
                check.rs.iter().for_each(|&reg| self.operand(reg, Operand::reg_use));
                for report in &check.reports {
                    if let Source::Reg(reg) = report.source {
                        self.operand(reg, Operand::any_use);
                        // The stub looks for it in a register or in the frame.
                        reg.virtual_index().inspect(|&index| self.rematerializations[index] = None);
                    }
                }
            }
        }
        self.end_inst(role, clobbers);
    }

    fn exit(&mut self, exit: &mir::Exit) {
        self.operand(exit.rs[0], Operand::reg_use);
        if exit.kind == ExitKind::Return {
            let result = Fixed { value: exit.rs[1], register: self.function.result };
            self.fixed(result, Operand::reg_fixed_use);
        } else {
            self.operand(exit.rs[1], Operand::reg_use);
        }
        self.end_inst(
            if exit.targets.is_empty() { Role::End } else { Role::Branch },
            RegSet::EMPTY,
        );
    }

    /// What an instruction changes, apart from its result.
    pub fn clobbers(&self, inst: Inst) -> RegSet {
        self.insts[inst.index()].clobbers
    }

    /// Whether the instruction's result had better share a register with its first operand.
    pub fn is_tied(&self, inst: Inst) -> bool {
        self.insts[inst.index()].role == Role::Tied
    }

    pub fn block_data(&self, block: Block) -> &'a mir::BlockData {
        &self.function.blocks[toyc_ir::Block::new(block.index())]
    }
}

impl regalloc2::Function for View<'_> {
    fn num_insts(&self) -> usize {
        self.insts.len()
    }

    fn num_blocks(&self) -> usize {
        self.blocks.len()
    }

    fn entry_block(&self) -> Block {
        Block::new(0)
    }

    fn block_insns(&self, block: Block) -> InstRange {
        self.blocks[block.index()].insts
    }

    fn block_succs(&self, block: Block) -> &[Block] {
        &self.blocks[block.index()].successors
    }

    fn block_preds(&self, block: Block) -> &[Block] {
        &self.blocks[block.index()].predecessors
    }

    fn block_params(&self, block: Block) -> &[VReg] {
        &self.blocks[block.index()].params
    }

    fn is_ret(&self, inst: Inst) -> bool {
        self.insts[inst.index()].role == Role::End
    }

    fn is_branch(&self, inst: Inst) -> bool {
        self.insts[inst.index()].role == Role::Branch
    }

    fn branch_blockparams(&self, block: Block, _: Inst, _: usize) -> &[VReg] {
        &self.blocks[block.index()].args
    }

    fn inst_operands(&self, inst: Inst) -> &[Operand] {
        let start = inst.index().checked_sub(1).map_or(0, |before| self.insts[before].operands_end);
        &self.operands[start as usize..self.insts[inst.index()].operands_end as usize]
    }

    fn inst_clobbers(&self, inst: Inst) -> PRegSet {
        to_set(self.clobbers(inst))
    }

    fn num_vregs(&self) -> usize {
        self.function.reg_count()
    }

    fn spillslot_size(&self, _: RegClass) -> usize {
        1
    }

    fn is_block_cold(&self, block: Block) -> bool {
        self.block_data(block).is_cold()
    }
}
