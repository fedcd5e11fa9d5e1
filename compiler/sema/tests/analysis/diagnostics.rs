//! Each test is a program with one fault to a line, all of which one run reports.

use insta::assert_snapshot;

use crate::{analysed, check};

#[test]
fn misspelt_names() {
    assert_snapshot!(check(
        "dcl total fixed, table(3) fixed, 1 person, 2 name char(5);
        totl = 1;
        total = tabel(2);
        total = lenght(name);
        person.nmae = 'x';
        call reprot;
        goto finsh;
        put file(sysprnt) list(total);
        finish: report: ;"
    ));
}

#[test]
fn warnings() {
    assert_snapshot!(check(
        "dcl (h, k) fixed bin(15), w fixed bin(31), x float, d fixed dec(7,2), a(10) fixed init((11)0);
        n = y;
        d = 25 + 1/3;
        x = w / 2;
        if h / 2 * 2 = h then;
        a(11) = a(0);
        x = 3.14159265358979323846;
        do forever; if h = 0 then do; leave; end; end;
        p: proc(q); end;
        w = w / 0.5;
        dcl 1 view union, 2 bits bit(8), 2 letter char, 1 either union, 2 flag bit, 2 count fixed;"
    ));
}

#[test]
fn ordinary_divisions_are_not_warned_of() {
    let body = "dcl (h, k) fixed bin(15), w fixed bin(31), x float, d fixed dec(7,2);
        k = h / 2; w = w / 2 + 1; x = x / 3 + 25; d = d / 3 + 1; d = 1 + 1/3; x = divide(w, 2, 31);";
    assert_eq!(check(body), "");
}

#[test]
fn declarations() {
    assert_snapshot!(check(
        "dcl a fixed, a float;
        dcl b fixed char(3);
        dcl c static automatic, d fixed varying;
        dcl e fixed bin(64), f float(5,2), g fixed dec unsigned;
        dcl h(5:4) fixed, i(*) fixed, j char(-1);
        dcl n fixed, k(n) fixed static, l fixed static init(n);
        dcl m(hbound(m, 1)) fixed;
        dcl 1 s fixed, 2 t fixed;
        dcl 2 stray fixed;
        dcl 1 u like n;
        dcl v pic '9V9V9', w pic 'S99CR', x pic '9Q', late pic '99$$';
        dcl y char(3), z char(4) defined y;
        dcl shared fixed external; begin; dcl shared float external; end;
        p: proc(q, r, r); dcl q fixed init(1), r fixed; end;"
    ));
}

#[test]
fn references() {
    assert_snapshot!(check(
        "dcl 1 a, 2 x fixed, 1 b, 2 x fixed, 2 y fixed, m(2,2) fixed, v(3) fixed, w(4) fixed, n fixed;
        dcl p pointer, loose fixed based, five fixed value(5);
        x = 1;
        n = m(1);
        n = n(1);
        n = v;
        v = w;
        v = m;
        a = b;
        n = loose;
        n = n->loose;
        n = p->n;
        five = 6;
        length(n) = 1;
        substr(n, 1, 1) = 'x';
        v = b, by name;
        dcl 1 limits, 2 most fixed value(9); most = 10;"
    ));
}

#[test]
fn types() {
    assert_snapshot!(check(
        "dcl p pointer, n fixed, f file, v(3) fixed;
        n = p;
        p = 0;
        n = p + 1;
        if p then;
        if p < null() then;
        if p = n then;
        put list(p);
        put file(n) list(1);
        goto n;
        signal condition(n);
        n = hbound(v, 2) + hbound(n, 1);
        n = divide(n, 2, n);
        n = sum(n) + mod(n);"
    ));
}

#[test]
fn calls() {
    assert_snapshot!(check(
        "dcl n fixed, missing entry, m(2,2) fixed;
        call sub(1, 2);
        n = sub(1);
        n = fun;
        call n;
        call sqrt(2);
        call missing;
        call vector(m);
        call vector(n);
        call test;
        sub: proc(a); dcl a fixed; end;
        vector: proc(a); dcl a(*) fixed; end;
        fun: proc(a) returns(fixed); dcl a fixed; return; end;"
    ));
}

#[test]
fn statements() {
    assert_snapshot!(check(
        "dcl (i, v(2)) fixed, b fixed based, c(2) fixed controlled, f file record;
        leave;
        do i = 1 to 2; iterate other; inside: end;
        goto inside;
        do v = 1 to 2; end;
        on error begin; return; end;
        allocate i;
        allocate b;
        allocate c(2, 2);
        free i;
        put edit(i)(x(1));
        put edit(i)(r(inside));
        put data(i + 1);
        get list(1);
        write file(f) from(v);"
    ));
}

#[test]
fn features_that_are_left_out() {
    assert_snapshot!(check(
        "dcl x float, big fixed dec(19), wide pic '(19)9', sci pic '9V.9ES99', erf builtin;
        x = complex(1, 2);
        x = imag(x);
        x = 12345678901234567890;
        x = multiply(1, 2, 31);
        x = erf(x);
        x = onkey();
        x = $syscall(1);
        onsource = '0';"
    ));
}

#[test]
fn whole_programs() {
    let without_main = analysed(&["p: proc; end;"], "", |_| {});
    let main = "m: proc options(main); dcl p entry(fixed, fixed); end;";
    let files =
        [main, "p: proc(a); dcl a fixed; end;", "q: proc options(main); end;", "q: proc; end;"];
    assert_snapshot!(without_main + &analysed(&files, "", |_| {}));
}

#[test]
fn a_float_result_takes_no_scale() {
    for (name, arguments) in [("DIVIDE", "x, 3, 6"), ("DECIMAL", "x, 6"), ("PRECISION", "x, 6")] {
        let with = |scale| check(&format!("dcl x float; x = {name}({arguments}{scale});"));
        let warning =
            format!("Warning: this {name} gives a float, so its scale factor has no effect");
        assert_eq!(with(", 2").lines().next(), Some(warning.as_str()));
        assert_eq!(with(""), "");
    }
}

#[test]
fn arguments_that_cannot_give_a_parameter_its_extents() {
    let program = "dcl 1 s, 2 a char(2), 2 b char(2);
        strings: proc(v); dcl v(*) char(*); call strings(v || f()); end;
        f: proc returns(char(1)); return('f'); end;
        record: proc(r); dcl 1 r, 2 a char(*); call record(s); end;";
    let messages = check(program);
    assert!(messages.contains("calls a function, so the length of its elements"), "{messages}");
    assert!(messages.contains("differ in their number of members"), "{messages}");
}
