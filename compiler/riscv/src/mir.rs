//! A function as machine instructions in basic blocks.
//!
//! Selection makes it in SSA form over virtual registers, with no critical edges. Allocation
//! replaces those with machine registers, and the block parameters with moves.

use crate::isa::{Class, Op, Opcode, Reg, RegSet};
use smallvec::{SmallVec, smallvec};
use std::sync::Arc;
use toyc_ir::{Block, FuncId, Loc, Operand, PrimaryMap};

/// A block that runs less often than this, for each call, is cold.
pub const COLD: f64 = 0.01;

/// A value that a calling convention wants in one machine register.
#[derive(Clone, Copy, Debug)]
pub struct Fixed {
    pub value: Reg,
    pub register: Reg,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Callee {
    Direct(FuncId),
    /// The code address is in `t6`.
    Indirect,
    /// The address of the buffer is in `t6`.
    Catch(FuncId),
    /// The address of the buffer is in `t6`, and the value in `a0`.
    Throw,
    Kernel,
}

#[derive(Clone, Debug)]
pub struct Call {
    pub callee: Callee,
    pub args: Vec<Fixed>,
    pub result: Option<Fixed>,
    /// Gets the return address.
    pub link: Reg,
    /// Holds the registers of the arguments, the result and the link too.
    pub clobbers: RegSet,
    pub loc: Loc,
}

/// Where a failed check finds an operand for the handler.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    Reg(Reg),
    /// An offset in the frame.
    Spill(i32),
    Constant(Operand),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Report {
    pub source: Source,
    pub addend: i32,
}

/// A branch to a stub that calls the check handler, which never returns.
#[derive(Clone, Debug)]
pub struct Check {
    pub fails_if: Opcode,
    pub rs: [Reg; 2],
    pub reports: SmallVec<[Report; 4]>,
    /// The part of the frame that lies below `sp` here.
    pub bytes_below_sp: i32,
    pub loc: Loc,
}

#[derive(Clone, Debug)]
pub enum Inst {
    Op(Op),
    Call(Box<Call>),
    Check(Box<Check>),
}

impl Inst {
    pub fn for_each_use(&self, mut visit: impl FnMut(Reg)) {
        match self {
            Inst::Op(op) => op.rs.into_iter().for_each(visit),
            Inst::Call(call) => call.args.iter().for_each(|arg| visit(arg.value)),
            Inst::Check(check) => {
                check.rs.into_iter().for_each(&mut visit);
                for report in &check.reports {
                    if let Source::Reg(reg) = report.source {
                        visit(reg);
                    }
                }
            }
        }
    }

    /// Visits the operands that need not be in any particular register.
    pub fn free_uses_mut(&mut self, mut visit: impl FnMut(&mut Reg)) {
        match self {
            Inst::Op(op) => op.rs.iter_mut().for_each(visit),
            Inst::Call(_) => {}
            Inst::Check(check) => {
                check.rs.iter_mut().for_each(&mut visit);
                for report in &mut check.reports {
                    if let Source::Reg(reg) = &mut report.source {
                        visit(reg);
                    }
                }
            }
        }
    }

    /// The machine registers that an allocated instruction reads.
    pub fn reads(&self) -> RegSet {
        let mut set = RegSet::EMPTY;
        self.for_each_use(|reg| set.insert(reg));
        set
    }

    /// The machine registers that an allocated instruction may change.
    pub fn writes(&self) -> RegSet {
        match self {
            Inst::Op(op) => RegSet::of(op.rd) - RegSet::of(Reg::ZERO),
            Inst::Call(call) => call.clobbers,
            Inst::Check(_) => RegSet::EMPTY,
        }
    }

