//! Internal to toyc, with no stable API: the passes other than code motion, and their order.
//!
//! `pipeline` has the table of passes and the list that each level runs.

mod analysis;
mod emit;
mod loops;
mod pipeline;
mod program;
mod runner;
mod scalar;

use pipeline::{Audience, Stage};
use runner::{Runner, Step};
use std::time::Duration;
use toyc_ir::{FuncId, Program};
use toyc_motion::{Algorithm, Report};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    O0,
    O1,
    O2,
}

impl Level {
    /// The algorithm that the level uses unless it is told another.
    fn default_motion(self) -> Algorithm {
        match self {
            Level::O0 => Algorithm::None,
            Level::O1 => Algorithm::Patent,
            Level::O2 => Algorithm::Lazy,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Options {
    pub level: Level,
    pub motion: Algorithm,
    pub motion_rounds: u32,
    /// Verify the program before the first pass and after each.
    pub verify: bool,
}

impl Options {
    pub fn new(level: Level) -> Options {
        Options { level, motion: level.default_motion(), motion_rounds: 1, verify: false }
    }
}

/// Watches the passes run.
pub trait Observer {
    fn after_pass(&mut self, _name: &str, _program: &Program, _elapsed: Duration) {}

    /// Something to tell the user about one function, such as a budget that scaled a pass down.
    fn note(&mut self, _pass: &str, _function: &str, _text: &str) {}

    /// Whether code motion should record its decisions for [`Observer::after_motion`].
    fn wants_reports(&self) -> bool {
        false
    }

    /// Gets the decisions for one function, with the program as that pass left it.
    fn after_motion(&mut self, _program: &Program, _function: FuncId, _report: Report) {}
}

/// The observer that ignores everything.
impl Observer for () {}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("there is no pass named `{0}`")]
    UnknownPass(String),
    /// A fault of the compiler.
    #[error("the IR is invalid after {pass}: {problems}")]
    Invalid { pass: String, problems: String },
}

/// Runs the passes of a level. Every function ends in SSA form.
pub fn optimize(
    program: &mut Program,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<(), Error> {
    run_stages(program, pipeline::stages_of(options.level), options, observer)
}

/// Runs passes by name. The name of an algorithm stands for `motion` with that algorithm.
pub fn run_passes(
    program: &mut Program,
    names: &[&str],
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<(), Error> {
    run_stages(program, &[(Audience::All, names)], options, observer)
}

fn run_stages(
    program: &mut Program,
    stages: &[Stage],
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<(), Error> {
    let mut steps = Vec::new();
    for &(audience, names) in stages {
        for &name in names {
            let algorithm = Algorithm::from_name(name);
            let pass = pipeline::find(if algorithm.is_some() { "motion" } else { name });
            let pass = pass.ok_or_else(|| Error::UnknownPass(name.into()))?;
            steps.push(Step {
                name,
                pass,
                audience,
                algorithm: algorithm.unwrap_or(options.motion),
            });
        }
    }
    let mut runner = Runner::new(program, *options, observer);
    runner.verify("lowering")?;
    steps.into_iter().try_for_each(|step| runner.run(step))
}

/// The name of each pass, with a line on what it does.
pub fn pass_names() -> impl Iterator<Item = (&'static str, &'static str)> {
    pipeline::PASSES.iter().map(|pass| (pass.name, pass.summary))
}
