//! Types and operations. [`crate::eval`] gives the meaning of the pure ones.

use crate::{FuncId, Region};

/// The type of a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Type {
    /// A 64-bit integer, an address, or a truth value of 0 or 1.
    Int,
    F32,
    F64,
    /// The proof that a check has passed. It needs no machine register, and SSA form drops it.
    Guard,
}

/// How a value lies in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Scalar {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    F32,
    F64,
}

impl Scalar {
    pub fn bytes(self) -> u32 {
        match self {
            Scalar::I8 | Scalar::U8 => 1,
            Scalar::I16 | Scalar::U16 => 2,
            Scalar::I32 | Scalar::U32 | Scalar::F32 => 4,
            Scalar::I64 | Scalar::F64 => 8,
        }
    }

    /// The type of the register that holds such a value.
    pub fn ty(self) -> Type {
        match self {
            Scalar::F32 => Type::F32,
            Scalar::F64 => Type::F64,
            _ => Type::Int,
        }
    }

    /// Whether this is an integer that a load extends and a store truncates.
    pub fn is_narrow(self) -> bool {
        self.ty() == Type::Int && self != Scalar::I64
    }

    /// The least and the greatest value of an integer.
    pub fn bounds(self) -> (i64, i64) {
        let bits = self.bytes() * 8;
        match self {
            Scalar::U8 | Scalar::U16 | Scalar::U32 => (0, (1 << bits) - 1),
            _ => (i64::MIN >> (64 - bits), i64::MAX >> (64 - bits)),
        }
    }
}

/// A comparison of two integers. Those that end in `u` are unsigned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Cond {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    Ltu,
    Leu,
    Gtu,
    Geu,
}

impl Cond {
    /// The condition that holds exactly when this one does not.
    pub fn negated(self) -> Cond {
        match self {
            Cond::Eq => Cond::Ne,
            Cond::Ne => Cond::Eq,
            Cond::Lt => Cond::Ge,
            Cond::Le => Cond::Gt,
            Cond::Gt => Cond::Le,
            Cond::Ge => Cond::Lt,
            Cond::Ltu => Cond::Geu,
            Cond::Leu => Cond::Gtu,
            Cond::Gtu => Cond::Leu,
            Cond::Geu => Cond::Ltu,
        }
    }

    /// The same condition with its operands exchanged.
    pub fn swapped(self) -> Cond {
        match self {
            Cond::Eq | Cond::Ne => self,
            Cond::Lt => Cond::Gt,
            Cond::Le => Cond::Ge,
            Cond::Gt => Cond::Lt,
            Cond::Ge => Cond::Le,
            Cond::Ltu => Cond::Gtu,
            Cond::Leu => Cond::Geu,
            Cond::Gtu => Cond::Ltu,
            Cond::Geu => Cond::Leu,
        }
    }

    pub fn is_unsigned(self) -> bool {
        matches!(self, Cond::Ltu | Cond::Leu | Cond::Gtu | Cond::Geu)
    }

    pub fn holds(self, a: i64, b: i64) -> bool {
        match self {
            Cond::Eq => a == b,
            Cond::Ne => a != b,
            Cond::Lt => a < b,
            Cond::Le => a <= b,
            Cond::Gt => a > b,
            Cond::Ge => a >= b,
            Cond::Ltu => (a as u64) < b as u64,
            Cond::Leu => a as u64 <= b as u64,
            Cond::Gtu => a as u64 > b as u64,
            Cond::Geu => a as u64 >= b as u64,
        }
    }
}

/// An operation on two integers. All wrap and none traps: division by zero gives what RISC-V
/// gives, and a shift takes its count modulo 64.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum IntOp {
    Add,
    Sub,
    Mul,
    /// The upper half of the signed 128-bit product.
    MulHigh,
    MulHighUnsigned,
    Div,
    DivUnsigned,
    Rem,
    RemUnsigned,
    /// PL/I's MOD: `Rem`, plus the magnitude of the divisor if that is negative.
    Mod,
    And,
    Or,
    Xor,
    Shl,
    /// Shifts zeros in.
    Shr,
    /// Shifts the sign in.
    Sar,
    Min,
    Max,
}

impl IntOp {
    pub fn is_commutative(self) -> bool {
        use IntOp::*;
        matches!(self, Add | Mul | MulHigh | MulHighUnsigned | And | Or | Xor | Min | Max)
    }
}

/// An operation on floats of one type, rounded to nearest, as RISC-V defines it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum FloatOp {
    Neg,
    Abs,
    Sqrt,
    Add,
    Sub,
    Mul,
    Div,
    Min,
    Max,
    /// `a*b + c`, rounded once.
    MulAdd,
    /// `a*b - c`, rounded once.
    MulSub,
    /// `-(a*b) + c`, rounded once.
    NegMulSub,
    /// `-(a*b) - c`, rounded once.
    NegMulAdd,
}

