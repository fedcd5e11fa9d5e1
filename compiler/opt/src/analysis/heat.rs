//! A static guess at how often each function is called in one run of the program.

use toyc_ir::flow::{Frequencies, Nest};
use toyc_ir::{CallGraph, EntitySet, FuncId, Origin, Program, SecondaryMap};

/// The guess at the calls that one call from outside causes within a cycle of calls.
const RECURSION: f32 = 100.0;
const LIMIT: f32 = 1e12;

/// The hottest functions may grow, up to this many instructions in all.
const GROWING_SIZE: usize = 40_000;

pub struct Heat {
    calls: SecondaryMap<FuncId, f32>,
    too_cold: EntitySet<FuncId>,
}

impl Heat {
    pub fn new(program: &Program) -> Heat {
        let graph = CallGraph::new(program);
        let mut calls = SecondaryMap::<FuncId, f32>::new();
        for component in graph.components().iter().rev() {
            let from_outside: f32 = component.iter().map(|&id| calls[id]).sum();
            for &id in component {
                let function = &program.functions[id];
                let is_user = function.origin == Origin::User;
                if program.entry.is_none_or(|entry| entry == id) {
                    calls[id] += 1.0;
                } else if is_user && graph.is_address_taken(id) {
                    calls[id] += RECURSION;
                } else if is_user && graph.is_recursive(id) {
                    calls[id] = (from_outside * RECURSION).min(LIMIT);
                }
            }
            for &id in component {
                let function = &program.functions[id];
                let callee_of = |inst: &toyc_ir::Inst| inst.op.callee();
                // Nothing asks how hot the runtime is.
                let is_users = |callee: FuncId| program.functions[callee].origin == Origin::User;
                if !function.insts().filter_map(callee_of).any(is_users) {
                    continue;
                }
                let frequencies = Frequencies::new(function, &Nest::new(function));
                let own = calls[id];
                for (block, data) in &function.blocks {
                    for callee in
                        data.insts.iter().filter_map(callee_of).filter(|&callee| callee != id)
                    {
                        calls[callee] = (calls[callee] + own * frequencies.of(block)).min(LIMIT);
                    }
                }
            }
        }
        let mut hottest: Vec<FuncId> = program
            .functions
            .keys()
            .filter(|&id| program.functions[id].origin == Origin::User)
            .collect();
        hottest.sort_by(|&a, &b| calls[b].total_cmp(&calls[a]));
        let mut size = 0;
        let mut too_cold = EntitySet::new();
        too_cold.extend(hottest.into_iter().skip_while(|&id| {
            let fits = size < GROWING_SIZE;
            size += program.functions[id].size();
            fits
        }));
        Heat { calls, too_cold }
    }

    pub fn may_grow(&self, function: FuncId) -> bool {
        !self.too_cold.contains(function)
    }

    /// How many functions may not grow, if any.
    pub fn left_out(&self) -> Option<usize> {
        (!self.too_cold.is_empty()).then(|| self.too_cold.iter().count())
    }

    pub fn calls(&self, function: FuncId) -> f32 {
        self.calls[function]
    }
}
