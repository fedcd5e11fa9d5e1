//! Loop versioning: tests ahead of a loop that its checks will pass on every trip, and if so runs
//! it without them. Otherwise an exact copy runs, so a failure comes at the same moment as ever.
//!
//! A check qualifies if its operands are invariant, or linear in the counter of a counted loop.
//! Such a value moves one way, so it is enough to test it on the first trip and on the last.

use super::{copy_blocks, is_cold, loop_size};
use crate::analysis::ranges::{Interval, Ranges};
use crate::analysis::{Counted, Linear};
use crate::emit::Emitter;
use crate::runner::Context;
use crate::scalar;
use toyc_ir::flow::{Frequencies, Loop, Nest};
use toyc_ir::ssa::{self, Definitions};
use toyc_ir::{Block, Cond, Edge, Function, IntOp, Op, Operand, Reg, Terminator, TerminatorKind};

const LARGEST_LOOP: usize = 400;
/// The most that one function grows by.
const BUDGET: usize = 4000;
/// The most that a counter may add to a demand. The rest of the sum is smaller still, so the
/// whole cannot overflow.
const LARGEST_PRODUCT: i128 = 1 << 61;

/// Something to test ahead of the loop.
#[derive(PartialEq)]
enum Demand {
    /// The sum is not negative.
    Natural(Linear),
    Holds(Cond, Operand, Operand),
}

/// The counter of a loop on its first trip and on its last.
struct Span {
    counted: Counted,
    ends: [Linear; 2],
    /// A bound on the magnitude of either.
    reach: i128,
}

struct Versioner<'a> {
    nest: &'a Nest,
    definitions: Definitions,
    frequencies: Frequencies,
    ranges: Ranges,
}

pub fn run(function: &mut Function, _: &mut Context) -> bool {
    if !function.insts().any(|inst| matches!(inst.op, Op::Check(_))) {
        return false;
    }
    let Some(nest) = Nest::of_loops(function) else { return false };
    let versioner = Versioner {
        nest: &nest,
        definitions: Definitions::new(function),
        frequencies: Frequencies::new(function, &nest),
        ranges: Ranges::solve(function, &nest, |_, _| {}),
    };
    let mut budget = BUDGET;
    for (id, _) in nest.loops.all.iter().filter(|(_, data)| data.is_innermost) {
        let size = loop_size(function, &nest, id);
        if size <= LARGEST_LOOP.min(budget)
            && !is_cold(function, &nest, id)
            && versioner.version(function, id)
        {
            budget -= size;
        }
    }
    if budget < BUDGET {
        ssa::repair(function);
    }
    budget < BUDGET
}

