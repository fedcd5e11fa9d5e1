//! Compiles source text in this process, with the verifier on, and runs it in an empty folder.

use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Output};

use toyc::pipeline::{self, Parsed, Source};
use toyc::{Level, Motion, Options};
use toyc_ir::interp;
use toyc_sim::{Launch, Limits, Method};

/// The name of source text in diagnostics and run-time messages.
pub const FILE_NAME: &str = "test.pli";

/// Far more than any test needs, so that a miscompiled loop fails rather than hangs.
const LIMITS: Limits = Limits { cpu_seconds: 20, file_bytes: 256 << 20 };
const MOST_STEPS: u64 = 500_000_000;

/// How a program ended, and what it wrote.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ran {
    /// 128 plus the number of the signal, if one killed it.
    pub status: i32,
    /// Without the blanks at the end of each line.
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    fn new(status: i32, stdout: &[u8], stderr: &[u8]) -> Ran {
        let stdout = without_trailing_blanks(&String::from_utf8_lossy(stdout));
        Ran { status, stdout, stderr: String::from_utf8_lossy(stderr).into_owned() }
    }
}

impl From<Output> for Ran {
    fn from(output: Output) -> Ran {
        let status = output.status.code().unwrap_or_else(|| 128 + output.status.signal().unwrap());
        Ran::new(status, &output.stdout, &output.stderr)
    }
}

pub fn without_trailing_blanks(text: &str) -> String {
    text.split('\n').map(|line| line.trim_end_matches(' ')).collect::<Vec<_>>().join("\n")
}

/// The defaults of a level, with the verifier on.
pub fn options(level: Level) -> Options {
    let mut options = Options::default();
    options.level = level;
    options.verify = true;
    options
}

/// `-O0`, and every motion algorithm at `-O1` and `-O2`.
pub fn every_level_and_motion() -> Vec<Options> {
    let mut all = vec![options(Level::O0)];
    for level in [Level::O1, Level::O2] {
        for &motion in Motion::ALL {
            let mut options = options(level);
            options.motion = Some(motion);
            all.push(options);
        }
    }
    all
}

/// The executable for a correct program.
#[track_caller]
pub fn compile(source: &str, options: &Options) -> Vec<u8> {
    match toyc::compile(FILE_NAME, source, options) {
        Ok(executable) => executable.elf,
        Err(error) => panic!("{}:\n{error}", options.level),
    }
}

/// The errors and warnings for `source`, as the command line shows them.
pub fn diagnostics(source: impl AsRef<[u8]>) -> String {
    match toyc::compile(FILE_NAME, source, &options(Level::O0)) {
        Ok(executable) => executable.warnings.iter().map(ToString::to_string).collect(),
        Err(error @ toyc::Error::Source(_)) => error.to_string(),
        Err(error) => panic!("{error}"),
    }
}

/// Compiles a correct program, and runs it under QEMU.
#[track_caller]
pub fn run(source: &str, input: &str, options: &Options) -> Ran {
    run_elf(&compile(source, options), input.as_bytes(), options)
}

fn launch<'a>(elf: &'a [u8], input: &'a [u8], options: &Options) -> Launch<'a> {
    let launch = Launch::image("test", elf).cpu(pipeline::cpu(options.march));
    launch.input(input).capture().empty_environment().limits(LIMITS)
}

/// Runs an executable under QEMU, held to the instruction set of `options`.
pub fn run_elf(elf: &[u8], input: &[u8], options: &Options) -> Ran {
    let folder = tempfile::tempdir().unwrap();
    let output = launch(elf, input, options).folder(folder.path()).run();
    output.unwrap_or_else(|error| panic!("{error}")).into()
}

/// As [`run_elf`], with the number of instructions executed.
pub fn count_elf(elf: &[u8], input: &[u8], options: &Options) -> (Ran, u64) {
    let folder = tempfile::tempdir().unwrap();
    let launch = launch(elf, input, options).folder(folder.path());
    let counted = Method::fastest().and_then(|method| launch.count(method));
    let (output, counts) = counted.unwrap_or_else(|error| panic!("{error}"));
    (output.into(), counts.total())
}

/// Compiles a correct program, and runs it in the IR interpreter.
#[track_caller]
pub fn interpret(source: &str, input: &str, options: &Options) -> Ran {
    let result = try_interpret(Source::new(FILE_NAME, source), input.as_bytes(), options);
    result.unwrap_or_else(|error| panic!("{}:\n{error}", options.level))
}

pub fn try_interpret(source: Source, mut input: &[u8], options: &Options) -> Result<Ran, String> {
    let folder = tempfile::tempdir().unwrap();
    let optimize = || Parsed::new(&[source], options)?.optimized(options);
    let program = pipeline::guarded(optimize).map_err(|error| error.to_string())?;
    let (mut stdout, mut stderr) = (Vec::new(), Vec::new());
    let environment = interp::Environment {
        stdin: &mut input,
        stdout: &mut stdout,
        stderr: &mut stderr,
        arguments: &[b"test".to_vec()],
        directory: folder.path(),
        step_limit: Some(MOST_STEPS),
    };
    let outcome = interp::run(&program, environment).map_err(|error| error.to_string())?;
    Ok(Ran::new(outcome.status().into(), &stdout, &stderr))
}

/// Runs a program at each level under QEMU and at `-O0` in the interpreter, and returns what
/// they all agree on.
#[track_caller]
pub fn run_everywhere(source: &str, input: &str) -> Ran {
    let interpreted = interpret(source, input, &options(Level::O0));
    for level in [Level::O0, Level::O1, Level::O2] {
        assert_eq!(run(source, input, &options(level)), interpreted, "{level} and the interpreter");
    }
    interpreted
}

/// Asserts that a program without input succeeds and prints `expected`, by [`run_everywhere`].
#[track_caller]
pub fn assert_prints(source: &str, expected: &str) {
    assert_eq!(run_everywhere(source, ""), Ran::new(0, expected.as_bytes(), b""));
}

/// Asserts that a program without input fails with `message` in what it says.
#[track_caller]
pub fn assert_fails(source: &str, message: &str) {
    let ran = run_everywhere(source, "");
    assert!(ran.status == 1 && ran.stderr.contains(message), "expected {message:?}, got {ran:?}");
}

/// A main procedure around `body`, whose first line is line 1.
pub fn main_program(body: &str) -> String {
    format!("test: procedure options (main); {body}\nend test;\n")
}

/// The command line, freshly built. For the tests in `tests/tests`.
pub fn toyc() -> Command {
    // Cargo puts a test in `deps`, below the programs that it builds for that test.
    let test = std::env::current_exe().unwrap();
    Command::new(test.ancestors().nth(2).unwrap().join("toyc-under-test"))
}

/// Runs a command that must succeed.
#[track_caller]
pub fn succeed(command: &mut Command) -> Ran {
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let ran = Ran::from(output);
    assert!(ran.status == 0, "{command:?} gave status {}:\n{}", ran.status, ran.stderr);
    ran
}
