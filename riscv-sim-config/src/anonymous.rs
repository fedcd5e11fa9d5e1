//! Files without a name, which vanish however this process ends.
//!
//! QEMU reaches them through this process's entries in `/proc`.

use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::os::fd::AsRawFd;

use crate::Error;

/// A file that holds `contents`, positioned at its start.
pub fn file(contents: &[u8]) -> Result<File, Error> {
    let make = || {
        let mut file = tempfile::tempfile()?;
        file.write_all(contents)?;
        file.rewind()?;
        Ok(file)
    };
    make().map_err(Error::Temporary)
}

/// A path by which another process can open `file`, for as long as it is open here.
pub fn path(file: &impl AsRawFd) -> io::Result<String> {
    // In a container, `/proc` may know this process by another number than `getpid` does.
    let process = fs::read_link("/proc/self")?;
    Ok(format!("/proc/{}/fd/{}", process.display(), file.as_raw_fd()))
}

pub fn contents(mut file: File) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}
