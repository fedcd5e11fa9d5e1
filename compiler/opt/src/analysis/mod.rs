//! Analyses that several passes share.

mod apart;
mod counted;
mod heat;
mod linear;
pub mod ranges;

pub use apart::find_apart;
pub use counted::Counted;
pub use heat::Heat;
pub use linear::Linear;

use toyc_ir::{BlockData, Function, Op, Reg, SecondaryMap};

/// How many operands name each register.
pub fn use_counts(function: &Function) -> SecondaryMap<Reg, u32> {
    let mut counts = SecondaryMap::with_capacity(function.regs.len());
    for block in function.blocks.values() {
        let real = block.insts.iter().filter(|inst| !matches!(inst.op, Op::Assume(_)));
        real.flat_map(|inst| inst.uses())
            .chain(block.terminator.uses())
            .for_each(|reg| counts[reg] += 1);
    }
    counts
}

/// About how many machine instructions a block takes.
pub fn block_size(block: &BlockData) -> usize {
    let sizes = block.insts.iter().map(|inst| match inst.op {
        Op::Assume(_) => 0,
        op if op.is_call() => 1 + inst.args.len(),
        _ => 1,
    });
    sizes.sum::<usize>() + block.terminator.edges.len() / 2
}

pub fn function_size(function: &Function) -> usize {
    function.blocks.values().map(block_size).sum()
}
