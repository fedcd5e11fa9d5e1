//! Nests clauses into statements. It keeps a stack of what is open instead of recursing, so that
//! any depth can be refused in good order, and it keeps `ELSE IF` chains flat.

use crate::actions::Clause;
use crate::ast::*;
use crate::limits::{MAX_ARMS, MAX_ERRORS, MAX_NESTING};
use crate::{Diagnostic, Span};

/// What stands before a clause, and the clause's text.
#[derive(Default)]
pub struct Head {
    pub prefixes: Vec<ConditionPrefix>,
    pub labels: Vec<Label>,
    pub span: Span,
}

impl Head {
    fn is_bare(&self) -> bool {
        self.prefixes.is_empty() && self.labels.is_empty()
    }

    fn statement(self, kind: StmtKind) -> Stmt {
        Stmt { prefixes: self.prefixes, labels: self.labels, kind, span: self.span }
    }
}

/// A construct that has begun and not ended.
enum Open {
    // These end with END.
    Procedure(Box<Procedure>, Vec<Stmt>),
    Begin(Vec<Stmt>),
    Do(DoControl, Vec<Stmt>),
    Select(Box<Select>),
    // These wait for one statement.
    Then {
        arms: Vec<IfArm>,
        condition: Expr,
        span: Span,
    },
    Else(Vec<IfArm>),
    When(Vec<Expr>),
    Otherwise,
    On(Vec<Condition>),
    /// An `IF` that is whole unless `ELSE` follows.
    If(Vec<IfArm>),
}

impl Open {
    fn needs_end(&self) -> bool {
        matches!(self, Open::Procedure(..) | Open::Begin(_) | Open::Do(..) | Open::Select(_))
    }

    fn keyword(&self) -> &'static str {
        match self {
            Open::Procedure(..) => "PROCEDURE",
            Open::Begin(_) => "BEGIN",
            Open::Do(..) => "DO",
            Open::Select(_) => "SELECT",
            Open::Then { .. } | Open::If(_) => "THEN",
            Open::Else(_) => "ELSE",
            Open::When(_) => "WHEN",
            Open::Otherwise => "OTHERWISE",
            Open::On(_) => "ON",
        }
    }
}

#[derive(Default)]
pub struct Assembler {
    unit: Unit,
    open: Vec<(Head, Open)>,
    errors: Vec<Diagnostic>,
    /// The `END` of the latest external procedure.
    last_end: Option<Span>,
    /// An earlier error may have hidden a `DO` or an `END`, so errors of nesting would mislead.
    is_in_doubt: bool,
    is_past_limit: bool,
}

impl Assembler {
    pub fn report(&mut self, error: Diagnostic) {
        self.errors.push(error);
    }

    pub fn take_errors(&mut self) -> Vec<Diagnostic> {
        std::mem::take(&mut self.errors)
    }

    pub fn has_new_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    pub fn is_past_limit(&self) -> bool {
        self.is_past_limit
    }

    /// Whether more clauses would be wasted.
    pub fn is_overwhelmed(&self) -> bool {
        self.is_past_limit || self.errors.len() >= MAX_ERRORS
    }

    pub fn doubt_nesting(&mut self) {
        self.is_in_doubt = true;
    }

    fn report_nesting(&mut self, error: Diagnostic) {
        if !std::mem::replace(&mut self.is_in_doubt, true) {
            self.report(error);
        }
    }

    fn refuse(&mut self, span: Span, message: String) {
        self.report(Diagnostic::error(span, message));
        self.is_past_limit = true;
    }

    pub fn add(&mut self, head: Head, clause: Clause) {
        if !matches!(clause, Clause::Else) {
            self.close_ifs();
        }
        self.check_place(&head, &clause);
        let open = match clause {
            Clause::Simple(kind) => return self.deliver(head.statement(kind)),
            Clause::End(name) => return self.end(head, name),
            Clause::Else => return self.else_(head.span),
            Clause::If(condition) => {
                // A prefix holds for the condition of its own IF alone.
                if let Some((outer, open)) = self.open.last_mut()
                    && let Open::Else(arms) = open
                    && head.is_bare()
                    && outer.prefixes.is_empty()
                {
                    *open = Open::Then { arms: std::mem::take(arms), condition, span: head.span };
                    return;
                }
                Open::Then { arms: Vec::new(), condition, span: head.span }
            }
            Clause::Select(subject) => Open::Select(Box::new(Select {
                subject,
                whens: Vec::new(),
                otherwise: None,
                end_labels: Vec::new(),
                end: head.span,
            })),
            Clause::When(values) => Open::When(values),
            Clause::Otherwise => Open::Otherwise,
            Clause::On(conditions) => Open::On(conditions),
            Clause::Procedure(procedure) => Open::Procedure(procedure, Vec::new()),
            Clause::Begin => Open::Begin(Vec::new()),
            Clause::Do(control) => Open::Do(control, Vec::new()),
            Clause::Prefixes(_) => unreachable!("prefixes arrive in the head"),
        };
        if self.open.len() == MAX_NESTING {
            self.refuse(
                head.span,
                format!("statements are nested too deeply: the limit is {MAX_NESTING} levels"),
            );
        }
        self.open.push((head, open));
    }

