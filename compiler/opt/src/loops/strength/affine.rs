//! The values of a loop that are affine in a member of a web.

use super::Analyses;
use crate::analysis::Linear;
use rustc_hash::{FxHashMap, FxHashSet};
use toyc_ir::flow::Loop;
use toyc_ir::ssa::Definitions;
use toyc_ir::{Block, Function, Inst, IntOp, Op, Operand, Reg};

/// `(scale * x + inner) * factor + base` as a function of `x`, where all else is invariant.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Shape {
    pub scale: i64,
    /// `inner` and `factor`, for a stride that is known only at run time.
    pub stride: Option<(Linear, Operand)>,
    pub base: Linear,
}

impl Shape {
    pub fn identity() -> Shape {
        Shape { scale: 1, stride: None, base: Linear::default() }
    }

    /// Whether it only adds an invariant.
    pub fn is_shift(&self) -> bool {
        self.scale == 1 && self.stride.is_none()
    }

    /// Whether it only adds a constant.
    pub fn is_plain(&self) -> bool {
        self.is_shift() && self.base.terms.is_empty()
    }

    /// The number by which `other` must be multiplied to differ from this shape by an invariant.
    pub fn multiple_of(&self, other: &Shape) -> Option<i64> {
        let divides = self.stride.is_none() && !self.is_plain() && self.scale % other.scale == 0;
        divides.then(|| self.scale / other.scale)
    }

    fn times(&self, factor: i64) -> Shape {
        let stride = self.stride.as_ref().map(|(inner, stride)| (inner.times(factor), *stride));
        Shape { scale: self.scale.wrapping_mul(factor), stride, base: self.base.times(factor) }
    }
}

#[derive(Clone)]
pub struct Affine {
    pub web: usize,
    pub member: Reg,
    pub shape: Shape,
    /// The block and the number of the instruction that computes it, unless it is the member.
    pub place: Option<(Block, usize)>,
}

pub struct Affines {
    values: FxHashMap<Reg, Affine>,
    /// Those of the loop, then those that only one of its exits leads to.
    blocks: Vec<Block>,
    covered: FxHashSet<Block>,
}

impl Affines {
    pub fn find(function: &Function, cx: &Analyses, id: Loop, webs: &[Vec<Reg>]) -> Affines {
        let exits = cx
            .nest
            .exits(function, id)
            .into_iter()
            .map(|(from, edge)| function.blocks[from].terminator.edges[edge].target);
        let mut blocks = cx.nest.loops.all[id].blocks.clone();
        blocks.extend(exits.filter(|&target| cx.nest.graph.predecessors(target).len() == 1));
        let mut affines = Affines {
            values: FxHashMap::default(),
            covered: blocks.iter().copied().collect(),
            blocks: Vec::new(),
        };
        for (web, members) in webs.iter().enumerate() {
            let affine =
                |member: Reg| Affine { web, member, shape: Shape::identity(), place: None };
            affines.values.extend(members.iter().map(|&member| (member, affine(member))));
        }
        for &block in &blocks {
            for (index, inst) in function.blocks[block].insts.iter().enumerate() {
                if let Some((dest, affine)) =
                    inst.dest.zip(
                        affines.derive(inst, &cx.definitions, |value| cx.is_invariant(id, value)),
                    )
                {
                    affines.values.insert(dest, Affine { place: Some((block, index)), ..affine });
                }
            }
        }
        Affines { blocks, ..affines }
    }

    pub fn of(&self, value: Operand) -> Option<&Affine> {
        self.values.get(&value.reg()?)
    }

    pub fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    pub fn covers(&self, block: Block) -> bool {
        self.covered.contains(&block)
    }

    fn derive(
        &self,
        inst: &Inst,
        definitions: &Definitions,
        is_invariant: impl Fn(Operand) -> bool,
    ) -> Option<Affine> {
        let (Op::Int(op), &[a, b]) = (inst.op, &inst.args[..]) else { return None };
        let (affine, other, is_second) = match (self.of(a), self.of(b)) {
            (Some(affine), None) if is_invariant(b) => (affine, b, false),
            (None, Some(affine)) if is_invariant(a) => (affine, a, true),
            _ => return None,
        };
        let plus = |shape: Shape, sign: i64| Shape {
            base: shape.base.plus(&Linear::expand(other, definitions, &|_| true), sign),
            ..shape
        };
        let shape = &affine.shape;
        let shape = match (op, other) {
            (IntOp::Add, _) => plus(shape.clone(), 1),
            (IntOp::Sub, _) if is_second => plus(shape.times(-1), 1),
            (IntOp::Sub, _) => plus(shape.clone(), -1),
            (IntOp::Mul, Operand::Int(factor)) => shape.times(factor),
            (IntOp::Shl, Operand::Int(count)) if !is_second => shape.times(1 << (count & 63)),
            (IntOp::Mul, Operand::Reg(_)) if shape.stride.is_none() => Shape {
                scale: shape.scale,
                stride: Some((shape.base.clone(), other)),
                base: Linear::default(),
            },
            _ => return None,
        };
        (shape.scale != 0).then_some(Affine { shape, ..*affine })
    }
}
