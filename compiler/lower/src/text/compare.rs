//! Comparison of strings, the shorter padded.

use toyc_ir::{self as ir, Cond, IntOp};
use toyc_sema::tree::Expr;

use super::bytes::{INLINE_BYTES, chunks};
use super::{Text, pad_of};
use crate::emit::{Range, Test, Value};
use crate::procedure::Lowerer;

/// A literal padded to the length of the other operand, or cut to it if that drops only padding.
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
            _ if is_equality => Test::new(self.are_equal(a, b, pad), cond.negated(), 0),
            _ => Test::new(self.order(a, b, pad), cond, 0),
        }
    }

    fn call_on_both(&mut self, name: &'static str, a: Text, b: Text, pad: u8) -> Value {
        let (a, b) = (self.arguments_for(a), self.arguments_for(b));
        self.runtime(name, &[&a[..], &b, &[i64::from(pad).into()]].concat())
    }

    /// 1 or 0. Against a short literal, the runtime is needed only to look at trailing padding.
    fn are_equal(&mut self, a: Text, b: Text, pad: u8) -> Value {
        let (text, literal) = match (a, b) {
            (text @ Text::Memory(_), Text::Literal(literal))
            | (Text::Literal(literal), text @ Text::Memory(_))
                if literal.len() as i64 <= INLINE_BYTES =>
            {
                (text, literal)
            }
            (a, b) => return self.call_on_both("string_equal", a, b, pad),
        };
        let significant = literal.iter().rposition(|&byte| byte != pad).map_or(0, |last| last + 1);
        let literal = Text::Literal(literal[..significant].into());
        let (result, end) = (self.builder.variable(ir::Type::Int, None), self.new_block());
        self.assign(result, 0);
        self.branch_if(Test::new(text.length(), Cond::Lt, literal.length()), end);
        let (a, b) = self.differing_words(&text.clone().unproven(), &literal, significant as i64);
        self.branch_if(Test(Cond::Ne, a, b), end);
        self.assign(result, 1);
        self.branch_if(Test::new(text.length(), Cond::Eq, literal.length()), end);
        let padded_equal = self.call_on_both("string_equal", text, literal, pad);
        self.assign(result, padded_equal);
        self.continue_in(end);
        self.value_of(result, Range::BOOLEAN)
    }

    /// Negative, zero or positive. Most strings differ in their first bytes.
    fn order(&mut self, a: Text, b: Text, pad: u8) -> Value {
        if a.length().range.min == 0 || b.length().range.min == 0 {
            return self.call_on_both("string_compare", a, b, pad);
        }
        let result = self.builder.variable(ir::Type::Int, None);
        let (first, second) = (self.first_byte(a.clone(), pad), self.first_byte(b.clone(), pad));
        let difference = self.sub(first, second);
        self.assign(result, difference);
        self.when(Test::new(difference, Cond::Eq, 0), |this| {
            let order = this.call_on_both("string_compare", a, b, pad);
            this.assign(result, order);
        });
        self.value_of(result, Range::ANY)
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
