//! Leaves SSA form, by method I of Sreedhar, Ju, Gillies and Santhanam (1999).

use crate::{Form, Function, Inst, Loc};

/// Gives each block parameter a register of its own that the edges' sources set, and that the
/// block copies at its top. That keeps the copies parallel with no new blocks, except where one
/// block has several edges to one target.
pub fn destruct(function: &mut Function) {
    if !function.is_ssa() {
        return;
    }
    for from in function.blocks.keys() {
        let edges = &function.blocks[from].terminator.edges;
        let mut with_args: Vec<_> =
            (0..edges.len()).filter(|&i| !edges[i].args.is_empty()).collect();
        with_args.sort_by_key(|&index| edges[index].target);
        let repeats: Vec<usize> = with_args
            .windows(2)
            .filter(|pair| edges[pair[0]].target == edges[pair[1]].target)
            .map(|pair| pair[1])
            .collect();
        for edge in repeats {
            function.split_edge(from, edge);
        }
    }
    for block in function.blocks.keys() {
        let mut parameters = std::mem::take(&mut function.blocks[block].params);
        let mut copies = Vec::with_capacity(parameters.len());
        for parameter in &mut parameters {
            let carrier = function.new_reg_like(*parameter);
            copies.push(Inst::copy(
                std::mem::replace(parameter, carrier),
                carrier.into(),
                Loc::NONE,
            ));
        }
        function.blocks[block].insts.splice(..0, copies);
        function.blocks[block].params = parameters;
    }
    for from in function.blocks.keys() {
        let terminator = &function.blocks[from].terminator;
        let copies: Vec<Inst> = (terminator.edges.iter())
            .flat_map(|edge| function.blocks[edge.target].params.iter().zip(&edge.args))
            .map(|(&carrier, &arg)| Inst::copy(carrier, arg, terminator.loc))
            .collect();
        function.blocks[from].insts.extend(copies);
    }
    for block in function.blocks.values_mut() {
        block.params.clear();
        block.terminator.edges.iter_mut().for_each(|edge| edge.args.clear());
    }
    function.form = Form::Plain;
}
