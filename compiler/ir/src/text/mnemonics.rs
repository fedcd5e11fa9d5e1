//! The words for operations, types and the like. Printer and parser read the same tables.

use crate::{Access, Cond, FloatCond, FloatOp, IntOp, Op, Region, RegionKind, Rounding};
use crate::{Scalar, Type};
use rustc_hash::FxHashMap;
use std::sync::LazyLock;

pub const TYPES: &[(Type, &str)] =
    &[(Type::Int, "int"), (Type::F32, "f32"), (Type::F64, "f64"), (Type::Guard, "guard")];

pub const SCALARS: &[(Scalar, &str)] = {
    use Scalar::*;
    &[
        (I8, "i8"),
        (U8, "u8"),
        (I16, "i16"),
        (U16, "u16"),
        (I32, "i32"),
        (U32, "u32"),
        (I64, "i64"),
        (F32, "f32"),
        (F64, "f64"),
    ]
};

pub const CONDS: &[(Cond, &str)] = {
    use Cond::*;
    &[
        (Eq, "eq"),
        (Ne, "ne"),
        (Lt, "lt"),
        (Le, "le"),
        (Gt, "gt"),
        (Ge, "ge"),
        (Ltu, "ltu"),
        (Leu, "leu"),
        (Gtu, "gtu"),
        (Geu, "geu"),
    ]
};

/// The kinds that a declaration can give.
pub const REGION_KINDS: &[(RegionKind, &str)] = {
    use RegionKind::*;
    &[(Global, "global"), (Local, "local"), (Parameter, "parameter"), (View, "view")]
};

const INT_OPS: &[(IntOp, &str)] = {
    use IntOp::*;
    &[
        (Add, "add"),
        (Sub, "sub"),
        (Mul, "mul"),
        (MulHigh, "mulh"),
        (MulHighUnsigned, "mulhu"),
        (Div, "div"),
        (DivUnsigned, "divu"),
        (Rem, "rem"),
        (RemUnsigned, "remu"),
        (Mod, "mod"),
        (And, "and"),
        (Or, "or"),
        (Xor, "xor"),
        (Shl, "shl"),
        (Shr, "shr"),
        (Sar, "sar"),
        (Min, "min"),
        (Max, "max"),
    ]
};

const FLOAT_OPS: &[(FloatOp, &str)] = {
    use FloatOp::*;
    &[
        (Neg, "neg"),
        (Abs, "abs"),
        (Sqrt, "sqrt"),
        (Add, "add"),
        (Sub, "sub"),
        (Mul, "mul"),
        (Div, "div"),
        (Min, "min"),
        (Max, "max"),
        (MulAdd, "madd"),
        (MulSub, "msub"),
        (NegMulSub, "nmsub"),
        (NegMulAdd, "nmadd"),
    ]
};

const FLOAT_CONDS: &[(FloatCond, &str)] =
    &[(FloatCond::Eq, "eq"), (FloatCond::Lt, "lt"), (FloatCond::Le, "le")];

const ROUNDINGS: &[(Rounding, &str)] = {
    use Rounding::*;
    &[
        (TowardZero, "trunc"),
        (Down, "floor"),
        (Up, "ceil"),
        (NearestEven, "round_even"),
        (NearestAway, "round"),
    ]
};

