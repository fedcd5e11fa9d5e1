//! Propagates constants and copies, and applies the algebraic rules, in one pass.
//!
//! Blocks come in reverse postorder, so operands are simplified before their users, and only
//! edges that can still be taken count at a join.

use super::rules::{self, Test};
use smallvec::SmallVec;
use toyc_ir::flow::FlowGraph;
use toyc_ir::ssa::Definitions;
use toyc_ir::{Access, Block, Data, DataId, Function, Inst, IntOp, Loc, Op, Operand, PrimaryMap};
use toyc_ir::{Reg, Replacements, Scalar, SecondaryMap, Terminator, TerminatorKind, Type};
use toyc_ir::{eval, immediates};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    Local,
    /// Another pass may find more, where a loop has lost an edge.
    CutEdges,
}

/// What the edges seen so far pass to a block parameter.
#[derive(Clone, Copy, Default)]
enum Incoming {
    #[default]
    Nothing,
    Only(Operand),
    Several,
}

pub struct Simplifier<'a> {
    function: &'a mut Function,
    data: &'a PrimaryMap<DataId, Data>,
    pub definitions: Definitions,
    replacements: Replacements,
    block: Block,
    kept: Vec<Inst>,
    loc: Loc,
}

pub fn run(function: &mut Function, data: &PrimaryMap<DataId, Data>) -> Progress {
    let graph = FlowGraph::new(function);
    let mut simplifier = Simplifier {
        definitions: Definitions::empty(function),
        function,
        data,
        replacements: Replacements::default(),
        block: Block::ENTRY,
        kept: Vec::new(),
        loc: Loc::NONE,
    };
    let mut progress = Progress::Local;
    let mut incoming = SecondaryMap::<Reg, Incoming>::new();
    let mut reached = SecondaryMap::<Block, bool>::new();
    reached[Block::ENTRY] = true;
    for &block in graph.order() {
        let last = graph.predecessors(block).last();
        if last.is_none_or(|&last| graph.position(last) < graph.position(block)) {
            if !reached[block] {
                continue;
            }
            for &parameter in &simplifier.function.blocks[block].params {
                if let Incoming::Only(value) = incoming[parameter] {
                    simplifier.replacements.insert(parameter, value);
                }
            }
        }
        if simplifier.visit(block) {
            progress = Progress::CutEdges;
        }
        let blocks = &simplifier.function.blocks;
        for edge in &blocks[block].terminator.edges {
            reached[edge.target] = true;
            for (&parameter, &arg) in blocks[edge.target].params.iter().zip(&edge.args) {
                incoming[parameter] = match incoming[parameter] {
                    Incoming::Nothing => Incoming::Only(arg),
                    Incoming::Only(other) if other == arg => Incoming::Only(arg),
                    _ => Incoming::Several,
                };
            }
        }
    }
    if progress == Progress::CutEdges || graph.order().len() < function.blocks.len() {
        function.remove_unreachable_blocks();
    }
    progress
}

