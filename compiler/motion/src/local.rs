//! The patent's two walks through a block: one for its local sets, and the final one that deletes.
//!
//! The papers let any computation run early. Here a check or a call may end the program, and is a
//! *barrier*: what may trap is not anticipated above it, and neither is what depends on that.
//! Availability flows through. So a block has two kinds of transparency, THRU and CLEAR.

use crate::basis::{KillSets, Table};
use crate::events::{Event, Events};
use crate::flow::{Direction::Forward, Graph, LARGEST, Node, Position, Set, Sets, Slice};
use crate::flow::{TableSet, product, solve};
use toyc_ir::{ComputationId, PrimaryMap};

/// What every algorithm starts from.
pub struct Local {
    /// Upward exposed: computed before any kill. Morel and Renvoise's ANTLOC.
    pub uex: Sets,
    /// Downward exposed: computed after the last kill. Their COMP.
    pub dex: Sets,
    /// Not killed. Their TRANSP, as it carries availability down.
    pub thru: Sets,
    /// Not killed, and held back by no barrier. Their TRANSP, as it carries anticipation up.
    pub clear: Sets,
    /// Computed anywhere in the block.
    pub computed: Sets,
    /// Available at the end. The patent's gdx. This one is global, but the barriers need it.
    pub avout: Sets,
}

/// What one walk through a block finds.
#[derive(Default)]
struct Summary {
    uex: Set,
    dex: Set,
    killed: Set,
    computed: Set,
    /// DEX and UEX as they stood at the first barrier.
    at_barrier: Option<(Set, Set)>,
}

pub struct Walker<'a> {
    graph: &'a Graph,
    table: &'a Table,
    kills: &'a KillSets<'a>,
    events: &'a Events,
    /// The computations that may trap, and those that depend on one.
    traps: TableSet,
    dependents: TableSet,
    /// What each block's barrier holds back.
    held_back: PrimaryMap<Slice, Sets>,
}

impl<'a> Walker<'a> {
    pub fn new(
        graph: &'a Graph,
        table: &'a Table,
        kills: &'a KillSets<'a>,
        events: &'a Events,
    ) -> Walker<'a> {
        let (mut traps, mut dependents) = (TableSet::default(), TableSet::default());
        for (id, computation) in table.computations.iter() {
            if computation.may_trap() {
                traps.insert(id);
            }
            if computation.operands().any(|id| traps.contains(id) || dependents.contains(id)) {
                dependents.insert(id);
            }
        }
        Walker { graph, table, kills, events, traps, dependents, held_back: PrimaryMap::new() }
    }

    /// Takes the slices in order, since a barrier holds back the users of earlier ones.
    pub fn local_sets(&mut self, slice: Slice) -> Local {
        let graph = self.graph;
        let blocks = graph.map(|b| self.summarize(b, slice));
        let dex = graph.map(|b| blocks[b].dex);
        let thru = graph.map(|b| !blocks[b].killed);

        let avin = |avout: &Sets, b| product(graph.predecessors(b), |p| avout[p]);
        let avout = solve(graph, Forward, LARGEST, |avout, b| dex[b] | thru[b] & avin(avout, b));

        let held = graph.map(|b| match blocks[b].at_barrier {
            Some((dex, _)) => self.hold_back(b, slice, avin(&avout, b) | dex),
            None => Set::EMPTY,
        });
        let before_barrier = |b: Node| blocks[b].at_barrier.map_or(Set::EMPTY, |(_, uex)| uex);
        let uex = graph.map(|b| before_barrier(b) | (blocks[b].uex - held[b]));
        let clear = graph.map(|b| thru[b] - held[b]);
        self.held_back.push(held);
        Local { uex, dex, thru, clear, computed: graph.map(|b| blocks[b].computed), avout }
    }

    fn summarize(&self, node: Node, slice: Slice) -> Summary {
        let mut block = Summary::default();
        for (_, event) in self.events.of(node) {
            match event {
                Event::Compute(id) => {
                    let r = slice.only(id);
                    block.uex |= r - block.killed;
                    block.dex |= r;
                    block.computed |= r;
                }
                Event::Supply(id, _) => block.dex |= slice.only(id),
                Event::Assign(_, x) | Event::Write(x) => {
                    block.killed |= self.kills.slice(x, slice);
                    block.dex -= self.kills.slice(x, slice);
                }
                Event::Barrier => block.at_barrier = Some((block.dex, block.uex)),
            }
        }
        block
    }

    /// What is available at the barrier has had its chance to trap, and holds nothing back.
    fn hold_back(&self, node: Node, slice: Slice, available: Set) -> Set {
        let mut held = self.traps.within(slice) - available;
        for id in slice.members(self.dependents.within(slice) - held - available) {
            let is_held = |operand: ComputationId| {
                let earlier = self.held_back.get(Slice::of(operand));
                earlier.map_or(held, |sets| sets[node]).meets(Set::of(operand))
            };
            if self.table.computations[id].operands().any(is_held) {
                held |= Set::of(id);
            }
        }
        held
    }

    /// Whether the node's barrier holds a computation back.
    pub fn is_held_back(&self, node: Node, id: ComputationId) -> bool {
        self.held_back.get(Slice::of(id)).is_some_and(|held| held[node].meets(Set::of(id)))
    }

    /// The final walk. It starts each block with what the algorithm has made available there.
    pub fn find_redundant(&self, slice: Slice, avail: &Sets, redundant: &mut Vec<Position>) {
        for node in self.graph.nodes() {
            let mut available = avail[node];
            for (at, event) in self.events.of(node) {
                match event {
                    Event::Compute(id) if available.meets(slice.only(id)) => redundant.push(at),
                    Event::Compute(id) | Event::Supply(id, _) => available |= slice.only(id),
                    Event::Assign(_, x) | Event::Write(x) => {
                        available -= self.kills.slice(x, slice)
                    }
                    Event::Barrier => {}
                }
            }
        }
    }
}
