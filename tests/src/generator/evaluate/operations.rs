//! The meaning of each operation and conversion, on values alone.

use crate::generator::render::PRINTED_SCALE;
use crate::generator::tree::*;
use std::cmp::Ordering;
use std::ops::Range;

const DECIMAL_LIMIT: i128 = 10_i128.pow(18);
/// Keeps a printed string on one line.
const MAX_TEXT: usize = 100;

/// Why an operation gives no value.
pub enum Refusal {
    /// The language does not say what happens.
    Undefined,
    Raises(Condition),
}

type Outcome<T> = Result<T, Refusal>;

fn provided<T>(holds: bool, value: T) -> Outcome<T> {
    if holds { Ok(value) } else { Err(Refusal::Undefined) }
}

pub fn apply(op: Op, operands: &[Value]) -> Outcome<Value> {
    use Value::*;
    match (op, &operands[0], &operands[operands.len() - 1]) {
        (Op::Compare(how), a, b) => Ok(Bit(holds(how, order(a, b)?))),
        (Op::Convert(Class::Decimal), &Integer(a), _) => Ok(Decimal(Type::INT.wrap(a).into(), 0)),
        (Op::Convert(class), &Integer(a), _) => float(class, Type::INT.wrap(a) as f64),
        (Op::Convert(class), &Single(a), _) => float(class, a.into()),
        (Op::Convert(class), &Double(a), _) => float(class, a),
        (Op::Bits, Single(a), _) => Ok(Integer(a.to_bits().cast_signed().into())),
        (Op::Bits, Double(a), _) => Ok(Integer(a.to_bits().cast_signed())),
        (Op::Letter, Integer(a), _) => Ok(Text(vec![b'a' + (a & 15) as u8])),
        (Op::Narrow(_), &Bit(a), _) => Ok(Integer(a.into())),
        (Op::And, Bit(a), Bit(b)) => Ok(Bit(a & b)),
        (Op::Or, Bit(a), Bit(b)) => Ok(Bit(a | b)),
        (Op::Not, Bit(a), _) => Ok(Bit(!a)),
        (_, &Integer(a), &Integer(b)) => integer(op, a, b).map(Integer),
        // A double has more than twice the digits of a single, so rounding twice does no harm.
        (_, &Single(a), &Single(b)) => float(Class::Single, double(op, a.into(), b.into())?),
        (_, &Double(a), &Double(b)) => float(Class::Double, double(op, a, b)?),
        (_, &Decimal(a, p), &Decimal(b, q)) => decimal(op, (a, p), (b, q)),
        (_, Text(a), _) => text(op, a, &operands[1..]),
        _ => Err(Refusal::Undefined),
    }
}

/// Of a unary operation, `b` is `a` again.
fn integer(op: Op, a: i64, b: i64) -> Outcome<i64> {
    Ok(match op {
        Op::Add => a.wrapping_add(b),
        Op::Subtract => a.wrapping_sub(b),
        Op::Multiply => a.wrapping_mul(b),
        Op::Divide(_) | Op::Mod | Op::Rem if b == 0 => {
            return Err(Refusal::Raises(Condition::ZeroDivide));
        }
        Op::Divide(precision) => {
            let quotient = a.wrapping_div(b);
            provided(Type::signed(precision).wrap(quotient) == quotient, quotient)?
        }
        Op::Mod => a.wrapping_rem_euclid(b),
        Op::Rem => a.wrapping_rem(b),
        Op::Min => a.min(b),
        Op::Max => a.max(b),
        Op::Negate => a.wrapping_neg(),
        Op::Abs => a.wrapping_abs(),
        Op::Sign => a.signum(),
        Op::And => a & b,
        Op::Or => a | b,
        Op::Xor => a ^ b,
        Op::Not => !a,
        Op::ShiftLeft(precision) if (0..=precision.into()).contains(&b) => {
            Type::signed(precision).wrap(a << b)
        }
        Op::ShiftRight(precision) if (1..=precision.into()).contains(&b) => {
            ((a as u64 & u64::MAX >> (63 - precision)) >> b) as i64
        }
        Op::Narrow(precision) => Type::signed(precision).wrap(a),
        _ => return Err(Refusal::Undefined),
    })
}

