//! `ON`, `REVERT` and `SIGNAL`. The runtime keeps the chain of units.

use toyc_runtime::abi;
use toyc_sema::tree::{Condition, ConditionKind, ProcId};

use crate::call::Actual;
use crate::emit::Value;
use crate::procedure::Lowerer;

impl Lowerer<'_, '_, '_> {
    pub fn program_has_on_units(&self) -> bool {
        self.unit.tree().has_on_statements
    }

    /// The number and the key by which the runtime knows a condition.
    fn condition_key(&mut self, condition: &Condition) -> [Actual; 2] {
        let key = match (&condition.file, &condition.name) {
            (Some(file), _) => self.value(file),
            (None, Some(name)) => self.unit.varying_literal(name).into(),
            (None, None) => Value::from(0),
        };
        let number = match condition.kind {
            ConditionKind::Error => abi::Condition::Error,
            ConditionKind::Finish => abi::Condition::Finish,
            ConditionKind::EndFile => abi::Condition::EndFile,
            ConditionKind::UndefinedFile => abi::Condition::UndefinedFile,
            ConditionKind::Conversion => abi::Condition::Conversion,
            ConditionKind::ZeroDivide => abi::Condition::ZeroDivide,
            ConditionKind::FixedOverflow => abi::Condition::FixedOverflow,
            ConditionKind::Size => abi::Condition::Size,
            ConditionKind::SubscriptRange => abi::Condition::SubscriptRange,
            ConditionKind::StringRange => abi::Condition::StringRange,
            ConditionKind::Storage => abi::Condition::Storage,
            ConditionKind::Named => abi::Condition::Named,
        };
        [(number as i64).into(), key.into()]
    }

    pub fn on(&mut self, condition: &Condition, unit: Option<ProcId>) {
        let [number, key] = self.condition_key(condition);
        let [code, link] = match unit {
            None => [abi::SYSTEM_UNIT.into(), 0.into()],
            Some(unit) => self.entry_value(unit),
        };
        self.runtime("on_establish", &[number, key, code.into(), link.into()]);
    }

    pub fn revert(&mut self, condition: &Condition) {
        if self.program_has_on_units() {
            let arguments = self.condition_key(condition);
            self.runtime("on_revert", &arguments);
        }
    }

    pub fn signal(&mut self, condition: &Condition) {
        let ([number, key], site) = (self.condition_key(condition), self.site());
        self.runtime("signal_condition", &[number, key, site]);
    }
}
