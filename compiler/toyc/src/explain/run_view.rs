//! What the page shows of one run of code motion on one procedure: its two flow graphs, its basis,
//! its sets and its decisions.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use serde_json::{Value, json};
use toyc_ir::text::FunctionPrinter;
use toyc_ir::{BasisElement, Block, ComputationId, EntityRef, Function, Loc, SecondaryMap};
use toyc_motion::report::{Site, Snapshot};

use super::decisions::{Decision, decisions};
use super::drawing::{Node, draw};
use super::naming::Namer;
use super::page::Strings;
use super::places::abridged;

/// The sizes in a block's box, in pixels, which the layout and the script must agree on.
#[derive(Serialize)]
pub struct Metrics {
    head: usize,
    row: usize,
    /// Characters of an instruction that are shown.
    columns: usize,
}

pub const METRICS: Metrics = Metrics { head: 19, row: 16, columns: 40 };
const CHARACTER_WIDTH: f64 = 7.25;

/// An instruction in a box.
#[derive(Serialize)]
struct Row {
    text: usize,
    loc: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    computation: Option<usize>,
    /// Deleted, in the graph before; inserted, in the graph after.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    changed: bool,
    #[serde(skip)]
    columns: usize,
}

pub fn run_view(namer: &Namer, title: String, strings: &mut Strings) -> Value {
    let order = namer.graph.order();
    let before = rows(namer, &namer.application.before, strings);
    let after = rows(namer, &namer.application.after, strings);
    let (mut nodes, mut blocks) = (Vec::new(), Vec::new());
    for &block in order {
        let (before, after) = (before.get(block.index()), &after[block.index()]);
        let (title, is_in_loop) = (block_title(namer, block), namer.loops.depth(block) > 0);
        let rows = before.into_iter().flatten().chain(after);
        let columns = rows.map(|row| row.columns + 2).fold(title.chars().count() + 1, usize::max);
        let height = METRICS.head + METRICS.row * before.map_or(0, Vec::len).max(after.len()) + 4;
        let successors: BTreeSet<_> =
            namer.function.blocks[block].terminator.successors().collect();
        nodes.push(Node {
            width: (columns as f64 * CHARACTER_WIDTH).ceil() + 10.0,
            height: height as f64,
            successors: successors.into_iter().map(|to| namer.graph.position(to)).collect(),
            is_in_loop,
        });
        blocks.push(
            json!({ "title": title, "in_loop": is_in_loop, "before": before, "after": after }),
        );
    }
    let decision = |Decision { computation, statement, .. }| {
        json!({
            "computation": computation.index(),
            "line": namer.span(statement.loc).map(|span| namer.places.sources.line(span)),
            "fate": statement.fate,
            "words": ([statement.subject, statement.predicate].concat()),
        })
    };
    json!({
        "title": title,
        "drawing": draw(&nodes),
        "blocks": blocks,
        "computations": computations(namer),
        "kill_sets": kill_sets(namer, strings),
        "sets": set_tables(namer, strings),
        "decisions": decisions(namer).into_iter().map(decision).collect::<Vec<_>>(),
    })
}

/// A block's name, with its parameters if it has any.
pub fn label(function: &Function, names: &FunctionPrinter, block: Block) -> String {
    let parameters: Vec<_> =
        function.blocks[block].params.iter().map(|&reg| names.reg(reg)).collect();
    match &parameters[..] {
        [] => names.block(block).to_owned(),
        _ => format!("{}({})", names.block(block), parameters.join(", ")),
    }
}

fn block_title(namer: &Namer, block: Block) -> String {
    let label = abridged(&label(namer.function, &namer.names, block), METRICS.columns - 10);
    let heads = namer.loops.around(block).filter(|&id| namer.loops.all[id].header == block);
    match heads.and_then(|id| namer.span(namer.loop_loc(id))) {
        Some(span) => format!("{label} · loop at {}", namer.places.line(span, None)),
        None => label,
    }
}

