//! Makes expressions, and repeats earlier ones so that there is something to common and move.

use super::places::{plus, remember};
use super::{Builder, when};
use crate::generator::tree::*;

const COMPARISONS: [Comparison; 6] = {
    use Comparison::*;
    [Equal, NotEqual, Less, LessOrEqual, Greater, GreaterOrEqual]
};

impl Builder {
    pub(super) fn integer_constant(&mut self) -> i64 {
        match self.rng.u32(..20) {
            0..10 => self.rng.i64(-3..12),
            10..13 => self.rng.i64(-300..300),
            13..15 => 1 << self.rng.u32(1..20),
            15..18 => {
                let edge = 1_i64 << self.pick(&[7, 8, 11, 12, 15, 16, 31, 31, 32, 63]);
                edge.wrapping_mul(self.pick(&[1, -1])).wrapping_add(self.rng.i64(-2..2))
            }
            18 => self.rng.i32(..).into(),
            _ => self.rng.i64(..) >> self.rng.u32(..30),
        }
    }

    pub(super) fn constant(&mut self, class: Class) -> Value {
        // Eighths are exact in every float format, and in the few digits that they are written with.
        let eighths =
            f32::from(self.pick(&[0, 0, 0, 8, 16, 4, -8, 80, 24, 1, 13, -21, 803, 56_i16])) / 8.0;
        match class {
            Class::Single => Value::Single(eighths),
            Class::Double => Value::Double(eighths.into()),
            Class::Decimal => {
                let limit = 10_i128.pow(self.pick(&[1, 2, 3, 3, 5, 7]));
                Value::Decimal(self.rng.i128(-limit / 3..limit), self.rng.u32(..3))
            }
            Class::Text => {
                let length = self.pick(&[0, 1, 1, 2, 3, 5, 8, 9, 17]);
                Value::Text((0..length).map(|_| self.pick(b"aabbc Z0")).collect())
            }
            Class::Bit => Value::Bit(self.rng.bool()),
            _ => Value::Integer(self.integer_constant()),
        }
    }

    /// An expression with no calls, of at most about `depth` levels.
    pub(super) fn expr(&mut self, class: Class, depth: u32) -> Expr {
        let earlier = self.scope.exprs.iter().filter(|expr| self.program.class_of(expr) == class);
        let earlier: Vec<Expr> = earlier.cloned().collect();
        if !earlier.is_empty() && self.chance(22) {
            return self.pick(&earlier);
        }
        if class != Class::Bit && (depth == 0 || self.chance(12)) {
            return self.leaf(class);
        }
        let below = depth.saturating_sub(1);
        let expr = match class {
            Class::Integer => self.integer_operation(below),
            Class::Single | Class::Double => self.float_operation(class, below),
            Class::Decimal => self.decimal_operation(below),
            Class::Text => self.text_operation(below),
            _ => self.condition(below),
        };
        // Repeats of repeats would double in size each time.
        if size(&expr) < 14 {
            remember(&mut self.scope.exprs, expr.clone());
        }
        expr
    }

    /// An expression in which a function may be called, and may change the other operand.
    pub(super) fn expr_with_calls(&mut self, class: Class, depth: u32) -> Expr {
        let gives_class =
            |id: &ProcId| self.program[*id].result.is_some_and(|ty| ty.class() == class);
        let functions: Vec<ProcId> =
            self.scope.procedures.iter().copied().filter(gives_class).collect();
        let callee = (!functions.is_empty() && self.chance(18)).then(|| self.pick(&functions));
        let Some(call) = callee.and_then(|callee| self.call(callee, None)) else {
            return self.expr(class, depth);
        };
        let other = self.expr(class, 1);
        match self.rng.u32(..4) {
            0 => Expr::Call(call),
            1 => Op::Subtract.of(Expr::Call(call), other),
            2 => Op::Add.of(other, Expr::Call(call)),
            _ => Op::Add.of(Op::Subtract.of(other.clone(), Expr::Call(call)), other),
        }
    }

    fn leaf(&mut self, class: Class) -> Expr {
        if class == Class::Integer {
            if let Some(forbidden) =
                self.forbidden.filter(|_| self.scope.is_dead && self.chance(25))
            {
                return forbidden.into();
            }
            if self.chance(28) {
                return self.simple_integer();
            }
        }
        if matches!(class, Class::Single | Class::Double) && self.chance(8) {
            // Minus zero, which many an algebraic rule gets wrong.
            return Op::Negate.on(Op::Convert(class).on(self.known_value(0)));
        }
        match self.chance(85).then(|| self.place_where(|ty| ty.class() == class)).flatten() {
            Some(place) => Expr::Load(place),
            None => Expr::Constant(self.constant(class)),
        }
    }

