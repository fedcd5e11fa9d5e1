//! Writes the allocation as regalloc2 would: a place for each operand, and moves between them.

use super::timeline::{Action, Position, Step, Timeline, all_clobbers, fixed_register};
use super::variable::{Kind, VariableId, Variables};
use crate::allocate::view::{View, from_machine, to_machine};
use crate::isa::{Reg, RegSet};
use crate::moves;
use cranelift_entity::SecondaryMap;
use regalloc2::{Allocation, Block, Edit, Function as _, Inst, OperandKind, Output};
use regalloc2::{ProgPoint, SpillSlot};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

fn in_register(reg: Reg) -> Allocation {
    Allocation::reg(to_machine(reg))
}

fn in_slot(index: usize) -> Allocation {
    Allocation::stack(SpillSlot::new(index))
}

/// The order of the transfers at one position.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Transfer {
    Load,
    Store,
}

struct Writer<'a> {
    view: &'a View<'a>,
    timeline: &'a Timeline,
    variables: &'a Variables,
    registers: RegSet,
    slots: SecondaryMap<VariableId, usize>,
    /// The slot for breaking a cycle of moves when no register is free.
    spare_slot: usize,
    /// The transfers still to write, last first.
    transfers: Vec<(Position, Transfer, VariableId, Reg)>,
    output: Output,
}

pub fn output(
    view: &View,
    timeline: &Timeline,
    variables: &Variables,
    registers: RegSet,
) -> Output {
    let (mut slots, spare_slot) = share_slots(variables);
    let mut transfers = Vec::new();
    for (id, variable) in variables.iter().filter(|(_, variable)| variable.is_spilled) {
        if let Some(reg) = variable.rematerializes {
            slots[id] = spare_slot + 1 + reg;
        }
        for point in &variable.points {
            let stores =
                point.stores || point.kind == Kind::Def && variable.rematerializes.is_some();
            transfers.extend(point.loads().then_some((
                point.position,
                Transfer::Load,
                id,
                point.register,
            )));
            transfers.extend(stores.then_some((
                point.position,
                Transfer::Store,
                id,
                point.register,
            )));
        }
    }
    transfers.sort_unstable_by(|a, b| b.cmp(a));

    let output = Output { num_spillslots: spare_slot, ..Output::default() };
    let mut writer =
        Writer { view, timeline, variables, registers, slots, spare_slot, transfers, output };
    timeline.steps.iter().for_each(|step| writer.step(step));
    writer.finish()
}

/// Gives one slot to variables whose lives follow one another, and counts the slots.
fn share_slots(variables: &Variables) -> (SecondaryMap<VariableId, usize>, usize) {
    let mut stored: Vec<_> =
        variables.iter().filter(|(_, v)| v.is_spilled && v.rematerializes.is_none()).collect();
    stored.sort_by_key(|(_, variable)| variable.points[0].position);
    let mut slots = SecondaryMap::new();
    let mut ends: BinaryHeap<Reverse<(Position, usize)>> = BinaryHeap::new();
    for (id, variable) in stored {
        let (first, last) = (&variable.points[0], &variable.points[variable.points.len() - 1]);
        let is_free = ends.peek().is_some_and(|Reverse((end, _))| *end < first.position);
        slots[id] = is_free.then(|| ends.pop()).flatten().map_or(ends.len(), |Reverse(end)| end.1);
        ends.push(Reverse((last.position, slots[id])));
    }
    (slots, ends.len())
}

impl Writer<'_> {
    fn edit(&mut self, at: ProgPoint, from: Allocation, to: Allocation) {
        if from != to {
            self.output.edits.push((at, Edit::Move { from, to }));
        }
    }

    /// Writes the loads and stores of all positions up to `position`.
    fn transfer(&mut self, position: Position, at: ProgPoint) {
        while let Some((_, transfer, id, register)) = self.transfers.pop_if(|t| t.0 <= position) {
            let (slot, register) = (in_slot(self.slots[id]), in_register(register));
            match transfer {
                Transfer::Load => self.edit(at, slot, register),
                Transfer::Store => self.edit(at, register, slot),
            }
        }
    }

    fn place(&self, id: VariableId, position: Position) -> Allocation {
        let point = self.variables[id].at(position);
        if point.is_resident { in_register(point.register) } else { in_slot(self.slots[id]) }
    }

    fn step(&mut self, step: &Step) {
        match step.action {
            Action::Inst(inst) => self.inst(step, inst),
            Action::Copy { to, from } => {
                let jump = self.view.block_insns(Block::new(step.block as usize)).last();
                let at = ProgPoint::before(jump);
                self.transfer(step.reads_at, at);
                self.edit(at, self.place(from, step.reads_at), self.place(to, step.writes_at()));
                self.transfer(step.writes_at(), at);
            }
        }
    }

    fn inst(&mut self, step: &Step, inst: Inst) {
        let (mut before, mut after) = (Vec::new(), Vec::new());
        self.output.inst_alloc_offsets.push(self.output.allocs.len() as u32);
        for &operand in self.view.inst_operands(inst) {
            let is_def = operand.kind() == OperandKind::Def;
            let position = if is_def { step.writes_at() } else { step.reads_at };
            let place = self.place(self.timeline.variable_of[operand.vreg().vreg()], position);
            let fixed = fixed_register(operand).map(in_register);
            self.output.allocs.push(fixed.unwrap_or(place));
            match fixed {
                Some(fixed) if is_def => after.push((place, fixed)),
                Some(fixed) => before.push((fixed, place)),
                None => {}
            }
        }
        self.transfer(step.reads_at, ProgPoint::before(inst));
        self.shuffle(before, all_clobbers(self.view, inst), ProgPoint::before(inst));
        // Only the moves at the function's entry can form a cycle after their instruction.
        self.shuffle(after, self.registers, ProgPoint::after(inst));
        self.transfer(step.writes_at(), ProgPoint::after(inst));
    }

    /// Makes moves between registers. Any of `dead` that they do not mention may be changed.
    fn shuffle(&mut self, moves: Vec<(Allocation, Allocation)>, dead: RegSet, at: ProgPoint) {
        if moves.is_empty() {
            return;
        }
        let register = |place: Allocation| place.as_reg().map(from_machine);
        let mentioned =
            moves.iter().flat_map(|&(to, from)| [to, from]).filter_map(register).collect();
        let free = (dead & self.registers) - mentioned;
        let spare = |parked: Allocation| {
            let class = register(parked).map_or(RegSet::EMPTY, |reg| RegSet::class(reg.class()));
            (free & class).first().map_or(in_slot(self.spare_slot), in_register)
        };
        for (to, from) in moves::sequence(moves, spare) {
            if to.is_stack() {
                self.output.num_spillslots = self.spare_slot + 1;
            }
            self.edit(at, from, to);
        }
    }

    /// Closes the hole in the numbering that an unused spare slot leaves.
    fn finish(mut self) -> Output {
        if self.output.num_spillslots == self.spare_slot {
            for (_, Edit::Move { from, to }) in &mut self.output.edits {
                for place in [from, to] {
                    if let Some(slot) =
                        place.as_stack().filter(|slot| slot.index() > self.spare_slot)
                    {
                        *place = in_slot(slot.index() - 1);
                    }
                }
            }
        }
        self.output
    }
}
