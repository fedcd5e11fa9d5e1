//! Strings. A string's value is never copied to be looked at: it is a literal, one byte in a register,
//! or an address and a length. A concatenation stays a list of pieces until its target is known.

mod assign;
mod builtin;
mod bytes;
mod compare;
mod pieces;
mod table;

use std::rc::Rc;

use toyc_ir::{self as ir, Cond, IntOp, Reg, Region, Scalar};
use toyc_runtime::abi::Failure;
use toyc_sema::tree::{Expr, ExprKind, Place, Storage, Type, VARYING_PREFIX};

use crate::call::Actual;
use crate::emit::{Address, Range, Test, Value};
use crate::place::Biased;
use crate::procedure::Lowerer;
pub use pieces::has_call;

/// The length of any string.
pub const LENGTHS: Range = Range::new(0, i32::MAX as i64);

/// A constant variable longer than this is read from its own storage, not as a literal.
const MAX_FOLDED_BYTES: usize = 256;

#[derive(Clone)]
pub enum Text {
    Literal(Rc<[u8]>),
    Byte(Value),
    Memory(Bytes),
}

#[derive(Clone)]
pub struct Bytes {
    pub address: Address,
    pub length: Value,
    /// So many bytes may be read at the address, whatever the length.
    pub readable: i64,
}

impl Bytes {
    pub fn new(address: Address, length: Value) -> Bytes {
        let length = length.within(LENGTHS);
        Bytes { address, length, readable: length.range.min }
    }
}

impl Text {
    pub fn length(&self) -> Value {
        match self {
            Text::Literal(bytes) => (bytes.len() as i64).into(),
            Text::Byte(_) => 1.into(),
            Text::Memory(bytes) => bytes.length,
        }
    }

    /// The same string, for loads that only a test of its length makes valid.
    fn unproven(mut self) -> Text {
        if let Text::Memory(bytes) = &mut self {
            bytes.address.safe = false;
        }
        self
    }

    fn region(&self) -> Region {
        match self {
            Text::Memory(bytes) => bytes.address.region,
            _ => Region::CONSTANT,
        }
    }
}

pub fn is_text(ty: &Type) -> bool {
    matches!(ty, Type::String(_) | Type::Picture(_))
}

/// The byte with which a string of this type is padded.
fn pad_of(ty: &Type) -> u8 {
    if let Type::String(string) = ty { string.kind.pad() } else { b' ' }
}

/// The storage of a string variable.
pub struct Buffer {
    /// Of the first character.
    address: Address,
    pub capacity: Value,
    current: Length,
    /// It is a variable by itself, so any string that overlaps it starts within it.
    is_whole: bool,
    pad: u8,
}

/// Where the current length of a string variable is.
#[derive(Clone, Copy, PartialEq)]
enum Length {
    /// It is the capacity.
    Fixed,
    /// Just before the characters.
    Prefix,
    Register(Reg),
}

impl Buffer {
    fn is_varying(&self) -> bool {
        self.current != Length::Fixed
    }

    fn prefix(&self) -> Address {
        self.address.plus(-i64::from(VARYING_PREFIX))
    }
}

