//! Concatenation. Its pieces stay where they lie, unless a call in a later piece could change them.

use toyc_ir::Region;
use toyc_sema::tree::{Builtin, Callee, Expr, ExprKind, Node, VarId};

use super::{Bytes, Text};
use crate::emit::Value;
use crate::procedure::Lowerer;

/// A piece with more calls after it is copied without asking what they change.
const MAX_CALLS_ASKED: usize = 16;

/// The calls in a list of expressions, each with the position of its expression.
fn calls_in(parts: &[Expr]) -> Vec<(usize, &Callee)> {
    let mut calls = Vec::new();
    for (position, part) in parts.iter().enumerate().skip(1) {
        Node::Expr(part).walk(&mut |node| {
            if let Node::Call(call) = node {
                calls.push((position, &call.callee));
            }
        });
    }
    calls
}

/// The variable in which a string lies.
fn variable_under(expr: &Expr) -> Option<VarId> {
    match &expr.kind {
        ExprKind::Load(place) => Some(place.variable),
        ExprKind::Retype(inner)
        | ExprKind::Sequence(_, inner)
        | ExprKind::Substring { string: inner, .. } => variable_under(inner),
        ExprKind::Builtin(Builtin::Trim, arguments) => variable_under(&arguments[0]),
        _ => None,
    }
}

pub fn has_call(node: Node) -> bool {
    node.any(|inner| matches!(inner, Node::Call(_)))
}

impl Lowerer<'_, '_, '_> {
    /// The value of a string, copied if a call in one of the `later` operands could change it.
    pub fn text_before(&mut self, expr: &Expr, later: &[Option<&Expr>]) -> Text {
        let text = self.text(expr);
        let calls_follow = later.iter().flatten().any(|operand| has_call(Node::Expr(operand)));
        if calls_follow && text.region() != Region::CONSTANT {
            return Text::Memory(self.copy_of(&[text]));
        }
        text
    }

    /// The value of a string, as pieces to be put side by side. None is known to be empty.
    pub fn pieces(&mut self, expr: &Expr) -> Vec<Text> {
        let mut pieces = Vec::new();
        self.collect_pieces(expr, &mut pieces);
        pieces
    }

    fn collect_pieces(&mut self, expr: &Expr, pieces: &mut Vec<Text>) {
        match &expr.kind {
            ExprKind::Concatenate(parts) => {
                let calls = calls_in(parts);
                for (position, part) in parts.iter().enumerate() {
                    let first = pieces.len();
                    self.collect_pieces(part, pieces);
                    let later = &calls[calls.partition_point(|&(at, _)| at <= position)..];
                    if pieces[first..].iter().any(|piece| self.may_be_changed(piece, part, later)) {
                        let endangered = pieces.split_off(first);
                        pieces.push(Text::Memory(self.copy_of(&endangered)));
                    }
                }
            }
            ExprKind::Retype(inner) => self.collect_pieces(inner, pieces),
            ExprKind::Sequence(statements, value) => {
                self.statements(statements);
                self.collect_pieces(value, pieces);
            }
            _ => {
                let text = self.settled_text(expr);
                pieces.extend((text.length().range.max > 0).then_some(text));
            }
        }
    }

    /// Whether one of the calls may change a piece of `part`.
    fn may_be_changed(&self, piece: &Text, part: &Expr, calls: &[(usize, &Callee)]) -> bool {
        let region = piece.region();
        if calls.is_empty() || region == Region::CONSTANT || self.scopes.holds_temporary(region) {
            return false;
        }
        let Some(variable) = variable_under(part) else { return true };
        let changes = |(_, callee): &(usize, &Callee)| {
            self.unit.plan.may_change(self.unit.tree(), callee, variable)
        };
        calls.len() > MAX_CALLS_ASKED || calls.iter().any(changes)
    }

    pub fn total_length(&mut self, pieces: &[Text]) -> Value {
        let lengths = || pieces.iter().map(Text::length);
        let variable = lengths().filter(|length| !length.is_constant());
        let sum = variable.fold(Value::from(0), |sum, length| self.add(sum, length));
        self.add(sum, lengths().filter_map(Value::constant).sum::<i64>())
    }

    pub(super) fn join(&mut self, mut pieces: Vec<Text>) -> Text {
        if pieces.len() <= 1 {
            return pieces.pop().unwrap_or_else(|| Text::Literal([].into()));
        }
        Text::Memory(self.copy_of(&pieces))
    }

    /// The pieces, side by side in a temporary.
    pub fn copy_of(&mut self, pieces: &[Text]) -> Bytes {
        let length = self.total_length(pieces);
        let address = self.temporary(length);
        self.lay_out(&address, pieces);
        Bytes::new(address, length)
    }
}
