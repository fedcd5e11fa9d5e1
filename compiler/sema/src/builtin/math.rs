//! The mathematical functions. Each is computed in double precision, and has the precision of its
//! argument.

use toyc_syntax::Span;

use super::{Arguments, Definition, elemental};
use crate::analyzer::{Analyzer, Res};
use crate::tree::*;

pub(super) static TABLE: &[Definition] = &[
    elemental(&["SQRT"], 1..=1, |a, args| function(a, args, Math::Sqrt)),
    elemental(&["EXP"], 1..=1, |a, args| function(a, args, Math::Exp)),
    elemental(&["LOG"], 1..=1, |a, args| function(a, args, Math::Log)),
    elemental(&["LOG2"], 1..=1, |a, args| function(a, args, Math::Log2)),
    elemental(&["LOG10"], 1..=1, |a, args| function(a, args, Math::Log10)),
    elemental(&["SIN"], 1..=1, |a, args| function(a, args, Math::Sin)),
    elemental(&["COS"], 1..=1, |a, args| function(a, args, Math::Cos)),
    elemental(&["TAN"], 1..=1, |a, args| function(a, args, Math::Tan)),
    elemental(&["ASIN"], 1..=1, |a, args| function(a, args, Math::Asin)),
    elemental(&["ACOS"], 1..=1, |a, args| function(a, args, Math::Acos)),
    elemental(&["ATAN"], 1..=2, |a, args| arctangent(a, args, Math::Atan, Builtin::Atan2)),
    elemental(&["SIND"], 1..=1, |a, args| function(a, args, Math::Sind)),
    elemental(&["COSD"], 1..=1, |a, args| function(a, args, Math::Cosd)),
    elemental(&["TAND"], 1..=1, |a, args| function(a, args, Math::Tand)),
    elemental(&["ATAND"], 1..=2, |a, args| arctangent(a, args, Math::Atand, Builtin::Atand2)),
    elemental(&["SINH"], 1..=1, |a, args| function(a, args, Math::Sinh)),
    elemental(&["COSH"], 1..=1, |a, args| function(a, args, Math::Cosh)),
    elemental(&["TANH"], 1..=1, |a, args| function(a, args, Math::Tanh)),
    elemental(&["RANDOM"], 0..=1, random),
];

/// The operands are floats of one type, which the result has too.
pub(super) fn on_doubles(builtin: Builtin, operands: Vec<Expr>, span: Span) -> Expr {
    let float = operands[0].float_type();
    let operands = operands.into_iter().map(|operand| operand.into_float(Float::DOUBLE)).collect();
    Expr::builtin(builtin, operands, Type::DOUBLE, span).into_float(float)
}

fn float_argument(a: &mut Analyzer, value: Expr) -> Res<Expr> {
    if value.ty.string_kind() == Some(StringKind::Character) {
        return a.convert_to_float(value, Float::DOUBLE);
    }
    let value = a.arithmetic(value)?;
    let float = value.float_type();
    Ok(value.into_float(float))
}

fn function(a: &mut Analyzer, mut args: Arguments, function: Math) -> Res<Expr> {
    Ok(on_doubles(Builtin::Math(function), vec![float_argument(a, args.required())?], args.span))
}

fn arctangent(a: &mut Analyzer, mut args: Arguments, of_one: Math, of_two: Builtin) -> Res<Expr> {
    if args.rest.len() == 1 {
        return function(a, args, of_one);
    }
    let (y, x) = (float_argument(a, args.required())?, float_argument(a, args.required())?);
    let (y, x) = a.common_arithmetic(y, x)?;
    Ok(on_doubles(of_two, vec![y, x], args.span))
}

fn random(a: &mut Analyzer, args: Arguments) -> Res<Expr> {
    let seed = args.rest.map(|seed| a.convert_to_integer(seed)).collect::<Res<_>>()?;
    Ok(Expr::builtin(Builtin::Random, seed, Type::DOUBLE, args.span))
}
