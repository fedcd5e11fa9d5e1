//! The meaning of the pure operations, shared by constant folding and the interpreter.
//!
//! A value is 64 bits. An `F32` lies in the low half, and the high half is zero.

use crate::{FloatCond, FloatOp, IntOp, Op, Operand, Rounding, Scalar, Type};

pub fn int(op: IntOp, a: i64, b: i64) -> i64 {
    let (ua, ub) = (a as u64, b as u64);
    match op {
        IntOp::Add => a.wrapping_add(b),
        IntOp::Sub => a.wrapping_sub(b),
        IntOp::Mul => a.wrapping_mul(b),
        IntOp::MulHigh => ((i128::from(a) * i128::from(b)) >> 64) as i64,
        IntOp::MulHighUnsigned => ((u128::from(ua) * u128::from(ub)) >> 64) as i64,
        IntOp::Div | IntOp::DivUnsigned if b == 0 => -1,
        IntOp::Rem | IntOp::RemUnsigned | IntOp::Mod if b == 0 => a,
        IntOp::Div => a.wrapping_div(b),
        IntOp::DivUnsigned => (ua / ub) as i64,
        IntOp::Rem => a.wrapping_rem(b),
        IntOp::RemUnsigned => (ua % ub) as i64,
        IntOp::Mod => a.wrapping_rem_euclid(b),
        IntOp::And => a & b,
        IntOp::Or => a | b,
        IntOp::Xor => a ^ b,
        IntOp::Shl => a.wrapping_shl(b as u32),
        IntOp::Shr => ua.wrapping_shr(b as u32) as i64,
        IntOp::Sar => a.wrapping_shr(b as u32),
        IntOp::Min => a.min(b),
        IntOp::Max => a.max(b),
    }
}

/// The value that a load of `scalar` gives after a store of `value`.
pub fn extend(scalar: Scalar, value: i64) -> i64 {
    match scalar {
        Scalar::I8 => i64::from(value as i8),
        Scalar::U8 => i64::from(value as u8),
        Scalar::I16 => i64::from(value as i16),
        Scalar::U16 => i64::from(value as u16),
        Scalar::I32 => i64::from(value as i32),
        Scalar::U32 | Scalar::F32 => i64::from(value as u32),
        Scalar::I64 | Scalar::F64 => value,
    }
}

macro_rules! float_arithmetic {
    ($name:ident, $float:ty, $bits:ty, $canonical_nan:literal) => {
        fn $name(op: FloatOp, args: &[u64]) -> u64 {
            let arg = |index: usize| <$float>::from_bits(args[index] as $bits);
            let result = match op {
                // These two touch only the sign, even of a NaN.
                FloatOp::Neg => return (-arg(0)).to_bits().into(),
                FloatOp::Abs => return arg(0).abs().to_bits().into(),
                FloatOp::Sqrt => arg(0).sqrt(),
                FloatOp::Add => arg(0) + arg(1),
                FloatOp::Sub => arg(0) - arg(1),
                FloatOp::Mul => arg(0) * arg(1),
                FloatOp::Div => arg(0) / arg(1),
                FloatOp::Min | FloatOp::Max if arg(0).is_nan() => arg(1),
                FloatOp::Min | FloatOp::Max if arg(1).is_nan() => arg(0),
                FloatOp::Min => std::cmp::min_by(arg(0), arg(1), <$float>::total_cmp),
                FloatOp::Max => std::cmp::max_by(arg(0), arg(1), <$float>::total_cmp),
                FloatOp::MulAdd => arg(0).mul_add(arg(1), arg(2)),
                FloatOp::MulSub => arg(0).mul_add(arg(1), -arg(2)),
                FloatOp::NegMulSub => (-arg(0)).mul_add(arg(1), arg(2)),
                FloatOp::NegMulAdd => (-arg(0)).mul_add(arg(1), -arg(2)),
            };
            if result.is_nan() { $canonical_nan } else { result.to_bits().into() }
        }
    };
}
float_arithmetic!(single, f32, u32, 0x7fc0_0000);
float_arithmetic!(double, f64, u64, 0x7ff8_0000_0000_0000);

