//! `LIKE`: copies the members of one structure into another, before either is resolved.

use super::scope::{Item, ItemId, State};
use crate::analyzer::{Analyzer, Reported, Res};
use crate::limits::MAX_STRUCTURE_DEPTH;
use toyc_syntax::Span;
use toyc_syntax::ast::{self, AttributeKind};

/// How far the members that `LIKE` stands for have been copied.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Like {
    Pending,
    Expanding,
    Done,
}

impl Analyzer<'_> {
    /// Gives `item`, and everything in it, the members that `LIKE` stands for.
    pub fn expand_likes(&mut self, item: ItemId) -> Res<()> {
        let span = self.items[item].span;
        match self.items[item].like {
            Like::Done => return Ok(()),
            Like::Expanding => {
                return self.error(
                    span,
                    format!(
                        "{} is LIKE itself, directly or through other structures",
                        self.item_name(item)
                    ),
                );
            }
            Like::Pending => {}
        }
        self.items[item].like = Like::Expanding;
        let model =
            self.items[item].attributes.iter().find_map(|attribute| match &attribute.kind {
                AttributeKind::Like(model) => Some(model),
                _ => None,
            });
        let result = self.dependency(span, |this| match model {
            Some(model) => this.expand_like(item, model),
            None => this.items[item]
                .members
                .clone()
                .into_iter()
                .try_for_each(|member| this.expand_likes(member)),
        });
        self.items[item].like = Like::Done;
        if result.is_err() {
            let root = self.root_of(item);
            self.items[root].state = State::Failed;
        }
        result
    }

    fn expand_like(&mut self, item: ItemId, reference: &ast::Reference) -> Res<()> {
        if !self.items[item].members.is_empty() {
            return self
                .error(reference.span, "a structure with LIKE cannot have members of its own");
        }
        let Some(model) = self.lookup(reference)? else { return self.undeclared(reference) };
        self.expand_likes(model)?;
        if matches!(self.items[self.root_of(model)].state, State::Failed) {
            return Err(Reported);
        }
        if self.items[model].members.is_empty() {
            return self.error(
                reference.span,
                format!("LIKE needs a structure, and {} is not one", self.item_name(model)),
            );
        }
        self.items[item].is_union |= self.items[model].is_union;
        let depth = std::iter::successors(Some(item), |&item| self.items[item].parent).count();
        self.copy_members(model, item, depth, reference.span)
    }

    fn copy_members(&mut self, model: ItemId, item: ItemId, depth: usize, like: Span) -> Res<()> {
        for member in self.items[model].members.clone() {
            self.count_expansion(1, like)?;
            if depth >= MAX_STRUCTURE_DEPTH {
                return self.nested_too_deeply(like);
            }
            let Item { symbol, span, attributes, .. } = self.items[member];
            let copy = self.add_item(Some(item), symbol, span, attributes);
            self.items[copy].like = Like::Done;
            self.items[copy].is_union = self.items[member].is_union;
            self.copy_members(member, copy, depth + 1, like)?;
        }
        Ok(())
    }
}
