//! Copies the start of a join into those of its edges on which it simplifies.
//!
//! With the parameters replaced by one edge's arguments, a computation may fold, or turn out to
//! have been done already on the way to that edge. The copy lets simplification and code motion
//! see that. The gain is estimated first, as by Leopoldseder and others (2018).

use super::rules::is_commutative;
use crate::analysis::{Linear, use_counts};
use crate::runner::Context;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use toyc_ir::flow::{Frequencies, Nest};
use toyc_ir::{
    Access, Block, BlockData, Function, Inst, IntOp, Loc, Op, Operand, Reg, SecondaryMap,
};
use toyc_ir::{Terminator, TerminatorKind, Tuple, eval, ssa};

/// The most instructions that are copied.
const LONGEST_PREFIX: usize = 10;
/// A join with more edges than this is left alone.
const MOST_EDGES: usize = 6;
/// So is one that is likely to run less often than this in a whole run.
const HOT_RUNS: f32 = 4.0;

struct Estimator<'a> {
    function: &'a Function,
    nest: Nest,
    definitions: ssa::Definitions,
    uses: SecondaryMap<Reg, u32>,
    /// Where each tuple is computed, and into what.
    computed: FxHashMap<Tuple, SmallVec<[(Block, Reg); 1]>>,
}

pub fn run(function: &mut Function, cx: &mut Context) -> bool {
    let nest = Nest::new(function);
    let frequencies = Frequencies::new(function, &nest);
    let is_wanted = |&join: &Block| {
        let predecessors = nest.graph.predecessors(join);
        (2..=MOST_EDGES).contains(&predecessors.len())
            && nest.graph.position(predecessors[predecessors.len() - 1]) < nest.graph.position(join)
            && !function.blocks[join].params.is_empty()
            && !function.blocks[join].insts.is_empty()
            && cx.calls * frequencies.of(join) >= HOT_RUNS
    };
    let joins: Vec<Block> = nest.graph.order().iter().copied().filter(is_wanted).collect();
    if joins.is_empty() {
        return false;
    }
    let estimator = Estimator::new(function, nest);
    let plans: Vec<_> = joins
        .into_iter()
        .filter_map(|join| Some((join, estimator.plan(join, &frequencies)?)))
        .collect();

    // Later joins first, since splitting a block moves its edges to another.
    for (join, (length, edges)) in plans.iter().rev() {
        let data = &mut function.blocks[*join];
        let rest = BlockData {
            insts: data.insts.split_off(*length),
            cold: data.cold,
            ..BlockData::new(data.terminator.clone())
        };
        function.blocks[*join].terminator = Terminator::jump(function.blocks.push(rest), Loc::NONE);
        for &(from, edge) in edges {
            function.blocks[from].terminator.edges[edge].target =
                function.blocks.push(function.blocks[*join].clone());
        }
    }
    if !plans.is_empty() {
        ssa::repair(function);
    }
    !plans.is_empty()
}

fn tuple(op: Op, args: &[Operand]) -> Tuple {
    let op =
        if let Op::Load(access) = op { Op::Load(Access { safe: false, ..access }) } else { op };
    let mut tuple = Tuple::new(op, args);
    if is_commutative(op) {
        tuple.args[..2].sort_unstable();
    }
    tuple
}

