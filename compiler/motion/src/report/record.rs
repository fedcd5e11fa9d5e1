//! Fills a report while the phase works.

use super::{Application, Deletion, Insertion, NamedSets, Site, Source};
use super::{SourceKind, Stay};
use crate::Algorithm;
use crate::basis::{KillSets, Table};
use crate::flow::{Graph, Node, Set, Slice};
use crate::local::Local;
use crate::rewrite::{Origin, Rewriter, ValueId, Web};
use std::collections::BTreeMap;
use toyc_ir::{BasisElement, ComputationId, EntitySet, PrimaryMap};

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
    pub fn new(algorithm: Algorithm, round: u32, table: &Table, kills: &mut KillSets) -> Recorder {
        let mut application = Application::new(algorithm, round);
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

    /// Takes down the changes that `rewriter` is about to make.
    pub fn finish(mut self, graph: &Graph, web: &Web, rewriter: &mut Rewriter) -> Application {
        let mut source = |value: ValueId| {
            let (kind, block, at) = match web.values[value].origin {
                Origin::Occurrence(at) => (SourceKind::Occurrence, graph.block(at.node), Some(at)),
                Origin::Store(at, _) => (SourceKind::Store, graph.block(at.node), Some(at)),
                Origin::Insertion(point) => {
                    (SourceKind::Insertion, rewriter.block_for(point), None)
                }
                Origin::Join(_) => return None,
            };
            let function = rewriter.function();
            let loc =
                at.map_or(function.blocks[block].terminator.loc, |at| graph.inst(function, at).loc);
            Some(Source { kind, block, loc })
        };
        let sources: PrimaryMap<ValueId, _> = web
            .values
            .iter()
            .map(|(id, value)| value.is_read.then(|| source(id)).flatten())
            .collect();

        for (id, value) in web.values.iter() {
            if let Some(Source { kind: SourceKind::Insertion, block, loc }) = sources[id] {
                self.application.insertions.push(Insertion {
                    computation: value.computation,
                    block,
                    loc,
                });
            }
        }
        for &(at, value) in &web.deletions {
            let (mut found, mut seen, mut pending) = (Vec::new(), EntitySet::new(), vec![value]);
            while let Some(value) = pending.pop() {
                match sources[value] {
                    _ if !seen.insert(value) => {}
                    Some(source) => found.push(source),
                    None => pending.extend(&web.values[value].inputs),
                }
            }
            found.sort_unstable();
            self.application.deletions.push(Deletion {
                computation: web.values[value].computation,
                block: graph.block(at.node),
                loc: graph.inst(rewriter.function(), at).loc,
                sources: found,
            });
        }
        let named = |(name, rows): (_, BTreeMap<_, _>)| NamedSets {
            name,
            rows: rows.into_iter().collect(),
        };
        Application { sets: self.sets.into_iter().map(named).collect(), ..self.application }
    }
}
