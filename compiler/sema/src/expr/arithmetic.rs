//! The arithmetic operators, with IBM's rules for the precision of their results.

use toyc_syntax::Span;

use super::build::DECIMAL_LIMIT;
use crate::analyzer::{Analyzer, Res};
use crate::limits::{MAX_BINARY_DIGITS, MAX_DECIMAL_DIGITS, MAX_SCALE};
use crate::tree::*;

/// Binary results have at most this precision, unless an operand has more.
const SHORT_BINARY_DIGITS: i32 = 31;

/// A float to a higher constant power is left to the runtime.
const MULTIPLIED_POWERS: i64 = 4;

/// The greatest precision of a result.
pub(crate) fn most_digits(operands: &[Fixed]) -> i32 {
    match operands
        .iter()
        .filter(|fixed| fixed.base == Base::Binary)
        .map(|fixed| fixed.precision)
        .max()
    {
        None => MAX_DECIMAL_DIGITS,
        Some(..=SHORT_BINARY_DIGITS) => SHORT_BINARY_DIGITS,
        Some(_) => MAX_BINARY_DIGITS,
    }
}

/// The type of a result, and whether its precision had to be cut.
pub(crate) fn result(a: Fixed, b: Fixed, precision: i32, scale: i32) -> (Fixed, bool) {
    let most = most_digits(&[a, b]);
    let scale = scale.clamp(-MAX_SCALE, MAX_SCALE);
    (
        Fixed { base: a.base, precision: precision.clamp(1, most), scale, unsigned: false },
        precision > most,
    )
}

