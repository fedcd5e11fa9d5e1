//! Machine registers, virtual registers, and sets of machine registers.

use std::fmt;
use std::ops::{BitAnd, BitOr, BitOrAssign, Sub};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Int,
    Float,
}

/// `x0` to `x31`, then `f0` to `f31`, then the virtual registers, whose low bit is their class.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Reg(u32);

const FIRST_VIRTUAL: u32 = 64;

impl Reg {
    pub const ZERO: Reg = Reg(0);
    pub const RA: Reg = Reg(1);
    pub const SP: Reg = Reg(2);
    pub const GP: Reg = Reg(3);
    pub const TP: Reg = Reg(4);
    pub const T6: Reg = Reg(31);

    pub const fn machine(class: Class, number: u32) -> Reg {
        Reg(class as u32 * 32 + number)
    }

    /// `a0` and up, or `fa0` and up.
    pub const fn argument(class: Class, position: usize) -> Reg {
        Reg::machine(class, 10 + position as u32)
    }

    pub fn new_virtual(class: Class, index: usize) -> Reg {
        Reg(FIRST_VIRTUAL + 2 * index as u32 + class as u32)
    }

    pub fn virtual_index(self) -> Option<usize> {
        self.0.checked_sub(FIRST_VIRTUAL).map(|bits| bits as usize / 2)
    }

    pub fn class(self) -> Class {
        let is_float = if self.0 < FIRST_VIRTUAL { self.0 >= 32 } else { self.0 % 2 == 1 };
        if is_float { Class::Float } else { Class::Int }
    }

    /// A machine register's number within its class.
    pub fn number(self) -> u32 {
        self.0 % 32
    }

    /// A machine register's number among all 64, which is also its number in DWARF.
    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn is_reserved(self) -> bool {
        matches!(self, Reg::ZERO | Reg::SP | Reg::GP)
    }
}

impl fmt::Display for Reg {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let number = self.number();
        match (self.virtual_index(), self.class(), number) {
            (Some(index), ..) => write!(f, "v{index}"),
            (_, Class::Int, 0..5) => f.write_str(["zero", "ra", "sp", "gp", "tp"][number as usize]),
            (_, Class::Int, 5..8) => write!(f, "t{}", number - 5),
            (_, Class::Int, 28..) => write!(f, "t{}", number - 25),
            (_, Class::Float, 0..8) => write!(f, "ft{number}"),
            (_, Class::Float, 28..) => write!(f, "ft{}", number - 20),
            (_, class, _) => {
                let prefix = if class == Class::Float { "f" } else { "" };
                match number {
                    8..10 => write!(f, "{prefix}s{}", number - 8),
                    10..18 => write!(f, "{prefix}a{}", number - 10),
                    _ => write!(f, "{prefix}s{}", number - 16),
                }
            }
        }
    }
}

impl fmt::Debug for Reg {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A set of machine registers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RegSet(u64);

impl RegSet {
    pub const EMPTY: RegSet = RegSet(0);
    /// Every register but `zero`, `sp` and `gp`.
    pub const ALLOCATABLE: RegSet = RegSet(!0b1101);
    /// `x8` to `x15` and `f8` to `f15`, which every compressed instruction can name.
    pub const COMPRESSIBLE: RegSet = RegSet(0xff00_0000_ff00);

    pub fn of(reg: Reg) -> RegSet {
        RegSet(1 << reg.0)
    }

    pub fn class(class: Class) -> RegSet {
        RegSet(0xffff_ffff << (32 * class as u32)) & RegSet::ALLOCATABLE
    }

    pub fn contains(self, reg: Reg) -> bool {
        self.0 >> reg.0 & 1 == 1
    }

    pub fn insert(&mut self, reg: Reg) {
        self.0 |= 1 << reg.0;
    }

    pub fn remove(&mut self, reg: Reg) {
        self.0 &= !(1 << reg.0);
    }

    pub fn count(self) -> usize {
        self.0.count_ones() as usize
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn first(self) -> Option<Reg> {
        (!self.is_empty()).then(|| Reg(self.0.trailing_zeros()))
    }

    pub fn iter(mut self) -> impl Iterator<Item = Reg> {
        std::iter::from_fn(move || self.first().inspect(|&reg| self.remove(reg)))
    }
}

impl FromIterator<Reg> for RegSet {
    fn from_iter<I: IntoIterator<Item = Reg>>(regs: I) -> RegSet {
        regs.into_iter().fold(RegSet::EMPTY, |set, reg| set | RegSet::of(reg))
    }
}

impl BitOr for RegSet {
    type Output = RegSet;
    fn bitor(self, other: RegSet) -> RegSet {
        RegSet(self.0 | other.0)
    }
}

impl BitOrAssign for RegSet {
    fn bitor_assign(&mut self, other: RegSet) {
        self.0 |= other.0;
    }
}

impl BitAnd for RegSet {
    type Output = RegSet;
    fn bitand(self, other: RegSet) -> RegSet {
        RegSet(self.0 & other.0)
    }
}

impl Sub for RegSet {
    type Output = RegSet;
    fn sub(self, other: RegSet) -> RegSet {
        RegSet(self.0 & !other.0)
    }
}
