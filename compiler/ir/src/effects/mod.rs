//! What an instruction may read and write, by analysis of the whole program.
//!
//! Each function gets a summary of the variables that it and its callees touch, with its own
//! by-reference parameters kept apart so that each call can put its arguments in their place.
//! The answers stay right while passes only rearrange code within functions.

mod aliases;
mod span;

pub use span::Span;

use crate::{Access, Operand, SecondaryMap, TerminatorKind};
use crate::{CallGraph, EntityRef, FuncId, Function, Inst, Op, Program, Region, RegionKind};
use aliases::Aliases;
use fixedbitset::FixedBitSet;

/// Storage that a function reads, or that it writes.
#[derive(Clone, Default, PartialEq)]
struct Touched {
    /// By [`Effects::bits`].
    variables: FixedBitSet,
    heap: bool,
    exposed: bool,
    /// By the number of the parameter.
    parameters: FixedBitSet,
}

impl Touched {
    /// Adds all but the other's parameters.
    fn absorb(&mut self, other: &Touched) {
        self.variables.union_with(&other.variables);
        self.heap |= other.heap;
        self.exposed |= other.exposed;
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Read,
    Write,
}

#[derive(Clone, Default, PartialEq)]
struct Summary {
    /// By [`Mode`].
    touched: [Touched; 2],
    may_not_return: bool,
    may_throw: bool,
}

impl Summary {
    fn absorb(&mut self, other: &Summary, modes: &[Mode]) {
        for &mode in modes {
            self.touched[mode as usize].absorb(&other.touched[mode as usize]);
        }
        self.may_not_return |= other.may_not_return;
        self.may_throw |= other.may_throw;
    }
}

const BOTH: [Mode; 2] = [Mode::Read, Mode::Write];

pub struct Effects {
    aliases: Aliases,
    /// Only variables that some summary holds get a bit, which keeps the summaries small.
    bits: SecondaryMap<Region, Option<u32>>,
    bit_count: u32,
    summaries: SecondaryMap<FuncId, Summary>,
    /// Covers every function whose address is taken.
    indirect: Summary,
    check_handler: Option<FuncId>,
}

impl Effects {
    pub fn new(program: &Program) -> Effects {
        Effects::with_call_graph(program, &CallGraph::new(program))
    }

    pub fn with_call_graph(program: &Program, calls: &CallGraph) -> Effects {
        let mut effects = Effects {
            aliases: Aliases::new(program, calls),
            bits: SecondaryMap::new(),
            bit_count: 0,
            summaries: SecondaryMap::new(),
            indirect: Summary::default(),
            check_handler: program.check_handler,
        };
        for component in calls.components() {
            let mut changed = true;
            while std::mem::take(&mut changed) {
                for &id in component {
                    let summary = effects.summarize(&program.functions[id]);
                    if calls.is_address_taken(id) {
                        effects.indirect.absorb(&summary, &BOTH);
                    }
                    changed |= calls.is_recursive(id) && summary != effects.summaries[id];
                    effects.summaries[id] = summary;
                }
            }
        }
        effects
    }

    pub fn kind(&self, region: Region) -> RegionKind {
        self.aliases.kinds[region.index()]
    }

    /// Whether accesses of the two regions, in one function, may meet.
    pub fn may_overlap(&self, a: Region, b: Region) -> bool {
        self.aliases.may_overlap(a, b)
    }

    /// Whether two accesses, each with its base, may touch a common byte. A base register has
    /// one value in both.
    pub fn may_meet(&self, a: (Operand, Access), b: (Operand, Access)) -> bool {
        let (x, y): (Span, Span) = (Span::new(a.0, a.1), Span::new(b.0, b.1));
        !x.is_apart_from(y) && (x.has_base_of(&y) || self.may_overlap(a.1.region, b.1.region))
    }

    /// Whether the code after `inst` may find `region` changed.
    pub fn may_write(&self, inst: &Inst, region: Region) -> bool {
        match inst.op {
            Op::Store(access) => self.may_overlap(access.region, region),
            Op::Catch(_) if self.handler_touches(Mode::Write, region) => true,
            _ => self.call_touches(inst, Mode::Write, region),
        }
    }

    /// Whether `region` must be current at `inst`, for its own sake or for that of an ON-unit
    /// or of the target of a non-local GOTO.
    pub fn may_read(&self, inst: &Inst, region: Region) -> bool {
        match inst.op {
            Op::Load(access) => self.may_overlap(access.region, region),
            _ if self.may_throw(inst) && self.kind(region) != RegionKind::Local => true,
            Op::Check(_) => self.handler_touches(Mode::Read, region),
            _ => self.call_touches(inst, Mode::Read, region),
        }
    }

