//! Operands, instructions and the terminators that end blocks.

use crate::{Block, Cond, DataId, FuncId, Loc, Op, Reg, Region, Slot, Tuple, Type};
use smallvec::{SmallVec, smallvec};

/// A register or a constant. Any constant may stand anywhere; [`crate::immediates`] says
/// which of them cost the machine an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Operand {
    Reg(Reg),
    Int(i64),
    /// The bits of a float.
    F32(u32),
    F64(u64),
    /// The address of static storage, plus a number of bytes.
    Data(DataId, i64),
    /// The address of storage in the frame, plus a number of bytes.
    Slot(Slot, i64),
    /// The address of a function's code.
    Func(FuncId),
}

pub type Operands = SmallVec<[Operand; 2]>;

impl Operand {
    pub fn zero(ty: Type) -> Operand {
        match ty {
            Type::F32 => Operand::F32(0),
            Type::F64 => Operand::F64(0),
            Type::Int | Type::Guard => Operand::Int(0),
        }
    }

    pub fn reg(self) -> Option<Reg> {
        match self {
            Operand::Reg(reg) => Some(reg),
            _ => None,
        }
    }

    pub fn int(self) -> Option<i64> {
        match self {
            Operand::Int(value) => Some(value),
            _ => None,
        }
    }

    pub fn is_constant(self) -> bool {
        self.reg().is_none()
    }

    /// For an address in static storage or in the frame: the object, as its address with no
    /// offset, and the offset into it.
    pub fn split_address(self) -> Option<(Operand, i64)> {
        match self {
            Operand::Data(data, offset) => Some((Operand::Data(data, 0), offset)),
            Operand::Slot(slot, offset) => Some((Operand::Slot(slot, 0), offset)),
            _ => None,
        }
    }

    /// A constant integer or address plus `bytes`.
    pub fn offset_by(self, bytes: i64) -> Option<Operand> {
        match self {
            Operand::Int(value) => Some(Operand::Int(value.wrapping_add(bytes))),
            Operand::Data(data, offset) => Some(Operand::Data(data, offset.wrapping_add(bytes))),
            Operand::Slot(slot, offset) => Some(Operand::Slot(slot, offset.wrapping_add(bytes))),
            _ => None,
        }
    }
}

impl From<Reg> for Operand {
    fn from(reg: Reg) -> Operand {
        Operand::Reg(reg)
    }
}

impl From<i64> for Operand {
    fn from(value: i64) -> Operand {
        Operand::Int(value)
    }
}

/// Says that a call passes an address within `region` to the callee's by-reference parameter
/// number `parameter`. Such a parameter without a binding refers to [`Region::HEAP`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Binding {
    pub parameter: u32,
    pub region: Region,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Inst {
    pub dest: Option<Reg>,
    pub op: Op,
    pub args: Operands,
    /// Empty except in calls.
    pub bindings: Box<[Binding]>,
    pub loc: Loc,
}

impl Inst {
    pub fn new(dest: Option<Reg>, op: Op, args: &[Operand], loc: Loc) -> Inst {
        Inst { dest, op, args: Operands::from_slice(args), bindings: Box::default(), loc }
    }

    pub fn copy(dest: Reg, source: Operand, loc: Loc) -> Inst {
        Inst::new(Some(dest), Op::Copy, &[source], loc)
    }

    /// The registers that the instruction reads.
    pub fn uses(&self) -> impl Iterator<Item = Reg> + '_ {
        self.args.iter().filter_map(|arg| arg.reg())
    }

    /// The operands that decide what a computation gives. What a check would report does not.
    pub fn tuple_operands(&self) -> &[Operand] {
        Tuple::operands_of(self.op, &self.args)
    }

    /// The operands of a call that reach the callee's parameters.
    pub fn call_arguments(&self) -> &[Operand] {
        &self.args[usize::from(matches!(self.op, Op::CallIndirect | Op::Catch(_)))..]
    }

    /// The region that a call passes to a by-reference parameter.
    pub fn region_bound_to(&self, parameter: usize) -> Region {
        let binding = self.bindings.iter().find(|binding| binding.parameter as usize == parameter);
        binding.map_or(Region::HEAP, |binding| binding.region)
    }
}

/// A transfer to `target`. In SSA form it gives a value to each of the target's parameters.
#[derive(Clone, Debug, PartialEq)]
pub struct Edge {
    pub target: Block,
    pub args: Vec<Operand>,
}

impl From<Block> for Edge {
    fn from(target: Block) -> Edge {
        Edge { target, args: Vec::new() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TerminatorKind {
    Jump,
    /// Takes the first edge if `args[0] cond args[1]`, else the second.
    Branch(Cond),
    /// Takes edge number `args[0]`, which is known to exist.
    Switch,
    /// Returns `args[0]`, if the function has a result.
    Return,
    /// Makes the running [`Op::Catch`] whose buffer is at `args[0]` return `args[1]`.
    Throw,
    Unreachable,
}

/// The end of a block. Several edges may have one target.
#[derive(Clone, Debug, PartialEq)]
pub struct Terminator {
    pub kind: TerminatorKind,
    pub args: Operands,
    pub edges: SmallVec<[Edge; 2]>,
    pub loc: Loc,
}

impl Terminator {
    pub fn jump(edge: impl Into<Edge>, loc: Loc) -> Terminator {
        let edges = smallvec![edge.into()];
        Terminator { kind: TerminatorKind::Jump, args: Operands::new(), edges, loc }
    }

    pub fn branch(cond: Cond, args: [Operand; 2], edges: [Edge; 2], loc: Loc) -> Terminator {
        let kind = TerminatorKind::Branch(cond);
        Terminator { kind, args: args.into(), edges: edges.into(), loc }
    }

    /// A terminator that leaves the function.
    pub fn exit(kind: TerminatorKind, args: &[Operand], loc: Loc) -> Terminator {
        Terminator { kind, args: Operands::from_slice(args), edges: SmallVec::new(), loc }
    }

    pub fn unreachable() -> Terminator {
        Terminator::exit(TerminatorKind::Unreachable, &[], Loc::NONE)
    }

    /// The target of each edge.
    pub fn successors(&self) -> impl DoubleEndedIterator<Item = Block> + '_ {
        self.edges.iter().map(|edge| edge.target)
    }

    /// Its own operands and those of its edges.
    pub fn operands(&self) -> impl Iterator<Item = &Operand> {
        self.args.iter().chain(self.edges.iter().flat_map(|edge| &edge.args))
    }

    pub fn operands_mut(&mut self) -> impl Iterator<Item = &mut Operand> {
        self.args.iter_mut().chain(self.edges.iter_mut().flat_map(|edge| &mut edge.args))
    }

    pub fn uses(&self) -> impl Iterator<Item = Reg> + '_ {
        self.operands().filter_map(|operand| operand.reg())
    }
}
