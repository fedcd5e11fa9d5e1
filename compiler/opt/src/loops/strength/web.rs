//! Finds the induction variables of a loop.
//!
//! A *web* is a cycle of block parameters, through the loop's header, along which a value only has
//! invariants added to it. It need not step on every trip or by one amount, it may run through
//! inner loops, and some edges may set it afresh. A stack pointer is a web, as a counter is.

use crate::analysis::Linear;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use toyc_ir::flow::{Loop, Nest};
use toyc_ir::ssa::Definitions;
use toyc_ir::{Block, EntitySet, Function, Operand, Reg, SecondaryMap, TerminatorKind, Type};

/// A search that meets more parameters than this gives up.
const LARGEST_WEB: usize = 100;

/// The value that one edge gives to a block parameter.
#[derive(Clone, Copy)]
pub struct Arrival {
    pub from: Block,
    pub edge: usize,
    pub value: Operand,
}

pub type Arrivals = SecondaryMap<Reg, SmallVec<[Arrival; 2]>>;

pub fn arrivals(function: &Function) -> Arrivals {
    let mut arrivals = Arrivals::new();
    for (from, data) in &function.blocks {
        for (edge, transfer) in data.terminator.edges.iter().enumerate() {
            for (&parameter, &value) in
                function.blocks[transfer.target].params.iter().zip(&transfer.args)
            {
                arrivals[parameter].push(Arrival { from, edge, value });
            }
        }
    }
    arrivals
}

/// The members of each web of the loop that has none in `taken`, to which they are added.
/// Webs that the loop compares with each other come as one.
pub fn find(
    function: &Function,
    nest: &Nest,
    definitions: &Definitions,
    arrivals: &Arrivals,
    id: Loop,
    taken: &mut EntitySet<Reg>,
) -> Vec<Vec<Reg>> {
    let varies = |value: Operand| nest.loops.contains(id, definitions.block(value));
    let source = |value: Operand| {
        let sum = Linear::expand(value, definitions, &varies);
        let mut varying = sum.terms.iter().filter(|&&(term, _)| varies(term));
        match (varying.next(), varying.next()) {
            (Some(&(Operand::Reg(reg), 1)), None) if definitions.of(reg.into()).is_none() => {
                Some(reg)
            }
            _ => None,
        }
    };
    let mut webs: Vec<Vec<Reg>> = Vec::new();
    for &head in &function.blocks[nest.loops.all[id].header].params {
        if function.regs[head].ty != Type::Int || taken.contains(head) {
            continue;
        }
        // Back from the header to all that feeds it, then forward to all of that which it feeds.
        let mut feeds: FxHashMap<Reg, Vec<Reg>> = FxHashMap::default();
        let mut seen = FxHashSet::from_iter([head]);
        let mut pending = vec![head];
        while let Some(parameter) = pending.pop().filter(|_| seen.len() <= LARGEST_WEB) {
            for earlier in arrivals[parameter].iter().filter_map(|arrival| source(arrival.value)) {
                feeds.entry(earlier).or_default().push(parameter);
                pending
                    .extend((!taken.contains(earlier) && seen.insert(earlier)).then_some(earlier));
            }
        }
        let mut members = Vec::new();
        pending = feeds.remove(&head).filter(|_| seen.len() <= LARGEST_WEB).unwrap_or_default();
        while let Some(member) = pending.pop() {
            if taken.insert(member) {
                members.push(member);
                pending.extend(feeds.remove(&member).unwrap_or_default());
            }
        }
        webs.extend((!members.is_empty()).then_some(members));
    }

    for &block in &nest.loops.all[id].blocks {
        let terminator = &function.blocks[block].terminator;
        let (TerminatorKind::Branch(_), &[a, b]) = (terminator.kind, &terminator.args[..]) else {
            continue;
        };
        let Some((a, b)) = source(a).filter(|_| !webs.is_empty()).zip(source(b)) else { continue };
        let is_inner = |reg: Reg| nest.loops.around(definitions.block(reg.into())) != Some(id);
        match [a, b].map(|reg| webs.iter().position(|web| web.contains(&reg))) {
            [Some(a), Some(b)] if a != b => {
                let later = webs.remove(a.max(b));
                webs[a.min(b)].extend(later);
            }
            // Only an inner loop can take the two together.
            [Some(web), None] | [None, Some(web)] if is_inner(a) && is_inner(b) => {
                webs.remove(web).into_iter().for_each(|member| _ = taken.remove(member));
            }
            _ => {}
        }
    }
    webs
}
