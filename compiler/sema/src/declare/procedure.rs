//! Procedures: their signatures, which callers need early, and their bodies, which wait in a queue.

use std::rc::Rc;

use toyc_syntax::Span;
use toyc_syntax::ast::{self, Name};

use super::attributes::{Attributes, Class, default_type};
use super::scope::{Entity, ItemId, Levels, Scope, ScopeId, ScopeKind, State, inner_statements};
use super::shape::{Scalar, Shape};
use super::storage::{Declared, header_bytes};
use crate::analyzer::{Analyzer, Res, main_procedure};
use crate::expr::data::Data;
use crate::limits::MAX_VARYING_LENGTH;
use crate::stmt::block_of;
use crate::tree::*;
use crate::usage;

/// What a caller must know.
#[derive(Default)]
pub(crate) struct Signature {
    /// `None` for an `ENTRY` without a list of descriptors.
    pub parameters: Option<Vec<Parameter>>,
    pub returns: Option<Scalar>,
}

#[derive(Clone)]
pub(crate) enum Parameter {
    /// An argument passes as it is.
    Any,
    Described {
        shape: Shape,
        by_value: bool,
        read_only: bool,
    },
    /// With the size of its header.
    Controlled(Shape, i64),
}

/// What analysis knows of a procedure beyond the tree.
pub(crate) struct Routine<'a> {
    pub scope: ScopeId,
    pub signature: Rc<Signature>,
    /// The hidden parameter for a result that does not fit in a register.
    pub result: Option<Place>,
    /// `OPTIONS(BYVALUE)`.
    pub by_value: bool,
    /// The procedure that its entry values call.
    pub adapter: Option<ProcId>,
    statements: &'a [ast::Stmt],
    end: Span,
}

fn returns_a_value(statement: &ast::Stmt) -> bool {
    match &statement.kind {
        ast::StmtKind::Return(value) => value.is_some(),
        ast::StmtKind::Begin(body) => body.statements.iter().any(returns_a_value),
        _ => inner_statements(statement).into_iter().any(returns_a_value),
    }
}

impl<'a> Analyzer<'a> {
    /// A procedure inside the current block, with an empty body, an empty scope and no parameters.
    pub fn new_procedure(&mut self, name: &str, kind: ProcedureKind, checks: Checks) -> ProcId {
        let outer = &self.scopes[self.at.scope];
        let (in_runtime, span) = (outer.in_runtime, self.at.span);
        let procedure = self.program.procedures.push(Procedure {
            name: name.to_ascii_lowercase().into(),
            kind,
            parent: (outer.kind != ScopeKind::Outer).then_some(outer.procedure),
            parameters: Vec::new(),
            returns: None,
            locals: Vec::new(),
            body: Rc::default(),
            recursive: false,
            used_as_value: false,
            in_runtime,
            span,
        });
        let scope = self.scopes.push(Scope::new(
            Some(self.at.scope),
            ScopeKind::Procedure,
            procedure,
            checks,
            in_runtime,
        ));
        let signature = Rc::new(Signature { parameters: Some(Vec::new()), returns: None });
        self.routines.push(Routine {
            scope,
            signature,
            result: None,
            by_value: false,
            adapter: None,
            statements: &[],
            end: span,
        });
        self.queue.push_back(procedure);
        procedure
    }

    fn give_body(&mut self, procedure: ProcId, statements: &'a [ast::Stmt], end: Span) {
        let routine = &mut self.routines[procedure];
        (routine.statements, routine.end) = (statements, end);
        let scope = routine.scope;
        self.within(scope, end, |this| this.gather(statements));
    }

    pub fn declare_on_unit(&mut self, unit: &'a ast::Stmt) -> ProcId {
        let checks = self.scopes[self.at.scope].checks;
        let procedure = self.new_procedure("on_unit", ProcedureKind::OnUnit, checks);
        self.give_body(procedure, std::slice::from_ref(unit), unit.span);
        procedure
    }

