//! Decodes the functions into one array of steps, in which every operand is an index into the
//! machine's values and every target an index into the array.

use super::memory::Memory;
use crate::flow::reverse_postorder;
use crate::{
    Block, Cond, Edge, EntityRef, FloatOp, FuncId, Function, Inst, IntOp, Loc, Op, Operand,
};
use crate::{
    PrimaryMap, Program, Scalar, SecondaryMap, Slot, Terminator, TerminatorKind, Type, eval,
};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// A constant, which lies at the bottom of the machine's values, or a register of the frame.
#[derive(Clone, Copy, PartialEq)]
pub struct Source(u32);

impl Source {
    fn constant(index: usize) -> Source {
        Source((index as u32) << 1)
    }

    fn local(index: Local) -> Source {
        Source(index << 1 | 1)
    }

    /// Finds the value with no branch, given where the frame's registers start.
    #[inline]
    pub fn index(self, base: usize) -> usize {
        (self.0 >> 1) as usize + (base & (self.0 as usize & 1).wrapping_neg())
    }
}

/// A register of the frame.
pub type Local = u32;
/// An index into [`Code::steps`].
pub type Label = u32;

#[derive(Clone, Copy)]
pub enum Step {
    Copy(Local, Source),
    /// The commonest operation has a step of its own.
    Add(Local, Source, Source),
    Int(IntOp, Local, Source, Source),
    Extend(Scalar, Local, Source),
    Compare(Cond, Local, Source, Source),
    Float(FloatOp, Type, Local, [Source; 3]),
    /// Any other pure operation, by its index in [`Code::others`].
    Other(u32, Local, [Source; 2]),
    Load(Scalar, Local, Source, i32),
    Store(Scalar, Source, i32, Source),
    /// With the index of the call that reports a failure.
    Check(Cond, Source, Source, u32),
    Assume(Cond, Source, Source),
    /// An index into [`Code::calls`].
    Call(u32),
    Jump(Label),
    Branch(Cond, Source, Source, Label, Label),
    /// Is followed by this many jumps.
    Switch(Source, u32),
    Return(Source),
    Throw(Source, Source),
    Unreachable,
}

#[derive(Clone, Copy)]
pub enum Callee {
    Direct(FuncId),
    Indirect(Source),
    /// With the address of the buffer.
    Catch(FuncId, Source),
    CheckHandler,
    System,
}

pub struct Call {
    pub callee: Callee,
    pub arguments: Vec<Source>,
    pub dest: Local,
}

/// What a call of one function sets up.
pub struct Layout {
    pub entry: Label,
    pub params: Vec<Local>,
    pub locals: usize,
    /// The registers that hold addresses in the frame's storage, and the offset of each.
    pub slot_addresses: Vec<(Local, i64)>,
    pub frame_bytes: u64,
}

#[derive(Default)]
pub struct Code {
    pub steps: Vec<Step>,
    pub constants: Vec<u64>,
    pub calls: Vec<Call>,
    pub others: Vec<Op>,
    pub layouts: PrimaryMap<FuncId, Layout>,
    /// How many of the steps ahead of each are computations, so that a whole run of steps is
    /// counted with one subtraction.
    computations_before: Vec<u32>,
    locations: Vec<Loc>,
}

impl Code {
    pub fn new(program: &Program, memory: &Memory) -> Code {
        let mut code = Code { computations_before: vec![0], ..Code::default() };
        let mut constants = FxHashMap::default();
        for function in program.functions.values() {
            let layout = Decoder::new(&mut code, &mut constants, memory, function).decode();
            code.layouts.push(layout);
        }
        code
    }

    #[inline]
    pub fn computations_in(&self, steps: Range<usize>) -> u64 {
        (self.computations_before[steps.end] - self.computations_before[steps.start]).into()
    }

    pub fn origin_of(&self, step: usize) -> (FuncId, Loc) {
        let layouts = self.layouts.values().as_slice();
        let following = layouts.partition_point(|layout| layout.entry as usize <= step);
        (FuncId::new(following - 1), self.locations[step])
    }
}

