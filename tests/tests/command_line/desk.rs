//! A folder of a test's own, and the `toyc` command run in it.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;
use toyc_tests::{Ran, main_program, succeed, toyc};

/// An empty folder to work in.
pub struct Desk(pub TempDir);

impl Desk {
    /// With a main program around `body` in `p.pli`.
    pub fn with(body: &str) -> Desk {
        let desk = Desk(tempfile::tempdir().unwrap());
        desk.write("p.pli", &main_program(body));
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn files(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.0).unwrap();
        let mut names: Vec<_> =
            entries.map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Temporary files go to the desk too, so that any left behind show.
    pub fn command(&self, words: &str) -> Command {
        let mut command = toyc();
        command.args(words.split_whitespace()).current_dir(&self.0).env("TMPDIR", self.0.path());
        command
    }

    pub fn run(&self, words: &str) -> Ran {
        self.command(words).output().unwrap().into()
    }

    #[track_caller]
    pub fn succeed(&self, words: &str) -> Ran {
        succeed(&mut self.command(words))
    }

    #[track_caller]
    pub fn succeed_on(&self, words: &str, input: &str) -> Ran {
        self.write("input", input);
        succeed(self.command(words).stdin(fs::File::open(self.path("input")).unwrap()))
    }

    #[track_caller]
    pub fn refuse(&self, words: &str, status: i32, message: &str) {
        let ran = self.run(words);
        assert!(ran.status == status && ran.stderr.contains(message), "{words}: {ran:?}");
    }
}
