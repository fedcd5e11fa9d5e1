//! Question propagation: is this tuple available here?
//!
//! The question goes backward, renamed through the phi functions. A block that computes the tuple
//! says yes. The entry says no, and so does whatever defines an operand or changes what a load
//! reads. A block that is met again says yes to the same question, and no to a different one.

use super::HORIZON;
use super::code::{At, Code, Definition};
use crate::basis::memory::{Forward, Stored};
use rustc_hash::FxHashMap;
use toyc_ir::effects::Span;
use toyc_ir::{Block, Op, Operand, Tuple};

/// What the part of a block ahead of some place says.
#[derive(Clone, Copy, PartialEq)]
pub enum Reply {
    Yes(Operand),
    No,
    AskPredecessors,
}

/// A yes from every path.
pub struct Answer {
    start: At,
    /// The values that were found, with the block at whose end each holds.
    found: Vec<(Block, Operand)>,
    /// The blocks whose top the question passed, and how it was spelt there. There are none if the
    /// first block had the value.
    passed: Vec<(Block, Tuple)>,
}

impl Code<'_> {
    pub fn reply(&self, at: At, tuple: &Tuple) -> Reply {
        let known = self.recall(tuple, at);
        if let Some(reply) = self.reply_of_memory(tuple, known.map_or(0, |(since, _)| since), at) {
            return reply;
        }
        let is_set_here = |arg: &Operand| {
            arg.reg().is_some_and(|reg| matches!(self.definitions[reg], Definition::Inst(set) if set.block == at.block))
        };
        match known {
            Some((_, value)) => Reply::Yes(self.resolve(value)),
            None if at.block == Block::ENTRY || tuple.args.iter().any(is_set_here) => Reply::No,
            None => Reply::AskPredecessors,
        }
    }

    /// What the last store or call that touches a load says, from index `since` up to `at`.
    pub fn reply_of_memory(&self, tuple: &Tuple, since: usize, at: At) -> Option<Reply> {
        let Op::Load(load) = tuple.op else { return None };
        let span = self.span(tuple.op, tuple.args[0]);
        let writers = &self.writers[at.block];
        let writers = writers[..writers.partition_point(|&index| index < at.index)].iter().rev();
        let (writer, written) = (writers.take_while(|&&index| index >= since))
            .map(|&index| self.inst(At { index, ..at }))
            .filter(|writer| self.effects.may_write(writer, load.region))
            .map(|writer| {
                (writer, writer.args.first().and_then(|&base| self.span(writer.op, base)))
            })
            .find(|(_, written)| !written.zip(span).is_some_and(|(a, b)| a.is_apart_from(b)))?;
        let Some(store) = writer.op.access().filter(|_| written == span) else {
            return Some(Reply::No);
        };
        let value = self.resolve(writer.args[1]);
        Some(match Forward::new(store.scalar, &self.describe(value), load.scalar) {
            Some(Forward::Copy) => Reply::Yes(value),
            _ => Reply::No,
        })
    }

    fn span(&self, op: Op, base: Operand) -> Option<Span> {
        let base = match self.describe(self.resolve(base)) {
            Stored::Constant(constant) => constant,
            _ => self.resolve(base),
        };
        op.access().map(|access| Span::new(base, access))
    }

    fn describe(&self, value: Operand) -> Stored {
        match value.reg().map(|reg| &self.definitions[reg]) {
            None => Stored::Constant(value),
            Some(&Definition::Inst(at)) if self.inst(at).op == Op::Const => {
                self.describe(self.resolve(self.inst(at).args[0]))
            }
            Some(&Definition::Inst(at)) => Stored::ResultOf(self.inst(at).op),
            Some(_) => Stored::Unknown,
        }
    }

    /// Asks at `start`. A block that is `assumed` to have the tuple says yes, but gives no value.
    pub fn ask(&self, start: At, tuple: &Tuple, assumed: Option<Block>) -> Option<Answer> {
        let tuple = self.spell(tuple.op, &tuple.args);
        let mut answer = Answer { start, found: Vec::new(), passed: Vec::new() };
        let mut pending = Vec::new();
        match self.reply(start, &tuple) {
            Reply::Yes(value) => answer.found.push((start.block, value)),
            Reply::No => return None,
            Reply::AskPredecessors => pending.push((start.block, tuple.clone())),
        }
        let mut asked: FxHashMap<Block, Tuple> = FxHashMap::default();
        while let Some((block, question)) = pending.pop() {
            for (number, &p) in self.graph.predecessors(block).iter().enumerate() {
                let question = self.rename(&question, block, number);
                match asked.insert(p, question.clone()) {
                    Some(earlier) if earlier != question => return None,
                    None if assumed != Some(p) => {}
                    _ => continue,
                }
                match self.reply(self.end(p), &question) {
                    Reply::Yes(value) => answer.found.push((p, value)),
                    Reply::AskPredecessors if p == start.block && question == tuple => {}
                    Reply::AskPredecessors if p != start.block && asked.len() < HORIZON => {
                        pending.push((p, question));
                    }
                    _ => return None,
                }
            }
            answer.passed.push((block, question));
        }
        Some(answer)
    }

    /// Joins the values that were found with phi functions, and gives the one at the start.
    pub fn value(&mut self, mut answer: Answer) -> Operand {
        let first = answer.found[0].1;
        if answer.found.iter().all(|&(_, value)| value == first) {
            return first;
        }
        answer.passed.sort_unstable_by_key(|&(block, _)| self.graph.position(block));
        let mut at_end: FxHashMap<Block, Operand> = answer.found.into_iter().collect();
        let mut phis = Vec::new();
        let mut at_start = first;
        for (block, question) in answer.passed {
            let at_top = match *self.graph.predecessors(block) {
                [only] => at_end[&only],
                _ => {
                    let phi = self.new_result_of(&question);
                    // Later questions stop here, rather than make a twin.
                    self.remember(question, At { block, index: 0 }, phi.into());
                    phis.push((phi, block));
                    phi.into()
                }
            };
            at_end.entry(block).or_insert(at_top);
            if block == answer.start.block {
                at_start = at_top;
            }
        }
        for &(phi, block) in &phis {
            let args = self.graph.predecessors(block).iter().map(|p| at_end[p]).collect();
            self.define_phi(phi, block, args);
        }
        self.remove_trivial_phis(phis.into_iter().rev().map(|(phi, _)| phi).collect());
        self.resolve(at_start)
    }
}
