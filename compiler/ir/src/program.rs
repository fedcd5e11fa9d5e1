//! A whole program: functions, static storage, memory regions and source places.

use crate::{DataId, FileId, FuncId, Function, Loc, Operand, Origin, PrimaryMap, Region};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct Data {
    /// Several pieces may have one name.
    pub name: Arc<str>,
    pub size: u64,
    pub align: u32,
    /// The first bytes. The rest start as zero.
    pub initial: Vec<u8>,
    pub relocations: Vec<Relocation>,
    pub read_only: bool,
}

/// The eight bytes at `offset` start as `target`, the address of data or of a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Relocation {
    pub offset: u64,
    pub target: Operand,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RegionKind {
    /// [`Region::HEAP`].
    Heap,
    /// [`Region::CONSTANT`].
    Constant,
    /// A variable that more than one activation may name: static storage, or a variable in a
    /// frame that inner procedures reach.
    Global,
    /// Storage of the very activation that names it. Callees reach it only through their
    /// parameters or, if it is exposed, through pointers.
    Local,
    /// What one by-reference parameter refers to. Only its own function names it.
    Parameter,
    /// Another name for every region that lists it in [`RegionData::seen_through`], as when an
    /// inner procedure uses its parent's parameter.
    View,
}

#[derive(Clone, Debug)]
pub struct RegionData {
    pub name: Arc<str>,
    pub kind: RegionKind,
    /// Its address becomes a pointer, so that accesses of [`Region::HEAP`] may reach it.
    pub exposed: bool,
    pub seen_through: Vec<Region>,
}

#[derive(Clone, Debug)]
pub struct SourceFile {
    pub name: Arc<str>,
    pub origin: Origin,
}

/// The source of an instruction: an expression where it has one, or else a statement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    pub file: FileId,
    /// Counted from 1.
    pub line: u32,
    /// The range of bytes in the file's decoded text.
    pub start: u32,
    pub end: u32,
}

#[derive(Clone, Debug)]
pub struct Program {
    pub functions: PrimaryMap<FuncId, Function>,
    pub data: PrimaryMap<DataId, Data>,
    pub regions: PrimaryMap<Region, RegionData>,
    pub files: PrimaryMap<FileId, SourceFile>,
    /// Only [`Loc::NONE`] has no location.
    pub locations: PrimaryMap<Loc, Option<Location>>,
    /// Gets the process's first stack pointer, if it has a parameter. Should it return, the
    /// process exits with its result, or with 0.
    pub entry: Option<FuncId>,
    /// Gets a failed check's operands after the first two. Those left out are unspecified.
    pub check_handler: Option<FuncId>,
}

impl Default for Program {
    fn default() -> Program {
        let mut program = Program {
            functions: PrimaryMap::new(),
            data: PrimaryMap::new(),
            regions: PrimaryMap::new(),
            files: PrimaryMap::new(),
            locations: PrimaryMap::from_iter([None]),
            entry: None,
            check_handler: None,
        };
        program.new_region("heap", RegionKind::Heap);
        program.new_region("constant", RegionKind::Constant);
        program
    }
}

impl Program {
    pub fn new_region(&mut self, name: impl Into<Arc<str>>, kind: RegionKind) -> Region {
        let name = name.into();
        self.regions.push(RegionData { name, kind, exposed: false, seen_through: Vec::new() })
    }
}
