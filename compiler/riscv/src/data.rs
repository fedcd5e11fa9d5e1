//! Gives every piece of static data its address, before any code is selected.
//!
//! One instruction reaches the 4 KiB around `gp`. That window goes to the pieces with the most
//! estimated uses for each byte, and ends with the start of the most used large array:
//!
//! ```text
//! | far, initialized | window: initialized, zero, start of an array ... | far, zero |
//! ```

use crate::Error;
use crate::constants::is_worth_pooling;
use crate::convention::overflow_words;
use crate::globals::{Global, Globals};
use crate::prepare::Prepared;
use rustc_hash::FxHashMap;
use toyc_ir::{Block, DataId, FuncId, Op, Operand, PrimaryMap, Program};
use toyc_ir::{SecondaryMap, TerminatorKind};

/// Code lies below this address, and data from it on.
pub const DATA_START: u64 = 0x400_0000;
/// The end of what `lui` and an offset reach.
pub const DATA_END: u64 = 0x7fff_f000;
/// String routines read a word at a time, and so past the end of the last piece.
const READABLE_TAIL: u64 = 16;
const WINDOW: u64 = 4096;
/// How much of the window is kept for the start of an array.
const ARRAY_START: u64 = 64;
pub const TABLE_ENTRY_BYTES: u64 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Piece {
    Data(DataId),
    /// Eight bytes that hold a constant.
    Pooled(Operand),
    /// The code addresses for the switch that ends a block.
    Table(FuncId, Block),
    /// The arguments that do not fit in registers.
    Overflow,
}

#[derive(Clone, Copy, Debug)]
pub struct Placed {
    pub piece: Piece,
    pub address: u64,
    pub size: u64,
}

pub struct DataLayout {
    /// In the order of their addresses.
    pub pieces: Vec<Placed>,
    addresses: FxHashMap<Piece, u64>,
    pub gp: u64,
    /// Where the bytes in the file end, and those that start as zero begin.
    pub initialized_end: u64,
    pub end: u64,
}

#[derive(Clone, Copy)]
struct Candidate {
    piece: Piece,
    size: u64,
    align: u64,
    initialized: bool,
    /// The estimated number of instructions that a place in the window saves.
    weight: f64,
}

impl DataLayout {
    pub fn new(
        program: &Program,
        functions: &PrimaryMap<FuncId, Prepared>,
        entries: &PrimaryMap<FuncId, f64>,
        globals: &Globals,
    ) -> Result<DataLayout, Error> {
        let mut candidates = weigh(program, functions, entries, globals);
        let density = |candidate: &Candidate| candidate.weight / candidate.size.max(1) as f64;
        candidates.sort_by(|a, b| density(b).total_cmp(&density(a)));
        let mut room = WINDOW - ARRAY_START;
        let (mut near, mut far): (Vec<_>, Vec<_>) = candidates.iter().partition(|candidate| {
            let fits = candidate.weight > 0.0 && candidate.size <= room;
            room -=
                if fits { candidate.size.next_multiple_of(candidate.align).min(room) } else { 0 };
            fits
        });
        // Falling alignment leaves no gaps.
        near.sort_by_key(|piece: &Candidate| (!piece.initialized, std::cmp::Reverse(piece.align)));
        far.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        let (far_initialized, far_zero): (Vec<_>, Vec<_>) =
            far.into_iter().partition(|piece| piece.initialized);

        let mut layout = DataLayout {
            pieces: Vec::new(),
            addresses: FxHashMap::default(),
            gp: 0,
            // Tools warn of an empty `.data`.
            initialized_end: DATA_START + 1,
            end: DATA_START + 1,
        };
        far_initialized.iter().for_each(|piece| layout.place(piece));
        layout.end = layout.end.next_multiple_of(16);
        layout.gp = layout.end + WINDOW / 2;
        near.iter().chain(&far_zero).for_each(|piece| layout.place(piece));
        layout.end += READABLE_TAIL;
        if layout.end > DATA_END {
            let largest = program.data.values().max_by_key(|data| data.size);
            return Err(Error::DataTooLarge {
                size: layout.end - DATA_START,
                limit: DATA_END - DATA_START,
                largest: largest.map_or(String::new(), |data| data.name.to_string()),
            });
        }
        Ok(layout)
    }

