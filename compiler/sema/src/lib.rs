//! Internal to toyc, with no stable API: names, types and conversions.
//!
//! One `Analyzer` turns syntax trees into the typed [`tree`]. Its methods are spread over `declare`
//! (what names mean and where data lies), `expr`, `builtin` and `stmt`. A declaration is resolved
//! when it is first needed, so the order of declarations does not matter, and the runtime costs
//! only as much as a program uses of it.

mod analyzer;
mod builtin;
mod declare;
mod emit;
mod expr;
pub mod limits;
mod stmt;
pub mod tree;
mod usage;

use analyzer::Analyzer;
use declare::scope::ScopeId;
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
    analyzer: Analyzer<'a>,
    runtime: ScopeId,
}

/// Analyses the source files of one program, adding to `diagnostics`. There is no result if it has
/// an error.
pub fn analyze<'a>(
    units: &'a [ast::Unit],
    runtime: &'a ast::Unit,
    names: &'a Names,
    options: Options,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Analysis<'a>> {
    let mut analyzer = Analyzer::new(names);
    analyzer.user_program(units, options);
    let runtime = analyzer.runtime_scope(runtime);
    let found = analyzer.take_diagnostics();
    let failed = found.iter().any(Diagnostic::is_error);
    diagnostics.extend(found);
    (!failed).then_some(Analysis { analyzer, runtime })
}

impl Analysis<'_> {
    /// It only grows: what is in it never changes.
    pub fn program(&self) -> &Program {
        &self.analyzer.program
    }

    pub fn main(&self) -> ProcId {
        analyzer::main_procedure()
    }

    /// A top-level procedure of the runtime, by its name in any letter case. It is added to the
    /// program, together with all that it reaches. An error is a fault in the runtime or in the
    /// name.
    pub fn runtime_procedure(&mut self, name: &str) -> Result<ProcId, Vec<Diagnostic>> {
        let procedure = self.analyzer.procedure_named(self.runtime, name);
        let mut errors = self.analyzer.take_diagnostics();
        errors.retain(Diagnostic::is_error);
        match procedure {
            _ if !errors.is_empty() => Err(errors),
            Some(procedure) => Ok(procedure),
            None => {
                Err(vec![Diagnostic::without_place(format!("the runtime has no procedure {name}"))])
            }
        }
    }
}
