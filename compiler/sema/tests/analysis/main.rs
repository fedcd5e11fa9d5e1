//! Tests of analysis alone. What programs print is tested end to end, in the `tests` crate.

mod diagnostics;
mod limits;
mod tree;

use std::fmt::Write;

use toyc_sema::{Analysis, Options, analyze};
use toyc_syntax::{Context, Diagnostic, SourceMap};

/// Analyses source files on a stack as large as the compiler's. `inspect` sees the result if there is one.
/// Gives the diagnostics as text.
fn analysed(files: &[&str], runtime: &str, inspect: impl FnOnce(&mut Analysis) + Send) -> String {
    let work = || {
        let mut context = Context::default();
        let units: Option<Vec<_>> =
            files.iter().map(|text| context.parse_str("test.pli", text)).collect();
        let runtime = context.parse_str("runtime.pli", &format!("runtime: proc; {runtime} end;"));
        let (units, runtime) =
            units.zip(runtime).unwrap_or_else(|| panic!("{:?}", context.diagnostics));
        let result = analyze(
            &units,
            &runtime,
            &context.names,
            Options { checks: true },
            &mut context.diagnostics,
        );
        assert_eq!(result.is_none(), context.diagnostics.iter().any(Diagnostic::is_error));
        if let Some(mut analysis) = result {
            inspect(&mut analysis);
        }
        context.diagnostics.iter().map(|diagnostic| render(diagnostic, &context.sources)).collect()
    };
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(1 << 30).spawn_scoped(scope, work);
        thread.unwrap().join().unwrap()
    })
}

fn main_program(body: &str) -> String {
    format!("test: proc options(main); {body}\nend test;")
}

/// The diagnostics of a main procedure with this body.
fn check(body: &str) -> String {
    analysed(&[&main_program(body)], "", |_| {})
}

/// The message, and then each place by its line and its text.
fn render(diagnostic: &Diagnostic, sources: &SourceMap) -> String {
    let mut text = format!("{:?}: {}\n", diagnostic.severity, diagnostic.message);
    for label in &diagnostic.labels {
        let snippet: String = sources.snippet(label.span).chars().take(60).collect();
        let line = format!("    {}: `{snippet}` {}", sources.line(label.span), label.message);
        writeln!(text, "{}", line.trim_end()).unwrap();
    }
    diagnostic.notes.iter().for_each(|note| writeln!(text, "    note: {note}").unwrap());
    text
}
