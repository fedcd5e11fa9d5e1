//! The movable computation tables of one rank.
//!
//! A pass in reverse topological order offers each block's *candidates* to its predecessors. What
//! a block takes is a copy at its end, which may be a candidate in turn. The paper makes every such
//! move. Here a copy is only an entry in a table, and a move is made if it leads to a redundancy
//! or out of a loop. Any other would only lengthen a live range.

use super::HORIZON;
use super::code::{At, Code, Definition};
use super::question::Reply;
use cranelift_entity::entity_impl;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::collections::BTreeSet;
use toyc_ir::flow::Loop;
use toyc_ir::{Block, EntityRef, Loc, Op, Operand, PrimaryMap, SecondaryMap, Tuple};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct EntryId(u32);
entity_impl!(EntryId, "entry");

type Entries = PrimaryMap<EntryId, Entry>;

/// A computation of the present rank, or a copy of one.
struct Entry {
    tuple: Tuple,
    at: At,
    loc: Loc,
    /// The blocks that it has climbed.
    distance: usize,
    /// Its copies in the blocks above, which come later in the list.
    copies: SmallVec<[EntryId; 2]>,
    way_up: WayUp,
}

impl Entry {
    fn is_copy(&self) -> bool {
        self.distance > 0
    }
}

#[derive(Clone, Copy, PartialEq)]
enum WayUp {
    Edges,
    /// From a loop's header to its landing pad.
    OutOfLoop,
    /// From a loop's exit to its landing pad.
    VirtualEdge,
}

struct Tables<'c, 'a> {
    code: &'c Code<'a>,
    entries: Entries,
    /// The candidates of each block: the table of the edges into it, before renaming.
    candidates: FxHashMap<Block, FxHashMap<Tuple, EntryId>>,
}

/// Moves and commons `computations`, which have one rank and are in topological order.
pub fn move_up(code: &mut Code, computations: &[At]) {
    let mut tables = Tables { code, entries: Entries::new(), candidates: FxHashMap::default() };
    tables.fill(computations);
    let entries = tables.entries;
    let wanted = wanted(code, &entries);
    if let Some(log) = &mut code.log {
        for entry in entries.values() {
            for copy in entry.copies.iter().map(|&copy| &entries[copy]) {
                log.movable(&copy.tuple, copy.loc, copy.at.block, entry.at.block);
            }
        }
    }
    for (_, entry) in entries.iter().rev().filter(|&(id, _)| wanted[id]) {
        settle(code, entry);
    }
}

impl Tables<'_, '_> {
    fn fill(&mut self, mut computations: &[At]) {
        let graph = &self.code.graph;
        let mut pending: BTreeSet<usize> =
            computations.iter().map(|at| graph.position(at.block)).collect();
        while let Some(position) = pending.pop_last() {
            let block = graph.order()[position];
            let first = self.entries.len();
            self.take_from_successors(block);
            while let [rest @ .., at] = computations
                && at.block == block
            {
                computations = rest;
                self.add(self.code.tuple(*at), *at, self.code.inst(*at).loc, 0);
            }

            let candidates = (first..self.entries.len())
                .map(EntryId::new)
                .filter(|&entry| self.is_candidate(entry));
            let table: FxHashMap<_, _> =
                candidates.map(|entry| (self.entries[entry].tuple.clone(), entry)).collect();
            if !table.is_empty() {
                self.candidates.insert(block, table);
                let above =
                    graph.predecessors(block).iter().copied().chain(self.pads_of_loops_left(block));
                pending.extend(above.map(|p| graph.position(p)).filter(|&other| other < position));
            }
        }
    }

    /// A candidate has no operand that its block sets, except by a phi function.
    fn is_candidate(&self, entry: EntryId) -> bool {
        let Entry { tuple, at, distance, .. } = &self.entries[entry];
        !matches!(tuple.op, Op::Check(_))
            && *distance < HORIZON
            && !self.is_behind_barrier(tuple, *at)
            && self.code.reply(*at, tuple) == Reply::AskPredecessors
    }

    fn is_behind_barrier(&self, tuple: &Tuple, at: At) -> bool {
        matches!(tuple.op, Op::Load(access) if !access.safe)
            && self.code.barriers[at.block].is_some_and(|barrier| barrier < at.index)
    }

    fn take_from_successors(&mut self, block: Block) {
        let code = self.code;
        let successors: SmallVec<[Block; 2]> =
            code.function.blocks[block].terminator.successors().collect();
        let mut taken = FxHashMap::default();
        let [successor] = successors[..] else {
            // A branch takes only what is a candidate in every successor.
            for entries in self.common_candidates(&successors) {
                self.take(
                    block,
                    self.entries[entries[0]].tuple.clone(),
                    &entries,
                    WayUp::Edges,
                    &mut taken,
                );
            }
            return;
        };

        let predecessors = code.graph.predecessors(successor);
        let number =
            predecessors.partition_point(|&p| code.graph.position(p) < code.graph.position(block));
        let entered =
            code.loops.around(successor).filter(|&id| code.loops.all[id].header == successor);
        for entries in self.common_candidates(&[successor]) {
            let tuple = &self.entries[entries[0]].tuple;
            // A header's candidate goes to the pad only if the back edges then have it too.
            let way_up = match entered {
                None => WayUp::Edges,
                Some(_)
                    if code
                        .ask(At { block: successor, index: 0 }, tuple, Some(block))
                        .is_some() =>
                {
                    WayUp::OutOfLoop
                }
                Some(_) => continue,
            };
            self.take(block, code.rename(tuple, successor, number), &entries, way_up, &mut taken);
        }

        // A pad also takes what is a candidate on all its virtual edges.
        let Some(id) = entered.filter(|&id| !code.loops.contains(id, block)) else { return };
        let blocks = code.loops.all[id].blocks.iter();
        let exits = blocks.flat_map(|&inner| code.function.blocks[inner].terminator.successors());
        let exits: Vec<Block> = exits.filter(|&target| !code.loops.contains(id, target)).collect();
        for entries in self.common_candidates(&exits) {
            let tuple = self.entries[entries[0]].tuple.clone();
            if entries.iter().all(|&entry| self.entries[entry].copies.is_empty())
                && self.crosses(id, &tuple)
            {
                self.take(block, tuple, &entries, WayUp::VirtualEdge, &mut taken);
            }
        }
    }

