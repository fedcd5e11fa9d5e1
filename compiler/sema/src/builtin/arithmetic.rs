//! The arithmetic built-in functions, and those that set a precision.

use toyc_syntax::Span;

use super::{Arguments, Definition, elemental};
use crate::analyzer::{Analyzer, Res};
use crate::expr::arithmetic::result;
use crate::expr::convert::COUNT;
use crate::expr::range::Range;
use crate::limits::{MAX_BINARY_DIGITS, MAX_DECIMAL_DIGITS, MAX_SCALE};
use crate::tree::*;

pub(super) static TABLE: &[Definition] = &[
    elemental(&["MOD"], 2..=2, |a, args| remainder(a, args, BinaryOp::Mod)),
    elemental(&["REM"], 2..=2, |a, args| remainder(a, args, BinaryOp::Rem)),
    elemental(&["DIVIDE"], 3..=4, |a, args| with_precision(a, args, BinaryOp::Divide)),
    elemental(&["MULTIPLY"], 3..=4, |a, args| with_precision(a, args, BinaryOp::Multiply)),
    elemental(&["ADD"], 3..=4, |a, args| with_precision(a, args, BinaryOp::Add)),
    elemental(&["SUBTRACT"], 3..=4, |a, args| with_precision(a, args, BinaryOp::Subtract)),
    elemental(&["ABS"], 1..=1, abs),
    elemental(&["SIGN"], 1..=1, sign),
    elemental(&["MIN"], 2..=64, |a, args| extreme(a, args, BinaryOp::Min)),
    elemental(&["MAX"], 2..=64, |a, args| extreme(a, args, BinaryOp::Max)),
    elemental(&["CEIL"], 1..=1, |a, args| whole_part(a, args, Math::Ceil)),
    elemental(&["FLOOR"], 1..=1, |a, args| whole_part(a, args, Math::Floor)),
    elemental(&["TRUNC"], 1..=1, |a, args| whole_part(a, args, Math::Trunc)),
    elemental(&["ROUND"], 1..=2, round),
    elemental(&["FIXED"], 1..=3, |a, args| change_type(a, args, None, Some(Scale::Fixed))),
    elemental(&["FLOAT"], 1..=2, |a, args| change_type(a, args, None, Some(Scale::Float))),
    elemental(&["BINARY", "BIN"], 1..=3, |a, args| change_type(a, args, Some(Base::Binary), None)),
    elemental(&["DECIMAL", "DEC"], 1..=3, |a, args| {
        change_type(a, args, Some(Base::Decimal), None)
    }),
    elemental(&["PRECISION", "PREC"], 2..=3, |a, args| change_type(a, args, None, None)),
];

fn abs(a: &mut Analyzer, mut args: Arguments) -> Res<Expr> {
    let value = a.arithmetic(args.required())?;
    let ty = value.ty.clone();
    Ok(value.unary(UnaryOp::Abs).retype(ty))
}

fn sign(a: &mut Analyzer, mut args: Arguments) -> Res<Expr> {
    let value = a.arithmetic(args.required())?;
    if matches!(value.ty, Type::Fixed(_)) {
        return Ok(value
            .with_constant(BinaryOp::Min, 1)
            .with_constant(BinaryOp::Max, -1)
            .retype(COUNT));
    }
    a.sequence(|a| {
        let [value] = a.shared([value]);
        let zero = Expr::float(0.0, value.ty.clone(), value.span);
        let test =
            |comparison| value.clone().compare(comparison, zero.clone()).retype(Type::INTEGER);
        Ok(test(Comparison::Greater).minus(test(Comparison::Less)).retype(COUNT))
    })
}

/// Applies `op` at the larger scale of the two. `whole_digits` gives the result's from the
/// operands' types.
fn at_common_scale(
    a: &mut Analyzer,
    x: Expr,
    y: Expr,
    op: BinaryOp,
    whole_digits: fn(Fixed, Fixed) -> i32,
) -> Res<Expr> {
    let (x, y) = a.common_arithmetic(x, y)?;
    let (&Type::Fixed(left), &Type::Fixed(right)) = (&x.ty, &y.ty) else {
        return Ok(x.binary(op, y));
    };
    let scale = left.scale.max(right.scale);
    let (fixed, _) = result(left, right, whole_digits(left, right) + scale, scale);
    Ok(a.aligned(x, scale).binary(op, a.aligned(y, scale)).retype(Type::Fixed(fixed)))
}

