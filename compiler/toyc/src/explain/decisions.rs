//! Puts the deletions and stays of one application of code motion into sentences.
//!
//! A chain of computations with one fate is told once, by its outermost member: when `a(i,j)`
//! moves, so have the multiplication and the additions in its address.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use toyc_ir::flow::Loop;
use toyc_ir::{Block, ComputationId, Loc, Op, Region};
use toyc_motion::Term;
use toyc_motion::report::{Deletion, Killer, Reason, Source, SourceKind, Stay};

use super::naming::{Namer, Word, code, text};

/// Places named in one sentence.
const MOST_PLACES: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Fate {
    Moved,
    Commoned,
    Stayed,
}

/// What can be recognized of an instruction after passes have changed it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Check,
    Load,
    Store,
    Arithmetic,
}

impl Kind {
    pub fn of(op: Op) -> Option<Kind> {
        match op {
            Op::Check(_) => Some(Kind::Check),
            Op::Load(_) => Some(Kind::Load),
            Op::Store(_) => Some(Kind::Store),
            Op::Const => None,
            _ => op.is_pure().then_some(Kind::Arithmetic),
        }
    }
}

/// What is said of one piece of source.
pub struct Statement {
    pub loc: Loc,
    pub kind: Kind,
    pub fate: Fate,
    /// The loops that it left, or the one in which it stayed.
    pub loops: Vec<Loc>,
    pub subject: Vec<Word>,
    pub predicate: Vec<Word>,
}

pub struct Decision {
    pub computation: ComputationId,
    pub statement: Statement,
    block: Block,
}

impl Decision {
    fn new(
        namer: &Namer,
        (computation, block, loc): Occurrence,
        fate: Fate,
        loops: &[Loop],
        predicate: Vec<Word>,
    ) -> Decision {
        let statement = Statement {
            loc,
            kind: Kind::of(namer.op(computation)).unwrap_or(Kind::Arithmetic),
            fate,
            loops: loops.iter().map(|&id| namer.loop_loc(id)).collect(),
            subject: namer.subject(computation, loc),
            predicate,
        };
        Decision { computation, statement, block }
    }
}

type Occurrence = (ComputationId, Block, Loc);

/// In the order of the source.
pub fn decisions(namer: &Namer) -> Vec<Decision> {
    let application = namer.application;
    // Constants are not the programmer's concern, and the runtime is not the programmer's code.
    let is_told = |computation, loc| {
        namer.op(computation) != Op::Const
            && (namer.source(loc).is_some() || !namer.places.has_source)
    };
    let deletions = application.deletions.iter().filter(|it| is_told(it.computation, it.loc));
    let stays = application.stays.iter().filter(|it| is_told(it.computation, it.loc));
    // Nobody expects the stepping of a loop, or the narrowing in an assignment, to leave it.
    let stays = stays.filter(|it| !namer.is_statement(it.loc));
    let mut all: Vec<Decision> = deletions.map(|deletion| deleted(namer, deletion)).collect();
    all.extend(stays.map(|stay| stayed(namer, stay)));

    let mut users = BTreeMap::<_, Vec<&Decision>>::new();
    for user in &all {
        for &term in &application.computations[user.computation].args {
            users.entry((user.block, term)).or_default().push(user);
        }
    }
    let is_implied = |inner: &Decision| {
        let users = users.get(&(inner.block, Term::Computed(inner.computation)));
        users.into_iter().flatten().any(|outer| implies(namer, &outer.statement, &inner.statement))
    };
    let implied: Vec<bool> = all.iter().map(is_implied).collect();
    let mut said = BTreeSet::new();
    let mut is_new =
        |it: &Statement| said.insert((it.loc, it.subject.clone(), it.predicate.clone()));
    let mut told: Vec<Decision> = (all.into_iter().zip(implied))
        .filter(|(decision, implied)| !implied && is_new(&decision.statement))
        .map(|(decision, _)| decision)
        .collect();
    let line = |loc| namer.source(loc).map(|span| (span.file, namer.places.sources.line(span)));
    told.sort_by_key(|Decision { statement, .. }| (line(statement.loc), statement.fate));
    told
}

/// Whether what is said of `outer` covers `inner`, which is one of its operands.
fn implies(namer: &Namer, outer: &Statement, inner: &Statement) -> bool {
    let is_within = match (namer.source(outer.loc), namer.source(inner.loc)) {
        (Some(outer), Some(inner)) => {
            outer.file == inner.file && outer.start <= inner.start && inner.end <= outer.end
        }
        // IR text shows every instruction, so each is told.
        _ => false,
    };
    let is_alike = match (outer.fate, inner.fate) {
        (Fate::Stayed, Fate::Stayed) => {
            outer.predicate == inner.predicate || outer.loc == inner.loc
        }
        (Fate::Stayed, _) | (_, Fate::Stayed) => false,
        _ => outer.loops.len() >= inner.loops.len(),
    };
    is_within && is_alike && (inner.kind != Kind::Check || outer.predicate == inner.predicate)
}

