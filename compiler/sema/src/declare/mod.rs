//! Declarations: which names a block has, what each means, and how its data is laid out and starts.

pub(crate) mod allocations;
pub(crate) mod attributes;
pub(crate) mod extent;
pub(crate) mod initial;
pub(crate) mod lookup;
mod overlay;
pub(crate) mod picture;
pub(crate) mod procedure;
pub(crate) mod program;
pub(crate) mod scope;
pub(crate) mod shape;
pub(crate) mod storage;
