//! Finds the declaration that a name refers to, and declares the names that have none.

use std::iter::successors;
use std::sync::LazyLock;

use toyc_syntax::ast::{self, Name};
use toyc_syntax::{Diagnostic, closest};

use super::attributes::default_type;
use super::scope::{Entity, ItemId, Scope, ScopeId, ScopeKind, State};
use crate::analyzer::{Analyzer, Reported, Res};
use crate::builtin;
use crate::expr::reference::Use;
use crate::tree::Type;

impl<'a> Analyzer<'a> {
    /// The current scope and those around it.
    pub fn visible_scopes(&self) -> impl Iterator<Item = ScopeId> {
        successors(Some(self.at.scope), |&scope| self.scopes[scope].parent)
    }

    /// The item that the names of a reference denote in the innermost block where they denote any.
    pub fn lookup(&mut self, reference: &ast::Reference) -> Res<Option<ItemId>> {
        let mut next = Some(self.at.scope);
        while let Some(scope) = next {
            next = self.scopes[scope].parent;
            let complete = reference.parts.iter().try_fold(None, |parent, part| {
                self.children.get(&(scope, parent, part.name.symbol)).map(|&item| Some(item))
            });
            if let Some(item) = complete {
                return Ok(item);
            }
            let (last, qualifiers) = reference.parts.split_last().expect("a reference has a name");
            let Scope { named, qualified, .. } = &self.scopes[scope];
            // Many structures may have a member of this name, so the rarest qualifier narrows the
            // search.
            let narrowed =
                qualifiers.iter().map(|part| qualified.get(&(part.name.symbol, last.name.symbol)));
            let fewest = narrowed.min_by_key(|members| members.map_or(0, Vec::len));
            let candidates =
                fewest.unwrap_or_else(|| named.get(&last.name.symbol)).into_iter().flatten();
            let found: Vec<ItemId> = candidates
                .copied()
                .filter(|&item| self.is_inside(item, qualifiers))
                .take(2)
                .collect();
            match found[..] {
                [] => {}
                [item] => return Ok(Some(item)),
                _ => {
                    let error = Diagnostic::error(
                        reference.span,
                        format!("{} is ambiguous", self.written(reference)),
                    );
                    let error = found.iter().fold(error, |error, &item| {
                        error.with_label(
                            self.items[item].span,
                            format!("it could be {}", self.qualified_name(item)),
                        )
                    });
                    return Err(self.report(error));
                }
            }
        }
        Ok(None)
    }

    /// Whether the qualifiers name structures around the item, in order.
    fn is_inside(&self, item: ItemId, qualifiers: &[ast::ReferencePart]) -> bool {
        let mut around = successors(self.items[item].parent, |&item| self.items[item].parent);
        qualifiers
            .iter()
            .rev()
            .all(|part| around.any(|outer| self.items[outer].symbol == Some(part.name.symbol)))
    }

    /// From the level-one item down to this one.
    pub fn path_to(&self, item: ItemId) -> Vec<ItemId> {
        let mut path: Vec<ItemId> =
            successors(Some(item), |&item| self.items[item].parent).collect();
        path.reverse();
        path
    }

    fn qualified_name(&self, item: ItemId) -> String {
        self.path_to(item).iter().map(|&item| self.item_name(item)).collect::<Vec<_>>().join(".")
    }

    /// The names of a reference, for a message.
    pub fn written(&self, reference: &ast::Reference) -> String {
        reference.parts.iter().map(|part| self.text(part.name.symbol)).collect::<Vec<_>>().join(".")
    }

