//! The derivation of a basis from code in SSA form.
//!
//! Parameters and the results of calls are basis elements. What is computed from them alone keeps
//! the invariant by itself, since a definition cannot run again between a value and its use. Only
//! memory can change under a value. So one more kind of register joins the basis: one that depends
//! on a load, and that a computation reads after a kill of that load.

use super::memory::clobbers;
use crate::flow::{Graph, Node, Position};
use smallvec::SmallVec;
use std::ops::Range;
use toyc_ir::effects::Effects;
use toyc_ir::{EntitySet, Function, Inst, Op, PrimaryMap, Reg, Region, SecondaryMap};

/// A value that depends on more loads than this joins the basis, which bounds the work.
const MOST_LOADS: usize = 32;

/// The loads on which a value depends.
type Loads<'a> = SmallVec<[&'a Inst; 2]>;

/// The computed registers that must be basis elements.
pub fn derive(function: &Function, graph: &Graph, effects: &Effects) -> EntitySet<Reg> {
    let mut basis = EntitySet::new();
    let writers = graph.map(|node| {
        let writers = graph.insts(function, node).filter(|(_, inst)| inst.op.may_write_memory());
        writers.map(|(at, inst)| (at.index, inst)).collect::<SmallVec<_>>()
    });
    if writers.values().all(SmallVec::is_empty) {
        return basis;
    }
    let reads = Reads::new(function, graph);
    let mut ranges = LiveRanges { graph, effects, writers, visitor: graph.map(|_| None) };
    // The first entry is for all the values that depend on no load.
    let mut load_lists = vec![Loads::new()];
    let mut list_of = SecondaryMap::<Reg, u32>::with_capacity(function.regs.len());
    for (at, inst) in graph.all_insts(function) {
        let Some(dest) = inst.dest.filter(|_| inst.op.is_computation()) else { continue };
        let mut loads = Loads::new();
        for &load in inst.uses().flat_map(|reg| &load_lists[list_of[reg] as usize]) {
            if !loads.iter().any(|&other| std::ptr::eq(other, load)) {
                loads.push(load);
            }
        }
        if matches!(inst.op, Op::Load(access) if access.region != Region::CONSTANT) {
            loads.push(inst);
        }
        if loads.is_empty() {
            continue;
        }
        if loads.len() > MOST_LOADS || reads.of(dest).any(|read| ranges.has_kill(at, read, &loads))
        {
            basis.insert(dest);
        } else {
            list_of[dest] = load_lists.len() as u32;
            load_lists.push(loads);
        }
    }
    basis
}

/// Where each register is an operand of a tuple or the address of a store, as linked lists.
struct Reads {
    last: SecondaryMap<Reg, Option<u32>>,
    reads: Vec<(Position, Option<u32>)>,
}

impl Reads {
    fn new(function: &Function, graph: &Graph) -> Reads {
        let (mut last, mut reads) = (SecondaryMap::new(), Vec::new());
        last.resize(function.regs.len());
        for (at, inst) in graph.all_insts(function) {
            let operands = match inst.op {
                Op::Store(_) => &inst.args[..1],
                op if op.is_computation() => inst.tuple_operands(),
                _ => continue,
            };
            for reg in operands.iter().filter_map(|operand| operand.reg()) {
                reads.push((at, Option::replace(&mut last[reg], reads.len() as u32)));
            }
        }
        Reads { last, reads }
    }

    fn of(&self, reg: Reg) -> impl Iterator<Item = Position> {
        std::iter::successors(self.last[reg], |&index| self.reads[index as usize].1)
            .map(|index| self.reads[index as usize].0)
    }
}

struct LiveRanges<'a> {
    graph: &'a Graph,
    effects: &'a Effects,
    writers: PrimaryMap<Node, SmallVec<[(u32, &'a Inst); 2]>>,
    /// The last definition whose range was followed through each node.
    visitor: PrimaryMap<Node, Option<Position>>,
}

impl LiveRanges<'_> {
    /// Whether some path from `definition` to `read` may change one of `loads`.
    fn has_kill(&mut self, definition: Position, read: Position, loads: &[&Inst]) -> bool {
        let mut pending = SmallVec::<[(Node, u32); 8]>::from_slice(&[(read.node, read.index)]);
        while let Some((node, end)) = pending.pop() {
            let start = if node == definition.node { definition.index } else { 0 };
            if self.kills(node, start..end, loads) {
                return true;
            }
            for &p in self.graph.predecessors(node).iter().filter(|_| node != definition.node) {
                if self.visitor[p].replace(definition) != Some(definition) {
                    pending.push((p, u32::MAX));
                }
            }
        }
        false
    }

    fn kills(&self, node: Node, range: Range<u32>, loads: &[&Inst]) -> bool {
        let writers = &self.writers[node];
        let first = writers.partition_point(|&(index, _)| index < range.start);
        (writers[first..].iter().take_while(|&&(index, _)| index < range.end))
            .any(|&(_, writer)| loads.iter().any(|load| clobbers(self.effects, writer, load)))
    }
}