fn remainder(a: &mut Analyzer, mut args: Arguments, op: BinaryOp) -> Res<Expr> {
    at_common_scale(a, args.required(), args.required(), op, |_, divisor| divisor.whole_digits())
}

fn extreme(a: &mut Analyzer, mut args: Arguments, op: BinaryOp) -> Res<Expr> {
    let first = args.required();
    args.rest.try_fold(first, |best, next| {
        at_common_scale(a, best, next, op, |x, y| x.whole_digits().max(y.whole_digits()))
    })
}

/// The integer that stands for 1 at so many places of a base, as far as 64 bits go.
fn unit(base: Base, places: i32) -> i64 {
    base.radix().pow(
        places
            .clamp(0, if base == Base::Binary { MAX_BINARY_DIGITS - 1 } else { MAX_DECIMAL_DIGITS })
            as u32,
    )
}

fn whole_part(a: &mut Analyzer, mut args: Arguments, function: Math) -> Res<Expr> {
    let value = a.arithmetic(args.required())?;
    let Type::Fixed(from) = value.ty else {
        return Ok(super::math::on_doubles(Builtin::Math(function), vec![value], args.span));
    };
    let (to, _) = result(from, from, from.whole_digits() + 1, 0);
    if from.scale <= 0 || function == Math::Trunc {
        return Ok(value.rescale(to));
    }
    a.sequence(|a| {
        let [value] = a.shared([value]);
        let fraction = value.clone().with_constant(BinaryOp::Rem, unit(from.base, from.scale));
        let (beyond, step) = if function == Math::Ceil {
            (Comparison::Greater, BinaryOp::Add)
        } else {
            (Comparison::Less, BinaryOp::Subtract)
        };
        Ok(value
            .rescale(to)
            .binary(step, fraction.compare_with(beyond, 0).retype(Type::INTEGER))
            .retype(Type::Fixed(to)))
    })
}

fn round(a: &mut Analyzer, mut args: Arguments) -> Res<Expr> {
    let value = a.arithmetic(args.required())?;
    let places = args.optional().unwrap_or_else(|| a.integer(0));
    let Type::Fixed(from) = value.ty else {
        let (float, places) = (value.float_type(), a.convert_to_integer(places)?);
        return Ok(Expr::builtin(
            Builtin::Round,
            vec![value.into_float(Float::DOUBLE), places],
            Type::DOUBLE,
            args.span,
        )
        .into_float(float));
    };
    let places =
        a.constant_argument(places, args.name)?.clamp((-MAX_SCALE).into(), MAX_SCALE.into()) as i32;
    let (to, _) = result(from, from, from.whole_digits() + 1 + places, places);
    if places >= from.scale {
        return Ok(a.aligned(value, places).retype(Type::Fixed(to)));
    }
    a.sequence(|a| {
        let [value] = a.shared([value]);
        let sign = value
            .clone()
            .with_constant(BinaryOp::ShiftRightArithmetic, 63)
            .with_constant(BinaryOp::Or, 1);
        let half = sign.with_constant(BinaryOp::Multiply, unit(from.base, from.scale - places) / 2);
        Ok(value.plus(half).retype(Type::Fixed(from)).rescale(to))
    })
}

/// The `p` and `q` that end an argument list.
fn precision_arguments(a: &mut Analyzer, args: &mut Arguments) -> Res<(Option<i64>, Option<i64>)> {
    let mut next =
        || args.optional().map(|value| a.constant_argument(value, args.name)).transpose();
    Ok((next()?, next()?))
}