fn widened(ty: Type, bits: u64) -> f64 {
    if ty == Type::F32 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) }
}

fn rounded_to(ty: Type, value: f64) -> u64 {
    match ty {
        Type::F32 if value.is_nan() => 0x7fc0_0000,
        Type::F32 => (value as f32).to_bits().into(),
        _ if value.is_nan() => 0x7ff8_0000_0000_0000,
        _ => value.to_bits(),
    }
}

fn float_to_int(rounding: Rounding, value: f64) -> i64 {
    let whole = match rounding {
        _ if value.is_nan() => return i64::MAX,
        Rounding::TowardZero => value.trunc(),
        Rounding::Down => value.floor(),
        Rounding::Up => value.ceil(),
        Rounding::NearestEven => value.round_ties_even(),
        Rounding::NearestAway => value.round(),
    };
    whole as i64
}

/// The result of a pure operation or a copy.
pub fn pure(op: Op, args: &[u64]) -> Option<u64> {
    let signed = |index: usize| args[index] as i64;
    Some(match op {
        Op::Copy | Op::Const => args[0],
        Op::Int(op) => int(op, signed(0), signed(1)) as u64,
        Op::Abs => signed(0).unsigned_abs(),
        Op::Extend(scalar) => extend(scalar, signed(0)) as u64,
        Op::Compare(cond) => cond.holds(signed(0), signed(1)).into(),
        Op::Float(op, Type::F32) => single(op, args),
        Op::Float(op, _) => double(op, args),
        Op::FloatCompare(cond, ty) => {
            let (a, b) = (widened(ty, args[0]), widened(ty, args[1]));
            u64::from(match cond {
                FloatCond::Eq => a == b,
                FloatCond::Lt => a < b,
                FloatCond::Le => a <= b,
            })
        }
        Op::IntToFloat(Type::F32) => (signed(0) as f32).to_bits().into(),
        Op::IntToFloat(_) => (signed(0) as f64).to_bits(),
        Op::FloatToInt(rounding, ty) => float_to_int(rounding, widened(ty, args[0])) as u64,
        Op::FloatResize(Type::F32) => rounded_to(Type::F32, widened(Type::F64, args[0])),
        Op::FloatResize(_) => rounded_to(Type::F64, widened(Type::F32, args[0])),
        Op::FloatToBits(Type::F32) => extend(Scalar::I32, signed(0)) as u64,
        Op::BitsToFloat(Type::F32) => extend(Scalar::U32, signed(0)) as u64,
        Op::FloatToBits(_) | Op::BitsToFloat(_) => args[0],
        _ => return None,
    })
}

/// The bits of a constant number.
pub fn bits_of(operand: Operand) -> Option<u64> {
    match operand {
        Operand::Int(value) => Some(value as u64),
        Operand::F32(bits) => Some(bits.into()),
        Operand::F64(bits) => Some(bits),
        _ => None,
    }
}

/// The constant of type `ty` that has these bits.
pub fn constant(ty: Type, bits: u64) -> Operand {
    match ty {
        Type::F32 => Operand::F32(bits as u32),
        Type::F64 => Operand::F64(bits),
        Type::Int | Type::Guard => Operand::Int(bits as i64),
    }
}

/// The result of a pure operation, if constant operands decide it.
pub fn fold(op: Op, args: &[Operand]) -> Option<Operand> {
    match (op, args) {
        (Op::Const, &[value]) => Some(value),
        (Op::Int(IntOp::Add), &[base, Operand::Int(bytes)] | &[Operand::Int(bytes), base]) => {
            base.offset_by(bytes)
        }
        _ if op.is_pure() => {
            let mut bits = [0; 3];
            for (bits, &arg) in bits.iter_mut().zip(args) {
                *bits = bits_of(arg)?;
            }
            Some(constant(op.result_type()?, pure(op, &bits)?))
        }
        _ => None,
    }
}
