//! Turns the checks of an induction variable that remain in a loop into plain branches.
//!
//! Strength reduction can then move the test to an address, and the subscript that a failure
//! reports is computed only on the way to the handler.

use crate::analysis::Linear;
use crate::analysis::ranges::{Interval, Ranges};
use crate::runner::Context;
use toyc_ir::Operand::Int;
use toyc_ir::flow::{Loop, Nest};
use toyc_ir::ssa::Definitions;
use toyc_ir::{Block, BlockData, Cond, Function, Inst, IntOp, Op, Operand, Scalar, Terminator};

/// The most checks that one function opens.
const BUDGET: usize = 200;

type Test = (Cond, [Operand; 2]);

pub fn run(function: &mut Function, _: &mut Context) -> bool {
    let Some(nest) = Nest::of_loops(function) else { return false };
    let mut checks: Vec<(Loop, Block, usize)> = Vec::new();
    for (block, data) in function.blocks.iter().filter(|(_, data)| !data.cold) {
        let found =
            (0..data.insts.len()).filter(|&index| matches!(data.insts[index].op, Op::Check(_)));
        checks.extend(found.filter_map(|index| Some((nest.loops.around(block)?, block, index))));
    }
    if checks.is_empty() {
        return false;
    }
    let (definitions, ranges) =
        (Definitions::new(function), Ranges::solve(function, &nest, |_, _| {}));
    let opened = checks.into_iter().filter_map(|(id, block, index)| {
        let is_stepped = |value: Operand| {
            let varies = |value: Operand| nest.loops.contains(id, definitions.block(value));
            match Linear::expand(value, &definitions, &varies).terms[..] {
                [(term, 1)] => definitions.of(term).is_none() && varies(term),
                _ => false,
            }
        };
        let tests = tests(&function.blocks[block].insts[index], &definitions, &ranges)?;
        is_stepped(tests[0].1[0]).then_some((block, index, tests))
    });
    let opened: Vec<_> = opened.take(BUDGET).collect();
    opened.iter().rev().for_each(|(block, index, tests)| open(function, *block, *index, tests));
    !opened.is_empty()
}

/// Signed tests that all hold exactly when the check passes, and cost no more.
fn tests(check: &Inst, definitions: &Definitions, ranges: &Ranges) -> Option<Vec<Test>> {
    let (Op::Check(cond), a, b) = (check.op, check.args[0], check.args[1]) else { return None };
    if !cond.is_unsigned() {
        return Some(vec![(cond, [a, b])]);
    }
    let (Cond::Ltu, Int(extent @ 1..0x4000_0000)) = (cond, b) else { return None };
    let (Op::Int(IntOp::Add), index, Int(shift @ -0x1000_0000..0x1000_0000)) = definitions.of(a)?
    else {
        return None;
    };
    // An index that wrapped by a little is far out of bounds either way.
    let nearly_fits = Interval { low: -(5 << 29), high: 5 << 29 };
    let index = match definitions.of(index) {
        Some((Op::Extend(Scalar::I32), source, _)) if ranges.of(source).within(nearly_fits) => {
            source
        }
        _ => index,
    };
    Some(vec![(Cond::Ge, [index, Int(-shift)]), (Cond::Le, [index, Int(extent - shift - 1)])])
}

fn open(function: &mut Function, block: Block, index: usize, tests: &[Test]) {
    let data = &mut function.blocks[block];
    let rest = BlockData {
        insts: data.insts.split_off(index + 1),
        ..BlockData::new(data.terminator.clone())
    };
    let mut failure = data.insts.remove(index);
    failure.op = Op::Check(Cond::Ne);
    failure.args[..2].fill(Int(0));
    let loc = failure.loc;
    let failed = function.blocks.push(BlockData {
        insts: vec![failure],
        cold: true,
        ..BlockData::new(Terminator::unreachable())
    });
    let mut onward = function.blocks.push(rest);
    for (number, &(cond, args)) in tests.iter().enumerate().rev() {
        let branch = Terminator::branch(cond, args, [onward.into(), failed.into()], loc);
        match number {
            0 => function.blocks[block].terminator = branch,
            _ => onward = function.blocks.push(BlockData::new(branch)),
        }
    }
}
