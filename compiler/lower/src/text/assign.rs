//! Assignment to strings. The pieces of a concatenation go straight into the target unless one of them
//! could be overwritten first, and a first piece that is already in place is not moved at all.

use toyc_ir::{Cond, IntOp, Region, Scalar};
use toyc_sema::tree::{Expr, Place, VarId};

use super::bytes::{INLINE_BYTES, WORD_BYTES};
use super::{Buffer, Bytes, Length, Text};
use crate::emit::{Address, Range, Test, Value};
use crate::procedure::Lowerer;

/// Up to this many bytes, moving all the room of a string costs less than moving its length.
const MAX_CONSTANT_MOVE: i64 = 32;
/// Past this many bytes, the runtime's loop makes up for its call.
const MAX_WORD_MOVE: i64 = 256;

/// How a piece is moved. Moving more than its length is often quicker, and does no harm to a varying
/// string, because the excess lands beyond the new value.
#[derive(Clone, Copy, PartialEq)]
enum Way {
    Exactly,
    /// So many bytes, which is the most that it can have.
    Constant(i64),
    ByWords,
}

fn way_to_move(target: &Buffer, piece: &Text, may_go_forward: bool) -> Way {
    // A based string may have less room than it declares.
    let takes_excess = target.is_varying() && target.address.region != Region::HEAP;
    let Text::Memory(Bytes { length, readable, .. }) = piece else { return Way::Exactly };
    let (most, room) = (length.range.max, target.capacity.range);
    if !takes_excess || length.is_constant() {
        Way::Exactly
    } else if most <= MAX_CONSTANT_MOVE.min(*readable) {
        Way::Constant(most)
    } else if may_go_forward && most.min(room.max) <= MAX_WORD_MOVE && room.max >= 2 * WORD_BYTES {
        Way::ByWords
    } else {
        Way::Exactly
    }
}

