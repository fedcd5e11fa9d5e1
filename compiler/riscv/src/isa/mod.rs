//! The instruction set: registers, opcodes, and an instruction's bits and text.

mod encode;
mod opcode;
mod print;
mod register;
#[cfg(test)]
mod tests;

pub use encode::{compress, encode};
pub use opcode::{Format, Opcode};
pub use print::print;
pub use register::{Class, Reg, RegSet};
use toyc_ir::{FuncId, Loc};

/// An immediate operand. All but `Int` say what the number stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Imm {
    Int(i32),
    /// The offset of a spill slot.
    Spill(i32),
    /// The upper part of an address in static data.
    High(i32),
    /// The lower part of an address in static data.
    Low(i32),
    /// The instruction with this index in the same function.
    Local(u32),
    Function(FuncId),
}

impl Imm {
    /// The number in the instruction's field. A code address has none until it is placed.
    pub fn value(self) -> i32 {
        match self {
            Imm::Int(value) | Imm::Spill(value) => value,
            Imm::High(address) => high_part(address.into()) as i32,
            Imm::Low(address) => low_part(address.into()),
            Imm::Local(_) | Imm::Function(_) => 0,
        }
    }
}

/// The low twelve bits, sign-extended.
pub fn low_part(value: i64) -> i32 {
    (value << 52 >> 52) as i32
}

/// The number of 4096s that [`low_part`] leaves.
pub fn high_part(value: i64) -> i64 {
    value.wrapping_sub(low_part(value).into()) >> 12
}

/// One machine instruction. The registers that its format lacks are [`Reg::ZERO`].
/// A load or a store has its base in `rs[0]`, and a store its value in `rs[1]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Op {
    pub opcode: Opcode,
    pub rd: Reg,
    pub rs: [Reg; 3],
    pub imm: Imm,
    pub loc: Loc,
}

impl Op {
    pub fn new(opcode: Opcode, rd: Reg, sources: &[Reg], imm: Imm) -> Op {
        let mut rs = [Reg::ZERO; 3];
        rs[..sources.len()].copy_from_slice(sources);
        Op { opcode, rd, rs, imm, loc: Loc::NONE }
    }

    pub fn registers(opcode: Opcode, rd: Reg, sources: &[Reg]) -> Op {
        Op::new(opcode, rd, sources, Imm::Int(0))
    }

    pub fn immediate(opcode: Opcode, rd: Reg, source: Reg, value: i32) -> Op {
        Op::new(opcode, rd, &[source], Imm::Int(value))
    }

    pub fn copy(rd: Reg, source: Reg) -> Op {
        match rd.class() {
            Class::Int => Op::immediate(Opcode::Addi, rd, source, 0),
            Class::Float => Op::registers(Opcode::FsgnjD, rd, &[source, source]),
        }
    }

    /// Loads a whole register.
    pub fn load(rd: Reg, base: Reg, offset: Imm) -> Op {
        let opcode = if rd.class() == Class::Int { Opcode::Ld } else { Opcode::Fld };
        Op::new(opcode, rd, &[base], offset)
    }

    /// Stores a whole register.
    pub fn store(value: Reg, base: Reg, offset: Imm) -> Op {
        let opcode = if value.class() == Class::Int { Opcode::Sd } else { Opcode::Fsd };
        Op::new(opcode, Reg::ZERO, &[base, value], offset)
    }

    pub fn at(self, loc: Loc) -> Op {
        Op { loc, ..self }
    }

    /// The source, if the instruction only copies a register.
    pub fn copied(&self) -> Option<Reg> {
        let is_copy = match self.opcode {
            Opcode::Addi => self.imm == Imm::Int(0),
            Opcode::FsgnjD => self.rs[0] == self.rs[1],
            _ => false,
        };
        is_copy.then_some(self.rs[0])
    }

    /// Whether the immediate is an offset from the address in `rs[0]`.
    pub fn has_offset(&self) -> bool {
        matches!(self.opcode.format(), Format::Load | Format::Store) || self.opcode == Opcode::Addi
    }

    /// Whether the instruction does nothing but set a register that may be allocated.
    pub fn is_removable(&self) -> bool {
        !self.rd.is_reserved()
    }
}
