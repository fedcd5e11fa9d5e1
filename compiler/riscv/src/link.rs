//! Gives every instruction its address.
//!
//! Branches and calls start in their shortest form, and each grows until it reaches its target.

use crate::allocate::SCRATCH;
use crate::emit::Code;
use crate::isa::{Format, Imm, Op, Opcode, Reg, compress, high_part, low_part};
use smallvec::{SmallVec, smallvec};
use toyc_ir::{FuncId, SecondaryMap};

/// A machine instruction whose fields are all known.
#[derive(Clone, Copy)]
pub struct Instruction {
    pub op: Op,
    pub address: u32,
    /// The 16 bits of its compressed form, if it takes that.
    pub compressed: Option<u16>,
    /// The code address that its immediate stands for.
    pub target: Option<u32>,
}

/// One function, or `_start`.
pub struct Unit {
    pub id: Option<FuncId>,
    pub code: Code,
    /// The address of each of the code's instructions, and of its end.
    pub addresses: Vec<u32>,
    forms: Vec<Form>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Form {
    Compressed,
    Plain,
    /// The opposite branch, over a jump.
    OverJump,
    /// With `auipc`.
    Far,
}

impl Unit {
    pub fn new(id: Option<FuncId>, code: Code) -> Unit {
        let shortest = |op: &Op| match op.opcode {
            Opcode::Lla => Form::Far,
            _ if compress(&with_offset(op, 0)).is_some() => Form::Compressed,
            _ => Form::Plain,
        };
        Unit { id, forms: code.ops.iter().map(shortest).collect(), addresses: Vec::new(), code }
    }

    pub fn start(&self) -> u32 {
        self.addresses[0]
    }

    pub fn end(&self) -> u32 {
        self.addresses[self.addresses.len() - 1]
    }

    fn target(&self, op: &Op, entries: &Entries) -> Option<u32> {
        match op.imm {
            Imm::Local(index) => Some(self.addresses[index as usize]),
            Imm::Function(id) => Some(entries[id]),
            _ => None,
        }
    }

    /// Returns whether any instruction grew.
    fn grow(&mut self, entries: &Entries) -> bool {
        let mut grew = false;
        for (index, op) in self.code.ops.iter().enumerate() {
            let Some(target) = self.target(op, entries) else { continue };
            let offset = i64::from(target) - i64::from(self.addresses[index]);
            let within = |reach: i64| (-reach..reach).contains(&offset);
            let is_branch = op.opcode.format() == Format::Branch;
            let needed = match is_branch {
                _ if within(if is_branch { 256 } else { 2048 }) => Form::Compressed,
                _ if within(if is_branch { 4096 } else { 1 << 20 }) => Form::Plain,
                true if within((1 << 20) - 4) => Form::OverJump,
                _ => Form::Far,
            };
            grew |= needed > self.forms[index];
            self.forms[index] = needed.max(self.forms[index]);
        }
        grew
    }

    /// The machine instructions for the code's instruction number `index`.
    pub fn expand(&self, index: usize, entries: &Entries) -> SmallVec<[Instruction; 2]> {
        let (op, form, address) = (self.code.ops[index], self.forms[index], self.addresses[index]);
        let finished = |op: Op, address, target, may_compress: bool| Instruction {
            op,
            address,
            target,
            compressed: compress(&op).filter(|_| may_compress),
        };
        let Some(target) = self.target(&op, entries) else {
            return smallvec![finished(op, address, None, true)];
        };
        let offset = |from: u32| target.wrapping_sub(from) as i32;
        if form <= Form::Plain {
            let op = with_offset(&op, offset(address));
            return smallvec![finished(op, address, Some(target), form == Form::Compressed)];
        }
        let mut parts = SmallVec::new();
        let mut here = address;
        if op.opcode.format() == Format::Branch {
            let end = self.addresses[index + 1];
            let skip =
                Op { opcode: op.opcode.negated(), imm: Imm::Int((end - address) as i32), ..op };
            parts.push(finished(skip, address, Some(end), true));
            here += skip_size(&op);
        }
        let mut add = |opcode, rd, sources: &[Reg], imm: i32, address| {
            let op = Op::new(opcode, rd, sources, Imm::Int(imm)).at(op.loc);
            parts.push(finished(op, address, Some(target), false));
        };
        if form == Form::OverJump {
            add(Opcode::Jal, Reg::ZERO, &[], offset(here), here);
        } else {
            let (base, offset) =
                (if op.rd == Reg::ZERO { SCRATCH } else { op.rd }, offset(here).into());
            add(Opcode::Auipc, base, &[], high_part(offset) as i32, here);
            let last = if op.opcode == Opcode::Lla { Opcode::Addi } else { Opcode::Jalr };
            add(last, op.rd, &[base], low_part(offset), here + 4);
        }
        parts
    }

    pub fn instructions<'a>(
        &'a self,
        entries: &'a Entries,
    ) -> impl Iterator<Item = Instruction> + 'a {
        (0..self.code.ops.len()).flat_map(|index| self.expand(index, entries))
    }
}

/// The instruction with a distance in place of any code address.
fn with_offset(op: &Op, offset: i32) -> Op {
    match op.imm {
        Imm::Local(_) | Imm::Function(_) => Op { imm: Imm::Int(offset), ..*op },
        _ => *op,
    }
}

/// The size of the branch that skips a jump, which is none if `op` is not a branch.
fn skip_size(op: &Op) -> u32 {
    match op.opcode.format() {
        Format::Branch if compress(&with_offset(op, 0)).is_some() => 2,
        Format::Branch => 4,
        _ => 0,
    }
}

/// The address of each function.
pub type Entries = SecondaryMap<FuncId, u32>;

/// Lays the units out from `start` on.
pub fn link(units: &mut [Unit], start: u32) -> Entries {
    let mut entries = Entries::new();
    loop {
        let mut address = start;
        for unit in units.iter_mut() {
            unit.id.inspect(|&id| entries[id] = address);
            unit.addresses.clear();
            for (op, form) in unit.code.ops.iter().zip(&unit.forms) {
                unit.addresses.push(address);
                address += match form {
                    Form::Compressed => 2,
                    Form::Plain => 4,
                    Form::OverJump => skip_size(op) + 4,
                    Form::Far => skip_size(op) + 8,
                };
            }
            unit.addresses.push(address);
        }
        if !units.iter_mut().fold(false, |grew, unit| unit.grow(&entries) | grew) {
            return entries;
        }
    }
}
