//! Which of the user's functions are called often enough to be worth more code.

use toyc_ir::flow::{Frequencies, Nest, calls_per_run, direct_calls};
use toyc_ir::{EntitySet, FuncId, Origin, Program, SecondaryMap};

/// The hottest functions may grow, up to this many instructions in all.
const GROWING_SIZE: usize = 40_000;

pub struct Heat {
    calls: SecondaryMap<FuncId, f32>,
    too_cold: EntitySet<FuncId>,
}

impl Heat {
    pub fn new(program: &Program) -> Heat {
        let is_users = |id: FuncId| program.functions[id].origin == Origin::User;
        let calls = calls_per_run(program, |id| {
            let function = &program.functions[id];
            // Nothing asks how hot the runtime is.
            if !function.insts().filter_map(|inst| inst.op.callee()).any(is_users) {
                return Vec::new();
            }
            let frequencies = Frequencies::new(function, &Nest::new(function));
            direct_calls(function, |block| frequencies.of(block))
        });
        let mut hottest: Vec<FuncId> =
            program.functions.keys().filter(|&id| is_users(id)).collect();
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

    /// The guess at its calls in one run.
    pub fn calls(&self, function: FuncId) -> f32 {
        self.calls[function]
    }
}
