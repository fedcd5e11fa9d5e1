//! The arguments that every command that compiles shares.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{Args, ValueEnum, ValueHint};

use super::values::{margins, one_of, rounds};
use crate::{Level, March, Motion, Options};

/// The sources and options of every command that compiles.
#[derive(Args)]
pub struct Compilation {
    /// The PL/I source files of one program, or one file of IR text named *.ir
    #[arg(required = true, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub files: Vec<PathBuf>,
    /// 0: allocate registers only; 1: common and move code; 2: everything
    #[arg(short = 'O', default_value = "2", help_heading = "Compilation")]
    #[arg(value_parser = one_of(&[Level::O0, Level::O1, Level::O2], |l| ["0", "1", "2"][l as usize]))]
    level: Level,
    /// The algorithm for commoning and code motion [default: patent at -O1, lazy at -O2]
    #[arg(long, value_name = "ALGORITHM", help_heading = "Compilation")]
    #[arg(value_parser = one_of(Motion::ALL, Motion::name))]
    motion: Option<Motion>,
    /// Apply the motion algorithm N times in a row
    #[arg(long, value_name = "N", default_value_t = 1, help_heading = "Compilation")]
    #[arg(value_parser = rounds())]
    motion_rounds: u32,
    /// Check subscripts, substrings, division and decimal overflow at run time
    #[arg(long, value_name = "SWITCH", default_value = "on", help_heading = "Compilation")]
    checks: Switch,
    /// The instruction set
    #[arg(long, value_name = "ISA", default_value = "rv64gc", help_heading = "Compilation")]
    #[arg(value_parser = one_of(March::ALL, March::name))]
    march: March,
    /// Write DWARF for a debugger; with -O0, the variables too
    #[arg(short = 'g', help_heading = "Compilation")]
    debug_info: bool,
    /// Also look in DIR for %INCLUDE files
    #[arg(short = 'I', value_name = "DIR", value_hint = ValueHint::DirPath)]
    #[arg(help_heading = "Compilation")]
    include_dirs: Vec<PathBuf>,
    /// Read only columns L to R of the source, as in 2,72
    #[arg(long, value_name = "L,R", value_parser = margins, help_heading = "Compilation")]
    margins: Option<RangeInclusive<u32>>,
    /// Check the IR after every pass, and every register allocation
    #[arg(long, help_heading = "Watching the compiler")]
    verify: bool,
    /// Report the time of each pass, and the peak memory
    #[arg(long, help_heading = "Watching the compiler")]
    pub time_passes: bool,
    /// Print the IR of the program's own procedures after these passes, or after `all`
    #[arg(long, value_name = "PASS,...", value_delimiter = ',')]
    #[arg(help_heading = "Watching the compiler", hide_possible_values = true)]
    #[arg(value_parser = PossibleValuesParser::new(toyc_opt::pass_names().map(|(name, _)| name).chain(["all"])))]
    pub print_after: Vec<String>,
}

impl Compilation {
    pub fn options(&self) -> Options {
        Options {
            level: self.level,
            motion: self.motion,
            motion_rounds: self.motion_rounds,
            checks: self.checks == Switch::On,
            march: self.march,
            debug_info: self.debug_info,
            verify: self.verify,
            include_dirs: self.include_dirs.clone(),
            margins: self.margins.clone(),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Switch {
    On,
    Off,
}
