//! Constants, references, and the precedence of operators.

use super::{Actions, Result, integer};
use crate::ast::*;
use crate::token::LiteralId;
use crate::{Diagnostic, Span, literal};

/// That of `**` and the prefix operators, which alone group from the right.
const HIGHEST: u8 = 7;

fn precedence(op: BinaryOp) -> u8 {
    match op {
        BinaryOp::Pow => HIGHEST,
        BinaryOp::Mul | BinaryOp::Div => 6,
        BinaryOp::Add | BinaryOp::Sub => 5,
        BinaryOp::Concat => 4,
        BinaryOp::Eq | BinaryOp::Ne | BinaryOp::Lt | BinaryOp::Le | BinaryOp::Gt | BinaryOp::Ge => {
            3
        }
        BinaryOp::And => 2,
        BinaryOp::Or | BinaryOp::Xor => 1,
    }
}

/// The operators that still wait for their right operand, the tightest last.
#[derive(Default)]
pub struct Chain(Vec<Waiting>);

enum Waiting {
    Prefix(UnaryOp, Span),
    Infix(Box<Expr>, BinaryOp),
}

impl Chain {
    pub fn prefix(mut self, op: UnaryOp, span: Span) -> Chain {
        self.0.push(Waiting::Prefix(op, span));
        self
    }

    pub fn infix(mut self, left: Expr, op: BinaryOp) -> Chain {
        let left = if precedence(op) == HIGHEST { left } else { self.apply(left, precedence(op)) };
        self.0.push(Waiting::Infix(Box::new(left), op));
        self
    }

    pub fn finish(mut self, last: Expr) -> Expr {
        self.apply(last, 0)
    }

    /// Gives `right` to the waiting operators whose precedence is `least` or more.
    fn apply(&mut self, mut right: Expr, least: u8) -> Expr {
        let binds = |waiting: &mut Waiting| match waiting {
            Waiting::Prefix(..) => true,
            Waiting::Infix(_, op) => precedence(*op) >= least,
        };
        while let Some(waiting) = self.0.pop_if(binds) {
            right = match waiting {
                Waiting::Prefix(op, span) => {
                    Expr { span: span.to(right.span), kind: ExprKind::Unary(op, Box::new(right)) }
                }
                Waiting::Infix(left, op) => Expr {
                    span: left.span.to(right.span),
                    kind: ExprKind::Binary(op, left, Box::new(right)),
                },
            };
        }
        right
    }
}

impl Actions<'_> {
    pub fn constant(&self, id: LiteralId, span: Span) -> Result<Expr> {
        // `%REPLACE` lets one short name stand for a long constant many times.
        let constant = &self.literals[id];
        self.budget.spend_on_constant(literal::size(constant), span)?;
        Ok(Expr { kind: constant.clone(), span })
    }

    /// `(count)'string'`
    pub fn repeated(&self, count: Expr, string: Expr, span: Span) -> Result<Expr> {
        let count = integer(&count, "a string's repetition factor")?;
        let kind = literal::repeat(&string.kind, count)
            .map_err(|message| Diagnostic::error(span, message))?;
        self.budget.spend_on_constant(literal::size(&kind), span)?;
        Ok(Expr { kind, span })
    }
}

impl From<Name> for Reference {
    fn from(name: Name) -> Reference {
        Reference {
            locator: None,
            parts: vec![ReferencePart { name, lists: Vec::new() }],
            span: name.span,
        }
    }
}

impl Reference {
    pub(crate) fn pointing_to(self, name: Name) -> Reference {
        Reference { span: self.span.to(name.span), locator: Some(Box::new(self)), ..name.into() }
    }

    pub(crate) fn with_member(mut self, name: Name) -> Reference {
        self.parts.push(ReferencePart { name, lists: Vec::new() });
        Reference { span: self.span.to(name.span), ..self }
    }

    pub(crate) fn with_list(mut self, list: Vec<Expr>, span: Span) -> Reference {
        self.parts.last_mut().expect("a reference has a name").lists.push(list);
        Reference { span: self.span.to(span), ..self }
    }
}
