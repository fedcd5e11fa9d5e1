//! The intrinsics, which only the runtime may use.

use toyc_syntax::{Span, ast};

use super::{Arguments, Definition, elemental, subroutine, whole};
use crate::analyzer::{Analyzer, Res};
use crate::expr::value::Value;
use crate::tree::*;

pub(super) static TABLE: &[Definition] = &[
    elemental(&["$SYSCALL"], 1..=7, |a, args| {
        on_integers(a, args, Builtin::Syscall, Type::INTEGER)
    }),
    whole(&["$LOAD"], 3..=3, load),
    subroutine(&["$STORE"], 4..=4, store),
    elemental(&["$INTEGER"], 1..=1, |a, mut args| integer(a, args.required())),
    elemental(&["$POINTER"], 1..=1, |a, mut args| {
        Ok(integer(a, args.required())?.retype(Type::Pointer))
    }),
    elemental(&["$FLOAT_BITS"], 1..=1, |a, args| {
        on_doubles(a, args, Builtin::FloatBits, Type::INTEGER)
    }),
    elemental(&["$BITS_FLOAT"], 1..=1, |a, args| {
        on_integers(a, args, Builtin::BitsFloat, Type::DOUBLE)
    }),
    elemental(&["$FMA"], 3..=3, |a, args| {
        on_doubles(a, args, Builtin::FusedMultiplyAdd, Type::DOUBLE)
    }),
    elemental(&["$SQRT"], 1..=1, |a, args| on_doubles(a, args, Builtin::RawSqrt, Type::DOUBLE)),
    elemental(&["$MULHU"], 2..=2, |a, args| {
        on_integers(a, args, Builtin::MultiplyHighUnsigned, Type::INTEGER)
    }),
    elemental(&["$UDIV"], 2..=2, |a, args| {
        on_integers(a, args, Builtin::DivideUnsigned, Type::INTEGER)
    }),
    elemental(&["$UREM"], 2..=2, |a, args| {
        on_integers(a, args, Builtin::RemainderUnsigned, Type::INTEGER)
    }),
    elemental(&["$ULT"], 2..=2, |a, args| {
        on_integers(a, args, Builtin::LessUnsigned, Type::Boolean)
    }),
    elemental(&["$SHRA"], 2..=2, |a, mut args| {
        Ok(integer(a, args.required())?
            .binary(BinaryOp::ShiftRightArithmetic, integer(a, args.required())?))
    }),
    whole(&["$CODE"], 1..=1, code),
    subroutine(&["$INVOKE"], 2..=2, |a, arguments| {
        Ok(StmtKind::Invoke { code: operand(a, &arguments[0])?, link: operand(a, &arguments[1])? })
    }),
    subroutine(&["$UNREACHABLE"], 0..=0, |_, _| Ok(StmtKind::Unreachable)),
];

fn integer(a: &mut Analyzer, value: Expr) -> Res<Expr> {
    Ok(if value.ty == Type::Pointer { value } else { a.convert_to_integer(value)? }
        .retype(Type::INTEGER))
}

fn operand<'a>(a: &mut Analyzer<'a>, expr: &'a ast::Expr) -> Res<Expr> {
    let value = a.expression(expr)?;
    integer(a, value)
}

fn on_integers(a: &mut Analyzer, args: Arguments, builtin: Builtin, ty: Type) -> Res<Expr> {
    Ok(Expr::builtin(
        builtin,
        args.rest.map(|value| integer(a, value)).collect::<Res<_>>()?,
        ty,
        args.span,
    ))
}

fn on_doubles(a: &mut Analyzer, args: Arguments, builtin: Builtin, ty: Type) -> Res<Expr> {
    Ok(Expr::builtin(
        builtin,
        args.rest.map(|value| a.convert_to_float(value, Float::DOUBLE)).collect::<Res<_>>()?,
        ty,
        args.span,
    ))
}

/// The variable, the offset and the number of bytes.
fn raw_access<'a>(a: &mut Analyzer<'a>, arguments: &'a [ast::Expr]) -> Res<(Place, Expr, u8)> {
    let Value::Stored(data) = a.value(&arguments[0])? else {
        return a.error(arguments[0].span, "a variable is needed here");
    };
    let offset = operand(a, &arguments[1])?;
    match operand(a, &arguments[2])?.constant() {
        Some(bytes @ (1 | 2 | 4 | 8)) => Ok((data.place(), offset, bytes as u8)),
        _ => a.error(arguments[2].span, "the number of bytes must be the constant 1, 2, 4 or 8"),
    }
}

fn load<'a>(a: &mut Analyzer<'a>, arguments: &'a [ast::Expr], span: Span) -> Res<Expr> {
    let (place, offset, bytes) = raw_access(a, arguments)?;
    Ok(Expr::new(
        ExprKind::RawLoad { place: Box::new(place), offset: Box::new(offset), bytes },
        Type::INTEGER,
        span,
    ))
}

fn store<'a>(a: &mut Analyzer<'a>, arguments: &'a [ast::Expr]) -> Res<StmtKind> {
    let (place, offset, bytes) = raw_access(a, arguments)?;
    Ok(StmtKind::RawStore { place, offset, bytes, value: operand(a, &arguments[3])? })
}

fn code<'a>(a: &mut Analyzer<'a>, arguments: &'a [ast::Expr], span: Span) -> Res<Expr> {
    match a.value(&arguments[0])? {
        Value::Procedure(procedure, _) => {
            Ok(Expr::new(ExprKind::Code(procedure), Type::INTEGER, span))
        }
        _ => a.error(arguments[0].span, "$CODE needs the name of a procedure"),
    }
}
