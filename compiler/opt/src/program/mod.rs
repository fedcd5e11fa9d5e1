//! Passes over the whole program.

pub mod arguments;
pub mod freed;
pub mod inline;
pub mod statics;
mod tail_recursion;
pub mod unreached;

use toyc_ir::{CallGraph, FuncId, Function, Program, Region, RegionKind, parallel, ssa};

fn construct_ssa(program: &mut Program) {
    let functions: Vec<&mut Function> =
        program.functions.values_mut().filter(|f| !f.is_ssa()).collect();
    parallel::map(functions, ssa::construct);
}

/// Whether something other than a direct call may enter the function.
fn has_unseen_callers(program: &Program, graph: &CallGraph, id: FuncId) -> bool {
    graph.is_address_taken(id) || [program.entry, program.check_handler].contains(&Some(id))
}

/// Keeps alias analysis right when calls no longer pass `actuals` to the region of a parameter
/// that the function goes on using.
fn turn_into_view(program: &mut Program, parameter: Region, actuals: impl Iterator<Item = Region>) {
    program.regions[parameter].kind = RegionKind::View;
    for actual in actuals.filter(|&actual| actual != parameter) {
        let views = &mut program.regions[actual].seen_through;
        if !views.contains(&parameter) {
            views.push(parameter);
        }
    }
}
