//! Stops trusting the address of a parameter whose storage may go while its function runs.
//!
//! A load of a parameter is `safe`, so code motion may run it where the program would not.
//! But the argument may lie in the heap, and once it is freed its pages may be unmapped. A valid
//! program never touches it again, and neither may a load that was moved ahead of its test.

use toyc_ir::effects::Effects;
use toyc_ir::{Basis, BlockData, CallGraph, EntitySet, Form, FuncId, Function, Inst, Op, Operand};
use toyc_ir::{Origin, Program, Region, RegionKind, TerminatorKind};

const MUNMAP: i64 = 215;

pub fn run(program: &mut Program) {
    let graph = CallGraph::new(program);
    let effects = Effects::with_call_graph(program, &graph);
    let unmappers = Unmappers::find(program, &graph);
    let mut unmapping = EntitySet::new();
    for (id, function) in &program.functions {
        if function.origin == Origin::User && function.insts().any(|inst| unmappers.has(inst)) {
            unmapping.insert(id);
        }
    }
    // An inner procedure sees its parent's parameter through a view, and may run after the parent
    // has freed it.
    let views_may_go = !unmapping.is_empty();
    for (id, function) in program.functions.iter_mut() {
        let may_go = |region: Region| match effects.kind(region) {
            RegionKind::Parameter => unmapping.contains(id),
            RegionKind::View => views_may_go,
            _ => false,
        };
        distrust(function, |region| may_go(region) && effects.may_overlap(Region::HEAP, region));
    }
}

/// Takes `safe` from the loads and stores of the regions that `may_go`.
fn distrust(function: &mut Function, may_go: impl Fn(Region) -> bool) {
    let clear_safe = |op: &mut Op, args: &[Operand]| match op {
        Op::Load(access) | Op::Store(access) if !args[0].is_constant() && may_go(access.region) => {
            std::mem::take(&mut access.safe)
        }
        _ => false,
    };
    let mut changed = false;
    for inst in function.blocks.values_mut().flat_map(|block| &mut block.insts) {
        changed |= clear_safe(&mut inst.op, &inst.args);
    }
    // `safe` is part of a load's tuple, so the tuple table must follow.
    if changed && let Form::Basis(old) = &function.form {
        let mut basis = Basis::default();
        let tuples_stay_distinct = old.computations().values().all(|row| {
            let mut tuple = row.tuple.clone();
            clear_safe(&mut tuple.op, &tuple.args);
            let is_new = basis.find(&tuple).is_none();
            basis.enter(tuple, row.reg, row.loc);
            is_new
        });
        function.form = if tuples_stay_distinct { Form::Basis(basis.into()) } else { Form::Plain };
    }
}

/// The functions that may unmap memory and then return.
#[derive(Default)]
struct Unmappers {
    functions: EntitySet<FuncId>,
    /// The address of one of them is taken.
    indirect: bool,
}

impl Unmappers {
    fn find(program: &Program, graph: &CallGraph) -> Unmappers {
        let goes_on = |block: &&BlockData| {
            !matches!(block.terminator.kind, TerminatorKind::Unreachable | TerminatorKind::Throw)
        };
        let mut found = Unmappers::default();
        for component in graph.components() {
            let mut changed = true;
            while std::mem::take(&mut changed) {
                for &id in component {
                    let blocks = program.functions[id].blocks.values().filter(goes_on);
                    if blocks.flat_map(|block| &block.insts).any(|inst| found.has(inst)) {
                        changed |= found.functions.insert(id);
                        found.indirect |= graph.is_address_taken(id);
                    }
                }
            }
        }
        found
    }

    /// Whether the code after `inst` may find memory unmapped.
    fn has(&self, inst: &Inst) -> bool {
        match inst.op {
            Op::Syscall => inst.args[0].int().is_none_or(|number| number == MUNMAP),
            Op::Call(callee) => self.functions.contains(callee),
            Op::CallIndirect => self.indirect,
            // It also returns from all that does not return to its caller.
            Op::Catch(_) => true,
            _ => false,
        }
    }
}
