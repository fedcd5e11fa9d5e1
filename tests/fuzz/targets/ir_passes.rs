//! Any text as IR: if it is accepted, the optimizer keeps it valid and the back end takes it.

#![no_main]

use toyc_motion::Algorithm;
use toyc_opt::{Level, Options};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(mut program) = toyc_ir::text::parse(text) else { return };
    // The length picks the options, so that an input stays a plain IR file.
    let level = [Level::O1, Level::O2][text.len() % 2];
    let motion = Algorithm::ALL[text.len() / 2 % Algorithm::ALL.len()];
    let options = Options { motion, verify: true, ..Options::new(level) };
    if let Err(error) = toyc_opt::optimize(&mut program, &options, &mut ()) {
        panic!("{level:?}, {motion:?}: {error}");
    }
    if program.entry.is_some() {
        let options = toyc_riscv::Options { verify: true, ..Default::default() };
        if let Err(toyc_riscv::Error::Internal(error)) = toyc_riscv::compile(&program, &options) {
            panic!("{level:?}, {motion:?}: {error}");
        }
    }
});
