//! What the page shows of one round of code motion on one procedure: its two flow graphs, its
//! basis, its sets and its decisions.
//!
//! A huge procedure is solved in windows, each with a table of computations of its own. The page
//! has one table, in which those follow one another.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use serde_json::{Value, json};
use toyc_ir::text::FunctionPrinter;
use toyc_ir::{BasisElement, Block, ComputationId, EntityRef, Function, Loc, SecondaryMap};
use toyc_motion::report::{Application, Site, Snapshot};

use super::decisions::{Statement, decisions};
use super::drawing::{Node, draw};
use super::naming::Namer;
use super::page::Strings;
use super::placement::Size;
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

struct Window<'a> {
    namer: &'a Namer<'a>,
    /// The page's number for its first computation.
    first: usize,
}

impl Window<'_> {
    fn number(&self, id: ComputationId) -> usize {
        self.first + id.index()
    }
}

pub struct RunView {
    pub data: Value,
    /// Each with the page's number for its computation.
    pub decisions: Vec<(usize, Statement)>,
}

pub fn run_view(namers: &[Namer], title: String, strings: &mut Strings) -> RunView {
    let mut count = 0;
    let mut windows = Vec::new();
    for namer in namers {
        windows.push(Window { namer, first: count });
        count += namer.application.computations.len();
    }
    let (nodes, blocks) = blocks(&windows, strings);
    let data = json!({
        "title": title,
        "drawing": draw(&nodes, link_size(&namers[0])),
        "blocks": blocks,
        "computations": namers.iter().flat_map(computations).collect::<Vec<_>>(),
        "kill_sets": kill_sets(&windows, strings),
        "sets": set_tables(&windows, strings),
    });
    let told = windows.iter().flat_map(|window| {
        let decisions = decisions(window.namer).into_iter();
        decisions.map(|decision| (window.number(decision.computation), decision.statement))
    });
    RunView { data, decisions: told.collect() }
}

fn text_box(columns: usize, height: usize) -> Size {
    Size { width: (columns as f64 * CHARACTER_WIDTH).ceil() + 10.0, height: height as f64 }
}

/// Room for the longest text that a link can have, such as "from b123".
fn link_size(namer: &Namer) -> Size {
    let names = namer.graph.order().iter().map(|&block| namer.names.block(block).chars().count());
    text_box("from ".len() + names.max().unwrap_or(0) + 1, METRICS.head)
}

