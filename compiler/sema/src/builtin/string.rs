//! The built-in functions on character and bit strings.

use toyc_syntax::{Span, ast};

use super::{Arguments, Definition, Pseudovariable, elemental, whole};
use crate::analyzer::{Analyzer, Res};
use crate::declare::shape::Element;
use crate::expr::convert::COUNT;
use crate::expr::value::{Pairing, Value};
use crate::limits::MAX_VARYING_LENGTH;
use crate::tree::StringKind::{Bit, Character};
use crate::tree::*;

pub(super) static TABLE: &[Definition] = &[
    elemental(&["SUBSTR"], 2..=3, substr).or_target(Pseudovariable::Substr),
    elemental(&["LENGTH"], 1..=1, |a, mut args| {
        Ok(a.any_string(args.required())?.length().retype(COUNT))
    }),
    whole(&["MAXLENGTH"], 1..=1, max_length),
    elemental(&["INDEX"], 2..=3, |a, args| position(a, args, Builtin::Index)),
    elemental(&["SEARCH"], 2..=3, |a, args| position(a, args, Builtin::Search)),
    elemental(&["VERIFY"], 2..=3, |a, args| position(a, args, Builtin::Verify)),
    elemental(&["TALLY"], 2..=2, |a, args| position(a, args, Builtin::Tally)),
    elemental(&["TRANSLATE"], 2..=3, translate),
    elemental(&["TRIM"], 1..=3, trim),
    elemental(&["LEFT"], 2..=3, |a, args| justify(a, args, Builtin::Left)),
    elemental(&["RIGHT"], 2..=3, |a, args| justify(a, args, Builtin::Right)),
    elemental(&["CENTER", "CENTRE", "CENTERLEFT", "CENTRELEFT"], 2..=3, |a, args| {
        justify(a, args, Builtin::Center)
    }),
    elemental(&["REVERSE"], 1..=1, |a, mut args| {
        Ok(same_length(Builtin::Reverse, vec![a.any_string(args.required())?]))
    }),
    elemental(&["UPPERCASE"], 1..=1, |a, mut args| {
        Ok(same_length(Builtin::Uppercase, vec![a.convert_to_string(args.required(), Character)?]))
    }),
    elemental(&["LOWERCASE"], 1..=1, |a, mut args| {
        Ok(same_length(Builtin::Lowercase, vec![a.convert_to_string(args.required(), Character)?]))
    }),
    elemental(&["COPY"], 2..=2, |a, mut args| {
        Ok(a.any_string(args.required())?.copies(a.convert_to_integer(args.required())?))
    }),
    elemental(&["REPEAT"], 2..=2, repeat),
    elemental(&["HIGH"], 1..=1, |a, mut args| {
        Ok(Expr::string(Character, &[u8::MAX], args.span)
            .copies(a.convert_to_integer(args.required())?))
    }),
    elemental(&["LOW"], 1..=1, |a, mut args| {
        Ok(Expr::string(Character, &[0], args.span).copies(a.convert_to_integer(args.required())?))
    }),
    elemental(&["COLLATE"], 0..=0, |_, args| Ok(collate(args.span))),
    elemental(&["RANK"], 1..=1, |a, mut args| Ok(first_byte(a, args.required())?.retype(COUNT))),
    elemental(&["BYTE"], 1..=1, |a, mut args| Ok(byte(a.convert_to_integer(args.required())?))),
    elemental(&["CHARACTER", "CHAR"], 1..=2, |a, args| as_string(a, args, Character)),
    elemental(&["BIT"], 1..=2, |a, args| as_string(a, args, Bit)),
    elemental(&["BOOL"], 3..=3, boolean_function),
    whole(&["STRING"], 1..=1, string).or_target(Pseudovariable::String),
];

/// The result has the type of the first operand.
fn same_length(builtin: Builtin, operands: Vec<Expr>) -> Expr {
    let (string, span) = (operands[0].string_type(), operands[0].span);
    Expr::builtin(
        builtin,
        operands,
        Type::String(StringType { varying: string.varying && string.length.is_some(), ..string }),
        span,
    )
}

