//! The one data-flow solver: it sweeps the graph until no node's equation has news.

use super::{Graph, Node, Set};
use toyc_ir::{EntityRef, PrimaryMap};

/// Iterating from full sets gives the largest solution.
pub const LARGEST: Set = Set::FULL;
/// Iterating from empty sets gives the smallest solution.
pub const SMALLEST: Set = Set::EMPTY;

/// The way in which an equation carries facts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    /// A node's value depends on its predecessors.
    Forward,
    /// A node's value depends on its successors.
    Backward,
    /// A node's value depends on both, and on itself.
    Both,
}

/// Solves `x(b) = equation(x, b)` for every block, starting from `start`. The exit node keeps the
/// default value, the empty set.
pub fn solve<T: Copy + Default + PartialEq>(
    graph: &Graph,
    direction: Direction,
    start: T,
    equation: impl Fn(&PrimaryMap<Node, T>, Node) -> T,
) -> PrimaryMap<Node, T> {
    let mut values = graph.map(|_| start);
    let count = graph.exit().index();
    let mut outdated = vec![true; count + 1];
    while outdated[..count].contains(&true) {
        for step in 0..count {
            let index = if direction == Direction::Forward { step } else { count - 1 - step };
            if !std::mem::take(&mut outdated[index]) {
                continue;
            }
            let node = Node::new(index);
            let value = equation(&values, node);
            if std::mem::replace(&mut values[node], value) == value {
                continue;
            }
            if direction != Direction::Backward {
                graph.successors(node).iter().for_each(|s| outdated[s.index()] = true);
            }
            if direction != Direction::Forward {
                graph.predecessors(node).iter().for_each(|p| outdated[p.index()] = true);
            }
            outdated[index] |= direction == Direction::Both;
        }
    }
    values
}
