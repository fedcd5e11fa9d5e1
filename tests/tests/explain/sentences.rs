//! What the explanation says.

use toyc::Motion;
use toyc_tests::main_program;

use crate::{GUARDED, assert_says, example, explain, explain_demo};

#[test]
fn it_tells_what_moved_what_was_commoned_and_what_stayed() {
    let text = explain_demo(&[]);
    assert_says(
        &text,
        &[
            "demo.pli:6: a(n*i + j) = i*j;",
            "`n*i` moved out of the loop at line 5",
            "`i*j` stayed in the loop at line 5: killed by the assignment to `j` at line 5",
            "`n + k` reuses the value computed at line 9",
        ],
    );
    assert!(!text.contains("runtime"), "{text}");
}

#[test]
fn it_names_the_store_or_the_call_that_kills() {
    let source = main_program(
        "dcl (a(9), b(9), c(9), i, k, s) fixed bin(31) static;
        get list (a, b, c, k);
        do i = 1 to 9;
            s = s + a(2) + b(2);
            a(k) = s;
            call change;
        end;
        change: proc recursive; b(k) = s; end;",
    );
    assert_says(
        &explain("kills.pli", &source, &["--checks=off"]),
        &[
            "`a(2)` stayed in the loop at line 3: killed by the store into `a` at line 5",
            "`b(2)` stayed in the loop at line 3: killed by the call at line 6",
        ],
    );
}

#[test]
fn it_reports_the_algorithm_that_ran() {
    for level in ["-O1", "-O2"] {
        for &motion in Motion::ALL {
            let option = format!("--motion={}", motion.name());
            let text = explain_demo(&[level, &option]);
            let is_global = !matches!(motion, Motion::None | Motion::Local);
            assert_eq!(text.contains("`n*i` moved out of"), is_global, "{level} {option}:\n{text}");
            assert_says(&text, &[&format!("({level} {option} --checks=on)")]);
        }
    }
    assert!(explain_demo(&["-O0"]).starts_with("0 moved, 0 commoned, 0 stayed"));
}

#[test]
fn speculation_is_told_apart_from_the_algorithm() {
    assert_says(
        &explain("if.pli", GUARDED, &[]),
        &["`x*y` stayed in the loop at line 3: some path through the loop does not compute it"],
    );
    let text = explain("if.pli", GUARDED, &["-O2"]);
    assert_says(
        &text,
        &[
            "`x*y` moved out of the loop at line 3, by the pass hoist",
            "does not compute it (until the pass hoist)",
        ],
    );
}

#[test]
fn ir_text_is_explained_by_its_blocks() {
    let text = explain("edge.ir", &example("ir/critical-edge.ir"), &["--motion=lazy"]);
    assert_says(&text, &["`a + b` reuses the value computed at block B1, and moved to block b5"]);
}

#[test]
fn a_loop_goes_by_the_line_of_its_do() {
    let source = main_program(
        "dcl (i, n, s) fixed bin(31); get list (i, n, s);
        do while (s < n);
            s = s + n*3;
        end;
        again: do until (s > n & i > 2);
            s = s + n*5; get list (i);
        end;
        do i = 1 repeat 2*i while (i < n | s < n);
            s = s + n*7;
        end;
        put list (s);",
    );
    for level in ["-O1", "-O2"] {
        assert_says(
            &explain("loops.pli", &source, &[level]),
            &[
                "`n*3` moved out of the loop at line 2",
                "`n*5` moved out of the loop at line 5",
                "`n*7` moved out of the loop at line 8",
            ],
        );
    }
}

#[test]
fn a_loop_that_has_lost_its_test_is_still_one_loop() {
    let text = explain("stackvm.pli", &example("benchmarks/stackvm.pli"), &["-O2"]);
    // The fetch of the next instruction can never leave the loop of the machine.
    let fetch = text.split("\n\n").find(|part| part.contains(": op = code(pc);")).unwrap();
    assert_says(fetch, &["`code(pc)` stayed in the loop at line 30"]);
    assert!(!fetch.contains("moved out") && !fetch.contains("until"), "{fetch}");
}
