//! `*PROCESS` lines and margins: what decides how the rest of a file is read.

use std::ops::Range;

use crate::{Diagnostic, FileId, Margins, Span};

/// Stands in for each byte that is not source text, so that offsets stay those of the file.
/// Decoding leaves no carriage return of the file's own.
pub const MASK: char = '\r';

/// The choices that a file passes on to the files that it includes.
#[derive(Clone)]
pub struct Dialect {
    pub margins: Option<Margins>,
    or_signs: String,
    not_signs: String,
}

impl Dialect {
    pub fn new(margins: Option<Margins>) -> Dialect {
        Dialect { margins, or_signs: String::new(), not_signs: String::new() }
    }

    pub fn is_or(&self, sign: char) -> bool {
        self.or_signs.contains(sign) || matches!(sign, '|' | '!') && !self.not_signs.contains(sign)
    }

    pub fn is_not(&self, sign: char) -> bool {
        self.not_signs.contains(sign)
            || matches!(sign, '¬' | '^' | '~') && !self.or_signs.contains(sign)
    }

    /// Obeys the `*PROCESS` lines at the head of a file. Returns its text with those lines and
    /// everything outside the margins masked.
    pub fn read_head(&mut self, file: FileId, text: &str) -> Result<String, Diagnostic> {
        let mut masked = String::with_capacity(text.len());
        let mut head_end = 0;
        while let Some(options) = next_process_line(text, head_end) {
            self.obey(&text[options.clone()])
                .map_err(|message| Diagnostic::error(Span::new(file, options.clone()), message))?;
            head_end = line_end(text, options.end);
        }
        push_mask(&mut masked, head_end);
        let Some(margins) = self.margins else { return Ok(masked + &text[head_end..]) };
        for line in text[head_end..].split_inclusive('\n') {
            let content = line.trim_end_matches('\n');
            let after = |columns: u32| {
                content.char_indices().nth(columns as usize).map_or(content.len(), |(at, _)| at)
            };
            let start = after(margins.left.saturating_sub(1));
            let end = after(margins.right).max(start);
            push_mask(&mut masked, start);
            masked.push_str(&content[start..end]);
            push_mask(&mut masked, content.len() - end);
            masked.push_str(&line[content.len()..]);
        }
        Ok(masked)
    }

    fn obey(&mut self, mut options: &str) -> Result<(), &'static str> {
        while let Some((before, rest)) = options.split_once('(') {
            let length = argument_length(rest);
            let name = before.trim_end().rsplit(|c: char| !c.is_ascii_alphabetic()).next();
            let argument = rest[..length].trim();
            match name.unwrap_or_default().to_ascii_uppercase().as_str() {
                "MARGINS" | "MAR" => self.margins = Some(parse_margins(argument)?),
                "OR" => self.or_signs = parse_signs(argument)?,
                "NOT" => self.not_signs = parse_signs(argument)?,
                _ => {}
            }
            options = &rest[length..];
        }
        Ok(())
    }
}

pub fn push_mask(text: &mut String, bytes: usize) {
    text.push_str(&MASK.to_string().repeat(bytes));
}

pub fn line_end(text: &str, from: usize) -> usize {
    text[from..].find('\n').map_or(text.len(), |length| from + length)
}

/// The options of a `*PROCESS` line, if only blanks and comments lie between `from` and it.
fn next_process_line(text: &str, from: usize) -> Option<Range<usize>> {
    const COMMENTS: [(&str, &str); 2] = [("/*", "*/"), ("//", "\n")];
    let mut rest = text[from..].trim_start();
    while let Some((opening, closing)) =
        COMMENTS.iter().find(|(opening, _)| rest.starts_with(opening))
    {
        rest = rest[opening.len()..].split_once(closing)?.1.trim_start();
    }
    let rest = rest.strip_prefix(['*', '%'])?.trim_start_matches([' ', '\t']);
    let (word, options) = rest.split_at_checked("PROCESS".len())?;
    if !word.eq_ignore_ascii_case("PROCESS") || options.starts_with(char::is_alphanumeric) {
        return None;
    }
    let start = text.len() - options.len();
    let mut end = start;
    for line in options.split_inclusive('\n') {
        let content = line.trim_end();
        if let Some(semicolon) = content.find(';') {
            return Some(start..end + semicolon);
        } else if !content.ends_with(',') {
            return Some(start..end + content.len());
        }
        end += line.len();
    }
    Some(start..end)
}

/// The length of the text before the parenthesis that closes an option's argument.
fn argument_length(text: &str) -> usize {
    let (mut depth, mut quoted) = (0, false);
    for (at, character) in text.char_indices() {
        match character {
            '\'' | '"' => quoted = !quoted,
            '(' if !quoted => depth += 1,
            ')' if !quoted && depth == 0 => return at,
            ')' if !quoted => depth -= 1,
            _ => {}
        }
    }
    text.len()
}

fn parse_margins(argument: &str) -> Result<Margins, &'static str> {
    // A third number names the column of the listing's carriage control.
    let mut numbers = argument.split(',').map(|number| number.trim().parse().ok());
    match (numbers.next().flatten(), numbers.next().flatten()) {
        (Some(left), Some(right)) if 1 <= left && left <= right => Ok(Margins { left, right }),
        _ => Err("MARGINS needs a first and a last column, as in MARGINS(2,72)"),
    }
}

fn parse_signs(argument: &str) -> Result<String, &'static str> {
    let signs = argument.trim_matches(['\'', '"']);
    let is_taken =
        |sign: char| sign.is_ascii_alphanumeric() || " =+-*/(),.'\"%;:&<>_#@$".contains(sign);
    if signs.is_empty() || signs.chars().count() > 7 || signs.contains(is_taken) {
        return Err(
            "OR and NOT need one to seven characters that have no other use, as in OR('!')",
        );
    }
    Ok(signs.to_owned())
}

/// Columns 73 to 80 of the first numbered line, if most lines are numbered as cards were.
pub fn sequence_field(text: &str) -> Option<Range<usize>> {
    let (mut first, mut numbered, mut lines, mut line_start) = (None, 0, 0, 0);
    for line in text.split_inclusive('\n') {
        let content = line.trim_end();
        lines += usize::from(!content.is_empty());
        if let Some((column_73, _)) = content.char_indices().nth(72) {
            let field = &content[column_73..];
            if field.len() <= 8
                && field.ends_with(|c: char| c.is_ascii_digit())
                && field.trim_start().bytes().all(|byte| byte.is_ascii_alphanumeric())
            {
                numbered += 1;
                first.get_or_insert(line_start + column_73..line_start + content.len());
            }
        }
        line_start += line.len();
    }
    first.filter(|_| numbered * 2 > lines)
}
