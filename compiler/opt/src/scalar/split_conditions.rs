//! Turns a branch on `p & q` or `p | q` into two branches.
//!
//! A compare-and-branch is one instruction, where a truth value takes up to two to compute and
//! one more to combine.

use super::rules::is_boolean;
use crate::analysis::use_counts;
use toyc_ir::ssa::Definitions;
use toyc_ir::{BlockData, Cond, Function, IntOp, Op, Operand, Terminator, TerminatorKind};

pub fn run(function: &mut Function) -> bool {
    let is_logical = |op: Op| matches!(op, Op::Int(IntOp::And | IntOp::Or));
    let is_test = |op: Op| matches!(op, Op::Compare(_) | Op::FloatCompare(..));
    if !function.insts().any(|inst| is_logical(inst.op))
        || !function.insts().any(|inst| is_test(inst.op))
    {
        return false;
    }
    let (definitions, uses) = (Definitions::new(function), use_counts(function));
    let block_count = function.blocks.len();
    for block in function.blocks.keys() {
        let terminator = &function.blocks[block].terminator;
        let TerminatorKind::Branch(cond @ (Cond::Eq | Cond::Ne)) = terminator.kind else {
            continue;
        };
        let [Operand::Reg(tested), Operand::Int(0)] = terminator.args[..] else { continue };
        if uses[tested] > 1 || !is_boolean(&definitions, tested.into()) {
            continue;
        }
        let mut edges = [terminator.edges[0].clone(), terminator.edges[1].clone()];
        if cond == Cond::Eq {
            edges.reverse();
        }
        let (loc, cold) = (terminator.loc, function.blocks[block].cold);
        let test =
            |value, edges| Terminator::branch(Cond::Ne, [value, Operand::Int(0)], edges, loc);
        let mut pending = vec![(block, Operand::Reg(tested), edges)];
        while let Some((at, value, [yes, no])) = pending.pop() {
            match definitions.of(value) {
                // A value from another block may be invariant, and then one branch is cheaper.
                Some((op, p, q)) if is_logical(op) && definitions.block(value) == block => {
                    let second = function
                        .blocks
                        .push(BlockData { cold, ..BlockData::new(Terminator::unreachable()) });
                    let first_edges = match op {
                        Op::Int(IntOp::And) => [second.into(), no.clone()],
                        _ => [yes.clone(), second.into()],
                    };
                    pending.extend([(at, p, first_edges), (second, q, [yes, no])]);
                }
                _ if value == Operand::Reg(tested) => {}
                _ => function.blocks[at].terminator = test(value, [yes, no]),
            }
        }
    }
    function.blocks.len() > block_count
}
