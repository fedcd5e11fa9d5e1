//! The algebraic rules. Each is exact in 64-bit wrapping or IEEE arithmetic; those that need to
//! know a value's range are in [`super::narrow`]. Exact includes the bits of a NaN, which `UNSPEC`
//! shows: widening a single and narrowing it again changes those, so it has no rule.
//!
//! Operands arrive in canonical order, with a constant second.

use super::simplify::Simplifier;
use toyc_ir::Operand::{F32, F64, Int};
use toyc_ir::ssa::Definitions;
use toyc_ir::{Cond, FloatCond, FloatOp, IntOp, Op, Operand, Scalar, Type};

/// Whether the first two operands may change places.
pub fn is_commutative(op: Op) -> bool {
    use FloatOp::*;
    match op {
        Op::Int(op) => op.is_commutative(),
        Op::Float(op, _) => matches!(op, Add | Mul | MulAdd | MulSub | NegMulSub | NegMulAdd),
        Op::FloatCompare(cond, _) => cond == FloatCond::Eq,
        _ => false,
    }
}

/// A simpler way to get the result of a pure operation.
pub fn apply(s: &mut Simplifier, op: Op, args: &[Operand]) -> Option<Operand> {
    let inner = s.definitions.of(args[0]);
    Some(match (op, inner) {
        (Op::Int(op), _) => return integer(s, op, args[0], args[1]),
        (Op::Float(op, ty), _) => return float(s, op, ty, args),
        (Op::Abs, Some((Op::Abs, ..))) => args[0],
        (Op::Extend(scalar), _) => return extension(s, scalar, args[0]),
        (Op::BitsToFloat(to), Some((Op::FloatToBits(from), x, _))) if to == from => x,
        (Op::FloatToBits(Type::F64), Some((Op::BitsToFloat(Type::F64), x, _))) => x,
        (Op::FloatCompare(FloatCond::Lt, ty), _)
            if args[1] == Operand::zero(ty) && has_plus_sign(&s.definitions, args[0], 8) =>
        {
            Int(0)
        }
        (Op::Compare(cond), _) => match test(s, cond, args[0], args[1]) {
            Test::Always(holds) => Int(holds.into()),
            Test::Depends(Cond::Ne, x, Int(0)) if is_boolean(&s.definitions, x) => x,
            Test::Depends(new, a, b) if (new, a, b) == (cond, args[0], args[1]) => return None,
            Test::Depends(cond, a, b) => s.compute(Op::Compare(cond), &[a, b]),
        },
        _ => return None,
    })
}