    pub fn declare_procedure(
        &mut self,
        statement: &'a ast::Stmt,
        source: &'a ast::Procedure,
    ) -> ProcId {
        self.at.span = statement.span;
        let is_main = self.program.procedures.is_empty();
        if source.main && !is_main {
            let _: Res<()> = self.error(
                statement.span,
                "a program has one main procedure, which is inside no other",
            );
        }
        let name = statement.labels.first().map_or("", |label| self.text(label.name.symbol));
        let checks = self.at.checks.with_prefixes(&statement.prefixes);
        let procedure = self.new_procedure(
            name,
            if is_main { ProcedureKind::Main } else { ProcedureKind::Ordinary },
            checks,
        );
        self.program.procedures[procedure].recursive = source.recursive;
        self.routines[procedure].by_value = source.by_value;
        self.give_body(procedure, &source.body.statements, source.body.end);
        self.within(self.routines[procedure].scope, statement.span, |this| {
            if is_main {
                let _ = this.command_line_parameter(&source.parameters);
            } else {
                this.define_signature(name, source);
            }
        });
        procedure
    }

    fn define_signature(&mut self, name: &str, source: &'a ast::Procedure) {
        let procedure = self.at.procedure;
        let items: Vec<_> =
            source.parameters.iter().map(|&name| self.parameter_item(name)).collect();
        let (mut parameters, mut variables, mut hidden) =
            (Vec::new(), Vec::new(), Vec::<VarId>::new());
        for item in items {
            let Ok((item, Entity::Variable(declared))) =
                item.and_then(|item| Ok((item, self.resolve(item)?)))
            else {
                parameters.push(Parameter::Any);
                continue;
            };
            let by_value =
                self.item_attributes(item).ok().and_then(|attributes| attributes.by_value);
            let (shape, read_only) = (declared.data.shape(), declared.data.read_only);
            let by_value = by_value.unwrap_or(source.by_value && shape.ty().fits_register());
            parameters.push(match &declared.control {
                Some(control) => Parameter::Controlled(shape, control.header_bytes),
                None => Parameter::Described { shape, by_value, read_only },
            });
            variables.push(
                declared
                    .control
                    .as_ref()
                    .map_or(&declared.data.base, |control| &control.anchor)
                    .variable,
            );
            hidden.extend(&declared.hidden);
        }
        variables.extend(hidden);
        let returns = match &source.returns {
            Some(attributes) => {
                Some(self.result_type(attributes, name).unwrap_or(Scalar::of(Type::INTEGER)))
            }
            None => source
                .body
                .statements
                .iter()
                .any(returns_a_value)
                .then(|| Scalar::of(default_type(name))),
        };
        match returns.as_ref().map(|scalar| scalar.ty.clone()) {
            Some(ty) if !ty.fits_register() => {
                let result = self.new_variable("%result", ty, Storage::ByReference);
                variables.push(result.variable);
                self.routines[procedure].result = Some(result);
            }
            ty => self.program.procedures[procedure].returns = ty,
        }
        self.program.procedures[procedure].parameters = variables;
        self.routines[procedure].signature =
            Rc::new(Signature { parameters: Some(parameters), returns });
    }

    fn parameter_item(&mut self, name: Name) -> Res<ItemId> {
        let text = self.text(name.symbol);
        let item = self.level_one(self.at.scope, name.symbol).unwrap_or_else(|| {
            self.warn_undeclared(name, default_type(text));
            self.add_item(None, Some(name.symbol), name.span, &[])
        });
        match self.items[item].state {
            _ if self.items[item].is_parameter => {
                self.error(name.span, format!("{text} is in the parameter list twice"))
            }
            State::Data | State::Failed => {
                self.items[item].is_parameter = true;
                Ok(item)
            }
            _ => self.error(
                name.span,
                format!("{text} is a parameter, so it cannot also be a label or a procedure"),
            ),
        }
    }

    /// The main procedure's parameter is a variable of its own, which starts as the command line.
    fn command_line_parameter(&mut self, parameters: &[Name]) -> Res<()> {
        let Some(&name) = parameters.first() else { return Ok(()) };
        let item = self.parameter_item(name)?;
        self.items[item].state = State::Failed;
        let shape = self.parameter_shape(item, |this, _| this.integer(MAX_VARYING_LENGTH))?;
        if parameters.len() > 1
            || !matches!(shape.ty(), Type::String(string) if string.kind == StringKind::Character)
        {
            return self.error(
                name.span,
                "the main procedure can have one parameter, a CHARACTER(*) VARYING for the \
                 command line",
            );
        }
        let text = Expr::builtin(
            Builtin::CommandLine,
            Vec::new(),
            Type::string(StringKind::Character, None),
            name.span,
        );
        let is_fixed_star = !shape.ty().is_varying()
            && self.extents(item)?.iter().any(|extent| extent.value.is_none());
        let (code, data) = self.collect(|this| {
            if is_fixed_star {
                return Data::of(this.capture(text));
            }
            let data = this.new_shaped(
                this.text(name.symbol),
                shape,
                Storage::Static { image: Rc::default() },
            );
            this.set(&data.clone().place(), text);
            data
        });
        self.scopes[self.at.scope].prologue.extend(code);
        self.items[item].state = State::Resolved(Entity::Variable(Rc::new(Declared::new(data))));
        Ok(())
    }