impl Simplifier<'_> {
    /// Says whether the block lost an edge.
    fn visit(&mut self, block: Block) -> bool {
        self.block = block;
        let mut insts = std::mem::take(&mut self.function.blocks[block].insts);
        let mut goes_on = true;
        for mut inst in insts.drain(..) {
            inst.args.iter_mut().for_each(|arg| *arg = self.replacements.resolve(*arg));
            self.loc = inst.loc;
            goes_on = goes_on && self.visit_inst(inst);
        }
        // The emptied vector serves the next block.
        self.function.blocks[block].insts = std::mem::replace(&mut self.kept, insts);

        let mut terminator = Terminator::unreachable();
        std::mem::swap(&mut terminator, &mut self.function.blocks[block].terminator);
        let edge_count = terminator.edges.len();
        if goes_on {
            terminator.operands_mut().for_each(|arg| *arg = self.replacements.resolve(*arg));
            if let Some(taken) = self.sole_edge(&mut terminator) {
                terminator = Terminator::jump(terminator.edges.swap_remove(taken), terminator.loc);
            }
            self.function.blocks[block].terminator = terminator;
        }
        self.function.blocks[block].terminator.edges.len() < edge_count
    }

    /// Says whether control can pass the instruction.
    fn visit_inst(&mut self, mut inst: Inst) -> bool {
        let mut passes = true;
        let value = match inst.op {
            Op::Copy | Op::Const => Some(inst.args[0]),
            Op::Load(_) | Op::Store(_) => self.visit_access(&mut inst),
            Op::Check(cond) | Op::Assume(cond) => {
                let is_check = matches!(inst.op, Op::Check(_));
                match rules::test(self, cond, inst.args[0], inst.args[1]) {
                    Test::Always(holds) if holds || !is_check => return true,
                    Test::Always(_) => passes = false,
                    Test::Depends(cond, a, b) => {
                        inst.op = if is_check { Op::Check(cond) } else { Op::Assume(cond) };
                        inst.args[..2].copy_from_slice(&[a, b]);
                    }
                }
                None
            }
            op if op.is_pure() => self.rewrite(op, &mut inst.args),
            _ => None,
        };
        match value.zip(inst.dest) {
            Some((value, dest)) => self.replacements.insert(dest, value),
            None => self.keep(inst),
        }
        passes
    }

    fn keep(&mut self, inst: Inst) {
        self.definitions.record(self.block, &inst);
        self.kept.push(inst);
    }

    /// Puts the operands in their canonical order, and gives a simpler value if there is one.
    fn rewrite(&mut self, op: Op, args: &mut [Operand]) -> Option<Operand> {
        if rules::is_commutative(op) && args[1] < args[0] {
            args.swap(0, 1);
        }
        eval::fold(op, args).or_else(|| rules::apply(self, op, args))
    }

    /// Evaluates a pure operation for a rule, simplifying it in turn.
    pub fn compute(&mut self, op: Op, args: &[Operand]) -> Operand {
        let mut args: SmallVec<[Operand; 3]> = args.into();
        self.rewrite(op, &mut args).unwrap_or_else(|| {
            let dest = self.function.new_reg(op.result_type().unwrap_or(Type::Int));
            self.keep(Inst::new(Some(dest), op, &args, self.loc));
            dest.into()
        })
    }

    /// Folds constants into the address. Gives the value of a load from read-only data.
    fn visit_access(&mut self, inst: &mut Inst) -> Option<Operand> {
        let is_load = matches!(inst.op, Op::Load(_));
        let (Op::Load(access) | Op::Store(access)) = &mut inst.op else { return None };
        let base = &mut inst.args[0];
        if let Some((Op::Int(IntOp::Add), inner, Operand::Int(bytes))) = self.definitions.of(*base)
            && let offset = bytes.saturating_add(access.offset.into())
            && immediates::fits(offset)
        {
            (*base, access.offset) = (inner, offset as i32);
        }
        *base = base.offset_by(access.offset.into())?;
        access.offset = 0;
        let (size, offset) = match *base {
            Operand::Data(data, offset) => (self.data[data].size, offset),
            Operand::Slot(slot, offset) => (self.function.slots[slot].size.into(), offset),
            _ => (0, 0),
        };
        access.safe =
            u64::try_from(offset).is_ok_and(|at| at + u64::from(access.scalar.bytes()) <= size);
        match *base {
            Operand::Data(data, _) if is_load && access.safe && self.data[data].read_only => {
                initial_value(&self.data[data], offset as u64, *access)
            }
            _ => None,
        }
    }

    /// Simplifies the terminator's test. Gives the edge that it takes, if that is certain.
    fn sole_edge(&mut self, terminator: &mut Terminator) -> Option<usize> {
        let edges = &terminator.edges;
        match terminator.kind {
            _ if edges.len() > 1 && edges.iter().all(|edge| *edge == edges[0]) => Some(0),
            TerminatorKind::Switch => {
                usize::try_from(terminator.args[0].int()?).ok().filter(|&index| index < edges.len())
            }
            TerminatorKind::Branch(cond) => {
                match rules::test(self, cond, terminator.args[0], terminator.args[1]) {
                    Test::Always(holds) => Some(usize::from(!holds)),
                    Test::Depends(cond, a, b) => {
                        terminator.kind = TerminatorKind::Branch(cond);
                        terminator.args.copy_from_slice(&[a, b]);
                        None
                    }
                }
            }
            _ => None,
        }
    }
}

/// What a load at `offset` finds before anything is stored, if a constant can say it.
pub fn initial_value(data: &Data, offset: u64, access: Access) -> Option<Operand> {
    let end = offset + u64::from(access.scalar.bytes());
    let mut relocations = data.relocations.iter();
    if let Some(found) = relocations.find(|found| found.offset < end && offset < found.offset + 8) {
        return (found.offset == offset && access.scalar == Scalar::I64).then_some(found.target);
    }
    let byte = |at: u64| data.initial.get(at as usize).copied().unwrap_or(0);
    let bits = (offset..end).rev().fold(0, |bits, at| bits << 8 | i64::from(byte(at)));
    Some(eval::constant(access.scalar.ty(), eval::extend(access.scalar, bits) as u64))
}
