//! An optimizing compiler from a subset of PL/I to static RV64 Linux executables.
//!
//! [`compile`] turns source text into the bytes of an ELF file, with no outside assembler or linker.
//!
//! ```
//! let source = "hello: procedure options (main); put list ('Hello'); end hello;";
//! let mut options = toyc::Options::default();
//! options.level = toyc::Level::O1;
//! let executable = toyc::compile("hello.pli", source, &options)?;
//! assert!(executable.elf.starts_with(b"\x7fELF"));
//!
//! let source = "oops: procedure options (main);\n  goto nowhere;\nend oops;";
//! let error = toyc::compile("oops.pli", source, &options).unwrap_err();
//! assert_eq!(error.diagnostics()[0].labels[0].line, 2);
//! # Ok::<(), toyc::Error>(())
//! ```
//!
//! What this documentation shows is stable. Later releases may add fields, variants and items, so
//! every public type is `#[non_exhaustive]`. The wording of messages and the bytes of the
//! executable may change.

#![warn(missing_docs, clippy::exhaustive_enums, clippy::exhaustive_structs)]

#[doc(hidden)]
pub mod cli;
mod diagnostic;
mod explain;
mod options;
#[doc(hidden)]
#[expect(clippy::exhaustive_structs, reason = "it is no part of the stable API")]
pub mod pipeline;

pub use diagnostic::{Diagnostic, Error, Label, Severity};
pub use options::{Level, March, Motion, Options};

use pipeline::{Lowered, Parsed, Source};

/// A compiled program.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Executable {
    /// A static executable for RV64 Linux.
    pub elf: Vec<u8>,
    /// They did not stop the compilation.
    pub warnings: Vec<Diagnostic>,
}

/// Compiles a whole program from one source file, given as text or as bytes.
///
/// `name` stands for the file in diagnostics and run-time messages. `%INCLUDE` reads from the
/// disk: first in the folder of `name`, then in [`Options::include_dirs`]. A `name` that ends in
/// `.ir` makes the source IR text.
///
/// # Errors
///
/// [`Error::Source`] for a wrong program, and [`Error::Internal`] for a fault in toyc, even a panic.
pub fn compile(
    name: &str,
    source: impl AsRef<[u8]>,
    options: &Options,
) -> Result<Executable, Error> {
    let source = Source::new(name, source.as_ref());
    pipeline::guarded(|| {
        let mut parsed = Parsed::new(&[source], options)?;
        let Lowered { mut program, warnings, .. } = parsed.lower(options)?;
        parsed.release_trees();
        pipeline::optimize(&mut program, options, &mut ())?;
        let elf = parsed.generate(&program, options)?.into_elf();
        Ok(Executable { elf, warnings })
    })
}
