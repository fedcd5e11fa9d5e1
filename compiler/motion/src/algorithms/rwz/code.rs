//! The function while the algorithm works on it: its phi functions, ranks and known values.
//!
//! Instructions keep their places until the end. A deleted one only gets a replacement, and an
//! inserted one goes to the end of its block.

use super::record::Log;
use crate::basis::is_commutative;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use toyc_ir::effects::Effects;
use toyc_ir::flow::{Dominators, FlowGraph, Loops};
use toyc_ir::{
    Block, Function, Inst, Loc, Op, Operand, Reg, Replacements, SecondaryMap, Tuple, Type,
};

/// The place just ahead of an instruction, or the end of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct At {
    pub block: Block,
    pub index: usize,
}

#[derive(Clone, Default)]
pub enum Definition {
    #[default]
    Input,
    Inst(At),
    /// With an operand for each predecessor.
    Phi(Block, Vec<Operand>),
}

/// The values of one tuple in one block, each with the index from which it holds.
type Known = SmallVec<[(usize, Operand); 1]>;

pub struct Code<'a> {
    pub function: &'a mut Function,
    pub effects: &'a Effects,
    pub graph: FlowGraph,
    pub loops: Loops,
    pub definitions: SecondaryMap<Reg, Definition>,
    /// The indices of each block's stores and calls, and of its first barrier.
    pub writers: SecondaryMap<Block, Vec<usize>>,
    pub barriers: SecondaryMap<Block, Option<usize>>,
    pub log: Option<Log>,
    known: FxHashMap<Tuple, FxHashMap<Block, Known>>,
    phis: Vec<Reg>,
    /// The phi functions that have a register as an operand.
    readers: SecondaryMap<Reg, Vec<Reg>>,
    replacements: Replacements,
    has_deleted: bool,
}

