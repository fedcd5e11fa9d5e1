//! Intervals of signed 64-bit integers, and what each operation makes of them.

use toyc_ir::{Cond, IntOp, Op, Scalar};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    pub low: i64,
    pub high: i64,
}

impl Default for Interval {
    fn default() -> Interval {
        Interval::FULL
    }
}

impl Interval {
    pub const FULL: Interval = Interval { low: i64::MIN, high: i64::MAX };
    pub const BOOLEAN: Interval = Interval { low: 0, high: 1 };

    pub fn exactly(value: i64) -> Interval {
        Interval { low: value, high: value }
    }

    pub fn of_scalar(scalar: Scalar) -> Interval {
        let (low, high) = scalar.bounds();
        Interval { low, high }
    }

    /// All values, if the true bounds do not fit and so the operation may wrap.
    fn fitting(low: i128, high: i128) -> Interval {
        match (i64::try_from(low), i64::try_from(high)) {
            (Ok(low), Ok(high)) => Interval { low, high },
            _ => Interval::FULL,
        }
    }

    pub fn value(self) -> Option<i64> {
        (self.low == self.high).then_some(self.low)
    }

    pub fn within(self, other: Interval) -> bool {
        other.low <= self.low && self.high <= other.high
    }

    pub fn is_natural(self) -> bool {
        self.low >= 0
    }

    /// Whether the values can be scaled to addresses and added without overflow.
    pub fn is_modest(self) -> bool {
        self.within(Interval { low: -(1 << 34), high: 1 << 34 })
    }

