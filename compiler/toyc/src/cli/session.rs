//! One compilation as the command line runs it: files are read, warnings shown and stages timed.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use clap::CommandFactory;
use toyc_ir::Program;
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
    /// The first file's stem.
    pub name: String,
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
        let parsed = Parsed::new(&sources, &options)?;
        watch.lap("read and parse");
        let name = compilation.files[0].file_stem().unwrap_or_default().to_string_lossy().into();
        Ok(Session { options, parsed, name, watch, messages })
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

    pub fn generate(&mut self, program: &Program) -> Result<toyc_riscv::Executable, Failure> {
        let executable = self.parsed.generate(program, &self.options)?;
        self.watch.lap("back end");
        Ok(executable)
    }

    /// `None` means standard output.
    pub fn destination(&self, path: Option<&Path>) -> Result<Destination, Failure> {
        let sources = self.parsed.sources().files().map(|(_, file)| Path::new(file.name()));
        Destination::new(path, sources)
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
