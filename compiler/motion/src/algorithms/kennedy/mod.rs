//! Kennedy's algorithm for common subexpression elimination and code motion.
//!
//! One pass goes from inner intervals to outer ones and sums each up as if it were a block. A
//! second goes back in, and inserts at the entry of each interval what can move out of it. Unlike
//! the others it speculates: an operation that cannot trap may leave a loop that never runs it.
//! The numbers are those of the paper's formulas. Where the paper's code is wrong, a comment says so.

mod intervals;

pub use intervals::Intervals;

use super::Placement;
use crate::basis::Table;
use crate::flow::Direction::{Backward, Forward};
use crate::flow::{Graph, LARGEST, Node, Point, Set, TableSet, product, solve, sum};
use crate::local::Local;
use crate::report::{Site, Trace};
use intervals::{Link, Unit, UnitData};
use toyc_ir::{FloatOp, IntOp, Op, SecondaryMap};

/// The computations that cannot cause an interrupt. The set is closed under operands, or
/// `a/b + c` would be inserted without its quotient.
pub fn safop(table: &Table) -> TableSet {
    use IntOp::{Div, DivUnsigned, Mod, Rem, RemUnsigned};
    let mut safop = TableSet::default();
    for (id, computation) in table.computations.iter() {
        let divides = matches!(
            computation.op,
            Op::Int(Div | DivUnsigned | Rem | RemUnsigned | Mod) | Op::Float(FloatOp::Div, _)
        );
        let is_safe = |operand| safop.contains(operand);
        if !divides && !computation.may_trap() && computation.operands().all(is_safe) {
            safop.insert(id);
        }
    }
    safop
}

pub fn place(
    graph: &Graph,
    intervals: &Intervals,
    local: &Local,
    safop: Set,
    trace: &mut Trace,
) -> Placement {
    let mut sets = Kennedy::new(graph, intervals, local, safop);
    // From the inside out, and then back in.
    intervals.intervals().for_each(|(interval, data)| sets.process(interval, data));
    sets.solve_limit_graph();
    intervals.intervals().rev().for_each(|(interval, data)| sets.optcess(interval, data));
    sets.trace(graph, trace);

    // What is inserted goes on the edges into an interval, never into its head, which may repeat.
    // An edge that has the value already needs nothing.
    let avail = graph.map(|b| sets.avail[Intervals::of_block(b)]);
    let at_end = |b: Node| avail[b] & local.thru[b] | local.dex[b];
    let mut insertions = Vec::new();
    for (interval, &UnitData { head, ref entries, .. }) in intervals.intervals() {
        let insert = sets.insert[interval];
        insertions.extend(entries.iter().map(|&p| (Point::Edge(p, head), insert - at_end(p))));
        insertions.extend((head == Node::ENTRY).then_some((Point::Top(head), insert)));
    }
    Placement::new(avail).insert(insertions.into_iter())
}

/// The paper's sets. Those by [`Unit`] hold on entry to a block or an interval, and those by
/// [`Link`] from there to one of its successors.
struct Kennedy<'a> {
    intervals: &'a Intervals,
    safop: Set,

    /// Computed on the edges into an interval.
    insert: SecondaryMap<Unit, Set>,
    /// Available on entry, once the insertions are made.
    avail: SecondaryMap<Unit, Set>,
    /// Available on entry if nothing is available on entry to the interval around.
    defavail: SecondaryMap<Unit, Set>,
    /// Available on entry if everything is.
    posavail: SecondaryMap<Unit, Set>,
    /// Computed on every path from here, before any kill.
    safe: SecondaryMap<Unit, Set>,
    /// Killed on some path before it is computed.
    upkill: SecondaryMap<Unit, Set>,
    /// Not computed on some path from the head of the interval around.
    somepath: SecondaryMap<Unit, Set>,
    /// Movable to that head from some path that leads here.
    onpath: SecondaryMap<Unit, Set>,

    /// Upward exposed on some path to this successor.
    movable: SecondaryMap<Link, Set>,
    /// Available on the way out if it was on the way in.
    nokill: SecondaryMap<Link, Set>,
    /// Always available on the way out.
    expdown: SecondaryMap<Link, Set>,
    /// Not computed on some path to this successor.
    nocalc: SecondaryMap<Link, Set>,
}

