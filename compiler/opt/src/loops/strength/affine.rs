//! The values of a loop that are affine in a member of a web.

use crate::analysis::Linear;
use rustc_hash::FxHashMap;
use toyc_ir::flow::{Loop, Nest};
use toyc_ir::ssa::Definitions;
use toyc_ir::{Function, Inst, IntOp, Op, Operand, Reg};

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
}

pub struct Affines(FxHashMap<Reg, Affine>);

impl Affines {
    pub fn find(
        function: &Function,
        nest: &Nest,
        definitions: &Definitions,
        id: Loop,
        webs: &[Vec<Reg>],
    ) -> Affines {
        let members = webs
            .iter()
            .enumerate()
            .flat_map(|(web, members)| members.iter().map(move |&member| (web, member)));
        let mut affines = Affines(
            members
                .map(|(web, member)| (member, Affine { web, member, shape: Shape::identity() }))
                .collect(),
        );
        let is_invariant = |value: Operand| !nest.loops.contains(id, definitions.block(value));
        for inst in
            nest.loops.all[id].blocks.iter().flat_map(|&block| &function.blocks[block].insts)
        {
            if let Some((dest, affine)) =
                inst.dest.zip(affines.derive(inst, definitions, is_invariant))
            {
                affines.0.insert(dest, affine);
            }
        }
        affines
    }

    pub fn of(&self, value: Operand) -> Option<&Affine> {
        self.0.get(&value.reg()?)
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