    fn place(&mut self, candidate: &Candidate) {
        let Candidate { piece, size, align, .. } = *candidate;
        let address = self.end.next_multiple_of(align);
        self.pieces.push(Placed { piece, address, size });
        self.addresses.insert(piece, address);
        // Distinct pieces have distinct addresses. The cap only keeps the sum from overflowing.
        self.end = address + size.clamp(1, 1 << 40);
        if candidate.initialized {
            self.initialized_end = self.end;
        }
    }

    /// The address of a piece that the program is known to have.
    pub fn address(&self, piece: Piece) -> u64 {
        self.addresses[&piece]
    }

    pub fn data_address(&self, data: DataId, offset: i64) -> i64 {
        (self.address(Piece::Data(data)) as i64).wrapping_add(offset)
    }

    /// The address of a constant, if the pool has it.
    pub fn pooled(&self, constant: Operand) -> Option<i64> {
        self.addresses.get(&Piece::Pooled(constant)).map(|&address| address as i64)
    }

    /// The offset from `gp`, if an instruction can hold it.
    pub fn near(&self, address: i64) -> Option<i32> {
        let offset = address.wrapping_sub(self.gp as i64);
        toyc_ir::immediates::fits(offset).then_some(offset as i32)
    }
}

#[derive(Default)]
struct Candidates {
    list: Vec<Candidate>,
    positions: FxHashMap<Piece, usize>,
}

impl Candidates {
    fn add(&mut self, candidate: Candidate) {
        let position = *self.positions.entry(candidate.piece).or_insert(self.list.len());
        match self.list.get_mut(position) {
            Some(known) => known.weight += candidate.weight,
            None => self.list.push(candidate),
        }
    }

    fn note_use(&mut self, program: &Program, operand: Operand, is_access: bool, weight: f64) {
        if let Operand::Data(data, _) = operand {
            self.list[self.positions[&Piece::Data(data)]].weight += weight;
        }
        if is_worth_pooling(program, operand, is_access, weight) {
            let piece = Piece::Pooled(operand);
            self.add(Candidate { piece, size: 8, align: 8, initialized: true, weight });
        }
    }
}

/// Every piece that the program needs, with its weight.
fn weigh(
    program: &Program,
    functions: &PrimaryMap<FuncId, Prepared>,
    entries: &PrimaryMap<FuncId, f64>,
    globals: &Globals,
) -> Vec<Candidate> {
    let mut candidates = Candidates::default();
    for (id, data) in &program.data {
        let initialized =
            !data.relocations.is_empty() || data.initial.iter().any(|&byte| byte != 0);
        let (size, align) = (data.size, u64::from(data.align.max(1)));
        candidates.add(Candidate { piece: Piece::Data(id), size, align, initialized, weight: 0.0 });
    }
    let size = 8 * overflow_words(program) as u64;
    if size > 0 {
        let piece = Piece::Overflow;
        candidates.add(Candidate { piece, size, align: 8, initialized: false, weight: 1.0 });
    }

    for (id, Prepared { function, frequencies, .. }) in functions {
        let mut constants = SecondaryMap::new();
        for (block, data) in &function.blocks {
            let weight = entries[id] * frequencies[block];
            for inst in &data.insts {
                if let (Op::Const | Op::Copy, Some(dest)) = (inst.op, inst.dest) {
                    constants[dest] = Some(inst.args[0]);
                }
                for (position, &arg) in inst.args.iter().enumerate() {
                    let is_report = matches!(inst.op, Op::Check(_)) && position >= 2;
                    let is_access = inst.op.access().is_some() && position == 0;
                    let hoisted = arg.reg().and_then(|reg| constants[reg]);
                    let is_held =
                        globals.register(Global::Constant(hoisted.unwrap_or(arg))).is_some();
                    let weight = if is_report || is_held { 0.0 } else { weight };
                    match hoisted {
                        // A hoisted address costs a register, where `gp` would cost none.
                        Some(Operand::Data(data, _)) => {
                            candidates.note_use(program, Operand::Data(data, 0), true, weight / 4.0)
                        }
                        _ => candidates.note_use(program, arg, is_access, weight),
                    }
                }
            }
            for &operand in data.terminator.operands() {
                candidates.note_use(program, operand, false, weight);
            }
            if data.terminator.kind == TerminatorKind::Switch {
                let (piece, align) = (Piece::Table(id, block), TABLE_ENTRY_BYTES);
                let size = TABLE_ENTRY_BYTES * data.terminator.edges.len() as u64;
                candidates.add(Candidate { piece, size, align, initialized: true, weight });
            }
        }
    }
    candidates.list
}
