//! The typed indices into a program's and a function's tables.

use cranelift_entity::entity_impl;

macro_rules! entities {
    ($($(#[$doc:meta])* $name:ident $prefix:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(u32);
        entity_impl!($name, $prefix);
    )*};
}

entities! {
    /// A symbolic register of one function.
    Reg "r";
    /// A basic block of one function.
    Block "b";
    /// Storage in one function's stack frame.
    Slot "slot";
    /// A row of one function's tuple table. Operands come before their users.
    ComputationId "c";
    /// A function of the program.
    FuncId "fn";
    /// A piece of the program's static storage.
    DataId "data";
    /// A part of memory, as far as alias analysis tells parts apart.
    Region "region";
    /// A place in the source.
    Loc "loc";
    /// A source file.
    FileId "file";
}

impl Block {
    /// Where every function starts. No edge leads to it.
    pub const ENTRY: Block = Block(0);
}

impl Region {
    /// Whatever a pointer can reach: the heap, and every exposed region.
    pub const HEAP: Region = Region(0);
    /// Memory that the program never writes.
    pub const CONSTANT: Region = Region(1);
}

impl Loc {
    /// The place of code that has no source.
    pub const NONE: Loc = Loc(0);
}
