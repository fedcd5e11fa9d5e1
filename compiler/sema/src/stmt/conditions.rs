//! `ON`, `REVERT`, the conditions that they name, and condition prefixes.

use std::rc::Rc;

use toyc_syntax::{Diagnostic, ast};

use crate::analyzer::{Analyzer, Res};
use crate::declare::scope::Entity;
use crate::expr::reference::last_part;
use crate::tree::*;

impl Checks {
    pub(crate) fn with_prefixes(mut self, prefixes: &[ast::ConditionPrefix]) -> Self {
        for &ast::ConditionPrefix { condition, enabled } in prefixes {
            match condition {
                ConditionKind::SubscriptRange => self.subscript_range = enabled,
                ConditionKind::StringRange => self.string_range = enabled,
                ConditionKind::ZeroDivide => self.zero_divide = enabled,
                ConditionKind::FixedOverflow => self.fixed_overflow = enabled,
                ConditionKind::Size => self.size = enabled,
                // CONVERSION is never disabled: text that is not a number has no value to go on with.
                _ => {}
            }
        }
        self
    }
}

impl<'a> Analyzer<'a> {
    pub(super) fn condition(&mut self, condition: &'a ast::Condition) -> Res<Condition> {
        let (file, name) = match &condition.operand {
            None => (None, None),
            Some(name) if condition.kind == ConditionKind::Named => {
                (None, Some(self.condition_name(last_part(name).name)?))
            }
            Some(file) => (Some(self.file(file)?), None),
        };
        Ok(Condition { kind: condition.kind, file, name })
    }

    /// A condition's name means the same everywhere, and needs no declaration.
    fn condition_name(&mut self, name: ast::Name) -> Res<Rc<str>> {
        let text = self.text(name.symbol);
        let item = self.visible_scopes().find_map(|scope| self.level_one(scope, name.symbol));
        if let Some(item) = item
            && !matches!(self.resolve(item)?, Entity::Condition)
        {
            let error = Diagnostic::error(name.span, format!("{text} is not a CONDITION"));
            return Err(self.report(error.with_label(self.items[item].span, "declared here")));
        }
        Ok(text.into())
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
