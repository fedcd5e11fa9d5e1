//! Turns an allocated function into one list of instructions, with the stubs of its checks last.

use crate::constants::{self, in_register};
use crate::frame::Frame;
use crate::isa::{Class, Imm, Op, Opcode, Reg, RegSet};
use crate::mir::{Call, Callee, Check, Exit, ExitKind, Function, Inst, Report, Source};
use crate::moves;
use crate::select::Context;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use toyc_ir::{Block, EntityRef, Loc};

/// Instructions whose branches and calls do not yet know how far they go.
#[derive(Default)]
pub struct Code {
    pub ops: Vec<Op>,
    /// The address of each jump table, and the instruction for each of its cases.
    pub tables: Vec<(u64, Vec<u32>)>,
    /// The calls that may return, and what they clobber.
    pub calls: Vec<(u32, RegSet)>,
    /// Each indirect jump that stays in the function, and its place among `tables`.
    pub switches: Vec<(u32, usize)>,
    /// The register in which the return address comes, if any.
    pub link: Option<Reg>,
    pub frame: Frame,
    pub frame_size: i32,
}

/// Builds [`Code`] in which [`Imm::Local`] is the number of a label until it is finished.
pub struct Assembler {
    code: Code,
    labels: Vec<u32>,
    loc: Loc,
}

impl Assembler {
    /// Starts with so many labels.
    pub fn new(labels: usize) -> Assembler {
        Assembler { code: Code::default(), labels: vec![0; labels], loc: Loc::NONE }
    }

    pub fn new_label(&mut self) -> u32 {
        self.labels.push(0);
        self.labels.len() as u32 - 1
    }

    pub fn bind(&mut self, label: u32) {
        self.labels[label as usize] = self.code.ops.len() as u32;
    }

    pub fn push(&mut self, op: Op) {
        if op.copied() != Some(op.rd) {
            self.code.ops.push(op.at(self.loc));
        }
    }

    pub fn branch(&mut self, opcode: Opcode, rs: [Reg; 2], label: u32) {
        self.push(Op::new(opcode, Reg::ZERO, &rs, Imm::Local(label)));
    }

    pub fn jump(&mut self, label: u32) {
        self.push(Op::new(Opcode::Jal, Reg::ZERO, &[], Imm::Local(label)));
    }

    /// Runs `ops` unless the branch is taken.
    fn unless(&mut self, opcode: Opcode, rs: [Reg; 2], ops: impl FnOnce(&mut Assembler)) {
        let end = self.new_label();
        self.branch(opcode, rs, end);
        ops(self);
        self.bind(end);
    }

    pub fn finish(mut self) -> Code {
        let locals = self.code.ops.iter_mut().filter_map(|op| match &mut op.imm {
            Imm::Local(label) => Some(label),
            _ => None,
        });
        for label in locals.chain(self.code.tables.iter_mut().flat_map(|table| &mut table.1)) {
            *label = self.labels[*label as usize];
        }
        self.code
    }

    /// Expands the idioms, so that the usual case executes as little as the registers allow.
    fn op(&mut self, op: Op) {
        let Op { rd, rs: [a, b, _], .. } = op;
        let negate = Op::registers(Opcode::Sub, rd, &[Reg::ZERO, rd]);
        let add = |opcode, other| Op::registers(opcode, rd, &[rd, other]);
        let unless_natural = |this: &mut Assembler, reg, op| {
            this.unless(Opcode::Bge, [reg, Reg::ZERO], |this| this.push(op));
        };
        match op.opcode {
            Opcode::Magnitude => {
                self.push(Op::copy(rd, a));
                unless_natural(self, rd, negate);
            }
            Opcode::Wrap | Opcode::WrapSigned if rd == b && rd != a => {
                if op.opcode == Opcode::WrapSigned {
                    unless_natural(self, rd, negate);
                }
                self.unless(Opcode::Blt, [a, Reg::ZERO], |this| this.push(Op::copy(rd, Reg::ZERO)));
                self.push(add(Opcode::Add, a));
            }
            Opcode::Wrap => {
                self.push(Op::copy(rd, a));
                let by_constant = Op::new(Opcode::Addi, rd, &[rd], op.imm);
                unless_natural(
                    self,
                    rd,
                    if b == Reg::ZERO { by_constant } else { add(Opcode::Add, b) },
                );
            }
            Opcode::WrapSigned => {
                self.push(Op::copy(rd, a));
                self.unless(Opcode::Bge, [rd, Reg::ZERO], |this| {
                    this.push(add(Opcode::Add, b));
                    this.unless(Opcode::Bge, [b, Reg::ZERO], |this| {
                        this.push(add(Opcode::Sub, b));
                        this.push(add(Opcode::Sub, b));
                    });
                });
            }
            _ => self.push(op),
        }
    }

