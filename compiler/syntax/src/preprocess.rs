//! Reads a file one statement at a time, obeying its `%` directives. A directive may stand
//! between any two tokens: an included file often holds half a declaration.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use crate::decode::decode;
use crate::lexer::{Lexer, Literals};
use crate::library::skim;
use crate::limits::{MAX_ERRORS, MAX_INCLUDE_DEPTH, MAX_INCLUDES, MAX_SOURCE_BYTES, TokenBudget};
use crate::process::{Dialect, sequence_field};
use crate::token::{Kind, Token};
use crate::{Context, Diagnostic, FileId, Loader, Options, Span, Symbol, closest, literal};

const INCLUDE_EXTENSIONS: [&str; 5] = ["", ".inc", ".pli", ".pl1", ".cpy"];

struct OpenFile {
    path: PathBuf,
    lexer: Lexer,
    /// The names still to come in this file's `%INCLUDE a, b;`, last first.
    to_include: Vec<(String, Span)>,
}

pub struct Reader<'a> {
    pub context: &'a mut Context,
    pub literals: Literals,
    pub budget: TokenBudget,
    /// In a library, the procedures that have been passed over.
    pub deferred: Option<Vec<Span>>,
    options: &'a Options,
    loader: &'a dyn Loader,
    /// The file being read is the last. Empty once reading has ended or been given up.
    files: Vec<OpenFile>,
    replacements: FxHashMap<Symbol, Vec<Kind>>,
    files_without_margins: Vec<FileId>,
    bytes_read: usize,
    includes: usize,
    gave_up: bool,
}

