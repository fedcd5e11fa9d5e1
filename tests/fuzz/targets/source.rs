//! Any bytes as a source file: they get a diagnostic that can be shown, or IR that verifies.

#![no_main]

use std::path::Path;
use std::sync::LazyLock;

use toyc_syntax::{Context, MemoryLoader, Options, ast};

/// As much as the compiler gives its front end.
const STACK: usize = 1 << 30;

const INCLUDES: MemoryLoader =
    MemoryLoader(&[("fields.inc", "2 a fixed, 2 b char(2)"), ("again.inc", "%include again;")]);

static RUNTIME: LazyLock<(Context, ast::Unit)> = LazyLock::new(|| {
    let mut context = Context::default();
    let root = toyc_runtime::ROOT;
    let parts: Vec<_> = toyc_runtime::PARTS.iter().map(|part| (part.path, part.text)).collect();
    let unit =
        context.parse_library(root.path.as_ref(), root.text.as_bytes(), &MemoryLoader(&parts));
    (context, unit.expect("the runtime parses"))
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK);
        thread.spawn_scoped(scope, || check(bytes)).expect("a thread starts");
    });
});

fn check(bytes: &[u8]) {
    let mut context = RUNTIME.0.clone();
    // The length picks the options, so that an input stays a plain source file.
    let lowered = lower(&mut context, bytes, bytes.len() & 1 == 0, bytes.len() & 2 == 0);
    assert_eq!(lowered, !context.has_errors(), "{:?}", context.diagnostics);
    for label in context.diagnostics.iter().flat_map(|diagnostic| &diagnostic.labels) {
        let text = context.sources.file(label.span.file).text();
        assert!(text.get(label.span.range()).is_some(), "{label:?} marks no text");
    }
}

fn lower(context: &mut Context, bytes: &[u8], checks: bool, debug: bool) -> bool {
    let Some(unit) = context.parse(Path::new("fuzz.pli"), bytes, &Options::default(), &INCLUDES)
    else {
        return false;
    };
    let (units, options) = ([unit], toyc_sema::Options { checks });
    let analysis =
        toyc_sema::analyze(&units, &RUNTIME.1, &context.names, options, &mut context.diagnostics);
    let Some(mut analysis) = analysis else { return false };
    let options = toyc_lower::Options { assume_valid: !debug, debug };
    let program =
        toyc_lower::lower(&mut analysis, &context.sources, options).expect("the runtime compiles");
    toyc_ir::verify::program(&program).expect("lowering makes valid IR");
    true
}
