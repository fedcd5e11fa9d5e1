//! A procedure's function: its parameters, its prologue and its returns.
//!
//! A procedure that a `GOTO` can enter from outside becomes two functions. The wrapper holds the
//! variables and loops over a `catch`. The body starts with a switch to the label that was thrown.

use rustc_hash::FxHashMap;
use toyc_ir::{self as ir, Builder, Cond, FuncId, Function, Op, Operand, Origin, Parameter};
use toyc_ir::{Reg, Scalar, Slot, TerminatorKind};
use toyc_sema::tree::{Checks, Expr, ProcId, Procedure, ProcedureKind, VarId};
use toyc_syntax::Span;

use crate::call::Actual;
use crate::emit::{History, Range, Test, Value};
use crate::io::Streams;
use crate::label::{BUFFER_BYTES, Labels};
use crate::plan::ProcedurePlan;
use crate::scope::Scopes;
use crate::storage::{Activation, Cell, Home, register_type, scalar_of};
use crate::unit::Unit;

/// Builds one function.
pub struct Lowerer<'l, 'u, 'a> {
    pub unit: &'l mut Unit<'u, 'a>,
    pub builder: Builder,
    pub history: History,
    pub procedure: ProcId,
    /// The expression or statement in hand.
    pub span: Span,
    pub checks: Checks,
    /// The homes that only this function knows.
    pub homes: FxHashMap<VarId, Home>,
    /// The lengths of its private varying strings.
    pub lengths: FxHashMap<VarId, Reg>,
    pub frame: Option<Slot>,
    /// The static link, with the owner of the frame to which it points.
    pub link: Option<(ProcId, Value)>,
    pub scopes: Scopes,
    pub labels: Labels,
    pub streams: Streams,
    /// Where a body leaves its result for its wrapper.
    result: Option<Cell>,
    /// In a main procedure that calls itself: whether this activation is a later one.
    is_nested_main: Option<Cell>,
}

/// Builds the function with which the program starts.
pub fn lower_entry(unit: &mut Unit) {
    let (id, main) = (unit.reserve_function(), unit.main());
    unit.ir.entry = Some(id);
    let mut lowerer = Lowerer::new(unit, main, "program.start");
    lowerer.builder.function.origin = Origin::Runtime;
    let stack = lowerer.integer_parameter("stack");
    lowerer.runtime("start", &[stack.into()]);
    lowerer.call_procedure(main, &[]);
    lowerer.exit(TerminatorKind::Unreachable, &[]);
    lowerer.finish(id);
}

pub fn lower(unit: &mut Unit, id: ProcId, function: FuncId) {
    let procedure = unit.tree().procedures[id].clone();
    let mut lowerer = Lowerer::new(unit, id, &procedure.name);
    lowerer.prologue(&procedure);
    if lowerer.plan().catches {
        lowerer.wrapper(&procedure);
    } else {
        lowerer.body(&procedure);
    }
    if let Some(frame) = lowerer.frame {
        lowerer.builder.function.slots[frame].size = lowerer.activation().frame_bytes;
    }
    lowerer.describe_variables(&procedure);
    lowerer.finish(function);
}

impl<'l, 'u, 'a> Lowerer<'l, 'u, 'a> {
    fn new(unit: &'l mut Unit<'u, 'a>, procedure: ProcId, name: &str) -> Self {
        let Procedure { span, in_runtime, .. } = unit.tree().procedures[procedure];
        let origin = if in_runtime { Origin::Runtime } else { Origin::User };
        let function = Function { loc: unit.loc(span), ..Function::new(name, origin) };
        let mut lowerer = Lowerer {
            unit,
            builder: Builder::new(function),
            history: History::default(),
            procedure,
            span,
            checks: Checks::default(),
            homes: FxHashMap::default(),
            lengths: FxHashMap::default(),
            frame: None,
            link: None,
            scopes: Scopes::default(),
            labels: Labels::default(),
            streams: Streams::default(),
            result: None,
            is_nested_main: None,
        };
        lowerer.open_scope();
        lowerer
    }

    fn finish(mut self, id: FuncId) {
        self.history.apply(&mut self.builder.function);
        self.unit.ir.functions[id] = self.builder.finish();
    }

    pub fn plan(&self) -> &ProcedurePlan {
        &self.unit.plan.procedures[self.procedure]
    }

    pub fn in_runtime(&self) -> bool {
        self.builder.function.origin == Origin::Runtime
    }

    fn activation(&mut self) -> &mut Activation {
        self.unit.activations.entry(self.procedure).or_default()
    }

    /// Runs `lower` with `span` as the source of its instructions.
    pub fn at<T>(&mut self, span: Span, lower: impl FnOnce(&mut Self) -> T) -> T {
        let outer = (self.span, self.builder.loc);
        if span != self.span {
            (self.span, self.builder.loc) = (span, self.unit.loc(span));
        }
        let result = lower(self);
        (self.span, self.builder.loc) = outer;
        result
    }

    fn integer_parameter(&mut self, name: &str) -> Value {
        let reg = self.builder.variable(ir::Type::Int, Some(name.into()));
        self.builder.function.params.push(Parameter { reg, region: None });
        self.value_of(reg, Range::ANY)
    }