impl Versioner<'_> {
    fn varies(&self, id: Loop, value: Operand) -> bool {
        self.nest.loops.contains(id, self.definitions.block(value))
    }

    /// The value as a sum in which nothing can overflow.
    fn modest_sum(&self, value: Operand) -> Option<Linear> {
        let is_modest = |value: Operand| self.ranges.of(value).is_modest();
        let opens = |value: Operand| {
            Linear::parts(value, &self.definitions)
                .is_some_and(|parts| parts.iter().all(|&(part, _)| is_modest(part)))
        };
        let sum = Linear::expand(value, &self.definitions, &opens);
        let is_small =
            |&(term, times): &(Operand, i64)| is_modest(term) && times.unsigned_abs() < 1 << 20;
        (sum.terms.iter().all(is_small) && Interval::exactly(sum.constant).is_modest())
            .then_some(sum)
    }

    /// The greatest magnitude that a sum can have.
    fn magnitude(&self, sum: &Linear) -> i128 {
        let of_term = |&(term, times): &(Operand, i64)| {
            self.ranges.of(term).magnitude() * i128::from(times).abs()
        };
        sum.terms.iter().map(of_term).sum::<i128>() + i128::from(sum.constant).abs()
    }

    fn span(&self, function: &mut Function, id: Loop) -> Option<Span> {
        let counted = Counted::find(function, self.nest, &self.definitions, id)
            .filter(|counted| counted.stride.is_none() || counted.is_modest(&self.ranges))?;
        let (first, limit) = (self.modest_sum(counted.first)?, self.modest_sum(counted.limit)?);
        // A trip other than the first runs only if the one before it passed the test.
        let strictness =
            i64::from(matches!(counted.cond, Cond::Lt | Cond::Gt)) * counted.step.signum();
        let mut last = limit.plus_constant(counted.step - counted.offset - strictness);
        let reach =
            self.magnitude(&first).max(self.magnitude(&last)) + i128::from(counted.step).abs();
        if counted.step.abs() > 1 {
            let mut code = Emitter::new(function, function.blocks[counted.latch].terminator.loc);
            let distance = code.sum(&last.clone().plus(&first, -1), |_| 0);
            last.add_term(code.int(IntOp::Rem, distance, counted.step), -1);
            code.append_to(self.nest.preheader(id));
        }
        Some(Span { counted, ends: [first, last], reach })
    }

    /// What makes the check pass on every trip.
    fn demands(
        &self,
        id: Loop,
        span: Option<&Span>,
        cond: Cond,
        a: Operand,
        b: Operand,
    ) -> Option<Vec<Demand>> {
        let is_invariant = !self.varies(id, a) && !self.varies(id, b);
        let Some((x, y)) = self.modest_sum(a).zip(self.modest_sum(b)).filter(|_| !is_invariant)
        else {
            return is_invariant.then(|| vec![Demand::Holds(cond, a, b)]);
        };
        let room = y.clone().plus(&x, -1);
        let naturals = match cond {
            Cond::Le => vec![room],
            Cond::Lt => vec![room.plus_constant(-1)],
            Cond::Ge => vec![room.times(-1)],
            Cond::Gt => vec![room.times(-1).plus_constant(-1)],
            Cond::Leu => vec![x, room],
            Cond::Ltu => vec![x, room.plus_constant(-1)],
            Cond::Ne if b == Operand::Int(0) => vec![x.plus_constant(-1)],
            _ => return None,
        };
        let mut demands = Vec::new();
        for mut sum in naturals {
            let times = span.map_or(0, |span| sum.take(span.counted.counter.into()));
            if sum.terms.iter().any(|&(term, _)| self.varies(id, term)) {
                return None;
            }
            match span.filter(|_| times != 0) {
                // Another exit may keep the counter modest, however far off its limit is.
                Some(span) if span.reach * i128::from(times).abs() > LARGEST_PRODUCT => {
                    return None;
                }
                // The first trip runs even if it is past the limit, so it is always tested.
                Some(Span { counted, ends: [first, last], .. }) => {
                    demands.push(Demand::Natural(sum.clone().plus(first, times)));
                    if (times < 0) == (counted.step > 0) {
                        demands.push(Demand::Natural(sum.plus(last, times)));
                    }
                }
                None => demands.push(Demand::Natural(sum)),
            }
        }
        let is_hopeless = |demand: &Demand| match demand {
            Demand::Natural(sum) => sum.terms.is_empty() && sum.constant < 0,
            Demand::Holds(..) => false,
        };
        (!demands.iter().any(is_hopeless)).then_some(demands)
    }

    /// For a subscript that only ever moves one way: that it starts inside the bound behind it.
    /// Value ranges then drop that half of the check.
    fn demand_behind(
        &self,
        function: &Function,
        id: Loop,
        cond: Cond,
        a: Operand,
        b: Operand,
    ) -> Option<Demand> {
        let (Cond::Ltu, Operand::Int(extent)) = (cond, b) else { return None };
        let sum = Linear::expand(a, &self.definitions, &|value| self.varies(id, value));
        let [(Operand::Reg(variable), 1)] = sum.terms[..] else { return None };
        let index = function.blocks[self.nest.loops.all[id].header]
            .params
            .iter()
            .position(|&other| other == variable)?;
        let first = function.blocks[self.nest.preheader(id)].terminator.edges[0].args[index];
        let first = self
            .modest_sum(first)
            .filter(|first| !first.terms.is_empty() && sum.constant != 0)?
            .plus_constant(sum.constant);
        match self.direction(function, id, variable)? {
            1 => Some(Demand::Natural(first)),
            _ => Some(Demand::Natural(first.times(-1).plus_constant(extent.checked_sub(1)?))),
        }
    }

    /// The sign of all the steps of a header's parameter. It is only a guess, since they may wrap.
    fn direction(&self, function: &Function, id: Loop, variable: Reg) -> Option<i64> {
        let (mut direction, mut seen) = (0, vec![variable]);
        for next in 0.. {
            let Some(&parameter) = seen.get(next) else { break };
            let block = self.definitions.block(parameter.into());
            let index =
                function.blocks[block].params.iter().position(|&other| other == parameter)?;
            let sources = self
                .nest
                .graph
                .predecessors(block)
                .iter()
                .filter(|&&source| self.nest.loops.contains(id, source));
            for edge in sources
                .flat_map(|&source| &function.blocks[source].terminator.edges)
                .filter(|edge| edge.target == block)
            {
                let value = match self.definitions.of(edge.args[index]) {
                    Some((Op::Extend(_), source, _)) => source,
                    _ => edge.args[index],
                };
                let step =
                    Linear::expand(value, &self.definitions, &|value| self.varies(id, value));
                let [(Operand::Reg(earlier), 1)] = step.terms[..] else { return None };
                if direction * step.constant.signum() < 0 || !self.varies(id, earlier.into()) {
                    return None;
                }
                direction = (direction + step.constant.signum()).signum();
                seen.extend((!seen.contains(&earlier)).then_some(earlier));
            }
        }
        (direction != 0).then_some(direction)
    }

    /// Whether a branch on the counter decides if `block` runs, as in `IF i < n THEN a(i + 1)`.
    fn is_guarded(&self, function: &Function, id: Loop, span: &Span, block: Block) -> bool {
        let reads_counter = |&arg: &Operand| {
            let mut sum = Linear::expand(arg, &self.definitions, &|value| self.varies(id, value));
            sum.take(span.counted.counter.into()) != 0
        };
        let dominators = &self.nest.dominators;
        let above =
            std::iter::successors(dominators.parent(block), |&block| dominators.parent(block));
        !dominators.dominates(block, span.counted.latch)
            && above.take_while(|&above| self.nest.loops.contains(id, above)).any(|above| {
                let terminator = &function.blocks[above].terminator;
                matches!(terminator.kind, TerminatorKind::Branch(_))
                    && terminator.args.iter().any(reads_counter)
            })
    }

    fn version(&self, function: &mut Function, id: Loop) -> bool {
        let data = &self.nest.loops.all[id];
        let span = self.span(function, id);
        let (mut all, mut removed, mut saving) = (Vec::new(), Vec::new(), 0.0);
        for &block in &data.blocks {
            if function.blocks[block].cold
                || span.as_ref().is_some_and(|span| self.is_guarded(function, id, span, block))
            {
                continue;
            }
            for (index, inst) in function.blocks[block].insts.iter().enumerate() {
                let Op::Check(cond) = inst.op else { continue };
                let Some(demands) =
                    self.demands(id, span.as_ref(), cond, inst.args[0], inst.args[1])
                else {
                    if let Some(demand) =
                        self.demand_behind(function, id, cond, inst.args[0], inst.args[1])
                    {
                        add_demand(&mut all, demand);
                        saving += self.frequencies.of(block) / 2.0;
                    }
                    continue;
                };
                demands.into_iter().for_each(|demand| add_demand(&mut all, demand));
                removed.push((block, index));
                saving += self.frequencies.of(block);
            }
        }
        let preheader = self.nest.preheader(id);
        if saving * 2.0 <= all.len() as f32 * self.frequencies.of(preheader) {
            return false;
        }

        let copies = copy_blocks(function, &data.blocks);
        copies.values().for_each(|&copy| function.blocks[copy].cold = true);
        removed
            .into_iter()
            .for_each(|(block, index)| function.blocks[block].insts[index] = scalar::nothing());
        let jump = function.blocks[preheader].terminator.clone();
        let slow_entry = Edge { target: copies[&data.header], ..jump.edges[0].clone() };
        let mut block = preheader;
        let mut code = Emitter::new(function, function.blocks[data.latches[0]].terminator.loc);
        for demand in all {
            let (cond, args) = match demand {
                Demand::Holds(cond, a, b) => (cond, [a, b]),
                Demand::Natural(sum) => (Cond::Ge, self.sides(&mut code, &sum)),
            };
            code.append_to(block);
            let next = code.function.new_block();
            code.function.blocks[block].terminator =
                Terminator::branch(cond, args, [next.into(), slow_entry.clone()], code.loc);
            block = next;
        }
        function.blocks[block].terminator = jump;
        true
    }

    /// The positive and the negative terms of a sum, the constant going with the more invariant.
    fn sides(&self, code: &mut Emitter, sum: &Linear) -> [Operand; 2] {
        let rank = |term: Operand| self.nest.loops.depth(self.definitions.block(term));
        let mut sides = [Linear::default(), Linear::default()];
        sum.terms
            .iter()
            .for_each(|&(term, times)| sides[usize::from(times < 0)].add_term(term, times.abs()));
        let highest = |side: &Linear| side.terms.iter().map(|&(term, _)| rank(term)).max();
        match highest(&sides[0]) <= highest(&sides[1]) {
            true => sides[0].constant = sum.constant,
            false => sides[1].constant = -sum.constant,
        }
        sides.map(|side| code.sum(&side, rank))
    }
}

/// Of two demands on the same terms, only the stricter counts.
fn add_demand(all: &mut Vec<Demand>, demand: Demand) {
    for other in all.iter_mut() {
        if let (Demand::Natural(other), Demand::Natural(sum)) = (&mut *other, &demand)
            && other.terms == sum.terms
        {
            other.constant = other.constant.min(sum.constant);
            return;
        }
    }
    let is_trivial = matches!(&demand, Demand::Natural(sum) if sum.terms.is_empty());
    if !is_trivial && !all.contains(&demand) {
        all.push(demand);
    }
}
