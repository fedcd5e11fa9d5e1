//! What the optimizer relies on in lowered code. Whether programs run right is tested end to end.

use toyc_ir::{Cond, FloatOp, Function, Inst, Op, Operand, Origin, Program, RegionKind};
use toyc_ir::{TerminatorKind, verify};
use toyc_lower::Options;
use toyc_syntax::{Context, MemoryLoader};

/// Lowers the body of a procedure `main`.
fn lower_with(body: &str, checks: bool, options: Options) -> Program {
    let mut context = Context::default();
    let unit = context.parse_str("test.pli", &format!("main: proc options(main); {body} end;"));
    let parts: Vec<_> = toyc_runtime::PARTS.iter().map(|part| (part.path, part.text)).collect();
    let (root, loader) = (toyc_runtime::ROOT, MemoryLoader(&parts));
    let runtime =
        context.parse(root.path.as_ref(), root.text.as_bytes(), &Default::default(), &loader);
    let Context { sources, names, mut diagnostics } = context;
    let (units, runtime) = ([unit.unwrap_or_else(|| panic!("{diagnostics:?}"))], runtime.unwrap());
    let analysis = toyc_sema::analyze(
        &units,
        &runtime,
        &names,
        toyc_sema::Options { checks },
        &mut diagnostics,
    );
    let mut analysis = analysis.unwrap_or_else(|| panic!("{diagnostics:?}"));
    let program = toyc_lower::lower(&mut analysis, &sources, options).unwrap();
    verify::program(&program).unwrap_or_else(|problems| panic!("{problems}"));
    program
}

fn lower(body: &str) -> Program {
    lower_with(body, true, Options::default())
}

fn function<'p>(program: &'p Program, name: &str) -> &'p Function {
    program.functions.values().find(|function| &*function.name == name).expect(name)
}

fn count(function: &Function, test: impl Fn(&Inst) -> bool) -> usize {
    function.insts().filter(|inst| test(inst)).count()
}

fn has_register(function: &Function, name: &str) -> bool {
    function.regs.values().any(|reg| reg.name.as_deref() == Some(name))
}

fn has_data(program: &Program, name: &str) -> bool {
    program.data.values().any(|data| &*data.name == name)
}

#[test]
fn a_value_is_saved_only_if_it_outlives_a_kill() {
    let saves = |expression: &str| {
        let program = lower(&format!(
            "dcl (shared, own, sum) fixed bin(63); sum = {expression};
             f: proc returns(fixed bin(63)); shared = 1; return(2); end;"
        ));
        let main = function(&program, "main");
        count(main, |inst| inst.op == Op::Copy && main.regs[inst.dest.unwrap()].name.is_none())
    };
    assert_eq!(saves("shared * 3 + f()"), 1);
    assert_eq!(saves("f() + shared * 3"), 0);
    assert_eq!(saves("own * 3 + f()"), 0);
}

#[test]
fn only_real_recursion_needs_a_frame() {
    let with_call = |call: &str| {
        lower(&format!(
            "call outer;
             outer: proc recursive; dcl (seen, own) fixed bin(31), letter char(1);
                own = 1; letter = 'a'; call inner;
                inner: proc; seen = seen + 1; {call} end;
             end;"
        ))
    };
    let once = with_call("");
    assert!(has_data(&once, "seen") && function(&once, "inner").params.is_empty());
    let twice = with_call("if seen = 0 then call outer;");
    assert!(!has_data(&twice, "seen") && function(&twice, "inner").params.len() == 1);
    for program in [once, twice] {
        let outer = function(&program, "outer");
        assert!(has_register(outer, "own") && has_register(outer, "letter"));
    }
}

#[test]
fn regions_are_exposed_only_by_addr() {
    let program = lower(
        "dcl (passed, pointed) fixed bin(31), p pointer; p = addr(pointed); call use(passed);
         use: proc(argument); dcl argument fixed bin(31); argument = 1; end;",
    );
    let region = |name| program.regions.values().find(|region| &*region.name == name).unwrap();
    assert!(region("pointed").exposed && !region("passed").exposed);
    assert_eq!(region("argument").kind, RegionKind::Parameter);
}

#[test]
fn neighbouring_elements_share_a_base_and_have_one_check_each() {
    let program =
        lower("dcl a(100) fixed bin(31) static, i fixed bin(31); i = a(i) + a(i + 1) + a(7);");
    let main = function(&program, "main");
    let loads: Vec<&Inst> = main.insts().filter(|inst| matches!(inst.op, Op::Load(_))).collect();
    assert_eq!(loads[0].args[0], loads[1].args[0]);
    assert!(matches!(loads[2].args[..], [Operand::Data(..)]));
    assert!(loads.iter().all(|load| load.op.access().unwrap().safe));
    assert_eq!(count(main, |inst| inst.op == Op::Check(Cond::Ltu)), 2);
}

