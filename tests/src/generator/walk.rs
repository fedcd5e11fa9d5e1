//! Walks over a program that may change it.

use super::tree::{Argument, Call, Expr, Program, Stmt, StmtId, StmtKind};

impl Stmt {
    /// The lists of statements directly inside it.
    pub fn lists_mut(&mut self) -> Vec<&mut Vec<Stmt>> {
        match &mut self.kind {
            StmtKind::If(_, then, otherwise) => vec![then, otherwise],
            StmtKind::Select(_, arms) => arms.iter_mut().map(|(_, body)| body).collect(),
            StmtKind::Loop(looped) => vec![&mut looped.body],
            _ => Vec::new(),
        }
    }

    /// Its own expressions, without those of the statements inside it.
    pub fn exprs_mut(&mut self) -> Vec<&mut Expr> {
        match &mut self.kind {
            StmtKind::Assign(place, value) => place.subscripts.iter_mut().chain([value]).collect(),
            StmtKind::AssignSubstring(place, rest) => {
                place.subscripts.iter_mut().chain(rest).collect()
            }
            StmtKind::CopyRecord(_, subscripts) => subscripts.iter_mut().collect(),
            StmtKind::Print(expr) | StmtKind::If(expr, ..) | StmtKind::Select(expr, _) => {
                vec![expr]
            }
            StmtKind::Return(value) => value.iter_mut().collect(),
            StmtKind::Call(call) => call.exprs_mut(),
            StmtKind::Loop(looped) => {
                let counter = looped.counter.iter_mut().flat_map(|counter| {
                    [&mut counter.start, &mut counter.limit].into_iter().chain(&mut counter.step)
                });
                counter.chain(&mut looped.before).chain(&mut looped.until).collect()
            }
            _ => Vec::new(),
        }
    }
}

impl Call {
    fn exprs_mut(&mut self) -> Vec<&mut Expr> {
        let exprs = self.arguments.iter_mut().flat_map(|argument| match argument {
            Argument::Reference(place) => &mut place.subscripts[..],
            Argument::Dummy(value) => std::slice::from_mut(value),
        });
        exprs.collect()
    }
}

impl Expr {
    pub fn operands_mut(&mut self) -> Vec<&mut Expr> {
        match self {
            Expr::Load(place) | Expr::Address(place) => place.subscripts.iter_mut().collect(),
            Expr::Apply(_, operands) => operands.iter_mut().collect(),
            Expr::Call(call) => call.exprs_mut(),
            Expr::Constant(_) | Expr::Bound { .. } => Vec::new(),
        }
    }
}

impl Program {
    /// Visits each list of statements, the outer ones first.
    pub fn for_each_list(&mut self, mut visit: impl FnMut(&mut Vec<Stmt>)) {
        let mut pending: Vec<_> = self.procedures.iter_mut().rev().map(|p| &mut p.body).collect();
        while let Some(list) = pending.pop() {
            visit(list);
            pending.extend(list.iter_mut().rev().flat_map(Stmt::lists_mut));
        }
    }

    /// Hands the list that holds a statement, and its position there, to `edit`.
    pub fn edit(&mut self, id: StmtId, mut edit: impl FnMut(&mut Vec<Stmt>, usize)) {
        self.for_each_list(|list| {
            if let Some(position) = list.iter().position(|stmt| stmt.id == id) {
                edit(list, position);
            }
        });
    }
}
