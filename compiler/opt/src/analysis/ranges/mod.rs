//! Value ranges, by abstract interpretation with widening (Cousot and Cousot, 1977).
//!
//! Each sweep walks the dominator tree. A branch, a check or an assumption narrows its operands
//! in the code that it dominates. What arrives over the edges that close cycles is guessed from
//! the sweep before, and widened until a sweep confirms every guess.

mod facts;
mod interval;

pub use facts::Facts;
pub use interval::Interval;

use toyc_ir::flow::Nest;
use toyc_ir::{Block, Cond, Function, Op, Operand, Reg, SecondaryMap, TerminatorKind, Type};

/// After this many sweeps a guess that fails gives up on its register.
const PATIENT_SWEEPS: u32 = 6;
/// After this many, every guess gives up.
const MOST_SWEEPS: u32 = 10;

/// A place at which a visitor sees the facts.
#[derive(Clone, Copy)]
pub enum Point {
    /// Just ahead of the instruction with this number.
    Inst(Block, usize),
    Terminator(Block),
    /// On the edge with this number.
    Edge(Block, usize),
}

pub struct Ranges {
    facts: Facts,
    /// For each block parameter, the guess at what arrives over edges that close cycles.
    guesses: SecondaryMap<Reg, Option<Interval>>,
}

impl Ranges {
    /// Solves a function in SSA form, and then shows `visit` every point with its facts.
    pub fn solve(function: &Function, nest: &Nest, visit: impl FnMut(Point, &Facts)) -> Ranges {
        let mut ranges = Ranges { facts: Facts::new(function), guesses: SecondaryMap::new() };
        let closes_cycle = |&block: &Block| {
            let last = nest.graph.predecessors(block).last();
            last.is_some_and(|&last| nest.graph.position(last) >= nest.graph.position(block))
        };
        let heads = nest.graph.order().iter().copied().filter(closes_cycle);
        let guessed: Vec<Reg> =
            heads.flat_map(|block| &function.blocks[block].params).copied().collect();
        for sweep in (1..).take_while(|_| !guessed.is_empty()) {
            let arrived = ranges.sweep(function, nest, |_, _| {});
            let mut confirmed = true;
            for &parameter in &guessed {
                let used = ranges.of(parameter.into());
                let failed = arrived[parameter].filter(|arrived| !arrived.within(used));
                confirmed &= failed.is_none();
                ranges.guesses[parameter] = match failed {
                    _ if sweep >= MOST_SWEEPS => Some(Interval::FULL),
                    Some(_) if sweep >= PATIENT_SWEEPS => Some(Interval::FULL),
                    Some(arrived) => Some(used.widen(arrived)),
                    None => ranges.guesses[parameter],
                };
            }
            if confirmed {
                // What really arrived is sound too, and tighter.
                ranges.guesses = arrived;
                break;
            }
        }
        ranges.sweep(function, nest, visit);
        ranges
    }

    /// The range of a value wherever it is defined, past the entry block.
    pub fn of(&self, value: Operand) -> Interval {
        self.facts.of(value)
    }

    /// Gives what arrived over the edges that close cycles.
    fn sweep(
        &mut self,
        function: &Function,
        nest: &Nest,
        mut visit: impl FnMut(Point, &Facts),
    ) -> SecondaryMap<Reg, Option<Interval>> {
        let facts = &mut self.facts;
        facts.forget(0);
        let mut forward = self.guesses.clone();
        let mut backward = SecondaryMap::<Reg, Option<Interval>>::new();
        let mut entered_by = SecondaryMap::<Block, usize>::new();
        // The ranges that all edges into a join so far have narrowed.
        let mut shared = SecondaryMap::<Block, Option<Vec<(Reg, Interval)>>>::new();
        let mut scopes: Vec<(Block, usize)> = Vec::new();
        for &block in nest.dominators.preorder() {
            while let Some((_, mark)) =
                scopes.pop_if(|(outer, _)| !nest.dominators.dominates(*outer, block))
            {
                facts.forget(mark);
            }
            scopes.push((block, facts.mark()));
            let data = &function.blocks[block];
            match ways_in(nest, block) {
                &[source] => learn_edge(facts, function, source, entered_by[block]),
                [] => {}
                _ => shared[block]
                    .iter()
                    .flatten()
                    .for_each(|&(reg, range)| facts.learn_range(reg, range)),
            }
            for &parameter in &data.params {
                facts.define(parameter, forward[parameter].unwrap_or(Interval::FULL));
            }
            for (index, inst) in data.insts.iter().enumerate() {
                visit(Point::Inst(block, index), facts);
                if let Op::Check(cond) | Op::Assume(cond) = inst.op {
                    facts.learn(cond, inst.args[0], inst.args[1]);
                } else if let Some(dest) =
                    inst.dest.filter(|&dest| function.regs[dest].ty == Type::Int)
                {
                    facts.define(dest, facts.result(inst));
                }
            }
            visit(Point::Terminator(block), facts);
            for (index, edge) in data.terminator.edges.iter().enumerate() {
                let mark = facts.mark();
                learn_edge(facts, function, block, index);
                visit(Point::Edge(block, index), facts);
                let is_forward = nest.graph.position(edge.target) > nest.graph.position(block);
                let arrived = if is_forward { &mut forward } else { &mut backward };
                for (&parameter, &arg) in function.blocks[edge.target].params.iter().zip(&edge.args)
                {
                    let range = facts.fresh(arg);
                    arrived[parameter] =
                        Some(arrived[parameter].map_or(range, |other| other.join(range)));
                }
                if is_forward {
                    entered_by[edge.target] = index;
                }
                if is_forward && nest.graph.predecessors(edge.target).len() > 1 {
                    let common = shared[edge.target].get_or_insert_with(|| {
                        let apart = scopes.partition_point(|&(outer, _)| {
                            nest.dominators.dominates(outer, edge.target)
                        });
                        let narrowed =
                            facts.narrowed_since(scopes.get(apart).map_or(mark, |&(_, mark)| mark));
                        let is_common = |reg: Reg| {
                            nest.dominators
                                .dominates(facts.definitions.block(reg.into()), edge.target)
                        };
                        narrowed.filter(|&(reg, _)| is_common(reg)).collect()
                    });
                    common
                        .iter_mut()
                        .for_each(|(reg, range)| *range = range.join(facts.of((*reg).into())));
                }
                facts.forget(mark);
            }
        }
        if let Some(&(_, mark)) = scopes.get(1) {
            facts.forget(mark);
        }
        backward
    }
}

/// The sources of the edges by which control first reaches `block`, unless it heads a cycle that
/// has other entries.
fn ways_in(nest: &Nest, block: Block) -> &[Block] {
    let predecessors = nest.graph.predecessors(block);
    let is_forward = |&source: &Block| nest.graph.position(source) < nest.graph.position(block);
    let (forward, others) = predecessors.split_at(predecessors.partition_point(is_forward));
    if others.iter().all(|&other| nest.dominators.dominates(block, other)) { forward } else { &[] }
}

fn learn_edge(facts: &mut Facts, function: &Function, source: Block, edge: usize) {
    let terminator = &function.blocks[source].terminator;
    match terminator.kind {
        TerminatorKind::Branch(cond) => {
            let cond = if edge == 0 { cond } else { cond.negated() };
            facts.learn(cond, terminator.args[0], terminator.args[1]);
        }
        TerminatorKind::Switch => {
            facts.learn(Cond::Eq, terminator.args[0], Operand::Int(edge as i64))
        }
        _ => {}
    }
}
