//! Moves a pure computation down the dominator tree, to blocks that together run less often.
//!
//! That takes out of a loop what only its exits need, and off a path what only another needs.

use smallvec::SmallVec;
use toyc_ir::flow::{Frequencies, Nest};
use toyc_ir::{Block, Function, Inst, Op, Reg, SecondaryMap, ssa};

/// How far up from a use a home is looked for.
const LONGEST_CLIMB: usize = 40;
/// A computation is copied to at most this many homes.
const MOST_HOMES: usize = 8;
/// It moves only if its homes together run less than this part as often as its block.
const WORTHWHILE: f32 = 0.9;

/// Says whether it moved anything.
pub fn sink(function: &mut Function) -> bool {
    if function.blocks.len() < 2 {
        return false;
    }
    // An argument is used on its edge, so the edge needs a block.
    let first_edge_block = function.blocks.next_key();
    for block in function.blocks.keys() {
        for edge in 0..function.blocks[block].terminator.edges.len() {
            let edges = &function.blocks[block].terminator.edges;
            if edges.len() > 1 && edges[edge].args.iter().any(|arg| !arg.is_constant()) {
                function.split_edge(block, edge);
            }
        }
    }
    let nest = Nest::new(function);
    let frequencies = Frequencies::new(function, &nest);
    let mut users = SecondaryMap::<Reg, SmallVec<[Block; 2]>>::with_capacity(function.regs.len());
    let mut arrivals = SecondaryMap::<Block, Vec<Inst>>::new();
    let mut copied = false;
    // Users first.
    for &block in nest.graph.order().iter().rev() {
        function.blocks[block].terminator.uses().for_each(|reg| note_use(&mut users[reg], block));
        let mut insts = std::mem::take(&mut function.blocks[block].insts);
        insts.reverse();
        insts.retain(|inst| {
            let cost = |home: Block| {
                // An edge block that gets its first instruction may need a jump too.
                let needs_jump = home >= first_edge_block && arrivals[home].is_empty();
                frequencies.of(home) * if needs_jump { 2.0 } else { 1.0 }
            };
            let dest = inst.dest.filter(|_| inst.op.is_pure());
            let homes = dest.and_then(|dest| homes(&nest, block, &users[dest], cost));
            let homes = homes.filter(|homes| {
                homes.iter().map(|&home| cost(home)).sum::<f32>()
                    < WORTHWHILE * frequencies.of(block)
            });
            if !matches!(inst.op, Op::Assume(_)) {
                for &home in homes.as_deref().unwrap_or(&[block]) {
                    inst.uses().for_each(|reg| note_use(&mut users[reg], home));
                }
            }
            copied |= homes.as_ref().is_some_and(|homes| homes.len() > 1);
            homes.iter().flatten().for_each(|&home| arrivals[home].push(inst.clone()));
            homes.is_none()
        });
        insts.reverse();
        function.blocks[block].insts = insts;
    }

    let mut moved = toyc_ir::EntitySet::<Reg>::new();
    for (home, insts) in arrivals.iter_mut() {
        moved.extend(insts.iter().filter_map(|inst| inst.dest));
        function.blocks[home].insts.splice(..0, insts.drain(..).rev());
    }
    // An assumption did not count as a use, so its operand may now come after it.
    for block in function.blocks.values_mut() {
        block.insts.retain(|inst| {
            !matches!(inst.op, Op::Assume(_)) || !inst.uses().any(|reg| moved.contains(reg))
        });
    }
    remove_empty_edge_blocks(function, first_edge_block);
    if copied {
        ssa::repair(function);
    }
    !moved.is_empty()
}

/// The blocks from `first` on were put on edges.
fn remove_empty_edge_blocks(function: &mut Function, first: Block) {
    for from in function.blocks.keys().take_while(|&from| from < first) {
        for index in 0..function.blocks[from].terminator.edges.len() {
            let middle = function.blocks[from].terminator.edges[index].target;
            if middle >= first && function.blocks[middle].insts.is_empty() {
                function.blocks[from].terminator.edges[index] =
                    function.blocks[middle].terminator.edges[0].clone();
            }
        }
    }
    function.remove_unreachable_blocks();
}

fn note_use(users: &mut SmallVec<[Block; 2]>, block: Block) {
    if users.last() != Some(&block) {
        users.push(block);
    }
}

/// The cheapest block between the definition and each use, without those that another dominates.
fn homes(
    nest: &Nest,
    from: Block,
    users: &[Block],
    cost: impl Fn(Block) -> f32,
) -> Option<SmallVec<[Block; 2]>> {
    if users.is_empty() || users.len() > 4 * MOST_HOMES || users.contains(&from) {
        return None;
    }
    let mut homes: SmallVec<[Block; 2]> = SmallVec::new();
    for &user in users {
        let climb = std::iter::successors(Some(user), |&block| nest.dominators.parent(block));
        let stays_out = |&block: &Block| {
            nest.loops.around(block).is_none_or(|id| nest.loops.contains(id, from))
        };
        let candidates =
            climb.take_while(|&block| block != from).take(LONGEST_CLIMB).filter(stays_out);
        // Of equals, the earliest keeps the operands alive least.
        let home = candidates
            .reduce(|best, block| if cost(block) <= cost(best) * 1.01 { block } else { best })?;
        if !homes.iter().any(|&other| nest.dominators.dominates(other, home)) {
            homes.retain(|other| !nest.dominators.dominates(home, *other));
            homes.push(home);
        }
    }
    (homes.len() <= MOST_HOMES).then_some(homes)
}
