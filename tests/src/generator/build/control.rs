//! Makes branches, jumps and recursion.

use super::places::plus;
use super::{Builder, when};
use crate::generator::tree::*;

impl Builder {
    fn emit_if(&mut self, list: &mut Vec<Stmt>, condition: Expr, then: Vec<Stmt>) {
        self.emit(list, StmtKind::If(condition, then, Vec::new()));
    }

    pub(super) fn conditional(&mut self, list: &mut Vec<Stmt>) {
        let condition = match self.chance(12) {
            true => {
                self.compare().of(self.expr_with_calls(Class::Integer, 1), self.simple_integer())
            }
            false => self.expr(Class::Bit, 2),
        };
        let then = self.block(2);
        let otherwise = if self.chance(45) { self.block(2) } else { Vec::new() };
        self.emit(list, StmtKind::If(condition, then, otherwise));
    }

    pub(super) fn selection(&mut self, list: &mut Vec<Stmt>) {
        let (low, spread) = (self.rng.i64(-3..3), self.pick(&[1, 1, 1, 2, 50]));
        let mut constants: Vec<i64> =
            (0..self.rng.i64(2..12)).map(|index| low + index * spread).collect();
        let selector = match self.chance(75) {
            true => self.within((low - 1, low + constants.len() as i64 + 1)),
            false => self.simple_integer(),
        };
        self.rng.shuffle(&mut constants);
        self.scope.depth += 1;
        let each = self.pick(&[1, 1, 2, 3]);
        let arms = constants.chunks(each).skip(1).chain([&[][..]]);
        let arms = arms.map(|constants| (constants.to_vec(), self.block(1))).collect();
        self.scope.depth -= 1;
        self.emit(list, StmtKind::Select(selector, arms));
    }

    /// A division or an access that would fail without the test ahead of it.
    pub(super) fn guarded(&mut self, list: &mut Vec<Stmt>) {
        let subject = match self.rng.u32(..3) {
            0 => self.known_value(0),
            1 => Op::Rem.of(self.simple_integer(), 3),
            _ => plus(self.simple_integer(), self.rng.i64(-2..3)),
        };
        let row = self.row();
        let (guard, value) = match row.filter(|_| self.chance(50)) {
            Some(array) => {
                let [low, high] =
                    [false, true].map(|upper| Expr::Bound { array, dimension: 0, upper });
                let subject =
                    if self.chance(30) { Op::Multiply.of(subject, 40_000_000) } else { subject };
                let above = Op::Compare(Comparison::GreaterOrEqual).of(subject.clone(), low);
                let below = Op::Compare(Comparison::LessOrEqual).of(subject.clone(), high);
                (
                    Op::And.of(above, below),
                    Expr::Load(Place { variable: array, subscripts: vec![subject] }),
                )
            }
            None => {
                let op = self.pick(&[Op::Divide(63), Op::Mod]);
                (
                    Op::Compare(Comparison::NotEqual).of(subject.clone(), 0),
                    op.of(self.expr(Class::Integer, 1), subject),
                )
            }
        };
        let mut then = Vec::new();
        if self.chance(30) {
            self.assignment(&mut then);
            let condition = Op::And.of(guard, self.compare().of(value, self.rng.i64(0..5)));
            return self.emit_if(list, condition, then);
        }
        self.observe(&mut then, value);
        self.emit_if(list, guard, then);
    }

    /// Code that would fail, in a loop that runs zero times or behind a test that never holds.
    pub(super) fn dead_code(&mut self, list: &mut Vec<Stmt>) {
        let outer = self.scope.clone();
        (self.scope.is_dead, self.scope.risk) = (true, 50);
        let body = self.block(3);
        self.scope = outer;
        let zero = self.known_value(0);
        let never = Op::Compare(Comparison::Greater).of(zero.clone(), 0);
        let counter =
            Counter { variable: self.hidden(Type::INT), start: 1.into(), limit: zero, step: None };
        let variable = counter.variable;
        let looped = match self.rng.u32(..4) {
            0 => return self.emit_if(list, never, body),
            1 => Loop { before: Some(never), body, ..Loop::default() },
            _ => Loop { counter: Some(counter), body, ..Loop::default() },
        };
        self.emit(list, StmtKind::Loop(Box::new(looped)));
        self.scope.idle_counters.push(variable);
    }

