//! The options of the input and output statements, and format items.

use super::{Actions, Argument, Phrase, Result};
use crate::ast::*;
use crate::{Diagnostic, Span};

fn whole(phrases: &[Phrase]) -> Span {
    phrases[0].span.to(phrases[phrases.len() - 1].span)
}

fn required<T>(value: Option<T>, span: Span, statement: &str, option: &str) -> Result<T> {
    value.ok_or_else(|| Diagnostic::error(span, format!("{statement} needs {option}(...)")))
}

impl Actions<'_> {
    pub fn data(&self, start: usize, end: usize, data: StreamData) -> Phrase {
        self.phrase(start, end, Argument::Data(data))
    }

    pub fn put(&self, phrases: Vec<Phrase>) -> Result<StmtKind> {
        self.stream(phrases, "PUT").map(StmtKind::Put)
    }

    pub fn get(&self, phrases: Vec<Phrase>) -> Result<StmtKind> {
        self.stream(phrases, "GET").map(StmtKind::Get)
    }

    fn stream(&self, phrases: Vec<Phrase>, statement: &str) -> Result<Box<Stream>> {
        let is_put = statement == "PUT";
        let mut stream = Box::<Stream>::default();
        for mut phrase in phrases {
            match self.word(&phrase) {
                "DATA" | "COPY" if !is_put => {
                    return Err(self.misused(&phrase, "is not supported in GET"));
                }
                _ if let Argument::Data(data) = phrase.argument => {
                    if stream.data.replace(data).is_some() {
                        let message = format!("{statement} takes only one LIST, EDIT or DATA");
                        return Err(Diagnostic::error(phrase.span, message));
                    }
                    continue;
                }
                "FILE" => {
                    self.once(&mut stream.file, self.reference_argument(&mut phrase)?, &phrase)?
                }
                "STRING" => self.once(&mut stream.string, self.argument(&mut phrase)?, &phrase)?,
                "SKIP" => {
                    self.once(&mut stream.skip, self.optional_argument(&mut phrase)?, &phrase)?
                }
                "LINE" if is_put => {
                    self.once(&mut stream.line, self.argument(&mut phrase)?, &phrase)?
                }
                "PAGE" if is_put => stream.page = self.bare(&phrase, true)?,
                _ => {
                    let (what, known) = (
                        format!("an option of {statement}"),
                        "DATA EDIT FILE LIST PAGE SKIP STRING",
                    );
                    return Err(self.unknown(&phrase, &what, known));
                }
            }
            if stream.file.is_some() && stream.string.is_some() {
                return Err(Diagnostic::error(phrase.span, "FILE and STRING cannot be combined"));
            }
        }
        Ok(stream)
    }

    pub fn open(&self, files: Vec<Vec<Phrase>>) -> Result<StmtKind> {
        files
            .into_iter()
            .map(|phrases| self.open_one(phrases))
            .collect::<Result<_>>()
            .map(StmtKind::Open)
    }

    fn open_one(&self, phrases: Vec<Phrase>) -> Result<Open> {
        let span = whole(&phrases);
        let (mut file, mut title, mut line_size, mut page_size) = (None, None, None, None);
        let mut attributes = Vec::new();
        for mut phrase in phrases {
            match self.word(&phrase) {
                "FILE" => self.once(&mut file, self.reference_argument(&mut phrase)?, &phrase)?,
                "TITLE" => self.once(&mut title, self.argument(&mut phrase)?, &phrase)?,
                "LINESIZE" => self.once(&mut line_size, self.argument(&mut phrase)?, &phrase)?,
                "PAGESIZE" => self.once(&mut page_size, self.argument(&mut phrase)?, &phrase)?,
                "STREAM" | "RECORD" | "INPUT" | "OUTPUT" | "PRINT" | "SEQUENTIAL" | "BUFFERED"
                | "UNBUFFERED" | "ENVIRONMENT" => attributes.push(phrase),
                _ => {
                    let known = "FILE INPUT LINESIZE OUTPUT PAGESIZE PRINT RECORD STREAM TITLE";
                    return Err(self.unknown(&phrase, "an option of OPEN", known));
                }
            }
        }
        let file = required(file, span, "OPEN", "FILE")?;
        Ok(Open { file, title, line_size, page_size, attributes: self.attributes(attributes)? })
    }

    pub fn close(&self, files: Vec<Vec<Phrase>>) -> Result<StmtKind> {
        let mut closed = Vec::new();
        for mut phrase in files.into_iter().flatten() {
            match self.word(&phrase) {
                "FILE" => closed.push(self.reference_argument(&mut phrase)?),
                "ENVIRONMENT" if !closed.is_empty() => {}
                _ => {
                    let error = self.unknown(&phrase, "an option of CLOSE", "FILE");
                    return Err(error.with_note("the form is `CLOSE FILE(name);`"));
                }
            }
        }
        Ok(StmtKind::Close(closed))
    }

    pub fn read(&self, phrases: Vec<Phrase>) -> Result<StmtKind> {
        self.transfer(phrases, "READ", "INTO").map(|(file, into)| StmtKind::Read { file, into })
    }

    pub fn write(&self, phrases: Vec<Phrase>) -> Result<StmtKind> {
        self.transfer(phrases, "WRITE", "FROM").map(|(file, from)| StmtKind::Write { file, from })
    }

    /// The file and the variable of a record statement.
    fn transfer(
        &self,
        phrases: Vec<Phrase>,
        statement: &str,
        option: &str,
    ) -> Result<(Reference, Reference)> {
        let span = whole(&phrases);
        let (mut file, mut variable) = (None, None);
        for mut phrase in phrases {
            let slot = match self.word(&phrase) {
                "FILE" => &mut file,
                word if word == option => &mut variable,
                "SET" | "IGNORE" => {
                    return Err(self.misused(&phrase, &format!("is not supported in {statement}")));
                }
                _ => {
                    let what = format!("an option of {statement}");
                    return Err(self.unknown(&phrase, &what, &format!("FILE {option}")));
                }
            };
            self.once(slot, self.reference_argument(&mut phrase)?, &phrase)?;
        }
        Ok((required(file, span, statement, "FILE")?, required(variable, span, statement, option)?))
    }

    pub fn format(&self, count: Option<Expr>, mut phrase: Phrase) -> Result<FormatItem> {
        let item = FormatItem { kind: self.format_kind(&mut phrase)?, span: phrase.span };
        let Some(count) = count else { return Ok(item) };
        let span = count.span.to(item.span);
        Ok(FormatItem { kind: FormatKind::Group { count: Some(count), items: vec![item] }, span })
    }

    fn format_kind(&self, phrase: &mut Phrase) -> Result<FormatKind> {
        Ok(match self.word(phrase) {
            "A" => FormatKind::A(self.optional_argument(phrase)?),
            word @ ("B" | "B1" | "B2" | "B3" | "B4") => FormatKind::B {
                bits_per_digit: word[1..].parse().unwrap_or(1),
                width: self.optional_argument(phrase)?,
            },
            word @ ("F" | "E") => match self.arguments(phrase)? {
                [Some(width), decimals, scale] if word == "F" => {
                    FormatKind::F { width, decimals, scale }
                }
                [Some(width), decimals, significant] => {
                    FormatKind::E { width, decimals, significant }
                }
                _ => {
                    return Err(self.misused(phrase, &format!("needs a width, as in {word}(12,2)")));
                }
            },
            "P" => FormatKind::P(self.picture(phrase)?),
            "L" => self.bare(phrase, FormatKind::L)?,
            "R" => FormatKind::R(self.reference_argument(phrase)?),
            "X" => FormatKind::X(self.argument(phrase)?),
            "COLUMN" => FormatKind::Column(self.argument(phrase)?),
            "SKIP" => FormatKind::Skip(self.optional_argument(phrase)?),
            "LINE" => FormatKind::Line(self.argument(phrase)?),
            "PAGE" => self.bare(phrase, FormatKind::Page)?,
            "C" => {
                return Err(Diagnostic::error(
                    phrase.span,
                    "COMPLEX is not supported, so neither is the C format",
                ));
            }
            "G" => {
                return Err(Diagnostic::error(
                    phrase.span,
                    "GRAPHIC is not supported, so neither is the G format",
                ));
            }
            _ => {
                return Err(self.unknown(phrase, "a format item", "COLUMN LINE PAGE SKIP"));
            }
        })
    }
}
