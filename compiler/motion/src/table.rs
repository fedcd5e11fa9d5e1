use smallvec::SmallVec;
use toyc_ir::{ComputationId, Loc, Op, Operand, Reg};

/// An operand of a computation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Term {
    Computed(ComputationId),
    /// A basis register or a constant.
    Given(Operand),
}

#[derive(Clone, Debug)]
pub struct Computation {
    pub op: Op,
    pub args: SmallVec<[Term; 2]>,
    /// The register of its first occurrence.
    pub reg: Option<Reg>,
    /// Where it first appeared.
    pub loc: Loc,
}