/// The box of each block, which is large enough for both graphs, and its contents.
fn blocks(windows: &[Window], strings: &mut Strings) -> (Vec<Node>, Vec<Value>) {
    let namer = windows[0].namer;
    let before = rows(windows, |application| &application.before, strings);
    let after = rows(windows, |application| &application.after, strings);
    let describe = |&block: &Block| {
        let (before, after) = (before.get(block.index()), &after[block.index()]);
        // In SSA form, motion may give a block other parameters.
        let title_before =
            before.map(|_| block_title(namer, &namer.application.before.function, block));
        let title = block_title(namer, namer.function, block);
        let is_in_loop = namer.loops.depth(block) > 0;
        let titles = title_before.iter().chain([&title]).map(|title| title.chars().count() + 1);
        let rows = before.into_iter().flatten().chain(after);
        let columns = rows.map(|row| row.columns + 2).chain(titles).fold(0, usize::max);
        let height = METRICS.head + METRICS.row * before.map_or(0, Vec::len).max(after.len()) + 4;
        let successors: BTreeSet<_> =
            namer.function.blocks[block].terminator.successors().collect();
        let node = Node {
            size: text_box(columns, height),
            successors: successors.into_iter().map(|to| namer.graph.position(to)).collect(),
            is_in_loop,
        };
        (
            node,
            json!({
                "name": namer.names.block(block),
                "titles": { "before": title_before, "after": title },
                "in_loop": is_in_loop,
                "before": before,
                "after": after,
            }),
        )
    };
    namer.graph.order().iter().map(describe).unzip()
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

fn block_title(namer: &Namer, function: &Function, block: Block) -> String {
    let label = abridged(&label(function, &namer.names, block), METRICS.columns - 10);
    let heads = namer.loops.around(block).filter(|&id| namer.loops.all[id].header == block);
    match heads.and_then(|id| namer.source(namer.loop_loc(id))) {
        Some(span) => format!("{label} · loop at {}", namer.places.line(span, None)),
        None => label,
    }
}

/// The rows of each block, by its index.
fn rows(
    windows: &[Window],
    side: fn(&Application) -> &Snapshot,
    strings: &mut Strings,
) -> Vec<Vec<Row>> {
    let Namer { names, application, .. } = windows[0].namer;
    let mut row = |text: String, loc: Loc| Row {
        columns: text.chars().count().min(METRICS.columns),
        text: strings.index(text),
        loc: loc.index(),
        computation: None,
        changed: false,
    };
    let mut blocks = Vec::new();
    for block in side(application).function.blocks.values() {
        let mut rows: Vec<Row> =
            block.insts.iter().map(|inst| row(names.inst(inst), inst.loc)).collect();
        rows.push(row(names.terminator(&block.terminator), block.terminator.loc));
        blocks.push(rows);
    }
    for window in windows {
        for occurrence in &side(window.namer.application).occurrences {
            let row = &mut blocks[occurrence.block.index()][occurrence.index];
            (row.computation, row.changed) =
                (Some(window.number(occurrence.computation)), occurrence.changed);
        }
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

/// A set as its least member, a colon, and hexadecimal digits whose bits count on from that member.
fn set(members: &[usize], strings: &mut Strings) -> usize {
    let least = members.iter().copied().min().unwrap_or(0);
    let mut digits =
        vec![0; members.iter().map(|member| (member - least) / 4 + 1).max().unwrap_or(0)];
    for bit in members.iter().map(|member| member - least) {
        digits[bit / 4] |= 1 << (bit % 4);
    }
    let digits: String =
        digits.into_iter().filter_map(|digit| char::from_digit(digit, 16)).collect();
    strings.index(format!("{least}:{digits}"))
}

fn kill_sets(windows: &[Window], strings: &mut Strings) -> Vec<Value> {
    let mut sets = BTreeMap::<_, Vec<_>>::new();
    for window in windows {
        for (element, members) in &window.namer.application.kill_sets {
            sets.entry(*element).or_default().extend(members.iter().map(|&id| window.number(id)));
        }
    }
    let Namer { function, names, printer, .. } = windows[0].namer;
    let describe = |(element, members): (BasisElement, Vec<usize>)| {
        let (name, kind) = match element {
            BasisElement::Reg(reg) if function.regs[reg].name.is_some() => {
                (names.reg(reg), "variable")
            }
            BasisElement::Reg(reg) => (names.reg(reg), "temporary"),
            BasisElement::Region(region) => (printer.region(region), "memory"),
        };
        json!({ "name": name, "kind": kind, "set": set(&members, strings) })
    };
    sets.into_iter().filter(|(_, members)| !members.is_empty()).map(describe).collect()
}

/// The sets of the blocks, of the edges or of the intervals.
#[derive(Default)]
struct Table {
    columns: Vec<&'static str>,
    rows: BTreeMap<Site, BTreeMap<&'static str, Vec<usize>>>,
}

fn set_tables(windows: &[Window], strings: &mut Strings) -> Vec<Value> {
    let mut tables = BTreeMap::<_, Table>::new();
    for window in windows {
        for sets in &window.namer.application.sets {
            for (site, members) in &sets.rows {
                let kind = match site {
                    Site::Block(_) => "Block",
                    Site::Edge(..) => "Edge",
                    Site::Interval { .. } => "Interval",
                };
                let table = tables.entry(kind).or_default();
                if !table.columns.contains(&sets.name) {
                    table.columns.push(sets.name);
                }
                let cell = table.rows.entry(*site).or_default().entry(sets.name).or_default();
                cell.extend(members.iter().map(|&id| window.number(id)));
            }
        }
    }
    let name = |block| windows[0].namer.names.block(block);
    let mut row = |columns: &[&str], site: Site, cells: BTreeMap<&str, Vec<usize>>| {
        let site = match site {
            Site::Block(block) => name(block).to_owned(),
            Site::Edge(from, to) => format!("{} → {}", name(from), name(to)),
            Site::Interval { order, head } => format!("{}, order {order}", name(head)),
        };
        let cell = |column| set(cells.get(column).map_or(&[], Vec::as_slice), strings);
        json!({ "site": site, "sets": columns.iter().map(cell).collect::<Vec<_>>() })
    };
    let table = |(kind, Table { columns, rows })| {
        let rows: Vec<_> =
            rows.into_iter().map(|(site, cells)| row(&columns, site, cells)).collect();
        json!({ "kind": kind, "names": columns, "rows": rows })
    };
    tables.into_iter().map(table).collect()
}
