//! Cuts each statement into labels and clauses, has the grammar parse them, and recovers from errors.
//!
//! `IF a THEN x: y = 1;` is the clause `IF a`, then the clause `y = 1` with a label. A clause that
//! starts with references and `=` is an assignment, whatever its first word; any other starts with
//! its keyword. A clause with an error is replaced by a stand-in that nests as it would have.

use std::ops::Range;

use crate::actions::{Actions, Clause};
use crate::assemble::{Assembler, Head};
use crate::ast::*;
use crate::complaint::Complainer;
use crate::grammar::ClauseParser;
use crate::mark::{Marker, Tokens};
use crate::parentheses::Parentheses;
use crate::preprocess::Reader;
use crate::token::Kind;
use crate::words::{Keyword, statement_keyword};
use crate::{Diagnostic, Span, literal};

/// How many places in a faulty clause are tried for a forgotten `;`.
const SEMICOLON_GUESSES: usize = 4;

pub fn parse_unit(reader: &mut Reader) -> Unit {
    let filler = reader.context.names.intern("*");
    let mut assembler = Assembler::default();
    let (mut all, mut kinds, mut parentheses) = (Vec::new(), Vec::new(), Parentheses::default());
    while reader.read_statement(&mut all) {
        let mut is_reported = all.iter().any(|token| token.kind == Kind::Invalid);
        match parentheses.pair(&all) {
            Ok(()) => {}
            Err(_) if is_reported => {}
            Err(error) => {
                reader.report(error);
                is_reported = true;
            }
        }
        let names = &reader.context.names;
        let tokens = Tokens { all: &all, parentheses: &parentheses, names };
        kinds.resize(all.len(), Kind::Ignored);
        let mut statement = Statement {
            tokens,
            kinds: &mut kinds,
            actions: Actions {
                tokens: &all,
                names,
                literals: &reader.literals,
                budget: &reader.budget,
                filler,
            },
            complainer: Complainer { tokens, sources: &reader.context.sources },
            assembler: &mut assembler,
            end: all.len() - usize::from(tokens.kind(all.len() - 1) == Kind::Semicolon),
            is_reported,
        };
        statement.parse();
        for error in assembler.take_errors() {
            reader.report(error);
        }
        if assembler.is_past_limit() {
            return Unit::default();
        }
    }
    let (unit, error) = assembler.finish();
    if let Some(error) = error {
        reader.report(error);
    }
    unit
}

/// The tokens up to a `;`, being parsed.
struct Statement<'a> {
    tokens: Tokens<'a>,
    /// The kinds of the tokens as marked.
    kinds: &'a mut [Kind],
    actions: Actions<'a>,
    complainer: Complainer<'a>,
    assembler: &'a mut Assembler,
    /// The index of the `;`.
    end: usize,
    /// It has a fault that keeps it from being parsed, so that only its nesting matters.
    is_reported: bool,
}

/// What a clause starts with.
#[derive(Clone, Copy, PartialEq)]
enum Start {
    Prefixes,
    Assignment,
    Keyword(Keyword),
}

