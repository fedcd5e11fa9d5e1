//! Carries out a plan: gives each family a variable that runs beside the web.

use super::Analyses;
use super::affine::{Affines, Shape};
use super::plan::{self, Family, Plan, Position};
use crate::analysis::Linear;
use crate::emit::Emitter;
use rustc_hash::FxHashMap;
use toyc_ir::flow::Loop;
use toyc_ir::{Block, Function, Inst, IntOp, Op, Operand, Reg, Type};

/// New instructions, each to go ahead of the one with its number in its block.
pub type Insertions = Vec<(Block, usize, Inst)>;

pub struct Rewriter<'a> {
    pub code: Emitter<'a>,
    pub cx: &'a Analyses<'a>,
    pub id: Loop,
    pub affines: &'a Affines,
    pub insertions: &'a mut Insertions,
}

/// A family's new variable.
struct Twin {
    shape: Shape,
    parameters: FxHashMap<Reg, Reg>,
}

impl Rewriter<'_> {
    pub fn apply(&mut self, members: &[Reg], plan: &Plan) {
        for (index, family) in plan.families.iter().enumerate() {
            let twin = self.create_twin(members, &family.shape);
            self.redirect_uses(&twin, family);
            if let Some(tests) = plan.tests.as_ref().filter(|_| index == 0) {
                tests.iter().for_each(|&block| self.replace_test(&twin, block));
                self.derive_web_from(&twin, members);
            }
        }
    }

    fn place(&mut self, block: Block, position: usize) {
        self.insertions.extend(self.code.insts.drain(..).map(|inst| (block, position, inst)));
    }

    fn place_last(&mut self, block: Block) {
        self.place(block, usize::MAX);
    }

    fn sum(&mut self, sum: &Linear) -> Operand {
        let cx = self.cx;
        self.code.sum(sum, |term| cx.nest.loops.depth(cx.definitions.block(term)))
    }

    /// Evaluates `scale * x`, through the stride, plus `base` in the preheader. `x` is invariant.
    fn ahead_of_loop(&mut self, shape: &Shape, x: &Linear) -> Operand {
        let scaled = x.times(shape.scale);
        let mut total = shape.base.clone();
        match &shape.stride {
            None => total = total.plus(&scaled, 1),
            Some((inner, stride)) => {
                let index = self.sum(&scaled.plus(inner, 1));
                let product = if index == Operand::Int(0) {
                    index
                } else {
                    self.code.int(IntOp::Mul, index, *stride)
                };
                total.add_term(product, 1);
            }
        }
        let value = self.sum(&total);
        self.place_last(self.cx.nest.preheader(self.id));
        value
    }

    /// What the twin gains when the web gains `shift`.
    fn scaled(&mut self, shape: &Shape, shift: &Linear) -> Operand {
        let stride = shape.stride.as_ref().map(|&(_, stride)| (Linear::default(), stride));
        self.ahead_of_loop(&Shape { scale: shape.scale, stride, base: Linear::default() }, shift)
    }

    fn expand(&self, invariant: Operand) -> Linear {
        Linear::expand(invariant, &self.cx.definitions, &|_| true)
    }

    fn create_twin(&mut self, members: &[Reg], shape: &Shape) -> Twin {
        let parameters =
            members.iter().map(|&member| (member, self.code.function.new_reg(Type::Int))).collect();
        let twin = Twin { shape: shape.clone(), parameters };
        let cx = self.cx;
        for &member in members {
            self.code.function.blocks[cx.definitions.block(member.into())]
                .params
                .push(twin.parameters[&member]);
            for arrival in &cx.arrivals[member] {
                self.code.loc = self.code.function.blocks[arrival.from].terminator.loc;
                let value = if let Some(step) = plan::step(self.affines, member, arrival.value) {
                    let gain = self.scaled(shape, &step.shape.base);
                    self.code.int(IntOp::Add, twin.parameters[&step.member].into(), gain)
                } else if cx.nest.loops.contains(self.id, cx.definitions.block(arrival.value)) {
                    let origin = self.ahead_of_loop(shape, &Linear::default());
                    let unit = self.scaled(shape, &Linear::of(Operand::Int(1)));
                    let product = self.code.int(IntOp::Mul, arrival.value, unit);
                    self.code.int(IntOp::Add, product, origin)
                } else {
                    self.ahead_of_loop(shape, &self.expand(arrival.value))
                };
                self.place_last(arrival.from);
                self.code.function.blocks[arrival.from].terminator.edges[arrival.edge]
                    .args
                    .push(value);
            }
        }
        twin
    }

    fn redirect_uses(&mut self, twin: &Twin, family: &Family) {
        for found in &family.uses {
            let mut value = Operand::Reg(twin.parameters[&found.affine.member]);
            let rest = found.constant - twin.shape.base.constant;
            let data = &self.code.function.blocks[found.block];
            let (at, loc) = match found.position {
                Position::Inst(index, _) => (index, data.insts[index].loc),
                _ => (usize::MAX, data.terminator.loc),
            };
            if !found.is_address {
                self.code.loc = loc;
                value = self.code.int(IntOp::Add, value, rest);
                self.place(found.block, at);
            }
            let data = &mut self.code.function.blocks[found.block];
            match found.position {
                Position::Inst(index, at) => {
                    let inst = &mut data.insts[index];
                    inst.args[at] = value;
                    if let (Op::Load(access) | Op::Store(access), true) =
                        (&mut inst.op, found.is_address)
                    {
                        (access.offset, access.safe) = (rest as i32, false);
                    }
                }
                Position::Terminator(at) => data.terminator.args[at] = value,
                Position::Edge(edge, at) => data.terminator.edges[edge].args[at] = value,
            }
        }
    }

    /// The twin's value where the web has a member plus a constant.
    fn shifted(&mut self, twin: &Twin, member: Reg, constant: i64) -> Operand {
        self.code.int(
            IntOp::Add,
            twin.parameters[&member].into(),
            constant.wrapping_mul(twin.shape.scale),
        )
    }

    fn replace_test(&mut self, twin: &Twin, block: Block) {
        self.code.loc = self.code.function.blocks[block].terminator.loc;
        for at in 0..2 {
            let arg = self.code.function.blocks[block].terminator.args[at];
            let value = match self.affines.of(arg) {
                Some(affine) => self.shifted(twin, affine.member, affine.shape.base.constant),
                None => self.ahead_of_loop(&twin.shape, &self.expand(arg)),
            };
            self.place_last(block);
            self.code.function.blocks[block].terminator.args[at] = value;
        }
    }

    /// Computes the members, and the members plus constants, back from the twin. Most of these
    /// have no use left, and the rest sink to their uses.
    fn derive_web_from(&mut self, twin: &Twin, members: &[Reg]) {
        let origin = self.ahead_of_loop(&twin.shape, &Linear::default());
        let scale = twin.shape.scale;
        let undo = |this: &mut Self, member: Reg, constant: i64| {
            let shifted = this.shifted(twin, member, constant);
            let distance = this.code.int(IntOp::Sub, shifted, origin);
            match scale.count_ones() {
                1 => this.code.int(IntOp::Sar, distance, i64::from(scale.trailing_zeros())),
                _ => this.code.int(IntOp::Div, distance, scale),
            }
        };
        for &block in &self.cx.nest.loops.all[self.id].blocks {
            for index in 0..self.code.function.blocks[block].insts.len() {
                let Inst { dest: Some(dest), loc, .. } =
                    self.code.function.blocks[block].insts[index]
                else {
                    continue;
                };
                if let Some(affine) = self.affines.of(dest.into())
                    && members.contains(&affine.member)
                    && affine.shape.is_shift()
                    && affine.shape.base.terms.is_empty()
                    && affine.shape.base.constant.unsigned_abs() < 1 << 31
                {
                    self.code.loc = loc;
                    let value = undo(self, affine.member, affine.shape.base.constant);
                    self.place(block, index);
                    self.code.function.blocks[block].insts[index] = Inst::copy(dest, value, loc);
                }
            }
        }
        for &member in members {
            let value = undo(self, member, 0);
            self.code.insts.push(Inst::copy(member, value, self.code.loc));
            let block = self.cx.definitions.block(member.into());
            // Ahead of all else in the block.
            self.insertions.splice(..0, self.code.insts.drain(..).map(|inst| (block, 0, inst)));
            let unused = self.code.function.new_reg(Type::Int);
            let parameters = self.code.function.blocks[block].params.iter_mut();
            parameters
                .filter(|parameter| **parameter == member)
                .for_each(|parameter| *parameter = unused);
        }
    }
}

pub fn insert(function: &mut Function, mut insertions: Insertions) {
    insertions.sort_by_key(|&(block, position, _)| (block, position));
    let mut insertions = insertions.into_iter().peekable();
    while let Some(&(block, ..)) = insertions.peek() {
        let insts = &mut function.blocks[block].insts;
        for (index, inst) in std::mem::take(insts).into_iter().map(Some).chain([None]).enumerate() {
            while let Some((.., new)) = insertions.next_if(|&(other, position, _)| {
                other == block && (position <= index || inst.is_none())
            }) {
                insts.push(new);
            }
            insts.extend(inst);
        }
    }
}
