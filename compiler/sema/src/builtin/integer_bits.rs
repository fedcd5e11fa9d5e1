//! The built-in functions on the bits of integers.

use super::{Arguments, Definition, elemental};
use crate::analyzer::{Analyzer, Res};
use crate::expr::arithmetic::most_digits;
use crate::expr::range::Range;
use crate::limits::MAX_BINARY_DIGITS;
use crate::tree::*;

pub(super) static TABLE: &[Definition] = &[
    elemental(&["IAND"], 2..=64, |a, args| bitwise(a, args, BinaryOp::And)),
    elemental(&["IOR"], 2..=64, |a, args| bitwise(a, args, BinaryOp::Or)),
    elemental(&["IEOR"], 2..=2, |a, args| bitwise(a, args, BinaryOp::Xor)),
    elemental(&["INOT"], 1..=1, complement),
    elemental(&["ISLL"], 2..=2, |a, args| shift(a, args, BinaryOp::ShiftLeft)),
    elemental(&["ISRL"], 2..=2, |a, args| shift(a, args, BinaryOp::ShiftRightLogical)),
];

/// An operand of a function on bits: a word of 32 bits, signed or not, or of 64.
fn word(a: &mut Analyzer, value: Expr) -> Res<Expr> {
    let value = a.arithmetic(value)?;
    let ty = match value.ty {
        Type::Fixed(Fixed { unsigned: true, precision: ..=32, .. }) => {
            Fixed { unsigned: true, ..Fixed::binary(32, 0) }
        }
        Type::Fixed(Fixed { base: Base::Decimal, precision: 11.., .. }) => Fixed::binary(63, 0),
        Type::Fixed(fixed @ Fixed { base: Base::Binary, .. }) => {
            Fixed::binary(most_digits(&[fixed]), 0)
        }
        _ => Fixed::binary(31, 0),
    };
    a.convert_to_fixed(value, ty)
}

/// The result has the greatest precision of an operand.
fn bitwise(a: &mut Analyzer, mut args: Arguments, op: BinaryOp) -> Res<Expr> {
    let operand = |a: &mut Analyzer, value| {
        let value = a.arithmetic(value)?;
        let own = match value.ty {
            Type::Fixed(fixed) => fixed.in_base(Base::Binary).precision,
            _ => MAX_BINARY_DIGITS,
        };
        let value = word(a, value)?;
        let fixed = value.fixed_type();
        Ok(value.retype(Type::Fixed(Fixed { precision: own.min(fixed.precision), ..fixed })))
    };
    let first = operand(a, args.required())?;
    args.rest.try_fold(first, |x, y| {
        let y = operand(a, y)?;
        let (left, right) = (x.fixed_type(), y.fixed_type());
        let precision = left.precision.max(right.precision);
        // A signed number of 32 digits would no longer be a word of 32 bits.
        let is_full_word =
            |fixed: Fixed| fixed.unsigned && fixed.precision == 32 && precision == 32;
        let unsigned = left.unsigned && right.unsigned || is_full_word(left) || is_full_word(right);
        Ok(x.binary(op, y).retype(Type::Fixed(Fixed { unsigned, ..Fixed::binary(precision, 0) })))
    })
}

fn complement(a: &mut Analyzer, mut args: Arguments) -> Res<Expr> {
    let value = word(a, args.required())?;
    let fixed = value.fixed_type();
    Ok(if fixed.unsigned {
        value.with_constant(BinaryOp::Xor, u32::MAX.into())
    } else {
        value.not()
    }
    .retype(Type::Fixed(fixed)))
}

fn shift(a: &mut Analyzer, mut args: Arguments, op: BinaryOp) -> Res<Expr> {
    let (value, count) = (word(a, args.required())?, a.convert_to_integer(args.required())?);
    let fixed = value.fixed_type();
    let ty = Type::Fixed(fixed);
    if count.constant().is_some_and(|count| count >= 64) {
        return Ok(value.with_constant(BinaryOp::And, 0).retype(ty));
    }
    let unsigned_word = Range { low: 0, high: u32::MAX.into() };
    if op == BinaryOp::ShiftLeft || fixed.size() == 8 || unsigned_word.contains(value.range()) {
        return Ok(value.binary(op, count).retype(ty));
    }
    let shifted = value.with_constant(BinaryOp::And, u32::MAX.into()).binary(op, count);
    if a.at.checks.size && !fixed.unsigned {
        // A shift by zero gives the sign back, and narrowing to get it would raise `SIZE`.
        let at_top = shifted.with_constant(BinaryOp::ShiftLeft, 32);
        return Ok(at_top.with_constant(BinaryOp::ShiftRightArithmetic, 32).retype(ty));
    }
    Ok(shifted.narrow(fixed, false))
}
