//! One application of an algorithm, from the basis to the edited function.

use crate::Algorithm;
use crate::algorithms::kennedy::{self, Intervals};
use crate::algorithms::{Placement, drechsler_stadel, lazy, patent};
use crate::basis::{self, Dependence, KillSets, Table};
use crate::events::Events;
use crate::flow::{Graph, Point, Position, Slice};
use crate::local::Walker;
use crate::report::{Application, LoopInspector, Recorder, Trace};
use crate::rewrite::{Origin, Rewriter, Web};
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

/// What is left to do to a function in SSA form once all its windows have been edited.
#[derive(Default)]
struct Pending {
    replacements: Replacements,
    /// A store that writes back what it loaded leaves a block parameter with only one value.
    may_have_needless_parameters: bool,
}

impl Phase<'_> {
    /// Says whether the function changed.
    pub fn apply(&mut self, function: &mut Function, windows: &[Vec<Block>]) -> bool {
        let is_plain = self.lowered.is_none() && !function.is_ssa();
        let plain_basis = is_plain.then(|| basis::plain::derive(function, self.effects));
        let mut pending = Pending::default();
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
        if function.is_ssa() && pending.may_have_needless_parameters {
            ssa::prune_parameters(function);
        }
        changed
    }

    fn apply_to_window(
        &mut self,
        function: &mut Function,
        graph: &Graph,
        table: &Table,
        pending: &mut Pending,
    ) -> bool {
        let dependence = match self.lowered {
            _ if self.algorithm == Algorithm::NoBasis => Dependence::Direct,
            Some(basis) => Dependence::Lowered(basis),
            None => Dependence::Transitive,
        };
        let mut kills = KillSets::new(table, dependence);
        let events = Events::new(function, graph, table, &mut kills, self.effects);
        let mut recorder = (self.applications.is_some())
            .then(|| Recorder::new(self.algorithm, self.round, table, &mut kills));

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
        let mut rewriter = Rewriter::new(function, graph, table, &web);
        if let Some((recorder, applications)) = recorder.zip(self.applications.as_mut()) {
            applications.push(recorder.finish(graph, &web, &mut rewriter));
        }
        rewriter.finish(&mut pending.replacements);

        let is_store = |&input: &_| matches!(web.values[input].origin, Origin::Store(..));
        pending.may_have_needless_parameters |= (web.values.values()).any(|value| {
            matches!(value.origin, Origin::Join(_)) && value.inputs.iter().any(is_store)
        });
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
        let kennedy = (self.algorithm == Algorithm::Kennedy)
            .then(|| (Intervals::new(graph), kennedy::safop(table)));
        let (mut insertions, mut redundant) = (Vec::new(), Vec::new());
        for slice in (0..Slice::count(table.computations.len())).map(Slice) {
            let trace = &mut Trace::new(recorder.as_deref_mut(), graph, slice);
            let local = self.algorithm.is_global().then(|| walker.local_sets(slice));
            local.iter().for_each(|local| trace.local_sets(local));
            let placement = match (self.algorithm, &local, &kennedy) {
                (_, None, _) => Placement::local(graph),
                (_, Some(local), Some((intervals, safop))) => {
                    kennedy::place(graph, intervals, local, safop[slice.0], trace)
                }
                (Algorithm::NoBasis | Algorithm::Patent, Some(local), _) => {
                    patent::place(graph, local, trace)
                }
                (Algorithm::DrechslerStadel, Some(local), _) => {
                    drechsler_stadel::place(graph, local, trace)
                }
                (_, Some(local), _) => lazy::place(graph, local, trace),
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
