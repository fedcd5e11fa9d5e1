//! The state of analysis, and the means by which all its parts report errors and keep to limits.

use std::collections::VecDeque;
use std::mem;
use std::rc::Rc;

use cranelift_entity::{EntityRef, PrimaryMap};
use rustc_hash::{FxHashMap, FxHashSet};
use toyc_syntax::{Diagnostic, Names, Span, Symbol};

use crate::declare::allocations::Allocations;
use crate::declare::procedure::Routine;
use crate::declare::scope::{Item, ItemId, Scope, ScopeId};
use crate::declare::storage::Declared;
use crate::limits::{
    BYTES_PER_ITEM, MAX_DECLARED_OPERATIONS, MAX_DEPENDENCY_DEPTH, MAX_DIAGNOSTICS, MAX_EXPANSION,
};
use crate::stmt::Group;
use crate::tree::*;

/// An error that has been reported. Analysis goes on with the next statement or declaration.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reported;

pub(crate) type Res<T> = Result<T, Reported>;

/// The main procedure is declared before any other.
pub(crate) fn main_procedure() -> ProcId {
    ProcId::new(0)
}

/// Where names are looked up, and where code and temporaries go.
#[derive(Clone, Copy)]
pub(crate) struct Position {
    pub scope: ScopeId,
    pub procedure: ProcId,
    pub checks: Checks,
    pub span: Span,
}

pub(crate) struct Analyzer<'a> {
    pub names: &'a Names,
    pub program: Program,
    pub scopes: PrimaryMap<ScopeId, Scope>,
    pub items: PrimaryMap<ItemId, Item<'a>>,
    /// Each item by its scope, its structure and its name.
    pub children: FxHashMap<(ScopeId, Option<ItemId>, Symbol), ItemId>,
    pub routines: PrimaryMap<ProcId, Routine<'a>>,
    /// Procedures whose bodies are still to be analysed.
    pub queue: VecDeque<ProcId>,
    pub external_procedures: FxHashMap<Rc<str>, ItemId>,
    pub external_data: FxHashMap<Rc<str>, Rc<Declared>>,
    pub files: FxHashMap<Rc<str>, FileId>,
    pub allocations: Allocations,
    /// The declared names whose `INITIAL` has been analysed. `LIKE` and `ALLOCATE` repeat it.
    pub initialized: FxHashSet<Span>,
    /// The places of fixed-point `/` operations, for warnings, and whether each divides one
    /// integer by another.
    pub quotients: FxHashMap<Span, bool>,
    /// Initializes the static data that has no image.
    pub startup: Vec<Stmt>,
    pub at: Position,
    /// The `DO` groups around the current statement.
    pub groups: Vec<Group<'a>>,
    /// How many declarations are waiting for the one being resolved.
    dependency_depth: usize,
    expansion: usize,
    /// The statements emitted so far for the innermost [`Self::collect`].
    pub out: Vec<Stmt>,
    diagnostics: Vec<Diagnostic>,
}

impl<'a> Analyzer<'a> {
    pub fn new(names: &'a Names) -> Self {
        let at = Position {
            scope: ScopeId::new(0),
            procedure: main_procedure(),
            checks: Checks::default(),
            span: Span::default(),
        };
        Self {
            names,
            program: Program::default(),
            scopes: PrimaryMap::new(),
            items: PrimaryMap::new(),
            children: FxHashMap::default(),
            routines: PrimaryMap::new(),
            queue: VecDeque::new(),
            external_procedures: FxHashMap::default(),
            external_data: FxHashMap::default(),
            files: FxHashMap::default(),
            allocations: Allocations::default(),
            initialized: FxHashSet::default(),
            quotients: FxHashMap::default(),
            startup: Vec::new(),
            at,
            groups: Vec::new(),
            dependency_depth: 0,
            expansion: 0,
            out: Vec::new(),
            diagnostics: Vec::new(),
        }
    }

