//! Runs each file of `passes/` through the passes that its first line names.
//!
//! The result must equal the snapshot beside the file, and `@f` must give the same value before
//! and after for each list of arguments on the second line.

use std::fs;
use toyc_ir::text::{self, Printer};
use toyc_ir::{Program, interp};
use toyc_opt::{Level, Options};

fn header<'a>(source: &'a str, key: &str) -> &'a str {
    source.lines().find_map(|line| line.strip_prefix(key)).expect(key)
}

fn results(program: &Program, calls: &str) -> Vec<String> {
    let (id, _) = program.functions.iter().find(|(_, function)| &*function.name == "f").unwrap();
    let call = |arguments: &str| {
        let arguments: Vec<u64> =
            arguments.split_whitespace().map(|word| word.parse::<i64>().unwrap() as u64).collect();
        format!("{:?}", interp::call(program, id, &arguments, Some(1_000_000)).unwrap().value)
    };
    calls.split(',').map(call).collect()
}

#[test]
fn passes_keep_the_meaning_and_give_the_expected_code() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/passes");
    let paths = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());
    let paths: Vec<_> = paths.filter(|path| path.extension().unwrap() == "ir").collect();
    assert!(!paths.is_empty());
    for path in paths {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let source = fs::read_to_string(&path).unwrap();
        let mut program =
            text::parse(&source).unwrap_or_else(|errors| panic!("{name}: {errors:?}"));
        let calls = header(&source, "// calls:");
        let before = results(&program, calls);
        let passes: Vec<&str> = header(&source, "// passes:").split_whitespace().collect();
        let options = Options { verify: true, ..Options::new(Level::O2) };
        toyc_opt::run_passes(&mut program, &passes, &options, &mut ())
            .unwrap_or_else(|error| panic!("{name}: {error}"));
        assert_eq!(results(&program, calls), before, "{name}");
        let printed = Printer::new(&program).program();
        insta::with_settings!(
            { snapshot_path => &folder, prepend_module_to_snapshot => false, omit_expression => true },
            { insta::assert_snapshot!(name, printed) }
        );
    }
}