    /// A result of length `*` is a `VARYING` string of the greatest length.
    fn result_type(&mut self, list: &'a [ast::Attribute], name: &str) -> Res<Scalar> {
        let mut attributes = self.attributes(list)?;
        let span = list.first().map_or(self.at.span, |attribute| attribute.span);
        if !attributes.bounds.is_empty() {
            return self.error(span, "a procedure cannot return an array");
        }
        let item = self.add_item(None, None, span, list);
        let mut length = self.own_extents(item, &attributes)?.pop().and_then(|extent| extent.value);
        if attributes.length.is_some() && !length.as_ref().is_some_and(Expr::is_constant) {
            (length, attributes.varying) = (Some(self.integer(MAX_VARYING_LENGTH)), true);
        }
        self.scalar_type(&attributes, name, length, span)
    }

    /// The signature that `ENTRY` and `RETURNS` attributes describe.
    pub fn described_signature(
        &mut self,
        attributes: &Attributes<'a>,
        name: &str,
    ) -> Res<Signature> {
        let returns = attributes.returns.map(|list| self.result_type(list, name)).transpose()?;
        let Some(descriptors) = attributes.descriptors else {
            return Ok(Signature { parameters: None, returns });
        };
        let (mut levels, mut roots) = (Levels::default(), Vec::new());
        for descriptor in descriptors {
            let item = self.add_leveled(
                &mut levels,
                descriptor.level,
                None,
                descriptor.span,
                &descriptor.attributes,
            )?;
            roots.extend(self.items[item].parent.is_none().then_some(item));
        }
        let parameters = roots
            .into_iter()
            .map(|item| {
                self.dependency(self.items[item].span, |this| this.described_parameter(item))
            })
            .collect::<Res<_>>()?;
        Ok(Signature { parameters: Some(parameters), returns })
    }

    fn described_parameter(&mut self, item: ItemId) -> Res<Parameter> {
        self.expand_likes(item)?;
        let attributes = self.item_attributes(item)?;
        if attributes.kind.is_none() && self.items[item].members.is_empty() {
            return Ok(Parameter::Any);
        }
        // Only the callee reads a parameter's `*` extents, so here anything that is not constant
        // stands for them.
        let shape = self.parameter_shape(item, |this, _| {
            Expr::new(ExprKind::Field, Type::INTEGER, this.at.span)
        })?;
        if let Some(Class::Controlled) = attributes.class {
            let extents = self.extents(item)?;
            return Ok(Parameter::Controlled(shape, header_bytes(&extents)));
        }
        Ok(Parameter::Described {
            shape,
            by_value: attributes.by_value == Some(true),
            read_only: attributes.read_only,
        })
    }

    /// Analyses every procedure that has been declared, and those that they declare in turn.
    pub fn finish_procedures(&mut self) {
        let mut bodies = Vec::new();
        while let Some(procedure) = self.queue.pop_front() {
            let Routine { scope, statements, end, .. } = self.routines[procedure];
            let (code, ()) = self.within(scope, end, |this| {
                this.resolve_scope();
                this.collect(|this| {
                    this.statements(statements);
                    this.end_of_procedure();
                })
            });
            bodies.push((procedure, code));
        }
        // Only now are the prologues complete: an inner procedure may declare a name by using it.
        let procedures: Vec<ProcId> = bodies.iter().map(|&(procedure, _)| procedure).collect();
        for (procedure, code) in bodies {
            let scope = self.routines[procedure].scope;
            let mut statements =
                if procedure == main_procedure() { self.startup_code(scope) } else { Vec::new() };
            statements.append(&mut self.scopes[scope].prologue);
            statements.extend(code);
            self.program.procedures[procedure].body =
                Rc::new(block_of(statements, self.scopes[scope].has_on_units));
        }
        if !self.has_errors() {
            usage::record(&mut self.program, &procedures);
        }
    }

