//! Whether a call may change a variable. A string operand is read where it lies, so it must be copied
//! if a later operand's call can reach it; this keeps `s = s || f(x)` from copying `s` for nothing.

use toyc_sema::tree::{Callee, ProcId, Program, Storage, VarId};

use super::Plan;

/// The search gives up after so many steps, so that its time does not grow with the program.
const MAX_STEPS: usize = 200;

impl Plan {
    /// Whether the program holds nothing that could change a variable after it is initialized statically.
    pub fn is_never_changed(&self, variable: VarId) -> bool {
        !self.assigned.contains(variable) && !self.addressed.contains(variable)
    }

    pub fn may_change(&self, program: &Program, callee: &Callee, variable: VarId) -> bool {
        let &Callee::Procedure(callee) = callee else { return true };
        let is_indirect = |id: VarId| {
            let storage = &program.variables[id].storage;
            matches!(storage, Storage::ByReference | Storage::Based | Storage::Controlled)
        };
        let is_reachable = |id: VarId| is_indirect(id) || self.addressed.contains(id);
        let overlaps = |&written: &VarId| {
            written == variable
                || (is_indirect(written) && is_reachable(variable))
                || (is_indirect(variable) && is_reachable(written))
        };

        let mut reached: Vec<ProcId> = vec![callee];
        reached.extend(self.on_units.iter().take(MAX_STEPS));
        let (mut next, mut steps) = (0, 0);
        while let Some(&procedure) = reached.get(next) {
            let plan = &self.procedures[procedure];
            steps += 1 + plan.callees.len() + plan.outer_writes.len();
            if steps > MAX_STEPS
                || plan.calls_entry_value
                || (plan.frees && is_indirect(variable))
                || plan.outer_writes.iter().any(overlaps)
            {
                return true;
            }
            for callee in &plan.callees {
                if !reached.contains(callee) {
                    reached.push(*callee);
                }
            }
            next += 1;
        }
        false
    }
}
