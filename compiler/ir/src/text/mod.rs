//! The text form of the IR, which `docs/ir.md` describes. What is printed parses back.

mod body;
mod cursor;
mod inference;
mod lexer;
mod mnemonics;
mod names;
mod parse;
mod print;
mod tuples;
mod variables;

pub(crate) use mnemonics::type_name;
pub use print::{FunctionPrinter, Printer};

use crate::{Function, Program};
use std::ops::Range;

/// The version of the format that is printed, and the newest that is read.
pub const VERSION: u64 = 1;

/// A mistake in IR text.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Diagnostic {
    /// The bytes of the text that are at fault.
    pub range: Range<usize>,
    pub message: String,
}

/// Reads a program and verifies it. The mistakes come in the order of the text.
pub fn parse(text: &str) -> Result<Program, Vec<Diagnostic>> {
    parse::program(text).map_err(|mut diagnostics| {
        diagnostics.sort_by_key(|diagnostic| diagnostic.range.start);
        diagnostics
    })
}

/// The whole program, with nothing left out.
pub fn print(program: &Program) -> String {
    Printer::new(program).with_locations().program()
}

/// One function, without source locations. For several, keep a [`Printer`].
pub fn print_function(program: &Program, function: &Function) -> String {
    Printer::new(program).function(function).text()
}
