//! Declared names that are not variables: `VALUE` constants, files and external entries.

use super::attributes::{Attributes, DataKind};
use super::scope::{Entity, ItemId};
use super::shape::{Scalar, Shape};
use super::storage::Declared;
use crate::analyzer::{Analyzer, Position, Res, main_procedure};
use crate::builtin;
use crate::expr::data::Data;
use crate::tree::*;
use std::rc::Rc;
use toyc_syntax::{Diagnostic, ast};

impl<'a> Analyzer<'a> {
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
    pub(super) fn external_entry(
        &mut self,
        item: ItemId,
        attributes: &Attributes<'a>,
    ) -> Res<Entity<'a>> {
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
    pub(super) fn named_constant(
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
}
