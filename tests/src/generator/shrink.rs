//! Makes a failing program small, by keeping every simplification after which it still fails.

use super::render::render;
use super::tree::*;

struct Shrinker<F> {
    program: Program,
    length: usize,
    still_fails: F,
}

/// `still_fails` must refuse a program that is not valid.
pub fn shrink(program: Program, still_fails: impl FnMut(&Program) -> bool) -> Program {
    let mut shrinker = Shrinker { length: render(&program).text.len(), program, still_fails };
    loop {
        let before = shrinker.length;
        shrinker.drop_statements();
        shrinker.simplify_statements();
        shrinker.simplify_declarations();
        if shrinker.length == before {
            return shrinker.program;
        }
    }
}

impl<F: FnMut(&Program) -> bool> Shrinker<F> {
    /// Keeps a change only if the text gets shorter, so shrinking ends.
    fn attempt(&mut self, change: impl FnOnce(&mut Program)) -> bool {
        let mut candidate = self.program.clone();
        change(&mut candidate);
        let length = render(&candidate).text.len();
        let is_better = length < self.length && (self.still_fails)(&candidate);
        if is_better {
            (self.program, self.length) = (candidate, length);
        }
        is_better
    }

    /// The statements that are in the text, in its order.
    fn statements(&self) -> Vec<StmtId> {
        let mut lines: Vec<_> = render(&self.program).lines.into_iter().collect();
        lines.sort_by_key(|&(_, line)| line);
        lines.into_iter().map(|(id, _)| id).collect()
    }

    /// Drops runs of statements, long ones first, and from the end, where least depends on them.
    fn drop_statements(&mut self) {
        let mut run = self.statements().len();
        while run > 1 {
            run = run.div_ceil(2);
            for doomed in self.statements().rchunks(run) {
                // A label stays until it is tried alone, as something may jump to it.
                let stays = |stmt: &Stmt| {
                    !doomed.contains(&stmt.id) || run > 1 && matches!(stmt.kind, StmtKind::Label(_))
                };
                self.attempt(|program| program.for_each_list(|list| list.retain(stays)));
            }
        }
    }

    fn simplify_statements(&mut self) {
        for id in self.statements() {
            let Some(mut stmt) = self.find(id) else { continue };
            let inner: Vec<Vec<Stmt>> =
                stmt.lists_mut().into_iter().map(|list| list.clone()).collect();
            if inner.iter().any(|list| self.replace(id, list)) {
                continue;
            }
            while let Some(stmt) = self.find(id)
                && simpler_statements(&self.program, stmt)
                    .into_iter()
                    .any(|simpler| self.replace(id, &[simpler]))
            {}
        }
    }

    fn find(&mut self, id: StmtId) -> Option<Stmt> {
        let mut found = None;
        self.program.edit(id, |list, position| found = Some(list[position].clone()));
        found
    }

    fn replace(&mut self, id: StmtId, replacement: &[Stmt]) -> bool {
        self.attempt(|program| {
            program.edit(id, |list, position| {
                _ = list.splice(position..=position, replacement.iter().cloned())
            });
        })
    }

    fn simplify_declarations(&mut self) {
        for index in 0..self.program.variables.len() {
            if self.program.variables[index].disguise.is_some() {
                self.attempt(|program| program.variables[index].disguise = None);
            }
            let variable = &self.program.variables[index];
            // Automatic and based aggregates start with unspecified contents.
            let starts_as_zero = !matches!(variable.storage, Storage::Based(_))
                && variable.disguise.is_none()
                && (variable.owner == MAIN || variable.bounds.is_empty());
            if !variable.initial.is_empty() {
                let _ = starts_as_zero
                    && self.attempt(|program| program.variables[index].initial.clear())
                    || self.attempt(|program| program.variables[index].initial.truncate(1));
            }
        }
    }
}

/// The statement with one part simpler, in every way.
fn simpler_statements(program: &Program, mut stmt: Stmt) -> Vec<Stmt> {
    let mut all = Vec::new();
    let original = stmt.clone();
    let mut vary = |change: &dyn Fn(&mut Stmt)| {
        all.push(original.clone());
        all.last_mut().into_iter().for_each(change);
    };
    if stmt.failing == Failing::WithPrefix {
        vary(&|stmt| stmt.failing = Failing::ByDefault);
    }
    match &stmt.kind {
        StmtKind::Loop(looped) => {
            for simpler in
                [Loop { before: None, ..*looped.clone() }, Loop { until: None, ..*looped.clone() }]
            {
                vary(&|stmt| stmt.kind = StmtKind::Loop(Box::new(simpler.clone())));
            }
        }
        StmtKind::Select(selector, arms) => {
            for dropped in 0..arms.len() - 1 {
                let arms = [&arms[..dropped], &arms[dropped + 1..]].concat();
                vary(&|stmt| stmt.kind = StmtKind::Select(selector.clone(), arms.clone()));
            }
        }
        _ => {}
    }
    for (index, expr) in stmt.exprs_mut().into_iter().enumerate() {
        for simpler in simpler_exprs(program, expr.clone()) {
            vary(&|stmt| *stmt.exprs_mut()[index] = simpler.clone());
        }
    }
    all
}

fn simpler_exprs(program: &Program, mut expr: Expr) -> Vec<Expr> {
    let (class, original) = (program.class_of(&expr), expr.clone());
    let mut all = vec![Expr::Constant(Value::zero(class))];
    if class == Class::Integer {
        all.push(1.into());
    }
    let operands: Vec<Expr> =
        expr.operands_mut().into_iter().map(|operand| operand.clone()).collect();
    all.extend(operands.iter().filter(|operand| program.class_of(operand) == class).cloned());
    for (index, operand) in operands.into_iter().enumerate() {
        for simpler in simpler_exprs(program, operand) {
            let mut changed = original.clone();
            *changed.operands_mut()[index] = simpler;
            all.push(changed);
        }
    }
    all
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::generator::{build::build, evaluate::evaluate};

    #[test]
    fn only_what_the_failure_needs_is_left() {
        let has_fault = |program: &Program| {
            evaluate(program).is_ok() && render(program).text.contains(" * 31)")
        };
        let program = build(6);
        assert!(has_fault(&program) && render(&program).text.lines().count() > 50);
        let small = shrink(program, has_fault);
        let text = render(&small).text;
        // What is left is one assignment, with the ON-unit around it and the declarations.
        assert!(has_fault(&small) && text.matches(" = ").count() == 1, "{text}");
        assert!(text.lines().count() <= 7, "{text}");
    }
}
