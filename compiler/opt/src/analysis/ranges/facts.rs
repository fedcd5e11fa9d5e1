//! What is known at one point: a range for each register, and the order of some pairs.

use super::Interval;
use rustc_hash::FxHashMap;
use toyc_ir::ssa::Definitions;
use toyc_ir::{Cond, Function, Inst, IntOp, Op, Operand, Reg, SecondaryMap};

/// The outcomes that comparing two values, as signed and as unsigned numbers, may still have.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Outcomes(u8);

impl Outcomes {
    const ANY: Outcomes = Outcomes(0b11111);

    /// The bits are equal, then less and greater, each with either unsigned order.
    fn of(cond: Cond) -> Outcomes {
        Outcomes(match cond {
            Cond::Eq => 0b10000,
            Cond::Lt => 0b01100,
            Cond::Gt => 0b00011,
            Cond::Ltu => 0b01010,
            Cond::Gtu => 0b00101,
            _ => Outcomes::ANY.0 & !Outcomes::of(cond.negated()).0,
        })
    }
}

enum Change {
    Range(Reg, Interval),
    Order((Operand, Operand), Outcomes),
}

pub struct Facts {
    pub definitions: Definitions,
    ranges: SecondaryMap<Reg, Interval>,
    orders: FxHashMap<(Operand, Operand), Outcomes>,
    undo: Vec<Change>,
}

/// How many definitions a new fact is carried through.
const REACH: u32 = 2;
/// How many of its latest facts an edge offers to a join.
const MOST_JOINED: usize = 12;

impl Facts {
    pub(super) fn new(function: &Function) -> Facts {
        let mut ranges = SecondaryMap::new();
        ranges.resize(function.regs.len());
        let definitions = Definitions::new(function);
        Facts { definitions, ranges, orders: FxHashMap::default(), undo: Vec::new() }
    }

    pub fn of(&self, value: Operand) -> Interval {
        match value {
            Operand::Reg(reg) => self.ranges[reg],
            Operand::Int(value) => Interval::exactly(value),
            _ => Interval::FULL,
        }
    }

    /// Like [`Facts::of`], but it uses what was learnt about the operands since the definition.
    pub fn fresh(&self, value: Operand) -> Interval {
        self.reevaluate(value, REACH)
    }

    fn reevaluate(&self, value: Operand, reach: u32) -> Interval {
        let known = self.of(value);
        match self.definitions.of(value) {
            Some((op @ (Op::Extend(_) | Op::Int(_)), a, b)) if reach > 0 => {
                let (a, b) = (self.reevaluate(a, reach - 1), self.of(b));
                Interval::result(op, a, b).meet(known).unwrap_or(known)
            }
            _ => known,
        }
    }

    /// The range of an instruction's result.
    pub fn result(&self, inst: &Inst) -> Interval {
        let arg =
            |index: usize| inst.args.get(index).map_or(Interval::FULL, |&arg| self.fresh(arg));
        match inst.op {
            Op::Int(IntOp::Sub) => {
                let range = Interval::result(inst.op, arg(0), arg(1));
                let ordered =
                    range != Interval::FULL && self.is_known(Cond::Ge, inst.args[0], inst.args[1]);
                range
                    .satisfying(Cond::Ge, Interval::exactly(0))
                    .filter(|_| ordered)
                    .unwrap_or(range)
            }
            Op::Compare(cond) => match self.decide(cond, inst.args[0], inst.args[1]) {
                Some(holds) => Interval::exactly(holds.into()),
                None => Interval::BOOLEAN,
            },
            Op::Copy | Op::Const | Op::Int(_) | Op::Abs | Op::Extend(_) => {
                Interval::result(inst.op, arg(0), arg(1))
            }
            op => Interval::result(op, Interval::FULL, Interval::FULL),
        }
    }

