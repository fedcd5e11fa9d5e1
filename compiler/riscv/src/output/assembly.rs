//! The program as text for GNU `as`, and as a listing.
//!
//! The text keeps the order and the distances of all data, and the place of each byte within
//! its page. Offsets from `gp` and low parts of addresses therefore hold wherever `ld` puts it.

use super::symbols::START;
use super::{Image, Pointer};
use crate::ListedInstruction;
use crate::data::DATA_START;
use crate::isa::{Imm, Opcode, Reg, print};
use crate::link::{Instruction, Unit};
use rustc_hash::FxHashSet;
use std::fmt::Write;
use toyc_ir::FileId;

/// Adds a line to a string.
macro_rules! line {
    ($text:expr, $($format:tt)*) => {
        writeln!($text, $($format)*).expect("a string takes any text")
    };
}

fn with_offset(name: &str, offset: i64) -> String {
    if offset == 0 { name.to_string() } else { format!("{name}{offset:+}") }
}

impl Image {
    pub fn listing(&self) -> Vec<ListedInstruction> {
        let mut listing = Vec::new();
        for unit in &self.units {
            for instruction in unit.instructions(&self.entries) {
                let name = |address| match self.function_at(address) {
                    Some(name) => name.to_string(),
                    None => format!("{address:x}"),
                };
                let is_whole =
                    matches!(instruction.op.opcode, Opcode::Auipc | Opcode::Addi | Opcode::Jalr);
                let symbolic = instruction.target.filter(|_| !is_whole).map(name);
                listing.push(ListedInstruction {
                    address: instruction.address.into(),
                    function: unit.id,
                    loc: instruction.op.loc,
                    text: self.instruction_text(&instruction, symbolic),
                });
            }
        }
        listing
    }

    pub fn assembly(&self, source_line: &dyn Fn(FileId, u32) -> Option<String>) -> String {
        let mut text = String::new();
        line!(text, "\t.attribute arch, \"{}\"", self.architecture());
        line!(text, "\t.attribute unaligned_access, 1\n\t.attribute stack_align, 16");
        line!(text, "\t.option norelax\n\n\t.text\n\t.globl {START}");
        let cases = self.pointers.values().filter(|pointer| pointer.base.is_none());
        let mut targets: FxHashSet<u32> = cases.map(|pointer| pointer.target as u32).collect();
        for instruction in self.units.iter().flat_map(|unit| unit.instructions(&self.entries)) {
            targets.extend(instruction.target);
            targets.extend((instruction.op.opcode == Opcode::Auipc).then_some(instruction.address));
        }
        for (name, unit) in self.symbols.code.iter().zip(&self.units) {
            line!(text, "\n\t.type {name}, @function\n{name}:");
            self.write_code(&mut text, unit, &targets, source_line);
            line!(text, "\t.size {name}, .-{name}");
        }
        self.write_data(&mut text);
        line!(text, "\n\t.section .note.GNU-stack, \"\", @progbits");
        text
    }

    fn function_at(&self, address: u32) -> Option<&str> {
        let place = self.units.binary_search_by_key(&address, Unit::start).ok()?;
        Some(&self.symbols.code[place])
    }

    fn code_label(&self, address: u32) -> String {
        self.function_at(address).map_or_else(|| format!(".L{address:x}"), str::to_string)
    }

    /// An address as the nearest piece of data at or before it, and an offset.
    fn data_label(&self, address: i64) -> String {
        let after = self.layout.pieces.partition_point(|placed| placed.address as i64 <= address);
        match self.layout.pieces.get(after.saturating_sub(1)) {
            Some(placed) => with_offset(
                &self.symbols.data[after.saturating_sub(1)],
                address - placed.address as i64,
            ),
            None => with_offset(".Ldata", address - DATA_START as i64),
        }
    }

    fn instruction_text(&self, instruction: &Instruction, code_address: Option<String>) -> String {
        let op = &instruction.op;
        let symbolic = match op.imm {
            Imm::High(address) => Some(format!("%hi({})", self.data_label(address.into()))),
            Imm::Low(address) => Some(format!("%lo({})", self.data_label(address.into()))),
            _ => code_address,
        };
        let text = print(op, symbolic.as_deref());
        match op.imm {
            Imm::Int(offset) if op.rs[0] == Reg::GP && op.has_offset() => {
                format!(
                    "{text:<28}# {}",
                    self.data_label(self.layout.gp as i64 + i64::from(offset))
                )
            }
            Imm::Spill(_) => format!("{text:<28}# spill"),
            _ => text,
        }
    }

