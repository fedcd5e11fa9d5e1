//! `DO` groups, `LEAVE` and `ITERATE`, and the repetitions in data lists.

use toyc_syntax::{Span, ast};

use crate::analyzer::{Analyzer, Res};
use crate::expr::data::Data;
use crate::expr::range::Range;
use crate::expr::value::Value;
use crate::tree::*;

/// A `DO` that is being analysed. Its labels are made when something needs them.
pub(crate) struct Group<'a> {
    names: &'a [ast::Label],
    pub span: Span,
    repeats: bool,
    exit: Option<LabelId>,
    next: Option<LabelId>,
}

/// The tests of `WHILE` and `UNTIL`, and where a loop goes when they end it.
struct Tests {
    while_: Option<Expr>,
    until: Option<Expr>,
    done: Option<LabelId>,
}

impl<'a> Analyzer<'a> {
    pub(super) fn do_group(&mut self, statement: &'a ast::Stmt, group: &'a ast::Do) -> Res<()> {
        let repeats = !matches!(group.control, ast::DoControl::Once);
        self.groups.push(Group {
            names: &statement.labels,
            span: statement.span,
            repeats,
            exit: None,
            next: None,
        });
        let (mut body, ()) = self.collect(|this| this.statements(&group.body.statements));
        let Group { exit, next, .. } = self.groups.pop().expect("it was pushed above");
        body.extend(next.map(|next| Stmt {
            kind: StmtKind::Label(next),
            checks: self.at.checks,
            span: group.body.end,
        }));
        match &group.control {
            ast::DoControl::Once => self.emit_all(body),
            ast::DoControl::Loop(tests) => {
                let tests = self.tests(tests)?;
                let again = match (tests.until.map(Expr::not), tests.while_.clone()) {
                    (Some(first), Some(second)) => Some(first.and_then(second)),
                    (first, second) => first.or(second),
                };
                self.emit(StmtKind::Loop { enter: tests.while_, body, again });
            }
            ast::DoControl::Iterate(iteration) => self.iteration(iteration, body)?,
        }
        exit.into_iter().for_each(|exit| self.emit(StmtKind::Label(exit)));
        Ok(())
    }

    pub(super) fn leave(&mut self, name: Option<ast::Name>) -> Res<LabelId> {
        let group = self.group(name, "LEAVE", |_| true)?;
        if name.is_none()
            && !self.groups[group].repeats
            && self.groups.iter().any(|outer| outer.repeats)
        {
            let note = "to leave the loop, give it a label and write LEAVE with that label";
            self.warn(
                self.at.span,
                "this LEAVE ends only the plain DO group around it, not the loop",
                note,
            );
        }
        let exit = self.groups[group].exit.unwrap_or_else(|| self.new_label("%leave"));
        Ok(*self.groups[group].exit.insert(exit))
    }

    pub(super) fn iterate(&mut self, name: Option<ast::Name>) -> Res<LabelId> {
        let group = self.group(name, "ITERATE", |group| group.repeats)?;
        let next = self.groups[group].next.unwrap_or_else(|| self.new_label("%iterate"));
        Ok(*self.groups[group].next.insert(next))
    }

    /// The group with this name, or else the innermost that is `suitable`.
    fn group(
        &mut self,
        name: Option<ast::Name>,
        keyword: &str,
        suitable: fn(&Group) -> bool,
    ) -> Res<usize> {
        let found = self.groups.iter().rposition(|group| match name {
            Some(name) => group.names.iter().any(|label| label.name.symbol == name.symbol),
            None => suitable(group),
        });
        match (found, name) {
            (Some(group), _) => Ok(group),
            (None, Some(name)) => self.error(
                name.span,
                format!("no DO around this {keyword} has the label {}", self.text(name.symbol)),
            ),
            (None, None) => self.error(
                self.at.span,
                format!("{keyword} is not inside a DO loop of this procedure"),
            ),
        }
    }

    fn tests(&mut self, tests: &'a ast::LoopTests) -> Res<Tests> {
        let mut test =
            |test: &'a Option<ast::Expr>| test.as_ref().map(|test| self.test(test)).transpose();
        let (while_, until) = (test(&tests.while_), test(&tests.until));
        Ok(Tests { while_: while_?, until: until?, done: None })
    }

