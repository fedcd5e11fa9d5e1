//! The built-in functions on storage and on how values are represented.

use toyc_syntax::{Span, ast};

use super::{Arguments, Definition, Pseudovariable, elemental, whole};
use crate::analyzer::{Analyzer, Res};
use crate::declare::scope::Entity;
use crate::expr::convert::COUNT;
use crate::expr::data::Data;
use crate::expr::reference::{Meaning, Use};
use crate::expr::value::Value;
use crate::tree::StringKind::{Bit, Character};
use crate::tree::*;

pub(super) static TABLE: &[Definition] = &[
    whole(&["ADDR"], 1..=1, address),
    elemental(&["NULL", "SYSNULL"], 0..=0, |_, args| Ok(Expr::null(args.span))),
    whole(&["ALLOCATION", "ALLOCN"], 1..=1, allocation),
    whole(&["SIZE", "STORAGE", "STG"], 1..=1, size),
    elemental(&["UNSPEC"], 1..=1, unspec).or_target(Pseudovariable::Unspec),
];

fn address<'a>(a: &mut Analyzer<'a>, arguments: &'a [ast::Expr], span: Span) -> Res<Expr> {
    match a.value(&arguments[0])? {
        Value::Stored(data) => {
            if data.element.is_bits() && data.shape().ty() != Type::Boolean {
                let note = "to see them packed, declare the overlay DEFINED on this variable or \
                            BASED(ADDR(...)) of it";
                a.warn(span, "each bit behind this pointer takes a whole byte", note);
            }
            a.address_of(data)
        }
        _ => a.error(arguments[0].span, "ADDR needs a variable"),
    }
}

fn allocation<'a>(a: &mut Analyzer<'a>, arguments: &'a [ast::Expr], _: Span) -> Res<Expr> {
    let declared = a.controlled_variable(&arguments[0])?;
    Ok(a.generations(declared.control.as_ref().expect("the variable is controlled"))?.retype(COUNT))
}

fn size<'a>(a: &mut Analyzer<'a>, arguments: &'a [ast::Expr], span: Span) -> Res<Expr> {
    match a.unlocated(&arguments[0])? {
        Value::Stored(data) => Ok(data.shape().size(span).retype(COUNT)),
        _ => a.error(arguments[0].span, "SIZE needs a variable"),
    }
}

/// A number shows its most significant bit first, whatever the order of its bytes in memory.
fn unspec(a: &mut Analyzer, mut args: Arguments) -> Res<Expr> {
    let (value, span) = (args.required(), args.span);
    let bits = value.ty.size().filter(|&bytes| bytes <= 8).unwrap_or(0) * 8;
    Ok(match value.ty {
        Type::Fixed(_) | Type::Pointer => value.retype(Type::INTEGER).integer_as_bits(bits),
        Type::Float(_) => a.sequence(|a| {
            let copy = a.temporary(value.ty.clone());
            a.set(&copy, value);
            Ok(as_integer(copy).into_load().integer_as_bits(bits))
        })?,
        _ if value.ty.string_kind() == Some(Bit) => value,
        Type::String(_) | Type::Picture(_) => {
            let text = a.convert_to_string(value, Character)?;
            let StringType { length, varying, .. } = text.string_type();
            let length = length
                .and_then(|length| i32::try_from(u64::from(length) * 8).ok())
                .map(|length| length as u32);
            Expr::builtin(
                Builtin::BytesToBits,
                vec![text],
                Type::String(StringType {
                    kind: Bit,
                    length,
                    varying: varying && length.is_some(),
                }),
                span,
            )
        }
        _ => return a.error(span, format!("UNSPEC does not take {}", value.ty)),
    })
}

/// The same bytes as a signed integer.
fn as_integer(place: Place) -> Place {
    let bits = place.ty.size().unwrap_or(8) as i32 * 8;
    Place { ty: Type::Fixed(Fixed::binary(bits - 1, 0)), ..place }
}

impl<'a> Analyzer<'a> {
    /// An argument of which only the shape matters, so that a based variable needs no locator.
    pub(super) fn unlocated(&mut self, argument: &'a ast::Expr) -> Res<Value> {
        if let ast::ExprKind::Reference(reference) = &argument.kind
            && let Meaning::Declared(item, Entity::Variable(declared)) =
                self.meaning(reference, Use::Value)?
            && declared.is_based
        {
            return Ok(Value::Stored(self.variable(reference, item, &declared)?.0));
        }
        self.value(argument)
    }

    /// What `UNSPEC` works on: a scalar, or all the storage of an aggregate as one string.
    pub(super) fn representation(&mut self, data: Data) -> Res<Data> {
        if data.as_scalar().is_some() {
            return Ok(data);
        }
        if data.shape().is_connected(data.span()) == Some(false) {
            return self
                .error(data.span(), "UNSPEC needs an array whose elements lie side by side");
        }
        let kind = if data.is_one_string() { data.element.string_kind() } else { None };
        self.overlay_string(data, kind.unwrap_or(Character))
    }

    /// The `UNSPEC` pseudovariable. The bits are cut or padded on the right.
    pub fn store_bits(&mut self, data: Data, bits: Expr) -> Res<()> {
        let (span, bytes) = (data.span(), data.element.size(data.span()));
        let as_characters = |bits: Expr, bytes: Expr| match bits.constant_bytes() {
            Some(constant) if !constant.contains(&1) => {
                Expr::string(Character, &[0], span).copies(bytes)
            }
            _ => {
                let ty = Type::string(Character, bytes.constant().map(|bytes| bytes as u32));
                Expr::builtin(
                    Builtin::BitsToBytes,
                    vec![bits.with_length(bytes.with_constant(BinaryOp::Multiply, 8))],
                    ty,
                    span,
                )
            }
        };
        let ty = data.shape().ty();
        let (target, value) = match &ty {
            Type::Fixed(_) | Type::Float(_) | Type::Pointer => {
                let target = if matches!(ty, Type::Fixed(_)) {
                    data.place()
                } else {
                    as_integer(data.place())
                };
                let Type::Fixed(fixed) = target.ty else { unreachable!("it was made an integer") };
                let integer =
                    bits.with_length(bytes.with_constant(BinaryOp::Multiply, 8)).bits_as_integer();
                self.without_size(|this| this.set(&target, integer.narrow(fixed, false)));
                return Ok(());
            }
            _ if ty.string_kind() == Some(Bit) => (data.place(), self.convert(bits, &ty)?),
            _ if ty.is_varying() => {
                let [bits] = self.shared([bits]);
                let bytes =
                    bits.clone().length().plus_constant(7).with_constant(BinaryOp::Divide, 8);
                (data.place(), as_characters(bits, bytes))
            }
            Type::String(_) | Type::Picture(_) => {
                (data.into_string(Character).place(), as_characters(bits, bytes))
            }
            _ => return self.error(span, format!("UNSPEC does not take {ty}")),
        };
        self.emit(StmtKind::Assign { target, value });
        Ok(())
    }
}
