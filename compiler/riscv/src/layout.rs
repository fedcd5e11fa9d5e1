//! Orders the blocks so that as few jumps as possible are executed.
//!
//! A taken branch costs no more than one that falls through, so a block pays only if none of
//! its successors comes next. Blocks are linked into chains, the costliest first (Pettis and
//! Hansen, 1990). A jump that is left may then be replaced by a copy of the code it leads to.

use crate::Level;
use crate::mir::{BlockData, COLD, Exit, ExitKind, Function};
use toyc_ir::{Block, EntityRef, SecondaryMap};

/// A jump that runs less often than this, for each call, stays.
const RARE: f64 = 0.1;
/// The most instructions that are copied to save one jump, in a loop and elsewhere.
const LOOP_COPY: usize = 16;
const OTHER_COPY: usize = 4;

/// The blocks that the entry reaches, in order.
pub fn arrange(function: &mut Function, level: Level) -> Vec<Block> {
    let reached = reached(function);
    if level == Level::O0 {
        return function.blocks.keys().filter(|&block| reached[block]).collect();
    }
    let mut order = chain(function, &reached);
    if level == Level::O2 {
        order = copy_tails(function, &order);
        let reached = self::reached(function);
        order.retain(|&block| reached[block]);
    }
    order
}

fn reached(function: &Function) -> SecondaryMap<Block, bool> {
    let mut reached = SecondaryMap::with_capacity(function.blocks.len());
    let mut pending = vec![Block::ENTRY];
    while let Some(block) = pending.pop() {
        if !std::mem::replace(&mut reached[block], true) {
            pending.extend(&function.blocks[block].exit.targets);
        }
    }
    reached
}

/// Each edge that could fall through, the one that would save the most jumps first.
fn candidates(function: &Function, reached: &SecondaryMap<Block, bool>) -> Vec<(Block, Block)> {
    let blocks = || function.blocks.iter().filter(|&(id, _)| reached[id]);
    let gain = |block: &BlockData| match block.exit.kind {
        ExitKind::Jump => Some(block.frequency),
        // A jump wins a tie, for a branch has a second choice.
        ExitKind::Branch { probability, .. } => {
            Some(0.99 * block.frequency * probability.min(1.0 - probability))
        }
        _ => None,
    };
    let mut demand: SecondaryMap<Block, f64> = SecondaryMap::new();
    let mut edges = Vec::new();
    for (id, block, gain) in blocks().filter_map(|(id, block)| Some((id, block, gain(block)?))) {
        for &target in &block.exit.targets {
            demand[target] += gain;
            edges.push((gain, id, target));
        }
    }
    // Of its two edges, a branch takes one that keeps cold code apart, and then the one that
    // others want least.
    let is_cold = |block: Block| function.blocks[block].is_cold();
    let rank = |&(gain, from, to): &(f64, Block, Block)| {
        let leaves_heat = function.blocks[to].frequency < COLD * function.blocks[from].frequency;
        (
            std::cmp::Reverse(gain.to_bits()),
            from,
            leaves_heat || is_cold(to),
            to <= from,
            demand[to].to_bits(),
            to,
        )
    };
    edges.sort_unstable_by_key(rank);
    edges.into_iter().map(|(_, from, to)| (from, to)).collect()
}

fn chain(function: &Function, reached: &SecondaryMap<Block, bool>) -> Vec<Block> {
    let mut next: SecondaryMap<Block, Option<Block>> = SecondaryMap::new();
    let mut follows: SecondaryMap<Block, bool> = SecondaryMap::new();
    // For the first block of a chain its last, and for the last its first.
    let mut other_end: Vec<Block> = function.blocks.keys().collect();
    for (from, to) in candidates(function, reached) {
        let (first, last) = (other_end[from.index()], other_end[to.index()]);
        if next[from].is_none() && !follows[to] && first != to {
            (next[from], follows[to]) = (Some(to), true);
            (other_end[first.index()], other_end[last.index()]) = (last, first);
        }
    }
    let members = |first: Block| std::iter::successors(Some(first), |&block| next[block]);
    let mut firsts: Vec<Block> =
        function.blocks.keys().filter(|&b| reached[b] && !follows[b]).collect();
    // Cold chains go to the end of the function.
    let is_cold = |first| members(first).all(|block| function.blocks[block].is_cold());
    firsts.sort_by_cached_key(|&first| (is_cold(first), first));
    firsts.into_iter().flat_map(members).collect()
}

/// Replaces jumps with the code that they lead to, and returns the order with any new blocks.
fn copy_tails(function: &mut Function, order: &[Block]) -> Vec<Block> {
    let mut budget = 16 + function.size() / 4;
    let mut hottest: Vec<usize> = (0..order.len()).collect();
    let frequency = |position: usize| function.blocks[order[position]].frequency;
    hottest.sort_by(|&a, &b| frequency(b).total_cmp(&frequency(a)));
    let mut added: SecondaryMap<Block, Option<Block>> = SecondaryMap::new();
    for position in hottest {
        let (mut block, next) = (order[position], order.get(position + 1).copied());
        let mut room = if function.blocks[block].header.is_some() { LOOP_COPY } else { OTHER_COPY };
        while !function.blocks[block].exit.targets.iter().any(|&target| Some(target) == next) {
            if let Some(jump) = separate_jump(function, block) {
                added[block] = Some(jump);
                block = jump;
            }
            let is_frequent = function.blocks[block].frequency >= RARE;
            let tail = function.tail(block, next, room.min(budget)).filter(|_| is_frequent);
            let Some((path, size)) = tail else { break };
            for source in path {
                let source = function.blocks[source].clone();
                function.blocks[block].append(&source);
            }
            (room, budget) = (room - size, budget - size);
        }
    }
    let with_added = |&first: &Block| std::iter::successors(Some(first), |&block| added[block]);
    order.iter().flat_map(with_added).collect()
}

/// Makes a block of the jump that a branch needs on its less likely edge.
fn separate_jump(function: &mut Function, id: Block) -> Option<Block> {
    let jump = function.blocks.next_key();
    let block = &mut function.blocks[id];
    let ExitKind::Branch { probability, .. } = block.exit.kind else { return None };
    let target = std::mem::replace(&mut block.exit.targets[usize::from(probability >= 0.5)], jump);
    let data = BlockData {
        params: Vec::new(),
        insts: Vec::new(),
        exit: Exit::jump(target, block.exit.loc),
        frequency: block.frequency * probability.min(1.0 - probability),
        header: block.header,
    };
    Some(function.blocks.push(data))
}
