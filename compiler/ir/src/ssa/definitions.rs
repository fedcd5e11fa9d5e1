//! Where and how each register of a function in SSA form gets its value.

use crate::{Block, Function, Inst, Op, Operand, Reg, SecondaryMap};

#[derive(Clone, Copy)]
struct Definition {
    block: Block,
    /// `None` for a parameter.
    op: Option<Op>,
    args: [Operand; 3],
}

pub struct Definitions(SecondaryMap<Reg, Definition>);

const NO_ARGS: [Operand; 3] = [Operand::Int(0); 3];

impl Definitions {
    /// A table that takes every register for a parameter of the function.
    pub fn empty(function: &Function) -> Definitions {
        let parameter = Definition { block: Block::ENTRY, op: None, args: NO_ARGS };
        let mut table = SecondaryMap::with_default(parameter);
        table.resize(function.regs.len());
        Definitions(table)
    }

    pub fn new(function: &Function) -> Definitions {
        let mut definitions = Definitions::empty(function);
        for (block, data) in &function.blocks {
            data.params.iter().for_each(|&parameter| definitions.0[parameter].block = block);
            data.insts.iter().for_each(|inst| definitions.record(block, inst));
        }
        definitions
    }

    pub fn record(&mut self, block: Block, inst: &Inst) {
        if let Some(dest) = inst.dest {
            let mut args = NO_ARGS;
            args.iter_mut().zip(&inst.args).for_each(|(slot, &arg)| *slot = arg);
            self.0[dest] = Definition { block, op: Some(inst.op), args };
        }
    }

    /// The operation that gives `value`, and its first two operands.
    pub fn of(&self, value: Operand) -> Option<(Op, Operand, Operand)> {
        let definition = &self.0[value.reg()?];
        Some((definition.op?, definition.args[0], definition.args[1]))
    }

    /// The addend of a fused multiply-add.
    pub fn third_operand(&self, value: Operand) -> Operand {
        value.reg().map_or(value, |reg| self.0[reg].args[2])
    }

    /// The block that sets `value`. For a constant that is the entry.
    pub fn block(&self, value: Operand) -> Block {
        value.reg().map_or(Block::ENTRY, |reg| self.0[reg].block)
    }
}
