//! IR text is a stored format: each released version opens, and means what it meant.

use toyc_ir::{DebugType, FuncId, Origin, Program, RegionKind, Scalar, interp, ssa, text, verify};
use toyc_ir::{EntityRef, Op, Region};

/// Frozen. If a test of it fails, mend the parser and never the file.
const VERSION_1: &str = include_str!("version-1.ir");

/// The program checks each of its own results, and then fails one last check on purpose.
#[track_caller]
fn assert_runs(program: &Program) {
    let run = interp::capture(program, b"", Some(100_000));
    assert_eq!((run.outcome.unwrap().status(), &run.stdout[..]), (42, &b"ok\n"[..]));
}

#[test]
fn version_1_runs_as_it_did() {
    let mut program = text::parse(VERSION_1).unwrap();
    assert_runs(&program);
    assert_runs(&text::parse(&text::print(&program)).unwrap());
    assert_runs(&text::parse(&VERSION_1.replacen("toyc_ir 1", "", 1)).unwrap());
    program.functions.values_mut().for_each(ssa::construct);
    verify::program(&program).unwrap();
    assert_runs(&program);
}

#[test]
fn version_1_keeps_what_a_run_does_not_show() {
    use RegionKind::{Global, Local, Parameter, View};
    let program = text::parse(VERSION_1).unwrap();
    let regions: Vec<_> = (program.regions.values().skip(2).take(5))
        .map(|region| (&*region.name, region.kind, region.exposed, region.seen_through.len()))
        .collect();
    let expected = [
        ("cells", Global, true, 0),
        ("plain", Global, false, 0),
        ("two words", Local, false, 0),
        ("by_reference", Parameter, false, 1),
        ("outer", View, false, 0),
    ];
    assert_eq!(regions, expected);
    let data: Vec<_> = program.data.values().map(|d| (d.size, d.align, d.read_only)).collect();
    assert_eq!(data, [(8, 8, false), (32, 16, false), (3, 1, true), (9, 8, false), (24, 8, false)]);
    let origins: Vec<_> = program.files.values().map(|file| file.origin).collect();
    assert_eq!(origins, [Origin::User, Origin::Runtime]);
    assert_eq!(program.functions[program.check_handler.unwrap()].origin, Origin::Runtime);

    let function = &program.functions[FuncId::new(0)];
    let at = program.locations[function.loc].unwrap();
    assert_eq!((at.file.index(), at.line, at.start, at.end), (0, 3, 10, 20));
    assert_eq!(function.blocks.values().map(|block| block.cold).collect::<Vec<_>>(), [false, true]);
    let loads = function.insts().filter(|inst| matches!(inst.op, Op::Load(_)));
    let loads: Vec<_> = loads.filter_map(|inst| inst.op.access()).collect();
    assert_eq!(loads.iter().map(|load| load.safe).collect::<Vec<_>>(), [true, false, true, false]);
    assert_eq!((loads[1].region, loads[2].region), (Region::HEAP, Region::CONSTANT));
    let variables: Vec<_> = function.debug_variables.iter().map(|v| (&v.ty, v.indirect)).collect();
    assert!(matches!(
        variables[..],
        [
            (DebugType::Number(Scalar::U16), false),
            (DebugType::Decimal { scalar: Scalar::I32, scale: -2 }, false),
            (DebugType::Characters(3), true),
            (DebugType::Array { bounds, .. }, false),
            (DebugType::Structure { size: 16, members }, false),
        ] if bounds[..] == [(-1, 1), (0, 3)]
            && matches!(members[..], [(_, 0, DebugType::Bit), (_, 8, DebugType::Pointer)])
    ));
}

#[test]
fn an_unknown_version_gets_one_message() {
    let messages = |source| -> Vec<String> {
        text::parse(source).unwrap_err().into_iter().map(|mistake| mistake.message).collect()
    };
    assert_eq!(
        messages("// A comment may come first.\ntoyc_ir 2\n???"),
        ["this IR text is version 2, and needs a newer toyc; this one reads up to version 1"]
    );
    assert_eq!(messages("toyc_ir 0"), ["the versions of IR text start at 1"]);
    assert_eq!(messages("toyc_ir 1 data @a"), ["expected the end of the line, found `data`"]);
}
