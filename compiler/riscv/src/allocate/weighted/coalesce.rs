//! Leaves SSA form. A block parameter and an argument become one variable unless their lives
//! overlap, along the most frequent jumps first. The other arguments become copies.

use super::Budget;
use super::timeline::{Action, Position, Timeline, fixed_register};
use super::variable::{Hint, Kind, Point, Tracer, Variable, VariableId, Variables, Wish};
use crate::allocate::SCRATCH;
use crate::allocate::view::{View, from_class};
use crate::isa::{Class, Reg};
use crate::junctions::Junctions;
use crate::moves;
use regalloc2::{Block, Function as _, Inst, OperandConstraint, OperandKind, VReg};
use toyc_ir::EntityRef;

pub fn variables(view: &View, budget: &mut Budget) -> Option<(Timeline, Variables)> {
    let junctions = Junctions::new(view.function);
    let mut tracer = Tracer::new(view);
    let mut groups = Groups::new(view, &junctions, &mut tracer, budget)?;
    let mut jumps: Vec<Block> = (0..view.num_blocks()).map(Block::new).collect();
    jumps.retain(|&block| passed(view, block).next().is_some());
    let cost = |block: Block| junctions.costs[toyc_ir::Block::new(block.index())];
    jumps.sort_by(|&a, &b| cost(b).total_cmp(&cost(a)));
    for (param, arg) in jumps.iter().flat_map(|&block| passed(view, block)) {
        groups.join(param.vreg(), arg.vreg(), budget)?;
    }

    let mut variables = Variables::with_capacity(view.num_vregs() + 1);
    let variable_of = groups.into_variables(view, &mut variables);
    let timeline = Timeline::new(view, &junctions, variable_of.clone(), |block| {
        let of = |reg: VReg| variable_of[reg.vreg()];
        let copies = passed(view, block).map(|(param, arg)| (of(param), of(arg))).collect();
        moves::sequence(copies, |parked| variables.push(Variable::new(variables[parked].class)))
    });
    note_references(view, &timeline, &mut variables);
    for variable in variables.values_mut() {
        tracer.trace(view, &timeline, &mut variable.points, budget)?;
    }
    Some((timeline, variables))
}

/// Each parameter that a block's jump sets, and its argument.
fn passed<'a>(view: &'a View, block: Block) -> impl Iterator<Item = (VReg, VReg)> + 'a {
    let params = view.block_succs(block).first().map_or(&[][..], |&to| view.block_params(to));
    let args = view.branch_blockparams(block, view.block_insns(block).last(), 0);
    params.iter().copied().zip(args.iter().copied())
}

/// Sets of virtual registers whose lives do not overlap.
struct Groups {
    parents: Vec<usize>,
    /// For the root of each group, its first and last positions in each block, in order.
    /// Empty for a register that no jump passes or sets.
    lives: Vec<Vec<(Position, Position)>>,
}

impl Groups {
    fn new(
        view: &View,
        junctions: &Junctions,
        tracer: &mut Tracer,
        budget: &mut Budget,
    ) -> Option<Groups> {
        let timeline = Timeline::new(view, junctions, Vec::new(), |_| Vec::new());
        let mut points: Vec<Option<Vec<Point>>> = vec![None; view.num_vregs()];
        for (param, arg) in (0..view.num_blocks()).flat_map(|block| passed(view, Block::new(block)))
        {
            (points[param.vreg()], points[arg.vreg()]) = (Some(Vec::new()), Some(Vec::new()));
        }
        let mut note = |reg: VReg, point| points[reg.vreg()].iter_mut().for_each(|p| p.push(point));
        for step in &timeline.steps {
            let Action::Inst(inst) = step.action else { continue };
            let (block, span) =
                (Block::new(step.block as usize), &timeline.blocks[step.block as usize]);
            let read = Point::new(step.reads_at, step.block, Kind::Use);
            if inst == view.block_insns(block).first() {
                let set = Point::new(span.entry, step.block, Kind::Def);
                view.block_params(block).iter().for_each(|&param| note(param, set));
            }
            for operand in view.inst_operands(inst) {
                let written = Point::new(step.writes_at(), step.block, Kind::Def);
                note(
                    operand.vreg(),
                    if operand.kind() == OperandKind::Def { written } else { read },
                );
            }
            if step.reads_at == span.exit {
                passed(view, block).for_each(|(_, arg)| note(arg, read));
            }
        }

        let mut groups = Groups {
            parents: (0..view.num_vregs()).collect(),
            lives: vec![Vec::new(); view.num_vregs()],
        };
        for (life, points) in groups.lives.iter_mut().zip(points) {
            let Some(mut points) = points else { continue };
            tracer.trace(view, &timeline, &mut points, budget)?;
            let runs = points.chunk_by(|_, next| next.kind.ends_gap());
            life.extend(runs.map(|run| (run[0].position, run[run.len() - 1].position)));
        }
        Some(groups)
    }

