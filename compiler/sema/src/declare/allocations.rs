//! What the `ALLOCATE` statements of a program may do, found before any declaration is resolved:
//! the layout of a variable depends on it. It goes by names alone, whatever their scope.

use rustc_hash::FxHashSet;
use toyc_syntax::Symbol;
use toyc_syntax::ast::{self, AttributeKind, StmtKind};

use super::scope::inner_statements;

#[derive(Default)]
pub(crate) struct Allocations {
    pub allocated: FxHashSet<Symbol>,
    /// Names to which some `ALLOCATE` gives bounds.
    pub given_bounds: FxHashSet<Symbol>,
    /// Names to which some `ALLOCATE` gives a length.
    pub given_length: FxHashSet<Symbol>,
    /// Then an array may be allocated under another name, with other bounds.
    pub has_controlled_parameter: bool,
}

impl Allocations {
    /// Looks through a statement of a procedure that has these parameters.
    pub fn note(&mut self, statement: &ast::Stmt, parameters: &FxHashSet<Symbol>) {
        let inner = match &statement.kind {
            StmtKind::Allocate(items) => return items.iter().for_each(|item| self.note_item(item)),
            StmtKind::Declare(declarations) => {
                let is_controlled =
                    |it: &ast::Attribute| matches!(it.kind, AttributeKind::Controlled);
                self.has_controlled_parameter |= declarations.iter().any(|declared| {
                    parameters.contains(&declared.name.symbol)
                        && declared.attributes.iter().any(is_controlled)
                });
                return;
            }
            StmtKind::Procedure(procedure) => {
                let own = procedure.parameters.iter().map(|name| name.symbol).collect();
                return procedure.body.statements.iter().for_each(|inner| self.note(inner, &own));
            }
            StmtKind::Begin(body) => body.statements.iter().collect(),
            StmtKind::On { unit, .. } => unit.as_deref().into_iter().collect(),
            _ => inner_statements(statement),
        };
        inner.into_iter().for_each(|statement| self.note(statement, parameters));
    }

    fn note_item(&mut self, item: &ast::Allocation) {
        self.allocated.insert(item.name.symbol);
        for attribute in &item.attributes {
            let names = match attribute.kind {
                AttributeKind::Dimension(_) => &mut self.given_bounds,
                AttributeKind::Character(Some(_)) | AttributeKind::Bit(Some(_)) => {
                    &mut self.given_length
                }
                _ => continue,
            };
            names.insert(item.name.symbol);
        }
    }
}
