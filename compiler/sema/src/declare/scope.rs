//! Gathers the names that a block declares, anywhere among its statements. What each name means is
//! worked out later, by `resolve`.

use std::rc::Rc;

use cranelift_entity::entity_impl;
use rustc_hash::FxHashMap;
use toyc_syntax::ast::{self, AttributeKind, Name};
use toyc_syntax::{Diagnostic, Span, Symbol};

use super::attributes::Attributes;
use super::like::Like;
use super::storage::Declared;
use crate::analyzer::{Analyzer, Res};
use crate::limits::MAX_STRUCTURE_DEPTH;
use crate::tree::{Checks, Expr, LabelId, ProcId, Stmt};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct ScopeId(u32);
entity_impl!(ScopeId);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct ItemId(u32);
entity_impl!(ItemId);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ScopeKind {
    /// Outside every procedure of a file, or the runtime's outer procedure. Its data is static.
    Outer,
    Procedure,
    Begin,
}

pub(crate) struct Scope {
    pub parent: Option<ScopeId>,
    pub kind: ScopeKind,
    /// For an outer scope, the main procedure.
    pub procedure: ProcId,
    pub checks: Checks,
    pub in_runtime: bool,
    /// Its items of every level, by name.
    pub named: FxHashMap<Symbol, Vec<ItemId>>,
    /// Its members, by the name of a structure around them and their own.
    pub qualified: FxHashMap<(Symbol, Symbol), Vec<ItemId>>,
    /// Its level-one items, in the order of the source.
    pub roots: Vec<ItemId>,
    /// Allocates and initializes its variables, each after those that it needs.
    pub prologue: Vec<Stmt>,
    pub has_on_units: bool,
}

impl Scope {
    pub fn new(
        parent: Option<ScopeId>,
        kind: ScopeKind,
        procedure: ProcId,
        checks: Checks,
        in_runtime: bool,
    ) -> Self {
        let (named, qualified, roots, prologue) = Default::default();
        Self {
            parent,
            kind,
            procedure,
            checks,
            in_runtime,
            named,
            qualified,
            roots,
            prologue,
            has_on_units: false,
        }
    }
}

/// A declared name, or a member of a structure, or a parameter descriptor.
pub(crate) struct Item<'a> {
    /// A descriptor has none.
    pub symbol: Option<Symbol>,
    pub span: Span,
    pub scope: ScopeId,
    pub parent: Option<ItemId>,
    /// Its place among the members of its parent.
    pub position: usize,
    pub members: Vec<ItemId>,
    pub attributes: &'a [ast::Attribute],
    /// The same, once they have been needed.
    pub sorted: Option<Rc<Attributes<'a>>>,
    pub is_parameter: bool,
    pub is_union: bool,
    pub like: Like,
    pub state: State<'a>,
}

