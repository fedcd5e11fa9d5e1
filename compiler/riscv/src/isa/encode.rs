//! The bits of an instruction, in 32 bits and, where the C extension has a form for it, in 16.

use super::{Format, Imm, Op, Opcode, Reg, RegSet};

/// Gathers ranges of bits of `value`, each given as (highest, lowest), first range highest.
fn gather(value: i32, ranges: &[(u32, u32)]) -> u32 {
    ranges.iter().fold(0, |bits, &(high, low)| {
        let width = high - low + 1;
        bits << width | (value as u32 >> low) & ((1 << width) - 1)
    })
}

/// The 32-bit form.
pub fn encode(op: &Op) -> u32 {
    let imm = op.imm.value();
    let registers = op.rd.number() << 7
        | op.rs[0].number() << 15
        | op.rs[1].number() << 20
        | op.rs[2].number() << 27;
    let reaches =
        |bits: u32| assert!(matches!(imm >> (bits - 1), 0 | -1), "{op:?} is out of range");
    let immediate = match op.opcode.format() {
        Format::Unary | Format::Binary | Format::Ternary | Format::Bare => 0,
        Format::Rounded => (imm as u32) << 12,
        Format::Upper => (imm as u32) << 12,
        Format::Immediate | Format::Load | Format::JumpRegister => {
            reaches(12);
            (imm as u32) << 20
        }
        Format::Store => {
            reaches(12);
            gather(imm, &[(11, 5)]) << 25 | gather(imm, &[(4, 0)]) << 7
        }
        Format::Branch => {
            reaches(13);
            gather(imm, &[(12, 12), (10, 5)]) << 25 | gather(imm, &[(4, 1), (11, 11)]) << 7
        }
        Format::Jump => {
            reaches(21);
            gather(imm, &[(20, 20), (10, 1), (11, 11), (19, 12)]) << 12
        }
        Format::Idiom => unreachable!("{op:?} was not expanded"),
    };
    op.opcode.bits() | registers | immediate
}

/// The 16-bit form, chosen as GNU `as` chooses it.
pub fn compress(op: &Op) -> Option<u16> {
    let (Imm::Int(imm) | Imm::Spill(imm)) = op.imm else { return None };
    let bits = match op.opcode.format() {
        Format::Load => memory(op.opcode, op.rd, op.rs[0], imm),
        Format::Store => memory(op.opcode, op.rs[1], op.rs[0], imm),
        Format::Immediate | Format::Upper => with_immediate(op.opcode, op.rd, op.rs[0], imm),
        Format::Binary => with_registers(op.opcode, op.rd, op.rs[0], op.rs[1]),
        _ => transfer(op, imm),
    };
    bits.map(|bits| bits as u16)
}

/// The three-bit number of a register.
fn short(reg: Reg) -> Option<u32> {
    RegSet::COMPRESSIBLE.contains(reg).then(|| reg.number() - 8)
}

fn memory(opcode: Opcode, value: Reg, base: Reg, offset: i32) -> Option<u32> {
    let (function, size) = match opcode {
        Opcode::Fld => (1, 8),
        Opcode::Lw => (2, 4),
        Opcode::Ld => (3, 8),
        Opcode::Fsd => (5, 8),
        Opcode::Sw => (6, 4),
        Opcode::Sd => (7, 8),
        _ => return None,
    };
    let slots = if base == Reg::SP { 64 } else { 32 };
    if offset % size != 0 || !(0..slots * size).contains(&offset) {
        return None;
    }
    let field = |word: &[(u32, u32)], double| gather(offset, if size == 4 { word } else { double });
    let fields = if base != Reg::SP {
        let low = field(&[(2, 2), (6, 6)], &[(7, 6)]);
        gather(offset, &[(5, 3)]) << 10 | short(base)? << 7 | low << 5 | short(value)? << 2
    } else if opcode.format() == Format::Store {
        field(&[(5, 2), (7, 6)], &[(5, 3), (8, 6)]) << 7 | value.number() << 2 | 2
    } else if value != Reg::ZERO {
        let low = field(&[(4, 2), (7, 6)], &[(4, 3), (8, 6)]);
        gather(offset, &[(5, 5)]) << 12 | value.number() << 7 | low << 2 | 2
    } else {
        return None;
    };
    Some(function << 13 | fields)
}

