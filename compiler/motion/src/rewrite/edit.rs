//! Edits the function as the web says.
//!
//! Outside SSA form, all the values of a computation share one register, its *home*, and a join
//! needs nothing. In SSA form each value has a register of its own, and a join is a block parameter.

use super::splice::{Addition, Index, Splice};
use super::{Origin, ValueId, Web};
use crate::basis::memory::Forward;
use crate::basis::{Table, Term};
use crate::flow::{Graph, Node, Point, Position};
use rustc_hash::FxHashMap;
use toyc_ir::{Block, ComputationId, Function, Inst, Op, Operand, Operands, Reg, Replacements};
use toyc_ir::{SecondaryMap, Type};

pub struct Rewriter<'a> {
    function: &'a mut Function,
    graph: &'a Graph,
    table: &'a Table,
    web: &'a Web,
    homes: SecondaryMap<ComputationId, Option<Reg>>,
    operands: SecondaryMap<ValueId, Option<Operand>>,
    edge_blocks: FxHashMap<(Node, Node), Block>,
    additions: Vec<Addition>,
    removals: Vec<Index>,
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

    /// Makes the edits that move no instruction. The caller applies the rest, and in SSA form the
    /// `replacements`.
    pub fn plan(mut self, replacements: &mut Replacements) -> Splice {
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
        Splice::new(self.additions, self.removals)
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

    fn insert(&mut self, id: ValueId, point: Point, dest: Reg) {
        let value = &self.web.values[id];
        let computation = &self.table.computations[value.computation];
        assert!(!matches!(computation.op, Op::Check(_)), "a check is never inserted");
        let mut inputs = value.inputs.iter().map(|&input| self.operands[input]);
        let operand = |&arg: &Term| match arg {
            Term::Given(operand) => operand,
            Term::Computed(_) => inputs.next().flatten().expect("an operand has a value"),
        };
        let args: Operands = computation.args.iter().map(operand).collect();
        let inst = Inst::new(Some(dest), computation.op, &args, computation.loc);
        let before = self.locate(point);
        self.additions.push(Addition { before, inserts: Some((value.computation, id)), inst });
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
        self.removals.push(self.graph.index(at));
    }

    fn locate(&mut self, point: Point) -> Index {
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
        let (block, index) = self.graph.index(at);
        self.additions.push(Addition { before: (block, index + 1), inserts: None, inst });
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
