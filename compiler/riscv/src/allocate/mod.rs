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
use regalloc2::{MachineEnv, Output, RegallocOptions};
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
        prove(&view, &machine, &output)?;
    }
    Ok((rewrite::rewrite(&view, &output, frame), output.num_spillslots))
}

fn prove(view: &View, machine: &MachineEnv, output: &Output) -> Result<(), Error> {
    let mut checker = Checker::new(view, machine);
    checker.prepare(output);
    let wrong = |errors| Error::Internal(format!("a register allocation is wrong: {errors:?}"));
    checker.run().map_err(wrong)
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::isa::{Op, Opcode};
    use crate::mir::{BlockData, Exit, ExitKind, Fixed, Inst};
    use regalloc2::Function as _;
    use toyc_ir::Loc;

    /// Returns the difference of its two parameters.
    fn difference() -> Function {
        let [link, a, b, result] = [0, 1, 2, 3].map(|index| Reg::new_virtual(Class::Int, index));
        let [a0, a1] = [0, 1].map(|position| Reg::argument(Class::Int, position));
        let block = BlockData {
            params: Vec::new(),
            insts: vec![Inst::Op(Op::registers(Opcode::Sub, result, &[a, b]))],
            exit: Exit { rs: [link, result], ..Exit::new(ExitKind::Return, Loc::NONE) },
            frequency: 1.0,
            header: None,
        };
        let incoming = [(link, Reg::RA), (a, a0), (b, a1)];
        Function {
            blocks: [block].into_iter().collect(),
            incoming: incoming.map(|(value, register)| Fixed { value, register }).into(),
            result: a0,
            has_own_convention: false,
            rematerializable: vec![false; 4],
            globals: RegSet::EMPTY,
            loc: Loc::NONE,
        }
    }

    #[test]
    fn the_checker_refuses_exchanged_operands() {
        let (function, machine) = (difference(), machine(RegSet::ALLOCATABLE));
        let view = View::new(&function, false);
        let mut output = weighted::allocate(&view, RegSet::ALLOCATABLE).unwrap();
        prove(&view, &machine, &output).unwrap();

        let subtraction = view.num_insts() - 2;
        let first = output.inst_alloc_offsets[subtraction] as usize;
        output.allocs.swap(first, first + 1);
        assert!(prove(&view, &machine, &output).is_err());
    }
}
