//! Rosen, Wegman and Zadeck (1988): global value numbers and redundant computations.
//!
//! It works on SSA form and needs no basis. Instead it takes the computations by *rank*, operands
//! before their users, so that one application moves a whole chain. It also renames operands
//! through phi functions, and so finds equal values in tuples that are spelt differently.
//!
//! It has no data-flow equations, so the solver plays no part.
//!
//! | In the paper | Here |
//! |---|---|
//! | landing pads, and blocks on critical edges | [`pads`] |
//! | ranks, renaming, and the removal of copies and trivial phi functions | [`code`] |
//! | movable computation tables and virtual edges: how far up a computation can go | [`tables`] |
//! | question propagation: whether it is redundant there | [`question`] |

mod code;
mod pads;
mod question;
mod record;
mod tables;

use crate::report::Application;
use code::Code;
use toyc_ir::effects::Effects;
use toyc_ir::flow::{Dominators, FlowGraph};
use toyc_ir::{Function, ssa};

/// No computation moves, and no question travels, through more blocks than this.
const HORIZON: usize = 128;

/// The computations that an application moves.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    All,
    /// Those with a phi function as an operand, which are all that a basis can have missed,
    /// unless their block is cold.
    ReadersOfPhis,
}

/// Whether every cycle has a header that dominates it.
pub fn is_reducible(function: &Function) -> bool {
    let graph = FlowGraph::new(function);
    let dominators = Dominators::new(&graph);
    graph.order().iter().all(|&block| {
        let retreats = |&&source: &&_| graph.position(source) >= graph.position(block);
        let mut retreating = graph.predecessors(block).iter().filter(retreats);
        retreating.all(|&source| dominators.dominates(block, source))
    })
}

/// Takes a reducible function in SSA form with no unreachable block, and says whether it deleted
/// anything.
pub fn apply(
    function: &mut Function,
    effects: &Effects,
    scope: Scope,
    record: Option<&mut Application>,
) -> bool {
    let original_blocks = function.blocks.len();
    pads::add(function);

    let mut code = Code::new(function, effects, record.is_some());
    for mut computations in code.by_rank() {
        computations.iter().for_each(|&at| code.enter(at));
        computations.retain(|&at| {
            scope == Scope::All || (code.reads_phi(at) && !code.function.blocks[at.block].cold)
        });
        tables::move_up(&mut code, &computations);
    }
    let (changed, log) = code.finish();

    ssa::prune_parameters(function);
    let numbers = pads::remove_empty(function, original_blocks);
    if let Some((log, application)) = log.zip(record) {
        log.write(function, &numbers, application);
    }
    changed
}
