//! The stages of a compilation, one by one, for the command line and the project's own tests.
//! They are no part of the stable API.
//!
//! Within [`guarded`]: [`Parsed::new`], [`Parsed::lower`], [`optimize`], and then
//! [`Parsed::generate`] or the interpreter of `toyc_ir`.

mod front;
mod threads;

use toyc_ir::{Loc, Program};
use toyc_opt::Observer;
use toyc_riscv::Executable;
use toyc_sim::Cpu;
use toyc_syntax::Span;

pub use front::{Lowered, Parsed, Source};
pub use threads::guarded;
use threads::in_pool_if_large;

use crate::{Diagnostic, Error, Level, March, Options};

/// Runs the passes of the level. Pass `&mut ()` to observe nothing.
pub fn optimize(
    program: &mut Program,
    options: &Options,
    observer: &mut (dyn Observer + Send),
) -> Result<(), Error> {
    let result = in_pool_if_large(size(program), || {
        toyc_opt::optimize(program, &optimizer_options(options), observer)
    });
    result.map_err(|error| Error::Internal(error.to_string()))
}

/// Runs passes by name.
pub fn run_passes(
    program: &mut Program,
    names: &[&str],
    options: &Options,
    observer: &mut (dyn Observer + Send),
) -> Result<(), Error> {
    let options = optimizer_options(options);
    let result = in_pool_if_large(size(program), || {
        toyc_opt::run_passes(program, names, &options, observer)
    });
    result.map_err(|error| Error::Internal(error.to_string()))
}

fn size(program: &Program) -> usize {
    program.functions.values().map(toyc_ir::Function::size).sum()
}

pub fn optimizer_options(options: &Options) -> toyc_opt::Options {
    let mut chosen = toyc_opt::Options::new(match options.level {
        Level::O0 => toyc_opt::Level::O0,
        Level::O1 => toyc_opt::Level::O1,
        Level::O2 => toyc_opt::Level::O2,
    });
    chosen.motion = options.motion.map_or(chosen.motion, |motion| motion.algorithm());
    chosen.motion_rounds = options.motion_rounds.max(1);
    chosen.verify = options.verify;
    chosen
}

fn back_end_options(options: &Options) -> toyc_riscv::Options {
    toyc_riscv::Options {
        march: match options.march {
            March::Rv64gc => toyc_riscv::March::Rv64gc,
            March::Rv64gcZbaZbbZbs => toyc_riscv::March::Rv64gcZbaZbbZbs,
        },
        level: match options.level {
            Level::O0 => toyc_riscv::Level::O0,
            Level::O1 => toyc_riscv::Level::O1,
            Level::O2 => toyc_riscv::Level::O2,
        },
        debug: options.debug_info,
        verify: options.verify,
    }
}

/// The processor that has the instructions of `march` and no more.
pub fn cpu(march: March) -> Cpu {
    match march {
        March::Rv64gc => Cpu::Rv64gc,
        March::Rv64gcZbaZbbZbs => Cpu::Rv64gcZbaZbbZbs,
    }
}

impl Parsed {
    /// Lowers and optimizes, and drops the warnings.
    pub fn optimized(&self, options: &Options) -> Result<Program, Error> {
        let mut program = self.lower(options)?.program;
        optimize(&mut program, options, &mut ())?;
        Ok(program)
    }

    /// Runs the back end on a program that has been through [`optimize`].
    pub fn generate(&self, program: &Program, options: &Options) -> Result<Executable, Error> {
        if program.entry.is_none() {
            return Err(self.refusal(program, Loc::NONE, "the IR names no entry function".into()));
        }
        let result = in_pool_if_large(size(program), || {
            toyc_riscv::compile(program, &back_end_options(options))
        });
        result.map_err(|error| match &error {
            toyc_riscv::Error::Internal(_) => Error::Internal(error.to_string()),
            toyc_riscv::Error::FrameTooLarge { loc, .. } => {
                self.refusal(program, *loc, error.to_string())
            }
            toyc_riscv::Error::DataTooLarge { largest, .. } => {
                self.refusal(program, Loc::NONE, format!("{error}; the largest part is {largest}"))
            }
            _ => self.refusal(program, Loc::NONE, error.to_string()),
        })
    }

    /// Text for GNU `as`, with the lines of source as comments.
    pub fn assembly(&self, program: &Program, executable: &Executable) -> String {
        executable.assembly(&|file, line| self.line(program, file, line).map(str::to_owned))
    }

    /// Where in the source an instruction or a function comes from.
    pub fn span(&self, program: &Program, loc: Loc) -> Option<Span> {
        let location = program.locations[loc]?;
        let (file, _) = self.file(program, location.file)?;
        Some(Span { file, start: location.start, end: location.end })
    }

    fn refusal(&self, program: &Program, loc: Loc, message: String) -> Error {
        let found = match self.span(program, loc) {
            Some(span) => toyc_syntax::Diagnostic::error(span, message),
            None => toyc_syntax::Diagnostic::without_place(message),
        };
        Error::Source(vec![Diagnostic::new(found, self.sources())])
    }
}