    /// Repeats `body` for each value of a control variable.
    pub(super) fn iteration(&mut self, iteration: &'a ast::Iteration, body: Vec<Stmt>) -> Res<()> {
        let mut variable = self.target(&iteration.variable)?;
        if variable.aggregate().is_some() {
            return self.error(variable.span(), "the control variable of a DO must be a scalar");
        }
        self.settle_target(&mut variable, true);
        if let [only] = &iteration.specifications[..] {
            return self.specification(&variable, only, body);
        }
        // The body exists once. Each specification jumps to it, and leaves word of where to come
        // back.
        let (start, end, caller) =
            (self.new_label("%body"), self.new_label("%done"), self.temporary(Type::INTEGER));
        let mut cases = Vec::new();
        for (number, specification) in (0..).zip(&iteration.specifications) {
            let back = self.new_label("%back");
            let (call, ()) = self.collect(|this| {
                this.set(&caller, this.integer(number));
                this.emit(StmtKind::Goto(start));
                this.emit(StmtKind::Label(back));
            });
            self.specification(&variable, specification, call)?;
            cases.push(back);
        }
        self.emit(StmtKind::Goto(end));
        self.emit(StmtKind::Label(start));
        self.emit_all(body);
        self.jump_table(caller.load(), &cases);
        self.emit(StmtKind::Label(end));
        Ok(())
    }

    /// Jumps to the label that an integer selects, counting from 0.
    pub(super) fn jump_table(&mut self, value: Expr, labels: &[LabelId]) {
        let jump = |&label| vec![self.stmt(StmtKind::Goto(label))];
        let Some((last, others)) = labels.split_last() else { return };
        let cases = (0..).zip(others).map(|(number, label)| (vec![number], jump(label))).collect();
        self.emit(StmtKind::Switch { value, cases, otherwise: jump(last) });
    }

    fn specification(
        &mut self,
        variable: &Value,
        specification: &'a ast::DoSpecification,
        body: Vec<Stmt>,
    ) -> Res<()> {
        let start = self.value(&specification.start)?;
        let mut tests = self.tests(&specification.tests)?;
        match (&specification.to, &specification.by, &specification.repeat) {
            (Some(to), by, _) => {
                self.counted_loop(variable, start, to, by.as_ref(), &mut tests, body)?
            }
            (None, Some(by), _) => {
                let start = self.scalar(start)?;
                let start = self.stable(start);
                let step = self.loop_constant(by)?;
                self.store(variable.clone(), Value::Scalar(start))?;
                let current = self.scalar(variable.clone())?;
                let next = self.calculate(BinaryOp::Add, current, step, self.at.span)?;
                self.open_loop(variable, Value::Scalar(next), &mut tests, body)?;
            }
            (None, None, Some(repeat)) => {
                self.store(variable.clone(), start)?;
                let next = self.value(repeat)?;
                self.open_loop(variable, next, &mut tests, body)?;
            }
            (None, None, None) => {
                self.store(variable.clone(), start)?;
                self.finish_if(tests.while_.take().map(Expr::not), &mut tests);
                self.emit_all(body);
                tests
                    .until
                    .take()
                    .into_iter()
                    .for_each(|until| self.emit(StmtKind::Evaluate(until)));
            }
        }
        tests.done.into_iter().for_each(|done| self.emit(StmtKind::Label(done)));
        Ok(())
    }

    fn finish_if(&mut self, test: Option<Expr>, tests: &mut Tests) {
        if let Some(test) = test {
            let done = *tests.done.get_or_insert_with(|| self.new_label("%done"));
            self.emit_if(test, StmtKind::Goto(done));
        }
    }

    /// A loop with no limit.
    fn open_loop(
        &mut self,
        variable: &Value,
        next: Value,
        tests: &mut Tests,
        body: Vec<Stmt>,
    ) -> Res<()> {
        let body = self.body(|this| {
            this.emit_all(body);
            this.finish_if(tests.until.take(), tests);
            this.store(variable.clone(), next)
        })?;
        self.emit(StmtKind::Loop { enter: tests.while_.clone(), body, again: tests.while_.take() });
        Ok(())
    }

    /// `TO` or `BY`, which is evaluated once.
    fn loop_constant(&mut self, expr: &'a ast::Expr) -> Res<Expr> {
        let value = self.expression(expr)?;
        let value = self.arithmetic(value)?;
        Ok(self.stable(value))
    }

