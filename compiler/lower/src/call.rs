//! Calls of procedures, of entry values and of the runtime. A static link is the first argument.

use toyc_ir::{self as ir, Binding, Cond, Op, Operand, Operands, TerminatorKind};
use toyc_runtime::abi::{self, Failure};
use toyc_sema::tree::{Argument, Call, Callee, ProcId, Procedure, Storage, Type};

use crate::emit::{Address, Range, Test, Value};
use crate::procedure::Lowerer;
use crate::storage::{range_of, register_type};

/// An argument, evaluated.
#[derive(Clone)]
pub enum Actual {
    Value(Value),
    Reference(Address),
}

impl From<Value> for Actual {
    fn from(value: Value) -> Actual {
        Actual::Value(value)
    }
}

impl From<i64> for Actual {
    fn from(value: i64) -> Actual {
        Actual::Value(value.into())
    }
}

impl From<&Address> for Actual {
    fn from(address: &Address) -> Actual {
        Actual::Reference(address.clone())
    }
}

impl Lowerer<'_, '_, '_> {
    /// Emits a call of any kind. One without a result gives 0.
    pub fn emit_call(&mut self, op: Op, arguments: &[Actual], result: Option<ir::Type>) -> Value {
        let hidden = usize::from(matches!(op, Op::CallIndirect | Op::Catch(_)));
        let (mut operands, mut bindings) = (Operands::new(), Vec::new());
        for (position, argument) in arguments.iter().enumerate() {
            let value = match argument {
                Actual::Value(value) => *value,
                Actual::Reference(address) => {
                    let parameter = (position - hidden) as u32;
                    bindings.push(Binding { parameter, region: address.region });
                    self.pointer(address)
                }
            };
            operands.push(self.operand(value));
        }
        let result = self.builder.call(op, &operands, &bindings, result);
        self.history.note_call();
        result.map_or(0.into(), |reg| self.value_of(reg, Range::ANY))
    }

    /// The static link that `callee` gets from here.
    pub fn link_for(&mut self, callee: ProcId) -> Value {
        let owner = self.unit.plan.procedures[callee].outer_frame;
        owner.map_or(0.into(), |owner| self.frame_address(owner))
    }

    pub fn entry_value(&mut self, procedure: ProcId) -> [Value; 2] {
        [Operand::Func(self.unit.function(procedure)).into(), self.link_for(procedure)]
    }

    pub fn call_procedure(&mut self, callee: ProcId, arguments: &[Actual]) -> Value {
        let op = Op::Call(self.unit.function(callee));
        let Procedure { name, returns, in_runtime, .. } = &self.unit.tree().procedures[callee];
        let is_among = |names: &[&str]| *in_runtime && names.contains(&&**name);
        let never_returns = is_among(abi::NEVER_RETURN);
        // The end of the main procedure never returns either, but is no error path.
        let is_rare = is_among(abi::RARE) || (never_returns && self.in_runtime());
        let returns = returns.clone();
        let takes_link = self.unit.plan.procedures[callee].takes_link;
        let link = takes_link.then(|| Actual::from(self.link_for(callee)));
        let arguments = [link.as_slice(), arguments].concat();
        let result = self.emit_call(op, &arguments, returns.as_ref().map(register_type));
        if is_rare {
            self.mark_cold();
        }
        if never_returns {
            self.exit(TerminatorKind::Unreachable, &[]);
        }
        result.within(returns.as_ref().map_or(Range::ANY, range_of))
    }

    pub fn call(&mut self, call: &Call, returns: Option<&Type>) -> Value {
        let entry = match &call.callee {
            Callee::Value(entry) => entry,
            &Callee::Procedure(callee) => {
                let arguments = self.arguments(&call.arguments);
                return self.call_procedure(callee, &arguments);
            }
        };
        let [code, link] = self.pair(entry);
        let mut arguments = vec![code.into(), link.into()];
        arguments.extend(self.arguments(&call.arguments));
        self.check(Test::new(code, Cond::Ne, 0), Failure::invalid_entry(), &[]);
        self.emit_call(Op::CallIndirect, &arguments, returns.map(register_type))
    }

    fn arguments(&mut self, arguments: &[Argument]) -> Vec<Actual> {
        let evaluate = |argument: &Argument| match argument {
            Argument::Value(value) => Actual::Value(self.value(value)),
            Argument::Reference(place) => Actual::Reference(self.address_only(place)),
            Argument::Dummy { setup, place } => {
                self.statements(setup);
                Actual::Reference(self.address_only(place))
            }
        };
        arguments.iter().map(evaluate).collect()
    }

    /// Calls a procedure that `runtime/README.md` lists.
    pub fn runtime(&mut self, name: &'static str, arguments: &[Actual]) -> Value {
        let Some(callee) = self.unit.runtime_procedure(name) else { return 0.into() };
        let tree = self.unit.tree();
        let parameters = &tree.procedures[callee].parameters;
        let agrees = |(&parameter, argument): (_, &Actual)| {
            let parameter: &toyc_sema::tree::Variable = &tree.variables[parameter];
            match argument {
                Actual::Reference(_) => parameter.storage == Storage::ByReference,
                Actual::Value(value) => {
                    parameter.storage == Storage::ByValue
                        && register_type(&parameter.ty) == self.type_of(*value)
                }
            }
        };
        if parameters.len() != arguments.len() || !parameters.iter().zip(arguments).all(agrees) {
            self.unit.fault(format!("the runtime's {name} does not take what the compiler passes"));
        }
        self.call_procedure(callee, arguments)
    }

    /// The argument that tells the runtime the current line.
    pub fn site(&mut self) -> Actual {
        Actual::Value(self.unit.site(self.span, None).into())
    }

    /// Raises a condition. Control does not come back.
    pub fn fail(&mut self, failure: Failure) {
        let site = Value::from(self.unit.site(self.span, Some(failure)));
        self.mark_cold();
        self.runtime("check_failed", &[site.into(), 0.into(), 0.into(), 0.into()]);
    }
}
