//! One compilation as the command line runs it: files are read, warnings shown and stages timed.

use std::ffi::OsStr;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use clap::CommandFactory;
use toyc_ir::Program;
use toyc_riscv::Executable;
use toyc_sim::Launch;
use toyc_syntax::limits::MAX_SOURCE_BYTES;

use super::arguments::{Arguments, Compilation};
use super::messages::{Failure, Messages};
use super::output::{Destination, reason};
use super::watch::Watch;
use crate::pipeline::{self, Parsed, Source};
use crate::{Level, Motion, Options};

pub struct Session {
    pub options: Options,
    pub parsed: Parsed,
    /// As they were given.
    files: Vec<PathBuf>,
    pub watch: Watch,
    messages: Messages,
}

impl Session {
    /// Reads and parses the sources.
    pub fn start(compilation: &Compilation, messages: Messages) -> Result<Session, Failure> {
        let options = compilation.options();
        if options.level == Level::O0 && options.motion.is_some_and(|m| m != Motion::None) {
            messages.warn("--motion has no effect at -O0");
        }
        let mut watch = Watch::new(compilation.time_passes, &compilation.print_after, messages);
        let sources: Vec<Source> =
            compilation.files.iter().map(|f| read(f)).collect::<Result<_, _>>()?;
        if let [_, _, ..] = sources[..]
            && let Some(ir) = sources.iter().find(|source| source.is_ir())
        {
            let path = ir.path.display();
            return Err(Failure::WrongCall(format!(
                "{path} is IR text, which must be the only file"
            )));
        }
        let parsed = Parsed::new(&sources, &options)?;
        watch.lap("read and parse");
        Ok(Session { options, parsed, files: compilation.files.clone(), watch, messages })
    }

    /// The first file's stem.
    pub fn name(&self) -> &OsStr {
        self.files[0].file_stem().unwrap_or_default()
    }

    pub fn lower(&mut self) -> Result<Program, Failure> {
        let lowered = self.parsed.lower(&self.options)?;
        self.watch.part_of_lap("analyze", lowered.analysis_time);
        self.watch.lap("lower");
        lowered.warnings.iter().for_each(|warning| self.messages.report(warning));
        Ok(lowered.program)
    }

    pub fn optimized(&mut self) -> Result<Program, Failure> {
        let mut program = self.lower()?;
        self.parsed.release_trees();
        pipeline::optimize(&mut program, &self.options, &mut self.watch)?;
        Ok(program)
    }

    pub fn generate(&mut self, program: &Program) -> Result<Executable, Failure> {
        let executable = self.parsed.generate(program, &self.options)?;
        self.watch.lap("back end");
        Ok(executable)
    }

    /// QEMU is held to the instructions of `--march`.
    pub fn launch<'a>(&'a self, executable: &'a Executable) -> Launch<'a> {
        Launch::image(self.name(), executable.elf()).cpu(pipeline::cpu(self.options.march))
    }

    /// `None` means standard output.
    pub fn destination(&self, path: Option<&Path>) -> Result<Destination, Failure> {
        // The names in the source map are for display, and spoil a path that is not UTF-8.
        let read = self.parsed.sources().files().map(|(_, file)| Path::new(file.name()));
        Destination::new(path, read.chain(self.files.iter().map(PathBuf::as_path)))
    }
}

pub fn read(path: &Path) -> Result<Source, Failure> {
    let mut bytes = Vec::new();
    // One byte too many is enough for the refusal, and a device might never end.
    let most = MAX_SOURCE_BYTES as u64 + 1;
    match File::open(path).and_then(|file| file.take(most).read_to_end(&mut bytes)) {
        Ok(_) => Ok(Source::new(path, bytes)),
        Err(error) => Err(unreadable(path, &error)),
    }
}

pub fn unreadable(path: &Path, error: &std::io::Error) -> Failure {
    let mut message = format!("cannot read {}: {}", path.display(), reason(error));
    // A misspelt command is taken for a file.
    let grammar = Arguments::command();
    let commands = grammar.get_subcommands().map(clap::Command::get_name);
    if let Some(command) = toyc_syntax::closest(&path.to_string_lossy(), commands) {
        message += &format!("; did you mean `toyc {command}`?");
    }
    Failure::WrongCall(message)
}
