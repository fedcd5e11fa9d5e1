//! Internal to toyc, with no stable API: names, types and conversions.

pub mod tree;

use toyc_syntax::{Diagnostic, Names, ast};
use tree::{ProcId, Program};

#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// Whether `SUBSCRIPTRANGE`, `STRINGRANGE`, `ZERODIVIDE` and `FIXEDOVERFLOW` are enabled where
    /// no prefix says otherwise.
    pub checks: bool,
}

/// A correct program, whose runtime is analysed as it is asked for.
pub struct Analysis<'a> {
    program: Program,
    main: ProcId,
    _names: &'a Names,
}

/// Analyses the source files of one program, adding to `diagnostics`. There is no result if it has an error.
pub fn analyze<'a>(
    units: &'a [ast::Unit],
    runtime: &'a ast::Unit,
    names: &'a Names,
    options: Options,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Analysis<'a>> {
    let _ = (units, runtime, names, options);
    diagnostics.push(Diagnostic::without_place("semantic analysis is not written yet"));
    None
}

impl Analysis<'_> {
    /// It only grows: what is in it never changes.
    pub fn program(&self) -> &Program {
        &self.program
    }

    pub fn main(&self) -> ProcId {
        self.main
    }

    /// A top-level procedure of the runtime, by its name in any letter case. It is added to the program,
    /// together with all that it reaches. An error is a fault in the runtime or in the name.
    pub fn runtime_procedure(&mut self, name: &str) -> Result<ProcId, Vec<Diagnostic>> {
        Err(vec![Diagnostic::without_place(format!("the runtime has no procedure {name}"))])
    }
}
