//! Parameters and results: what a `PROCEDURE` statement or an `ENTRY` attribute tells a caller, and
//! the variables through which a procedure sees its arguments.

use std::rc::Rc;

use rustc_hash::FxHashSet;
use toyc_syntax::ast::{self, Name};

use super::attributes::{Attributes, Class, default_type};
use super::controlled::header_bytes;
use super::extent::{Extent, Role};
use super::scope::{Entity, ItemId, Levels, State, inner_statements};
use super::shape::{Computed, Scalar, Shape};
use super::storage::Declared;
use crate::analyzer::{Analyzer, Res};
use crate::expr::data::Data;
use crate::limits::MAX_VARYING_LENGTH;
use crate::tree::*;

/// What a caller must know.
#[derive(Default)]
pub(crate) struct Signature {
    /// `None` for an `ENTRY` without a list of descriptors.
    pub parameters: Option<Vec<Parameter>>,
    pub returns: Option<Scalar>,
}

#[derive(Clone)]
pub(crate) enum Parameter {
    /// An argument passes as it is.
    Any,
    Described {
        shape: Shape,
        by_value: bool,
        read_only: bool,
    },
    /// With the size of its header.
    Controlled(Shape, i64),
}

fn returns_a_value(statement: &ast::Stmt) -> bool {
    match &statement.kind {
        ast::StmtKind::Return(value) => value.is_some(),
        ast::StmtKind::Begin(body) => body.statements.iter().any(returns_a_value),
        _ => inner_statements(statement).into_iter().any(returns_a_value),
    }
}

impl<'a> Analyzer<'a> {
    pub(super) fn define_signature(&mut self, name: &str, source: &'a ast::Procedure) {
        let procedure = self.at.procedure;
        let items: Vec<_> =
            source.parameters.iter().map(|&name| self.parameter_item(name)).collect();
        let (mut parameters, mut variables, mut hidden) =
            (Vec::new(), Vec::new(), Vec::<VarId>::new());
        for item in items {
            let Ok((item, Entity::Variable(declared))) =
                item.and_then(|item| Ok((item, self.resolve(item)?)))
            else {
                parameters.push(Parameter::Any);
                continue;
            };
            let by_value =
                self.item_attributes(item).ok().and_then(|attributes| attributes.by_value);
            let (shape, read_only) = (declared.data.shape(), declared.data.read_only);
            let by_value = by_value.unwrap_or(source.by_value && shape.ty().fits_register());
            parameters.push(match &declared.control {
                Some(control) => Parameter::Controlled(shape, control.header_bytes),
                None => Parameter::Described { shape, by_value, read_only },
            });
            variables.push(
                declared
                    .control
                    .as_ref()
                    .map_or(&declared.data.base, |control| &control.anchor)
                    .variable,
            );
            hidden.extend(&declared.hidden);
        }
        variables.extend(hidden);
        let returns = match &source.returns {
            Some(attributes) => {
                Some(self.result_type(attributes, name).unwrap_or(Scalar::of(Type::INTEGER)))
            }
            None => source
                .body
                .statements
                .iter()
                .any(returns_a_value)
                .then(|| Scalar::of(default_type(name))),
        };
        match returns.as_ref().map(|scalar| scalar.ty.clone()) {
            Some(ty) if !ty.fits_register() => {
                let result = self.new_variable("%result", ty, Storage::ByReference);
                variables.push(result.variable);
                self.routines[procedure].result = Some(result);
            }
            ty => self.program.procedures[procedure].returns = ty,
        }
        self.program.procedures[procedure].parameters = variables;
        self.routines[procedure].signature =
            Rc::new(Signature { parameters: Some(parameters), returns });
    }

    fn parameter_item(&mut self, name: Name) -> Res<ItemId> {
        let text = self.text(name.symbol);
        let item = self.level_one(self.at.scope, name.symbol).unwrap_or_else(|| {
            self.warn_undeclared(name, default_type(text));
            self.add_item(None, Some(name.symbol), name.span, &[])
        });
        match self.items[item].state {
            _ if self.items[item].is_parameter => {
                self.error(name.span, format!("{text} is in the parameter list twice"))
            }
            State::Data | State::Failed => {
                self.items[item].is_parameter = true;
                Ok(item)
            }
            _ => self.error(
                name.span,
                format!("{text} is a parameter, so it cannot also be a label or a procedure"),
            ),
        }
    }

    /// The main procedure's parameter is a variable of its own, which starts as the command line.
    pub(super) fn command_line_parameter(&mut self, parameters: &[Name]) -> Res<()> {
        let Some(&name) = parameters.first() else { return Ok(()) };
        let item = self.parameter_item(name)?;
        self.items[item].state = State::Failed;
        let shape = self.parameter_shape(item, |this, _| this.integer(MAX_VARYING_LENGTH))?;
        if parameters.len() > 1
            || !matches!(shape.ty(), Type::String(string) if string.kind == StringKind::Character)
        {
            return self.error(
                name.span,
                "the main procedure can have one parameter, a CHARACTER(*) VARYING for the \
                 command line",
            );
        }
        let text = Expr::builtin(
            Builtin::CommandLine,
            Vec::new(),
            Type::string(StringKind::Character, None),
            name.span,
        );
        let is_fixed_star = !shape.ty().is_varying()
            && self.extents(item)?.iter().any(|extent| extent.value.is_none());
        let (code, data) = self.collect(|this| {
            if is_fixed_star {
                return Data::of(this.capture(text));
            }
            let data = this.new_shaped(
                this.text(name.symbol),
                shape,
                Storage::Static { image: Rc::default() },
            );
            this.set(&data.clone().place(), text);
            data
        });
        self.scopes[self.at.scope].prologue.extend(code);
        self.items[item].state = State::Resolved(Entity::Variable(Rc::new(Declared::new(data))));
        Ok(())
    }

