//! Marks the keywords of one clause, and the parentheses that an LR parser could not tell apart.
//!
//! PL/I reserves no word, but position decides: in a list of options every name outside
//! parentheses is a keyword, and elsewhere a name that directly follows an operand is one.

use std::ops::Range;

use crate::parentheses::Parentheses;
use crate::token::{Kind, Token};
use crate::words::{Keyword, refusal, unabbreviated};
use crate::{Diagnostic, Names};

type Marked = Result<(), Diagnostic>;

/// A statement's tokens, with the questions that can be asked of them before they are marked.
#[derive(Clone, Copy)]
pub struct Tokens<'a> {
    pub all: &'a [Token],
    pub parentheses: &'a Parentheses,
    pub names: &'a Names,
}

impl<'a> Tokens<'a> {
    /// A statement is followed by as many semicolons as are asked for.
    pub fn kind(self, index: usize) -> Kind {
        self.all.get(index).map_or(Kind::Semicolon, |token| token.kind)
    }

    /// The name at `index` in upper case, or nothing.
    pub fn word(self, index: usize) -> &'a str {
        if let Kind::Name(name) = self.kind(index) { self.names.text(name) } else { "" }
    }

    /// The index after the parenthesized list at `index`; `index` itself if there is none.
    pub fn after_list(self, index: usize) -> usize {
        if self.kind(index) == Kind::Open { self.parentheses.after(index) } else { index }
    }

    /// What lies inside the parentheses that open at `index`.
    fn inside(self, index: usize) -> Range<usize> {
        index + 1..self.parentheses.after(index) - 1
    }

    /// The indices in a range that lie outside its parentheses, with those of the `(`s.
    pub fn outer(self, range: Range<usize>) -> impl Iterator<Item = usize> {
        let within = move |index: usize| (index < range.end).then_some(index);
        std::iter::successors(within(range.start), move |&index| {
            within(self.parentheses.after(index))
        })
    }

    /// The parts of a range between its commas.
    fn items(self, range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let commas =
            self.outer(range.clone()).filter(move |&index| self.kind(index) == Kind::Comma);
        commas
            .chain([range.end])
            .scan(range.start, |start, end| Some(std::mem::replace(start, end + 1)..end))
    }

    /// Whether references and then `=` stand at `index`.
    pub fn is_assignment(self, mut index: usize) -> bool {
        while let Kind::Name(_) = self.kind(index) {
            index += 1;
            while self.kind(index) == Kind::Open {
                index = self.parentheses.after(index);
            }
            match self.kind(index) {
                Kind::Dot | Kind::Arrow | Kind::Comma => index += 1,
                next => return matches!(next, Kind::Equals | Kind::Compound(_)),
            }
        }
        false
    }
}

pub struct Marker<'a> {
    pub tokens: Tokens<'a>,
    /// One for each token of the statement.
    pub kinds: &'a mut [Kind],
}

