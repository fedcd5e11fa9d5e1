//! Internal to toyc, with no stable API: typed tree to IR.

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
    let _ = (analysis, sources, options);
    Err(vec![Diagnostic::without_place("lowering is not written yet")])
}
