//! Gives a function's flow graph the shape that selection and allocation need.

use crate::{March, frequency};
use rustc_hash::FxHashMap;
use toyc_ir::flow::{Dominators, FlowGraph, Loops};
use toyc_ir::{Block, BlockData, Cond, Edge, EntityRef, Function, Inst, IntOp, Op};
use toyc_ir::{PrimaryMap, Terminator, TerminatorKind};

/// A function with no critical edges and no unreachable blocks, in which only jumps pass
/// arguments, a block follows its dominators, and the blocks of a loop are adjacent.
pub struct Prepared {
    pub function: Function,
    /// The estimated number of times that each block runs in one call.
    pub frequencies: PrimaryMap<Block, f64>,
    /// The header of the innermost loop that has each block.
    pub headers: PrimaryMap<Block, Option<Block>>,
}

pub fn prepare(function: &Function, march: March) -> Prepared {
    let mut function = function.clone();
    if march == March::Rv64gc {
        branch_for_min_and_max(&mut function);
    }
    split_edges(&mut function);
    let graph = FlowGraph::new(&function);
    let loops = Loops::new(&graph, &Dominators::new(&graph));
    let frequencies = frequency::estimate(&function, &graph, &loops);
    let order = order_with_adjacent_loops(&function, &graph, &loops);

    let mut numbers = vec![Block::ENTRY; function.blocks.len()];
    for (position, block) in order.iter().enumerate() {
        numbers[block.index()] = Block::new(position);
    }
    let header = |block| loops.around(block).map(|id| numbers[loops.all[id].header.index()]);
    function.renumber_blocks(&order);
    Prepared {
        function,
        frequencies: order.iter().map(|&block| frequencies[block]).collect(),
        headers: order.iter().map(|&block| header(block)).collect(),
    }
}

/// A branch chooses the result, so that coalescing can make one of its edges free.
fn branch_for_min_and_max(function: &mut Function) {
    let condition = |inst: &Inst| match inst.op {
        Op::Int(IntOp::Min) => Some(Cond::Le),
        Op::Int(IntOp::Max) => Some(Cond::Ge),
        _ => None,
    };
    for block in function.blocks.keys() {
        while let Some(index) =
            function.blocks[block].insts.iter().rposition(|i| condition(i).is_some())
        {
            let join = function.blocks.next_key();
            let data = &mut function.blocks[block];
            let (insts, inst) = (data.insts.split_off(index + 1), data.insts.remove(index));
            let (Some(dest), Some(cond)) = (inst.dest, condition(&inst)) else {
                unreachable!("it has a result")
            };
            let args = [inst.args[0], inst.args[1]];
            let edges = args.map(|arg| Edge { target: join, args: vec![arg] });
            let branch = Terminator::branch(cond, args, edges, inst.loc);
            let terminator = std::mem::replace(&mut data.terminator, branch);
            let rest =
                BlockData { params: vec![dest], insts, terminator, cold: data.cold, name: None };
            function.blocks.push(rest);
        }
    }
}

fn split_edges(function: &mut Function) {
    let graph = FlowGraph::new(function);
    for &block in graph.order() {
        let terminator = &function.blocks[block].terminator;
        if terminator.kind == TerminatorKind::Jump {
            continue;
        }
        // The cases of a switch that do the same share one block.
        let is_switch = terminator.kind == TerminatorKind::Switch;
        let mut shared = FxHashMap::default();
        for index in 0..terminator.edges.len() {
            let Edge { target, args } = function.blocks[block].terminator.edges[index].clone();
            if args.is_empty() && graph.predecessors(target).len() == 1 {
                continue;
            }
            let key = (target, args);
            if let Some(&middle) = shared.get(&key) {
                function.blocks[block].terminator.edges[index] = Edge::from(middle);
            } else if is_switch {
                shared.insert(key, function.split_edge(block, index));
            } else {
                function.split_edge(block, index);
            }
        }
    }
}

/// Reverse postorder, except that a loop's blocks all come as soon as its header does.
fn order_with_adjacent_loops(function: &Function, graph: &FlowGraph, loops: &Loops) -> Vec<Block> {
    let mut order = Vec::with_capacity(graph.order().len());
    let mut placed = vec![false; function.blocks.len()];
    let mut open = vec![graph.order().iter()];
    while let Some(blocks) = open.last_mut() {
        let Some(&block) = blocks.next() else {
            open.pop();
            continue;
        };
        if !std::mem::replace(&mut placed[block.index()], true) {
            order.push(block);
            let around = loops.around(block).map(|id| &loops.all[id]);
            open.extend(around.filter(|data| data.header == block).map(|data| data.blocks.iter()));
        }
    }
    order
}
