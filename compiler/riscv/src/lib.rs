//! Internal to toyc, with no stable API: the RV64 back end.
//!
//! `pipeline` lists the steps from SSA form to a static executable. Every choice among them aims
//! at one measure, the number of instructions executed.

mod allocate;
mod constants;
mod convention;
mod cut;
mod data;
mod emit;
mod frame;
mod frequency;
mod globals;
mod isa;
mod junctions;
mod layout;
mod link;
mod mir;
mod moves;
mod output;
mod pipeline;
mod prepare;
mod select;
mod start;
mod tidy;

use isa::Imm;
use output::{Image, dwarf};
use std::ops::Range;
use toyc_ir::{FileId, FuncId, Loc, Program};

/// The instructions that the executable may use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum March {
    #[default]
    Rv64gc,
    Rv64gcZbaZbbZbs,
}

/// How hard the back end works.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    O0,
    O1,
    #[default]
    O2,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    pub march: March,
    pub level: Level,
    /// Write DWARF.
    pub debug: bool,
    /// Prove every register allocation right.
    pub verify: bool,
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the program's static data takes {size} bytes, and at most {limit} can be addressed")]
    DataTooLarge { size: u64, limit: u64, largest: String },
    #[error("the program's code takes {size} bytes, and at most {limit} can be addressed")]
    CodeTooLarge { size: u64, limit: u64 },
    #[error("the automatic storage of {function} takes {size} bytes, and the limit is {limit}")]
    FrameTooLarge { function: String, loc: Loc, size: u64, limit: u64 },
    /// A fault of the compiler, not of the program.
    #[error("in the back end: {0}")]
    Internal(String),
}

/// The code of one function.
#[derive(Clone, Debug)]
pub struct FunctionCode {
    /// `None` for `_start`.
    pub id: Option<FuncId>,
    /// Its name in the symbol table, which no other symbol has.
    pub symbol: String,
    pub addresses: Range<u64>,
    /// The number of its instructions that store to or load from a spill slot.
    pub spills: usize,
}

/// One machine instruction.
#[derive(Clone, Debug)]
pub struct ListedInstruction {
    pub address: u64,
    /// `None` in `_start`.
    pub function: Option<FuncId>,
    pub loc: Loc,
    pub text: String,
}

/// A compiled program.
pub struct Executable {
    elf: Vec<u8>,
    functions: Vec<FunctionCode>,
    image: Image,
}

impl Executable {
    pub fn elf(&self) -> &[u8] {
        &self.elf
    }

    pub fn into_elf(self) -> Vec<u8> {
        self.elf
    }

    /// In the order of their addresses.
    pub fn functions(&self) -> &[FunctionCode] {
        &self.functions
    }

    /// The size of `.text` in bytes.
    pub fn text_size(&self) -> u64 {
        self.functions.iter().map(|code| code.addresses.end - code.addresses.start).sum()
    }

    /// The number of instructions that store to or load from a spill slot.
    pub fn spills(&self) -> usize {
        self.functions.iter().map(|code| code.spills).sum()
    }

    /// Every instruction, in the order of their addresses.
    pub fn listing(&self) -> Vec<ListedInstruction> {
        self.image.listing()
    }

    /// The program for GNU `as`. `source_line` gives the text of a line, counted from 1.
    pub fn assembly(&self, source_line: &dyn Fn(FileId, u32) -> Option<String>) -> String {
        self.image.assembly(source_line)
    }
}

/// Compiles a program whose functions are all in SSA form.
pub fn compile(program: &Program, options: &Options) -> Result<Executable, Error> {
    let image = pipeline::compile(program, options)?;
    let functions =
        image.units.iter().zip(&image.symbols.code).map(|(unit, symbol)| FunctionCode {
            id: unit.id,
            symbol: symbol.clone(),
            addresses: unit.start().into()..unit.end().into(),
            spills: unit.code.ops.iter().filter(|op| matches!(op.imm, Imm::Spill(_))).count(),
        });
    let debug = if options.debug { dwarf::sections(program, &image) } else { Ok(Vec::new()) };
    let elf = image.elf(&debug.map_err(|error| Error::Internal(error.to_string()))?)?;
    Ok(Executable { elf, functions: functions.collect(), image })
}
