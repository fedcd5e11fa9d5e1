//! Unwind information, worked out from the finished code.
//!
//! The return address is allocated like any other value, and `sp` moves wherever that is
//! cheapest, so a forward flow analysis follows both through the instructions.

use crate::emit::Code;
use crate::isa::{Format, Imm, Op, Opcode, Reg, RegSet};
use crate::link::Unit;
use gimli::write::{Address, CallFrameInstruction, CommonInformationEntry};
use gimli::write::{FrameDescriptionEntry, FrameTable};
use gimli::{Encoding, Register};

/// The psABI's column for a return address that need not be in `ra`.
const RETURN_ADDRESS: Register = Register(64);

#[derive(Clone, Copy, PartialEq)]
struct State {
    /// How far `sp` is below where it was at the entry.
    depth: i32,
    /// Where the return address is. The offset is from `sp` as it was at the entry.
    registers: RegSet,
    offset: Option<i32>,
}

impl State {
    fn meet(self, other: State) -> State {
        let offset = self.offset.filter(|_| self.offset == other.offset);
        State { depth: self.depth, registers: self.registers & other.registers, offset }
    }

    /// The state after `op`, which follows `previous`.
    fn after(mut self, op: &Op, previous: &Op) -> State {
        let offset = Some(op.imm.value() - self.depth).filter(|_| op.rs[0] == Reg::SP);
        let is_saved_here = offset.is_some() && offset == self.offset;
        let gets_it = match op.opcode {
            Opcode::Ld => is_saved_here,
            _ => op.copied().is_some_and(|source| self.registers.contains(source)),
        };
        match op.opcode {
            Opcode::Addi if op.rd == Reg::SP => self.depth -= op.imm.value(),
            Opcode::Add if op.rd == Reg::SP => self.depth -= previous.imm.value() << 12,
            Opcode::Sd if self.registers.contains(op.rs[1]) => self.offset = offset.or(self.offset),
            Opcode::Sd | Opcode::Fsd if is_saved_here => self.offset = None,
            _ if gets_it => self.registers.insert(op.rd),
            _ => self.registers.remove(op.rd),
        }
        self
    }

    fn rule(self) -> CallFrameInstruction {
        match (self.offset, self.registers.first()) {
            (Some(offset), _) => CallFrameInstruction::Offset(RETURN_ADDRESS, offset),
            (_, Some(reg)) => CallFrameInstruction::Register(RETURN_ADDRESS, column(reg)),
            _ => CallFrameInstruction::Undefined(RETURN_ADDRESS),
        }
    }
}

fn column(reg: Reg) -> Register {
    Register(reg.index() as u16)
}

/// What a table that is sorted by instruction says of one.
fn look_up<T: Copy>(table: &[(u32, T)], index: usize) -> Option<T> {
    table.binary_search_by_key(&(index as u32), |entry| entry.0).ok().map(|place| table[place].1)
}

/// The state at each instruction that can be reached. That of a call holds while the callee runs.
fn states(code: &Code, link: Reg) -> Vec<Option<State>> {
    let mut states: Vec<Option<State>> = vec![None; code.ops.len()];
    let mut pending = vec![(0, State { depth: 0, registers: RegSet::of(link), offset: None })];
    while let Some((index, mut state)) = pending.pop() {
        let (op, call) = (&code.ops[index], look_up(&code.calls, index));
        state.registers = state.registers - call.unwrap_or_default();
        let state = states[index].map_or(state, |known| known.meet(state));
        if states[index].replace(state) == Some(state) {
            continue;
        }
        let after = state.after(op, &code.ops[index.saturating_sub(1)]);
        let jumps = matches!(op.opcode.format(), Format::Jump | Format::JumpRegister);
        if call.is_some() || !jumps && op.opcode != Opcode::Unimp {
            pending.push((index + 1, after));
        }
        if let Imm::Local(target) = op.imm
            && op.opcode != Opcode::Lla
        {
            pending.push((target as usize, after));
        }
        if let Some(table) = look_up(&code.switches, index) {
            pending.extend(code.tables[table].1.iter().map(|&case| (case as usize, after)));
        }
    }
    states
}

pub fn frame_table(units: &[Unit], encoding: Encoding) -> FrameTable {
    let mut table = FrameTable::default();
    let mut common = CommonInformationEntry::new(encoding, 1, -8, RETURN_ADDRESS);
    common.add_instruction(CallFrameInstruction::Cfa(column(Reg::SP), 0));
    common.add_instruction(CallFrameInstruction::Undefined(RETURN_ADDRESS));
    let common = table.add_cie(common);
    for unit in units {
        let start = Address::Constant(unit.start().into());
        let mut entry = FrameDescriptionEntry::new(start, unit.end() - unit.start());
        let mut last = State { depth: 0, registers: RegSet::EMPTY, offset: None };
        let states = unit.code.link.map_or(Vec::new(), |link| states(&unit.code, link));
        for ((state, op), address) in states.into_iter().zip(&unit.code.ops).zip(&unit.addresses) {
            let Some(mut state) = state else { continue };
            // The call of the check handler keeps nothing but its own link.
            if op.opcode == Opcode::Jal {
                state.registers.remove(op.rd);
            }
            let offset = address - unit.start();
            if state.depth != last.depth {
                entry.add_instruction(offset, CallFrameInstruction::CfaOffset(state.depth));
            }
            if state.rule() != last.rule() {
                entry.add_instruction(offset, state.rule());
            }
            last = state;
        }
        table.add_fde(common, entry);
    }
    table
}