    fn prologue(&mut self, procedure: &Procedure) {
        self.builder.function.result = procedure.returns.as_ref().map(register_type);
        if self.plan().takes_link {
            let link = self.integer_parameter("link");
            self.link = self.plan().outer_frame.map(|owner| (owner, link));
        }
        if self.plan().has_frame {
            self.frame = Some(self.new_slot("frame", 0, 8));
            if let Some((_, link)) = self.link {
                let cell = self.shared_cell("link", 8, 8);
                self.write_cell(cell, Scalar::I64, link);
                self.activation().link = Some(cell);
            }
        }
        if !self.plan().value_labels.is_empty() {
            self.activation().buffer = Some(self.shared_cell("catch", BUFFER_BYTES, 8));
        }
        procedure.parameters.iter().for_each(|&parameter| self.declare_parameter(parameter));
        self.declare_locals(&procedure.locals);
        if procedure.kind == ProcedureKind::Main {
            if self.plan().reentrant {
                self.note_first_activation();
            } else {
                self.plan().statics.clone().into_iter().for_each(|id| self.declare_length(id));
            }
        }
    }

    fn note_first_activation(&mut self) {
        let region = self.unit.ir.new_region("started", ir::RegionKind::Global);
        let started = Cell::Static(self.unit.static_data("started", 8, 8, &[]), region);
        let (cell, was_started) =
            (self.lasting_cell("nested"), self.read_cell(started, Scalar::I64));
        self.write_cell(cell, Scalar::I64, was_started);
        self.write_cell(started, Scalar::I64, 1.into());
        self.is_nested_main = Some(cell);
    }

    fn body(&mut self, procedure: &Procedure) {
        self.enter_block(&procedure.body);
        self.statements(&procedure.body.statements);
        if procedure.returns.is_some() {
            self.exit(TerminatorKind::Unreachable, &[]);
        } else {
            let end = Span { start: procedure.span.end.saturating_sub(1), ..procedure.span };
            self.at(end, |this| this.return_statement(None));
        }
    }

    fn wrapper(&mut self, procedure: &Procedure) {
        let returns = procedure.returns.as_ref().and_then(scalar_of);
        let result = returns.map(|_| self.shared_cell("result", 8, 8));
        let link = match self.frame {
            Some(frame) => Some((self.procedure, Operand::Slot(frame, 0).into())),
            None => self.link,
        };

        let body_id = self.unit.reserve_function();
        let mut body = Lowerer::new(self.unit, self.procedure, &format!("{}.body", procedure.name));
        body.builder.function.result = Some(ir::Type::Int);
        (body.result, body.is_nested_main) = (result, self.is_nested_main);
        body.link = link.map(|(owner, _)| (owner, body.integer_parameter("link")));
        let (label, start) = (body.integer_parameter("label"), body.new_block());
        body.switch_to_label(label, start);
        body.builder.switch_to(start);
        body.body(procedure);
        body.describe_variables(procedure);
        body.finish(body_id);

        let (label, again) = (self.builder.variable(ir::Type::Int, None), self.new_block());
        self.assign(label, 0);
        self.seal_buffer(true);
        self.continue_in(again);
        let mut arguments = vec![self.catch_buffer(self.procedure).into()];
        arguments.extend(link.map(|(_, address)| Actual::from(address)));
        arguments.push(self.value_of(label, Range::ANY).into());
        let thrown = self.emit_call(Op::Catch(body_id), &arguments, Some(ir::Type::Int));
        self.assign(label, thrown);
        self.branch_if(Test::new(thrown, Cond::Ne, 0), again);
        self.seal_buffer(false);

        let value = result.zip(returns).map(|(cell, scalar)| self.read_cell(cell, scalar));
        self.leave_scopes(0);
        self.exit(TerminatorKind::Return, value.as_slice());
    }

    pub fn return_statement(&mut self, value: Option<&Expr>) {
        let procedure = &self.unit.tree().procedures[self.procedure];
        let (kind, returns) = (procedure.kind, procedure.returns.clone());
        let value = value.map(|value| self.scoped(|this| this.value(value)));
        if kind == ProcedureKind::Main {
            let is_nested = self.is_nested_main.map(|cell| self.read_cell(cell, Scalar::I64));
            let Some(is_nested) = is_nested else { return self.stop() };
            self.when(Test::new(is_nested, Cond::Eq, 0), Self::stop);
        }
        self.leave_scopes(0);
        if !self.plan().catches {
            return self.exit(TerminatorKind::Return, value.as_slice());
        }
        if let (Some(cell), Some(value)) = (self.result, value) {
            let scalar = returns.as_ref().and_then(scalar_of).expect("a register holds the result");
            self.write_cell(cell, scalar, value);
        }
        self.exit(TerminatorKind::Return, &[0.into()]);
    }

    /// Ends the program, with the ON-units still in place for `FINISH`.
    pub fn stop(&mut self) {
        let site = self.site();
        self.runtime("finish", &[site]);
    }
}
