//! Basis form: one register for each tuple, and no read of that register between a kill and the
//! recomputation.
//!
//! Each read is followed backward to the instructions that set its register, so the cost is that
//! of the computations' live ranges, and not of all computations in all blocks.

use super::{Place, Verifier};
use crate::effects::Effects;
use crate::flow::FlowGraph;
use crate::{Basis, BasisElement, Block, Computation, FuncId, Function, Inst, Op, Reg};
use crate::{SecondaryMap, Tuple};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;

impl Verifier<'_> {
    pub(super) fn basis_form(&mut self, id: FuncId, basis: &Basis, effects: &Effects) {
        let problems = self.problems.len();
        self.one_register_per_tuple(id, basis);
        if self.problems.len() == problems {
            self.no_stale_reads(id, basis, effects);
        }
    }

    fn one_register_per_tuple(&mut self, id: FuncId, basis: &Basis) {
        let function = self.function(id);
        for (key, row) in basis.computations() {
            let mut operands =
                row.tuple.args.iter().filter_map(|arg| basis.computation_in(arg.reg()?));
            let sound = basis.find(&row.tuple) == Some(row.reg)
                && basis.computation_in(row.reg) == Some(key)
                && operands.all(|operand| operand < key);
            self.require(
                sound,
                Place::Function(id),
                "the tuple table repeats a row or is out of order",
            );
        }
        let is_computed = function.params.iter().any(|p| basis.computation_in(p.reg).is_some());
        self.require(
            !is_computed,
            Place::Function(id),
            "in basis form, no computation may set a parameter",
        );
        for (block, data) in &function.blocks {
            for (position, inst) in data.insts.iter().enumerate() {
                if let Some(message) = self.misnamed(id, basis, inst) {
                    self.report(Place::Inst(id, block, position), message);
                }
            }
        }
    }

    fn misnamed(&self, id: FuncId, basis: &Basis, inst: &Inst) -> Option<String> {
        let Some(dest) = inst.dest else {
            return inst
                .op
                .is_computation()
                .then(|| "in basis form, a check needs a register".into());
        };
        let named = Tuple::of(inst).map(|tuple| basis.find(&tuple));
        Some(match (row_of(basis, dest), named) {
            (None, None) => return None,
            _ if named == Some(Some(dest)) => return None,
            (_, Some(Some(other))) => {
                format!("in basis form, this tuple's register is {}", self.name(id, other))
            }
            (Some(_), _) => {
                format!("in basis form, {} may hold only its own tuple", self.name(id, dest))
            }
            (None, Some(None)) => "this tuple is not in the tuple table".into(),
        })
    }

    fn no_stale_reads(&mut self, id: FuncId, basis: &Basis, effects: &Effects) {
        let function = self.function(id);
        let graph = FlowGraph::new(function);
        let mut kills = Kills::new(function, basis, effects);
        // The reads that count on a register's value at the start of their block.
        let mut exposed: Vec<(Reg, Block, usize)> = Vec::new();
        // Where each register was last set, or found current.
        let mut current: SecondaryMap<Reg, Option<(Block, usize)>> = SecondaryMap::new();
        for &block in graph.order() {
            let data = &function.blocks[block];
            for position in 0..=data.insts.len() {
                let inst = data.insts.get(position);
                let reads = inst.map_or(&data.terminator.args, |inst| &inst.args);
                for row in reads.iter().filter_map(|arg| row_of(basis, arg.reg()?)) {
                    let since =
                        current[row.reg].replace((block, position)).filter(|at| at.0 == block);
                    if since.is_none() {
                        exposed.push((row.reg, block, position));
                    }
                    if let Some(killer) =
                        kills.last(row, block, since.map_or(0, |at| at.1)..position)
                    {
                        self.report_stale(id, (row.reg, block, position), Some((block, killer)));
                    }
                }
                if let Some(dest) = inst.and_then(|inst| inst.dest) {
                    current[dest] = Some((block, position + 1));
                }
            }
        }

        exposed.sort_unstable();
        let mut visited: SecondaryMap<Block, Option<Reg>> = SecondaryMap::new();
        for read @ (reg, start, _) in exposed {
            let Some(row) = row_of(basis, reg) else { continue };
            let mut pending = vec![start];
            while let Some(block) = pending.pop() {
                if block == Block::ENTRY {
                    self.report_stale(id, read, None);
                }
                for &from in graph.predecessors(block) {
                    if visited[from].replace(reg) == Some(reg) {
                        continue;
                    }
                    let end = function.blocks[from].insts.len();
                    let set = kills.last_setting(reg, from, 0..end);
                    if let Some(killer) = kills.last(row, from, set.map_or(0, |at| at + 1)..end) {
                        self.report_stale(id, read, Some((from, killer)));
                    } else if set.is_none() {
                        pending.push(from);
                    }
                }
            }
        }
    }

    fn report_stale(
        &mut self,
        id: FuncId,
        read: (Reg, Block, usize),
        killer: Option<(Block, usize)>,
    ) {
        let place = Place::Inst(id, read.1, read.2);
        if self.is_full() || self.problems.last().is_some_and(|problem| problem.place == place) {
            return;
        }
        let name = self.name(id, read.0);
        let message = match killer {
            Some((block, position)) => {
                let killer = self.describe(Place::Inst(id, block, position));
                format!("{name} is read after it is killed at {killer}")
            }
            None => format!("{name} is not computed on every path to here"),
        };
        self.report(place, message);
    }
}

