//! Gives each declared name its meaning, and each variable its storage.

use std::rc::Rc;

use rustc_hash::FxHashSet;
use toyc_syntax::{Diagnostic, Symbol, ast};

use super::attributes::{Attributes, Class, DataKind};
use super::extent::{Extent, Role};
use super::initial::Fill;
use super::scope::{Entity, ItemId, ScopeKind, State};
use super::shape::{Computed, Scalar, Shape};
use crate::analyzer::{Analyzer, Position, Res, main_procedure};
use crate::builtin;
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

/// A controlled variable is a pointer to its newest generation, which starts with a header of
/// words: the generation before, the number of generations, and then every bound and length.
#[derive(Clone)]
pub(crate) struct Controlled {
    pub anchor: Place,
    /// The first word of the newest header.
    header: Place,
    pub header_bytes: i64,
}

const WORD: i64 = 8;

pub(crate) fn header_bytes(extents: &[Extent]) -> i64 {
    (2 + extents.iter().filter(|extent| extent.role != Role::Stride).count() as i64) * WORD
}

impl Controlled {
    pub fn previous(&self) -> Place {
        Place { ty: Type::Pointer, ..self.header.clone() }
    }

    pub fn generations(&self) -> Place {
        Place { offset: WORD, ..self.header.clone() }
    }

    pub fn extent(&self, index: usize) -> Place {
        Place { offset: (2 + index as i64) * WORD, ..self.header.clone() }
    }

    pub fn header_variable(&self) -> VarId {
        self.header.variable
    }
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

    fn external_name(&self, item: ItemId, attributes: &Attributes) -> Rc<str> {
        attributes.external.flatten().unwrap_or(self.item_name(item)).to_ascii_uppercase().into()
    }

    /// Every declaration of a name denotes the same file.
    pub fn file_constant(&mut self, name: &str, declared: FileAttributes) -> Expr {
        let files = &mut self.program.files;
        let file = *self
            .files
            .entry(name.into())
            .or_insert_with(|| files.push(File { name: name.into(), attributes: declared }));
        if files[file].attributes == FileAttributes::default() {
            files[file].attributes = declared;
        }
        Expr::new(ExprKind::File(file), Type::File, self.at.span)
    }

    /// Calls follow the procedure's own parameters, which the declaration need only agree with in
    /// number.
    fn external_entry(&mut self, item: ItemId, attributes: &Attributes<'a>) -> Res<Entity<'a>> {
        let name = self.external_name(item, attributes);
        let described = self.described_signature(attributes, &name)?;
        let Some(&definition) = self.external_procedures.get(&name) else {
            return Ok(if builtin::names().any(|builtin| builtin == &*name) {
                Entity::Builtin
            } else {
                Entity::Undefined
            });
        };
        let entity = self.resolve(definition)?;
        if let Entity::Procedure(procedure) = entity
            && let Some((declared, defined)) =
                described.parameters.zip(self.routines[procedure].signature.parameters.as_ref())
            && declared.len() != defined.len()
        {
            let message = format!(
                "{name} is declared with {} parameters, but defined with {}",
                declared.len(),
                defined.len()
            );
            let error = Diagnostic::error(self.items[item].span, message);
            return Err(self.report(error.with_label(self.items[definition].span, "defined here")));
        }
        Ok(entity)
    }

    /// A `VALUE` that does not fold to a constant is a static variable that cannot be assigned.
    fn named_constant(
        &mut self,
        item: ItemId,
        attributes: &Attributes<'a>,
        value: &'a ast::Expr,
    ) -> Res<Entity<'a>> {
        let at = Position { procedure: main_procedure(), ..self.at };
        let value = self.with_position(at, |this| this.constant_value(item, attributes, value))?;
        if value.is_constant() {
            self.count_bytes(value.constant_bytes().map_or(0, <[u8]>::len), value.span)?;
            return Ok(Entity::Constant(value));
        }
        if value.ty.size().is_none() {
            return self.error(value.span, "the length of a VALUE must be a constant");
        }
        let data = self.new_data(
            item,
            Shape::scalar(Scalar::of(value.ty.clone())),
            Storage::Static { image: Rc::default() },
        );
        self.at_startup(value.span, |this| {
            this.set(&data.clone().place(), value);
            Ok(())
        })?;
        Ok(Entity::Variable(Rc::new(Declared::new(Data { read_only: true, ..data }))))
    }

