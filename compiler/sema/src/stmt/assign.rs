//! Assignment in all its forms, to variables and to pseudovariables.

use toyc_syntax::ast;

use crate::analyzer::{Analyzer, Res};
use crate::builtin::Pseudovariable;
use crate::declare::shape::Element;
use crate::expr::data::Data;
use crate::expr::value::{Operation, Pairing, Value};
use crate::tree::*;

impl<'a> Analyzer<'a> {
    pub(super) fn assignment(
        &mut self,
        targets: &'a [ast::Reference],
        op: Option<ast::BinaryOp>,
        source: &'a ast::Expr,
        by_name: bool,
    ) -> Res<()> {
        let targets: Vec<Res<Value>> = targets.iter().map(|target| self.target(target)).collect();
        let mut source = self.value(source)?;
        let mut targets = targets.into_iter().collect::<Res<Vec<_>>>()?;
        let pairing = if by_name { Pairing::ByName } else { Pairing::InOrder };
        if let Some(target) = targets.iter().find(|target| by_name && !is_structured(target)) {
            return self.error(target.span(), "BY NAME needs a structure to assign to");
        }
        let several = targets.len() > 1;
        if several || op.is_some() {
            targets.iter_mut().for_each(|target| self.settle_target(target, several));
        }
        let mut assign_all = |this: &mut Self, mut values: Vec<Value>| {
            let mut source = values.pop().expect("the source comes last");
            if values.len() > 1 {
                source = Value::Scalar(this.once(source, &values[0])?);
            }
            values.into_iter().try_for_each(|target| this.update(target, op, source.clone()))
        };
        if source.aggregate().is_some() {
            targets.push(source);
            return self.for_each(targets, pairing, &mut assign_all);
        }
        if several {
            source = Value::Scalar(self.once(source, &targets[0])?);
        }
        let last = targets.pop().expect("an assignment has a target");
        for target in targets {
            self.for_each(vec![target, source.clone()], pairing, &mut assign_all)?;
        }
        self.for_each(vec![last, source], pairing, &mut assign_all)
    }

    /// Evaluates a source now.
    fn once(&mut self, source: Value, target: &Value) -> Res<Expr> {
        let value = if self.signature_of(target).is_some() {
            self.uncalled(source)?
        } else {
            self.scalar(source)?
        };
        Ok(self.stable(value))
    }

    /// Evaluates what selects a target, so that it can be mentioned again: `always`, or only if
    /// that has effects.
    pub(super) fn settle_target(&mut self, target: &mut Value, always: bool) {
        match target {
            Value::Stored(data) => {
                if always || data.selectors().any(Expr::has_effects) {
                    self.settle(data);
                }
            }
            Value::Mapped(_, operands, _) => {
                self.settle_target(&mut operands[0], always);
                for operand in
                    operands.iter_mut().skip(1).filter(|operand| operand.aggregate().is_none())
                {
                    if let Ok(value) = self.scalar(operand.clone()) {
                        *operand = Value::Scalar(self.stable(value));
                    }
                }
            }
            Value::Scalar(_) | Value::Procedure(..) => {}
        }
    }

    fn update(&mut self, target: Value, op: Option<ast::BinaryOp>, source: Value) -> Res<()> {
        match op {
            Some(op) => self.store(
                target.clone(),
                Value::Mapped(Operation::Binary(op), vec![target, source], self.at.span),
            ),
            None => self.store(target, source),
        }
    }

    /// Assigns one value, of any shape, to one target.
    pub fn assign(&mut self, target: Value, source: Value, pairing: Pairing) -> Res<()> {
        self.for_each(vec![target, source], pairing, &mut |this, mut pair| {
            let source = pair.remove(1);
            this.store(pair.remove(0), source)
        })
    }

    /// Assigns a scalar.
    pub(super) fn store(&mut self, mut target: Value, source: Value) -> Res<()> {
        let variable = variable_of(&mut target);
        let Value::Stored(Data { view: Some(view), .. }) = *variable else {
            return self.store_directly(target, source);
        };
        let data = self.assignable(variable.clone())?;
        self.releasing_storage(|this| {
            let source = Value::Scalar(this.once(source, &target)?);
            this.change_view(data, view, |this, stand_in| {
                *variable_of(&mut target) = Value::Stored(stand_in);
                this.store_directly(target, source)
            })
        })
    }

    fn store_directly(&mut self, target: Value, source: Value) -> Res<()> {
        let (pseudovariable, mut operands, span) = match target {
            Value::Mapped(Operation::Builtin(definition), operands, span) => {
                (definition.pseudovariable, operands, span)
            }
            target => {
                let target = self.assignable(target)?.place();
                let value = self.scalar_as(source, &target.ty)?;
                self.emit(StmtKind::Assign { target, value });
                return Ok(());
            }
        };
        let data = self.assignable(operands.remove(0))?;
        if pseudovariable == Some(Pseudovariable::Unspec) {
            let bits = self.scalar_as(source, &Type::string(StringKind::Bit, None))?;
            return self.store_bits(data, bits);
        }
        let data = match data.as_scalar().map(|scalar| &scalar.ty) {
            Some(Type::String(_)) => data.place(),
            Some(Type::Picture(_)) => data.into_string(StringKind::Character).place(),
            Some(Type::Boolean) => {
                Place { ty: Type::string(StringKind::Bit, Some(1)), ..data.place() }
            }
            _ => {
                return self.error(
                    span,
                    "SUBSTR can be assigned to only if its first argument is a string variable",
                );
            }
        };
        let mut integer =
            |operand| self.scalar(operand).and_then(|operand| self.convert_to_integer(operand));
        let (start, length) =
            (integer(operands.remove(0))?, operands.pop().map(integer).transpose()?);
        let value = self.scalar_as(source, &data.ty)?;
        self.emit(StmtKind::AssignSubstring { target: data, start, length, value });
        Ok(())
    }

    pub(super) fn assignable(&mut self, target: Value) -> Res<Data> {
        match target {
            Value::Stored(data) if data.read_only => self.error(
                data.span(),
                format!(
                    "{} is a constant or NONASSIGNABLE, so it cannot be assigned to",
                    data.base.name
                ),
            ),
            Value::Stored(data) if data.as_scalar().is_none() => self.error(
                data.span(),
                format!(
                    "{} is an array or a structure, but a scalar is needed here",
                    data.base.name
                ),
            ),
            Value::Stored(data) => Ok(data),
            other => self.error(other.span(), "a variable is needed here"),
        }
    }
}

/// The target itself, or the first argument of a pseudovariable.
fn variable_of(target: &mut Value) -> &mut Value {
    match target {
        Value::Mapped(_, operands, _) => &mut operands[0],
        _ => target,
    }
}

fn is_structured(value: &Value) -> bool {
    value.aggregate().is_some_and(|data| matches!(data.element, Element::Structure(_)))
}
