//! Conversions. The types of the operand and of the result say all that one needs to know.

use toyc_ir::{self as ir, FloatOp, Op, Rounding};
use toyc_sema::tree::{Base, Builtin, Conversion, Expr, ExprKind, Fixed, Math, Picture, Type};

use crate::call::Actual;
use crate::emit::Value;
use crate::procedure::Lowerer;
use crate::storage::register_type;
use crate::text::Text;

pub fn fixed_of(ty: &Type) -> Fixed {
    match ty {
        Type::Fixed(fixed) => *fixed,
        Type::Picture(picture) => picture.value,
        _ => unreachable!("{ty:?} is not fixed-point"),
    }
}

pub fn scale_of(ty: &Type) -> i64 {
    fixed_of(ty).scale.into()
}

/// The significant digits that a float shows.
pub fn digits_of(ty: &Type) -> i64 {
    let Type::Float(float) = ty else { unreachable!("{ty:?} is not a float") };
    float.digits().into()
}

/// The length of a type whose values all have one length.
pub fn length_of(ty: &Type) -> i64 {
    ty.size().expect("the length is constant").into()
}

/// Whether a decimal shows as digits and a point, with no scale factor.
pub fn has_plain_form(ty: &Type) -> bool {
    let fixed = fixed_of(ty);
    (0..=fixed.precision).contains(&fixed.scale)
}

/// The argument of a mathematical function, under any changes of type alone.
fn as_math(expr: &Expr) -> Option<(Math, &Expr)> {
    match &expr.kind {
        ExprKind::Builtin(Builtin::Math(function), arguments) => Some((*function, &arguments[0])),
        ExprKind::Retype(inner) => as_math(inner),
        _ => None,
    }
}

/// The single that a double was widened from.
fn as_widened(expr: &Expr) -> Option<&Expr> {
    match &expr.kind {
        ExprKind::Convert(Conversion::FloatToFloat, inner) => Some(&**inner),
        ExprKind::Retype(inner) => as_widened(inner),
        _ => None,
    }
    .filter(|inner| register_type(&inner.ty) == ir::Type::F32)
}