fn row_of(basis: &Basis, reg: Reg) -> Option<&Computation> {
    basis.computation_in(reg).map(|id| &basis.computations()[id])
}

/// Finds the instructions that kill a computation.
struct Kills<'a> {
    function: &'a Function,
    basis: &'a Basis,
    effects: &'a Effects,
    /// The positions at which a block sets a register.
    settings: FxHashMap<(Reg, Block), Vec<usize>>,
    /// The positions at which a block may write memory.
    writes: SecondaryMap<Block, Vec<usize>>,
    /// Scratch for the walk over a computation's operands.
    seen: FxHashSet<Reg>,
}

impl<'a> Kills<'a> {
    fn new(function: &'a Function, basis: &'a Basis, effects: &'a Effects) -> Kills<'a> {
        let mut settings: FxHashMap<_, Vec<_>> = FxHashMap::default();
        let mut writes: SecondaryMap<_, Vec<_>> = SecondaryMap::new();
        for (block, data) in &function.blocks {
            for (position, inst) in data.insts.iter().enumerate() {
                if let Some(dest) = inst.dest {
                    settings.entry((dest, block)).or_default().push(position);
                }
                if inst.op.may_write_memory() {
                    writes[block].push(position);
                }
            }
        }
        Kills { function, basis, effects, settings, writes, seen: FxHashSet::default() }
    }

    fn last_setting(&self, reg: Reg, block: Block, range: Range<usize>) -> Option<usize> {
        within(self.settings.get(&(reg, block))?, range).last().copied()
    }

    /// An instruction in `range` that kills the computation.
    fn last(&mut self, row: &Computation, block: Block, range: Range<usize>) -> Option<usize> {
        if range.is_empty() {
            return None;
        }
        let insts = &self.function.blocks[block].insts;
        for &element in &row.depends_on {
            let killer = match element {
                BasisElement::Reg(reg) => self.last_setting(reg, block, range.clone()),
                BasisElement::Region(region) => {
                    within(&self.writes[block], range.clone()).iter().copied().rfind(|&position| {
                        let inst = &insts[position];
                        self.effects.may_write(inst, region)
                            && changes_a_load(self.basis, self.effects, &mut self.seen, inst, row)
                    })
                }
            };
            if killer.is_some() {
                return killer;
            }
        }
        None
    }
}

/// The part of the sorted `positions` that lies in `range`.
fn within(positions: &[usize], range: Range<usize>) -> &[usize] {
    let index = |bound| positions.partition_point(|&position| position < bound);
    &positions[index(range.start)..index(range.end)]
}

/// Whether `writer` may change what one of the loads in a computation gives.
fn changes_a_load(
    basis: &Basis,
    effects: &Effects,
    seen: &mut FxHashSet<Reg>,
    writer: &Inst,
    root: &Computation,
) -> bool {
    seen.clear();
    let mut pending = vec![root];
    while let Some(row) = pending.pop() {
        if let Op::Load(access) = row.tuple.op
            && effects.may_write(writer, access.region)
            && !are_apart(writer, &row.tuple)
        {
            return true;
        }
        let operands = row.tuple.args.iter().filter_map(|arg| row_of(basis, arg.reg()?));
        pending.extend(operands.filter(|operand| seen.insert(operand.reg)));
    }
    false
}

/// Whether a store and a load touch different bytes, as their bases show. It does not use
/// [`crate::effects::Span`], so that the verifier stays independent of the passes that do.
fn are_apart(store: &Inst, load: &Tuple) -> bool {
    use crate::Operand::{Data, Int, Slot};
    let (Op::Store(written), Op::Load(read)) = (store.op, load.op) else { return false };
    let bases = match (store.args[0], load.args[0]) {
        (Int(x), Int(y)) => (x, y),
        (Data(a, x), Data(b, y)) if a == b => (x, y),
        (Slot(a, x), Slot(b, y)) if a == b => (x, y),
        (Data(..) | Slot(..), Data(..) | Slot(..)) => return true,
        (a, b) if a == b => (0, 0),
        _ => return false,
    };
    let start = |base: i64, offset: i32| i128::from(base) + i128::from(offset);
    let distance = start(bases.0, written.offset) - start(bases.1, read.offset);
    distance >= read.scalar.bytes().into() || -distance >= written.scalar.bytes().into()
}
