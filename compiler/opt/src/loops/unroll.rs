//! Unrolls counted loops: completely where the trips are few and known, else by a factor.

use super::{HOT_TRIPS, copy_blocks, is_cold, loop_size};
use crate::analysis::{Counted, Linear, function_size};
use crate::emit::Emitter;
use crate::runner::Context;
use toyc_ir::flow::{Frequencies, Loop, Nest};
use toyc_ir::ssa::{self, Definitions};
use toyc_ir::{Block, BlockData, Edge, Function, IntOp, Terminator};

/// The largest that a completely unrolled loop may get, if it is likely to be entered
/// `HOT_ENTRIES` times in a whole run, and otherwise.
const FLAT_SIZE: i128 = 120;
const COOL_FLAT_SIZE: i128 = 12;
const HOT_ENTRIES: f32 = 4.0;
/// The largest body that is unrolled by a factor, and the size that the factor aims at.
const LARGEST_BODY: usize = 90;
const UNROLLED_SIZE: usize = 130;
/// A function grows by its own size, but by no more than this, and by three unrolled loops.
const BUDGET: usize = 2000;

/// Unrolls completely the innermost loops whose trips are few and known.
pub fn flatten(function: &mut Function, cx: &mut Context) -> bool {
    let Some(nest) = Nest::of_loops(function) else { return false };
    let (definitions, frequencies) =
        (Definitions::new(function), Frequencies::new(function, &nest));
    let mut changed = false;
    for (id, _) in nest.loops.all.iter().filter(|(_, data)| data.is_innermost) {
        let Some(counted) = Counted::find(function, &nest, &definitions, id) else { continue };
        let Some((first, limit)) =
            counted.first.int().zip(counted.limit.int()).filter(|_| counted.stride.is_none())
        else {
            continue;
        };
        let is_hot = cx.calls * frequencies.of(nest.preheader(id)) >= HOT_ENTRIES
            && !is_cold(function, &nest, id);
        // The step and the test go, and so does much of the address arithmetic.
        let size = loop_size(function, &nest, id).saturating_sub(2).max(1) as i128;
        let trips = counted.trips(first, limit);
        let is_modest = first.unsigned_abs().max(limit.unsigned_abs()) < 1 << 60;
        if !is_modest
            || (trips > 1 && trips * size > if is_hot { FLAT_SIZE } else { COOL_FLAT_SIZE })
        {
            continue;
        }
        let (head, latch) = chain(function, &nest, id, &counted, trips as usize);
        let exit = function.blocks[latch].terminator.edges[1 - counted.back_edge].clone();
        function.blocks[latch].terminator =
            Terminator::jump(exit, function.blocks[latch].terminator.loc);
        function.blocks[nest.preheader(id)].terminator.edges[0].target = head;
        changed = true;
    }
    if changed {
        ssa::repair(function);
    }
    changed
}

/// Makes copies of the loop's body that run one after the other with no test between them, the
/// last of which goes back to the first. Gives the first header and the last latch.
fn chain(
    function: &mut Function,
    nest: &Nest,
    id: Loop,
    counted: &Counted,
    count: usize,
) -> (Block, Block) {
    let data = &nest.loops.all[id];
    let bodies: Vec<_> = (0..count).map(|_| copy_blocks(function, &data.blocks)).collect();
    for (number, body) in bodies.iter().enumerate() {
        let edges = function.blocks[body[&counted.closer]].terminator.edges.iter_mut();
        edges
            .filter(|edge| edge.target == body[&data.header])
            .for_each(|edge| edge.target = bodies[(number + 1) % count][&data.header]);
        if number + 1 < count {
            let terminator = &mut function.blocks[body[&counted.latch]].terminator;
            *terminator =
                Terminator::jump(terminator.edges[counted.back_edge].clone(), terminator.loc);
        }
    }
    (bodies[0][&data.header], bodies[count - 1][&counted.latch])
}

/// Whether the step and the test are a large enough part of the loop's work.
pub(super) fn is_worthwhile(function: &Function, nest: &Nest, id: Loop) -> bool {
    let calls_out = |block: &Block| {
        let data = &function.blocks[*block];
        !data.cold && data.insts.iter().any(|inst| inst.op.is_call())
    };
    !is_cold(function, nest, id)
        && loop_size(function, nest, id) <= LARGEST_BODY
        && !nest.loops.all[id].blocks.iter().any(calls_out)
}

/// Unrolls the hottest of `candidates`, each given with its most trips, until the function has
/// about doubled.
pub(super) fn unroll(
    function: &mut Function,
    nest: &Nest,
    frequencies: &Frequencies,
    mut candidates: Vec<(Loop, i128)>,
    calls: f32,
) {
    let definitions = Definitions::new(function);
    let trips = |id: Loop| calls * frequencies.of(nest.loops.all[id].header);
    candidates.sort_by(|a, b| trips(b.0).total_cmp(&trips(a.0)));
    let mut budget = function_size(function).min(BUDGET) + 3 * UNROLLED_SIZE;
    let mut changed = false;
    for (id, most_trips) in candidates {
        let Some(counted) = Counted::find(function, nest, &definitions, id) else { continue };
        let size = loop_size(function, nest, id).max(1);
        let room =
            budget.min(if trips(id) > HOT_TRIPS { UNROLLED_SIZE } else { UNROLLED_SIZE / 4 });
        // A short loop would spend most of its trips among those that are left over.
        let largest = if most_trips < 200 || size > 12 || counted.stride.is_some() { 4 } else { 8 };
        let factor = [8, 4, 3, 2].into_iter().find(|&factor| {
            factor <= largest && factor * size <= room && most_trips >= 4 * factor as i128
        });
        if let Some(factor) = factor {
            unroll_by(function, nest, id, &counted, factor);
            budget -= factor * size;
            changed = true;
        }
    }
    if changed {
        ssa::repair(function);
    }
}

/// Puts ahead of the loop another that does `factor` trips at a time while that many are left.
fn unroll_by(function: &mut Function, nest: &Nest, id: Loop, counted: &Counted, factor: usize) {
    let &Counted { step, offset, cond, limit, tested, back_edge, .. } = counted;
    let preheader = nest.preheader(id);
    let (head, latch) = chain(function, nest, id, counted, factor);
    let mut test = function.blocks[counted.latch].terminator.clone();

    let mut code = Emitter::new(function, test.loc);
    let margin = code.int(IntOp::Mul, counted.stride.unwrap_or(step.into()), factor as i64 - 1);
    let nearer_limit = code.int(IntOp::Sub, limit, margin);
    let before_first = code.sum(&Linear::of(counted.first).plus_constant(offset - step), |_| 0);
    code.append_to(preheader);
    let entry = function.blocks[preheader].terminator.edges[0].clone();
    let edges = [Edge { target: head, ..entry.clone() }, entry];
    function.blocks[preheader].terminator =
        Terminator::branch(cond, [before_first, nearer_limit], edges, test.loc);

    let again = function.blocks[latch].terminator.edges[back_edge].clone();
    let loc = test.loc;
    if counted.closer != counted.latch {
        test.edges[back_edge].target =
            function.blocks.push(function.blocks[counted.closer].clone());
    }
    let left_over = function.blocks.push(BlockData::new(test));
    function.blocks[latch].terminator =
        Terminator::branch(cond, [tested, nearer_limit], [again, left_over.into()], loc);
}
