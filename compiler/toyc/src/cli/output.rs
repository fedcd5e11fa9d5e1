//! Writes a result so that the file is either complete or as it was, and never over a source.

use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

use super::messages::Failure;

const SOURCE_EXTENSIONS: [&str; 4] = ["pli", "pl1", "inc", "cpy"];

#[derive(Clone, Copy)]
pub enum Contents {
    Text,
    Executable,
}

pub enum Destination {
    StandardOutput,
    File(PathBuf),
}

impl Destination {
    /// `None` and `-` mean standard output. `sources` are all the files that were read.
    pub fn new<'a>(
        path: Option<&Path>,
        sources: impl IntoIterator<Item = &'a Path>,
    ) -> Result<Destination, Failure> {
        let Some(path) = path.filter(|&path| path != "-") else {
            return Ok(Destination::StandardOutput);
        };
        let identity = |path: &Path| {
            fs::metadata(path)
                .ok()
                .filter(|file| file.is_file())
                .map(|file| (file.dev(), file.ino()))
        };
        if let Some(existing) = identity(path) {
            // `toyc -o a.pli b.pli` is a slip, although a.pli is no part of this program.
            let named_as_source = path.extension().is_some_and(|extension| {
                SOURCE_EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known))
            });
            if named_as_source
                || sources.into_iter().any(|source| identity(source) == Some(existing))
            {
                return Err(Failure::WrongCall(format!(
                    "the output would overwrite the source file {}; give it another name",
                    path.display()
                )));
            }
        }
        Ok(Destination::File(path.to_owned()))
    }

    pub fn write(&self, bytes: &[u8], contents: Contents) -> Result<(), Failure> {
        let (result, name) = match self {
            Destination::StandardOutput => {
                let mut stdout = io::stdout().lock();
                (stdout.write_all(bytes).and_then(|()| stdout.flush()), "standard output".into())
            }
            Destination::File(path) => (write_file(path, bytes, contents), path.to_string_lossy()),
        };
        result.map_err(|error| match error.kind() {
            io::ErrorKind::BrokenPipe => Failure::ClosedPipe,
            _ => Failure::Outside(format!("cannot write {name}: {}", reason(&error))),
        })
    }
}

pub fn print(text: &str) -> Result<(), Failure> {
    Destination::StandardOutput.write(text.as_bytes(), Contents::Text)
}

/// The system's words for an error, without its number or the name of a temporary file.
pub fn reason(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or_default().to_owned()
}

fn write_file(path: &Path, bytes: &[u8], contents: Contents) -> io::Result<()> {
    // A device or a pipe must be written to, not replaced.
    if fs::metadata(path).is_ok_and(|file| !file.is_file()) {
        return fs::write(path, bytes);
    }
    let path = behind_links(path)?;
    let mode = match contents {
        Contents::Text => 0o666,
        Contents::Executable => 0o777,
    };
    deferring_signals(|| {
        let mut file = tempfile::Builder::new()
            .prefix(".toyc")
            .permissions(Permissions::from_mode(mode))
            .tempfile_in(path.parent().unwrap_or(&path))?;
        file.write_all(bytes)?;
        file.persist(&path)?;
        Ok(())
    })
}

/// The file to replace, which need not exist yet. A symbolic link to it stays a link.
fn behind_links(path: &Path) -> io::Result<PathBuf> {
    // As many as Linux follows.
    const MOST_LINKS: usize = 40;
    let mut path = std::path::absolute(path)?;
    for _ in 0..=MOST_LINKS {
        match fs::read_link(&path) {
            Ok(target) => path.set_file_name(target),
            Err(_) => return Ok(path),
        }
    }
    Err(io::Error::other("Too many levels of symbolic links"))
}

/// Holds back Ctrl-C and its like until `work` has removed or renamed its temporary file.
/// Later ones are lost, so this must be the last thing that a command does.
fn deferring_signals(work: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
    let arrived = Arc::new(AtomicUsize::new(0));
    for signal in [SIGINT, SIGTERM, SIGHUP] {
        signal_hook::flag::register_usize(signal, arrived.clone(), signal as usize)?;
    }
    let result = work();
    match arrived.load(Ordering::SeqCst) {
        0 => result,
        signal => signal_hook::low_level::emulate_default_handler(signal as i32),
    }
}
