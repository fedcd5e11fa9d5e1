//! Finds the loops of a function, and the piece of source by which the user knows each.

use std::collections::BTreeSet;

use toyc_ir::flow::{Dominators, FlowGraph, LoopData, Loops};
use toyc_ir::{Block, Function, Loc, Program};

use super::places::Places;

pub fn loops_of(function: &Function) -> (FlowGraph, Loops) {
    let graph = FlowGraph::new(function);
    let loops = Loops::new(&graph, &Dominators::new(&graph));
    (graph, loops)
}

/// The `DO` statement that holds the test of a loop; or else the loop's first statement.
pub fn loop_loc(places: &Places, program: &Program, function: &Function, data: &LoopData) -> Loc {
    let terminator = |block: Block| &function.blocks[block].terminator;
    // Once jumps are threaded, the test of an inner loop may also end the outer, whose `DO` is first.
    let first_do = |tests: &mut dyn Iterator<Item = &Block>| {
        let spans = tests.filter_map(|&block| places.span(program, terminator(block).loc));
        let statements = spans.filter_map(|span| places.do_around(span));
        statements.min_by_key(|&loc| places.span(program, loc))
    };
    let at_an_exit = || {
        let inside: BTreeSet<Block> = data.blocks.iter().copied().collect();
        let exits =
            |&&block: &&Block| terminator(block).successors().any(|to| !inside.contains(&to));
        first_do(&mut data.blocks.iter().filter(exits))
    };
    // Code from further on may have moved to the top of a block.
    let first_statement = || {
        [data.header].iter().chain(&data.blocks).find_map(|&block| {
            let insts = function.blocks[block].insts.iter().map(|inst| inst.loc);
            let locs = insts.chain([terminator(block).loc]);
            Some(locs.filter_map(|loc| Some((places.span(program, loc)?, loc))).min()?.1)
        })
    };
    first_do(&mut data.latches.iter())
        .or_else(at_an_exit)
        .or_else(first_statement)
        .unwrap_or(Loc::NONE)
}
