//! A walk over every statement, expression and place of a procedure's body.

use toyc_sema::tree::{Argument, Call, Callee, Control, Expr, ExprKind, FieldFormat, Place};
use toyc_sema::tree::{PutItem, Sink, Source, Stmt, StmtKind};

/// What is done with a place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Use {
    Read,
    Write,
    /// Its address is needed.
    Address,
}

/// Each method sees a node before its parts, which are walked if it answers true.
pub trait Visitor {
    fn statement(&mut self, statement: &Stmt) -> bool;
    fn expression(&mut self, expression: &Expr) -> bool;
    fn place(&mut self, _place: &Place, _use: Use) {}
    fn call(&mut self, _call: &Call) {}
}

pub fn statements(visitor: &mut impl Visitor, list: &[Stmt]) {
    for stmt in list {
        if visitor.statement(stmt) {
            parts_of_statement(visitor, &stmt.kind);
        }
    }
}

fn parts_of_statement(v: &mut impl Visitor, kind: &StmtKind) {
    match kind {
        StmtKind::Assign { target, value } | StmtKind::Capture { length: target, value, .. } => {
            place(v, target, Use::Write);
            expression(v, value);
        }
        StmtKind::AssignSubstring { target, start, length, value } => {
            place(v, target, Use::Address);
            expressions(v, [start, value].into_iter().chain(length));
        }
        StmtKind::RawStore { place: target, offset, value, .. } => {
            place(v, target, Use::Address);
            expressions(v, [offset, value]);
        }
        StmtKind::Reserve { bytes: value, .. }
        | StmtKind::Evaluate(value)
        | StmtKind::GotoValue(value)
        | StmtKind::Free(value)
        | StmtKind::SetExitStatus(value)
        | StmtKind::Close(value)
        | StmtKind::Display(value)
        | StmtKind::Control(
            Control::Skip(value)
            | Control::Column(value)
            | Control::Space(value)
            | Control::Line(value),
        ) => expression(v, value),
        StmtKind::Write { file: a, line: b } | StmtKind::Invoke { code: a, link: b } => {
            expressions(v, [a, b]);
        }
        StmtKind::Return(value) => expressions(v, value),
        StmtKind::Call(inner) => call(v, inner),
        StmtKind::If { arms, otherwise } => {
            for (condition, body) in arms {
                expression(v, condition);
                statements(v, body);
            }
            statements(v, otherwise);
        }
        StmtKind::Switch { value, cases, otherwise } => {
            expression(v, value);
            cases.iter().for_each(|(_, body)| statements(v, body));
            statements(v, otherwise);
        }
        StmtKind::Loop { enter, body, again } => {
            expressions(v, enter.iter().chain(again));
            statements(v, body);
        }
        StmtKind::Block(block) => statements(v, &block.statements),
        StmtKind::On { condition, .. }
        | StmtKind::Revert(condition)
        | StmtKind::Signal(condition) => expressions(v, &condition.file),
        StmtKind::Put { sink: Sink::String(target), body } => {
            place(v, target, Use::Address);
            statements(v, body);
        }
        StmtKind::Put { sink: Sink::File(value), body }
        | StmtKind::Get { source: Source::File(value) | Source::String(value), body }
        | StmtKind::Read { file: value, then: body } => {
            expression(v, value);
            statements(v, body);
        }
        StmtKind::PutItem(item) => put_item(v, item),
        StmtKind::GetField { format, then } => {
            match format {
                FieldFormat::A(width) | FieldFormat::B(width) => expression(v, width),
                FieldFormat::Number { width, decimals, scale } => {
                    expressions(v, [width, decimals, scale]);
                }
                FieldFormat::List { .. } | FieldFormat::Line => {}
            }
            statements(v, then);
        }
        StmtKind::Open(open) => {
            expression(v, &open.file);
            expressions(v, [&open.title, &open.line_size, &open.page_size].into_iter().flatten());
        }
        StmtKind::Label(_)
        | StmtKind::Goto(_)
        | StmtKind::Stop
        | StmtKind::Fail(_)
        | StmtKind::Control(Control::Page)
        | StmtKind::Unreachable => {}
    }
}

fn put_item(v: &mut impl Visitor, item: &PutItem) {
    match item {
        PutItem::ListText(value) | PutItem::ListString(value) => expression(v, value),
        PutItem::A { value, width } | PutItem::B { value, width, .. } => {
            expressions(v, [value].into_iter().chain(width));
        }
        PutItem::F { value, width, decimals, scale: last }
        | PutItem::E { value, width, decimals, significant: last } => {
            expressions(v, [value, width, decimals, last]);
        }
        PutItem::Data { subscripts, value, .. } => expressions(v, subscripts.iter().chain([value])),
        PutItem::DataEnd => {}
    }
}

fn expressions<'e>(v: &mut impl Visitor, list: impl IntoIterator<Item = &'e Expr>) {
    list.into_iter().for_each(|expr| expression(v, expr));
}

fn expression(v: &mut impl Visitor, expr: &Expr) {
    if !v.expression(expr) {
        return;
    }
    match &expr.kind {
        ExprKind::Integer(_)
        | ExprKind::Float { .. }
        | ExprKind::String(_)
        | ExprKind::Entry(_)
        | ExprKind::Label(_)
        | ExprKind::File(_)
        | ExprKind::Field
        | ExprKind::Code(_) => {}
        ExprKind::Load(source) => place(v, source, Use::Read),
        ExprKind::Address(source) => place(v, source, Use::Address),
        ExprKind::RawLoad { place: source, offset, .. } => {
            place(v, source, Use::Address);
            expression(v, offset);
        }
        ExprKind::Retype(a)
        | ExprKind::Narrow(a)
        | ExprKind::Convert(_, a)
        | ExprKind::Unary(_, a) => expression(v, a),
        ExprKind::Binary(_, a, b)
        | ExprKind::Overflowing(_, a, b)
        | ExprKind::Compare(_, a, b)
        | ExprKind::AndThen(a, b)
        | ExprKind::OrElse(a, b) => expressions(v, [&**a, b]),
        ExprKind::Concatenate(list) | ExprKind::Builtin(_, list) => expressions(v, list),
        ExprKind::Substring { string, start, length } => {
            expressions(v, [&**string, start].into_iter().chain(length.as_deref()));
        }
        ExprKind::Call(inner) => call(v, inner),
        ExprKind::Sequence(list, value) => {
            statements(v, list);
            expression(v, value);
        }
    }
}

fn place(v: &mut impl Visitor, place: &Place, how: Use) {
    v.place(place, how);
    expressions(v, place.locator.iter().chain(&place.length));
    for index in &place.indexes {
        expressions(v, [&index.value, &index.lower, &index.stride].into_iter().chain(&index.upper));
    }
}

fn call(v: &mut impl Visitor, call: &Call) {
    v.call(call);
    if let Callee::Value(entry) = &call.callee {
        expression(v, entry);
    }
    for argument in &call.arguments {
        match argument {
            Argument::Value(value) => expression(v, value),
            Argument::Reference(source) => place(v, source, Use::Address),
            Argument::Dummy { setup, place: source } => {
                statements(v, setup);
                place(v, source, Use::Address);
            }
        }
    }
}
