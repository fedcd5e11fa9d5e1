//! The shortest way to put a constant into a register.

use crate::data::{DATA_END, DataLayout};
use crate::frame::Frame;
use crate::isa::{Imm, Op, Opcode, Reg, high_part, low_part};
use smallvec::{SmallVec, smallvec};
use toyc_ir::immediates::fits;
use toyc_ir::{Operand, Program};

/// One instruction of a chain. The first reads `base`. Each later one reads the result of the
/// one before, and then `base`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Step {
    pub opcode: Opcode,
    pub base: Reg,
    pub imm: Imm,
}

pub type Steps = SmallVec<[Step; 2]>;

impl Step {
    pub fn new(opcode: Opcode, imm: Imm) -> Step {
        Step { opcode, base: Reg::ZERO, imm }
    }

    pub fn op(self, rd: Reg, previous: Option<Reg>) -> Op {
        match previous {
            Some(previous) => Op::new(self.opcode, rd, &[previous, self.base], self.imm),
            None => Op::new(self.opcode, rd, &[self.base], self.imm),
        }
    }
}

/// The instructions of a chain that uses no register but `rd`.
pub fn in_register(rd: Reg, steps: Steps) -> impl Iterator<Item = Op> {
    steps.into_iter().enumerate().map(move |(index, step)| step.op(rd, (index > 0).then_some(rd)))
}

/// Whether an address has a high and a low part. Far outside its array, one may not.
pub fn is_reachable(address: i64) -> bool {
    (-(1 << 30)..DATA_END as i64).contains(&address)
}

/// Whether a constant gets a place in the pool, for a use that runs `weight` times.
pub fn is_worth_pooling(
    program: &Program,
    constant: Operand,
    is_access: bool,
    weight: f64,
) -> bool {
    let is_hot = weight >= 2.0;
    match constant {
        Operand::F32(bits) => bits != 0,
        Operand::F64(bits) => bits != 0,
        Operand::Int(value) if fits(value) => false,
        Operand::Int(value) => integer(value).len() > if is_hot { 1 } else { 3 },
        Operand::Data(data, offset) => {
            let size = program.data[data].size as i64;
            let may_be_unreachable = !(-(1 << 29)..=size).contains(&offset);
            may_be_unreachable || is_hot && !is_access && (size > 64 || offset < 0)
        }
        _ => false,
    }
}

pub fn integer(value: i64) -> Steps {
    let step = |opcode, value: i32| Step::new(opcode, Imm::Int(value));
    let (high, low) = (high_part(value), low_part(value));
    if high == 0 {
        return smallvec![step(Opcode::Addi, low)];
    }
    if i32::try_from(value).is_ok() {
        let mut steps: Steps = smallvec![step(Opcode::Lui, (high << 44 >> 44) as i32)];
        steps.extend((low != 0).then(|| step(Opcode::Addiw, low)));
        return steps;
    }
    if value > 0 && value.wrapping_add(1) & value == 0 {
        return smallvec![step(Opcode::Addi, -1), step(Opcode::Srli, value.leading_zeros() as i32)];
    }
    let zeros = high.trailing_zeros();
    let mut steps = integer(high >> zeros);
    steps.push(step(Opcode::Slli, 12 + zeros as i32));
    steps.extend((low != 0).then(|| step(Opcode::Addi, low)));
    steps
}

/// Applies `opcode`, a load or `addi`, to an address in static data.
pub fn at_address(data: &DataLayout, opcode: Opcode, address: i64) -> Steps {
    if let Some(offset) = data.near(address) {
        return smallvec![Step { opcode, base: Reg::GP, imm: Imm::Int(offset) }];
    }
    let address = address as i32;
    smallvec![Step::new(Opcode::Lui, Imm::High(address)), Step::new(opcode, Imm::Low(address))]
}

/// The sum of `sp` and `offset`.
pub fn in_frame(offset: i64) -> Steps {
    if fits(offset) {
        return smallvec![Step {
            opcode: Opcode::Addi,
            base: Reg::SP,
            imm: Imm::Int(offset as i32)
        }];
    }
    let mut steps = integer(offset);
    steps.push(Step { opcode: Opcode::Add, base: Reg::SP, imm: Imm::Int(0) });
    steps
}

pub fn steps(data: &DataLayout, frame: &Frame, constant: Operand) -> Steps {
    let load = |opcode| data.pooled(constant).map(|address| at_address(data, opcode, address));
    let computed = match constant {
        Operand::Reg(_) => unreachable!("a register is not a constant"),
        Operand::Int(value) if fits(value) => return integer(value),
        Operand::F32(0) => return smallvec![Step::new(Opcode::FmvWX, Imm::Int(0))],
        Operand::F64(0) => return smallvec![Step::new(Opcode::FmvDX, Imm::Int(0))],
        Operand::F32(_) => return load(Opcode::Flw).expect("floats are pooled"),
        Operand::F64(_) => return load(Opcode::Fld).expect("floats are pooled"),
        Operand::Func(id) => return smallvec![Step::new(Opcode::Lla, Imm::Function(id))],
        Operand::Slot(slot, offset) => return in_frame(frame.offset(slot).wrapping_add(offset)),
        Operand::Int(value) => integer(value),
        Operand::Data(id, offset) => match data.data_address(id, offset) {
            address if is_reachable(address) => at_address(data, Opcode::Addi, address),
            _ => return load(Opcode::Ld).expect("unreachable addresses are pooled"),
        },
    };
    load(Opcode::Ld).filter(|loaded| loaded.len() < computed.len()).unwrap_or(computed)
}