impl Marker<'_> {
    pub fn assignment(&mut self, clause: Range<usize>) {
        if clause.len() > 3 {
            let (tokens, by) = (self.tokens, clause.end - 2);
            if tokens.kind(by - 1) == Kind::Comma
                && tokens.word(by) == "BY"
                && tokens.word(by + 1) == "NAME"
            {
                self.kinds[by..clause.end]
                    .copy_from_slice(&[Kind::Keyword(Keyword::ByName), Kind::Ignored]);
            }
        }
    }

    /// Marks a clause that starts with `keyword`.
    pub fn clause(&mut self, keyword: Keyword, clause: Range<usize>) -> Marked {
        self.kinds[clause.start] = Kind::Keyword(keyword);
        let rest = clause.start + 1..clause.end;
        match keyword {
            Keyword::Declare | Keyword::Allocate => self.declarations(rest),
            Keyword::Procedure
            | Keyword::Begin
            | Keyword::On
            | Keyword::Signal
            | Keyword::Revert
            | Keyword::Open
            | Keyword::Close
            | Keyword::Read
            | Keyword::Write => self.options(rest),
            Keyword::Put | Keyword::Get => self.stream_options(rest),
            Keyword::Format if self.tokens.kind(rest.start) == Kind::Open && !rest.is_empty() => {
                self.formats(rest.start)
            }
            Keyword::Do => {
                if !self.tokens.is_assignment(rest.start) && !rest.is_empty() {
                    self.word(rest.start)?;
                }
                self.words_after_operands(rest)
            }
            Keyword::Goto if self.tokens.word(clause.start) == "GO" => {
                if self.tokens.word(rest.start) != "TO" {
                    return Err(Diagnostic::error(
                        self.tokens.all[clause.start].span,
                        "TO is missing after GO",
                    ));
                }
                self.kinds[rest.start] = Kind::Ignored;
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// Marks the names in a range, outside its parentheses, as attributes, options or conditions.
    pub fn options(&mut self, range: Range<usize>) -> Marked {
        let tokens = self.tokens;
        // `DEFINED` and `LIKE` take a reference without parentheses.
        let mut in_reference = false;
        for index in tokens.outer(range.clone()) {
            let is_name = matches!(tokens.kind(index), Kind::Name(_));
            if std::mem::take(&mut in_reference) || !is_name {
                in_reference = matches!(tokens.kind(index), Kind::Dot | Kind::Arrow);
                continue;
            }
            self.word(index)?;
            let list = index + 1;
            let has_list = list < range.end && tokens.kind(list) == Kind::Open;
            match unabbreviated(tokens.word(index)) {
                "DEFINED" | "LIKE" => in_reference = true,
                "INITIAL" if has_list => {
                    self.kinds[index] = Kind::Keyword(Keyword::Initial);
                    self.initial_items(list);
                }
                word @ ("ENTRY" | "RETURNS" | "OPTIONS") if has_list => {
                    self.kinds[index] = Kind::Keyword(match word {
                        "ENTRY" => Keyword::Entry,
                        "RETURNS" => Keyword::Returns,
                        _ => Keyword::Options,
                    });
                    self.options(tokens.inside(list))?;
                }
                "ENVIRONMENT" if has_list => {
                    self.kinds[list..tokens.after_list(list)].fill(Kind::Ignored)
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn word(&mut self, index: usize) -> Marked {
        if let Kind::Name(name) = self.kinds[index] {
            if let Some(message) = refusal(self.tokens.word(index)) {
                return Err(Diagnostic::error(self.tokens.all[index].span, message));
            }
            self.kinds[index] = Kind::Word(name);
        }
        Ok(())
    }

    /// `TO`, `BY`, `WHILE` and their like.
    fn words_after_operands(&mut self, range: Range<usize>) -> Marked {
        for index in self.tokens.outer(range) {
            if self.kinds[index - 1].ends_operand() {
                self.word(index)?;
            }
        }
        Ok(())
    }

    fn declarations(&mut self, range: Range<usize>) -> Marked {
        let tokens = self.tokens;
        for item in tokens.items(range) {
            let name = item.start + usize::from(matches!(tokens.kind(item.start), Kind::Number(_)));
            if name < item.end {
                if tokens.kind(name) == Kind::Open {
                    self.kinds[name] = Kind::ListOpen;
                    self.declarations(tokens.inside(name))?;
                }
                self.options(tokens.parentheses.after(name)..item.end)?;
            }
        }
        Ok(())
    }

    /// Tells `(3) 0` and `(3)(1, 2)` from the expressions `(3) * n` and `(3)'ab'`.
    fn initial_items(&mut self, open: usize) {
        let tokens = self.tokens;
        for item in tokens.items(tokens.inside(open)) {
            let mut at = item.start;
            while at < item.end && tokens.kind(at) == Kind::Open {
                let next = tokens.after_list(at);
                let is_factor = match tokens.kind(next) {
                    Kind::String(_) => {
                        !(next == at + 3 && matches!(tokens.kind(at + 1), Kind::Number(_)))
                    }
                    Kind::Star => next + 1 == item.end,
                    Kind::Name(_)
                    | Kind::Number(_)
                    | Kind::Open
                    | Kind::Plus
                    | Kind::Minus
                    | Kind::Not => true,
                    _ => false,
                };
                if !is_factor {
                    if next == item.end && at > item.start {
                        self.kinds[at] = Kind::ListOpen;
                        self.initial_items(at);
                    }
                    break;
                }
                self.kinds[at] = Kind::FactorOpen;
                at = next;
            }
        }
    }

    fn stream_options(&mut self, range: Range<usize>) -> Marked {
        /// What a `(` would open.
        #[derive(Clone, Copy)]
        enum Next {
            BareList,
            Argument,
            List,
            EditList,
            Formats,
        }
        let mut next = Next::BareList;
        for index in self.tokens.outer(range) {
            if self.tokens.kind(index) != Kind::Open {
                self.word(index)?;
                let keyword;
                (keyword, next) = match self.tokens.word(index) {
                    "LIST" => (Some(Keyword::List), Next::List),
                    "DATA" => (Some(Keyword::Data), Next::List),
                    "EDIT" => (Some(Keyword::Edit), Next::EditList),
                    "PAGE" => (None, Next::BareList),
                    _ => (None, Next::Argument),
                };
                self.kinds[index] = keyword.map_or(self.kinds[index], Kind::Keyword);
                continue;
            }
            match next {
                Next::Argument => {}
                Next::Formats => self.formats(index)?,
                Next::List | Next::EditList | Next::BareList => {
                    self.data_items(index)?;
                    let is_bare = matches!(next, Next::BareList);
                    self.kinds[index] = if is_bare { Kind::BareListOpen } else { Kind::ListOpen };
                }
            }
            next = match next {
                Next::EditList => Next::Formats,
                Next::Formats => Next::EditList,
                _ => Next::BareList,
            };
        }
        Ok(())
    }

    /// Finds each `(items DO ...)`, which starts as an expression might.
    fn data_items(&mut self, open: usize) -> Marked {
        let tokens = self.tokens;
        let inside = tokens.inside(open);
        for index in tokens.outer(inside.clone()) {
            let before = tokens.kind(index - 1);
            if tokens.kind(index) == Kind::Open && matches!(before, Kind::Open | Kind::Comma) {
                self.data_items(index)?;
            } else if before.ends_operand() && tokens.word(index) == "DO" {
                self.kinds[open] = Kind::ListOpen;
                self.kinds[index] = Kind::Keyword(Keyword::Do);
                return self.words_after_operands(index + 1..inside.end);
            }
        }
        Ok(())
    }

    fn formats(&mut self, open: usize) -> Marked {
        let tokens = self.tokens;
        self.kinds[open] = Kind::ListOpen;
        for item in tokens.items(tokens.inside(open)) {
            let mut at = item.start;
            if matches!(tokens.kind(at), Kind::Number(_)) {
                at += 1;
            } else if tokens.kind(at) == Kind::Open && tokens.after_list(at) < item.end {
                self.kinds[at] = Kind::FactorOpen;
                at = tokens.after_list(at);
            }
            if tokens.kind(at) == Kind::Open {
                self.formats(at)?;
            } else {
                self.word(at)?;
            }
        }
        Ok(())
    }
}
