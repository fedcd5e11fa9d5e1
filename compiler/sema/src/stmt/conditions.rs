//! `ON`, `REVERT`, the conditions that they name, and condition prefixes.

use toyc_syntax::{Diagnostic, ast};

use crate::analyzer::{Analyzer, Res};
use crate::declare::scope::Entity;
use crate::tree::*;

impl<'a> Analyzer<'a> {
    pub fn with_prefixes(
        &mut self,
        mut checks: Checks,
        prefixes: &[ast::ConditionPrefix],
    ) -> Checks {
        for prefix in prefixes {
            match prefix.condition.kind {
                ast::ConditionKind::SubscriptRange => checks.subscript_range = prefix.enabled,
                ast::ConditionKind::StringRange => checks.string_range = prefix.enabled,
                ast::ConditionKind::ZeroDivide => checks.zero_divide = prefix.enabled,
                ast::ConditionKind::FixedOverflow => checks.fixed_overflow = prefix.enabled,
                ast::ConditionKind::Size => checks.size = prefix.enabled,
                // Text that is not a number has no value to go on with, so this is never disabled.
                ast::ConditionKind::Conversion => {}
                _ => {
                    self.report(Diagnostic::error(
                        prefix.condition.span,
                        "this condition is always enabled, so it cannot be a prefix",
                    ));
                }
            }
        }
        checks
    }

    pub(super) fn condition(&mut self, condition: &'a ast::Condition) -> Res<Condition> {
        use ast::ConditionKind as Written;
        let (kind, file) = match &condition.kind {
            Written::Error => (ConditionKind::Error, None),
            Written::Finish => (ConditionKind::Finish, None),
            Written::Endfile(file) => (ConditionKind::EndFile, Some(file)),
            Written::UndefinedFile(file) => (ConditionKind::UndefinedFile, Some(file)),
            Written::Conversion => (ConditionKind::Conversion, None),
            Written::ZeroDivide => (ConditionKind::ZeroDivide, None),
            Written::FixedOverflow => (ConditionKind::FixedOverflow, None),
            Written::Size => (ConditionKind::Size, None),
            Written::SubscriptRange => (ConditionKind::SubscriptRange, None),
            Written::StringRange => (ConditionKind::StringRange, None),
            Written::Storage => (ConditionKind::Storage, None),
            Written::Named(name) => (ConditionKind::Named(self.named_condition(*name)?), None),
        };
        Ok(Condition { kind, file: file.map(|file| self.file(file)).transpose()? })
    }

    /// A condition's name means the same everywhere, and needs no declaration.
    fn named_condition(&mut self, name: ast::Name) -> Res<ConditionId> {
        let text = self.text(name.symbol);
        let item = self.visible_scopes().find_map(|scope| self.level_one(scope, name.symbol));
        if let Some(item) = item
            && !matches!(self.resolve(item)?, Entity::Condition)
        {
            let error = Diagnostic::error(name.span, format!("{text} is not a CONDITION"));
            return Err(self.report(error.with_label(self.items[item].span, "declared here")));
        }
        Ok(*self
            .conditions
            .entry(name.symbol)
            .or_insert_with(|| self.program.conditions.push(text.into())))
    }

    pub(super) fn on_statement(
        &mut self,
        conditions: &'a [ast::Condition],
        unit: Option<&'a ast::Stmt>,
    ) -> Res<()> {
        self.scopes[self.at.scope].has_on_units = true;
        let unit = unit.map(|unit| self.declare_on_unit(unit));
        for condition in conditions {
            let condition = self.condition(condition)?;
            self.emit(StmtKind::On { condition, unit });
        }
        Ok(())
    }

    pub(super) fn revert(&mut self, conditions: &'a [ast::Condition]) -> Res<()> {
        self.scopes[self.at.scope].has_on_units = true;
        for condition in conditions {
            let condition = self.condition(condition)?;
            self.emit(StmtKind::Revert(condition));
        }
        Ok(())
    }
}
