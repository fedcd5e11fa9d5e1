//! Holds the compiler against a generated program's expected result, in the interpreter and under QEMU.

use super::{Configuration, FILE_NAME, Generated};
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;
use toyc::Level;
use toyc::pipeline::{self, Parsed, Source};
use toyc_ir::{BlockData, Function, Program, interp, verify};
use toyc_sim::{Launch, Limits};

/// Far more than any generated program needs.
const STEP_LIMIT: u64 = 100_000_000;
const LIMITS: Limits = Limits { cpu_seconds: 2, file_bytes: 1 << 24 };

/// Where a difference shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    FrontEnd,
    Optimizer,
    Interpreter,
    BackEnd,
    Qemu,
}

#[derive(Clone, Debug)]
pub struct Difference {
    pub configuration: Configuration,
    pub stage: Stage,
    pub detail: String,
}

impl fmt::Display for Difference {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{:?} with {}: {}", self.stage, self.configuration, self.detail)
    }
}

/// What has been compiled and run for one program, so that nothing is done twice.
struct Trial<'a> {
    generated: &'a Generated,
    parsed: Parsed,
    /// By whether checks are on, and whether the level is `-O2`.
    lowered: [[Option<Program>; 2]; 2],
    optimized: Vec<Optimized>,
    executables: Vec<Vec<u8>>,
    /// The whole message of the first run, which the others must repeat.
    message: Option<String>,
}

/// IR that has been interpreted, and has been through the back end in its configuration.
struct Optimized {
    program: Program,
    configuration: Configuration,
}

impl Generated {
    /// The first difference from the expected result, in the order of `configurations`.
    pub fn check(&self, configurations: &[Configuration]) -> Option<Difference> {
        self.check_up_to(Stage::Qemu, configurations)
    }

    /// As [`Generated::check`], without the stages after `last`.
    pub fn check_up_to(&self, last: Stage, configurations: &[Configuration]) -> Option<Difference> {
        let mut trial = None;
        configurations
            .iter()
            .filter(|configuration| configuration.checks || !self.needs_checks)
            .find_map(|&configuration| {
                let mut attempt = || {
                    let trial = match &mut trial {
                        Some(trial) => trial,
                        None => trial.insert(at(Stage::FrontEnd, || Trial::new(self))?),
                    };
                    trial.run(configuration, last)
                };
                attempt().err().map(|(stage, detail)| Difference { configuration, stage, detail })
            })
    }

    /// The difference that this program shows, if it is of the same kind as `model`.
    pub(super) fn reproduce(&self, model: &Difference) -> Option<Difference> {
        let found = self.check_up_to(model.stage, &[model.configuration])?;
        // A shrunk program may have a mistake of its own, such as a jump to a label that is gone.
        let words = |detail: &str| -> String {
            let first_line = detail.lines().next().unwrap_or_default();
            first_line.chars().filter(char::is_ascii_alphabetic).take(40).collect()
        };
        let is_alike =
            model.stage != Stage::FrontEnd || words(&found.detail) == words(&model.detail);
        (found.stage == model.stage && is_alike).then_some(found)
    }

    /// The first pass after which the IR is invalid or gives a wrong result in the interpreter.
    pub fn culprit(&self, configuration: Configuration) -> Option<String> {
        let options = configuration.options();
        let mut program =
            at(Stage::FrontEnd, || Ok(Trial::new(self)?.parsed.lower(&options)?.program)).ok()?;
        let mut search = CulpritSearch { generated: self, culprit: None };
        toyc_opt::Observer::after_pass(&mut search, "lowering", &program, Duration::ZERO);
        // A failure here is the difference that is being explained.
        let _ =
            at(Stage::Optimizer, || Ok(pipeline::optimize(&mut program, &options, &mut search)?));
        search.culprit
    }

    fn interpret(&self, program: &Program) -> Result<String, Box<dyn std::error::Error>> {
        let run = interp::capture(program, self.input.as_bytes(), Some(STEP_LIMIT));
        Ok(self.compare(run.outcome?.status().into(), &run.stdout, &run.stderr)?)
    }

    /// Gives the run's standard error, if all is as expected.
    fn compare(&self, status: i32, stdout: &[u8], stderr: &[u8]) -> Result<String, String> {
        let (stdout, stderr) = (String::from_utf8_lossy(stdout), String::from_utf8_lossy(stderr));
        let found: Vec<&str> =
            stdout.lines().map(str::trim).filter(|line| !line.is_empty()).collect();
        let is_right =
            self.message.as_ref().map_or(stderr.is_empty(), |start| stderr.starts_with(start));
        if !is_right || status != i32::from(self.message.is_some()) {
            let wanted = self.message.as_deref().unwrap_or("a normal end");
            return Err(format!("expected {wanted}, found status {status} and {stderr:?}"));
        }
        let lines = (0..found.len().max(self.output.len())).map(|index| {
            (index + 1, self.output.get(index).map(String::as_str), found.get(index).copied())
        });
        match lines.into_iter().find(|(_, wanted, found)| wanted != found) {
            Some((number, wanted, found)) => {
                let [wanted, found] = [wanted, found].map(|line| line.unwrap_or("nothing"));
                Err(format!("value {number} of the output should be {wanted}, and is {found}"))
            }
            None => Ok(stderr.into_owned()),
        }
    }
}

