//! The explanation as text: the decisions of every run of code motion, under the lines that they concern.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::sync::Arc;

use toyc_ir::{Loc, Program};
use toyc_syntax::{FileId, Span};

use super::Audience;
use super::census::{Count, Kind, Resident, census};
use super::decisions::{Fate, Statement, decisions};
use super::naming::{Namer, Word, code, text};
use super::places::{Places, abridged};

const MOST_SHOWN_OF_LINE: usize = 110;
/// The passes that move code beyond what the algorithm allows.
const SPECULATIVE_PASSES: [&str; 3] = ["hoist", "promote", "sink"];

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
    /// After the latest pass.
    residents: BTreeMap<Resident, Count>,
    /// The pass after which a loop no longer held them.
    removed_by: BTreeMap<Resident, String>,
}

impl Audience for Account {
    fn pass(&mut self, name: &str, places: &Places, program: &Program) {
        let before = std::mem::replace(&mut self.residents, census(places, program));
        let mut moves = Vec::new();
        for (resident, count) in before {
            let now = self.residents.get(&resident).map_or(0, |count| count.instructions);
            if now == 0 {
                self.removed_by.insert(resident, name.to_owned());
            }
            if now < count.instructions && SPECULATIVE_PASSES.contains(&name) {
                moves.push((resident, count.loop_depth, now == 0));
            }
        }
        moves.sort_by_key(|&(resident, depth, _)| (resident.loc, resident.kind, Reverse(depth)));
        for nest in moves.chunk_by(|(a, ..), (b, ..)| (a.loc, a.kind) == (b.loc, b.kind)) {
            let (Resident { loc, kind, loop_loc }, _, is_whole) = nest[nest.len() - 1];
            let (Some(span), Some(outermost)) =
                (places.span(program, loc), places.span(program, loop_loc))
            else {
                continue;
            };
            let what = match kind {
                Kind::Check => "a check in ",
                Kind::Load => "the load of ",
                Kind::Store => "the store in ",
                Kind::Arithmetic if is_whole => "the arithmetic in ",
                Kind::Arithmetic => "part of the arithmetic in ",
            };
            let line = places.line(outermost, Some(span.file));
            self.add(
                Heading::of(span, places),
                Statement {
                    loc,
                    kind,
                    fate: Fate::Moved,
                    loops: nest
                        .iter()
                        .filter(|(.., is_whole)| *is_whole)
                        .map(|(it, ..)| it.loop_loc)
                        .collect(),
                    subject: vec![text(what), code(places.sources.snippet(span))],
                    predicate: vec![text(format!(
                        " moved out of the loop at {line}, by the pass {name}"
                    ))],
                },
            );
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

    pub fn text(mut self, places: &Places, options: &str) -> String {
        let mut text = String::new();
        let mut counts = [0; 3];
        for (heading, mut statements) in std::mem::take(&mut self.statements) {
            text += &heading.text(places);
            statements.sort_by_key(|statement| statement.fate);
            for statement in statements {
                counts[statement.fate as usize] += 1;
                text += &self.sentence(&statement);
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

    fn sentence(&self, statement: &Statement) -> String {
        let mut text = "    ".to_owned();
        for word in statement.subject.iter().chain(&statement.predicate) {
            match word {
                Word::Text(words) => text += words,
                Word::Code(code) => _ = write!(text, "`{code}`"),
            }
        }
        if let (Fate::Stayed, &[loop_loc]) = (statement.fate, &statement.loops[..])
            && let resident = (Resident { loc: statement.loc, kind: statement.kind, loop_loc })
            && !self.residents.contains_key(&resident)
            && let Some(pass) = self.removed_by.get(&resident)
        {
            _ = write!(text, " (until the pass {pass})");
        }
        text + "\n"
    }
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
                format!("{}:{line}: {source}\n", places.sources.file(file).name())
            }
        }
    }
}
