//! Finds why each occurrence that is left in a loop had to stay there.

use super::{Killer, Reason, Stay};
use crate::basis::KillSets;
use crate::events::{Event, Events};
use crate::flow::{Graph, Node, Position};
use crate::local::Walker;
use rustc_hash::FxHashMap;
use toyc_ir::{ComputationId, EntitySet, Function, Loc, Op, Reg};

/// How many blocks are searched for the instruction that gives a block parameter its next value.
const LONGEST_SEARCH: usize = 64;

pub struct LoopInspector<'a> {
    pub function: &'a Function,
    pub graph: &'a Graph,
    pub walker: &'a Walker<'a>,
    pub kills: &'a KillSets<'a>,
    pub events: &'a Events,
}

impl LoopInspector<'_> {
    /// `redundant` is in order.
    pub fn stays(&self, redundant: &[Position]) -> Vec<Stay> {
        let graph = self.graph;
        let mut bodies = FxHashMap::default();
        let mut stays = Vec::new();
        for (at, event) in graph.nodes().flat_map(|node| self.events.of(node)) {
            if let (Event::Compute(computation), Some(header)) = (event, graph.header(at.node))
                && redundant.binary_search(&at).is_err()
            {
                let body = bodies.entry(header).or_insert_with(|| {
                    let mut body = graph.loop_body(header);
                    body.sort_unstable();
                    body
                });
                stays.push(Stay {
                    computation,
                    block: graph.block(at.node),
                    loc: graph.inst(self.function, at).loc,
                    header: graph.block(header),
                    reason: self.reason(computation, at, body),
                });
            }
        }
        stays
    }

    fn reason(&self, id: ComputationId, at: Position, body: &[Node]) -> Reason {
        let events = || body.iter().flat_map(|&node| self.events.of(node));
        let holds_back = |&(barrier, event): &(Position, Event)| {
            matches!(event, Event::Barrier)
                && barrier < at
                && self.walker.is_held_back(barrier.node, id)
        };
        if let Some(reason) = events().find_map(|(at, event)| self.killed_by(id, at, event)) {
            reason
        } else if matches!(self.graph.inst(self.function, at).op, Op::Check(_)) {
            Reason::Check
        } else if let Some((barrier, _)) = events().find(holds_back) {
            Reason::Behind { loc: self.graph.inst(self.function, barrier).loc }
        } else if self.can_be_avoided(at.node, body) {
            Reason::NotOnEveryPath
        } else {
            Reason::NoPlace
        }
    }

    fn killed_by(&self, id: ComputationId, at: Position, event: Event) -> Option<Reason> {
        let inst = || self.graph.inst(self.function, at);
        let (by, loc) = match event {
            Event::Assign(reg, kill) if self.kills.contains(kill, id) => {
                let loc = self.where_parameter_changes(at.node, reg);
                (Killer::Assignment(reg), loc.unwrap_or_else(|| inst().loc))
            }
            Event::Write(kill) if self.kills.contains(kill, id) => (
                inst().op.access().map_or(Killer::Call, |store| Killer::Store(store.region)),
                inst().loc,
            ),
            _ => return None,
        };
        Some(Reason::Killed { by, loc })
    }

    /// The place that computes what the last edge into `node` passes to a parameter, if `reg` is one.
    fn where_parameter_changes(&self, node: Node, reg: Reg) -> Option<Loc> {
        let (blocks, block) = (&self.function.blocks, self.graph.block(node));
        let number = blocks[block].params.iter().position(|&parameter| parameter == reg)?;
        let last = *self.graph.predecessors(node).last()?;
        let terminator = &blocks[self.graph.block(last)].terminator;
        let arg = terminator.edges.iter().find(|edge| edge.target == block)?.args[number].reg();
        let mut insts = self
            .graph
            .nodes()
            .filter(|&other| other <= last)
            .rev()
            .take(LONGEST_SEARCH)
            .flat_map(|other| &blocks[self.graph.block(other)].insts);
        Some(
            insts
                .find(|inst| arg.is_some() && inst.dest == arg)
                .map_or(terminator.loc, |inst| inst.loc),
        )
    }

    /// Whether a path from the header can leave the loop, or go round it, without passing `node`.
    fn can_be_avoided(&self, node: Node, body: &[Node]) -> bool {
        let header = body[0];
        let mut seen = EntitySet::new();
        let mut pending = vec![header];
        while let Some(next) = pending.pop() {
            if next != node && seen.insert(next) {
                let successors = self.graph.successors(next);
                if successors.iter().any(|s| *s == header || body.binary_search(s).is_err()) {
                    return true;
                }
                pending.extend(successors);
            }
        }
        false
    }
}
