//! Gives each declared name its meaning, and each variable its storage.

use std::rc::Rc;

use toyc_syntax::{Diagnostic, ast};

use super::attributes::{Attributes, Class, DataKind};
use super::controlled::Controlled;
use super::extent::{Extent, Role};
use super::initial::Fill;
use super::scope::{Entity, ItemId, ScopeKind, State};
use super::shape::{Computed, Shape};
use crate::analyzer::{Analyzer, Res, main_procedure};
use crate::expr::data::Data;
use crate::tree::*;

/// A level-one variable.
pub(crate) struct Declared {
    /// All of it. A based variable has its declared locator, if any.
    pub data: Data,
    pub control: Option<Controlled>,
    /// The hidden parameters that bring a parameter's `*` extents.
    pub hidden: Vec<VarId>,
    /// It is `BASED`, and so takes a locator.
    pub is_based: bool,
}

impl Declared {
    pub fn new(data: Data) -> Self {
        Self { data, control: None, hidden: Vec::new(), is_based: false }
    }
}

impl<'a> Analyzer<'a> {
    /// Resolves a level-one item of a `DECLARE` statement. What this emits goes into its block's
    /// prologue.
    pub fn declare_data(&mut self, item: ItemId) -> Res<Entity<'a>> {
        let attributes = self.item_attributes(item)?;
        let (name, span) = (self.item_name(item), self.items[item].span);
        let is_parameter = self.items[item].is_parameter;
        if attributes.parameter && !is_parameter {
            return self.error(
                span,
                format!("{name} is declared PARAMETER, but is not in the parameter list"),
            );
        }
        let simple =
            attributes.bounds.is_empty() && self.items[item].members.is_empty() && !is_parameter;
        let constant = simple
            && !attributes.variable
            && attributes.class.is_none()
            && attributes.initial.is_none();
        match (attributes.kind, attributes.value) {
            (Some(DataKind::Builtin), _) if constant => return Ok(Entity::Builtin),
            (Some(DataKind::Condition), _) if constant => return Ok(Entity::Condition),
            (Some(DataKind::File), None) if constant => {
                return Ok(Entity::Constant(self.file_constant(name, attributes.file)));
            }
            (Some(DataKind::Entry), None) if constant => {
                return self.external_entry(item, &attributes);
            }
            (_, Some(value)) if simple => return self.named_constant(item, &attributes, value),
            _ => {}
        }
        let outer = self.scopes[self.at.scope].kind == ScopeKind::Outer;
        let default =
            if outer || attributes.external.is_some() { Class::Static } else { Class::Automatic };
        let (mut declared, fill) = match attributes.class.unwrap_or(default) {
            _ if is_parameter => (self.parameter(item, &attributes)?, None),
            Class::Automatic | Class::Based(_) | Class::Defined(_)
                if attributes.external.is_some() =>
            {
                return self.error(
                    span,
                    format!("{name} is EXTERNAL, so it must be STATIC or CONTROLLED"),
                );
            }
            Class::Automatic if outer => {
                return self.error(
                    span,
                    format!("{name} is outside every procedure, so it cannot be AUTOMATIC"),
                );
            }
            Class::Automatic => self.automatic(item, &attributes)?,
            Class::Static => self.static_variable(item, &attributes)?,
            Class::Controlled => (self.controlled(item, &attributes)?, None),
            Class::Based(locator) => (self.based(item, locator)?, None),
            Class::Defined(base) => (self.defined(item, &attributes, base)?, None),
        };
        declared.data.read_only |= attributes.read_only;
        let declared = Rc::new(declared);
        if attributes.external.is_some() {
            self.external_data
                .entry(self.external_name(item, &attributes))
                .or_insert_with(|| declared.clone());
        }
        // An initial value may ask for the variable's own bounds or address.
        self.items[item].state = State::Resolved(Entity::Variable(declared.clone()));
        if let Some(fill) = fill {
            let once = matches!(attributes.class.unwrap_or(default), Class::Static);
            let _ = if once {
                self.initialize_static(item, &declared.data, fill)
            } else {
                self.initialize(item, &declared.data, fill)
            };
        }
        Ok(Entity::Variable(declared))
    }

    pub(super) fn external_name(&self, item: ItemId, attributes: &Attributes) -> Rc<str> {
        attributes.external.flatten().unwrap_or(self.item_name(item)).to_ascii_uppercase().into()
    }

    /// A new variable of this shape. `Automatic` storage becomes `Dynamic` if the size is not
    /// constant.
    pub fn new_shaped(&mut self, name: &str, shape: Shape, storage: Storage) -> Data {
        let size = shape.size(self.at.span).constant().map(|size| size as u32);
        let storage = if storage == Storage::Automatic && size.is_none() {
            Storage::Dynamic
        } else {
            storage
        };
        let place = self.new_variable(name, shape.ty(), storage);
        let variable = &mut self.program.variables[place.variable];
        (variable.size, variable.align) = (size, shape.element.align());
        variable.layout = shape.as_scalar().is_none().then(|| shape.layout()).flatten();
        Data::new(place, shape)
    }

    /// Like [`Self::new_shaped`] with `Automatic`, but also reserves dynamic storage.
    pub fn new_automatic(&mut self, name: &str, shape: Shape) -> Res<Data> {
        let bytes = self.checked_size(&shape)?;
        let data = self.new_shaped(name, shape, Storage::Automatic);
        if !bytes.is_constant() {
            self.emit(StmtKind::Reserve { variable: data.base.variable, bytes });
        }
        Ok(data)
    }

    pub(super) fn new_data(&mut self, item: ItemId, shape: Shape, storage: Storage) -> Data {
        let data = self.new_shaped(self.item_name(item), shape, storage);
        if self.scopes[self.at.scope].kind == ScopeKind::Outer {
            let in_runtime = self.in_runtime();
            let variable = &mut self.program.variables[data.base.variable];
            variable.owner = None;
            if in_runtime {
                variable.usage = Usage { from_inner: true, address_taken: true, overlaid: true };
            }
        }
        data
    }

    /// The extents of a variable that has nowhere to get a `*` from, but for a scalar string's
    /// initial value.
    pub(super) fn definite_extents(
        &mut self,
        item: ItemId,
        attributes: &Attributes<'a>,
    ) -> Res<Vec<Extent>> {
        let mut extents = self.extents(item)?;
        if let (
            [Extent { role: Role::Length { .. }, value: length @ None, .. }],
            Some([ast::InitialItem::Value(value)]),
        ) = (&mut extents[..], attributes.initial)
        {
            let value = self.expression(value)?;
            *length = Some(self.any_string(value)?.length());
        }
        match extents.iter().find(|extent| extent.value.is_none() && extent.role != Role::Stride) {
            Some(star) => self.error(
                star.span,
                "only a parameter or a CONTROLLED variable can have * as a bound or a length",
            ),
            None => Ok(extents),
        }
    }

    fn automatic(
        &mut self,
        item: ItemId,
        attributes: &Attributes<'a>,
    ) -> Res<(Declared, Option<Fill>)> {
        let mut extents = self.definite_extents(item, attributes)?;
        self.evaluate_extents(&mut extents);
        let shape = self.lay_out(item, extents, Computed::Now)?;
        let in_main = self.at.procedure == main_procedure()
            && self.scopes[self.at.scope].kind == ScopeKind::Procedure;
        let once = in_main && !self.program.procedures[self.at.procedure].recursive;
        if once && !shape.ty().fits_register() && shape.size(self.at.span).is_constant() {
            let data = self.new_data(item, shape, Storage::Static { image: Rc::default() });
            return Ok((Declared::new(data), Some(Fill::Image)));
        }
        let everything = in_main || shape.as_scalar().is_some() && !self.in_runtime();
        let fill = if everything { Fill::Everything } else { Fill::VaryingStrings };
        Ok((Declared::new(self.new_automatic(self.item_name(item), shape)?), Some(fill)))
    }

    fn static_variable(
        &mut self,
        item: ItemId,
        attributes: &Attributes<'a>,
    ) -> Res<(Declared, Option<Fill>)> {
        let extents = self.definite_extents(item, attributes)?;
        if let Some(extent) =
            extents.iter().find(|extent| extent.value.is_some() && !extent.is_constant())
        {
            return self
                .error(extent.span, "the bounds and lengths of STATIC data must be constants");
        }
        let shape = self.lay_out(item, extents, Computed::Now)?;
        if let Some(first) = self.earlier_external(item, attributes) {
            if first.control.is_some() || !first.data.shape().is_like(&shape) {
                return self.external_mismatch(item, &first);
            }
            return Ok((
                Declared::new(Data::new(first.data.base.clone(), shape)),
                Some(Fill::ImageOfInitial),
            ));
        }
        let data = self.new_data(item, shape, Storage::Static { image: Rc::default() });
        if attributes.external.is_some() {
            self.program.variables[data.base.variable].owner = None;
        }
        Ok((
            Declared::new(data),
            Some(if self.in_runtime() { Fill::ImageOfInitial } else { Fill::Image }),
        ))
    }

    pub(super) fn earlier_external(
        &self,
        item: ItemId,
        attributes: &Attributes,
    ) -> Option<Rc<Declared>> {
        attributes
            .external
            .and_then(|_| self.external_data.get(&self.external_name(item, attributes)).cloned())
    }

    pub(super) fn external_mismatch<T>(&mut self, item: ItemId, first: &Declared) -> Res<T> {
        let message = format!("the EXTERNAL declarations of {} differ", self.item_name(item));
        let error = Diagnostic::error(self.items[item].span, message);
        Err(self.report(error.with_label(first.data.base.span, "also declared here")))
    }
}
