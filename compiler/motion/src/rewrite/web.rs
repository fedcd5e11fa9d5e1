//! Finds where the value of each redundant occurrence comes from.
//!
//! From each reader, a search goes backward to the nearest definitions of its computation. Where
//! different ones meet there is a join. An insertion that the search reaches becomes a reader of
//! its own operands, so the table is taken from its last row to its first.

use crate::basis::Table;
use crate::basis::memory::Forward;
use crate::events::{Event, Events};
use crate::flow::{Graph, Node, Point, Position};
use cranelift_entity::entity_impl;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use toyc_ir::{ComputationId, PrimaryMap, SecondaryMap};

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ValueId(u32);
entity_impl!(ValueId, "value");

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Occurrence(Position),
    Store(Position, Forward),
    Insertion(Point),
    Join(Node),
}

pub struct Value {
    pub computation: ComputationId,
    pub origin: Origin,
    /// An insertion's computed operands, or what a join gets from each predecessor.
    pub inputs: SmallVec<[ValueId; 2]>,
    pub is_read: bool,
}

#[derive(Default)]
pub struct Web {
    pub values: PrimaryMap<ValueId, Value>,
    /// Each redundant occurrence, with the value that takes its place.
    pub deletions: Vec<(Position, ValueId)>,
}

/// A value as far as the search knows it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reach {
    Value(ValueId),
    /// Whatever the computation has on entry to the node.
    Entering(Node),
}

#[derive(Clone, Copy)]
enum Reader {
    Deletion(Position),
    /// The computed operand with this number.
    Insertion(ValueId, usize),
}

impl Web {
    /// `redundant` is in order.
    pub fn new(
        graph: &Graph,
        table: &Table,
        events: &Events,
        insertions: &[(Point, ComputationId)],
        redundant: &[Position],
    ) -> Web {
        let mut builder = Builder {
            graph,
            table,
            web: Web::default(),
            inserted: FxHashMap::default(),
            last_in_block: FxHashMap::default(),
            readers: SecondaryMap::new(),
            entering: graph.map(|_| None),
        };
        for &(point, id) in insertions {
            let value = builder.web.add(id, Origin::Insertion(point));
            builder.inserted.insert((id, point), value);
        }
        builder.walk_blocks(events, redundant);
        table.computations.keys().rev().for_each(|id| builder.resolve_readers(id));
        builder.web.deletions.sort_unstable_by_key(|&(at, _)| at);
        builder.web
    }

    fn add(&mut self, computation: ComputationId, origin: Origin) -> ValueId {
        self.values.push(Value { computation, origin, inputs: SmallVec::new(), is_read: false })
    }
}

struct Builder<'a> {
    graph: &'a Graph,
    table: &'a Table,
    web: Web,
    inserted: FxHashMap<(ComputationId, Point), ValueId>,
    last_in_block: FxHashMap<(ComputationId, Node), ValueId>,
    readers: SecondaryMap<ComputationId, Vec<(Reader, Reach)>>,
    /// For the nodes that the present search has met. One that holds itself is a join.
    entering: PrimaryMap<Node, Option<Reach>>,
}

