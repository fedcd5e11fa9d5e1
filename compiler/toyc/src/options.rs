//! The choices that shape a compilation.

use std::fmt;
use std::ops::RangeInclusive;
use std::path::PathBuf;

/// How to compile. Start from [`Options::default`], which is what the command line does
/// without options, and set fields.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// `-O`.
    pub level: Level,
    /// `None` leaves the choice to the level. `-O0` does no motion.
    pub motion: Option<Motion>,
    /// How many times in a row the motion algorithm is applied. 0 counts as 1.
    pub motion_rounds: u32,
    /// Whether `SUBSCRIPTRANGE`, `STRINGRANGE`, `ZERODIVIDE` and `FIXEDOVERFLOW` are enabled
    /// where no condition prefix says otherwise.
    pub checks: bool,
    /// `--march`.
    pub march: March,
    /// Write DWARF.
    pub debug_info: bool,
    /// Check the IR after every pass, and every register allocation.
    pub verify: bool,
    /// Searched by `%INCLUDE`, after the folder of the including file.
    pub include_dirs: Vec<PathBuf>,
    /// The columns that hold source text, counted from 1. `None` means whole lines.
    pub margins: Option<RangeInclusive<u32>>,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            level: Level::O2,
            motion: None,
            motion_rounds: 1,
            checks: true,
            march: March::Rv64gc,
            debug_info: false,
            verify: false,
            include_dirs: Vec::new(),
            margins: None,
        }
    }
}

/// How much to optimize.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Level {
    /// Only allocate registers.
    O0,
    /// One pass of commoning and code motion, then dead-code removal.
    O1,
    /// Whatever lowers the number of instructions executed.
    O2,
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "-{self:?}")
    }
}

/// An algorithm for commoning and code motion.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Motion {
    /// Neither commoning nor motion.
    None,
    /// Commoning within each block.
    Local,
    /// Morel and Renvoise (1979).
    NoBasis,
    /// Morel and Renvoise on the basis and kill sets of the PL.8 patents.
    Patent,
    /// Drechsler and Stadel (1988).
    DrechslerStadel,
    /// Knoop, Rüthing and Steffen (1992).
    Lazy,
    /// Kennedy's algorithm on intervals.
    Kennedy,
    /// Rosen, Wegman and Zadeck (1988).
    Rwz,
}

impl Motion {
    /// Every algorithm. Later releases may add to it.
    pub const ALL: &[Motion] = &[
        Motion::None,
        Motion::Local,
        Motion::NoBasis,
        Motion::Patent,
        Motion::DrechslerStadel,
        Motion::Lazy,
        Motion::Kennedy,
        Motion::Rwz,
    ];

    /// As `--motion` spells it.
    pub fn name(self) -> &'static str {
        self.algorithm().name()
    }

    pub(crate) fn algorithm(self) -> toyc_motion::Algorithm {
        use toyc_motion::Algorithm;
        match self {
            Motion::None => Algorithm::None,
            Motion::Local => Algorithm::Local,
            Motion::NoBasis => Algorithm::NoBasis,
            Motion::Patent => Algorithm::Patent,
            Motion::DrechslerStadel => Algorithm::DrechslerStadel,
            Motion::Lazy => Algorithm::Lazy,
            Motion::Kennedy => Algorithm::Kennedy,
            Motion::Rwz => Algorithm::Rwz,
        }
    }
}

impl fmt::Display for Motion {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The instructions that the executable may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum March {
    /// What every RV64 Linux machine has.
    Rv64gc,
    /// With the extensions for address generation and bit manipulation.
    Rv64gcZbaZbbZbs,
}

impl March {
    /// Every instruction set. Later releases may add to it.
    pub const ALL: &[March] = &[March::Rv64gc, March::Rv64gcZbaZbbZbs];

    /// As `--march` spells it.
    pub fn name(self) -> &'static str {
        match self {
            March::Rv64gc => "rv64gc",
            March::Rv64gcZbaZbbZbs => "rv64gc_zba_zbb_zbs",
        }
    }
}

impl fmt::Display for March {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.name())
    }
}
