//! What the papers leave out: memory, calls and checks.

use crate::support::{Moved, apply, edited, in_ssa, parse};
use toyc_ir::Region;
use toyc_ir::effects::Effects;
use toyc_motion::Algorithm::{DrechslerStadel, Kennedy, Lazy, NoBasis, Patent, Rwz};
use toyc_motion::report::{Killer, Reason, SourceKind};

const PRELUDE: &str = "
    region one; region two; data @one size 64; data @two size 64
    function @set_one() { store [@one], 1 in one }
    function @output() { syscall 64 }
    function @failed() { syscall 94, 1; unreachable }
    check_handler @failed";

fn program(blocks: &str) -> toyc_ir::Program {
    parse(&format!("{PRELUDE}\nfunction @f(p, q, n) {{\n{blocks}\n}}"))
}

/// Every global algorithm with a basis must give `expected`, in plain form and in SSA form.
#[track_caller]
fn assert_placement(blocks: &str, expected: &str) {
    for program in [program(blocks), in_ssa(&program(blocks))] {
        for algorithm in [Patent, DrechslerStadel, Lazy, Kennedy, Rwz] {
            assert_eq!(apply(&program, algorithm, 1).placement(), expected, "{algorithm}");
        }
    }
}

fn in_loop(body: &str) -> String {
    format!("pad: jump loop\nloop: {body}; branch n -> loop, done\ndone: return")
}

#[test]
fn a_store_kills_only_what_it_may_overlap() {
    let (moves, stays) = ("pad: load", "loop: load");
    assert_placement(&in_loop("x = load [p] in one; store [q], n in two"), moves);
    assert_placement(&in_loop("x = load [p] in one; store [q], n in one"), stays);
    assert_placement(&in_loop("x = load [p]; store [p+8], n"), moves);
    assert_placement(&in_loop("x = load [p]; store.i8 [p+7], n"), stays);
    assert_placement(&in_loop("x = load [p+4]; store [p], n"), stays);
    assert_placement(&in_loop("x = load [@one] in heap; store [@two], n in heap"), moves);
}

#[test]
fn a_call_kills_what_it_writes() {
    assert_placement(&in_loop("x = load [@one] in one safe; call @set_one()"), "loop: load");
    assert_placement(&in_loop("x = load [@two] in two safe; call @set_one()"), "pad: load");
}

#[test]
fn a_call_kills_what_the_check_handler_writes_before_it_throws_to_a_catch_there() {
    let placement = |call: &str| {
        let source = format!(
            "data @x; data @buffer size 16; check_handler @failed
            function @failed() {{ store [@x], 1; throw @buffer, 0 }}
            function @body(n) -> int {{ check.lt n, 3; return 0 }}
            function @probe(n) {{ {call} }}
            function @f(n) {{ B: a = load [@x]; call @probe(n); b = load [@x] }}"
        );
        apply(&parse(&source), Lazy, 1).placement()
    };
    assert_eq!(placement("catch @buffer, @body(n)"), "B: load load");
    assert_eq!(placement("call @body(n)"), "B: load");
}

#[test]
fn a_load_is_not_hoisted_on_the_proof_of_an_access_ahead_of_a_system_call() {
    let placement = |between: &str| {
        let mut moved = apply(
            &in_ssa(&program(&format!(
                "pad: x = load [p] in one; {between}; jump loop
                 loop: branch q -> use, latch
                 use: y = load [p] in one; store [q], y in two
                 latch: branch n -> loop, done
                 done: return"
            ))),
            toyc_motion::Algorithm::None,
            1,
        );
        let effects = Effects::new(&moved.program);
        moved.program = edited(&moved.program, |function| {
            toyc_motion::loops::hoist(function, &effects, &Default::default());
        });
        moved.placement()
    };
    assert_eq!(placement("store [q], x in two"), "pad: load load");
    assert_eq!(placement("syscall 215, p, 4096"), "pad: load; use: load");
}

#[test]
fn a_store_makes_its_value_available() {
    assert_placement(&in_loop("x = load [p]; y = add x, 1; store [p], y"), "pad: load; loop: add");
    let narrow =
        program("B: store.i32 [p], n; x = load.i32 [p]; store.i16 [q], n; y = load.i16 [q]");
    assert_eq!(apply(&narrow, Lazy, 1).placement(), "B: extend load");
}

#[test]
fn a_store_that_kills_its_own_address_makes_nothing_available() {
    assert_placement(
        "B: a = load [p]; store [a], n; a = load [p]; x = load [a]",
        "B: load load load",
    );
}

#[test]
fn a_value_that_outlives_a_kill_is_not_taken_for_the_new_one() {
    let blocks =
        "B: x = load [p]; store [q], n; y = load [p]; u = add x, 1; v = add y, 1; w = add x, 1";
    assert_placement(blocks, "B: load load add add");
}