    /// A counter, a knob or a scalar.
    pub(super) fn simple_integer(&mut self) -> Expr {
        let (counters, idle) = (self.counters(), self.scope.idle_counters.clone());
        let scalar = self.variable_where(|v| v.bounds.is_empty() && v.ty.class() == Class::Integer);
        match (self.rng.u32(..10), scalar) {
            (0..6, _) if !counters.is_empty() => self.pick(&counters).0.into(),
            (6, _) if !idle.is_empty() => self.pick(&idle).into(),
            (..8, Some(scalar)) => scalar.into(),
            _ => self.knobs[self.rng.usize(..self.knobs.len())].0.into(),
        }
    }

    fn integer_operation(&mut self, depth: u32) -> Expr {
        use Op::*;
        let (wide, any) = (self.pick(&[31, 63]), self.pick(&[7, 15, 31, 31, 63]));
        let (quotient, features) = (self.pick(&[31, 63, 63, 63, 63]), self.features);
        let op = self.weighted(&[
            (22, Add),
            (12, Subtract),
            (14, Multiply),
            (6 + self.scope.risk / 2, Divide(quotient)),
            (7, Mod),
            (3, Rem),
            (2, Min),
            (2, Max),
            (2, Negate),
            (2, Abs),
            (1, Sign),
            (4, And),
            (2, Or),
            (3, Xor),
            (1, Not),
            (2, ShiftLeft(wide)),
            (2, ShiftRight(wide)),
            (4, Narrow(any)),
            (2, Compare(Comparison::Equal)),
            (when(features.strings, 3), Length),
            (when(features.strings, 3), Index),
            (when(features.strings, 2), Verify),
            (when(features.strings, 5), Rank),
        ]);
        match op {
            Compare(_) => return Narrow(31).on(self.comparison(depth)),
            Length => return op.on(self.expr(Class::Text, depth)),
            Index | Verify => {
                return op.of(self.expr(Class::Text, depth), self.expr(Class::Text, 0));
            }
            Rank => {
                let [text, start, _] = self.substring(1);
                return op.of(text, start);
            }
            _ => {}
        }
        let a = self.expr(Class::Integer, depth);
        match op {
            Negate | Abs | Sign | Not | Narrow(_) => op.on(a),
            Divide(_) | Mod | Rem => op.of(a, self.divisor(depth)),
            ShiftLeft(precision) | ShiftRight(precision) => {
                op.of(a, self.safely_within((1, precision.into())))
            }
            _ if self.chance(35) => op.of(a, self.integer_constant()),
            _ => op.of(a, self.expr(Class::Integer, depth)),
        }
    }

    fn safely_within(&mut self, bounds: Bounds) -> Expr {
        let risk = std::mem::take(&mut self.scope.risk);
        let expr = self.within(bounds);
        self.scope.risk = risk;
        expr
    }

    fn divisor(&mut self, depth: u32) -> Expr {
        if self.is_risky() {
            return match self.counters().pop().filter(|_| !self.scope.is_dead && self.chance(70)) {
                Some((counter, (first, last))) => {
                    Op::Subtract.of(counter, self.rng.i64(first..=last))
                }
                None => self.known_value(0),
            };
        }
        let sign = self.pick(&[1, 1, 1, -1]);
        match self.rng.u32(..10) {
            0..3 => (sign << self.pick(&[0, 1, 1, 2, 3, 4, 8, 11, 12, 16, 31, 32])).into(),
            3..6 => (sign
                * self.pick(&[
                    3,
                    5,
                    6,
                    7,
                    10,
                    12,
                    100,
                    641,
                    1000,
                    65521,
                    1_000_003,
                    2_147_483_647,
                ]))
            .into(),
            6 => {
                let value = sign * self.rng.i64(1..12);
                self.known_value(value)
            }
            7 => self.simple_integer(),
            _ => Op::Or.of(self.expr(Class::Integer, depth), 1),
        }
    }

    fn float_operation(&mut self, class: Class, depth: u32) -> Expr {
        use Op::*;
        let op = self.pick(&[
            Add,
            Add,
            Add,
            Subtract,
            Subtract,
            Multiply,
            Multiply,
            Divide(0),
            Divide(0),
            Negate,
            Abs,
            Sqrt,
            Min,
            Max,
            Convert(class),
            Convert(class),
            Convert(class),
        ]);
        if op == Convert(class) {
            let other = if class == Class::Single { Class::Double } else { Class::Single };
            let from = self.pick(&[Class::Integer, Class::Integer, other]);
            return op.on(self.expr(from, depth));
        }
        let a = self.expr(class, depth);
        match op {
            Negate | Abs => op.on(a),
            Sqrt => op.on(Abs.on(a)),
            _ if self.chance(25) => op.of(a, Expr::Constant(self.constant(class))),
            _ => op.of(a, self.expr(class, depth)),
        }
    }

