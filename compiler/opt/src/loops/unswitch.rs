//! Takes a branch whose operands are invariant out of an innermost loop, by making a copy of the
//! loop for each outcome.

use super::{HOT_TRIPS, copy_blocks, is_cold, loop_size};
use crate::runner::Context;
use toyc_ir::flow::{Frequencies, Nest};
use toyc_ir::ssa::{self, Definitions};
use toyc_ir::{Edge, Function, Terminator, TerminatorKind};

const LARGEST_LOOP: usize = 130;
/// The most that one function grows by.
const BUDGET: usize = 600;

pub fn run(function: &mut Function, cx: &mut Context) -> bool {
    let Some(nest) = Nest::of_loops(function) else { return false };
    let (definitions, frequencies) =
        (Definitions::new(function), Frequencies::new(function, &nest));
    let mut budget = BUDGET;
    for (id, data) in nest.loops.all.iter().filter(|(_, data)| data.is_innermost) {
        let (size, trips) = (loop_size(function, &nest, id), frequencies.of(data.header));
        if size > LARGEST_LOOP.min(budget)
            || cx.calls * trips < HOT_TRIPS
            || is_cold(function, &nest, id)
        {
            continue;
        }
        let invariant = data.blocks.iter().copied().filter(|&block| {
            let terminator = &function.blocks[block].terminator;
            matches!(terminator.kind, TerminatorKind::Branch(_))
                && terminator
                    .args
                    .iter()
                    .all(|&arg| !nest.loops.contains(id, definitions.block(arg)))
        });
        let hottest = invariant.max_by(|&a, &b| frequencies.of(a).total_cmp(&frequencies.of(b)));
        // The branch must be at least half a percent of what the loop executes.
        let Some(block) =
            hottest.filter(|&block| frequencies.of(block) * 100.0 >= trips * size as f32 / 2.0)
        else {
            continue;
        };
        budget -= size;

        let copies = copy_blocks(function, &data.blocks);
        let mut test = function.blocks[block].terminator.clone();
        for (version, edge) in [(block, 0), (copies[&block], 1)] {
            let terminator = &mut function.blocks[version].terminator;
            *terminator = Terminator::jump(terminator.edges[edge].clone(), terminator.loc);
        }
        let ahead = &mut function.blocks[nest.preheader(id)].terminator;
        let entry = ahead.edges[0].clone();
        test.edges = [entry.clone(), Edge { target: copies[&data.header], ..entry }].into();
        *ahead = test;
    }
    if budget < BUDGET {
        ssa::repair(function);
    }
    budget < BUDGET
}
