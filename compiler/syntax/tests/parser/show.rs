//! Trees and diagnostics as short text.

use std::fmt::{Debug, Write};
use std::path::Path;

use cranelift_entity::EntityRef;
use toyc_syntax::ast::{Stmt, StmtKind};
use toyc_syntax::{Context, MemoryLoader, Options, Symbol};

/// The tree of a file or, if it has none, its diagnostics.
pub fn file(bytes: &[u8], options: &Options, includes: &[(&str, &str)]) -> Result<String, String> {
    let mut context = Context::default();
    match context.parse(Path::new("main.pli"), bytes, options, &MemoryLoader(includes)) {
        Some(unit) => Ok(tree(&unit.statements, &context)),
        None => Err(diagnostics(&context)),
    }
}

pub fn program(text: &str) -> Result<String, String> {
    file(text.as_bytes(), &Options::default(), &[])
}

/// The trees or the diagnostics of statements inside a procedure, whose heading takes no line.
pub fn statements(text: &str) -> Result<String, String> {
    let mut context = Context::default();
    let Some(unit) = context.parse_str("main.pli", &format!("m: proc; {text}\nend;")) else {
        return Err(diagnostics(&context));
    };
    let [Stmt { kind: StmtKind::Procedure(procedure), .. }] = &unit.statements[..] else {
        panic!("one procedure was written");
    };
    Ok(procedure.body.statements.iter().map(|statement| tree(statement, &context) + "\n").collect())
}

fn diagnostics(context: &Context) -> String {
    let mut text = String::new();
    for diagnostic in &context.diagnostics {
        writeln!(text, "error: {}", diagnostic.message).unwrap();
        for label in &diagnostic.labels {
            let marked: String = context.sources.snippet(label.span).chars().take(40).collect();
            let line =
                format!("  line {} [{marked}] {}", context.sources.line(label.span), label.message);
            writeln!(text, "{}", line.trim_end()).unwrap();
        }
        for note in &diagnostic.notes {
            writeln!(text, "  note: {note}").unwrap();
        }
    }
    text
}

/// A value's `Debug` text without spans, empty fields, and the nodes that merely wrap another.
fn tree(value: &impl Debug, context: &Context) -> String {
    node(&mut format!("{value:?}").as_str(), context)
}

fn node(text: &mut &str, context: &Context) -> String {
    let name = take_word(text);
    let Some(rest) = [" { ", "(", "["].iter().find_map(|open| text.strip_prefix(open)) else {
        return match name.strip_prefix("name").map(str::parse) {
            Some(Ok(index)) => context.names.text(Symbol::new(index)).to_owned(),
            _ => name.trim_matches('"').to_owned(),
        };
    };
    *text = rest;
    let mut children = Vec::new();
    while !text.trim_start().starts_with([')', ']', '}']) {
        let mut ahead = *text;
        let word = take_word(&mut ahead);
        let field = ahead.strip_prefix(": ").inspect(|rest| *text = rest).map(|_| word);
        let child = node(text, context);
        match field {
            _ if child.starts_with("Span(") => {}
            Some(_) if matches!(child.as_str(), "None" | "[]" | "false" | "{}") => {}
            Some("fraction_digits") if child == "0" => {}
            None
            | Some("kind" | "name" | "symbol" | "parts" | "digits" | "upper" | "statements") => {
                children.push(child)
            }
            Some(field) => children.push(format!("{field}={child}")),
        }
        *text = text.strip_prefix(", ").unwrap_or(text);
    }
    *text = &text.trim_start()[1..];
    let wraps = "Some Expr Stmt Name Number Reference ReferencePart Attribute Bound Condition FormatItem Body Label";
    match (name, &children[..]) {
        ("Reference", [only]) => {
            only.trim_start_matches('[').strip_suffix(']').unwrap_or(only).to_owned()
        }
        ("Some", [only]) if only == "None" => "Some(None)".to_owned(),
        (_, [only]) if wraps.split(' ').any(|wrapper| wrapper == name) => only.clone(),
        ("", _) => format!("[{}]", children.join(" ")),
        ("Star" | "Skip", []) => "*".to_owned(),
        (_, []) => "{}".to_owned(),
        _ => format!("{name}({})", children.join(" ")),
    }
}

fn take_word<'a>(text: &mut &'a str) -> &'a str {
    let length = match text.strip_prefix('"') {
        Some(quoted) => quoted.find('"').unwrap() + 2,
        None => text.find(|c: char| !c.is_alphanumeric() && c != '_' && c != '-').unwrap(),
    };
    let word;
    (word, *text) = text.split_at(length);
    word
}

/// Each case, and under it what `show` makes of it.
pub fn table(cases: &[&str], show: impl Fn(&str) -> String) -> String {
    let entry = |case: &&str| {
        let shown: String = show(case).lines().map(|line| format!("    {line}\n")).collect();
        format!("{case}\n{shown}")
    };
    cases.iter().map(entry).collect()
}
