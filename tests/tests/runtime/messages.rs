//! What a program says when it fails, and what ON-units see.

use toyc::Level;
use toyc_tests::{Ran, assert_prints, main_program, options, run, run_everywhere};

fn failure(stdout: &str, message: &str) -> Ran {
    Ran { status: 1, stdout: stdout.to_owned(), stderr: format!("{message}\n") }
}

/// Each statement stands on line 2, after some output that must not be lost.
#[test]
fn each_condition_names_its_place_and_cause() {
    let cases = [
        ("a(i + 1) = 0;", "SUBSCRIPTRANGE: subscript 11 of A is outside 1:10"),
        ("a(-i) = 0;", "SUBSCRIPTRANGE: subscript -10 of A is outside 1:10"),
        ("i = mod(i, i - 10);", "ZERODIVIDE: division by zero"),
        ("i = s;", "CONVERSION: '1x ' is not a number"),
        ("s = '1e3'; i = s || '0';", "SIZE: '1e30' is too large for a fixed-point number"),
        ("get list (i);", "ENDFILE: no more input in SYSIN"),
        (
            "get string (s) edit (s, s) (a(3));",
            "ERROR: GET STRING reads past the end of the string",
        ),
        ("put string (s) list (i);", "ERROR: PUT STRING has more output than the string holds"),
        ("read file (f) into (s);", "UNDEFINEDFILE: cannot open F as 'F': no such file or folder"),
        ("open file (f) output; get file (f) list (i);", "ERROR: F is not open for STREAM INPUT"),
        (
            "open file (f) title ('.'); get file (f) list (i);",
            "TRANSMIT: cannot read F: it is a folder",
        ),
        ("on error i = s; signal error;", "CONVERSION: '1x ' is not a number"),
        (
            "put file (f) list (g()); g: procedure returns (bit); close file (f); return (1); end;",
            "ERROR: the file was closed during the PUT",
        ),
        ("signal condition (alarm);", "CONDITION: raised by SIGNAL for ALARM"),
        ("x = (-x) ** 0.5e0;", "ERROR: a negative number is raised to a power that is not whole"),
        ("x = (x - 2) ** (i - 10);", "ERROR: zero is raised to a power that is not positive"),
    ];
    for (statement, message) in cases {
        let program = main_program(&format!(
            "dcl a(10) fixed bin, i fixed bin(31) init (10), s char(3) init ('1x'), f file, \
             x float init (2), alarm condition; put list ('before');\n{statement}"
        ));
        let ran = run(&program, "", &options(Level::O1));
        assert_eq!(ran, failure("before\n", &format!("test.pli:2: {message}")), "{statement}");
    }
}

#[test]
fn a_unit_that_returns_leads_to_error_and_finish_with_the_first_message() {
    let program = main_program(
        "dcl a(3) fixed bin, i fixed bin init (4), s char(1) init ('x');
         on subscriptrange begin;
            on conversion goto handled;
            i = s;
   handled: put list (oncode());
         end;
         on error put list ('error');
         on finish begin; put list ('finish'); stop; end;
         a(i) = 1;",
    );
    let ran = run_everywhere(&program, "");
    assert_eq!(ran.stdout.split_whitespace().collect::<Vec<_>>(), ["520", "error", "finish"]);
    assert_eq!(ran.stderr, "test.pli:9: SUBSCRIPTRANGE: subscript 4 of A is outside 1:3\n");
    assert_eq!(ran.status, 1);
}

#[test]
fn oncode_and_onsource_end_with_their_unit() {
    let program = main_program(
        "dcl i fixed bin, s char(2) init ('no');
         on conversion begin; put edit (oncode(), onsource()) (f(4), a); goto out; end;
         i = s;
    out: put edit (oncode(), length(onsource())) (f(4));
         on conversion put edit (length(onsource())) (f(4));
         signal conversion;",
    );
    assert_prints(&program, " 600no   0   0   0\n");
}

#[test]
fn a_null_pointer_and_a_stack_overflow_end_with_a_message() {
    let null = "dcl p pointer, 1 r based (p), 2 a(500) fixed bin, 2 b fixed bin; put list ('before'); put list (b);";
    let overflow = "put list ('before'); call deeper(0);
        deeper: procedure (n) recursive;
           dcl n fixed bin(31), a(3000) fixed bin(63);
           a(mod(n, 3000) + 1) = n; call deeper(n + 1); put list (a(mod(n, 7) + 1));
        end;";
    for level in [Level::O0, Level::O2] {
        let ran = |body| run(&main_program(body), "", &options(level));
        assert_eq!(ran(null), failure("before\n", "ERROR: access through a null pointer"));
        assert_eq!(ran(overflow), failure("before\n", "STORAGE: stack overflow"));
    }
}

#[test]
fn a_return_code_never_wraps_to_success() {
    for (code, status) in [(12, 12), (256, 255), (-1, 255)] {
        let program = main_program(&format!("call pliretc({code});"));
        assert_eq!(run(&program, "", &options(Level::O0)).status, status);
    }
}

#[test]
fn infinities_are_written_as_words() {
    let program = main_program(
        "dcl x float bin(53) init (1e308); x = x * 10; put edit (x, -x, x - x) (f(5), e(5,1), f(5,2));",
    );
    assert_prints(&program, "  INF -INF  NAN\n");
}
