//! The calling convention, and the order in which functions are compiled.
//!
//! No register is saved by the callee. Callees are compiled first instead, and a call clobbers
//! only what its callee really changes (Chow, 1988). A function that is only ever called
//! directly, by callers compiled later, may also choose the registers for its parameters and
//! its return address. The others follow [`Convention::standard`].

use crate::isa::{Class, Reg, RegSet};
use crate::mir::{self, Callee, ExitKind, Inst};
use toyc_ir::{CallGraph, EntityRef, EntitySet, FuncId, Op, Program, SecondaryMap, Type};

/// The number of arguments of each class that travel in registers.
pub const ARGUMENT_REGISTERS: usize = 12;

pub fn class_of(ty: Type) -> Class {
    if matches!(ty, Type::F32 | Type::F64) { Class::Float } else { Class::Int }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passed {
    In(Reg),
    /// In this word of a static area, which the callee reads before it does anything else.
    Overflow(usize),
    /// The callee does not read it.
    Not,
}

#[derive(Clone, Debug)]
pub struct Convention {
    pub parameters: Vec<Passed>,
    /// [`Reg::ZERO`] if there is none.
    pub result: Reg,
    pub link: Reg,
    pub clobbers: RegSet,
}

impl Convention {
    /// Arguments in `a0` to `a7` and `s2` to `s5` or their float twins, and nothing preserved.
    pub fn standard(parameters: impl Iterator<Item = Type>, result: Option<Type>) -> Convention {
        let (mut in_registers, mut overflow) = ([0; 2], 0..);
        let place = |ty| {
            let class = class_of(ty);
            let count = &mut in_registers[class as usize];
            if *count == ARGUMENT_REGISTERS {
                return overflow.next().map_or(Passed::Not, Passed::Overflow);
            }
            *count += 1;
            Passed::In(Reg::argument(class, *count - 1))
        };
        Convention {
            parameters: parameters.map(place).collect(),
            result: result.map_or(Reg::ZERO, |ty| Reg::argument(class_of(ty), 0)),
            link: Reg::RA,
            clobbers: RegSet::ALLOCATABLE,
        }
    }

    pub fn standard_for(function: &toyc_ir::Function) -> Convention {
        let types = function.params.iter().map(|param| function.regs[param.reg].ty);
        Convention::standard(types, function.result)
    }

    /// The convention of `function`, now that it is compiled.
    pub fn refined(mut self, id: FuncId, function: &mir::Function) -> Convention {
        let in_registers = self.parameters.iter_mut().filter(|p| matches!(p, Passed::In(_)));
        for (passed, incoming) in in_registers.zip(&function.incoming[1..]) {
            let is_read = incoming.value != Reg::ZERO;
            *passed = if is_read { Passed::In(incoming.register) } else { Passed::Not };
        }
        self.link = function.incoming[0].register;
        self.clobbers = changed_before_return(id, function) & RegSet::ALLOCATABLE;
        self
    }
}

/// What a path that never returns changes is of no concern to the caller.
fn changed_before_return(id: FuncId, function: &mir::Function) -> RegSet {
    let predecessors = function.predecessors();
    let returns = function.blocks.iter().filter(|(_, block)| block.exit.kind == ExitKind::Return);
    let mut pending: Vec<_> = returns.map(|(id, _)| id).collect();
    let mut seen: EntitySet<_> = EntitySet::new();
    let mut changed = RegSet::EMPTY;
    while let Some(block) = pending.pop() {
        if seen.insert(block) {
            pending.extend(&predecessors[block]);
            for inst in &function.blocks[block].insts {
                changed |= match inst {
                    // The inner call changes nothing that this one does not.
                    Inst::Call(call) if call.callee == Callee::Direct(id) => RegSet::of(call.link),
                    _ => inst.writes(),
                };
            }
        }
    }
    changed
}

/// The most words of the overflow area that a call uses.
pub fn overflow_words(program: &Program) -> usize {
    let declared = program.functions.values().map(|function| function.params.len());
    let insts = program.functions.values().flat_map(|function| function.insts());
    let most = declared.chain(insts.map(|inst| inst.args.len())).max();
    most.unwrap_or(0).saturating_sub(ARGUMENT_REGISTERS)
}

pub struct Schedule {
    /// A function's callees are in earlier waves, but for calls that close a cycle.
    pub waves: Vec<Vec<FuncId>>,
    /// The functions that must follow the standard convention.
    pub standard: EntitySet<FuncId>,
}

impl Schedule {
    pub fn new(program: &Program) -> Schedule {
        let mut schedule = Schedule { waves: Vec::new(), standard: called_blindly(program) };
        let callees = |id| {
            let function: &toyc_ir::Function = &program.functions[id];
            function.insts().filter_map(|inst| inst.op.callee())
        };
        let mut seen = vec![false; program.functions.len()];
        let mut wave_of: SecondaryMap<FuncId, Option<usize>> = SecondaryMap::new();
        let mut open = Vec::new();
        for root in program.entry.into_iter().chain(program.functions.keys()) {
            if !std::mem::replace(&mut seen[root.index()], true) {
                open.push((root, callees(root)));
            }
            while let Some((caller, rest)) = open.last_mut() {
                let caller = *caller;
                match rest.next() {
                    Some(callee) if !std::mem::replace(&mut seen[callee.index()], true) => {
                        open.push((callee, callees(callee)));
                    }
                    Some(callee) if wave_of[callee].is_none() => {
                        schedule.standard.insert(callee);
                    }
                    Some(_) => {}
                    None => {
                        let after = callees(caller).filter_map(|callee| wave_of[callee]).max();
                        let wave = after.map_or(0, |wave| wave + 1);
                        if wave == schedule.waves.len() {
                            schedule.waves.push(Vec::new());
                        }
                        schedule.waves[wave].push(caller);
                        wave_of[caller] = Some(wave);
                        open.pop();
                    }
                }
            }
        }
        schedule
    }
}

/// The functions that something calls without knowing their convention.
fn called_blindly(program: &Program) -> EntitySet<FuncId> {
    let mut set = EntitySet::new();
    set.extend(program.entry.into_iter().chain(program.check_handler));
    let graph = CallGraph::new(program);
    set.extend(program.functions.keys().filter(|&id| graph.is_address_taken(id)));
    for inst in program.functions.values().flat_map(|function| function.insts()) {
        if let Op::Catch(callee) = inst.op {
            set.insert(callee);
        }
    }
    set
}