    /// For each tuple that is a candidate in all of `blocks`, its entries there.
    fn common_candidates(&self, blocks: &[Block]) -> Vec<SmallVec<[EntryId; 2]>> {
        let Some(first) = blocks.first().and_then(|block| self.candidates.get(block)) else {
            return Vec::new();
        };
        let entries = |tuple| {
            blocks.iter().map(|block| self.candidates.get(block)?.get(tuple).copied()).collect()
        };
        let mut common: Vec<SmallVec<_>> = first.keys().filter_map(entries).collect();
        common.sort_unstable();
        common
    }

    /// Whether nothing in a loop changes a tuple or holds it back.
    fn crosses(&self, id: Loop, tuple: &Tuple) -> bool {
        let code = self.code;
        let is_set_inside = |arg: &Operand| match arg.reg().map(|reg| &code.definitions[reg]) {
            Some(&(Definition::Inst(At { block, .. }) | Definition::Phi(block, _))) => {
                code.loops.contains(id, block)
            }
            _ => false,
        };
        let interferes = |end: At| {
            self.is_behind_barrier(tuple, end) || code.reply_of_memory(tuple, 0, end).is_some()
        };
        let mut ends = code.loops.all[id].blocks.iter().map(|&block| code.end(block));
        !(tuple.args.iter().any(is_set_inside)
            || matches!(tuple.op, Op::Load(_)) && ends.any(interferes))
    }

    /// The sources of the virtual edges into a block.
    fn pads_of_loops_left(&self, block: Block) -> impl Iterator<Item = Block> {
        let Code { graph, loops, .. } = self.code;
        let innermost = graph.predecessors(block).first().and_then(|&p| loops.around(p));
        std::iter::successors(innermost, |&id| loops.all[id].parent)
            .take_while(move |&id| !loops.contains(id, block))
            .map(|id| graph.predecessors(loops.all[id].header)[0])
    }

    /// Makes `tuple` at the end of `block` the copy of each of `entries`.
    fn take(
        &mut self,
        block: Block,
        tuple: Tuple,
        entries: &[EntryId],
        way_up: WayUp,
        taken: &mut FxHashMap<Tuple, EntryId>,
    ) {
        let Entry { loc, distance, .. } = self.entries[entries[0]];
        let copy = *taken.entry(tuple).or_insert_with_key(|tuple| {
            self.add(tuple.clone(), self.code.end(block), loc, distance + 1)
        });
        for &entry in entries {
            self.entries[entry].copies.push(copy);
            self.entries[entry].way_up = way_up;
        }
    }

    fn add(&mut self, tuple: Tuple, at: At, loc: Loc, distance: usize) -> EntryId {
        let (copies, way_up) = (SmallVec::new(), WayUp::Edges);
        self.entries.push(Entry { tuple, at, loc, distance, copies, way_up })
    }
}

/// Which entries need a value: the computations themselves, and the copies of those that gain.
fn wanted(code: &Code, entries: &Entries) -> SecondaryMap<EntryId, bool> {
    let mut is_available = SecondaryMap::<EntryId, bool>::with_capacity(entries.len());
    let mut gains = SecondaryMap::<EntryId, bool>::with_capacity(entries.len());
    for (id, entry) in entries.iter().rev() {
        // Where an ordinary edge leads further up, the copy there answers for this one.
        let must_ask =
            if entry.copies.is_empty() { entry.is_copy() } else { entry.way_up != WayUp::Edges };
        is_available[id] = must_ask && code.ask(entry.at, &entry.tuple, None).is_some();
        gains[id] = is_available[id]
            || entry.way_up == WayUp::OutOfLoop
            || entry.copies.iter().any(|&copy| gains[copy]);
    }
    let mut wanted = SecondaryMap::<EntryId, bool>::with_capacity(entries.len());
    for (id, entry) in entries.iter() {
        wanted[id] |= !entry.is_copy();
        if wanted[id] && gains[id] && !is_available[id] {
            entry.copies.iter().for_each(|&copy| wanted[copy] = true);
        }
    }
    wanted
}

/// Deletes a computation that is available, or makes a copy that is not.
fn settle(code: &mut Code, entry: &Entry) {
    let at = if entry.is_copy() { code.end(entry.at.block) } else { entry.at };
    let tuple = code.spell(entry.tuple.op, &entry.tuple.args);
    match (code.ask(at, &tuple, None), entry.is_copy()) {
        (None, false) => {}
        (None, true) => code.insert(at.block, &tuple, entry.loc),
        (Some(answer), true) => {
            let value = code.value(answer);
            code.remember(tuple, at, value);
        }
        (Some(answer), false) => {
            let value = code.value(answer);
            code.log_deletion(at, value);
            code.delete(at, value);
        }
    }
}