impl Lowerer<'_, '_, '_> {
    /// A conversion to a number.
    pub fn convert(&mut self, conversion: Conversion, operand: &Expr, to: &Type) -> Value {
        match conversion {
            Conversion::IntegerToFloat => {
                let value = self.value(operand);
                self.compute(Op::IntToFloat(register_type(to)), &[value])
            }
            Conversion::FloatToInteger => self.float_to_integer(operand),
            Conversion::FloatToFloat => {
                // Rounding a square root twice does no harm.
                if let Some((Math::Sqrt, argument)) = as_math(operand)
                    && let Some(single) = as_widened(argument)
                    && register_type(to) == ir::Type::F32
                {
                    let value = self.value(single);
                    self.check_domain(Math::Sqrt, value);
                    return self.compute(Op::Float(FloatOp::Sqrt, ir::Type::F32), &[value]);
                }
                let value = self.value(operand);
                self.resize_float(value, register_type(to))
            }
            Conversion::DecimalToDouble => {
                let value = self.value(operand);
                self.runtime("decimal_to_double", &[value.into(), scale_of(&operand.ty).into()])
            }
            Conversion::DoubleToDecimal => {
                let value = self.value(operand);
                self.runtime("float_to_decimal", &[value.into(), scale_of(to).into()])
            }
            Conversion::Rescale => {
                let power = |base: Base| {
                    let scale = |ty| if fixed_of(ty).base == base { scale_of(ty) } else { 0 };
                    Actual::from(scale(to) - scale(&operand.ty))
                };
                let value = self.value(operand);
                self.runtime("rescale", &[value.into(), power(Base::Binary), power(Base::Decimal)])
            }
            Conversion::CharacterToFixed => {
                let is_binary = fixed_of(to).base == Base::Binary && scale_of(to) != 0;
                let name = if is_binary { "char_to_binary" } else { "char_to_decimal" };
                let ([text, length], site) = (self.text_arguments(operand), self.site());
                self.runtime(name, &[text, length, scale_of(to).into(), site])
            }
            Conversion::CharacterToFloat => {
                let ty = register_type(to);
                let name = if ty == ir::Type::F32 { "char_to_single" } else { "char_to_double" };
                let ([text, length], site) = (self.text_arguments(operand), self.site());
                let double = self.runtime(name, &[text, length, site]);
                self.resize_float(double, ty)
            }
            Conversion::BitToInteger => match self.text(operand) {
                text if text.length().constant() == Some(1) => self.first_byte(text, 0),
                text => {
                    let arguments = self.arguments_for(text);
                    self.runtime("bit_to_integer", &arguments)
                }
            },
            Conversion::PictureToDecimal => {
                let Type::Picture(picture) = &operand.ty else { unreachable!("not a picture") };
                let [text, _] = self.text_arguments(operand);
                let ([picture, length], site) = (self.picture_arguments(picture), self.site());
                self.runtime("picture_value", &[text, picture, length, site])
            }
            _ => unreachable!("{conversion:?} gives a string"),
        }
    }

    /// `FLOOR` and its like are part of the machine's conversion.
    fn float_to_integer(&mut self, operand: &Expr) -> Value {
        let (rounding, operand) = match as_math(operand) {
            Some((Math::Floor, argument)) => (Rounding::Down, argument),
            Some((Math::Ceil, argument)) => (Rounding::Up, argument),
            Some((Math::Trunc, argument)) => (Rounding::TowardZero, argument),
            _ => (Rounding::TowardZero, operand),
        };
        let value = self.value(as_widened(operand).unwrap_or(operand));
        self.compute(Op::FloatToInt(rounding, self.type_of(value)), &[value])
    }

    fn picture_arguments(&mut self, picture: &Picture) -> [Actual; 2] {
        self.arguments_for(Text::Literal(picture.text.as_bytes().into()))
    }

    /// A conversion to a string or a picture.
    pub fn convert_to_text(&mut self, conversion: Conversion, operand: &Expr, to: &Type) -> Text {
        match conversion {
            Conversion::BooleanToBit => Text::Byte(self.value(operand)),
            Conversion::DecimalToCharacter => {
                let plain = has_plain_form(&operand.ty);
                let name = if plain { "decimal_to_char" } else { "scaled_to_char" };
                let (value, length) = (self.value(operand), length_of(to));
                let arguments = [length.into(), value.into(), scale_of(&operand.ty).into()];
                self.runtime_text(name, length.into(), &arguments)
            }
            Conversion::BinaryToCharacter { places } => {
                let (value, length) = (self.value(operand), length_of(to));
                let (scale, places) = (scale_of(&operand.ty), i64::from(places));
                let arguments = [length.into(), value.into(), scale.into(), places.into()];
                self.runtime_text("binary_to_char", length.into(), &arguments)
            }
            Conversion::FloatToCharacter => {
                let (value, digits) = (self.double(operand), digits_of(&operand.ty));
                self.runtime_text(
                    "float_to_char",
                    (digits + 8).into(),
                    &[value.into(), digits.into()],
                )
            }
            Conversion::IntegerToBit => {
                let (value, length) = (self.value(operand), length_of(to));
                self.runtime_text("integer_to_bit", length.into(), &[length.into(), value.into()])
            }
            Conversion::DecimalToPicture => {
                let Type::Picture(picture) = to else { unreachable!("not a picture") };
                let (value, [picture, length]) =
                    (self.value(operand), self.picture_arguments(picture));
                self.runtime_text(
                    "picture_edit",
                    length_of(to).into(),
                    &[picture, length, value.into()],
                )
            }
            Conversion::CharacterToBit => {
                let (text, site) = (self.text(operand), self.site());
                self.map_text("char_to_bit", text, &[site])
            }
            Conversion::BitToCharacter => match self.text(operand) {
                Text::Byte(bit) => Text::Byte(self.add(bit, i64::from(b'0'))),
                text => self.map_text("bit_to_char", text, &[]),
            },
            _ => unreachable!("{conversion:?} gives a number"),
        }
    }

    /// A float of either format, as a double.
    pub fn double(&mut self, expr: &Expr) -> Value {
        let value = self.value(expr);
        self.resize_float(value, ir::Type::F64)
    }
}
