//! The grammar of the command line. Help, completions and the manual page all come from it.

mod compilation;
mod order;
mod values;

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{Args, ColorChoice, CommandFactory, Parser, Subcommand, ValueEnum, ValueHint};

use crate::{March, Motion};
pub use compilation::Compilation;
use values::{one_of, rounds};

pub const SYNOPSIS: [&str; 2] = ["toyc [OPTIONS] <FILE>...", "toyc <COMMAND> [OPTIONS] ..."];

const EXAMPLES: &str = "\
Examples:
  toyc hello.pli                     Compile to the executable `hello`
  toyc run --count hello.pli         Compile, run under QEMU, and count instructions
  toyc run --interpret hello.pli     Run without QEMU
  toyc -O1 -S hello.pli              Write assembly to `hello.s`
  toyc compare -O1 sort.pli < input  Measure every code-motion algorithm
  toyc explain sort.pli              Tell what was moved, and why

Exit status:
  0 for success, 1 for errors in the source or a failure to write or run, 2 for a wrong call,
  70 for a fault in toyc. `run`, `count` and `profile` end with the program's status.";

/// An optimizing compiler from a subset of PL/I to static RV64 Linux executables
#[derive(Parser)]
#[command(name = "toyc", bin_name = "toyc", version, after_help = EXAMPLES)]
#[command(arg_required_else_help = true, args_override_self = true)]
#[command(subcommand_negates_reqs = true, args_conflicts_with_subcommands = true)]
#[command(override_usage = SYNOPSIS.join("\n       "))]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub build: Build,
    /// The form of errors and warnings
    #[arg(long, global = true, value_name = "FORM", default_value = "human")]
    #[arg(help_heading = "Messages")]
    pub message_format: MessageFormat,
    /// When to use colour; `auto` means on a terminal, unless NO_COLOR is set
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto")]
    #[arg(help_heading = "Messages")]
    pub color: ColorChoice,
}

impl Arguments {
    pub fn from_process() -> Arguments {
        let mut words: Vec<OsString> = std::env::args_os().collect();
        order::put_command_first(&mut words, &Arguments::command());
        Arguments::parse_from(words)
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Compile a program and run it
    Run(Run),
    /// Report errors and warnings only
    Check(Compilation),
    /// Run any static RV64 executable, and count its instructions
    Count(Count),
    /// Measure a program under every code-motion algorithm
    Compare(Compare),
    /// Tell what was commoned or moved, what stayed, and why
    Explain(Explain),
    /// Count executed instructions by procedure and source line
    Profile(Profile),
    /// Run named passes on IR text
    Opt(Opt),
    /// Print a script that completes toyc's arguments in a shell
    Completions { shell: clap_complete::Shell },
    /// Print the manual page
    Man,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum MessageFormat {
    Human,
    Short,
    Json,
}

#[derive(Args)]
pub struct Build {
    /// Where to write, or `-` for standard output [default: the first file's stem]
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// Write assembly for GNU as, to STEM.s by default
    #[arg(short = 'S', conflicts_with = "emit")]
    pub assembly: bool,
    /// What to write; text goes to standard output by default
    #[arg(long, value_name = "KIND", default_value = "exe")]
    pub emit: Emit,
    #[command(flatten)]
    pub compilation: Compilation,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Emit {
    /// A static executable
    Exe,
    /// Assembly for GNU as
    Asm,
    /// The IR after the last pass
    Ir,
    /// The IR before the first pass
    LoweredIr,
}

#[derive(Args)]
pub struct Run {
    /// End standard error with the number of instructions executed
    #[arg(long)]
    pub count: bool,
    /// Run the IR in an interpreter, without QEMU
    #[arg(long, conflicts_with = "count")]
    pub interpret: bool,
    #[command(flatten)]
    pub compilation: Compilation,
    #[command(flatten)]
    pub program: ProgramArguments,
}

#[derive(Args)]
pub struct Count {
    /// A static executable for RV64 Linux
    #[arg(value_name = "ELF", value_hint = ValueHint::FilePath)]
    pub executable: PathBuf,
    /// How to count [default: the plugin if QEMU loads it, otherwise the log]
    #[arg(long)]
    pub method: Option<CountMethod>,
    /// Refuse instructions outside this set [default: whatever QEMU has]
    #[arg(long, value_name = "ISA", value_parser = one_of(March::ALL, March::name))]
    pub march: Option<March>,
    #[command(flatten)]
    pub program: ProgramArguments,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum CountMethod {
    Plugin,
    Log,
    SingleStep,
}

#[derive(Args)]
pub struct Compare {
    /// Print JSON instead of a table
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub compilation: Compilation,
    #[command(flatten)]
    pub program: ProgramArguments,
}

#[derive(Args)]
// At -O1 code motion sees the program as it was written.
#[command(mut_arg("level", |level| level.default_value("1")))]
pub struct Explain {
    /// Write a web page with the flow graphs, the sets, the IR and the assembly
    #[arg(long, value_name = "OUT", value_hint = ValueHint::FilePath)]
    pub html: Option<PathBuf>,
    #[command(flatten)]
    pub compilation: Compilation,
}

#[derive(Args)]
pub struct Profile {
    /// Also show each instruction that ran, beside its count
    #[arg(long)]
    pub asm: bool,
    /// How many procedures and lines to list
    #[arg(long, value_name = "N", default_value_t = 15)]
    pub top: usize,
    /// Where to write the report [default: standard output, after the program's]
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub compilation: Compilation,
    #[command(flatten)]
    pub program: ProgramArguments,
}

#[derive(Args)]
pub struct Opt {
    /// IR text
    #[arg(value_name = "FILE.ir", value_hint = ValueHint::FilePath)]
    pub file: PathBuf,
    /// The passes and motion algorithms to run, in order
    #[arg(long, value_name = "PASS,...", value_delimiter = ',')]
    #[arg(value_parser = PossibleValuesParser::new(super::opt::pass_names()))]
    pub passes: Vec<String>,
    /// The algorithm of the pass `motion` [default: patent]
    #[arg(long, value_name = "ALGORITHM", value_parser = one_of(Motion::ALL, Motion::name))]
    pub motion: Option<Motion>,
    /// Print each motion algorithm's sets, block by block, under its paper's names
    #[arg(long)]
    pub sets: bool,
    /// Apply each motion algorithm N times in a row
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = rounds())]
    pub motion_rounds: u32,
    /// Where to write [default: standard output]
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
}

#[derive(Args)]
pub struct ProgramArguments {
    /// Arguments for the program
    #[arg(last = true, value_name = "ARGS")]
    pub arguments: Vec<OsString>,
}
