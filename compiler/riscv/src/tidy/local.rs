//! Removes moves and small constants within one block of allocated code.

use crate::isa::{Format, Imm, Op, Opcode, Reg, RegSet};
use crate::mir::{BlockData, Exit, ExitKind, Inst};
use toyc_ir::immediates::fits;

/// How far from a move the instructions that it can be merged with may lie.
const WINDOW: usize = 24;

/// Simplifies a block, after which the registers in `live` are read. `globals` always are.
pub fn simplify(block: &mut BlockData, live: RegSet, globals: RegSet) {
    if block.insts.iter().any(|inst| matches!(inst, Inst::Op(op) if is_move_or_constant(op))) {
        propagate(block, globals);
    }
    remove_dead_code(block, live | globals, globals);
    let mut index = 0;
    while index < block.insts.len() {
        index += usize::from(!merge_move(block, index, live | globals, globals));
    }
}

pub fn is_move_or_constant(op: &Op) -> bool {
    op.copied().is_some() || constant_of(op).is_some()
}

fn constant_of(op: &Op) -> Option<i32> {
    let Op { opcode: Opcode::Addi, rs: [Reg::ZERO, ..], imm: Imm::Int(value), .. } = *op else {
        return None;
    };
    Some(value)
}

#[derive(Clone, Copy, PartialEq)]
enum Known {
    Nothing,
    CopyOf(Reg),
    Constant(i32),
}

/// What each register holds.
struct Values {
    known: [Known; 64],
    /// The registers that others may be copies of.
    originals: RegSet,
}

impl Values {
    fn forget(&mut self, written: RegSet) {
        written.iter().for_each(|reg| self.known[reg.index()] = Known::Nothing);
        if !(written & self.originals).is_empty() {
            for known in &mut self.known {
                if matches!(*known, Known::CopyOf(original) if written.contains(original)) {
                    *known = Known::Nothing;
                }
            }
            self.originals = self.originals - written;
        }
    }

    fn substitute(&self, reg: &mut Reg) {
        match self.known[reg.index()] {
            Known::CopyOf(original) => *reg = original,
            Known::Constant(0) => *reg = Reg::ZERO,
            _ => {}
        }
    }

    fn constant(&self, reg: Reg) -> Option<i32> {
        match self.known[reg.index()] {
            Known::Constant(value) => Some(value),
            _ => (reg == Reg::ZERO).then_some(0),
        }
    }

    /// The same operation with an immediate in place of a register that holds a constant.
    fn with_immediate(&self, op: &Op) -> Option<Op> {
        let [a, b, _] = op.rs;
        let second = || Some((a, self.constant(b)?));
        let either = || second().or_else(|| Some((b, self.constant(a)?)));
        let negated = || second().map(|(source, value)| (source, -value));
        let (opcode, (source, value)) = match (op.opcode, op.imm) {
            (Opcode::Add, _) => (Opcode::Addi, either()?),
            (Opcode::Addw, _) => (Opcode::Addiw, either()?),
            (Opcode::Sub, _) => (Opcode::Addi, negated()?),
            (Opcode::Subw, _) => (Opcode::Addiw, negated()?),
            (Opcode::And, _) => (Opcode::Andi, either()?),
            (Opcode::Or, _) => (Opcode::Ori, either()?),
            (Opcode::Xor, _) => (Opcode::Xori, either()?),
            (Opcode::Addi | Opcode::Addiw, Imm::Int(value)) => {
                (Opcode::Addi, (Reg::ZERO, self.constant(a)? + value))
            }
            _ => return None,
        };
        fits(value.into()).then(|| Op::immediate(opcode, op.rd, source, value).at(op.loc))
    }
}