    /// A catch buffer holds the stack pointer, and then the address at which to go on.
    fn call(&mut self, call: &Call) {
        let (stack, address) = (Imm::Int(0), Imm::Int(8));
        let resume = self.new_label();
        let op = match call.callee {
            Callee::Direct(id) => Op::new(Opcode::Jal, call.link, &[], Imm::Function(id)),
            Callee::Indirect => Op::registers(Opcode::Jalr, call.link, &[Reg::T6]),
            Callee::Catch(id) => {
                self.push(Op::store(Reg::SP, Reg::T6, stack));
                self.push(Op::new(Opcode::Lla, call.link, &[], Imm::Local(resume)));
                self.push(Op::store(call.link, Reg::T6, address));
                Op::new(Opcode::Jal, call.link, &[], Imm::Function(id))
            }
            Callee::Throw => {
                self.push(Op::load(Reg::SP, Reg::T6, stack));
                self.push(Op::load(Reg::T6, Reg::T6, address));
                Op::registers(Opcode::Jalr, Reg::ZERO, &[Reg::T6])
            }
            Callee::Kernel => Op::registers(Opcode::Ecall, Reg::ZERO, &[]),
        };
        if call.callee != Callee::Throw {
            self.code.calls.push((self.code.ops.len() as u32, call.clobbers));
        }
        self.push(op);
        self.bind(resume);
    }

    /// A block's label has the block's number.
    fn exit(&mut self, exit: &Exit, next: Option<Block>) {
        let label = |place: usize| exit.targets[place].index() as u32;
        let falls_to = |place: usize| Some(exit.targets[place]) == next;
        let indirect = Op::registers(Opcode::Jalr, Reg::ZERO, &[exit.rs[0]]);
        match &exit.kind {
            ExitKind::Jump if falls_to(0) => {}
            ExitKind::Jump => self.jump(label(0)),
            &ExitKind::Branch { opcode, probability } => {
                let negate = falls_to(0) || !falls_to(1) && probability < 0.5;
                let (taken, other) = (usize::from(negate), usize::from(!negate));
                self.branch(if negate { opcode.negated() } else { opcode }, exit.rs, label(taken));
                if !falls_to(other) {
                    self.jump(label(other));
                }
            }
            ExitKind::Switch(table) => {
                // The copies of one switch share its table.
                let tables = &mut self.code.tables;
                let known = tables.iter().rposition(|known| known.0 == table.address);
                self.code
                    .switches
                    .push((self.code.ops.len() as u32, known.unwrap_or(tables.len())));
                if known.is_none() {
                    tables.push((
                        table.address,
                        table.cases.iter().map(|&place| label(place)).collect(),
                    ));
                }
                self.push(indirect);
            }
            ExitKind::Return => self.push(indirect),
            ExitKind::Unreachable => self.push(Op::registers(Opcode::Unimp, Reg::ZERO, &[])),
        }
    }

    fn stub(&mut self, context: &Context, frame: &Frame, check: &Check) {
        let Some(handler) = context.check_handler else {
            return self.push(Op::registers(Opcode::Unimp, Reg::ZERO, &[]));
        };
        self.push(Op::immediate(Opcode::Addi, Reg::SP, Reg::SP, -check.bytes_below_sp));
        let registers = (0..).map(|position| Reg::argument(Class::Int, position));
        let reports = || registers.clone().zip(&check.reports);
        let copies: Vec<(Reg, Reg)> =
            reports()
                .filter_map(|(to, report)| {
                    if let Source::Reg(from) = report.source { Some((to, from)) } else { None }
                })
                .collect();
        let mentioned: RegSet = copies.iter().flat_map(|&(to, from)| [to, from]).collect();
        let free = RegSet::class(Class::Int) - mentioned - RegSet::of(Reg::RA);
        let spare = free.first().expect("a register is free");
        for (to, from) in moves::sequence(copies, |_| spare) {
            self.push(Op::copy(to, from));
        }
        for (to, report) in reports() {
            match report.source {
                Source::Reg(_) => {}
                Source::Constant(constant) => {
                    let steps = constants::steps(context.data, frame, constant);
                    in_register(to, steps).for_each(|op| self.push(op));
                }
                Source::Spill(offset) => {
                    in_register(to, constants::in_frame(offset.into()))
                        .for_each(|op| self.push(op));
                    self.push(Op::load(to, to, Imm::Int(0)));
                }
            }
            self.push(Op::immediate(Opcode::Addi, to, to, report.addend));
        }
        self.push(Op::new(Opcode::Jal, Reg::RA, &[], Imm::Function(handler)));
    }
}

pub fn emit(context: &Context, function: &Function, order: &[Block], frame: &Frame) -> Code {
    let mut assembler = Assembler::new(function.blocks.len());
    let mut stubs: Vec<(u32, &Check)> = Vec::new();
    let mut stub_labels: FxHashMap<(SmallVec<[Report; 4]>, i32), u32> = FxHashMap::default();
    for (position, &id) in order.iter().enumerate() {
        let block = &function.blocks[id];
        assembler.bind(id.index() as u32);
        for inst in &block.insts {
            assembler.loc = inst.loc();
            match inst {
                Inst::Op(op) => assembler.op(*op),
                Inst::Call(call) => assembler.call(call),
                Inst::Check(check) => {
                    let key = (check.reports.clone(), check.bytes_below_sp);
                    let label = *stub_labels.entry(key).or_insert_with(|| {
                        stubs.push((assembler.new_label(), check));
                        stubs[stubs.len() - 1].0
                    });
                    assembler.branch(check.fails_if, check.rs, label);
                }
            }
        }
        assembler.loc = block.exit.loc;
        assembler.exit(&block.exit, order.get(position + 1).copied());
    }
    for (label, check) in stubs {
        assembler.loc = check.loc;
        assembler.bind(label);
        assembler.stub(context, frame, check);
    }
    Code { link: Some(function.incoming[0].register), frame: frame.clone(), ..assembler.finish() }
}
