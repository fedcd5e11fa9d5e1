//! Operations on integers. Each method emits all but the last instruction, and returns that one.

use super::Selector;
use crate::isa::{Class, Imm, Op, Opcode, Reg};
use toyc_ir::immediates::fits;
use toyc_ir::{self as ir, Cond, IntOp, Operand, Scalar};

const SHIFT_AND_ADD: [Opcode; 3] = [Opcode::Sh1add, Opcode::Sh2add, Opcode::Sh3add];

impl Selector<'_> {
    pub(super) fn integer(&mut self, dest: ir::Reg, op: IntOp, a: Operand, b: Operand) -> Op {
        let is_constant = |operand| self.values.constant(operand).is_some();
        let swap = op.is_commutative() && is_constant(a) && self.values.int(b).is_none();
        let (a, b) = if swap { (b, a) } else { (a, b) };
        let rd = self.reg(dest);
        if self.values.is_word(dest) {
            return self.word_form(rd, op, a, b);
        }
        if op == IntOp::Add {
            self.find_cheaper_base(dest, a, b);
        }
        if let Some(constant) = self.values.int(b)
            && let Some(last) = self.with_constant(rd, op, a, b, constant)
        {
            return last;
        }
        if self.has_bit_manipulation()
            && let Some(last) = self.with_bit_manipulation(rd, op, a, b)
        {
            return last;
        }
        let opcode = match op {
            IntOp::Add => {
                let b = self.value(b);
                return self.add(rd, a, b);
            }
            IntOp::Mod => return self.modulo(rd, a, b),
            IntOp::Sub => Opcode::Sub,
            IntOp::Mul => Opcode::Mul,
            IntOp::MulHigh => Opcode::Mulh,
            IntOp::MulHighUnsigned => Opcode::Mulhu,
            IntOp::Div => Opcode::Div,
            IntOp::DivUnsigned => Opcode::Divu,
            IntOp::Rem => Opcode::Rem,
            IntOp::RemUnsigned => Opcode::Remu,
            IntOp::And => Opcode::And,
            IntOp::Or => Opcode::Or,
            IntOp::Xor => Opcode::Xor,
            IntOp::Shl => Opcode::Sll,
            IntOp::Shr => Opcode::Srl,
            IntOp::Sar => Opcode::Sra,
            IntOp::Min => Opcode::Min,
            IntOp::Max => Opcode::Max,
        };
        self.binary(opcode, rd, a, b)
    }

    fn binary(&mut self, opcode: Opcode, rd: Reg, a: Operand, b: Operand) -> Op {
        Op::registers(opcode, rd, &[self.value(a), self.value(b)])
    }

    fn immediate(&mut self, opcode: Opcode, rd: Reg, a: Operand, value: i64) -> Op {
        Op::immediate(opcode, rd, self.value(a), value as i32)
    }

    /// Shifts left, and then right with `opcode`.
    fn shift_twice(&mut self, rd: Reg, a: Operand, left: i64, opcode: Opcode, right: i64) -> Op {
        let source = self.value(a);
        Op::immediate(
            opcode,
            rd,
            self.temporary(Opcode::Slli, &[source], left as i32),
            right as i32,
        )
    }

    /// The operand of an extension to `scalar` that defines `operand`.
    fn unextended(&self, operand: Operand, scalar: Scalar) -> Option<Operand> {
        self.absorbable(operand).filter(|inst| inst.op == ir::Op::Extend(scalar)).map(|i| i.args[0])
    }

    /// The operands of an `op` that defines `operand`.
    fn operands_of(&self, operand: Operand, op: IntOp) -> Option<(Operand, Operand)> {
        let inst = self.absorbable(operand).filter(|inst| inst.op == ir::Op::Int(op))?;
        Some((inst.args[0], inst.args[1]))
    }

    /// What `operand` shifts left, and by how much, if one instruction can add it so.
    fn scaled(&self, operand: Operand) -> Option<(Opcode, Operand)> {
        let (inst, block) =
            self.values.definition(operand).filter(|_| self.has_bit_manipulation())?;
        let is_cheap = block == self.block || self.absorbable(operand).is_some();
        if !is_cheap || self.values.is_word(inst.dest?) {
            return None;
        }
        let count = match (inst.op, self.values.int(*inst.args.get(1)?)?) {
            (ir::Op::Int(IntOp::Shl), count @ 1..=3) => count as usize,
            (ir::Op::Int(IntOp::Mul), factor @ (2 | 4 | 8)) => factor.ilog2() as usize,
            _ => return None,
        };
        Some((SHIFT_AND_ADD[count - 1], inst.args[0]))
    }

    pub(super) fn add(&mut self, rd: Reg, a: Operand, b: Reg) -> Op {
        let (opcode, a) = self.scaled(a).unwrap_or((Opcode::Add, a));
        Op::registers(opcode, rd, &[self.value(a), b])
    }

    fn word_form(&mut self, rd: Reg, op: IntOp, a: Operand, b: Operand) -> Op {
        match (op, self.values.int(b)) {
            (IntOp::Add, Some(c)) if fits(c) => self.immediate(Opcode::Addiw, rd, a, c),
            (IntOp::Sub, Some(c @ -2047..=2048)) => self.immediate(Opcode::Addiw, rd, a, -c),
            (IntOp::Shl, Some(count)) => self.immediate(Opcode::Slliw, rd, a, count),
            (IntOp::Mul, Some(c @ 1..0x1_0000_0000)) if c.count_ones() == 1 => {
                self.immediate(Opcode::Slliw, rd, a, c.ilog2().into())
            }
            (IntOp::Add, _) => self.binary(Opcode::Addw, rd, a, b),
            (IntOp::Sub, _) => self.binary(Opcode::Subw, rd, a, b),
            (IntOp::Mul, _) => self.binary(Opcode::Mulw, rd, a, b),
            (IntOp::Div, _) => self.binary(Opcode::Divw, rd, a, b),
            _ => unreachable!("{op:?} has no W form"),
        }
    }

    /// Does without a register for `b`, whose value is `c`, where that is no longer.
    fn with_constant(&mut self, rd: Reg, op: IntOp, a: Operand, b: Operand, c: i64) -> Option<Op> {
        let is_inline = self.is_inline(b);
        let extended = self.has_bit_manipulation();
        let bit = i64::from(c.trailing_zeros());
        let is_one_bit = c.count_ones() == 1;
        Some(match op {
            IntOp::Add if fits(c) => self.immediate(Opcode::Addi, rd, a, c),
            IntOp::Sub if fits(c.wrapping_neg()) => self.immediate(Opcode::Addi, rd, a, -c),
            IntOp::Add if is_inline && fits(c / 2) && fits(c - c / 2) => {
                let source = self.value(a);
                let half = self.temporary(Opcode::Addi, &[source], (c / 2) as i32);
                Op::immediate(Opcode::Addi, rd, half, (c - c / 2) as i32)
            }
            IntOp::And if extended && c == 1 && self.operands_of(a, IntOp::Shr).is_some() => {
                let (value, count) = self.operands_of(a, IntOp::Shr)?;
                match self.values.int(count) {
                    Some(count) => self.immediate(Opcode::Bexti, rd, value, count & 63),
                    None => self.binary(Opcode::Bext, rd, value, count),
                }
            }
            IntOp::And if fits(c) => self.immediate(Opcode::Andi, rd, a, c),
            IntOp::Or if fits(c) => self.immediate(Opcode::Ori, rd, a, c),
            IntOp::Xor if fits(c) => self.immediate(Opcode::Xori, rd, a, c),
            IntOp::And if extended && c == 0xffff => self.extend(rd, Scalar::U16, a),
            IntOp::And if extended && c == 0xffff_ffff => self.extend(rd, Scalar::U32, a),
            IntOp::And if extended && c.count_zeros() == 1 => {
                self.immediate(Opcode::Bclri, rd, a, c.trailing_ones().into())
            }
            IntOp::And if is_inline && c.wrapping_add(1) & c == 0 => {
                let zeros = c.leading_zeros().into();
                self.shift_twice(rd, a, zeros, Opcode::Srli, zeros)
            }
            IntOp::Or if extended && is_one_bit => self.immediate(Opcode::Bseti, rd, a, bit),
            IntOp::Xor if extended && is_one_bit => self.immediate(Opcode::Binvi, rd, a, bit),
            IntOp::Mul if is_one_bit => self.shift(rd, IntOp::Shl, a, bit),
            IntOp::Mul if extended && matches!(c, 3 | 5 | 9) => {
                self.binary(SHIFT_AND_ADD[c.ilog2() as usize - 1], rd, a, a)
            }
            IntOp::DivUnsigned if is_one_bit => self.shift(rd, IntOp::Shr, a, bit),
            IntOp::Mod | IntOp::RemUnsigned if is_one_bit && c > 0 && fits(c - 1) => {
                self.immediate(Opcode::Andi, rd, a, c - 1)
            }
            IntOp::Shl | IntOp::Shr | IntOp::Sar => self.shift(rd, op, a, c & 63),
            _ => return None,
        })
    }

    fn shift(&mut self, rd: Reg, op: IntOp, a: Operand, count: i64) -> Op {
        let is_short = (1..32).contains(&count);
        let unsigned = self.unextended(a, Scalar::U32).filter(|_| is_short);
        let signed = self.unextended(a, Scalar::I32).filter(|_| is_short);
        match (op, unsigned, signed) {
            (IntOp::Shl, Some(word), _) if self.has_bit_manipulation() => {
                self.immediate(Opcode::SlliUw, rd, word, count)
            }
            (IntOp::Shl, Some(word), _) => self.shift_twice(rd, word, 32, Opcode::Srli, 32 - count),
            (IntOp::Shl, ..) => self.immediate(Opcode::Slli, rd, a, count),
            (_, Some(word), _) => self.immediate(Opcode::Srliw, rd, word, count),
            (IntOp::Sar, _, Some(word)) => self.immediate(Opcode::Sraiw, rd, word, count),
            (IntOp::Sar, ..) => self.immediate(Opcode::Srai, rd, a, count),
            _ => self.immediate(Opcode::Srli, rd, a, count),
        }
    }

    fn with_bit_manipulation(&mut self, rd: Reg, op: IntOp, a: Operand, b: Operand) -> Option<Op> {
        let with_second = |operand, op, constant| {
            let (first, second) = self.operands_of(operand, op)?;
            (self.values.int(second) == Some(constant)).then_some(first)
        };
        let inverted = |operand| with_second(operand, IntOp::Xor, -1);
        let bit_number = |operand| {
            let (one, count) = self.operands_of(operand, IntOp::Shl)?;
            (self.values.int(one) == Some(1)).then_some(count)
        };
        let pattern = |a: Operand, b: Operand| {
            let (opcode, second) = match op {
                IntOp::Add => {
                    let word = || self.unextended(b, Scalar::U32).map(|word| (Opcode::AddUw, word));
                    let (opcode, first) = self.scaled(b).or_else(word)?;
                    return Some((opcode, first, a));
                }
                IntOp::And => {
                    let mask = inverted(b)?;
                    bit_number(mask).map_or((Opcode::Andn, mask), |bit| (Opcode::Bclr, bit))
                }
                IntOp::Or => (bit_number(b).map(|bit| (Opcode::Bset, bit)))
                    .or_else(|| Some((Opcode::Orn, inverted(b)?)))?,
                IntOp::Xor => (bit_number(b).map(|bit| (Opcode::Binv, bit)))
                    .or_else(|| Some((Opcode::Xnor, inverted(b)?)))?,
                IntOp::Shl if self.values.int(a) == Some(1) => {
                    return Some((Opcode::Bset, Operand::Int(0), b));
                }
                _ => return None,
            };
            Some((opcode, a, second))
        };
        let (opcode, a, b) =
            pattern(a, b).or_else(|| pattern(b, a).filter(|_| op.is_commutative()))?;
        Some(self.binary(opcode, rd, a, b))
    }

    fn modulo(&mut self, rd: Reg, a: Operand, b: Operand) -> Op {
        let is_natural = |operand| self.values.is_within(operand, (0, i64::MAX));
        if is_natural(a) {
            return self.binary(Opcode::Rem, rd, a, b);
        }
        let opcode = if is_natural(b) { Opcode::Wrap } else { Opcode::WrapSigned };
        let sources = [self.value(a), self.value(b)];
        let remainder = self.temporary(Opcode::Rem, &sources, 0);
        match self.values.int(b) {
            Some(c @ -2047..=2047) => Op::immediate(Opcode::Wrap, rd, remainder, c.abs() as i32),
            _ => Op::registers(opcode, rd, &[remainder, sources[1]]),
        }
    }

    pub(super) fn magnitude(&mut self, rd: Reg, a: Operand) -> Op {
        Op::registers(Opcode::Magnitude, rd, &[self.value(a)])
    }

    pub(super) fn extend(&mut self, rd: Reg, scalar: Scalar, a: Operand) -> Op {
        let opcode = match scalar {
            Scalar::I32 => return self.immediate(Opcode::Addiw, rd, a, 0),
            Scalar::U8 => return self.immediate(Opcode::Andi, rd, a, 0xff),
            Scalar::I8 => Opcode::SextB,
            Scalar::I16 => Opcode::SextH,
            Scalar::U16 => Opcode::ZextH,
            Scalar::U32 => Opcode::AddUw,
            _ => return Op::copy(rd, self.value(a)),
        };
        if self.has_bit_manipulation() {
            return Op::registers(opcode, rd, &[self.value(a)]);
        }
        let unused = 64 - 8 * i64::from(scalar.bytes());
        let right = if scalar.bounds().0 < 0 { Opcode::Srai } else { Opcode::Srli };
        let shifted = self.operands_of(a, IntOp::Shl).and_then(|(value, count)| {
            Some((value, self.values.int(count).filter(|count| (0..64 - unused).contains(count))?))
        });
        let (value, count) = shifted.unwrap_or((a, 0));
        self.shift_twice(rd, value, unused + count, right, unused)
    }

    /// Puts any constant second, and makes it zero if a neighbouring condition allows.
    pub(super) fn normalize(&self, cond: Cond, a: Operand, b: Operand) -> (Cond, Operand, Operand) {
        let (cond, a, b) =
            if self.values.int(a).is_some() { (cond.swapped(), b, a) } else { (cond, a, b) };
        let cond = match (cond, self.values.int(b)) {
            (Cond::Lt, Some(1)) => Cond::Le,
            (Cond::Ge, Some(1)) => Cond::Gt,
            (Cond::Le, Some(-1)) => Cond::Lt,
            (Cond::Gt, Some(-1)) => Cond::Ge,
            (Cond::Ltu, Some(1)) | (Cond::Leu, Some(0)) => Cond::Eq,
            (Cond::Geu, Some(1)) | (Cond::Gtu, Some(0)) => Cond::Ne,
            (Cond::Eq | Cond::Ne, Some(1)) if self.values.is_within(a, (0, 1)) => cond.negated(),
            _ => return (cond, a, b),
        };
        (cond, a, Operand::Int(0))
    }

    pub(super) fn compare(&mut self, rd: Reg, cond: Cond, a: Operand, b: Operand) -> Op {
        let (cond, a, b) = self.normalize(cond, a, b);
        let (less, less_immediate) = match cond.is_unsigned() {
            true => (Opcode::Sltu, Opcode::Sltiu),
            false => (Opcode::Slt, Opcode::Slti),
        };
        match (cond, self.values.int(b)) {
            (Cond::Eq | Cond::Ne, constant) => {
                let a = self.value(a);
                let difference = match constant {
                    Some(0) => a,
                    Some(c) if fits(c) => self.temporary(Opcode::Xori, &[a], c as i32),
                    _ => {
                        let b = self.value(b);
                        self.temporary(Opcode::Xor, &[a, b], 0)
                    }
                };
                match cond {
                    Cond::Eq => Op::immediate(Opcode::Sltiu, rd, difference, 1),
                    _ => Op::registers(Opcode::Sltu, rd, &[Reg::ZERO, difference]),
                }
            }
            (Cond::Lt | Cond::Ltu, Some(c)) if fits(c) => self.immediate(less_immediate, rd, a, c),
            (Cond::Le | Cond::Leu, Some(c @ (-2048..=-2 | 0..=2046))) => {
                self.immediate(less_immediate, rd, a, c + 1)
            }
            (Cond::Lt | Cond::Ltu, _) => self.binary(less, rd, a, b),
            (Cond::Gt | Cond::Gtu, _) => self.binary(less, rd, b, a),
            _ => {
                let opposite = self.function.new_reg(Class::Int);
                let op = self.compare(opposite, cond.negated(), a, b);
                self.emit(op);
                Op::new(Opcode::Xori, rd, &[opposite], Imm::Int(1))
            }
        }
    }
}
