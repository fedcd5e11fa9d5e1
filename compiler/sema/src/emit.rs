//! How all parts of analysis emit statements, and the temporaries and labels that those need.

use crate::analyzer::{Analyzer, Res};
use crate::tree::*;
use std::mem;

/// A string temporary up to this long lies in the frame; a longer one takes only as much as its
/// value.
pub(crate) const FRAME_STRING_BYTES: u32 = 1024;

impl Analyzer<'_> {
    pub fn emit(&mut self, kind: StmtKind) {
        self.out.push(self.stmt(kind));
    }

    /// A statement at the current position.
    pub fn stmt(&self, kind: StmtKind) -> Stmt {
        Stmt { kind, checks: self.at.checks, span: self.at.span }
    }

    pub fn emit_all(&mut self, statements: Vec<Stmt>) {
        self.out.extend(statements);
    }

    /// What `work` emits, and its result.
    pub fn collect<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> (Vec<Stmt>, T) {
        let outer = mem::take(&mut self.out);
        let result = work(self);
        (mem::replace(&mut self.out, outer), result)
    }

    pub fn body(&mut self, work: impl FnOnce(&mut Self) -> Res<()>) -> Res<Vec<Stmt>> {
        let (statements, result) = self.collect(work);
        result.map(|()| statements)
    }

    /// An expression that first runs what `work` emits.
    pub fn sequence(&mut self, work: impl FnOnce(&mut Self) -> Res<Expr>) -> Res<Expr> {
        let (statements, value) = self.collect(work);
        let value = value?;
        if statements.is_empty() {
            return Ok(value);
        }
        let (ty, span) = (value.ty.clone(), value.span);
        Ok(Expr::new(ExprKind::Sequence(statements, Box::new(value)), ty, span))
    }

    pub fn set(&mut self, target: &Place, value: Expr) {
        self.emit(StmtKind::Assign { target: target.clone(), value });
    }

    pub fn when(&mut self, condition: Expr, then: impl FnOnce(&mut Self) -> Res<()>) -> Res<()> {
        let then = self.body(then)?;
        match condition.constant() {
            Some(0) => {}
            Some(_) => self.emit_all(then),
            None => {
                self.emit(StmtKind::If { arms: vec![(condition, then)], otherwise: Vec::new() })
            }
        }
        Ok(())
    }

    pub fn emit_if(&mut self, condition: Expr, kind: StmtKind) {
        let _ = self.when(condition, |this| {
            this.emit(kind);
            Ok(())
        });
    }

    /// A loop over the integers from `first` to `last`, which is evaluated once.
    pub fn count(
        &mut self,
        first: Expr,
        last: Expr,
        body: impl FnOnce(&mut Self, Expr) -> Res<()>,
    ) -> Res<()> {
        let last = self.stable(last);
        let runs = first.constant().zip(last.constant()).is_some_and(|(first, last)| first <= last);
        let counter = self.temporary(Type::INTEGER);
        self.set(&counter, first.retype(Type::INTEGER));
        let body = self.body(|this| {
            body(this, counter.load())?;
            this.set(&counter, counter.load().plus_constant(1));
            Ok(())
        })?;
        let more = counter.load().compare(Comparison::LessOrEqual, last);
        self.emit(StmtKind::Loop { enter: (!runs).then(|| more.clone()), body, again: Some(more) });
        Ok(())
    }

    pub fn integer(&self, value: i64) -> Expr {
        Expr::integer(value, self.at.span)
    }

    pub fn new_label(&mut self, name: &str) -> LabelId {
        self.program.labels.push(Label { name: name.into(), owner: self.at.procedure })
    }

    /// A new variable of the current procedure, and the place that is all of it.
    pub fn new_variable(&mut self, name: &str, ty: Type, storage: Storage) -> Place {
        let (owner, span) = (self.at.procedure, self.at.span);
        let is_local = matches!(storage, Storage::Automatic | Storage::Dynamic);
        let variable = self.program.variables.push(Variable {
            name: name.to_ascii_lowercase().into(),
            size: ty.size(),
            align: ty.align(),
            ty: ty.clone(),
            storage,
            owner: Some(owner),
            layout: None,
            usage: Usage::default(),
            span,
        });
        if is_local {
            self.program.procedures[owner].locals.push(variable);
        }
        Place {
            variable,
            locator: None,
            offset: 0,
            indexes: Vec::new(),
            ty,
            length: None,
            limits: None,
            name: name.into(),
            span,
        }
    }

    /// The type's size must be constant.
    pub fn temporary(&mut self, ty: Type) -> Place {
        let name = format!("%{}", self.program.procedures[self.at.procedure].locals.len());
        self.new_variable(&name, ty, Storage::Automatic)
    }

    pub fn is_temporary(&self, variable: VarId) -> bool {
        self.program.variables[variable].name.starts_with('%')
    }

    /// Evaluates an expression now. The result may be used any number of times, whatever happens in
    /// between.
    pub fn stable(&mut self, value: Expr) -> Expr {
        if value.is_constant() {
            return value;
        }
        let (ty, span) = (value.ty.clone(), value.span);
        let temporary = match ty {
            Type::String(string)
                if string.length.is_none_or(|length| length > FRAME_STRING_BYTES) =>
            {
                self.capture(value)
            }
            Type::Fixed(fixed) => {
                let range = value.range();
                let fits = fixed.stored_range().contains(range);
                let temporary = self.temporary(if fits { ty.clone() } else { Type::INTEGER });
                self.set(&temporary, value.retype(temporary.ty.clone()));
                let limits = Some((range.low as i64, range.high as i64));
                return Place { limits, ..temporary }.into_load().retype(ty).at(span);
            }
            _ => {
                let temporary = self.temporary(ty);
                self.set(&temporary, value);
                temporary
            }
        };
        Expr { span, ..temporary.load() }
    }

    /// Copies a string into storage of just its length.
    pub fn capture(&mut self, value: Expr) -> Place {
        let length = self.temporary(Type::INTEGER);
        let ty = Type::string(value.string_type().kind, None);
        let copy = self.new_variable("%copy", ty, Storage::Dynamic);
        self.emit(StmtKind::Capture { variable: copy.variable, length: length.clone(), value });
        Place { length: Some(length.load()), ..copy }
    }
}
