//! The worked examples of the papers. Tables I and II with Morel and Renvoise's original equations,
//! which no option selects, are in the `patent` module.

use crate::machine::{self, End};
use crate::support::{Moved, apply, parse, subject};
use toyc_ir::{Block, EntityRef, Op, Program};
use toyc_motion::Algorithm::{self, DrechslerStadel, Kennedy, Lazy, NoBasis, Patent, Rwz};
use toyc_motion::Note;

fn example(name: &str) -> Program {
    let path = format!("{}/../../examples/ir/{name}.ir", env!("CARGO_MANIFEST_DIR"));
    parse(&std::fs::read_to_string(path).expect("the example exists"))
}

fn graph(form: &str, blocks: &str) -> Program {
    parse(&format!("function @f(a, b, c, d, x, y, z, p) {form} {{\n{blocks}\n}}"))
}

/// The registers that the loop of the patent's example computes.
fn left_in_loop(algorithm: Algorithm, rounds: u32) -> Vec<String> {
    let moved = apply(&example("patent-loop"), algorithm, rounds);
    let function = moved.function();
    let computed = function.blocks[Block::new(1)].insts.iter().filter_map(|inst| inst.dest);
    computed.map(|reg| function.regs[reg].name.as_deref().unwrap_or_default().into()).collect()
}

#[test]
fn with_the_basis_one_application_moves_the_whole_chain() {
    assert_eq!(left_in_loop(Algorithm::None, 1).len(), 13);
    assert_eq!(left_in_loop(Patent, 1), ["r8", "r9", "r11", "r10", "r12"]);

    let moved = apply(&example("patent-loop"), Patent, 1);
    assert_eq!(moved.set("UEX", "B2"), "r1 r2 r3 r4 r5 r6 r7 r8 r9 r10 r11");
    assert_eq!(moved.set("DEX", "B2"), "r1 r2 r3 r4 r5 r6 r7 r10 r12");
    assert_eq!(moved.set("THRU", "B2"), "r1 r2 r3 r4 r5 r6 r7");
    assert_eq!(moved.set("insert", "B1"), "r1 r2 r3 r4 r5 r6 r7 r10");
    assert_eq!(moved.set("avail", "B2"), "r1 r2 r3 r4 r5 r6 r7 r10");
}

#[test]
fn without_the_basis_it_takes_four() {
    assert_eq!([1, 2, 3, 4].map(|rounds| left_in_loop(NoBasis, rounds).len()), [8, 7, 6, 5]);
    assert_eq!(left_in_loop(NoBasis, 4), left_in_loop(Patent, 1));

    let moved = apply(&example("patent-loop"), NoBasis, 1);
    assert_eq!(moved.set("UEX", "B2"), "r1 r2 r4 r6 r8 r10");
    assert_eq!(moved.set("DEX", "B2"), "r1 r2 r3 r4 r5 r6 r7 r9 r10 r12");
    assert_eq!(moved.set("THRU", "B2"), "r1 r2 r4 r6");
    assert_eq!(moved.set("insert", "B1"), "r1 r2 r4 r6 r10");
    assert_eq!(moved.set("avail", "B2"), "r1 r2 r4 r6 r10");
}

#[test]
fn a_derived_basis_has_the_same_kill_sets() {
    let lowered = example("patent-loop");
    let plain = crate::support::edited(&lowered, |function| function.form = toyc_ir::Form::Plain);
    for program in [crate::support::in_ssa(&lowered), plain, lowered] {
        let moved = apply(&program, Patent, 1);
        let kill_sets = "kill sets:
    region i = {r10 r11 r12}
    region a = {r1 r3 r5 r7 r9}
    region b = {r2 r3 r5 r7 r9}
    region c = {r4 r5 r7 r9}
    region d = {r6 r7 r9}
    region s = {r8 r9}
block B1:";
        let text = moved.report.text(&moved.program);
        assert!(text.contains(kill_sets), "{text}");
        assert_eq!(
            moved.placement(),
            "B1: load load add load mul load sub load; B2: load add add load le"
        );
    }
}