    /// Whether the program may end or leave by a throw at `inst`, or do input or output there.
    /// An endless loop in a callee does not count.
    pub fn may_not_return(&self, inst: &Inst) -> bool {
        matches!(inst.op, Op::Check(_) | Op::Syscall)
            || self.summary_of(inst).is_some_and(|summary| summary.may_not_return)
    }

    fn may_throw(&self, inst: &Inst) -> bool {
        self.summary_of(inst).is_some_and(|summary| summary.may_throw)
    }

    fn summary_of(&self, inst: &Inst) -> Option<&Summary> {
        match inst.op {
            Op::CallIndirect => Some(&self.indirect),
            Op::Check(_) => self.check_handler.map(|handler| &self.summaries[handler]),
            op => op.callee().map(|callee| &self.summaries[callee]),
        }
    }

    fn handler_touches(&self, mode: Mode, region: Region) -> bool {
        let touched = |handler: FuncId| &self.summaries[handler].touched[mode as usize];
        self.check_handler.is_some_and(|handler| self.meets(touched(handler), region))
    }

    fn call_touches(&self, inst: &Inst, mode: Mode, region: Region) -> bool {
        if inst.op == Op::Syscall {
            return self.may_overlap(Region::HEAP, region);
        }
        let Some(summary) = self.summary_of(inst).filter(|_| inst.op.is_call()) else {
            return false;
        };
        let touched = &summary.touched[mode as usize];
        self.meets(touched, region)
            || touched_arguments(inst, touched).any(|bound| self.may_overlap(bound, region))
    }

    fn meets(&self, touched: &Touched, region: Region) -> bool {
        let footprint = &self.aliases.footprints[region];
        let holds = |&variable: &Region| {
            self.bits[variable].is_some_and(|bit| touched.variables.contains(bit as usize))
        };
        (touched.heap && footprint.exposed)
            || (footprint.heap && touched.exposed)
            || footprint.variables.iter().any(holds)
    }

    fn summarize(&mut self, function: &Function) -> Summary {
        let mut summary = Summary::default();
        let mut named: [Vec<Region>; 2] = Default::default();
        let mut has_check = false;
        for inst in function.insts() {
            match inst.op {
                Op::Load(access) => named[Mode::Read as usize].push(access.region),
                Op::Store(access) => named[Mode::Write as usize].push(access.region),
                Op::Check(_) => has_check = true,
                Op::Syscall => {
                    named.iter_mut().for_each(|regions| regions.push(Region::HEAP));
                    summary.may_not_return = true;
                }
                _ => {
                    let Some(callee) = self.summary_of(inst) else { continue };
                    summary.absorb(callee, &BOTH);
                    for (regions, touched) in named.iter_mut().zip(&callee.touched) {
                        regions.extend(touched_arguments(inst, touched));
                    }
                    // What an ON-unit writes on its way out shows only where the throw lands.
                    // So it counts here, for this function's callers, and not at the check.
                    if let (Op::Catch(_), Some(handler)) = (inst.op, self.check_handler) {
                        summary.absorb(&self.summaries[handler], &BOTH);
                    }
                }
            }
        }
        if let Some(handler) = self.check_handler.filter(|_| has_check) {
            summary.absorb(&self.summaries[handler], &[Mode::Read]);
        }
        let ends = |kind| function.blocks.values().any(|block| block.terminator.kind == kind);
        summary.may_throw |= ends(TerminatorKind::Throw);
        summary.may_not_return |=
            has_check || summary.may_throw || ends(TerminatorKind::Unreachable);
        for (mut regions, touched) in named.into_iter().zip(&mut summary.touched) {
            regions.sort_unstable();
            regions.dedup();
            regions.into_iter().for_each(|region| self.touch(touched, function, region));
        }
        summary
    }

    fn touch(&mut self, touched: &mut Touched, function: &Function, region: Region) {
        if self.kind(region) == RegionKind::Local {
            return;
        }
        for (index, parameter) in function.params.iter().enumerate() {
            if parameter.region == Some(region) {
                return touched.parameters.grow_and_insert(index);
            }
        }
        let footprint = &self.aliases.footprints[region];
        touched.heap |= footprint.heap;
        touched.exposed |= footprint.exposed;
        for &variable in &footprint.variables {
            let bit = *self.bits[variable].get_or_insert_with(|| {
                self.bit_count += 1;
                self.bit_count - 1
            });
            touched.variables.grow_and_insert(bit as usize);
        }
    }
}

/// The regions that a call passes to the parameters in `touched`.
fn touched_arguments<'a>(
    call: &'a Inst,
    touched: &'a Touched,
) -> impl Iterator<Item = Region> + 'a {
    let any = (call.op == Op::CallIndirect)
        .then(|| call.bindings.iter().map(|binding| binding.region).chain([Region::HEAP]));
    let known = touched.parameters.ones().map(|parameter| call.region_bound_to(parameter));
    known.chain(any.into_iter().flatten())
}
