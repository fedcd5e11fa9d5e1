//! Finds accesses that a loop's counter only ever takes further from an invariant address, as
//! `a(j)` stays clear of `a(i)` in `DO j = i + 1 TO n`.

use super::{Counted, Linear};
use toyc_ir::flow::Nest;
use toyc_ir::ssa::Definitions;
use toyc_ir::{Access, Function, Operand};
use toyc_motion::loops::Apart;

/// A loop with more accesses than this is passed over.
const MOST_ACCESSES: usize = 60;

pub fn find_apart(function: &mut Function) -> Apart {
    let mut apart = Apart::default();
    let Some(nest) = Nest::of_loops(function) else { return apart };
    let definitions = Definitions::new(function);
    for (id, data) in nest.loops.all.iter().filter(|(_, data)| data.is_innermost) {
        let insts = data.blocks.iter().flat_map(|&block| &function.blocks[block].insts);
        let accesses: Vec<(Operand, Access)> =
            insts.filter_map(|inst| Some((*inst.args.first()?, inst.op.access()?))).collect();
        let varies = |value: Operand| nest.loops.contains(id, definitions.block(value));
        let (moving, fixed): (Vec<_>, Vec<_>) =
            accesses.iter().partition(|&&(base, _)| varies(base));
        let is_candidate = |&&(_, access): &&(Operand, Access)| {
            moving.iter().any(|(_, other)| other.region == access.region)
        };
        if accesses.len() > MOST_ACCESSES || !fixed.iter().any(|access| is_candidate(&access)) {
            continue;
        }
        let Some(counted) = Counted::find(function, &nest, &definitions, id)
            .filter(|counted| counted.stride.is_none())
        else {
            continue;
        };
        let address = |(base, access): (Operand, Access)| {
            Linear::expand(base, &definitions, &|_| true).plus_constant(access.offset.into())
        };
        let first = Linear::expand(counted.first, &definitions, &|_| true);
        for &walker in &moving {
            let mut start = address(walker);
            let times = start.take(counted.counter.into());
            // To come round from the other side, it would have to take trips without number.
            if start.terms.iter().any(|&(term, _)| varies(term))
                || times.saturating_mul(counted.step).unsigned_abs() > 1 << 20
            {
                continue;
            }
            let start = start.plus(&first, times);
            for &post in &fixed {
                let distance = start.clone().plus(&address(post), -1);
                let is_clear = match times.signum() * counted.step.signum() {
                    1 => (post.1.scalar.bytes().into()..1 << 40).contains(&distance.constant),
                    -1 => (-1 << 40..=-i64::from(walker.1.scalar.bytes()))
                        .contains(&distance.constant),
                    _ => false,
                };
                if is_clear && distance.terms.is_empty() {
                    apart.insert(walker, post);
                }
            }
        }
    }
    apart
}