#[test]
fn figure_1_of_drechsler_and_stadel() {
    assert!(!apply(&example("drechsler-stadel"), Patent, 1).outcome.changed);
    let moved = apply(&example("drechsler-stadel"), DrechslerStadel, 1);
    assert_eq!(moved.placement(), "B2: add mul; B1>B3: add mul");

    // Table II. The paper has a2 missing from PPIN on the edge from 2 to 3, against its equation 7.
    let sites = ["B1", "B2", "B3", "B1>B2", "B1>B3", "B2>B3", "B3>B3"];
    let row = |name| sites.map(|site| moved.set(name, site));
    let both = "a1 a2";
    assert_eq!(row("PPIN"), ["", "", both, "", "", both, both]);
    assert_eq!(row("PPOUT"), ["", both, "", "", both, both, both]);
    assert_eq!(row("INSERT"), ["", "a2", "", "", both, "", ""]);
    assert_eq!(["B1", "B2", "B3"].map(|site| moved.set("DELETE", site)), ["", "", both]);
}

#[test]
fn a_product_inserted_at_the_top_of_a_block_follows_its_sum() {
    let program = graph(
        "basis",
        "B1: branch p -> B2, B3
         B2: s = add a, b; t = mul s, c
         B3: branch p -> B4, exit
         B4: s = add a, b
         B5: s = add a, b; t = mul s, c
         exit: return",
    );
    let moved = apply(&program, DrechslerStadel, 1);
    assert_eq!(moved.set("INSERTIN", "B4"), "s t");
    assert_eq!(moved.placement(), "B2: add mul; B4: add mul");
}

/// What each block does with the one expression: `t=` saves it, `t` uses that, `e` just computes.
fn temporaries(moved: &Moved) -> String {
    let function = moved.function();
    let is_new = |reg: Option<_>| reg.is_some_and(|reg| function.regs[reg].name.is_none());
    let mut blocks = Vec::new();
    for (block, data) in function.blocks.iter() {
        let role = data.insts.iter().find_map(|inst| match inst.op {
            Op::Copy => is_new(inst.args[0].reg()).then_some("t"),
            _ => Some(if is_new(inst.dest) { "t=" } else { "e" }),
        });
        blocks.extend(role.map(|role| format!("{} {role}", moved.name(block))));
    }
    blocks.join(", ")
}

#[test]
fn the_examples_of_lazy_code_motion() {
    let examples = [
        (
            "B1: branch p -> B2, B3
             B2: a = add b, c; jump B4
             B3: b = 7
             B4: d = add b, c",
            "B2 t=, B3 t=, B4 t",
        ),
        (
            "B1: switch p -> B2, B3, B4
             B2: x = add a, b; jump B5
             B3: jump B5
             B4: a = 10; jump B6
             B5: y = add a, b; return
             B6: z = add a, b",
            "B2 t=, B3 t=, B5 t, B6 e",
        ),
        (
            "B1: jump B2
             B2: x = add a, b
             B3: branch p -> B2, B4
             B4: return",
            "B1 t=, B2 t",
        ),
        (
            "B1: x = add a, b
             B2: jump B3
             B3: jump B4
             B4: y = add a, b; branch p -> B5, B6
             B5: jump B3
             B6: a = 10; jump B3",
            "B1 t=, B4 t, B6 t=",
        ),
        (
            "B1: x = add a, b
             B2: jump B3
             B3: branch p -> B4, B6
             B4: jump B5
             B5: y = add a, b; jump B3
             B6: a = 10; branch p -> B3, exit
             exit: return",
            "B1 e, B5 e",
        ),
        // The three against placing a computation where it is first needed.
        (
            "B1: x = add a, b
             B2: jump B3
             B3: branch p -> B4, exit
             B4: y = add a, b
             exit: return",
            "B1 t=, B4 t",
        ),
        (
            "B1: switch p -> B2, B3, B4
             B2: jump B5
             B3: jump B5
             B4: a = 10; return
             B5: y = add a, b",
            "B5 e",
        ),
        (
            "B1: branch p -> B2, B3
             B2: jump B4
             B3: a = add b, c; jump B7
             B4: branch p -> B2, B5
             B5: jump B6
             B6: y = add b, c; return
             B7: jump B6",
            "B3 t=, B5 t=, B6 t",
        ),
    ];
    for (blocks, expected) in examples {
        assert_eq!(temporaries(&apply(&graph("", blocks), Lazy, 1)), expected, "{blocks}");
    }
    assert_eq!(temporaries(&apply(&example("critical-edge"), Lazy, 1)), "B1 t=, B3 t, B2>B3 t=");
}

