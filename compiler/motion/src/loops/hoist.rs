//! Speculative hoisting: moves invariants that cannot fault to the preheader of their loop, even
//! if some trips would not have computed them.
//!
//! Each value that the rest of the loop reads takes a register all through it. When there are
//! too few, those that save the most work go first.

use super::places::{Apart, is_proven_valid};
use rustc_hash::{FxHashMap, FxHashSet};
use toyc_ir::effects::Effects;
use toyc_ir::flow::{Frequencies, Loop, Nest};
use toyc_ir::ssa::Definitions;
use toyc_ir::{Function, Inst, Op, Operand, Reg, Replacements, Tuple, Type};

/// The registers that values living all through a loop may take.
const INTEGER_REGISTERS: usize = 24;
const FLOAT_REGISTERS: usize = 26;
/// A callee is guessed to use this part of the registers.
const CALLEE_SHARE: f32 = 0.5;
/// A loop with more stores and calls than this keeps its loads.
const MOST_WRITERS: usize = 200;

/// An invariant, for all of its equal occurrences.
struct Invariant {
    inst: Inst,
    /// How often the occurrences and the chains under them run.
    work: f32,
    /// Something that stays in the loop reads it.
    is_root: bool,
    is_chosen: bool,
}

/// Says whether it moved anything.
pub fn hoist(function: &mut Function, effects: &Effects, apart: &Apart) -> bool {
    let Some(nest) = Nest::of_loops(function) else { return false };
    let frequencies = Frequencies::new(function, &nest);
    let definitions = Definitions::new(function);
    let replacements = Replacements::default();
    let mut hoister =
        Hoister { nest: &nest, frequencies, definitions, replacements, effects, apart };
    let mut changed = false;
    for id in nest.loops.all.keys() {
        changed |= hoister.hoist_from(function, id);
    }
    function.substitute(&hoister.replacements);
    changed
}

struct Hoister<'a> {
    nest: &'a Nest,
    effects: &'a Effects,
    apart: &'a Apart,
    frequencies: Frequencies,
    definitions: Definitions,
    replacements: Replacements,
}

/// The invariants of one loop, operands first, and the one that each register is an occurrence of.
#[derive(Default)]
struct Invariants {
    all: Vec<Invariant>,
    by_register: FxHashMap<Reg, usize>,
}

