//! The prefix and infix operators, on scalars.

use toyc_syntax::{Span, ast};

use crate::analyzer::{Analyzer, Res};
use crate::tree::*;

/// The third operand of `BOOL` for each operator.
const AND: i64 = 0b0001;
const OR: i64 = 0b0111;
const XOR: i64 = 0b0110;
const NOT_FIRST: i64 = 0b1100;

impl Analyzer<'_> {
    pub fn prefix(&mut self, op: ast::UnaryOp, operand: Expr, span: Span) -> Res<Expr> {
        Ok(match op {
            ast::UnaryOp::Plus => self.arithmetic(operand)?,
            ast::UnaryOp::Minus => {
                let operand = self.arithmetic(operand)?;
                match operand.ty {
                    Type::Fixed(fixed) => operand
                        .unary(UnaryOp::Negate)
                        .retype(Type::Fixed(Fixed { unsigned: false, ..fixed })),
                    _ => operand.unary(UnaryOp::Negate),
                }
            }
            ast::UnaryOp::Not if operand.ty == Type::Boolean => operand.not(),
            ast::UnaryOp::Not => {
                self.bitwise(operand, Expr::string(StringKind::Bit, &[], span), NOT_FIRST)?
            }
        }
        .at(span))
    }

    pub fn infix(&mut self, op: ast::BinaryOp, a: Expr, b: Expr, span: Span) -> Res<Expr> {
        use ast::BinaryOp as Op;
        if !matches!(op, Op::Concat | Op::And | Op::Or | Op::Xor) {
            let is_sum = matches!(op, Op::Add | Op::Sub);
            self.warn_of_quotient(&a, &b, is_sum);
            self.warn_of_quotient(&b, &a, is_sum);
        }
        let value = match op {
            Op::Add => self.calculate(BinaryOp::Add, a, b, span),
            Op::Sub => self.calculate(BinaryOp::Subtract, a, b, span),
            Op::Mul => self.calculate(BinaryOp::Multiply, a, b, span),
            Op::Div => {
                let of_integers = [&a, &b]
                    .iter()
                    .all(|operand| matches!(operand.ty, Type::Fixed(Fixed { scale: 0, .. })));
                self.quotients.insert(span, of_integers);
                let quotient = self.calculate(BinaryOp::Divide, a, b, span)?;
                if matches!(quotient.ty, Type::Fixed(Fixed { scale: ..0, .. })) {
                    let message = format!(
                        "this fixed-point division loses whole digits: its result is {}",
                        quotient.ty
                    );
                    self.warn(
                        span,
                        message,
                        "make an operand FLOAT, or choose the result's precision with DIVIDE(x, \
                         y, p, q)",
                    );
                }
                Ok(quotient)
            }
            Op::Pow => self.power(a, b, true, span),
            Op::Concat => {
                let (a, b) = self.common_strings(a, b)?;
                Ok(a.concatenate(b).single_bit_as_boolean())
            }
            Op::Eq => self.comparison(Comparison::Equal, a, b, span),
            Op::Ne => self.comparison(Comparison::NotEqual, a, b, span),
            Op::Lt => self.comparison(Comparison::Less, a, b, span),
            Op::Le => self.comparison(Comparison::LessOrEqual, a, b, span),
            Op::Gt => self.comparison(Comparison::Greater, a, b, span),
            Op::Ge => self.comparison(Comparison::GreaterOrEqual, a, b, span),
            Op::And => self.bitwise(a, b, AND),
            Op::Or => self.bitwise(a, b, OR),
            Op::Xor => self.bitwise(a, b, XOR),
        };
        Ok(value?.at(span))
    }

    pub fn comparison(
        &mut self,
        comparison: Comparison,
        a: Expr,
        b: Expr,
        span: Span,
    ) -> Res<Expr> {
        match (&a.ty, &b.ty) {
            (Type::Boolean, Type::Boolean) => {
                Ok(a.retype(Type::INTEGER).compare(comparison, b.retype(Type::INTEGER)))
            }
            (left, right) if left.string_kind().is_some() && right.string_kind().is_some() => {
                let (a, b) = self.common_strings(a, b)?;
                Ok(self.before(a, &b)?.compare(comparison, b))
            }
            (left, right) if left.is_computational() && right.is_computational() => {
                self.compare_numbers(comparison, a, b)
            }
            (left, right) if left != right => {
                self.error(span, format!("{left} cannot be compared with {right}"))
            }
            _ if matches!(comparison, Comparison::Equal | Comparison::NotEqual) => {
                Ok(a.compare(comparison, b))
            }
            (ty, _) => self.error(span, format!("{ty} values can be compared only with = and ^=")),
        }
    }

    /// `BOOL(a, b, table)`.
    pub fn bitwise(&mut self, a: Expr, b: Expr, table: i64) -> Res<Expr> {
        let op = [(AND, BinaryOp::And), (OR, BinaryOp::Or), (XOR, BinaryOp::Xor)]
            .into_iter()
            .find(|&(own, _)| own == table);
        if let (Type::Boolean, Type::Boolean, Some((_, op))) = (&a.ty, &b.ty, op) {
            return Ok(a.binary(op, b));
        }
        let (a, b) = (
            self.convert_to_string(a, StringKind::Bit)?,
            self.convert_to_string(b, StringKind::Bit)?,
        );
        let (left, right, span) = (a.string_type(), b.string_type(), a.span);
        if let Some((a, b)) = a.constant_bytes().zip(b.constant_bytes()) {
            let bit = |bits: &[u8], index: usize| bits.get(index).copied().unwrap_or(0);
            let bits: Vec<u8> = (0..a.len().max(b.len()))
                .map(|i| (table >> (3 - 2 * bit(a, i) - bit(b, i)) & 1) as u8)
                .collect();
            return Ok(Expr::string(StringKind::Bit, &bits, span).single_bit_as_boolean());
        }
        let length = left.length.zip(right.length).map(|(a, b)| a.max(b));
        let ty = Type::String(StringType {
            kind: StringKind::Bit,
            length,
            varying: length.is_some() && (left.varying || right.varying),
        });
        let operands = vec![self.before(a, &b)?, b, self.integer(table)];
        Ok(Expr::builtin(Builtin::Bool, operands, ty, span).single_bit_as_boolean())
    }

    /// A string operand is read where it lies, so it is copied if a later operand calls something
    /// that could change it.
    pub fn before(&mut self, string: Expr, later: &Expr) -> Res<Expr> {
        if Node::Expr(later).any(|node| matches!(node, Node::Call(_)))
            && self.lies_in_variable(&string)
        {
            return self.sequence(|this| Ok(this.stable(string)));
        }
        Ok(string)
    }

    fn lies_in_variable(&self, value: &Expr) -> bool {
        matches!(value.ty, Type::String(_) | Type::Picture(_))
            && match &value.kind {
                ExprKind::Load(place) => !self.is_temporary(place.variable),
                ExprKind::Retype(string)
                | ExprKind::Sequence(_, string)
                | ExprKind::Substring { string, .. } => self.lies_in_variable(string),
                ExprKind::Concatenate(strings) | ExprKind::Builtin(_, strings) => {
                    strings.iter().any(|string| self.lies_in_variable(string))
                }
                _ => false,
            }
    }
}
