//! Who may call whom.
//!
//! A check counts as a call of the handler, and an indirect call as a call of every function
//! whose address is taken.

use crate::{EntityRef, EntitySet, FuncId, Op, Operand, Program};

pub struct CallGraph {
    /// The strongly connected components, callees before callers.
    components: Vec<Vec<FuncId>>,
    recursive: EntitySet<FuncId>,
    address_taken: EntitySet<FuncId>,
}

impl CallGraph {
    pub fn new(program: &Program) -> CallGraph {
        // One more node stands between the indirect calls and their targets.
        let indirect = program.functions.len();
        let mut callees = vec![Vec::new(); indirect + 1];
        let mut address_taken = EntitySet::new();
        let relocations = program.data.values().flat_map(|data| &data.relocations);
        let in_code = program.functions.values().flat_map(|function| function.operands());
        for operand in relocations.map(|relocation| &relocation.target).chain(in_code) {
            if let Operand::Func(target) = *operand
                && address_taken.insert(target)
            {
                callees[indirect].push(target.index());
            }
        }
        for (id, function) in &program.functions {
            let list = &mut callees[id.index()];
            list.extend(function.insts().filter_map(|inst| match inst.op {
                Op::CallIndirect => Some(indirect),
                Op::Check(_) => program.check_handler.map(FuncId::index),
                op => op.callee().map(FuncId::index),
            }));
            list.sort_unstable();
            list.dedup();
        }

        let mut graph =
            CallGraph { components: Vec::new(), recursive: EntitySet::new(), address_taken };
        for nodes in strongly_connected_components(&callees) {
            let members: Vec<FuncId> =
                nodes.iter().filter(|&&node| node != indirect).map(|&n| FuncId::new(n)).collect();
            if nodes.len() > 1 || callees[nodes[0]].contains(&nodes[0]) {
                graph.recursive.extend(members.iter().copied());
            }
            if !members.is_empty() {
                graph.components.push(members);
            }
        }
        graph
    }

    /// The sets of mutually recursive functions, callees before callers.
    pub fn components(&self) -> &[Vec<FuncId>] {
        &self.components
    }

    /// Every function, callees before callers except within a cycle.
    pub fn bottom_up(&self) -> impl DoubleEndedIterator<Item = FuncId> + '_ {
        self.components.iter().flatten().copied()
    }

    /// Whether the function may be active twice at once.
    pub fn is_recursive(&self, function: FuncId) -> bool {
        self.recursive.contains(function)
    }

    pub fn is_address_taken(&self, function: FuncId) -> bool {
        self.address_taken.contains(function)
    }
}

/// Tarjan (1972), with a stack of its own, since a chain of calls may be very long.
fn strongly_connected_components(successors: &[Vec<usize>]) -> Vec<Vec<usize>> {
    const UNSEEN: usize = 0;
    const FINISHED: usize = usize::MAX;
    let mut lowest = vec![UNSEEN; successors.len()];
    let mut components = Vec::new();
    let mut open = Vec::new();
    // Each frame has a node, its depth in `open`, and the successors still to visit.
    let mut frames = Vec::new();
    for root in 0..successors.len() {
        let mut entering = (lowest[root] == UNSEEN).then_some(root);
        loop {
            if let Some(node) = entering.take() {
                open.push(node);
                lowest[node] = open.len();
                frames.push((node, open.len(), successors[node].as_slice()));
            }
            let Some(&mut (node, depth, ref mut rest)) = frames.last_mut() else { break };
            match rest.split_first() {
                Some((&next, _)) if lowest[next] == UNSEEN => entering = Some(next),
                Some((&next, later)) => {
                    lowest[node] = lowest[node].min(lowest[next]);
                    *rest = later;
                }
                None => {
                    frames.pop();
                    if lowest[node] == depth {
                        let members = open.split_off(depth - 1);
                        members.iter().for_each(|&member| lowest[member] = FINISHED);
                        components.push(members);
                    }
                }
            }
        }
    }
    components
}
