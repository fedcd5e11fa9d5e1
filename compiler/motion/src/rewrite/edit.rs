//! Edits the function as the web says.
//!
//! Outside SSA form, all the values of a computation share one register, its *home*, and a join
//! needs nothing. In SSA form each value has a register of its own, and a join is a block parameter.

use super::{Origin, ValueId, Web};
use crate::basis::memory::Forward;
use crate::basis::{Table, Term};
use crate::flow::{Graph, Node, Point, Position};
use rustc_hash::FxHashMap;
use toyc_ir::{Block, ComputationId, Function, Inst, Op, Operand, Operands, Reg, Replacements};
use toyc_ir::{SecondaryMap, Type};

/// A new instruction. It goes ahead of number `index`, after those with a lower `order`.
struct Addition {
    block: Block,
    index: usize,
    /// The completions of the instruction before it come first, then insertions, operands first.
    order: Option<ComputationId>,
    inst: Inst,
}

pub struct Rewriter<'a> {
    function: &'a mut Function,
    graph: &'a Graph,
    table: &'a Table,
    web: &'a Web,
    homes: SecondaryMap<ComputationId, Option<Reg>>,
    operands: SecondaryMap<ValueId, Option<Operand>>,
    edge_blocks: FxHashMap<(Node, Node), Block>,
    additions: Vec<Addition>,
    removals: Vec<Position>,
}

