//! Checks a picture, and finds its length and its arithmetic type.

use std::rc::Rc;

use toyc_syntax::Span;

use crate::analyzer::{Analyzer, Res};
use crate::limits::{MAX_DECIMAL_DIGITS, MAX_PICTURE_LENGTH, MAX_SCALE};
use crate::tree::{Fixed, Picture};

pub(crate) enum PictureType {
    Numeric(Rc<Picture>),
    /// A picture with `A` or `X` is a character string of this length.
    Character(u32),
}

impl Analyzer<'_> {
    pub fn picture(&mut self, text: &str, span: Span) -> Res<PictureType> {
        parse(text).or_else(|message| self.error(span, message))
    }
}

fn parse(written: &str) -> Result<PictureType, String> {
    let upper: String =
        written.chars().filter(|&c| c != ' ').map(|c| c.to_ascii_uppercase()).collect();
    let (body, factor) = match upper.split_once('F') {
        Some((body, factor)) => (body, scaling_factor(factor)?),
        None => (upper.as_str(), 0),
    };
    let text = expand(body)?;
    if text.contains(['A', 'X']) && text.chars().all(|c| matches!(c, 'A' | 'X' | '9')) {
        return Ok(PictureType::Character(text.len() as u32));
    }
    let (digits, fraction) = count_digits(&text)?;
    let length = text.chars().filter(|&c| c != 'V').count() as u32;
    let value = Fixed::decimal(digits, fraction - factor);
    Ok(PictureType::Numeric(Rc::new(Picture { text: text.into(), length, value })))
}

/// The `(k)` after `F`.
fn scaling_factor(text: &str) -> Result<i32, String> {
    let factor = text
        .strip_prefix('(')
        .and_then(|text| text.strip_suffix(')'))
        .and_then(|text| text.parse().ok());
    factor
        .filter(|factor| (-MAX_SCALE..=MAX_SCALE).contains(factor))
        .ok_or_else(|| "F in a picture takes a scaling factor, as in 999F(-2)".into())
}

/// Writes out the repetition factors.
fn expand(mut rest: &str) -> Result<String, String> {
    let mut text = String::new();
    while !rest.is_empty() {
        let mut count = 1;
        if let Some(inside) = rest.strip_prefix('(') {
            let factor = inside
                .split_once(')')
                .and_then(|(number, after)| Some((number.parse().ok()?, after)));
            (count, rest) =
                factor.ok_or("a repetition factor in a picture is a number in parentheses")?;
        }
        let mut characters = rest.chars();
        let character = characters
            .next()
            .ok_or("a repetition factor in a picture needs a character after it")?;
        rest = characters.as_str();
        if text.len().saturating_add(count) > MAX_PICTURE_LENGTH {
            return Err(format!("a picture has at most {MAX_PICTURE_LENGTH} characters"));
        }
        text.extend(std::iter::repeat_n(character, count));
    }
    Ok(text)
}

/// All the digit positions, and those after `V`.
fn count_digits(text: &str) -> Result<(i32, i32), String> {
    let body = text.strip_suffix("CR").or_else(|| text.strip_suffix("DB")).unwrap_or(text);
    let (mut digits, mut point, mut signs) = (0, None, usize::from(body.len() < text.len()));
    for (position, character) in body.char_indices() {
        match character {
            '9' | 'Z' | '*' | 'Y' => digits += 1,
            'T' | 'I' | 'R' => (digits, signs) = (digits + 1, signs + 1),
            // The first of a drifting run only makes room for the symbol.
            'S' | '+' | '-' | '$' if body[..position].contains(character) => {
                if body[..position].contains(['9', 'Z', '*', 'Y', 'T', 'I', 'R']) {
                    return Err(format!(
                        "a drifting {character} must come before the other digits of a picture"
                    ));
                }
                digits += 1;
            }
            'S' | '+' | '-' => signs += 1,
            '$' | '.' | ',' | '/' | 'B' => {}
            'V' if point.is_none() => point = Some(digits),
            'V' => return Err("a picture has at most one V".into()),
            'E' | 'K' => return Err("a floating-point PICTURE is not supported".into()),
            _ => return Err(format!("{character:?} cannot stand here in a numeric picture")),
        }
    }
    match digits {
        _ if signs > 1 => Err("a picture has at most one sign".into()),
        0 => Err("a numeric picture needs at least one digit".into()),
        1..=MAX_DECIMAL_DIGITS => Ok((digits, point.map_or(0, |point| digits - point))),
        _ => Err(format!("a PICTURE past {MAX_DECIMAL_DIGITS} digits is not supported")),
    }
}
