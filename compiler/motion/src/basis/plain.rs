//! The main patent's derivation of a basis from existing code.

use super::memory::clobbers;
use toyc_ir::effects::Effects;
use toyc_ir::{Block, BlockData, EntitySet, Function, Inst, Reg, SecondaryMap};

/// The registers that some block reads before setting them, those that are not always set by the
/// same tuple, and those that are read after their tuple has been killed.
pub fn derive(function: &Function, effects: &Effects) -> EntitySet<Reg> {
    let mut basis = EntitySet::new();
    basis.extend(function.params.iter().map(|parameter| parameter.reg));
    let mut last_set = SecondaryMap::<Reg, Option<(Block, &Inst)>>::new();
    for (block, data) in function.blocks.iter() {
        let is_set_here = |set: Option<(Block, _)>| set.is_some_and(|(other, _)| other == block);
        for inst in &data.insts {
            basis.extend(inst.uses().filter(|&reg| !is_set_here(last_set[reg])));
            let Some(dest) = inst.dest else { continue };
            let differs = |(_, other): (_, &Inst)| {
                other.op != inst.op || other.tuple_operands() != inst.tuple_operands()
            };
            if last_set[dest].replace((block, inst)).is_some_and(differs)
                || !inst.op.is_computation()
            {
                basis.insert(dest);
            }
        }
        basis.extend(data.terminator.uses().filter(|&reg| !is_set_here(last_set[reg])));
    }

    // A register that joins the basis kills where it is set, which may bring in others.
    let mut current = EntitySet::new();
    let mut grown = true;
    while std::mem::take(&mut grown) {
        for data in function.blocks.values() {
            grown |= add_stale_reads(data, effects, &mut basis, &mut current);
        }
    }
    basis
}

/// Says whether it added any. `current` is empty before and after.
fn add_stale_reads(
    block: &BlockData,
    effects: &Effects,
    basis: &mut EntitySet<Reg>,
    current: &mut EntitySet<Reg>,
) -> bool {
    let mut grown = false;
    let mut computed: Vec<(Reg, &Inst)> = Vec::new();
    for inst in &block.insts {
        inst.uses().for_each(|reg| grown |= !current.contains(reg) && basis.insert(reg));
        let assigned = inst.dest.filter(|&dest| basis.contains(dest));
        if assigned.is_some() || inst.op.may_write_memory() {
            computed.retain(|&(reg, tuple)| {
                let is_killed = |operand: Reg| {
                    Some(operand) == assigned
                        || !(basis.contains(operand) || current.contains(operand))
                };
                let survives =
                    !tuple.tuple_operands().iter().filter_map(|arg| arg.reg()).any(is_killed)
                        && !clobbers(effects, inst, tuple);
                if !survives {
                    current.remove(reg);
                }
                survives
            });
        }
        if let Some(dest) = inst.dest.filter(|&dest| assigned.is_none() && current.insert(dest)) {
            computed.push((dest, inst));
        }
    }
    block.terminator.uses().for_each(|reg| grown |= !current.contains(reg) && basis.insert(reg));
    for (reg, _) in computed {
        current.remove(reg);
    }
    grown
}
