//! SSA form: each register is set once, at a point that dominates its uses, and none is a guard.

use super::{Place, Verifier};
use crate::flow::{Dominators, FlowGraph};
use crate::{Block, FuncId, Reg, SecondaryMap, Type};

/// A block, and the first position in it at which the value is there.
type Definitions = SecondaryMap<Reg, Option<(Block, usize)>>;

impl Verifier<'_> {
    pub(super) fn ssa_form(&mut self, id: FuncId) {
        let function = self.function(id);
        let graph = FlowGraph::new(function);
        let dominators = Dominators::new(&graph);
        let definitions = self.definitions(id, graph.order());
        for &block in graph.order() {
            let data = &function.blocks[block];
            let in_insts = data
                .insts
                .iter()
                .enumerate()
                .flat_map(|(position, inst)| inst.uses().map(move |reg| (position, reg)));
            for (position, reg) in
                in_insts.chain(data.terminator.uses().map(|reg| (data.insts.len(), reg)))
            {
                let fault = match definitions[reg] {
                    None => "is never set",
                    Some((home, from)) if home == block && from <= position => continue,
                    Some((home, _)) if home != block && dominators.dominates(home, block) => {
                        continue;
                    }
                    Some(_) => "is not set on every path to here",
                };
                self.report(
                    Place::Inst(id, block, position),
                    format!("{} {fault}", self.name(id, reg)),
                );
            }
        }
    }

    fn definitions(&mut self, id: FuncId, reachable: &[Block]) -> Definitions {
        let function = self.function(id);
        let mut definitions = Definitions::with_capacity(function.regs.len());
        let mut define = |reg: Reg, at, place| {
            if definitions[reg].replace(at).is_some() {
                self.report(place, format!("{} is set twice in SSA form", self.name(id, reg)));
            }
            self.require(function.regs[reg].ty != Type::Guard, place, "SSA form has no guards");
        };
        for parameter in &function.params {
            define(parameter.reg, (Block::ENTRY, 0), Place::Function(id));
        }
        for &block in reachable {
            let data = &function.blocks[block];
            for &reg in &data.params {
                define(reg, (block, 0), Place::Block(id, block));
            }
            for (position, inst) in data.insts.iter().enumerate() {
                if let Some(dest) = inst.dest {
                    define(dest, (block, position + 1), Place::Inst(id, block, position));
                }
            }
        }
        definitions
    }
}