    /// A temporary carries the next value from the test to the variable, so the test sees it before
    /// it wraps.
    fn counted_loop(
        &mut self,
        variable: &Value,
        start: Value,
        to: &'a ast::Expr,
        by: Option<&'a ast::Expr>,
        tests: &mut Tests,
        body: Vec<Stmt>,
    ) -> Res<()> {
        let current = self.scalar(variable.clone())?;
        let is_fixed_variable = matches!(
            (variable, &current.ty),
            (Value::Stored(Data { view: None, .. }), Type::Fixed(_))
        );
        let current = self.arithmetic(current)?;
        let ty = current.ty.clone();
        let carrier =
            self.temporary(if matches!(ty, Type::Fixed(_)) { Type::INTEGER } else { ty.clone() });
        let next = carrier.load().retype(ty.clone());
        let start = self.scalar_as(start, &ty)?;
        let first = start.is_constant().then(|| start.clone());
        self.set(&carrier, start.retype(carrier.ty.clone()));

        // TO and BY are evaluated in the order in which they are written.
        let early_step = by.filter(|by| by.span < to.span).map(|by| self.loop_constant(by));
        let limit = self.expression(to)?;
        let limit = self.arithmetic(limit)?;
        let is_integer = |ty: &Type| matches!(ty, Type::Fixed(Fixed { scale: 0, .. }));
        let limit_range = (is_integer(&limit.ty) && is_integer(&ty)).then(|| limit.range());
        let limit = self.stable(limit);
        let one = Expr::new(ExprKind::Integer(1), Type::Fixed(Fixed::decimal(1, 0)), self.at.span);
        let step = early_step.or_else(|| by.map(|by| self.loop_constant(by))).unwrap_or(Ok(one))?;
        let rises =
            step.constant().map(|step| step >= 0).or(step.constant_float().map(|step| step >= 0.0));
        let more = self.within_limit(&next, &limit, &step, rises)?;
        let enter = self.within_limit(first.as_ref().unwrap_or(&next), &limit, &step, rises)?;
        // A value that has passed the test lies between an earlier value and the limit.
        let fits = |fixed: Fixed, limit: Range| match rises {
            Some(true) => limit.high <= fixed.stored_range().high,
            Some(false) => limit.low >= fixed.stored_range().low,
            None => fixed.stored_range().contains(limit),
        };
        let never_wraps = is_fixed_variable
            && !self.at.checks.size
            && limit_range.is_some_and(|limit| fits(next.fixed_type(), limit));
        let body = self.body(|this| {
            if never_wraps {
                let target = this.assignable(variable.clone())?.place();
                this.emit(StmtKind::Assign { target, value: next.clone() });
            } else {
                this.store(variable.clone(), Value::Scalar(next.clone()))?;
            }
            this.finish_if(tests.while_.take().map(Expr::not), tests);
            this.emit_all(body);
            this.finish_if(tests.until.take(), tests);
            let sum = this.calculate(BinaryOp::Add, current, step, this.at.span)?;
            let sum = if let Type::Fixed(fixed) = ty {
                this.convert_to_fixed(sum, fixed)?
            } else {
                this.convert(sum, &ty)?
            };
            this.set(&carrier, sum.retype(carrier.ty.clone()));
            Ok(())
        })?;
        let enter = (enter.constant() != Some(1)).then_some(enter);
        self.emit(StmtKind::Loop { enter, body, again: Some(more) });
        // Stepping past the last value is no loss of significance, whatever the precision.
        self.without_size(|this| this.store(variable.clone(), Value::Scalar(next)))
    }

    /// Whether a value has not passed the limit. `rises` is the step's direction, if that is
    /// constant.
    fn within_limit(
        &mut self,
        value: &Expr,
        limit: &Expr,
        step: &Expr,
        rises: Option<bool>,
    ) -> Res<Expr> {
        let mut test = |comparison| self.compare_numbers(comparison, value.clone(), limit.clone());
        let (up, down) = (test(Comparison::LessOrEqual)?, test(Comparison::GreaterOrEqual)?);
        Ok(match rises {
            Some(true) => up,
            Some(false) => down,
            None => {
                let rises = self.compare_numbers(
                    Comparison::GreaterOrEqual,
                    step.clone(),
                    self.integer(0),
                )?;
                rises.clone().and_then(up).or_else(rises.not().and_then(down))
            }
        })
    }
}
