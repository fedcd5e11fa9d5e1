//! Text to tokens. Logos finds where each token starts and what it is; constants, and the signs
//! for OR and NOT, which a program may choose, are finished by hand.

use std::ops::Range;

use cranelift_entity::PrimaryMap;
use logos::Logos;

use crate::ast::{BinaryOp, ExprKind};
use crate::process::{Dialect, line_end};
use crate::token::{Kind, LiteralId, Token};
use crate::{Context, Diagnostic, FileId, Span, literal};

pub type Literals = PrimaryMap<LiteralId, ExprKind>;

#[derive(Logos)]
#[logos(skip r"[ \t\r\x0B\x0C]+")]
enum Lexeme {
    #[token("\n")]
    LineEnd,
    #[token("/*")]
    Comment,
    #[token("//")]
    LineComment,
    #[regex("[A-Za-z_#@$][A-Za-z0-9_#@$]*")]
    Name,
    #[regex(r"[0-9][0-9_]*(\.[0-9_]*)?|\.[0-9][0-9_]*")]
    Mantissa,
    #[token("'", |_| '\'')]
    #[token("\"", |_| '"')]
    Quote(char),
    #[token("=>")]
    #[token("(:")]
    TypeOperator,
    #[token("(", |_| Kind::Open)]
    #[token(")", |_| Kind::Close)]
    #[token(",", |_| Kind::Comma)]
    #[token(":", |_| Kind::Colon)]
    #[token(";", |_| Kind::Semicolon)]
    #[token(".", |_| Kind::Dot)]
    #[token("->", |_| Kind::Arrow)]
    #[token("%", |_| Kind::Percent)]
    #[token("=", |_| Kind::Equals)]
    #[token("+", |_| Kind::Plus)]
    #[token("-", |_| Kind::Minus)]
    #[token("*", |_| Kind::Star)]
    #[token("/", |_| Kind::Infix(BinaryOp::Div))]
    #[token("**", |_| Kind::Infix(BinaryOp::Pow))]
    #[token("&", |_| Kind::Infix(BinaryOp::And))]
    #[token("<", |_| Kind::Infix(BinaryOp::Lt))]
    #[token("<=", |_| Kind::Infix(BinaryOp::Le))]
    #[token(">", |_| Kind::Infix(BinaryOp::Gt))]
    #[token(">=", |_| Kind::Infix(BinaryOp::Ge))]
    #[token("<>", |_| Kind::Infix(BinaryOp::Ne))]
    #[token("+=", |_| Kind::Compound(BinaryOp::Add))]
    #[token("-=", |_| Kind::Compound(BinaryOp::Sub))]
    #[token("*=", |_| Kind::Compound(BinaryOp::Mul))]
    #[token("/=", |_| Kind::Compound(BinaryOp::Div))]
    #[token("**=", |_| Kind::Compound(BinaryOp::Pow))]
    #[token("&=", |_| Kind::Compound(BinaryOp::And))]
    Punctuation(Kind),
}

pub struct Lexer {
    file: FileId,
    /// Where in the file the text starts.
    offset: usize,
    pub dialect: Dialect,
    /// The file's text, masked outside its margins.
    text: String,
    at: usize,
    starts_line: bool,
    /// A string that lacks its closing quote has swallowed the `;` of its line.
    owes_semicolon: bool,
    /// An error has been reported since the last `;` or line end. A second is mostly its echo.
    has_complained: bool,
}

impl Lexer {
    pub fn new(file: FileId, offset: usize, text: String, dialect: Dialect) -> Lexer {
        Lexer {
            file,
            offset,
            dialect,
            text,
            at: 0,
            starts_line: true,
            owes_semicolon: false,
            has_complained: false,
        }
    }

    /// The next token. Wrong text is reported, and gives [`Kind::Invalid`].
    pub fn next(&mut self, context: &mut Context, literals: &mut Literals) -> Option<Token> {
        if std::mem::take(&mut self.owes_semicolon) {
            let span = self.span(self.at..self.at);
            return Some(Token { kind: Kind::Semicolon, span, starts_line: false });
        }
        loop {
            let mut lexemes = Lexeme::lexer(&self.text[self.at..]);
            let lexeme = lexemes.next()?;
            let (start, end) = (self.at + lexemes.span().start, self.at + lexemes.span().end);
            self.at = end;
            let kind = match lexeme {
                Ok(Lexeme::Name) => Ok(Kind::Name(context.names.intern(&self.text[start..end]))),
                Ok(Lexeme::Punctuation(kind)) => Ok(kind),
                Ok(Lexeme::LineEnd) => {
                    self.starts_line = true;
                    self.has_complained = false;
                    continue;
                }
                Ok(Lexeme::LineComment) => {
                    self.at = line_end(&self.text, end);
                    continue;
                }
                Ok(Lexeme::Comment) => match self.text[end..].find("*/") {
                    Some(length) => {
                        self.at += length + "*/".len();
                        continue;
                    }
                    None => {
                        self.at = self.text.len();
                        let span = self.span(start..end);
                        Err(Diagnostic::error(span, "this comment has no closing `*/`"))
                    }
                },
                Ok(Lexeme::Mantissa) => {
                    let (value, length) =
                        literal::number(&self.text[start..end], &self.text[end..]);
                    self.at += length;
                    value
                        .map(|value| Kind::Number(literals.push(value)))
                        .map_err(|m| self.error(start, m))
                }
                Ok(Lexeme::Quote(quote)) => {
                    self.string(start, quote).map(|value| Kind::String(literals.push(value)))
                }
                Ok(Lexeme::TypeOperator) => {
                    Err(self.error(start, "typed structures are not supported").with_note(
                        "`=>` and `(:` belong to them; \"greater or equal\" is written `>=`",
                    ))
                }
                Err(()) => {
                    let character = self.text[start..].chars().next()?;
                    self.at = start + character.len_utf8();
                    if character.is_whitespace() || matches!(character, '\u{FEFF}' | '\u{200B}') {
                        continue;
                    }
                    self.sign(start, character)
                }
            };
            let kind = kind.unwrap_or_else(|diagnostic| {
                if !std::mem::replace(&mut self.has_complained, true) {
                    context.diagnostics.push(diagnostic);
                }
                Kind::Invalid
            });
            self.has_complained &= kind != Kind::Semicolon;
            let span = self.span(start..self.at);
            return Some(Token { kind, span, starts_line: std::mem::take(&mut self.starts_line) });
        }
    }

