//! Regroups sums by rank (Briggs and Cooper, 1994), the rank of a value being the depth of its loop.
//!
//! The invariant part of an address or a sum then is a computation of its own, which code motion
//! can move. The constant part of an address goes into the offset of its load or store, so that
//! neighbouring elements share a base.

use crate::analysis::{Linear, use_counts};
use crate::emit::Emitter;
use toyc_ir::flow::Nest;
use toyc_ir::ssa::Definitions;
use toyc_ir::{EntitySet, Function, Inst, Loc, Op, Operand, Reg, SecondaryMap};

/// Bases lie this far apart, which leaves room in the offset for unrolling.
const BASE_SPACING: i64 = 2048;

struct Sums {
    nest: Nest,
    definitions: Definitions,
    uses: SecondaryMap<Reg, u32>,
}

pub fn run(function: &mut Function) -> bool {
    let sums = Sums {
        nest: Nest::new(function),
        definitions: Definitions::new(function),
        uses: use_counts(function),
    };
    // A sum is regrouped where it ends, unless all that it feeds is an address.
    let mut inner = EntitySet::<Reg>::new();
    for inst in function.insts() {
        if inst.op.access().is_some() {
            inner.extend(inst.args[0].reg());
        } else if inst
            .dest
            .is_some_and(|dest| Linear::parts(dest.into(), &sums.definitions).is_some())
        {
            inner.extend(inst.uses().filter(|&reg| sums.uses[reg] == 1));
        }
    }
    let mut changed = false;
    let mut code = Emitter::new(function, Loc::NONE);
    for &block in sums.nest.graph.order() {
        let depth = sums.nest.loops.depth(block);
        for mut inst in std::mem::take(&mut code.function.blocks[block].insts) {
            code.loc = inst.loc;
            if inst.op.access().is_some() {
                changed |= sums.regroup_address(&mut code, &mut inst, depth);
            } else if let Some(dest) = inst.dest.filter(|&dest| depth > 0 && !inner.contains(dest))
                && let Some(value) = sums.regroup_value(&mut code, dest, depth)
            {
                inst = Inst::copy(dest, value, inst.loc);
                changed = true;
            }
            code.insts.push(inst);
        }
        code.append_to(block);
    }
    changed
}

impl Sums {
    /// Outside its loop, a value is as invariant as the place that uses it.
    fn rank(&self, value: Operand, depth: u32) -> u32 {
        self.nest.loops.depth(self.definitions.block(value)).min(depth)
    }

    fn is_unshared(&self, value: Operand) -> bool {
        value.reg().is_some_and(|reg| self.uses[reg] == 1)
    }

    fn regroup_address(&self, code: &mut Emitter, inst: &mut Inst, depth: u32) -> bool {
        let (Op::Load(access) | Op::Store(access)) = &mut inst.op else { return false };
        let base = inst.args[0];
        if Linear::parts(base, &self.definitions).is_none() {
            return false;
        }
        // A shared sum is opened only if that repeats no work of its own rank.
        let opens = |value: Operand| {
            let rank = self.rank(value, depth);
            let is_lower =
                |&(part, _): &(Operand, i64)| part.is_constant() || self.rank(part, depth) < rank;
            value == base
                || self.is_unshared(value)
                || rank == 0
                || Linear::parts(value, &self.definitions)
                    .is_some_and(|parts| parts.iter().any(is_lower))
        };
        let mut sum =
            Linear::expand(base, &self.definitions, &opens).plus_constant(access.offset.into());
        let offset =
            sum.constant.wrapping_add(BASE_SPACING / 2).rem_euclid(BASE_SPACING) - BASE_SPACING / 2;
        sum.constant = sum.constant.wrapping_sub(offset);
        access.offset = offset as i32;
        inst.args[0] = code.sum(&sum, |term| self.rank(term, depth));
        true
    }

    /// The regrouped sum, if fewer of its operations have to stay in the loop.
    fn regroup_value(&self, code: &mut Emitter, value: Reg, depth: u32) -> Option<Operand> {
        Linear::parts(value.into(), &self.definitions)?;
        let opened = std::cell::Cell::new(0);
        let opens = |part: Operand| {
            let opens =
                part == value.into() || (self.is_unshared(part) && self.rank(part, depth) == depth);
            opened.set(opened.get() + usize::from(opens));
            opens
        };
        let sum = Linear::expand(value.into(), &self.definitions, &opens);
        let varying = || sum.terms.iter().filter(|&&(term, _)| self.rank(term, depth) == depth);
        let has_invariant = sum.constant != 0 || varying().count() < sum.terms.len();
        let scalings = varying().filter(|&&(_, times)| times.unsigned_abs() != 1).count();
        let all_negative = !has_invariant && varying().all(|&(_, times)| times < 0);
        let needed = varying().count() + scalings + usize::from(has_invariant || all_negative);
        (needed <= opened.get()).then(|| code.sum(&sum, |term| self.rank(term, depth)))
    }
}