fn integer(s: &mut Simplifier, op: IntOp, a: Operand, b: Operand) -> Option<Operand> {
    use IntOp::*;
    let parts = |value: Operand| match s.definitions.of(value) {
        Some((Op::Int(op), x, y)) => Some((op, x, y)),
        _ => None,
    };
    let (left, right) = (parts(a), parts(b));
    let (op, a, b) = match (op, left, b) {
        // Identities.
        (Add | Sub | Or | Xor | Shl | Shr | Sar, _, Int(0)) => return Some(a),
        (Mul | Div | DivUnsigned, _, Int(1)) | (And, _, Int(-1)) => return Some(a),
        (Mul | MulHigh | And, _, Int(0)) | (Or, _, Int(-1)) => return Some(b),
        (Rem | Mod, _, Int(1 | -1)) => return Some(Int(0)),
        (And | Or | Min | Max, ..) if a == b => return Some(a),
        (Sub | Xor, ..) if a == b => return Some(Int(0)),

        // Cheaper spellings, which also need no register for the constant.
        (Sub, _, Int(c)) => (Add, a, Int(c.wrapping_neg())),
        (Mul | Div, _, Int(-1)) => (Sub, Int(0), a),
        (Mul, Some((Mul, x, Int(c))), Int(d)) => (Mul, x, Int(c.wrapping_mul(d))),
        (Mul, Some((Shl, x, Int(c))), Int(d)) => (Mul, x, Int(d.wrapping_shl(c as u32))),
        (Mul, _, Int(c)) if c.count_ones() == 1 => (Shl, a, Int(c.trailing_zeros().into())),
        (DivUnsigned, _, Int(c)) if c.count_ones() == 1 => (Shr, a, Int(c.trailing_zeros().into())),
        (Mod | RemUnsigned, _, Int(c @ 1..)) if c.count_ones() == 1 => (And, a, Int(c - 1)),

        // Two constants become one.
        (Add, Some((Add, x, Int(c))), Int(d)) => (Add, x, Int(c.wrapping_add(d))),
        (Add, Some((Sub, Int(c), x)), Int(d)) => (Sub, Int(c.wrapping_add(d)), x),
        (And, Some((And, x, Int(c))), Int(d)) => (And, x, Int(c & d)),
        (Or, Some((Or, x, Int(c))), Int(d)) => (Or, x, Int(c | d)),
        (Xor, Some((Xor, x, Int(c))), Int(d)) => (Xor, x, Int(c ^ d)),
        (Shl, Some((Mul, x, Int(c))), Int(d)) => (Mul, x, Int(c.wrapping_shl(d as u32))),
        (Shl | Shr | Sar, Some((same, x, Int(c @ 0..64))), Int(d @ 0..64))
            if same == op && c + d < 64 =>
        {
            (op, x, Int(c + d))
        }
        (Div, Some((Div, x, Int(c @ 1..))), Int(d @ 1..)) => (Div, x, Int(c.checked_mul(d)?)),

        // Terms that cancel.
        (Sub, Some((Add, x, y)), _) if x == b => return Some(y),
        (Sub, Some((Add, x, y)), _) if y == b => return Some(x),
        (Add, Some((Sub, x, y)), _) if y == b => return Some(x),
        (Add, Some((Sub, Int(0), x)), _) => (Sub, b, x),
        _ => match (op, right) {
            (Add, Some((Sub, x, y))) if y == a => return Some(x),
            (Add, Some((Sub, Int(0), y))) => (Sub, a, y),
            (Sub, Some((Sub, Int(0), y))) => (Add, a, y),
            (Sub, Some((Add, x, y))) if x == a => (Sub, Int(0), y),
            _ => return bitwise(s, op, a, b),
        },
    };
    Some(s.compute(Op::Int(op), &[a, b]))
}

fn bitwise(s: &mut Simplifier, op: IntOp, a: Operand, b: Operand) -> Option<Operand> {
    Some(match (op, s.definitions.of(a)?, b) {
        (IntOp::Xor, (Op::Compare(cond), x, y), Int(1)) => {
            s.compute(Op::Compare(cond.negated()), &[x, y])
        }
        (IntOp::And, (Op::Extend(scalar), x, _), Int(mask @ 0..))
            if mask >> (scalar.bytes() * 8) == 0 =>
        {
            s.compute(Op::Int(IntOp::And), &[x, b])
        }
        // The machine has a shift of the low word.
        (IntOp::Shr | IntOp::Sar, (Op::Int(IntOp::And), x, Int(0xffff_ffff)), Int(1..32)) => {
            let word = s.compute(Op::Extend(Scalar::U32), &[x]);
            s.compute(Op::Int(IntOp::Shr), &[word, b])
        }
        (IntOp::And, _, Int(1)) if is_boolean(&s.definitions, a) => a,
        _ => return None,
    })
}

fn extension(s: &mut Simplifier, scalar: Scalar, value: Operand) -> Option<Operand> {
    let holds = |inner: Scalar| {
        scalar.bounds().0 <= inner.bounds().0 && inner.bounds().1 <= scalar.bounds().1
    };
    match s.definitions.of(value) {
        _ if !scalar.is_narrow() || is_boolean(&s.definitions, value) => Some(value),
        Some((Op::Extend(inner), ..)) if holds(inner) => Some(value),
        Some((Op::Load(access), ..)) if holds(access.scalar) => Some(value),
        Some((Op::Extend(inner), x, _)) if inner.bytes() >= scalar.bytes() => {
            Some(s.compute(Op::Extend(scalar), &[x]))
        }
        _ => None,
    }
}

fn float(s: &mut Simplifier, op: FloatOp, ty: Type, args: &[Operand]) -> Option<Operand> {
    use FloatOp::*;
    let negated = |index: usize| match s.definitions.of(*args.get(index)?)? {
        (Op::Float(Neg, _), x, _) => Some(x),
        _ => None,
    };
    let is_two = |value: Operand| value == F32(2f32.to_bits()) || value == F64(2f64.to_bits());
    let (op, args): (FloatOp, &[Operand]) = match (op, negated(0), negated(1)) {
        (Neg, Some(x), _) => return Some(x),
        (Abs, Some(x), _) => (Abs, &[x]),
        (Add, _, Some(y)) => (Sub, &[args[0], y]),
        (Add, Some(x), _) => (Sub, &[args[1], x]),
        (Sub, _, Some(y)) => (Add, &[args[0], y]),
        (Mul, ..) if is_two(args[1]) => (Add, &[args[0], args[0]]),
        _ => return None,
    };
    Some(s.compute(Op::Float(op, ty), args))
}

