//! The ways in which a generated program is compiled.

use std::fmt;
use std::str::FromStr;
use toyc::{Level, March, Motion, Options};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Configuration {
    pub level: Level,
    /// `None` is the level's default.
    pub motion: Option<Motion>,
    pub rounds: u32,
    pub checks: bool,
    pub march: March,
    /// Run the IR verifier after every pass, and the register allocator's checker.
    pub verify: bool,
}

/// Which configurations a program gets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coverage {
    /// Every level and motion algorithm, with checks on and off.
    Full,
    /// The default with checks on and off, and two others that change from seed to seed.
    Sample,
}

const DEFAULT: Configuration = Configuration {
    level: Level::O2,
    motion: None,
    rounds: 1,
    checks: true,
    march: March::Rv64gc,
    verify: false,
};

impl Coverage {
    /// Each seed has the verifier in one of its configurations, as the verifier is slow.
    pub fn configurations(self, seed: u64) -> Vec<Configuration> {
        let mut others = vec![Configuration { level: Level::O0, ..DEFAULT }];
        for level in [Level::O1, Level::O2] {
            others.extend(Motion::ALL.iter().map(|&motion| Configuration {
                level,
                motion: Some(motion),
                ..DEFAULT
            }));
        }
        others.push(Configuration {
            level: Level::O1,
            motion: Some(Motion::NoBasis),
            rounds: 3,
            ..DEFAULT
        });
        others.push(Configuration { march: March::Rv64gcZbaZbbZbs, ..DEFAULT });
        let with_checks_off = |on: Configuration| [on, Configuration { checks: false, ..on }];
        let others: Vec<Configuration> = others.into_iter().flat_map(with_checks_off).collect();

        let mut chosen = Vec::from(with_checks_off(DEFAULT));
        let turn = (seed % others.len() as u64) as usize;
        match self {
            Coverage::Full => chosen.extend(others),
            Coverage::Sample => chosen
                .extend([0, others.len() / 2].map(|offset| others[(turn + offset) % others.len()])),
        }
        let verified = fastrand::Rng::with_seed(seed).usize(..chosen.len());
        chosen[verified].verify = true;
        chosen
    }
}

/// Finds one of the full set by its options, as they display.
impl FromStr for Configuration {
    type Err = String;

    fn from_str(options: &str) -> Result<Configuration, String> {
        let all = Coverage::Full.configurations(0).into_iter();
        let mut all =
            all.flat_map(|one| [false, true].map(|verify| Configuration { verify, ..one }));
        all.find(|one| one.to_string() == options).ok_or(
            "give options as a failure reports them, such as '-O1 --motion=lazy --checks=off'"
                .into(),
        )
    }
}

impl Configuration {
    /// Whether the optimizer would do the very same work for `other`.
    pub(super) fn optimizes_like(self, other: Configuration) -> bool {
        let work =
            |one: Configuration| (one.checks, toyc::pipeline::optimizer_options(&one.options()));
        work(self) == work(other)
    }

    pub fn options(self) -> Options {
        let mut options = Options::default();
        options.level = self.level;
        options.motion = self.motion;
        options.motion_rounds = self.rounds;
        options.checks = self.checks;
        options.march = self.march;
        options.verify = self.verify;
        options
    }
}

/// As options of the command line.
impl fmt::Display for Configuration {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let options = [
            Some(self.level.to_string()),
            self.motion.map(|motion| format!("--motion={motion}")),
            (self.rounds != DEFAULT.rounds).then(|| format!("--motion-rounds={}", self.rounds)),
            (!self.checks).then(|| "--checks=off".into()),
            (self.march != DEFAULT.march).then(|| format!("--march={}", self.march)),
            self.verify.then(|| "--verify".into()),
        ];
        out.write_str(&options.into_iter().flatten().collect::<Vec<_>>().join(" "))
    }
}
