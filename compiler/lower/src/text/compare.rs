//! Comparison of strings, the shorter padded.

use toyc_ir::{Cond, IntOp};
use toyc_sema::tree::Expr;

use super::bytes::{INLINE_BYTES, chunks};
use super::{Text, pad_of};
use crate::emit::{Test, Value};
use crate::procedure::Lowerer;

/// A literal with as much padding as makes it the length of the other operand, if padding is all that differs.
fn fitted(text: Text, other: &Text, pad: u8) -> Text {
    match (&text, other.length().constant()) {
        (Text::Literal(bytes), Some(length @ 1..=INLINE_BYTES))
            if bytes.iter().skip(length as usize).all(|&byte| byte == pad) =>
        {
            let mut bytes = bytes.to_vec();
            bytes.resize(length as usize, pad);
            Text::Literal(bytes.into())
        }
        _ => text,
    }
}

impl Lowerer<'_, '_, '_> {
    pub fn compare_texts(&mut self, cond: Cond, left: &Expr, right: &Expr) -> Test {
        let pad = pad_of(&left.ty);
        let a = self.settled_text(left);
        let b = fitted(self.text(right), &a, pad);
        let a = fitted(a, &b, pad);
        let is_equality = matches!(cond, Cond::Eq | Cond::Ne);
        match (a.length().constant(), b.length().constant()) {
            (Some(1), Some(1)) => Test(cond, self.first_byte(a, pad), self.first_byte(b, pad)),
            (Some(length @ ..=INLINE_BYTES), Some(other)) if length == other && is_equality => {
                let (a, b) = self.differing_words(&a, &b, length);
                Test(cond, a, b)
            }
            _ => {
                let (a, b) = (self.arguments_for(a), self.arguments_for(b));
                let arguments = [&a[..], &b, &[i64::from(pad).into()]].concat();
                if is_equality {
                    Test::new(self.runtime("string_equal", &arguments), cond.negated(), 0)
                } else {
                    Test::new(self.runtime("string_compare", &arguments), cond, 0)
                }
            }
        }
    }

    /// Two integers that are equal exactly if two strings of one length are.
    fn differing_words(&mut self, a: &Text, b: &Text, length: i64) -> (Value, Value) {
        let chunks = chunks(length);
        if let [(offset, scalar)] = chunks[..] {
            return (self.chunk(a, offset, scalar), self.chunk(b, offset, scalar));
        }
        let mut differences = Value::from(0);
        for (offset, scalar) in chunks {
            let (a, b) = (self.chunk(a, offset, scalar), self.chunk(b, offset, scalar));
            let difference = self.int(IntOp::Xor, a, b);
            differences = self.int(IntOp::Or, differences, difference);
        }
        (differences, 0.into())
    }
}
