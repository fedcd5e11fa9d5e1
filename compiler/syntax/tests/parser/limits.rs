//! Each limit admits what it says, and refuses more in one message.

use toyc_syntax::ast::StmtKind;
use toyc_syntax::limits::*;
use toyc_syntax::{Context, Options};

use crate::show;

/// The messages for statements inside a procedure. Dropping a deep tree takes a deep stack.
fn messages(statements: String) -> Vec<String> {
    let parse = move || {
        let mut context = Context::default();
        context.parse_str("main.pli", &format!("m: proc; {statements} end m;"));
        context.diagnostics.into_iter().map(|diagnostic| diagnostic.message).collect()
    };
    std::thread::Builder::new().stack_size(32 << 20).spawn(parse).unwrap().join().unwrap()
}

fn assert_refused(statements: String, limit: usize) {
    let messages = messages(statements);
    assert!(
        matches!(&messages[..], [only] if only.contains(&format!("limit is {limit}"))),
        "{messages:?}"
    );
}

fn assert_limit(limit: usize, statements: impl Fn(usize) -> String) {
    assert_eq!(messages(statements(limit)), [""; 0]);
    assert_refused(statements(limit + 1), limit);
}

#[test]
fn expressions() {
    assert_limit(MAX_PARENTHESES, |n| format!("x = {}1{};", "(".repeat(n), ")".repeat(n)));
    assert_limit(MAX_PARENTHESES, |n| format!("dcl {}a{};", "(".repeat(n), ")".repeat(n)));
    assert_limit(MAX_OPERATORS, |n| format!("return ({}1);", "a + ".repeat(n)));
    assert_limit(MAX_OPERATORS, |n| format!("return ({}1);", "-".repeat(n)));
    assert_limit(MAX_OPERATORS, |n| format!("call {}q;", "p->".repeat(n)));
    assert_limit(MAX_OPERATORS, |n| format!("dcl a init({} 0);", "(1)".repeat(n + 1)));
    assert_limit(MAX_STRING_CONSTANT, |n| format!("s = ({n})'a';"));
    assert_limit(MAX_DIGITS, |n| format!("x = {};", "1".repeat(n)));
}

#[test]
fn far_past_a_limit_the_stack_still_holds() {
    let many = |piece: &str| piece.repeat(200_000);
    assert_refused(format!("x = {}1{};", many("("), many(")")), MAX_PARENTHESES);
    assert_refused(format!("x = 1{};", many("+1")), MAX_OPERATORS);
    assert_refused(many("do;") + &many("end;"), MAX_NESTING);
    assert_refused(many("if a then; else ") + ";", MAX_ARMS);
}

#[test]
fn a_long_list_is_not_a_long_expression() {
    assert_eq!(messages(format!("dcl a init({}0);", "-1, ".repeat(2 * MAX_OPERATORS))), [""; 0]);
}

#[test]
fn statements() {
    for opener in ["do;", "begin;", "if a then "] {
        let nested = |n: usize| opener.repeat(n) + ";";
        assert_eq!(messages(nested(MAX_NESTING - 1)), [""; 0]);
        assert_refused(nested(MAX_NESTING), MAX_NESTING);
    }
    assert_refused("if a = 1 then ".repeat(2 * MAX_OPERATORS) + ";", MAX_NESTING);
    assert_limit(MAX_ARMS, |n| "if a then; else ".repeat(n) + ";");
    assert_limit(MAX_ARMS, |n| format!("select; {}", "when (a);".repeat(n)));
}

#[test]
fn an_else_if_chain_is_flat() {
    let text = format!("m: proc; {}; end;", "if a then; else ".repeat(5_000));
    let unit = Context::default().parse_str("main.pli", &text).unwrap();
    let StmtKind::Procedure(main) = &unit.statements[0].kind else { panic!("not a procedure") };
    assert!(
        matches!(&main.body.statements[0].kind, StmtKind::If { arms, .. } if arms.len() == 5_000)
    );
}

#[test]
fn short_text_cannot_stand_for_a_huge_tree() {
    let names = "a, ".repeat(5_000);
    assert_refused(format!("dcl ({names} a) init({}0);", "1, ".repeat(5_000)), MAX_TOKENS);
    assert_refused(format!("dcl ({names} a) init((32767)'a');"), MAX_TOKENS);
    assert_refused("s = (32767)'a';".repeat(5_000), MAX_TOKENS);
    assert_refused(
        format!("%replace a by '{}'; call p({names} a);", "a".repeat(32_767)),
        MAX_TOKENS,
    );
}

#[test]
fn files() {
    let error =
        show::file(&vec![b' '; MAX_SOURCE_BYTES + 1], &Options::default(), &[]).unwrap_err();
    assert!(error.contains("16 MiB"), "{error}");
    for (levels, directive, limit) in
        [(40, "%include f#;", MAX_INCLUDE_DEPTH), (20, "%include f#, f#;", MAX_INCLUDES)]
    {
        let text = |n: usize| {
            if n < levels { directive.replace('#', &(n + 1).to_string()) } else { String::new() }
        };
        let files: Vec<_> = (0..=levels).map(|n| (format!("f{n}"), text(n))).collect();
        let files: Vec<_> =
            files.iter().map(|(name, text)| (name.as_str(), text.as_str())).collect();
        let error = show::file(b"%include f0;", &Options::default(), &files).unwrap_err();
        assert!(error.contains(&format!("limit is {limit}")), "{error}");
    }
}

#[test]
fn errors() {
    for fault in ["x = ;", "?", "x = 1\n"] {
        let messages = messages(fault.repeat(1_000));
        assert!(messages.len() <= MAX_ERRORS + 1, "{fault}: {}", messages.len());
    }
}

/// Recovery that searched to the end of the line or statement at each fault would be quadratic here.
#[test]
fn recovery_from_one_long_run_of_faults() {
    let quotes = messages(format!("x = {};", "“a” ".repeat(200_000)));
    assert_eq!(quotes[0], "curly quotes cannot enclose a string");
    let ifs = messages("if a ".repeat(200_000) + ";");
    assert!(ifs[0].contains("THEN"), "{ifs:?}");
    assert!(quotes.len().max(ifs.len()) <= MAX_ERRORS + 1);
}
