//! Bounds on the integer that an expression holds, so that a value which must fit is not made to
//! wrap.

use crate::tree::*;

/// Looking no deeper keeps analysis linear.
const DEPTH: u32 = 6;

#[derive(Clone, Copy)]
pub(crate) struct Range {
    pub low: i128,
    pub high: i128,
}

impl Range {
    pub const ANY: Self = Self { low: i64::MIN as i128, high: i64::MAX as i128 };

    pub fn contains(self, other: Self) -> bool {
        self.low <= other.low && other.high <= self.high
    }

    pub fn magnitude(self) -> i128 {
        self.low.abs().max(self.high.abs())
    }

    fn up_to(high: i128) -> Self {
        Self { low: 0, high }
    }

    fn within(magnitude: i128) -> Self {
        Self { low: -magnitude, high: magnitude }
    }
}

impl Fixed {
    /// All that its storage can hold.
    pub(crate) fn stored_range(self) -> Range {
        let bits = self.size() * 8;
        match self.unsigned {
            _ if bits == 64 => Range::ANY,
            true => Range::up_to((1 << bits) - 1),
            false => Range { low: -(1 << (bits - 1)), high: (1 << (bits - 1)) - 1 },
        }
    }

    /// What does not raise `SIZE`.
    pub(crate) fn declared_range(self) -> Range {
        let high = i128::from(self.base.radix()).pow(self.precision as u32) - 1;
        Range {
            low: if self.unsigned { 0 } else { -high - i128::from(self.base == Base::Binary) },
            high,
        }
    }
}

impl Base {
    pub(crate) fn radix(self) -> i64 {
        if self == Base::Binary { 2 } else { 10 }
    }
}

impl Expr {
    pub(crate) fn range(&self) -> Range {
        range(self, DEPTH)
    }
}

fn range(expr: &Expr, depth: u32) -> Range {
    let of = |operand: &Expr| if depth == 0 { Range::ANY } else { range(operand, depth - 1) };
    let found = match (&expr.kind, &expr.ty) {
        (&ExprKind::Integer(value), _) => Range { low: value.into(), high: value.into() },
        (ExprKind::Load(place), _) if let Some((low, high)) = place.limits => {
            Range { low: low.into(), high: high.into() }
        }
        (_, Type::Boolean) => Range::up_to(1),
        (ExprKind::Load(_) | ExprKind::Narrow(_) | ExprKind::Call(_), Type::Fixed(fixed)) => {
            fixed.stored_range()
        }
        (ExprKind::Retype(operand) | ExprKind::Sequence(_, operand), _) => of(operand),
        (ExprKind::Unary(UnaryOp::Abs, operand), _) => Range::up_to(of(operand).magnitude()),
        (ExprKind::Unary(UnaryOp::Negate, operand), _) => {
            let Range { low, high } = of(operand);
            Range { low: -high, high: -low }
        }
        (ExprKind::Binary(op, a, b), _) => binary(*op, of(a), of(b)),
        (ExprKind::Builtin(Builtin::Rank, _), _) => Range::up_to(255),
        (
            ExprKind::Builtin(
                Builtin::Length
                | Builtin::Index
                | Builtin::Search
                | Builtin::Verify
                | Builtin::Tally,
                _,
            ),
            _,
        ) => Range::up_to(i32::MAX.into()),
        _ => Range::ANY,
    };
    if Range::ANY.contains(found) { found } else { Range::ANY }
}

fn binary(op: BinaryOp, a: Range, b: Range) -> Range {
    let below_divisor = (b.magnitude() - 1).max(0);
    match op {
        BinaryOp::Add => Range { low: a.low + b.low, high: a.high + b.high },
        BinaryOp::Subtract => Range { low: a.low - b.high, high: a.high - b.low },
        BinaryOp::Multiply => {
            let products = [a.low * b.high, a.high * b.low, a.high * b.high];
            let corner = Range { low: a.low * b.low, high: a.low * b.low };
            products.iter().fold(corner, |range, &product| Range {
                low: range.low.min(product),
                high: range.high.max(product),
            })
        }
        BinaryOp::Divide if b.low > 0 => {
            Range { low: (a.low / b.low).min(0), high: (a.high / b.low).max(0) }
        }
        BinaryOp::Divide => Range::within(a.magnitude()),
        BinaryOp::Mod => Range::up_to(below_divisor),
        BinaryOp::Rem => Range::within(below_divisor),
        BinaryOp::Min => Range { low: a.low.min(b.low), high: a.high.min(b.high) },
        BinaryOp::Max => Range { low: a.low.max(b.low), high: a.high.max(b.high) },
        BinaryOp::And if b.low >= 0 => Range::up_to(b.high),
        BinaryOp::And if a.low >= 0 => Range::up_to(a.high),
        BinaryOp::And | BinaryOp::Or | BinaryOp::Xor => {
            let widest = a.high.max(b.high).max(-a.low - 1).max(-b.low - 1).max(0);
            let limit = (widest as u128 + 1).next_power_of_two() as i128;
            Range { low: if a.low >= 0 && b.low >= 0 { 0 } else { -limit }, high: limit - 1 }
        }
        BinaryOp::ShiftRightLogical if a.low >= 0 && Range::up_to(63).contains(b) => {
            Range::up_to(a.high >> b.low)
        }
        BinaryOp::ShiftRightLogical if a.low >= 0 => Range::up_to(a.high),
        _ => Range::ANY,
    }
}
