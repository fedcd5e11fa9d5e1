//! Functions and their blocks.

use crate::{Basis, Block, Inst, Loc, Operand, PrimaryMap, Reg, Region, Scalar, Slot};
use crate::{Terminator, Type};
use std::sync::Arc;

/// The discipline that a function's registers follow.
#[derive(Clone, Debug)]
pub enum Form {
    /// Any instruction may set any register. One that is read before it is set holds zero.
    Plain,
    /// Equal tuples have one register, and every other register is a basis element.
    /// A computation's register is never read between a kill and its recomputation.
    Basis(Box<Basis>),
    /// Each register is set once, ahead of every use. Only this form has block parameters,
    /// and it has no guards.
    Ssa,
}

/// Who wrote a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    User,
    Runtime,
}

#[derive(Clone, Debug)]
pub struct RegData {
    pub ty: Type,
    /// The source variable that the register holds.
    pub name: Option<Arc<str>>,
}

#[derive(Clone, Debug)]
pub struct SlotData {
    pub name: Arc<str>,
    pub size: u32,
    /// At most 16.
    pub align: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    pub reg: Reg,
    /// For an address passed by reference, the region by which the function names what is there.
    pub region: Option<Region>,
}

#[derive(Clone, Debug)]
pub struct BlockData {
    /// The phi functions of SSA form.
    pub params: Vec<Reg>,
    pub insts: Vec<Inst>,
    pub terminator: Terminator,
    /// The block is expected to run rarely.
    pub cold: bool,
    /// The label that the IR text gave it.
    pub name: Option<Arc<str>>,
}

impl BlockData {
    pub fn new(terminator: Terminator) -> BlockData {
        BlockData { params: Vec::new(), insts: Vec::new(), terminator, cold: false, name: None }
    }

    /// Every operand of the block's instructions, terminator and edges.
    pub fn operands(&self) -> impl Iterator<Item = &Operand> {
        self.insts.iter().flat_map(|inst| &inst.args).chain(self.terminator.operands())
    }

    pub fn operands_mut(&mut self) -> impl Iterator<Item = &mut Operand> {
        self.insts.iter_mut().flat_map(|inst| &mut inst.args).chain(self.terminator.operands_mut())
    }

    /// Shows `rename` every register that the block sets or reads.
    pub fn rename_registers(&mut self, rename: impl Fn(&mut Reg)) {
        self.params.iter_mut().for_each(&rename);
        self.insts.iter_mut().flat_map(|inst| &mut inst.dest).for_each(&rename);
        for operand in self.operands_mut() {
            if let Operand::Reg(reg) = operand {
                rename(reg);
            }
        }
    }

    /// Every register that the block sets.
    pub fn defined(&self) -> impl Iterator<Item = Reg> + '_ {
        self.params.iter().copied().chain(self.insts.iter().filter_map(|inst| inst.dest))
    }
}

/// A source variable, for a debugger.
#[derive(Clone, Debug)]
pub struct DebugVariable {
    pub name: Arc<str>,
    pub ty: DebugType,
    /// A constant address in a slot or in static storage.
    pub address: Operand,
    /// What lies at `address` is the address of the variable.
    pub indirect: bool,
}

#[derive(Clone, Debug)]
pub enum DebugType {
    Number(Scalar),
    /// An integer that holds the value times ten to the power of `scale`.
    Decimal {
        scalar: Scalar,
        scale: i32,
    },
    Bit,
    Pointer,
    Characters(u32),
    /// `bounds` has the lowest and the highest subscript of each dimension.
    Array {
        element: Box<DebugType>,
        bounds: Vec<(i64, i64)>,
    },
    /// The name, offset and type of each member.
    Structure {
        size: u32,
        members: Vec<(Arc<str>, u32, DebugType)>,
    },
}

#[derive(Clone, Debug)]
pub struct Function {
    /// As in the source. Several functions may have one name.
    pub name: Arc<str>,
    pub origin: Origin,
    pub loc: Loc,
    pub params: Vec<Parameter>,
    pub result: Option<Type>,
    pub form: Form,
    pub regs: PrimaryMap<Reg, RegData>,
    /// Blocks that the entry does not reach are allowed, and mean nothing.
    pub blocks: PrimaryMap<Block, BlockData>,
    pub slots: PrimaryMap<Slot, SlotData>,
    pub debug_variables: Vec<DebugVariable>,
}

impl Function {
    /// A function in plain form with only an entry block, which is empty.
    pub fn new(name: impl Into<Arc<str>>, origin: Origin) -> Function {
        let mut function = Function {
            name: name.into(),
            origin,
            loc: Loc::NONE,
            params: Vec::new(),
            result: None,
            form: Form::Plain,
            regs: PrimaryMap::new(),
            blocks: PrimaryMap::new(),
            slots: PrimaryMap::new(),
            debug_variables: Vec::new(),
        };
        function.new_block();
        function
    }

    pub fn new_reg(&mut self, ty: Type) -> Reg {
        self.regs.push(RegData { ty, name: None })
    }

    /// A new register with the type and the name of `reg`.
    pub fn new_reg_like(&mut self, reg: Reg) -> Reg {
        self.regs.push(self.regs[reg].clone())
    }

    pub fn new_block(&mut self) -> Block {
        self.blocks.push(BlockData::new(Terminator::unreachable()))
    }

    pub fn type_of(&self, operand: Operand) -> Type {
        match operand {
            Operand::Reg(reg) => self.regs[reg].ty,
            Operand::F32(_) => Type::F32,
            Operand::F64(_) => Type::F64,
            _ => Type::Int,
        }
    }

    pub fn basis(&self) -> Option<&Basis> {
        match &self.form {
            Form::Basis(basis) => Some(basis),
            _ => None,
        }
    }

    pub fn is_ssa(&self) -> bool {
        matches!(self.form, Form::Ssa)
    }

    pub fn insts(&self) -> impl Iterator<Item = &Inst> {
        self.blocks.values().flat_map(|block| &block.insts)
    }

    pub fn operands(&self) -> impl Iterator<Item = &Operand> {
        self.blocks.values().flat_map(BlockData::operands)
    }

    pub fn operands_mut(&mut self) -> impl Iterator<Item = &mut Operand> {
        self.blocks.values_mut().flat_map(BlockData::operands_mut)
    }

    /// The number of instructions and terminators.
    pub fn size(&self) -> usize {
        self.blocks.values().map(|block| block.insts.len() + 1).sum()
    }
}
