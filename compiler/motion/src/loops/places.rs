//! What is known about the places that a loop accesses, beyond their regions and offsets.

use rustc_hash::FxHashSet;
use toyc_ir::effects::Effects;
use toyc_ir::{Access, BlockData, Inst, Op, Operand};

/// How many instructions of a preheader are searched for an access.
const LONGEST_SEARCH: usize = 100;

/// An access with its base.
pub type Place = (Operand, Access);

/// Pairs of accesses that never meet.
#[derive(Default)]
pub struct Apart(FxHashSet<(Place, Place)>);

impl Apart {
    /// Says that whenever `moving` runs, it misses what `fixed` would touch at that moment.
    pub fn insert(&mut self, moving: Place, fixed: Place) {
        self.0.insert((moving, fixed));
    }

    /// Whether `access` may touch the invariant `cell`.
    pub(super) fn may_meet(&self, effects: &Effects, access: Place, cell: Place) -> bool {
        effects.may_meet(access, cell) && !self.0.contains(&(access, cell))
    }
}

/// Whether the preheader ends with proof that a place can be read: it has accessed it since the
/// last call or system call, which might have freed it.
pub(super) fn is_proven_valid(preheader: &BlockData, (base, access): Place) -> bool {
    let keeps_memory = |inst: &&Inst| !inst.op.is_call() && inst.op != Op::Syscall;
    let mut latest = preheader.insts.iter().rev().take(LONGEST_SEARCH).take_while(keeps_memory);
    latest.any(|inst| {
        inst.op.access().is_some_and(|other| {
            (inst.args[0], other.offset, other.scalar) == (base, access.offset, access.scalar)
        })
    })
}
