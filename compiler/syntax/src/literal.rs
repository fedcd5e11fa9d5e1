//! The values of arithmetic and string constants.

use crate::ast::{ExprKind, Number};
use crate::limits::{MAX_DIGITS, MAX_STRING_CONSTANT};
use crate::process::MASK;

/// The letters, digits and other characters of a name with which `text` starts.
pub fn leading_word(text: &str) -> &str {
    let in_name = |byte: &u8| byte.is_ascii_alphanumeric() || b"_#@$".contains(byte);
    &text[..text.bytes().take_while(in_name).count()]
}

/// The constant that starts with `mantissa`, and how many bytes of `rest` belong to it.
/// Other letters start a name, as in the format `3F(4)`.
pub fn number(mantissa: &str, rest: &str) -> (Result<ExprKind, String>, usize) {
    let exponent = exponent_text(rest);
    let mut length = exponent.map_or(0, |text| 1 + text.len());
    let suffix = leading_word(&rest[length..]);
    let is = |wanted: &str| suffix.eq_ignore_ascii_case(wanted);
    let binary = is("B") && !rest[length + 1..].starts_with('(');
    if binary || is("I") || is("BI") || is("SUB") {
        length += suffix.len();
    }
    let value = if is("I") || is("BI") {
        Err("COMPLEX is not supported, so neither are imaginary constants".to_owned())
    } else if is("SUB") {
        Err("iSUB is not supported".to_owned())
    } else {
        number_value(mantissa, exponent, binary)
    };
    (value, length)
}

/// The signed digits after the `E` with which `text` starts.
fn exponent_text(text: &str) -> Option<&str> {
    let signed = text.strip_prefix(['e', 'E'])?;
    let sign = usize::from(signed.starts_with(['+', '-']));
    let digits = signed[sign..].bytes().take_while(u8::is_ascii_digit).count();
    (digits > 0).then(|| &signed[..sign + digits])
}

fn number_value(mantissa: &str, exponent: Option<&str>, binary: bool) -> Result<ExprKind, String> {
    let mut digits = String::with_capacity(mantissa.len());
    digits.extend(mantissa.chars().filter(char::is_ascii_digit));
    if digits.len() > MAX_DIGITS {
        return Err(format!("this constant is too long: the limit is {MAX_DIGITS} digits"));
    }
    if binary && digits.bytes().any(|digit| digit > b'1') {
        return Err("a binary constant has only the digits 0 and 1".to_owned());
    }
    let fraction = mantissa.bytes().skip_while(|&byte| byte != b'.');
    let exponent = exponent.map(str::parse::<i16>).transpose();
    Ok(ExprKind::Number(Number {
        digits: digits.into(),
        fraction_digits: fraction.filter(u8::is_ascii_digit).count() as u32,
        exponent: exponent.map_err(|_| "this exponent is too large")?.map(i32::from),
        binary,
    }))
}

/// The constant whose text between two `quote`s is `body`. It may run over several lines.
pub fn string(body: &str, quote: char, suffix: &str) -> Result<ExprKind, String> {
    let mut text = String::with_capacity(body.len());
    let mut characters = body.chars().filter(|&c| c != '\n' && c != MASK);
    while let Some(character) = characters.next() {
        text.push(character);
        if character == quote {
            characters.next();
        }
    }
    let value = match suffix.to_ascii_uppercase().as_str() {
        "" => ExprKind::Chars(text.into_bytes()),
        "B" | "B1" => bits(&text, 1)?,
        "B2" => bits(&text, 2)?,
        "B3" => bits(&text, 3)?,
        "B4" | "BX" => bits(&text, 4)?,
        "X" => hexadecimal_bytes(&text)?,
        "XN" => hexadecimal_integer(&text, true)?,
        "XU" => hexadecimal_integer(&text, false)?,
        "G" | "GX" | "M" => return Err("GRAPHIC is not supported".to_owned()),
        "W" | "WX" => return Err("WIDECHAR is not supported".to_owned()),
        _ => {
            return Err(format!(
                "`{suffix}` cannot follow a string; a quote inside one is written twice"
            ));
        }
    };
    check_length(size(&value))?;
    Ok(value)
}

/// The characters, bits or digits that a constant holds.
pub fn size(constant: &ExprKind) -> usize {
    match constant {
        ExprKind::Chars(bytes) => bytes.len(),
        ExprKind::Bits(bits) => bits.len(),
        ExprKind::Number(number) => number.digits.len(),
        _ => 0,
    }
}

/// `(count)'string'`
pub fn repeat(constant: &ExprKind, count: usize) -> Result<ExprKind, String> {
    check_length(size(constant).saturating_mul(count))?;
    match constant {
        ExprKind::Chars(bytes) => Ok(ExprKind::Chars(bytes.repeat(count))),
        ExprKind::Bits(bits) => Ok(ExprKind::Bits(bits.repeat(count))),
        _ => Err("only a character or bit string takes a repetition factor".to_owned()),
    }
}

/// The value of a constant that has neither fraction nor exponent, if it fits.
pub fn integer(constant: &ExprKind) -> Option<i64> {
    match constant {
        ExprKind::Number(Number { digits, fraction_digits: 0, exponent: None, binary }) => {
            i64::from_str_radix(digits, if *binary { 2 } else { 10 }).ok()
        }
        _ => None,
    }
}

fn check_length(length: usize) -> Result<(), String> {
    if length > MAX_STRING_CONSTANT {
        return Err(format!("this string is too long: the limit is {MAX_STRING_CONSTANT}"));
    }
    Ok(())
}

fn digits(text: &str, radix: u32) -> Result<Vec<u8>, String> {
    let digit = |c: char| {
        let wrong = || format!("`{}` is not a digit in base {radix}", c.escape_debug());
        c.to_digit(radix).map(|digit| digit as u8).ok_or_else(wrong)
    };
    text.chars().filter(|&c| c != '_').map(digit).collect()
}

fn bits(text: &str, bits_per_digit: u32) -> Result<ExprKind, String> {
    let expand = |digit: u8| (0..bits_per_digit).rev().map(move |bit| digit >> bit & 1 == 1);
    Ok(ExprKind::Bits(digits(text, 1 << bits_per_digit)?.into_iter().flat_map(expand).collect()))
}

fn hexadecimal_bytes(text: &str) -> Result<ExprKind, String> {
    let digits = digits(text, 16)?;
    if digits.len() % 2 == 1 {
        return Err("an X string needs two hexadecimal digits for each character".to_owned());
    }
    Ok(ExprKind::Chars(digits.chunks(2).map(|pair| pair[0] << 4 | pair[1]).collect()))
}

fn hexadecimal_integer(text: &str, signed: bool) -> Result<ExprKind, String> {
    let digits = digits(text, 16)?;
    if !(1..=16).contains(&digits.len()) {
        return Err("an XN or XU constant has 1 to 16 hexadecimal digits".to_owned());
    }
    let value = digits.iter().fold(0, |value, &digit| value << 4 | u64::from(digit));
    Ok(ExprKind::HexInteger { value, digits: digits.len() as u8, signed })
}

/// A character constant as text.
pub fn text(constant: &ExprKind) -> Option<String> {
    match constant {
        ExprKind::Chars(bytes) => Some(String::from_utf8_lossy(bytes).into_owned()),
        _ => None,
    }
}
