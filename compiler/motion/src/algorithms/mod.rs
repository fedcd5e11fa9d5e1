//! The published algorithms, one to a module, each under its paper's names.
//!
//! All but [`rwz`] turn the local sets of a slice into a [`Placement`], and share the rest.
//! `no-basis` is [`patent`] on kill sets that hold only direct users, and `local` is the final walk
//! alone.
//!
//! | In the papers | Here |
//! |---|---|
//! | `·` `+` `−` `¬` | `&` <code>\|</code> `-` `!` |
//! | Π and Σ over predecessors or successors | `product` and `sum` over `pred(b)` or `succ(b)` |
//! | the largest or the smallest solution | `solve` from `LARGEST` or `SMALLEST` |
//! | THRU or TRANSP, where it carries a computation upward | `clear`, which is the same unless the block has a check or a call |
//! | AVOUT or gdx | solved with the local sets, in [`crate::local`] |

pub mod drechsler_stadel;
pub mod kennedy;
pub mod lazy;
pub mod patent;
pub mod rwz;

use crate::flow::{Graph, Point, Set, Sets};

/// What an algorithm decides.
pub struct Placement {
    /// What is available on entry to each block once the insertions are made.
    pub avail: Sets,
    pub insertions: Vec<(Point, Set)>,
}

impl Placement {
    pub fn new(avail: Sets) -> Placement {
        Placement { avail, insertions: Vec::new() }
    }

    /// Nothing moves, and nothing is known on entry to a block.
    pub fn local(graph: &Graph) -> Placement {
        Placement::new(graph.map(|_| Set::EMPTY))
    }

    pub fn insert(mut self, insertions: impl Iterator<Item = (Point, Set)>) -> Placement {
        self.insertions.extend(insertions.filter(|(_, set)| !set.is_empty()));
        self
    }
}
