//! Constant sets and translations of characters, as tables of 256 bytes.

use toyc_ir::{self as ir, Cond, Scalar};

use super::{Bytes, LENGTHS, Text};
use crate::emit::{Range, Test, Value};
use crate::procedure::Lowerer;

/// An entry for each byte.
pub struct Table([u8; 256]);

impl Table {
    /// The first position of each byte in `set`, which is shorter than 256, or 0.
    pub fn positions(set: &[u8]) -> Table {
        let mut table = [0; 256];
        for (position, &byte) in (1..=set.len() as u8).zip(set).rev() {
            table[usize::from(byte)] = position;
        }
        Table(table)
    }

    /// 1 for the bytes that are in `set` if `inside`, and otherwise for those that are not.
    pub fn members(set: &[u8], inside: bool) -> Table {
        let mut table = [u8::from(!inside); 256];
        set.iter().for_each(|&byte| table[usize::from(byte)] = inside.into());
        Table(table)
    }

    /// What `TRANSLATE` makes of each byte. Of two equal bytes in `from`, the first counts.
    pub fn translation(to: &[u8], from: &[u8]) -> Table {
        let mut table = std::array::from_fn(|byte| byte as u8);
        for (position, &byte) in from.iter().enumerate().rev() {
            table[usize::from(byte)] = to.get(position).copied().unwrap_or(b' ');
        }
        Table(table)
    }

    pub fn of(function: fn(&u8) -> u8) -> Table {
        Table(std::array::from_fn(|byte| function(&(byte as u8))))
    }
}

impl Lowerer<'_, '_, '_> {
    /// The entry for a string of length 1.
    pub(super) fn look_up(&mut self, table: &Table, text: Text) -> Value {
        let byte = self.first_byte(text, 0);
        if let Some(byte) = byte.constant() {
            return i64::from(table.0[byte as usize]).into();
        }
        let start = self.in_memory(Text::Literal(table.0.into())).address;
        let entry = self.advance(&start, byte);
        let greatest = table.0.iter().copied().max().unwrap_or(0);
        self.load(Scalar::U8, &entry).within(Range::new(0, greatest.into()))
    }

    /// The position of the first byte whose entry is not 0, or 0.
    pub(super) fn scan(&mut self, table: &Table, text: Text) -> Value {
        let (result, end) = (self.builder.variable(ir::Type::Int, None), self.new_block());
        self.assign(result, 0);
        self.for_each_byte(text, |this, offset, byte| {
            let entry = this.look_up(table, byte);
            this.when(Test::new(entry, Cond::Ne, 0), |this| {
                let position = this.add(offset, 1);
                this.assign(result, position);
                this.builder.jump(end);
            });
        });
        self.continue_in(end);
        self.value_of(result, Range::ANY)
    }

    /// The string of the entries of each byte.
    pub(super) fn translate(&mut self, table: &Table, text: Text) -> Text {
        let length = text.length();
        if length.constant() == Some(1) {
            return Text::Byte(self.look_up(table, text));
        }
        let result = self.temporary(length);
        self.for_each_byte(text, |this, offset, byte| {
            let (entry, target) = (this.look_up(table, byte), this.advance(&result, offset));
            this.store(Scalar::U8, &target, entry);
        });
        Text::Memory(Bytes::new(result, length))
    }

    /// Emits a loop whose body gets each offset and the byte there.
    fn for_each_byte(&mut self, text: Text, body: impl FnOnce(&mut Self, Value, Text)) {
        let Bytes { address, length, .. } = self.in_memory(text);
        let (start, length) = (self.keep_address(&address), self.keep(length));
        let counter = self.builder.variable(ir::Type::Int, None);
        self.assign(counter, 0);
        self.when(Test::new(length, Cond::Gt, 0), |this| {
            let top = this.new_block();
            this.continue_in(top);
            let offset = this.value_of(counter, LENGTHS);
            let source = this.advance(&start, offset);
            let byte = this.load(Scalar::U8, &source);
            body(this, offset, Text::Byte(byte));
            let next = this.add(offset, 1);
            this.assign(counter, next);
            this.branch_if(Test::new(this.value_of(counter, LENGTHS), Cond::Lt, length), top);
        });
    }
}
