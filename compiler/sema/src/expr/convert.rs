//! Every conversion among arithmetic, character and bit values, as a chain of the tree's
//! primitives.

use toyc_syntax::Diagnostic;

use super::literal::decimal_float;
use super::scaling::{bits_for, digits_for};
use crate::analyzer::{Analyzer, Res};
use crate::limits::MAX_DECIMAL_DIGITS;
use crate::tree::*;

/// What `LENGTH`, `INDEX`, `HBOUND` and their like return.
pub(crate) const COUNT: Type = Type::Fixed(Fixed::binary(31, 0));

impl Float {
    pub(crate) fn in_base(self, base: Base) -> Self {
        let precision = match (self.base, base) {
            (Base::Decimal, Base::Binary) => bits_for(self.precision),
            (Base::Binary, Base::Decimal) => digits_for(self.precision),
            _ => self.precision,
        };
        Self { base, precision }
    }
}

impl Type {
    pub(crate) fn is_arithmetic(&self) -> bool {
        matches!(self, Type::Fixed(_) | Type::Float(_) | Type::Picture(_))
    }

    /// `None` unless it is a string.
    pub(crate) fn string_kind(&self) -> Option<StringKind> {
        match self {
            Type::String(string) => Some(string.kind),
            Type::Boolean => Some(StringKind::Bit),
            _ => None,
        }
    }

    pub(crate) fn is_computational(&self) -> bool {
        self.is_arithmetic() || self.string_kind().is_some()
    }
}

impl Expr {
    /// The float type of a fixed-point or floating-point value.
    pub(crate) fn float_type(&self) -> Float {
        match self.ty {
            Type::Float(float) => float,
            _ => Float { base: self.fixed_type().base, precision: self.fixed_type().precision },
        }
    }

    /// Of a fixed-point or floating-point value. A constant goes straight from its digits.
    pub(crate) fn into_float(self, to: Float) -> Self {
        let (ty, span) = (Type::Float(to), self.span);
        let from = match self.ty {
            Type::Fixed(fixed) => fixed,
            _ if self.is_constant() || self.ty.size() == ty.size() => return self.retype(ty),
            _ => return self.converted(Conversion::FloatToFloat, ty),
        };
        let unit = f64::powi(from.base.radix() as f64, -from.scale);
        match (self.constant(), from.base) {
            (Some(value), Base::Decimal) => {
                Self::new(decimal_float(&value.to_string(), (-from.scale).into()), ty, span)
            }
            (Some(value), Base::Binary) => Self::float(value as f64 * unit, ty, span),
            _ if from.scale == 0 => self.converted(Conversion::IntegerToFloat, ty),
            (None, Base::Decimal) if from.scale > 0 => {
                self.converted(Conversion::DecimalToDouble, Type::DOUBLE).into_float(to)
            }
            _ => self
                .converted(Conversion::IntegerToFloat, Type::DOUBLE)
                .times(Self::float(unit, Type::DOUBLE, span))
                .into_float(to),
        }
    }

    fn float_as_fixed(self, to: Fixed) -> Self {
        let (ty, span) = (Type::Fixed(to), self.span);
        match (to.scale, to.base) {
            (0, _) => match self.constant_float().filter(|value| value.abs() < 9e18) {
                Some(value) => Self::new(ExprKind::Integer(value as i64), ty, span),
                None => self.converted(Conversion::FloatToInteger, ty),
            },
            (1.., Base::Decimal) => {
                self.into_float(Float::DOUBLE).converted(Conversion::DoubleToDecimal, ty)
            }
            (scale, base) => {
                let unit = Self::float(f64::powi(base.radix() as f64, -scale), Type::DOUBLE, span);
                self.into_float(Float::DOUBLE)
                    .binary(BinaryOp::Divide, unit)
                    .float_as_fixed(Fixed { scale: 0, ..to })
                    .retype(ty)
            }
        }
    }

    fn is_blank(&self) -> bool {
        self.constant_bytes().is_some_and(|bytes| bytes.iter().all(|&byte| byte == b' '))
    }

    /// A fixed-point value in base ten, as it is printed. A binary fraction whose decimal digits
    /// might not fit in 64 bits stays as it is.
    pub(crate) fn into_decimal(self) -> Self {
        let decimal = self.fixed_type().in_base(Base::Decimal);
        let is_wide = decimal.precision > MAX_DECIMAL_DIGITS
            && (1..=decimal.precision).contains(&decimal.scale);
        if is_wide { self } else { self.rescale(decimal) }
    }

    fn fixed_as_characters(self) -> Self {
        let value = self.into_decimal();
        let Fixed { precision, scale, .. } = value.fixed_type().in_base(Base::Decimal);
        let exponent_digits =
            if (0..=precision).contains(&scale) { 0 } else { scale.abs().ilog10() + 1 };
        let ty = Type::string(StringKind::Character, Some(precision as u32 + 3 + exponent_digits));
        let conversion = match value.fixed_type().base {
            Base::Decimal => Conversion::DecimalToCharacter,
            Base::Binary => Conversion::BinaryToCharacter { places: scale },
        };
        value.converted(conversion, ty)
    }

