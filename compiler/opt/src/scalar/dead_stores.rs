//! Removes a store if every path from it soon overwrites it, before anything may read it.

use toyc_ir::effects::Effects;
use toyc_ir::{Access, Block, Function, Inst, Op, Operand};

/// How many instructions and blocks the search from one store may look at.
const BUDGET: usize = 80;

pub fn run(function: &mut Function, effects: &Effects) -> bool {
    let mut dead = Vec::new();
    for (block, data) in &function.blocks {
        for (index, inst) in data.insts.iter().enumerate() {
            if let Op::Store(access) = inst.op {
                let mut search =
                    Search { function, effects, place: (inst.args[0], access), budget: BUDGET };
                dead.extend(
                    search
                        .is_overwritten(block, index + 1, (block, index))
                        .then_some((block, index)),
                );
            }
        }
    }
    dead.iter().for_each(|&(block, index)| function.blocks[block].insts[index] = super::nothing());
    !dead.is_empty()
}

struct Search<'a> {
    function: &'a Function,
    effects: &'a Effects,
    place: (Operand, Access),
    budget: usize,
}

impl Search<'_> {
    /// Follows every path from instruction number `start` of `block`.
    fn is_overwritten(&mut self, block: Block, start: usize, origin: (Block, usize)) -> bool {
        let data = &self.function.blocks[block];
        // Past its definition, the base is another address.
        let base = self.place.0.reg();
        if !self.spend() || (start == 0 && base.is_some_and(|base| data.params.contains(&base))) {
            return false;
        }
        for (index, inst) in data.insts.iter().enumerate().skip(start) {
            if !self.spend()
                || (block, index) == origin
                || (base.is_some() && inst.dest == base)
                || self.may_read(inst)
            {
                return false;
            }
            if let Op::Store(later) = inst.op {
                let (base, access) = self.place;
                if (inst.args[0], later.offset, later.scalar.bytes())
                    == (base, access.offset, access.scalar.bytes())
                {
                    return true;
                }
            }
        }
        !data.terminator.edges.is_empty()
            && data.terminator.successors().all(|next| self.is_overwritten(next, 0, origin))
    }

    fn spend(&mut self) -> bool {
        self.budget = self.budget.saturating_sub(1);
        self.budget > 0
    }

    fn may_read(&self, inst: &Inst) -> bool {
        match inst.op {
            Op::Load(access) => self.effects.may_meet(self.place, (inst.args[0], access)),
            op => !op.is_pure() && self.effects.may_read(inst, self.place.1.region),
        }
    }
}