impl Lowerer<'_, '_, '_> {
    pub fn assign_text(&mut self, target: &Place, value: &Expr) {
        let (target, pieces) = (self.buffer(target), self.pieces(value));
        self.assign_pieces(&target, pieces);
    }

    pub fn assign_substring(
        &mut self,
        place: &Place,
        start: &Expr,
        length: Option<&Expr>,
        value: &Expr,
    ) {
        let buffer = self.buffer(place);
        let whole = self.contents(&buffer);
        let part = self.substring(whole, start, length, self.may_assume_valid(place));
        if part.length.constant() == Some(1) {
            let byte = self.byte(value);
            return self.store(Scalar::U8, &part.address, byte);
        }
        let target = Buffer {
            address: part.address,
            capacity: part.length,
            current: Length::Fixed,
            ..buffer
        };
        let pieces = self.pieces(value);
        self.assign_pieces(&target, pieces);
    }

    pub fn capture(&mut self, variable: VarId, length: &Place, value: &Expr) {
        let pieces = self.pieces(value);
        let (total, home) = (self.total_length(&pieces), self.home(variable));
        let address = self.reserve(home, total);
        self.lay_out(&address, &pieces);
        self.write(length, |_, _| total);
    }

    pub fn assign_pieces(&mut self, target: &Buffer, mut pieces: Vec<Text>) {
        let kept = self.take_piece_in_place(target, &mut pieces);
        // What is added to a varying string lies beyond its value, and so harms no piece.
        let appends = kept.is_some_and(|kept| self.is_current_length(target, kept));
        let overlaps = |this: &Self, piece: &Text| {
            !appends && this.may_overlap(piece.region(), target.address.region)
        };
        if pieces.iter().skip(1).any(|piece| overlaps(self, piece)) {
            pieces = vec![self.join(pieces)];
        }
        if !target.is_varying() && kept.is_none() && self.assign_padded(target, &pieces) {
            return;
        }
        let moves_down = kept.is_none() && target.is_whole;
        let way = |piece| way_to_move(target, piece, moves_down || !overlaps(self, piece));
        let ways: Vec<Way> = pieces.iter().map(way).collect();

        let (kept, added) = (kept.unwrap_or(0.into()), self.total_length(&pieces));
        let total = self.add(kept, added);
        let fits = self.has_room(target, kept, &pieces, &ways, total);
        if fits.negated().is_certain() {
            return self.assign_cut(target, kept, &pieces);
        }
        let (cut, end) = (self.new_block(), self.new_block());
        if !fits.is_certain() {
            self.branch_if(fits.negated(), cut);
        }
        let (mut next, mut skip) = (target.address.clone(), kept);
        for (piece, way) in pieces.iter().zip(ways) {
            next = self.advance(&next, skip);
            skip = piece.length();
            match way {
                Way::Exactly => self.move_bytes(&next, piece, skip),
                Way::Constant(count) => self.move_bytes(&next, piece, count.into()),
                Way::ByWords => self.move_words(&next, piece),
            }
        }
        self.end_at(target, total);
        if !fits.is_certain() {
            self.builder.jump(end);
            self.builder.switch_to(cut);
            self.mark_cold();
            // A string to which one more byte cannot be added is full already.
            if !(appends && added.constant() == Some(1)) {
                self.assign_cut(target, kept, &pieces);
            }
            self.continue_in(end);
        }
    }

    /// Removes a first piece that starts where the target does, and gives its length.
    fn take_piece_in_place(&mut self, target: &Buffer, pieces: &mut Vec<Text>) -> Option<Value> {
        let Some(Text::Memory(Bytes { address, length, .. })) = pieces.first() else { return None };
        let length = *length;
        let in_place = self.is_same(address.base, target.address.base)
            && address.offset == target.address.offset;
        in_place.then(|| pieces.remove(0)).map(|_| length)
    }

    fn is_current_length(&self, target: &Buffer, length: Value) -> bool {
        match target.current {
            Length::Fixed => false,
            Length::Prefix => self.is_load_of(length, &target.prefix()),
            Length::Register(reg) => self.is_same(length, self.value_of(reg, Range::ANY)),
        }
    }

    /// Whether the target holds the pieces with their excess.
    fn has_room(
        &mut self,
        target: &Buffer,
        kept: Value,
        pieces: &[Text],
        ways: &[Way],
        total: Value,
    ) -> Test {
        let mut needed = total;
        if let Some(first) = ways.iter().position(|way| matches!(way, Way::Constant(_))) {
            let before = self.total_length(&pieces[..first]);
            needed = self.add(kept, before);
            for (piece, &way) in pieces.iter().zip(ways).skip(first) {
                let count =
                    if let Way::Constant(count) = way { count.into() } else { piece.length() };
                needed = self.add(needed, count);
            }
        }
        let excess = if ways.contains(&Way::ByWords) { WORD_BYTES } else { 0 };
        Test(Cond::Le, needed, self.sub(target.capacity, excess))
    }

    /// The quick ways to assign one piece to a string of fixed length. Tells whether one applied.
    fn assign_padded(&mut self, target: &Buffer, pieces: &[Text]) -> bool {
        let [piece] = pieces else { return false };
        let (length, pad) = (piece.length(), i64::from(target.pad));
        if self.is_same(length, target.capacity) {
            self.move_bytes(&target.address, piece, length);
            return true;
        }
        match (piece, target.capacity.constant()) {
            (Text::Literal(bytes), Some(capacity @ ..=INLINE_BYTES)) => {
                let mut padded = bytes.to_vec();
                padded.resize(capacity.max(0) as usize, target.pad);
                self.move_bytes(&target.address, &Text::Literal(padded.into()), target.capacity);
            }
            (_, Some(_)) if length.is_constant() => return false,
            (_, Some(..=INLINE_BYTES))
                if !self.may_overlap(piece.region(), target.address.region) =>
            {
                self.fill_bytes(&target.address, target.capacity, pad.into());
                let count = self.int(IntOp::Min, length, target.capacity);
                self.move_bytes(&target.address, piece, count);
            }
            _ => {
                let [source, length] = self.arguments_for(piece.clone());
                let (address, capacity) = ((&target.address).into(), target.capacity.into());
                self.runtime("string_assign", &[address, capacity, source, length, pad.into()]);
            }
        }
        true
    }

    /// Assigns as much of the pieces as there is room for.
    fn assign_cut(&mut self, target: &Buffer, kept: Value, pieces: &[Text]) {
        let within_target = Range::new(0, target.capacity.range.max);
        let mut position = self.int(IntOp::Min, kept, target.capacity);
        for piece in pieces {
            let room = self.sub(target.capacity, position).within(within_target);
            let count = self.int(IntOp::Min, piece.length(), room);
            let next: Address = self.advance(&target.address, position);
            if piece.length().constant() == Some(1) {
                self.when(Test::new(room, Cond::Ne, 0), |this| {
                    this.move_bytes(&next, piece, 1.into())
                });
            } else {
                self.move_bytes(&next, piece, count);
            }
            position = self.add(position, count).within(within_target);
        }
        self.end_at(target, position);
    }

    /// Makes the first `length` bytes the target's value.
    fn end_at(&mut self, target: &Buffer, length: Value) {
        match target.current {
            Length::Prefix => return self.store(Scalar::U16, &target.prefix(), length),
            Length::Register(reg) => return self.assign(reg, length),
            Length::Fixed => {}
        }
        let (rest, count) =
            (self.advance(&target.address, length), self.sub(target.capacity, length));
        self.fill_bytes(&rest, count, i64::from(target.pad).into());
    }
}
