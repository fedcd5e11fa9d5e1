//! Writes expressions.
//!
//! Where PL/I's rules would make a value depend on how it is spelt (two decimal constants, the
//! width of a shift), the spelling here pins the meaning that the evaluator gives it.

use super::{Renderer, list, literal, optional_list};
use crate::generator::tree::*;

fn comparison(comparison: Comparison) -> &'static str {
    match comparison {
        Comparison::Equal => "=",
        Comparison::NotEqual => "^=",
        Comparison::Less => "<",
        Comparison::LessOrEqual => "<=",
        Comparison::Greater => ">",
        Comparison::GreaterOrEqual => ">=",
    }
}

impl Renderer<'_> {
    pub(super) fn variable(&mut self, id: VarId) -> String {
        self.uses.variables.insert(id);
        match self.program[id].storage {
            Storage::Member(record) => return format!("{record}.{id}"),
            Storage::Based(other) | Storage::Adjustable(other, _) => {
                _ = self.uses.variables.insert(other)
            }
            _ => {}
        }
        if matches!(self.program[id].disguise, Some(Disguise::Defined | Disguise::Union)) {
            if self.twins_turn.remove(&id) {
                return format!("{id}_twin");
            }
            self.twins_turn.insert(id);
        }
        id.to_string()
    }

    pub(super) fn place(&mut self, place: &Place) -> String {
        self.variable(place.variable)
            + &optional_list(place.subscripts.iter().map(|s| self.expr(s)))
    }

    pub(super) fn call(&mut self, call: &Call) -> String {
        self.uses.procedures.insert(call.callee);
        let arguments = list(call.arguments.iter().map(|argument| match argument {
            Argument::Reference(place) => self.place(place),
            Argument::Dummy(value @ Expr::Load(_)) => format!("({})", self.expr(value)),
            Argument::Dummy(value) => self.expr(value),
        }));
        if call.indirect {
            self.uses.entry_variables.insert(call.callee);
            return format!("e{}({arguments})", call.callee.0);
        }
        format!("{}({arguments})", call.callee)
    }

    pub(super) fn expr(&mut self, expr: &Expr) -> String {
        match expr {
            Expr::Constant(value) => match literal(value) {
                negative if negative.starts_with('-') => format!("({negative})"),
                text => text,
            },
            Expr::Load(place) => self.place(place),
            Expr::Address(place) => format!("addr({})", self.place(place)),
            Expr::Bound { array, dimension, upper } => {
                let word = if *upper { "hbound" } else { "lbound" };
                format!("{word}({}, {})", self.variable(*array), dimension + 1)
            }
            Expr::Call(call) => self.call(call),
            Expr::Apply(op, operands) => self.apply(*op, operands),
        }
    }

    fn apply(&mut self, op: Op, operands: &[Expr]) -> String {
        let class = self.program.class_of(&operands[0]);
        let mut texts: Vec<String> = operands.iter().map(|operand| self.expr(operand)).collect();
        // Constants alone would be decimal.
        if operands.iter().all(|operand| matches!(operand, Expr::Constant(_))) {
            match class {
                Class::Integer => texts[0] = format!("binary({}, 63)", texts[0]),
                Class::Single => texts[0] = format!("binary({}, 21)", texts[0]),
                Class::Double => texts[0] = format!("binary({}, 53)", texts[0]),
                _ => {}
            }
        }
        let (all, a, b) = (texts.join(", "), &texts[0], &texts[texts.len() - 1]);
        let infix = |operator: &str| format!("({a} {operator} {b})");
        match (op, class) {
            (Op::Add, _) => infix("+"),
            (Op::Subtract, _) => infix("-"),
            (Op::Multiply, _) => infix("*"),
            (Op::Divide(precision), Class::Integer) => format!("divide({all}, {precision})"),
            (Op::Divide(scale), Class::Decimal) => format!("divide({all}, 18, {scale})"),
            (Op::Divide(_), _) => infix("/"),
            (Op::Negate, _) => format!("(-{a})"),
            (Op::And, Class::Bit) => infix("&"),
            (Op::Or, Class::Bit) => infix("|"),
            (Op::Not, Class::Bit) => format!("(^{a})"),
            (Op::And, _) => format!("iand({all})"),
            (Op::Or, _) => format!("ior({all})"),
            (Op::Xor, _) => format!("ieor({all})"),
            (Op::Not, _) => format!("inot(binary({a}, 63))"),
            (Op::ShiftLeft(p), _) => format!("binary(isll(binary({a}, {p}), {b}), {p})"),
            (Op::ShiftRight(p), _) => format!("isrl(binary({a}, {p}), {b})"),
            (Op::Narrow(precision), _) => format!("binary({a}, {precision})"),
            (Op::Convert(to), _) => {
                let a =
                    if class == Class::Integer { format!("binary({a}, 31)") } else { a.clone() };
                match to {
                    Class::Single => format!("float({a}, 21)"),
                    Class::Double => format!("float({a}, 53)"),
                    _ => format!("decimal({a}, 10)"),
                }
            }
            (Op::Bits, Class::Single) => {
                self.uses.single_bits = true;
                format!("single_bits(({a}))")
            }
            (Op::Bits, _) => {
                self.uses.double_bits = true;
                format!("double_bits(({a}))")
            }
            (Op::Round(places), _) => format!("round({a}, {places})"),
            (Op::Compare(how), _) => infix(comparison(how)),
            (Op::Concatenate, _) => infix("||"),
            (Op::Substring, _) => format!("substr({all})"),
            (Op::Rank, _) => format!("rank(substr({all}, 1))"),
            (Op::Letter, _) => format!("byte(97 + iand({a}, 15))"),
            // The rest are named as their built-in functions are.
            _ => format!("{}({all})", format!("{op:?}").to_lowercase()),
        }
    }
}
