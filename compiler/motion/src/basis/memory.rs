//! What stores and calls do to loads.
//!
//! A store kills the loads of every region that may overlap its own, except those whose address
//! shows that they read other bytes. It also supplies the value of a load of the very same bytes.

use toyc_ir::effects::{Effects, Span};
use toyc_ir::{Inst, Op, Operand, Scalar, eval};

/// Whether `inst` may change what `load` has read, if their registers still hold the same values.
pub fn clobbers(effects: &Effects, inst: &Inst, load: &Inst) -> bool {
    let Op::Load(access) = load.op else { return false };
    effects.may_write(inst, access.region)
        && !Span::of(inst).zip(Span::of(load)).is_some_and(|(a, b)| a.is_apart_from(b))
}

/// How a stored value becomes what a load of the same bytes would give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Forward {
    Copy,
    Extend(Scalar),
}

/// What is known about a stored value.
pub enum Stored {
    Constant(Operand),
    ResultOf(Op),
    Unknown,
}

impl Forward {
    /// There is none if it would cost the machine more than the load does.
    pub fn new(store: Scalar, value: &Stored, load: Scalar) -> Option<Forward> {
        let is_within = |inner: Scalar| {
            load.bounds().0 <= inner.bounds().0 && inner.bounds().1 <= load.bounds().1
        };
        let fits = !load.is_narrow()
            || match *value {
                Stored::Constant(Operand::Int(value)) => eval::extend(load, value) == value,
                Stored::ResultOf(Op::Extend(scalar)) => is_within(scalar),
                Stored::ResultOf(Op::Load(access)) => is_within(access.scalar),
                Stored::ResultOf(Op::Compare(_) | Op::FloatCompare(..)) => true,
                _ => false,
            };
        match load {
            _ if store.ty() != load.ty() => None,
            _ if fits => Some(Forward::Copy),
            Scalar::I32 | Scalar::U8 => Some(Forward::Extend(load)),
            _ => None,
        }
    }

    pub fn op(self) -> Op {
        match self {
            Forward::Copy => Op::Copy,
            Forward::Extend(scalar) => Op::Extend(scalar),
        }
    }
}
