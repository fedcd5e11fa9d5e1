//! What the end-to-end tests and the benchmark runner share.
//!
//! The helpers panic when something is wrong, as assertions do. That includes a missing tool.

mod cases;
pub mod generator;
mod harness;

pub use cases::{Case, repository};
pub use harness::*;

/// As in the `toyc` program.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;
