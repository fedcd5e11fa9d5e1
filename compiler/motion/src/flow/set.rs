//! Sets of computations.
//!
//! No equation ties one computation to another, so each is solved for a *slice* of 128
//! computations at a time. A set is then a plain value, and an equation a plain expression: `&` is
//! intersection, `|` union, `-` difference and `!` complement.

use super::Node;
use cranelift_entity::entity_impl;
use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, Not, Sub, SubAssign};
use toyc_ir::{ComputationId, EntityRef, PrimaryMap, SecondaryMap};

/// A set of the computations of one slice.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Set(u128);

/// A set for each node of a graph.
pub type Sets = PrimaryMap<Node, Set>;

/// Consecutive rows of the tuple table.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Slice(u32);
entity_impl!(Slice, "slice");

/// A set of computations from the whole table.
#[derive(Default)]
pub struct TableSet(SecondaryMap<Slice, Set>);

impl TableSet {
    pub fn insert(&mut self, computation: ComputationId) {
        self.0[Slice::of(computation)] |= Set::of(computation);
    }

    pub fn contains(&self, computation: ComputationId) -> bool {
        self.0[Slice::of(computation)].meets(Set::of(computation))
    }

    pub fn within(&self, slice: Slice) -> Set {
        self.0[slice]
    }
}

const WIDTH: usize = u128::BITS as usize;

impl Slice {
    pub fn of(computation: ComputationId) -> Slice {
        Slice::new(computation.index() / WIDTH)
    }

    /// The slices of a table with so many rows.
    pub fn all(computations: usize) -> impl ExactSizeIterator<Item = Slice> {
        (0..computations.div_ceil(WIDTH)).map(Slice::new)
    }

    /// The set of one computation, which is empty if that belongs to another slice.
    pub fn only(self, computation: ComputationId) -> Set {
        if Slice::of(computation) == self { Set::of(computation) } else { Set::EMPTY }
    }

    /// The computations in `set`, in table order.
    pub fn members(self, Set(mut bits): Set) -> impl Iterator<Item = ComputationId> {
        std::iter::from_fn(move || {
            let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
            bits &= bits - 1;
            Some(ComputationId::new(self.index() * WIDTH + lowest))
        })
    }
}

impl Set {
    pub const EMPTY: Set = Set(0);
    pub const FULL: Set = Set(u128::MAX);

    /// The set of one computation, within its own slice.
    pub fn of(computation: ComputationId) -> Set {
        Set(1 << (computation.index() % WIDTH))
    }

    pub fn is_empty(self) -> bool {
        self == Set::EMPTY
    }

    pub fn meets(self, other: Set) -> bool {
        self.0 & other.0 != 0
    }
}

/// Π, the intersection over `nodes`. As in the papers it is empty over no nodes, so that nothing
/// is available at the entry.
pub fn product<N: Copy>(nodes: &[N], set: impl Fn(N) -> Set) -> Set {
    nodes.iter().map(|&node| set(node)).reduce(BitAnd::bitand).unwrap_or(Set::EMPTY)
}

/// Σ, the union over `nodes`.
pub fn sum<N: Copy>(nodes: &[N], set: impl Fn(N) -> Set) -> Set {
    nodes.iter().map(|&node| set(node)).fold(Set::EMPTY, BitOr::bitor)
}

macro_rules! operators {
    ($($op:ident $method:ident, $assign:ident $assign_method:ident: $bits:expr;)*) => {$(
        impl $op for Set {
            type Output = Set;
            fn $method(self, other: Set) -> Set {
                Set($bits(self.0, other.0))
            }
        }

        impl $assign for Set {
            fn $assign_method(&mut self, other: Set) {
                *self = self.$method(other);
            }
        }
    )*};
}

operators! {
    BitAnd bitand, BitAndAssign bitand_assign: u128::bitand;
    BitOr bitor, BitOrAssign bitor_assign: u128::bitor;
    Sub sub, SubAssign sub_assign: difference;
}

fn difference(a: u128, b: u128) -> u128 {
    a & !b
}

impl Not for Set {
    type Output = Set;
    fn not(self) -> Set {
        Set(!self.0)
    }
}
