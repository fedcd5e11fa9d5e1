//! Arithmetic constants. Each has the base, scale and precision in which it is written.

use toyc_syntax::{Span, ast};

use crate::analyzer::{Analyzer, Res};
use crate::limits::{MAX_BINARY_DIGITS, MAX_DECIMAL_DIGITS};
use crate::tree::*;

/// `digits` times ten to the power `exponent`, correctly rounded to each format.
pub(super) fn decimal_float(digits: &str, exponent: i64) -> ExprKind {
    let text = format!("{digits}e{exponent}");
    let valid = "digits and an exponent make a number";
    ExprKind::Float { single: text.parse().expect(valid), double: text.parse().expect(valid) }
}

/// Up to eight digits make a 32-bit pattern, and more a 64-bit one.
pub(super) fn hexadecimal(value: u64, digits: u8, signed: bool, span: Span) -> Expr {
    let (value, fixed) = match (digits <= 8, signed) {
        (true, true) => (i64::from(value as i32), Fixed::binary(31, 0)),
        (true, false) => (value as i64, Fixed { unsigned: true, ..Fixed::binary(32, 0) }),
        (false, _) => (value as i64, Fixed::binary(63, 0)),
    };
    Expr::new(ExprKind::Integer(value), Type::Fixed(fixed), span)
}

impl Analyzer<'_> {
    pub(super) fn number(&mut self, number: &ast::Number, span: Span) -> Res<Expr> {
        let base = if number.binary { Base::Binary } else { Base::Decimal };
        let (digits, fraction) = (&*number.digits, i64::from(number.fraction_digits));
        let Some(exponent) = number.exponent else {
            return self.fixed_constant(base, digits, fraction, span);
        };
        let exponent = i64::from(exponent) - fraction;
        let most = if number.binary { 64 } else { MAX_DECIMAL_DIGITS };
        let ty = Type::Float(Float { base, precision: digits.len().min(most as usize) as i32 });
        let constant = if number.binary {
            let significand =
                digits.bytes().fold(0.0, |value, digit| value * 2.0 + f64::from(digit - b'0'));
            Expr::float(significand * 2_f64.powi(exponent.clamp(-5000, 5000) as i32), ty, span)
        } else {
            Expr::new(decimal_float(digits, exponent), ty, span)
        };
        match constant.kind {
            ExprKind::Float { double, .. } if !double.is_finite() => {
                self.error(span, "this constant is too large for FLOAT")
            }
            // Single precision would turn it into zero or an infinity.
            ExprKind::Float { single, double }
                if double != 0.0 && !single.is_normal() && constant.ty.size() == Some(4) =>
            {
                Ok(constant.retype(Type::Float(Float {
                    base,
                    precision: if number.binary { 22 } else { 7 },
                })))
            }
            _ => Ok(constant),
        }
    }

    fn fixed_constant(
        &mut self,
        base: Base,
        written: &str,
        fraction: i64,
        span: Span,
    ) -> Res<Expr> {
        let most =
            if base == Base::Binary { MAX_BINARY_DIGITS } else { MAX_DECIMAL_DIGITS } as usize;
        let whole = written.len() - fraction as usize;
        let spare_zeros = written
            .bytes()
            .take(whole.min(written.len().saturating_sub(most)))
            .take_while(|&digit| digit == b'0');
        let digits = &written[spare_zeros.count()..];
        let excess = digits.len().saturating_sub(most);
        if excess as i64 > fraction {
            return match digits.parse() {
                Ok(value) if base == Base::Decimal && fraction == 0 => {
                    Ok(Expr::integer(value, span))
                }
                _ => self.error(span, format!("FIXED {base} past {most} digits is not supported")),
            };
        }
        let kept = &digits[..digits.len() - excess];
        if digits[kept.len()..].bytes().any(|digit| digit != b'0') {
            self.warn(
                span,
                format!("only the first {most} digits of this constant count"),
                "a constant with an exponent, such as E0, is a FLOAT",
            );
        }
        let value =
            kept.bytes().fold(0, |value, digit| value * base.radix() + i64::from(digit - b'0'));
        let fixed = self.fixed_type(base, kept.len() as i64, fraction - excess as i64, span)?;
        Ok(Expr::new(ExprKind::Integer(value), Type::Fixed(fixed), span))
    }
}