    pub fn text(&self, symbol: Symbol) -> &'a str {
        self.names.text(symbol)
    }

    pub fn in_runtime(&self) -> bool {
        self.scopes[self.at.scope].in_runtime
    }

    // Diagnostics

    /// Expansion analyses some source text more than once, so repeats are dropped.
    pub fn report(&mut self, diagnostic: Diagnostic) -> Reported {
        let alike = self.diagnostics.iter().filter(|other| other.severity == diagnostic.severity);
        if alike.count() < MAX_DIAGNOSTICS && !self.diagnostics.contains(&diagnostic) {
            self.diagnostics.push(diagnostic);
        }
        Reported
    }

    pub fn error<T>(&mut self, span: Span, message: impl Into<String>) -> Res<T> {
        Err(self.report(Diagnostic::error(span, message)))
    }

    pub fn warn(&mut self, span: Span, message: impl Into<String>, note: impl Into<String>) {
        self.report(Diagnostic::warning(span, message).with_note(note));
    }

    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    /// A search for a suggestion takes time in proportion to the program, so only so many are made.
    pub fn may_suggest(&self) -> bool {
        self.diagnostics.len() < MAX_DIAGNOSTICS
    }

    /// In the order of the source.
    pub fn take_diagnostics(&mut self) -> Vec<Diagnostic> {
        self.diagnostics.sort_by_key(Diagnostic::span);
        mem::take(&mut self.diagnostics)
    }

    /// Accounts for things that the source stands for without spelling them out.
    pub fn count_expansion(&mut self, items: usize, span: Span) -> Res<()> {
        let before = self.expansion;
        self.expansion += items;
        match (before, self.expansion) {
            (_, ..=MAX_EXPANSION) => Ok(()),
            (..=MAX_EXPANSION, _) => {
                let message = format!(
                    "the statements and declarations expand to more than {MAX_EXPANSION} items"
                );
                let note = "LIKE, whole structures, ALLOCATE, formats, label arrays and long strings all count";
                Err(self.report(Diagnostic::error(span, message).with_note(note)))
            }
            _ => Err(Reported),
        }
    }

    /// Accounts for the bytes of a constant that the source does not spell out.
    pub fn count_bytes(&mut self, bytes: usize, span: Span) -> Res<()> {
        self.count_expansion(bytes / BYTES_PER_ITEM, span)
    }

    pub fn has_expanded_too_far(&self) -> bool {
        self.expansion > MAX_EXPANSION
    }

    /// Part of a declaration may be repeated at every use, and so in other declarations, which
    /// could double it each time.
    pub fn check_repeatable(&mut self, node: Node, span: Span) -> Res<()> {
        if node.size() > MAX_DECLARED_OPERATIONS {
            let message = format!(
                "this is too complicated for a declaration: it takes more than \
                 {MAX_DECLARED_OPERATIONS} operations"
            );
            return self.error(span, message);
        }
        Ok(())
    }

    /// Does work that a declaration is waiting for.
    pub fn dependency<T>(&mut self, span: Span, work: impl FnOnce(&mut Self) -> Res<T>) -> Res<T> {
        if self.dependency_depth >= MAX_DEPENDENCY_DEPTH {
            return self.error(
                span,
                format!("more than {MAX_DEPENDENCY_DEPTH} declarations each depend on the next"),
            );
        }
        self.dependency_depth += 1;
        let result = work(self);
        self.dependency_depth -= 1;
        result
    }

    // Position

    pub fn with_position<T>(&mut self, at: Position, work: impl FnOnce(&mut Self) -> T) -> T {
        let saved = mem::replace(&mut self.at, at);
        let result = work(self);
        self.at = saved;
        result
    }

    /// Works as if at the start of a block.
    pub fn within<T>(
        &mut self,
        scope: ScopeId,
        span: Span,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let Scope { procedure, checks, .. } = self.scopes[scope];
        self.with_position(Position { scope, procedure, checks, span }, work)
    }

    /// Looks names up in another block, while the code stays here.
    pub fn with_names_of<T>(&mut self, scope: ScopeId, work: impl FnOnce(&mut Self) -> T) -> T {
        self.with_position(Position { scope, ..self.at }, work)
    }

    /// For values that are meant to wrap.
    pub fn without_size<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.with_position(
            Position { checks: Checks { size: false, ..self.at.checks }, ..self.at },
            work,
        )
    }
}