    pub fn join(self, other: Interval) -> Interval {
        Interval { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub fn meet(self, other: Interval) -> Option<Interval> {
        let (low, high) = (self.low.max(other.low), self.high.min(other.high));
        (low <= high).then_some(Interval { low, high })
    }

    /// Joins `other`, jumping to the next round bound on each side where it sticks out.
    pub fn widen(self, other: Interval) -> Interval {
        let lows = [self.low, 0, -1, i32::MIN.into(), -(1 << 33)];
        let highs = [self.high, i32::MAX.into(), 1 << 33];
        let joined = self.join(other);
        Interval {
            low: lows.into_iter().find(|&low| low <= joined.low).unwrap_or(i64::MIN),
            high: highs.into_iter().find(|&high| high >= joined.high).unwrap_or(i64::MAX),
        }
    }

    pub fn magnitude(self) -> i128 {
        i128::from(self.low).abs().max(i128::from(self.high).abs())
    }

    /// The smallest interval from -2^k, or from 0, to 2^k - 1 that holds this one.
    fn bit_hull(self) -> Interval {
        let bits = (self.high.max(0) | !self.low.min(-1)) as u64;
        let high = u64::MAX.checked_shr(bits.leading_zeros()).unwrap_or(0) as i64;
        Interval { low: if self.is_natural() { 0 } else { !high }, high }
    }

    /// The bounds of an operation that is monotonic in each operand.
    fn corners(a: Interval, b: Interval, op: impl Fn(i128, i128) -> i128) -> Interval {
        let [p, q, r, s] = [(a.low, b.low), (a.low, b.high), (a.high, b.low), (a.high, b.high)]
            .map(|(x, y)| op(x.into(), y.into()));
        Interval::fitting(p.min(q).min(r).min(s), p.max(q).max(r).max(s))
    }

    pub fn binary(op: IntOp, a: Interval, b: Interval) -> Interval {
        let is_count = b.within(Interval { low: 0, high: 63 });
        let may_be_zero = b.low <= 0 && 0 <= b.high;
        let natural = a.is_natural() && b.is_natural();
        match op {
            IntOp::Add => Interval::corners(a, b, |x, y| x + y),
            IntOp::Sub => Interval::corners(a, b, |x, y| x - y),
            IntOp::Mul => Interval::corners(a, b, |x, y| x * y),
            IntOp::MulHigh => Interval::corners(a, b, |x, y| (x * y) >> 64),
            IntOp::Div if !may_be_zero => Interval::corners(a, b, |x, y| x / y),
            IntOp::Div if natural => Interval { low: -1, high: a.high },
            IntOp::Div => Interval::fitting(-a.magnitude().max(1), a.magnitude()),
            IntOp::Rem | IntOp::Mod => {
                let largest = (b.magnitude() - 1).max(0) as i64;
                let result = match op {
                    IntOp::Mod if !a.is_natural() => Interval { low: 0, high: largest },
                    _ => Interval { low: a.low.clamp(-largest, 0), high: a.high.clamp(0, largest) },
                };
                if may_be_zero { result.join(a) } else { result }
            }
            IntOp::DivUnsigned if natural => Interval::binary(IntOp::Div, a, b),
            IntOp::RemUnsigned if b.low > 0 => Interval { low: 0, high: b.high - 1 },
            IntOp::And if natural => Interval { low: 0, high: a.high.min(b.high) },
            IntOp::And if a.is_natural() => Interval { low: 0, high: a.high },
            IntOp::And if b.is_natural() => Interval { low: 0, high: b.high },
            IntOp::And | IntOp::Or | IntOp::Xor => a.join(b).bit_hull(),
            IntOp::Shl if is_count => Interval::corners(a, b, |x, y| x << y),
            IntOp::Sar if is_count => Interval::corners(a, b, |x, y| x >> y),
            IntOp::Shr if is_count && a.is_natural() => Interval::corners(a, b, |x, y| x >> y),
            IntOp::Shr if is_count && b.low > 0 => {
                Interval { low: 0, high: (u64::MAX >> b.low) as i64 }
            }
            IntOp::Shr | IntOp::Sar if a.is_natural() => Interval { low: 0, high: a.high },
            IntOp::Min => Interval::corners(a, b, i128::min),
            IntOp::Max => Interval::corners(a, b, i128::max),
            _ => Interval::FULL,
        }
    }

    /// The result of `op`, whose first two operands lie in `a` and `b`.
    pub fn result(op: Op, a: Interval, b: Interval) -> Interval {
        match op {
            Op::Copy | Op::Const => a,
            Op::Int(op) => Interval::binary(op, a, b),
            Op::Abs => Interval::fitting(a.low.max(0).into(), a.magnitude()),
            Op::Extend(scalar) if a.within(Interval::of_scalar(scalar)) => a,
            Op::Extend(scalar) => Interval::of_scalar(scalar),
            Op::Load(access) if access.scalar.is_narrow() => Interval::of_scalar(access.scalar),
            Op::Compare(_) | Op::FloatCompare(..) => Interval::BOOLEAN,
            _ => Interval::FULL,
        }
    }

    /// The values of this interval for which `cond` can hold against one of `other`.
    pub fn satisfying(self, cond: Cond, other: Interval) -> Option<Interval> {
        let between = |low: i64, high: i64| self.meet(Interval { low, high });
        match cond {
            Cond::Eq => self.meet(other),
            Cond::Ne if other.value() == Some(self.low) => {
                between(self.low.checked_add(1)?, i64::MAX)
            }
            Cond::Ne if other.value() == Some(self.high) => between(i64::MIN, self.high - 1),
            Cond::Lt => between(i64::MIN, other.high.checked_sub(1)?),
            Cond::Le => between(i64::MIN, other.high),
            Cond::Gt => between(other.low.checked_add(1)?, i64::MAX),
            Cond::Ge => between(other.low, i64::MAX),
            Cond::Ltu if other.is_natural() => between(0, other.high - 1),
            Cond::Leu if other.is_natural() => between(0, other.high),
            Cond::Gtu if other.is_natural() && self.is_natural() => {
                self.satisfying(Cond::Gt, other)
            }
            Cond::Geu if other.is_natural() && self.is_natural() => {
                self.satisfying(Cond::Ge, other)
            }
            _ => Some(self),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use toyc_ir::eval;

    const POINTS: [i64; 13] =
        [i64::MIN, -(1 << 32), -129, -3, -1, 0, 1, 2, 7, 63, 300, 1 << 32, i64::MAX];

    /// Every pair of intervals with ends among the points, with every pair of points in them.
    fn for_all(mut check: impl FnMut(Interval, Interval, i64, i64)) {
        let intervals: Vec<_> = (0..POINTS.len())
            .flat_map(|low| (low..POINTS.len()).map(move |high| &POINTS[low..=high]))
            .collect();
        let hull = |points: &[i64]| Interval { low: points[0], high: points[points.len() - 1] };
        for xs in &intervals {
            for ys in &intervals {
                for (x, y) in xs.iter().flat_map(|&x| ys.iter().map(move |&y| (x, y))) {
                    check(hull(xs), hull(ys), x, y);
                }
            }
        }
    }

    #[test]
    fn results_lie_in_their_intervals() {
        use IntOp::*;
        for_all(|a, b, x, y| {
            for op in [
                Add,
                Sub,
                Mul,
                MulHigh,
                MulHighUnsigned,
                Div,
                DivUnsigned,
                Rem,
                RemUnsigned,
                Mod,
                And,
                Or,
                Xor,
                Shl,
                Shr,
                Sar,
                Min,
                Max,
            ] {
                let result = Interval::exactly(eval::int(op, x, y));
                assert!(result.within(Interval::binary(op, a, b)), "{op:?} {a:?} {b:?} {x} {y}");
            }
            assert!(Interval::exactly(x.wrapping_abs()).within(Interval::result(Op::Abs, a, b)));
        });
    }

    #[test]
    fn refinement_keeps_every_value_that_satisfies() {
        use Cond::*;
        for_all(|a, b, x, y| {
            for cond in [Eq, Ne, Lt, Le, Gt, Ge, Ltu, Leu, Gtu, Geu] {
                let kept =
                    a.satisfying(cond, b).is_some_and(|rest| Interval::exactly(x).within(rest));
                assert!(kept || !cond.holds(x, y), "{cond:?} {a:?} {b:?} {x} {y}");
            }
        });
    }
}
