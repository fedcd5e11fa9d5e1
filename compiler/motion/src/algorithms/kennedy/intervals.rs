//! Intervals and derived graphs (Allen and Cocke).
//!
//! An interval has one way in, its head, and every cycle in it passes the head. The intervals of a
//! graph are the nodes of its derived graph. Deriving stops when the graph no longer shrinks: at
//! a single node if it is reducible.

use crate::flow::{Graph, Node};
use cranelift_entity::entity_impl;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use toyc_ir::{EntityRef, PrimaryMap};

/// A node of some graph in the derived sequence: a block, or an interval of any order.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Unit(u32);
entity_impl!(Unit, "unit");

/// An edge of some graph in the derived sequence.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Link(u32);
entity_impl!(Link, "link");

pub struct UnitData {
    /// The block at which control enters.
    pub head: Node,
    /// 0 for a block.
    pub order: u32,
    /// In interval order, the head first.
    pub members: Vec<Unit>,
    pub incoming: SmallVec<[Link; 2]>,
    pub outgoing: SmallVec<[Link; 2]>,
    /// The edges from its members back to its head.
    pub latches: SmallVec<[Link; 2]>,
    /// The blocks outside it that lead to its head.
    pub entries: SmallVec<[Node; 2]>,
    /// The interval that has it as a member.
    pub parent: Option<Unit>,
}

pub struct LinkData {
    pub from: Unit,
    /// There is none for the dummy successor of an exit, which is outside all intervals.
    pub to: Option<Unit>,
    /// The edges between members that this edge between intervals stands for.
    pub parts: SmallVec<[Link; 2]>,
}

pub struct Intervals {
    /// The blocks, then the intervals from inner to outer.
    pub units: PrimaryMap<Unit, UnitData>,
    pub links: PrimaryMap<Link, LinkData>,
    /// The last graph of the sequence, and the unit for each of its nodes.
    pub limit: Graph,
    pub limit_units: PrimaryMap<Node, Unit>,
}

impl Intervals {
    pub fn new(graph: &Graph) -> Intervals {
        let mut sequence = Sequence { graph, units: PrimaryMap::new(), links: PrimaryMap::new() };
        let mut level: Vec<Unit> = graph.nodes().map(|node| sequence.add_unit(node, 0)).collect();
        for node in graph.nodes() {
            for &s in graph.successors(node) {
                sequence.add_link(level[node.index()], level.get(s.index()).copied());
            }
        }
        while sequence.can_shrink(&level) {
            level = sequence.derive(&level);
        }

        let Sequence { units, links, .. } = sequence;
        let node = |unit: Unit| Node::new(unit.index() - level[0].index());
        let edges = (level.iter().flat_map(|&unit| &units[unit].outgoing))
            .filter_map(|&link| Some((node(links[link].from), node(links[link].to?))));
        let limit =
            Graph::with_edges(level.iter().map(|&unit| graph.block(units[unit].head)), edges);
        Intervals { units, links, limit, limit_units: level.into_iter().collect() }
    }

    pub fn of_block(node: Node) -> Unit {
        Unit::new(node.index())
    }

    /// The node of the limit graph that a unit of it is.
    pub fn limit_node(&self, unit: Unit) -> Node {
        Node::new(unit.index() - self.limit_units[Node::ENTRY].index())
    }

    /// From inner to outer.
    pub fn intervals(&self) -> impl DoubleEndedIterator<Item = (Unit, &UnitData)> {
        self.units.iter().filter(|(_, data)| data.order > 0)
    }
}

struct Sequence<'a> {
    graph: &'a Graph,
    units: PrimaryMap<Unit, UnitData>,
    links: PrimaryMap<Link, LinkData>,
}

impl Sequence<'_> {
    fn can_shrink(&self, level: &[Unit]) -> bool {
        level.iter().any(|&unit| {
            let incoming = &self.units[unit].incoming;
            incoming.len() == 1 || incoming.iter().any(|&link| self.links[link].from == unit)
        })
    }

    /// In reverse postorder, a unit joins the interval that has all its predecessors, or else
    /// heads a new one.
    fn derive(&mut self, level: &[Unit]) -> Vec<Unit> {
        let mut derived = Vec::new();
        for &unit in level {
            let UnitData { head, order, ref incoming, .. } = self.units[unit];
            let mut around = incoming.iter().map(|&link| self.units[self.links[link].from].parent);
            let first = around.next().flatten();
            let interval =
                first.filter(|_| around.all(|other| other == first)).unwrap_or_else(|| {
                    derived.push(self.add_unit(head, order + 1));
                    derived[derived.len() - 1]
                });
            self.units[unit].parent = Some(interval);
            self.units[interval].members.push(unit);
        }

        let mut links = FxHashMap::default();
        for &unit in level {
            for part in self.units[unit].outgoing.clone() {
                let from = self.units[unit].parent.expect("every unit has joined an interval");
                let link = match self.links[part].to.and_then(|to| self.units[to].parent) {
                    None => self.add_link(from, None),
                    Some(to) if to != from => {
                        *links.entry((from, to)).or_insert_with(|| self.add_link(from, Some(to)))
                    }
                    Some(_) => {
                        if self.links[part].to == Some(self.units[from].members[0]) {
                            self.units[from].latches.push(part);
                        }
                        continue;
                    }
                };
                self.links[link].parts.push(part);
            }
        }
        for &interval in &derived {
            let mut entries = self.units[self.units[interval].members[0]].entries.clone();
            entries.retain(|&mut block| !self.contains(interval, block));
            self.units[interval].entries = entries;
        }
        derived
    }

    fn contains(&self, interval: Unit, block: Node) -> bool {
        std::iter::successors(Some(Intervals::of_block(block)), |&unit| self.units[unit].parent)
            .any(|unit| unit == interval)
    }

    fn add_unit(&mut self, head: Node, order: u32) -> Unit {
        self.units.push(UnitData {
            head,
            order,
            members: Vec::new(),
            incoming: SmallVec::new(),
            outgoing: SmallVec::new(),
            latches: SmallVec::new(),
            entries: SmallVec::from_slice(self.graph.predecessors(head)),
            parent: None,
        })
    }

    fn add_link(&mut self, from: Unit, to: Option<Unit>) -> Link {
        let link = self.links.push(LinkData { from, to, parts: SmallVec::new() });
        self.units[from].outgoing.push(link);
        to.into_iter().for_each(|to| self.units[to].incoming.push(link));
        link
    }
}
