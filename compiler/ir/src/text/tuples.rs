//! The tuple table in the text. The instructions imply it, so it is rebuilt from them, and only
//! a tuple that no instruction evaluates any more has to be declared.

use crate::{Basis, Computation, Function, Inst, Loc, Op, Reg, SecondaryMap, Tuple};

/// The computations that the function still mentions but never evaluates, in table order.
pub fn unevaluated(function: &Function) -> Vec<&Computation> {
    let Some(basis) = function.basis() else { return Vec::new() };
    let mut mentioned: SecondaryMap<Reg, bool> = SecondaryMap::new();
    let mut evaluated: SecondaryMap<Reg, bool> = SecondaryMap::new();
    let known = |reg: &Reg| function.regs.is_valid(*reg);
    for reg in function.operands().filter_map(|operand| operand.reg()).filter(known) {
        mentioned[reg] = true;
    }
    for inst in function.insts() {
        let Some(dest) = inst.dest.filter(known) else { continue };
        mentioned[dest] = true;
        let row = basis.computation_in(dest).map(|id| &basis.computations()[id]);
        evaluated[dest] |= row.is_some_and(|row| row.tuple.op == inst.op);
    }
    let mut rows = Vec::new();
    for row in basis.computations().values().rev() {
        if mentioned[row.reg] && !evaluated[row.reg] {
            for operand in row.tuple.args.iter().filter_map(|arg| arg.reg()) {
                mentioned[operand] = true;
            }
            rows.push(row);
        }
    }
    rows.reverse();
    rows
}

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

/// The table that `declared` and the function's instructions imply, or a register whose tuple
/// depends on itself. Instructions that disagree with the table are the verifier's to report.
pub fn rebuild(function: &Function, declared: &[Inst]) -> Result<Basis, Reg> {
    let computations = || {
        let insts = declared.iter().chain(function.insts());
        insts.filter(|inst| inst.op.is_computation()).filter_map(|inst| Some((inst.dest?, inst)))
    };
    let mut definitions: SecondaryMap<Reg, Option<&Inst>> = SecondaryMap::new();
    for (dest, inst) in computations() {
        // An extension may stand in for a load.
        let replaces = |old: &Inst| matches!((old.op, inst.op), (Op::Extend(_), Op::Load(_)));
        if definitions[dest].is_none_or(replaces) {
            definitions[dest] = Some(inst);
        }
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
