//! Words a syntax error for the programmer: what is missing, rather than what the grammar expected.

use lalrpop_util::ParseError;

use crate::ast::BinaryOp;
use crate::mark::Tokens;
use crate::token::Kind;
use crate::words::{Keyword, STATEMENTS, refusal, statement_keyword};
use crate::{Diagnostic, SourceMap, closest};

pub struct Complainer<'a> {
    pub tokens: Tokens<'a>,
    pub sources: &'a SourceMap,
}

impl Complainer<'_> {
    /// A token as the user wrote it, shortened.
    fn quote(&self, index: usize) -> String {
        let text = self.sources.snippet(self.tokens.all[index].span);
        let shown: String = text.chars().take_while(|&c| c != '\n').take(30).collect();
        if shown.len() < text.len() { format!("`{shown}...`") } else { format!("`{shown}`") }
    }

    /// The error of a clause that starts with `keyword`, if it has one, and ends before `end`.
    pub fn parse_error(
        &self,
        error: ParseError<usize, Kind, Diagnostic>,
        keyword: Option<Keyword>,
        end: usize,
    ) -> Diagnostic {
        let (index, expected) = match error {
            ParseError::User { error } => return error,
            ParseError::UnrecognizedToken { token: (index, ..), expected } => (index, expected),
            ParseError::UnrecognizedEof { expected, .. } => (end, expected),
            ParseError::ExtraToken { token: (index, ..) }
            | ParseError::InvalidToken { location: index } => (index, Vec::new()),
        };
        let expects =
            |terminal: &str| expected.iter().any(|name| name.trim_matches('"') == terminal);
        let tokens = self.tokens;
        let span = tokens.all[index.min(tokens.all.len() - 1)].span;
        if let Some(message) = refusal(tokens.word(index)).filter(|_| index < end) {
            return Diagnostic::error(span, message);
        }
        let starts_operand =
            matches!(tokens.kind(index), Kind::Name(_) | Kind::Number(_) | Kind::String(_));
        let missing = if expects("infix") {
            let in_list = expects(",") && expects(")");
            starts_operand.then_some(if in_list { "a comma or an operator" } else { "an operator" })
        } else if expects("not") {
            Some("an expression")
        } else if expects("name") && !expects("word") {
            (index == end
                || !matches!(keyword, Some(Keyword::End | Keyword::Leave | Keyword::Iterate)))
            .then_some("a name")
        } else if expects("=") {
            Some("`=`")
        } else if expects("list(") && !expects("word") {
            Some(match tokens.kind(index - 1) {
                Kind::Close => "a format list",
                _ => "a list in parentheses",
            })
        } else if expects("factor(") {
            Some("a format item")
        } else if expects("word") && (index == end || tokens.kind(index - 1) == Kind::Comma) {
            Some(match keyword {
                Some(Keyword::On | Keyword::Signal | Keyword::Revert) | None => "a condition",
                _ => "an option",
            })
        } else if expects("(") && expected.len() == 1 {
            Some("`(`")
        } else if expects(",") && !expects("string") && starts_operand {
            Some("a comma")
        } else {
            None
        };
        let message = match missing {
            Some(what) if index == end || !expects("infix") && index > 0 => {
                format!("{what} is missing after {}", self.quote(index - 1))
            }
            Some(what) => format!("{what} is missing before {}", self.quote(index)),
            None if index == end => {
                format!("the statement is incomplete after {}", self.quote(index - 1))
            }
            None => format!("{} does not belong here", self.quote(index)),
        };
        let error = Diagnostic::error(span, message);
        match self.hint(index, keyword) {
            Some(note) => error.with_note(note),
            None => error,
        }
    }

    /// Advice for the habits of other languages.
    fn hint(&self, index: usize, keyword: Option<Keyword>) -> Option<&'static str> {
        let before = self.tokens.kind(index.checked_sub(1)?);
        Some(match (before, self.tokens.kind(index), keyword) {
            (Kind::Equals, Kind::Equals, _) => "\"equal\" is written `=`",
            (_, Kind::Compound(BinaryOp::Or | BinaryOp::Div), _) => {
                "\"not equal\" is written `^=` or `¬=`"
            }
            (Kind::Infix(BinaryOp::And), Kind::Infix(BinaryOp::And), _) => "\"and\" is written `&`",
            _ if matches!(self.tokens.word(index), "AND" | "OR" | "NOT") => {
                "\"and\", \"or\" and \"not\" are written `&`, `|` and `^`"
            }
            (_, _, Some(Keyword::Return)) => "the form is `RETURN (value);`",
            (_, Kind::Equals, Some(Keyword::Declare)) => "a first value is written INITIAL(value)",
            _ => return None,
        })
    }

    /// The error of a statement that starts with no keyword and assigns nothing, and the keyword
    /// that was probably meant.
    pub fn unknown_statement(&self, start: usize) -> (Diagnostic, Option<Keyword>) {
        let tokens = self.tokens;
        let (word, span) = (tokens.word(start), tokens.all[start].span);
        if let Some(message) = refusal(word) {
            return (
                Diagnostic::error(span, message),
                (word == "PACKAGE").then_some(Keyword::Procedure),
            );
        }
        let quoted = self.quote(start);
        let error = Diagnostic::error(span, format!("no statement starts with {quoted}"));
        let is_whole = tokens.kind(tokens.after_list(start + 1)) == Kind::Semicolon;
        let note = match word {
            "ENTRY" => {
                return (Diagnostic::error(span, "the ENTRY statement is not supported"), None);
            }
            "" if tokens.kind(start) == Kind::Equals => "an assignment is written `name = value;`",
            "" => return (error, None),
            "THEN" => "no `;` comes between the condition of an IF and its THEN",
            "ELSEIF" | "ELIF" | "ELSIF" => "write ELSE IF",
            "WHILE" | "FOR" => "a loop is written `DO WHILE (condition);` or `DO i = 1 TO n;`",
            _ if let Some(meant) = closest(word, STATEMENTS.map(|(spelling, _)| spelling)) => {
                return (
                    error.with_note(format!("did you mean {meant}?")),
                    statement_keyword(meant),
                );
            }
            _ if is_whole => "a procedure is called with CALL",
            _ if statement_keyword(tokens.word(start + 1)).is_some() => "a label ends with `:`",
            _ => "an assignment is written `name = value;`",
        };
        (error.with_note(note), None)
    }

    pub fn missing_semicolon(&self, last: usize) -> Diagnostic {
        let span = self.tokens.all[last].span;
        Diagnostic::error(span, format!("`;` is missing after {}", self.quote(last)))
    }

    /// The error of an `IF` at `start` whose condition seems to end before `end`.
    pub fn missing_then(&self, start: usize, end: usize) -> Diagnostic {
        let word = self.tokens.word(end);
        if closest(word, ["THEN"]).is_some() && statement_keyword(word).is_none() {
            let span = self.tokens.all[end].span;
            return Diagnostic::error(span, format!("THEN is misspelt as {}", self.quote(end)));
        }
        Diagnostic::error(
            self.tokens.all[end - 1].span,
            format!("THEN is missing after {}", self.quote(end - 1)),
        )
        .with_label(self.tokens.all[start].span, "this IF needs it")
    }
}
