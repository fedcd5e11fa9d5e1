//! Instruction selection.
//!
//! Every instruction of the IR is translated in turn. A pattern that looks through an operand
//! to its definition simply does not use that operand's register, and a last sweep drops the
//! instructions whose results nothing reads.

mod control;
mod facts;
mod float;
mod integer;
mod memory;
mod sweep;

use crate::constants::{self, Step, Steps};
use crate::convention::{Convention, class_of};
use crate::data::DataLayout;
use crate::frame::Frame;
use crate::globals::{Global, Globals};
use crate::isa::{Class, Imm, Op, Opcode, Reg};
use crate::mir::{self, BlockData, Inst};
use crate::prepare::Prepared;
use crate::{March, Options};
use facts::{Values, has_effect};
pub use memory::load_opcode;
use rustc_hash::FxHashMap;
use toyc_ir::{self as ir, Block, EntityRef, FuncId, Loc, Operand, PrimaryMap, SecondaryMap};

/// What is the same for every function of one wave.
pub struct Context<'a> {
    pub options: &'a Options,
    pub data: &'a DataLayout,
    pub conventions: &'a PrimaryMap<FuncId, Convention>,
    pub globals: &'a Globals,
    pub check_handler: Option<FuncId>,
}

pub fn select(context: &Context, id: FuncId, prepared: &Prepared, frame: &Frame) -> mir::Function {
    let source = &prepared.function;
    let mut selector = Selector {
        context,
        id,
        prepared,
        frame,
        values: Values::new(source),
        function: mir::Function {
            blocks: PrimaryMap::with_capacity(source.blocks.len()),
            incoming: Vec::new(),
            result: context.conventions[id].result,
            has_own_convention: false,
            rematerializable: vec![false; source.regs.len()],
            globals: context.globals.registers(),
            loc: source.loc,
        },
        bases: SecondaryMap::new(),
        insts: Vec::new(),
        constants: FxHashMap::default(),
        block: Block::ENTRY,
        loc: source.loc,
    };
    selector.receive_parameters();
    source.blocks.keys().for_each(|block| selector.block(block));
    sweep::remove_dead_code(&mut selector.function);
    selector.function
}

struct Selector<'a> {
    context: &'a Context<'a>,
    id: FuncId,
    prepared: &'a Prepared,
    frame: &'a Frame,
    values: Values<'a>,
    function: mir::Function,
    /// A cheaper base and an offset from it, for addresses that only loads and stores use.
    bases: SecondaryMap<ir::Reg, Option<(Reg, i32)>>,
    /// The current block so far.
    insts: Vec<Inst>,
    /// The steps towards constants that this block has taken since its last call.
    constants: FxHashMap<(Option<Reg>, Step), Reg>,
    block: Block,
    loc: Loc,
}

impl<'a> Selector<'a> {
    fn block(&mut self, block: Block) {
        let data = &self.prepared.function.blocks[block];
        self.block = block;
        self.constants.clear();
        for inst in &data.insts {
            self.loc = inst.loc;
            match inst.dest.filter(|&dest| self.values.is_needed(dest)) {
                _ if has_effect(inst) => self.effect(inst),
                Some(dest) => self.computation(dest, inst),
                None => {}
            }
        }
        self.loc = data.terminator.loc;
        let exit = self.terminator(&data.terminator);
        let needed = data.params.iter().filter(|&&param| self.values.is_needed(param));
        self.function.blocks.push(BlockData {
            params: needed.map(|&param| self.reg(param)).collect(),
            insts: std::mem::take(&mut self.insts),
            exit,
            frequency: self.prepared.frequencies[block],
            header: self.prepared.headers[block],
        });
    }

    fn effect(&mut self, inst: &ir::Inst) {
        match inst.op {
            ir::Op::Store(access) => self.store(access, inst.args[0], inst.args[1]),
            ir::Op::Check(cond) => self.check(cond, &inst.args),
            _ => self.call(inst),
        }
    }

    fn computation(&mut self, dest: ir::Reg, inst: &ir::Inst) {
        let (rd, args) = (self.reg(dest), inst.args.as_slice());
        let op = match inst.op {
            ir::Op::Const => match self.values.resolve(args[0]) {
                Operand::Reg(source) => Op::copy(rd, self.reg(source)),
                constant => self.constant_into(rd, constant),
            },
            ir::Op::Load(access) => self.load(rd, access, args[0]),
            ir::Op::Int(op) => self.integer(dest, op, args[0], args[1]),
            ir::Op::Abs => self.magnitude(rd, args[0]),
            ir::Op::Extend(scalar) => self.extend(rd, scalar, args[0]),
            ir::Op::Compare(cond) => self.compare(rd, cond, args[0], args[1]),
            op => self.float(rd, op, args),
        };
        self.emit(op);
    }

