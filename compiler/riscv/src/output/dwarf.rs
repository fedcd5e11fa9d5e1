//! Debugging information: lines, procedures and variables, in one DWARF 4 compilation unit.

use super::elf::DebugSection;
use super::{Image, unwind};
use crate::link::Unit;
use gimli::write::{Address, AttributeValue, DwarfUnit, EndianVec, Expression, FileId};
use gimli::write::{LineProgram, LineString, Sections, UnitEntryId};
use gimli::*;
use rustc_hash::{FxHashMap, FxHashSet};
use toyc_ir::{DebugType, DebugVariable, Function, Operand, Origin, PrimaryMap, Program, Scalar};

const ENCODING: Encoding = Encoding { address_size: 8, format: Format::Dwarf32, version: 4 };

struct Writer<'a> {
    program: &'a Program,
    image: &'a Image,
    dwarf: DwarfUnit,
    files: PrimaryMap<toyc_ir::FileId, FileId>,
    base_types: FxHashMap<String, UnitEntryId>,
    /// The static variables that every procedure can see.
    global_names: FxHashSet<&'a str>,
}

pub fn sections(program: &Program, image: &Image) -> write::Result<Vec<DebugSection>> {
    let mut writer = Writer::new(program, image);
    for unit in &image.units {
        if let Some(id) = unit.id {
            writer.lines(unit);
            writer.procedure(&program.functions[id], unit);
        }
    }
    let mut sections = Sections::new(EndianVec::new(LittleEndian));
    writer.dwarf.write(&mut sections)?;
    unwind::frame_table(&image.units, ENCODING).write_debug_frame(&mut sections.debug_frame)?;
    let mut list = Vec::new();
    sections.for_each(|id, bytes| -> write::Result<()> {
        list.extend((!bytes.slice().is_empty()).then(|| (id.name(), bytes.slice().to_vec())));
        Ok(())
    })?;
    Ok(list)
}

/// DWARF's strings end at a zero byte, and a file's name may not be empty.
fn bytes_of(name: &str) -> Vec<u8> {
    if name.is_empty() { b"?".into() } else { name.replace('\0', "?").into() }
}

fn named(name: &str) -> (DwAt, AttributeValue) {
    (DW_AT_name, AttributeValue::String(bytes_of(name)))
}

fn code_range(start: u32, end: u32) -> [(DwAt, AttributeValue); 2] {
    let low = AttributeValue::Address(Address::Constant(start.into()));
    [(DW_AT_low_pc, low), (DW_AT_high_pc, AttributeValue::Udata((end - start).into()))]
}

impl<'a> Writer<'a> {
    fn new(program: &'a Program, image: &'a Image) -> Writer<'a> {
        let main = program.files.values().find(|file| file.origin == Origin::User);
        let name = main.map_or("program", |file| &file.name);
        let string = |name: &str| LineString::String(bytes_of(name));
        // Names stay relative to wherever the debugger runs, so the bytes are the same anywhere.
        let mut lines = LineProgram::new(
            ENCODING,
            LineEncoding::default(),
            string("."),
            None,
            string(name),
            None,
        );
        let directory = lines.default_directory();
        let files =
            program.files.values().map(|file| lines.add_file(string(&file.name), directory, None));
        let files = files.collect();

