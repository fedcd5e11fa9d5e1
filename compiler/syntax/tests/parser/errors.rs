//! Faulty programs and their messages. Each fault should get one.

use insta::assert_snapshot;

use crate::show;

fn messages(cases: &[&str]) -> String {
    show::table(cases, |case| show::statements(case).expect_err(case))
}

#[test]
fn slips() {
    assert_snapshot!(messages(&[
        "x = 1\ny = 2\nput list(x)\ndo i = 1 to 2\nx = 3\nend;",
        "dcl a fixed\ndcl b float;",
        "if a then x = 1 else x = 2;",
        "do; x = 1 end;",
        "x = ; y = 1 +; z = a b; w = f(a b); v = f(a,); u = * 2;",
        "x = (a + b; y = a + b);",
        "do i = 1 to (n; end;",
        "if a x = 1; else x = 2;",
        "if a do; end;",
        "if a thn x = 1;",
        "if a; then x = 1;",
        "if a == b then; if a != b then; if a && b then; if a and b then;",
        "if then;",
        "x := 1; p(1); print 'a'; 3 = x; return 1; call; go l; l do; end;",
        "do while a < b; end; do while (a) & (b); end; do i = 1 too 2; end; do i = 1 to 2 to 3; end;",
        "do i = 1 to; end; do i; end; do i = 1 to 2 repeat 3; end;",
        "dcl; dcl a fixed = 1; dcl b fixed(n); dcl c pic 99; dcl d static(1); dcl 1 (2 e); dcl f like;",
        "put; put list; put list(); put edit(a); put edit(a)(); put edit(a)(f); put edit(a)(f(1) a);",
        "put list(a) list(b); put skip skip; get page; put file(f) string(s); put 'a'; get data;",
        "open title('a'); read file(f); close f; signal; on; on endfile stop; l(i): ;",
        "dcl 0 a; f(1): format(a); p(2): proc; end;",
        "if a if b then;",
    ]));
}

#[test]
fn misspellings() {
    assert_snapshot!(messages(&[
        "declar a fixed; dcl b fixd; dcl c charcter(2); retrun; cal p;",
        "slect (a); when (1); end;",
        "p: procedur; end p;",
        "p: proc option(main); end; q: proc options(mian); end; r: proc main; end;",
        "put lst(a); put skp; put edit(a)(colum(1)); on zerodivid stop; (nosiz): x = 1;",
        "do whle (a); end; do forver; end;",
        "%inclde a;",
    ]));
}

#[test]
fn characters_and_constants() {
    assert_snapshot!(messages(&[
        "put list('abc);\nput list('def');\nx = ;",
        "put list('it's');",
        "put list(‘a b’, “c”);",
        "x = a[1]; y = a – b; é = 1;",
        "x = '12'b; x = 'ABC'x; x = 12b; x = 'a'q; x = 1e99999; x = (n)'a'; x = ''xn;",
        "x = a % b;",
        "/* never closed",
    ]));
}

#[test]
fn nesting() {
    let cases = [
        "m: proc; do; end;",
        "m: proc; end; end;",
        "m: proc; end; x = 1; y = 2; end;",
        "x = 1;",
        "proc; end;",
        "m: proc; end n;",
        "m: proc; end m",
        "m: proc; if a then x = 1; y = 2; else z = 3; end;",
        "m: proc; if a then end;",
        "m: proc; if a then dcl b; end;",
        "m: proc; when (1); end;",
        "m: proc; select; when (1) x = 1; y = 2; end; end;",
        "m: proc; select; when (1) do; when (2); end; end;",
        "m: proc; select; other; when (1); end; end;",
        "m: proc; if a then; l: else; end;",
        "l: dcl x; m: proc; goto l; end;",
    ];
    assert_snapshot!(show::table(&cases, |case| show::program(case).expect_err(case)));
}

#[test]
fn what_is_left_out_is_refused_by_name() {
    for (text, name) in [
        ("dcl z float cplx;", "COMPLEX"),
        ("z = 1 + 2i;", "COMPLEX"),
        ("put edit(z)(c(f(1), f(1)));", "COMPLEX"),
        ("dcl a area(100);", "AREA"),
        ("dcl o offset(a);", "AREA"),
        ("allocate x in(a);", "AREA"),
        ("free x in(a);", "AREA"),
        ("on area stop;", "AREA"),
        ("call p task(t);", "tasking"),
        ("call p(1) event(e);", "tasking"),
        ("wait(e);", "tasking"),
        ("p: proc options(main, task); end;", "tasking"),
        ("dcl g generic(a when(fixed), b when(*));", "GENERIC"),
        ("dcl f file keyed;", "keyed files"),
        ("read file(f) into(s) key(k);", "keyed files"),
        ("rewrite file(f) from(s);", "keyed files"),
        ("dcl g graphic(2);", "GRAPHIC"),
        ("g = 'a'g;", "GRAPHIC"),
        ("dcl w wchar(2);", "WIDECHAR"),
        ("w = '0041'wx;", "WIDECHAR"),
        ("dcl d(2) def a(1sub, 1sub);", "iSUB"),
        ("dcl 1 s based, 2 n, 2 a(m refer(n));", "REFER"),
        ("dcl 1 s based, 2 n, 2 a char(m refer(n));", "REFER"),
        ("define alias int fixed bin(31);", "DEFINE"),
        ("define structure 1 t, 2 a fixed;", "DEFINE"),
        ("dcl x type t;", "typed structures"),
        ("h = new(:t:);", "typed structures"),
        ("h => a = 1;", "typed structures"),
        ("p: package exports(*); end p;", "PACKAGE"),
        ("e: entry(a) returns(fixed);", "ENTRY"),
        ("%dcl a char; %a = 'b';", "macro preprocessor"),
        ("%if a %then %do; x = 1; %end;", "macro preprocessor"),
        ("%f: proc; %end;", "macro preprocessor"),
        ("default range(*) fixed;", "DEFAULT"),
        ("on endpage(f);", "ENDPAGE"),
    ] {
        let errors = show::statements(text).expect_err(text);
        let first = errors.lines().next().unwrap();
        assert!(first.contains(name) && first.contains("not supported"), "{text}\n{errors}");
        assert_eq!(errors.matches("error:").count(), 1, "{text}\n{errors}");
    }
}
