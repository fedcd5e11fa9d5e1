//! Parses the procedures of a library only when they are asked for. A program reaches a small part
//! of the runtime, and parsing all of it would take a fifth of a small compilation.
//!
//! A scan of lines finds them, so an included file must keep to this layout: a procedure starts
//! with `name: procedure` in column 1, and ends with the next line that has `end` in column 1.
//! `%REPLACE` does not reach inside one.

use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use crate::ast::{Name, Procedure, Stmt, StmtKind, Unit};
use crate::literal::leading_word;
use crate::preprocess::Reader;
use crate::process::push_mask;
use crate::{Context, Diagnostic, Loader, MemoryLoader, Options, Span, statement};

/// A procedure that has been found but perhaps not parsed.
#[derive(Clone, Debug)]
pub struct DeferredProcedure {
    pub name: Name,
    span: Span,
    context: Arc<Context>,
    tree: OnceLock<Result<Stmt, Diagnostic>>,
}

impl Context {
    /// As [`Context::parse`], but the procedures of included files go to [`Unit::deferred`].
    pub fn parse_library(
        &mut self,
        path: &Path,
        bytes: &[u8],
        loader: &dyn Loader,
    ) -> Option<Unit> {
        let (unit, spans) = self.read(&Options::default(), loader, |reader| {
            reader.deferred = Some(Vec::new());
            reader.start(path, bytes);
            (statement::parse_unit(reader), reader.deferred.take().unwrap_or_default())
        })?;
        let context = Arc::new(Context { diagnostics: Vec::new(), ..self.clone() });
        let defer = |span: Span| {
            let word = leading_word(self.sources.snippet(span));
            let symbol = self.names.intern(word);
            let name = Name { symbol, span: Span { end: span.start + word.len() as u32, ..span } };
            DeferredProcedure { name, span, context: context.clone(), tree: OnceLock::new() }
        };
        Some(Unit { deferred: spans.into_iter().map(defer).collect(), ..unit })
    }
}

impl DeferredProcedure {
    /// Its statement and the procedure in it, or its first error.
    pub fn tree(&self) -> Result<(&Stmt, &Procedure), &Diagnostic> {
        let statement = self.tree.get_or_init(|| self.parse()).as_ref()?;
        let StmtKind::Procedure(procedure) = &statement.kind else {
            unreachable!("its text starts as a procedure does");
        };
        Ok((statement, procedure))
    }

    fn parse(&self) -> Result<Stmt, Diagnostic> {
        let mut context = Context::clone(&self.context);
        let unit = context.read(&Options::default(), &MemoryLoader(&[]), |reader: &mut Reader| {
            reader.start_within(self.span);
            statement::parse_unit(reader)
        });
        let first = unit.and_then(|unit| unit.statements.into_iter().next());
        first.ok_or_else(|| context.diagnostics.swap_remove(0))
    }
}

/// The text with its procedures masked, and where they are.
pub fn skim(text: &str) -> (String, Vec<Range<usize>>) {
    let (mut rest, mut procedures) = (String::with_capacity(text.len()), Vec::new());
    while let Some(line) = text[rest.len()..].split_inclusive('\n').next() {
        let start = rest.len();
        let is_heading = line[leading_word(line).len()..].starts_with(": procedure");
        match is_heading.then(|| text[start..].find("\nend")).flatten() {
            Some(body) => {
                let end = crate::process::line_end(text, start + body + 1);
                push_mask(&mut rest, end - start);
                procedures.push(start..end);
            }
            None => rest += line,
        }
    }
    (rest, procedures)
}
