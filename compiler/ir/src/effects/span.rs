//! The bytes that an access touches, as far as its address shows, whatever its region.

use crate::{Access, Inst, Operand};

/// A range of bytes, counted from a base. Equal bases stand for one address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Span<Base = Operand> {
    base: Base,
    /// The base is the start of a piece of data or of a slot, which no other such overlaps.
    is_object: bool,
    start: i64,
    bytes: u32,
}

impl Span {
    /// The span of a load or a store.
    pub fn of(inst: &Inst) -> Option<Span> {
        inst.op.access().map(|access| Span::new(inst.args[0], access))
    }
}

impl<Base: From<Operand> + PartialEq> Span<Base> {
    pub fn new(base: Operand, access: Access) -> Span<Base> {
        let Some((object, offset)) = base.split_address() else {
            return Span::from_unknown(base.into(), access);
        };
        let span = Span::from_unknown(object.into(), access);
        Span { is_object: true, start: span.start.wrapping_add(offset), ..span }
    }

    /// A span whose base may point anywhere.
    pub fn from_unknown(base: Base, access: Access) -> Span<Base> {
        Span { base, is_object: false, start: access.offset.into(), bytes: access.scalar.bytes() }
    }

    pub(super) fn has_base_of(&self, other: &Span<Base>) -> bool {
        self.base == other.base
    }

    /// Whether the two are sure to share no byte.
    pub fn is_apart_from(self, other: Span<Base>) -> bool {
        // Addresses wrap, so the distance is taken both ways round.
        let ends_before =
            |a: &Self, b: &Self| b.start.wrapping_sub(a.start).cast_unsigned() >= a.bytes.into();
        if self.has_base_of(&other) {
            ends_before(&self, &other) && ends_before(&other, &self)
        } else {
            self.is_object && other.is_object
        }
    }
}
