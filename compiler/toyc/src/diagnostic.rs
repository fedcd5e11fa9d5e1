//! Errors and warnings as callers get them, and how they look.

use std::ops::Range;
use std::sync::Arc;
use std::{fmt, io};

use codespan_reporting::term::termcolor::{Ansi, ColorSpec, WriteColor};
use codespan_reporting::term::{self, Config, DisplayStyle, Styles, StylesWriter};
use codespan_reporting::{diagnostic as codespan, files};
use toyc_syntax::{FileId, SourceMap, Span};

/// Past this many bytes, quoting a line would bury the message.
const LONGEST_QUOTED_LINE: usize = 1000;

/// Why there is no executable. It displays as the command line shows it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Error {
    /// The program is wrong, or past a limit. At least one of these is an error.
    Source(Vec<Diagnostic>),
    /// The compiler is wrong.
    Internal(String),
}

impl Error {
    /// Empty for an internal error.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        match self {
            Error::Source(diagnostics) => diagnostics,
            Error::Internal(_) => &[],
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Error::Source(diagnostics) => diagnostics.iter().try_for_each(|one| one.fmt(f)),
            Error::Internal(what) => Diagnostic::internal(what).fmt(f),
        }
    }
}

impl std::error::Error for Error {}

/// How grave a [`Diagnostic`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// The program compiles, but may not do what was meant.
    Warning,
    /// The program does not compile.
    Error,
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Severity::Warning => "warning",
            Severity::Error => "error",
        })
    }
}

/// A marked piece of source. Lines and columns count from 1, and columns count characters.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Label {
    /// The name that the source was given, or the path of an included file.
    pub file: String,
    /// Where the piece starts.
    pub line: u32,
    /// That of its first character.
    pub column: u32,
    /// Where the piece ends.
    pub end_line: u32,
    /// Just past the last character.
    pub end_column: u32,
    /// May be empty.
    pub message: String,
    span: Span,
}

/// An error or a warning. It displays with its lines of source.
#[derive(Clone)]
#[non_exhaustive]
pub struct Diagnostic {
    /// Whether it stops the compilation.
    pub severity: Severity,
    /// What is wrong, without the place.
    pub message: String,
    /// The first, if any, is the place of the fault. The others are related places.
    pub labels: Vec<Label>,
    /// Hints and background.
    pub notes: Vec<String>,
    sources: Arc<SourceMap>,
}

impl Diagnostic {
    pub(crate) fn new(found: toyc_syntax::Diagnostic, sources: &Arc<SourceMap>) -> Diagnostic {
        let label = |toyc_syntax::DiagnosticLabel { span, message }| {
            let start = sources.location(span);
            let end = sources.location(Span { start: span.end, ..span });
            Label {
                file: sources.file(span.file).name().to_owned(),
                line: start.line,
                column: start.column,
                end_line: end.line,
                end_column: end.column,
                message,
                span,
            }
        };
        Diagnostic {
            severity: if found.is_error() { Severity::Error } else { Severity::Warning },
            message: found.message,
            labels: found.labels.into_iter().map(label).collect(),
            notes: found.notes,
            sources: sources.clone(),
        }
    }

    pub(crate) fn without_place(message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(toyc_syntax::Diagnostic::without_place(message), &Arc::default())
    }

    pub(crate) fn internal(what: &str) -> Diagnostic {
        let mut diagnostic = Diagnostic::without_place(format!("internal error: {what}"));
        diagnostic.notes.push("this is a fault in toyc, not in your program".into());
        diagnostic
    }

    /// One line, in the form that editors know.
    pub(crate) fn short(&self) -> String {
        let place = match self.labels.first() {
            Some(label) => format!("{}:{}:{}", label.file, label.line, label.column),
            None => "toyc".into(),
        };
        let line = format!("{place}: {}: {}", self.severity, self.message);
        printable(&line).replace('\n', " ") + "\n"
    }

    pub(crate) fn render(&self, color: bool) -> String {
        let severity = match self.severity {
            Severity::Warning => codespan::Severity::Warning,
            Severity::Error => codespan::Severity::Error,
        };
        let labels = self.labels.iter().enumerate().map(|(index, label)| {
            let mark =
                if index == 0 { codespan::Label::primary } else { codespan::Label::secondary };
            mark(label.span.file, label.span.range()).with_message(&label.message)
        });
        let diagnostic = codespan::Diagnostic::new(severity)
            .with_message(&self.message)
            .with_labels(labels.collect())
            .with_notes(self.notes.clone());

        let quotable = self.labels.iter().all(|label| {
            let file = self.sources.file(label.span.file);
            let Range { start, end } = label.span.range();
            let mut lines = file.line_index(start)..=file.line_index(end);
            lines.all(|line| file.line_range(line).is_some_and(|r| r.len() <= LONGEST_QUOTED_LINE))
        });
        let display_style = if quotable { DisplayStyle::Rich } else { DisplayStyle::Medium };
        let config = Config { display_style, ..Config::default() };
        let mut terminal = Terminal { text: Ansi::new(Vec::new()), color };
        let styles = Styles::default();
        let writer = &mut StylesWriter::new(&mut terminal, &styles);
        match term::emit_to_write_style(writer, &config, &Files(&self.sources), &diagnostic) {
            Ok(()) => String::from_utf8_lossy(terminal.text.get_ref()).into_owned(),
            Err(_) => self.short(),
        }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

impl fmt::Debug for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.short().trim_end())
    }
}

/// `text` without the control characters by which a source file could command a terminal.
pub(crate) fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n' && c != '\t', "\u{fffd}")
}

/// Collects text in which the only escape sequences are our own colours.
struct Terminal {
    text: Ansi<Vec<u8>>,
    color: bool,
}

impl io::Write for Terminal {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.text.write_all(printable(&String::from_utf8_lossy(bytes)).as_bytes())?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl WriteColor for Terminal {
    fn supports_color(&self) -> bool {
        self.color
    }

    fn set_color(&mut self, spec: &ColorSpec) -> io::Result<()> {
        if self.color { self.text.set_color(spec) } else { Ok(()) }
    }

    fn reset(&mut self) -> io::Result<()> {
        if self.color { self.text.reset() } else { Ok(()) }
    }
}

struct Files<'a>(&'a SourceMap);

impl<'a> files::Files<'a> for Files<'a> {
    type FileId = FileId;
    type Name = &'a str;
    type Source = &'a str;

    fn name(&'a self, id: FileId) -> Result<&'a str, files::Error> {
        Ok(self.0.file(id).name())
    }

    fn source(&'a self, id: FileId) -> Result<&'a str, files::Error> {
        Ok(self.0.file(id).text())
    }

    fn line_index(&'a self, id: FileId, offset: usize) -> Result<usize, files::Error> {
        Ok(self.0.file(id).line_index(offset))
    }

    fn line_range(&'a self, id: FileId, line: usize) -> Result<Range<usize>, files::Error> {
        let file = self.0.file(id);
        file.line_range(line)
            .ok_or(files::Error::LineTooLarge { given: line, max: file.line_count() })
    }
}
