//! Valid programs and their trees.

use insta::assert_snapshot;

use crate::show;

fn trees(cases: &[&str]) -> String {
    show::table(cases, |case| {
        show::statements(case).unwrap_or_else(|errors| panic!("{case}\n{errors}"))
    })
}

#[test]
fn expressions() {
    assert_snapshot!(trees(&[
        "x = a | b & c = d || e + f * g ** h;",
        "x = a ** b * c + d || e < f & g ! h;",
        "x = a - b - c; x = a ** b ** c; x = -a ** b; x = a ** -b ** c * d; x = ^a = b;",
        "x = a ¬ b & c; x = a ~= b; x = a ^< b; x = a ¬> b; x = a <> b; x = a !! b;",
        "x = (a); x = f(); x = a(i, *); p->q->s(1).t(2)(3) = 0;",
        "x = f(007, 1.50, .5, 5., 1e3, 2.5E-2, 101b, 1.1e+2b, 1_000);",
        "x = f('a''b', \"a\"\"\", '0A'x, '10'b, 'A'b4, '5'b3, 'FF'xn, 'ff'xu, (2)'ab', (2)'1'b, '');",
        "x = 'a\nb';",
        "a, b(1) = 0; a += 1; a **= 2; s ||= t; a |= b; s = t, by name;",
    ]));
}

#[test]
fn no_word_is_reserved() {
    assert_snapshot!(trees(&[
        "if if = then then then = else; else else = if;",
        "if (a) = b; if (a) = b then; if then then then: ; if(1), x = 2; if(1) = s, by name;",
        "do do = to to by by while while (do); end;",
        "do while(1) = 1; end; do forever = 1; end;",
        "end = 1; dcl(1) = 2; return(1) = 3; on.x = 4; put->get = 5; type = 6; go = 7;",
        "dcl (fixed, area, complex, like) fixed, dcl like like;",
        "select (when); when (when) when(1) = 1; other other = 2; end;",
        "on error snap = 1; on error system = 1; put list(do, (do do do = 1));",
    ]));
}

#[test]
fn declarations() {
    assert_snapshot!(trees(&[
        "dcl ((a, b(2)) fixed, c float) bin(21) static;",
        "dcl (a, b)(-1:1, *) char(*) var aligned, d dec fixed(5,-2), e pic '99V9';",
        "dcl 1 s based(p), 2 (a, b) bit, 2 * char(2), 2 u union, 1 t(2) like s.u ctl;",
        "dcl a char(1) def b(2).c pos(3), d defined(e), n value(3) ext('n');",
        "dcl a(9) init(1, *, (2) 0, (3)-1, (n)(1, (2)*), (*) 7, (k * p), (a) * 2);",
        "dcl a(9) init((2)'a', (2)('a'), (2)(1)'a', (n)'a');",
        "dcl f entry, g entry(), h entry(*, , (*) fixed, 1, 2 ptr) returns(char(2) var) variable;",
        "dcl f entry(fixed, ptr byaddr) options(byvalue), in file record input env(f recsize(80));",
        "allocate a, b set(p), 1 c(n), 2 d char(m); free a, p->b;",
    ]));
}

#[test]
fn control() {
    assert_snapshot!(trees(&[
        "if a then x = 1; else if b then x = 2; else if c then; else stop;",
        "if a then if b then stop; else return; else exit;",
        "if a then; else l: if b then;",
        "(size): if a then; else if b then;",
        "do i = 1, 2 by 3 to 4 until (u), 5 repeat i + 1 while (w); leave; iterate l; end;",
        "do; end; do loop; end; do until (a) while (b); end;",
        "a: b: do; if x then do; begin; e: end a; stop;",
        "select; when (a, b) if c then; when (d) do; end; otherwise; e: end;",
        "(nosubrg, size, nounderflow): l(-1): go to l(i); call p; call q(1); return (1); display (x);",
        "on endfile(f), zdiv snap begin; end; on cond(c) system; on error; signal finish; revert conv;",
        "if a then on error stop; else (size): x = 1;",
        "f: proc(a, b) returns(fixed) recursive options(main, reentrant byvalue) reorder; end f;",
    ]));
}

#[test]
fn input_and_output() {
    assert_snapshot!(trees(&[
        "put skip; put page line(2) file(f) list(a, (b) + 1); put (a); put skip(2) (a); put data;",
        "get list(((a(i) do i = 1 to 2), b do j = 1, 2)); put list(a(i) do i = 1 to 2);",
        "put edit(a)(a, 2f(4), (n) x(1), 2 (b4, e(9,2)), (n)(col(1)))(b)(p'99', r(f), skip) skip;",
        "get string(s || t) edit(a)(l); f: format(page, line(1), 2b(3));",
        "open file(f) title('t') record input, file(g) linesize(9); close file(f), file(g);",
        "read file(f) into(s); write from(s) file(f);",
    ]));
}

#[test]
fn every_sample_program_parses() {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let mut parsed = 0;
    for folder in ["tests/conformance", "examples/benchmarks"] {
        for entry in std::fs::read_dir(root.join(folder)).unwrap() {
            let path = entry.unwrap().path();
            if path.extension().is_some_and(|extension| extension == "pli") {
                let result = show::program(&std::fs::read_to_string(&path).unwrap());
                assert_eq!(result.err(), None, "{}", path.display());
                parsed += 1;
            }
        }
    }
    assert!(parsed > 80);
}