impl Statement<'_> {
    fn parse(&mut self) {
        if self.tokens.kind(0) == Kind::Star && self.tokens.word(1) == "PROCESS" {
            // Between external procedures. Only the lines at the head of a file are obeyed.
            return;
        }
        let mut next = Some(0);
        while let Some(start) = next.filter(|_| !self.assembler.is_overwhelmed()) {
            next = self.labelled_clause(start);
        }
        if self.end == self.tokens.all.len()
            && !self.is_reported
            && !self.assembler.has_new_errors()
        {
            self.assembler.report(self.complainer.missing_semicolon(self.end - 1));
        }
    }

    /// Parses the clause at `start`, and returns where the next one starts.
    fn labelled_clause(&mut self, start: usize) -> Option<usize> {
        let tokens = self.tokens;
        let mut head = Head::default();
        let start = self.labels(start, &mut head);
        let with_semicolon = (self.end + 1).min(tokens.all.len());
        head.span = self.actions.span(start.min(with_semicolon), with_semicolon);
        if start >= self.end {
            self.assembler.add(head, Clause::Simple(StmtKind::Null));
            return None;
        }
        let word = tokens.word(start);
        let then = if word == "IF" { self.word_after_operand(start) } else { None };
        let has_then = then.is_some_and(|index| tokens.word(index) == "THEN");
        let keyword = if then.is_none() && tokens.is_assignment(start) {
            return self.simple_clause(head, Start::Assignment, start);
        } else if let Some(keyword) = statement_keyword(word) {
            keyword
        } else {
            let (error, meant) = self.complainer.unknown_statement(start);
            self.report(error);
            self.assembler.doubt_nesting();
            self.assembler.add(head, stand_in(meant.filter(|&keyword| !takes_unit(keyword))));
            return None;
        };
        let (end, next) = match keyword {
            Keyword::If if let (true, Some(then)) = (has_then, then) => (then, then + 1),
            Keyword::If => return self.if_without_then(head, start, then),
            Keyword::Else | Keyword::Otherwise => (start + 1, start + 1),
            Keyword::When => (tokens.after_list(start + 1), tokens.after_list(start + 1)),
            Keyword::On => return self.on(head, start),
            _ => return self.simple_clause(head, Start::Keyword(keyword), start),
        };
        head.span = self.actions.span(start, next);
        let clause = self.clause_or_stand_in(keyword, start..end);
        self.assembler.add(head, clause);
        Some(next)
    }

    /// Takes condition prefixes and labels, and returns the index after them.
    fn labels(&mut self, mut at: usize, head: &mut Head) -> usize {
        let tokens = self.tokens;
        loop {
            let first = tokens.kind(at);
            let colon = tokens.after_list(at + usize::from(matches!(first, Kind::Name(_))));
            if colon == at || tokens.kind(colon) != Kind::Colon {
                return at;
            }
            if let Kind::Name(symbol) = first {
                let subscript = self.label_subscript(at + 1..colon);
                if colon > at + 1 && subscript.is_none() {
                    // `ELSE (SIZE): ...` has no label.
                    if statement_keyword(tokens.word(at)).is_some() {
                        return at;
                    }
                    let message = "the subscript of a label must be one integer constant";
                    self.report(Diagnostic::error(self.actions.span(at + 1, colon), message));
                }
                head.labels
                    .push(Label { name: Name { symbol, span: tokens.all[at].span }, subscript });
            } else if !self.is_reported {
                match self.clause(Start::Prefixes, at..colon) {
                    Ok(Clause::Prefixes(prefixes)) => head.prefixes.extend(prefixes),
                    Ok(_) => unreachable!("only prefixes start with a parenthesis"),
                    Err(error) => self.report(error),
                }
            }
            at = colon + 1;
        }
    }

    fn label_subscript(&self, list: Range<usize>) -> Option<i64> {
        let (sign, number) = match &self.tokens.all[list] {
            [_, number, _] => (1, number),
            [_, sign, number, _] if sign.kind == Kind::Plus => (1, number),
            [_, sign, number, _] if sign.kind == Kind::Minus => (-1, number),
            _ => return None,
        };
        let Kind::Number(id) = number.kind else { return None };
        literal::integer(&self.actions.literals[id]).map(|value| sign * value)
    }

    /// The first name that follows an operand after the `IF` at `start`: its `THEN`, if all is well.
    fn word_after_operand(&self, start: usize) -> Option<usize> {
        let tokens = self.tokens;
        let condition = tokens
            .outer(start + 1..self.end)
            .take_while(|&index| tokens.kind(index) != Kind::Comma);
        condition.skip(1).find(|&index| {
            matches!(tokens.kind(index), Kind::Name(_)) && tokens.kind(index - 1).ends_operand()
        })
    }

    fn if_without_then(
        &mut self,
        head: Head,
        start: usize,
        stray_word: Option<usize>,
    ) -> Option<usize> {
        let tokens = self.tokens;
        // A THEN beyond the next IF belongs to that one.
        let then = (start + 1..self.end)
            .take_while(|&index| tokens.word(index) != "IF")
            .find(|&index| tokens.word(index) == "THEN");
        let end = stray_word.unwrap_or(self.end);
        let mut next = then.map_or(end, |then| then + 1);
        if !self.is_reported {
            // With a THEN further on, the fault lies in the condition.
            let condition_end =
                then.filter(|&then| tokens.outer(start..self.end).any(|index| index == then));
            let error =
                self.clause(Start::Keyword(Keyword::If), start..condition_end.unwrap_or(end)).err();
            self.report(error.unwrap_or_else(|| self.complainer.missing_then(start, end)));
            self.is_reported = true;
        }
        if then.is_none() && !self.starts_statement(next) {
            next = (next + 1).min(self.end);
        }
        self.assembler.doubt_nesting();
        self.assembler.add(head, stand_in(Some(Keyword::If)));
        Some(next)
    }

    /// `ON conditions [SNAP]`, then `SYSTEM` or a unit.
    fn on(&mut self, mut head: Head, start: usize) -> Option<usize> {
        let tokens = self.tokens;
        let mut end = start;
        while end == start || tokens.kind(end) == Kind::Comma {
            end = (end + 2).min(self.end);
            if tokens.kind(tokens.after_list(end)) != Kind::Colon {
                end = tokens.after_list(end);
            }
            if tokens.kind(end - 1) == Kind::Open {
                end = tokens.after_list(end - 1);
            }
        }
        head.span = self.actions.span(start, end);
        let clause = self.clause_or_stand_in(Keyword::On, start..end);
        let next = end + usize::from(tokens.word(end) == "SNAP" && !tokens.is_assignment(end));
        match clause {
            Clause::On(conditions) if tokens.word(next) == "SYSTEM" && next + 1 == self.end => {
                self.assembler.add(head, Clause::Simple(StmtKind::On { conditions, unit: None }));
                None
            }
            clause => {
                self.assembler.add(head, clause);
                Some(next)
            }
        }
    }

    /// A clause that runs to the `;`, or to where one was forgotten.
    fn simple_clause(&mut self, head: Head, first: Start, start: usize) -> Option<usize> {
        let (clause, next) = match (!self.is_reported).then(|| self.clause(first, start..self.end))
        {
            Some(Ok(clause)) => (clause, None),
            Some(Err(_)) if let Some((clause, next)) = self.clause_before_gap(first, start) => {
                self.report(self.complainer.missing_semicolon(next - 1));
                (clause, Some(next))
            }
            failure => {
                if let Some(Err(error)) = failure {
                    self.report(error);
                }
                if self.tokens.all[start + 1..].iter().any(|token| token.starts_line) {
                    self.assembler.doubt_nesting();
                }
                (stand_in(first.keyword()), None)
            }
        };
        self.assembler.add(head, clause);
        next
    }

    /// A clause that is whole before something that looks like the next statement, and where that is.
    fn clause_before_gap(&mut self, first: Start, start: usize) -> Option<(Clause, usize)> {
        let tokens = self.tokens;
        let is_gap = |&index: &usize| {
            let is_head = first == Start::Keyword(Keyword::Do) && index == start + 1;
            let is_apart = tokens.all[index].starts_line
                || statement_keyword(tokens.word(index)).is_some() && !is_head;
            is_apart && tokens.kind(index - 1).ends_operand() && self.starts_statement(index)
        };
        let gaps: Vec<usize> =
            tokens.outer(start + 1..self.end).filter(is_gap).take(SEMICOLON_GUESSES).collect();
        gaps.into_iter().find_map(|gap| Some((self.clause(first, start..gap).ok()?, gap)))
    }

    fn starts_statement(&self, index: usize) -> bool {
        let tokens = self.tokens;
        statement_keyword(tokens.word(index)).is_some()
            || tokens.is_assignment(index)
            || !tokens.word(index).is_empty() && tokens.kind(index + 1) == Kind::Colon
    }

    fn clause_or_stand_in(&mut self, keyword: Keyword, range: Range<usize>) -> Clause {
        if !self.is_reported {
            match self.clause(Start::Keyword(keyword), range) {
                Ok(clause) => return clause,
                Err(error) => self.report(error),
            }
            // Where the next clause starts is now a guess.
            self.is_reported = keyword != Keyword::If;
        }
        stand_in(Some(keyword))
    }

    fn clause(&mut self, first: Start, range: Range<usize>) -> Result<Clause, Diagnostic> {
        for index in range.clone() {
            self.kinds[index] = self.tokens.kind(index);
        }
        let mut marker = Marker { tokens: self.tokens, kinds: self.kinds };
        match first {
            Start::Prefixes => marker.options(range.start + 1..range.end - 1)?,
            Start::Assignment => marker.assignment(range.clone()),
            Start::Keyword(keyword) => marker.clause(keyword, range.clone())?,
        }
        let marked = range.clone().map(|index| (index, self.kinds[index], index + 1));
        match ClauseParser::new()
            .parse(&self.actions, marked.filter(|&(_, kind, _)| kind != Kind::Ignored))
        {
            Ok(clause) => Ok(*clause),
            Err(error) => Err(self.complainer.parse_error(error, first.keyword(), range.end)),
        }
    }

    fn report(&mut self, error: Diagnostic) {
        if !self.is_reported {
            self.assembler.report(error);
        }
    }
}

