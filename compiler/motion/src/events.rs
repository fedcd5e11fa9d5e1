//! Each block as the patent sees it: a list of computations and kills.

use crate::basis::memory::{Forward, Stored};
use crate::basis::{KillSet, KillSets, Table, Term};
use crate::flow::{Graph, Node, Position};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::ops::Range;
use toyc_ir::effects::{Effects, Span};
use toyc_ir::{ComputationId, Function, Inst, Op, PrimaryMap, Reg};

#[derive(Clone, Copy, Debug)]
pub enum Event {
    /// The instruction evaluates a computation.
    Compute(ComputationId),
    /// The instruction is a store that makes a load available.
    Supply(ComputationId, Forward),
    /// The instruction, or a parameter of the block, sets a register.
    Assign(Reg, KillSet),
    /// The instruction writes memory.
    Write(KillSet),
    /// The program may end at the instruction. Only a block's first barrier is listed.
    Barrier,
}

pub struct Events {
    /// Each with the index of its instruction.
    all: Vec<(u32, Event)>,
    ranges: PrimaryMap<Node, Range<usize>>,
}

impl Events {
    pub fn new(
        function: &Function,
        graph: &Graph,
        table: &Table,
        kills: &mut KillSets,
        effects: &Effects,
    ) -> Events {
        let loads = loads_by_span(table);
        let mut occurrences = table.occurrences().iter().peekable();
        let mut all = Vec::with_capacity(2 * occurrences.len());
        let ranges = graph.map(|node| {
            let start = all.len();
            for &parameter in &function.blocks[graph.block(node)].params {
                all.extend(
                    kills.of_register(parameter).map(|kill| (0, Event::Assign(parameter, kill))),
                );
            }
            let mut has_barrier = false;
            for (at, inst) in graph.insts(function, node) {
                let mut add =
                    |event: Option<Event>| all.extend(event.map(|event| (at.index, event)));
                if !has_barrier && effects.may_not_return(inst) {
                    has_barrier = true;
                    add(Some(Event::Barrier));
                }
                if let Some(&(_, id)) = occurrences.next_if(|&&(position, _)| position == at) {
                    add(Some(Event::Compute(id)));
                    add(kill_of_computing(id, table, kills));
                } else if let Some(load) = inst.dest.and_then(|dest| table.name(dest)) {
                    // An earlier round's copy of a stored value, which this round may not forward.
                    add(kill_of_computing(load, table, kills));
                }
                if inst.op.may_write_memory()
                    && let Some(kill) = kills.of_write(inst, effects)
                {
                    add(Some(Event::Write(kill)));
                    for (load, forward) in supplied(inst, kill, &loads, table, kills) {
                        add(Some(Event::Supply(load, forward)));
                        add(kill_of_computing(load, table, kills));
                    }
                }
                if let Some(dest) = inst.dest.filter(|&dest| table.name(dest).is_none()) {
                    add(kills.of_register(dest).map(|kill| Event::Assign(dest, kill)));
                }
            }
            start..all.len()
        });
        Events { all, ranges }
    }

    pub fn of(&self, node: Node) -> impl Iterator<Item = (Position, Event)> {
        let events = self.all[self.ranges[node].clone()].iter();
        events.map(move |&(index, event)| (Position { node, index }, event))
    }
}

fn kill_of_computing(id: ComputationId, table: &Table, kills: &mut KillSets) -> Option<Event> {
    Some(Event::Assign(table.computations[id].reg?, kills.of_computation(id)?))
}

type LoadsBySpan = FxHashMap<Span<Term>, SmallVec<[ComputationId; 2]>>;

fn loads_by_span(table: &Table) -> LoadsBySpan {
    let mut loads = LoadsBySpan::default();
    for (id, computation) in table.computations.iter() {
        if let Some(span) = table.span(computation.op, computation.args[0]) {
            loads.entry(span).or_default().push(id);
        }
    }
    loads
}

/// The loads whose value a store leaves known. There are none if it kills its own address.
fn supplied(
    store: &Inst,
    kill: KillSet,
    loads: &LoadsBySpan,
    table: &Table,
    kills: &KillSets,
) -> SmallVec<[(ComputationId, Forward); 2]> {
    let Op::Store(stored) = store.op else { return SmallVec::new() };
    let span = table.span(store.op, table.term(store.args[0]));
    let value = table.term(store.args[1]);
    let value = match (table.constant(value), value) {
        (Some(constant), _) => Stored::Constant(constant),
        (None, Term::Computed(id)) => Stored::ResultOf(table.computations[id].op),
        (None, Term::Given(_)) => Stored::Unknown,
    };
    let supply = |&id: &ComputationId| {
        let load = &table.computations[id];
        let forward = Forward::new(stored.scalar, &value, load.op.access()?.scalar)?;
        let keeps_operands = !load.operands().any(|operand| kills.contains(kill, operand));
        (kills.contains(kill, id) && keeps_operands).then_some((id, forward))
    };
    span.and_then(|span| loads.get(&span)).into_iter().flatten().filter_map(supply).collect()
}