    /// A result of length `*` is a `VARYING` string of the greatest length.
    fn result_type(&mut self, list: &'a [ast::Attribute], name: &str) -> Res<Scalar> {
        let mut attributes = self.attributes(list)?;
        let span = list.first().map_or(self.at.span, |attribute| attribute.span);
        if !attributes.bounds.is_empty() {
            return self.error(span, "a procedure cannot return an array");
        }
        let item = self.add_item(None, None, span, list);
        let mut length = self.own_extents(item, &attributes)?.pop().and_then(|extent| extent.value);
        if attributes.length.is_some() && !length.as_ref().is_some_and(Expr::is_constant) {
            (length, attributes.varying) = (Some(self.integer(MAX_VARYING_LENGTH)), true);
        }
        self.scalar_type(&attributes, name, length, span)
    }

    /// The signature that `ENTRY` and `RETURNS` attributes describe.
    pub fn described_signature(
        &mut self,
        attributes: &Attributes<'a>,
        name: &str,
    ) -> Res<Signature> {
        let returns = attributes.returns.map(|list| self.result_type(list, name)).transpose()?;
        let Some(descriptors) = attributes.descriptors else {
            return Ok(Signature { parameters: None, returns });
        };
        let (mut levels, mut roots) = (Levels::default(), Vec::new());
        for descriptor in descriptors {
            let item = self.add_leveled(
                &mut levels,
                descriptor.level,
                None,
                descriptor.span,
                &descriptor.attributes,
            )?;
            roots.extend(self.items[item].parent.is_none().then_some(item));
        }
        let parameters = roots
            .into_iter()
            .map(|item| {
                self.dependency(self.items[item].span, |this| this.described_parameter(item))
            })
            .collect::<Res<_>>()?;
        Ok(Signature { parameters: Some(parameters), returns })
    }

    fn described_parameter(&mut self, item: ItemId) -> Res<Parameter> {
        self.expand_likes(item)?;
        let attributes = self.item_attributes(item)?;
        if attributes.kind.is_none() && self.items[item].members.is_empty() {
            return Ok(Parameter::Any);
        }
        // Only the callee reads a parameter's `*` extents, so here anything that is not constant
        // stands for them.
        let shape = self.parameter_shape(item, |this, _| {
            Expr::new(ExprKind::Field, Type::INTEGER, this.at.span)
        })?;
        if let Some(Class::Controlled) = attributes.class {
            let extents = self.extents(item)?;
            return Ok(Parameter::Controlled(shape, header_bytes(&extents)));
        }
        Ok(Parameter::Described {
            shape,
            by_value: attributes.by_value == Some(true),
            read_only: attributes.read_only,
        })
    }

    pub(super) fn parameter(&mut self, item: ItemId, attributes: &Attributes<'a>) -> Res<Declared> {
        let (name, span) = (self.item_name(item), self.items[item].span);
        match attributes.class {
            Some(Class::Controlled) => return self.controlled(item, attributes),
            None if attributes.initial.is_none()
                && attributes.value.is_none()
                && attributes.external.is_none() => {}
            _ => {
                return self.error(
                    span,
                    format!(
                        "{name} is a parameter, so it has the storage and the value of its \
                         argument"
                    ),
                );
            }
        }
        let mut hidden = Vec::new();
        let shape = self.parameter_shape(item, |this, role| {
            let place = this.new_variable(
                &format!("{name}.extent{}", hidden.len()),
                Type::INTEGER,
                Storage::ByValue,
            );
            hidden.push(place.variable);
            role.load(place)
        })?;
        let by_value = attributes.by_value.unwrap_or(self.routines[self.at.procedure].by_value);
        let storage = if by_value && shape.ty().fits_register() {
            Storage::ByValue
        } else {
            Storage::ByReference
        };
        Ok(Declared { hidden, ..Declared::new(self.new_data(item, shape, storage)) })
    }

    /// An extent that is not constant comes from the argument, as `*` does, and then so do all the
    /// bounds beside it, and the strides of every array around it.
    fn parameter_shape(
        &mut self,
        item: ItemId,
        mut passed: impl FnMut(&mut Self, Role) -> Expr,
    ) -> Res<Shape> {
        let mut extents = self.extents(item)?;
        let is_length = |extent: &Extent| matches!(extent.role, Role::Length { .. });
        let is_variable = |extent: &Extent| extent.role != Role::Stride && !extent.is_constant();
        let of_variable_size: FxHashSet<ItemId> = extents
            .iter()
            .filter(|extent| is_variable(extent))
            .flat_map(|extent| self.path_to(extent.item))
            .collect();
        for group in extents.chunk_by_mut(|a, b| a.item == b.item && !is_length(b)) {
            let all = group.iter().any(is_variable);
            for extent in group {
                if all || extent.role == Role::Stride && of_variable_size.contains(&extent.item) {
                    extent.value = Some(passed(self, extent.role));
                }
            }
        }
        self.lay_out(item, extents, Computed::AtEachUse)
    }
}
