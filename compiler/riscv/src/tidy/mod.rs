//! Cleans up after allocation: needless moves, dead results and blocks that only jump.

mod local;

use crate::isa::{Format, Reg, RegSet};
use crate::mir::{BlockData, Exit, ExitKind, Function, Inst};
use toyc_ir::{Block, PrimaryMap};

/// The registers that are live at the entry of each block.
pub struct Liveness {
    at_entry: PrimaryMap<Block, RegSet>,
    globals: RegSet,
}

impl Liveness {
    pub fn new(function: &Function) -> Liveness {
        let summarize = |block: &BlockData| {
            let start = (block.exit.rs.into_iter().collect(), RegSet::EMPTY);
            block.insts.iter().rev().fold(start, |(read, written): (RegSet, _), inst| {
                ((read - inst.writes()) | inst.reads(), written | inst.writes())
            })
        };
        let summaries: PrimaryMap<Block, _> = function.blocks.values().map(summarize).collect();
        let predecessors = function.predecessors();
        let at_entry = function.blocks.keys().map(|_| RegSet::EMPTY).collect();
        let mut liveness = Liveness { at_entry, globals: function.globals };
        let mut pending: Vec<Block> = function.blocks.keys().collect();
        while let Some(id) = pending.pop() {
            let (read, written) = summaries[id];
            let live = (liveness.after(&function.blocks[id]) - written) | read | function.globals;
            if std::mem::replace(&mut liveness.at_entry[id], live) != live {
                pending.extend(&predecessors[id]);
            }
        }
        liveness
    }

    fn after(&self, block: &BlockData) -> RegSet {
        block.exit.targets.iter().fold(self.globals, |live, &target| live | self.at_entry[target])
    }

    /// Removes needless moves and dead results from a block. No more is live ahead of it then.
    pub fn simplify(&self, block: &mut BlockData) {
        local::simplify(block, self.after(block), self.globals);
    }

    pub fn simplify_all(&self, function: &mut Function) {
        function.blocks.values_mut().for_each(|block| self.simplify(block));
    }

    /// Moves the few instructions on a back edge ahead of their branch, where the other edge
    /// does not mind. The edge's block is then empty, and its jump goes.
    pub fn hoist_from_back_edges(&mut self, function: &mut Function) {
        for id in function.blocks.keys() {
            let exit = &function.blocks[id].exit;
            let ExitKind::Branch { probability, .. } = exit.kind else { continue };
            let usual = usize::from(probability < 0.5);
            let (usual, other) = (exit.targets[usual], exit.targets[1 - usual]);
            let needed = self.at_entry[other] | exit.rs.into_iter().collect();
            let is_harmless = |inst: &Inst| {
                let Inst::Op(op) = inst else { return false };
                let is_load = op.opcode.format() == Format::Load;
                let may_fault = is_load && !matches!(op.rs[0], Reg::SP | Reg::GP);
                op.is_removable() && !may_fault && !needed.contains(op.rd)
            };
            let edge = &function.blocks[usual];
            let wasted = edge.insts.len() as f64 * probability.min(1.0 - probability);
            if edge.exit.kind == ExitKind::Jump
                && edge.exit.targets[0] <= id
                && wasted < 0.8 * probability.max(1.0 - probability)
                && edge.insts.iter().all(is_harmless)
            {
                self.at_entry[usual] = self.after(edge);
                let moved = std::mem::take(&mut function.blocks[usual].insts);
                function.blocks[id].insts.extend(moved);
            }
        }
    }

    /// Gives a block that ends with moves or constants its own copy of the code after the join,
    /// where that code can use the originals and so do without them.
    pub fn specialize_joins(&self, function: &mut Function) {
        /// The most instructions that are copied for each one that goes.
        const COPY: usize = 10;
        /// A block that runs less often than this, for each call, is left alone.
        const RARE: f64 = 0.2;
        let mut budget = 16 + function.size() / 8;
        let sets_up = |inst: &Inst| matches!(inst, Inst::Op(op) if local::is_move_or_constant(op));
        let mut candidates: Vec<Block> = function.blocks.keys().collect();
        candidates.retain(|&id| {
            let block = &function.blocks[id];
            block.frequency >= RARE && block.insts.iter().rev().take(4).any(sets_up)
        });
        let frequency = |id: Block| function.blocks[id].frequency;
        candidates.sort_by(|&a, &b| frequency(b).total_cmp(&frequency(a)));
        for id in candidates {
            let Some((path, size)) = function.tail(id, None, budget.min(2 * COPY)) else {
                continue;
            };
            let mut trial = function.blocks[id].clone();
            path.iter().for_each(|&source| trial.append(&function.blocks[source]));
            let before = trial.insts.len();
            self.simplify(&mut trial);
            // A branch that became a jump is no dearer, and mostly free.
            let saved = before - trial.insts.len() + usize::from(trial.exit.kind == ExitKind::Jump);
            if size <= COPY * saved {
                budget -= size;
                for source in path {
                    let source = &mut function.blocks[source].frequency;
                    *source = (*source - trial.frequency).max(*source / 8.0);
                }
                function.blocks[id] = trial;
            }
        }
    }
}

/// Sends every edge past the blocks that only jump.
pub fn thread_jumps(function: &mut Function) {
    let mut ends: PrimaryMap<Block, Block> = function.blocks.keys().collect();
    let only_jumps =
        |block: &BlockData| block.insts.is_empty() && block.exit.kind == ExitKind::Jump;
    // A backward jump takes one step only, so that an empty loop stays a loop.
    for (id, block) in function.blocks.iter().rev().filter(|(_, block)| only_jumps(block)) {
        ends[id] = ends[block.exit.targets[0]];
    }
    for block in function.blocks.values_mut() {
        block.exit.targets.iter_mut().for_each(|target| *target = ends[ends[*target]]);
        if let (ExitKind::Branch { .. }, &[a, b]) =
            (&block.exit.kind, block.exit.targets.as_slice())
            && a == b
        {
            block.exit = Exit::jump(a, block.exit.loc);
        }
    }
}
