//! Cuts a huge function into windows, which the phase solves one by one.
//!
//! Bit vectors cost blocks times computations. A bound on the size of a window makes the whole
//! linear, at the price of the redundancies that cross from one window to another. Control enters
//! a window only at its first block, and no cut falls inside an innermost loop of ordinary size.

use toyc_ir::flow::{Dominators, FlowGraph, Loops, reverse_postorder};
use toyc_ir::{Block, BlockData, EntitySet, Function, Loc, SecondaryMap, Terminator};

/// A function of up to this many instructions is one window.
const WINDOW_SIZE: usize = 6000;
/// The longest block of a function that is cut.
const BLOCK_SIZE: usize = 256;

pub fn is_huge(function: &Function) -> bool {
    function.size() > WINDOW_SIZE
}

/// All the blocks in reverse postorder. Those that the entry does not reach are removed.
pub fn whole(function: &mut Function) -> Vec<Block> {
    let order = reverse_postorder(function);
    if order.len() == function.blocks.len() {
        return order;
    }
    function.remove_unreachable_blocks();
    reverse_postorder(function)
}

/// The blocks of each window, in reverse postorder.
pub fn cut(function: &mut Function) -> Vec<Vec<Block>> {
    let order = whole(function);
    if !is_huge(function) {
        return vec![order];
    }
    split_long_blocks(function);
    let graph = FlowGraph::new(function);
    let dominators = Dominators::new(&graph);
    let heads = choose_heads(function, &graph, &dominators);
    let mut windows: Vec<Vec<Block>> = Vec::new();
    let mut window_of = SecondaryMap::<Block, usize>::new();
    for &block in graph.order() {
        window_of[block] = match dominators.parent(block) {
            Some(parent) if !heads.contains(block) => window_of[parent],
            _ => {
                windows.push(Vec::new());
                windows.len() - 1
            }
        };
        windows[window_of[block]].push(block);
    }
    windows
}

fn split_long_blocks(function: &mut Function) {
    for block in function.blocks.keys() {
        while function.blocks[block].insts.len() > BLOCK_SIZE {
            let jump = Terminator::jump(function.blocks.next_key(), Loc::NONE);
            let data = &mut function.blocks[block];
            let insts = data.insts.split_off(data.insts.len() - BLOCK_SIZE);
            let terminator = std::mem::replace(&mut data.terminator, jump);
            let tail = BlockData { insts, cold: data.cold, ..BlockData::new(terminator) };
            function.blocks.push(tail);
        }
    }
}

/// Cuts subtrees off the dominator tree, then adds the joins that several windows would reach.
fn choose_heads(
    function: &Function,
    graph: &FlowGraph,
    dominators: &Dominators,
) -> EntitySet<Block> {
    let loops = Loops::new(graph, dominators);
    let mut sizes = SecondaryMap::<Block, usize>::new();
    let mut pending = Vec::new();
    for &block in graph.order().iter().rev() {
        let Some(parent) = dominators.parent(block) else { break };
        let size = sizes[block] + function.blocks[block].insts.len() + 1;
        let is_hot = loops.around(block).is_some_and(|id| loops.all[id].is_innermost);
        if (size > WINDOW_SIZE / 2 && !is_hot) || sizes[parent] + size > WINDOW_SIZE {
            pending.push(block);
        } else {
            sizes[parent] += size;
        }
    }
    let frontiers = dominators.frontiers(graph);
    let mut heads = EntitySet::new();
    while let Some(block) = pending.pop() {
        if heads.insert(block) {
            pending.extend(&frontiers[block]);
        }
    }
    heads
}