    fn else_(&mut self, span: Span) {
        if let Some((_, open)) = self.open.last_mut()
            && let Open::If(arms) = open
        {
            *open = Open::Else(std::mem::take(arms));
        } else {
            let note = "THEN takes one statement; several are grouped in `DO; ... END;`";
            self.report_nesting(
                Diagnostic::error(span, "this ELSE belongs to no IF").with_note(note),
            );
        }
    }

    /// Reports a clause that cannot stand where it does.
    fn check_place(&mut self, head: &Head, clause: &Clause) {
        let error = |message: &str| Diagnostic::error(head.span, message);
        let is_arm = matches!(clause, Clause::When(_) | Clause::Otherwise);
        let is_declarative = matches!(
            clause,
            Clause::Procedure(_) | Clause::Simple(StmtKind::Declare(_) | StmtKind::Format(_))
        );
        if (is_arm || matches!(clause, Clause::Else)) && !head.is_bare() {
            self.report(error(
                "a label or prefix goes after ELSE, WHEN (...) or OTHERWISE, not before",
            ));
        }
        if matches!(clause, Clause::Procedure(_))
            && head.labels.is_empty()
            && self.errors.is_empty()
        {
            self.report(error("a procedure needs a name, as in `name: PROCEDURE;`"));
        }
        let is_named = matches!(clause, Clause::Procedure(_) | Clause::Simple(StmtKind::Format(_)));
        if is_named && head.labels.iter().any(|label| label.subscript.is_some()) {
            self.report(error("the name of a procedure or a FORMAT cannot have a subscript"));
        }
        if self.open.is_empty()
            && matches!(clause, Clause::Simple(StmtKind::Declare(_)))
            && !head.labels.is_empty()
        {
            self.report(error("a declaration outside any procedure cannot have a label"));
        }
        let misplaced = match (self.open.last(), clause) {
            (_, Clause::Else) => return,
            (
                None,
                Clause::Procedure(_) | Clause::Simple(StmtKind::Declare(_) | StmtKind::Null),
            ) => return,
            (None, _) => {
                let is_end = matches!(clause, Clause::End(_));
                let error = error(if is_end {
                    "this END closes nothing"
                } else {
                    "this statement is outside any procedure"
                });
                match self.last_end {
                    Some(end) => error.with_label(end, "the procedure ended here"),
                    None => {
                        error.with_note("a program starts with `name: PROCEDURE OPTIONS(MAIN);`")
                    }
                }
            }
            (Some((_, Open::Select(_))), Clause::End(_)) => return,
            (Some((_, Open::Select(select))), _) if select.otherwise.is_some() => {
                error("only END can follow the OTHERWISE of a SELECT")
            }
            (Some((_, Open::Select(_))), _) if is_arm => return,
            (Some((_, Open::Select(_))), _) => error("WHEN, OTHERWISE or END must come here")
                .with_note("WHEN takes one statement; several are grouped in `DO; ... END;`"),
            (Some((outer, open)), _) if is_arm => {
                error("WHEN and OTHERWISE belong directly inside a SELECT")
                    .with_label(outer.span, format!("this {} is still open", open.keyword()))
            }
            (Some((_, open)), _)
                if !open.needs_end() && (is_declarative || matches!(clause, Clause::End(_))) =>
            {
                error(&format!("an executable statement must follow {}", open.keyword()))
            }
            _ => return,
        };
        self.report_nesting(misplaced);
    }

    /// Ends the `IF` statements that no `ELSE` has followed.
    fn close_ifs(&mut self) {
        while let Some((head, Open::If(arms))) =
            self.open.pop_if(|(_, open)| matches!(open, Open::If(_)))
        {
            self.deliver(head.statement(StmtKind::If { arms, otherwise: None }));
        }
    }

