//! The built-in functions that take or give strings.

use toyc_ir::{Cond, IntOp, Scalar};
use toyc_sema::tree::{Builtin, Expr, VARYING_PREFIX};

use super::bytes::{INLINE_BYTES, chunks};
use super::table::Table;
use super::{Bytes, Text};
use crate::call::Actual;
use crate::emit::{Address, Range, Test, Value};
use crate::procedure::Lowerer;

/// The length of `YYYYMMDDHHMISS999`.
const DATE_TIME_BYTES: i64 = 17;

impl Lowerer<'_, '_, '_> {
    /// `INDEX`, `SEARCH`, `VERIFY` or `TALLY`.
    pub fn find_in_text(&mut self, builtin: Builtin, text: &Expr, sought: &Expr) -> Value {
        let (text, sought) = (self.text(text), self.text(sought));
        let is_one_byte = |text: &Text| text.length().constant() == Some(1);
        let positions = Range::new(0, text.length().range.max);
        let name = match (builtin, &text, &sought) {
            (Builtin::Search | Builtin::Verify, _, Text::Literal(set)) if set.len() > 1 => {
                let table = Table::members(set, builtin == Builtin::Search);
                if is_one_byte(&text) {
                    return self.look_up(&table, text);
                }
                return self.scan(&table, text).within(positions);
            }
            (Builtin::Search | Builtin::Verify, ..) if is_one_byte(&text) => {
                let position = self.index_of_byte(sought, text);
                let cond = if builtin == Builtin::Search { Cond::Ne } else { Cond::Eq };
                return self.truth(Test::new(position, cond, 0));
            }
            (Builtin::Index | Builtin::Search, ..) if is_one_byte(&sought) => {
                return self.index_of_byte(text, sought).within(positions);
            }
            (Builtin::Index, ..) => "string_index",
            (Builtin::Search, ..) => "string_search",
            (Builtin::Verify, ..) => "string_verify",
            _ => "string_tally",
        };
        let arguments = [self.arguments_for(text), self.arguments_for(sought)].concat();
        self.runtime(name, &arguments).within(positions)
    }

    fn index_of_byte(&mut self, text: Text, byte: Text) -> Value {
        if let Text::Literal(set) = &text
            && set.len() <= usize::from(u8::MAX)
        {
            return self.look_up(&Table::positions(set), byte);
        }
        let (byte, [text, length]) = (self.first_byte(byte, 0), self.arguments_for(text));
        self.runtime("string_index_byte", &[text, length, byte.into()])
    }

    pub(super) fn text_builtin(&mut self, builtin: Builtin, arguments: &[Expr]) -> Text {
        match builtin {
            Builtin::Byte => {
                let code = self.value(&arguments[0]);
                Text::Byte(self.extend(Scalar::U8, code))
            }
            Builtin::DateTime => self.runtime_text("date_time", DATE_TIME_BYTES.into(), &[]),
            Builtin::CommandLine => {
                let prefix = Address::on_heap(self.runtime("command_line", &[]));
                let length = self.load(Scalar::U16, &prefix);
                Text::Memory(Bytes::new(prefix.plus(VARYING_PREFIX.into()), length))
            }
            Builtin::OnSource => {
                let address = Address::on_heap(self.runtime("on_source", &[]));
                Text::Memory(Bytes::new(address, self.runtime("on_source_length", &[])))
            }
            _ => {
                let text = self.text(&arguments[0]);
                self.transform(builtin, text, &arguments[1..])
            }
        }
    }

    /// A function whose first argument is `text`.
    fn transform(&mut self, builtin: Builtin, text: Text, rest: &[Expr]) -> Text {
        let length = text.length();
        let is_one_byte = length.constant() == Some(1);
        match builtin {
            Builtin::Uppercase if is_one_byte => {
                self.translate(&Table::of(u8::to_ascii_uppercase), text)
            }
            Builtin::Lowercase if is_one_byte => {
                self.translate(&Table::of(u8::to_ascii_lowercase), text)
            }
            Builtin::Uppercase => self.map_text("string_upper", text, &[]),
            Builtin::Lowercase => self.map_text("string_lower", text, &[]),
            Builtin::Reverse => self.map_text("string_reverse", text, &[]),
            Builtin::Translate => {
                let (to, from) = (self.text(&rest[0]), self.text(&rest[1]));
                if let (Text::Literal(to), Text::Literal(from)) = (&to, &from) {
                    return self.translate(&Table::translation(to, from), text);
                }
                let tables = [self.arguments_for(to), self.arguments_for(from)];
                self.map_text("string_translate", text, &tables.concat())
            }
            Builtin::Left | Builtin::Right | Builtin::Center => {
                let name = match builtin {
                    Builtin::Left => "string_assign",
                    Builtin::Right => "string_right",
                    _ => "string_center",
                };
                let (width, pad) = (self.value(&rest[0]), self.value(&rest[1]));
                let [source, length] = self.arguments_for(text);
                self.runtime_text(name, width, &[width.into(), source, length, pad.into()])
            }
            Builtin::Trim => self.trim(text, &rest[0], &rest[1]),
            Builtin::Copy => self.copies(text, &rest[0]),
            Builtin::Bool => {
                let (other, table) = (self.text(&rest[0]), self.value(&rest[1]));
                if let Some(result) = self.short_bool(&text, &other, table) {
                    return result;
                }
                let longest = self.int(IntOp::Max, length, other.length());
                let operands = [self.arguments_for(text), self.arguments_for(other)].concat();
                self.runtime_text("bit_bool", longest, &[operands, vec![table.into()]].concat())
            }
            Builtin::BytesToBits => {
                let (bits, [source, bytes]) =
                    (self.int(IntOp::Shl, length, 3), self.arguments_for(text));
                self.runtime_text("bytes_to_bit", bits, &[source, bytes])
            }
            Builtin::BitsToBytes => {
                let (bytes, [source, _]) =
                    (self.int(IntOp::Shr, length, 3), self.arguments_for(text));
                self.runtime_text("bit_to_bytes", bytes, &[source, bytes.into()])
            }
            _ => unreachable!("{builtin:?} gives no string"),
        }
    }

    /// And, or, or exclusive or of two short bit strings of one length, a word at a time.
    fn short_bool(&mut self, a: &Text, b: &Text, table: Value) -> Option<Text> {
        let op = match table.constant()? {
            0b0001 => IntOp::And,
            0b0111 => IntOp::Or,
            0b0110 => IntOp::Xor,
            _ => return None,
        };
        let length = a
            .length()
            .constant()
            .filter(|&length| length <= INLINE_BYTES && b.length().constant() == Some(length))?;
        let result = self.temporary(length);
        for (offset, scalar) in chunks(length) {
            let (a, b) = (self.chunk(a, offset, scalar), self.chunk(b, offset, scalar));
            let word = self.int(op, a, b);
            self.store(scalar, &result.plus(offset), word);
        }
        Some(Text::Memory(Bytes::new(result, length.into())))
    }

    fn copies(&mut self, text: Text, count: &Expr) -> Text {
        let count = self.value(count);
        let count = self.int(IntOp::Max, count, 0);
        if text.length().constant() == Some(1) {
            let (byte, address) = (self.first_byte(text, 0), self.temporary(count));
            self.fill_bytes(&address, count, byte);
            return Text::Memory(Bytes::new(address, count));
        }
        // A count that could make the product wrap asks for more storage than there is anyway.
        let count = self.int(IntOp::Min, count, i64::from(u32::MAX));
        let total = self.int(IntOp::Mul, text.length(), count);
        let [source, length] = self.arguments_for(text);
        self.runtime_text("string_copies", total, &[source, length, count.into()])
    }

    fn trim(&mut self, text: Text, leading: &Expr, trailing: &Expr) -> Text {
        let (leading, trailing) = (self.text(leading), self.text(trailing));
        let Bytes { address, length, .. } = self.in_memory(text);
        let front = self.span_of("string_span", &address, length, leading);
        let address = self.advance(&address, front);
        let rest = self.sub(length, front);
        let back = self.span_of("string_span_back", &address, rest, trailing);
        let trimmed = self.sub(rest, back).within(Range::new(0, length.range.max));
        Text::Memory(Bytes::new(address, trimmed))
    }

    /// How many bytes at one end of a string are in a set.
    fn span_of(&mut self, name: &'static str, text: &Address, length: Value, set: Text) -> Value {
        if set.length().constant() == Some(0) {
            return 0.into();
        }
        let [set, size] = self.arguments_for(set);
        self.runtime(name, &[Actual::from(text), length.into(), set, size])
    }
}
