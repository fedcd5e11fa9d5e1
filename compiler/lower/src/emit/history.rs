//! Keeps the basis invariant: no register is read between a kill and its recomputation.
//!
//! Every value knows the moment at which it was made, and the history knows when each basis element
//! was last set. A value that turns out to be used after a kill is copied to a temporary back at the
//! moment of its making. So exactly the values that outlive a kill are saved, and the rest of
//! lowering can hold any value across any code.

use rustc_hash::FxHashMap;
use toyc_ir::{BasisElement, Block, Builder, Function, Inst, Loc, Program, Reg, Region};
use toyc_ir::{RegionKind, SecondaryMap};

/// A point in the function under construction.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Moment {
    block: Block,
    /// The number of instructions before it in the block.
    position: u32,
    /// The number of kills before it in the function.
    time: u32,
}

impl Moment {
    pub const START: Moment = Moment { block: Block::ENTRY, position: 0, time: 0 };
}

/// Each field but the last two is the time of the latest such event.
#[derive(Default)]
pub struct History {
    time: u32,
    assignment: SecondaryMap<Reg, u32>,
    store: FxHashMap<Region, u32>,
    any_store: u32,
    store_outside_frame: u32,
    store_to_parameter: u32,
    /// A call, or a store through a pointer or a view.
    unknown_store: u32,
    saved: FxHashMap<(Reg, Moment), Reg>,
    insertions: Vec<(Moment, Inst)>,
}

impl History {
    pub fn now(&self, builder: &Builder) -> Moment {
        let block = builder.current_block();
        let position = builder.function.blocks[block].insts.len() as u32;
        Moment { block, position, time: self.time }
    }

    pub fn note_assignment(&mut self, variable: Reg) {
        self.time += 1;
        self.assignment[variable] = self.time;
    }

    pub fn note_store(&mut self, region: Region, kind: RegionKind) {
        self.time += 1;
        self.any_store = self.time;
        self.store.insert(region, self.time);
        if kind != RegionKind::Local {
            self.store_outside_frame = self.time;
        }
        match kind {
            RegionKind::Parameter => self.store_to_parameter = self.time,
            RegionKind::Heap | RegionKind::View => self.unknown_store = self.time,
            RegionKind::Local | RegionKind::Global | RegionKind::Constant => {}
        }
    }

    pub fn note_call(&mut self) {
        self.time += 1;
        self.unknown_store = self.time;
    }

    fn last_kill(&self, element: BasisElement, program: &Program) -> u32 {
        let region = match element {
            BasisElement::Reg(reg) => return self.assignment[reg],
            BasisElement::Region(region) => region,
        };
        let own = self.store.get(&region).copied().unwrap_or(0);
        self.unknown_store.max(match program.regions[region].kind {
            RegionKind::Local | RegionKind::Constant => own,
            RegionKind::Global => own.max(self.store_to_parameter),
            RegionKind::Parameter => self.store_outside_frame,
            RegionKind::Heap | RegionKind::View => self.any_store,
        })
    }

    /// Whether anything on which `reg` depends may have been set since `born`.
    pub fn is_stale(&self, reg: Reg, born: Moment, builder: &Builder, program: &Program) -> bool {
        if born.time == self.time {
            return false;
        }
        let basis = builder.basis();
        match basis.computation_in(reg) {
            None => self.assignment[reg] > born.time,
            Some(id) => (basis.computations()[id].depends_on.iter())
                .any(|&element| self.last_kill(element, program) > born.time),
        }
    }

    /// A temporary that holds what `reg` held at `born`.
    pub fn saved(&mut self, reg: Reg, born: Moment, builder: &mut Builder) -> Reg {
        *self.saved.entry((reg, born)).or_insert_with(|| {
            let before = &builder.function.blocks[born.block].insts[..born.position as usize];
            let loc = before.last().map_or(Loc::NONE, |inst| inst.loc);
            let temporary = builder.variable(builder.function.regs[reg].ty, None);
            self.insertions.push((born, Inst::copy(temporary, reg.into(), loc)));
            temporary
        })
    }

    /// Adds an instruction at a past moment. It must change nothing that was computed since.
    pub fn insert(&mut self, moment: Moment, inst: Inst) {
        self.insertions.push((moment, inst));
    }

    /// Puts the instructions added to the past in their places.
    pub fn apply(mut self, function: &mut Function) {
        self.insertions.sort_by_key(|(moment, _)| (moment.block, moment.position));
        let mut insertions = self.insertions.into_iter().peekable();
        while let Some(&(Moment { block, .. }, _)) = insertions.peek() {
            let insts = &mut function.blocks[block].insts;
            let mut old = std::mem::take(insts).into_iter();
            let mut copied = 0;
            while let Some((moment, inst)) = insertions.next_if(|(at, _)| at.block == block) {
                insts.extend(old.by_ref().take((moment.position - copied) as usize));
                copied = moment.position;
                insts.push(inst);
            }
            insts.extend(old);
        }
    }
}
