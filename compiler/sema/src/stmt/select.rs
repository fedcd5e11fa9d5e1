//! `SELECT`: a switch where the values are integer or one-character constants, and otherwise a
//! chain of tests.

use rustc_hash::FxHashSet;
use toyc_syntax::ast;

use crate::analyzer::{Analyzer, Position, Res};
use crate::tree::*;

/// The integer that a switch can go by, if the subject has one.
fn switch_value(subject: &Expr) -> Option<Expr> {
    match &subject.ty {
        Type::Fixed(Fixed { scale: 0, .. }) => Some(subject.clone()),
        ty if *ty == Type::string(StringKind::Character, Some(1)) => Some(subject.clone().rank()),
        _ => None,
    }
}

/// The constant that `value` is as a case of that switch.
fn case_constant(subject: &Expr, value: &Expr) -> Option<i64> {
    match (&subject.ty, &value.ty) {
        (Type::Fixed(_), Type::Fixed(Fixed { scale: 0, .. })) => value.constant(),
        (own, other) if own == other => value.constant_bytes().map(|bytes| bytes[0].into()),
        _ => None,
    }
}

impl<'a> Analyzer<'a> {
    pub(super) fn select_group(&mut self, select: &'a ast::Select) -> Res<()> {
        let subject = select.subject.as_ref().map(|subject| self.expression(subject)).transpose();
        let analyse = |value: &'a ast::Expr, this: &mut Self| {
            if select.subject.is_some() { this.expression(value) } else { this.test(value) }
        };
        let (mut values, mut units) = (Vec::new(), Vec::new());
        for when in &select.whens {
            let at = Position { span: when.span, ..self.at };
            values.push(self.with_position(at, |this| {
                when.values.iter().map(|value| analyse(value, this)).collect::<Res<Vec<_>>>()
            }));
            units.push(self.unit(Some(&when.then)));
        }
        let otherwise = match &select.otherwise {
            Some(otherwise) => self.unit(Some(otherwise)),
            None => {
                vec![self.stmt(StmtKind::Fail("no WHEN matches, and the SELECT has no OTHERWISE"))]
            }
        };
        let values = values.into_iter().collect::<Res<Vec<_>>>()?;
        let statement = match subject? {
            Some(subject) => self.select_by(subject, values, units, otherwise)?,
            None => StmtKind::If {
                arms: values.into_iter().map(any_of).zip(units).collect(),
                otherwise,
            },
        };
        self.emit(statement);
        self.define_labels(&select.end_labels);
        Ok(())
    }

    fn select_by(
        &mut self,
        subject: Expr,
        values: Vec<Vec<Expr>>,
        units: Vec<Vec<Stmt>>,
        otherwise: Vec<Stmt>,
    ) -> Res<StmtKind> {
        if let Some(value) = switch_value(&subject)
            && values.iter().flatten().all(|value| case_constant(&subject, value).is_some())
        {
            let mut seen = FxHashSet::default();
            let constants = |values: &Vec<Expr>| {
                values
                    .iter()
                    .filter_map(|value| case_constant(&subject, value))
                    .filter(|&case| seen.insert(case))
                    .collect()
            };
            return Ok(StmtKind::Switch {
                value,
                cases: values.iter().map(constants).zip(units).collect(),
                otherwise,
            });
        }
        let (copy, subject) = self.collect(|this| this.stable(subject));
        let mut tests = Vec::new();
        for values in values {
            let equal = |value: Expr| {
                let span = value.span;
                Ok(self.comparison(Comparison::Equal, subject.clone(), value, span)?.at(span))
            };
            tests.push(any_of(values.into_iter().map(equal).collect::<Res<_>>()?));
        }
        if !super::reserves_storage(&copy) {
            self.emit_all(copy);
            return Ok(StmtKind::If { arms: tests.into_iter().zip(units).collect(), otherwise });
        }
        // A copy of run-time size must be gone before the unit runs, so an expression picks the
        // unit's number.
        let value = self.sequence(|this| {
            this.emit_all(copy);
            let chosen = this.temporary(Type::INTEGER);
            let mut choose =
                |number| this.collect(|this| this.set(&chosen, this.integer(number))).0;
            let (otherwise, arms) =
                (choose(-1), tests.into_iter().zip((0..).map(choose)).collect());
            this.emit(StmtKind::If { arms, otherwise });
            Ok(chosen.load())
        })?;
        Ok(StmtKind::Switch {
            value,
            cases: (0..).map(|number| vec![number]).zip(units).collect(),
            otherwise,
        })
    }
}

/// A balanced tree, so that a long list does not make a deep one.
fn any_of(mut tests: Vec<Expr>) -> Expr {
    if tests.len() == 1 {
        return tests.remove(0);
    }
    let later = tests.split_off(tests.len() / 2);
    any_of(tests).or_else(any_of(later))
}
