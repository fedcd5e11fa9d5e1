//! Additions and removals of instructions, gathered so that each block is rebuilt once.

use super::ValueId;
use toyc_ir::{Block, ComputationId, Function, Inst};

/// A block, and the index of an instruction in it.
pub type Index = (Block, usize);

pub struct Addition {
    /// It goes ahead of this instruction.
    pub before: Index,
    /// Its computation and value, if it is an insertion. Otherwise it completes the instruction
    /// ahead of it, and so comes first.
    pub inserts: Option<(ComputationId, ValueId)>,
    pub inst: Inst,
}

pub struct Splice {
    additions: Vec<Addition>,
    removals: Vec<Index>,
}

impl Splice {
    /// Insertions at one point go in table order, which has operands first.
    pub fn new(mut additions: Vec<Addition>, mut removals: Vec<Index>) -> Splice {
        additions.sort_by_key(|addition| (addition.before, addition.inserts.map(|(id, _)| id)));
        removals.sort_unstable();
        Splice { additions, removals }
    }

    /// Where an instruction that stays will be.
    pub fn moved(&self, at: Index) -> Index {
        self.shifted(at, self.additions.partition_point(|addition| addition.before <= at))
    }

    /// Where each insertion will be.
    pub fn insertions(&self) -> impl Iterator<Item = (ValueId, Index)> {
        self.additions.iter().enumerate().filter_map(|(number, addition)| {
            Some((addition.inserts?.1, self.shifted(addition.before, number)))
        })
    }

    /// `additions` counts those that come before `at`, in all blocks.
    fn shifted(&self, at @ (block, index): Index, additions: usize) -> Index {
        let added = additions - self.additions.partition_point(|new| new.before.0 < block);
        let removals = |end: Index| self.removals.partition_point(|&removal| removal < end);
        (block, index + added - (removals(at) - removals((block, 0))))
    }

    pub fn apply(self, function: &mut Function) {
        let places = self.additions.iter().map(|addition| &addition.before).chain(&self.removals);
        let mut blocks: Vec<Block> = places.map(|&(block, _)| block).collect();
        blocks.sort_unstable();
        blocks.dedup();

        let mut additions = self.additions.into_iter().peekable();
        let mut removals = self.removals.into_iter().peekable();
        for block in blocks {
            let insts = &mut function.blocks[block].insts;
            let old = std::mem::replace(insts, Vec::with_capacity(insts.len() + 2));
            for (index, inst) in old.into_iter().map(Some).chain([None]).enumerate() {
                while let Some(addition) = additions.next_if(|new| new.before == (block, index)) {
                    insts.push(addition.inst);
                }
                insts.extend(inst.filter(|_| removals.next_if_eq(&(block, index)).is_none()));
            }
        }
    }
}
