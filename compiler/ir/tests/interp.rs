//! The interpreter: control, memory, faults, system calls and counting.

use toyc_ir::interp::{self, Captured, Environment, Error, Fault};
use toyc_ir::text;

fn run(source: &str, input: &str) -> Captured {
    let program = text::parse(&format!("entry @main\n{source}")).unwrap();
    interp::capture(&program, input.as_bytes(), Some(1_000_000))
}

fn value(source: &str) -> i64 {
    run(source, "").outcome.unwrap().value as i64
}

fn fault(source: &str) -> Fault {
    match run(source, "").outcome {
        Err(Error::Fault { fault, .. }) => fault,
        other => panic!("no fault: {other:?}"),
    }
}

#[test]
fn each_activation_has_its_own_slots() {
    let source = "function @main() -> int { r = call @sum(20000); return r }
        function @sum(n) -> int { slot $s
            store [$s], n; branch n -> more, done
        more: m = sub n, 1; r = call @sum(m); own = load [$s]; r = add r, own
        done: return r }";
    assert_eq!(value(source), 200_010_000);
}

#[test]
fn an_edge_sets_its_parameters_at_once() {
    let source = "function @main() -> int ssa { jump L(1, 10, 3)
        L(a, b, n): m = sub n, 1; branch n -> L(b, a, m), out
        out: d = sub a, b; return d }";
    assert_eq!(value(source), 9);
}

#[test]
fn accesses_truncate_extend_and_overlap() {
    let source = "data @d; data @p { 0: @d+1 }
        function @main() -> int { store [@d], -1; q = load [@p]; store.i8 [q], 0x180
            a = load.i16 [@d]; b = load.u16 [@d]; r = add a, b; return r }";
    assert_eq!(value(source), 0x80ff + 0x80ff - 0x10000);
}

#[test]
fn a_throw_finds_the_catch_of_its_buffer() {
    let source = "function @main() -> int { slot $b size 16; r = catch $b, @middle($b); return r }
        function @middle(outer) -> int { slot $b size 16; r = catch $b, @inner(outer); return 1 }
        function @inner(buffer) -> int { throw buffer, 7 }";
    assert_eq!(value(source), 7);
}

#[test]
fn computations_are_counted_up_to_a_failed_check() {
    let source = "check_handler @failed
        function @main() { i = 0; L: i = add i, 1; check.lt i, 3, i, 40; x = mul i, i; jump L }
        function @failed(a, b) { s = add a, b; syscall 94, s; unreachable }";
    let outcome = run(source, "").outcome.unwrap();
    assert_eq!((outcome.status(), outcome.computations), (43, 3 + 3 + 2 + 1));
}

#[test]
fn what_a_valid_program_never_does_is_an_error() {
    assert_eq!(fault("function @main() { x = load [8] }"), Fault::InvalidAccess(8));
    assert_eq!(fault("function @main() { call_indirect 0() }"), Fault::InvalidAccess(0));
    assert!(matches!(
        fault("data @d read_only; function @main() { store [@d], 1 }"),
        Fault::InvalidAccess(_)
    ));
    assert_eq!(fault("function @main() { check.eq 1, 2 }"), Fault::CheckFailed);
    assert_eq!(fault("function @main() { assume.eq 1, 2 }"), Fault::FalseAssumption);
    assert_eq!(fault("function @main() { switch 1 -> A; A: }"), Fault::SwitchOutOfRange);
    assert_eq!(fault("function @main() { throw 1, 2 }"), Fault::NoCatch);
    assert_eq!(fault("function @main() { unreachable }"), Fault::Unreachable);
    assert_eq!(run("function @main() { x = 1; L: jump L }", "").outcome, Err(Error::StepLimit));
}

#[test]
fn faults_reach_the_handler_of_sigsegv() {
    let with_handler = |body: &str| {
        value(&format!(
            "data @action size 24 {{ 0: @handler }}
            function @handler(signal, info) {{ address = load [info+16]; syscall 94, address }}
            function @deep() {{ slot $s size 1000000; call @deep() }}
            function @main() {{ syscall 134, 11, @action, 0, 8; {body} }}"
        ))
    };
    assert_eq!(with_handler("x = load [24]"), 24);
    assert!(with_handler("call @deep()") > 1 << 32);
}

#[test]
fn streams_and_mapped_memory_work() {
    let source = "function @main() -> int {
        p = syscall 222, 0, 0x100000000, 3, 0x4022, -1, 0
        n = syscall 63, 0, p, 100; syscall 64, 1, p, n; syscall 64, 2, p, 1
        bad = syscall 64, 9, p, 1; return bad }";
    let captured = run(source, "hello");
    assert_eq!((&captured.stdout[..], &captured.stderr[..]), (&b"hello"[..], &b"h"[..]));
    assert_eq!(captured.outcome.unwrap().value as i64, -9);
}

#[test]
fn an_argument_names_a_file_in_the_given_folder() {
    let source = "entry @main; data @text { \"abc\" }
        function @main(sp) -> int { name = load [sp+16]
            missing = syscall 56, -100, name, 0
            f = syscall 56, -100, name, 577; syscall 64, f, @text, 3; syscall 57, f
            return missing }";
    let folder = tempfile::tempdir().unwrap();
    let environment = Environment {
        stdin: &mut std::io::empty(),
        stdout: &mut std::io::sink(),
        stderr: &mut std::io::sink(),
        arguments: &[b"program".to_vec(), b"out.txt".to_vec()],
        directory: folder.path(),
        step_limit: None,
    };
    let outcome = interp::run(&text::parse(source).unwrap(), environment).unwrap();
    assert_eq!(outcome.value as i64, -2);
    assert_eq!(std::fs::read(folder.path().join("out.txt")).unwrap(), b"abc");
}
