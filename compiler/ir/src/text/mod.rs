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

use crate::verify::Place;
use crate::{Form, Function, Loc, Location, Origin, Program, SourceFile};
use std::ops::Range;

/// The version of the format that is printed, and the newest that is read. A new construct needs a
/// new version, and no older one ever changes its meaning.
const VERSION: u64 = 1;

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
    parse::program(text).map(|(program, _)| without_unverified_blocks(program))
}

/// As [`parse()`], but the text itself becomes the program's last source file, and each
/// instruction gets its own place in that file as its location.
pub fn parse_located(name: &str, text: &str) -> Result<Program, Vec<Diagnostic>> {
    let (mut program, ranges) = parse::program(text)?;
    let file = program.files.push(SourceFile { name: name.into(), origin: Origin::User });
    let line_ends: Vec<usize> = text.match_indices('\n').map(|(at, _)| at).collect();
    let mut locate = |place: Place| {
        ranges.get(&place).map_or(Loc::NONE, |range| {
            let line = line_ends.partition_point(|&end| end < range.start) as u32 + 1;
            let (start, end) = (range.start as u32, range.end as u32);
            program.locations.push(Some(Location { file, line, start, end }))
        })
    };
    for (id, function) in program.functions.iter_mut() {
        function.loc = locate(Place::Function(id));
        for (block, data) in function.blocks.iter_mut() {
            let locs = data.insts.iter_mut().map(|inst| &mut inst.loc);
            for (position, loc) in locs.chain([&mut data.terminator.loc]).enumerate() {
                *loc = locate(Place::Inst(id, block, position));
            }
        }
        if function.basis().is_some() {
            function.form = Form::Basis(Box::new(tuples::relocated(function)));
        }
    }
    Ok(without_unverified_blocks(program))
}

/// The rules of SSA form are checked only where the entry reaches. Elsewhere the text may set a
/// register again, which would mislead a pass that looks up its definition.
fn without_unverified_blocks(mut program: Program) -> Program {
    let in_ssa = program.functions.values_mut().filter(|function| function.is_ssa());
    in_ssa.for_each(Function::remove_unreachable_blocks);
    program
}

/// The whole program, with nothing left out.
pub fn print(program: &Program) -> String {
    Printer::new(program).with_locations().program()
}

/// One function, without source locations. For several, keep a [`Printer`].
pub fn print_function(program: &Program, function: &Function) -> String {
    Printer::new(program).function(function).text()
}