impl Hoister<'_> {
    fn hoist_from(&mut self, function: &mut Function, id: Loop) -> bool {
        let blocks = &self.nest.loops.all[id].blocks;
        if !self.replacements.is_empty() {
            for &block in blocks {
                function.blocks[block]
                    .operands_mut()
                    .for_each(|arg| *arg = self.replacements.resolve(*arg));
            }
        }
        let mut invariants = self.find(function, id);
        if invariants.all.is_empty() {
            return false;
        }
        self.choose(function, id, &mut invariants);

        let Invariants { all, by_register } = invariants;
        for &block in blocks {
            function.blocks[block].insts.retain(|inst| {
                let Some((dest, &index)) =
                    inst.dest.and_then(|dest| Some((dest, by_register.get(&dest)?)))
                else {
                    return true;
                };
                if let Some(first) =
                    all[index].inst.dest.filter(|&first| all[index].is_chosen && first != dest)
                {
                    self.replacements.insert(dest, first.into());
                }
                !all[index].is_chosen
            });
        }
        let preheader = self.nest.preheader(id);
        let mut changed = false;
        for Invariant { inst, .. } in all.into_iter().filter(|invariant| invariant.is_chosen) {
            self.definitions.record(preheader, &inst);
            function.blocks[preheader].insts.push(inst);
            changed = true;
        }
        changed
    }

    fn is_outside(&self, id: Loop, value: Operand) -> bool {
        !self.nest.loops.contains(id, self.definitions.block(value))
    }

    fn find(&self, function: &Function, id: Loop) -> Invariants {
        let blocks = &self.nest.loops.all[id].blocks;
        let insts = || blocks.iter().flat_map(|&block| &function.blocks[block].insts);
        let writers: Vec<&Inst> = insts().filter(|inst| inst.op.may_write_memory()).collect();
        let mut found = Invariants::default();
        let mut table: FxHashMap<Tuple, usize> = FxHashMap::default();
        for &block in blocks {
            let mut is_sure_to_run = block == self.nest.loops.all[id].header;
            for inst in &function.blocks[block].insts {
                is_sure_to_run &= !self.effects.may_not_return(inst);
                let is_invariant = |reg: Reg| {
                    self.is_outside(id, reg.into()) || found.by_register.contains_key(&reg)
                };
                let can_move = || match inst.op {
                    Op::Load(access) => {
                        let kills = |writer: &&Inst| match writer.op {
                            Op::Store(store) => self.apart.may_meet(
                                self.effects,
                                (writer.args[0], store),
                                (inst.args[0], access),
                            ),
                            _ => self.effects.may_write(writer, access.region),
                        };
                        let preheader = &function.blocks[self.nest.preheader(id)];
                        (access.safe
                            || is_sure_to_run
                            || is_proven_valid(preheader, (inst.args[0], access)))
                            && writers.len() <= MOST_WRITERS
                            && !writers.iter().any(kills)
                    }
                    op => op.is_pure(),
                };
                let Some(dest) = inst.dest.filter(|_| inst.uses().all(is_invariant) && can_move())
                else {
                    continue;
                };
                let mut inst = inst.clone();
                let mut work = self.frequencies.of(block);
                for arg in &mut inst.args {
                    if let Some(&operand) = arg.reg().and_then(|reg| found.by_register.get(&reg)) {
                        *arg = found.all[operand].inst.dest.map_or(*arg, Operand::Reg);
                        work += found.all[operand].work.min(self.frequencies.of(block));
                    }
                }
                let index = *table.entry(Tuple::new(inst.op, &inst.args)).or_insert_with(|| {
                    found.all.push(Invariant { inst, work: 0.0, is_root: false, is_chosen: false });
                    found.all.len() - 1
                });
                found.all[index].work += work;
                found.by_register.insert(dest, index);
            }
        }
        found
    }

    /// Chooses the roots that save the most work while registers last, and then their operands.
    fn choose(&self, function: &Function, id: Loop, invariants: &mut Invariants) {
        let data = &self.nest.loops.all[id];
        let mut resident: FxHashSet<Reg> =
            function.blocks[data.header].params.iter().copied().collect();
        // A call may take the register away, and getting the value back costs an instruction too.
        let mut upkeep = self.frequencies.of(self.nest.preheader(id));
        for &block in &data.blocks {
            let is_staying = |inst: &&Inst| {
                !matches!(inst.op, Op::Assume(_))
                    && inst.dest.is_none_or(|dest| !invariants.by_register.contains_key(&dest))
            };
            let insts = function.blocks[block].insts.iter().filter(is_staying);
            for reg in insts.flat_map(Inst::uses).chain(function.blocks[block].terminator.uses()) {
                match invariants.by_register.get(&reg) {
                    Some(&index) => invariants.all[index].is_root = true,
                    None if self.is_outside(id, reg.into()) => _ = resident.insert(reg),
                    None => {}
                }
            }
            if function.blocks[block].insts.iter().any(|inst| inst.op.is_call()) {
                upkeep += CALLEE_SHARE * self.frequencies.of(block);
            }
        }
        let class = |reg: Reg| usize::from(function.regs[reg].ty != Type::Int);
        let mut free = [INTEGER_REGISTERS, FLOAT_REGISTERS];
        resident.iter().for_each(|&reg| free[class(reg)] = free[class(reg)].saturating_sub(1));

        let all = &mut invariants.all;
        let mut roots: Vec<usize> = (0..all.len())
            .filter(|&index| all[index].is_root && all[index].work > upkeep)
            .collect();
        roots.sort_by(|&a, &b| all[b].work.total_cmp(&all[a].work));
        for index in roots {
            let free = &mut free[all[index].inst.dest.map_or(0, class)];
            all[index].is_chosen = *free > 0;
            *free = free.saturating_sub(1);
        }
        for index in (0..all.len()).rev() {
            if all[index].is_chosen {
                let operands: Vec<Reg> = all[index].inst.uses().collect();
                for operand in operands.iter().filter_map(|reg| invariants.by_register.get(reg)) {
                    all[*operand].is_chosen = true;
                }
            }
        }
    }
}
