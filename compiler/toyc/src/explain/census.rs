//! Counts what each loop of the source holds. The passes that keep no report of their decisions
//! are explained by comparing the count before them with the count after.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use toyc_ir::{Function, Loc, Program};

use super::decisions::{Fate, Kind, Statement};
use super::loops::{loop_loc, loops_of};
use super::naming::{Word, code, text};
use super::places::Places;
use super::{ProcedureKey, users_functions};

/// The passes that move code beyond what the algorithm allows.
const SPECULATIVE_PASSES: [&str; 3] = ["hoist", "promote", "sink"];

/// The instructions of one kind that one piece of source has in one loop.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Resident {
    loc: Loc,
    kind: Kind,
    /// See [`loop_loc`].
    loop_loc: Loc,
}

#[derive(Clone, Copy, Default)]
struct Count {
    instructions: usize,
    loop_depth: u32,
}

type Counts = BTreeMap<Resident, Count>;

/// What a speculative pass took out of a loop.
pub struct Move {
    pub procedure: ProcedureKey,
    pub statement: Statement,
}

/// A resident of which a pass left fewer instructions.
struct Departure {
    resident: Resident,
    loop_depth: u32,
    is_whole: bool,
}

#[derive(Default)]
pub struct Census {
    /// After the latest pass.
    counts: BTreeMap<ProcedureKey, Counts>,
    /// The pass after which a loop no longer held them.
    removed_by: BTreeMap<Resident, String>,
}

impl Census {
    /// Counts anew, and returns what `pass` moved by speculation.
    pub fn after_pass(&mut self, pass: &str, places: &Places, program: &Program) -> Vec<Move> {
        let earlier = std::mem::take(&mut self.counts);
        for function in users_functions(program) {
            let counts = self.counts.entry(ProcedureKey::of(function)).or_default();
            count(places, program, function, counts);
        }
        let mut moves = Vec::new();
        for (procedure, before) in earlier {
            let mut departures = Vec::new();
            let none = Counts::new();
            let after = self.counts.get(&procedure).unwrap_or(&none);
            let (deep_before, deep_after) = (by_depth(&before), by_depth(after));
            for (resident, Count { instructions, loop_depth }) in before {
                let key = (resident.loc, resident.kind, loop_depth);
                if deep_after.get(&key) >= deep_before.get(&key) {
                    // Nothing left, although the loop may now go by another place.
                    continue;
                }
                let now = after.get(&resident);
                if now.is_none() {
                    self.removed_by.insert(resident, pass.to_owned());
                }
                if SPECULATIVE_PASSES.contains(&pass)
                    && now.is_none_or(|now| now.instructions < instructions)
                {
                    departures.push(Departure { resident, loop_depth, is_whole: now.is_none() });
                }
            }
            let piece = |departure: &Departure| (departure.resident.loc, departure.resident.kind);
            departures.sort_by_key(|departure| (piece(departure), Reverse(departure.loop_depth)));
            for nest in departures.chunk_by(|a, b| piece(a) == piece(b)) {
                let statement = moved_out(nest, pass, places, program);
                moves.extend(
                    statement.map(|statement| Move { procedure: procedure.clone(), statement }),
                );
            }
        }
        moves
    }

    /// The whole sentence. Of a stay, it adds the later pass that ended it, if any has.
    pub fn words(&self, statement: &Statement) -> Vec<Word> {
        let mut words = [&statement.subject[..], &statement.predicate].concat();
        if let (Fate::Stayed, &[loop_loc]) = (statement.fate, &statement.loops[..])
            && let resident = (Resident { loc: statement.loc, kind: statement.kind, loop_loc })
            && let Some(pass) = self.removed_by.get(&resident)
            && !self.counts.values().any(|counts| counts.contains_key(&resident))
        {
            words.push(text(format!(" (until the pass {pass})")));
        }
        words
    }
}

/// Blocks that rarely run are left out.
fn count(places: &Places, program: &Program, function: &Function, counts: &mut Counts) {
    for data in loops_of(function).1.all.values() {
        let loop_loc = loop_loc(places, program, function, data);
        let blocks = data.blocks.iter().map(|&block| &function.blocks[block]);
        for inst in blocks.filter(|block| !block.cold).flat_map(|block| &block.insts) {
            if let Some(kind) = Kind::of(inst.op)
                && places.span(program, inst.loc).is_some()
            {
                let count = counts.entry(Resident { loc: inst.loc, kind, loop_loc }).or_default();
                *count = Count { instructions: count.instructions + 1, loop_depth: data.depth };
            }
        }
    }
}

/// The instructions of each piece of source and kind at each depth, in whichever loop.
fn by_depth(counts: &Counts) -> BTreeMap<(Loc, Kind, u32), usize> {
    let mut totals = BTreeMap::new();
    for (resident, count) in counts {
        *totals.entry((resident.loc, resident.kind, count.loop_depth)).or_default() +=
            count.instructions;
    }
    totals
}

/// `nest` has the departures of one piece of source, from the innermost loop outwards.
fn moved_out(
    nest: &[Departure],
    pass: &str,
    places: &Places,
    program: &Program,
) -> Option<Statement> {
    let &Departure { resident: Resident { loc, kind, loop_loc }, is_whole, .. } = nest.last()?;
    let span = places.span(program, loc)?;
    let line = places.line(places.span(program, loop_loc)?, Some(span.file));
    let what = match kind {
        Kind::Check => "a check in ",
        Kind::Load => "the load of ",
        Kind::Store => "the store in ",
        Kind::Arithmetic if is_whole => "the arithmetic in ",
        Kind::Arithmetic => "part of the arithmetic in ",
    };
    let left = nest.iter().filter(|departure| departure.is_whole);
    Some(Statement {
        loc,
        kind,
        fate: Fate::Moved,
        loops: left.map(|departure| departure.resident.loop_loc).collect(),
        subject: vec![text(what), code(places.sources.snippet(span))],
        predicate: vec![text(format!(" moved out of the loop at {line}, by the pass {pass}"))],
    })
}
