//! The stack frame: where things lie in it, and where the code moves `sp`.
//!
//! ```text
//! sp -> | small slots | spills | large slots | more spills |
//! ```
//!
//! A small frame can be used while it still lies below `sp`, so `sp` need only be down during
//! calls. A minimum cut chooses where it moves, and a path without calls seldom pays for it.

use crate::cut::Cut;
use crate::isa::{Class, Imm, Op, Opcode, Reg, RegSet};
use crate::junctions::Junctions;
use crate::mir::{BlockData, Callee, ExitKind, Function, Inst};
use crate::{Error, Level};
use toyc_ir::immediates::fits;
use toyc_ir::{Block, Loc, Operand, SecondaryMap, Slot};

/// The inaccessible memory below the stack.
pub const GUARD_BYTES: i32 = 1 << 20;
const LARGEST_FRAME: i64 = 1 << 27;
/// The slots that come first take at most this much.
const SMALL_SLOT_BYTES: i64 = 1280;
/// The number of spill slots ahead of any large slots.
const NEAR_SPILLS: usize = 64;
const PAGE: i32 = 4096;

#[derive(Clone, Default)]
pub struct Frame {
    offsets: SecondaryMap<Slot, Option<i64>>,
    /// Where unoptimized code keeps its return address, for a debugger to find.
    pub saved_link: Option<i32>,
    small_end: i32,
    large_end: Option<i32>,
}

impl Frame {
    pub fn new(function: &toyc_ir::Function, level: Level) -> Result<Frame, Error> {
        let mut slots: Vec<Slot> = (function.operands())
            .filter_map(
                |operand| if let Operand::Slot(slot, _) = *operand { Some(slot) } else { None },
            )
            .collect();
        slots.sort_unstable_by_key(|&slot| (function.slots[slot].size, slot));
        slots.dedup();

        let mut frame = Frame { saved_link: (level == Level::O0).then_some(0), ..Frame::default() };
        let mut end: i64 = if frame.saved_link.is_some() { 8 } else { 0 };
        let round =
            |bytes: i64, align: u32| (bytes as u64).next_multiple_of(align.max(1).into()) as i64;
        let mut small_end = None;
        for slot in slots {
            let data = &function.slots[slot];
            let size = i64::from(data.size.max(1));
            if small_end.is_none() && end + size > SMALL_SLOT_BYTES {
                small_end = Some(round(end, 8));
                end = round(end, 8) + 8 * NEAR_SPILLS as i64;
            }
            end = round(end, data.align);
            frame.offsets[slot] = Some(end);
            end += size;
        }
        if end > LARGEST_FRAME {
            let (size, limit) = (end as u64, LARGEST_FRAME as u64);
            let (function, loc) = (function.name.to_string(), function.loc);
            return Err(Error::FrameTooLarge { function, loc, size, limit });
        }
        frame.small_end = small_end.unwrap_or(round(end, 8)) as i32;
        frame.large_end = small_end.map(|_| round(end, 8) as i32);
        Ok(frame)
    }

    /// The offset of a slot, if the code uses it.
    pub fn try_offset(&self, slot: Slot) -> Option<i64> {
        self.offsets[slot]
    }

    pub fn offset(&self, slot: Slot) -> i64 {
        self.try_offset(slot).expect("a slot that the code uses has a place")
    }

    pub fn spill_offset(&self, index: usize) -> i32 {
        match self.large_end {
            Some(end) if index >= NEAR_SPILLS => end + 8 * (index - NEAR_SPILLS) as i32,
            _ => self.small_end + 8 * index as i32,
        }
    }

    /// The size with so many spill slots. One or two instructions can subtract it from `sp`.
    pub fn size(&self, spills: usize) -> i32 {
        let end = self.spill_offset(spills).max(self.large_end.unwrap_or(0)) as u32;
        end.next_multiple_of(if end <= 2032 { 16 } else { PAGE as u32 }) as i32
    }
}

