//! `toyc compare`: one program under every motion algorithm.

use std::io::{self, IsTerminal, Read};
use std::path::Path;

use serde::Serialize;
use toyc_ir::{Program, interp};
use toyc_sim::Method;

use super::Status;
use super::arguments::Compare;
use super::messages::{Failure, Messages, say};
use super::output::{print, reason};
use super::run::{argument_vector, counting_method, exit_status};
use super::session::Session;
use super::table::{Align, grouped, table};
use crate::pipeline;
use crate::{Level, Motion};

#[derive(Serialize)]
struct Row {
    motion: &'static str,
    instructions: u64,
    ratio_to_local: f64,
    /// Computations of the optimized IR that the interpreter evaluated.
    computations: u64,
    spills: usize,
    code_bytes: u64,
}

/// What must be the same in every run.
#[derive(PartialEq)]
struct Behaviour {
    status: Status,
    stdout: Vec<u8>,
    stderr: Vec<u8>,
}

struct Comparison<'a> {
    session: Session,
    arguments: &'a Compare,
    lowered: Program,
    input: Vec<u8>,
    method: Method,
    /// The first run, by name.
    reference: Option<(String, Behaviour)>,
}

pub fn compare(arguments: &Compare, messages: Messages) -> Result<Status, Failure> {
    let options = arguments.compilation.options();
    if options.motion.is_some() || options.level == Level::O0 {
        let why =
            "compare tries every algorithm at -O1 or -O2, so it takes neither --motion nor -O0";
        return Err(Failure::WrongCall(why.into()));
    }
    let mut session = Session::start(&arguments.compilation, messages)?;
    let lowered = session.lower()?;
    let method = counting_method(messages)?;
    let input = read_input()?;
    let mut comparison = Comparison { session, arguments, lowered, input, method, reference: None };

    let mut rows = Vec::new();
    for (index, &motion) in Motion::ALL.iter().enumerate() {
        let _progress = Progress::show(&format!("[{}/{}] {motion}", index + 1, Motion::ALL.len()));
        rows.push(comparison.measure(motion)?);
    }
    let local = rows.iter().find(|row| row.motion == Motion::Local.name());
    let local = local.expect("local is an algorithm").instructions;
    for row in &mut rows {
        row.ratio_to_local = row.instructions as f64 / local as f64;
    }

    comparison.session.watch.finish();
    if let Some((_, Behaviour { status: status @ 1.., stderr, .. })) = &comparison.reference {
        let said = String::from_utf8_lossy(stderr);
        messages.warn(format!("every run ended with status {status}\n{said}").trim_end());
    }
    print(&match arguments.json {
        true => serde_json::to_string_pretty(&rows).expect("rows are plain data") + "\n",
        false => render(&rows),
    })?;
    Ok(0)
}

/// A terminal gives no input, or a program that reads nothing would seem to hang.
fn read_input() -> Result<Vec<u8>, Failure> {
    let mut input = Vec::new();
    if !io::stdin().is_terminal() {
        let failed = |error| Failure::Outside(format!("cannot read the input: {}", reason(&error)));
        io::stdin().read_to_end(&mut input).map_err(failed)?;
    }
    Ok(input)
}

impl Comparison<'_> {
    fn measure(&mut self, motion: Motion) -> Result<Row, Failure> {
        let session = &mut self.session;
        session.options.motion = Some(motion);
        let mut program = self.lowered.clone();
        session.watch.resume();
        pipeline::optimize(&mut program, &session.options, &mut session.watch)?;
        let executable = session.generate(&program)?;

        let arguments = &self.arguments.program.arguments;
        let launch = session.launch(&executable).arguments(arguments).input(&self.input).capture();
        let (output, counts) = launch.count(self.method)?;

        let (mut stdout, mut stderr) = (Vec::new(), Vec::new());
        let environment = interp::Environment {
            stdin: &mut self.input.as_slice(),
            stdout: &mut stdout,
            stderr: &mut stderr,
            arguments: &argument_vector(session.name(), arguments),
            directory: Path::new(""),
            step_limit: None,
        };
        let outcome = interp::run(&program, environment)?;
        let interpreted = Behaviour { status: outcome.status(), stdout, stderr };

        let emulated = Behaviour {
            status: exit_status(output.status),
            stdout: output.stdout,
            stderr: output.stderr,
        };
        self.agree(format!("--motion={motion}"), emulated)?;
        self.agree(format!("--motion={motion} in the interpreter"), interpreted)?;
        Ok(Row {
            motion: motion.name(),
            instructions: counts.total(),
            ratio_to_local: 1.0,
            computations: outcome.computations,
            spills: executable.spills(),
            code_bytes: executable.text_size(),
        })
    }

    fn agree(&mut self, name: String, run: Behaviour) -> Result<(), Failure> {
        let Some((first_name, first)) = &self.reference else {
            self.reference = Some((name, run));
            return Ok(());
        };
        let difference = if run.stdout != first.stdout {
            format!("standard output, {}", first_difference(&first.stdout, &run.stdout))
        } else if run.stderr != first.stderr {
            format!("standard error, {}", first_difference(&first.stderr, &run.stderr))
        } else if run.status != first.status {
            format!("exit status: {} and {}", first.status, run.status)
        } else {
            return Ok(());
        };
        Err(Failure::Outside(format!(
            "{first_name} and {name} differ in {difference}\n\
             This is a fault in toyc, unless the program reads the clock, a file that it changes \
             or storage that it never set, or makes an invalid access that no check covers."
        )))
    }
}

fn first_difference(first: &[u8], second: &[u8]) -> String {
    let common = first.iter().zip(second).take_while(|(a, b)| a == b).count();
    let earlier_lines = first[..common].iter().filter(|&&byte| byte == b'\n').count();
    let line = |text: &[u8]| {
        let line = text.split(|&byte| byte == b'\n').nth(earlier_lines).unwrap_or_default();
        String::from_utf8_lossy(line).into_owned()
    };
    format!("line {}: {:?} and {:?}", earlier_lines + 1, line(first), line(second))
}

fn render(rows: &[Row]) -> String {
    let columns = [
        ("motion", Align::Left),
        ("instructions", Align::Right),
        ("/ local", Align::Right),
        ("IR computations", Align::Right),
        ("spills", Align::Right),
        ("code bytes", Align::Right),
    ];
    let cells = |row: &Row| {
        [
            row.motion.to_owned(),
            grouped(row.instructions),
            format!("{:.3}", row.ratio_to_local),
            grouped(row.computations),
            grouped(row.spills as u64),
            grouped(row.code_bytes),
        ]
    };
    table(columns, rows.iter().map(cells))
}

/// A line on the terminal that is erased when this is dropped.
struct Progress;

impl Progress {
    fn show(text: &str) -> Option<Progress> {
        io::stderr().is_terminal().then(|| {
            say(&format!("{text}\r"));
            Progress
        })
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        say(&format!("{:40}\r", ""));
    }
}