struct Decoder<'a> {
    code: &'a mut Code,
    constants: &'a mut FxHashMap<u64, Source>,
    memory: &'a Memory,
    function: &'a Function,
    layout: Layout,
    slot_offsets: SecondaryMap<Slot, u64>,
    /// Only the registers that the code mentions get a place in the frame.
    locals: FxHashMap<Operand, Local>,
    loc: Loc,
}

/// Takes the results that nothing reads.
const DISCARD: Local = 0;

impl<'a> Decoder<'a> {
    fn new(
        code: &'a mut Code,
        constants: &'a mut FxHashMap<u64, Source>,
        memory: &'a Memory,
        function: &'a Function,
    ) -> Decoder<'a> {
        let mut slot_offsets = SecondaryMap::new();
        let mut bytes: u64 = 0;
        for (slot, data) in &function.slots {
            slot_offsets[slot] = bytes.next_multiple_of(data.align.into());
            bytes = slot_offsets[slot] + u64::from(data.size);
        }
        let layout = Layout {
            entry: code.steps.len() as Label,
            params: Vec::new(),
            locals: 1,
            slot_addresses: Vec::new(),
            frame_bytes: bytes.next_multiple_of(16),
        };
        let locals = FxHashMap::default();
        Decoder { code, constants, memory, function, layout, slot_offsets, locals, loc: Loc::NONE }
    }

    fn decode(mut self) -> Layout {
        let function = self.function;
        self.layout.params = function.params.iter().map(|p| self.local(p.reg.into())).collect();
        let mut labels: SecondaryMap<Block, Label> = SecondaryMap::new();
        let mut jumps: Vec<(usize, Block)> = Vec::new();
        for block in reverse_postorder(function) {
            labels[block] = self.here();
            function.blocks[block].insts.iter().for_each(|inst| self.inst(inst));
            self.terminator(&function.blocks[block].terminator, &mut jumps);
        }
        let steps = &mut self.code.steps;
        for (step, target) in jumps {
            steps[step] = Step::Jump(labels[target]);
        }
        // A branch goes straight to its target wherever its edge has no moves.
        for step in self.layout.entry as usize..steps.len() {
            if let Step::Branch(cond, a, b, then, otherwise) = steps[step] {
                let [then, otherwise] =
                    [then, otherwise].map(|label| match steps[label as usize] {
                        Step::Jump(target) => target,
                        _ => label,
                    });
                steps[step] = Step::Branch(cond, a, b, then, otherwise);
            }
        }
        self.layout
    }

    fn here(&self) -> Label {
        self.code.steps.len() as Label
    }

    fn push(&mut self, step: Step, is_computation: bool) {
        let before = self.code.computations_before[self.code.steps.len()];
        self.code.computations_before.push(before + u32::from(is_computation));
        self.code.steps.push(step);
        self.code.locations.push(self.loc);
    }

    fn new_local(&mut self) -> Local {
        self.layout.locals += 1;
        self.layout.locals as Local - 1
    }

    fn local(&mut self, operand: Operand) -> Local {
        if let Some(&local) = self.locals.get(&operand) {
            return local;
        }
        let local = self.new_local();
        if let Operand::Slot(slot, offset) = operand {
            self.layout
                .slot_addresses
                .push((local, offset.wrapping_add_unsigned(self.slot_offsets[slot])));
        }
        self.locals.insert(operand, local);
        local
    }

    fn source(&mut self, operand: Operand) -> Source {
        let Some(bits) = eval::bits_of(operand).or(self.memory.address_of(operand)) else {
            return Source::local(self.local(operand));
        };
        *self.constants.entry(bits).or_insert_with(|| {
            self.code.constants.push(bits);
            Source::constant(self.code.constants.len() - 1)
        })
    }

    /// The first `N` operands, and zero for any that are missing.
    fn sources<const N: usize>(&mut self, args: &[Operand]) -> [Source; N] {
        std::array::from_fn(|index| {
            self.source(args.get(index).copied().unwrap_or(Operand::Int(0)))
        })
    }

    fn call(&mut self, callee: Callee, arguments: &[Operand], dest: Local) -> u32 {
        let arguments = arguments.iter().map(|&argument| self.source(argument)).collect();
        self.code.calls.push(Call { callee, arguments, dest });
        self.code.calls.len() as u32 - 1
    }

    fn inst(&mut self, inst: &Inst) {
        self.loc = inst.loc;
        let dest = inst.dest.map_or(DISCARD, |dest| self.local(dest.into()));
        let [a, b, c] = self.sources(&inst.args);
        let mut call = |callee| Step::Call(self.call(callee, inst.call_arguments(), dest));
        let step = match inst.op {
            Op::Copy | Op::Const => Step::Copy(dest, a),
            Op::Int(IntOp::Add) => Step::Add(dest, a, b),
            Op::Int(op) => Step::Int(op, dest, a, b),
            Op::Extend(scalar) => Step::Extend(scalar, dest, a),
            Op::Compare(cond) => Step::Compare(cond, dest, a, b),
            Op::Float(op, ty) => Step::Float(op, ty, dest, [a, b, c]),
            Op::Load(access) => Step::Load(access.scalar, dest, a, access.offset),
            Op::Store(access) => Step::Store(access.scalar, a, access.offset, b),
            Op::Assume(cond) => Step::Assume(cond, a, b),
            Op::Call(callee) => call(Callee::Direct(callee)),
            Op::CallIndirect => call(Callee::Indirect(a)),
            Op::Catch(callee) => call(Callee::Catch(callee, a)),
            Op::Syscall => call(Callee::System),
            Op::Check(cond) => {
                Step::Check(cond, a, b, self.call(Callee::CheckHandler, &inst.args[2..], DISCARD))
            }
            op => {
                self.code.others.push(op);
                Step::Other(self.code.others.len() as u32 - 1, dest, [a, b])
            }
        };
        self.push(step, inst.op.is_computation());
    }

    fn terminator(&mut self, terminator: &Terminator, jumps: &mut Vec<(usize, Block)>) {
        self.loc = terminator.loc;
        let [a, b] = self.sources(&terminator.args);
        let (at, edges) = (self.code.steps.len(), &terminator.edges);
        match terminator.kind {
            TerminatorKind::Jump => _ = self.edge(&edges[0], jumps),
            TerminatorKind::Branch(cond) => {
                self.push(Step::Unreachable, false);
                let [then, otherwise] = [0, 1].map(|edge| self.edge(&edges[edge], jumps));
                self.code.steps[at] = Step::Branch(cond, a, b, then, otherwise);
            }
            TerminatorKind::Switch => {
                self.push(Step::Switch(a, edges.len() as u32), false);
                edges.iter().for_each(|_| self.push(Step::Unreachable, false));
                for (index, edge) in edges.iter().enumerate() {
                    self.code.steps[at + 1 + index] = Step::Jump(self.edge(edge, jumps));
                }
            }
            TerminatorKind::Return => self.push(Step::Return(a), false),
            TerminatorKind::Throw => self.push(Step::Throw(a, b), false),
            TerminatorKind::Unreachable => self.push(Step::Unreachable, false),
        }
    }

    /// Emits the moves into the target's parameters, and a place for the jump.
    fn edge(&mut self, edge: &Edge, jumps: &mut Vec<(usize, Block)>) -> Label {
        let start = self.here();
        let params = &self.function.blocks[edge.target].params;
        let positions: FxHashMap<Operand, usize> =
            params.iter().map(|&p| p.into()).zip(0..).collect();
        let mut moves = Vec::with_capacity(params.len());
        for (position, (&param, &arg)) in params.iter().zip(&edge.args).enumerate() {
            let mut source = self.source(arg);
            // The moves happen at once, so a parameter that is set earlier must be saved first.
            if positions.get(&arg).is_some_and(|&other| other < position) {
                let saved = self.new_local();
                self.push(Step::Copy(saved, source), false);
                source = Source::local(saved);
            }
            moves.push(Step::Copy(self.local(param.into()), source));
        }
        moves.into_iter().for_each(|step| self.push(step, false));
        jumps.push((self.code.steps.len(), edge.target));
        self.push(Step::Unreachable, false);
        start
    }
}
