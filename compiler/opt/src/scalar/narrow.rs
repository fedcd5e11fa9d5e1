//! Rewrites with what value ranges prove: needless extensions, sign corrections, checks and
//! branches go, and an edge whose target's branch is already decided gets its own copy of that
//! target (jump threading).

use crate::analysis::block_size;
use crate::analysis::ranges::{Facts, Interval, Point, Ranges};
use toyc_ir::Operand::Int;
use toyc_ir::flow::Nest;
use toyc_ir::{
    Block, Cond, Function, Inst, IntOp, Op, Operand, Terminator, TerminatorKind, Type, ssa,
};

/// The largest block that is copied to skip its branch.
const THREADED_SIZE: usize = 8;

enum Edit {
    Replace(Inst),
    /// The operand with this number is as good as the one that stands there.
    Operand(usize, Operand),
    /// The terminator always takes this edge.
    Take(usize),
    /// The target of the edge will take this edge of its own, if known, or gain by the copy anyway.
    Thread(Option<usize>),
}

pub fn run(function: &mut Function) -> bool {
    let nest = Nest::new(function);
    let mut edits: Vec<(Point, Edit)> = Vec::new();
    Ranges::solve(function, &nest, |point, facts| {
        let (args, edit) = match point {
            Point::Inst(block, index) => {
                let inst = &function.blocks[block].insts[index];
                (&inst.args[..], improve(function, inst, facts))
            }
            Point::Terminator(block) => {
                let terminator = &function.blocks[block].terminator;
                (&terminator.args[..], taken_edge(terminator, facts, Some).map(Edit::Take))
            }
            Point::Edge(block, index) => {
                let edge = &function.blocks[block].terminator.edges[index];
                (&edge.args[..], thread(function, &nest, block, index, facts))
            }
        };
        for (position, &arg) in args.iter().enumerate() {
            if let Some((Op::Extend(scalar), source, _)) = facts.definitions.of(arg)
                && facts.fresh(source).within(Interval::of_scalar(scalar))
            {
                edits.push((point, Edit::Operand(position, source)));
            }
        }
        edits.extend(edit.map(|edit| (point, edit)));
    });
    let changed = !edits.is_empty();
    apply(function, edits);
    changed
}

fn improve(function: &Function, inst: &Inst, facts: &Facts) -> Option<Edit> {
    let with =
        |op: Op, args: &[Operand]| Some(Edit::Replace(Inst::new(inst.dest, op, args, inst.loc)));
    if let Op::Check(cond) | Op::Assume(cond) = inst.op {
        return match facts.decide(cond, inst.args[0], inst.args[1]) {
            Some(true) => Some(Edit::Replace(super::nothing())),
            _ => one_sided(inst, facts).map(Edit::Replace),
        };
    }
    if !inst.op.is_pure() || function.regs[inst.dest?].ty != Type::Int {
        return None;
    }
    if let Some(value) = facts.result(inst).value() {
        return with(Op::Const, &[Int(value)]);
    }
    let (a, b) = (inst.args[0], *inst.args.last()?);
    let (x, y) = (facts.fresh(a), facts.fresh(b));
    let shift =
        y.value().filter(|&value| value > 0 && value.count_ones() == 1).map(i64::trailing_zeros);
    match inst.op {
        Op::Extend(scalar) if x.within(Interval::of_scalar(scalar)) => with(Op::Copy, &[a]),
        Op::Abs if x.is_natural() => with(Op::Copy, &[a]),
        Op::Int(op @ (IntOp::Min | IntOp::Max)) => {
            let a_is_least = facts.decide(Cond::Le, a, b).or(facts.decide(Cond::Lt, a, b))?;
            with(Op::Copy, &[if a_is_least == (op == IntOp::Min) { a } else { b }])
        }
        Op::Int(IntOp::Div) if let Some(exact) = exact_quotient(inst, facts) => {
            Some(Edit::Replace(exact))
        }
        _ if !x.is_natural() => None,
        Op::Int(IntOp::Rem | IntOp::Mod) if x.high < y.low => with(Op::Copy, &[a]),
        Op::Int(IntOp::Rem) if shift.is_some() => with(Op::Int(IntOp::And), &[a, Int(y.low - 1)]),
        Op::Int(IntOp::Mod) => with(Op::Int(IntOp::Rem), &[a, b]),
        Op::Int(IntOp::Div) => with(Op::Int(IntOp::Sar), &[a, Int(shift?.into())]),
        Op::Int(IntOp::And) if y.value()?.checked_add(1)?.count_ones() == 1 && x.high <= y.low => {
            with(Op::Copy, &[a])
        }
        _ => None,
    }
}

/// `x * c / d` where one of the constants divides the other, as rescaling decimals leaves it.
fn exact_quotient(inst: &Inst, facts: &Facts) -> Option<Inst> {
    let (Op::Int(IntOp::Mul), x, Int(factor @ 1..)) = facts.definitions.of(inst.args[0])? else {
        return None;
    };
    let divisor = inst.args[1].int().filter(|&divisor| divisor > 0)?;
    let wraps =
        Interval::binary(IntOp::Mul, facts.fresh(x), Interval::exactly(factor)) == Interval::FULL;
    let (op, constant) = match (factor % divisor, divisor % factor) {
        (0, _) => (IntOp::Mul, factor / divisor),
        (_, 0) => (IntOp::Div, divisor / factor),
        _ => return None,
    };
    (!wraps).then(|| Inst::new(inst.dest, Op::Int(op), &[x, Int(constant)], inst.loc))
}