    pub(super) fn early_exit(&mut self, list: &mut Vec<Stmt>) {
        let (loops, exits) = (self.scope.loops.clone(), self.scope.exits.clone());
        let mut then = if self.chance(30) { self.block(1) } else { Vec::new() };
        let weights = [
            when(!loops.is_empty(), 10),
            when(!exits.is_empty(), 8),
            when(self.scope.may_return, 3),
            1,
        ];
        match self.weighted(&[0, 1, 2, 3].map(|choice| (weights[choice], choice))) {
            0 => {
                let target = self.pick(&loops).id;
                let kind = if self.chance(60) {
                    StmtKind::Leave(target)
                } else {
                    StmtKind::Iterate(target)
                };
                self.emit(&mut then, kind);
            }
            1 => {
                let label = self.pick(&exits);
                self.emit(&mut then, StmtKind::Goto(label));
            }
            2 => self.return_statement(&mut then),
            _ => self.print(&mut then),
        }
        let condition = self.expr(Class::Bit, 2);
        self.emit_if(list, condition, then);
    }

    pub(super) fn return_statement(&mut self, list: &mut Vec<Stmt>) {
        let value =
            self.program[self.scope.procedure].result.map(|ty| self.expr_with_calls(ty.class(), 2));
        self.emit(list, StmtKind::Return(value));
    }

    /// A call of an enclosing procedure, and the test that ends the recursion.
    fn recursion(&mut self, callee: ProcId) -> Option<(Expr, Call)> {
        let depth = self.program[callee].parameters[0];
        let less = plus(depth, self.pick(&[-1, -1, -2]));
        Some((Op::Compare(Comparison::Greater).of(depth, 0), self.call(callee, Some(less))?))
    }

    pub(super) fn recur(&mut self, list: &mut Vec<Stmt>) {
        let callee = self.scope.recursions[self.rng.usize(..self.scope.recursions.len())];
        if let Some((goes_on, call)) = self.recursion(callee) {
            let mut then = Vec::new();
            self.use_call(&mut then, call);
            self.emit_if(list, goes_on, then);
        }
    }

    pub(super) fn recur_in_tail(&mut self, list: &mut Vec<Stmt>) {
        let callee = self.scope.procedure;
        let Some((goes_on, call)) = self.recursion(callee) else { return };
        let result = self.program[callee].result;
        let kind = match result {
            None => StmtKind::Call(call),
            Some(_) if self.chance(50) => StmtKind::Return(Some(Expr::Call(call))),
            Some(ty) => {
                let op = self.pick(&[Op::Add, Op::Add, Op::Multiply, Op::Subtract]);
                let mut operands = vec![self.expr(ty.class(), 0), Expr::Call(call)];
                self.rng.shuffle(&mut operands);
                StmtKind::Return(Some(Expr::Apply(op, operands)))
            }
        };
        let then = vec![self.stmt(kind)];
        self.emit_if(list, goes_on, then);
    }

    pub(super) fn new_label(&mut self) -> LabelId {
        self.program.labels.push(self.scope.procedure);
        LabelId(self.program.labels.len() - 1)
    }

    /// Statements that may jump to their common end.
    pub(super) fn skip(&mut self, list: &mut Vec<Stmt>) {
        let label = self.new_label();
        self.scope.exits.push(label);
        self.early_exit(list);
        list.extend(self.block(2));
        self.scope.exits.pop();
        self.emit(list, StmtKind::Label(label));
    }

    /// Pieces that jump to one another at random, which most often makes an irreducible graph.
    pub(super) fn tangle(&mut self, list: &mut Vec<Stmt>) {
        let labels: Vec<LabelId> = (0..self.rng.u32(2..5)).map(|_| self.new_label()).collect();
        let fuel = self.hidden(Type::INT);
        let start = self.within((3, 14));
        self.emit(list, StmtKind::Assign(fuel.into(), start));
        let (condition, into_middle) =
            (self.expr(Class::Bit, 1), StmtKind::Goto(self.pick(&labels[1..])));
        let then = vec![self.stmt(into_middle)];
        self.emit_if(list, condition, then);
        self.scope.depth += 1;
        for (position, &label) in labels.iter().enumerate() {
            self.emit(list, StmtKind::Label(label));
            list.extend(self.block(2));
            self.emit(list, StmtKind::Assign(fuel.into(), plus(fuel, -1)));
            let mut condition = Op::Compare(Comparison::Greater).of(fuel, 0);
            let mut target = labels[0];
            if position + 1 < labels.len() {
                let varies = if self.chance(50) {
                    self.expr(Class::Bit, 1)
                } else {
                    self.compare().of(Op::Mod.of(fuel, 3), 1)
                };
                (condition, target) = (Op::And.of(condition, varies), self.pick(&labels));
            }
            let then = vec![self.stmt(StmtKind::Goto(target))];
            self.emit_if(list, condition, then);
        }
        self.scope.depth -= 1;
    }
}
