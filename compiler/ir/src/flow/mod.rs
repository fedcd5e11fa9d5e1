//! Analyses of the flow graph. They see only the blocks that the entry reaches.

mod dominators;
mod graph;
mod loops;

pub use dominators::Dominators;
pub use graph::{FlowGraph, reverse_postorder};
pub use loops::{Loop, LoopData, Loops};
