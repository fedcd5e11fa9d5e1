//! Drops the machine instructions whose results nothing reads.

use crate::isa::Reg;
use crate::mir::{Function, Inst};

pub fn remove_dead_code(function: &mut Function) {
    let mut is_read = vec![false; function.reg_count()];
    let mark = |is_read: &mut [bool], reg: Reg| {
        if let Some(index) = reg.virtual_index() {
            is_read[index] = true;
        }
    };
    let is_dead = |is_read: &[bool], reg: Reg| reg.virtual_index().is_some_and(|i| !is_read[i]);
    // A definition comes ahead of all its uses, so one backward pass is enough.
    for block in function.blocks.values_mut().rev() {
        block.exit.rs.iter().chain(&block.exit.args).for_each(|&reg| mark(&mut is_read, reg));
        block.insts.reverse();
        block.insts.retain_mut(|inst| {
            match inst {
                Inst::Op(op) if is_dead(&is_read, op.rd) => return false,
                Inst::Call(call) => call.result.take_if(|result| is_dead(&is_read, result.value)),
                _ => None,
            };
            inst.for_each_use(|reg| mark(&mut is_read, reg));
            true
        });
        block.insts.reverse();
    }
    for incoming in &mut function.incoming[1..] {
        if is_dead(&is_read, incoming.value) {
            incoming.value = Reg::ZERO;
        }
    }
}