        let mut dwarf = DwarfUnit::new(ENCODING);
        dwarf.unit.line_program = lines;
        let root = dwarf.unit.get_mut(dwarf.unit.root());
        let (first, last) = (&image.units[0], &image.units[image.units.len() - 1]);
        let attributes = [
            named(name),
            (DW_AT_producer, AttributeValue::String("toyc".into())),
            (DW_AT_language, AttributeValue::Language(DW_LANG_PLI)),
            (DW_AT_comp_dir, AttributeValue::String(".".into())),
        ];
        for (name, value) in attributes.into_iter().chain(code_range(first.end(), last.end())) {
            root.set(name, value);
        }
        let (base_types, global_names) = Default::default();
        Writer { program, image, dwarf, files, base_types, global_names }
    }

    fn entry(
        &mut self,
        parent: Option<UnitEntryId>,
        tag: DwTag,
        attributes: impl IntoIterator<Item = (DwAt, AttributeValue)>,
    ) -> UnitEntryId {
        let unit = &mut self.dwarf.unit;
        let id = unit.add(parent.unwrap_or(unit.root()), tag);
        attributes.into_iter().for_each(|(name, value)| unit.get_mut(id).set(name, value));
        id
    }

    fn lines(&mut self, unit: &Unit) {
        let lines = &mut self.dwarf.unit.line_program;
        lines.begin_sequence(Some(Address::Constant(unit.start().into())));
        let heading = unit.id.map(|id| (self.program.functions[id].loc, &unit.addresses[0]));
        let mut last = None;
        for (loc, address) in
            heading.into_iter().chain(unit.code.ops.iter().map(|op| op.loc).zip(&unit.addresses))
        {
            let Some(location) = self.program.locations[loc] else { continue };
            if last.replace((location.file, location.line)) != Some((location.file, location.line))
            {
                let row = lines.row();
                row.address_offset = (address - unit.start()).into();
                (row.file, row.line) = (self.files[location.file], location.line.into());
                lines.generate_row();
            }
        }
        lines.end_sequence((unit.end() - unit.start()).into());
    }

    fn procedure(&mut self, function: &'a Function, unit: &Unit) {
        let mut frame_base = Expression::new();
        frame_base.op(DW_OP_call_frame_cfa);
        let mut attributes =
            vec![named(&function.name), (DW_AT_frame_base, AttributeValue::Exprloc(frame_base))];
        attributes.extend(code_range(unit.start(), unit.end()));
        if let Some(location) = self.program.locations[function.loc] {
            attributes.push((
                DW_AT_decl_file,
                AttributeValue::FileIndex(Some(self.files[location.file])),
            ));
            attributes.push((DW_AT_decl_line, AttributeValue::Udata(location.line.into())));
        }
        let procedure = self.entry(None, DW_TAG_subprogram, attributes);
        for variable in &function.debug_variables {
            let mut attributes = vec![named(&variable.name), self.typed(&variable.ty)];
            attributes.extend(
                self.location(variable, unit)
                    .map(|at| (DW_AT_location, AttributeValue::Exprloc(at))),
            );
            // The IR has no nesting, so this is how an inner procedure sees an outer variable.
            let is_static = matches!(variable.address, Operand::Data(..));
            if is_static && self.global_names.insert(&variable.name) {
                self.entry(None, DW_TAG_variable, attributes.clone());
            }
            self.entry(Some(procedure), DW_TAG_variable, attributes);
        }
    }

    fn location(&self, variable: &DebugVariable, unit: &Unit) -> Option<Expression> {
        let mut expression = Expression::new();
        match variable.address {
            Operand::Data(id, offset) => {
                expression
                    .op_addr(Address::Constant(self.image.layout.data_address(id, offset) as u64));
            }
            Operand::Slot(slot, offset) => {
                let from_sp = unit.code.frame.try_offset(slot)?.wrapping_add(offset);
                expression.op_fbreg(from_sp.wrapping_sub(unit.code.frame_size.into()));
            }
            _ => return None,
        }
        if variable.indirect {
            expression.op_deref();
        }
        Some(expression)
    }

    /// The attribute that gives something this type.
    fn typed(&mut self, ty: &DebugType) -> (DwAt, AttributeValue) {
        let size = |bytes: u32| (DW_AT_byte_size, AttributeValue::Udata(bytes.into()));
        let id = match *ty {
            DebugType::Number(scalar) => {
                let bits = 8 * scalar.bytes();
                let (name, encoding) = match scalar {
                    Scalar::F32 => ("FLOAT BINARY(24)".into(), DW_ATE_float),
                    Scalar::F64 => ("FLOAT BINARY(53)".into(), DW_ATE_float),
                    _ if scalar.bounds().0 < 0 => {
                        (format!("FIXED BINARY({})", bits - 1), DW_ATE_signed)
                    }
                    _ => (format!("UNSIGNED FIXED BINARY({bits})"), DW_ATE_unsigned),
                };
                self.base_type(name, encoding, scalar.bytes(), None)
            }
            DebugType::Decimal { scalar, scale } => {
                let name = format!("FIXED DECIMAL({},{scale})", scalar.bounds().1.ilog10());
                let encoding = if scale == 0 { DW_ATE_signed } else { DW_ATE_signed_fixed };
                self.base_type(name, encoding, scalar.bytes(), (scale != 0).then_some(scale))
            }
            DebugType::Bit => self.base_type("BIT(1)".into(), DW_ATE_boolean, 1, None),
            DebugType::Pointer => self.entry(None, DW_TAG_pointer_type, [size(8)]),
            DebugType::Characters(length) => {
                let character = self.base_type("CHARACTER".into(), DW_ATE_unsigned_char, 1, None);
                self.array((DW_AT_type, AttributeValue::UnitRef(character)), &[(1, length.into())])
            }
            DebugType::Array { ref element, ref bounds } => {
                let element = self.typed(element);
                self.array(element, bounds)
            }
            DebugType::Structure { size: bytes, ref members } => {
                let structure = self.entry(None, DW_TAG_structure_type, [size(bytes)]);
                for (name, offset, ty) in members {
                    let offset =
                        (DW_AT_data_member_location, AttributeValue::Udata((*offset).into()));
                    let attributes = [named(name), self.typed(ty), offset];
                    self.entry(Some(structure), DW_TAG_member, attributes);
                }
                structure
            }
        };
        (DW_AT_type, AttributeValue::UnitRef(id))
    }

    fn base_type(
        &mut self,
        name: String,
        encoding: DwAte,
        bytes: u32,
        scale: Option<i32>,
    ) -> UnitEntryId {
        if let Some(&known) = self.base_types.get(&name) {
            return known;
        }
        let mut attributes = vec![
            named(&name),
            (DW_AT_encoding, AttributeValue::Encoding(encoding)),
            (DW_AT_byte_size, AttributeValue::Udata(bytes.into())),
        ];
        attributes.extend(
            scale.map(|scale| (DW_AT_decimal_scale, AttributeValue::Sdata(-i64::from(scale)))),
        );
        let id = self.entry(None, DW_TAG_base_type, attributes);
        self.base_types.insert(name, id);
        id
    }

    fn array(&mut self, element: (DwAt, AttributeValue), bounds: &[(i64, i64)]) -> UnitEntryId {
        let index = self.typed(&DebugType::Number(Scalar::I64));
        let array = self.entry(None, DW_TAG_array_type, [element]);
        for &(low, high) in bounds {
            let [low, high] = [low, high].map(AttributeValue::Sdata);
            let attributes = [index.clone(), (DW_AT_lower_bound, low), (DW_AT_upper_bound, high)];
            self.entry(Some(array), DW_TAG_subrange_type, attributes);
        }
        array
    }
}
