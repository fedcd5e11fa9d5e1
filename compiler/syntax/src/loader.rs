//! Where `%INCLUDE` finds its text: on disk, or in a table for embedded sources and tests.

use std::io::{self, Read};
use std::path::Path;

use crate::limits::MAX_SOURCE_BYTES;

pub trait Loader {
    /// The bytes at `path`. After an error of the kind `NotFound` the next candidate is tried.
    fn load(&self, path: &Path) -> io::Result<Vec<u8>>;
}

/// Reads the file system.
pub struct DiskLoader;

impl Loader for DiskLoader {
    fn load(&self, path: &Path) -> io::Result<Vec<u8>> {
        // A pipe or a device might never end.
        if !path.is_file() {
            return Err(io::ErrorKind::NotFound.into());
        }
        let mut bytes = Vec::new();
        std::fs::File::open(path)?.take(MAX_SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}

/// Pairs of a file name and its text. A path's folders are ignored.
pub struct MemoryLoader<'a>(pub &'a [(&'a str, &'a str)]);

impl Loader for MemoryLoader<'_> {
    fn load(&self, path: &Path) -> io::Result<Vec<u8>> {
        let wanted = path.file_name().and_then(|name| name.to_str()).unwrap_or_default();
        let is_folder = |before: &str| before.is_empty() || before.ends_with('/');
        let found =
            self.0.iter().find(|(name, _)| name.strip_suffix(wanted).is_some_and(is_folder));
        found.map(|(_, text)| text.as_bytes().to_vec()).ok_or(io::ErrorKind::NotFound.into())
    }
}