    fn span(&self, range: Range<usize>) -> Span {
        Span::new(self.file, self.offset + range.start..self.offset + range.end)
    }

    fn error(&self, start: usize, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(self.span(start..self.at), message)
    }

    fn eat(&mut self, wanted: impl Fn(&Dialect, char) -> bool) -> bool {
        let next = self.text[self.at..].chars().next().filter(|&c| wanted(&self.dialect, c));
        self.at += next.map_or(0, char::len_utf8);
        next.is_some()
    }

    /// An operator that starts with a sign for OR or NOT.
    fn sign(&mut self, start: usize, sign: char) -> Result<Kind, Diagnostic> {
        if self.dialect.is_or(sign) {
            let op = if self.eat(Dialect::is_or) { BinaryOp::Concat } else { BinaryOp::Or };
            Ok(if self.eat(|_, c| c == '=') { Kind::Compound(op) } else { Kind::Infix(op) })
        } else if self.dialect.is_not(sign) {
            let negations = [('=', BinaryOp::Ne), ('<', BinaryOp::Ge), ('>', BinaryOp::Le)];
            let negation = negations.into_iter().find(|&(second, _)| self.eat(|_, c| c == second));
            Ok(negation.map_or(Kind::Not, |(_, op)| Kind::Infix(op)))
        } else {
            Err(self.foreign_character(start, sign))
        }
    }

    fn foreign_character(&mut self, start: usize, character: char) -> Diagnostic {
        const CURLY_QUOTES: [char; 6] = ['‘', '’', '‚', '“', '”', '„'];
        if CURLY_QUOTES.contains(&character) {
            let mut line = self.text[self.at..].char_indices().take_while(|&(_, c)| c != '\n');
            if let Some((at, closing)) = line.find(|(_, c)| CURLY_QUOTES.contains(c)) {
                self.at += at + closing.len_utf8();
            }
            return self
                .error(start, "curly quotes cannot enclose a string")
                .with_note("a word processor may have put them there; write ' or \" instead");
        }
        let code = u32::from(character);
        let message =
            format!("`{}` (U+{code:04X}) has no meaning in PL/I", character.escape_debug());
        let note = match character {
            'ª' => "it is `¬` in a DOS code page; write `^`, or begin with *PROCESS NOT('ª');",
            '¦' => "OR is written `|` or `!`",
            '–' | '—' | '−' => "a word processor may have put it in place of `-`",
            '[' | ']' => "subscripts are written in parentheses",
            '{' | '}' => "a group of statements is written `DO; ... END;`",
            _ if character.is_alphabetic() => "a name holds A to Z, digits, `_`, `#`, `@` and `$`",
            _ => return self.error(start, message),
        };
        self.error(start, message).with_note(note)
    }

    /// A string may run over several lines, but one that seems to has more often lost a quote.
    fn string(&mut self, start: usize, quote: char) -> Result<ExprKind, Diagnostic> {
        let rest = &self.text[self.at..];
        if let Some(length) = string_body_length(rest, quote) {
            let (body, suffix) = (&rest[..length], literal::leading_word(&rest[length + 1..]));
            let value = literal::string(body, quote, suffix);
            let end = self.at + length + 1 + suffix.len();
            let is_meant = body.split_once('\n').is_none_or(|(first_line, _)| {
                let follows_well =
                    self.text[end..].trim_start().starts_with([',', ')', ';', '|', '!']);
                value.is_ok() && (follows_well || !first_line.trim_end().ends_with(';'))
            });
            if is_meant {
                self.at = end;
                return value.map_err(|message| self.error(start, message));
            }
        }
        self.at = line_end(&self.text, start);
        self.owes_semicolon = self.text[start..self.at].contains(';');
        Err(self.error(start, format!("this string has no closing {quote}")))
    }
}

/// The bytes before the first `quote` that is not doubled.
fn string_body_length(text: &str, quote: char) -> Option<usize> {
    let mut length = 0;
    loop {
        length += text[length..].find(quote)?;
        if !text[length + 1..].starts_with(quote) {
            return Some(length);
        }
        length += 2;
    }
}
