//! Static data that the compiler makes up: literals, site records and file records, one of each.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use toyc_ir::{Data, DataId, Operand, Relocation};
use toyc_runtime::abi::{self, Failure};
use toyc_sema::tree::{FileAttributes, FileId};
use toyc_syntax::Span;

use crate::unit::Unit;

#[derive(Default)]
pub struct Constants {
    literals: FxHashMap<Rc<[u8]>, DataId>,
    varying: FxHashMap<String, DataId>,
    sites: FxHashMap<(toyc_syntax::FileId, u32, Option<Failure>), DataId>,
    files: FxHashMap<FileId, DataId>,
}

impl Unit<'_, '_> {
    /// Writable storage that starts as `image` and then zeros.
    pub fn static_data(&mut self, name: &str, size: u32, align: u32, image: &[u8]) -> DataId {
        let length = image.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
        self.ir.data.push(Data {
            name: name.into(),
            size: size.into(),
            align,
            initial: image[..length].to_vec(),
            relocations: Vec::new(),
            read_only: false,
        })
    }

    fn read_only(&mut self, name: &str, align: u32, bytes: &[u8]) -> DataId {
        let data = self.static_data(name, bytes.len() as u32, align, bytes);
        self.ir.data[data].read_only = true;
        data
    }

    fn relocate(&mut self, data: DataId, offset: usize, target: Operand) {
        self.ir.data[data].relocations.push(Relocation { offset: offset as u64, target });
    }

    pub fn literal(&mut self, bytes: &Rc<[u8]>) -> Operand {
        let known = self.constants.literals.get(bytes).copied();
        let data = known.unwrap_or_else(|| self.read_only("text", 1, bytes));
        self.constants.literals.insert(bytes.clone(), data);
        Operand::Data(data, 0)
    }

    /// The address of a constant `VARYING` string.
    pub fn varying_literal(&mut self, text: &str) -> Operand {
        if let Some(&data) = self.constants.varying.get(text) {
            return Operand::Data(data, 0);
        }
        let bytes = &text.as_bytes()[..text.len().min(i16::MAX as usize)];
        let prefix = (bytes.len() as u16).to_le_bytes();
        let data = self.read_only("text", 2, &[&prefix, bytes].concat());
        self.constants.varying.insert(text.to_owned(), data);
        Operand::Data(data, 0)
    }

    /// The address of the record that names a line for the runtime's messages.
    pub fn site(&mut self, span: Span, failure: Option<Failure>) -> Operand {
        let line = self.sources.line(span);
        let key = (span.file, line, failure);
        if let Some(&data) = self.constants.sites.get(&key) {
            return Operand::Data(data, 0);
        }
        let mut record = [0; abi::site::BYTES];
        let mut set = |at: usize, bytes: &[u8]| record[at..][..bytes.len()].copy_from_slice(bytes);
        set(abi::site::LINE, &line.to_le_bytes());
        if let Some(failure) = &key.2 {
            set(abi::site::CONDITION, &(failure.condition as u16).to_le_bytes());
            set(abi::site::CODE, &failure.code.to_le_bytes());
        }
        let data = self.read_only("site", 8, &record);
        let file = self.varying_literal(self.sources.file(span.file).name());
        self.relocate(data, abi::site::FILE, file);
        if let Some(failure) = &key.2 {
            let detail = self.varying_literal(&failure.detail);
            self.relocate(data, abi::site::DETAIL, detail);
        }
        self.constants.sites.insert(key, data);
        Operand::Data(data, 0)
    }

    /// The value of a file constant: the address of its record.
    pub fn file_record(&mut self, id: FileId) -> Operand {
        if let Some(&data) = self.constants.files.get(&id) {
            return Operand::Data(data, 0);
        }
        let file = self.tree().files[id].clone();
        let mut image = vec![0; abi::file::ATTRIBUTES];
        image.extend(attribute_bits(file.attributes).to_le_bytes());
        let data = self.static_data(&file.name.to_lowercase(), abi::file::BYTES as u32, 8, &image);
        let name = self.varying_literal(&file.name);
        self.relocate(data, abi::file::NAME, name);
        self.constants.files.insert(id, data);
        Operand::Data(data, 0)
    }
}

pub fn attribute_bits(attributes: FileAttributes) -> i64 {
    i64::from(attributes.input) * abi::file::INPUT
        + i64::from(attributes.output) * abi::file::OUTPUT
        + i64::from(attributes.print) * abi::file::PRINT
        + i64::from(attributes.record) * abi::file::RECORD
}
