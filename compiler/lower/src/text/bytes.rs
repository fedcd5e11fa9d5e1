//! Moving and filling bytes: inline, by the widest loads and stores, when they are few and counted.

use toyc_ir::{self as ir, Cond, IntOp, Scalar};

use super::{Bytes, Text};
use crate::emit::{Address, Range, Test, Value};
use crate::expression::unsigned_scalar;
use crate::procedure::Lowerer;

/// The most bytes that are moved, filled or compared without a call.
pub const INLINE_BYTES: i64 = 64;
pub const WORD_BYTES: i64 = 8;
/// So much of a string is copied before a loop is set up for the rest.
const STRAIGHT_BYTES: i64 = 24;

/// The offsets and widths of the fewest accesses that cover `length` bytes. The last may overlap
/// the one before it.
pub fn chunks(length: i64) -> Vec<(i64, Scalar)> {
    let mut chunks = Vec::new();
    let mut offset = 0;
    while offset < length {
        let rest = (length - offset).min(WORD_BYTES);
        let rounded_up = 1 << (2 * rest - 1).ilog2();
        let width = if rounded_up <= length { rounded_up } else { rounded_up / 2 };
        offset = offset.min(length - width);
        chunks.push((offset, unsigned_scalar(width)));
        offset += width;
    }
    chunks
}

impl Lowerer<'_, '_, '_> {
    /// Some bytes of a string, as an integer.
    pub(super) fn chunk(&mut self, text: &Text, offset: i64, scalar: Scalar) -> Value {
        match text {
            Text::Literal(bytes) => {
                let bytes = bytes[offset as usize..][..scalar.bytes() as usize].iter().rev();
                bytes.fold(0, |word: i64, &byte| word << 8 | i64::from(byte)).into()
            }
            Text::Byte(byte) => *byte,
            Text::Memory(bytes) => self.load(scalar, &bytes.address.plus(offset)),
        }
    }

    /// Copies the first `count` bytes of a string, which may overlap the target.
    pub(super) fn move_bytes(&mut self, target: &Address, text: &Text, count: Value) {
        let Some(count @ ..=INLINE_BYTES) = count.constant() else {
            let Bytes { address, .. } = self.in_memory(text.clone());
            self.runtime("string_move", &[target.into(), (&address).into(), count.into()]);
            return;
        };
        let chunks = chunks(count);
        let at_once = if self.may_overlap(target.region, text.region()) { usize::MAX } else { 1 };
        for group in chunks.chunks(at_once) {
            let words: Vec<Value> =
                group.iter().map(|&(offset, scalar)| self.chunk(text, offset, scalar)).collect();
            for (&(offset, scalar), word) in group.iter().zip(words) {
                self.store(scalar, &target.plus(offset), word);
            }
        }
    }

    /// Copies a string from its start on, and up to a word more. That much may be read after any string.
    pub(super) fn move_words(&mut self, target: &Address, text: &Text) {
        let Bytes { address, length, .. } = self.in_memory(text.clone());
        let (source, target) = (self.keep_address(&address), self.keep_address(target));
        let end = self.new_block();
        for offset in (0..STRAIGHT_BYTES).step_by(WORD_BYTES as usize) {
            let word = self.load(Scalar::I64, &source.plus(offset));
            self.store(Scalar::I64, &target.plus(offset), word);
            self.branch_if(Test::new(length, Cond::Le, offset + WORD_BYTES), end);
        }
        let rest = self.sub(length, STRAIGHT_BYTES);
        let (last, top) = (self.add(source.base, rest), self.new_block());
        let last = self.keep(last);
        let cursors = [&source, &target].map(|address| {
            let cursor = self.builder.variable(ir::Type::Int, None);
            self.assign(cursor, address.base);
            (cursor, address.plus(STRAIGHT_BYTES))
        });
        self.continue_in(top);
        let [from, to] = cursors.clone().map(|(cursor, address)| Address {
            base: self.value_of(cursor, Range::ANY),
            ..address
        });
        let word = self.load(Scalar::I64, &from);
        self.store(Scalar::I64, &to, word);
        for ((cursor, _), address) in cursors.iter().zip([from, to]) {
            let next = self.add(address.base, WORD_BYTES);
            self.assign(*cursor, next);
        }
        self.branch_if(Test::new(self.value_of(cursors[0].0, Range::ANY), Cond::Lt, last), top);
        self.continue_in(end);
    }

    pub(super) fn fill_bytes(&mut self, target: &Address, count: Value, byte: Value) {
        let Some(count @ ..=INLINE_BYTES) = count.constant() else {
            self.runtime("string_fill", &[target.into(), count.into(), byte.into()]);
            return;
        };
        let chunks = chunks(count);
        let Some(&(_, widest)) = chunks.first() else { return };
        let ones = 0x0101_0101_0101_0101_i64 >> (64 - 8 * widest.bytes());
        let word = self.int(IntOp::Mul, byte, ones);
        for (offset, scalar) in chunks {
            self.store(scalar, &target.plus(offset), word);
        }
    }

    /// Puts pieces side by side.
    pub(super) fn lay_out(&mut self, target: &Address, pieces: &[Text]) {
        let mut next = target.clone();
        let mut skip = Value::from(0);
        for piece in pieces {
            next = self.advance(&next, skip);
            skip = piece.length();
            self.move_bytes(&next, piece, skip);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chunks_cover_exactly_the_length() {
        for length in 0..=INLINE_BYTES {
            let bytes =
                |(offset, scalar): (i64, Scalar)| offset..offset + i64::from(scalar.bytes());
            let mut covered: Vec<i64> = chunks(length).into_iter().flat_map(bytes).collect();
            covered.sort_unstable();
            covered.dedup();
            assert_eq!(covered, Vec::from_iter(0..length));
        }
        assert_eq!(chunks(7), [(0, Scalar::U32), (3, Scalar::U32)]);
        assert_eq!(chunks(10), [(0, Scalar::I64), (8, Scalar::U16)]);
    }
}
