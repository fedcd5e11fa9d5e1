//! Which regions may name the same storage.
//!
//! Storage flows from a variable's own region to the parameters to which it is passed and to
//! the views through which they are seen. A region's *footprint* is all that flows into it.

use crate::{CallGraph, EntityRef, Op, Program, Region, RegionKind, SecondaryMap};

#[derive(Clone, Default)]
pub(super) struct Footprint {
    /// Global and local regions, in order.
    pub variables: Vec<Region>,
    /// It may be anything that a pointer reaches.
    pub heap: bool,
    /// A pointer may reach some of it.
    pub exposed: bool,
}

pub(super) struct Aliases {
    pub kinds: Vec<RegionKind>,
    pub footprints: SecondaryMap<Region, Footprint>,
}

impl Aliases {
    pub fn new(program: &Program, calls: &CallGraph) -> Aliases {
        let flows = flows(program, calls);
        let mut footprints: SecondaryMap<Region, Footprint> = SecondaryMap::new();
        let mut last_source = SecondaryMap::<Region, Option<Region>>::new();
        let mut reached = Vec::new();
        for (source, data) in &program.regions {
            if !matches!(data.kind, RegionKind::Heap | RegionKind::Global | RegionKind::Local) {
                continue;
            }
            reached.clear();
            let mut pending = vec![source];
            while let Some(region) = pending.pop() {
                if last_source[region].replace(source) != Some(source) {
                    reached.push(region);
                    pending.extend(&flows[region]);
                }
            }
            let is_exposed =
                |&region: &Region| program.regions.get(region).is_some_and(|r| r.exposed);
            let exposed = source == Region::HEAP || reached.iter().any(is_exposed);
            for &region in &reached {
                let footprint = &mut footprints[region];
                footprint.exposed |= exposed;
                match source {
                    Region::HEAP => footprint.heap = true,
                    _ => footprint.variables.push(source),
                }
            }
        }
        Aliases { kinds: program.regions.values().map(|region| region.kind).collect(), footprints }
    }

    pub fn may_overlap(&self, a: Region, b: Region) -> bool {
        use RegionKind::{Constant, Local, Parameter};
        match (self.kinds[a.index()], self.kinds[b.index()]) {
            (Constant, _) | (_, Constant) => false,
            // An activation's own storage did not exist when its parameters were bound.
            (Local, Parameter) | (Parameter, Local) => false,
            _ if a == b => true,
            _ => {
                let (a, b) = (&self.footprints[a], &self.footprints[b]);
                let (few, many) =
                    if a.variables.len() < b.variables.len() { (a, b) } else { (b, a) };
                (a.heap && b.exposed)
                    || (b.heap && a.exposed)
                    || few
                        .variables
                        .iter()
                        .any(|region| many.variables.binary_search(region).is_ok())
            }
        }
    }
}

/// For each region, those that may also name its storage.
fn flows(program: &Program, calls: &CallGraph) -> SecondaryMap<Region, Vec<Region>> {
    // One more node stands between the indirect calls and their targets.
    let indirect = program.regions.next_key();
    let mut flows: SecondaryMap<Region, Vec<Region>> = SecondaryMap::new();
    let mut is_called = SecondaryMap::new();
    flows[Region::HEAP].push(indirect);
    for (region, data) in &program.regions {
        flows[region].extend(&data.seen_through);
    }
    for inst in program.functions.values().flat_map(|function| function.insts()) {
        if let Some(callee) = inst.op.callee() {
            is_called[callee] = true;
            for (index, parameter) in program.functions[callee].params.iter().enumerate() {
                if let Some(region) = parameter.region {
                    flows[inst.region_bound_to(index)].push(region);
                }
            }
        } else if inst.op == Op::CallIndirect {
            inst.bindings.iter().for_each(|binding| flows[binding.region].push(indirect));
        }
    }
    for (id, function) in &program.functions {
        if calls.is_address_taken(id) || !is_called[id] {
            flows[indirect].extend(function.params.iter().filter_map(|parameter| parameter.region));
        }
    }
    for targets in flows.values_mut() {
        targets.sort_unstable();
        targets.dedup();
    }
    flows
}