/// Adds the instructions that move `sp`, to an allocated function whose frame takes `size` bytes.
pub fn place(function: &mut Function, size: i32, level: Level) {
    if size == 0 {
        return;
    }
    if level == Level::O0 || !can_lie_below_sp(function, size) {
        return place_at_ends(function, size);
    }
    let junctions = Junctions::new(function);
    let mut cut = Cut::default();
    cut.reset(junctions.count());
    // On the source's side, `sp` is down.
    cut.drain(junctions.at_entry[Block::ENTRY], f64::INFINITY);
    for (id, block) in &function.blocks {
        let (entry, exit, cost) =
            (junctions.at_entry[id], junctions.at_exit[id], junctions.costs[id]);
        if block.exit.kind == ExitKind::Return {
            cut.drain(exit, f64::INFINITY);
        }
        if makes_call(block) {
            cut.feed(entry, cost);
            cut.feed(exit, cost);
        } else {
            cut.connect(entry, exit, cost);
            cut.connect(exit, entry, cost);
        }
    }
    cut.solve();

    for (id, block) in &mut function.blocks {
        let down_at_entry = cut.is_with_source(junctions.at_entry[id]);
        let down_at_exit = cut.is_with_source(junctions.at_exit[id]);
        if !(down_at_entry || down_at_exit || makes_call(block)) {
            block.insts.iter_mut().for_each(|inst| address_from_above(inst, size));
            continue;
        }
        let step =
            |bytes, loc| Inst::Op(Op::immediate(Opcode::Addi, Reg::SP, Reg::SP, bytes).at(loc));
        if !down_at_entry {
            let first = block.insts.first().map_or(block.exit.loc, Inst::loc);
            block
                .insts
                .insert(0, step(-size, if id == Block::ENTRY { function.loc } else { first }));
        }
        if !down_at_exit {
            block.insts.push(step(size, block.exit.loc));
        }
    }
}

fn makes_call(block: &BlockData) -> bool {
    block.insts.iter().any(|inst| matches!(inst, Inst::Call(call) if call.callee != Callee::Kernel))
}

/// Whether every use of `sp` has an offset that can make up for where it points.
fn can_lie_below_sp(function: &Function, size: i32) -> bool {
    let can_adjust = |inst: &Inst| match inst {
        Inst::Op(op) if op.rs.contains(&Reg::SP) => {
            op.has_offset() && fits((op.imm.value() - size).into())
        }
        _ => true,
    };
    fits(size.into()) && function.insts().all(can_adjust)
}

fn address_from_above(inst: &mut Inst, size: i32) {
    match inst {
        Inst::Op(Op { rs: [Reg::SP, ..], imm: Imm::Int(offset) | Imm::Spill(offset), .. }) => {
            *offset -= size;
        }
        Inst::Check(check) => check.bytes_below_sp = size,
        _ => {}
    }
}

fn place_at_ends(function: &mut Function, size: i32) {
    let incoming = function.incoming.iter().map(|incoming| incoming.register).collect();
    let prologue = move_sp(-size, incoming, function.loc);
    function.blocks[Block::ENTRY].insts.splice(0..0, prologue);
    for block in function.blocks.values_mut().filter(|block| block.exit.kind == ExitKind::Return) {
        block.insts.extend(move_sp(size, block.exit.rs.into_iter().collect(), block.exit.loc));
    }
}

/// On the way down it touches the stack often enough that it cannot jump the guard.
fn move_sp(bytes: i32, live: RegSet, loc: Loc) -> Vec<Inst> {
    let scratch = (RegSet::class(Class::Int) - live).first().expect("a register is free");
    let mut ops = Vec::new();
    if fits(bytes.into()) {
        ops.push(Op::immediate(Opcode::Addi, Reg::SP, Reg::SP, bytes));
    } else {
        let mut rest = bytes;
        while rest != 0 {
            let step = rest.max(-GUARD_BYTES / 2);
            ops.push(Op::new(Opcode::Lui, scratch, &[], Imm::Int(step / PAGE)));
            ops.push(Op::registers(Opcode::Add, Reg::SP, &[Reg::SP, scratch]));
            ops.extend((step < -PAGE).then(|| Op::store(Reg::ZERO, Reg::SP, Imm::Int(0))));
            rest -= step;
        }
    }
    ops.into_iter().map(|op| Inst::Op(op.at(loc))).collect()
}