    fn end_of_procedure(&mut self) {
        if self.routines[self.at.procedure].signature.returns.is_none() {
            self.emit(StmtKind::Return(None));
        } else if self.in_runtime() {
            self.emit(StmtKind::Unreachable);
        } else {
            self.emit(StmtKind::Fail("a function reached its END without a RETURN"));
        }
    }

    fn startup_code(&mut self, main: ScopeId) -> Vec<Stmt> {
        let code = std::mem::take(&mut self.startup);
        if code.is_empty() || !self.program.procedures[main_procedure()].recursive {
            return code;
        }
        let once = |this: &mut Self| {
            let started = this.new_variable(
                "%started",
                Type::Boolean,
                Storage::Static { image: Rc::default() },
            );
            this.when(started.load().not(), |this| {
                this.set(&started, Expr::boolean(true, this.at.span));
                this.emit_all(code);
                Ok(())
            })
        };
        self.within(main, self.program.procedures[main_procedure()].span, |this| {
            this.collect(once).0
        })
    }

    /// A procedure as a value. A caller of an entry value may know nothing of the parameters, so it
    /// passes every argument by reference and with all its extents. Where the procedure expects
    /// otherwise, an adapter stands between.
    pub fn entry_value(&mut self, procedure: ProcId) -> ProcId {
        if let Some(adapter) = self.routines[procedure].adapter {
            return adapter;
        }
        let (signature, span) =
            (self.routines[procedure].signature.clone(), self.program.procedures[procedure].span);
        let mut slots = Vec::new();
        for parameter in signature.parameters.iter().flatten() {
            if let Parameter::Described { shape, .. } = parameter {
                shape.descriptor(span, &mut slots);
            }
        }
        let declared = signature.parameters.as_ref().map_or(0, Vec::len);
        let variables: Vec<VarId> =
            self.program.procedures[procedure].parameters.iter().copied().take(declared).collect();
        let by_reference =
            variables.iter().all(|&id| self.program.variables[id].storage == Storage::ByReference);
        if by_reference && slots.iter().all(|&(_, needed)| needed) {
            return procedure;
        }
        let outer = self.scopes[self.routines[procedure].scope]
            .parent
            .expect("a procedure lies in a scope");
        let name = format!("{}.entry", self.program.procedures[procedure].name);
        let adapter = self.within(outer, span, |this| {
            this.new_procedure(&name, ProcedureKind::Ordinary, Checks::default())
        });
        let scope = self.routines[adapter].scope;
        let needed = slots.iter().map(|&(_, needed)| needed);
        self.scopes[scope].prologue = self.within(scope, span, |this| {
            this.collect(|this| this.forward(procedure, &variables, needed)).0
        });
        self.routines[adapter].signature = signature;
        self.routines[procedure].adapter = Some(adapter);
        adapter
    }

    /// Gives an adapter its parameters, and emits its body.
    fn forward(
        &mut self,
        target: ProcId,
        declared: &[VarId],
        extents_needed: impl Iterator<Item = bool>,
    ) {
        let (mut parameters, mut arguments) = (Vec::new(), Vec::new());
        for &variable in declared {
            let Variable { ty, storage, .. } = self.program.variables[variable].clone();
            let place = self.new_variable(
                "%argument",
                if ty.size().is_some() { ty } else { Type::Aggregate },
                Storage::ByReference,
            );
            parameters.push(place.variable);
            arguments.push(if storage == Storage::ByValue {
                Argument::Value(place.load())
            } else {
                Argument::Reference(place)
            });
        }
        for needed in extents_needed {
            let place = self.new_variable("%extent", Type::INTEGER, Storage::ByValue);
            parameters.push(place.variable);
            arguments.extend(needed.then(|| Argument::Value(place.load())));
        }
        if let Some(result) = self.routines[target].result.clone() {
            let place = self.new_variable("%result", result.ty, Storage::ByReference);
            parameters.push(place.variable);
            arguments.push(Argument::Reference(place));
        }
        let call = Call { callee: Callee::Procedure(target), arguments };
        let returns = self.program.procedures[target].returns.clone();
        let value = match returns.clone() {
            Some(ty) => Some(Expr::new(ExprKind::Call(Box::new(call)), ty, self.at.span)),
            None => {
                self.emit(StmtKind::Call(call));
                None
            }
        };
        self.emit(StmtKind::Return(value));
        let adapter = &mut self.program.procedures[self.at.procedure];
        (adapter.parameters, adapter.returns) = (parameters, returns);
    }
}