impl<'a> Reader<'a> {
    pub fn new(
        context: &'a mut Context,
        options: &'a Options,
        loader: &'a dyn Loader,
    ) -> Reader<'a> {
        Reader {
            deferred: None,
            context,
            literals: Literals::new(),
            budget: TokenBudget::default(),
            options,
            loader,
            files: Vec::new(),
            replacements: FxHashMap::default(),
            files_without_margins: Vec::new(),
            bytes_read: 0,
            includes: 0,
            gave_up: false,
        }
    }

    pub fn start(&mut self, path: &Path, bytes: &[u8]) {
        if let Err(diagnostic) = self.open(path, bytes, Dialect::new(self.options.margins)) {
            self.give_up(diagnostic);
        }
    }

    /// Starts on a part of a file that has been read before.
    pub fn start_within(&mut self, span: Span) {
        let text = self.context.sources.snippet(span).to_owned();
        let lexer = Lexer::new(span.file, span.range().start, text, Dialect::new(None));
        self.files.push(OpenFile { path: PathBuf::new(), lexer, to_include: Vec::new() });
    }

    /// Reports an error after which further ones would only mislead.
    pub fn give_up(&mut self, diagnostic: Diagnostic) {
        if !self.gave_up {
            self.context.diagnostics.push(diagnostic);
        }
        self.files.clear();
        self.gave_up = true;
    }

    pub fn report(&mut self, diagnostic: Diagnostic) {
        if self.budget.is_exhausted() {
            self.give_up(diagnostic);
        } else if !self.has_given_up() {
            self.context.diagnostics.push(diagnostic);
        }
    }

    pub fn has_given_up(&mut self) -> bool {
        if !self.gave_up && self.context.diagnostics.len() >= MAX_ERRORS {
            self.give_up(Diagnostic::without_place(format!("stopped after {MAX_ERRORS} errors")));
        }
        self.gave_up
    }

    /// Fills `tokens` with the next statement, whose `;` only the end of the file can take away.
    /// Returns false if there is none.
    pub fn read_statement(&mut self, tokens: &mut Vec<Token>) -> bool {
        tokens.clear();
        while let Some(file) = self.files.last_mut() {
            if let Some((name, span)) = file.to_include.pop() {
                if let Err(diagnostic) = self.include(&name, span) {
                    self.give_up(diagnostic);
                }
                continue;
            }
            let Some(token) = self.next_in_file() else {
                self.files.pop();
                continue;
            };
            match token.kind {
                Kind::Percent => self.directive(token),
                Kind::Name(name) if let Some(constant) = self.replacements.get(&name) => {
                    tokens.extend(constant.iter().map(|&kind| Token { kind, ..token }));
                }
                Kind::Semicolon => {
                    tokens.push(token);
                    break;
                }
                _ => tokens.push(token),
            }
        }
        !tokens.is_empty() && !self.has_given_up()
    }

    /// Sequence numbers cause errors on every line, so one message replaces them all.
    pub fn blame_sequence_numbers(&mut self) {
        let faulty = self.context.diagnostics.iter().filter_map(Diagnostic::span);
        let blamed = faulty.map(|span| span.file).next().and_then(|file| {
            self.files_without_margins.binary_search(&file).ok()?;
            Some(Span::new(file, sequence_field(self.context.sources.file(file).text())?))
        });
        if let Some(span) = blamed {
            let diagnostic = Diagnostic::error(span, "columns 73 to 80 hold sequence numbers")
                .with_note("compile with --margins=1,72, or begin with *PROCESS MARGINS(1,72);")
                .with_note("if column 1 holds carriage control, the margins are 2,72");
            self.context.diagnostics = vec![diagnostic];
        }
    }

    fn next_in_file(&mut self) -> Option<Token> {
        let token = self.files.last_mut()?.lexer.next(self.context, &mut self.literals)?;
        if let Err(diagnostic) = self.budget.spend(1, token.span) {
            self.give_up(diagnostic);
        }
        (!self.has_given_up()).then_some(token)
    }

    fn open(&mut self, path: &Path, bytes: &[u8], mut dialect: Dialect) -> Result<(), Diagnostic> {
        let name = path.display().to_string();
        self.bytes_read += bytes.len();
        if self.bytes_read > MAX_SOURCE_BYTES {
            let limit = MAX_SOURCE_BYTES >> 20;
            return Err(Diagnostic::without_place(format!(
                "{name} is too large: the limit for a file and all that it includes is {limit} MiB"
            )));
        }
        let text =
            decode(bytes).map_err(|why| Diagnostic::without_place(format!("{name} {why}")))?;
        let file = self.context.sources.add(name, text);
        let mut masked = dialect.read_head(file, self.context.sources.file(file).text())?;
        if dialect.margins.is_none() {
            self.files_without_margins.push(file);
        }
        if let Some(deferred) = self.deferred.as_mut().filter(|_| !self.files.is_empty()) {
            let procedures;
            (masked, procedures) = skim(&masked);
            deferred.extend(procedures.into_iter().map(|range| Span::new(file, range)));
        }
        let lexer = Lexer::new(file, 0, masked, dialect);
        self.files.push(OpenFile { path: path.to_owned(), lexer, to_include: Vec::new() });
        Ok(())
    }

    fn directive(&mut self, percent: Token) {
        let mut tokens = Vec::new();
        let end = loop {
            match self.next_in_file() {
                Some(token) if token.kind == Kind::Semicolon => break token.span,
                Some(token) => tokens.push(token),
                None => {
                    return self
                        .give_up(Diagnostic::error(percent.span, "this directive has no `;`"));
                }
            }
        };
        let Some((first, operands)) = tokens.split_first() else { return };
        let span = percent.span.to(end);
        let word = self.word(first).to_owned();
        let outcome = match word.as_str() {
            _ if operands.iter().any(|token| token.kind == Kind::Invalid) => Ok(()),
            "INCLUDE" => self.queue_includes(operands, span),
            "REPLACE" => (operands.split(|token| token.kind == Kind::Comma))
                .try_for_each(|definition| self.define_replacement(definition, span)),
            "PAGE" | "SKIP" | "PRINT" | "NOPRINT" | "PUSH" | "POP" | "PROCESS" => {
                // These shape a listing, and must not swallow the next statement.
                match operands.iter().find(|token| token.starts_line) {
                    Some(_) => Err(Diagnostic::error(first.span, "this directive has no `;`")),
                    None => Ok(()),
                }
            }
            _ => {
                let span = percent.span.to(first.span);
                let note = match closest(&word, ["INCLUDE", "REPLACE", "PROCESS"]) {
                    Some(meant) => format!("did you mean %{meant}?"),
                    None if percent.starts_line => {
                        "the directives are %INCLUDE, %REPLACE, %PROCESS, %PAGE and %SKIP"
                            .to_owned()
                    }
                    None => "`%` starts a directive; a remainder is written MOD(a, b)".to_owned(),
                };
                let refusal = Diagnostic::error(span, "the macro preprocessor is not supported");
                return self.give_up(refusal.with_note(note));
            }
        };
        if let Err(diagnostic) = outcome {
            self.report(diagnostic);
        }
    }

    fn word(&self, token: &Token) -> &str {
        if let Kind::Name(name) = token.kind { self.context.names.text(name) } else { "" }
    }

    fn define_replacement(&mut self, operands: &[Token], span: Span) -> Result<(), Diagnostic> {
        let wrong = || Diagnostic::error(span, "the form is `%REPLACE name BY constant;`");
        let [Token { kind: Kind::Name(name), .. }, by, value @ ..] = operands else {
            return Err(wrong());
        };
        let constant: Vec<Kind> = match value {
            [Token { kind: Kind::Name(other), .. }] => {
                self.replacements.get(other).ok_or_else(wrong)?.clone()
            }
            _ => value.iter().map(|token| token.kind).collect(),
        };
        let is_constant = matches!(
            constant[..],
            [Kind::Number(_) | Kind::String(_)]
                | [Kind::Plus | Kind::Minus, Kind::Number(_)]
                | [Kind::Open, Kind::Number(_), Kind::Close, Kind::String(_)]
        );
        if self.word(by) != "BY" || !is_constant {
            return Err(wrong());
        }
        self.replacements.insert(*name, constant);
        Ok(())
    }

    fn queue_includes(&mut self, operands: &[Token], span: Span) -> Result<(), Diagnostic> {
        let mut names = Vec::new();
        for item in operands.split(|token| token.kind == Kind::Comma).rev() {
            let kinds: Vec<Kind> = item.iter().map(|token| token.kind).collect();
            let written = |span: Span| (self.context.sources.snippet(span).to_owned(), span);
            names.push(match kinds[..] {
                [Kind::String(id)] if let Some(text) = literal::text(&self.literals[id]) => {
                    (text, item[0].span)
                }
                [Kind::Name(_)] => written(item[0].span),
                [Kind::Name(_), Kind::Dot, Kind::Name(_)] => written(item[0].span.to(item[2].span)),
                // `library(member)`: the folders that are searched stand for the library.
                [Kind::Name(_), Kind::Open, Kind::Name(_), Kind::Close] => written(item[2].span),
                [Kind::Open, Kind::Name(_), Kind::Close] => written(item[1].span),
                _ => {
                    let message = "the form is `%INCLUDE name;` or `%INCLUDE 'file';`";
                    return Err(Diagnostic::error(span, message));
                }
            });
        }
        if let Some(file) = self.files.last_mut() {
            file.to_include = names;
        }
        Ok(())
    }

    fn include(&mut self, name: &str, span: Span) -> Result<(), Diagnostic> {
        let includer = self.files.last().expect("a directive stands in a file");
        let (path, bytes) =
            self.find(name, includer.path.parent().unwrap_or(Path::new("")), span)?;
        self.includes += 1;
        let message = if self.files.iter().any(|file| file.path == path) {
            format!("{} includes itself", path.display())
        } else if self.files.len() > MAX_INCLUDE_DEPTH {
            format!("files are included too deeply: the limit is {MAX_INCLUDE_DEPTH} levels")
        } else if self.includes > MAX_INCLUDES {
            format!("too many files are included: the limit is {MAX_INCLUDES}")
        } else {
            let dialect = includer.lexer.dialect.clone();
            return self
                .open(&path, &bytes, dialect)
                .map_err(|e| e.with_label(span, "included here"));
        };
        Err(Diagnostic::error(span, message))
    }

    /// Names come from systems that ignore letter case and have no extensions, so both are guessed.
    fn find(
        &self,
        name: &str,
        beside: &Path,
        span: Span,
    ) -> Result<(PathBuf, Vec<u8>), Diagnostic> {
        let folders = || {
            std::iter::once(beside).chain(self.options.include_dirs.iter().map(PathBuf::as_path))
        };
        let stems = [name.to_owned(), name.to_lowercase(), name.to_uppercase()];
        let mut already_open = None;
        for folder in folders() {
            for extension in INCLUDE_EXTENSIONS {
                for (stem, extension) in stems.iter().flat_map(|stem| {
                    [(stem, extension.to_owned()), (stem, extension.to_uppercase())]
                }) {
                    let path = folder.join(format!("{stem}{extension}"));
                    match self.loader.load(&path) {
                        // Beside `sort.pli` may lie the executable `sort`, and in a library `sort.inc`.
                        Ok(bytes) if bytes.starts_with(b"\x7FELF") => {}
                        Ok(bytes) if self.files.iter().any(|file| file.path == path) => {
                            already_open = Some((path, bytes));
                        }
                        Ok(bytes) => return Ok((path, bytes)),
                        Err(error) if error.kind() == ErrorKind::NotFound => {}
                        Err(error) => {
                            let message = format!("cannot read {}: {error}", path.display());
                            return Err(Diagnostic::error(span, message));
                        }
                    }
                }
            }
        }
        already_open.ok_or_else(|| {
            let shown = |folder: &Path| match folder.display().to_string() {
                empty if empty.is_empty() => ".".to_owned(),
                name => name,
            };
            let searched = folders().map(shown).collect::<Vec<_>>().join(", ");
            Diagnostic::error(span, format!("cannot find the file `{name}` to include"))
                .with_note(format!("looked in {searched}; -I adds a folder"))
                .with_note(format!("the name may end in {}", INCLUDE_EXTENSIONS[1..].join(", ")))
        })
    }
}