    fn decimal_operation(&mut self, depth: u32) -> Expr {
        use Op::*;
        let places = self.rng.u32(..4);
        let op = self.pick(&[
            Add,
            Add,
            Add,
            Subtract,
            Subtract,
            Multiply,
            Multiply,
            Divide(places),
            Mod,
            Min,
            Max,
            Negate,
            Abs,
            Round(places / 2),
            Convert(Class::Decimal),
        ]);
        if op == Convert(Class::Decimal) {
            return op.on(Rem.of(self.expr(Class::Integer, depth), 1000));
        }
        let a = self.expr(Class::Decimal, depth);
        match op {
            Negate | Abs | Round(_) => op.on(a),
            Multiply if self.is_risky() => {
                op.of(a, Expr::Constant(Value::Decimal(10_i128.pow(self.rng.u32(11..17)) + 1, 0)))
            }
            // Scales add up in a product, so a factor stays simple.
            Multiply => op.of(self.leaf(Class::Decimal), self.leaf(Class::Decimal)),
            _ => op.of(a, self.expr(Class::Decimal, depth)),
        }
    }

    /// A string, with a position and a length that are likely to lie within it.
    pub(super) fn substring(&mut self, length: i64) -> [Expr; 3] {
        let text = self.leaf(Class::Text);
        let size = match &text {
            Expr::Load(place) => match self.program[place.variable].ty {
                Type::Text { length, varying: false } => Some(length),
                _ => None,
            },
            Expr::Constant(Value::Text(text)) => Some(text.len()),
            _ => None,
        };
        let (start, length) = match size.map(|size| size as i64) {
            Some(size) => (
                self.within((1, (size - length + 1).max(1))),
                self.perhaps_constant(length.min(size)),
            ),
            None if self.chance(50) => {
                (self.within((1, 2)), Op::Min.of(Op::Length.on(text.clone()), length))
            }
            None => (
                Op::Max.of(plus(Op::Length.on(text.clone()), 1 - length), 1),
                self.within((0, length)),
            ),
        };
        [text, start, length]
    }

    fn text_operation(&mut self, depth: u32) -> Expr {
        use Op::*;
        match self.pick(&[
            Concatenate,
            Concatenate,
            Concatenate,
            Substring,
            Substring,
            Substring,
            Reverse,
            Trim,
            Uppercase,
            Letter,
        ]) {
            Concatenate => {
                Concatenate.of(self.expr(Class::Text, depth), self.expr(Class::Text, depth))
            }
            Substring => {
                let length = self.rng.i64(0..10);
                Expr::Apply(Substring, self.substring(length).into())
            }
            Letter => Letter.on(self.simple_integer()),
            op => op.on(self.expr(Class::Text, depth)),
        }
    }

    fn condition(&mut self, depth: u32) -> Expr {
        let bit =
            self.variable_where(|variable| variable.ty == Type::Bit && variable.bounds.is_empty());
        match (self.rng.u32(..20), bit) {
            (0..3, _) if depth > 0 => {
                Op::And.of(self.expr(Class::Bit, depth), self.expr(Class::Bit, depth))
            }
            (3..5, _) if depth > 0 => {
                Op::Or.of(self.expr(Class::Bit, depth), self.expr(Class::Bit, depth))
            }
            (5, _) => Op::Not.on(self.comparison(depth)),
            (6..9, Some(bit)) => bit.into(),
            _ => self.comparison(depth),
        }
    }

    pub(super) fn compare(&mut self) -> Op {
        Op::Compare(self.pick(&COMPARISONS))
    }

    fn comparison(&mut self, depth: u32) -> Expr {
        let (compare, counters) = (self.compare(), self.counters());
        let class = self
            .variable_where(|v| v.ty != Type::Bit)
            .map_or(Class::Integer, |id| self.program[id].ty.class());
        match self.rng.u32(..10) {
            0..2 if !counters.is_empty() => {
                let (counter, (first, last)) = self.pick(&counters);
                let value = self.rng.i64(first..=last);
                compare.of(counter, self.perhaps_constant(value))
            }
            2 => {
                let (knob, value) = self.knobs[self.rng.usize(..self.knobs.len())];
                compare.of(knob, value + self.rng.i64(-1..2))
            }
            3 => compare.of(
                Op::Mod.of(self.expr(Class::Integer, depth), self.rng.i64(2..5)),
                self.rng.i64(0..2),
            ),
            4..6 => compare.of(self.expr(class, depth), Expr::Constant(self.constant(class))),
            _ => compare.of(self.expr(class, depth), self.expr(class, depth)),
        }
    }
}

fn size(expr: &Expr) -> usize {
    match expr {
        Expr::Apply(_, operands) | Expr::Load(Place { subscripts: operands, .. }) => {
            1 + operands.iter().map(size).sum::<usize>()
        }
        _ => 1,
    }
}
