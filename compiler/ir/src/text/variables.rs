//! The text of the types that a debugger is told about.

use super::cursor::{Cursor, Parsed, error};
use super::lexer::spelling;
use super::mnemonics::{SCALARS, word_for};
use super::print::list;
use crate::DebugType;

/// Bounds the parser's recursion, well above what the source language allows.
const MAX_DEPTH: usize = 600;

pub fn print_type(ty: &DebugType) -> String {
    match ty {
        DebugType::Number(scalar) => word_for(SCALARS, *scalar).into(),
        DebugType::Decimal { scalar, scale } => {
            format!("decimal({}, {scale})", word_for(SCALARS, *scalar))
        }
        DebugType::Bit => "bit".into(),
        DebugType::Pointer => "pointer".into(),
        DebugType::Characters(length) => format!("characters {length}"),
        DebugType::Array { element, bounds } => {
            let bounds = list(bounds.iter().map(|(low, high)| format!("{low}:{high}")));
            format!("array({bounds}) {}", print_type(element))
        }
        DebugType::Structure { size, members } => {
            let members = members.iter().map(|(name, offset, ty)| {
                format!("{}: {} at {offset}", spelling(name), print_type(ty))
            });
            format!("structure {size} ({})", list(members))
        }
    }
}

pub fn parse_type(cursor: &mut Cursor, depth: usize) -> Parsed<DebugType> {
    if depth > MAX_DEPTH {
        return error(cursor.range(), "this type is nested too deeply");
    }
    Ok(if cursor.eat("decimal") {
        cursor.expect("(")?;
        let scalar = cursor.one_of(SCALARS)?;
        cursor.expect(",")?;
        let scale = cursor.integer()?;
        cursor.expect(")")?;
        DebugType::Decimal { scalar, scale }
    } else if cursor.eat("bit") {
        DebugType::Bit
    } else if cursor.eat("pointer") {
        DebugType::Pointer
    } else if cursor.eat("characters") {
        DebugType::Characters(cursor.integer()?)
    } else if cursor.eat("array") {
        let bounds = parse_bounds(cursor)?;
        DebugType::Array { bounds, element: Box::new(parse_type(cursor, depth + 1)?) }
    } else if cursor.eat("structure") {
        parse_structure(cursor, depth)?
    } else {
        DebugType::Number(cursor.one_of(SCALARS).or_else(|_| cursor.expected("a type"))?)
    })
}

fn parse_bounds(cursor: &mut Cursor) -> Parsed<Vec<(i64, i64)>> {
    let mut bounds = Vec::new();
    while cursor.list_continues(bounds.len())? {
        let low = cursor.integer()?;
        cursor.expect(":")?;
        bounds.push((low, cursor.integer()?));
    }
    Ok(bounds)
}

fn parse_structure(cursor: &mut Cursor, depth: usize) -> Parsed<DebugType> {
    let size = cursor.integer()?;
    let mut members = Vec::new();
    while cursor.list_continues(members.len())? {
        let name = cursor.name("a member")?;
        cursor.expect(":")?;
        let ty = parse_type(cursor, depth + 1)?;
        cursor.expect("at")?;
        members.push((name.text, cursor.integer()?, ty));
    }
    Ok(DebugType::Structure { size, members })
}
