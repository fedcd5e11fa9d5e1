//! The static executable: one segment of code, one of data, and a symbol table.

use super::Image;
use super::symbols::GLOBAL_POINTER;
use crate::Error;
use crate::data::DATA_START;
use object::Endianness;
use object::elf::*;
use object::write::StringId;
use object::write::elf::{FileHeader, ProgramHeader, SectionHeader, SectionIndex, Sym, Writer};

const PAGE: usize = 4096;
/// The address of the file's first byte.
const IMAGE_START: u64 = 0x1_0000;
/// The headers come before it.
const TEXT_OFFSET: usize = 0x200;
pub const TEXT_START: u32 = IMAGE_START as u32 + TEXT_OFFSET as u32;

const PT_RISCV_ATTRIBUTES: u32 = 0x7000_0003;
const TAG_STACK_ALIGN: u64 = 4;
const TAG_ARCHITECTURE: u64 = 5;
const TAG_UNALIGNED_ACCESS: u64 = 6;

/// The name and the contents of a section that is not loaded.
pub type DebugSection = (&'static str, Vec<u8>);

struct Section<'a> {
    index: SectionIndex,
    header: SectionHeader,
    contents: &'a [u8],
}

/// Gives a section its place in the file, after those that have one.
fn reserve<'a>(
    writer: &mut Writer<'a>,
    (name, kind, flags): (&'a str, u32, u32),
    address: u64,
    contents: &'a [u8],
) -> Section<'a> {
    let header = SectionHeader {
        name: Some(writer.add_section_name(name.as_bytes())),
        sh_type: kind,
        sh_flags: flags.into(),
        sh_addr: address,
        sh_offset: writer.reserve(contents.len(), 1) as u64,
        sh_size: contents.len() as u64,
        sh_link: 0,
        sh_info: 0,
        sh_addralign: if address == 0 || kind == SHT_NOBITS { 1 } else { 16 },
        sh_entsize: 0,
    };
    Section { index: writer.reserve_section_index(), header, contents }
}

impl Image {
    pub fn elf(&self, debug: &[DebugSection]) -> Result<Vec<u8>, Error> {
        let (text, attributes) = (self.text(), self.attributes());
        let mut bytes = Vec::new();
        let mut writer = Writer::new(Endianness::Little, true, &mut bytes);
        writer.reserve_file_header();
        writer.reserve_program_headers(4);
        writer.reserve_null_section_index();

        let (code, writable) = (SHF_ALLOC | SHF_EXECINSTR, SHF_ALLOC | SHF_WRITE);
        writer.reserve_until(TEXT_OFFSET);
        let text = reserve(&mut writer, (".text", SHT_PROGBITS, code), TEXT_START.into(), &text);
        writer.reserve_until(writer.reserved_len().next_multiple_of(PAGE));
        let data = reserve(&mut writer, (".data", SHT_PROGBITS, writable), DATA_START, &self.data);
        let zeros_start = self.layout.initialized_end;
        let mut zeros = reserve(&mut writer, (".bss", SHT_NOBITS, writable), zeros_start, &[]);
        zeros.header.sh_size = self.layout.end - zeros_start;
        let kind = (".riscv.attributes", SHT_RISCV_ATTRIBUTES, 0);
        let attributes = reserve(&mut writer, kind, 0, &attributes);
        let segments = self.segments(&text.header, &data.header, &attributes.header);
        let symbols = self.reserve_symbols(&mut writer, [text.index, data.index, zeros.index]);
        let mut sections = vec![text, data, zeros, attributes];
        for (name, contents) in debug {
            sections.push(reserve(&mut writer, (name, SHT_PROGBITS, 0), 0, contents));
        }
        writer.reserve_symtab_section_index();
        writer.reserve_strtab_section_index();
        writer.reserve_shstrtab_section_index();
        writer.reserve_symtab();
        writer.reserve_strtab();
        writer.reserve_shstrtab();
        writer.reserve_section_headers();

        let header = FileHeader {
            os_abi: ELFOSABI_NONE,
            abi_version: 0,
            e_type: ET_EXEC,
            e_machine: EM_RISCV,
            e_entry: TEXT_START.into(),
            e_flags: EF_RISCV_RVC | EF_RISCV_FLOAT_ABI_DOUBLE,
        };
        writer.write_file_header(&header).map_err(|error| Error::Internal(error.to_string()))?;
        writer.write_align_program_headers();
        segments.iter().for_each(|segment| writer.write_program_header(segment));
        for section in &sections {
            writer.pad_until(section.header.sh_offset as usize);
            writer.write(section.contents);
        }
        writer.write_null_symbol();
        symbols.iter().for_each(|symbol| writer.write_symbol(symbol));
        writer.write_strtab();
        writer.write_shstrtab();
        writer.write_null_section_header();
        sections.iter().for_each(|section| writer.write_section_header(&section.header));
        let locals = symbols.iter().filter(|symbol| symbol.st_info >> 4 == STB_LOCAL).count();
        writer.write_symtab_section_header(1 + locals as u32);
        writer.write_strtab_section_header();
        writer.write_shstrtab_section_header();
        Ok(bytes)
    }

