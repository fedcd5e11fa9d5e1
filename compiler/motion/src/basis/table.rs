//! The tuple table of one window. It only describes the code; the function stays as it is.

use crate::flow::{Graph, Node, Position};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use toyc_ir::effects::Span;
use toyc_ir::{Basis, ComputationId, EntitySet, FloatOp, Function, Loc, Op, Operand};
use toyc_ir::{PrimaryMap, Reg, SecondaryMap};

/// An operand of a computation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Term {
    Computed(ComputationId),
    /// A basis register or a constant.
    Given(Operand),
}

impl From<Operand> for Term {
    fn from(operand: Operand) -> Term {
        Term::Given(operand)
    }
}

#[derive(Clone, Debug)]
pub struct Computation {
    pub op: Op,
    pub args: SmallVec<[Term; 2]>,
    /// The register of its first occurrence.
    pub reg: Option<Reg>,
    /// Where it first appeared.
    pub loc: Loc,
}

impl Computation {
    /// The computations among its operands.
    pub fn operands(&self) -> impl Iterator<Item = ComputationId> + '_ {
        self.args.iter().filter_map(|&arg| match arg {
            Term::Computed(operand) => Some(operand),
            Term::Given(_) => None,
        })
    }

    /// Whether it can end the program: a check, or a load that may fault.
    pub fn may_trap(&self) -> bool {
        match self.op {
            Op::Load(access) => !access.safe,
            op => matches!(op, Op::Check(_)),
        }
    }
}

pub struct Table {
    /// Operands come before their users.
    pub computations: PrimaryMap<ComputationId, Computation>,
    /// The computation for which a register stands. Any other register is a basis element.
    names: SecondaryMap<Reg, Option<ComputationId>>,
    /// The instructions that evaluate a computation, in order.
    occurrences: Vec<(Position, ComputationId)>,
}

impl Table {
    /// The table that lowering built.
    pub fn lowered(function: &Function, graph: &Graph, basis: &Basis) -> Table {
        let mut table = Table::empty(function);
        for row in basis.computations().values() {
            let args = row.tuple.args.iter().map(|&arg| table.term(arg)).collect();
            let computation =
                Computation { op: row.tuple.op, args, reg: Some(row.reg), loc: row.loc };
            table.names[row.reg] = Some(table.computations.push(computation));
        }
        for (at, inst) in graph.all_insts(function) {
            // With another operation, it is an earlier round's copy of a stored value.
            if let Some(id) = inst.dest.and_then(|dest| table.names[dest])
                && table.computations[id].op == inst.op
            {
                table.occurrences.push((at, id));
            }
        }
        table
    }

    /// Names the computations of existing code, given the basis. An instruction that computes
    /// into a basis register is an occurrence followed by an assignment.
    pub fn derived(function: &Function, graph: &Graph, basis: &EntitySet<Reg>) -> Table {
        let mut table = Table::empty(function);
        let size = graph.nodes().map(|node| function.blocks[graph.block(node)].insts.len()).sum();
        let mut rows = FxHashMap::with_capacity_and_hasher(size, Default::default());
        for (at, inst) in graph.all_insts(function).filter(|(_, inst)| inst.op.is_computation()) {
            let mut args: SmallVec<[Term; 2]> =
                inst.tuple_operands().iter().map(|&arg| table.term(arg)).collect();
            if is_commutative(inst.op) && args[1] < args[0] {
                args.swap(0, 1);
            }
            let id = *rows.entry((inst.op, args)).or_insert_with_key(|(op, args)| {
                let (op, args) = (*op, args.clone());
                table.computations.push(Computation { op, args, reg: inst.dest, loc: inst.loc })
            });
            table.occurrences.push((at, id));
            if let Some(dest) = inst.dest.filter(|&dest| !basis.contains(dest)) {
                table.names[dest] = Some(id);
            }
        }
        table
    }

    fn empty(function: &Function) -> Table {
        let mut names = SecondaryMap::new();
        names.resize(function.regs.len());
        Table { computations: PrimaryMap::new(), names, occurrences: Vec::new() }
    }

    pub fn name(&self, reg: Reg) -> Option<ComputationId> {
        self.names[reg]
    }

    pub fn term(&self, operand: Operand) -> Term {
        operand.reg().and_then(|reg| self.names[reg]).map_or(Term::Given(operand), Term::Computed)
    }

    /// The constant that a term is or holds.
    pub fn constant(&self, term: Term) -> Option<Operand> {
        match term {
            Term::Given(operand) => operand.is_constant().then_some(operand),
            Term::Computed(id) if self.computations[id].op == Op::Const => {
                self.constant(self.computations[id].args[0])
            }
            Term::Computed(_) => None,
        }
    }

    /// The bytes that a load or a store touches, given its first operand.
    pub fn span(&self, op: Op, base: Term) -> Option<Span<Term>> {
        op.access().map(|access| match self.constant(base) {
            Some(address) => Span::new(address, access),
            None => Span::from_unknown(base, access),
        })
    }

    pub fn occurrences(&self) -> &[(Position, ComputationId)] {
        &self.occurrences
    }

    /// Keeps only the computations that can gain, and their operands. One can gain if it occurs
    /// twice, or in a node that `repeats`, or if a store can supply it.
    pub fn keep_candidates(
        &mut self,
        function: &Function,
        graph: &Graph,
        repeats: impl Fn(Node) -> bool,
    ) {
        let stores = graph.all_insts(function).filter(|(_, inst)| matches!(inst.op, Op::Store(_)));
        let stored: FxHashSet<Span<Term>> =
            stores.filter_map(|(_, store)| self.span(store.op, self.term(store.args[0]))).collect();
        let (mut seen, mut kept) = (EntitySet::new(), EntitySet::new());
        for &(at, id) in &self.occurrences {
            let Computation { op, args, .. } = &self.computations[id];
            let is_stored = || self.span(*op, args[0]).is_some_and(|span| stored.contains(&span));
            if !seen.insert(id) || repeats(at.node) || is_stored() {
                kept.insert(id);
            }
        }
        for (id, computation) in self.computations.iter().rev() {
            if kept.contains(id) {
                kept.extend(computation.operands());
            }
        }
        self.retain(&kept);
    }

    fn retain(&mut self, kept: &EntitySet<ComputationId>) {
        let mut new_ids = SecondaryMap::with_capacity(self.computations.len());
        for (id, mut computation) in std::mem::take(&mut self.computations) {
            if kept.contains(id) {
                for arg in &mut computation.args {
                    if let Term::Computed(operand) = arg {
                        *operand = Option::expect(new_ids[*operand], "operands come first");
                    }
                }
                new_ids[id] = Some(self.computations.push(computation));
            }
        }
        self.names.values_mut().for_each(|name| *name = name.and_then(|id| new_ids[id]));
        self.occurrences.retain_mut(|(_, id)| new_ids[*id].map(|new| *id = new).is_some());
    }
}

pub fn is_commutative(op: Op) -> bool {
    match op {
        Op::Int(op) => op.is_commutative(),
        op => matches!(op, Op::Float(FloatOp::Add | FloatOp::Mul, _)),
    }
}
