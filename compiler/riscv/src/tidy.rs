//! Cleans up after allocation: needless moves, dead results and blocks that only jump.

use crate::isa::{Format, Reg, RegSet};
use crate::mir::{BlockData, Exit, ExitKind, Function, Inst};
use toyc_ir::{Block, PrimaryMap};

/// The registers that are live at the entry of each block.
type Liveness = PrimaryMap<Block, RegSet>;

fn live_at_exit(block: &BlockData, liveness: &Liveness) -> RegSet {
    let read = block.exit.rs.into_iter().collect();
    block.exit.targets.iter().fold(read, |live, &target| live | liveness[target])
}

fn liveness(function: &Function) -> Liveness {
    let summarize = |block: &BlockData| {
        block.insts.iter().rev().fold((RegSet::EMPTY, RegSet::EMPTY), |(read, written), inst| {
            ((read - inst.writes()) | inst.reads(), written | inst.writes())
        })
    };
    let summaries: PrimaryMap<Block, _> = function.blocks.values().map(summarize).collect();
    let predecessors = function.predecessors();
    let mut liveness: Liveness = function.blocks.keys().map(|_| RegSet::EMPTY).collect();
    let mut pending: Vec<Block> = function.blocks.keys().collect();
    while let Some(id) = pending.pop() {
        let (read, written) = summaries[id];
        let live = (live_at_exit(&function.blocks[id], &liveness) - written) | read;
        if std::mem::replace(&mut liveness[id], live) != live {
            pending.extend(&predecessors[id]);
        }
    }
    liveness
}

/// Drops the instructions that change nothing that is read.
pub fn remove_dead_code(function: &mut Function) {
    let liveness = liveness(function);
    for block in function.blocks.values_mut() {
        let mut live = live_at_exit(block, &liveness);
        block.insts.reverse();
        block.insts.retain(|inst| {
            if let Inst::Op(op) = inst
                && op.is_removable()
                && (!live.contains(op.rd) || op.copied() == Some(op.rd))
            {
                return false;
            }
            live = (live - inst.writes()) | inst.reads();
            true
        });
        block.insts.reverse();
    }
}

/// Moves the few instructions on a branch's usual edge ahead of the branch, where the other
/// edge does not mind. The edge's block is then empty, and its jump goes.
pub fn hoist_from_edges(function: &mut Function) {
    let mut liveness = liveness(function);
    for id in function.blocks.keys() {
        let Exit { kind: ExitKind::Branch { probability, .. }, rs, ref targets, .. } =
            function.blocks[id].exit
        else {
            continue;
        };
        let (usual, other) =
            if probability >= 0.5 { (targets[0], targets[1]) } else { (targets[1], targets[0]) };
        let (edge, odds) = (
            &function.blocks[usual],
            (1.0 / probability - 1.0).min(probability / (1.0 - probability)),
        );
        let needed = liveness[other] | rs.into_iter().collect();
        let is_harmless = |inst: &Inst| match inst {
            Inst::Op(op) => {
                let may_fault =
                    op.opcode.format() == Format::Load && !matches!(op.rs[0], Reg::SP | Reg::GP);
                op.is_removable() && !may_fault && !needed.contains(op.rd)
            }
            _ => false,
        };
        // A jump forward may yet become a fall-through.
        let jumps_back = edge.exit.kind == ExitKind::Jump && edge.exit.targets[0] <= id;
        if jumps_back
            && odds * (edge.insts.len() as f64) < 0.8
            && edge.insts.iter().all(is_harmless)
        {
            liveness[usual] = live_at_exit(edge, &liveness);
            let moved = std::mem::take(&mut function.blocks[usual].insts);
            function.blocks[id].insts.extend(moved);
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
