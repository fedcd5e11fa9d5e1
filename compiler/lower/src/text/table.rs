//! Constant sets and translations of characters, as tables of 256 bytes.

use toyc_ir::Scalar;

use super::Text;
use crate::emit::{Address, Range, Value};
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
    pub(super) fn table_address(&mut self, table: &Table) -> Address {
        self.in_memory(Text::Literal(table.0.into())).address
    }

    /// The entry for a string of length 1.
    pub(super) fn look_up(&mut self, table: &Table, text: Text) -> Value {
        let byte = self.first_byte(text, 0);
        if let Some(byte) = byte.constant() {
            return i64::from(table.0[byte as usize]).into();
        }
        let start = self.table_address(table);
        let entry = self.advance(&start, byte);
        let greatest = table.0.iter().copied().max().unwrap_or(0);
        self.load(Scalar::U8, &entry).within(Range::new(0, greatest.into()))
    }
}
