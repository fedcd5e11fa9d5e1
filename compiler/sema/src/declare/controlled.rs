//! `CONTROLLED` variables. Each is a pointer to its newest generation, which starts with a header of
//! words: the generation before, the number of generations, and then every bound and length.

use super::attributes::Attributes;
use super::extent::{Extent, Role};
use super::scope::ItemId;
use super::shape::Computed;
use super::storage::Declared;
use crate::analyzer::{Analyzer, Res};
use crate::expr::data::Data;
use crate::tree::*;
use rustc_hash::FxHashSet;
use std::rc::Rc;
use toyc_syntax::Symbol;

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
    pub fn is_empty(&self) -> Expr {
        self.anchor.load().compare(Comparison::Equal, Expr::null(self.anchor.span))
    }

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

impl<'a> Analyzer<'a> {
    pub(super) fn controlled(
        &mut self,
        item: ItemId,
        attributes: &Attributes<'a>,
    ) -> Res<Declared> {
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
}
