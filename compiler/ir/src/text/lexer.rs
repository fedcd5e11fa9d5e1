//! The tokens of IR text, and the spelling of names and strings.

use logos::Logos;
use std::fmt::Write;
use std::ops::Range;

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\r\u{feff}]+|//[^\n]*")]
pub enum Token {
    #[regex(r"[A-Za-z_][A-Za-z0-9_.]*")]
    Word,
    #[regex(r#""([^"\\\n]|\\[^\n])*""#)]
    String,
    #[regex(r"[0-9]+|0x[0-9a-fA-F]+")]
    Integer,
    #[regex(r"[0-9]+(\.[0-9]+(e-?[0-9]+)?|e-?[0-9]+)f?")]
    Float,
    #[regex(r"->|[-+=,:@$!(){}\[\]]")]
    Punctuation,
    /// Ends a declaration or an instruction.
    #[regex(r"[\n;]")]
    Separator,
    Invalid,
    End,
}

/// The tokens of `text`. The last is [`Token::End`].
pub fn tokens(text: &str) -> Vec<(Token, Range<usize>)> {
    let tokens = Token::lexer(text).spanned();
    let tokens = tokens.map(|(token, range)| (token.unwrap_or(Token::Invalid), range));
    tokens.chain([(Token::End, text.len()..text.len())]).collect()
}

/// `name` as it is, if it is a word, or else in quotes.
pub fn spelling(name: &str) -> String {
    let is_word = name.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_.".contains(&byte));
    if is_word { name.to_owned() } else { quoted(name.as_bytes()) }
}

pub fn quoted(bytes: &[u8]) -> String {
    let mut text = String::from('"');
    for &byte in bytes {
        if (b' '..=b'~').contains(&byte) && !b"\"\\".contains(&byte) {
            text.push(byte.into());
        } else {
            let _ = write!(text, "\\{byte:02x}");
        }
    }
    text + "\""
}

/// The bytes of a [`Token::String`], unless it has a bad escape.
pub fn unquoted(text: &str) -> Option<Vec<u8>> {
    let mut rest = text[1..text.len() - 1].bytes();
    let mut bytes = Vec::with_capacity(text.len());
    while let Some(mut byte) = rest.next() {
        if byte == b'\\' {
            let mut digit = || char::from(rest.next()?).to_digit(16);
            byte = (digit()? * 16 + digit()?) as u8;
        }
        bytes.push(byte);
    }
    Some(bytes)
}
