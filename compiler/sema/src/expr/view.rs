//! Overlays between bits and other data.
//!
//! A bit takes a whole byte here, but a program that overlays bits on other data counts on eight to
//! a byte. Such an overlay is laid out as usual, and then never touched directly: each access
//! converts the part of the base that it covers into a temporary, works on that, and converts it
//! back.

use super::data::Data;
use crate::analyzer::{Analyzer, Res};
use crate::tree::*;

#[derive(Clone, Copy)]
pub(crate) struct View {
    /// Whether the overlay is the bits, rather than the base.
    is_bits: bool,
    /// The part of a place's offset, and the number of its indexes, that lead to the start of the
    /// base.
    offset: i64,
    indexes: usize,
}

impl View {
    /// `None` if both or neither are bits.
    pub fn between(overlay_is_bits: bool, base_is_bits: bool, base: &Place) -> Option<Self> {
        (overlay_is_bits != base_is_bits).then_some(Self {
            is_bits: overlay_is_bits,
            offset: base.offset,
            indexes: base.indexes.len(),
        })
    }
}

fn address(place: Place) -> Expr {
    let span = place.span;
    Expr::new(ExprKind::Address(Box::new(place)), Type::Pointer, span)
}

/// The string as the other kind.
fn repacked(string: Expr) -> Expr {
    let span = string.span;
    match string.string_type().kind {
        StringKind::Character => Expr::builtin(
            Builtin::BytesToBits,
            vec![string],
            Type::string(StringKind::Bit, None),
            span,
        ),
        StringKind::Bit => Expr::builtin(
            Builtin::BitsToBytes,
            vec![string],
            Type::string(StringKind::Character, None),
            span,
        ),
    }
}

impl Analyzer<'_> {
    pub fn address_of(&mut self, data: Data) -> Res<Expr> {
        if data.view.is_some() {
            return self.error(
                data.span(),
                "an overlay between bits and other data has no address of its own",
            );
        }
        Ok(address(data.place()))
    }

    pub fn load_view(&mut self, data: Data, view: View) -> Res<Expr> {
        self.sequence(|this| Ok(this.open_view(data, view).0.place().into_load()))
    }

    /// `change` gets a stand-in for the scalar `data`.
    pub fn change_view(
        &mut self,
        data: Data,
        view: View,
        change: impl FnOnce(&mut Self, Data) -> Res<()>,
    ) -> Res<()> {
        let (stand_in, base, copy) = self.open_view(data, view);
        change(self, stand_in)?;
        self.set(&base, repacked(copy.into_load()));
        Ok(())
    }

    /// Gives a stand-in for the scalar, the part of the base that it covers, and the copy in which
    /// it lies.
    fn open_view(&mut self, mut data: Data, view: View) -> (Data, Place, Place) {
        self.settle(&mut data);
        let (shape, size) = (data.shape(), data.element.size(data.span()));
        let place = data.place();
        let start = Place {
            offset: view.offset,
            indexes: place.indexes[..view.indexes].to_vec(),
            ..place.clone()
        };
        let distance = address(place)
            .retype(Type::INTEGER)
            .minus(address(start.clone()).retype(Type::INTEGER));
        let distance = self.stable(distance);
        let (kind, skipped, length, inside) = if view.is_bits {
            let inside = distance.clone().with_constant(BinaryOp::And, 7);
            let length =
                inside.clone().plus(size).plus_constant(7).with_constant(BinaryOp::Divide, 8);
            (
                StringKind::Character,
                distance.with_constant(BinaryOp::ShiftRightArithmetic, 3),
                length,
                inside,
            )
        } else {
            (
                StringKind::Bit,
                distance.with_constant(BinaryOp::Multiply, 8),
                size.with_constant(BinaryOp::Multiply, 8),
                self.integer(0),
            )
        };
        let base = Place {
            ty: Type::string(kind, None),
            length: Some(length),
            ..start.displaced(skipped)
        };
        let copy = self.capture(repacked(base.load()));
        (Data::new(copy.clone().displaced(inside), shape), base, copy)
    }
}
