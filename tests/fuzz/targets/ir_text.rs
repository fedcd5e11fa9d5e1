//! Any text as IR: it gets a diagnostic that can be shown, or prints as text that parses back.

#![no_main]

use toyc_ir::text::{parse, print};

libfuzzer_sys::fuzz_target!(|text: &str| match parse(text) {
    Ok(program) => {
        let printed = print(&program);
        let again = parse(&printed).unwrap_or_else(|mistakes| panic!("{mistakes:?}\n{printed}"));
        assert_eq!(print(&again), printed);
    }
    Err(mistakes) => {
        assert!(!mistakes.is_empty());
        for mistake in mistakes {
            assert!(text.get(mistake.range.clone()).is_some(), "{mistake:?} marks no text");
        }
    }
});
