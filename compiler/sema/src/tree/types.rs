//! The types of values, and how each is stored.

use std::fmt;
use std::rc::Rc;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Type {
    /// An integer: the number times `base` to the power `scale`. A value is held in 64 bits
    /// whatever its precision, until an [`ExprKind::Narrow`](super::ExprKind::Narrow).
    Fixed(Fixed),
    Float(Float),
    /// `BIT(1)`: 0 or 1, stored in a byte.
    Boolean,
    String(StringType),
    /// Stored as its characters.
    Picture(Rc<Picture>),
    /// 8 bytes. Null is 0.
    Pointer,
    /// 8 bytes, which lowering chooses.
    File,
    /// 16 bytes, which lowering chooses.
    Entry,
    /// 16 bytes, which lowering chooses.
    Label,
    /// An array or a structure. No expression has this type: only its address is ever used.
    Aggregate,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Base {
    Binary,
    Decimal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fixed {
    pub base: Base,
    pub precision: i32,
    pub scale: i32,
    pub unsigned: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Float {
    pub base: Base,
    pub precision: i32,
}

/// A string takes one byte for each character, and also one byte, 0 or 1, for each bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StringType {
    pub kind: StringKind,
    /// The exact length or, if `varying`, the greatest. `None` if known only at run time.
    pub length: Option<u32>,
    /// In storage, the current length comes first, in [`VARYING_PREFIX`] aligned bytes.
    pub varying: bool,
}

pub const VARYING_PREFIX: u32 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StringKind {
    /// Padded with blanks.
    Character,
    /// Padded with zero bytes.
    Bit,
}

/// A numeric picture.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Picture {
    /// Checked, in upper case, with repetition factors written out: `$$,$$9V.99CR`.
    pub text: Box<str>,
    /// The number of characters that a value takes.
    pub length: u32,
    /// The decimal type of its arithmetic value.
    pub value: Fixed,
}

impl StringKind {
    pub fn pad(self) -> u8 {
        match self {
            Self::Character => b' ',
            Self::Bit => 0,
        }
    }
}

impl Fixed {
    pub const fn binary(precision: i32, scale: i32) -> Self {
        Self { base: Base::Binary, precision, scale, unsigned: false }
    }

    pub const fn decimal(precision: i32, scale: i32) -> Self {
        Self { base: Base::Decimal, precision, scale, unsigned: false }
    }

    /// The bytes that it takes in storage. Decimals are 64-bit integers.
    pub fn size(self) -> u32 {
        match (self.base, self.precision + i32::from(!self.unsigned)) {
            (Base::Binary, ..=8) => 1,
            (Base::Binary, ..=16) => 2,
            (Base::Binary, ..=32) => 4,
            _ => 8,
        }
    }
}

impl Float {
    pub const DOUBLE: Self = Self { base: Base::Binary, precision: 53 };

    pub fn is_double(self) -> bool {
        self.precision > if self.base == Base::Binary { 21 } else { 6 }
    }

    /// The significant digits that it shows as characters.
    pub fn digits(self) -> i32 {
        self.in_base(Base::Decimal).precision
    }
}

impl Type {
    /// The type of offsets, extents, counts and the operands of intrinsics.
    pub const INTEGER: Self = Self::Fixed(Fixed::binary(63, 0));
    pub const DOUBLE: Self = Self::Float(Float::DOUBLE);

    /// Whether a value is one integer or floating-point register.
    pub fn fits_register(&self) -> bool {
        matches!(self, Self::Fixed(_) | Self::Float(_) | Self::Boolean | Self::Pointer | Self::File)
            || *self == Self::string(StringKind::Character, Some(1))
    }

    /// A string that is not `VARYING`.
    pub const fn string(kind: StringKind, length: Option<u32>) -> Self {
        Self::String(StringType { kind, length, varying: false })
    }

    pub fn is_varying(&self) -> bool {
        matches!(self, Self::String(string) if string.varying)
    }

    /// The bytes that it takes in storage, if they are constant.
    pub fn size(&self) -> Option<u32> {
        Some(match self {
            Self::Fixed(fixed) => fixed.size(),
            Self::Float(float) if float.is_double() => 8,
            Self::Float(_) => 4,
            Self::Boolean => 1,
            Self::String(string) => {
                string.length? + if string.varying { VARYING_PREFIX } else { 0 }
            }
            Self::Picture(picture) => picture.length,
            Self::Pointer | Self::File => 8,
            Self::Entry | Self::Label => 16,
            Self::Aggregate => return None,
        })
    }

    pub fn align(&self) -> u32 {
        match self {
            Self::String(string) if string.varying => VARYING_PREFIX,
            Self::String(_) | Self::Picture(_) => 1,
            _ => self.size().map_or(8, |size| size.min(8)),
        }
    }
}

impl fmt::Display for Base {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(if *self == Base::Binary { "BINARY" } else { "DECIMAL" })
    }
}

/// As a declaration would give it.
impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Fixed(Fixed { base, precision, scale: 0, unsigned }) => {
                write!(f, "FIXED {base}({precision}){}", if *unsigned { " UNSIGNED" } else { "" })
            }
            Self::Fixed(Fixed { base, precision, scale, .. }) => {
                write!(f, "FIXED {base}({precision},{scale})")
            }
            Self::Float(Float { base, precision }) => write!(f, "FLOAT {base}({precision})"),
            Self::Boolean => f.write_str("BIT(1)"),
            Self::String(StringType { kind, length, varying }) => {
                let kind = if *kind == StringKind::Bit { "BIT" } else { "CHARACTER" };
                let length = length.map_or("*".into(), |length| length.to_string());
                write!(f, "{kind}({length}){}", if *varying { " VARYING" } else { "" })
            }
            Self::Picture(picture) => write!(f, "PICTURE '{}'", picture.text),
            Self::Pointer => f.write_str("POINTER"),
            Self::File => f.write_str("FILE"),
            Self::Entry => f.write_str("ENTRY"),
            Self::Label => f.write_str("LABEL"),
            Self::Aggregate => f.write_str("an array or a structure"),
        }
    }
}
