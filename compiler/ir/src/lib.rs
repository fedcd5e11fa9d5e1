//! Internal to toyc, with no stable API: the intermediate representation.
//!
//! The IR is at the level of the machine. Integers are 64 bits wide, and address arithmetic,
//! constants, loads and checks are all explicit, so that all of them can be commoned.
//! A function is in one of three [`Form`]s, which share every instruction.

mod basis;
mod builder;
mod call_graph;
mod edit;
pub mod effects;
mod entities;
pub mod eval;
pub mod flow;
mod function;
pub mod immediates;
mod inst;
pub mod interp;
mod op;
pub mod parallel;
mod program;
pub mod ssa;
pub mod text;
pub mod verify;

pub use basis::{Basis, BasisElement, Computation, Tuple};
pub use builder::{Address, Builder};
pub use call_graph::CallGraph;
pub use cranelift_entity::{EntityRef, EntitySet, PrimaryMap, SecondaryMap};
pub use edit::Replacements;
pub use entities::{Block, ComputationId, DataId, FileId, FuncId, Loc, Reg, Region, Slot};
pub use function::{
    BlockData, DebugType, DebugVariable, Form, Function, Origin, Parameter, RegData, SlotData,
};
pub use inst::{Binding, Edge, Inst, Operand, Operands, Terminator, TerminatorKind};
pub use op::{Access, Cond, FloatCond, FloatOp, IntOp, Op, Rounding, Scalar, Type};
pub use program::{Data, Location, Program, RegionData, RegionKind, Relocation, SourceFile};