fn double(op: Op, a: f64, b: f64) -> Outcome<f64> {
    Ok(match op {
        Op::Add => a + b,
        Op::Subtract => a - b,
        Op::Multiply => a * b,
        Op::Divide(_) => a / b,
        Op::Min | Op::Max if a == b => provided(a.to_bits() == b.to_bits(), a)?,
        Op::Min => a.min(b),
        Op::Max => a.max(b),
        Op::Negate => -a,
        Op::Abs => a.abs(),
        Op::Sqrt => a.sqrt(),
        _ => return Err(Refusal::Undefined),
    })
}

fn float(class: Class, value: f64) -> Outcome<Value> {
    match class {
        Class::Single => provided((value as f32).is_finite(), Value::Single(value as f32)),
        _ => provided(value.is_finite(), Value::Double(value)),
    }
}

pub fn is_exact_product(factors: &[Value; 2]) -> bool {
    match *factors {
        [Value::Single(a), Value::Single(b)] => f64::from(a * b) == f64::from(a) * f64::from(b),
        [Value::Double(a), Value::Double(b)] => {
            a == 0.0 || b == 0.0 || (a * b).abs() > 1e-200 && a.mul_add(b, -(a * b)) == 0.0
        }
        _ => true,
    }
}

/// The digits at another scale, cut toward zero.
fn rescaled((digits, from): (i128, u32), to: u32) -> i128 {
    digits * 10_i128.pow(to.saturating_sub(from)) / 10_i128.pow(from.saturating_sub(to))
}

/// Both at the greater scale, where each must still fit.
fn aligned(a: (i128, u32), b: (i128, u32)) -> Outcome<(i128, i128, u32)> {
    let scale = a.1.max(b.1);
    let (a, b) = (rescaled(a, scale), rescaled(b, scale));
    provided(a.abs().max(b.abs()) < DECIMAL_LIMIT, (a, b, scale))
}

fn decimal(op: Op, a: (i128, u32), b: (i128, u32)) -> Outcome<Value> {
    let (digits, scale) = match op {
        Op::Multiply => (a.0 * b.0, a.1 + b.1),
        Op::Divide(_) | Op::Mod if b.0 == 0 => return Err(Refusal::Raises(Condition::ZeroDivide)),
        Op::Divide(scale) => (rescaled(a, a.1 + b.1 + scale) / rescaled(b, a.1 + b.1), scale),
        Op::Negate => (-a.0, a.1),
        Op::Abs => (a.0.abs(), a.1),
        Op::Round(places) => ((rescaled(a, places + 1) + 5 * a.0.signum()) / 10, places),
        _ => match (op, aligned(a, b)?) {
            (Op::Add, (a, b, scale)) => (a + b, scale),
            (Op::Subtract, (a, b, scale)) => (a - b, scale),
            (Op::Mod, (a, b, scale)) => (a.rem_euclid(b), scale),
            (Op::Min, (a, b, scale)) => (a.min(b), scale),
            (Op::Max, (a, b, scale)) => (a.max(b), scale),
            _ => return Err(Refusal::Undefined),
        },
    };
    provided(scale <= PRINTED_SCALE, ())?;
    match op {
        _ if digits.abs() < DECIMAL_LIMIT => Ok(Value::Decimal(digits, scale)),
        Op::Add | Op::Subtract | Op::Multiply => Err(Refusal::Raises(Condition::FixedOverflow)),
        _ => Err(Refusal::Undefined),
    }
}

pub fn substring_range(size: usize, start: i64, length: i64) -> Outcome<Range<usize>> {
    provided([start, length].iter().all(|&value| Type::INT.wrap(value) == value), ())?;
    if start < 1 || length < 0 || start + length - 1 > size as i64 {
        return Err(Refusal::Raises(Condition::StringRange));
    }
    Ok(start as usize - 1..(start + length) as usize - 1)
}