/// `ADD`, `SUBTRACT`, `MULTIPLY` and `DIVIDE`. Like any expression, the result is held in 64 bits.
fn with_precision(a: &mut Analyzer, mut args: Arguments, op: BinaryOp) -> Res<Expr> {
    let (x, y) = a.common_arithmetic(args.required(), args.required())?;
    let (digits, scale) = precision_arguments(a, &mut args)?;
    let (digits, span) = (digits.unwrap_or(0), args.span);
    let (&Type::Fixed(left), &Type::Fixed(right)) = (&x.ty, &y.ty) else {
        warn_of_float_scale(a, &args, scale);
        let to = a.float_type(x.float_type().base, digits, span)?;
        let wider = if to.is_double() { to } else { x.float_type() };
        return Ok(x
            .into_float(wider)
            .binary(op, y.into_float(wider))
            .rounded()
            .into_float(to)
            .rounded());
    };
    let to = a.fixed_type(left.base, digits, scale.unwrap_or(0), span)?;
    let at_scale = |value: Expr, scale| value.retype(Type::Fixed(Fixed { scale, ..to }));
    let most_places =
        if to.base == Base::Binary { MAX_BINARY_DIGITS - 1 } else { MAX_DECIMAL_DIGITS };
    let finest = left.scale.max(right.scale);
    let value = match op {
        BinaryOp::Divide => match to.scale - (left.scale - right.scale) {
            ..=0 => at_scale(x.binary(op, y), left.scale - right.scale),
            places => {
                let x = a.aligned(x, left.scale + (places - most_places).max(0));
                at_scale(multiply_divide(a, x, a.integer(unit(to.base, places)), y, span), to.scale)
            }
        },
        BinaryOp::Multiply if left.scale + right.scale > to.scale => {
            let places = (left.scale + right.scale - to.scale).min(most_places);
            at_scale(
                multiply_divide(a, x, y, a.integer(unit(to.base, places)), span),
                left.scale + right.scale - places,
            )
        }
        BinaryOp::Add | BinaryOp::Subtract
            if to.base == Base::Decimal
                && (1..=MAX_DECIMAL_DIGITS).contains(&(finest - to.scale))
                && left.whole_digits().max(right.whole_digits()) + finest >= MAX_DECIMAL_DIGITS =>
        {
            at_scale(truncated_sum(a, op, [x, y], to.scale)?, to.scale)
        }
        _ => a.calculate(op, x, y, span)?,
    };
    if a.at.checks.size {
        return a.stored_fixed(value, to);
    }
    let scale = value.fixed_type().scale.max(to.scale);
    Ok(a.aligned(value, scale).rescale(to))
}

/// A decimal sum or difference, cut to `scale` places, where 18 digits might not hold all of its
/// places. The digits to keep and those to drop are added apart.
fn truncated_sum(a: &mut Analyzer, op: BinaryOp, operands: [Expr; 2], scale: i32) -> Res<Expr> {
    let finest = operands[0].fixed_type().scale.max(operands[1].fixed_type().scale);
    let ten_to = |places| unit(Base::Decimal, places);
    a.sequence(|a| {
        let [(x, x_rest), (y, y_rest)] = operands.map(|operand| {
            let (own, operand) = (operand.fixed_type().scale, a.stable(operand));
            if own <= scale {
                let kept = a.aligned(operand, scale).retype(Type::INTEGER);
                return (a.stable(kept), a.integer(0));
            }
            let part =
                |op| operand.clone().retype(Type::INTEGER).with_constant(op, ten_to(own - scale));
            let rest = part(BinaryOp::Rem).with_constant(BinaryOp::Multiply, ten_to(finest - own));
            (part(BinaryOp::Divide), rest)
        });
        let rest = a.stable(x_rest.binary(op, y_rest));
        let part = |op| rest.clone().with_constant(op, ten_to(finest - scale));
        // Any fraction is cut toward zero as a half of the same sign would be.
        let half =
            part(BinaryOp::Rem).with_constant(BinaryOp::Min, 1).with_constant(BinaryOp::Max, -1);
        let whole = x.binary(op, y).plus(part(BinaryOp::Divide));
        let sum = whole
            .with_constant(BinaryOp::Multiply, 2)
            .plus(half)
            .with_constant(BinaryOp::Divide, 2);
        Ok(if a.at.checks.fixed_overflow {
            sum.overflowing(BinaryOp::Add, a.integer(0))
        } else {
            sum
        })
    })
}

