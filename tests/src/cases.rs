//! Programs on disk with their expected output: `NAME.pli`, `NAME.out` and perhaps `NAME.in`.

use std::fs;
use std::path::{Path, PathBuf};

use toyc::Options;

use crate::{Ran, without_trailing_blanks};

/// The top folder of the checkout.
pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("this crate is in a workspace")
}

#[derive(Clone, Debug)]
pub struct Case {
    pub name: String,
    pub path: PathBuf,
}

impl Case {
    /// The programs in a folder of the checkout, by name.
    pub fn all_in(folder: &str) -> Vec<Case> {
        let folder = repository().join(folder);
        let entries = fs::read_dir(&folder).unwrap_or_else(|e| panic!("{}: {e}", folder.display()));
        let mut cases: Vec<Case> = entries
            .map(|entry| entry.unwrap().path())
            .filter(|path| path.extension().is_some_and(|extension| extension == "pli"))
            .map(|path| Case { name: path.file_stem().unwrap().to_string_lossy().into(), path })
            .collect();
        cases.sort_by(|a, b| a.name.cmp(&b.name));
        cases
    }

    pub fn benchmarks() -> Vec<Case> {
        Case::all_in("examples/benchmarks")
    }

    pub fn source(&self) -> Vec<u8> {
        fs::read(&self.path).unwrap()
    }

    pub fn input(&self) -> Vec<u8> {
        let path = self.path.with_extension("in");
        if path.exists() { fs::read(path).unwrap() } else { Vec::new() }
    }

    /// The program's name in messages is `NAME.pli`, and it may include files from its folder.
    pub fn options(&self, options: &Options) -> Options {
        let mut options = options.clone();
        options.include_dirs.push(self.path.parent().unwrap().to_owned());
        options
    }

    pub fn file_name(&self) -> String {
        format!("{}.pli", self.name)
    }

    pub fn compile(&self, options: &Options) -> Result<Vec<u8>, String> {
        let result = toyc::compile(&self.file_name(), self.source(), &self.options(options));
        result.map(|executable| executable.elf).map_err(|error| error.to_string())
    }

    /// Says how a run differs from what is expected: `NAME.out` on standard output, and then
    /// either status 0 and silence, or status 1 and `NAME.err` on standard error.
    pub fn judge(&self, ran: &Ran) -> Result<(), String> {
        let read = |extension| {
            let path = self.path.with_extension(extension);
            let bytes = fs::read(&path).map_err(|error| format!("{}: {error}", path.display()));
            bytes.map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
        };
        let fails = self.path.with_extension("err").exists();
        let stderr = if fails { read("err")? } else { String::new() };
        if ran.status != i32::from(fails) || ran.stderr != stderr {
            return Err(format!("status {}, and on standard error:\n{}", ran.status, ran.stderr));
        }
        let expected = self.corrected(&without_trailing_blanks(&read("out")?));
        first_difference(&expected, &ran.stdout).map_or(Ok(()), Err)
    }

    /// `recorded` with the lines that the folder's `errata.tsv`, if any, replaces.
    fn corrected(&self, recorded: &str) -> String {
        let errata = fs::read_to_string(self.path.with_file_name("errata.tsv")).unwrap_or_default();
        let mut lines: Vec<&str> = recorded.split('\n').collect();
        for row in errata.lines().map(|row| row.split('\t').collect::<Vec<_>>()) {
            if let [program, number, right, _why] = row[..]
                && program == self.name
            {
                let line = &mut lines[number.parse::<usize>().unwrap() - 1];
                assert_ne!(*line, right, "the erratum for {program} is no longer needed");
                *line = right;
            }
        }
        lines.join("\n")
    }
}

fn first_difference(expected: &str, actual: &str) -> Option<String> {
    let (mut expected, mut actual) = (expected.split('\n'), actual.split('\n'));
    let show = |line: Option<&str>| line.map_or("the end".to_owned(), |line| format!("{line:?}"));
    (1..)
        .map(|number| (number, expected.next(), actual.next()))
        .take_while(|(_, expected, actual)| expected.is_some() || actual.is_some())
        .find(|(_, expected, actual)| expected != actual)
        .map(|(number, expected, actual)| {
            format!("line {number}:\nexpected {}\n but got {}", show(expected), show(actual))
        })
}
