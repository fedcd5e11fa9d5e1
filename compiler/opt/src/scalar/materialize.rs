//! Gives a register to each constant that its instruction cannot hold, so that code motion can
//! take it out of loops. The other passes find constants easier to work with in place.

use crate::emit::Emitter;
use rustc_hash::FxHashMap;
use toyc_ir::{Function, Inst, Loc, Op, Operand, TerminatorKind, immediates};

pub fn run(function: &mut Function) -> bool {
    let mut named: FxHashMap<Operand, Operand> = FxHashMap::default();
    let mut code = Emitter::new(function, Loc::NONE);
    for block in code.function.blocks.keys() {
        named.clear();
        for mut inst in std::mem::take(&mut code.function.blocks[block].insts) {
            code.loc = inst.loc;
            for (position, arg) in inst.args.iter_mut().enumerate() {
                if !immediates::is_free(inst.op, position, *arg) {
                    name(&mut code, &mut named, arg);
                }
            }
            if inst.op.is_call() {
                named.clear();
            }
            code.insts.push(inst);
        }
        let terminator = &code.function.blocks[block].terminator;
        if let TerminatorKind::Branch(_) = terminator.kind {
            let mut args = terminator.args.clone();
            code.loc = terminator.loc;
            for arg in args.iter_mut().filter(|arg| !immediates::is_free_in_branch(**arg)) {
                name(&mut code, &mut named, arg);
            }
            code.function.blocks[block].terminator.args = args;
        }
        code.append_to(block);
    }
    true
}

fn name(code: &mut Emitter, named: &mut FxHashMap<Operand, Operand>, constant: &mut Operand) {
    *constant = *named.entry(*constant).or_insert_with(|| {
        let dest = code.function.new_reg(code.function.type_of(*constant));
        code.insts.push(Inst::new(Some(dest), Op::Const, &[*constant], code.loc));
        dest.into()
    });
}