/// Does one stage, and makes a difference of its error or its panic.
fn at<T>(
    stage: Stage,
    work: impl FnOnce() -> Result<T, Box<dyn std::error::Error>>,
) -> Result<T, (Stage, String)> {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(result) => result.map_err(|error| (stage, error.to_string())),
        Err(panic) => {
            let text = panic
                .downcast_ref::<String>()
                .map(String::as_str)
                .or(panic.downcast_ref().copied());
            Err((stage, format!("panic: {}", text.unwrap_or_default())))
        }
    }
}

impl<'a> Trial<'a> {
    fn new(generated: &'a Generated) -> Result<Trial<'a>, Box<dyn std::error::Error>> {
        Ok(Trial {
            generated,
            parsed: Parsed::new(
                &[Source::new(FILE_NAME, generated.source.as_bytes())],
                &toyc::Options::default(),
            )?,
            lowered: Default::default(),
            optimized: Vec::new(),
            executables: Vec::new(),
            message: None,
        })
    }

    fn optimize(&mut self, configuration: Configuration) -> Result<Program, (Stage, String)> {
        let mut earlier = self.optimized.iter();
        if let Some(same) = earlier.find(|one| one.configuration.optimizes_like(configuration)) {
            return Ok(same.program.clone());
        }
        let (Configuration { level, checks, .. }, options) =
            (configuration, configuration.options());
        let mut program =
            match &mut self.lowered[usize::from(checks)][usize::from(level == Level::O2)] {
                Some(program) => program.clone(),
                empty => empty
                    .insert(at(Stage::FrontEnd, || Ok(self.parsed.lower(&options)?.program))?)
                    .clone(),
            };
        at(Stage::Optimizer, || {
            pipeline::optimize(&mut program, &options, &mut ())?;
            Ok(verify::program(&program)?)
        })?;
        Ok(program)
    }

    fn run(&mut self, configuration: Configuration, last: Stage) -> Result<(), (Stage, String)> {
        let Configuration { level, march, verify, .. } = configuration;
        let (generated, options) = (self.generated, configuration.options());
        let program = self.optimize(configuration)?;

        let twins: Vec<Configuration> = (self.optimized.iter())
            .filter(|other| same_code(&other.program, &program))
            .map(|twin| twin.configuration)
            .collect();
        let is_compiled =
            !verify && twins.iter().any(|twin| (twin.level, twin.march) == (level, march));
        if twins.is_empty() {
            at(Stage::Interpreter, || self.agree(generated.interpret(&program)?))?;
        }
        if last < Stage::BackEnd || is_compiled {
            self.optimized.push(Optimized { program, configuration });
            return Ok(());
        }
        let elf = at(Stage::BackEnd, || Ok(self.parsed.generate(&program, &options)?.into_elf()))?;
        self.optimized.push(Optimized { program, configuration });
        if !self.executables.contains(&elf) {
            at(Stage::Qemu, || {
                let launch =
                    Launch::image("generated", &elf).cpu(pipeline::cpu(march)).limits(LIMITS);
                let run = launch.input(generated.input.as_bytes()).capture().run()?;
                let status =
                    run.status.code().ok_or_else(|| format!("it ended with {}", run.status))?;
                self.agree(generated.compare(status, &run.stdout, &run.stderr)?)
            })?;
            self.executables.push(elf);
        }
        Ok(())
    }

    fn agree(&mut self, message: String) -> Result<(), Box<dyn std::error::Error>> {
        match self.message.get_or_insert_with(|| message.clone()) {
            first if *first == message => Ok(()),
            first => {
                Err(format!("the message is {message:?}, but an earlier run's was {first:?}")
                    .into())
            }
        }
    }
}

fn same_code(a: &Program, b: &Program) -> bool {
    fn block(data: &BlockData) -> impl PartialEq {
        (&data.params, &data.insts, &data.terminator, data.cold)
    }
    let same_function = |(a, b): (&Function, &Function)| {
        a.blocks.values().map(block).eq(b.blocks.values().map(block))
            && a.params.iter().map(|p| p.reg).eq(b.params.iter().map(|p| p.reg))
            && a.slots.values().map(|slot| slot.size).eq(b.slots.values().map(|slot| slot.size))
    };
    a.functions.len() == b.functions.len()
        && a.functions.values().zip(b.functions.values()).all(same_function)
        && a.data
            .values()
            .map(|d| (d.size, &d.initial))
            .eq(b.data.values().map(|d| (d.size, &d.initial)))
}

struct CulpritSearch<'a> {
    generated: &'a Generated,
    culprit: Option<String>,
}

impl toyc_opt::Observer for CulpritSearch<'_> {
    fn after_pass(&mut self, name: &str, program: &Program, _: Duration) {
        if self.culprit.is_none()
            && (verify::program(program).is_err() || self.generated.interpret(program).is_err())
        {
            self.culprit = Some(name.to_owned());
        }
    }
}
