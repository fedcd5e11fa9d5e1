//! From places in the IR to the user's own source. The runtime's is left out.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use toyc_ir::text::parse_located;
use toyc_ir::{Loc, Origin, Program, SecondaryMap};
use toyc_syntax::{FileId, SourceMap, Span};

use super::users_functions;
use crate::pipeline::Parsed;

pub struct Places {
    pub sources: Arc<SourceMap>,
    /// The files to show, in the order in which they were read.
    pub files: Vec<FileId>,
    /// Without it the input is IR text, which is explained by its blocks and registers.
    pub has_source: bool,
    source_of: SecondaryMap<toyc_ir::FileId, Option<FileId>>,
    procedures: BTreeSet<Arc<str>>,
    /// The end and the place of each `DO` statement, by its start.
    do_statements: BTreeMap<(FileId, u32), (u32, Loc)>,
}

impl Places {
    /// A program that was read as IR text gets places in that text.
    pub fn new(parsed: &Parsed, program: &mut Program) -> Places {
        let sources = parsed.sources().clone();
        let (first, first_file) = sources.files().next().expect("a program has a file");
        let mut source_of = SecondaryMap::new();
        for (id, _) in program.files.iter().filter(|(_, file)| file.origin == Origin::User) {
            source_of[id] = parsed.file(program, id).map(|(source, _)| source);
        }
        let mut files: BTreeSet<FileId> = source_of.values().flatten().copied().collect();
        let has_source = !files.is_empty();
        if !has_source {
            *program =
                parse_located(first_file.name(), first_file.text()).expect("it has parsed before");
            source_of[program.files.keys().next_back().expect("the text is a file")] = Some(first);
        }
        files.insert(first);
        let procedures = users_functions(program).map(|function| function.name.clone()).collect();
        let (files, do_statements) = (files.into_iter().collect(), BTreeMap::new());
        let mut places =
            Places { sources, files, has_source, source_of, procedures, do_statements };
        for loc in program.locations.keys() {
            if let Some(span) = places.span(program, loc)
                && places.starts_with(span, "DO")
                && places.sources.snippet(span).ends_with(';')
            {
                places.do_statements.entry((span.file, span.start)).or_insert((span.end, loc));
            }
        }
        places
    }

    pub fn span(&self, program: &Program, loc: Loc) -> Option<Span> {
        let location = program.locations[loc]?;
        Some(Span {
            file: self.source_of[location.file]?,
            start: location.start,
            end: location.end,
        })
    }

    /// The `DO` statement of which `span` is the whole or a part, such as its `WHILE` condition.
    pub fn do_around(&self, span: Span) -> Option<Loc> {
        let mut earlier = self.do_statements.range((span.file, 0)..=(span.file, span.start));
        let (_, &(end, loc)) = earlier.next_back()?;
        (span.end <= end).then_some(loc)
    }

    pub fn is_users_procedure(&self, name: &str) -> bool {
        self.procedures.contains(name)
    }

    /// "line 12", as seen from a place in the file `from`.
    pub fn line(&self, span: Span, from: Option<FileId>) -> String {
        let line = self.sources.line(span);
        match from {
            Some(file) if file != span.file => {
                format!("line {line} of {}", self.sources.file(span.file).name())
            }
            _ => format!("line {line}"),
        }
    }

    pub fn text_of_line(&self, file: FileId, line: u32) -> &str {
        let file = self.sources.file(file);
        &file.text()[file.line_range(line as usize - 1).unwrap_or_default()]
    }

    /// Whether the first word of `span` is `keyword`.
    pub fn starts_with(&self, span: Span, keyword: &str) -> bool {
        words(self.sources.snippet(span))
            .next()
            .is_some_and(|word| word.eq_ignore_ascii_case(keyword))
    }

    /// The `i` of `DO i = ...`, if that is the text of `span`.
    pub fn control_variable(&self, span: Span) -> Option<&str> {
        let (head, _) =
            self.sources.snippet(span).split_once('=').filter(|_| self.starts_with(span, "DO"))?;
        Some(head["DO".len()..].trim()).filter(|name| name.chars().all(is_in_name))
    }

    /// A name as the text of `span` spells it. The IR has only upper case.
    pub fn spelling<'a>(&'a self, name: &'a str, span: Option<Span>) -> &'a str {
        let text = span.map_or("", |span| self.sources.snippet(span));
        words(text).find(|word| word.eq_ignore_ascii_case(name)).unwrap_or(name)
    }
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|character| !is_in_name(character))
}

pub fn is_in_name(character: char) -> bool {
    character.is_ascii_alphanumeric() || "_#@$".contains(character)
}

/// Text on one line of at most `most` characters, with nothing that a terminal would obey.
pub fn abridged(text: &str, most: usize) -> String {
    let words = text.split_whitespace().flat_map(|word| [" ", word]).skip(1);
    let mut characters =
        words.flat_map(str::chars).map(|c| if c.is_control() { '\u{FFFD}' } else { c });
    let mut shown: String = characters.by_ref().take(most).collect();
    if characters.next().is_some() {
        shown += "...";
    }
    shown
}
