//! Programs past a limit are refused by name, and large ones within the limits are analysed.

use crate::check;

#[track_caller]
fn assert_refused(body: &str, message: &str) {
    let found = check(body);
    assert!(found.starts_with("Error") && found.contains(message), "{found}");
}

fn repeated(count: usize, piece: impl Fn(usize) -> String) -> String {
    (0..count).map(piece).collect()
}

#[test]
fn circles() {
    assert_refused("dcl 1 a like b, 1 b like c, 1 c like a; a.x = 1;", "LIKE itself");
    assert_refused("dcl 1 a, 2 b like a;", "LIKE itself");
    assert_refused("dcl 1 a, 2 e entry(1 like a);", "each depend on the next");
    assert_refused("dcl p ptr based(q), q ptr based(p);", "depends on itself");
    assert_refused("dcl a fixed value(b), b fixed value(a);", "depends on itself");
    assert_refused("dcl a fixed defined b, b fixed defined a;", "depends on itself");
    assert_refused("put edit(1)(r(f)); f: format(a, r(f), r(f));", "uses itself");
}

#[test]
fn doubling() {
    let likes = repeated(40, |i| format!("dcl 1 s{}, 2 (a, b) like s{i};", i + 1));
    assert_refused(&format!("dcl 1 s0, 2 x bit(0); {likes}"), "expand to more than");
    let formats = repeated(40, |i| format!("f{}: format(r(f{i}), r(f{i}));", i + 1));
    assert_refused(
        &format!("put edit(1)(r(f40)); f0: format(a); {formats}"),
        "expand to more than",
    );
    let based =
        repeated(60, |i| format!("dcl s{} char(length(s{i}) + length(s{i})) based(p);", i + 1));
    assert_refused(&format!("dcl p ptr, n fixed, s0 char(n) based(p); {based}"), "too complicated");
    let defined = repeated(60, |i| format!("dcl d{} fixed defined v(d{i} + d{i});", i + 1));
    assert_refused(&format!("dcl (d0, v(3)) fixed; {defined}"), "too complicated");
    let calls = format!("dcl 1 s, 2 (a, b) fixed; s = {}1{};", "f(s + ".repeat(40), ")".repeat(40));
    assert_refused(
        &(calls + "f: proc(t) returns(fixed); dcl 1 t like s; return(1); end;"),
        "expand to more than",
    );
    let values = repeated(60, |i| format!("dcl c{} char(*) value(c{i} || c{i});", i + 1));
    assert_refused(&format!("dcl c0 char(1) value('x'); {values}"), "VALUE");
}

#[test]
fn repetition_counts_as_expansion() {
    let many = |piece: &str| piece.repeat(800);
    let members = repeated(800, |i| format!(", 2 m{i} fixed"));
    let likes = repeated(800, |i| format!("dcl 1 t{i} like s;"));
    for body in [
        format!("dcl p ptr, 1 s based(p){members}; {}", many("allocate s;")),
        format!("dcl 1 s, 2 a(801) fixed init({}1); {likes}", many("1,")),
        format!("put edit({}1)({}a);", many("1,"), many("x(1),")),
        format!("put edit({}(1 do i = 1 to 2))({}a); dcl i fixed;", many("1,"), many("x(1),")),
        "display(copy('a', 65536));".repeat(2100),
    ] {
        assert_refused(&body, "expand to more than");
    }
}

#[test]
fn nested_arguments_are_analysed_once() {
    for (open, close) in [
        ("sum(v + ", ")"),
        ("hbound(v + ", ", 1)"),
        ("round(", " * 0.1, 0)"),
        ("v(", ")"),
        ("f(v + ", ")"),
    ] {
        let nest = format!("{}n{}", open.repeat(60), close.repeat(60));
        let function = "f: proc(a) returns(fixed); dcl a(*) fixed; return(1); end;";
        assert_eq!(check(&format!("dcl (n, v(3)) fixed; n = {nest}; {function}")), "");
    }
}

#[test]
fn long_chains() {
    let forward = repeated(2000, |i| format!("dcl c{i} fixed value(c{});", i + 1));
    assert_refused(&format!("{forward} dcl c2000 fixed value(1);"), "each depend on the next");
    let backward = repeated(2000, |i| format!("dcl c{} fixed value(c{i});", i + 1));
    assert_eq!(check(&format!("dcl c0 fixed value(1); {backward}")), "");
    for operator in ["+", "||", "&", "**", "="] {
        let terms = format!(" {operator} x").repeat(9000);
        assert_eq!(check(&format!("dcl x char(1), a(2) char(1); x = x{terms}; a = a{terms};")), "");
    }
}

#[test]
fn sizes() {
    assert_refused("dcl a(1000000000) fixed bin(31);", "smaller than 2 GiB");
    assert_refused(
        "dcl a(1000000000, 1000000000, 1000000000) char(2000000000);",
        "smaller than 2 GiB",
    );
    assert_refused("dcl 1 s, 2 (a, b, c) char(1000000000);", "smaller than 2 GiB");
    assert_refused("dcl a(1000000001) bit(1);", "an array bound must lie between");
    assert_refused("dcl v char(32768) varying;", "between 0 and 32767");
    assert_refused(&format!("dcl a({}1) fixed;", "1,".repeat(15)), "more than 15 dimensions");
    assert_refused(
        &format!("dcl {} z fixed;", repeated(70, |i| format!("{} m{i},", i + 1))),
        "nested more than 63",
    );
    assert_refused("dcl p pic '(99999999999999)9';", "at most 255 characters");
}

#[test]
fn repetition_factors_are_not_written_out() {
    assert_refused("dcl a(3) fixed init((9999999999)0);", "a repetition factor is at most");
    let body = "dcl a(1000000000) bit(1) static init((1000000000)(1)'1'b), b(2) fixed static init((2000000000)((2000000000)((0)1)));
        put edit(1, 2)((2000000000)((2000000000)(x(1), a)));";
    assert_eq!(check(body), "");
}

#[test]
fn errors_are_not_endless() {
    let found = check(&repeated(500, |i| format!("call p{i};")));
    assert_eq!(found.matches("Error").count(), toyc_sema::limits::MAX_DIAGNOSTICS);
}
