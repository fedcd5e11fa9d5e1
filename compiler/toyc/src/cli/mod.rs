//! The command line: one module for each command, and a few that they share.
//!
//! Public only for the `toyc` program and the project's own tests; no part of the stable API.

mod arguments;
mod build;
mod compare;
mod explain;
mod manual;
mod messages;
mod opt;
mod output;
mod profile;
mod run;
mod session;
mod table;
mod watch;

use std::process::ExitCode;

use clap::CommandFactory;

use crate::pipeline::guarded;
use arguments::{Arguments, Command};
use messages::{Failure, Messages};
use output::{Contents, Destination};
pub use table::grouped;

/// The exit status of a command that did its job: 0, or that of the program that it ran.
type Status = u8;

pub fn main() -> ExitCode {
    let arguments = Arguments::from_process();
    let messages = Messages::new(arguments.message_format, arguments.color);
    // A panic is reported as an internal error. Its place is shown only to those who ask.
    if std::env::var_os("RUST_BACKTRACE").is_none_or(|value| value == "0") {
        std::panic::set_hook(Box::new(|_| {}));
    }
    let status = guarded(|| dispatch(arguments, messages));
    ExitCode::from(status.unwrap_or_else(|failure| messages.fail(failure)))
}

fn dispatch(arguments: Arguments, messages: Messages) -> Result<Status, Failure> {
    match arguments.command {
        None => build::build(&arguments.build, messages),
        Some(Command::Check(compilation)) => build::check(&compilation, messages),
        Some(Command::Run(arguments)) => run::run(&arguments, messages),
        Some(Command::Count(arguments)) => run::count(&arguments, messages),
        Some(Command::Compare(arguments)) => compare::compare(&arguments, messages),
        Some(Command::Explain(arguments)) => explain::explain(&arguments, messages),
        Some(Command::Profile(arguments)) => profile::profile(&arguments, messages),
        Some(Command::Opt(arguments)) => opt::opt(&arguments, messages),
        Some(Command::Completions { shell }) => print_generated(|text| {
            clap_complete::generate(shell, &mut Arguments::command(), "toyc", text);
        }),
        Some(Command::Man) => print_generated(manual::write),
    }
}

/// The generators panic when a write fails, so they write to memory.
fn print_generated(generate: impl FnOnce(&mut Vec<u8>)) -> Result<Status, Failure> {
    let mut text = Vec::new();
    generate(&mut text);
    Destination::StandardOutput.write(&text, Contents::Text)?;
    Ok(0)
}
