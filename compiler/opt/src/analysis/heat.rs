//! A static guess at how often each function is called in one run of the program.

use toyc_ir::flow::{Frequencies, Nest};
use toyc_ir::{CallGraph, FuncId, Origin, Program, SecondaryMap};

/// The guess at the calls that one call from outside causes within a cycle of calls.
const RECURSION: f32 = 100.0;
const LIMIT: f32 = 1e12;

pub struct Heat(SecondaryMap<FuncId, f32>);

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
                if !function.insts().any(|inst| callee_of(inst).is_some()) {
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
        Heat(calls)
    }

    pub fn calls(&self, function: FuncId) -> f32 {
        self.0[function]
    }
}
