//! `toyc opt`: named passes on IR text.

use clap::builder::PossibleValue;
use toyc_ir::{FuncId, Program};
use toyc_motion::Report;
use toyc_opt::Observer;

use super::Status;
use super::arguments::Opt;
use super::messages::{Failure, Messages};
use super::output::{Contents, Destination};
use super::session::read;
use crate::pipeline::{self, Parsed};
use crate::{Level, Motion, Options};

/// What `--passes` takes.
pub fn pass_names() -> impl Iterator<Item = PossibleValue> {
    let algorithms = Motion::ALL.iter().map(|motion| (motion.name(), "`motion` by this algorithm"));
    toyc_opt::pass_names().chain(algorithms).map(|(name, help)| PossibleValue::new(name).help(help))
}

pub fn opt(arguments: &Opt, messages: Messages) -> Result<Status, Failure> {
    let destination = Destination::new(arguments.output.as_deref(), [arguments.file.as_path()])?;
    let options = Options {
        level: Level::O1,
        motion: arguments.motion,
        motion_rounds: arguments.motion_rounds,
        verify: true,
        ..Options::default()
    };
    let mut program = Parsed::from_ir(&read(&arguments.file)?)?.lower(&options)?.program;
    let names: Vec<&str> = arguments.passes.iter().map(String::as_str).collect();
    let mut listener = Listener { wants_sets: arguments.sets, sets: String::new(), messages };
    pipeline::run_passes(&mut program, &names, &options, &mut listener)?;
    let text = listener.sets + &toyc_ir::text::print(&program);
    destination.write(text.as_bytes(), Contents::Text)?;
    Ok(0)
}

struct Listener {
    wants_sets: bool,
    /// As comments, so that the output is still IR.
    sets: String,
    messages: Messages,
}

impl Observer for Listener {
    fn note(&mut self, _pass: &str, function: &str, text: &str) {
        self.messages.warn(format!("in {function}, {text}"));
    }

    fn wants_reports(&self) -> bool {
        self.wants_sets
    }

    fn after_motion(&mut self, program: &Program, _function: FuncId, report: Report) {
        for line in report.text(program).lines() {
            self.sets += format!("// {line}").trim_end();
            self.sets.push('\n');
        }
        self.sets.push('\n');
    }
}
