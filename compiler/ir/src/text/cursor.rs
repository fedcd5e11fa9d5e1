//! A position in the tokens, and the smallest pieces of the grammar: names, numbers and lists.

use super::Diagnostic;
use super::lexer::{self, Token};
use std::ops::Range;
use std::sync::Arc;

pub type Parsed<T> = Result<T, Diagnostic>;

pub fn error<T>(range: Range<usize>, message: impl Into<String>) -> Parsed<T> {
    Err(Diagnostic { range, message: message.into() })
}

pub struct Name {
    pub text: Arc<str>,
    pub range: Range<usize>,
}

/// Cheap to copy, which is how the parser looks ahead.
#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    text: &'a str,
    tokens: &'a [(Token, Range<usize>)],
    position: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str, tokens: &'a [(Token, Range<usize>)]) -> Cursor<'a> {
        Cursor { text, tokens, position: 0 }
    }

    pub fn token(&self) -> Token {
        self.tokens[self.position].0
    }

    pub fn range(&self) -> Range<usize> {
        self.tokens[self.position].1.clone()
    }

    /// From the byte `start` to the end of the token last taken.
    pub fn range_from(&self, start: usize) -> Range<usize> {
        start..self.tokens[self.position.saturating_sub(1)].1.end.max(start)
    }

    pub fn text(&self) -> &'a str {
        self.text.get(self.range()).unwrap_or("")
    }

    pub fn advance(&mut self) {
        self.position = (self.position + 1).min(self.tokens.len() - 1);
    }

    pub fn following(mut self) -> Cursor<'a> {
        self.advance();
        self
    }

    pub fn is(&self, text: &str) -> bool {
        self.text() == text
    }

    pub fn is_name(&self) -> bool {
        matches!(self.token(), Token::Word | Token::String)
    }

    pub fn ends_line(&self) -> bool {
        matches!(self.token(), Token::Separator | Token::End) || self.is("}")
    }

    pub fn skip_line(&mut self) {
        while !self.ends_line() {
            self.advance();
        }
    }

    pub fn skip_separators(&mut self) {
        while self.token() == Token::Separator {
            self.advance();
        }
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.is(text);
        if found {
            self.advance();
        }
        found
    }

    pub fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { self.expected(&format!("`{text}`")) }
    }

    pub fn expect_line_end(&self) -> Parsed<()> {
        if self.ends_line() { Ok(()) } else { self.expected("the end of the line") }
    }

    pub fn expected<T>(&self, what: &str) -> Parsed<T> {
        let found = match self.token() {
            Token::End => "the end of the text".into(),
            Token::Separator if self.is("\n") => "the end of the line".into(),
            Token::Invalid if self.text().starts_with('"') => "a string that is not closed".into(),
            Token::String => "a string".into(),
            _ => format!("`{}`", self.text().escape_debug()),
        };
        error(self.range(), format!("expected {what}, found {found}"))
    }

    pub fn bytes(&mut self) -> Parsed<Vec<u8>> {
        if self.token() != Token::String {
            return self.expected("a string");
        }
        let Some(bytes) = lexer::unquoted(self.text()) else {
            return error(self.range(), "a `\\` in a string takes two hexadecimal digits");
        };
        self.advance();
        Ok(bytes)
    }

    pub fn name(&mut self, what: &str) -> Parsed<Name> {
        let range = self.range();
        let text = match self.token() {
            Token::String => String::from_utf8_lossy(&self.bytes()?).into(),
            Token::Word => {
                let word = self.text();
                self.advance();
                word.into()
            }
            _ => return self.expected(what),
        };
        Ok(Name { text, range })
    }

    /// An integer, with a sign if it has one, that fits `T`.
    pub fn integer<T: TryFrom<i128>>(&mut self) -> Parsed<T> {
        let start = self.range().start;
        let sign = if !self.eat("+") && self.eat("-") { -1 } else { 1 };
        if self.token() != Token::Integer {
            return self.expected("an integer");
        }
        let magnitude = match self.text().strip_prefix("0x") {
            Some(digits) => i128::from_str_radix(digits, 16),
            None => self.text().parse(),
        };
        self.advance();
        match magnitude.ok().and_then(|magnitude| T::try_from(sign * magnitude).ok()) {
            Some(value) => Ok(value),
            None => error(self.range_from(start), "this number is out of range"),
        }
    }

    /// `+8` or `-8`, or else zero.
    pub fn offset<T: TryFrom<i128> + Default>(&mut self) -> Parsed<T> {
        if self.is("+") || self.is("-") { self.integer() } else { Ok(T::default()) }
    }

    /// The choice whose word comes next.
    pub fn one_of<T: Copy>(&mut self, choices: &[(T, &str)]) -> Parsed<T> {
        match choices.iter().find(|(_, word)| self.eat(word)) {
            Some(&(choice, _)) => Ok(choice),
            None => {
                let words: Vec<&str> = choices.iter().map(|&(_, word)| word).collect();
                self.expected(&format!("one of `{}`", words.join("`, `")))
            }
        }
    }

    /// Whether a list in parentheses, of which `count` items have been read, has another.
    pub fn list_continues(&mut self, count: usize) -> Parsed<bool> {
        if count == 0 {
            self.expect("(")?;
        }
        if self.eat(")") {
            Ok(false)
        } else if count == 0 || self.eat(",") {
            Ok(true)
        } else {
            self.expected("`,` or `)`")
        }
    }
}