/// Tests `i + c <u n` as one comparison of `i`, where only one end is in doubt.
fn one_sided(inst: &Inst, facts: &Facts) -> Option<Inst> {
    let (Op::Check(Cond::Ltu), Int(extent @ 1..)) = (inst.op, inst.args[1]) else { return None };
    let (Op::Int(IntOp::Add), index, Int(shift)) = facts.definitions.of(inst.args[0])? else {
        return None;
    };
    let range = facts.fresh(inst.args[0]);
    if !range.is_modest() || !Interval::exactly(shift).join(Interval::exactly(extent)).is_modest() {
        return None;
    }
    let (cond, bound) = match range {
        _ if range.is_natural() => (Cond::Le, extent - shift - 1),
        _ if range.high < extent => (Cond::Ge, -shift),
        _ => return None,
    };
    let mut check = Inst { op: Op::Check(cond), ..inst.clone() };
    check.args[..2].copy_from_slice(&[index, Int(bound)]);
    Some(check)
}

/// The edge that a terminator is sure to take, with its operands read through `value`.
fn taken_edge(
    terminator: &Terminator,
    facts: &Facts,
    value: impl Fn(Operand) -> Option<Operand>,
) -> Option<usize> {
    match terminator.kind {
        TerminatorKind::Branch(cond) => {
            let holds =
                facts.decide(cond, value(terminator.args[0])?, value(terminator.args[1])?)?;
            Some(usize::from(!holds))
        }
        TerminatorKind::Switch => {
            let index = facts.fresh(value(terminator.args[0])?).value()?;
            usize::try_from(index).ok().filter(|&index| index < terminator.edges.len())
        }
        _ => None,
    }
}

fn thread(
    function: &Function,
    nest: &Nest,
    from: Block,
    index: usize,
    facts: &Facts,
) -> Option<Edit> {
    let edge = &function.blocks[from].terminator.edges[index];
    let target = &function.blocks[edge.target];
    let predecessors = nest.graph.predecessors(edge.target);
    // Copying the head of a cycle would give the cycle a second entry.
    let is_plain_join = predecessors.len() > 1
        && nest.graph.position(*predecessors.last()?) < nest.graph.position(edge.target);
    if !is_plain_join || function.blocks[from].cold || target.insts.len() > 3 * THREADED_SIZE {
        return None;
    }
    let on_edge =
        |value: Operand| match target.params.iter().position(|&param| value == param.into()) {
            Some(position) => Some(edge.args[position]),
            None => (facts.definitions.block(value) != edge.target).then_some(value),
        };
    let taken = taken_edge(&target.terminator, facts, on_edge);
    // A truth value that only crosses the edge to be tested need never be computed.
    let fuses = matches!(target.terminator.kind, TerminatorKind::Branch(Cond::Eq | Cond::Ne))
        && target.params.iter().any(|&param| target.terminator.args[..] == [param.into(), Int(0)])
        && super::rules::is_boolean(&facts.definitions, on_edge(target.terminator.args[0])?);
    ((taken.is_some() || fuses) && block_size(target) <= THREADED_SIZE)
        .then_some(Edit::Thread(taken))
}

fn take(terminator: &mut Terminator, edge: usize) {
    *terminator = Terminator::jump(terminator.edges.swap_remove(edge), terminator.loc);
}

fn apply(function: &mut Function, edits: Vec<(Point, Edit)>) {
    // The edits in a join rest on what holds on all its edges, so they hold in its copies too.
    let (mut threads, mut takes) = (Vec::new(), Vec::new());
    for (point, edit) in edits {
        let (Point::Inst(block, _) | Point::Terminator(block) | Point::Edge(block, _)) = point;
        let data = &mut function.blocks[block];
        match (point, edit) {
            (Point::Inst(_, index), Edit::Replace(inst)) => data.insts[index] = inst,
            (Point::Inst(_, index), Edit::Operand(at, value)) => data.insts[index].args[at] = value,
            (Point::Terminator(_), Edit::Operand(at, value)) => data.terminator.args[at] = value,
            (Point::Edge(_, index), Edit::Operand(at, value)) => {
                data.terminator.edges[index].args[at] = value
            }
            (Point::Edge(_, index), Edit::Thread(taken)) => threads.push((block, index, taken)),
            (_, Edit::Take(edge)) => takes.push((block, edge)),
            _ => unreachable!("an edit fits its point"),
        }
    }
    let copied = !threads.is_empty();
    // Later edges first, so that a copy of a join inherits the threads that leave the join.
    for (from, index, taken) in threads.into_iter().rev() {
        let target = function.blocks[from].terminator.edges[index].target;
        let mut copy = function.blocks[target].clone();
        taken.into_iter().for_each(|edge| take(&mut copy.terminator, edge));
        function.blocks[from].terminator.edges[index].target = function.blocks.push(copy);
    }
    takes.into_iter().for_each(|(block, edge)| take(&mut function.blocks[block].terminator, edge));
    if copied {
        ssa::repair(function);
    }
}
