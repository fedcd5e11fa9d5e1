//! Makes ON-units, and code that runs them.

use super::places::plus;
use super::{Builder, when};
use crate::generator::tree::*;

impl Builder {
    /// An ON statement whose unit looks at variables, changes some, and may end with the jump `exit`.
    fn on_unit(&mut self, list: &mut Vec<Stmt>, condition: Condition, exit: Option<StmtKind>) {
        let outer = self.scope.clone();
        let unit = self.new_procedure();
        (self.scope.is_unit, self.scope.risk) = (true, 0);
        self.scope.exprs.clear();
        self.scope.places.clear();
        let mut body = Vec::new();
        for _ in 0..self.rng.u32(..4) {
            let seen = self.variable_where(|variable| variable.bounds.is_empty());
            seen.into_iter().for_each(|seen| self.observe(&mut body, seen.into()));
        }
        self.emit(&mut body, StmtKind::Assign(self.units_run.into(), plus(self.units_run, 1)));
        body.extend(self.block(2));
        self.emit(&mut body, exit.unwrap_or(StmtKind::Print(self.checksum.into())));
        self.program.procedures[unit.0].body = body;
        self.scope = outer;
        self.inherit_writes(unit);
        self.emit(list, StmtKind::On(condition, unit));
    }

    pub(super) fn establish_alarm(&mut self, list: &mut Vec<Stmt>) {
        if self.chance(60) {
            self.on_unit(list, Condition::Named, None);
        }
    }

    /// Statements that are likely to fail, under an ON-unit that goes on after them.
    pub(super) fn recovery(&mut self, list: &mut Vec<Stmt>) {
        let features = self.features;
        let condition = self.weighted(&[
            (4, Condition::ZeroDivide),
            (5, Condition::SubscriptRange),
            (4, Condition::Error),
            (2, Condition::Named),
            (when(features.strings, 3), Condition::StringRange),
            (when(features.decimals, 3), Condition::FixedOverflow),
        ]);
        let label = self.new_label();
        let returns = self.chance(if condition == Condition::Named { 50 } else { 4 });
        let on = |this: &mut Self, list: &mut Vec<Stmt>| {
            this.on_unit(list, condition, (!returns).then_some(StmtKind::Goto(label)))
        };
        let can_trap = matches!(
            condition,
            Condition::ZeroDivide | Condition::SubscriptRange | Condition::Error
        );
        if can_trap && self.chance(12) {
            self.trap_across(list, condition, on);
        } else {
            on(self, list);
        }
        if can_trap && self.chance(50) {
            self.late_failure(list, condition);
        }
        let outer = self.scope.clone();
        self.scope.risk = 12;
        self.assignment(list);
        self.counted_loop(list);
        list.extend(self.block(2));
        if condition == Condition::Named {
            self.emit(list, StmtKind::Signal);
        }
        (self.scope.risk, self.scope.exprs, self.scope.places) =
            (outer.risk, outer.exprs, outer.places);
        self.emit(list, StmtKind::Label(label));
        self.emit(list, StmtKind::Revert(condition));
        if let Some(&counter) = self.scope.idle_counters.last() {
            self.observe(list, counter.into());
        }
    }

    /// A call of a procedure that fails, and that its caller's ON-unit resumes by a LABEL variable.
    /// Nothing in the callee shows that it changes what the ON-unit changes.
    pub(super) fn recovery_in_callee(&mut self, list: &mut Vec<Stmt>) {
        let condition =
            self.pick(&[Condition::ZeroDivide, Condition::SubscriptRange, Condition::Error]);
        self.on_unit(list, condition, Some(StmtKind::Resume));
        let outer = self.scope.clone();
        let (callee, mut body) = (self.new_procedure(), Vec::new());
        let label = self.new_label();
        self.emit(&mut body, StmtKind::Mark(label));
        self.late_failure(&mut body, condition);
        self.emit(&mut body, StmtKind::Label(label));
        self.accumulation(&mut body);
        self.program.procedures[callee.0].body = body;
        self.scope = outer;
        self.writes.insert((callee, self.units_run));
        self.call_to(list, callee);
        self.emit(list, StmtKind::Revert(condition));
    }
}