    /// What a level-one item means.
    pub fn resolve(&mut self, item: ItemId) -> Res<Entity<'a>> {
        let (scope, span) = (self.items[item].scope, self.items[item].span);
        let state = match &self.items[item].state {
            State::Resolved(entity) => return Ok(entity.clone()),
            State::Failed => return Err(Reported),
            State::Resolving => {
                return self.error(
                    span,
                    format!("the declaration of {} depends on itself", self.item_name(item)),
                );
            }
            _ => std::mem::replace(&mut self.items[item].state, State::Resolving),
        };
        let declare = |this: &mut Self| match state {
            State::Procedure(statement, procedure) => {
                Ok(Entity::Procedure(this.declare_procedure(statement, procedure)))
            }
            State::Deferred(deferred) => match deferred.tree() {
                Ok((statement, procedure)) => {
                    Ok(Entity::Procedure(this.declare_procedure(statement, procedure)))
                }
                Err(fault) => this.error(fault.span().unwrap_or(span), fault.message.clone()),
            },
            State::Alias(first) => this.resolve(first),
            _ => this.declare_data(item),
        };
        let (code, entity) =
            self.within(scope, span, |this| this.collect(|this| this.dependency(span, declare)));
        self.scopes[scope].prologue.extend(code);
        self.items[item].state = entity.clone().map_or(State::Failed, State::Resolved);
        entity
    }

    /// Resolves everything that the current block declares, which completes its prologue.
    pub fn resolve_scope(&mut self) {
        for root in self.scopes[self.at.scope].roots.clone() {
            let _ = self.resolve(root);
        }
    }

    /// Adds "did you mean", if something visible is spelt nearly like the name.
    fn with_suggestion(
        &self,
        diagnostic: Diagnostic,
        name: Name,
        builtins_too: bool,
    ) -> Diagnostic {
        if !self.may_suggest() {
            return diagnostic;
        }
        let declared = self.visible_scopes().flat_map(|scope| self.scopes[scope].named.keys());
        let builtins = builtin::names().filter(|_| builtins_too).map(|name| -> &str { name });
        match closest(
            self.text(name.symbol),
            declared.map(|&symbol| self.text(symbol)).chain(builtins).chain(["SYSIN", "SYSPRINT"]),
        ) {
            Some(other) => diagnostic.with_note(format!("did you mean {other}?")),
            None => diagnostic,
        }
    }

    /// Reports a reference that no default declaration would make valid.
    pub fn undeclared<T>(&mut self, reference: &ast::Reference) -> Res<T> {
        let items_named = |part: &ast::ReferencePart| {
            let named = self
                .visible_scopes()
                .filter_map(|scope| self.scopes[scope].named.get(&part.name.symbol));
            named.flatten().copied().next()
        };
        // A structure whose LIKE failed has lost its members.
        let first = reference.parts.first().and_then(items_named);
        if first.is_some_and(|item| matches!(self.items[self.root_of(item)].state, State::Failed)) {
            return Err(Reported);
        }
        let error = Diagnostic::error(
            reference.span,
            format!("{} is not declared", self.written(reference)),
        );
        let error = match reference.parts.iter().find(|part| items_named(part).is_none()) {
            Some(part) => self.with_suggestion(error, part.name, reference.parts.len() == 1),
            None => error,
        };
        Err(self.report(error))
    }

    /// Declares a name in the outermost procedure: as a pointer or a file where its use says so,
    /// and otherwise by its first letter.
    pub fn declare_implicitly(&mut self, name: Name, context: Use) -> Res<ItemId> {
        static ATTRIBUTES: LazyLock<[[ast::Attribute; 1]; 2]> = LazyLock::new(|| {
            [ast::AttributeKind::Pointer, ast::AttributeKind::File]
                .map(|kind| [ast::Attribute { kind, span: Default::default() }])
        });
        let [pointer, file] = &*ATTRIBUTES;
        let text = self.text(name.symbol);
        if self.in_runtime() {
            return self.error(name.span, format!("{text} is not declared"));
        }
        let is_standard_file = matches!(text, "SYSIN" | "SYSPRINT") && context != Use::Target;
        let (attributes, ty): (&[ast::Attribute], _) = match context {
            Use::Locator => (pointer, Type::Pointer),
            _ if context == Use::File || is_standard_file => (file, Type::File),
            _ => (&[], default_type(text)),
        };
        if ty != Type::File || !is_standard_file && !self.files.contains_key(text) {
            self.warn_undeclared(name, ty);
        }
        let procedures =
            self.visible_scopes().filter(|&scope| self.scopes[scope].kind != ScopeKind::Outer);
        let scope = procedures.last().unwrap_or(self.at.scope);
        Ok(self.with_names_of(scope, |this| {
            this.add_item(None, Some(name.symbol), name.span, attributes)
        }))
    }

    pub fn warn_undeclared(&mut self, name: Name, ty: Type) {
        let message = format!("{} is not declared, so it is {ty}", self.text(name.symbol));
        let warning = self.with_suggestion(Diagnostic::warning(name.span, message), name, false);
        self.report(warning);
    }
}
