//! What the algorithm did, for a report.

use super::code::{At, Code, Definition};
use crate::report::{Application, Deletion, Insertion, NamedSets, Site, Source, SourceKind};
use crate::{Computation, Term};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use toyc_ir::{
    Block, ComputationId, Function, Loc, Op, Operand, PrimaryMap, Reg, SecondaryMap, Tuple,
};

#[derive(Default)]
pub struct Log {
    computations: PrimaryMap<ComputationId, Computation>,
    rows: FxHashMap<Tuple, ComputationId>,
    tables: Vec<(Block, Block, ComputationId)>,
    insertions: Vec<(ComputationId, Block)>,
    inserted: FxHashSet<Reg>,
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

    pub fn insertion(&mut self, tuple: &Tuple, dest: Reg, block: Block, loc: Loc) {
        let id = self.row(tuple, Some(dest), loc);
        self.insertions.push((id, block));
        self.inserted.insert(dest);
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

        let insertion = |(computation, block)| Insertion {
            computation,
            block: number(block),
            loc: branch(block),
        };
        application.insertions = self.insertions.into_iter().map(insertion).collect();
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
    pub fn log_deletion(&mut self, at: At, tuple: &Tuple, value: Operand) {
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
                        _ if log.inserted.contains(&reg) => SourceKind::Insertion,
                        op if op != tuple.op && matches!(tuple.op, Op::Load(_)) => {
                            SourceKind::Store
                        }
                        _ => SourceKind::Occurrence,
                    };
                    sources.push(Source { kind, block: set.block, loc: self.inst(set).loc });
                }
            }
        }
        sources.sort_unstable();
        let computation = log.row(tuple, inst.dest, inst.loc);
        log.deletions.push(Deletion { computation, block: at.block, loc: inst.loc, sources });
        self.log = Some(log);
    }
}