fn collate(span: Span) -> Expr {
    Expr::string(Character, &(0..=u8::MAX).collect::<Vec<_>>(), span)
}

fn byte(code: Expr) -> Expr {
    let span = code.span;
    match code.constant() {
        Some(code) => Expr::string(Character, &[code as u8], span),
        None => Expr::builtin(Builtin::Byte, vec![code], Type::string(Character, Some(1)), span),
    }
}

fn first_byte(a: &mut Analyzer, value: Expr) -> Res<Expr> {
    Ok(a.convert_to_string(value, Character)?.with_length(a.integer(1)).rank())
}

fn substr(a: &mut Analyzer, mut args: Arguments) -> Res<Expr> {
    let (string, start) = (a.any_string(args.required())?, a.convert_to_integer(args.required())?);
    Ok(string
        .substring(start, args.optional().map(|length| a.convert_to_integer(length)).transpose()?))
}

fn max_length<'a>(a: &mut Analyzer<'a>, arguments: &'a [ast::Expr], span: Span) -> Res<Expr> {
    let value = a.value(&arguments[0])?;
    if let Value::Stored(data) = &value
        && let Element::Scalar(scalar) = &data.element
        && let Some(length) = scalar.declared_length(span)
    {
        return Ok(length.retype(COUNT));
    }
    let value = a.scalar(value)?;
    let string = a.any_string(value)?;
    Ok(string
        .string_type()
        .length
        .map_or_else(|| string.length(), |length| a.integer(length.into()))
        .retype(COUNT))
}

/// A third argument says where to start.
fn position(a: &mut Analyzer, mut args: Arguments, builtin: Builtin) -> Res<Expr> {
    let (string, wanted) = a.common_strings(args.required(), args.required())?;
    let find = |string, wanted| Expr::builtin(builtin, vec![string, wanted], COUNT, args.span);
    let Some(start) = args.rest.next() else { return Ok(find(string, wanted)) };
    let start = a.convert_to_integer(start)?;
    a.sequence(|a| {
        let [string, wanted, start] = a.shared([string, wanted, start]);
        let found = a.stable(find(string.substring(start.clone(), None), wanted));
        let skipped = found.clone().with_constant(BinaryOp::Min, 1).times(start.plus_constant(-1));
        Ok(found.plus(skipped).retype(COUNT))
    })
}

fn translate(a: &mut Analyzer, args: Arguments) -> Res<Expr> {
    let mut operands = args
        .rest
        .map(|operand| a.convert_to_string(operand, Character))
        .collect::<Res<Vec<_>>>()?;
    operands.resize_with(3, || collate(args.span));
    Ok(same_length(Builtin::Translate, operands))
}

fn trim(a: &mut Analyzer, args: Arguments) -> Res<Expr> {
    let mut operands = args
        .rest
        .map(|operand| a.convert_to_string(operand, Character))
        .collect::<Res<Vec<_>>>()?;
    operands.resize_with(3, || Expr::string(Character, b" ", args.span));
    let string = operands[0].string_type();
    Ok(Expr::builtin(
        Builtin::Trim,
        operands,
        Type::String(StringType { varying: string.length.is_some(), ..string }),
        args.span,
    ))
}

fn length_argument(a: &mut Analyzer, value: Expr) -> Res<Expr> {
    Ok(a.convert_to_integer(value)?.with_constant(BinaryOp::Max, 0))
}

fn justify(a: &mut Analyzer, mut args: Arguments, builtin: Builtin) -> Res<Expr> {
    let (string, length) =
        (a.convert_to_string(args.required(), Character)?, length_argument(a, args.required())?);
    let pad = args.optional().map_or(Ok(a.integer(b' '.into())), |pad| first_byte(a, pad))?;
    let constant =
        length.constant().and_then(|length| i32::try_from(length).ok()).map(|length| length as u32);
    Ok(Expr::builtin(
        builtin,
        vec![string, length, pad],
        Type::string(Character, constant),
        args.span,
    ))
}

