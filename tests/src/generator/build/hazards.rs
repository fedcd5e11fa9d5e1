//! The patterns that optimizers get wrong, and that chance alone would rarely put together: a
//! store that reaches a load by another name, and a failure whose moment matters.

use super::Builder;
use super::places::{element, plus};
use crate::generator::tree::*;

impl Builder {
    /// An array of integers with one dimension.
    pub(super) fn row(&mut self) -> Option<VarId> {
        self.variable_where(|v| v.bounds.len() == 1 && v.ty.class() == Class::Integer)
    }

    /// Reads or writes `place`, does what `between` makes, and reads it again.
    fn around(
        &mut self,
        list: &mut Vec<Stmt>,
        place: Place,
        between: impl FnOnce(&mut Self, &mut Vec<Stmt>),
    ) {
        match self.chance(50) {
            true => self.assign_to(list, place.clone()),
            false => self.observe(list, Expr::Load(place.clone())),
        }
        between(self, list);
        self.observe(list, Expr::Load(place));
    }

    /// The store is to something of the same type, which may be the same storage.
    pub(super) fn store_between_loads(&mut self, list: &mut Vec<Stmt>) {
        let is_shared = |v: &Variable| v.storage != Storage::Automatic || !v.bounds.is_empty();
        let first = self.variable_where(is_shared).filter(|_| self.chance(50));
        let Some(place) = first.map(|id| self.element(id)).or_else(|| self.place_where(|_| true))
        else {
            return;
        };
        let ty = self.program[place.variable].ty;
        let is_based = self.chance(30);
        let other =
            self.variable_where(|other| is_based && matches!(other.storage, Storage::Based(_)));
        let other = other.or_else(|| self.variable_where(|other| other.ty == ty));
        self.around(list, place, |this, list| {
            if let Some(other) = other.map(|other| this.element(other)) {
                this.assign_to(list, other);
            }
        });
    }

    /// The call is of a procedure that assigns to the variable.
    pub(super) fn call_between_loads(&mut self, list: &mut Vec<Stmt>) {
        let callee = self.scope.procedures[self.rng.usize(..self.scope.procedures.len())];
        if let Some(place) = self.written_by(callee, |_| true) {
            self.around(list, place, |this, list| this.call_to(list, callee));
        }
    }

    /// A place in an outer variable that `callee`, or something that it runs, assigns to.
    pub(super) fn written_by(
        &mut self,
        callee: ProcId,
        wanted: impl Fn(Type) -> bool,
    ) -> Option<Place> {
        let written = self.writes.iter().filter(|(writer, id)| {
            *writer == callee && self.scope.variables.contains(id) && wanted(self.program[*id].ty)
        });
        let written: Vec<VarId> = written.map(|&(_, id)| id).collect();
        let variable = (!written.is_empty()).then(|| self.pick(&written))?;
        Some(self.element(variable))
    }

    /// Notes that the current procedure runs `inner`.
    pub(super) fn inherit_writes(&mut self, inner: ProcId) {
        let inherited = self.writes.iter().filter(|(writer, _)| *writer == inner);
        let inherited: Vec<_> = inherited.map(|&(_, id)| (self.scope.procedure, id)).collect();
        self.writes.extend(inherited);
    }

    /// The store is through the same pointer, to some of the bytes or to their neighbours.
    pub(super) fn overlapping_store(&mut self, list: &mut Vec<Stmt>) {
        let Some(first) = self.variable_where(|v| matches!(v.storage, Storage::Based(_))) else {
            return;
        };
        let (storage, ty) = (self.program[first].storage, self.program[first].ty);
        let second = self.variable_where(|v| v.storage == storage && v.ty != ty).unwrap_or(first);
        let byte = self.rng.usize(..self.size_of(first).min(self.size_of(second)).max(ty.size()));
        let [a, b] = [first, second].map(|id| {
            let variable = &self.program[id];
            let index = (byte / variable.ty.size()).min(variable.elements() - 1) as i64;
            let subscripts = variable.bounds.iter().map(|&(low, _)| (low + index).into()).collect();
            Place { variable: id, subscripts }
        });
        self.around(list, a, |this, list| this.assign_to(list, b));
    }

