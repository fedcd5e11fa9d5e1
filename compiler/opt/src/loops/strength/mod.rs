//! Strength reduction with test replacement, after Cooper, Simpson and Vick (2001).
//!
//! An address such as `a + 4*i` gets a variable of its own that steps when `i` does. If `i` is
//! then little more than tested, the tests move to the new variable and `i` goes. Block
//! frequencies decide each case, since a variable costs a step wherever `i` takes one.

mod affine;
mod plan;
mod rewrite;
mod web;

use crate::analysis::ranges::Ranges;
use crate::emit::Emitter;
use crate::scalar::dead_code;
use affine::Affines;
use rewrite::Rewriter;
use toyc_ir::flow::{Frequencies, Loop, Nest};
use toyc_ir::ssa::Definitions;
use toyc_ir::{Block, EntitySet, Function, Loc, Op, Reg, Replacements, SecondaryMap};

/// How many levels of a nest are reduced, from the innermost out.
const LEVELS: usize = 3;

struct Analyses<'a> {
    nest: &'a Nest,
    frequencies: &'a Frequencies,
    ranges: &'a Ranges,
    /// The loops that will be unrolled.
    amortized: &'a EntitySet<Loop>,
    definitions: Definitions,
    arrivals: web::Arrivals,
}

/// Takes canonical loops, and leaves the flow graph as it is.
pub fn reduce(
    function: &mut Function,
    nest: &Nest,
    frequencies: &Frequencies,
    ranges: &Ranges,
    amortized: &EntitySet<Loop>,
) {
    let mut heights = SecondaryMap::<Loop, usize>::new();
    for (id, data) in &nest.loops.all {
        if let Some(parent) = data.parent {
            heights[parent] = heights[parent].max(heights[id] + 1);
        }
    }
    // What an inner loop starts from is then a use in the loop around it.
    for level in (0..LEVELS).filter(|&level| nest.loops.all.keys().any(|id| heights[id] == level)) {
        let (definitions, arrivals) = (Definitions::new(function), web::arrivals(function));
        let cx = Analyses { nest, frequencies, ranges, amortized, definitions, arrivals };
        let escapes = uses_outside_loops(function, &cx);
        let mut insertions = Vec::new();
        let mut taken = EntitySet::new();
        let mut work = Vec::new();
        // A web that spans several loops belongs to the outermost.
        for id in nest.loops.all.keys().rev().filter(|&id| (level..LEVELS).contains(&heights[id])) {
            let webs = web::find(function, nest, &cx.definitions, &cx.arrivals, id, &mut taken);
            if heights[id] != level || webs.is_empty() || super::is_cold(function, nest, id) {
                continue;
            }
            let affines = Affines::find(function, nest, &cx.definitions, id, &webs);
            let mut used_outside = vec![0.0; webs.len()];
            for reg in
                nest.loops.all[id].blocks.iter().flat_map(|&block| function.blocks[block].defined())
            {
                if let Some(affine) = affines.of(reg.into()) {
                    let entries = frequencies.of(nest.preheader(id));
                    let outside =
                        escapes[reg].iter().filter(|(block, _)| !nest.loops.contains(id, *block));
                    used_outside[affine.web] +=
                        outside.map(|&(_, frequency)| frequency).sum::<f32>().min(entries);
                }
            }
            let uses = plan::collect(function, &cx, id, &affines, &webs);
            let plans: Vec<_> = (uses.into_iter().zip(&webs).zip(used_outside))
                .map(|((uses, members), outside)| plan::decide(uses, members, &cx, id, outside))
                .collect();
            work.push((id, affines, webs, plans));
        }
        for (id, affines, webs, plans) in &work {
            let code = Emitter::new(function, Loc::NONE);
            let mut rewriter =
                Rewriter { code, cx: &cx, id: *id, affines, insertions: &mut insertions };
            webs.iter().zip(plans).for_each(|(members, plan)| rewriter.apply(members, plan));
        }
        rewrite::insert(function, insertions);
        fold_copies(function);
        dead_code::run(function);
    }
}

/// For each register, the blocks that read it outside its own loop, and how often.
fn uses_outside_loops(function: &Function, cx: &Analyses) -> SecondaryMap<Reg, Vec<(Block, f32)>> {
    let mut uses = SecondaryMap::<Reg, Vec<(Block, f32)>>::new();
    let mut note = |reg: Reg, block: Block, frequency: f32| {
        let home = cx.nest.loops.around(cx.definitions.block(reg.into()));
        if home.is_some_and(|id| !cx.nest.loops.contains(id, block)) {
            uses[reg].push((block, frequency));
        }
    };
    for &block in cx.nest.graph.order() {
        let data = &function.blocks[block];
        let insts = data.insts.iter().filter(|inst| !matches!(inst.op, Op::Assume(_)));
        for reg in insts
            .flat_map(|inst| &inst.args)
            .chain(&data.terminator.args)
            .filter_map(|arg| arg.reg())
        {
            note(reg, block, cx.frequencies.of(block));
        }
        for (index, edge) in data.terminator.edges.iter().enumerate() {
            edge.args
                .iter()
                .filter_map(|arg| arg.reg())
                .for_each(|reg| note(reg, edge.target, cx.frequencies.of_edge(block, index)));
        }
    }
    uses
}

fn fold_copies(function: &mut Function) {
    let mut replacements = Replacements::default();
    for inst in function.insts().filter(|inst| inst.op == Op::Copy) {
        inst.dest.into_iter().for_each(|dest| replacements.insert(dest, inst.args[0]));
    }
    function.substitute(&replacements);
}