impl<'a> Rewriter<'a> {
    pub fn new(
        function: &'a mut Function,
        graph: &'a Graph,
        table: &'a Table,
        web: &'a Web,
    ) -> Rewriter<'a> {
        Rewriter {
            function,
            graph,
            table,
            web,
            homes: SecondaryMap::new(),
            operands: SecondaryMap::new(),
            edge_blocks: FxHashMap::default(),
            additions: Vec::new(),
            removals: Vec::new(),
        }
    }

    pub fn function(&self) -> &Function {
        self.function
    }

    /// The block that holds what is inserted at a point. It is made if there is none.
    pub fn block_for(&mut self, point: Point) -> Block {
        self.locate(point).0
    }

    /// In SSA form, the caller still has to apply the `replacements`.
    pub fn finish(mut self, replacements: &mut Replacements) {
        let read: Vec<_> = self.web.values.iter().filter(|(_, value)| value.is_read).collect();
        for &(id, value) in &read {
            self.operands[id] = self.choose_operand(value.computation, value.origin);
        }
        for &(id, value) in &read {
            let Some(Operand::Reg(reg)) = self.operands[id] else { continue };
            match value.origin {
                Origin::Occurrence(at) => self.save_occurrence(at, reg),
                Origin::Store(at, forward) => self.save_stored(at, forward, reg),
                Origin::Insertion(point) => self.insert(id, point, reg),
                Origin::Join(_) => {}
            }
        }
        // Only now do all the edge blocks exist.
        for &(id, value) in &read {
            if let (Origin::Join(node), Some(Operand::Reg(reg))) = (value.origin, self.operands[id])
                && self.function.is_ssa()
            {
                self.join(node, reg, &value.inputs);
            }
        }
        for &(at, value) in &self.web.deletions {
            self.delete(at, value, replacements);
        }
        self.splice();
    }

    /// In SSA form a check has no result.
    fn choose_operand(&mut self, id: ComputationId, origin: Origin) -> Option<Operand> {
        let computation = &self.table.computations[id];
        let ty = match computation.reg {
            Some(reg) => self.function.regs[reg].ty,
            None => computation.op.result_type()?,
        };
        if !self.function.is_ssa() {
            let own = computation.reg.filter(|&reg| self.table.name(reg) == Some(id));
            let home = self.homes[id].or(own).unwrap_or_else(|| self.function.new_reg(ty));
            return Some(Operand::Reg(*self.homes[id].insert(home)));
        }
        match origin {
            _ if ty == Type::Guard => None,
            Origin::Occurrence(at) => self.inst(at).dest.map(Operand::Reg),
            Origin::Store(at, Forward::Copy) => Some(self.inst(at).args[1]),
            _ => Some(self.function.new_reg(ty).into()),
        }
    }

    fn save_occurrence(&mut self, at: Position, home: Reg) {
        let inst = self.inst(at);
        let loc = inst.loc;
        if let Some(dest) = inst.dest.replace(home).filter(|&dest| dest != home) {
            self.add_after(at, Inst::copy(dest, home.into(), loc));
        }
    }

    fn save_stored(&mut self, at: Position, forward: Forward, reg: Reg) {
        let insts = &self.function.blocks[self.graph.block(at.node)].insts[at.index as usize..];
        let save = Inst::new(Some(reg), forward.op(), &insts[0].args[1..], insts[0].loc);
        let mut earlier_saves = insts[1..].iter().take_while(|inst| inst.args == save.args);
        if save.args[0] != reg.into() && !earlier_saves.any(|inst| *inst == save) {
            self.add_after(at, save);
        }
    }

    fn insert(&mut self, value: ValueId, point: Point, dest: Reg) {
        let value = &self.web.values[value];
        let computation = &self.table.computations[value.computation];
        assert!(!matches!(computation.op, Op::Check(_)), "a check is never inserted");
        let mut inputs = value.inputs.iter().map(|&input| self.operands[input]);
        let operand = |&arg: &Term| match arg {
            Term::Given(operand) => operand,
            Term::Computed(_) => inputs.next().flatten().expect("an operand has a value"),
        };
        let args: Operands = computation.args.iter().map(operand).collect();
        let inst = Inst::new(Some(dest), computation.op, &args, computation.loc);
        let (block, index) = self.locate(point);
        self.additions.push(Addition { block, index, order: Some(value.computation), inst });
    }

    fn join(&mut self, node: Node, parameter: Reg, inputs: &[ValueId]) {
        assert!(node != Node::ENTRY, "a value reaches each of its readers on every path");
        let target = self.graph.block(node);
        self.function.blocks[target].params.push(parameter);
        for (&p, &input) in self.graph.predecessors(node).iter().zip(inputs) {
            let source = self.edge_blocks.get(&(p, node)).copied().unwrap_or(self.graph.block(p));
            let edges = self.function.blocks[source].terminator.edges.iter_mut();
            for edge in edges.filter(|edge| edge.target == target) {
                edge.args.extend(self.operands[input]);
            }
        }
    }

    fn delete(&mut self, at: Position, value: ValueId, replacements: &mut Replacements) {
        match self.inst(at).dest.zip(self.operands[value]) {
            Some((dest, value)) if self.function.is_ssa() => replacements.insert(dest, value),
            Some((dest, value)) if value != dest.into() => {
                let inst = self.inst(at);
                *inst = Inst::copy(dest, value, inst.loc);
                return;
            }
            _ => {}
        }
        self.removals.push(at);
    }

    fn locate(&mut self, point: Point) -> (Block, usize) {
        let graph = self.graph;
        match point {
            Point::Top(node) => (graph.block(node), 0),
            Point::End(node) => {
                (graph.block(node), self.function.blocks[graph.block(node)].insts.len())
            }
            Point::Edge(i, j) => {
                let (from, to) = (graph.block(i), graph.block(j));
                if let Some(&block) = self.edge_blocks.get(&(i, j)) {
                    (block, 0)
                } else if self.function.blocks[from].terminator.successors().all(|s| s == to) {
                    self.locate(Point::End(i))
                } else if graph.predecessors(j) == [i] {
                    self.locate(Point::Top(j))
                } else {
                    let block = edge_block(self.function, from, to);
                    self.edge_blocks.insert((i, j), block);
                    (block, 0)
                }
            }
        }
    }

    fn inst(&mut self, at: Position) -> &mut Inst {
        &mut self.function.blocks[self.graph.block(at.node)].insts[at.index as usize]
    }

    fn add_after(&mut self, at: Position, inst: Inst) {
        let (block, index) = (self.graph.block(at.node), at.index as usize + 1);
        self.additions.push(Addition { block, index, order: None, inst });
    }

    /// Makes all the additions and removals, rebuilding each changed block once.
    fn splice(mut self) {
        self.additions.sort_by_key(|addition| (addition.block, addition.index, addition.order));
        let place = |at: &Position| (self.graph.block(at.node), at.index as usize);
        let mut removals: Vec<(Block, usize)> = self.removals.iter().map(place).collect();
        removals.sort_unstable();
        let mut blocks: Vec<Block> = self.additions.iter().map(|addition| addition.block).collect();
        blocks.extend(removals.iter().map(|&(block, _)| block));
        blocks.sort_unstable();
        blocks.dedup();

        let mut additions = self.additions.into_iter().peekable();
        let mut removals = removals.into_iter().peekable();
        for block in blocks {
            let insts = &mut self.function.blocks[block].insts;
            let old = std::mem::replace(insts, Vec::with_capacity(insts.len() + 2));
            for (index, inst) in old.into_iter().map(Some).chain([None]).enumerate() {
                while let Some(new) =
                    additions.next_if(|new| (new.block, new.index) == (block, index))
                {
                    insts.push(new.inst);
                }
                insts.extend(inst.filter(|_| removals.next_if_eq(&(block, index)).is_none()));
            }
        }
    }
}

/// Puts one new block on all the edges from `from` to `to`.
fn edge_block(function: &mut Function, from: Block, to: Block) -> Block {
    let edges = &function.blocks[from].terminator.edges;
    let parallel: Vec<usize> =
        (0..edges.len()).filter(|&index| edges[index].target == to).collect();
    let first_args = edges[parallel[0]].args.clone();
    let agree = parallel.iter().all(|&index| edges[index].args == first_args);
    let middle = function.split_edge(from, parallel[0]);
    if !agree {
        let parameters = function.blocks[to].params.clone();
        let parameters: Vec<Reg> =
            parameters.into_iter().map(|reg| function.new_reg_like(reg)).collect();
        function.blocks[middle].terminator.edges[0].args =
            parameters.iter().map(|&reg| reg.into()).collect();
        function.blocks[middle].params = parameters;
        function.blocks[from].terminator.edges[parallel[0]].args = first_args;
    }
    for index in parallel {
        let edge = &mut function.blocks[from].terminator.edges[index];
        edge.target = middle;
        if agree {
            edge.args.clear();
        }
    }
    middle
}
