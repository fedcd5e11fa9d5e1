//! Stops trusting the address of a parameter whose storage may go while its function runs.
//!
//! A load of a parameter is `safe`, so the loop passes may run it where the program would not.
//! But the argument may lie in the heap, and once it is freed its pages may be unmapped. A valid
//! program never touches it again, and neither may a load that was moved ahead of its test.

use super::construct_ssa;
use toyc_ir::effects::Effects;
use toyc_ir::{BlockData, CallGraph, EntitySet, FuncId, Inst, Op, Origin, Program};
use toyc_ir::{Region, RegionKind, TerminatorKind};

const MUNMAP: i64 = 215;

pub fn run(program: &mut Program) {
    construct_ssa(program);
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
        for inst in function.blocks.values_mut().flat_map(|block| &mut block.insts) {
            let (Op::Load(access) | Op::Store(access)) = &mut inst.op else { continue };
            let may_go = match effects.kind(access.region) {
                RegionKind::Parameter => unmapping.contains(id),
                RegionKind::View => views_may_go,
                _ => false,
            };
            if may_go
                && !inst.args[0].is_constant()
                && effects.may_overlap(Region::HEAP, access.region)
            {
                access.safe = false;
            }
        }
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