/// `x * y / z`, with a 128-bit product where 64 bits might not hold it. The base is that of `x`.
fn multiply_divide(a: &Analyzer, x: Expr, y: Expr, z: Expr, span: Span) -> Expr {
    let magnitude = |value: &Expr| match value.fixed_type() {
        fixed if fixed.base == Base::Decimal && !value.is_constant() => fixed.declared_range().high,
        _ => value.range().magnitude(),
    };
    let product = magnitude(&x) * magnitude(&y);
    let divisor = z.constant().map_or(1, |z| i128::from(z).abs().max(1));
    let may_overflow = x.fixed_type().base == Base::Decimal
        && product / divisor > Fixed::decimal(MAX_DECIMAL_DIGITS, 0).declared_range().high;
    let quotient = if product <= Range::ANY.high {
        x.times(y).binary(BinaryOp::Divide, z)
    } else {
        Expr::builtin(Builtin::MultiplyDivide, vec![x, y, z], Type::INTEGER, span)
    };
    // The wide quotient saturates, so adding zero to it finds every overflow.
    if may_overflow && a.at.checks.fixed_overflow {
        return quotient.overflowing(BinaryOp::Add, a.integer(0));
    }
    quotient
}

fn warn_of_float_scale(a: &mut Analyzer, args: &Arguments, scale: Option<i64>) {
    if scale.is_some() {
        let message =
            format!("this {} gives a float, so its scale factor has no effect", args.name);
        a.warn(args.span, message, "FIXED(x, p, q) converts a float to fixed point");
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Scale {
    Fixed,
    Float,
}

/// Converts to the base, the scale and the precision that are given. The others stay.
fn change_type(
    a: &mut Analyzer,
    mut args: Arguments,
    base: Option<Base>,
    scale: Option<Scale>,
) -> Res<Expr> {
    let mut value = args.required();
    let is_text = value.ty.string_kind() == Some(StringKind::Character);
    let (digits, places) = precision_arguments(a, &mut args)?;
    // Text goes straight to the new type, and so keeps its fraction.
    let own = if is_text {
        Type::Fixed(Fixed::decimal(MAX_DECIMAL_DIGITS, 0))
    } else {
        value = a.arithmetic(value)?;
        value.ty.clone()
    };
    let (own_scale, own_base) = match own {
        Type::Fixed(fixed) => (Scale::Fixed, fixed.base),
        _ => (Scale::Float, value.float_type().base),
    };
    let base = base.unwrap_or(own_base);
    if scale == Some(Scale::Fixed) && digits.is_none() {
        // The default precision is short, so the value is held in 64 bits like that of `ADD`.
        let to = if base == Base::Binary { Fixed::binary(15, 0) } else { Fixed::decimal(5, 0) };
        let size = a.at.checks.size;
        return if size { a.stored_fixed(value, to) } else { a.convert_to_fixed(value, to) };
    }
    let ty = match (scale.unwrap_or(own_scale), digits, own) {
        (Scale::Float, Some(digits), _) => {
            warn_of_float_scale(a, &args, places);
            Type::Float(a.float_type(base, digits, args.span)?)
        }
        (Scale::Float, None, Type::Float(float)) => Type::Float(float.in_base(base)),
        (Scale::Float, None, Type::Fixed(fixed)) => Type::Float(Float {
            base,
            precision: fixed.precision.max(if base == Base::Binary { 21 } else { 6 }),
        }),
        (Scale::Fixed, Some(digits), _) => {
            Type::Fixed(a.fixed_type(base, digits, places.unwrap_or(0), args.span)?)
        }
        (_, None, Type::Fixed(fixed)) => {
            let to = fixed.in_base(base);
            let most = if base == Base::Binary { MAX_BINARY_DIGITS } else { MAX_DECIMAL_DIGITS };
            Type::Fixed(Fixed { precision: to.precision.min(most), ..to })
        }
        (_, None, own) => unreachable!("{own} changes its scale only by FIXED or FLOAT"),
    };
    Ok(match ty {
        Type::Float(float) => a.convert_to_float(value, float)?.rounded(),
        _ => a.convert(value, &ty)?,
    })
}
