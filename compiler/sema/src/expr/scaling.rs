//! Fixed-point values as integers: changes of base and scale, and fitting a value to its storage.

use super::range::Range;
use crate::limits::MAX_SCALE;
use crate::tree::*;

/// PL/I counts 3.32 bits to a decimal digit, and rounds away from zero.
pub(crate) fn bits_for(digits: i32) -> i32 {
    (digits.abs() * 332 + 99) / 100 * digits.signum()
}

pub(crate) fn digits_for(bits: i32) -> i32 {
    (bits.abs() * 100 + 331) / 332 * bits.signum()
}

impl Fixed {
    /// The type in another base that holds the same values.
    pub(crate) fn in_base(self, base: Base) -> Self {
        match (self.base, base) {
            (Base::Decimal, Base::Binary) => Self::binary(
                1 + bits_for(self.precision),
                bits_for(self.scale).clamp(-MAX_SCALE, MAX_SCALE),
            ),
            (Base::Binary, Base::Decimal) => {
                Self::decimal(1 + digits_for(self.precision), digits_for(self.scale))
            }
            _ => self,
        }
    }

    pub(crate) fn whole_digits(self) -> i32 {
        self.precision - self.scale
    }
}

/// The integer that a value of type `from` is multiplied by, and the one that it is then divided
/// by, to have the base and scale of `to`.
fn ratio(from: Fixed, to: Fixed) -> Option<(i64, i64)> {
    let fives = |fixed: Fixed| if fixed.base == Base::Decimal { fixed.scale } else { 0 };
    let (twos, fives) = (to.scale - from.scale, fives(to) - fives(from));
    let product = |twos: i32, fives: i32| {
        2_i64.checked_pow(twos.max(0) as u32)?.checked_mul(5_i64.checked_pow(fives.max(0) as u32)?)
    };
    Some((product(twos, fives)?, product(-twos, -fives)?))
}

impl Expr {
    /// With the base and scale of `to`, toward zero. The precision is only a label: nothing wraps.
    pub(crate) fn rescale(self, to: Fixed) -> Self {
        let (ty, span) = (Type::Fixed(to), self.span);
        match (ratio(self.fixed_type(), to), self.constant()) {
            (_, Some(0)) | (Some((1, 1)), _) => self.retype(ty),
            (Some((multiplier, divisor)), Some(value)) => Self::new(
                ExprKind::Integer(
                    (i128::from(value) * i128::from(multiplier) / i128::from(divisor)) as i64,
                ),
                ty,
                span,
            ),
            (Some((1, divisor)), _) => self.divided_by(divisor).retype(ty),
            (Some((multiplier, divisor)), _)
                if divisor == 1
                    || self.range().magnitude() * i128::from(multiplier) <= Range::ANY.high =>
            {
                self.with_constant(BinaryOp::Multiply, multiplier)
                    .with_constant(BinaryOp::Divide, divisor)
                    .retype(ty)
            }
            _ => self.converted(Conversion::Rescale, ty),
        }
    }

    /// A quotient's fraction digits need not be computed only to be dropped:
    /// `a * k / b / d` is `a * (k / d) / b`.
    fn divided_by(mut self, divisor: i64) -> Self {
        if let ExprKind::Binary(BinaryOp::Divide, dividend, _) = &mut self.kind
            && let ExprKind::Binary(BinaryOp::Multiply, value, factor) = &dividend.kind
            && let Some(factor) = factor.constant().filter(|factor| factor % divisor == 0)
            && (value.range().magnitude() * i128::from(factor).abs() <= Range::ANY.high
                || self.ty.is_decimal())
        {
            let ExprKind::Binary(_, value, _) =
                std::mem::replace(&mut dividend.kind, ExprKind::Integer(0))
            else {
                unreachable!()
            };
            **dividend = value.with_constant(BinaryOp::Multiply, factor / divisor);
            return self;
        }
        self.with_constant(BinaryOp::Divide, divisor)
    }

    /// Fits a value, which has the scale of `to` already, to storage of that type.
    pub(crate) fn narrow(self, to: Fixed, size_enabled: bool) -> Self {
        let (ty, span) = (Type::Fixed(to), self.span);
        let room = if size_enabled { to.declared_range() } else { to.stored_range() };
        match self.constant() {
            _ if room.contains(self.range()) => self.retype(ty),
            Some(value) if !size_enabled => {
                let wrapped =
                    (i128::from(value) - room.low).rem_euclid(room.high - room.low + 1) + room.low;
                Self::new(ExprKind::Integer(wrapped as i64), ty, span)
            }
            _ => Self::new(ExprKind::Narrow(Box::new(self)), ty, span),
        }
    }
}

impl Type {
    fn is_decimal(&self) -> bool {
        matches!(self, Type::Fixed(fixed) if fixed.base == Base::Decimal)
    }
}