#[test]
fn unchecked_subscripts_are_assumed_valid_but_not_safe() {
    let body = "dcl a(5:9) fixed bin(31), b(2) fixed bin(31) based(p), p pointer, i fixed bin(31);
                i = a(i + 1) + b(i);";
    let program = lower_with(body, false, Options { assume_valid: true, debug: false });
    let main = function(&program, "main");
    let assumptions = main.insts().filter(|inst| matches!(inst.op, Op::Assume(_)));
    let bounds: Vec<_> = assumptions.map(|inst| (inst.op, inst.args[1].int().unwrap())).collect();
    assert_eq!(bounds, [(Op::Assume(Cond::Ge), 4), (Op::Assume(Cond::Le), 8)]);
    assert_eq!(count(main, |inst| matches!(inst.op, Op::Load(access) if !access.safe)), 2);
}

#[test]
fn arithmetic_has_no_needless_extension_or_check() {
    let operations = |statement: &str| {
        let program =
            lower(&format!("dcl (i, j) fixed bin(31), (x, y) float bin(53); {statement}"));
        function(&program, "main").insts().map(|inst| inst.op).collect::<Vec<Op>>()
    };
    let extends = |statement| operations(statement).iter().any(|op| matches!(op, Op::Extend(_)));
    assert!(
        extends("i = i + j;") && !extends("i = mod(i * j, 1000);") && !extends("i = max(i, j);")
    );
    let checks = |statement| operations(statement).contains(&Op::Check(Cond::Ne));
    assert!(checks("i = mod(i, j);") && !checks("i = mod(i, 7);"));
    let fused = Op::Float(FloatOp::NegMulSub, toyc_ir::Type::F64);
    assert!(operations("x = x - x * y;").contains(&fused));
}

#[test]
fn short_strings_need_no_call() {
    let program = lower(
        "call edit; edit: proc; dcl key char(12), line char(80) varying, c char(1);
            key = 'word'; if key = 'other' then line = line || ' ' || c; end;",
    );
    assert_eq!(count(function(&program, "edit"), |inst| inst.op.is_call()), 0);
}

#[test]
fn a_dense_select_is_a_switch() {
    let program = lower(
        "dcl (c, d) char(1); select (c);
            when ('a', 'e') d = 'v'; when ('b', 'c', 'd') d = 'c'; otherwise; end;",
    );
    let mut blocks = function(&program, "main").blocks.values();
    assert!(blocks.any(|block| block.terminator.kind == TerminatorKind::Switch));
}

#[test]
fn only_a_goto_from_outside_needs_a_catch() {
    let catches = |body: &str| {
        let program = lower(&format!("dcl way label; way = done; {body} done:"));
        count(function(&program, "main"), |inst| matches!(inst.op, Op::Catch(_)))
    };
    assert_eq!(catches("goto way;"), 0);
    assert_eq!(catches("call leave; leave: proc; goto way; end;"), 1);
}

#[test]
fn only_the_runtime_that_is_reached_is_lowered() {
    let has = |body: &str, name: &str| {
        let program = lower(body);
        let mut functions = program.functions.values();
        functions.any(|function| function.origin == Origin::Runtime && &*function.name == name)
    };
    assert!(has("put list('a');", "put_list_char") && !has("", "put_list_char"));
}

#[test]
fn a_debugger_finds_every_variable_in_memory() {
    let body = "dcl i fixed bin(31), name char(8) varying, grid(2, 3) float; i = 1;";
    let program = lower_with(body, true, Options { assume_valid: false, debug: true });
    let main = function(&program, "main");
    let mut names: Vec<&str> =
        main.debug_variables.iter().map(|variable| &*variable.name).collect();
    names.sort_unstable();
    assert_eq!(names, ["grid", "i", "name"]);
    assert!(!has_register(main, "i"));
}

#[test]
fn long_sums_and_many_label_variables_stay_linear() {
    let names: Vec<String> = (0..400).map(|number| format!("v{number}")).collect();
    let groups: Vec<String> =
        names.chunks(20).map(|group| format!("({})", group.join("+"))).collect();
    let program =
        lower(&format!("dcl ({}) fixed bin(31); v0 = {};", names.join(","), groups.join("+")));
    let computations = function(&program, "main").basis().unwrap().computations();
    assert!(computations.values().all(|computation| computation.depends_on.len() < 100));

    let jumps: String =
        names.iter().map(|name| format!("{name}: way = {name}; if n > 0 then goto way;")).collect();
    let program = lower(&format!("dcl way label, n fixed bin(31); {jumps}"));
    let blocks = function(&program, "main").blocks.values();
    assert!(blocks.map(|block| block.terminator.edges.len()).sum::<usize>() < 20 * names.len());
}