impl Analyzer<'_> {
    /// Two floats of one type, or two fixed-point values of one base.
    pub fn common_arithmetic(&mut self, a: Expr, b: Expr) -> Res<(Expr, Expr)> {
        let (a, b) = match (&a.ty, &b.ty) {
            (&Type::Float(float), Type::String(StringType { kind: StringKind::Character, .. })) => {
                (a, self.convert_to_float(b, float)?)
            }
            (Type::String(StringType { kind: StringKind::Character, .. }), &Type::Float(float)) => {
                (self.convert_to_float(a, float)?, b)
            }
            _ => (self.arithmetic(a)?, self.arithmetic(b)?),
        };
        let (Type::Fixed(left), Type::Fixed(right)) = (&a.ty, &b.ty) else {
            return Ok(common_floats(a, b));
        };
        if left.base == right.base {
            return Ok((a, b));
        }
        let most = most_digits(&[*left, *right]);
        let as_binary = |value: Expr| {
            let from = value.fixed_type();
            let to = from.in_base(Base::Binary);
            // More fraction bits than this would leave no room for the whole part.
            let scale = if from.base == Base::Decimal {
                to.scale.min(SHORT_BINARY_DIGITS)
            } else {
                to.scale
            };
            value.rescale(Fixed { precision: to.precision.min(most), scale, ..to })
        };
        Ok((as_binary(a), as_binary(b)))
    }

    /// One of the four operations of arithmetic.
    pub fn calculate(&mut self, op: BinaryOp, a: Expr, b: Expr, span: Span) -> Res<Expr> {
        let (a, b) = self.common_arithmetic(a, b)?;
        let (&Type::Fixed(left), &Type::Fixed(right)) = (&a.ty, &b.ty) else {
            return Ok(a.binary(op, b).at(span));
        };
        let (value, fixed) = match op {
            BinaryOp::Divide => {
                let most = most_digits(&[left, right]);
                let dividend = Fixed {
                    precision: most,
                    scale: left.scale + most - left.precision.min(most),
                    ..left
                };
                (
                    a.rescale(dividend).binary(op, b),
                    result(left, right, most, dividend.scale - right.scale).0,
                )
            }
            BinaryOp::Multiply => {
                let (fixed, _) = result(
                    left,
                    right,
                    left.precision + right.precision + 1,
                    left.scale + right.scale,
                );
                (
                    self.checked(op, a, b, left.precision + right.precision > MAX_DECIMAL_DIGITS),
                    fixed,
                )
            }
            _ => {
                let scale = left.scale.max(right.scale);
                let (fixed, cut) = result(
                    left,
                    right,
                    1 + left.whole_digits().max(right.whole_digits()) + scale,
                    scale,
                );
                let (a, b) = (self.aligned(a, scale), self.aligned(b, scale));
                (self.checked(op, a, b, cut), fixed)
            }
        };
        Ok(value.retype(Type::Fixed(fixed)).at(span))
    }

    fn checked(&self, op: BinaryOp, a: Expr, b: Expr, may_overflow: bool) -> Expr {
        if may_overflow && self.at.checks.fixed_overflow && a.fixed_type().base == Base::Decimal {
            return a.overflowing(op, b);
        }
        a.binary(op, b)
    }

    /// With more fraction digits, which may overflow.
    pub fn aligned(&self, value: Expr, scale: i32) -> Expr {
        let from = value.fixed_type();
        let (to, shift) = (Fixed { scale, ..from }, scale - from.scale);
        if from.base == Base::Binary || shift == 0 || from.precision + shift <= MAX_DECIMAL_DIGITS {
            return value.rescale(to);
        }
        let factor = self.integer(10_i64.pow(shift.min(MAX_DECIMAL_DIGITS) as u32));
        self.checked(BinaryOp::Multiply, value, factor, true).retype(Type::Fixed(to))
    }

    pub fn compare_numbers(&mut self, comparison: Comparison, a: Expr, b: Expr) -> Res<Expr> {
        let (a, b) = self.common_arithmetic(a, b)?;
        let (Type::Fixed(left), Type::Fixed(right)) = (&a.ty, &b.ty) else {
            return Ok(a.compare(comparison, b));
        };
        let scale = left.scale.max(right.scale);
        Ok(saturated(a, scale).compare(comparison, saturated(b, scale)))
    }

    /// Only a power whose exponent is written as a constant `may_be_fixed`.
    pub fn power(
        &mut self,
        base: Expr,
        exponent: Expr,
        may_be_fixed: bool,
        span: Span,
    ) -> Res<Expr> {
        let (base, exponent) = (self.arithmetic(base)?, self.arithmetic(exponent)?);
        let is_integer = matches!(exponent.ty, Type::Fixed(Fixed { scale: 0, .. }));
        let count = exponent
            .constant()
            .filter(|&count| is_integer && (1..=MAX_BINARY_DIGITS.into()).contains(&count));
        if let (&Type::Fixed(fixed), Some(count)) = (&base.ty, count)
            && may_be_fixed
        {
            let (fixed, cut) = result(
                fixed,
                fixed,
                (fixed.precision + 1) * count as i32 - 1,
                fixed.scale * count as i32,
            );
            if !cut {
                return Ok(self.product(base, count)?.retype(Type::Fixed(fixed)).at(span));
            }
        }
        let (base, exponent) = match base.ty {
            Type::Float(_) if is_integer => (base, exponent),
            _ if is_integer => {
                let float = common_float_type(&base, &exponent);
                (base.into_float(float), exponent)
            }
            _ => common_floats(base, exponent),
        };
        let float = base.float_type();
        let value = match (count, base.constant_float()) {
            (Some(count @ ..=MULTIPLIED_POWERS), _) => self.product(base, count)?,
            // A whole number that a double holds is the same however it is multiplied out.
            (Some(count), Some(value))
                if value.fract() == 0.0 && value.abs().powi(count as i32) < 9e15 =>
            {
                Expr::float(value.powi(count as i32), Type::Float(float), span).rounded()
            }
            _ if is_integer => Expr::builtin(
                Builtin::IntegerPower,
                vec![base.into_float(Float::DOUBLE), exponent],
                Type::DOUBLE,
                span,
            ),
            _ => Expr::builtin(
                Builtin::Power,
                vec![base.into_float(Float::DOUBLE), exponent.into_float(Float::DOUBLE)],
                Type::DOUBLE,
                span,
            ),
        };
        Ok(value.into_float(float).at(span))
    }

    fn product(&mut self, factor: Expr, count: i64) -> Res<Expr> {
        self.sequence(|this| {
            let [factor] = this.shared([factor]);
            Ok((1..count).fold(factor.clone(), |product, _| product.times(factor.clone())))
        })
    }

    /// Operands that one expression may mention several times. Small ones are simply repeated,
    /// which lets the optimizer treat the whole as one computation.
    pub fn shared<const N: usize>(&mut self, operands: [Expr; N]) -> [Expr; N] {
        const REPEATED_NODES: usize = 24;
        let is_small =
            |operand: &Expr| Node::Expr(operand).size() <= REPEATED_NODES && !operand.has_effects();
        if operands.iter().all(is_small) {
            operands
        } else {
            operands.map(|operand| self.stable(operand))
        }
    }

    /// Warns where the fraction digits of a quotient will surprise whoever uses it beside `other`.
    pub fn warn_of_quotient(&mut self, quotient: &Expr, other: &Expr, is_sum: bool) {
        let (Some(&of_integers), &Type::Fixed(fixed), &Type::Fixed(beside)) =
            (self.quotients.get(&quotient.span), &quotient.ty, &other.ty)
        else {
            return;
        };
        let too_large = match other.constant() {
            Some(value) => (value as f64).abs() >= 10_f64.powi(fixed.whole_digits() + beside.scale),
            None => beside.whole_digits() > fixed.whole_digits(),
        };
        let message = match (fixed.base, beside.base) {
            (Base::Decimal, Base::Decimal) if is_sum && too_large => {
                format!(
                    "the result of this division is {}, so a sum with it may overflow",
                    quotient.ty
                )
            }
            (Base::Binary, _) | (_, Base::Binary) if of_integers && fixed.scale > 0 => {
                format!("this division of integers keeps a fraction: its result is {}", quotient.ty)
            }
            _ => return,
        };
        self.warn(
            quotient.span,
            message,
            "DIVIDE(x, y, p, q) gives a quotient of the precision that you choose",
        );
    }
}

fn common_float_type(a: &Expr, b: &Expr) -> Float {
    let (a, b) = (a.float_type(), b.float_type());
    let base = if a.base == b.base { a.base } else { Base::Binary };
    Float { base, precision: a.in_base(base).precision.max(b.in_base(base).precision) }
}

fn common_floats(a: Expr, b: Expr) -> (Expr, Expr) {
    let float = common_float_type(&a, &b);
    (a.into_float(float), b.into_float(float))
}

/// Scales an operand of a comparison. One that would overflow stops at a value beyond the other
/// operand's.
fn saturated(value: Expr, scale: i32) -> Expr {
    let from = value.fixed_type();
    let shift = scale - from.scale;
    let limit = match from.base {
        _ if shift == 0 => return value,
        Base::Decimal if from.precision + shift > MAX_DECIMAL_DIGITS => DECIMAL_LIMIT,
        Base::Binary if value.range().magnitude() >> (62 - shift).max(0) > 0 => 1 << 62,
        _ => return value.rescale(Fixed { scale, ..from }),
    };
    let factor =
        from.base.radix().checked_pow(shift as u32).map_or(limit, |factor| factor.min(limit));
    let value = value
        .with_constant(BinaryOp::Min, limit / factor)
        .with_constant(BinaryOp::Max, -limit / factor);
    value.with_constant(BinaryOp::Multiply, factor)
}
