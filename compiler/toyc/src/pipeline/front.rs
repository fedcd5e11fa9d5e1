//! From source files to IR.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use toyc_ir::Program;
use toyc_syntax::{Context, DiskLoader, FileId, Margins, MemoryLoader, Names, SourceFile};
use toyc_syntax::{SourceMap, Span, ast};

use crate::{Diagnostic, Error, Level, Options};

#[derive(Clone, Debug)]
pub struct Source {
    pub path: PathBuf,
    pub bytes: Vec<u8>,
}

impl Source {
    pub fn new(path: impl Into<PathBuf>, bytes: impl Into<Vec<u8>>) -> Source {
        Source { path: path.into(), bytes: bytes.into() }
    }

    /// Whether its name says that it is IR text.
    pub fn is_ir(&self) -> bool {
        self.path.extension().is_some_and(|extension| extension == "ir")
    }
}

/// A program without syntax errors. It can be lowered many times, with different options.
pub struct Parsed {
    sources: Arc<SourceMap>,
    form: Form,
}

enum Form {
    Pli(Trees),
    Ir(Program),
    /// Only the text of the sources is left.
    Released,
}

struct Trees {
    units: Vec<ast::Unit>,
    runtime: ast::Unit,
    names: Names,
    /// This file and those after it are the runtime's.
    first_runtime_file: Option<FileId>,
    warnings: Vec<toyc_syntax::Diagnostic>,
}

/// A correct program as IR, before any pass. Only the level, the checks and `-g` shape it.
#[derive(Clone)]
pub struct Lowered {
    pub program: Program,
    pub warnings: Vec<Diagnostic>,
    /// The part of the time that went on names and types in the program's own source.
    pub analysis_time: Duration,
}

impl Parsed {
    /// Parses the PL/I files of one program, or one file of IR text named `*.ir`.
    pub fn new(sources: &[Source], options: &Options) -> Result<Parsed, Error> {
        match sources {
            [only] if only.is_ir() => Parsed::from_ir(only),
            _ => Parsed::from_pli(sources, options),
        }
    }

    pub fn from_ir(source: &Source) -> Result<Parsed, Error> {
        let text = String::from_utf8_lossy(&source.bytes);
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
        let result = toyc_ir::text::parse(&text);
        let mut sources = SourceMap::default();
        let file = sources.add(source.path.to_string_lossy(), text);
        let sources = Arc::new(sources);
        match result {
            Ok(program) => Ok(Parsed { sources, form: Form::Ir(program) }),
            Err(mistakes) => {
                let located = mistakes.into_iter().map(|mistake| {
                    toyc_syntax::Diagnostic::error(Span::new(file, mistake.range), mistake.message)
                });
                Err(Error::Source(publish(located, &sources)))
            }
        }
    }

    fn from_pli(files: &[Source], options: &Options) -> Result<Parsed, Error> {
        let syntax_options = toyc_syntax::Options {
            include_dirs: options.include_dirs.clone(),
            margins: options
                .margins
                .as_ref()
                .map(|m| Margins { left: *m.start(), right: *m.end() }),
        };
        let mut context = Context::default();
        // Every file is parsed, so that one run shows the errors of all.
        let parse =
            |file: &Source| context.parse(&file.path, &file.bytes, &syntax_options, &DiskLoader);
        let units: Vec<Option<ast::Unit>> = files.iter().map(parse).collect();
        let found = std::mem::take(&mut context.diagnostics);
        let Some(units) = units.into_iter().collect() else {
            return Err(Error::Source(publish(found, &Arc::new(context.sources))));
        };

        let own_files = context.sources.files().count();
        let root = toyc_runtime::ROOT;
        let parts: Vec<_> = toyc_runtime::PARTS.iter().map(|part| (part.path, part.text)).collect();
        let runtime =
            context.parse_library(root.path.as_ref(), root.text.as_bytes(), &MemoryLoader(&parts));
        let sources = Arc::new(context.sources);
        let runtime = runtime.ok_or_else(|| runtime_fault(context.diagnostics, &sources))?;
        let first_runtime_file = sources.files().nth(own_files).map(|(id, _)| id);
        let trees =
            Trees { units, runtime, names: context.names, first_runtime_file, warnings: found };
        Ok(Parsed { sources, form: Form::Pli(trees) })
    }

    pub fn lower(&self, options: &Options) -> Result<Lowered, Error> {
        match &self.form {
            Form::Pli(trees) => trees.lower(&self.sources, options),
            Form::Ir(program) => Ok(Lowered {
                program: program.clone(),
                warnings: Vec::new(),
                analysis_time: Duration::ZERO,
            }),
            Form::Released => unreachable!("the program is lowered after its trees were released"),
        }
    }

    /// Frees the syntax trees, for the passes to use their memory. There can be no more lowering.
    pub fn release_trees(&mut self) {
        if matches!(self.form, Form::Pli(_)) {
            self.form = Form::Released;
        }
    }

    /// Every file that was read, the runtime's included.
    pub fn sources(&self) -> &Arc<SourceMap> {
        &self.sources
    }

    /// The source file that a file of the IR stands for. IR text has none.
    pub fn file(&self, program: &Program, file: toyc_ir::FileId) -> Option<(FileId, &SourceFile)> {
        let name = &*program.files[file].name;
        let mut files = self.sources.files().filter(|_| !matches!(self.form, Form::Ir(_)));
        files.find(|(_, source)| source.name() == name)
    }

    /// The text of a line, counted from 1, without its line end.
    pub fn line(&self, program: &Program, file: toyc_ir::FileId, line: u32) -> Option<&str> {
        let (_, source) = self.file(program, file)?;
        let range = source.line_range(line.checked_sub(1)? as usize)?;
        Some(source.text()[range].trim_end())
    }
}

impl Trees {
    fn lower(&self, sources: &Arc<SourceMap>, options: &Options) -> Result<Lowered, Error> {
        let start = Instant::now();
        let mut found = self.warnings.clone();
        let sema_options = toyc_sema::Options { checks: options.checks };
        let analysis =
            toyc_sema::analyze(&self.units, &self.runtime, &self.names, sema_options, &mut found);
        let analysis_time = start.elapsed();

        let (in_runtime, own): (Vec<_>, Vec<_>) = found.into_iter().partition(|diagnostic| {
            diagnostic.span().is_some_and(|span| Some(span.file) >= self.first_runtime_file)
        });
        let Some(mut analysis) = analysis else {
            let users_fault = own.iter().any(toyc_syntax::Diagnostic::is_error);
            return Err(match users_fault {
                true => Error::Source(publish(own, sources)),
                false => runtime_fault(in_runtime, sources),
            });
        };
        let lower_options = toyc_lower::Options {
            assume_valid: options.level == Level::O2,
            debug: options.level == Level::O0 && options.debug_info,
        };
        let program = toyc_lower::lower(&mut analysis, sources, lower_options)
            .map_err(|faults| runtime_fault(faults, sources))?;
        Ok(Lowered { program, warnings: publish(own, sources), analysis_time })
    }
}

fn publish(
    found: impl IntoIterator<Item = toyc_syntax::Diagnostic>,
    sources: &Arc<SourceMap>,
) -> Vec<Diagnostic> {
    found.into_iter().map(|diagnostic| Diagnostic::new(diagnostic, sources)).collect()
}

fn runtime_fault(found: Vec<toyc_syntax::Diagnostic>, sources: &Arc<SourceMap>) -> Error {
    let details = Error::Source(publish(found, sources)).to_string();
    Error::Internal(format!("the run-time library does not compile:\n{}", details.trim_end()))
}
