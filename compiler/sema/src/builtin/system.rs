//! The built-ins that give the time, describe a condition or set the exit status.

use toyc_syntax::Span;

use super::{Arguments, Definition, elemental, subroutine};
use crate::analyzer::{Analyzer, Res};
use crate::expr::convert::COUNT;
use crate::tree::StringKind::Character;
use crate::tree::*;

pub(super) static TABLE: &[Definition] = &[
    elemental(&["DATETIME"], 0..=1, date_time),
    elemental(&["DATE"], 0..=0, |a, args| {
        Ok(now(args.span).substring(a.integer(3), Some(a.integer(6))))
    }),
    elemental(&["TIME"], 0..=0, |a, args| {
        Ok(now(args.span).substring(a.integer(9), Some(a.integer(9))))
    }),
    elemental(&["ONCODE"], 0..=0, |_, args| {
        Ok(Expr::builtin(Builtin::OnCode, Vec::new(), COUNT, args.span))
    }),
    elemental(&["ONSOURCE"], 0..=0, |_, args| {
        Ok(Expr::builtin(Builtin::OnSource, Vec::new(), Type::string(Character, None), args.span))
    }),
    subroutine(&["PLIRETC"], 1..=1, |a, arguments| {
        a.integer_expression(&arguments[0]).map(StmtKind::SetExitStatus)
    }),
];

fn now(span: Span) -> Expr {
    Expr::builtin(Builtin::DateTime, Vec::new(), Type::string(Character, Some(17)), span)
}

/// A pattern is made of these fields, and of other characters that stand for themselves.
fn date_time(a: &mut Analyzer, mut args: Arguments) -> Res<Expr> {
    const FIELDS: [(&str, i64); 8] = [
        ("YYYY", 1),
        ("YY", 3),
        ("MM", 5),
        ("DD", 7),
        ("HH", 9),
        ("MI", 11),
        ("SS", 13),
        ("999", 15),
    ];
    let Some(pattern) = args.optional() else { return Ok(now(args.span)) };
    let text = pattern.constant_bytes().unwrap_or(b"?").to_ascii_uppercase();
    a.sequence(|a| {
        let (now, mut rest) = (a.stable(now(args.span)), &text[..]);
        let mut result = Expr::string(Character, b"", args.span);
        while let Some(&first) = rest.first() {
            let piece = match FIELDS.iter().find(|(field, _)| rest.starts_with(field.as_bytes())) {
                Some((field, start)) if !rest.starts_with(b"MMM") && !rest.starts_with(b"DDD") => {
                    now.clone().substring(a.integer(*start), Some(a.integer(field.len() as i64)))
                }
                None if b" -/.:".contains(&first) => Expr::string(Character, &[first], args.span),
                _ => {
                    return a.error(
                        pattern.span,
                        "the pattern of DATETIME must be a constant made of YYYY, YY, MM, DD, HH, \
                         MI, SS, 999 and separators",
                    );
                }
            };
            rest = &rest[piece.string_type().length.unwrap_or(1) as usize..];
            result = result.concatenate(piece);
        }
        Ok(result)
    })
}