impl<'a> Estimator<'a> {
    fn new(function: &'a Function, nest: Nest) -> Estimator<'a> {
        let mut computed: FxHashMap<Tuple, SmallVec<[(Block, Reg); 1]>> = FxHashMap::default();
        for (block, data) in &function.blocks {
            for (inst, dest) in data.insts.iter().filter_map(|inst| Some((inst, inst.dest?))) {
                if inst.op.is_computation() {
                    computed.entry(tuple(inst.op, &inst.args)).or_default().push((block, dest));
                }
            }
        }
        Estimator {
            function,
            nest,
            definitions: ssa::Definitions::new(function),
            uses: use_counts(function),
            computed,
        }
    }

    /// How many instructions to copy, and into which edges.
    fn plan(&self, join: Block, frequencies: &Frequencies) -> Option<(usize, Vec<(Block, usize)>)> {
        let mut sources = self.nest.graph.predecessors(join).to_vec();
        sources.dedup();
        let (mut length, mut edges) = (0, Vec::new());
        for from in sources {
            for (index, edge) in self.function.blocks[from].terminator.edges.iter().enumerate() {
                if edge.target == join
                    && frequencies.of_edge(from, index) >= frequencies.of(join) / 20.0
                    && let Some(prefix) = self.prefix_that_gains(from, index)
                {
                    length = length.max(prefix);
                    edges.push((from, index));
                }
            }
        }
        (!edges.is_empty()).then_some((length, edges))
    }

    fn prefix_that_gains(&self, from: Block, edge: usize) -> Option<usize> {
        let terminator = &self.function.blocks[from].terminator;
        let (join, args) = (terminator.edges[edge].target, &terminator.edges[edge].args);
        let data = &self.function.blocks[join];
        let mut known: FxHashMap<Reg, Operand> =
            data.params.iter().copied().zip(args.iter().copied()).collect();
        // An index that leaves a loop is likely to have its address in an induction variable there.
        let leaves_loop =
            self.nest.loops.around(from).is_some_and(|id| !self.nest.loops.contains(id, join));
        let has_block =
            terminator.kind == TerminatorKind::Jump || args.iter().any(|arg| arg.is_constant());
        let mut address_parts: Vec<Reg> = Vec::new();
        for inst in data.insts[..data.insts.len().min(4 * LONGEST_PREFIX)].iter().rev() {
            match inst.op {
                Op::Load(_) | Op::Store(_) => address_parts.extend(inst.args[0].reg()),
                _ if inst.dest.is_some_and(|dest| address_parts.contains(&dest)) => {
                    address_parts.extend(inst.uses())
                }
                _ => {}
            }
        }
        let (mut gain, mut kept, mut best) = (0, 0, None);
        let real =
            data.insts.iter().enumerate().filter(|(_, inst)| !matches!(inst.op, Op::Assume(_)));
        for (index, inst) in real.take(LONGEST_PREFIX).take_while(|(_, inst)| !inst.op.is_call()) {
            let translate =
                |arg: &Operand| arg.reg().and_then(|reg| known.get(&reg)).copied().unwrap_or(*arg);
            let args: SmallVec<[Operand; 3]> = inst.args.iter().map(translate).collect();
            let before = gain;
            if let Some((dest, value)) = inst.dest.zip(self.value_on_edge(from, inst, &args)) {
                // A constant that only this instruction reads need not be loaded either.
                let is_spared = |reg: Reg| {
                    self.uses[reg] == 1 && known.get(&reg).is_some_and(|value| value.is_constant())
                };
                gain += 1
                    + usize::from(inst.uses().any(is_spared))
                    + usize::from(matches!(inst.op, Op::Load(_)));
                known.insert(dest, value);
            } else if leaves_loop
                && inst.op.access().is_some()
                && self.is_scaled_parameter(inst.args[0], &data.params)
            {
                gain += 2;
            } else {
                kept += 1;
            }
            // A block of its own on a branch's edge may cost a jump.
            let jump = usize::from(kept > 0 && !has_block);
            // An address behind a block parameter would hide its access from the other passes.
            let is_whole = inst.dest.is_none_or(|dest| !address_parts.contains(&dest));
            if gain > before && gain > jump && kept <= 3 * gain && is_whole {
                best = Some(index + 1);
            }
        }
        best
    }

    fn is_scaled_parameter(&self, address: Operand, parameters: &[Reg]) -> bool {
        let sum = Linear::expand(address, &self.definitions, &|_| true);
        sum.terms.iter().any(|&(term, times)| {
            times > 1 && term.reg().is_some_and(|reg| parameters.contains(&reg))
        })
    }

    /// What the instruction would give with these operands, if that is at hand at the end of `from`.
    fn value_on_edge(&self, from: Block, inst: &Inst, args: &[Operand]) -> Option<Operand> {
        use IntOp::{Add, Mul, Or, Sub, Xor};
        let tuple = tuple(inst.op, args);
        match (inst.op, &tuple.args[..]) {
            _ if args == &inst.args[..] || !inst.op.is_computation() => None,
            (Op::Int(Add | Sub | Or | Xor), &[a, Operand::Int(0)])
            | (Op::Int(Mul), &[a, Operand::Int(1)]) => Some(a),
            // A variable is kept extended.
            (Op::Extend(_), &[a]) if self.definitions.of(a).is_none() => Some(a),
            (Op::Int(Sub | Xor), &[a, b]) if a == b => Some(Operand::Int(0)),
            _ => eval::fold(inst.op, args).or_else(|| {
                let mut places = self.computed.get(&tuple)?.iter().take(8);
                places
                    .find(|&&(block, _)| self.nest.dominators.dominates(block, from))
                    .map(|&(_, reg)| reg.into())
            }),
        }
    }
}
