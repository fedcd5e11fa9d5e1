//! PL/I source bytes to a syntax tree.
//!
//! | Stage | Does |
//! |---|---|
//! | `decode` | bytes to text |
//! | `process` | obeys `*PROCESS` and the margins |
//! | `lexer`, `literal` | text to tokens |
//! | `preprocess` | obeys `%INCLUDE` and `%REPLACE`, and cuts the tokens at each `;` |
//! | `statement` | cuts a statement into clauses, and tells assignments from the rest |
//! | `mark` | marks the keywords in a clause, since PL/I reserves none |
//! | `grammar`, `actions` | parses one clause |
//! | `assemble` | nests clauses into groups, blocks and `IF` statements |
//! | `library` | puts off the runtime's procedures until they are needed |

mod actions;
mod assemble;
pub mod ast;
mod complaint;
mod decode;
mod diagnostic;
mod lexer;
mod library;
pub mod limits;
mod literal;
mod loader;
mod mark;
mod names;
mod parentheses;
mod preprocess;
mod process;
mod source;
mod statement;
mod token;
mod words;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, unused_imports)]
    grammar
);

use std::path::{Path, PathBuf};

pub use diagnostic::{Diagnostic, DiagnosticLabel, Severity, closest};
pub use library::DeferredProcedure;
pub use loader::{DiskLoader, Loader, MemoryLoader};
pub use names::{Names, Symbol};
pub use source::{FileId, Location, SourceFile, SourceMap, Span};

/// The first and last columns that hold source text, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Margins {
    pub left: u32,
    pub right: u32,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Searched by `%INCLUDE` after the folder of the including file.
    pub include_dirs: Vec<PathBuf>,
    /// `*PROCESS MARGINS` overrides these.
    pub margins: Option<Margins>,
}

/// What all the files of one compilation share.
#[derive(Clone, Debug, Default)]
pub struct Context {
    pub sources: SourceMap,
    pub names: Names,
    pub diagnostics: Vec<Diagnostic>,
}

impl Context {
    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    /// Parses the file whose contents are `bytes`, adding to the sources, names and diagnostics.
    /// There is no tree if it has an error.
    pub fn parse(
        &mut self,
        path: &Path,
        bytes: &[u8],
        options: &Options,
        loader: &dyn Loader,
    ) -> Option<ast::Unit> {
        self.read(options, loader, |reader| {
            reader.start(path, bytes);
            statement::parse_unit(reader)
        })
    }

    /// What `work` makes with a reader, unless it finds an error.
    fn read<T>(
        &mut self,
        options: &Options,
        loader: &dyn Loader,
        work: impl FnOnce(&mut preprocess::Reader) -> T,
    ) -> Option<T> {
        let earlier = std::mem::take(&mut self.diagnostics);
        let mut reader = preprocess::Reader::new(self, options, loader);
        let result = work(&mut reader);
        reader.blame_sequence_numbers();
        let failed = self.has_errors();
        self.diagnostics.splice(0..0, earlier);
        (!failed).then_some(result)
    }

    /// Parses text that includes nothing.
    pub fn parse_str(&mut self, name: &str, text: &str) -> Option<ast::Unit> {
        self.parse(Path::new(name), text.as_bytes(), &Options::default(), &MemoryLoader(&[]))
    }
}
