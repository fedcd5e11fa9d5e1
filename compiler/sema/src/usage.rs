//! Reads off finished procedures how variables and procedures are used.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::tree::*;

/// What receives an argument that is passed by reference.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Receiver {
    Parameter(VarId),
    /// A parameter of any procedure that is used as a value.
    Unknown,
}

/// `procedures` includes every procedure that they call and that has not been recorded before.
pub(crate) fn record(program: &mut Program, procedures: &[ProcId]) {
    let mut passed = FxHashMap::<Receiver, Vec<VarId>>::default();
    for &procedure in procedures {
        let body = program.procedures[procedure].body.clone();
        for statement in &body.statements {
            Node::Stmt(statement).walk(&mut |node| note(program, procedure, node, &mut passed));
        }
    }
    expose_arguments(program, procedures, passed);
}

fn note(
    program: &mut Program,
    procedure: ProcId,
    node: Node,
    passed: &mut FxHashMap<Receiver, Vec<VarId>>,
) {
    match node {
        Node::Place(place) => {
            let variable = &mut program.variables[place.variable];
            variable.usage.from_inner |= variable.owner != Some(procedure);
            let whole = place.ty == variable.ty && place.offset == 0 && place.indexes.is_empty();
            variable.usage.overlaid |= !whole && variable.ty != Type::Aggregate;
        }
        Node::Call(call) => {
            for (position, argument) in call.arguments.iter().enumerate() {
                let (Argument::Reference(place) | Argument::Dummy { place, .. }) = argument else {
                    continue;
                };
                let receiver = match call.callee {
                    Callee::Procedure(callee) => {
                        Receiver::Parameter(program.procedures[callee].parameters[position])
                    }
                    Callee::Value(_) => Receiver::Unknown,
                };
                passed.entry(receiver).or_default().push(place.variable);
            }
        }
        Node::Expr(expr) => match &expr.kind {
            ExprKind::Address(place) => {
                program.variables[place.variable].usage.address_taken = true
            }
            ExprKind::RawLoad { place, .. } => {
                program.variables[place.variable].usage.overlaid = true
            }
            ExprKind::Entry(value) | ExprKind::Code(value) => {
                program.procedures[*value].used_as_value = true
            }
            _ => {}
        },
        Node::Stmt(statement) => match &statement.kind {
            StmtKind::RawStore { place, .. } => {
                program.variables[place.variable].usage.overlaid = true
            }
            StmtKind::On { unit, .. } => {
                if let Some(unit) = unit {
                    program.procedures[*unit].used_as_value = true;
                }
                program.has_on_statements = true;
            }
            _ => {}
        },
    }
}

/// Taking the address of a parameter takes that of every argument that it may stand for.
fn expose_arguments(
    program: &mut Program,
    procedures: &[ProcId],
    mut passed: FxHashMap<Receiver, Vec<VarId>>,
) {
    let values = procedures
        .iter()
        .map(|&id| &program.procedures[id])
        .filter(|procedure| procedure.used_as_value);
    let open: FxHashSet<VarId> =
        values.flat_map(|procedure| procedure.parameters.clone()).collect();
    let called = passed.keys().filter_map(|receiver| match receiver {
        Receiver::Parameter(parameter) => Some(*parameter),
        Receiver::Unknown => None,
    });
    let mut exposed: Vec<VarId> = called
        .chain(open.iter().copied())
        .filter(|&id| program.variables[id].usage.address_taken)
        .collect();
    while let Some(variable) = exposed.pop() {
        program.variables[variable].usage.address_taken = true;
        exposed.extend(passed.remove(&Receiver::Parameter(variable)).unwrap_or_default());
        if open.contains(&variable) {
            exposed.extend(passed.remove(&Receiver::Unknown).unwrap_or_default());
        }
    }
}