impl Start {
    fn keyword(self) -> Option<Keyword> {
        if let Start::Keyword(keyword) = self { Some(keyword) } else { None }
    }
}

/// Whether another clause follows this one in its statement.
fn takes_unit(keyword: Keyword) -> bool {
    matches!(
        keyword,
        Keyword::If | Keyword::Else | Keyword::When | Keyword::Otherwise | Keyword::On
    )
}

/// A clause that nests as one with this keyword does.
fn stand_in(keyword: Option<Keyword>) -> Clause {
    match keyword {
        Some(Keyword::If) => Clause::If(Expr { kind: ExprKind::Star, span: Span::default() }),
        Some(Keyword::Else) => Clause::Else,
        Some(Keyword::Select) => Clause::Select(None),
        Some(Keyword::When) => Clause::When(Vec::new()),
        Some(Keyword::Otherwise) => Clause::Otherwise,
        Some(Keyword::On) => Clause::On(Vec::new()),
        Some(Keyword::Procedure) => Clause::Procedure(Box::new(Procedure::new(Vec::new()))),
        Some(Keyword::Begin) => Clause::Begin,
        Some(Keyword::Do) => Clause::Do(DoControl::Once),
        Some(Keyword::End) => Clause::End(None),
        _ => Clause::Simple(StmtKind::Null),
    }
}
