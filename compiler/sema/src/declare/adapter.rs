//! Procedures as values. A caller of an entry value may know nothing of the parameters, so it passes
//! every argument by reference and with all its extents. Where the procedure expects otherwise, an
//! adapter stands between.

use super::signature::Parameter;
use crate::analyzer::Analyzer;
use crate::tree::*;

impl Analyzer<'_> {
    /// What an entry value of this procedure calls: the procedure itself, or its adapter.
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
