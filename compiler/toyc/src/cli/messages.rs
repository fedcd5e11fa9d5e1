//! What the command line says on standard error, and the status that it ends with.

use std::io::{self, IsTerminal, Write};

use clap::ColorChoice;
use serde_json::json;

use super::arguments::MessageFormat;
use crate::{Diagnostic, Error, Label};

/// Why a command did not do its job.
pub enum Failure {
    Compiler(Error),
    /// The arguments ask for something impossible.
    WrongCall(String),
    /// Something outside the compiler failed, such as a write or QEMU.
    Outside(String),
    /// The reader of standard output has gone, and needs no message.
    ClosedPipe,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Failure::Compiler(error)
    }
}

impl From<toyc_sim::Error> for Failure {
    fn from(error: toyc_sim::Error) -> Failure {
        Failure::Outside(error.to_string())
    }
}

impl From<toyc_ir::interp::Error> for Failure {
    fn from(error: toyc_ir::interp::Error) -> Failure {
        Failure::Outside(format!("the interpreter stopped: {error}"))
    }
}

#[derive(Clone, Copy)]
pub struct Messages {
    format: MessageFormat,
    color: bool,
}

impl Messages {
    pub fn new(format: MessageFormat, color: ColorChoice) -> Messages {
        let unwanted = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
            || std::env::var_os("TERM").is_some_and(|terminal| terminal == "dumb");
        let color = match color {
            ColorChoice::Auto => io::stderr().is_terminal() && !unwanted,
            choice => choice == ColorChoice::Always,
        };
        Messages { format, color }
    }

    pub fn report(self, diagnostic: &Diagnostic) {
        say(&match self.format {
            MessageFormat::Human => diagnostic.render(self.color),
            MessageFormat::Short => diagnostic.short(),
            MessageFormat::Json => json_line(diagnostic),
        });
    }

    pub fn warn(self, message: impl Into<String>) {
        let mut diagnostic = Diagnostic::without_place(message);
        diagnostic.severity = crate::Severity::Warning;
        self.report(&diagnostic);
    }

    /// Reports a failure, and returns the exit status for it.
    pub fn fail(self, failure: Failure) -> u8 {
        let (diagnostics, status) = match failure {
            Failure::Compiler(Error::Source(diagnostics)) => (diagnostics, 1),
            // EX_SOFTWARE of sysexits.h.
            Failure::Compiler(Error::Internal(what)) => (vec![Diagnostic::internal(&what)], 70),
            Failure::WrongCall(message) => (vec![Diagnostic::without_place(message)], 2),
            Failure::Outside(message) => (vec![Diagnostic::without_place(message)], 1),
            // As a shell reports death by SIGPIPE.
            Failure::ClosedPipe => (Vec::new(), 141),
        };
        diagnostics.iter().for_each(|diagnostic| self.report(diagnostic));
        status
    }
}

/// Writes to standard error. If that fails there is nowhere to say so.
pub fn say(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

fn json_line(diagnostic: &Diagnostic) -> String {
    let label = |label: &Label| {
        json!({
            "file": label.file,
            "line": label.line,
            "column": label.column,
            "end_line": label.end_line,
            "end_column": label.end_column,
            "message": label.message,
        })
    };
    let object = json!({
        "severity": diagnostic.severity.to_string(),
        "message": diagnostic.message,
        "labels": diagnostic.labels.iter().map(label).collect::<Vec<_>>(),
        "notes": diagnostic.notes,
        "rendered": diagnostic.to_string(),
    });
    format!("{object}\n")
}