    /// Whether `a cond b`, if that is certain either way.
    pub fn decide(&self, cond: Cond, a: Operand, b: Operand) -> Option<bool> {
        let (x, y) = (self.fresh(a), self.fresh(b));
        [true, false].into_iter().find(|&holds| {
            let claim = if holds { cond } else { cond.negated() };
            x.satisfying(claim.negated(), y).is_none() || self.is_known(claim, a, b)
        })
    }

    fn is_known(&self, cond: Cond, a: Operand, b: Operand) -> bool {
        let (cond, pair) = if a <= b { (cond, (a, b)) } else { (cond.swapped(), (b, a)) };
        self.orders.get(&pair).is_some_and(|left| left.0 & !Outcomes::of(cond).0 == 0)
    }

    pub(super) fn define(&mut self, reg: Reg, range: Interval) {
        self.ranges[reg] = range;
    }

    pub(super) fn learn(&mut self, cond: Cond, a: Operand, b: Operand) {
        let (x, y) = (self.fresh(a), self.fresh(b));
        if let Some((x, y)) = x.satisfying(cond, y).zip(y.satisfying(cond.swapped(), x)) {
            self.confine(a, x, REACH + 1);
            self.confine(b, y, REACH + 1);
        }
        // A range already says all about an order against a number, but for a hole.
        if b.int().is_none() || !matches!(cond, Cond::Lt | Cond::Le | Cond::Gt | Cond::Ge) {
            let (cond, pair) = if a <= b { (cond, (a, b)) } else { (cond.swapped(), (b, a)) };
            let left = self.orders.entry(pair).or_insert(Outcomes::ANY);
            self.undo.push(Change::Order(pair, *left));
            left.0 &= Outcomes::of(cond).0;
        }
    }

    /// The latest registers whose ranges have narrowed since `mark`, with those ranges.
    pub(super) fn narrowed_since(&self, mark: usize) -> impl Iterator<Item = (Reg, Interval)> {
        self.undo[mark..].iter().rev().take(MOST_JOINED).filter_map(|change| match *change {
            Change::Range(reg, _) => Some((reg, self.ranges[reg])),
            Change::Order(..) => None,
        })
    }

    pub(super) fn learn_range(&mut self, reg: Reg, range: Interval) {
        self.confine(reg.into(), range, 1);
    }

    fn confine(&mut self, value: Operand, range: Interval, reach: u32) {
        let Operand::Reg(reg) = value else { return };
        let known = self.ranges[reg];
        let Some(range) = range.meet(known).filter(|&range| range != known && reach > 0) else {
            return;
        };
        self.undo.push(Change::Range(reg, known));
        self.ranges[reg] = range;
        // Sums can be undone exactly, even where they wrap.
        let (source, range) = match self.definitions.of(value) {
            Some((Op::Int(IntOp::Add), a, b)) => {
                (a, Interval::binary(IntOp::Sub, range, self.of(b)))
            }
            Some((Op::Int(IntOp::Sub), a, b)) => {
                (a, Interval::binary(IntOp::Add, range, self.of(b)))
            }
            Some((Op::Extend(scalar), a, _)) => {
                // A source that wrapped would differ from its result by a whole period.
                let (source, period) = (self.of(a), 1 << (scalar.bytes() * 8));
                if source.low <= range.high - period || source.high >= range.low + period {
                    return;
                }
                (a, range)
            }
            _ => return,
        };
        self.confine(source, range, reach - 1);
    }

    pub(super) fn mark(&self) -> usize {
        self.undo.len()
    }

    /// Forgets what was learnt since `mark`.
    pub(super) fn forget(&mut self, mark: usize) {
        for change in self.undo.drain(mark..).rev() {
            match change {
                Change::Range(reg, range) => self.ranges[reg] = range,
                Change::Order(pair, Outcomes::ANY) => drop(self.orders.remove(&pair)),
                Change::Order(pair, outcomes) => drop(self.orders.insert(pair, outcomes)),
            }
        }
    }
}
