//! Recognizes a loop that steps a counter by a constant and ends when it passes a limit.

use super::Linear;
use super::ranges::Ranges;
use toyc_ir::flow::{Loop, Nest};
use toyc_ir::ssa::Definitions;
use toyc_ir::{Block, Cond, Function, Operand, Reg, TerminatorKind};

/// Larger steps and offsets could overflow the arithmetic that passes do on them.
const LARGEST_STEP: u64 = 1 << 31;

/// A canonical loop whose latch goes round again if `counter + offset cond limit`.
#[derive(Clone, Copy, Debug)]
pub struct Counted {
    pub counter: Reg,
    pub first: Operand,
    pub step: i64,
    pub offset: i64,
    /// `Lt` or `Le` if the step is positive, else `Gt` or `Ge`.
    pub cond: Cond,
    pub limit: Operand,
    /// The register that holds `counter + offset`.
    pub tested: Operand,
    pub latch: Block,
    /// The number of the latch's back edge. Its other edge leaves the loop.
    pub back_edge: usize,
}

impl Counted {
    pub fn find(
        function: &Function,
        nest: &Nest,
        definitions: &Definitions,
        id: Loop,
    ) -> Option<Counted> {
        let (header, latch) = (nest.loops.all[id].header, nest.loops.all[id].latches[0]);
        let terminator = &function.blocks[latch].terminator;
        let TerminatorKind::Branch(cond) = terminator.kind else { return None };
        let back_edge = terminator.successors().position(|target| target == header)?;
        if nest.loops.contains(id, terminator.edges[1 - back_edge].target) {
            return None;
        }
        let cond = if back_edge == 0 { cond } else { cond.negated() };
        let varies = |value: Operand| nest.loops.contains(id, definitions.block(value));
        let (cond, tested, limit) = match terminator.args[..] {
            [a, b] if !varies(b) => (cond, a, b),
            [a, b] if !varies(a) => (cond.swapped(), b, a),
            _ => return None,
        };
        let sum = Linear::expand(tested, definitions, &varies);
        let [(Operand::Reg(counter), 1)] = sum.terms[..] else { return None };
        let index =
            function.blocks[header].params.iter().position(|&parameter| parameter == counter)?;
        let next = Linear::expand(terminator.edges[back_edge].args[index], definitions, &varies);
        let (step, offset) = (next.constant, sum.constant);
        let ends = match cond {
            Cond::Lt | Cond::Le => step > 0,
            Cond::Gt | Cond::Ge => step < 0,
            _ => false,
        };
        let modest = step.unsigned_abs().max(offset.unsigned_abs()) <= LARGEST_STEP;
        let first = function.blocks[nest.preheader(id)].terminator.edges[0].args[index];
        (ends && modest && next.terms == sum.terms).then_some(Counted {
            counter,
            first,
            step,
            offset,
            cond,
            limit,
            tested,
            latch,
            back_edge,
        })
    }

    /// Whether sums of the counter, the limit and small multiples of the step cannot overflow.
    pub fn is_modest(&self, ranges: &Ranges) -> bool {
        ranges.of(self.counter.into()).is_modest() && ranges.of(self.limit).is_modest()
    }

    /// The number of trips from `first` to `limit`, if no other exit is taken.
    pub fn trips(&self, first: i64, limit: i64) -> i128 {
        let distance = i128::from(limit) - i128::from(first) - i128::from(self.offset);
        let strict = matches!(self.cond, Cond::Lt | Cond::Gt);
        let room = distance * i128::from(self.step.signum()) - i128::from(strict);
        if room < 0 { 1 } else { room / i128::from(self.step.abs()) + 2 }
    }

    /// The most trips that the ranges allow.
    pub fn most_trips(&self, ranges: &Ranges) -> i128 {
        let (counter, limit) = (ranges.of(self.counter.into()), ranges.of(self.limit));
        match self.step > 0 {
            true => self.trips(counter.low, limit.high),
            false => self.trips(counter.high, limit.low),
        }
    }
}
