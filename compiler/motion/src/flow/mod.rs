//! What the algorithms' equations are written in: sets, a flow graph and a solver.

mod graph;
mod set;
mod solver;
pub mod windows;

pub use graph::{Graph, Node, Point, Position};
pub use set::{Set, Sets, Slice, TableSet, product, sum};
pub use solver::{Direction, LARGEST, SMALLEST, solve};