#[test]
fn a_check_goes_only_when_it_is_fully_redundant() {
    assert_placement(&in_loop("check.lt p, q"), "loop: check");
    assert_placement("A: check.lt p, q\nB: check.lt p, q; branch n -> B, C\nC: return", "A: check");
    assert_placement(
        "A: branch n -> B, C\nB: check.lt p, q\nC: check.lt p, q",
        "B: check; C: check",
    );
}

#[test]
fn what_may_fault_stays_behind_checks_and_output() {
    let chain = "x = load [p] in one; y = add x, 1";
    assert_placement(&in_loop(&format!("check.lt p, q; {chain}")), "loop: check load add");
    assert_placement(&in_loop(&format!("call @output(); {chain}")), "loop: load add");
    assert_placement(&in_loop(&format!("{chain}; call @output()")), "pad: load add");
    assert_placement(&in_loop("call @output(); x = load [p] in one safe"), "pad: load");
    assert_placement(
        &in_loop("g = check.lt p, q; x = load [p], g in one safe"),
        "loop: check load",
    );
}

#[test]
fn a_load_that_has_run_holds_nothing_back() {
    let blocks = "pad: x = load [p] in one
                  loop: call @output(); x = load [p] in one; y = add x, 1; branch n -> loop, done
                  done: return";
    assert_placement(blocks, "pad: load add");
}

#[test]
fn one_edge_block_serves_parallel_edges_with_different_arguments() {
    let source = "function @f(a, b, n) -> int ssa {
        A: switch n -> C(1), B, C(2)
        B: x = add a, b; jump C(x)
        C(v): y = add a, b; z = mul y, v; return z }";
    let moved = apply(&parse(source), Lazy, 1);
    assert_eq!(moved.placement(), "B: add; C: mul; A>C: add");
}

#[test]
fn a_load_in_the_test_of_a_loop_serves_its_body() {
    let blocks = "A: x = load [p]; branch x -> B, C
                  B: y = load [p]; p = load [y]; x = load [p]; branch x -> B, C
                  C: return";
    let in_variables = apply(&program(blocks), Lazy, 1);
    assert_eq!(in_variables.placement(), "A: load; B: load load");

    let mut renamed = apply(&in_ssa(&program(blocks)), Lazy, 1);
    assert_eq!(renamed.placement(), "A: load; B: load load load");
    let effects = Effects::new(&renamed.program);
    renamed.program = edited(&renamed.program, |function| {
        assert!(toyc_motion::common_through_phis(function, &effects))
    });
    assert_eq!(renamed.placement(), in_variables.placement());
}

fn reasons(moved: &Moved) -> Vec<Reason> {
    moved.report.applications[0].stays.iter().map(|stay| stay.reason).collect()
}

#[test]
fn the_report_says_why_a_computation_stayed() {
    let blocks = "pad: jump loop
        loop: a = load [@one] in one safe; call @set_one(); b = load [q]; store [p], a
              c = add n, 1; n = c; check.lt p, q; d = load [p] in two; branch n -> rare, latch
        rare: e = div p, q
        latch: branch n -> loop, done
        done: return";
    for algorithm in [Lazy, Rwz] {
        let moved = apply(&program(blocks), algorithm, 1);
        assert!(
            matches!(
                reasons(&moved)[..],
                [
                    Reason::Killed { by: Killer::Call, .. },
                    Reason::Killed { by: Killer::Store(Region::HEAP), .. },
                    Reason::Killed { by: Killer::Assignment(_), .. },
                    Reason::Check,
                    Reason::Behind { .. },
                    Reason::NotOnEveryPath,
                ]
            ),
            "{algorithm}: {:?}",
            reasons(&moved)
        );
    }
}

#[test]
fn the_report_says_where_a_value_comes_from() {
    let blocks = "A: switch n -> B, C, D
                  B: x = load [p]; jump E
                  C: y = add n, 1; store [p], y; jump E
                  D: jump E
                  E: z = load [p]";
    for algorithm in [Lazy, Rwz] {
        let report = apply(&program(blocks), algorithm, 1).report;
        let [deletion] = &report.applications[0].deletions[..] else { panic!("one load goes") };
        let kinds: Vec<_> = deletion.sources.iter().map(|source| source.kind).collect();
        assert_eq!(kinds, [SourceKind::Occurrence, SourceKind::Insertion, SourceKind::Store]);
    }
}

/// The second round no longer knows the constant, so only the first round's copy sets the load.
#[test]
fn a_stored_value_that_an_earlier_round_forwarded_kills_the_users_of_the_load() {
    let program = parse(
        "data @x; data @y
        function @f(n) -> int basis { B:
            x = load.u32 [@x]; sum = add x, n; before = sum
            one = const 1; store.u32 [@y], one
            one = const 1; store.u32 [@x], one
            x = load.u32 [@x]; sum = add x, n; both = xor sum, before
            return both
        }",
    );
    for rounds in 1..=3 {
        assert_eq!(apply(&program, NoBasis, rounds).placement(), "B: load add const add xor");
    }
}
