//! The tuple table and the kill sets of the PL.8 patents (Auslander, Cocke and Markstein).
//!
//! A *basis element* gets its value by assignment. Every other value is a *computation*, a tuple
//! of an operation and operands, and equal tuples share one register. The kill set of a basis
//! element holds every computation that depends on it, however indirectly. That is why one pass
//! of code motion can move a whole chain.

use crate::SecondaryMap;
use crate::{ComputationId, Inst, Loc, Op, Operand, Operands, PrimaryMap, Reg, Region};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum BasisElement {
    Reg(Reg),
    Region(Region),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Tuple {
    pub op: Op,
    pub args: Operands,
}

impl Tuple {
    pub fn new(op: Op, args: &[Operand]) -> Tuple {
        Tuple { op, args: Operands::from_slice(Tuple::operands_of(op, args)) }
    }

    /// What a check would report is no part of what it computes.
    pub(crate) fn operands_of(op: Op, args: &[Operand]) -> &[Operand] {
        if matches!(op, Op::Check(_)) { &args[..2] } else { args }
    }

    /// The tuple that an instruction evaluates, if it is a computation.
    pub fn of(inst: &Inst) -> Option<Tuple> {
        inst.op.is_computation().then(|| Tuple::new(inst.op, &inst.args))
    }
}

#[derive(Clone, Debug)]
pub struct Computation {
    pub reg: Reg,
    pub tuple: Tuple,
    /// The basis elements whose kill sets hold this computation, in order.
    pub depends_on: SmallVec<[BasisElement; 3]>,
    /// Where it first appeared.
    pub loc: Loc,
}

#[derive(Clone, Debug, Default)]
pub struct Basis {
    table: FxHashMap<Tuple, ComputationId>,
    computations: PrimaryMap<ComputationId, Computation>,
    by_register: SecondaryMap<Reg, Option<ComputationId>>,
    kill_sets: FxHashMap<BasisElement, Vec<ComputationId>>,
}

impl Basis {
    /// The register of a tuple that is in the table.
    pub fn find(&self, tuple: &Tuple) -> Option<Reg> {
        self.table.get(tuple).map(|&id| self.computations[id].reg)
    }

    /// Enters a new tuple under `reg`, and adds it to the kill set of every basis element on
    /// which it depends. The computations among its operands must be in the table already.
    pub fn enter(&mut self, tuple: Tuple, reg: Reg, loc: Loc) -> ComputationId {
        let mut depends_on = SmallVec::new();
        for operand in tuple.args.iter().filter_map(|arg| arg.reg()) {
            match self.by_register[operand] {
                Some(inner) => depends_on.extend_from_slice(&self.computations[inner].depends_on),
                None => depends_on.push(BasisElement::Reg(operand)),
            }
        }
        if let Op::Load(access) = tuple.op
            && access.region != Region::CONSTANT
        {
            depends_on.push(BasisElement::Region(access.region));
        }
        depends_on.sort();
        depends_on.dedup();

        let id = self.computations.next_key();
        for &element in &depends_on {
            self.kill_sets.entry(element).or_default().push(id);
        }
        self.table.insert(tuple.clone(), id);
        self.by_register[reg] = Some(id);
        self.computations.push(Computation { reg, tuple, depends_on, loc })
    }

    /// The computation that a register names. Any other register is a basis element.
    pub fn computation_in(&self, reg: Reg) -> Option<ComputationId> {
        self.by_register[reg]
    }

    pub fn computations(&self) -> &PrimaryMap<ComputationId, Computation> {
        &self.computations
    }

    /// The computations that depend on `element`, in table order.
    pub fn kill_set(&self, element: BasisElement) -> &[ComputationId] {
        self.kill_sets.get(&element).map_or(&[], Vec::as_slice)
    }

    /// The basis elements on which something depends, in order.
    pub fn elements(&self) -> Vec<BasisElement> {
        let mut elements: Vec<BasisElement> = self.kill_sets.keys().copied().collect();
        elements.sort_unstable();
        elements
    }
}
