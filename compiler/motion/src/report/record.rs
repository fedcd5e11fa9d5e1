//! Fills a report while the phase works.

use super::{Application, Deletion, Insertion, NamedSets, Site, Source};
use super::{Occurrence, SourceKind, Stay};
use crate::Algorithm;
use crate::basis::{KillSets, Table};
use crate::flow::{Graph, Node, Position, Set, Slice};
use crate::local::Local;
use crate::rewrite::{Origin, Splice, Web};
use std::collections::BTreeMap;
use toyc_ir::{BasisElement, ComputationId, EntitySet, Function, SecondaryMap};

pub struct Recorder {
    application: Application,
    sets: Vec<(&'static str, BTreeMap<Site, Vec<ComputationId>>)>,
}

/// Takes down the sets of one slice, if anyone wants them.
pub struct Trace<'a> {
    recorder: Option<&'a mut Recorder>,
    graph: &'a Graph,
    slice: Slice,
}

impl<'a> Trace<'a> {
    pub fn new(recorder: Option<&'a mut Recorder>, graph: &'a Graph, slice: Slice) -> Trace<'a> {
        Trace { recorder, graph, slice }
    }

    pub fn blocks(&mut self, name: &'static str, set: impl Fn(Node) -> Set) {
        let graph = self.graph;
        self.rows(name, graph.nodes().map(|b| (Site::Block(graph.block(b)), set(b))));
    }

    pub fn edges(&mut self, name: &'static str, set: impl Fn(Node, Node) -> Set) {
        let graph = self.graph;
        let row = |(i, j)| (Site::Edge(graph.block(i), graph.block(j)), set(i, j));
        self.rows(name, graph.edges().map(row));
    }

    pub fn local_sets(&mut self, local: &Local) {
        let Some(recorder) = &self.recorder else { return };
        let [uex, dex, thru] = match recorder.application.algorithm {
            Algorithm::DrechslerStadel => ["ANTLOC", "COMP", "TRANSP"],
            _ => ["UEX", "DEX", "THRU"],
        };
        let has_traps = recorder.application.computations.values().any(|row| row.may_trap());
        self.blocks(uex, |b| local.uex[b]);
        self.blocks(dex, |b| local.dex[b]);
        self.blocks(thru, |b| local.thru[b]);
        if has_traps {
            self.blocks("CLEAR", |b| local.clear[b]);
        }
    }

    pub fn rows(&mut self, name: &'static str, rows: impl Iterator<Item = (Site, Set)>) {
        let Some(Recorder { application, sets }) = &mut self.recorder else { return };
        let index = sets.iter().position(|(other, _)| *other == name).unwrap_or_else(|| {
            sets.push((name, BTreeMap::new()));
            sets.len() - 1
        });
        for (site, set) in rows {
            let members =
                self.slice.members(set).filter(|&id| application.computations.is_valid(id));
            sets[index].1.entry(site).or_default().extend(members);
        }
    }
}

impl Recorder {
    pub fn new(mut application: Application, table: &Table, kills: &mut KillSets) -> Recorder {
        application.computations = table.computations.clone();
        for element in kills.elements() {
            let kill = match element {
                BasisElement::Reg(reg) => kills.of_register(reg),
                BasisElement::Region(region) => kills.of_region(region),
            };
            application.kill_sets.extend(kill.map(|kill| (element, kills.members(kill).collect())));
        }
        Recorder { application, sets: Vec::new() }
    }

    pub fn add_stays(&mut self, stays: Vec<Stay>) {
        self.application.stays.extend(stays);
    }

    /// Takes down the changes that `splice` is about to make.
    pub fn finish(
        mut self,
        function: &Function,
        graph: &Graph,
        table: &Table,
        web: &Web,
        splice: &Splice,
    ) -> Application {
        let application = &mut self.application;
        for &(at, computation) in table.occurrences() {
            let changed = web.deletions.binary_search_by_key(&at, |&(deleted, _)| deleted).is_ok();
            let occurrence = |(block, index)| Occurrence { block, index, computation, changed };
            application.before.occurrences.push(occurrence(graph.index(at)));
            if !changed {
                application.after.occurrences.push(occurrence(splice.moved(graph.index(at))));
            }
        }

        let mut inserted = SecondaryMap::new();
        for (value, (block, index)) in splice.insertions() {
            let (computation, loc) =
                (web.values[value].computation, function.blocks[block].terminator.loc);
            application.insertions.push(Insertion { computation, block, loc });
            application.after.occurrences.push(Occurrence {
                block,
                index,
                computation,
                changed: true,
            });
            inserted[value] = Some(Source { kind: SourceKind::Insertion, block, loc });
        }

        let place = |at: Position| (graph.block(at.node), graph.inst(function, at).loc);
        let source = |kind, (block, loc)| Source { kind, block, loc };
        for &(at, value) in &web.deletions {
            let (mut sources, mut seen, mut pending) = (Vec::new(), EntitySet::new(), vec![value]);
            while let Some(value) = pending.pop() {
                match web.values[value].origin {
                    _ if !seen.insert(value) => {}
                    Origin::Occurrence(at) => {
                        sources.push(source(SourceKind::Occurrence, place(at)))
                    }
                    Origin::Store(at, _) => sources.push(source(SourceKind::Store, place(at))),
                    Origin::Insertion(_) => sources.extend(inserted[value]),
                    Origin::Join(_) => pending.extend(&web.values[value].inputs),
                }
            }
            sources.sort_unstable();
            let (computation, (block, loc)) = (web.values[value].computation, place(at));
            application.deletions.push(Deletion { computation, block, loc, sources });
        }
        let named = |(name, rows): (_, BTreeMap<_, _>)| NamedSets {
            name,
            rows: rows.into_iter().collect(),
        };
        Application { sets: self.sets.into_iter().map(named).collect(), ..self.application }
    }
}
