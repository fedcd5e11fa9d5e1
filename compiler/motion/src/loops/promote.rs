//! Keeps a memory cell that a loop stores to in a register all through the loop.
//!
//! The cell is loaded in the preheader and stored at the exits. Where a call, a check or another
//! access may touch it, it is stored before and loaded after, so that memory is current for every
//! reader, ON-units included. That pays when such places run less often than the accesses.

use super::places::{Apart, is_proven_valid};
use rustc_hash::FxHashMap;
use toyc_ir::effects::Effects;
use toyc_ir::flow::{Frequencies, Loop, Nest};
use toyc_ir::ssa::{self, Definitions};
use toyc_ir::{
    Access, Block, Function, Inst, IntOp, Loc, Op, Operand, Reg, RegionKind, Scalar, TerminatorKind,
};

/// The most cells that one loop keeps in registers.
const MOST_CELLS: usize = 10;
/// How many operations deep the origin of an address is sought.
const DEEPEST_ADDRESS: u32 = 6;

#[derive(Clone, Copy)]
struct Cell {
    base: Operand,
    access: Access,
    loc: Loc,
    /// How often the loop's stores and loads of it run.
    stores: f32,
    loads: f32,
    /// Its address is valid in the preheader.
    is_valid: bool,
}

impl Cell {
    fn is_accessed_by(&self, inst: &Inst) -> bool {
        inst.op
            .access()
            .is_some_and(|access| key(inst.args[0], access) == key(self.base, self.access))
    }

    /// Whether memory must be current before the instruction, and whether it may change there.
    fn is_disturbed_by(&self, inst: &Inst, effects: &Effects, apart: &Apart) -> (bool, bool) {
        let meets = |access: Access| {
            apart.may_meet(effects, (inst.args[0], access), (self.base, self.access))
        };
        match inst.op {
            op if op.is_pure() || self.is_accessed_by(inst) => (false, false),
            Op::Load(access) => (meets(access), false),
            Op::Store(access) => (meets(access), meets(access)),
            _ if effects.may_write(inst, self.access.region) => (true, true),
            _ => (effects.may_read(inst, self.access.region), false),
        }
    }

    fn load(&self, into: Reg) -> Inst {
        Inst::new(Some(into), Op::Load(self.access), &[self.base], self.loc)
    }

    fn store(&self, from: Reg) -> Inst {
        Inst::new(None, Op::Store(self.access), &[self.base, from.into()], self.loc)
    }
}

fn key(base: Operand, access: Access) -> (Operand, i32, Scalar, toyc_ir::Region) {
    (base, access.offset, access.scalar, access.region)
}

/// Says whether it promoted any cell.
pub fn promote(function: &mut Function, effects: &Effects, apart: &Apart) -> bool {
    let Some(nest) = Nest::of_loops(function) else { return false };
    let frequencies = Frequencies::new(function, &nest);
    let definitions = Definitions::new(function);
    let mut changed = false;
    // Outer loops first: a cell that an outer loop keeps costs the inner ones nothing.
    for id in nest.loops.all.keys().rev() {
        let entries = frequencies.of(nest.preheader(id));
        let mut exits = None;
        for cell in cells(function, &nest, id, &definitions, &frequencies, effects) {
            let mut cost = 2.0 * entries;
            for &block in &nest.loops.all[id].blocks {
                for inst in &function.blocks[block].insts {
                    let (before, after) = cell.is_disturbed_by(inst, effects, apart);
                    // Across a call the register itself may have to be saved.
                    let count = u8::from(before) + u8::from(after) + u8::from(inst.op.is_call());
                    cost += f32::from(count) * frequencies.of(block);
                    // The call may free the cell, and then it must not be loaded again.
                    if after && !cell.base.is_constant() && inst.op.access().is_none() {
                        cost = f32::INFINITY;
                    }
                }
            }
            // Code motion would remove many of the loads anyway.
            if cell.stores + cell.loads / 2.0 > cost {
                let exits = exits.get_or_insert_with(|| split_exits(function, &nest, id));
                keep_in_register(function, &nest, id, exits, &cell, effects, apart);
                changed = true;
            }
        }
    }
    if changed {
        ssa::repair(function);
    }
    changed
}

