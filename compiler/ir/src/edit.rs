//! Edits of a function's flow graph that keep its meaning and its form.

use crate::Terminator;
use crate::flow::reverse_postorder;
use crate::{Block, BlockData, Edge, Function, Loc, Operand, PrimaryMap, Reg, SecondaryMap};

impl Function {
    /// Puts a new, empty block on edge number `edge` of `from`.
    pub fn split_edge(&mut self, from: Block, edge: usize) -> Block {
        let middle = self.blocks.next_key();
        let terminator = &mut self.blocks[from].terminator;
        let loc = terminator.loc;
        let old = std::mem::replace(&mut terminator.edges[edge], Edge::from(middle));
        let cold = self.blocks[from].cold || self.blocks[old.target].cold;
        self.blocks.push(BlockData { cold, ..BlockData::new(Terminator::jump(old, loc)) })
    }

    /// Sends all the edges from `sources` to `target` through one new block, which ends at `loc`.
    pub fn merge_edges(&mut self, sources: &[Block], target: Block, loc: Loc) {
        let mut params = self.blocks[target].params.clone();
        params.iter_mut().for_each(|parameter| *parameter = self.new_reg_like(*parameter));
        let args = params.iter().map(|&parameter| Operand::Reg(parameter)).collect();
        let jump = Terminator::jump(Edge { target, args }, loc);
        let cold = self.blocks[target].cold;
        let middle = self.blocks.push(BlockData { params, cold, ..BlockData::new(jump) });
        for &source in sources {
            let edges = self.blocks[source].terminator.edges.iter_mut();
            edges.filter(|edge| edge.target == target).for_each(|edge| edge.target = middle);
        }
    }

    /// Drops the blocks that the entry does not reach. The others keep their order.
    pub fn remove_unreachable_blocks(&mut self) {
        let mut order = reverse_postorder(self);
        if order.len() < self.blocks.len() {
            order.sort_unstable();
            self.renumber_blocks(&order);
        }
    }

    /// Numbers the blocks as `order` lists them. It starts with the entry, and has every block
    /// that the entry reaches.
    pub fn renumber_blocks(&mut self, order: &[Block]) {
        let mut numbers = SecondaryMap::with_default(Block::ENTRY);
        let mut blocks = PrimaryMap::with_capacity(order.len());
        for &block in order {
            let empty = BlockData::new(Terminator::unreachable());
            numbers[block] = blocks.push(std::mem::replace(&mut self.blocks[block], empty));
        }
        for edge in blocks.values_mut().flat_map(|block| &mut block.terminator.edges) {
            edge.target = numbers[edge.target];
        }
        self.blocks = blocks;
    }

    /// Replaces every use of the registers that have a replacement.
    pub fn substitute(&mut self, replacements: &Replacements) {
        if !replacements.is_empty() {
            self.operands_mut().for_each(|operand| *operand = replacements.resolve(*operand));
        }
    }
}

/// Registers and the operands that take their place, which may have replacements of their own.
#[derive(Default)]
pub struct Replacements(SecondaryMap<Reg, Option<Operand>>);

impl Replacements {
    pub fn insert(&mut self, reg: Reg, replacement: Operand) {
        self.0[reg] = Some(self.resolve(replacement));
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn contains(&self, reg: Reg) -> bool {
        self.0[reg].is_some()
    }

    #[inline]
    pub fn resolve(&self, mut operand: Operand) -> Operand {
        while let Some(replacement) = operand.reg().and_then(|reg| self.0[reg]) {
            operand = replacement;
        }
        operand
    }
}
