//! What the typed tree promises beyond what programs print.

use toyc_sema::tree::*;

use crate::{analysed, main_program};

fn with_program(body: &str, inspect: impl FnOnce(&Program) + Send) {
    assert_eq!(analysed(&[&main_program(body)], "", |analysis| inspect(analysis.program())), "");
}

fn variable<'p>(program: &'p Program, name: &str) -> &'p Variable {
    program.variables.values().find(|variable| &*variable.name == name).unwrap()
}

fn count(program: &Program, test: impl Fn(&ExprKind) -> bool) -> usize {
    let mut found = 0;
    for statement in program.procedures.values().flat_map(|procedure| &procedure.body.statements) {
        Node::Stmt(statement).walk(&mut |node| {
            found += usize::from(matches!(node, Node::Expr(expr) if test(&expr.kind)))
        });
    }
    found
}

#[test]
fn usage_is_recorded() {
    let body =
        "dcl (alone, shared, watched, passed, exposed, indirect) fixed, p ptr, e entry variable;
        alone = 1; call keep(passed); call forward(exposed); e = expose; call e(indirect);
        on error watched = 1;
        keep: proc(a); dcl a fixed; shared = a; end;
        forward: proc(b); dcl b fixed; call expose(b); end;
        expose: proc(c); dcl c fixed; p = addr(c); end;";
    with_program(body, |program| {
        let usage = |name| variable(program, name).usage;
        let none = Usage::default();
        assert_eq!(usage("alone"), none);
        assert_eq!(usage("shared"), Usage { from_inner: true, ..none });
        assert_eq!(usage("watched"), Usage { from_inner: true, ..none });
        assert_eq!(usage("passed"), none);
        assert_eq!(usage("exposed"), Usage { address_taken: true, ..none });
        assert_eq!(usage("indirect"), Usage { address_taken: true, ..none });
    });
}

#[test]
fn constant_static_data_is_an_image() {
    let body = "dcl 1 s(2) static, 2 tag char(3) init('a'), 2 n fixed bin(15) init(*, 2 * 129);";
    with_program(body, |program| {
        assert_eq!(
            variable(program, "s").storage,
            Storage::Static { image: b"a  \0\0\0   \0\x02\x01"[..].into() }
        );
        assert_eq!(count(program, |_| true), 0);
    });
}

#[test]
fn values_that_must_fit_do_not_wrap() {
    let narrows = |statement: &str, expected| {
        with_program(
            &format!("dcl (a, b) fixed bin(31), h fixed bin(15); {statement}"),
            |program| {
                assert_eq!(
                    count(program, |kind| matches!(kind, ExprKind::Narrow(_))),
                    expected,
                    "{statement}"
                );
            },
        );
    };
    narrows("a = mod(a * b, 1000003); a = h * h; a = divide(a + b, 2, 31); h = iand(a, 255);", 0);
    narrows("a = a + 1; h = a; a = divide(a, b, 31); a = -a;", 4);
    narrows("do a = 1 to b; end;", 1);
    narrows("do h = 1 to b; end;", 2);
    narrows(
        "p: proc(v); dcl v(*) char(*); a = hbound(v) + 1; a = dim(v); a = length(v(1)); end;",
        0,
    );
}

#[test]
fn the_runtime_is_analysed_on_demand() {
    let runtime =
        "first: proc; call second; end; second: proc; end; broken: proc; undeclared = 1; end;";
    analysed(&[&main_program("")], runtime, |analysis| {
        assert_eq!(analysis.program().procedures.len(), 1);
        let first = analysis.runtime_procedure("First").unwrap();
        assert_eq!(analysis.program().procedures.len(), 3);
        assert_eq!(analysis.runtime_procedure("first"), Ok(first));
        assert_eq!(
            analysis.runtime_procedure("broken").unwrap_err()[0].message,
            "UNDECLARED is not declared"
        );
        assert!(analysis.runtime_procedure("absent").is_err());
    });
}