    fn segments(
        &self,
        text: &SectionHeader,
        data: &SectionHeader,
        attributes: &SectionHeader,
    ) -> [ProgramHeader; 4] {
        let segment = |p_type, p_flags, p_offset, address, p_filesz, p_memsz| {
            let p_align = if p_type == PT_LOAD { PAGE as u64 } else { 1 };
            let (p_vaddr, p_paddr) = (address, address);
            ProgramHeader {
                p_type,
                p_flags,
                p_offset,
                p_vaddr,
                p_paddr,
                p_filesz,
                p_memsz,
                p_align,
            }
        };
        let (code_size, data_size) = (text.sh_offset + text.sh_size, self.layout.end - DATA_START);
        [
            segment(PT_RISCV_ATTRIBUTES, PF_R, attributes.sh_offset, 0, attributes.sh_size, 0),
            segment(PT_LOAD, PF_R | PF_X, 0, IMAGE_START, code_size, code_size),
            segment(PT_LOAD, PF_R | PF_W, data.sh_offset, DATA_START, data.sh_size, data_size),
            segment(PT_GNU_STACK, PF_R | PF_W, 0, 0, 0, 0),
        ]
    }

    /// The local symbols come first.
    fn reserve_symbols<'a>(
        &'a self,
        writer: &mut Writer<'a>,
        [text, data, zeros]: [SectionIndex; 3],
    ) -> Vec<Sym> {
        writer.reserve_null_symbol_index();
        let mut symbol = |name: &'a str, binding: u8, kind: u8, section, st_value, st_size| {
            writer.reserve_symbol_index(section);
            let name: Option<StringId> = Some(writer.add_string(name.as_bytes()));
            let st_info = binding << 4 | kind;
            Sym { name, section, st_info, st_other: 0, st_shndx: SHN_ABS, st_value, st_size }
        };
        let mut symbols = Vec::new();
        for (name, placed) in self.symbols.data.iter().zip(&self.layout.pieces) {
            let section = if placed.address < self.layout.initialized_end { data } else { zeros };
            symbols.push(symbol(
                name,
                STB_LOCAL,
                STT_OBJECT,
                Some(section),
                placed.address,
                placed.size,
            ));
        }
        for (name, unit) in self.symbols.code.iter().zip(&self.units) {
            let (start, size) = (unit.start().into(), (unit.end() - unit.start()).into());
            symbols.push(symbol(name, STB_GLOBAL, STT_FUNC, Some(text), start, size));
        }
        symbols.push(symbol(GLOBAL_POINTER, STB_GLOBAL, STT_NOTYPE, None, self.layout.gp, 0));
        symbols
    }

    fn attributes(&self) -> Vec<u8> {
        let mut writer = object::write::elf::AttributesWriter::new(Endianness::Little);
        writer.start_subsection(b"riscv");
        writer.start_subsubsection(Tag_File);
        writer.write_attribute_tag(TAG_STACK_ALIGN);
        writer.write_attribute_integer(16);
        writer.write_attribute_tag(TAG_ARCHITECTURE);
        writer.write_attribute_string(self.architecture().as_bytes());
        writer.write_attribute_tag(TAG_UNALIGNED_ACCESS);
        writer.write_attribute_integer(1);
        writer.end_subsubsection();
        writer.end_subsection();
        writer.data()
    }
}