/// The rows of each block, by its index.
fn rows(namer: &Namer, snapshot: &Snapshot, strings: &mut Strings) -> Vec<Vec<Row>> {
    let mut row = |text: String, loc: Loc| Row {
        columns: text.chars().count().min(METRICS.columns),
        text: strings.index(text),
        loc: loc.index(),
        computation: None,
        changed: false,
    };
    let mut blocks = Vec::new();
    for block in snapshot.function.blocks.values() {
        let mut rows: Vec<Row> =
            block.insts.iter().map(|inst| row(namer.names.inst(inst), inst.loc)).collect();
        rows.push(row(namer.names.terminator(&block.terminator), block.terminator.loc));
        blocks.push(rows);
    }
    for occurrence in &snapshot.occurrences {
        let row = &mut blocks[occurrence.block.index()][occurrence.index];
        (row.computation, row.changed) = (Some(occurrence.computation.index()), occurrence.changed);
    }
    blocks
}

fn computations(namer: &Namer) -> Vec<Value> {
    let before = &namer.application.before;
    let mut locs = SecondaryMap::<ComputationId, BTreeSet<Loc>>::new();
    for occurrence in &before.occurrences {
        let loc = before.function.blocks[occurrence.block].insts[occurrence.index].loc;
        locs[occurrence.computation].extend(namer.span(loc).map(|_| loc));
    }
    let describe = |id| {
        json!({
            "name": namer.name(id),
            "tuple": namer.tuple(id),
            "formula": namer.formula(id),
            "locs": locs[id].iter().map(|loc| loc.index()).collect::<Vec<_>>(),
        })
    };
    namer.application.computations.keys().map(describe).collect()
}

/// A set as hexadecimal digits, the lowest bit of the first standing for computation 0.
fn set(members: &[ComputationId], strings: &mut Strings) -> usize {
    let mut digits = vec![0; members.iter().map(|id| id.index() / 4 + 1).max().unwrap_or(0)];
    for id in members {
        digits[id.index() / 4] |= 1 << (id.index() % 4);
    }
    strings.index(digits.into_iter().filter_map(|digit| char::from_digit(digit, 16)).collect())
}

fn kill_sets(namer: &Namer, strings: &mut Strings) -> Vec<Value> {
    let describe = |(element, members): &(BasisElement, Vec<ComputationId>)| {
        let (name, kind) = match *element {
            BasisElement::Reg(reg) if namer.function.regs[reg].name.is_some() => {
                (namer.names.reg(reg), "variable")
            }
            BasisElement::Reg(reg) => (namer.names.reg(reg), "temporary"),
            BasisElement::Region(region) => (namer.printer.region(region), "memory"),
        };
        json!({ "name": name, "kind": kind, "set": set(members, strings) })
    };
    namer
        .application
        .kill_sets
        .iter()
        .filter(|(_, members)| !members.is_empty())
        .map(describe)
        .collect()
}

/// One table for blocks, one for edges and one for intervals, each with a column for every set that it has.
fn set_tables(namer: &Namer, strings: &mut Strings) -> Vec<Value> {
    let kind_of = |site: Site| match site {
        Site::Block(_) => "Block",
        Site::Edge(..) => "Edge",
        Site::Interval { .. } => "Interval",
    };
    let name_of = |site: Site| match site {
        Site::Block(block) => namer.names.block(block).to_owned(),
        Site::Edge(from, to) => format!("{} → {}", namer.names.block(from), namer.names.block(to)),
        Site::Interval { order, head } => format!("{}, order {order}", namer.names.block(head)),
    };
    let mut tables = Vec::new();
    for kind in ["Block", "Edge", "Interval"] {
        let has_kind = |(site, _): &(Site, _)| kind_of(*site) == kind;
        let columns: Vec<_> =
            namer.application.sets.iter().filter(|sets| sets.rows.iter().any(has_kind)).collect();
        let mut rows = BTreeMap::new();
        for (column, sets) in columns.iter().enumerate() {
            for (site, members) in sets.rows.iter().filter(|row| has_kind(row)) {
                rows.entry(*site).or_insert_with(|| vec![None; columns.len()])[column] =
                    Some(set(members, strings));
            }
        }
        if !rows.is_empty() {
            let rows: Vec<_> = rows
                .into_iter()
                .map(|(site, sets)| json!({ "site": name_of(site), "sets": sets }))
                .collect();
            let names: Vec<_> = columns.iter().map(|sets| sets.name).collect();
            tables.push(json!({ "kind": kind, "names": names, "rows": rows }));
        }
    }
    tables
}
