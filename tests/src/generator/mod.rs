//! Differential testing with random programs, in the manner of Csmith and YARPGen.
//!
//! A seed gives a valid, terminating PL/I program. The generator's own evaluator says what it must
//! print and how it must end, and the compiler is held against that.

mod build;
mod check;
mod configuration;
mod evaluate;
mod render;
mod shrink;
mod tree;
mod walk;

pub use check::{Difference, Stage};
pub use configuration::{Configuration, Coverage};

use tree::Program;

/// The name under which a program is compiled, and by which its messages know it.
const FILE_NAME: &str = "generated.pli";

/// A valid program, and what it must do.
pub struct Generated {
    program: Program,
    pub source: String,
    pub input: String,
    /// The lines of output that are not empty, without their outer blanks.
    pub output: Vec<String>,
    /// The start of the message with which it ends, if a check fails: `file:line: CONDITION:`.
    pub message: Option<String>,
    /// It is valid only with `--checks=on`.
    pub needs_checks: bool,
}

impl Generated {
    pub fn new(seed: u64) -> Generated {
        Generated::of(build::build(seed))
            .expect("the builder repairs its program until it is valid")
    }

    fn of(program: Program) -> Option<Generated> {
        let evaluate::Expected { input, output, failure, needs_checks } =
            evaluate::evaluate(&program).ok()?;
        let source = render::render(&program);
        let message = failure.map(|(condition, stmt)| {
            format!("{FILE_NAME}:{}: {}:", source.lines[&stmt], condition.name().to_uppercase())
        });
        Some(Generated { program, source: source.text, input, output, message, needs_checks })
    }

    /// A small program that goes wrong in the same way, and how it does.
    pub fn shrunk(&self, mut difference: Difference) -> (Generated, Difference) {
        let small = shrink::shrink(self.program.clone(), |candidate| {
            let again =
                Generated::of(candidate.clone()).and_then(|smaller| smaller.reproduce(&difference));
            again.map(|again| difference = again).is_some()
        });
        (Generated::of(small).expect("only valid programs are kept"), difference)
    }
}