impl Builder<'_> {
    fn walk_blocks(&mut self, events: &Events, redundant: &[Position]) {
        let mut redundant = redundant.iter().peekable();
        for (at, event) in self.graph.nodes().flat_map(|node| events.of(node)) {
            let (id, origin) = match event {
                Event::Compute(id) if redundant.next_if_eq(&&at).is_some() => {
                    let reach = self.in_block(id, at.node);
                    self.readers[id].push((Reader::Deletion(at), reach));
                    continue;
                }
                Event::Compute(id) => (id, Origin::Occurrence(at)),
                Event::Supply(id, forward) => (id, Origin::Store(at, forward)),
                _ => continue,
            };
            self.last_in_block.insert((id, at.node), self.web.add(id, origin));
        }
    }

    /// The value after the instructions of the node that have been walked so far.
    fn in_block(&self, id: ComputationId, node: Node) -> Reach {
        match self.last_in_block.get(&(id, node)) {
            Some(&value) => Reach::Value(value),
            None => self.after(id, Point::Top(node)),
        }
    }

    /// The value just after the insertions at `point`.
    fn after(&self, id: ComputationId, point: Point) -> Reach {
        match (self.inserted.get(&(id, point)), point) {
            (Some(&value), _) => Reach::Value(value),
            (None, Point::Edge(from, _)) => self.after(id, Point::End(from)),
            (None, Point::End(node)) => self.in_block(id, node),
            (None, Point::Top(node)) => Reach::Entering(node),
        }
    }

    fn resolve_readers(&mut self, id: ComputationId) {
        if self.readers[id].is_empty() {
            return;
        }
        let readers = std::mem::take(&mut self.readers[id]);
        let range = self.search(id, readers.iter().map(|&(_, reach)| reach).collect());
        self.remove_needless_joins(&range);

        let mut joins = Vec::new();
        for (node, incoming) in &range {
            if self.entering[*node] == Some(Reach::Entering(*node)) {
                let join = self.web.add(id, Origin::Join(*node));
                self.entering[*node] = Some(Reach::Value(join));
                joins.push((join, incoming));
            }
        }
        for (join, incoming) in joins {
            self.web.values[join].inputs = incoming.iter().map(|&reach| self.read(reach)).collect();
        }
        for (reader, reach) in readers {
            let value = self.read(reach);
            match reader {
                Reader::Deletion(at) => self.web.deletions.push((at, value)),
                Reader::Insertion(user, index) => self.web.values[user].inputs[index] = value,
            }
        }
        range.iter().for_each(|&(node, _)| self.entering[node] = None);
    }

    /// The nodes that the value enters, in order, each with what its predecessors hand it.
    fn search(
        &mut self,
        id: ComputationId,
        mut pending: Vec<Reach>,
    ) -> Vec<(Node, SmallVec<[Reach; 2]>)> {
        let mut range = Vec::new();
        while let Some(reach) = pending.pop() {
            if let Reach::Entering(node) = reach
                && self.entering[node].replace(reach).is_none()
            {
                let predecessors = self.graph.predecessors(node).iter();
                let incoming: SmallVec<_> =
                    predecessors.map(|&p| self.after(id, Point::Edge(p, node))).collect();
                pending.extend_from_slice(&incoming);
                range.push((node, incoming));
            }
        }
        range.sort_unstable_by_key(|&(node, _)| node);
        range
    }

    /// A node that gets only one value besides its own just passes that on.
    fn remove_needless_joins(&mut self, range: &[(Node, SmallVec<[Reach; 2]>)]) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (node, incoming) in range {
                let own = Reach::Entering(*node);
                let mut others =
                    incoming.iter().map(|&reach| self.follow(reach)).filter(|&reach| reach != own);
                if self.entering[*node] == Some(own)
                    && let Some(first) = others.next()
                    && others.all(|other| other == first)
                {
                    self.entering[*node] = Some(first);
                    changed = true;
                }
            }
        }
    }

    fn follow(&self, mut reach: Reach) -> Reach {
        while let Reach::Entering(node) = reach
            && let Some(next) = self.entering[node].filter(|&next| next != reach)
        {
            reach = next;
        }
        reach
    }

    fn read(&mut self, reach: Reach) -> ValueId {
        let Reach::Value(id) = self.follow(reach) else { unreachable!("every join has a value") };
        let value = &mut self.web.values[id];
        if !std::mem::replace(&mut value.is_read, true)
            && let Origin::Insertion(point) = value.origin
        {
            for (index, operand) in
                self.table.computations[value.computation].operands().enumerate()
            {
                let reach = self.after(operand, point);
                self.readers[operand].push((Reader::Insertion(id, index), reach));
                // A stand-in, until the operand's turn comes.
                self.web.values[id].inputs.push(id);
            }
        }
        id
    }
}