    /// The low bits of an integer, the most significant first.
    pub(crate) fn integer_as_bits(self, length: u32) -> Self {
        match self.constant() {
            Some(value) => {
                let bits: Vec<u8> = (0..length).rev().map(|bit| (value >> bit & 1) as u8).collect();
                Self::string(StringKind::Bit, &bits, self.span)
            }
            None => self
                .converted(Conversion::IntegerToBit, Type::string(StringKind::Bit, Some(length))),
        }
    }

    pub(crate) fn bits_as_integer(self) -> Self {
        match self.constant_bytes() {
            Some(bits) => Self::integer(
                bits.iter().fold(0, |value, &bit| value << 1 | i64::from(bit)),
                self.span,
            ),
            None => self.converted(Conversion::BitToInteger, Type::INTEGER),
        }
    }

    fn with_kind(self, kind: StringKind) -> Self {
        let string = self.string_type();
        let (conversion, folded) = match (string.kind, kind, self.constant_bytes()) {
            (StringKind::Bit, StringKind::Character, bits) => (
                Conversion::BitToCharacter,
                bits.map(|bits| bits.iter().map(|bit| bit + b'0').collect::<Vec<_>>()),
            ),
            (StringKind::Character, StringKind::Bit, text) => {
                let bit = |character: &u8| character.checked_sub(b'0').filter(|&bit| bit <= 1);
                (Conversion::CharacterToBit, text.and_then(|text| text.iter().map(bit).collect()))
            }
            _ => return self,
        };
        match folded {
            Some(bytes) => Self::string(kind, &bytes, self.span),
            None => self.converted(conversion, Type::String(StringType { kind, ..string })),
        }
    }
}

