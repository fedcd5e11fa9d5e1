//! Statements. An error in one does not stop the analysis of the next.

mod allocate;
mod assign;
mod conditions;
mod files;
mod format;
mod loops;
mod select;
mod stream;

use toyc_syntax::{Diagnostic, ast};

use crate::analyzer::{Analyzer, Position, Res, main_procedure};
use crate::declare::scope::{Entity, Scope, ScopeKind};
use crate::expr::reference::{Meaning, Use};
use crate::tree::*;
pub(crate) use loops::Group;

/// Whether any of the statements reserves storage that lasts to the end of their block.
fn reserves_storage(statements: &[Stmt]) -> bool {
    statements.iter().any(|statement| match &statement.kind {
        StmtKind::Reserve { .. } | StmtKind::Capture { .. } => true,
        StmtKind::If { arms, otherwise } => {
            arms.iter().any(|(_, then)| reserves_storage(then)) || reserves_storage(otherwise)
        }
        StmtKind::Switch { cases, otherwise, .. } => {
            cases.iter().any(|(_, then)| reserves_storage(then)) || reserves_storage(otherwise)
        }
        StmtKind::Loop { body, .. }
        | StmtKind::Put { body, .. }
        | StmtKind::Get { body, .. }
        | StmtKind::GetField { then: body, .. }
        | StmtKind::Read { then: body, .. } => reserves_storage(body),
        _ => false,
    })
}

pub(crate) fn block_of(statements: Vec<Stmt>, has_on_units: bool) -> Block {
    Block { has_dynamic_storage: reserves_storage(&statements), statements, has_on_units }
}

impl<'a> Analyzer<'a> {
    pub fn statements(&mut self, statements: &'a [ast::Stmt]) {
        statements.iter().for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, statement: &'a ast::Stmt) {
        if matches!(statement.kind, ast::StmtKind::Procedure(_) | ast::StmtKind::Format(_))
            || self.has_expanded_too_far()
        {
            return;
        }
        let checks = self.scopes[self.at.scope].checks.with_prefixes(&statement.prefixes);
        self.with_position(Position { checks, span: statement.span, ..self.at }, |this| {
            this.define_labels(&statement.labels);
            let _ = match &statement.kind {
                ast::StmtKind::Begin(body) => this.begin_block(body),
                ast::StmtKind::If { arms, otherwise } => {
                    this.if_statement(arms, otherwise.as_deref())
                }
                ast::StmtKind::Do(group) => this.do_group(statement, group),
                ast::StmtKind::Select(select) => this.select_group(select),
                kind => this.releasing_storage(|this| this.simple_statement(kind)),
            };
        });
    }

    /// The code of a statement that is inside another.
    fn unit(&mut self, statement: Option<&'a ast::Stmt>) -> Vec<Stmt> {
        self.collect(|this| statement.into_iter().for_each(|statement| this.statement(statement))).0
    }

    /// Temporaries of run-time size end with the statement that needs them.
    pub fn releasing_storage(&mut self, work: impl FnOnce(&mut Self) -> Res<()>) -> Res<()> {
        let block = block_of(self.body(work)?, false);
        if block.has_dynamic_storage {
            self.emit(StmtKind::Block(block));
        } else {
            self.emit_all(block.statements);
        }
        Ok(())
    }

    fn simple_statement(&mut self, kind: &'a ast::StmtKind) -> Res<()> {
        use ast::StmtKind as S;
        let simple = match kind {
            S::Assign { targets, op, value, by_name } => {
                return self.assignment(targets, *op, value, *by_name);
            }
            S::Call(reference) => return self.call_statement(reference),
            S::Goto(reference) => return self.goto(reference),
            S::Return(value) => return self.return_statement(value.as_ref()),
            S::Allocate(items) => return self.allocate(items),
            S::Free(references) => {
                return references.iter().try_for_each(|reference| self.free(reference));
            }
            S::On { conditions, unit } => return self.on_statement(conditions, unit.as_deref()),
            S::Revert(conditions) => return self.revert(conditions),
            S::Put(stream) => return self.put(stream),
            S::Get(stream) => return self.get(stream),
            S::Open(files) => return files.iter().try_for_each(|open| self.open(open)),
            S::Close(files) => return files.iter().try_for_each(|file| self.close(file)),
            S::Read { file, into } => self.read(file, into)?,
            S::Write { file, from } => self.write(file, from)?,
            S::Leave(label) => StmtKind::Goto(self.leave(*label)?),
            S::Iterate(label) => StmtKind::Goto(self.iterate(*label)?),
            S::Stop => StmtKind::Stop,
            S::Display(text) => StmtKind::Display(self.character_expression(text)?),
            S::Signal(condition) => StmtKind::Signal(self.condition(condition)?),
            _ => return Ok(()),
        };
        self.emit(simple);
        Ok(())
    }

