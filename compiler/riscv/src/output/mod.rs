//! The linked program, and the forms in which it is written.

mod assembly;
pub mod dwarf;
mod elf;
mod symbols;
mod unwind;

use crate::data::{DATA_START, DataLayout, Piece, Placed, TABLE_ENTRY_BYTES};
use crate::emit::Code;
use crate::isa::encode;
use crate::link::{self, Entries, Unit};
use crate::{Error, March};
use rustc_hash::FxHashMap;
use symbols::Symbols;
use toyc_ir::{FuncId, Loc, Location, Operand, PrimaryMap, Program};

/// Eight bytes of data that hold an address, or four that hold the address of a case.
#[derive(Clone, Copy)]
struct Pointer {
    size: usize,
    target: i64,
    /// The address of the piece of data that the target belongs with. None for code.
    base: Option<u64>,
}

pub struct Image {
    march: March,
    pub units: Vec<Unit>,
    entries: Entries,
    layout: DataLayout,
    /// The initialized data.
    data: Vec<u8>,
    /// By the address at which they lie.
    pointers: FxHashMap<u64, Pointer>,
    pub symbols: Symbols,
    locations: PrimaryMap<Loc, Option<Location>>,
}

impl Image {
    /// `code` has `_start` first.
    pub fn link(
        program: &Program,
        march: March,
        layout: DataLayout,
        code: Vec<(Option<FuncId>, Code)>,
    ) -> Result<Image, Error> {
        let mut units: Vec<Unit> = code.into_iter().map(|(id, code)| Unit::new(id, code)).collect();
        let entries = link::link(&mut units, elf::TEXT_START);
        let end = units.last().map_or(0, Unit::end);
        if u64::from(end) > DATA_START {
            let start = u64::from(elf::TEXT_START);
            return Err(Error::CodeTooLarge {
                size: u64::from(end) - start,
                limit: DATA_START - start,
            });
        }
        let mut image = Image {
            march,
            symbols: Symbols::new(program, &units, &layout),
            units,
            entries,
            data: vec![0; (layout.initialized_end - DATA_START) as usize],
            layout,
            pointers: FxHashMap::default(),
            locations: program.locations.clone(),
        };
        image.initialize(program);
        Ok(image)
    }

    fn initialize(&mut self, program: &Program) {
        let data = &mut self.data;
        let mut write = |address: u64, bytes: &[u8]| {
            // Only zeros are ever written past the end.
            let rest = data.iter_mut().skip((address - DATA_START) as usize);
            rest.zip(bytes).for_each(|(place, &byte)| *place = byte);
        };
        let mut words = Vec::new();
        for &Placed { piece, address, .. } in &self.layout.pieces {
            match piece {
                Piece::Data(id) => {
                    write(address, &program.data[id].initial);
                    let relocations = program.data[id].relocations.iter();
                    words.extend(relocations.map(|r| (address + r.offset, r.target)));
                }
                Piece::Pooled(constant) => words.push((address, constant)),
                Piece::Table(..) | Piece::Overflow => {}
            }
        }
        let mut pointers = Vec::new();
        for (address, word) in words {
            let (target, base) = match word {
                Operand::Func(id) => (self.entries[id].into(), None),
                Operand::Data(id, offset) => (
                    self.layout.data_address(id, offset),
                    Some(self.layout.address(Piece::Data(id))),
                ),
                number => {
                    write(address, &toyc_ir::eval::bits_of(number).unwrap_or(0).to_le_bytes());
                    continue;
                }
            };
            pointers.push((address, Pointer { size: 8, target, base }));
        }
        for unit in &self.units {
            for (table, cases) in &unit.code.tables {
                for (address, &case) in (*table..).step_by(TABLE_ENTRY_BYTES as usize).zip(cases) {
                    let target = unit.addresses[case as usize].into();
                    pointers.push((
                        address,
                        Pointer { size: TABLE_ENTRY_BYTES as usize, target, base: None },
                    ));
                }
            }
        }
        for (address, pointer) in pointers {
            write(address, &pointer.target.to_le_bytes()[..pointer.size]);
            self.pointers.insert(address, pointer);
        }
    }

    fn text(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        for instruction in self.units.iter().flat_map(|unit| unit.instructions(&self.entries)) {
            match instruction.compressed {
                Some(bits) => bytes.extend(bits.to_le_bytes()),
                None => bytes.extend(encode(&instruction.op).to_le_bytes()),
            }
        }
        bytes
    }

    /// The instruction set, as `.riscv.attributes` spells it.
    fn architecture(&self) -> String {
        let extensions = match self.march {
            March::Rv64gc => "",
            March::Rv64gcZbaZbbZbs => "_zba1p0_zbb1p0_zbs1p0",
        };
        format!("rv64i2p1_m2p0_a2p1_f2p2_d2p2_c2p0_zicsr2p0_zifencei2p0{extensions}")
    }
}
