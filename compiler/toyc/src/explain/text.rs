//! The explanation as text: the decisions of every run of code motion, under the lines that they concern.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::sync::Arc;

use toyc_ir::{Loc, Program};
use toyc_syntax::{FileId, Span};

use super::Audience;
use super::census::{Census, Move};
use super::decisions::{Fate, Kind, Statement, decisions};
use super::naming::{Namer, Word};
use super::places::{Places, abridged};
use crate::diagnostic::printable;

const MOST_SHOWN_OF_LINE: usize = 110;

/// What decisions are listed under.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Heading {
    Line(FileId, u32),
    Function(Arc<str>),
}

#[derive(Default)]
pub struct Account {
    statements: BTreeMap<Heading, Vec<Statement>>,
    notes: BTreeSet<String>,
}

impl Audience for Account {
    fn pass(&mut self, _name: &str, moves: Vec<Move>, places: &Places, program: &Program) {
        for Move { statement, .. } in moves {
            if let Some(span) = places.span(program, statement.loc) {
                self.add(Heading::of(span, places), statement);
            }
        }
    }

    fn motion(&mut self, windows: &[Namer]) {
        for namer in windows {
            for decision in decisions(namer) {
                let heading = match namer.source(decision.statement.loc) {
                    Some(span) => Heading::of(span, namer.places),
                    None => Heading::Function(namer.function.name.clone()),
                };
                self.add(heading, decision.statement);
            }
        }
    }

    fn note(&mut self, note: String) {
        self.notes.insert(note);
    }
}

impl Account {
    /// Motion may run many times. The first reason for staying is the nearest to the source, and
    /// holds until the computation is taken out of that loop.
    fn add(&mut self, heading: Heading, new: Statement) {
        let statements = self.statements.entry(heading).or_default();
        let is_same = |old: &Statement| {
            let is_alike =
                old.kind == new.kind && (old.fate == new.fate || old.kind != Kind::Arithmetic);
            old.subject == new.subject || is_alike && old.loc == new.loc && new.loc != Loc::NONE
        };
        let stayed_there = |old: &Statement| {
            old.fate == Fate::Stayed
                && is_same(old)
                && new.loops.iter().any(|it| old.loops.contains(it))
        };
        if new.fate != Fate::Stayed {
            statements.retain(|old| !stayed_there(old));
        }
        if !statements
            .iter()
            .any(|old| stayed_there(old) || is_same(old) && old.predicate == new.predicate)
        {
            statements.push(new);
        }
    }

    pub fn text(mut self, places: &Places, census: &Census, options: &str) -> String {
        let mut text = String::new();
        let mut counts = [0; 3];
        for (heading, mut statements) in std::mem::take(&mut self.statements) {
            text += &heading.text(places);
            statements.sort_by_key(|statement| statement.fate);
            for statement in statements {
                counts[statement.fate as usize] += 1;
                text += &sentence(&census.words(&statement));
            }
            text += "\n";
        }
        for note in &self.notes {
            _ = writeln!(text, "note: {note}");
        }
        let [moved, commoned, stayed] = counts;
        _ = writeln!(
            text,
            "{moved} moved, {commoned} commoned, {stayed} stayed in loops ({options})"
        );
        text
    }
}

fn sentence(words: &[Word]) -> String {
    let spelt = |word: &Word| match word {
        Word::Text(text) => text.clone(),
        Word::Code(code) => format!("`{code}`"),
    };
    format!("    {}\n", words.iter().map(spelt).collect::<String>())
}

impl Heading {
    fn of(span: Span, places: &Places) -> Heading {
        Heading::Line(span.file, places.sources.line(span))
    }

    fn text(&self, places: &Places) -> String {
        match *self {
            Heading::Function(ref name) => {
                format!("function {}:\n", abridged(name, MOST_SHOWN_OF_LINE))
            }
            Heading::Line(file, line) => {
                let source = abridged(places.text_of_line(file, line), MOST_SHOWN_OF_LINE);
                format!("{}:{line}: {source}\n", printable(places.sources.file(file).name()))
            }
        }
    }
}
