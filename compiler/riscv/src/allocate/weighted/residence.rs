//! Where a variable stays in a register, given where it may not.
//!
//! A reload is due wherever a path leads from memory into a register, so the cheapest reloads
//! are a minimum cut between the bans and the uses. The cheapest stores are one between the
//! definitions and the places where the variable is in memory.

use super::Budget;
use super::timeline::Timeline;
use super::variable::{Kind, Point, Variable};
use crate::cut::Cut;

/// A spill in a loop that does not mention the variable is paid on entry to the loop.
const ENTRIES_PER_TRIP: f64 = 0.1;

/// How many points on either side of a block an estimate looks at.
const HORIZON: usize = 128;

pub struct Solver<'a> {
    timeline: &'a Timeline,
    pub budget: Budget,
    cut: Cut,
    /// The node of each point. The points of a junction share that of the first among them.
    nodes: Vec<usize>,
    first_at_junction: Vec<Option<usize>>,
    is_banned: Vec<bool>,
    is_dirty: Vec<bool>,
}

impl<'a> Solver<'a> {
    pub fn new(timeline: &'a Timeline, budget: Budget) -> Solver<'a> {
        let first_at_junction = vec![None; timeline.junction_count];
        let (cut, nodes, is_banned, is_dirty) = Default::default();
        Solver { timeline, budget, cut, nodes, first_at_junction, is_banned, is_dirty }
    }

    /// For each point, the first that has to agree with it about the variable's register.
    pub fn find_nodes(&mut self, points: &[Point]) -> &[usize] {
        self.nodes.clear();
        for (index, point) in points.iter().enumerate() {
            let junction = point.junction(self.timeline);
            let first = junction.map(|at| *self.first_at_junction[at].get_or_insert(index));
            self.nodes.push(first.unwrap_or(index));
        }
        for junction in points.iter().filter_map(|point| point.junction(self.timeline)) {
            self.first_at_junction[junction] = None;
        }
        &self.nodes
    }

    /// Takes the points that are not resident and the gaps that are not bridged as bans, and
    /// leaves the variable no more of the rest than its cheapest stores and reloads need.
    pub fn settle(&mut self, variable: &mut Variable) -> Option<()> {
        variable.is_spilled = true;
        let points = &mut variable.points;
        self.budget.spend(8 * points.len())?;
        self.find_nodes(points);
        self.is_dirty.clear();
        self.is_dirty.resize(points.len(), false);
        if variable.rematerializes.is_none() {
            // A store can wait longest if the variable first keeps all that costs nothing.
            self.cut_reloads(points, true);
            self.cut_stores(points);
        }
        self.cut_reloads(points, false);
        for index in 1..points.len() {
            let next = points[index];
            let stays_dirty = next.is_bridged && self.is_dirty[self.nodes[index]];
            points[index - 1].stores =
                next.kind.ends_gap() && self.is_dirty[self.nodes[index - 1]] && !stays_dirty;
        }
        Some(())
    }

    /// Of the cheapest reloads, takes those that leave the variable resident most, or least.
    fn cut_reloads(&mut self, points: &mut [Point], most: bool) {
        let Solver { cut, nodes, is_banned, .. } = self;
        is_banned.clear();
        is_banned.resize(points.len(), false);
        for (point, &node) in points.iter().zip(nodes.iter()) {
            is_banned[node] |= !point.is_resident;
        }
        // The solver leaves as few nodes as it can with the source, so that is memory if
        // residence should be greatest. Otherwise every arc is turned round.
        let sign = if most { 1.0 } else { -1.0 };
        cut.reset(points.len());
        for (index, point) in points.iter().enumerate() {
            let (node, cost) = (nodes[index], self.timeline.cost(point.block));
            if is_banned[node] {
                cut.feed(node, sign * f64::INFINITY);
            } else if point.kind.needs_register() || self.is_dirty[node] {
                cut.drain(node, sign * f64::INFINITY);
            }
            match (point.is_bridged, most) {
                (true, true) => cut.connect(nodes[index - 1], node, cost),
                (true, false) => cut.connect(node, nodes[index - 1], cost),
                (false, _) if point.kind.ends_gap() => cut.feed(node, sign * cost),
                (false, _) => {}
            }
        }
        cut.solve();
        let mut was_resident = false;
        for (point, &node) in points.iter_mut().zip(nodes.iter()) {
            point.is_resident = cut.is_with_source(node) != most;
            point.is_bridged &= point.is_resident && was_resident;
            was_resident = point.is_resident;
        }
    }

    /// Finds the points at which the register may hold a value that the slot does not.
    fn cut_stores(&mut self, points: &[Point]) {
        let Solver { cut, nodes, .. } = self;
        cut.reset(points.len());
        for (index, point) in points.iter().enumerate() {
            let cost = self.timeline.cost(point.block);
            if point.kind == Kind::Def {
                cut.feed(nodes[index], f64::INFINITY);
            } else if point.is_bridged {
                cut.connect(nodes[index - 1], nodes[index], cost);
            } else if point.kind.ends_gap() {
                cut.drain(nodes[index - 1], cost);
            }
        }
        cut.solve();
        for (node, is_dirty) in self.is_dirty.iter_mut().enumerate() {
            *is_dirty = cut.is_with_source(node);
        }
    }
}

/// What it is likely to cost to ban a variable somewhere in one block.
#[derive(Clone, Copy)]
pub struct Estimate {
    here: f64,
    reload: f64,
    store: f64,
}

impl Estimate {
    pub fn new(timeline: &Timeline, variable: &Variable, block: u32) -> Estimate {
        let (here, (first, last)) = (timeline.cost(block), timeline.blocks[block as usize].region);
        // The cost of a reload at every use, or of a store at every definition, bounds the best.
        let (mut uses, mut definitions) = ([0.0; 2], [0.0; 2]);
        let middle = variable.index_at(timeline.blocks[block as usize].entry);
        for point in
            variable.points.iter().take(middle + HORIZON).skip(middle.saturating_sub(HORIZON))
        {
            let sums = match point.kind {
                Kind::Use if point.is_bridged => &mut uses,
                Kind::Def if !point.stores && variable.rematerializes.is_none() => &mut definitions,
                _ => continue,
            };
            sums[usize::from((first..=last).contains(&point.block))] += timeline.cost(point.block);
        }
        let on_entry = ENTRIES_PER_TRIP * timeline.cost(first);
        let bound = |[outside, inside]: [f64; 2]| {
            here.min(if inside > 0.0 { inside } else { on_entry.min(outside) })
        };
        Estimate { here, reload: bound(uses), store: bound(definitions) }
    }

    /// The cost of a ban at point `index` or in the gap that leads to it.
    pub fn of_ban(&self, variable: &Variable, index: usize) -> f64 {
        let is_used_here = variable.points[index..].iter().find(|point| point.kind != Kind::Report);
        let is_used_here = is_used_here.is_some_and(|point| point.kind == Kind::Use);
        self.store + if is_used_here { self.here } else { self.reload }
    }
}