impl Lowerer<'_, '_, '_> {
    pub fn buffer(&mut self, place: &Place) -> Buffer {
        let mut address = self.address(place);
        let (length, varying) = match &place.ty {
            Type::String(string) => (string.length, string.varying),
            other => (other.size(), false),
        };
        let mut capacity = match (length, &place.length) {
            (Some(length), _) => i64::from(length).into(),
            (None, Some(length)) => self.value(length).within(LENGTHS),
            (None, None) => unreachable!("{} has no length", place.name),
        };
        if varying {
            address = address.plus(VARYING_PREFIX.into());
            capacity = capacity.within(Range::of(Scalar::I16));
        }
        let current = match self.lengths.get(&place.variable) {
            Some(&reg) => Length::Register(reg),
            None if varying => Length::Prefix,
            None => Length::Fixed,
        };
        let variable = &self.unit.tree().variables[place.variable];
        let is_whole = variable.ty == place.ty
            && !variable.usage.overlaid
            && !variable.usage.address_taken
            && matches!(variable.storage, Storage::Automatic | Storage::Static { .. });
        Buffer { address, capacity, current, is_whole, pad: pad_of(&place.ty) }
    }

    /// The current value of a string variable.
    fn contents(&mut self, buffer: &Buffer) -> Bytes {
        let lengths = Range::new(0, buffer.capacity.range.max);
        let length = match buffer.current {
            Length::Fixed => buffer.capacity,
            Length::Prefix => self.load(Scalar::U16, &buffer.prefix()).within(lengths),
            Length::Register(reg) => self.value_of(reg, lengths),
        };
        if buffer.is_varying() && self.unit.options.assume_valid {
            self.assume(Test::new(length, Cond::Ge, 0));
            self.assume(Test::new(length, Cond::Le, lengths.max));
        }
        Bytes { address: buffer.address.clone(), length, readable: buffer.capacity.range.min }
    }

    /// The value of a string, in one piece.
    pub fn text(&mut self, expr: &Expr) -> Text {
        match &expr.kind {
            ExprKind::String(bytes) => Text::Literal(bytes.clone()),
            _ => self.at(expr.span, |this| this.text_operation(expr)),
        }
    }

    /// The same, but a single byte is read at once, so that no later store can overlap it.
    fn settled_text(&mut self, expr: &Expr) -> Text {
        match self.text(expr) {
            Text::Memory(bytes) if bytes.length.constant() == Some(1) => {
                Text::Byte(self.at(expr.span, |this| this.load(Scalar::U8, &bytes.address)))
            }
            text => text,
        }
    }

    fn read_text(&mut self, place: &Place) -> Text {
        if let Some(reg) = self.register_of(place) {
            return Text::Byte(self.value_of(reg, Range::of(Scalar::U8)));
        }
        if let Some(bytes) = self.unchanging_text(place) {
            return Text::Literal(bytes);
        }
        let buffer = self.buffer(place);
        Text::Memory(self.contents(&buffer))
    }

    /// The value of a string that keeps its initial one.
    fn unchanging_text(&self, place: &Place) -> Option<Rc<[u8]>> {
        let image = self.constant_image(place.variable).filter(|_| place.indexes.is_empty())?;
        let mut bytes = image.get(usize::try_from(place.offset).ok()?..)?;
        let mut length = place.ty.size()? as usize;
        if place.ty.is_varying() {
            let (prefix, rest) = bytes.split_first_chunk()?;
            (length, bytes) = (u16::from_le_bytes(*prefix).into(), rest);
        }
        bytes.get(..length).filter(|bytes| bytes.len() <= MAX_FOLDED_BYTES).map(Rc::from)
    }

    fn text_operation(&mut self, expr: &Expr) -> Text {
        match &expr.kind {
            ExprKind::Load(place) => self.read_text(place),
            ExprKind::Retype(inner) => self.text(inner),
            ExprKind::Convert(conversion, inner) => {
                self.convert_to_text(*conversion, inner, &expr.ty)
            }
            ExprKind::Concatenate(_) => {
                let pieces = self.pieces(expr);
                self.join(pieces)
            }
            ExprKind::Substring { string, start, length } => {
                let assume =
                    matches!(&string.kind, ExprKind::Load(place) if self.may_assume_valid(place));
                let whole = self.text(string);
                let whole = self.in_memory(whole);
                Text::Memory(self.substring(whole, start, length.as_deref(), assume))
            }
            ExprKind::Builtin(builtin, arguments) => self.text_builtin(*builtin, arguments),
            ExprKind::Call(call) => {
                Text::Byte(self.call(call, Some(&expr.ty)).within(Range::of(Scalar::U8)))
            }
            ExprKind::Sequence(statements, value) => {
                self.statements(statements);
                self.text(value)
            }
            ExprKind::Field => self.field(),
            other => unreachable!("{other:?} is not a string"),
        }
    }

    pub fn in_memory(&mut self, text: Text) -> Bytes {
        let length = text.length();
        let address = match text {
            Text::Memory(bytes) => return bytes,
            Text::Literal(bytes) => Address::new(self.unit.literal(&bytes), Region::CONSTANT),
            Text::Byte(byte) => {
                let address = self.temporary(1);
                self.store(Scalar::U8, &address, byte);
                address
            }
        };
        Bytes::new(address, length)
    }

    /// The address and the length, as the runtime takes a string.
    pub fn arguments_for(&mut self, text: Text) -> [Actual; 2] {
        let bytes = self.in_memory(text);
        [Actual::Reference(bytes.address), bytes.length.into()]
    }

    pub fn text_arguments(&mut self, expr: &Expr) -> [Actual; 2] {
        let text = self.text(expr);
        self.arguments_for(text)
    }

    /// The string that a runtime procedure writes at its first argument.
    pub fn runtime_text(&mut self, name: &'static str, length: Value, rest: &[Actual]) -> Text {
        let address = self.temporary(length);
        self.runtime(name, &[&[Actual::from(&address)], rest].concat());
        Text::Memory(Bytes::new(address, length))
    }

    /// The same, for a procedure that takes `text` next and gives a string as long.
    pub fn map_text(&mut self, name: &'static str, text: Text, rest: &[Actual]) -> Text {
        let length = text.length();
        let source = self.arguments_for(text);
        self.runtime_text(name, length, &[&source, rest].concat())
    }

    /// A string cut or padded to one byte.
    pub fn byte(&mut self, expr: &Expr) -> Value {
        let text = self.text(expr);
        self.at(expr.span, |this| this.first_byte(text, pad_of(&expr.ty)))
    }

    pub fn first_byte(&mut self, text: Text, pad: u8) -> Value {
        match text {
            Text::Literal(bytes) => i64::from(*bytes.first().unwrap_or(&pad)).into(),
            Text::Byte(byte) => byte,
            Text::Memory(bytes) if bytes.length.range.min > 0 => {
                self.load(Scalar::U8, &bytes.address)
            }
            Text::Memory(Bytes { address, length, .. }) => {
                let result = self.builder.variable(ir::Type::Int, None);
                self.assign(result, i64::from(pad));
                self.when(Test::new(length, Cond::Ne, 0), |this| {
                    let byte = this.load(Scalar::U8, &Address { safe: false, ..address });
                    this.assign(result, byte);
                });
                self.value_of(result, Range::of(Scalar::U8))
            }
        }
    }

    /// The part of a string that `SUBSTR` names.
    fn substring(
        &mut self,
        whole: Bytes,
        start: &Expr,
        length: Option<&Expr>,
        assume: bool,
    ) -> Bytes {
        let Bytes { mut address, length: limit, readable } = whole;
        let start = self.biased(start);
        let wanted = length.map(|length| self.value(length));
        let length = wanted.unwrap_or_else(|| {
            let after_last = self.add(limit, 1 - start.bias);
            self.sub(after_last, start.value)
        });
        let least = length.range.min.clamp(0, LENGTHS.max);
        let skipped = start.value.constant().map(|value| value.wrapping_add(start.bias - 1));
        let readable =
            skipped.filter(|&skipped| skipped >= 0).map_or(0, |skipped| readable - skipped);
        if self.checks.string_range {
            self.check_substring(&mut address, start, wanted, limit);
        } else {
            address.safe &= readable >= length.range.max;
            if assume {
                self.assume_between(start, 1.into(), (limit.range.max + 1 - least).into());
            }
        }
        let address = match skipped {
            Some(skipped) => address.plus(skipped),
            None => self.displace(address, start.bias - 1, &[start.value]),
        };
        // A constant length may be one that the check refuses.
        let length = match length.constant() {
            Some(length) => length.clamp(0, limit.range.max).into(),
            None => length.within(Range::new(0, limit.range.max)),
        };
        Bytes { address, length, readable: readable.max(least) }
    }

    fn check_substring(
        &mut self,
        address: &mut Address,
        start: Biased,
        length: Option<Value>,
        limit: Value,
    ) {
        let skipped = self.add(start.value, start.bias - 1);
        let start = self.add(start.value, start.bias);
        let starts_inside = Test::new(skipped, Cond::Leu, limit);
        let Some(length) = length else {
            return self.guard(
                address,
                starts_inside,
                Failure::substring_to_end(),
                &[start, limit],
            );
        };
        let report = [start, length, limit];
        let test = match length.constant() {
            Some(1) => Test::new(skipped, Cond::Ltu, limit),
            Some(length @ 0..) if limit.is_constant() => {
                let positions = self.add(limit, 1 - length);
                Test::new(skipped, Cond::Ltu, self.int(IntOp::Max, positions, 0))
            }
            _ => {
                self.guard(address, starts_inside, Failure::substring(), &report);
                Test::new(length, Cond::Leu, self.sub(limit, skipped))
            }
        };
        self.guard(address, test, Failure::substring(), &report);
    }
}