impl Analyzer<'_> {
    fn cannot_convert<T>(&mut self, value: &Expr, wanted: impl std::fmt::Display) -> Res<T> {
        let error =
            Diagnostic::error(value.span, format!("{} cannot be converted to {wanted}", value.ty));
        Err(self.report(match value.ty {
            Type::Entry => error.with_note(
                "a procedure gives a value only if it has RETURNS and is called with its arguments",
            ),
            _ => error,
        }))
    }

    /// As for assignment, except that a string keeps its length.
    pub fn convert(&mut self, value: Expr, ty: &Type) -> Res<Expr> {
        if value.ty.is_computational() != ty.is_computational() && !value.is_blank() {
            return self.cannot_convert(&value, ty);
        }
        self.warn_of_lost_fraction(&value, ty);
        match ty {
            Type::Fixed(fixed) => self.stored_fixed(value, *fixed),
            Type::Float(float) => self.convert_to_float(value, *float),
            Type::String(string) => self.convert_to_string(value, string.kind),
            _ if value.ty == *ty => Ok(value),
            Type::Boolean => Ok(self
                .convert_to_string(value, StringKind::Bit)?
                .with_length(self.integer(1))
                .single_bit_as_boolean()),
            Type::Picture(picture) => Ok(self
                .stored_fixed(value, picture.value)?
                .converted(Conversion::DecimalToPicture, ty.clone())),
            Type::Pointer if value.is_blank() => Ok(Expr::null(value.span)),
            _ => self.cannot_convert(&value, ty),
        }
    }

    pub fn stored_fixed(&mut self, mut value: Expr, to: Fixed) -> Res<Expr> {
        let size = self.at.checks.size;
        if let Type::Fixed(from) = value.ty
            && size
            && from.base == to.base
            && (1..to.precision).contains(&(to.scale - from.scale))
        {
            // Scaling up could wrap in 64 bits before the value is tested.
            value = value.narrow(
                Fixed {
                    precision: to.precision - (to.scale - from.scale),
                    scale: from.scale,
                    ..to
                },
                true,
            );
        }
        Ok(self.convert_to_fixed(value, to)?.narrow(to, size))
    }

    /// With the base and scale of `to`, held in 64 bits.
    pub fn convert_to_fixed(&mut self, value: Expr, to: Fixed) -> Res<Expr> {
        Ok(match value.ty {
            Type::Fixed(_) => value.rescale(to),
            Type::Float(_) => value.float_as_fixed(to),
            _ if value.ty.string_kind() != Some(StringKind::Character) => {
                self.arithmetic(value)?.rescale(to)
            }
            _ if value.is_blank() => self.integer(0).retype(Type::Fixed(to)),
            _ => value.converted(Conversion::CharacterToFixed, Type::Fixed(to)),
        })
    }

    /// For a subscript, a count or a position.
    pub fn convert_to_integer(&mut self, value: Expr) -> Res<Expr> {
        match value.ty {
            Type::Fixed(Fixed { scale: 0, .. }) if !value.is_constant() => Ok(value),
            _ => self.convert_to_fixed(value, Fixed::binary(63, 0)),
        }
    }

    pub fn convert_to_float(&mut self, value: Expr, to: Float) -> Res<Expr> {
        Ok(match value.ty.string_kind() {
            Some(StringKind::Character) if value.is_blank() => {
                Expr::float(0.0, Type::Float(to), value.span)
            }
            Some(StringKind::Character) => {
                value.converted(Conversion::CharacterToFloat, Type::Float(to))
            }
            _ => self.arithmetic(value)?.into_float(to),
        })
    }

    /// The fixed-point or floating-point value that an arithmetic operator takes.
    pub fn arithmetic(&mut self, value: Expr) -> Res<Expr> {
        match &value.ty {
            Type::Fixed(_) | Type::Float(_) => Ok(value),
            Type::Picture(picture) => {
                let ty = Type::Fixed(picture.value);
                Ok(value.converted(Conversion::PictureToDecimal, ty))
            }
            Type::Boolean => Ok(value.retype(COUNT)),
            Type::String(StringType { kind: StringKind::Bit, length, .. }) => {
                let ty =
                    if length.is_some_and(|length| length > 31) { Type::INTEGER } else { COUNT };
                Ok(value.bits_as_integer().retype(ty))
            }
            Type::String(_) => self.convert_to_fixed(value, Fixed::decimal(MAX_DECIMAL_DIGITS, 0)),
            _ => self.cannot_convert(&value, "a number"),
        }
    }

    /// The result is a [`Type::String`], even if it is one bit long.
    pub fn convert_to_string(&mut self, value: Expr, kind: StringKind) -> Res<Expr> {
        Ok(match (&value.ty, kind) {
            (Type::String(_), _) => value.with_kind(kind),
            (Type::Boolean, _) => match value.constant() {
                Some(bit) => {
                    Expr::string(StringKind::Bit, &[bit as u8], value.span).with_kind(kind)
                }
                None => value
                    .converted(Conversion::BooleanToBit, Type::string(StringKind::Bit, Some(1)))
                    .with_kind(kind),
            },
            (Type::Picture(picture), StringKind::Character) => {
                let ty = Type::string(kind, Some(picture.length));
                value.retype(ty)
            }
            (Type::Fixed(_), StringKind::Character) => value.fixed_as_characters(),
            (Type::Float(float), StringKind::Character) => {
                let ty = Type::string(kind, Some(float.digits() as u32 + 8));
                value.converted(Conversion::FloatToCharacter, ty)
            }
            (ty, StringKind::Bit) if ty.is_arithmetic() => {
                let value = self.arithmetic(value)?;
                let whole = match value.ty {
                    Type::Fixed(fixed) => {
                        Float { base: fixed.base, precision: fixed.whole_digits() }
                    }
                    _ => value.float_type(),
                };
                let length = whole.in_base(Base::Binary).precision.clamp(0, 63) as u32;
                self.convert_to_integer(value)?.unary(UnaryOp::Abs).integer_as_bits(length)
            }
            _ => return self.cannot_convert(&value, "a string"),
        })
    }

    /// Bits stay bits, and anything else becomes characters.
    pub fn any_string(&mut self, value: Expr) -> Res<Expr> {
        let kind = value.ty.string_kind().unwrap_or(StringKind::Character);
        self.convert_to_string(value, kind)
    }

    /// Bits if both are, and otherwise characters.
    pub fn common_strings(&mut self, a: Expr, b: Expr) -> Res<(Expr, Expr)> {
        let bits = [&a, &b].iter().all(|value| value.ty.string_kind() == Some(StringKind::Bit));
        let kind = if bits { StringKind::Bit } else { StringKind::Character };
        Ok((self.convert_to_string(a, kind)?, self.convert_to_string(b, kind)?))
    }

    /// Whether any bit of the value is 1.
    pub fn truth(&mut self, value: Expr) -> Res<Expr> {
        if value.ty.is_arithmetic() {
            return Ok(self.convert_to_integer(value)?.compare_with(Comparison::NotEqual, 0));
        }
        if !value.ty.is_computational() {
            return self.cannot_convert(&value, "true or false");
        }
        let bits = self.convert_to_string(value, StringKind::Bit)?.single_bit_as_boolean();
        if bits.ty == Type::Boolean {
            return Ok(bits);
        }
        let span = bits.span;
        let one = Expr::string(StringKind::Bit, &[1], span);
        Ok(Expr::builtin(Builtin::Index, vec![bits, one], COUNT, span)
            .compare_with(Comparison::NotEqual, 0))
    }

    fn warn_of_lost_fraction(&mut self, value: &Expr, target: &Type) {
        let wants_fraction =
            matches!(target, Type::Float(_) | Type::Fixed(Fixed { scale: 1.., .. }));
        if wants_fraction
            && matches!(value.ty, Type::Fixed(Fixed { scale: 0, .. }))
            && self.quotients.contains_key(&value.span)
        {
            let message =
                format!("this fixed-point division keeps no fraction: its result is {}", value.ty);
            self.warn(
                value.span,
                message,
                "make an operand FLOAT, or choose the result's precision with DIVIDE(x, y, p, q)",
            );
        }
    }
}
