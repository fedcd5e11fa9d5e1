//! Carries out a plan: gives each family a variable that runs beside the web.

use super::Analyses;
use super::affine::{Affines, Shape};
use super::plan::{self, Family, Plan};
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
        let twins: Vec<Twin> =
            plan.families.iter().map(|family| self.create_twin(members, &family.shape)).collect();
        for (twin, family) in twins.iter().zip(&plan.families) {
            self.redirect_uses(family, |_, member| twin.parameters[&member].into());
        }
        let Some(succession) = &plan.succession else { return };
        let heir = &twins[0];
        for family in &succession.multiples {
            let ratio = family.shape.scale / heir.shape.scale;
            let base = family.shape.base.clone().plus(&heir.shape.base, ratio.wrapping_neg());
            let distance =
                self.ahead_of_loop(&Shape { base, ..Shape::identity() }, &Linear::default());
            self.redirect_uses(family, |code, member| {
                let scaled = code.int(IntOp::Mul, heir.parameters[&member].into(), ratio);
                code.int(IntOp::Add, distance, scaled)
            });
        }
        succession.tests.iter().for_each(|&block| self.replace_test(heir, block));
        self.derive_web_from(heir, members);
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
                    self.shifted(&twin, step.member, &step.shape.base)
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

    /// `variable` gives the value of the family's own shape for a member.
    fn redirect_uses(&mut self, family: &Family, variable: impl Fn(&mut Emitter, Reg) -> Operand) {
        for found in &family.uses {
            let rest = found.constant - family.shape.base.constant;
            if let Some(index) = found.access {
                self.code.loc = self.code.function.blocks[found.block].insts[index].loc;
                let base = variable(&mut self.code, found.affine.member);
                self.place(found.block, index);
                let Inst { op, args, .. } =
                    &mut self.code.function.blocks[found.block].insts[index];
                if let Op::Load(access) | Op::Store(access) = op {
                    (args[0], access.offset, access.safe) = (base, rest as i32, false);
                }
            } else if let Some(place) = found.affine.place {
                self.redefine(place, |this| {
                    let base = variable(&mut this.code, found.affine.member);
                    this.code.int(IntOp::Add, base, rest)
                });
            }
        }
    }

    /// Gives the instruction at `place` another way to its value, unless it has got one already.
    fn redefine(
        &mut self,
        (block, index): (Block, usize),
        value: impl FnOnce(&mut Self) -> Operand,
    ) {
        if let Inst { dest: Some(dest), op: Op::Int(_), loc, .. } =
            self.code.function.blocks[block].insts[index]
        {
            self.code.loc = loc;
            let value = value(self);
            self.place(block, index);
            self.code.function.blocks[block].insts[index] = Inst::copy(dest, value, loc);
        }
    }

    /// The twin's value where the web has a member plus `shift`.
    fn shifted(&mut self, twin: &Twin, member: Reg, shift: &Linear) -> Operand {
        let gain = self.scaled(&twin.shape, shift);
        self.code.int(IntOp::Add, twin.parameters[&member].into(), gain)
    }

    fn replace_test(&mut self, twin: &Twin, block: Block) {
        self.code.loc = self.code.function.blocks[block].terminator.loc;
        for at in 0..2 {
            let arg = self.code.function.blocks[block].terminator.args[at];
            let value = match self.affines.of(arg) {
                Some(affine) => self.shifted(twin, affine.member, &affine.shape.base),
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
            let shifted = this.shifted(twin, member, &Linear::of(constant.into()));
            let distance = this.code.int(IntOp::Sub, shifted, origin);
            match scale.count_ones() {
                1 => this.code.int(IntOp::Sar, distance, i64::from(scale.trailing_zeros())),
                _ => this.code.int(IntOp::Div, distance, scale),
            }
        };
        let affines = self.affines;
        for &block in affines.blocks() {
            for index in 0..self.code.function.blocks[block].insts.len() {
                let dest = self.code.function.blocks[block].insts[index].dest;
                if let Some(affine) = dest.and_then(|dest| affines.of(dest.into()))
                    && twin.parameters.contains_key(&affine.member)
                    && affine.shape.is_plain()
                    && affine.shape.base.constant.unsigned_abs() < 1 << 31
                {
                    self.redefine((block, index), |this| {
                        undo(this, affine.member, affine.shape.base.constant)
                    });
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
