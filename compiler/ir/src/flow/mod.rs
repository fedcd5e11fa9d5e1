//! Analyses of the flow graph. They see only the blocks that the entry reaches.

mod dominators;
mod frequency;
mod graph;
mod loops;
mod nest;

pub use dominators::Dominators;
pub use frequency::{Frequencies, calls_per_run, direct_calls};
pub use graph::{FlowGraph, reverse_postorder};
pub use loops::{Loop, LoopData, Loops};
pub use nest::Nest;
