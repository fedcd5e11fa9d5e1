//! Register allocation.
//!
//! Two allocators answer one question, put as regalloc2 puts it, and regalloc2's checker can
//! prove either answer. Optimized code goes to [`weighted`], which minimizes the estimated
//! number of instructions executed. The rest, and whatever would take that one too long, goes
//! to regalloc2.

mod rewrite;
mod view;
mod weighted;

use crate::frame::Frame;
use crate::isa::{Class, Reg, RegSet};
use crate::mir::Function;
use crate::{Error, Level, Options};
use regalloc2::checker::Checker;
use regalloc2::{MachineEnv, RegallocOptions};
use view::{View, to_set};

/// A function that is too large for one instruction to reach its spills or its far end keeps
/// this register out of allocation.
pub const SCRATCH: Reg = Reg::TP;

/// The function with machine registers, and the number of its spill slots.
pub fn allocate(
    function: &Function,
    frame: &Frame,
    registers: RegSet,
    options: &Options,
) -> Result<(Function, usize), Error> {
    let machine = machine(registers);
    let optimize = options.level > Level::O0;
    let mut view = View::new(function, function.has_own_convention && optimize);

    let output = match optimize.then(|| weighted::allocate(&view, registers)).flatten() {
        Some(output) => output,
        None => {
            view = View::new(function, false);
            let options = RegallocOptions { validate_ssa: options.verify, ..Default::default() };
            regalloc2::run(&view, &machine, &options)
                .map_err(|error| Error::Internal(format!("register allocation failed: {error}")))?
        }
    };
    if options.verify {
        let mut checker = Checker::new(&view, &machine);
        checker.prepare(&output);
        let wrong = |errors| Error::Internal(format!("a register allocation is wrong: {errors:?}"));
        checker.run().map_err(wrong)?;
    }
    Ok((rewrite::rewrite(&view, &output, frame), output.num_spillslots))
}

fn machine(registers: RegSet) -> MachineEnv {
    let by_class = |set: RegSet| {
        let of = |class| to_set(set & RegSet::class(class));
        [of(Class::Int), of(Class::Float), to_set(RegSet::EMPTY)]
    };
    MachineEnv {
        preferred_regs_by_class: by_class(registers & RegSet::COMPRESSIBLE),
        non_preferred_regs_by_class: by_class(registers - RegSet::COMPRESSIBLE),
        scratch_by_class: [None; 3],
        fixed_stack_slots: Vec::new(),
    }
}
