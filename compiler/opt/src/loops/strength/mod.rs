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
use toyc_ir::{Block, EntitySet, Function, Loc, Op, Operand, Reg, Replacements, SecondaryMap};

/// How many levels of a nest are reduced, from the innermost out.
const LEVELS: usize = 3;
/// A larger loop would gain little, and comparing its families takes time.
const LARGEST_LOOP: usize = 2000;

struct Analyses<'a> {
    nest: &'a Nest,
    frequencies: &'a Frequencies,
    ranges: &'a Ranges,
    /// The loops that will be unrolled.
    amortized: &'a EntitySet<Loop>,
    definitions: Definitions,
    arrivals: web::Arrivals,
    /// For each register, the blocks that read it outside its own block.
    readers: SecondaryMap<Reg, Vec<Block>>,
}

impl Analyses<'_> {
    /// Whether the value is at hand in the loop's preheader.
    fn is_invariant(&self, id: Loop, value: Operand) -> bool {
        self.nest.dominators.dominates(self.definitions.block(value), self.nest.preheader(id))
    }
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
        let readers = readers(function, nest, &definitions);
        let cx = Analyses { nest, frequencies, ranges, amortized, definitions, arrivals, readers };
        let mut insertions = Vec::new();
        let mut taken = EntitySet::new();
        let mut work = Vec::new();
        // A web that spans several loops belongs to the outermost.
        for id in nest.loops.all.keys().rev().filter(|&id| (level..LEVELS).contains(&heights[id])) {
            if super::loop_size(function, nest, id) > LARGEST_LOOP {
                continue;
            }
            let webs = web::find(function, nest, &cx.definitions, &cx.arrivals, id, &mut taken);
            if heights[id] != level || webs.is_empty() || super::is_cold(function, nest, id) {
                continue;
            }
            let affines = Affines::find(function, &cx, id, &webs);
            let uses = plan::collect(function, &cx, id, &affines, &webs);
            let plans: Vec<_> = uses
                .into_iter()
                .zip(&webs)
                .map(|(uses, members)| plan::decide(uses, members, &cx, id))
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

fn readers(
    function: &Function,
    nest: &Nest,
    definitions: &Definitions,
) -> SecondaryMap<Reg, Vec<Block>> {
    let mut readers = SecondaryMap::<Reg, Vec<Block>>::new();
    for &block in nest.graph.order() {
        let data = &function.blocks[block];
        let insts = data.insts.iter().filter(|inst| !matches!(inst.op, Op::Assume(_)));
        for reg in insts.flat_map(|inst| inst.uses()).chain(data.terminator.uses()) {
            let home = definitions.block(reg.into());
            if home != block
                && nest.loops.around(home).is_some()
                && readers[reg].last() != Some(&block)
            {
                readers[reg].push(block);
            }
        }
    }
    readers
}

fn fold_copies(function: &mut Function) {
    let mut replacements = Replacements::default();
    for inst in function.insts().filter(|inst| inst.op == Op::Copy) {
        inst.dest.into_iter().for_each(|dest| replacements.insert(dest, inst.args[0]));
    }
    function.substitute(&replacements);
}
