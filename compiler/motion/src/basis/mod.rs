//! The basis: which values are assigned, which are computed from them, and what kills what.
//!
//! Lowering chooses a basis as it generates code. For code in any other form, [`plain`] and
//! [`ssa`] derive one. Either way the result is a [`Table`] that names each computation, with one
//! invariant: *a computation is never read between a kill and its recomputation*.

mod kills;
pub mod memory;
pub mod plain;
pub mod ssa;
mod table;

pub use kills::{Dependence, KillSet, KillSets};
pub use table::{Computation, Table, Term, is_commutative};
