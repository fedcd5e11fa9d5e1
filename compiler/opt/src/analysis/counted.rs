//! Recognizes a loop that steps a counter by a constant and ends when it passes a limit.

use super::Linear;
use super::ranges::{Interval, Ranges};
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
    /// An invariant that is added in place of both `step` and `offset`, which then are 1 or -1:
    /// the sign that it must have for the loop to end.
    pub stride: Option<Operand>,
    /// `Lt` or `Le` if the step is positive, else `Gt` or `Ge`.
    pub cond: Cond,
    pub limit: Operand,
    /// The register that holds `counter + offset`.
    pub tested: Operand,
    pub latch: Block,
    /// The number of the latch's back edge. Its other edge leaves the loop.
    pub back_edge: usize,
    /// The block with the edge to the header: the latch, or a block on its back edge.
    pub closer: Block,
}

impl Counted {
    pub fn find(
        function: &Function,
        nest: &Nest,
        definitions: &Definitions,
        id: Loop,
    ) -> Option<Counted> {
        let (header, closer) = (nest.loops.all[id].header, nest.loops.all[id].latches[0]);
        let closing_edge =
            function.blocks[closer].terminator.edges.iter().find(|edge| edge.target == header)?;
        let (latch, onward) =
            match (function.blocks[closer].terminator.kind, nest.graph.predecessors(closer)) {
                (TerminatorKind::Jump, &[latch]) => (latch, closer),
                _ => (closer, header),
            };
        let terminator = &function.blocks[latch].terminator;
        let TerminatorKind::Branch(cond) = terminator.kind else { return None };
        let back_edge = terminator.successors().position(|target| target == onward)?;
        if nest.loops.contains(id, terminator.edges[1 - back_edge].target)
            || nest.loops.around(latch) != Some(id)
        {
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
        let parameters = &function.blocks[header].params;
        let index =
            parameters.iter().position(|&parameter| sum.terms.contains(&(parameter.into(), 1)))?;
        let (counter, next) = (parameters[index], closing_edge.args[index]);
        let mut gain = Linear::expand(next, definitions, &varies);
        let direction = match cond {
            Cond::Lt | Cond::Le => 1,
            Cond::Gt | Cond::Ge => -1,
            _ => return None,
        };
        let whole = |value: Operand| Linear::expand(value, definitions, &|_| true);
        let (step, offset, stride) = match (gain.take(counter.into()), &gain.terms[..]) {
            (1, []) if sum.terms.len() == 1 => (gain.constant, sum.constant, None),
            (1, &[(stride, 1)])
                if gain.constant == 0 && !varies(stride) && whole(tested) == whole(next) =>
            {
                (direction, direction, Some(stride))
            }
            _ => return None,
        };
        let is_small = step.unsigned_abs().max(offset.unsigned_abs()) <= LARGEST_STEP;
        let first = function.blocks[nest.preheader(id)].terminator.edges[0].args[index];
        let counted = Counted {
            counter,
            first,
            step,
            offset,
            stride,
            cond,
            limit,
            tested,
            latch,
            back_edge,
            closer,
        };
        (is_small && step.signum() == direction).then_some(counted)
    }

    /// Whether the counter goes one way, and its sums with the limit and a few steps cannot overflow.
    pub fn is_modest(&self, ranges: &Ranges) -> bool {
        let goes_one_way = |stride: Interval| {
            stride.is_modest() && if self.step > 0 { stride.low >= 0 } else { stride.high <= 0 }
        };
        ranges.of(self.counter.into()).is_modest()
            && ranges.of(self.limit).is_modest()
            && self.stride.is_none_or(|stride| goes_one_way(ranges.of(stride)))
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