#[test]
fn kennedy_speculates_only_what_cannot_trap_and_has_its_operands() {
    assert_eq!(apply(&example("while-loop"), Kennedy, 1).placement(), "entry: add; body: div sub");
    assert!(!apply(&example("while-loop"), Lazy, 1).outcome.changed);
}

#[test]
fn kennedy_sees_the_kill_in_a_latching_block() {
    let blocks = "B1: s = add a, b
                  B2: s = add a, b; x = s; a = y; branch p -> B2, B3
                  B3: return";
    let moved = apply(&graph("basis", blocks), Kennedy, 1);
    assert_eq!(moved.set("avail", "B2/1"), "s");
    assert_eq!([moved.set("posavail", "B2"), moved.set("avail", "B2")], ["", ""]);
    assert_eq!(moved.placement(), "B1: add; B2: add");
}

#[test]
fn kennedy_counts_the_kill_in_a_head_against_safety() {
    let blocks = "B1: branch p -> B2, B3
                  B2: q = div a, b; jump B4
                  B3: a = y; branch p -> B3, B4
                  B4: q = div a, b";
    let moved = apply(&graph("basis", blocks), Kennedy, 1);
    assert_eq!([moved.set("upkill", "B3/1"), moved.set("safe", "B1/2")], ["q", ""]);
    assert_eq!(moved.placement(), "B2: div; B3>B4: div");
}

#[test]
fn kennedy_moves_from_a_block_that_leaves_the_interval() {
    let blocks = "B1: branch p -> B2, B3
                  B2: q = div a, b; return
                  B3: q = div a, b; return";
    assert_eq!(apply(&graph("basis", blocks), Kennedy, 1).placement(), "B1: div");
}

#[test]
fn kennedy_can_lengthen_a_path_without_speculating() {
    let blocks = "B1: branch p -> B2, B3
                  B2: q = div a, b; a = y; jump B4
                  B3: jump B4
                  B4: q = div a, b";
    assert_eq!(apply(&graph("basis", blocks), Kennedy, 1).placement(), "B1: div; B4: div");
}

const IRREDUCIBLE: &str = "
    B1: s = add a, b; branch p -> B2, B4
    B2: s = add a, b
    B3: t = mul c, d; branch p -> B3, B4
    B4: s = add a, b; c = y; branch p -> B2, B5
    B5: return";

#[test]
fn kennedy_takes_an_irreducible_graph() {
    assert_eq!(
        apply(&graph("basis", IRREDUCIBLE), Kennedy, 1).placement(),
        "B1: add; B1>B2: mul; B4>B2: mul"
    );
}

#[test]
fn rwz_falls_back_on_lazy_and_says_so() {
    let [rwz, lazy] =
        [Rwz, Lazy].map(|algorithm| apply(&graph("basis", IRREDUCIBLE), algorithm, 1));
    assert_eq!(rwz.outcome.notes, [Note::FellBackOnLazy]);
    assert_eq!(rwz.placement(), lazy.placement());
}

#[test]
fn the_example_of_rosen_wegman_and_zadeck() {
    let original = example("rosen-wegman-zadeck");
    let moved = apply(&original, Rwz, 1);
    assert_eq!(moved.placement(), "L1: mul; L3: add add; L4: mul add");

    // Long enough for every one of these paths.
    let blocks = 100;
    for seed in 0..20 {
        let before = machine::run(&original, subject(&original), blocks, seed);
        let after = machine::run(&moved.program, moved.function(), blocks, seed);
        assert_eq!((after.end, &after.observed), (End::Returned, &before.observed));
        let iterations = before.places.iter().filter(|&&place| place == (Block::new(4), 0)).count();
        assert_eq!(after.places.len(), 2 * iterations + 1);
    }
}

#[test]
fn rwz_crosses_a_loop_on_its_virtual_edges() {
    let blocks = "B1: branch p -> B2, B3
                  B2: x = add a, b; jump B4
                  B3: jump B4
                  B4: jump B5
                  B5: branch p -> B5, B6
                  B6: y = add a, b";
    assert_eq!(apply(&graph("", blocks), Rwz, 1).placement(), "B2: add; B3: add");
}