    fn root(&mut self, mut reg: usize) -> usize {
        while self.parents[reg] != reg {
            self.parents[reg] = self.parents[self.parents[reg]];
            reg = self.parents[reg];
        }
        reg
    }

    fn join(&mut self, a: usize, b: usize, budget: &mut Budget) -> Option<()> {
        let (a, b) = (self.root(a), self.root(b));
        let (small, large) =
            if self.lives[a].len() < self.lives[b].len() { (a, b) } else { (b, a) };
        let others = &self.lives[large];
        let overlaps = |&(first, last): &(Position, Position)| {
            let next = others.get(others.partition_point(|other| other.1 < first));
            next.is_some_and(|other| other.0 <= last)
        };
        if a == b || self.lives[small].iter().any(overlaps) {
            return Some(());
        }
        self.parents[small] = large;
        let added = std::mem::take(&mut self.lives[small]);
        let life = &mut self.lives[large];
        let unchanged = added.first().map_or(0, |first| life.partition_point(|run| run < first));
        life.extend(added);
        life[unchanged..].sort();
        budget.spend((life.len() - unchanged) / 8)
    }

    /// Makes a variable of each group, and returns the one of each virtual register.
    fn into_variables(mut self, view: &View, variables: &mut Variables) -> Vec<VariableId> {
        let unused = variables.push(Variable::new(Class::Int));
        let mut variable_of = vec![unused; view.num_vregs()];
        let operands = (0..view.num_insts()).flat_map(|inst| view.inst_operands(Inst::new(inst)));
        let defined = operands.filter(|o| o.kind() == OperandKind::Def).map(|o| o.vreg());
        let params = (0..view.num_blocks()).flat_map(|block| view.block_params(Block::new(block)));
        let mut of_root = vec![None; view.num_vregs()];
        for reg in defined.chain(params.copied()) {
            let (index, root) = (reg.vreg(), self.root(reg.vreg()));
            let is_first = of_root[root].is_none();
            let new = || variables.push(Variable::new(from_class(reg.class())));
            variable_of[index] = *of_root[root].get_or_insert_with(new);
            variables[variable_of[index]].rematerializes =
                (is_first && view.rematerializations[index].is_some()).then_some(index);
        }
        variable_of
    }
}

/// Gives the variables their uses, definitions and hints.
fn note_references(view: &View, timeline: &Timeline, variables: &mut Variables) {
    for step in &timeline.steps {
        let (reads_at, writes_at, gain) =
            (step.reads_at, step.writes_at(), timeline.cost(step.block));
        let note = |variable: &mut Variable, position, kind| {
            // A use is noted ahead of any report at the same position, and covers it.
            if variable.points.last().is_none_or(|last| last.position != position) {
                variable.points.push(Point::new(position, step.block, kind));
            }
        };
        let tie = |variables: &mut Variables, to: VariableId, from: VariableId, gain| {
            let hint = |position, other, at| Hint { position, wish: Wish::SameAs(other, at), gain };
            variables[to].hints.push(hint(writes_at, from, reads_at));
            variables[from].hints.push(hint(reads_at, to, writes_at));
        };
        let inst = match step.action {
            Action::Inst(inst) => inst,
            Action::Copy { to, from } => {
                note(&mut variables[from], reads_at, Kind::Use);
                note(&mut variables[to], writes_at, Kind::Def);
                tie(variables, to, from, gain);
                continue;
            }
        };
        let operands = view.inst_operands(inst);
        let id = |index: usize| timeline.variable_of[operands[index].vreg().vreg()];
        for (index, &operand) in operands.iter().enumerate() {
            let variable = &mut variables[id(index)];
            let (position, kind) = match (operand.kind(), operand.constraint()) {
                (OperandKind::Def, _) => (writes_at, Kind::Def),
                (_, OperandConstraint::Any) => (reads_at, Kind::Report),
                _ => (reads_at, Kind::Use),
            };
            note(variable, position, kind);
            if let Some(register) = fixed_register(operand) {
                variable.hints.push(Hint { position, wish: Wish::Register(register), gain });
            } else if inst.index() == 0 {
                // A caller may need its scratch register while it sets the arguments.
                variable.excluded.insert(SCRATCH);
                let usual = Hint { position, wish: Wish::Register(Reg::RA), gain: 0.0 };
                variable.hints.extend((index == 0).then_some(usual));
            } else if view.is_ret(inst) {
                variable.excluded.insert(view.function.result);
            }
        }
        if view.is_tied(inst) {
            tie(variables, id(operands.len() - 1), id(0), gain);
        }
    }
}
