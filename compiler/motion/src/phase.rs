//! One application of an algorithm, from the basis to the edited function.

use crate::Algorithm::{self, DrechslerStadel, Kennedy, Lazy, NoBasis, Patent};
use crate::algorithms::kennedy::{self, Intervals};
use crate::algorithms::{Placement, drechsler_stadel, lazy, patent};
use crate::basis::{self, Dependence, KillSets, Table};
use crate::events::Events;
use crate::flow::{Graph, Point, Position, Slice};
use crate::local::Walker;
use crate::report::{Application, LoopInspector, Recorder, Trace};
use crate::rewrite::{Rewriter, Web};
use std::cell::LazyCell;
use std::sync::Arc;
use toyc_ir::effects::Effects;
use toyc_ir::{Basis, Block, ComputationId, Function, Replacements, ssa};

pub struct Phase<'a> {
    pub algorithm: Algorithm,
    pub effects: &'a Effects,
    /// The basis that lowering chose. Without one, each round derives its own.
    pub lowered: Option<&'a Basis>,
    pub round: u32,
    pub applications: Option<&'a mut Vec<Application>>,
}

/// What waits until all the windows of a function have been edited.
#[derive(Default)]
struct Pending {
    /// What each window's record starts from, if there is to be a report.
    blank: Option<Application>,
    applications: Vec<Application>,
    replacements: Replacements,
}

impl Phase<'_> {
    /// Says whether the function changed.
    pub fn apply(&mut self, function: &mut Function, windows: &[Vec<Block>]) -> bool {
        let is_plain = self.lowered.is_none() && !function.is_ssa();
        let plain_basis = is_plain.then(|| basis::plain::derive(function, self.effects));
        let blank = self
            .applications
            .is_some()
            .then(|| Application::new(self.algorithm, self.round, function));
        let mut pending = Pending { blank, ..Pending::default() };
        let mut changed = false;
        for window in windows {
            let graph = Graph::new(function, window);
            let mut table = match (self.lowered, &plain_basis) {
                (Some(basis), _) => Table::lowered(function, &graph, basis),
                (_, Some(basis)) => Table::derived(function, &graph, basis),
                _ => Table::derived(
                    function,
                    &graph,
                    &basis::ssa::derive(function, &graph, self.effects),
                ),
            };
            let is_global = self.algorithm.is_global();
            table.keep_candidates(function, &graph, |node| {
                is_global && graph.header(node).is_some()
            });
            if !table.computations.is_empty() || self.applications.is_some() {
                changed |= self.apply_to_window(function, &graph, &table, &mut pending);
            }
        }
        function.substitute(&pending.replacements);
        if function.is_ssa() && changed {
            ssa::prune_parameters(function);
        }
        if let Some(applications) = &mut self.applications {
            let after = Arc::new(function.clone());
            pending
                .applications
                .iter_mut()
                .for_each(|window| window.after.function = after.clone());
            applications.append(&mut pending.applications);
        }
        changed
    }

    fn apply_to_window(
        &self,
        function: &mut Function,
        graph: &Graph,
        table: &Table,
        pending: &mut Pending,
    ) -> bool {
        let dependence = match self.lowered {
            _ if self.algorithm == NoBasis => Dependence::Direct,
            Some(basis) => Dependence::Lowered(basis),
            None => Dependence::Transitive,
        };
        let mut kills = KillSets::new(table, dependence);
        let events = Events::new(function, graph, table, &mut kills, self.effects);
        let mut recorder =
            pending.blank.clone().map(|blank| Recorder::new(blank, table, &mut kills));

        let mut walker = Walker::new(graph, table, &kills, &events);
        let (insertions, redundant) = self.decide(graph, table, &mut walker, recorder.as_mut());
        let web = match redundant.is_empty() {
            true => Web::default(),
            false => Web::new(graph, table, &events, &insertions, &redundant),
        };
        if let Some(recorder) = &mut recorder {
            let loops =
                LoopInspector { function, graph, walker: &walker, kills: &kills, events: &events };
            recorder.add_stays(loops.stays(&redundant));
        }
        let splice = Rewriter::new(function, graph, table, &web).plan(&mut pending.replacements);
        pending.applications.extend(
            recorder.map(|recorder| recorder.finish(function, graph, table, &web, &splice)),
        );
        splice.apply(function);

        !redundant.is_empty()
    }

    /// Runs the algorithm's equations, slice by slice, and the final walk. Gives the insertions
    /// and the redundant occurrences.
    fn decide(
        &self,
        graph: &Graph,
        table: &Table,
        walker: &mut Walker,
        mut recorder: Option<&mut Recorder>,
    ) -> (Vec<(Point, ComputationId)>, Vec<Position>) {
        let intervals = LazyCell::new(|| Intervals::new(graph));
        let safop = LazyCell::new(|| kennedy::safop(table));
        let (mut insertions, mut redundant) = (Vec::new(), Vec::new());
        for slice in Slice::all(table.computations.len()) {
            let trace = &mut Trace::new(recorder.as_deref_mut(), graph, slice);
            let placement = if self.algorithm.is_global() {
                let local = &walker.local_sets(slice);
                trace.local_sets(local);
                match self.algorithm {
                    NoBasis | Patent => patent::place(graph, local, trace),
                    DrechslerStadel => drechsler_stadel::place(graph, local, trace),
                    Lazy => lazy::place(graph, local, trace),
                    Kennedy => kennedy::place(graph, &intervals, local, safop.within(slice), trace),
                    other => unreachable!("{other} has no equations"),
                }
            } else {
                Placement::local(graph)
            };
            walker.find_redundant(slice, &placement.avail, &mut redundant);
            for (point, set) in placement.insertions {
                insertions.extend(slice.members(set).map(|id| (point, id)));
            }
        }
        redundant.sort_unstable();
        (insertions, redundant)
    }
}
