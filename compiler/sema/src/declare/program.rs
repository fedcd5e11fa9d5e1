//! The outermost level: source files, their external procedures, the main procedure and the
//! runtime.

use toyc_syntax::{Diagnostic, Span, ast};

use super::scope::{Entity, ItemId, Scope, ScopeId, ScopeKind, State};
use crate::Options;
use crate::analyzer::{Analyzer, main_procedure};
use crate::tree::{Checks, ProcId};

impl<'a> Analyzer<'a> {
    pub fn user_program(&mut self, units: &'a [ast::Unit], Options { checks }: Options) {
        let checks = Checks {
            subscript_range: checks,
            string_range: checks,
            zero_divide: checks,
            fixed_overflow: checks,
            size: false,
        };
        let scopes: Vec<ScopeId> =
            units.iter().map(|unit| self.outer_scope(&unit.statements, checks, false)).collect();
        units
            .iter()
            .flat_map(|unit| &unit.statements)
            .for_each(|statement| self.allocations.note(statement, &Default::default()));
        let Some(main) = self.link(&scopes) else { return };
        let _ = self.resolve(main);
        for scope in scopes {
            self.within(scope, Span::default(), Self::resolve_scope);
            let prologue = std::mem::take(&mut self.scopes[scope].prologue);
            self.startup.extend(prologue);
        }
        self.finish_procedures();
    }

    /// The inside of the runtime's one procedure. Nothing in it is resolved until it is used.
    pub fn runtime_scope(&mut self, runtime: &'a ast::Unit) -> ScopeId {
        let body = runtime.statements.iter().find_map(|statement| match &statement.kind {
            ast::StmtKind::Procedure(procedure) => Some(&procedure.body.statements[..]),
            _ => None,
        });
        let scope = self.outer_scope(body.unwrap_or_default(), Checks::default(), true);
        self.within(scope, Span::default(), |this| this.gather_deferred(&runtime.deferred));
        scope
    }

    pub fn procedure_named(&mut self, scope: ScopeId, name: &str) -> Option<ProcId> {
        let entity = self.resolve(self.level_one(scope, self.names.get(name)?)?);
        self.finish_procedures();
        match entity {
            Ok(Entity::Procedure(procedure)) => Some(procedure),
            _ => None,
        }
    }

    fn outer_scope(
        &mut self,
        statements: &'a [ast::Stmt],
        checks: Checks,
        in_runtime: bool,
    ) -> ScopeId {
        let scope = self.scopes.push(Scope::new(
            None,
            ScopeKind::Outer,
            main_procedure(),
            checks,
            in_runtime,
        ));
        self.within(scope, Span::default(), |this| this.gather(statements));
        scope
    }

    /// Makes the external procedures known to every file, and finds the main one.
    fn link(&mut self, scopes: &[ScopeId]) -> Option<ItemId> {
        let mut procedures = Vec::new();
        for item in
            scopes.iter().flat_map(|&scope| self.scopes[scope].roots.clone()).collect::<Vec<_>>()
        {
            let name = match self.items[item].state {
                State::Procedure(_, procedure) => {
                    procedures.push((item, procedure));
                    procedure.external_name.as_deref().unwrap_or(self.item_name(item))
                }
                State::Alias(_) => self.item_name(item),
                _ => continue,
            };
            if let Some(first) =
                self.external_procedures.insert(name.to_ascii_uppercase().into(), item)
            {
                let error = Diagnostic::error(
                    self.items[item].span,
                    format!("the external procedure {name} is defined twice"),
                );
                self.report(error.with_label(self.items[first].span, "first defined here"));
            }
        }
        let main = procedures.iter().find(|(_, procedure)| procedure.main).map(|&(item, _)| item);
        if main.is_none() {
            let message = "the program has no main procedure";
            let error = match procedures.first() {
                Some(&(item, _)) => Diagnostic::error(self.items[item].span, message),
                None => Diagnostic::without_place(message),
            };
            self.report(
                error.with_note("it is the one that starts with `name: PROCEDURE OPTIONS(MAIN);`"),
            );
        }
        // Without one, the first procedure stands in, so that the other errors are found too.
        main.or(procedures
            .first()
            .filter(|(_, procedure)| procedure.parameters.is_empty())
            .map(|&(item, _)| item))
    }
}