    fn constant_value(
        &mut self,
        item: ItemId,
        attributes: &Attributes<'a>,
        value: &'a ast::Expr,
    ) -> Res<Expr> {
        let value = self.expression(value)?;
        let length = self.own_extents(item, attributes)?.pop().and_then(|length| length.value);
        match (attributes.kind, length.filter(|_| attributes.length.is_some())) {
            (None, _) => Ok(value.rounded()),
            (Some(DataKind::String(kind)), None) => {
                Ok(self.convert_to_string(value, kind)?.single_bit_as_boolean())
            }
            (Some(DataKind::String(_)), Some(length)) if !length.is_constant() => {
                self.error(length.span, "the length of a VALUE must be a constant")
            }
            (_, length) => {
                let scalar = self.scalar_type(attributes, "", length, value.span)?;
                Ok(self.convert(value, &scalar.ty)?.fitted(&scalar.ty).rounded())
            }
        }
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

    fn earlier_external(&self, item: ItemId, attributes: &Attributes) -> Option<Rc<Declared>> {
        attributes
            .external
            .and_then(|_| self.external_data.get(&self.external_name(item, attributes)).cloned())
    }

    fn external_mismatch<T>(&mut self, item: ItemId, first: &Declared) -> Res<T> {
        let message = format!("the EXTERNAL declarations of {} differ", self.item_name(item));
        let error = Diagnostic::error(self.items[item].span, message);
        Err(self.report(error.with_label(first.data.base.span, "also declared here")))
    }

    fn controlled(&mut self, item: ItemId, attributes: &Attributes<'a>) -> Res<Declared> {
        let name = self.item_name(item);
        let is_parameter = self.items[item].is_parameter;
        let first = self.earlier_external(item, attributes);
        let mut extents = self.extents(item)?;
        let header_bytes = header_bytes(&extents);
        // A parameter may stand for any controlled variable.
        let storage = if is_parameter { Storage::Based } else { Storage::Controlled };
        let control = match first.as_deref() {
            Some(Declared { control: Some(control), .. })
                if control.header_bytes == header_bytes =>
            {
                control.clone()
            }
            Some(first) => return self.external_mismatch(item, first),
            None => {
                let home = if is_parameter {
                    Storage::ByReference
                } else {
                    Storage::Static { image: Rc::default() }
                };
                let anchor = self.new_variable(&format!("{name}.newest"), Type::Pointer, home);
                let header =
                    self.new_variable(&format!("{name}.header"), Type::Aggregate, storage.clone());
                let header = Place { locator: Some(anchor.load()), ty: Type::INTEGER, ..header };
                Controlled { anchor, header, header_bytes }
            }
        };
        for (index, extent) in
            extents.iter_mut().filter(|extent| extent.role != Role::Stride).enumerate()
        {
            let allocations = &self.allocations;
            let is_among = |names: &FxHashSet<Symbol>| {
                self.items[extent.item].symbol.is_some_and(|symbol| names.contains(&symbol))
            };
            let may_change = match extent.role {
                Role::Length { .. } => is_among(&allocations.given_length),
                _ => {
                    is_among(&allocations.given_bounds)
                        || extent.item == item && allocations.has_controlled_parameter
                }
            };
            if may_change || !extent.is_constant() {
                extent.value = Some(extent.role.load(control.extent(index)));
            }
        }
        let shape = self.lay_out(item, extents, Computed::AtEachUse)?;
        let base = match first {
            Some(first) => first.data.base.clone(),
            None => {
                let place = self.new_variable(name, Type::Aggregate, storage);
                Place { locator: Some(control.anchor.load()), offset: header_bytes, ..place }
            }
        };
        Ok(Declared { control: Some(control), ..Declared::new(Data::new(base, shape)) })
    }

    fn parameter(&mut self, item: ItemId, attributes: &Attributes<'a>) -> Res<Declared> {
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
    pub fn parameter_shape(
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
