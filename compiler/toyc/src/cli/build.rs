//! `toyc FILE...` and `toyc check`.

use std::path::Path;

use super::Status;
use super::arguments::{Build, Compilation, Emit};
use super::messages::{Failure, Messages};
use super::output::Contents;
use super::session::Session;

pub fn check(compilation: &Compilation, messages: Messages) -> Result<Status, Failure> {
    let mut session = Session::start(compilation, messages)?;
    session.lower()?;
    session.watch.finish();
    Ok(0)
}

pub fn build(arguments: &Build, messages: Messages) -> Result<Status, Failure> {
    let mut session = Session::start(&arguments.compilation, messages)?;
    // In the current folder, so that the stem `-` is a file too.
    let stem = Path::new(".").join(session.name());
    let (emit, default_path) = match arguments.emit {
        _ if arguments.assembly => (Emit::Asm, Some(stem.with_added_extension("s"))),
        Emit::Exe => (Emit::Exe, Some(stem)),
        text => (text, None),
    };
    let path = arguments.output.clone().or(default_path);
    let destination = session.destination(path.as_deref())?;

    let program = if emit == Emit::LoweredIr { session.lower()? } else { session.optimized()? };
    let (bytes, contents) = match emit {
        Emit::Ir | Emit::LoweredIr => (toyc_ir::text::print(&program).into(), Contents::Text),
        Emit::Asm => {
            let executable = session.generate(&program)?;
            (session.parsed.assembly(&program, &executable).into(), Contents::Text)
        }
        Emit::Exe => (session.generate(&program)?.into_elf(), Contents::Executable),
    };
    session.watch.finish();
    destination.write(&bytes, contents)?;
    // The process is about to end, which frees all this at once.
    std::mem::forget((session, program));
    Ok(0)
}
