//! The built-in functions that ask for an array's bounds, or reduce it to one value.

use toyc_syntax::{Span, ast};

use super::{Definition, whole};
use crate::analyzer::{Analyzer, Res};
use crate::declare::shape::{Dimension, Element};
use crate::expr::arithmetic::most_digits;
use crate::expr::convert::COUNT;
use crate::expr::data::Data;
use crate::expr::value::{Operation, Pairing, Value};
use crate::tree::*;

pub(super) static TABLE: &[Definition] = &[
    whole(&["LBOUND"], 1..=2, |a, arguments, _| {
        bound(a, arguments, "LBOUND", |dimension| dimension.lower.clone())
    }),
    whole(&["HBOUND"], 1..=2, |a, arguments, _| {
        bound(a, arguments, "HBOUND", |dimension| dimension.upper.clone())
    }),
    whole(&["DIMENSION", "DIM"], 1..=2, |a, arguments, _| {
        bound(a, arguments, "DIM", Dimension::count)
    }),
    whole(&["SUM"], 1..=1, |a, arguments, span| accumulate(a, &arguments[0], BinaryOp::Add, span)),
    whole(&["PROD"], 1..=1, |a, arguments, span| {
        accumulate(a, &arguments[0], BinaryOp::Multiply, span)
    }),
    whole(&["ALL"], 1..=1, |a, arguments, span| {
        combine_bits(a, &arguments[0], ast::BinaryOp::And, span)
    }),
    whole(&["ANY"], 1..=1, |a, arguments, span| {
        combine_bits(a, &arguments[0], ast::BinaryOp::Or, span)
    }),
];

fn bound<'a>(
    a: &mut Analyzer<'a>,
    arguments: &'a [ast::Expr],
    name: &str,
    extent: fn(&Dimension) -> Expr,
) -> Res<Expr> {
    let array = a.unlocated(&arguments[0])?;
    let extents: Vec<Expr> =
        array.aggregate().into_iter().flat_map(|data| data.dimensions().map(extent)).collect();
    if extents.is_empty() {
        return a.error(arguments[0].span, format!("{name} needs an array"));
    }
    let number =
        arguments.get(1).map_or(Ok(a.integer(1)), |number| a.integer_expression(number))?;
    if let Some(constant) = number.constant() {
        return match usize::try_from(constant)
            .ok()
            .and_then(|number| extents.get(number.checked_sub(1)?))
        {
            Some(extent) => Ok(extent.clone().retype(COUNT)),
            None => a.error(number.span, format!("this array has no dimension {constant}")),
        };
    }
    a.sequence(|a| {
        let chosen = a.temporary(Type::INTEGER);
        let case = |(number, extent): (i64, Expr)| {
            (vec![number], a.collect(|a| a.set(&chosen, extent.retype(Type::INTEGER))).0)
        };
        let cases = (1..).zip(extents).map(case).collect();
        let (otherwise, ()) =
            a.collect(|a| a.emit(StmtKind::Fail("the array has no such dimension")));
        a.emit(StmtKind::Switch { value: number, cases, otherwise });
        Ok(chosen.load().retype(COUNT))
    })
}

/// An array of scalars, and a stand-in for one of its elements.
fn array_argument<'a>(a: &mut Analyzer<'a>, argument: &'a ast::Expr) -> Res<(Value, Expr)> {
    let array = a.value(argument)?;
    if !array.aggregate().is_some_and(|data| matches!(data.element, Element::Scalar(_))) {
        return a.error(argument.span, "an array of numbers or strings is needed here");
    }
    let sample = Expr::new(ExprKind::Field, a.element_type(&array)?, argument.span);
    Ok((array, sample))
}

/// Starts a temporary as `first`, and replaces it by `step(itself, element)` for each element.
fn reduce(
    a: &mut Analyzer,
    array: Value,
    first: Expr,
    step: &mut dyn FnMut(&mut Analyzer, Expr, Expr) -> Res<Expr>,
) -> Res<Expr> {
    a.sequence(|a| {
        let ty = first.ty.clone();
        let total =
            a.temporary(if matches!(ty, Type::Fixed(_)) { Type::INTEGER } else { ty.clone() });
        a.set(&total, first.retype(total.ty.clone()));
        a.for_each(vec![array], Pairing::InOrder, &mut |a, mut element| {
            let element = a.scalar(element.remove(0))?;
            let next = step(a, total.load().retype(ty.clone()), element)?;
            a.set(
                &total,
                if matches!(ty, Type::Fixed(_)) { next.retype(Type::INTEGER) } else { next },
            );
            Ok(())
        })?;
        Ok(total.load().retype(ty))
    })
}

/// `SUM` and `PROD`. A product of fractions is a float.
fn accumulate<'a>(
    a: &mut Analyzer<'a>,
    argument: &'a ast::Expr,
    op: BinaryOp,
    span: Span,
) -> Res<Expr> {
    let (array, sample) = array_argument(a, argument)?;
    let sample = a.arithmetic(sample)?;
    let neutral = a.integer((op == BinaryOp::Multiply).into());
    let first = match sample.ty {
        Type::Fixed(fixed) if op == BinaryOp::Add || fixed.scale == 0 => {
            neutral.rescale(Fixed { precision: most_digits(&[fixed]), unsigned: false, ..fixed })
        }
        _ => neutral.into_float(sample.float_type()),
    };
    reduce(a, array, first, &mut |a, total, element| a.calculate(op, total, element, span))
}

/// `ALL` and `ANY`.
fn combine_bits<'a>(
    a: &mut Analyzer<'a>,
    argument: &'a ast::Expr,
    op: ast::BinaryOp,
    span: Span,
) -> Res<Expr> {
    let (array, sample) = array_argument(a, argument)?;
    let neutral = Expr::string(StringKind::Bit, &[(op == ast::BinaryOp::And).into()], span);
    if let Some(length) = a.convert_to_string(sample, StringKind::Bit)?.string_type().length {
        let first = neutral.copies(a.integer(length.into())).single_bit_as_boolean();
        return reduce(a, array, first, &mut |a, total, element| {
            let ty = total.ty.clone();
            let next = a.infix(op, total, element, span)?;
            a.convert(next, &ty)
        });
    }
    a.sequence(|a| {
        let length = a.element_length(&array, StringKind::Bit)?;
        let total = Value::Stored(Data::of(a.capture(neutral.copies(length))));
        a.for_each(vec![array], Pairing::InOrder, &mut |a, mut element| {
            let operands = vec![total.clone(), element.remove(0)];
            let next = Value::Mapped(Operation::Binary(op), operands, span);
            a.releasing_storage(|a| a.assign(total.clone(), next, Pairing::InOrder))
        })?;
        a.scalar(total)
    })
}