/// Makes each instruction read the original in place of a copy, and a constant from its own bits.
fn propagate(block: &mut BlockData, globals: RegSet) {
    let mut values = Values { known: [Known::Nothing; 64], originals: RegSet::EMPTY };
    block.insts.retain_mut(|inst| {
        inst.free_uses_mut(|reg| values.substitute(reg));
        let Inst::Op(op) = inst else {
            values.forget(inst.writes() | globals);
            return true;
        };
        if !op.is_removable() {
            values.forget(RegSet::of(op.rd));
            return true;
        }
        *op = values.with_immediate(op).unwrap_or(*op);
        let result = match (constant_of(op), op.copied()) {
            (Some(value), _) => Known::Constant(value),
            (_, Some(original)) if original == op.rd => return false,
            (_, Some(original)) if !original.is_reserved() => Known::CopyOf(original),
            _ => Known::Nothing,
        };
        if result != Known::Nothing && result == values.known[op.rd.index()] {
            return false;
        }
        values.forget(RegSet::of(op.rd));
        values.known[op.rd.index()] = result;
        values.originals |= op.copied().into_iter().collect();
        true
    });
    let exit = &mut block.exit;
    exit.free_uses_mut().iter_mut().for_each(|reg| values.substitute(reg));
    if let ExitKind::Branch { opcode, .. } = exit.kind
        && let [Some(a), Some(b)] = exit.rs.map(|reg| values.constant(reg))
    {
        *exit = Exit::jump(exit.targets[usize::from(!opcode.holds(a, b))], exit.loc);
    }
}

fn remove_dead_code(block: &mut BlockData, live: RegSet, globals: RegSet) {
    let mut live = live | block.exit.rs.into_iter().collect();
    block.insts.reverse();
    block.insts.retain(|inst| {
        if let Inst::Op(op) = inst
            && op.is_removable()
            && (!live.contains(op.rd) || op.copied() == Some(op.rd))
        {
            return false;
        }
        live = (live - inst.writes()) | inst.reads() | globals;
        true
    });
    block.insts.reverse();
}

/// Whether a handler may run at this instruction, and see the global registers.
fn may_leave(inst: &Inst) -> bool {
    let Inst::Op(op) = inst else { return true };
    matches!(op.opcode.format(), Format::Load | Format::Store) && op.rs[0] != Reg::GP
}

/// If the instruction at `index` moves a value that the block has just computed, computes it
/// into the move's destination in the first place, and removes the move.
fn merge_move(block: &mut BlockData, index: usize, live: RegSet, globals: RegSet) -> bool {
    let Inst::Op(op) = &block.insts[index] else { return false };
    let (to, Some(from)) = (op.rd, op.copied()) else { return false };
    if to.is_reserved() || from.is_reserved() || globals.contains(from) {
        return false;
    }
    let has_fixed_use = |inst: &Inst| matches!(inst, Inst::Call(_)) && inst.reads().contains(from);
    let before = block.insts[..index].iter().enumerate().rev().take(WINDOW);
    let mut obstacles = before.filter(|(_, inst)| {
        let touches =
            (inst.reads() | inst.writes()).contains(to) || globals.contains(to) && may_leave(inst);
        touches || inst.writes().contains(from) || matches!(inst, Inst::Call(_))
    });
    let Some((start, Inst::Op(_))) = obstacles.next().filter(|(_, i)| i.writes().contains(from))
    else {
        return false;
    };

    // The uses that follow the move must find the value still in its new register.
    let (mut end, mut is_intact) = (index + 1, true);
    let mut dies_inside = false;
    for inst in block.insts[index + 1..].iter().take(WINDOW) {
        if has_fixed_use(inst) || !is_intact && inst.reads().contains(from) {
            return false;
        }
        end += 1;
        dies_inside = inst.writes().contains(from);
        if dies_inside {
            break;
        }
        is_intact &= !inst.writes().contains(to) && !matches!(inst, Inst::Call(_));
    }
    let rename = |reg: &mut Reg| *reg = if *reg == from { to } else { *reg };
    if !dies_inside {
        let exit = &mut block.exit;
        let is_result = exit.kind == ExitKind::Return && exit.rs[1] == from;
        if end < block.insts.len()
            || live.contains(from)
            || is_result
            || !is_intact && exit.rs.contains(&from)
        {
            return false;
        }
        exit.rs.iter_mut().for_each(rename);
    }
    block.insts[start + 1..end].iter_mut().for_each(|inst| inst.free_uses_mut(rename));
    if let Inst::Op(definition) = &mut block.insts[start] {
        definition.rd = to;
    }
    block.insts.remove(index);
    true
}
