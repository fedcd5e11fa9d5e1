//! Works out what a program must do, from the rules of the language alone.
//!
//! Wherever the language promises nothing, or the program runs too long, evaluation stops and
//! blames a statement. So a program is valid exactly if it has an expected result.

mod operations;
mod statements;
mod storage;

use super::tree::*;
use operations::Refusal;
use std::collections::HashMap;
use storage::{Binding, Object};

const MAX_ACTIVATIONS: usize = 60;

/// What a valid program does.
#[derive(Clone, Debug, Default)]
pub struct Expected {
    pub input: String,
    /// The lines that are not empty, without their blanks.
    pub output: Vec<String>,
    /// The condition that ends the program, and where it arose.
    pub failure: Option<(Condition, StmtId)>,
    /// A check fails that only the default enables.
    pub needs_checks: bool,
}

/// Why a program has no expected result.
#[derive(Clone, Copy, Debug)]
pub enum Trouble {
    Invalid(StmtId),
    /// A check fails in a statement that is not meant to fail.
    Fails {
        stmt: StmtId,
        has_unit: bool,
        /// How many of the main procedure's statements are still to come.
        remaining: usize,
    },
}

/// What ends a statement early.
enum Escape {
    /// With the activation that owns the label.
    Goto(LabelId, usize),
    Leave(StmtId),
    Iterate(StmtId),
    Return(Option<Value>),
    /// The program ends with a message.
    Fatal(Condition, StmtId),
    Trouble(Trouble),
}

type Flow<T> = Result<T, Escape>;

struct Activation {
    procedure: ProcId,
    /// The activation of the enclosing procedure.
    outer: usize,
    bindings: HashMap<VarId, Binding>,
    units: Vec<(Condition, ProcId)>,
    is_unit: bool,
}

struct Evaluator<'a> {
    program: &'a Program,
    expected: Expected,
    objects: Vec<Object>,
    activations: Vec<Activation>,
    /// The statement whose expressions are being evaluated.
    current: &'a Stmt,
    /// The position of the running statement in the main procedure, and the steps that it took.
    progress: (usize, usize),
    gotos: HashMap<StmtId, usize>,
    /// The value of the LABEL variable, while the activation that it names lasts.
    marked: Option<(LabelId, usize)>,
}

pub fn evaluate(program: &Program) -> Result<Expected, Trouble> {
    let body = &program[MAIN].body;
    let Some(first) = body.first() else { return Ok(Expected::default()) };
    let mut evaluator = Evaluator {
        program,
        expected: Expected::default(),
        objects: Vec::new(),
        activations: vec![Activation::new(MAIN, 0)],
        current: first,
        progress: (0, 0),
        gotos: HashMap::new(),
        marked: None,
    };
    match evaluator.run(body) {
        Ok(()) | Err(Escape::Return(_)) => {}
        Err(Escape::Fatal(condition, stmt)) => evaluator.expected.failure = Some((condition, stmt)),
        Err(Escape::Trouble(trouble)) => return Err(trouble),
        // A jump whose target is in no running group.
        Err(_) => return Err(Trouble::Invalid(evaluator.current.id)),
    }
    Ok(evaluator.expected)
}

impl Activation {
    fn new(procedure: ProcId, outer: usize) -> Activation {
        Activation { procedure, outer, bindings: HashMap::new(), units: Vec::new(), is_unit: false }
    }
}

impl<'a> Evaluator<'a> {
    fn invalid<T>(&self) -> Flow<T> {
        Err(Escape::Trouble(Trouble::Invalid(self.current.id)))
    }

    fn require(&self, holds: bool) -> Flow<()> {
        if holds { Ok(()) } else { self.invalid() }
    }

    fn accept<T>(&mut self, result: Result<T, Refusal>) -> Flow<T> {
        result.or_else(|refusal| match refusal {
            Refusal::Undefined => self.invalid(),
            Refusal::Raises(condition) => self.fail(condition),
        })
    }

    /// The activation of `procedure` that is visible here.
    fn activation_of(&self, procedure: ProcId) -> usize {
        let mut depth = self.activations.len() - 1;
        while self.activations[depth].procedure != procedure && depth > 0 {
            depth = self.activations[depth].outer;
        }
        depth
    }

    /// The innermost ON-unit for a condition, and the activation that established it.
    fn unit_for(&self, condition: Condition) -> Option<(ProcId, usize)> {
        self.activations.iter().enumerate().rev().find_map(|(depth, activation)| {
            let found = activation.units.iter().find(|(handled, _)| *handled == condition);
            found.map(|&(_, unit)| (unit, depth))
        })
    }

    /// Runs the ON-unit for a condition, if there is one.
    fn offer(&mut self, condition: Condition) -> Flow<()> {
        self.require(!self.activations.iter().any(|activation| activation.is_unit))?;
        let Some((unit, outer)) = self.unit_for(condition) else { return Ok(()) };
        self.activate(Activation { is_unit: true, ..Activation::new(unit, outer) }).map(|_| ())
    }

