//! Removes a store that its block overwrites before anything may read it.

use toyc_ir::effects::Effects;
use toyc_ir::{Access, Function, Op, Operand};

/// How many later stores are remembered.
const WINDOW: usize = 32;

pub fn run(function: &mut Function, effects: &Effects) -> bool {
    let size = function.size();
    let mut overwritten: Vec<(Operand, Access)> = Vec::new();
    for block in function.blocks.values_mut() {
        overwritten.clear();
        block.insts.reverse();
        block.insts.retain(|inst| {
            match inst.op {
                Op::Store(access) => {
                    let place = (inst.args[0], access.offset, access.scalar.bytes());
                    if overwritten
                        .iter()
                        .any(|(base, later)| (*base, later.offset, later.scalar.bytes()) == place)
                    {
                        return false;
                    }
                    if overwritten.len() == WINDOW {
                        overwritten.remove(0);
                    }
                    overwritten.push((inst.args[0], access));
                }
                Op::Load(access) => {
                    overwritten.retain(|&later| !effects.may_meet(later, (inst.args[0], access)));
                }
                op if op.is_pure() => {}
                _ => overwritten.retain(|(_, later)| !effects.may_read(inst, later.region)),
            }
            true
        });
        block.insts.reverse();
    }
    function.size() < size
}
