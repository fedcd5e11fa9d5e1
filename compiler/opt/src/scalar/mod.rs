//! Passes over one function that do not reshape its loops.

pub mod blocks;
pub mod dead_code;
pub mod dead_stores;
pub mod duplicate;
pub mod materialize;
pub mod narrow;
pub mod reassociate;
mod rules;
pub mod scalarize;
pub mod simplify;
mod split_conditions;

use toyc_ir::{Cond, Data, DataId, Function, Inst, Loc, Op, Operand, PrimaryMap};

/// Each of the clean-ups can make work for the others, but little is left after this many rounds.
const ROUNDS: usize = 4;

/// Cleans up after other passes.
pub fn tidy(function: &mut Function, data: &PrimaryMap<DataId, Data>) {
    for _ in 0..ROUNDS {
        let simplified = simplify::run(function, data);
        let pruned = toyc_ir::ssa::prune_parameters(function);
        dead_code::run(function);
        let split = split_conditions::run(function);
        blocks::run(function);
        if !(simplified == simplify::Progress::CutEdges || pruned || split) {
            break;
        }
    }
    dead_code::compact_registers(function);
}

/// An instruction that does nothing but keep the numbers of its neighbours, until the next tidying.
pub fn nothing() -> Inst {
    Inst::new(None, Op::Assume(Cond::Eq), &[Operand::Int(0); 2], Loc::NONE)
}
