//! The tuple table is not in the text. The instructions imply it, so it is rebuilt from them.

use crate::{Basis, Function, Inst, Loc, Reg, SecondaryMap, Tuple};

/// The function's table, with each row at the location of the first instruction that sets it.
pub fn relocated(function: &Function) -> Basis {
    let mut first: SecondaryMap<Reg, Option<Loc>> = SecondaryMap::new();
    for (dest, loc) in function.insts().filter_map(|inst| Some((inst.dest?, inst.loc))) {
        first[dest].get_or_insert(loc);
    }
    let mut basis = Basis::default();
    for row in function.basis().into_iter().flat_map(|old| old.computations().values()) {
        basis.enter(row.tuple.clone(), row.reg, first[row.reg].unwrap_or(Loc::NONE));
    }
    basis
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Progress {
    #[default]
    Waiting,
    Open,
    Entered,
}

/// The table that the function's instructions imply, or a register whose tuple
/// depends on itself. Instructions that disagree with the table are the verifier's to report.
pub fn rebuild(function: &Function) -> Result<Basis, Reg> {
    let computations = || {
        let insts = function.insts().filter(|inst| inst.op.is_computation());
        insts.filter_map(|inst| Some((inst.dest?, inst)))
    };
    let mut definitions: SecondaryMap<Reg, Option<&Inst>> = SecondaryMap::new();
    for (dest, inst) in computations() {
        definitions[dest].get_or_insert(inst);
    }

    let mut basis = Basis::default();
    let mut progress: SecondaryMap<Reg, Progress> = SecondaryMap::new();
    for (root, _) in computations() {
        let mut stack = vec![(root, 0)];
        while let Some((reg, next)) = stack.pop() {
            let Some(inst) = definitions[reg] else { continue };
            match progress[reg] {
                Progress::Entered => continue,
                Progress::Open if next == 0 => return Err(reg),
                _ => progress[reg] = Progress::Open,
            }
            if let Some(operand) = inst.tuple_operands().get(next) {
                stack.push((reg, next + 1));
                stack.extend(operand.reg().map(|operand| (operand, 0)));
                continue;
            }
            progress[reg] = Progress::Entered;
            let tuple = Tuple::new(inst.op, &inst.args);
            if basis.find(&tuple).is_none() {
                basis.enter(tuple, reg, inst.loc);
            }
        }
    }
    Ok(basis)
}