fn loop_name(namer: &Namer, id: Loop, from: Loc) -> String {
    format!("the loop at {}", namer.place(namer.loops.all[id].header, namer.loop_loc(id), from))
}

fn deleted(namer: &Namer, deletion: &Deletion) -> Decision {
    let &Deletion { computation, block, loc, ref sources } = deletion;
    let places = |kind: SourceKind| {
        let of_kind = sources.iter().filter(|source| source.kind == kind);
        let name = |source: &Source| namer.place(source.block, source.loc, loc);
        listed(of_kind.map(name).collect())
    };
    let loops = &namer.loops;
    let around = std::iter::successors(loops.around(block), |&id| loops.all[id].parent);
    let left =
        around.take_while(|&id| sources.iter().all(|source| !loops.contains(id, source.block)));
    let left: Vec<Loop> = left.collect();

    let computed = places(SourceKind::Occurrence).map(|at| format!("computed at {at}"));
    let stored = places(SourceKind::Store).map(|at| format!("stored at {at}"));
    let reused = [computed, stored].into_iter().flatten().collect::<Vec<_>>().join(" or ");
    let (fate, predicate) =
        match (places(SourceKind::Insertion), left.last().map(|&id| loop_name(namer, id, loc))) {
            (None, _) if matches!(namer.op(computation), Op::Check(_)) => {
                let at = places(SourceKind::Occurrence).unwrap_or_default();
                (Fate::Commoned, format!(" was already made at {at}"))
            }
            (None, _) => (Fate::Commoned, format!(" reuses the value {reused}")),
            (Some(new), Some(outermost)) if outermost.ends_with(&new) => {
                (Fate::Moved, format!(" moved out of {outermost}"))
            }
            (Some(new), Some(outermost)) => {
                (Fate::Moved, format!(" moved out of {outermost}, to {new}"))
            }
            (Some(new), None) if reused.is_empty() => (Fate::Moved, format!(" moved up to {new}")),
            (Some(new), None) => (
                Fate::Moved,
                format!(
                    " reuses the value {reused}, and moved to {new} for the paths that lacked it"
                ),
            ),
        };
    Decision::new(namer, (computation, block, loc), fate, &left, vec![text(predicate)])
}

/// "line 3, line 5 and line 9"
fn listed(mut places: Vec<String>) -> Option<String> {
    places.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
    places.dedup();
    if places.len() > MOST_PLACES {
        let others = places.split_off(MOST_PLACES - 1).len();
        places.push(format!("{others} other places"));
    }
    let last = places.pop()?;
    Some(if places.is_empty() { last } else { format!("{} and {last}", places.join(", ")) })
}

fn stayed(namer: &Namer, stay: &Stay) -> Decision {
    let &Stay { computation, block, loc, header, reason } = stay;
    let around = namer.loops.around(header);
    let name = around.map_or_else(|| "its loop".to_owned(), |id| loop_name(namer, id, loc));
    let mut predicate = vec![text(format!(" stayed in {name}: "))];
    // IR text has no lines, and the loop has been named.
    let at = |place: Loc| match namer.places.has_source {
        true if namer.source(place).is_some() => format!(" at {}", namer.place(block, place, loc)),
        true if place != Loc::NONE => " in inlined library code".to_owned(),
        _ => String::new(),
    };
    match reason {
        Reason::Killed { by, loc: killer } => {
            predicate.extend(killed_by(namer, by, killer));
            predicate.push(text(at(killer)));
        }
        Reason::Check => predicate.push(text("a check must fail where it stands, or not at all")),
        Reason::Behind { loc: barrier } => {
            predicate.push(text(format!(
                "it may fault, and cannot pass the check or call{}",
                at(barrier)
            )));
        }
        Reason::NotOnEveryPath => {
            predicate.push(text("some path through the loop does not compute it"))
        }
        Reason::NoPlace => {
            predicate.push(text(format!(
                "{} found no place for it outside",
                namer.application.algorithm
            )));
        }
    }
    Decision::new(namer, (computation, block, loc), Fate::Stayed, around.as_slice(), predicate)
}

fn killed_by(namer: &Namer, killer: Killer, loc: Loc) -> Vec<Word> {
    let context = namer.source(loc);
    match killer {
        Killer::Assignment(reg) => match &namer.function.regs[reg].name {
            Some(name) => vec![
                text("killed by the assignment to "),
                code(namer.places.spelling(name, context)),
            ],
            None if !namer.places.has_source => {
                vec![text("killed by the assignment to "), code(namer.names.reg(reg))]
            }
            None if namer.call_results.contains(&reg) => {
                vec![text("it needs the result of the call")]
            }
            None if let Some(name) =
                context.and_then(|span| namer.places.control_variable(span)) =>
            {
                vec![text("killed by the stepping of "), code(name)]
            }
            None => vec![text("it needs a value that is set anew")],
        },
        Killer::Store(Region::HEAP) => vec![text("killed by the store through a pointer")],
        Killer::Store(region) => {
            let name = &namer.program.regions[region].name;
            vec![text("killed by the store into "), code(namer.places.spelling(name, context))]
        }
        Killer::Call => vec![text("killed by the call")],
    }
}