    fn define_labels(&mut self, labels: &[ast::Label]) {
        for label in labels {
            let entity =
                self.level_one(self.at.scope, label.name.symbol).map(|item| self.resolve(item));
            let id = match (entity, label.subscript) {
                (Some(Ok(Entity::Label(id, _))), None) => Some(id),
                (Some(Ok(Entity::LabelArray(elements))), Some(subscript)) => elements
                    .binary_search_by_key(&subscript, |element| element.0)
                    .ok()
                    .map(|position| elements[position].1),
                // The name is declared twice, which has been reported.
                _ => None,
            };
            id.into_iter().for_each(|id| self.emit(StmtKind::Label(id)));
        }
    }

    fn begin_block(&mut self, body: &'a ast::Body) -> Res<()> {
        let Position { scope: outer, procedure, checks, span } = self.at;
        let scope = self.scopes.push(Scope::new(
            Some(outer),
            ScopeKind::Begin,
            procedure,
            checks,
            self.in_runtime(),
        ));
        let (code, ()) = self.within(scope, span, |this| {
            this.gather(&body.statements);
            this.resolve_scope();
            this.collect(|this| this.statements(&body.statements))
        });
        let mut statements = std::mem::take(&mut self.scopes[scope].prologue);
        statements.extend(code);
        self.emit(StmtKind::Block(block_of(statements, self.scopes[scope].has_on_units)));
        Ok(())
    }

    fn if_statement(
        &mut self,
        arms: &'a [ast::IfArm],
        otherwise: Option<&'a ast::Stmt>,
    ) -> Res<()> {
        let analyse = |arm: &'a ast::IfArm| {
            let test = self.with_position(Position { span: arm.span, ..self.at }, |this| {
                this.test(&arm.condition)
            });
            let then = self.unit(Some(&arm.then));
            Ok((test?, then))
        };
        let arms: Vec<Res<_>> = arms.iter().map(analyse).collect();
        let otherwise = self.unit(otherwise);
        let arms = arms.into_iter().collect::<Res<_>>()?;
        self.emit(StmtKind::If { arms, otherwise });
        Ok(())
    }

    fn goto(&mut self, reference: &'a ast::Reference) -> Res<()> {
        if self.lookup(reference)?.is_none() {
            return self.undeclared(reference);
        }
        let procedure = self.at.procedure;
        let is_local = |this: &Self, label: LabelId| this.program.labels[label].owner == procedure;
        match self.meaning(reference, Use::Value)? {
            Meaning::Declared(item, Entity::Label(label, in_loop))
                if is_local(self, label) && reference.as_name().is_some() =>
            {
                if let Some(head) =
                    in_loop.filter(|&head| self.groups.iter().all(|group| group.span != head))
                {
                    let error = Diagnostic::error(
                        reference.span,
                        format!("GOTO {} would enter a loop from outside", self.item_name(item)),
                    );
                    return Err(
                        self.report(error.with_label(head, "the label is inside this loop"))
                    );
                }
                self.emit(StmtKind::Goto(label));
            }
            Meaning::Declared(_, Entity::LabelArray(elements)) if is_local(self, elements[0].1) => {
                self.choose_label(reference, &elements, StmtKind::Goto)?;
            }
            _ => {
                let label = self.reference_of_type(reference, Use::Value, Type::Label)?;
                self.emit(StmtKind::GotoValue(label));
            }
        }
        Ok(())
    }

    fn return_statement(&mut self, value: Option<&'a ast::Expr>) -> Res<()> {
        let procedure = self.at.procedure;
        let returns =
            self.routines[procedure].signature.returns.as_ref().map(|scalar| scalar.ty.clone());
        let value = match (value, returns) {
            _ if self.program.procedures[procedure].kind == ProcedureKind::OnUnit => {
                return self.error(
                    self.at.span,
                    "an ON-unit cannot RETURN; it ends at its END, or by a GOTO",
                );
            }
            (None, None) => None,
            (None, Some(ty)) => {
                return self.error(
                    self.at.span,
                    format!("this RETURN needs a value: the procedure returns {ty}"),
                );
            }
            (Some(value), Some(ty)) => {
                let value = self.converted(value, &ty)?;
                match self.routines[procedure].result.clone() {
                    Some(result) => {
                        self.set(&result, value);
                        None
                    }
                    None => Some(value),
                }
            }
            (Some(value), None) => {
                debug_assert_eq!(
                    procedure,
                    main_procedure(),
                    "any other procedure that returns a value has a type for it"
                );
                let status = self.integer_expression(value)?;
                self.emit(StmtKind::SetExitStatus(status));
                None
            }
        };
        self.emit(StmtKind::Return(value));
        Ok(())
    }
}
