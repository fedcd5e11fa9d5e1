//! Kill sets: for whatever an instruction sets, the computations that depend on it.

use super::{Table, Term};
use crate::flow::{Set, Slice};
use cranelift_entity::entity_impl;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::collections::BTreeMap;
use toyc_ir::effects::{Effects, Span};
use toyc_ir::{Basis, BasisElement, ComputationId, EntityRef, Inst, Op, Operand};
use toyc_ir::{Reg, Region, SecondaryMap};

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct KillSet(u32);
entity_impl!(KillSet, "kill");

/// What it takes for a computation to be in a kill set.
#[derive(Clone, Copy)]
pub enum Dependence<'a> {
    /// Lowering put it there.
    Lowered(&'a Basis),
    /// It depends on the element, however indirectly.
    Transitive,
    /// The element is its own operand. Computations then have kill sets too.
    Direct,
}

type Computations = SmallVec<[ComputationId; 4]>;

/// Makes each kill set when it is first asked for.
pub struct KillSets<'a> {
    table: &'a Table,
    dependence: Dependence<'a>,
    users: SecondaryMap<ComputationId, Computations>,
    readers: FxHashMap<Reg, (Computations, Option<KillSet>)>,
    loads: BTreeMap<Region, Vec<(ComputationId, Span<Term>)>>,
    of_stores: FxHashMap<(Region, Span<Term>), Option<KillSet>>,
    /// Each kill set in turn, slice by slice.
    sets: Vec<Set>,
    slices: usize,
}

impl<'a> KillSets<'a> {
    pub fn new(table: &'a Table, dependence: Dependence<'a>) -> KillSets<'a> {
        let mut kills = KillSets {
            table,
            dependence,
            users: SecondaryMap::new(),
            readers: FxHashMap::default(),
            loads: BTreeMap::new(),
            of_stores: FxHashMap::default(),
            sets: Vec::new(),
            slices: Slice::all(table.computations.len()).len(),
        };
        kills.users.resize(table.computations.len());
        for (id, computation) in table.computations.iter() {
            for &arg in &computation.args {
                match arg {
                    Term::Computed(operand) => kills.users[operand].push(id),
                    Term::Given(Operand::Reg(reg)) => {
                        kills.readers.entry(reg).or_default().0.push(id)
                    }
                    Term::Given(_) => {}
                }
            }
            if let Op::Load(access) = computation.op
                && access.region != Region::CONSTANT
                && let Some(span) = table.span(computation.op, computation.args[0])
            {
                kills.loads.entry(access.region).or_default().push((id, span));
            }
        }
        kills
    }

    pub fn slice(&self, kill: KillSet, slice: Slice) -> Set {
        self.sets[kill.index() * self.slices + slice.index()]
    }

    pub fn contains(&self, kill: KillSet, computation: ComputationId) -> bool {
        self.slice(kill, Slice::of(computation)).meets(Set::of(computation))
    }

    pub fn members(&self, kill: KillSet) -> impl Iterator<Item = ComputationId> {
        (0..self.slices)
            .map(Slice::new)
            .flat_map(move |slice| slice.members(self.slice(kill, slice)))
    }

    /// The basis elements on which something depends, in order.
    pub fn elements(&self) -> Vec<BasisElement> {
        let mut elements: Vec<_> = self.readers.keys().copied().map(BasisElement::Reg).collect();
        elements.sort_unstable();
        elements.extend(self.loads.keys().copied().map(BasisElement::Region));
        elements
    }

    pub fn of_register(&mut self, reg: Reg) -> Option<KillSet> {
        let (readers, known) = self.readers.get(&reg)?;
        if known.is_some() {
            return *known;
        }
        let kill = match self.dependence {
            Dependence::Lowered(basis) => {
                let table = self.table;
                let renumber = |&id: &ComputationId| table.name(basis.computations()[id].reg);
                let kill_set = basis.kill_set(BasisElement::Reg(reg));
                self.add(kill_set.iter().filter_map(renumber).collect(), false)
            }
            _ => self.add_with_dependents(readers.clone()),
        };
        self.readers.get_mut(&reg)?.1 = kill;
        kill
    }

    pub fn of_region(&mut self, region: Region) -> Option<KillSet> {
        self.of_loads(|other| other == region, None)
    }

    /// With the basis, to compute a register kills nothing.
    pub fn of_computation(&mut self, computation: ComputationId) -> Option<KillSet> {
        match self.dependence {
            Dependence::Direct => self.add(self.users[computation].clone(), false),
            _ => None,
        }
    }

    /// What a store or a call kills.
    pub fn of_write(&mut self, inst: &Inst, effects: &Effects) -> Option<KillSet> {
        let is_written = |region| effects.may_write(inst, region);
        let Op::Store(access) = inst.op else { return self.of_loads(is_written, None) };
        let span = self.table.span(inst.op, self.table.term(inst.args[0]))?;
        if let Some(&known) = self.of_stores.get(&(access.region, span)) {
            return known;
        }
        let kill = self.of_loads(is_written, Some(span));
        self.of_stores.insert((access.region, span), kill);
        kill
    }

    fn of_loads(
        &mut self,
        is_written: impl Fn(Region) -> bool,
        written: Option<Span<Term>>,
    ) -> Option<KillSet> {
        let loads = (self.loads.iter().filter(|&(&region, _)| is_written(region)))
            .flat_map(|(_, loads)| loads)
            .filter(|(_, span)| !written.is_some_and(|written| written.is_apart_from(*span)));
        self.add_with_dependents(loads.map(|&(load, _)| load).collect())
    }

    fn add_with_dependents(&mut self, computations: Computations) -> Option<KillSet> {
        self.add(computations, !matches!(self.dependence, Dependence::Direct))
    }

    /// There is no empty kill set.
    fn add(&mut self, mut pending: Computations, with_dependents: bool) -> Option<KillSet> {
        pending.first()?;
        let start = self.sets.len();
        self.sets.resize(start + self.slices, Set::EMPTY);
        while let Some(id) = pending.pop() {
            let set = &mut self.sets[start + Slice::of(id).index()];
            if with_dependents && !set.meets(Set::of(id)) {
                pending.extend_from_slice(&self.users[id]);
            }
            *set |= Set::of(id);
        }
        Some(KillSet::new(start / self.slices))
    }
}
