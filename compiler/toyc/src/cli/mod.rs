//! The command line: one module for each command, and a few that they share.

mod arguments;
mod build;
mod compare;
mod explain;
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
        Some(Command::Man) => print_generated(write_manual),
    }
}

/// The generators panic when a write fails, so they write to memory.
fn print_generated(generate: impl FnOnce(&mut Vec<u8>)) -> Result<Status, Failure> {
    let mut text = Vec::new();
    generate(&mut text);
    Destination::StandardOutput.write(&text, Contents::Text)?;
    Ok(0)
}

/// One page for everything, so that it is one file to install.
fn write_manual(page: &mut Vec<u8>) {
    let mut command = Arguments::command().disable_help_subcommand(true);
    command.build();
    let render = |page: &mut Vec<u8>| {
        let manual = clap_mangen::Man::new(command.clone());
        manual.render_title(page)?;
        manual.render_name_section(page)?;
        manual.render_synopsis_section(page)?;
        manual.render_options_section(page)?;
        page.extend(b".SH COMMANDS\n");
        for subcommand in command.get_subcommands() {
            page.extend(format!(".SS toyc {}\n", subcommand.get_name()).bytes());
            // The options that commands share are described once, above.
            let mut own = subcommand.clone().mut_args(|argument| {
                let shared = argument.get_help_heading().is_some() || argument.get_id() == "help";
                argument.hide(shared)
            });
            page.extend(verbatim(&own.render_help().to_string()).bytes());
        }
        page.extend(b".SH EXAMPLES AND EXIT STATUS\n");
        page.extend(verbatim(&command.get_after_help().unwrap_or_default().to_string()).bytes());
        std::io::Result::Ok(())
    };
    render(page).expect("memory takes every write");
}

/// `text` for roff, with its lines and spacing kept.
fn verbatim(text: &str) -> String {
    let escape = |line: &str| format!("\\&{}\n", line.replace('\\', "\\e").replace('-', "\\-"));
    format!(".nf\n{}.fi\n", text.lines().map(escape).collect::<String>())
}
