//! Writes the declarations of a block.

use super::{Renderer, list, literal, optional_list};
use crate::generator::tree::*;
use std::collections::BTreeSet;

pub(super) fn attributes(ty: Type) -> String {
    match ty {
        Type::Binary { precision, unsigned: false } => format!("fixed bin({precision})"),
        Type::Binary { precision, unsigned: true } => format!("fixed bin({precision}) unsigned"),
        Type::Single => "float bin(21)".into(),
        Type::Double => "float bin(53)".into(),
        Type::Decimal { precision, scale } => format!("fixed dec({precision},{scale})"),
        Type::Text { length, varying: false } => format!("char({length})"),
        Type::Text { length, varying: true } => format!("char({length}) varying"),
        Type::Bit => "bit(1)".into(),
        Type::Pointer => "pointer".into(),
    }
}

fn dimensions(bounds: &[Bounds]) -> String {
    optional_list(bounds.iter().map(|(low, high)| format!("{low}:{high}")))
}

fn storage(storage: Storage) -> String {
    match storage {
        Storage::Static => " static".into(),
        Storage::Based(pointer) => format!(" based ({pointer})"),
        Storage::ByValue => " byvalue".into(),
        _ => String::new(),
    }
}

fn initial(variable: &Variable) -> String {
    match &variable.initial[..] {
        [] => String::new(),
        [all] if variable.elements() > 1 => {
            format!(" init (({})({}))", variable.elements(), literal(all))
        }
        each => format!(" init ({})", list(each.iter().map(literal))),
    }
}

impl Renderer<'_> {
    pub(super) fn declarations(&mut self, owner: ProcId) {
        let program = self.program;
        let mut records = BTreeSet::new();
        for id in self.uses.variables.clone().into_iter().filter(|&id| program[id].owner == owner) {
            match program[id].storage {
                Storage::Member(record) if records.insert(record) => self.record(record),
                Storage::Member(_) => {}
                _ => self.declaration(id),
            }
        }
        if owner == MAIN && self.uses.named_condition {
            self.line("dcl alarm condition;");
        }
        if owner == MAIN && self.uses.label_variable {
            self.line("dcl resume label variable;");
        }
        for id in self.uses.entry_variables.clone() {
            if program[id].parent == Some(owner) {
                let parameters = list(
                    program[id]
                        .parameters
                        .iter()
                        .map(|&p| self.shape(p) + &storage(program[p].storage)),
                );
                self.line(format!(
                    "dcl e{} entry ({parameters}){} variable;",
                    id.0,
                    self.returns(id)
                ));
                self.line(format!("e{} = {id};", id.0));
            }
        }
    }

    fn declaration(&mut self, id: VarId) {
        let (variable, shape) = (&self.program[id], self.shape(id));
        let (storage, initial) = (storage(variable.storage), initial(variable));
        self.line(match variable.disguise {
            None => format!("dcl {id}{shape}{storage}{initial};"),
            Some(Disguise::Defined) => {
                format!("dcl {id}{shape}{storage}{initial}, {id}_twin{shape} defined ({id});")
            }
            Some(Disguise::Union) => {
                format!(
                    "dcl 1 {id}_union union{storage}, 2 {id}{shape}{initial}, 2 {id}_twin{shape};"
                )
            }
            Some(Disguise::Controlled) => {
                format!("dcl {id}{shape} controlled{initial}; allocate {id};")
            }
        });
    }

    fn record(&mut self, record: RecordId) {
        let program = self.program;
        let mut text = String::new();
        for id in program.members(record) {
            let (outer, own) = program[id].bounds.split_at(1);
            if text.is_empty() {
                text = format!("dcl 1 {record}{}", dimensions(outer));
            }
            text += &format!(", 2 {id}{} {}", dimensions(own), attributes(program[id].ty));
        }
        self.line(text + ";");
    }

    /// The dimensions and the type.
    fn shape(&self, id: VarId) -> String {
        let variable = &self.program[id];
        let bounds = match variable.storage {
            Storage::Described => optional_list(variable.bounds.iter().map(|_| "*".into())),
            Storage::Adjustable(knob, offset) => {
                let text = dimensions(&variable.bounds);
                format!(
                    "{}:{knob}{offset:+})",
                    text.rsplit_once(':').map_or("", |(start, _)| start)
                )
            }
            _ => dimensions(&variable.bounds),
        };
        let ty = match variable.ty {
            Type::Text { length, .. }
                if variable.storage == Storage::Described && bounds.is_empty() =>
            {
                attributes(variable.ty).replace(&length.to_string(), "*")
            }
            ty => attributes(ty),
        };
        format!("{bounds} {ty}")
    }
}
