//! Learns at which instructions a program faults, which QEMU's log does not tell.
//!
//! QEMU's debugger stub stops at every signal. This is the least client of GDB's remote protocol
//! that reads the program counter there and passes the signal on.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::{thread, time::Duration};

use tempfile::TempDir;

use crate::launch::Running;
use crate::{Error, anonymous};

/// SIGBUS and SIGSEGV as the protocol numbers them.
const FAULTS: [&str; 2] = ["0a", "0b"];
/// The program counter follows the 32 integer registers.
const PC_REGISTER: usize = 32;

pub struct FaultWatch {
    folder: TempDir,
    /// A socket's path has at most 107 bytes, so the folder is reached through this.
    open_folder: File,
}

impl FaultWatch {
    pub fn new() -> Result<FaultWatch, Error> {
        let folder = tempfile::tempdir().map_err(Error::Temporary)?;
        Ok(FaultWatch { open_folder: File::open(&folder)?, folder })
    }

    /// The value for QEMU's `-g` option.
    pub fn socket(&self) -> io::Result<String> {
        Ok(anonymous::path(&self.open_folder)? + "/stub")
    }

    /// Lets the program run to its end, and returns the program counter at each fault.
    pub fn follow(self, qemu: &mut Running) -> io::Result<Vec<u64>> {
        let mut faults = Vec::new();
        let mut stub = loop {
            match UnixStream::connect(self.socket()?) {
                Ok(stream) => break Stub(BufReader::new(stream)),
                Err(_) if qemu.has_ended()? => return Ok(faults),
                Err(_) => thread::sleep(Duration::from_millis(1)),
            }
        };
        // The name has served, and must not stay behind if we are interrupted.
        drop(self.folder);

        let mut reply = stub.ask("c")?;
        while let Some(signal) = reply.strip_prefix(['S', 'T']).and_then(|rest| rest.get(..2)) {
            if FAULTS.contains(&signal) {
                faults.push(stub.program_counter()?);
            }
            reply = stub.ask(&format!("C{signal}"))?;
        }
        Ok(faults)
    }
}

struct Stub(BufReader<UnixStream>);

impl Stub {
    /// Sends a packet and waits for the reply, which is empty if QEMU has gone.
    fn ask(&mut self, request: &str) -> io::Result<String> {
        let checksum = request.bytes().fold(0, u8::wrapping_add);
        self.0.get_mut().write_all(format!("${request}#{checksum:02x}").as_bytes())?;
        self.0.skip_until(b'$')?;
        let mut reply = Vec::new();
        self.0.read_until(b'#', &mut reply)?;
        if reply.pop().is_some() {
            self.0.read_exact(&mut [0; 2])?;
            // After its last reply QEMU may not wait for the acknowledgement.
            let _ = self.0.get_mut().write_all(b"+");
        }
        Ok(String::from_utf8_lossy(&reply).into_owned())
    }

    fn program_counter(&mut self) -> io::Result<u64> {
        let registers = self.ask("g")?;
        let digits = registers.get(16 * PC_REGISTER..16 * (PC_REGISTER + 1));
        let value = digits.and_then(|digits| u64::from_str_radix(digits, 16).ok());
        value.map(u64::swap_bytes).ok_or_else(|| io::Error::other("QEMU gave no program counter"))
    }
}