    pub fn loc(&self) -> Loc {
        match self {
            Inst::Op(op) => op.loc,
            Inst::Call(call) => call.loc,
            Inst::Check(check) => check.loc,
        }
    }
}

/// A jump table in static data.
#[derive(Debug, PartialEq)]
pub struct Table {
    pub address: u64,
    /// For each case, its place among the targets.
    pub cases: Vec<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ExitKind {
    Jump,
    /// Takes the first target if `opcode` holds of `rs`, which it does with `probability`.
    Branch {
        opcode: Opcode,
        probability: f64,
    },
    /// Jumps to the address in `rs[0]`.
    Switch(Arc<Table>),
    /// Returns `rs[1]` to the address in `rs[0]`.
    Return,
    Unreachable,
}

#[derive(Clone, Debug)]
pub struct Exit {
    pub kind: ExitKind,
    pub rs: [Reg; 2],
    pub targets: SmallVec<[Block; 2]>,
    /// What a jump passes to its target's parameters.
    pub args: Vec<Reg>,
    pub loc: Loc,
}

impl Exit {
    pub fn new(kind: ExitKind, loc: Loc) -> Exit {
        Exit { kind, rs: [Reg::ZERO; 2], targets: SmallVec::new(), args: Vec::new(), loc }
    }

    /// The operands that need not be in any particular register.
    pub fn free_uses_mut(&mut self) -> &mut [Reg] {
        &mut self.rs[..if self.kind == ExitKind::Return { 1 } else { 2 }]
    }

    pub fn jump(target: Block, loc: Loc) -> Exit {
        Exit { targets: smallvec![target], ..Exit::new(ExitKind::Jump, loc) }
    }
}

#[derive(Clone, Debug)]
pub struct BlockData {
    pub params: Vec<Reg>,
    pub insts: Vec<Inst>,
    pub exit: Exit,
    /// The estimated number of times that it runs in one call.
    pub frequency: f64,
    /// The header of the innermost loop that has the block.
    pub header: Option<Block>,
}

impl BlockData {
    pub fn is_cold(&self) -> bool {
        self.frequency < COLD
    }

    /// Replaces a jump to `target` with a copy of it.
    pub fn append(&mut self, target: &BlockData) {
        self.insts.extend_from_slice(&target.insts);
        self.exit = target.exit.clone();
    }
}

#[derive(Clone, Debug)]
pub struct Function {
    /// Until layout, a block follows its dominators, and the blocks of a loop are adjacent.
    pub blocks: PrimaryMap<Block, BlockData>,
    /// The return address, then the parameters that come in registers.
    /// A parameter that nothing reads has the value [`Reg::ZERO`].
    pub incoming: Vec<Fixed>,
    /// The register of the result, or [`Reg::ZERO`].
    pub result: Reg,
    /// Whether allocation may choose the registers of `incoming`.
    pub has_own_convention: bool,
    /// For each virtual register, whether its one instruction may be repeated anywhere.
    pub rematerializable: Vec<bool>,
    /// The registers that belong to the whole program.
    pub globals: RegSet,
    pub loc: Loc,
}

impl Function {
    pub fn new_reg(&mut self, class: Class) -> Reg {
        self.rematerializable.push(false);
        Reg::new_virtual(class, self.rematerializable.len() - 1)
    }

    pub fn reg_count(&self) -> usize {
        self.rematerializable.len()
    }

    pub fn insts(&self) -> impl Iterator<Item = &Inst> {
        self.blocks.values().flat_map(|block| &block.insts)
    }

    /// The number of instructions and exits.
    pub fn size(&self) -> usize {
        self.blocks.values().map(|block| block.insts.len() + 1).sum()
    }

    /// The blocks that jumps lead through from `id`, short of `stop`, and their size. Nothing if
    /// there are none, or if they are larger than `room`.
    pub fn tail(&self, id: Block, stop: Option<Block>, room: usize) -> Option<(Vec<Block>, usize)> {
        let (mut block, mut path, mut size) = (&self.blocks[id], Vec::new(), 0);
        while block.exit.kind == ExitKind::Jump && Some(block.exit.targets[0]) != stop {
            let target = block.exit.targets[0];
            block = &self.blocks[target];
            path.push(target);
            size += block.insts.len() + 1;
            if size > room || target == id {
                return None;
            }
        }
        (size > 0).then_some((path, size))
    }

    /// The source of each edge into each block.
    pub fn predecessors(&self) -> PrimaryMap<Block, SmallVec<[Block; 2]>> {
        let mut lists: PrimaryMap<Block, SmallVec<[Block; 2]>> =
            self.blocks.keys().map(|_| SmallVec::new()).collect();
        for (id, block) in &self.blocks {
            block.exit.targets.iter().for_each(|&target| lists[target].push(id));
        }
        lists
    }
}