/// Of a level-one item.
#[derive(Clone)]
pub(crate) enum State<'a> {
    Data,
    Procedure(&'a ast::Stmt, &'a ast::Procedure),
    /// A procedure of the runtime, which is parsed when it is first needed.
    Deferred(&'a toyc_syntax::DeferredProcedure),
    /// A further name of the same procedure.
    Alias(ItemId),
    Resolving,
    Resolved(Entity<'a>),
    Failed,
}

#[derive(Clone)]
pub(crate) enum Entity<'a> {
    Variable(Rc<Declared>),
    /// A `VALUE`, or a file constant.
    Constant(Expr),
    Procedure(ProcId),
    /// With the innermost `DO` around it that has a control variable.
    Label(LabelId, Option<Span>),
    LabelArray(Rc<Vec<(i64, LabelId)>>),
    Format(&'a [ast::FormatItem], ScopeId),
    Condition,
    Builtin,
    /// An external entry that no source file defines.
    Undefined,
}

/// The statements directly inside a statement that belong to the same block.
pub(crate) fn inner_statements(statement: &ast::Stmt) -> Vec<&ast::Stmt> {
    match &statement.kind {
        ast::StmtKind::If { arms, otherwise } => {
            arms.iter().map(|arm| &arm.then).chain(otherwise.as_deref()).collect()
        }
        ast::StmtKind::Do(group) => group.body.statements.iter().collect(),
        ast::StmtKind::Select(select) => {
            select.whens.iter().map(|when| &when.then).chain(&select.otherwise).collect()
        }
        _ => Vec::new(),
    }
}

/// Builds structures from a list of items with level numbers.
#[derive(Default)]
pub(crate) struct Levels {
    open: Vec<(u32, ItemId)>,
}

impl<'a> Analyzer<'a> {
    pub fn item_name(&self, item: ItemId) -> &'a str {
        self.items[item].symbol.map_or("*", |symbol| self.text(symbol))
    }

    pub fn root_of(&self, mut item: ItemId) -> ItemId {
        while let Some(parent) = self.items[item].parent {
            item = parent;
        }
        item
    }

    /// Enters the declarations, procedures and labels among `statements` in the current scope.
    pub fn gather(&mut self, statements: &'a [ast::Stmt]) {
        for statement in statements {
            self.gather_statement(statement, None);
        }
        for root in self.scopes[self.at.scope].roots.clone() {
            if self.expand_likes(root).is_err() {
                self.items[root].state = State::Failed;
            }
        }
    }

    pub fn gather_deferred(&mut self, procedures: &'a [toyc_syntax::DeferredProcedure]) {
        for procedure in procedures {
            self.declare_constant(procedure.name, State::Deferred(procedure));
        }
    }

    fn gather_statement(&mut self, statement: &'a ast::Stmt, mut in_loop: Option<Span>) {
        match &statement.kind {
            ast::StmtKind::Procedure(procedure) => {
                let mut state = State::Procedure(statement, procedure);
                for label in &statement.labels {
                    state = State::Alias(self.declare_constant(label.name, state));
                }
                return;
            }
            ast::StmtKind::Format(items) => {
                for label in &statement.labels {
                    self.declare_constant(
                        label.name,
                        State::Resolved(Entity::Format(items, self.at.scope)),
                    );
                }
                return;
            }
            ast::StmtKind::Declare(declarations) => {
                let mut levels = Levels::default();
                for ast::Declaration { level, name, attributes } in declarations {
                    let _ = self.add_leveled(
                        &mut levels,
                        *level,
                        Some(name.symbol),
                        name.span,
                        attributes,
                    );
                }
            }
            ast::StmtKind::Select(select) => self.declare_labels(&select.end_labels, in_loop),
            _ => {}
        }
        self.declare_labels(&statement.labels, in_loop);
        if let ast::StmtKind::Do(group) = &statement.kind
            && matches!(group.control, ast::DoControl::Iterate(_))
        {
            in_loop = Some(statement.span);
        }
        for inner in inner_statements(statement) {
            self.gather_statement(inner, in_loop);
        }
    }

    fn declare_labels(&mut self, labels: &[ast::Label], in_loop: Option<Span>) {
        for &ast::Label { name, subscript } in labels {
            let label = self.new_label(&self.text(name.symbol).to_ascii_lowercase());
            let Some(subscript) = subscript else {
                self.declare_constant(name, State::Resolved(Entity::Label(label, in_loop)));
                continue;
            };
            let earlier =
                self.level_one(self.at.scope, name.symbol).map(|item| &mut self.items[item].state);
            if let Some(State::Resolved(Entity::LabelArray(elements))) = earlier {
                match elements.binary_search_by_key(&subscript, |element| element.0) {
                    Err(position) => Rc::make_mut(elements).insert(position, (subscript, label)),
                    Ok(_) => {
                        let message = format!(
                            "the label {}({subscript}) is defined twice",
                            self.text(name.symbol)
                        );
                        self.report(Diagnostic::error(name.span, message));
                    }
                }
            } else {
                self.declare_constant(
                    name,
                    State::Resolved(Entity::LabelArray(Rc::new(vec![(subscript, label)]))),
                );
            }
        }
    }

    /// Declares a procedure, a label or a format.
    fn declare_constant(&mut self, name: Name, state: State<'a>) -> ItemId {
        match self.level_one(self.at.scope, name.symbol) {
            Some(item)
                if matches!(self.items[item].state, State::Data)
                    && announces(self.items[item].attributes, &state) =>
            {
                self.items[item].state = state;
                item
            }
            _ => {
                let item = self.add_item(None, Some(name.symbol), name.span, &[]);
                self.items[item].state = state;
                item
            }
        }
    }

    pub fn level_one(&self, scope: ScopeId, symbol: Symbol) -> Option<ItemId> {
        self.children.get(&(scope, None, symbol)).copied()
    }

    /// Adds the next item of a list, as a member of the last one with a lower level number.
    pub fn add_leveled(
        &mut self,
        levels: &mut Levels,
        level: Option<u32>,
        symbol: Option<Symbol>,
        span: Span,
        attributes: &'a [ast::Attribute],
    ) -> Res<ItemId> {
        let number = level.unwrap_or(1);
        levels.open.retain(|&(outer, _)| outer < number);
        let parent = levels.open.last().map(|&(_, item)| item);
        if parent.is_none() && number > 1 {
            self.report(Diagnostic::error(
                span,
                format!("a member of level {number} needs a structure of level 1 before it"),
            ));
        }
        if levels.open.len() >= MAX_STRUCTURE_DEPTH {
            return self.nested_too_deeply(span);
        }
        if parent.is_none()
            && let Some(item) = symbol.and_then(|symbol| self.level_one(self.at.scope, symbol))
            && announces(attributes, &self.items[item].state)
        {
            return Ok(item);
        }
        let item = self.add_item(parent, symbol, span, attributes);
        if level.is_some() {
            levels.open.push((number, item));
        }
        Ok(item)
    }

    pub(super) fn nested_too_deeply<T>(&mut self, span: Span) -> Res<T> {
        self.error(span, format!("structures are nested more than {MAX_STRUCTURE_DEPTH} deep"))
    }

    pub fn add_item(
        &mut self,
        parent: Option<ItemId>,
        symbol: Option<Symbol>,
        span: Span,
        attributes: &'a [ast::Attribute],
    ) -> ItemId {
        let scope = parent.map_or(self.at.scope, |parent| self.items[parent].scope);
        let item = self.items.push(Item {
            symbol,
            span,
            scope,
            parent,
            position: parent.map_or(0, |parent| self.items[parent].members.len()),
            members: Vec::new(),
            attributes,
            sorted: None,
            is_parameter: false,
            is_union: attributes
                .iter()
                .any(|attribute| matches!(attribute.kind, AttributeKind::Union)),
            like: Like::Pending,
            state: State::Data,
        });
        if let Some(parent) = parent {
            self.items[parent].members.push(item);
        }
        let Some(symbol) = symbol.filter(|&symbol| self.text(symbol) != "*") else { return item };
        if self.items[self.root_of(item)].symbol.is_none() {
            return item;
        }
        if let Some(&first) = self.children.get(&(scope, parent, symbol)) {
            let place = if parent.is_some() { "structure" } else { "block" };
            let message = format!("{} is declared twice in this {place}", self.text(symbol));
            self.report(
                Diagnostic::error(span, message)
                    .with_label(self.items[first].span, "first declared here"),
            );
            return item;
        }
        self.children.insert((scope, parent, symbol), item);
        self.scopes[scope].named.entry(symbol).or_default().push(item);
        for outer in std::iter::successors(parent, |&outer| self.items[outer].parent) {
            let Some(qualifier) = self.items[outer].symbol else { continue };
            let members = self.scopes[scope].qualified.entry((qualifier, symbol)).or_default();
            if members.last() != Some(&item) {
                members.push(item);
            }
        }
        if parent.is_none() {
            self.scopes[scope].roots.push(item);
        }
        item
    }
}

/// Whether a declaration only announces a procedure or a label array that its block defines, as
/// older compilers required.
fn announces(attributes: &[ast::Attribute], definition: &State) -> bool {
    attributes.iter().any(|attribute| match definition {
        State::Procedure(..) => {
            matches!(attribute.kind, AttributeKind::Entry(_) | AttributeKind::Returns(_))
        }
        State::Resolved(Entity::LabelArray(_)) => matches!(attribute.kind, AttributeKind::Label),
        _ => false,
    })
}
