//! The decoded text of every file in a compilation, and places in it.

use std::ops::Range;
use std::sync::Arc;

use cranelift_entity::{PrimaryMap, entity_impl};

/// A file in a [`SourceMap`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(u32);
entity_impl!(FileId, "file");

/// A range of bytes in a file's decoded text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

/// The start of the first file.
impl Default for Span {
    fn default() -> Span {
        Span { file: FileId(0), start: 0, end: 0 }
    }
}

impl Span {
    pub fn new(file: FileId, range: Range<usize>) -> Span {
        Span { file, start: range.start as u32, end: range.end as u32 }
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// From the start of this span to the end of `last`; just this span if an include separates them.
    pub fn to(self, last: Span) -> Span {
        if self.file == last.file { Span { end: last.end.max(self.end), ..self } } else { self }
    }
}

/// A file's name, as the user gave it, and its text, in which every line ends with `\n`.
#[derive(Clone, Debug)]
pub struct SourceFile {
    name: String,
    text: String,
    line_starts: Vec<u32>,
}

impl SourceFile {
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn line_count(&self) -> usize {
        self.line_starts.len()
    }

    /// The line, counted from 0, that holds a byte.
    pub fn line_index(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start as usize <= offset) - 1
    }

    /// The bytes of a line counted from 0, with its line end.
    pub fn line_range(&self, index: usize) -> Option<Range<usize>> {
        let start = *self.line_starts.get(index)? as usize;
        Some(start..self.line_starts.get(index + 1).map_or(self.text.len(), |&end| end as usize))
    }
}

/// A place as people name it: both numbers count from 1, and columns count characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Location {
    pub line: u32,
    pub column: u32,
}

#[derive(Clone, Debug, Default)]
pub struct SourceMap {
    files: PrimaryMap<FileId, Arc<SourceFile>>,
}

impl SourceMap {
    pub fn add(&mut self, name: impl Into<String>, text: String) -> FileId {
        let after_line_ends = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        let line_starts = std::iter::once(0).chain(after_line_ends).collect();
        self.files.push(Arc::new(SourceFile { name: name.into(), text, line_starts }))
    }

    pub fn file(&self, id: FileId) -> &SourceFile {
        &self.files[id]
    }

    pub fn files(&self) -> impl Iterator<Item = (FileId, &SourceFile)> {
        self.files.iter().map(|(id, file)| (id, &**file))
    }

    /// The text of a span.
    pub fn snippet(&self, span: Span) -> &str {
        &self.files[span.file].text[span.range()]
    }

    /// The line, counted from 1, on which a span starts.
    pub fn line(&self, span: Span) -> u32 {
        self.files[span.file].line_index(span.start as usize) as u32 + 1
    }

    pub fn location(&self, span: Span) -> Location {
        let file = &self.files[span.file];
        let line = self.line(span);
        let before = file.line_starts[line as usize - 1] as usize..span.start as usize;
        Location { line, column: file.text[before].chars().count() as u32 + 1 }
    }
}