    /// Two subscripts that look different, and have one value.
    pub(super) fn disguised_store(&mut self, list: &mut Vec<Stmt>) {
        let Some(array) = self.row() else { return };
        let (low, high) = self.program[array].bounds[0];
        let (position, other) = (self.rng.i64(low..=high), self.rng.i64(low..=high));
        let [a, b] = [(); 2].map(|()| {
            let (knob, value) = self.knobs[self.rng.usize(..self.knobs.len())];
            element(array, plus(knob, position - value))
        });
        if self.chance(65) {
            return self.around(list, a, |this, list| this.assign_to(list, b));
        }
        // The element is its own subscript, so a store to it changes its own address.
        let (position, other) = (self.known_value(position), self.known_value(other));
        self.emit(list, StmtKind::Assign(b, position));
        let itself = element(array, Expr::Load(a));
        self.emit(list, StmtKind::Assign(itself.clone(), other));
        self.observe(list, Expr::Load(itself));
    }

    /// An invariant expression that fails.
    fn trap(&mut self, condition: Condition) -> Expr {
        let wants_subscript = condition == Condition::SubscriptRange
            || condition == Condition::Error && self.chance(50);
        match self.row().filter(|_| wants_subscript) {
            Some(array) => {
                let beyond = self.pick(&[self.program[array].bounds[0].1 + 1, 900_000_000]);
                Expr::Load(element(array, self.known_value(beyond)))
            }
            None => {
                self.pick(&[Op::Divide(63), Op::Mod]).of(self.known_value(7), self.known_value(0))
            }
        }
    }

    /// A loop that would fail, but for a test that depends on the trip and never holds.
    pub(super) fn untaken_trap(&mut self, list: &mut Vec<Stmt>) {
        let value = match self.forbidden.filter(|_| self.chance(50)) {
            Some(forbidden) => forbidden.into(),
            None => self.trap(Condition::Error),
        };
        let (trips, mut then) = (self.rng.i64(2..9), Vec::new());
        self.observe(&mut then, value);
        self.plain_loop(list, (1, trips), 1, |this, body, counter| {
            this.accumulation(body);
            let never = Op::Compare(Comparison::Equal).of(counter, this.known_value(trips + 1));
            this.emit(body, StmtKind::If(never, then, Vec::new()));
        });
    }

    /// Code that fails after it has had effects, which must all show.
    pub(super) fn late_failure(&mut self, list: &mut Vec<Stmt>, condition: Condition) {
        let row = self.row().filter(|_| condition != Condition::ZeroDivide && self.chance(60));
        let Some(array) = row else {
            let trap = self.trap(condition);
            return self.plain_loop(list, (1, 5), 1, |this, body, counter| {
                match this.chance(60) {
                    true => this.emit(body, StmtKind::Print(counter.into())),
                    false => this.accumulation(body),
                }
                this.observe(body, trap);
            });
        };
        if self.chance(30) {
            let overruns = self.chance(75);
            return self.far_loop(list, array, overruns);
        }
        // The first or the last trip is just outside the array.
        let (low, high) = self.program[array].bounds[0];
        let stride = self.pick(&[1, 1, 1, -1, -1, 2, -3_i64]);
        let span = (high - low + 1).min(20) / stride.abs() * stride.abs();
        let range =
            if self.chance(50) { (low - 1, low - 1 + span) } else { (high + 1 - span, high + 1) };
        self.plain_loop(list, range, stride, |this, body, counter| {
            let place = element(array, counter);
            this.emit(
                body,
                StmtKind::Assign(place.clone(), Op::Add.of(Expr::Load(place.clone()), counter)),
            );
            this.observe(body, Expr::Load(place));
        });
    }

    /// A trap that is partly redundant, with an ON statement between its two occurrences.
    pub(super) fn trap_across(
        &mut self,
        list: &mut Vec<Stmt>,
        condition: Condition,
        on: impl FnOnce(&mut Self, &mut Vec<Stmt>),
    ) {
        let (trap, mut then) = (self.trap(condition), Vec::new());
        self.observe(&mut then, trap.clone());
        let never = Op::Compare(Comparison::Greater).of(self.known_value(0), 0);
        self.emit(list, StmtKind::If(never, then, Vec::new()));
        on(self, list);
        self.observe(list, trap);
    }
}