fn repeat(a: &mut Analyzer, mut args: Arguments) -> Res<Expr> {
    let value = args.required();
    let string = match value.ty {
        Type::Fixed(Fixed { base: Base::Binary, .. })
        | Type::Float(Float { base: Base::Binary, .. }) => a.convert_to_string(value, Bit)?,
        _ => a.any_string(value)?,
    };
    Ok(string.copies(length_argument(a, args.required())?.plus_constant(1)))
}

fn as_string(a: &mut Analyzer, mut args: Arguments, kind: StringKind) -> Res<Expr> {
    let string = a.convert_to_string(args.required(), kind)?;
    match args.optional() {
        Some(length) => Ok(string.with_length(length_argument(a, length)?)),
        None => Ok(string),
    }
}

fn boolean_function(a: &mut Analyzer, mut args: Arguments) -> Res<Expr> {
    let (x, y) = (args.required(), args.required());
    let table = a.convert_to_string(args.required(), Bit)?.with_length(a.integer(4));
    if let Some(table) = table.clone().bits_as_integer().constant() {
        return a.bitwise(x, y, table);
    }
    // Each bit of the table admits the positions that hold one pair of bits.
    let (x, y) = (a.convert_to_string(x, Bit)?, a.convert_to_string(y, Bit)?);
    a.sequence(|a| {
        let [x, y, table] = [x, y, table.bits_as_integer()].map(|operand| a.stable(operand));
        let mut result = a.bitwise(x.clone(), y.clone(), 0)?;
        for pair in 0..4 {
            let positions = a.bitwise(x.clone(), y.clone(), 1 << pair)?;
            let admitted = table
                .clone()
                .with_constant(BinaryOp::ShiftRightLogical, pair)
                .with_constant(BinaryOp::And, 1);
            let positions = a.convert_to_string(positions, Bit)?.copies(admitted);
            result = a.bitwise(result, positions, 0b0111)?;
        }
        Ok(result)
    })
}

/// All the elements, one after another.
fn string<'a>(a: &mut Analyzer<'a>, arguments: &'a [ast::Expr], _: Span) -> Res<Expr> {
    let value = a.value(&arguments[0])?;
    let Some(model) = value.aggregate() else {
        return a
            .scalar(value)
            .and_then(|value| a.any_string(value))
            .map(Expr::single_bit_as_boolean);
    };
    let kind = model.element.string_kind();
    match (value, kind) {
        (Value::Stored(data), Some(kind)) if data.is_one_string() => a.sequence(|a| {
            let shape = data.shape();
            let adjacent = match shape.is_connected(data.span()) {
                Some(_) => data,
                None => a.dummy(Value::Stored(data), &shape)?,
            };
            a.scalar(Value::Stored(adjacent.into_string(kind)))
        }),
        (value, _) => {
            let kind = a
                .element_type(&value)?
                .string_kind()
                .filter(|_| kind.is_some() || !matches!(value, Value::Stored(_)))
                .unwrap_or(Character);
            a.sequence(|a| {
                let all = a.temporary(Type::String(StringType {
                    kind,
                    length: Some(MAX_VARYING_LENGTH as u32),
                    varying: true,
                }));
                a.set(&all, Expr::string(kind, b"", all.span));
                a.for_each(vec![value], Pairing::InOrder, &mut |a, mut element| {
                    let element = a.scalar_as(element.remove(0), &all.ty)?;
                    a.set(&all, all.load().concatenate(element));
                    Ok(())
                })?;
                Ok(all.load())
            })
        }
    }
}

impl Analyzer<'_> {
    /// The `STRING` pseudovariable.
    pub(super) fn string_target(&mut self, target: Value) -> Res<Value> {
        let Value::Stored(data) = target else { return Ok(target) };
        match data.element.string_kind() {
            Some(kind) if data.is_one_string() => {
                self.overlay_string(data, kind).map(Value::Stored)
            }
            Some(_) if data.as_scalar().is_some() => Ok(Value::Stored(data)),
            _ => self.error(
                data.span(),
                "STRING can be assigned to only if its argument is adjacent strings of one kind, \
                 none of them VARYING",
            ),
        }
    }
}
