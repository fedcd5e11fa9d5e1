//! Procedures and ON-units. A signature is worked out at once, since callers need it; a body waits
//! in a queue.

use std::rc::Rc;

use toyc_syntax::Span;
use toyc_syntax::ast::{self};

use super::scope::{Scope, ScopeId, ScopeKind};

use super::signature::Signature;
use crate::analyzer::{Analyzer, Res, main_procedure};
use crate::stmt::block_of;
use crate::tree::*;
use crate::usage;

/// What analysis knows of a procedure beyond the tree.
pub(crate) struct Routine<'a> {
    pub scope: ScopeId,
    pub signature: Rc<Signature>,
    /// The hidden parameter for a result that does not fit in a register.
    pub result: Option<Place>,
    /// `OPTIONS(BYVALUE)`.
    pub by_value: bool,
    /// The procedure that its entry values call.
    pub adapter: Option<ProcId>,
    statements: &'a [ast::Stmt],
    end: Span,
}

impl<'a> Analyzer<'a> {
    /// A procedure inside the current block, with an empty body, an empty scope and no parameters.
    pub fn new_procedure(&mut self, name: &str, kind: ProcedureKind, checks: Checks) -> ProcId {
        let outer = &self.scopes[self.at.scope];
        let (in_runtime, span) = (outer.in_runtime, self.at.span);
        let procedure = self.program.procedures.push(Procedure {
            name: name.to_ascii_lowercase().into(),
            kind,
            parent: (outer.kind != ScopeKind::Outer).then_some(outer.procedure),
            parameters: Vec::new(),
            returns: None,
            locals: Vec::new(),
            body: Rc::default(),
            recursive: false,
            used_as_value: false,
            in_runtime,
            span,
        });
        let scope = self.scopes.push(Scope::new(
            Some(self.at.scope),
            ScopeKind::Procedure,
            procedure,
            checks,
            in_runtime,
        ));
        let signature = Rc::new(Signature { parameters: Some(Vec::new()), returns: None });
        self.routines.push(Routine {
            scope,
            signature,
            result: None,
            by_value: false,
            adapter: None,
            statements: &[],
            end: span,
        });
        self.queue.push_back(procedure);
        procedure
    }

    fn give_body(&mut self, procedure: ProcId, statements: &'a [ast::Stmt], end: Span) {
        let routine = &mut self.routines[procedure];
        (routine.statements, routine.end) = (statements, end);
        let scope = routine.scope;
        self.within(scope, end, |this| this.gather(statements));
    }

    pub fn declare_on_unit(&mut self, unit: &'a ast::Stmt) -> ProcId {
        let checks = self.scopes[self.at.scope].checks;
        let procedure = self.new_procedure("on_unit", ProcedureKind::OnUnit, checks);
        self.give_body(procedure, std::slice::from_ref(unit), unit.span);
        procedure
    }

    pub fn declare_procedure(
        &mut self,
        statement: &'a ast::Stmt,
        source: &'a ast::Procedure,
    ) -> ProcId {
        self.at.span = statement.span;
        let is_main = self.program.procedures.is_empty();
        if source.main && !is_main {
            let _: Res<()> = self.error(
                statement.span,
                "a program has one main procedure, which is inside no other",
            );
        }
        let name = statement.labels.first().map_or("", |label| self.text(label.name.symbol));
        let checks = self.at.checks.with_prefixes(&statement.prefixes);
        let procedure = self.new_procedure(
            name,
            if is_main { ProcedureKind::Main } else { ProcedureKind::Ordinary },
            checks,
        );
        self.program.procedures[procedure].recursive = source.recursive;
        self.routines[procedure].by_value = source.by_value;
        self.give_body(procedure, &source.body.statements, source.body.end);
        self.within(self.routines[procedure].scope, statement.span, |this| {
            if is_main {
                let _ = this.command_line_parameter(&source.parameters);
            } else {
                this.define_signature(name, source);
            }
        });
        procedure
    }

    /// Analyses every procedure that has been declared, and those that they declare in turn.
    pub fn finish_procedures(&mut self) {
        let mut bodies = Vec::new();
        while let Some(procedure) = self.queue.pop_front() {
            let Routine { scope, statements, end, .. } = self.routines[procedure];
            let (code, ()) = self.within(scope, end, |this| {
                this.resolve_scope();
                this.collect(|this| {
                    this.statements(statements);
                    this.end_of_procedure();
                })
            });
            bodies.push((procedure, code));
        }
        // Only now are the prologues complete: an inner procedure may declare a name by using it.
        let procedures: Vec<ProcId> = bodies.iter().map(|&(procedure, _)| procedure).collect();
        for (procedure, code) in bodies {
            let scope = self.routines[procedure].scope;
            let mut statements =
                if procedure == main_procedure() { self.startup_code(scope) } else { Vec::new() };
            statements.append(&mut self.scopes[scope].prologue);
            statements.extend(code);
            self.program.procedures[procedure].body =
                Rc::new(block_of(statements, self.scopes[scope].has_on_units));
        }
        if !self.has_errors() {
            usage::record(&mut self.program, &procedures);
        }
    }

    fn end_of_procedure(&mut self) {
        if self.routines[self.at.procedure].signature.returns.is_none() {
            self.emit(StmtKind::Return(None));
        } else if self.in_runtime() {
            self.emit(StmtKind::Unreachable);
        } else {
            self.emit(StmtKind::Fail("a function reached its END without a RETURN"));
        }
    }

    fn startup_code(&mut self, main: ScopeId) -> Vec<Stmt> {
        let code = std::mem::take(&mut self.startup);
        if code.is_empty() || !self.program.procedures[main_procedure()].recursive {
            return code;
        }
        let once = |this: &mut Self| {
            let started = this.new_variable(
                "%started",
                Type::Boolean,
                Storage::Static { image: Rc::default() },
            );
            this.when(started.load().not(), |this| {
                this.set(&started, Expr::boolean(true, this.at.span));
                this.emit_all(code);
                Ok(())
            })
        };
        self.within(main, self.program.procedures[main_procedure()].span, |this| {
            this.collect(once).0
        })
    }
}