    /// A check has failed. Only a GOTO out of an ON-unit lets the program go on.
    fn fail<T>(&mut self, condition: Condition) -> Flow<T> {
        let stmt = self.current;
        if stmt.failing == Failing::Never {
            let has_unit = self.unit_for(condition).or(self.unit_for(Condition::Error)).is_some();
            let remaining = self.program[MAIN].body.len() - self.progress.0;
            return Err(Escape::Trouble(Trouble::Fails { stmt: stmt.id, has_unit, remaining }));
        }
        self.expected.needs_checks |= stmt.failing == Failing::ByDefault;
        self.offer(condition)?;
        self.offer(Condition::Error)?;
        Err(Escape::Fatal(condition, stmt.id))
    }

    fn activate(&mut self, activation: Activation) -> Flow<Option<Value>> {
        let (id, caller) = (activation.procedure, self.current);
        let is_active = self.activations.iter().any(|other| other.procedure == id);
        self.require(
            self.activations.len() < MAX_ACTIVATIONS && (self.program[id].recursive || !is_active),
        )?;
        self.check_extents(id)?;
        self.activations.push(activation);
        let flow = self.run(&self.program[id].body);
        self.release_activation();
        self.marked.take_if(|(_, depth)| *depth == self.activations.len());
        let result = match flow {
            Ok(()) => None,
            Err(Escape::Return(value)) => value,
            Err(Escape::Goto(_, depth)) if depth == self.activations.len() => {
                return self.invalid();
            }
            Err(other) => return Err(other),
        };
        self.current = caller;
        Ok(result)
    }

    fn call(&mut self, call: &Call) -> Flow<Value> {
        let callee = &self.program[call.callee];
        let mut activation =
            Activation::new(call.callee, self.activation_of(callee.parent.unwrap_or(MAIN)));
        for (&parameter, argument) in callee.parameters.iter().zip(&call.arguments) {
            let binding = match argument {
                Argument::Reference(place) => self.reference(place)?,
                Argument::Dummy(value) => {
                    let value = self.value(value)?;
                    self.dummy(parameter, value)?
                }
            };
            activation.bindings.insert(parameter, binding);
        }
        let result = self.activate(activation)?;
        Ok(result.unwrap_or(Value::zero(callee.result.map_or(Class::Integer, Type::class))))
    }

    fn value(&mut self, expr: &Expr) -> Flow<Value> {
        match expr {
            Expr::Constant(value) => Ok(value.clone()),
            Expr::Load(place) => {
                let address = self.address(place)?;
                self.load(address, self.program[place.variable].ty)
            }
            Expr::Address(place) => self.pointer_to(place),
            Expr::Bound { array, dimension, upper } => {
                let (low, high) = self.bounds(*array)[*dimension];
                Ok(Value::Integer(if *upper { high } else { low }))
            }
            Expr::Call(call) => self.call(call),
            Expr::Apply(op, operands) => {
                let may_fuse = matches!(op, Op::Add | Op::Subtract);
                let operands = operands.iter().map(|operand| self.operand(operand, may_fuse));
                let operands = operands.collect::<Flow<Vec<Value>>>()?;
                self.accept(operations::apply(*op, &operands))
            }
        }
    }

    /// A float product that is added may be fused or not, so it has to be exact.
    fn operand(&mut self, expr: &Expr, may_fuse: bool) -> Flow<Value> {
        match expr {
            Expr::Apply(op @ (Op::Negate | Op::Convert(_)), inner) if may_fuse => {
                let inner = self.operand(&inner[0], true)?;
                self.accept(operations::apply(*op, &[inner]))
            }
            Expr::Apply(Op::Multiply, factors) if may_fuse => {
                let factors = [self.value(&factors[0])?, self.value(&factors[1])?];
                self.require(operations::is_exact_product(&factors))?;
                self.accept(operations::apply(Op::Multiply, &factors))
            }
            _ => self.value(expr),
        }
    }

    /// An integer that the compiler may keep in a temporary of the expression's own precision.
    fn integer(&mut self, expr: &Expr) -> Flow<i64> {
        let is_exact =
            matches!(expr, Expr::Constant(_) | Expr::Load(_) | Expr::Apply(Op::Narrow(_), _));
        match self.value(expr)? {
            Value::Integer(value) if is_exact || Type::INT.wrap(value) == value => Ok(value),
            _ => self.invalid(),
        }
    }

    /// The condition of an IF, a WHILE or an UNTIL, where `&` and `|` skip what they do not need.
    fn test(&mut self, condition: &Expr) -> Flow<bool> {
        match condition {
            Expr::Apply(Op::And, both) => Ok(self.test(&both[0])? && self.test(&both[1])?),
            Expr::Apply(Op::Or, either) => Ok(self.test(&either[0])? || self.test(&either[1])?),
            _ => Ok(self.value(condition)? == Value::Bit(true)),
        }
    }
}
