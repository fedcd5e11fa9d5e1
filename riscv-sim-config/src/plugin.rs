//! Our side of the counting plugin, `plugin/count.rs`.
//!
//! The two share a table of pairs of 64-bit words. The first pair is the number of counters
//! that fit, which the plugin writes when it is loaded, and the number that it has asked for.
//! Each later pair is an instruction's address and its count. An address may appear many times.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;
use std::process::Output;
use std::sync::OnceLock;

use crate::{Counts, Error, Launch, anonymous};

/// The plugin for each generation of QEMU's interface. QEMU refuses all but one.
const BUILDS: [&[u8]; 3] = [
    include_bytes!(concat!(env!("OUT_DIR"), "/count-api1.so")),
    include_bytes!(concat!(env!("OUT_DIR"), "/count-api2.so")),
    include_bytes!(concat!(env!("OUT_DIR"), "/count-api7.so")),
];

/// Room for 16 million translated instructions. Only the part in use takes up space.
const TABLE_BYTES: u64 = 256 << 20;

/// The build that the installed QEMU loads, if any.
pub fn accepted() -> Result<Option<&'static [u8]>, Error> {
    static ACCEPTED: OnceLock<Option<&[u8]>> = OnceLock::new();
    if let Some(&known) = ACCEPTED.get() {
        return Ok(known);
    }
    // QEMU loads plugins before it looks at the program, so the trial needs none.
    let trial = Launch::file(Path::new("/dev/null")).input(&[]).capture();
    for build in BUILDS {
        match count(&trial, build) {
            Ok(_) => return Ok(*ACCEPTED.get_or_init(|| Some(build))),
            Err(Error::PluginRefused) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(*ACCEPTED.get_or_init(|| None))
}

pub fn count(launch: &Launch, build: &[u8]) -> Result<(Output, Counts), Error> {
    let library = anonymous::file(build)?;
    let table = anonymous::file(&[])?;
    table.set_len(TABLE_BYTES)?;
    let option = format!("{},table={}", anonymous::path(&library)?, anonymous::path(&table)?);
    let output = launch.start(&["-plugin", &option])?.finish()?;
    Ok((output, read_table(table)?))
}

fn read_table(table: File) -> Result<Counts, Error> {
    let mut table = BufReader::new(table);
    let mut word = || -> io::Result<u64> {
        let mut bytes = [0; 8];
        table.read_exact(&mut bytes)?;
        Ok(u64::from_ne_bytes(bytes))
    };
    let (capacity, used) = (word()?, word()?);
    if capacity == 0 {
        return Err(Error::PluginRefused);
    }
    if used > capacity {
        return Err(Error::TooMuchCode);
    }
    let mut counts = Counts::default();
    for _ in 0..used {
        counts.add(word()?, word()?);
    }
    Ok(counts)
}

#[cfg(test)]
mod tests {
    use object::{Object, ObjectSection, ObjectSymbol};

    use super::*;
    use crate::{Method, tests::assemble};

    /// Where in `build` its interface version is stored.
    fn version_offset(build: &[u8]) -> usize {
        let file = object::File::parse(build).unwrap();
        let symbol = file.dynamic_symbols().find(|s| s.name() == Ok("qemu_plugin_version"));
        let symbol = symbol.unwrap();
        let section = file.section_by_index(symbol.section_index().unwrap()).unwrap();
        (section.file_range().unwrap().0 + symbol.address() - section.address()) as usize
    }

    /// The build for version 2 uses only calls that version 1 has too. Relabelled, it can be
    /// tested on either.
    #[test]
    fn counting_by_callback_agrees_with_the_installed_build() {
        let installed = accepted().unwrap().unwrap();
        let mut build = BUILDS[1].to_vec();
        if installed == BUILDS[0] {
            let offset = version_offset(&build);
            build[offset..offset + 4].copy_from_slice(&1i32.to_ne_bytes());
        } else {
            build = installed.to_vec();
        }
        let elf = assemble("li t0, 9\n 1: addi t0, t0, -1\n bnez t0, 1b\n ld a0, 0(zero)\n nop");
        let launch = Launch::image("test", &elf).capture();
        let (_, counts) = count(&launch, &build).unwrap();
        assert_eq!(counts.total(), 20);
        assert_eq!(counts, launch.count(Method::SingleStep).unwrap().1);
    }
}
