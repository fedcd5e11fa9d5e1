//! Counts instructions from QEMU's log, for a QEMU that loads no plugins.
//!
//! The log lists each block's instructions when it is translated (`in_asm`) and names the block
//! each time it is entered (`exec`). It runs to gigabytes, so it is read from a pipe as it comes.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, PipeReader};
use std::process::{Command, Output};
use std::thread;

use crate::fault_watch::FaultWatch;
use crate::{Counts, Error, Launch, anonymous, launch};

pub fn count_blocks(launch: &Launch) -> Result<(Output, Counts), Error> {
    let watch = FaultWatch::new()?;
    let ((output, faults), trace) = read_log(|log| {
        let options = ["-d", "in_asm,exec,nochain,strace", "-D", log, "-g", &watch.socket()?];
        let mut running = launch.start(&options)?;
        let faults = watch.follow(&mut running)?;
        Ok((running.finish()?, faults))
    })?;
    Ok((output, trace.into_counts(&faults)))
}

pub fn count_steps(launch: &Launch) -> Result<(Output, Counts), Error> {
    // The option changed its name in QEMU 8.1.
    let help = Command::new(launch::qemu()?).arg("-h").output()?.stdout;
    let renamed = String::from_utf8_lossy(&help).contains("-one-insn-per-tb");
    let step = if renamed { "-one-insn-per-tb" } else { "-singlestep" };
    let (output, trace) =
        read_log(|log| launch.start(&[step, "-d", "exec,nochain", "-D", log])?.finish())?;
    Ok((output, trace.into_counts(&[])))
}

/// Calls `run` with a path for QEMU's log, and reads what is written there meanwhile.
fn read_log<T>(run: impl FnOnce(&str) -> Result<T, Error>) -> Result<(T, Trace), Error> {
    let (reader, writer) = io::pipe()?;
    let path = anonymous::path(&writer)?;
    let reading = thread::spawn(move || Trace::read(reader));
    let result = run(&path);
    drop(writer);
    let trace = reading.join().expect("the log's reader does not panic")?;
    Ok((result?, trace))
}

struct Block {
    instructions: Vec<u64>,
    entries: u64,
}

#[derive(Default)]
struct Trace {
    blocks: Vec<Block>,
    /// The latest translation for each starting address.
    block_at: HashMap<u64, usize>,
    /// The block that was entered last.
    current: Option<usize>,
    /// The block that was running at each SIGSEGV and SIGBUS, in order.
    faulted: Vec<Option<usize>>,
    /// The instructions so far of the block that is being listed.
    listing: Option<Vec<u64>>,
}

impl Trace {
    fn read(log: PipeReader) -> Result<Trace, Error> {
        let mut trace = Trace::default();
        let mut log = BufReader::with_capacity(1 << 16, log);
        let mut line = Vec::new();
        let mut first_error = None;
        // After an error, keep draining the pipe, or QEMU would block on it.
        while log.read_until(b'\n', &mut line)? > 0 && line.ends_with(b"\n") {
            let text = String::from_utf8_lossy(&line);
            if trace.take_line(text.trim_end()).is_none() {
                first_error.get_or_insert_with(|| Error::Log(text.trim_end().to_owned()));
            }
            line.clear();
        }
        first_error.map_or(Ok(trace), Err)
    }

    fn take_line(&mut self, line: &str) -> Option<()> {
        let hexadecimal = |digits| u64::from_str_radix(digits, 16).ok();
        if line.starts_with("Trace ") {
            // Trace 0: 0x7f5c [00000000/000100b0/00207600/00000200] name
            self.enter(hexadecimal(line.split('/').nth(1)?)?);
        } else if line.starts_with("Stopped execution of TB chain") {
            // A signal arrived, and the block just named did not start after all.
            self.blocks[self.current.take()?].entries -= 1;
        } else if line.starts_with("--- SIGSEGV ") || line.starts_with("--- SIGBUS ") {
            self.faulted.push(self.current.take());
        } else if line.starts_with("IN:") {
            self.listing = Some(Vec::new());
        } else if let (Some(listing), Some(rest)) = (&mut self.listing, line.strip_prefix("0x")) {
            // 0x000100b0:  4501  mv a0,zero
            listing.push(hexadecimal(rest.split_once(':')?.0)?);
        }
        Some(())
    }

    fn enter(&mut self, address: u64) {
        let listed = self.listing.take().filter(|listing| listing.first() == Some(&address));
        let index = match (listed, self.block_at.get(&address)) {
            (None, Some(&known)) => known,
            (listed, _) => {
                // Nothing is listed when single-stepping, where a block is one instruction.
                let instructions = listed.unwrap_or_else(|| vec![address]);
                self.blocks.push(Block { instructions, entries: 0 });
                self.block_at.insert(address, self.blocks.len() - 1);
                self.blocks.len() - 1
            }
        };
        self.blocks[index].entries += 1;
        self.current = Some(index);
    }

    /// `faults` has the program counter at each SIGSEGV and SIGBUS.
    fn into_counts(mut self, faults: &[u64]) -> Counts {
        let mut counts = Counts::default();
        for (block, fault) in self.faulted.iter().zip(faults) {
            let Some(block) = block.map(|index| &mut self.blocks[index]) else { continue };
            // Outside the block, it was the fetch of the next one that failed.
            if let Some(last) = block.instructions.iter().position(|address| address == fault) {
                block.entries -= 1;
                block.instructions[..=last].iter().for_each(|&address| counts.add(address, 1));
            }
        }
        for block in &self.blocks {
            block.instructions.iter().for_each(|&address| counts.add(address, block.entries));
        }
        counts
    }
}
