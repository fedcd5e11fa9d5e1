//! Loads, stores and their addresses.

use super::Selector;
use crate::constants::{self, Step};
use crate::isa::{Class, Imm, Op, Opcode, Reg, low_part};
use toyc_ir::immediates::fits;
use toyc_ir::{self as ir, Access, Operand, Scalar};

pub fn load_opcode(scalar: Scalar) -> Opcode {
    match scalar {
        Scalar::I8 => Opcode::Lb,
        Scalar::U8 => Opcode::Lbu,
        Scalar::I16 => Opcode::Lh,
        Scalar::U16 => Opcode::Lhu,
        Scalar::I32 => Opcode::Lw,
        Scalar::U32 => Opcode::Lwu,
        Scalar::I64 => Opcode::Ld,
        Scalar::F32 => Opcode::Flw,
        Scalar::F64 => Opcode::Fld,
    }
}

impl Selector<'_> {
    pub(super) fn load(&mut self, rd: Reg, access: Access, base: Operand) -> Op {
        if let Some(variable) = self.context.globals.variable_at(base) {
            return Op::copy(rd, variable);
        }
        let (base, offset) = self.address(base, access.offset.into());
        Op::new(load_opcode(access.scalar), rd, &[base], offset)
    }

    pub(super) fn store(&mut self, access: Access, base: Operand, value: Operand) {
        if let Some(variable) = self.context.globals.variable_at(base) {
            let value = self.value(value);
            return self.emit(Op::copy(variable, value));
        }
        let is_zero = self.values.constant(value) == Some(Operand::zero(access.scalar.ty()));
        let opcode = match (access.scalar, access.scalar.bytes()) {
            (Scalar::F32, _) if !is_zero => Opcode::Fsw,
            (Scalar::F64, _) if !is_zero => Opcode::Fsd,
            (_, 1) => Opcode::Sb,
            (_, 2) => Opcode::Sh,
            (_, 4) => Opcode::Sw,
            _ => Opcode::Sd,
        };
        let value = if is_zero { Reg::ZERO } else { self.value(value) };
        let (base, offset) = self.address(base, access.offset.into());
        self.emit(Op::new(opcode, Reg::ZERO, &[base, value], offset));
    }

    /// A register and an offset that an instruction can hold.
    fn address(&mut self, base: Operand, offset: i64) -> (Reg, Imm) {
        let base = self.values.resolve(base);
        if let Some((anchor, near)) = self.near_anchor(base, offset) {
            return (anchor, Imm::Int(near));
        }
        if let Some(register) = self.held(base) {
            return self.offset_from(register, offset);
        }
        match base {
            Operand::Reg(reg) => match self.bases[reg] {
                Some((cheaper, rest)) => self.offset_from(cheaper, offset + i64::from(rest)),
                None => self.offset_from(self.reg(reg), offset),
            },
            Operand::Slot(slot, bytes) => self.offset_from(
                Reg::SP,
                self.frame.offset(slot).wrapping_add(bytes).wrapping_add(offset),
            ),
            _ => match self.reachable_address(base, offset) {
                Some(address) => self.static_address(address),
                None => {
                    let base = self.value(base);
                    self.offset_from(base, offset)
                }
            },
        }
    }

    fn offset_from(&mut self, base: Reg, offset: i64) -> (Reg, Imm) {
        let low = low_part(offset);
        if fits(offset) {
            return (base, Imm::Int(low));
        }
        let mut steps = constants::integer(offset.wrapping_sub(low.into()));
        steps.push(Step { opcode: Opcode::Add, base, imm: Imm::Int(0) });
        (self.chain(&steps, Class::Int).expect("a sum takes a step"), Imm::Int(low))
    }

    pub(super) fn static_address(&mut self, address: i64) -> (Reg, Imm) {
        let mut steps = constants::at_address(self.context.data, Opcode::Addi, address);
        let last = steps.pop().expect("an address takes a step");
        (self.chain(&steps, Class::Int).unwrap_or(last.base), last.imm)
    }

    fn reachable_address(&self, base: Operand, offset: i64) -> Option<i64> {
        let Operand::Data(data, bytes) = base else { return None };
        let address = self.context.data.data_address(data, bytes.wrapping_add(offset));
        constants::is_reachable(address).then_some(address)
    }

    /// `gp` or `sp` and an offset, if they reach a constant `base` plus `offset`.
    fn near_anchor(&self, base: Operand, offset: i64) -> Option<(Reg, i32)> {
        match self.values.constant(base)? {
            Operand::Slot(slot, bytes) => {
                let offset = self.frame.offset(slot).wrapping_add(bytes).wrapping_add(offset);
                fits(offset).then_some((Reg::SP, offset as i32))
            }
            base => Some((Reg::GP, self.context.data.near(self.reachable_address(base, offset)?)?)),
        }
    }

    /// If only loads and stores use `dest = index + constant`, leaves as much of the constant as
    /// possible to their offsets.
    pub(super) fn find_cheaper_base(&mut self, dest: ir::Reg, index: Operand, constant: Operand) {
        let Some((least, most)) = self.values.offsets_if_only_base(dest) else { return };
        let all_fit =
            |rest: i32| [least, most].iter().all(|&o| fits(i64::from(o) + i64::from(rest)));
        if let Some(value) = self.values.int(constant) {
            if fits(value) && all_fit(value as i32) {
                self.bases[dest] = Some((self.value(index), value as i32));
            }
            return;
        }
        let near = self.near_anchor(constant, least.into());
        let (anchor, rest) = match near.map(|(anchor, near)| (anchor, near.wrapping_sub(least))) {
            Some((anchor, rest)) if all_fit(rest) => (anchor, rest),
            _ => {
                // The upper part alone is worth it unless one load gives the whole address.
                let constant = self.values.resolve(constant);
                let Some(address) = self.reachable_address(constant, 0) else { return };
                if !self.is_inline(constant)
                    || self.steps(constant).len() == 1
                    || !all_fit(low_part(address))
                {
                    return;
                }
                let (anchor, rest) = self.static_address(address);
                (anchor, rest.value())
            }
        };
        let base = self.function.new_reg(Class::Int);
        let op = self.add(base, index, anchor);
        self.emit(op);
        self.bases[dest] = Some((base, rest));
    }
}
