//! The bounds of an integer, as far as its own expression shows them.

use toyc_ir::{Cond, IntOp, Scalar};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub min: i64,
    pub max: i64,
}

impl Range {
    pub const ANY: Range = Range::new(i64::MIN, i64::MAX);
    pub const BOOLEAN: Range = Range::new(0, 1);

    pub const fn new(min: i64, max: i64) -> Range {
        Range { min, max }
    }

    pub fn of(scalar: Scalar) -> Range {
        let (min, max) = scalar.bounds();
        Range { min, max }
    }

    pub fn is_within(self, outer: Range) -> bool {
        outer.min <= self.min && self.max <= outer.max
    }

    /// The part within `outer`, or its nearest end.
    pub fn clamped_to(self, outer: Range) -> Range {
        Range::new(self.min.clamp(outer.min, outer.max), self.max.clamp(outer.min, outer.max))
    }

    fn magnitude(self) -> i64 {
        self.min.saturating_abs().max(self.max.saturating_abs())
    }

    /// The result of an operation that is monotonic in each operand, unless it may wrap.
    fn corners(self, other: Range, op: fn(i64, i64) -> Option<i64>) -> Option<Range> {
        let (a, b) = (op(self.min, other.min)?, op(self.min, other.max)?);
        let (c, d) = (op(self.max, other.min)?, op(self.max, other.max)?);
        Some(Range::new(a.min(b).min(c).min(d), a.max(b).max(c).max(d)))
    }

    /// The least range from `-2^n` or 0 up to `2^n - 1` that holds both.
    fn bitwise_hull(self, other: Range) -> Range {
        let bits = |value: i64| if value < 0 { !value } else { value };
        let widest = bits(self.min) | bits(self.max) | bits(other.min) | bits(other.max);
        let max = i64::MAX >> (widest.leading_zeros() - 1);
        Range::new(if self.min.min(other.min) < 0 { !max } else { 0 }, max)
    }

    pub fn after(op: IntOp, a: Range, b: Range) -> Range {
        let is_shift_count = b.is_within(Range::new(0, 62));
        let is_divisor = b.min > 0;
        let range = match op {
            IntOp::Add => a.corners(b, i64::checked_add),
            IntOp::Sub => a.corners(b, i64::checked_sub),
            IntOp::Mul => a.corners(b, i64::checked_mul),
            IntOp::Min => a.corners(b, |a, b| Some(a.min(b))),
            IntOp::Max => a.corners(b, |a, b| Some(a.max(b))),
            IntOp::Div if is_divisor => a.corners(b, i64::checked_div),
            IntOp::Mod if is_divisor => Some(Range::new(0, b.max - 1)),
            IntOp::Rem if is_divisor => Some(Range::new(1 - b.max, b.max - 1)),
            // By zero, the remainder is the dividend.
            IntOp::Rem => Some(Range::new(a.min.min(0), a.max.max(0))),
            IntOp::Mod => Some(Range::new(a.min.min(0), a.max.max(b.magnitude()))),
            IntOp::Shl if is_shift_count => a.corners(b, |a, b| a.checked_mul(1 << b)),
            IntOp::Sar if is_shift_count => a.corners(b, |a, b| Some(a >> b)),
            IntOp::Shr if is_shift_count && a.min >= 0 => a.corners(b, |a, b| Some(a >> b)),
            IntOp::And if b.min >= 0 => Some(Range::new(0, b.max)),
            IntOp::And if a.min >= 0 => Some(Range::new(0, a.max)),
            IntOp::And | IntOp::Or | IntOp::Xor => Some(a.bitwise_hull(b)),
            _ => None,
        };
        range.unwrap_or(Range::ANY)
    }

    pub fn after_abs(self) -> Range {
        if self.min == i64::MIN { Range::ANY } else { Range::new(0, self.magnitude()) }
    }

    /// Whether `a cond b` is certain.
    pub fn proves(cond: Cond, a: Range, b: Range) -> bool {
        if cond.is_unsigned() && a.min.min(b.min) < 0 {
            return false;
        }
        match cond {
            Cond::Eq => a == b && a.min == a.max,
            Cond::Ne => a.max < b.min || b.max < a.min,
            Cond::Lt | Cond::Ltu => a.max < b.min,
            Cond::Le | Cond::Leu => a.max <= b.min,
            Cond::Gt | Cond::Gtu => a.min > b.max,
            Cond::Ge | Cond::Geu => a.min >= b.max,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_result_lies_in_its_range() {
        use IntOp::*;
        let points = [i64::MIN, -129, -8, -1, 0, 1, 3, 62, 64, 255, 1 << 32, i64::MAX];
        let spans: Vec<&[i64]> = (1..=points.len()).flat_map(|n| points.windows(n)).collect();
        let range = |span: &[i64]| Range::new(span[0], span[span.len() - 1]);
        for op in [Add, Sub, Mul, Div, Rem, Mod, And, Or, Xor, Shl, Shr, Sar, Min, Max] {
            for (xs, ys) in spans.iter().flat_map(|xs| spans.iter().map(move |ys| (xs, ys))) {
                let result = Range::after(op, range(xs), range(ys));
                for (&x, &y) in xs.iter().flat_map(|x| ys.iter().map(move |y| (x, y))) {
                    let value = toyc_ir::eval::int(op, x, y);
                    assert!(
                        (result.min..=result.max).contains(&value),
                        "{op:?} {x} {y} {result:?}"
                    );
                }
            }
        }
    }
}
