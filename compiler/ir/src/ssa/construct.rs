//! Builds SSA form, after Cytron, Ferrante, Rosen, Wegman and Zadeck (1991).
//!
//! A register that some block reads before setting it gets a block parameter at the iterated
//! dominance frontier of its definitions. A walk of the dominator tree then renames, folding
//! copies away as it goes, and the parameters that turn out needless are pruned.

use super::prune_parameters;
use crate::flow::{Dominators, FlowGraph};
use crate::{Block, EntitySet, Form, Function, Op, Operand, PrimaryMap, Reg, RegData};
use crate::{SecondaryMap, Type};
use smallvec::SmallVec;

/// Brings a function of any form into SSA form. A copy of a constant becomes a `Const`.
pub fn construct(function: &mut Function) {
    if !function.is_ssa() {
        drop_guards(function);
        repair(function);
    }
}

/// Restores SSA form after a pass has set registers, block parameters among them, in more than
/// one place, as copying blocks does.
pub fn repair(function: &mut Function) {
    function.form = Form::Ssa;
    function.remove_unreachable_blocks();
    let graph = FlowGraph::new(function);
    let dominators = Dominators::new(&graph);
    place_parameters(function, &graph, &dominators);
    rename(function, &dominators);
    prune_parameters(function);
}

/// From here on, only its place behind the check keeps a load from faulting.
fn drop_guards(function: &mut Function) {
    let regs = &function.regs;
    for block in function.blocks.values_mut() {
        block.insts.retain_mut(|inst| {
            if let Op::Load(access) = &mut inst.op
                && inst.args.len() > 1
            {
                access.safe = false;
                inst.args.truncate(1);
            }
            let was_guard = inst.dest.take_if(|dest| regs[*dest].ty == Type::Guard).is_some();
            !(was_guard && inst.op.is_removable())
        });
    }
}

fn place_parameters(function: &mut Function, graph: &FlowGraph, dominators: &Dominators) {
    let mut definitions: SecondaryMap<Reg, SmallVec<[Block; 2]>> = SecondaryMap::new();
    definitions.resize(function.regs.len());
    function.params.iter().for_each(|parameter| definitions[parameter.reg].push(Block::ENTRY));
    // A use with no definition yet in its own block, and no sole dominating one, needs merging.
    let mut read_from_outside = EntitySet::<Reg>::new();
    let mut undominated = EntitySet::<Reg>::new();
    for &block in dominators.preorder() {
        let data = &function.blocks[block];
        let mut visit = |reg: Reg, is_definition: bool| match definitions[reg].last().copied() {
            Some(last) if last == block => {}
            _ if is_definition => definitions[reg].push(block),
            last => {
                read_from_outside.insert(reg);
                if !last.is_some_and(|last| dominators.dominates(last, block)) {
                    undominated.insert(reg);
                }
            }
        };
        data.params.iter().for_each(|&parameter| visit(parameter, true));
        for inst in &data.insts {
            inst.uses().for_each(|reg| visit(reg, false));
            inst.dest.into_iter().for_each(|dest| visit(dest, true));
        }
        data.terminator.uses().for_each(|reg| visit(reg, false));
    }

    let frontiers = dominators.frontiers(graph);
    let mut added: SecondaryMap<Block, Vec<Reg>> = SecondaryMap::new();
    for reg in read_from_outside.iter() {
        if definitions[reg].len() < 2 && !undominated.contains(reg) {
            continue;
        }
        let mut pending = definitions[reg].to_vec();
        while let Some(block) = pending.pop() {
            for &join in &frontiers[block] {
                if added[join].last() != Some(&reg) && !function.blocks[join].params.contains(&reg)
                {
                    added[join].push(reg);
                    pending.push(join);
                }
            }
        }
    }
    for (block, data) in function.blocks.iter_mut() {
        data.params.extend(&added[block]);
        for edge in &mut data.terminator.edges {
            edge.args.extend(added[edge.target].iter().map(|&reg| Operand::Reg(reg)));
        }
    }
}

/// The name that each register has at the present point of the walk.
struct Names<'a> {
    regs: &'a mut PrimaryMap<Reg, RegData>,
    current: SecondaryMap<Reg, Option<Reg>>,
    /// The first definition of a register keeps its number.
    taken: EntitySet<Reg>,
    undo: Vec<(Reg, Option<Reg>)>,
}

impl Names<'_> {
    fn bind(&mut self, reg: Reg, name: Reg) {
        self.undo.push((reg, self.current[reg].replace(name)));
    }

    fn define(&mut self, reg: &mut Reg) {
        let name =
            if self.taken.insert(*reg) { *reg } else { self.regs.push(self.regs[*reg].clone()) };
        self.bind(std::mem::replace(reg, name), name);
    }

    fn read(&self, operand: &mut Operand) {
        if let Operand::Reg(reg) = *operand {
            *operand = self.current[reg].map_or(Operand::zero(self.regs[reg].ty), Operand::Reg);
        }
    }
}

fn rename(function: &mut Function, dominators: &Dominators) {
    let mut names = Names {
        current: SecondaryMap::with_capacity(function.regs.len()),
        regs: &mut function.regs,
        taken: EntitySet::new(),
        undo: Vec::new(),
    };
    function.params.iter_mut().for_each(|parameter| names.define(&mut parameter.reg));
    let mut scopes: Vec<(Block, usize)> = Vec::new();
    for &block in dominators.preorder() {
        while let Some((_, mark)) = scopes.pop_if(|(outer, _)| !dominators.dominates(*outer, block))
        {
            names.undo.drain(mark..).rev().for_each(|(reg, name)| names.current[reg] = name);
        }
        scopes.push((block, names.undo.len()));

        let data = &mut function.blocks[block];
        data.params.iter_mut().for_each(|parameter| names.define(parameter));
        data.insts.retain_mut(|inst| {
            inst.args.iter_mut().for_each(|arg| names.read(arg));
            if let (Op::Copy, Some(dest)) = (inst.op, inst.dest) {
                if let Operand::Reg(source) = inst.args[0] {
                    names.bind(dest, source);
                    return false;
                }
                inst.op = Op::Const;
            }
            inst.dest.iter_mut().for_each(|dest| names.define(dest));
            true
        });
        data.terminator.operands_mut().for_each(|operand| names.read(operand));
    }
}