pub fn word_for<T: PartialEq>(table: &[(T, &'static str)], value: T) -> &'static str {
    table.iter().find(|(other, _)| *other == value).map_or("?", |&(_, word)| word)
}

pub fn type_name(ty: Type) -> &'static str {
    word_for(TYPES, ty)
}

pub fn mnemonic(op: Op) -> String {
    let typed = |word: &str, ty| format!("{word}.{}", type_name(ty));
    match op {
        Op::Copy => "copy".into(),
        Op::Const => "const".into(),
        Op::Int(op) => word_for(INT_OPS, op).into(),
        Op::Abs => "abs".into(),
        Op::Extend(scalar) => format!("extend.{}", word_for(SCALARS, scalar)),
        Op::Compare(cond) => word_for(CONDS, cond).into(),
        Op::Float(op, ty) => typed(word_for(FLOAT_OPS, op), ty),
        Op::FloatCompare(cond, ty) => typed(word_for(FLOAT_CONDS, cond), ty),
        Op::IntToFloat(ty) => typed("float", ty),
        Op::FloatToInt(rounding, ty) => typed(word_for(ROUNDINGS, rounding), ty),
        Op::FloatResize(ty) => typed("resize", ty),
        Op::FloatToBits(ty) => typed("to_bits", ty),
        Op::BitsToFloat(ty) => typed("from_bits", ty),
        Op::Load(access) => format!("load.{}", word_for(SCALARS, access.scalar)),
        Op::Store(access) => format!("store.{}", word_for(SCALARS, access.scalar)),
        Op::Check(cond) => format!("check.{}", word_for(CONDS, cond)),
        Op::Assume(cond) => format!("assume.{}", word_for(CONDS, cond)),
        Op::Call(_) => "call".into(),
        Op::CallIndirect => "call_indirect".into(),
        Op::Catch(_) => "catch".into(),
        Op::Syscall => "syscall".into(),
    }
}

static OPERATIONS: LazyLock<FxHashMap<String, Op>> = LazyLock::new(|| {
    let access = |scalar| Access { scalar, offset: 0, region: Region::HEAP, safe: false };
    let mut ops = vec![Op::Const, Op::Abs, Op::CallIndirect, Op::Syscall];
    ops.extend(INT_OPS.iter().map(|&(op, _)| Op::Int(op)));
    for &(scalar, _) in SCALARS {
        ops.extend([Op::Load(access(scalar)), Op::Store(access(scalar))]);
        ops.extend(scalar.is_narrow().then_some(Op::Extend(scalar)));
    }
    for &(cond, _) in CONDS {
        ops.extend([Op::Compare(cond), Op::Check(cond), Op::Assume(cond)]);
    }
    for ty in [Type::F32, Type::F64] {
        ops.extend(FLOAT_OPS.iter().map(|&(op, _)| Op::Float(op, ty)));
        ops.extend(FLOAT_CONDS.iter().map(|&(cond, _)| Op::FloatCompare(cond, ty)));
        ops.extend(ROUNDINGS.iter().map(|&(rounding, _)| Op::FloatToInt(rounding, ty)));
        ops.extend([Op::IntToFloat(ty), Op::FloatResize(ty)]);
        ops.extend([Op::FloatToBits(ty), Op::BitsToFloat(ty)]);
    }
    let mut table: FxHashMap<_, _> = ops.into_iter().map(|op| (mnemonic(op), op)).collect();
    table.insert("load".into(), Op::Load(access(Scalar::I64)));
    table.insert("store".into(), Op::Store(access(Scalar::I64)));
    table
});

/// The operation of any mnemonic but those of direct calls; a copy has none in the text.
/// An access has only its scalar set.
pub fn operation(word: &str) -> Option<Op> {
    OPERATIONS.get(word).copied()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A word that fails this is new, and needs a new version with a frozen file of its own.
    #[test]
    fn every_word_is_in_a_frozen_file() {
        let frozen = include_str!("../../tests/version-1.ir");
        let tokens = super::super::lexer::tokens(frozen);
        let used: Vec<&str> = tokens.into_iter().map(|(_, range)| &frozen[range]).collect();
        let mut words: Vec<String> = OPERATIONS.keys().cloned().collect();
        words.extend(CONDS.iter().map(|(_, word)| format!("branch.{word}")));
        words.extend(TYPES.iter().map(|&(_, word)| word.into()));
        words.extend(REGION_KINDS.iter().map(|&(_, word)| word.into()));
        words.retain(|word| !used.contains(&word.as_str()));
        assert_eq!(words, [""; 0]);
    }
}
