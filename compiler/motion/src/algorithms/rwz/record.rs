//! What the algorithm did, for a report.

use super::code::{At, Code, Definition};
use crate::report::{
    Application, Deletion, Insertion, NamedSets, Occurrence, Site, Source, SourceKind,
};
use crate::{Computation, Term};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use std::sync::Arc;
use toyc_ir::{
    Block, ComputationId, Function, Inst, Loc, Op, Operand, PrimaryMap, Reg, SecondaryMap, Tuple,
};

#[derive(Default)]
pub struct Log {
    computations: PrimaryMap<ComputationId, Computation>,
    rows: FxHashMap<Tuple, ComputationId>,
    tables: Vec<(Block, Block, ComputationId)>,
    /// Every occurrence, by its register, and whether it is an insertion.
    occurrences: SecondaryMap<Reg, Option<(ComputationId, bool)>>,
    before: Vec<Occurrence>,
    after: Vec<Occurrence>,
    deletions: Vec<Deletion>,
}

impl Log {
    fn row(&mut self, tuple: &Tuple, reg: Option<Reg>, loc: Loc) -> ComputationId {
        let id = *self.rows.entry(tuple.clone()).or_insert_with(|| {
            let args = tuple.args.iter().map(|&arg| Term::Given(arg)).collect();
            self.computations.push(Computation { op: tuple.op, args, reg, loc })
        });
        self.computations[id].reg = self.computations[id].reg.or(reg);
        id
    }

    /// Enters a tuple in the table of an edge.
    pub fn movable(&mut self, tuple: &Tuple, loc: Loc, from: Block, to: Block) {
        let id = self.row(tuple, None, loc);
        self.tables.push((from, to, id));
    }

    pub fn occurrence(&mut self, tuple: &Tuple, inst: &Inst, is_inserted: bool) {
        let id = self.row(tuple, inst.dest, inst.loc);
        inst.dest.into_iter().for_each(|dest| self.occurrences[dest] = Some((id, is_inserted)));
    }

    /// Takes down where the occurrences are and will be, ahead of the removal of the deleted ones.
    pub fn locate(&mut self, function: &Function, is_deleted: impl Fn(Reg) -> bool) {
        for (block, data) in function.blocks.iter() {
            let mut removed = 0;
            for (index, inst) in data.insts.iter().enumerate() {
                let goes = inst.dest.is_some_and(&is_deleted);
                if let Some((computation, is_inserted)) =
                    inst.dest.and_then(|dest| self.occurrences[dest])
                {
                    let occurrence =
                        |index, changed| Occurrence { block, index, computation, changed };
                    self.before.extend((!is_inserted).then(|| occurrence(index, goes)));
                    self.after.extend((!goes).then(|| occurrence(index - removed, is_inserted)));
                }
                removed += usize::from(goes);
            }
        }
    }

    /// `numbers` has each block's number in the finished function.
    pub fn write(
        self,
        function: &Function,
        numbers: &SecondaryMap<Block, Option<Block>>,
        application: &mut Application,
    ) {
        let number = |block: Block| numbers[block].expect("every block has a number");
        let branch = |block: Block| function.blocks[number(block)].terminator.loc;
        application.computations = self.computations;

        let mut tables = BTreeMap::<Site, Vec<ComputationId>>::new();
        for (from, to, id) in self.tables {
            if number(from) != number(to) {
                tables.entry(Site::Edge(number(from), number(to))).or_default().push(id);
            }
        }
        application.sets.push(NamedSets { name: "MCT", rows: tables.into_iter().collect() });

        for occurrence in self.after {
            let Occurrence { block, computation, changed, .. } = occurrence;
            let (block, loc) = (number(block), branch(block));
            application.after.occurrences.push(Occurrence { block, ..occurrence });
            application.insertions.extend(changed.then_some(Insertion { computation, block, loc }));
        }
        application.before.occurrences = self.before;
        application.after.function = Arc::new(function.clone());
        application.deletions = self.deletions;
        for source in application.deletions.iter_mut().flat_map(|deletion| &mut deletion.sources) {
            if source.kind == SourceKind::Insertion {
                source.loc = branch(source.block);
            }
            source.block = number(source.block);
        }
    }
}

impl Code<'_> {
    pub fn log_deletion(&mut self, at: At, value: Operand) {
        let Some(mut log) = self.log.take() else { return };
        let inst = self.inst(at);
        let (mut sources, mut seen, mut pending) = (Vec::new(), FxHashSet::default(), vec![value]);
        seen.extend(inst.dest);
        while let Some(value) = pending.pop() {
            let Some(reg) = self.resolve(value).reg().filter(|&reg| seen.insert(reg)) else {
                continue;
            };
            match &self.definitions[reg] {
                Definition::Input => {}
                Definition::Phi(_, args) => pending.extend(args),
                &Definition::Inst(set) => {
                    let kind = match self.inst(set).op {
                        _ if matches!(log.occurrences[reg], Some((_, true))) => {
                            SourceKind::Insertion
                        }
                        op if op != inst.op && matches!(inst.op, Op::Load(_)) => SourceKind::Store,
                        _ => SourceKind::Occurrence,
                    };
                    sources.push(Source { kind, block: set.block, loc: self.inst(set).loc });
                }
            }
        }
        sources.sort_unstable();
        let (computation, _) =
            inst.dest.and_then(|dest| log.occurrences[dest]).expect("it is logged");
        log.deletions.push(Deletion { computation, block: at.block, loc: inst.loc, sources });
        self.log = Some(log);
    }
}
