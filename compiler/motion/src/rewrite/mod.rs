//! Carries out a placement.
//!
//! The [`Web`] first ties each redundant occurrence to the values that reach it. Only those are
//! then saved, so an insertion that nothing reads is never made, and neither is its edge block.

mod edit;
mod splice;
mod web;

pub use edit::Rewriter;
pub use splice::Splice;
pub use web::{Origin, ValueId, Web};
