//! PL/I source bytes to a syntax tree.

pub mod ast;
mod diagnostic;
pub mod limits;
mod loader;
mod names;
mod source;

use std::path::{Path, PathBuf};

pub use diagnostic::{Diagnostic, DiagnosticLabel, Severity, closest};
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
        let _ = (path, bytes, options, loader);
        self.diagnostics.push(Diagnostic::without_place("the parser is not written yet"));
        None
    }

    /// Parses text that includes nothing.
    pub fn parse_str(&mut self, name: &str, text: &str) -> Option<ast::Unit> {
        self.parse(Path::new(name), text.as_bytes(), &Options::default(), &MemoryLoader(&[]))
    }
}