impl<'a> Code<'a> {
    pub fn new(function: &'a mut Function, effects: &'a Effects, is_logged: bool) -> Code<'a> {
        let graph = FlowGraph::new(function);
        let mut code = Code {
            loops: Loops::new(&graph, &Dominators::new(&graph)),
            function,
            effects,
            graph,
            definitions: SecondaryMap::new(),
            writers: SecondaryMap::new(),
            barriers: SecondaryMap::new(),
            log: is_logged.then(Log::default),
            known: FxHashMap::default(),
            phis: Vec::new(),
            readers: SecondaryMap::new(),
            replacements: Replacements::default(),
            has_deleted: false,
        };
        for block in code.function.blocks.keys() {
            code.take_parameters(block);
            for index in 0..code.function.blocks[block].insts.len() {
                code.scan(At { block, index });
            }
        }
        code.remove_trivial_phis(code.phis.clone());
        code
    }

    fn take_parameters(&mut self, block: Block) {
        let mut incoming = Vec::new();
        for &p in self.graph.predecessors(block) {
            let edges = self.function.blocks[p].terminator.edges.iter_mut();
            incoming.extend(
                edges
                    .filter(|edge| edge.target == block)
                    .map(|edge| std::mem::take(&mut edge.args)),
            );
        }
        for (number, reg) in
            std::mem::take(&mut self.function.blocks[block].params).into_iter().enumerate()
        {
            self.define_phi(reg, block, incoming.iter().map(|args| args[number]).collect());
        }
    }

    fn scan(&mut self, at: At) {
        let inst = self.inst(at);
        let (op, dest, is_barrier) = (inst.op, inst.dest, self.effects.may_not_return(inst));
        if op.may_write_memory() {
            self.writers[at.block].push(at.index);
        }
        if is_barrier {
            self.barriers[at.block].get_or_insert(at.index);
        }
        // While the algorithm works, even a check has a register to name it.
        let dest = dest.or_else(|| op.is_computation().then(|| self.new_result(op, Type::Guard)));
        self.function.blocks[at.block].insts[at.index].dest = dest;
        let Some(dest) = dest else { return };
        self.definitions[dest] = Definition::Inst(at);
        match op {
            Op::Copy => self.replacements.insert(dest, self.inst(at).args[0]),
            op if op.is_computation() => self.add_occurrence(at, false),
            _ => {}
        }
    }

    /// Inputs and constants have rank 0, a computation one more than its operands, and a phi
    /// function the greatest of those that do not come along a back edge.
    pub fn by_rank(&self) -> Vec<Vec<At>> {
        let mut phis = SecondaryMap::<Block, Vec<(Reg, &[Operand])>>::new();
        for (reg, block, args) in self.live_phis() {
            phis[block].push((reg, args));
        }
        let mut ranks = SecondaryMap::<Reg, usize>::new();
        let greatest = |ranks: &SecondaryMap<Reg, usize>, args: &[Operand]| {
            let regs = args.iter().filter_map(|&arg| self.resolve(arg).reg());
            regs.map(|reg| ranks[reg]).max().unwrap_or(0)
        };
        let mut by_rank: Vec<Vec<At>> = Vec::new();
        // What comes along a back edge has not been ranked yet, and counts as 0.
        for &block in self.graph.order() {
            phis[block].iter().for_each(|&(reg, args)| ranks[reg] = greatest(&ranks, args));
            for (index, inst) in self.function.blocks[block].insts.iter().enumerate() {
                if let (Some(dest), Some(tuple)) = (inst.dest, Tuple::of(inst)) {
                    ranks[dest] = greatest(&ranks, &tuple.args) + 1;
                    by_rank.resize(by_rank.len().max(ranks[dest]), Vec::new());
                    by_rank[ranks[dest] - 1].push(At { block, index });
                }
            }
        }
        by_rank
    }

    pub fn inst(&self, at: At) -> &Inst {
        &self.function.blocks[at.block].insts[at.index]
    }

    pub fn end(&self, block: Block) -> At {
        At { block, index: self.function.blocks[block].insts.len() }
    }

    pub fn resolve(&self, operand: Operand) -> Operand {
        self.replacements.resolve(operand)
    }

    /// A tuple in its present spelling.
    pub fn spell(&self, op: Op, args: &[Operand]) -> Tuple {
        let mut tuple = Tuple::new(op, args);
        tuple.args.iter_mut().for_each(|arg| *arg = self.resolve(*arg));
        if is_commutative(op) {
            tuple.args.sort_unstable();
        }
        tuple
    }

    pub fn tuple(&self, at: At) -> Tuple {
        self.spell(self.inst(at).op, &self.inst(at).args)
    }

    pub fn reads_phi(&self, at: At) -> bool {
        let mut regs = self.inst(at).args.iter().filter_map(|&arg| self.resolve(arg).reg());
        regs.any(|reg| matches!(self.definitions[reg], Definition::Phi(..)))
    }

    /// A tuple at the top of `block`, as the predecessor with this number knows it.
    pub fn rename(&self, tuple: &Tuple, block: Block, predecessor: usize) -> Tuple {
        let through_phi = |&arg: &Operand| match arg.reg().map(|reg| &self.definitions[reg]) {
            Some(Definition::Phi(home, args)) if *home == block => args[predecessor],
            _ => arg,
        };
        self.spell(tuple.op, &tuple.args.iter().map(through_phi).collect::<SmallVec<[_; 3]>>())
    }

    /// Makes a computation known under its present spelling.
    pub fn enter(&mut self, at: At) {
        if let Some(dest) = self.inst(at).dest {
            self.remember(self.tuple(at), At { index: at.index + 1, ..at }, dest.into());
        }
    }

    pub fn remember(&mut self, tuple: Tuple, since: At, value: Operand) {
        let known = self.known.entry(tuple).or_default().entry(since.block).or_default();
        let place = known.partition_point(|&(index, _)| index < since.index);
        if known.get(place) != Some(&(since.index, value)) {
            known.insert(place, (since.index, value));
        }
    }

    /// The last value that the block has for a tuple, up to `at`, and the index from which it has.
    pub fn recall(&self, tuple: &Tuple, at: At) -> Option<(usize, Operand)> {
        let known = self.known.get(tuple)?.get(&at.block)?;
        known[..known.partition_point(|&(since, _)| since <= at.index)].last().copied()
    }

    pub fn new_result(&mut self, op: Op, otherwise: Type) -> Reg {
        self.function.new_reg(op.result_type().unwrap_or(otherwise))
    }

    pub fn new_result_of(&mut self, tuple: &Tuple) -> Reg {
        self.new_result(tuple.op, self.function.type_of(tuple.args[0]))
    }

    /// Computes a tuple at the end of a block.
    pub fn insert(&mut self, block: Block, tuple: &Tuple, loc: Loc) {
        let (at, dest) = (self.end(block), self.new_result_of(tuple));
        self.function.blocks[block].insts.push(Inst::new(Some(dest), tuple.op, &tuple.args, loc));
        self.definitions[dest] = Definition::Inst(at);
        self.add_occurrence(at, true);
    }

    fn add_occurrence(&mut self, at: At, is_inserted: bool) {
        self.enter(at);
        if let Some(mut log) = self.log.take() {
            log.occurrence(&self.tuple(at), self.inst(at), is_inserted);
            self.log = Some(log);
        }
    }

    pub fn delete(&mut self, at: At, value: Operand) {
        let dest = self.inst(at).dest.expect("every computation has a register");
        self.has_deleted = true;
        let affected = self.replace(dest, value);
        self.remove_trivial_phis(affected);
    }

    pub fn define_phi(&mut self, reg: Reg, block: Block, args: Vec<Operand>) {
        for operand in args.iter().filter_map(|&arg| self.replacements.resolve(arg).reg()) {
            self.readers[operand].push(reg);
        }
        self.definitions[reg] = Definition::Phi(block, args);
        self.phis.push(reg);
    }

    /// Removes those of `pending` whose operands, other than themselves, are one value, and so on.
    pub fn remove_trivial_phis(&mut self, mut pending: Vec<Reg>) {
        while let Some(phi) = pending.pop() {
            let Definition::Phi(_, args) = &self.definitions[phi] else { continue };
            let mut others =
                args.iter().map(|&arg| self.resolve(arg)).filter(|&arg| arg != phi.into());
            if !self.replacements.contains(phi)
                && let Some(first) = others.next()
                && others.all(|other| other == first)
            {
                pending.extend(self.replace(phi, first));
            }
        }
    }

    /// Gives the phi functions that read `reg`.
    fn replace(&mut self, reg: Reg, value: Operand) -> Vec<Reg> {
        self.replacements.insert(reg, value);
        let mut readers = std::mem::take(&mut self.readers[reg]);
        readers.retain(|&phi| !self.replacements.contains(phi));
        if let Operand::Reg(value) = self.resolve(value) {
            self.readers[value].extend(&readers);
        }
        readers
    }

    fn live_phis(&self) -> impl Iterator<Item = (Reg, Block, &[Operand])> {
        self.phis.iter().filter_map(|&reg| match &self.definitions[reg] {
            Definition::Phi(block, args) if !self.replacements.contains(reg) => {
                Some((reg, *block, &args[..]))
            }
            _ => None,
        })
    }

    /// Writes everything back. Says whether any computation was deleted.
    pub fn finish(self) -> (bool, Option<Log>) {
        let is_guard = |reg: Reg| self.function.regs[reg].ty == Type::Guard;
        let phis = self.live_phis().filter(|&(reg, ..)| !is_guard(reg));
        let phis: Vec<_> = phis.map(|(reg, block, args)| (reg, block, args.to_vec())).collect();
        let Code { function, graph, replacements, mut log, .. } = self;
        log.iter_mut().for_each(|log| log.locate(function, |reg| replacements.contains(reg)));
        for (reg, block, args) in phis {
            function.blocks[block].params.push(reg);
            for (&p, arg) in graph.predecessors(block).iter().zip(args) {
                function.blocks[p].terminator.edges[0].args.push(arg);
            }
        }
        for block in function.blocks.values_mut() {
            block.insts.retain_mut(|inst| {
                let is_deleted = inst.dest.is_some_and(|dest| replacements.contains(dest));
                inst.dest.take_if(|_| matches!(inst.op, Op::Check(_)));
                !is_deleted
            });
        }
        function.substitute(&replacements);
        (self.has_deleted, log)
    }
}
