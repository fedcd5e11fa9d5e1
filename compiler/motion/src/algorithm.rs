//! The algorithms, by the names of `--motion`.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Algorithm {
    None,
    /// Commoning within each block.
    Local,
    /// Morel and Renvoise (1979) as they stood before the patent.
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

impl Algorithm {
    pub const ALL: [Algorithm; 8] = [
        Algorithm::None,
        Algorithm::Local,
        Algorithm::NoBasis,
        Algorithm::Patent,
        Algorithm::DrechslerStadel,
        Algorithm::Lazy,
        Algorithm::Kennedy,
        Algorithm::Rwz,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Algorithm::None => "none",
            Algorithm::Local => "local",
            Algorithm::NoBasis => "no-basis",
            Algorithm::Patent => "patent",
            Algorithm::DrechslerStadel => "drechsler-stadel",
            Algorithm::Lazy => "lazy",
            Algorithm::Kennedy => "kennedy",
            Algorithm::Rwz => "rwz",
        }
    }

    pub fn from_name(name: &str) -> Option<Algorithm> {
        Algorithm::ALL.into_iter().find(|algorithm| algorithm.name() == name)
    }

    /// Whether it looks beyond one block.
    pub fn is_global(self) -> bool {
        !matches!(self, Algorithm::None | Algorithm::Local)
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
