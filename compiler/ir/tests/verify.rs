//! Each rule of the verifier refuses a program that breaks it, and accepts its closest neighbour.

use toyc_ir::{Block, EntityRef, FuncId, Operand, Reg, text, verify};

const SHARED: &str = "data @a size 16; data @b
    function @writes_a() { store [@a], 1 }
    function @twice(x) -> int { y = add x, x; return y }\n";

#[track_caller]
fn refused(function: &str, at: &str, message: &str) {
    let source = format!("{SHARED}function @f{function}");
    let found = text::parse(&source).expect_err("the function breaks a rule");
    assert!(found[0].message.contains(message), "{found:?}");
    assert_eq!(&source[found[0].range.clone()], at);
}

#[track_caller]
fn accepted(function: &str) {
    assert_eq!(text::parse(&format!("{SHARED}function @f{function}")).err(), None);
}

#[test]
fn types_must_agree() {
    refused("() { x = add.f64 y, y; z = add x, 1 }", "z = add x, 1", "`x` has type f64 where int");
    refused("() { store.f32 [@b], 1.0 }", "store.f32 [@b], 1.0", "type f64 where f32");
    refused("() -> f64 { return 1 }", "return 1", "type int where f64");
    refused("() -> int { }", "}", "must return one value");
    refused("() { add 1, 2 }", "add 1, 2", "needs a register");
    refused("(p) { x = const p }", "x = const p", "takes a constant");
    refused("(p: int) { x = load [p], p }", "x = load [p], p", "where guard is needed");
}

#[test]
fn calls_must_fit_the_callee() {
    refused("() { call @twice() }", "call @twice()", "takes 1 argument, not 0");
    refused("() { call @twice(1.5) }", "call @twice(1.5)", "type f64 where int");
    refused("() { x = call @writes_a() }", "x = call @writes_a()", "no result");
    refused("() { catch @a, @writes_a() }", "catch @a, @writes_a()", "must return an integer");
}

#[test]
fn a_parameter_has_a_region_of_its_own() {
    refused("(p in heap) {}", "f", "the kind `parameter`");
    refused("(p in r, q in r) {}; region r parameter", "f", "two parameters have one region");
    accepted("(p in r, q in s) {}; region r parameter; region s parameter");
}

#[test]
fn edges_must_fit_their_targets() {
    refused("() { A: jump A }", "jump A", "entry block");
    refused("() { jump A(1); A(x): }", "A", "only in SSA form");
    refused("() ssa { jump A; A(x): }", "jump A", "parameters number 1");
    refused("(p) { branch p -> A; A: }", "branch p -> A", "two targets");
}

#[test]
fn storage_must_be_well_formed() {
    refused("() { slot $s align 32 }", "f", "alignment 32");
    refused("() {}; data @c size 2 { \"abc\" }", "c", "exceed its size");
    refused("() {}; data @c { 4: @a }", "c", "past its end");
}

#[test]
fn ssa_definitions_must_dominate() {
    refused("() ssa { x = 1; x = 2 }", "x = 2", "set twice");
    refused("() ssa { x = y }", "x = y", "never set");
    refused("() ssa { x = add x, 1 }", "x = add x, 1", "every path");
    refused("(p) ssa { branch p -> A, B; A: x = 1; B: y = x }", "y = x", "every path");
    refused("(p) ssa { g = check.ne p, 0 }", "g = check.ne p, 0", "no guards");
    accepted("(p) ssa { x = 1; branch p -> A, B; A: ; B: y = x; return; dead: z = nothing }");
}

#[test]
fn a_tuple_has_one_register() {
    refused("(p) basis { t = add p, 1; u = add p, 1 }", "u = add p, 1", "register is `t`");
    refused("(p) basis { t = add p, 1; t = add p, 2 }", "t = add p, 2", "only its own tuple");
    refused("(p) basis { t = add p, 1; t = 5 }", "t = 5", "only its own tuple");
    refused("() basis { t = load [@a]; t = 7 }", "t = 7", "only its own tuple");
}

#[test]
fn a_killed_computation_is_not_read() {
    refused("(p) basis { t = add p, 1; u = shl t, 1; p = 0; x = u }", "x = u", "`p = 0`");
    refused("(p) basis { t = add p, 1; L: x = t; p = x; jump L }", "x = t", "`p = x`");
    refused("(p) basis { branch p -> A, B; A: t = add p, 1; B: x = t }", "x = t", "not computed");
    refused("() basis { t = load [@a]; call @writes_a(); x = t }", "x = t", "killed");
    refused("(p) basis { t = load [@a]; u = add t, 1; store [p], 0; x = u }", "x = u", "killed");
    accepted("(p) basis { t = add p, 1; L: p = t; t = add p, 1; jump L }");
    accepted("() basis { t = load [@b]; call @writes_a(); x = t }");
}

#[test]
fn a_store_kills_only_the_bytes_that_it_may_touch() {
    accepted("(p) basis { t = load.i32 [p]; u = add t, 1; store.i8 [p+4], 0; x = u }");
    refused("(p) basis { t = load.i32 [p]; store.i8 [p+3], 0; x = t }", "x = t", "killed");
    refused("() basis { t = load.i8 [@a+7]; store [@a], 0; x = t }", "x = t", "killed");
}

#[test]
fn an_index_out_of_range_is_reported() {
    let mut program = text::parse(SHARED).unwrap();
    let entry = &mut program.functions[FuncId::new(1)].blocks[Block::ENTRY];
    entry.insts[0].args[0] = Operand::Reg(Reg::new(99));
    let problems = verify::program(&program).unwrap_err();
    assert_eq!(problems.to_string(), "@twice, b0, `y = add ?, x`: an index is out of range");
}
