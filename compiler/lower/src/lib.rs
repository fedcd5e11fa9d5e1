//! Internal to toyc, with no stable API: typed tree to IR.
//!
//! Lowering chooses the basis. `plan` decides from the whole program which procedures can be active
//! twice and which labels are reached from outside, `storage` gives each variable a register or a
//! region of memory, and `emit` names computations through the tuple table while it keeps the
//! basis invariant. The other modules each translate one part of the tree.

mod arithmetic;
mod builtin;
mod call;
mod condition;
mod constants;
mod convert;
mod debug;
mod emit;
mod expression;
mod io;
mod label;
mod on_unit;
mod place;
mod plan;
mod procedure;
mod scope;
mod statement;
mod storage;
mod switch;
mod text;
mod unit;

use toyc_sema::Analysis;
use toyc_syntax::{Diagnostic, SourceMap};

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// Tell the optimizer that subscripts and `SUBSTR` positions that no check covers are in range.
    pub assume_valid: bool,
    /// Keep every variable in memory, and describe it for a debugger.
    pub debug: bool,
}

/// Lowers the program and as much of the runtime as it reaches. Every function is in basis form.
/// An error is a fault in the runtime.
pub fn lower(
    analysis: &mut Analysis,
    sources: &SourceMap,
    options: Options,
) -> Result<toyc_ir::Program, Vec<Diagnostic>> {
    let mut unit = unit::Unit::new(analysis, sources, options);
    procedure::lower_entry(&mut unit);
    while let Some((procedure, id)) = unit.next_to_lower() {
        procedure::lower(&mut unit, procedure, id);
    }
    unit.finish()
}
