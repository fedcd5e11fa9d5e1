//! Internal to toyc, with no stable API: runs static RV64 Linux executables under QEMU's user mode,
//! and counts their instructions.
//!
//! An instruction counts when it starts, so one that faults counts and those after it do not.
//! The three [`Method`]s agree on that for any single-threaded program.

mod anonymous;
mod confine;
mod fault_watch;
mod launch;
mod log;
mod plugin;
#[cfg(test)]
mod tests;

use std::{collections::BTreeMap, io, ops::Range};

pub use confine::Limits;
pub use launch::Launch;

/// The processor that QEMU emulates. An instruction outside it is illegal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Cpu {
    #[default]
    Rv64gc,
    Rv64gcZbaZbbZbs,
    /// QEMU's own choice, which has most ratified extensions.
    Unrestricted,
}

impl Cpu {
    /// The value of QEMU's `-cpu` option.
    pub fn model(self) -> &'static str {
        match self {
            Cpu::Rv64gc => "rv64,zba=false,zbb=false,zbc=false,zbs=false",
            Cpu::Rv64gcZbaZbbZbs => "rv64,zba=true,zbb=true,zbc=false,zbs=true",
            Cpu::Unrestricted => "rv64",
        }
    }
}

/// A way to count instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Our plugin, inside QEMU.
    Plugin,
    /// QEMU's log of blocks. Needs no plugin, and is hundreds of times slower.
    Log,
    /// QEMU's log, with one instruction to a block. Slowest, and hardest to get wrong.
    SingleStep,
}

impl Method {
    /// The plugin if the installed QEMU loads it, otherwise the log.
    pub fn fastest() -> Result<Method, Error> {
        Ok(if plugin::accepted()?.is_some() { Method::Plugin } else { Method::Log })
    }
}

/// How often each instruction started.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Counts(BTreeMap<u64, u64>);

impl Counts {
    pub fn total(&self) -> u64 {
        self.0.values().sum()
    }

    /// The count of the instruction at `address`.
    pub fn at(&self, address: u64) -> u64 {
        self.0.get(&address).copied().unwrap_or(0)
    }

    /// The sum over the instructions at `addresses`.
    pub fn within(&self, addresses: Range<u64>) -> u64 {
        self.0.range(addresses).map(|(_, count)| count).sum()
    }

    fn add(&mut self, address: u64, count: u64) {
        if count > 0 {
            *self.0.entry(address).or_default() += count;
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(
        "qemu-riscv64 is not on the PATH: install the package `qemu-user`, \
         or do without it by `toyc run --interpret`"
    )]
    QemuMissing,
    #[error("this qemu-riscv64 does not load the counting plugin")]
    PluginRefused,
    #[error("the program ran more distinct instructions than the plugin has counters for")]
    TooMuchCode,
    #[error("cannot understand this line of QEMU's log: {0}")]
    Log(String),
    #[error("cannot make a temporary file in {folder}: {0}", folder = std::env::temp_dir().display())]
    Temporary(io::Error),
    #[error("cannot run qemu-riscv64: {0}")]
    Io(#[from] io::Error),
}
