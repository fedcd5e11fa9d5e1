//! Expressions: from syntax to [`Value`]s, and from those to typed scalar expressions.

pub(crate) mod arithmetic;
mod build;
mod call;
pub(crate) mod convert;
pub(crate) mod data;
mod dummy;
mod literal;
mod operators;
pub(crate) mod range;
pub(crate) mod reference;
pub(crate) mod scaling;
mod string;
pub(crate) mod value;
pub(crate) mod view;

use toyc_syntax::ast;

use crate::analyzer::{Analyzer, Res};
use crate::tree::*;
use reference::Use;
use value::{Operation, Value};

impl<'a> Analyzer<'a> {
    pub fn value(&mut self, expr: &'a ast::Expr) -> Res<Value> {
        let span = expr.span;
        match &expr.kind {
            ast::ExprKind::Number(number) => self.number(number, span).map(Value::Scalar),
            ast::ExprKind::Chars(bytes) => {
                Ok(Value::Scalar(Expr::string(StringKind::Character, bytes, span)))
            }
            ast::ExprKind::Bits(bits) => {
                let bytes: Vec<u8> = bits.iter().map(|&bit| bit.into()).collect();
                Ok(Value::Scalar(
                    Expr::string(StringKind::Bit, &bytes, span).single_bit_as_boolean(),
                ))
            }
            &ast::ExprKind::HexInteger { value, digits, signed } => {
                Ok(Value::Scalar(literal::hexadecimal(value, digits, signed, span)))
            }
            ast::ExprKind::Reference(reference) => self.reference(reference, Use::Value),
            ast::ExprKind::Star => {
                self.error(span, "* stands only for a subscript, in a cross-section of an array")
            }
            ast::ExprKind::Paren(inner) => {
                let inner = self.value(inner)?;
                self.operate(Operation::Parentheses, vec![inner], span)
            }
            ast::ExprKind::Unary(op, operand) => {
                let operand = self.value(operand)?;
                self.operate(Operation::Unary(*op), vec![operand], span)
            }
            ast::ExprKind::Binary(op, left, right) => {
                let operation = match op {
                    ast::BinaryOp::Pow if is_computed(right) => Operation::ComputedPower,
                    _ => Operation::Binary(*op),
                };
                let (left, right) = (self.value(left), self.value(right));
                self.operate(operation, vec![left?, right?], span)
            }
        }
    }

    /// Analyses them all, so that each error is reported.
    pub fn values(&mut self, exprs: &'a [ast::Expr]) -> Res<Vec<Value>> {
        exprs.iter().map(|expr| self.value(expr)).collect::<Vec<_>>().into_iter().collect()
    }

    /// An expression that must be scalar.
    pub fn expression(&mut self, expr: &'a ast::Expr) -> Res<Expr> {
        let value = self.value(expr)?;
        self.scalar(value)
    }

    /// Converted as by assignment.
    pub fn converted(&mut self, expr: &'a ast::Expr, ty: &Type) -> Res<Expr> {
        let value = self.value(expr)?;
        self.scalar_as(value, ty)
    }

    pub fn integer_expression(&mut self, expr: &'a ast::Expr) -> Res<Expr> {
        let value = self.expression(expr)?;
        self.convert_to_integer(value)
    }

    pub fn character_expression(&mut self, expr: &'a ast::Expr) -> Res<Expr> {
        let value = self.expression(expr)?;
        self.convert_to_string(value, StringKind::Character)
    }

    /// The test of an `IF`, `WHILE`, `UNTIL` or `WHEN`.
    pub fn test(&mut self, expr: &'a ast::Expr) -> Res<Expr> {
        let value = self.expression(expr)?;
        Ok(short_circuit(self.truth(value)?))
    }
}

fn is_computed(expr: &ast::Expr) -> bool {
    match &expr.kind {
        ast::ExprKind::Paren(inner) => is_computed(inner),
        kind => matches!(kind, ast::ExprKind::Unary(..) | ast::ExprKind::Binary(..)),
    }
}

fn short_circuit(test: Expr) -> Expr {
    let Expr { kind, ty, span } = test;
    let skip = |operand: Box<Expr>| Box::new(short_circuit(*operand));
    let kind = match kind {
        ExprKind::Binary(BinaryOp::And, a, b) => ExprKind::AndThen(skip(a), skip(b)),
        ExprKind::Binary(BinaryOp::Or, a, b) => ExprKind::OrElse(skip(a), skip(b)),
        ExprKind::Unary(UnaryOp::Not, operand) => ExprKind::Unary(UnaryOp::Not, skip(operand)),
        kind => kind,
    };
    Expr { kind, ty, span }
}
