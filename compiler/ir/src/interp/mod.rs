//! Runs a program in any form, with no RISC-V machine.
//!
//! The functions are first decoded into one flat array of simple steps. Frames live in vectors,
//! so the program's recursion costs the host no stack.

mod code;
mod machine;
mod memory;
mod system;

use crate::{FuncId, Program};
use machine::Machine;
use std::io::{self, Read, Write};
use std::path::Path;

/// What a program sees of the outside.
pub struct Environment<'a> {
    pub stdin: &'a mut dyn Read,
    pub stdout: &'a mut dyn Write,
    pub stderr: &'a mut dyn Write,
    /// The first is the name of the program.
    pub arguments: &'a [Vec<u8>],
    /// Where relative paths start.
    pub directory: &'a Path,
    /// About how many instructions may run.
    pub step_limit: Option<u64>,
}

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Outcome {
    /// The bits that the first function returned, or the argument of the system call that exited.
    pub value: u64,
    /// How many instructions ran for which [`crate::Op::is_computation`] holds.
    pub computations: u64,
}

impl Outcome {
    /// The exit status of the process.
    pub fn status(self) -> u8 {
        self.value as u8
    }
}

/// A run that ended in a way that gives no exit status.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("the program has no entry function")]
    NoEntry,
    #[error("the program did not end within the step limit")]
    StepLimit,
    /// `place` names the function, and the source line if it is known.
    #[error("{fault} in {place}")]
    Fault { fault: Fault, place: String },
}

/// Something that the program did, and had no handler for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    #[error("an invalid access at address {0:#x}")]
    InvalidAccess(u64),
    #[error("a stack overflow")]
    StackOverflow,
    #[error("a failed check")]
    CheckFailed,
    #[error("a handler that returned")]
    HandlerReturned,
    #[error("a false assumption")]
    FalseAssumption,
    #[error("a point that was said to be unreachable")]
    Unreachable,
    #[error("a switch with no such edge")]
    SwitchOutOfRange,
    #[error("a throw with no running catch")]
    NoCatch,
}

/// Runs the entry function of a program that the verifier accepts.
pub fn run(program: &Program, environment: Environment) -> Result<Outcome, Error> {
    let entry = program.entry.ok_or(Error::NoEntry)?;
    let mut machine = Machine::new(program, environment);
    let stack_pointer = machine.first_stack_pointer();
    machine.run(entry, &[stack_pointer])
}

/// Runs one function on the bits of its arguments, with no input, and its output thrown away.
pub fn call(
    program: &Program,
    function: FuncId,
    arguments: &[u64],
    step_limit: Option<u64>,
) -> Result<Outcome, Error> {
    let environment = Environment {
        stdin: &mut io::empty(),
        stdout: &mut io::sink(),
        stderr: &mut io::sink(),
        arguments: &[],
        directory: Path::new(""),
        step_limit,
    };
    Machine::new(program, environment).run(function, arguments)
}

/// A run and what it wrote, which is kept however it ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Captured {
    pub outcome: Result<Outcome, Error>,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
}

/// Runs a program on `input`, and keeps its output.
pub fn capture(program: &Program, mut input: &[u8], step_limit: Option<u64>) -> Captured {
    let (mut stdout, mut stderr) = (Vec::new(), Vec::new());
    let environment = Environment {
        stdin: &mut input,
        stdout: &mut stdout,
        stderr: &mut stderr,
        arguments: &[b"program".to_vec()],
        directory: Path::new(""),
        step_limit,
    };
    Captured { outcome: run(program, environment), stdout, stderr }
}