impl FloatOp {
    pub(crate) fn arity(self) -> usize {
        use FloatOp::*;
        match self {
            Neg | Abs | Sqrt => 1,
            Add | Sub | Mul | Div | Min | Max => 2,
            MulAdd | MulSub | NegMulSub | NegMulAdd => 3,
        }
    }
}

/// A comparison of two floats. Each is false if an operand is a NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum FloatCond {
    Eq,
    Lt,
    Le,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Rounding {
    TowardZero,
    Down,
    Up,
    NearestEven,
    NearestAway,
}

/// What a load or a store touches: `scalar` at its first operand plus `offset`, at any alignment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Access {
    pub scalar: Scalar,
    pub offset: i32,
    pub region: Region,
    /// The address is valid wherever the operands, guards included, have their values. A load
    /// that is not safe may fault, so it never runs earlier than a check or a call that stood
    /// before it, nor on a path that did not have it.
    pub safe: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Op {
    /// `dest = a`. An assignment, never a computation.
    Copy,
    /// Puts a constant operand into a register.
    Const,
    Int(IntOp),
    Abs,
    /// Truncates to a narrow integer and extends again, as a store and a load would.
    Extend(Scalar),
    /// 1 if the condition holds, else 0.
    Compare(Cond),
    Float(FloatOp, Type),
    FloatCompare(FloatCond, Type),
    /// Signed integer to a float of this type.
    IntToFloat(Type),
    /// A float of this type to a signed integer. It saturates, and a NaN gives the greatest.
    FloatToInt(Rounding, Type),
    /// A float of the other type to this type.
    FloatResize(Type),
    /// The bits of a float of this type; those of an `F32` are sign-extended.
    FloatToBits(Type),
    BitsToFloat(Type),
    /// Operands: the base address, then the guards of the checks that protect the access.
    Load(Access),
    /// Operands: the base address and the value.
    Store(Access),
    /// Operands: `a`, `b`, then up to four for the handler. Unless `a cond b`, it calls
    /// [`crate::Program::check_handler`], which never returns. Its result, if any, is a guard.
    Check(Cond),
    /// Operands: `a`, `b`. Every valid program has `a cond b` here. It generates no code.
    Assume(Cond),
    Call(FuncId),
    /// Operands: the code address, then the arguments.
    CallIndirect,
    /// Operands: the address of a buffer of [`Op::CATCH_BUFFER_BYTES`], then the arguments. A call
    /// whose integer result is what the callee returns, or what is thrown to the buffer meanwhile.
    Catch(FuncId),
    /// Operands: the number of a Linux system call, then up to six arguments. It may read and
    /// write [`Region::HEAP`].
    Syscall,
}

impl Op {
    pub const CATCH_BUFFER_BYTES: u32 = 16;

    /// Whether the result is a function of the operands alone.
    pub fn is_pure(self) -> bool {
        !matches!(
            self,
            Op::Copy | Op::Load(_) | Op::Store(_) | Op::Check(_) | Op::Assume(_) | Op::Syscall
        ) && !self.is_call()
    }

    /// Whether the tuple table names the result.
    pub fn is_computation(self) -> bool {
        self.is_pure() || matches!(self, Op::Load(_) | Op::Check(_))
    }

    /// Whether the instruction may go when nothing reads its result.
    pub fn is_removable(self) -> bool {
        self.is_pure() || matches!(self, Op::Copy | Op::Load(_))
    }

    pub fn is_call(self) -> bool {
        matches!(self, Op::Call(_) | Op::CallIndirect | Op::Catch(_))
    }

    /// Whether [`crate::effects::Effects::may_write`] can hold for it.
    pub fn may_write_memory(self) -> bool {
        matches!(self, Op::Store(_) | Op::Syscall) || self.is_call()
    }

    /// The function that a direct call names.
    pub fn callee(self) -> Option<FuncId> {
        match self {
            Op::Call(callee) | Op::Catch(callee) => Some(callee),
            _ => None,
        }
    }

    pub fn access(self) -> Option<Access> {
        match self {
            Op::Load(access) | Op::Store(access) => Some(access),
            _ => None,
        }
    }

    /// The type of the result, where the operation alone decides it.
    pub fn result_type(self) -> Option<Type> {
        match self {
            Op::Float(_, ty) | Op::IntToFloat(ty) | Op::FloatResize(ty) | Op::BitsToFloat(ty) => {
                Some(ty)
            }
            Op::Load(access) => Some(access.scalar.ty()),
            Op::Check(_) => Some(Type::Guard),
            Op::Copy | Op::Const | Op::Store(_) | Op::Assume(_) => None,
            Op::Call(_) | Op::CallIndirect => None,
            _ => Some(Type::Int),
        }
    }
}
