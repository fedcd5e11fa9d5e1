//! Removes the block parameters that are not needed.

use crate::{EntitySet, Function, Operand, Reg, Replacements, SecondaryMap};
use smallvec::SmallVec;

/// Removes each parameter that gets only one value besides itself, or that nothing but other
/// such parameters reads. The function is in SSA form with no unreachable block.
/// Says whether it removed any.
pub fn prune_parameters(function: &mut Function) -> bool {
    let mut incoming: SecondaryMap<Reg, SmallVec<[Operand; 2]>> = SecondaryMap::new();
    for edge in function.blocks.values().flat_map(|block| &block.terminator.edges) {
        for (&parameter, &arg) in function.blocks[edge.target].params.iter().zip(&edge.args) {
            incoming[parameter].push(arg);
        }
    }
    let parameters: Vec<Reg> =
        function.blocks.values().flat_map(|block| &block.params).copied().collect();
    if parameters.is_empty() {
        return false;
    }

    let replacements = sole_values(&parameters, &incoming);
    let mut needed = EntitySet::new();
    let mut pending = Vec::new();
    for block in function.blocks.values() {
        let roots = block.insts.iter().flat_map(|inst| &inst.args).chain(&block.terminator.args);
        pending.extend(roots);
        while let Some(operand) = pending.pop() {
            if let Operand::Reg(reg) = replacements.resolve(operand)
                && needed.insert(reg)
            {
                pending.extend(&incoming[reg]);
            }
        }
    }
    if parameters.iter().all(|&parameter| needed.contains(parameter)) {
        return false;
    }
    function.retain_parameters(|parameter| needed.contains(parameter));
    function.substitute(&replacements);
    true
}

fn sole_values(
    parameters: &[Reg],
    incoming: &SecondaryMap<Reg, SmallVec<[Operand; 2]>>,
) -> Replacements {
    let mut readers: SecondaryMap<Reg, Vec<Reg>> = SecondaryMap::new();
    let mut replacements = Replacements::default();
    let mut pending: Vec<Reg> = parameters.iter().rev().copied().collect();
    while let Some(parameter) = pending.pop() {
        if replacements.contains(parameter) {
            continue;
        }
        let resolved = incoming[parameter].iter().map(|&arg| replacements.resolve(arg));
        let mut others = resolved.filter(|&arg| arg != Operand::Reg(parameter));
        let Some(first) = others.next() else { continue };
        match others.find(|&arg| arg != first) {
            None => {
                replacements.insert(parameter, first);
                pending.append(&mut readers[parameter]);
            }
            // It stays unless one of these two gets replaced.
            Some(second) => {
                for witness in [first, second].into_iter().filter_map(Operand::reg) {
                    readers[witness].push(parameter);
                }
            }
        }
    }
    replacements
}

impl Function {
    /// Keeps only the block parameters that `keep` accepts, with their arguments.
    pub fn retain_parameters(&mut self, keep: impl Fn(Reg) -> bool) {
        for from in self.blocks.keys() {
            let mut edges = std::mem::take(&mut self.blocks[from].terminator.edges);
            for edge in &mut edges {
                let mut parameters = self.blocks[edge.target].params.iter();
                edge.args.retain(|_| parameters.next().is_some_and(|&parameter| keep(parameter)));
            }
            self.blocks[from].terminator.edges = edges;
        }
        self.blocks
            .values_mut()
            .for_each(|block| block.params.retain(|&parameter| keep(parameter)));
    }
}