/// Whether a float is plainly +0 or more, or a NaN, as a sum of squares is.
fn has_plus_sign(definitions: &Definitions, value: Operand, depth: u32) -> bool {
    let holds = |operand: Operand| depth > 0 && has_plus_sign(definitions, operand, depth - 1);
    match (value, definitions.of(value)) {
        (F32(bits), _) => bits >> 31 == 0,
        (F64(bits), _) => bits >> 63 == 0,
        (_, Some((Op::Float(op, _), a, b))) => match op {
            FloatOp::Abs => true,
            FloatOp::Sqrt => holds(a),
            FloatOp::Mul if a == b => true,
            FloatOp::Add | FloatOp::Mul | FloatOp::Div => holds(a) && holds(b),
            FloatOp::MulAdd => a == b && holds(definitions.third_operand(value)),
            _ => false,
        },
        _ => false,
    }
}

pub enum Test {
    Always(bool),
    Depends(Cond, Operand, Operand),
}

/// The simplest form of the test of a comparison, a branch or a check.
pub fn test(s: &Simplifier, cond: Cond, a: Operand, b: Operand) -> Test {
    match (cond, a, b) {
        (_, Int(a), Int(b)) => Test::Always(cond.holds(a, b)),
        _ if a == b => Test::Always(cond.holds(0, 0)),
        _ if b < a && (a.is_constant() || matches!(cond, Cond::Eq | Cond::Ne)) => {
            test(s, cond.swapped(), b, a)
        }
        (Cond::Ltu | Cond::Geu, _, Int(0)) => Test::Always(cond == Cond::Geu),
        // The zero register is free.
        (Cond::Lt, _, Int(1)) => test(s, Cond::Le, a, Int(0)),
        (Cond::Ge, _, Int(1)) => test(s, Cond::Gt, a, Int(0)),
        (Cond::Le, _, Int(-1)) => test(s, Cond::Lt, a, Int(0)),
        (Cond::Gt, _, Int(-1)) => test(s, Cond::Ge, a, Int(0)),
        (Cond::Ltu, _, Int(1)) | (Cond::Leu, _, Int(0)) => test(s, Cond::Eq, a, Int(0)),
        (Cond::Geu, _, Int(1)) | (Cond::Gtu, _, Int(0)) => test(s, Cond::Ne, a, Int(0)),
        (Cond::Eq | Cond::Ne, _, Int(1)) if is_boolean(&s.definitions, a) => {
            test(s, cond.negated(), a, Int(0))
        }
        (Cond::Eq | Cond::Ne, _, Int(0)) => match s.definitions.of(a) {
            Some((Op::Compare(inner), x, y)) => {
                Test::Depends(if cond == Cond::Ne { inner } else { inner.negated() }, x, y)
            }
            Some((Op::Int(IntOp::Xor | IntOp::Sub), x, y)) if y.reg().is_some() => {
                test(s, cond, x, y)
            }
            Some((Op::Int(IntOp::Xor), x, Int(1))) if is_boolean(&s.definitions, x) => {
                test(s, cond, x, Int(1))
            }
            _ => Test::Depends(cond, a, b),
        },
        _ => Test::Depends(cond, a, b),
    }
}

/// Whether a value is plainly 0 or 1.
pub fn is_boolean(definitions: &Definitions, value: Operand) -> bool {
    fn within(definitions: &Definitions, value: Operand, depth: u32) -> bool {
        match definitions.of(value) {
            Some((Op::Compare(_) | Op::FloatCompare(..), ..)) => true,
            Some((Op::Int(IntOp::And | IntOp::Or | IntOp::Xor), a, b)) if depth > 0 => {
                within(definitions, b, depth - 1) && within(definitions, a, depth - 1)
            }
            _ => matches!(value, Int(0 | 1)),
        }
    }
    within(definitions, value, 4)
}