#[rustfmt::skip]
impl<'a> Kennedy<'a> {
    fn new(graph: &Graph, intervals: &'a Intervals, local: &Local, safop: Set) -> Kennedy<'a> {
        let (units, links) = (SecondaryMap::new, SecondaryMap::new);
        let mut sets = Kennedy {
            intervals, safop,
            insert: units(), avail: units(), defavail: units(), posavail: units(),
            safe: units(), upkill: units(), somepath: units(), onpath: units(),
            movable: links(), nokill: links(), expdown: links(), nocalc: links(),
        };
        for b in graph.nodes() {
            let unit = Intervals::of_block(b);
            sets.upkill[unit] = !local.clear[b] - local.uex[b];
            for &s in &intervals.units[unit].outgoing {
                sets.movable[s] = local.uex[b];
                sets.nokill[s]  = local.thru[b] | local.dex[b];
                sets.expdown[s] = local.dex[b];
                sets.nocalc[s]  = !local.computed[b];
            }
        }
        sets
    }

    fn from(&self, link: Link) -> Unit {
        self.intervals.links[link].from
    }

    /// What is available along `link`, given what is on entry to its source.
    fn along(&self, link: Link, on_entry: Set) -> Set {
        on_entry & self.nokill[link] | self.expdown[link]
    }

    /// The right side of formulas 1, 2, 5 and 6.
    fn available(&self, links: &[Link], on_entry: &SecondaryMap<Unit, Set>) -> Set {
        product(links, |link| self.along(link, on_entry[self.from(link)]))
    }

    /// The right side of formulas 9 and 11.
    fn uncomputed(&self, links: &[Link]) -> Set {
        sum(links, |link| self.somepath[self.from(link)] & self.nocalc[link])
    }

    /// The right side of formula 7, over the paths that end in one of `links`.
    fn movable_from_paths(&self, links: &[Link]) -> Set {
        let diffset = |b| self.posavail[b] - self.defavail[b];
        sum(links, |link| self.onpath[self.from(link)] | diffset(self.from(link)) & self.movable[link])
    }

    /// The right side of formula 4.
    fn safe_at(&self, b: Unit, safe: impl Fn(Unit) -> Set) -> Set {
        let beyond = |link: Link| self.intervals.links[link].to.map_or(Set::EMPTY, &safe);
        !self.upkill[b] & product(&self.intervals.units[b].outgoing, |s| !self.nocalc[s] | beyond(s))
    }

    /// Sums up an interval whose members have been summed up.
    fn process(&mut self, interval: Unit, data: &UnitData) {
        let (head, rest) = (data.members[0], &data.members[1..]);
        let pred = |b: Unit| &self.intervals.units[b].incoming;

        self.posavail[head] = Set::FULL;
        self.somepath[head] = Set::FULL;
        for &b in rest {
            /* (1) */ self.defavail[b] = self.available(pred(b), &self.defavail);
            /* (2) */ self.posavail[b] = self.available(pred(b), &self.posavail);
            /* (9) */ self.somepath[b] = self.uncomputed(pred(b));
        }
        // The paper leaves out the head's own kills.
        /* (10) */ self.upkill[interval] = sum(&data.members, |b| self.somepath[b] & self.upkill[b]);

        // The paper leaves out what a latching block itself does.
        let latch = if data.latches.is_empty() { Set::FULL } else { self.available(&data.latches, &self.posavail) };
        for &b in &data.members {
            self.posavail[b] = self.posavail[b] & latch | self.defavail[b];
        }
        // Formula 7 ranges over paths, so `onpath` carries its union from block to block.
        for &b in rest {
            self.onpath[b] = self.movable_from_paths(pred(b));
        }

        // The paper's formula 7 leaves out the edges that leave the interval or go back to its head.
        // An exit counts for its own target, and a path back to the head for every successor.
        let in_cycle = self.movable_from_paths(&data.latches);
        for &sint in &data.outgoing {
            let exits = &self.intervals.links[sint].parts;
            /* (5) */  self.nokill[sint]  = self.available(exits, &self.posavail);
            /* (6) */  self.expdown[sint] = self.available(exits, &self.defavail);
            /* (7) */  self.movable[sint] = self.movable_from_paths(exits) | in_cycle;
            /* (11) */ self.nocalc[sint]  = self.uncomputed(exits);
        }
    }

    /// The paper knows only a limit graph of one node. An irreducible one needs iteration.
    fn solve_limit_graph(&mut self) {
        let Intervals { units, limit, limit_units, .. } = self.intervals;
        let node = |unit| self.intervals.limit_node(unit);
        let pred = |b: Node| &units[limit_units[b]].incoming;

        let avail = solve(limit, Forward,  LARGEST, |avail, b| product(pred(b), |p| self.along(p, avail[node(self.from(p))])));
        let safe  = solve(limit, Backward, LARGEST, |safe, b| self.safe_at(limit_units[b], |s| safe[node(s)]));
        for (b, &unit) in limit_units.iter() {
            self.avail[unit] = avail[b];
            self.safe[unit] = safe[b];
        }
    }

    /// Decides what to insert at the entry of an interval, and passes its sets on to the members.
    fn optcess(&mut self, interval: Unit, data: &UnitData) {
        let movable = product(&data.outgoing, |s| self.movable[s]);
        /* (8) */ self.insert[interval] = !self.avail[interval] & movable & (self.safop | self.safe[interval]);
        let newavail = self.avail[interval] | self.insert[interval];

        // The paper gives the head all of `newavail`, even what the loop kills.
        for &b in &data.members {
            /* (3) */ self.avail[b] = self.posavail[b] & newavail | self.defavail[b];
        }
        self.safe[data.members[0]] = self.safe[interval];
        for &b in data.members[1..].iter().rev() {
            // A successor in another interval is the head of that one.
            let outer = |s: Unit| self.intervals.units[s].parent.filter(|&other| other != interval);
            /* (4) */ self.safe[b] = self.safe_at(b, |s| self.safe[outer(s).unwrap_or(s)]);
        }
    }

    fn trace(&self, graph: &Graph, trace: &mut Trace) {
        let site = |data: &UnitData| match data.order {
            0 => Site::Block(graph.block(data.head)),
            order => Site::Interval { order, head: graph.block(data.head) },
        };
        let members = || self.intervals.units.iter().filter(|(_, data)| data.parent.is_some());
        let all = || self.intervals.units.iter();
        let intervals = || self.intervals.intervals();
        trace.rows("upkill",   all().map(|(b, data)| (site(data), self.upkill[b])));
        trace.rows("defavail", members().map(|(b, data)| (site(data), self.defavail[b])));
        trace.rows("posavail", members().map(|(b, data)| (site(data), self.posavail[b])));
        trace.rows("movable",  intervals().map(|(_, data)| (site(data), product(&data.outgoing, |s| self.movable[s]))));
        trace.rows("safe",     all().map(|(b, data)| (site(data), self.safe[b])));
        trace.rows("insert",   intervals().map(|(b, data)| (site(data), self.insert[b])));
        trace.rows("avail",    all().map(|(b, data)| (site(data), self.avail[b])));
    }
}