    fn write_code(
        &self,
        text: &mut String,
        unit: &Unit,
        targets: &FxHashSet<u32>,
        source_line: &dyn Fn(FileId, u32) -> Option<String>,
    ) {
        let mut last_line = None;
        for instruction in unit.instructions(&self.entries) {
            let Instruction { op, address, target, .. } = instruction;
            if targets.contains(&address) && address != unit.start() {
                line!(text, "{}:", self.code_label(address));
            }
            if let Some(location) = self.locations[op.loc]
                && last_line.replace((location.file, location.line))
                    != Some((location.file, location.line))
                && let Some(source) = source_line(location.file, location.line)
            {
                let source = source.trim().replace(char::is_control, " ");
                line!(text, "\t# {}: {source}", location.line);
            }
            let symbolic = target.map(|target| match op.opcode {
                Opcode::Auipc => format!("%pcrel_hi({})", self.code_label(target)),
                Opcode::Addi | Opcode::Jalr => {
                    format!("%pcrel_lo({})", self.code_label(address - 4))
                }
                _ => self.code_label(target),
            });
            line!(text, "\t{}", self.instruction_text(&instruction, symbolic));
        }
    }

    fn write_data(&self, text: &mut String) {
        let layout = &self.layout;
        line!(text, "\n\t.data\n\t.balign 4096\n.Ldata:");
        let mut here = DATA_START;
        let mut is_initialized = true;
        let names = self.symbols.data.iter().map(Some).chain([None]);
        for (name, start) in names.zip(layout.pieces.iter().map(|p| p.address).chain([layout.end]))
        {
            if is_initialized {
                let end = start.min(layout.initialized_end);
                self.write_bytes(text, here, end);
                here = end;
                is_initialized = start < layout.initialized_end;
                if !is_initialized {
                    line!(text, "\n\t.bss");
                }
            }
            if start > here {
                line!(text, "\t.zero   {}", start - here);
            }
            here = start;
            if let Some(name) = name {
                line!(text, "{name}:");
            }
        }
    }

    fn write_bytes(&self, text: &mut String, mut address: u64, end: u64) {
        const BYTES_PER_LINE: usize = 16;
        const CHARACTERS_PER_LINE: usize = 64;
        while address < end {
            if let Some(&Pointer { size, target, base }) = self.pointers.get(&address) {
                let label = match base {
                    Some(base) => {
                        with_offset(&self.data_label(base as i64), target.wrapping_sub(base as i64))
                    }
                    None => self.code_label(target as u32),
                };
                line!(text, "\t{}   {label}", if size == 8 { ".quad" } else { ".word" });
                address += size as u64;
                continue;
            }
            let rest = &self.data[(address - DATA_START) as usize..(end - DATA_START) as usize];
            let run = |limit: usize, wanted: &dyn Fn(u8) -> bool| {
                let bytes = (address..).zip(rest).take(limit);
                &rest[..bytes
                    .take_while(|(at, b)| wanted(**b) && !self.pointers.contains_key(at))
                    .count()]
            };
            let zeros = run(usize::MAX, &|byte| byte == 0);
            let characters = run(CHARACTERS_PER_LINE, &|byte| (b' '..=b'~').contains(&byte));
            address += if zeros.len() >= BYTES_PER_LINE.min(rest.len()) {
                line!(text, "\t.zero   {}", zeros.len());
                zeros.len()
            } else if characters.len() >= 4.min(rest.len()) {
                let quoted =
                    String::from_utf8_lossy(characters).replace('\\', "\\\\").replace('"', "\\\"");
                line!(text, "\t.ascii  \"{quoted}\"");
                characters.len()
            } else {
                let bytes: Vec<String> =
                    run(BYTES_PER_LINE, &|_| true).iter().map(u8::to_string).collect();
                line!(text, "\t.byte   {}", bytes.join(", "));
                bytes.len()
            } as u64;
        }
    }
}
