//! An allocator that minimizes the estimated number of moves, stores and loads executed.
//!
//! 1. [`coalesce`] joins block parameters and their arguments into *variables*.
//! 2. [`pressure`] bans variables from the registers wherever too many are live, in the hottest
//!    blocks first. A call counts as a need for all the registers that it clobbers.
//! 3. After each ban, [`residence`] finds by minimum cuts the cheapest places to store and to
//!    reload the variable. What stays in registers falls into connected *pieces*.
//! 4. [`colour`] gives each piece a register, and bans again where it finds none.
//! 5. [`edits`] writes the result as regalloc2 would.

mod coalesce;
mod colour;
mod edits;
mod pressure;
mod residence;
mod timeline;
mod variable;

use super::view::View;
use crate::isa::RegSet;
use regalloc2::{Function as _, Output};
use residence::Solver;

/// The work that is allowed for any function, and for each of its instructions.
const BASE_BUDGET: usize = 4_000_000;
const BUDGET_PER_INST: usize = 400;

/// Keeps the time linear in the size of the function.
pub struct Budget(usize);

impl Budget {
    fn spend(&mut self, work: usize) -> Option<()> {
        self.0 = self.0.checked_sub(work)?;
        Some(())
    }
}

/// Returns nothing if the function would take too long.
pub fn allocate(view: &View, registers: RegSet) -> Option<Output> {
    let mut budget = Budget(BASE_BUDGET + BUDGET_PER_INST * view.num_insts());
    let (timeline, mut variables) = coalesce::variables(view, &mut budget)?;
    let mut solver = Solver::new(&timeline, budget);
    pressure::relieve(&timeline, &mut variables, registers, &mut solver)?;
    colour::colour(&timeline, &mut variables, registers, &mut solver)?;
    Some(edits::output(view, &timeline, &variables, registers))
}
