//! The text form: what is printed parses back, what is left out gets its default, and mistakes
//! get diagnostics.

use toyc_ir::{BasisElement, Builder, Function, IntOp, Op, Origin, Program, TerminatorKind};
use toyc_ir::{Type, text};

const AS_PRINTED: &str = include_str!("as-printed.ir");

/// Each diagnostic, after the text that it points at.
fn mistakes(source: &str) -> Vec<String> {
    let diagnostics = text::parse(source).expect_err("the text has mistakes");
    diagnostics.iter().map(|d| format!("{} | {}", &source[d.range.clone()], d.message)).collect()
}

#[test]
fn what_the_printer_wrote_prints_the_same_again() {
    assert_eq!(text::print(&text::parse(AS_PRINTED).unwrap()), AS_PRINTED);
}

#[test]
fn what_is_left_out_gets_its_default() {
    let source = "data @a  // eight bytes
        function @f(p) { y = x; x = sqrt.f32 z
        B1: t = load [@a]; store [p], 0xffffffffffffffff
            branch t -> B1, B2
        B2: }";
    let expected = "toyc_ir 1

region a global exposed

data @a size 8 align 8

function @f(p) {
    reg y: f32
    reg z: f32
b0:
    y = x
    x = sqrt.f32 z
    jump B1
B1:
    t = load.i64 [@a] in a safe
    store.i64 [p], -1
    branch.ne t, 0 -> B1, B2
B2:
    return
}
";
    assert_eq!(text::print(&text::parse(source).unwrap()), expected);
}

#[test]
fn keywords_may_be_names() {
    let source = "function @function(in) { cold: cold = in; reg = cold; return = add reg, f32; jump jump; jump: }";
    let printed = text::print(&text::parse(source).unwrap());
    assert!(printed.contains("return = add reg, f32"), "{printed}");
    assert_eq!(text::print(&text::parse(&printed).unwrap()), printed);
}

#[test]
fn equal_names_are_told_apart() {
    let mut program = Program::default();
    for _ in 0..2 {
        let mut builder = Builder::new(Function::new("f", Origin::User));
        let [a, b, c] = ["x", "x", "r3"].map(|name| builder.variable(Type::Int, Some(name.into())));
        let sum = builder.int(IntOp::Add, a, b);
        builder.assign(c, sum);
        builder.exit(TerminatorKind::Return, &[]);
        program.functions.push(builder.finish());
    }
    let printed = text::print(&program);
    assert!(
        printed.contains("@f.1(") && printed.contains("r3.3 = add x, x.1\n    r3 = r3.3"),
        "{printed}"
    );
    assert_eq!(text::print(&text::parse(&printed).unwrap()), printed);
}

#[test]
fn the_tuple_table_is_rebuilt_with_operands_first() {
    let source = "function @f(a, b) basis {
            jump first
        second: u = mul t, t; return
        first: t = add a, b; jump second }";
    let program = text::parse(source).unwrap();
    let function = program.functions.values().next().unwrap();
    let basis = function.basis().unwrap();
    let killed = basis.kill_set(BasisElement::Reg(function.params[0].reg));
    let ops: Vec<Op> = killed.iter().map(|&id| basis.computations()[id].tuple.op).collect();
    assert_eq!(ops, [Op::Int(IntOp::Add), Op::Int(IntOp::Mul)]);
}

#[test]
fn instructions_can_be_located_in_the_text_itself() {
    let source = "function @f(a) basis {\n x = 1\n t = add a, 1 }";
    let program = text::parse_located("paper.ir", source).unwrap();
    let function = program.functions.values().next().unwrap();
    let loc = function.insts().last().unwrap().loc;
    let at = program.locations[loc].unwrap();
    assert_eq!((&*program.files[at.file].name, at.line), ("paper.ir", 3));
    assert_eq!(&source[at.start as usize..at.end as usize], "t = add a, 1");
    assert_eq!(function.basis().unwrap().computations().values().next().unwrap().loc, loc);
}

#[test]
fn several_mistakes_are_reported_at_once() {
    let source = "function @f() {
        A: x = a + b
           y = add 1
           z = load [@missing]
           w = 99999999999999999999
           jump C
        A:
        B: return
           x = 1
        function @g( { }
        banana";
    assert_eq!(
        mistakes(source),
        [
            "a | expected an operation, as in `t = add a, b`, found `a`",
            "y = add 1 | this operation takes 2 operands, not 1",
            "missing | `@missing` is not declared",
            "99999999999999999999 | this number is out of range",
            "C | there is no label `C`",
            "A | the label `A` is defined twice",
            "x | the block above has ended, so this needs a label",
            "function | expected `}`, found `function`",
            "{ | expected a register, found `{`",
            "banana | expected a declaration, such as `function @name() {`, found `banana`",
        ]
    );
}

#[test]
fn a_float_that_does_not_fit_is_refused() {
    assert_eq!(
        mistakes("function @f() { x = -1e999; y = 1e39f }"),
        ["-1e999 | this number is out of range", "1e39f | this number is out of range"]
    );
}

#[test]
fn data_that_is_called_constant_may_still_change() {
    let program = text::parse("data @constant; function @f() { x = load [@constant] }").unwrap();
    assert!(text::print(&program).contains("[@constant] in heap"));
}

#[test]
fn ssa_form_loses_the_blocks_that_nothing_reaches() {
    let source = "function @f(p) -> int ssa { x = add p, 1; return x; dead: x = 3; return x }";
    for program in [text::parse(source), text::parse_located("f.ir", source)] {
        assert_eq!(program.unwrap().functions.values().next().unwrap().blocks.len(), 1);
    }
}

#[test]
fn a_computation_may_not_depend_on_itself() {
    let found = mistakes("function @f() basis { i = add i, 1 }");
    assert!(
        found[0].starts_with("i = add i, 1 | the computation `i` depends on itself"),
        "{found:?}"
    );
}

/// Drops each word of the sample in turn, and puts others in its place.
#[test]
fn damaged_text_is_refused_or_prints_back() {
    let words: Vec<&str> = AS_PRINTED.split_inclusive([' ', '\n', '(', '[', ',']).collect();
    let mut accepted = 0;
    for position in 0..words.len() {
        for replacement in ["", "\"é", "} ", words[position * 7 % words.len()]] {
            let source =
                [&words[..position], &[replacement], &words[position + 1..]].concat().concat();
            match text::parse(&source) {
                Ok(program) => {
                    let printed = text::print(&program);
                    assert_eq!(text::print(&text::parse(&printed).unwrap()), printed);
                    accepted += 1;
                }
                Err(diagnostics) => {
                    assert!(diagnostics.iter().all(|d| source.get(d.range.clone()).is_some()))
                }
            }
        }
    }
    assert!(accepted > 0);
}
