//! Removes the block parameters that are not needed.

use crate::{Function, Operand, Reg, Replacements, SecondaryMap};

/// What the edges pass to each block parameter, which are numbered through the function.
struct Arguments {
    parameters: Vec<Reg>,
    numbers: SecondaryMap<Reg, Option<u32>>,
    /// Those of parameter `n` start at `starts[n]`.
    values: Vec<Operand>,
    starts: Vec<u32>,
}

impl Arguments {
    fn new(function: &Function) -> Arguments {
        let parameters: Vec<Reg> =
            function.blocks.values().flat_map(|block| &block.params).copied().collect();
        let mut numbers = SecondaryMap::new();
        numbers.resize(function.regs.len());
        (0..).zip(&parameters).for_each(|(number, &parameter)| numbers[parameter] = Some(number));
        let for_each = |visit: &mut dyn FnMut(usize, Operand)| {
            for edge in function.blocks.values().flat_map(|block| &block.terminator.edges) {
                if let Some(first) =
                    function.blocks[edge.target].params.first().and_then(|&first| numbers[first])
                {
                    (first as usize..)
                        .zip(&edge.args)
                        .for_each(|(number, &arg)| visit(number, arg));
                }
            }
        };
        // A counting sort: each start begins at its end, and moves down as the values come.
        let mut starts = vec![0; parameters.len() + 1];
        for_each(&mut |number, _| starts[number] += 1);
        (1..starts.len()).for_each(|number| starts[number] += starts[number - 1]);
        let mut values = vec![Operand::Int(0); starts[parameters.len()] as usize];
        for_each(&mut |number, arg| {
            starts[number] -= 1;
            values[starts[number] as usize] = arg;
        });
        Arguments { parameters, numbers, values, starts }
    }

    fn of(&self, number: usize) -> &[Operand] {
        &self.values[self.starts[number] as usize..self.starts[number + 1] as usize]
    }

    fn number(&self, value: Operand) -> Option<usize> {
        self.numbers[value.reg()?].map(|number| number as usize)
    }

    /// The parameters that get only one value besides themselves, with that value.
    fn sole_values(&self) -> Replacements {
        // For each parameter, a linked list of those to look at again once it is replaced.
        let mut watchers: Vec<Option<usize>> = vec![None; self.parameters.len()];
        let mut links: Vec<(usize, Option<usize>)> = Vec::new();
        let mut replacements = Replacements::default();
        let mut pending: Vec<usize> = (0..self.parameters.len()).rev().collect();
        while let Some(number) = pending.pop() {
            let parameter = self.parameters[number];
            let resolved = self.of(number).iter().map(|&arg| replacements.resolve(arg));
            let mut others = resolved.filter(|&arg| arg != Operand::Reg(parameter));
            let Some(first) = others.next().filter(|_| !replacements.contains(parameter)) else {
                continue;
            };
            if let Some(second) = others.find(|&arg| arg != first) {
                for witness in [first, second].into_iter().filter_map(|value| self.number(value)) {
                    links.push((number, watchers[witness].replace(links.len())));
                }
                continue;
            }
            replacements.insert(parameter, first);
            let watching = std::iter::successors(watchers[number], |&link| links[link].1);
            pending.extend(watching.map(|link| links[link].0));
        }
        replacements
    }
}

/// Removes each parameter that gets only one value besides itself, or that nothing but other
/// such parameters reads. The function is in SSA form with no unreachable block.
/// Says whether it removed any.
pub fn prune_parameters(function: &mut Function) -> bool {
    if function.blocks.values().all(|block| block.params.is_empty()) {
        return false;
    }
    let arguments = Arguments::new(function);
    let replacements = arguments.sole_values();
    let mut needed = vec![false; arguments.parameters.len()];
    let mut pending = Vec::new();
    let mut need = |value: Operand, pending: &mut Vec<usize>| {
        let number =
            arguments.number(value).and_then(|_| arguments.number(replacements.resolve(value)));
        pending.extend(number.filter(|&number| !std::mem::replace(&mut needed[number], true)));
    };
    for block in function.blocks.values() {
        block
            .insts
            .iter()
            .for_each(|inst| inst.args.iter().for_each(|&arg| need(arg, &mut pending)));
        block.terminator.args.iter().for_each(|&arg| need(arg, &mut pending));
    }
    while let Some(number) = pending.pop() {
        arguments.of(number).iter().for_each(|&arg| need(arg, &mut pending));
    }
    if needed.iter().all(|&is_needed| is_needed) {
        return false;
    }
    function.retain_parameters(|parameter| {
        arguments.number(parameter.into()).is_some_and(|number| needed[number])
    });
    function.substitute(&replacements);
    true
}

impl Function {
    /// Keeps only the block parameters that `keep` accepts, with their arguments.
    pub fn retain_parameters(&mut self, keep: impl Fn(Reg) -> bool) {
        for from in self.blocks.keys() {
            for index in 0..self.blocks[from].terminator.edges.len() {
                let edge = &mut self.blocks[from].terminator.edges[index];
                let (target, mut args) = (edge.target, std::mem::take(&mut edge.args));
                let mut parameters = self.blocks[target].params.iter();
                args.retain(|_| parameters.next().is_some_and(|&parameter| keep(parameter)));
                self.blocks[from].terminator.edges[index].args = args;
            }
        }
        self.blocks
            .values_mut()
            .for_each(|block| block.params.retain(|&parameter| keep(parameter)));
    }
}