    /// Gives a whole statement to the construct that waits for it, which may become whole in turn.
    fn deliver(&mut self, mut statement: Stmt) {
        loop {
            match self.open.last_mut() {
                None if matches!(statement.kind, StmtKind::Null) => return,
                None => return self.unit.statements.push(statement),
                Some((_, Open::Procedure(_, body) | Open::Begin(body) | Open::Do(_, body))) => {
                    return body.push(statement);
                }
                // It has been reported as misplaced.
                Some((_, Open::Select(_) | Open::If(_))) => return,
                Some(_) => {}
            }
            let Some((head, open)) = self.open.pop() else { return };
            let select = match self.open.last_mut() {
                Some((_, Open::Select(select))) => Some(select),
                _ => None,
            };
            statement = match (open, select) {
                (Open::Else(arms), _) => {
                    head.statement(StmtKind::If { arms, otherwise: Some(Box::new(statement)) })
                }
                (Open::On(conditions), _) => {
                    head.statement(StmtKind::On { conditions, unit: Some(Box::new(statement)) })
                }
                (Open::Then { mut arms, condition, span }, _) => {
                    arms.push(IfArm { condition, then: statement, span });
                    self.limit_arms(arms.len(), span);
                    return self.open.push((head, Open::If(arms)));
                }
                (Open::When(values), Some(select)) => {
                    select.whens.push(When { values, then: statement, span: head.span });
                    let arms = select.whens.len();
                    return self.limit_arms(arms, head.span);
                }
                (Open::Otherwise, Some(select)) => return select.otherwise = Some(statement),
                // An arm outside any SELECT, which has been reported.
                _ => statement,
            };
        }
    }

    fn limit_arms(&mut self, arms: usize, span: Span) {
        if arms > MAX_ARMS {
            self.refuse(
                span,
                format!("this chain of ELSE IF or WHEN is too long: the limit is {MAX_ARMS} arms"),
            );
        }
    }

    /// `END name` closes every group back to the one with that label.
    fn end(&mut self, head: Head, name: Option<Name>) {
        let Some(innermost) = self.open.iter().rposition(|(_, open)| open.needs_end()) else {
            return;
        };
        let has_name = |name: Name, (head, open): &(Head, Open)| {
            open.needs_end() && head.labels.iter().any(|label| label.name.symbol == name.symbol)
        };
        let named =
            name.map(|name| self.open.iter().rposition(|open| has_name(name, open)).ok_or(name));
        let target = named.unwrap_or(Ok(innermost)).unwrap_or_else(|name| {
            let (opener, open) = &self.open[innermost];
            let error = Diagnostic::error(name.span, "no open group or block has this label")
                .with_label(
                    opener.span,
                    format!("without a label, the END would close this {}", open.keyword()),
                );
            self.report_nesting(error);
            innermost
        });
        let end = head.span;
        while self.open.len() > target + 1 {
            self.close(Head { span: end, ..Head::default() });
            self.close_ifs();
        }
        self.close(head);
        if self.open.is_empty() {
            self.last_end = Some(end);
        }
    }

    /// Ends the innermost construct at an `END`.
    fn close(&mut self, end: Head) {
        let Some((head, open)) = self.open.pop() else { return };
        let body = |mut statements: Vec<Stmt>, end: Head| {
            let span = end.span;
            if !end.labels.is_empty() {
                statements.push(end.statement(StmtKind::Null));
            }
            Body { statements, end: span }
        };
        let kind = match open {
            Open::Procedure(mut procedure, statements) => {
                procedure.body = body(statements, end);
                StmtKind::Procedure(procedure)
            }
            Open::Begin(statements) => StmtKind::Begin(body(statements, end)),
            Open::Do(control, statements) => {
                StmtKind::Do(Box::new(Do { control, body: body(statements, end) }))
            }
            Open::Select(mut select) => {
                (select.end_labels, select.end) = (end.labels, end.span);
                StmtKind::Select(select)
            }
            // It lacks its statement, which has been reported.
            _ => StmtKind::Null,
        };
        self.deliver(head.statement(kind));
    }

    /// The tree, and the error if something is still open.
    pub fn finish(mut self) -> (Unit, Option<Diagnostic>) {
        self.close_ifs();
        let unclosed =
            self.open.iter().rfind(|(_, open)| open.needs_end()).filter(|_| !self.is_in_doubt);
        let error = unclosed.map(|(head, open)| {
            Diagnostic::error(head.span, format!("this {} has no END", open.keyword()))
                .with_note("the END that was meant for it may have closed a group inside it")
        });
        (self.unit, error)
    }
}