fn with_immediate(opcode: Opcode, rd: Reg, rs: Reg, imm: i32) -> Option<u32> {
    let six_bits = gather(imm, &[(5, 5)]) << 12 | gather(imm, &[(4, 0)]) << 2;
    let any = rd.number() << 7 | six_bits;
    let (small, in_place) = ((-32..32).contains(&imm), rd == rs);
    Some(match opcode {
        _ if rd == Reg::ZERO => return None,
        Opcode::Addi if rs == Reg::ZERO && small => 0x4001 | any,
        Opcode::Addi if imm == 0 => 0x8002 | rd.number() << 7 | rs.number() << 2,
        Opcode::Addi if in_place && small => 0x0001 | any,
        Opcode::Addi
            if in_place && rd == Reg::SP && imm % 16 == 0 && (-512..512).contains(&imm) =>
        {
            let low = gather(imm, &[(4, 4), (6, 6), (8, 7), (5, 5)]);
            0x6101 | gather(imm, &[(9, 9)]) << 12 | low << 2
        }
        Opcode::Addi if rs == Reg::SP && imm % 4 == 0 && (4..1024).contains(&imm) => {
            gather(imm, &[(5, 4), (9, 6), (2, 2), (3, 3)]) << 5 | short(rd)? << 2
        }
        Opcode::Addiw if in_place && small => 0x2001 | any,
        Opcode::Lui if rd != Reg::SP && small && imm != 0 => 0x6001 | any,
        Opcode::Slli if in_place && imm != 0 => 0x0002 | any,
        Opcode::Srli if in_place && imm != 0 => 0x8001 | short(rd)? << 7 | six_bits,
        Opcode::Srai if in_place && imm != 0 => 0x8401 | short(rd)? << 7 | six_bits,
        Opcode::Andi if in_place && small => 0x8801 | short(rd)? << 7 | six_bits,
        _ => return None,
    })
}

fn with_registers(opcode: Opcode, rd: Reg, a: Reg, b: Reg) -> Option<u32> {
    let commutes = !matches!(opcode, Opcode::Sub | Opcode::Subw);
    if opcode == Opcode::Add && a == Reg::ZERO && b != Reg::ZERO && rd != Reg::ZERO {
        return Some(0x8002 | rd.number() << 7 | b.number() << 2);
    }
    let other = if rd == a { b } else { (commutes && rd == b).then_some(a)? };
    let bits = match opcode {
        Opcode::Add if rd != Reg::ZERO && other != Reg::ZERO => {
            return Some(0x9002 | rd.number() << 7 | other.number() << 2);
        }
        Opcode::Sub => 0x8c01,
        Opcode::Xor => 0x8c21,
        Opcode::Or => 0x8c41,
        Opcode::And => 0x8c61,
        Opcode::Subw => 0x9c01,
        Opcode::Addw => 0x9c21,
        _ => return None,
    };
    Some(bits | short(rd)? << 7 | short(other)? << 2)
}

fn transfer(op: &Op, offset: i32) -> Option<u32> {
    Some(match op.opcode {
        Opcode::Beq | Opcode::Bne if op.rs[1] == Reg::ZERO && (-256..256).contains(&offset) => {
            let bits = if op.opcode == Opcode::Beq { 0xc001 } else { 0xe001 };
            let high = gather(offset, &[(8, 8), (4, 3)]);
            let low = gather(offset, &[(7, 6), (2, 1), (5, 5)]);
            bits | high << 10 | short(op.rs[0])? << 7 | low << 2
        }
        Opcode::Jal if op.rd == Reg::ZERO && (-2048..2048).contains(&offset) => {
            let order = [(11, 11), (4, 4), (9, 8), (10, 10), (6, 6), (7, 7), (3, 1), (5, 5)];
            0xa001 | gather(offset, &order) << 2
        }
        Opcode::Jalr if offset == 0 && op.rs[0] != Reg::ZERO => match op.rd {
            Reg::ZERO => 0x8002 | op.rs[0].number() << 7,
            Reg::RA => 0x9002 | op.rs[0].number() << 7,
            _ => return None,
        },
        Opcode::Unimp => 0,
        _ => return None,
    })
}