/// The cells at invariant addresses that the loop stores to most often.
fn cells(
    function: &Function,
    nest: &Nest,
    id: Loop,
    definitions: &Definitions,
    frequencies: &Frequencies,
    effects: &Effects,
) -> Vec<Cell> {
    let data = &nest.loops.all[id];
    let mut cells: Vec<Cell> = Vec::new();
    let mut numbers = FxHashMap::default();
    for &block in &data.blocks {
        let mut is_sure_to_run = block == data.header;
        for inst in &function.blocks[block].insts {
            is_sure_to_run &= !effects.may_not_return(inst);
            let Some(access) = inst.op.access() else { continue };
            let base = inst.args[0];
            // Temporaries of run-time size take turns at one address, under different regions.
            let is_reused = effects.kind(access.region) == RegionKind::Local
                && has_own_storage(definitions, base, DEEPEST_ADDRESS) != Some(true);
            if is_reused || nest.loops.contains(id, definitions.block(base)) {
                continue;
            }
            let number = *numbers.entry(key(base, access)).or_insert_with(|| {
                cells.push(Cell {
                    base,
                    access,
                    loc: inst.loc,
                    stores: 0.0,
                    loads: 0.0,
                    is_valid: false,
                });
                cells.len() - 1
            });
            let cell = &mut cells[number];
            cell.is_valid |= access.safe || is_sure_to_run;
            match inst.op {
                Op::Store(_) => cell.stores += frequencies.of(block),
                _ => cell.loads += frequencies.of(block),
            }
        }
    }
    let preheader = &function.blocks[nest.preheader(id)];
    cells.retain(|cell| {
        cell.stores > 0.0 && (cell.is_valid || is_proven_valid(preheader, (cell.base, cell.access)))
    });
    cells.sort_by(|a, b| b.stores.total_cmp(&a.stores));
    cells.truncate(MOST_CELLS);
    // The stores at the exits come in no particular order, so no two cells may share a byte.
    let mut apart: Vec<Cell> = Vec::new();
    for cell in cells {
        if !apart
            .iter()
            .any(|other| effects.may_meet((other.base, other.access), (cell.base, cell.access)))
        {
            apart.push(cell);
        }
    }
    apart
}

/// Whether an address comes from a named object, or from a call that allocated it outside the
/// loop. `None` if it may come from anywhere.
fn has_own_storage(definitions: &Definitions, address: Operand, depth: u32) -> Option<bool> {
    let within = |part: Operand| has_own_storage(definitions, part, depth.checked_sub(1)?);
    match definitions.of(address) {
        Some((Op::Int(IntOp::Add), a, b)) => Some(within(a)? | within(b)?),
        Some((Op::Int(IntOp::Sub), a, _)) => within(a),
        Some((Op::Int(IntOp::Mul | IntOp::Shl) | Op::Extend(_), ..)) => Some(false),
        Some((op, ..)) => op.is_call().then_some(true),
        None => address.is_constant().then_some(address.int().is_none()),
    }
}

fn split_exits(function: &mut Function, nest: &Nest, id: Loop) -> Vec<Block> {
    nest.exits(function, id)
        .into_iter()
        .map(|(from, edge)| function.split_edge(from, edge))
        .collect()
}

fn keep_in_register(
    function: &mut Function,
    nest: &Nest,
    id: Loop,
    exits: &[Block],
    cell: &Cell,
    effects: &Effects,
    apart: &Apart,
) {
    let scalar = cell.access.scalar;
    let value = function.new_reg(scalar.ty());
    function.blocks[nest.preheader(id)].insts.push(cell.load(value));
    for &block in &nest.loops.all[id].blocks {
        let insts = &mut function.blocks[block].insts;
        for inst in std::mem::take(insts) {
            let (before, after) = cell.is_disturbed_by(&inst, effects, apart);
            insts.extend(before.then(|| cell.store(value)));
            insts.push(match inst.op {
                _ if !cell.is_accessed_by(&inst) => inst,
                Op::Load(_) => Inst::new(inst.dest, Op::Copy, &[value.into()], inst.loc),
                _ if scalar.is_narrow() => {
                    Inst::new(Some(value), Op::Extend(scalar), &[inst.args[1]], inst.loc)
                }
                _ => Inst::copy(value, inst.args[1], inst.loc),
            });
            insts.extend(after.then(|| cell.load(value)));
        }
    }
    for &exit in exits {
        let target = &function.blocks[function.blocks[exit].terminator.edges[0].target];
        let is_unseen = target.terminator.kind == TerminatorKind::Unreachable
            && !target.insts.iter().any(|inst| effects.may_read(inst, cell.access.region));
        if !is_unseen {
            function.blocks[exit].insts.push(cell.store(value));
        }
    }
}