    fn has_bit_manipulation(&self) -> bool {
        self.context.options.march == March::Rv64gcZbaZbbZbs
    }

    fn reg(&self, reg: ir::Reg) -> Reg {
        Reg::new_virtual(class_of(self.prepared.function.regs[reg].ty), reg.index())
    }

    fn emit(&mut self, op: Op) {
        self.insts.push(Inst::Op(op.at(self.loc)));
    }

    /// Emits an instruction into a new integer register.
    fn temporary(&mut self, opcode: Opcode, sources: &[Reg], imm: i32) -> Reg {
        let rd = self.function.new_reg(Class::Int);
        self.emit(Op::new(opcode, rd, sources, Imm::Int(imm)));
        rd
    }

    /// The machine register that always holds the operand, if there is one.
    fn held(&self, operand: Operand) -> Option<Reg> {
        match self.values.constant(operand)? {
            Operand::Int(0) => Some(Reg::ZERO),
            constant => self.context.globals.register(Global::Constant(constant)),
        }
    }

    /// Whether the operand is a constant that it would take an instruction here to load.
    fn is_inline(&self, operand: Operand) -> bool {
        self.values.resolve(operand).is_constant() && self.held(operand).is_none()
    }

    /// A register that holds the operand, which may be a machine register.
    fn value(&mut self, operand: Operand) -> Reg {
        if let Some(register) = self.held(operand) {
            return register;
        }
        match self.values.resolve(operand) {
            Operand::Reg(reg) => self.reg(reg),
            constant => {
                let class = class_of(self.prepared.function.type_of(constant));
                let steps = self.steps(constant);
                self.chain(&steps, class).expect("a constant takes a step")
            }
        }
    }

    /// A virtual register that holds the operand, for a call or a jump to pass. A constant gets
    /// a register of its own, so that allocation can load it straight into place.
    fn passed(&mut self, operand: Operand) -> Reg {
        let is_inline = self.values.resolve(operand).is_constant() || self.held(operand).is_some();
        match self.values.constant(operand) {
            Some(constant) if is_inline || self.steps(constant).len() == 1 => {
                let rd = self.function.new_reg(class_of(self.prepared.function.type_of(constant)));
                let op = self.constant_into(rd, constant);
                self.emit(op);
                rd
            }
            _ => self.value(operand),
        }
    }

    fn steps(&self, constant: Operand) -> Steps {
        constants::steps(self.context.data, self.frame, constant)
    }

    /// Emits all but the last instruction for a constant, and returns that one.
    fn constant_into(&mut self, rd: Reg, constant: Operand) -> Op {
        if let Some(register) = self.held(constant) {
            self.allow_rematerialization(rd);
            return Op::copy(rd, register);
        }
        let mut steps = self.steps(constant);
        let last = steps.pop().expect("a constant takes a step");
        if steps.is_empty() {
            self.allow_rematerialization(rd);
        }
        last.op(rd, self.chain(&steps, Class::Int))
    }

    /// Emits the steps that the block has not yet taken. The last gives a result of `class`.
    fn chain(&mut self, steps: &[Step], class: Class) -> Option<Reg> {
        let mut previous = None;
        for (index, &step) in steps.iter().enumerate() {
            let mut key = (previous, step);
            if let Imm::High(address) = step.imm {
                key.1.imm = Imm::High(address - Imm::Low(address).value());
            }
            previous = Some(self.constants.get(&key).copied().unwrap_or_else(|| {
                let rd = self.function.new_reg(if index + 1 == steps.len() {
                    class
                } else {
                    Class::Int
                });
                if index == 0 {
                    self.allow_rematerialization(rd);
                }
                self.emit(step.op(rd, previous));
                self.constants.insert(key, rd);
                rd
            }));
        }
        previous
    }

    fn allow_rematerialization(&mut self, reg: Reg) {
        self.function.rematerializable[reg.virtual_index().expect("a virtual register")] = true;
    }

    /// The instruction that defines the operand, if doing its work again here costs nothing:
    /// nothing else reads its result, and it runs at least as often.
    fn absorbable(&self, operand: Operand) -> Option<&'a ir::Inst> {
        let (inst, block) = self.values.definition(operand)?;
        let frequencies = &self.prepared.frequencies;
        let is_word = inst.dest.is_some_and(|dest| self.values.is_word(dest));
        let is_as_frequent = frequencies[block] * 1.01 >= frequencies[self.block];
        (self.values.uses(operand) == 1 && is_as_frequent && !is_word).then_some(inst)
    }
}