fn text(op: Op, a: &[u8], rest: &[Value]) -> Outcome<Value> {
    use Value::{Integer, Text};
    let position = |found: Option<usize>| Integer(found.map_or(0, |index| index as i64 + 1));
    Ok(match (op, rest) {
        (Op::Concatenate, [Text(b)]) => Text([a, b].concat()),
        (Op::Substring, &[Integer(start), Integer(length)]) => {
            Text(a[substring_range(a.len(), start, length)?].into())
        }
        (Op::Rank, &[Integer(start)]) => {
            Integer(a[substring_range(a.len(), start, 1)?.start].into())
        }
        (Op::Reverse, []) => Text(a.iter().rev().copied().collect()),
        (Op::Trim, []) => Text(a.trim_ascii().into()),
        (Op::Uppercase, []) => Text(a.to_ascii_uppercase()),
        (Op::Length, []) => Integer(a.len() as i64),
        (Op::Index, [Text(b)]) if b.is_empty() => Integer(0),
        (Op::Index, [Text(b)]) => position(a.windows(b.len()).position(|part| part == b)),
        (Op::Verify, [Text(b)]) => position(a.iter().position(|byte| !b.contains(byte))),
        _ => return Err(Refusal::Undefined),
    })
}

fn order(a: &Value, b: &Value) -> Outcome<Ordering> {
    use Value::*;
    let order = match (a, b) {
        (Integer(a), Integer(b)) => a.partial_cmp(b),
        (Single(a), Single(b)) => a.partial_cmp(b),
        (Double(a), Double(b)) => a.partial_cmp(b),
        (&Decimal(a, p), &Decimal(b, q)) => {
            aligned((a, p), (b, q)).map(|(a, b, _)| a.partial_cmp(&b))?
        }
        (Text(a), Text(b)) => {
            let padded = |text: &[u8]| [text, &vec![b' '; a.len() + b.len() - text.len()]].concat();
            padded(a).partial_cmp(&padded(b))
        }
        _ => None,
    };
    order.ok_or(Refusal::Undefined)
}

fn holds(how: Comparison, order: Ordering) -> bool {
    match how {
        Comparison::Equal => order.is_eq(),
        Comparison::NotEqual => order.is_ne(),
        Comparison::Less => order.is_lt(),
        Comparison::LessOrEqual => order.is_le(),
        Comparison::Greater => order.is_gt(),
        Comparison::GreaterOrEqual => order.is_ge(),
    }
}

/// What a variable of type `ty` holds once `value` is assigned to it.
pub fn convert(value: Value, ty: Type) -> Outcome<Value> {
    use Value::*;
    match (value, ty) {
        (Integer(value), Type::Binary { .. }) => Ok(Integer(ty.wrap(value))),
        (Decimal(digits, scale), Type::Binary { .. }) => {
            let whole = rescaled((digits, scale), 0) as i64;
            provided(ty.wrap(whole) == whole, Integer(whole))
        }
        (Single(value), Type::Binary { .. } | Type::Double) => convert(Double(value.into()), ty),
        (Double(value), Type::Binary { .. }) => provided(
            value.abs() < 1e18 && ty.wrap(value as i64) == value as i64,
            Integer(value as i64),
        ),
        (Double(value), Type::Single) => float(Class::Single, value),
        (Integer(value), Type::Decimal { .. }) => convert(Decimal(value.into(), 0), ty),
        (Decimal(digits, from), Type::Decimal { precision, scale }) => {
            let digits = rescaled((digits, from), scale);
            provided(digits.abs() < 10_i128.pow(precision), Decimal(digits, scale))
        }
        (Text(mut text), Type::Text { length, varying }) => {
            text.resize(if varying { length.min(text.len()) } else { length }, b' ');
            Ok(Text(text))
        }
        (value, _) => provided(value.class() == ty.class(), value),
    }
}

pub fn printed(value: Value) -> Outcome<String> {
    match value {
        Value::Integer(value) => Ok(value.to_string()),
        Value::Decimal(digits, scale) => {
            Ok(decimal_text(rescaled((digits, scale), PRINTED_SCALE), PRINTED_SCALE))
        }
        Value::Text(text) => {
            provided(text.len() <= MAX_TEXT, format!("[{}]", String::from_utf8_lossy(&text)))
        }
        _ => Err(Refusal::Undefined),
    }
}
