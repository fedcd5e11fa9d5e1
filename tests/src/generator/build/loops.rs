//! Makes loops of the shapes that loop optimizations look for, and of their nearest neighbours.

use super::places::{element, plus};
use super::{Builder, Enclosing};
use crate::generator::tree::*;

const MAX_SPAN: i64 = 40;

impl Builder {
    fn counter_for(&mut self, (first, last): Bounds) -> VarId {
        let holds = |ty: Type| ty.wrap(first) == first && ty.wrap(last) == last;
        if let Some(position) =
            self.scope.idle_counters.iter().position(|&id| holds(self.program[id].ty))
            && self.chance(60)
        {
            return self.scope.idle_counters.remove(position);
        }
        // One that others can reach may change behind the loop's back.
        let shared = self.variable_where(|v| {
            v.ty.class() == Class::Integer && holds(v.ty) && v.bounds.is_empty()
        });
        let is_free = |id: &VarId| {
            !matches!(self.program[*id].storage, Storage::Based(_) | Storage::Reference)
        };
        if let Some(shared) = shared.filter(is_free).filter(|_| self.chance(8)) {
            return shared;
        }
        let ty = self.integer_type();
        self.hidden(if holds(ty) { ty } else { Type::INT })
    }

    /// Makes a loop's body, with its counter known to the subscripts in it.
    fn enclose(&mut self, enclosing: Enclosing, body: impl FnOnce(&mut Self) -> Loop) -> Stmt {
        let (id, counter) = (enclosing.id, enclosing.counter);
        let (exprs, places) = (self.scope.exprs.clone(), self.scope.places.clone());
        self.scope.loops.push(enclosing);
        let looped = body(self);
        self.scope.loops.pop();
        // What mentions the counter would most often be out of range after the loop.
        (self.scope.exprs, self.scope.places) = (exprs, places);
        self.scope.idle_counters.extend(counter.map(|counter| counter.0));
        Stmt { id, failing: Failing::Never, kind: StmtKind::Loop(Box::new(looped)) }
    }

    pub(super) fn counted_loop(&mut self, list: &mut Vec<Stmt>) {
        let array = self.variable_where(|variable| !variable.bounds.is_empty());
        let array = array.map(|array| (array, self.rng.usize(..self.program[array].bounds.len())));
        let (mut first, mut last) =
            array.map_or((1, 9), |(array, dimension)| self.program[array].bounds[dimension]);
        let longest = if self.scope.loops.len() < 2 { MAX_SPAN } else { 4 };
        let (mut spans, mut variable) = (None, None);
        match self.rng.u32(..20) {
            0..7 if last - first <= longest => spans = array,
            0..14 => first = (first + self.rng.i64(0..3)).min(last),
            14 => last = first,
            15..18 => (first, last) = (self.rng.i64(-4..2), self.rng.i64(2..14)),
            _ => {
                let ty = self.integer_type();
                let ((least, most), trips) = (ty.limits(), self.rng.i64(0..9));
                let margin = if ty.size() == 8 { 8 } else { self.pick(&[0, 0, 0, 1, 2]) };
                first = if self.chance(60) { most - margin - trips } else { least + margin };
                (last, variable) = (first + trips, Some(self.hidden(ty)));
            }
        }
        if spans.is_none() && variable.is_none() {
            last = (last - self.rng.i64(0..3)).clamp(first, first + longest);
        }
        let variable = variable.unwrap_or_else(|| self.counter_for((first, last)));
        let [mut start, mut limit] =
            [(first, false), (last, true)].map(|(value, upper)| match spans {
                Some((array, dimension)) if self.program[array].storage == Storage::Described => {
                    Expr::Bound { array, dimension, upper }
                }
                _ => self.loop_bound(value, (first, last)),
            });
        let stride = self.pick(&[1, 1, 1, 1, 1, 1, -1, -1, -1, 2, 3, -2, 5, -7]);
        if stride < 0 {
            std::mem::swap(&mut start, &mut limit);
        }
        let step = (stride != 1 || self.chance(8))
            .then(|| if self.chance(80) { stride.into() } else { self.known_value(stride) });
        let enclosing =
            Enclosing { id: self.new_id(), counter: Some((variable, (first, last))), spans };
        let stmt = self.enclose(enclosing, |this| {
            let before = this.chance(6).then(|| this.expr(Class::Bit, 1));
            let mut body = this.block(3);
            if this.chance(3) {
                let skip =
                    this.stmt(StmtKind::Assign(variable.into(), plus(variable, stride.signum())));
                let kind = StmtKind::If(this.expr(Class::Bit, 1), vec![skip], Vec::new());
                this.emit(&mut body, kind);
            }
            let until = this.chance(6).then(|| this.expr(Class::Bit, 1));
            Loop { counter: Some(Counter { variable, start, limit, step }), before, until, body }
        });
        list.push(stmt);
        if self.chance(30) {
            self.observe(list, variable.into());
        }
    }

    /// `value`, or now and then something else in `range` that changes from one run to the next.
    fn loop_bound(&mut self, value: i64, (first, last): Bounds) -> Expr {
        let inner =
            self.counters().into_iter().rfind(|&(_, (low, high))| first <= low && high <= last);
        match (self.rng.u32(..20), inner) {
            (0..4, Some((outer, _))) => outer.into(),
            (4, _) if value.unsigned_abs() < 1 << 20 => self.within((first, last)),
            _ => self.perhaps_constant(value),
        }
    }

    /// A counted loop whose limits the compiler may not know, and whose body the caller makes.
    pub(super) fn plain_loop(
        &mut self,
        list: &mut Vec<Stmt>,
        (low, high): Bounds,
        stride: i64,
        make: impl FnOnce(&mut Self, &mut Vec<Stmt>, VarId),
    ) {
        let variable = self.counter_for((low, high));
        let (first, last) = if stride > 0 { (low, high) } else { (high, low) };
        let (start, limit) = (self.perhaps_constant(first), self.known_value(last));
        let counter =
            Counter { variable, start, limit, step: (stride != 1).then(|| stride.into()) };
        let enclosing =
            Enclosing { id: self.new_id(), counter: Some((variable, (low, high))), spans: None };
        let stmt = self.enclose(enclosing, |this| {
            let mut body = Vec::new();
            make(this, &mut body, variable);
            Loop { counter: Some(counter), body, ..Loop::default() }
        });
        list.push(stmt);
    }

    /// A loop that leaves early. At its limit, the subscript would wrap round to lie within bounds.
    pub(super) fn far_loop(&mut self, list: &mut Vec<Stmt>, array: VarId, overruns: bool) {
        let (low, _) = self.program[array].bounds[0];
        // Each number looks harmless alone, but the limit times the factor is 2 to the 64th.
        let factor = 1_i64 << 19;
        let unknown = Op::Or.of(Op::Narrow(31).on(self.known_value(0)), 1_i64 << 26);
        let far = Op::Narrow(63).on(Op::Multiply.of(Op::Narrow(63).on(unknown), factor));
        let (variable, id) = (self.hidden(Type::LONG), self.new_id());
        let counter = Counter { variable, start: 0.into(), limit: far, step: None };
        let last = if overruns { 100 } else { 0 };
        let stmt = self.enclose(Enclosing { id, counter: None, spans: None }, |this| {
            let mut body = Vec::new();
            this.observe(
                &mut body,
                Expr::Load(element(array, plus(Op::Multiply.of(variable, factor), low))),
            );
            let is_last =
                Op::Compare(Comparison::GreaterOrEqual).of(variable, this.perhaps_constant(last));
            let leave = vec![this.stmt(StmtKind::Leave(id))];
            this.emit(&mut body, StmtKind::If(is_last, leave, Vec::new()));
            Loop { counter: Some(counter), body, ..Loop::default() }
        });
        list.push(stmt);
    }

    /// Small enough to be unrolled, with any number of trips left over.
    pub(super) fn tight_loop(&mut self, list: &mut Vec<Stmt>) {
        let (low, stride) =
            (self.rng.i64(-5..5), self.pick(&[1, 1, 1, -1, -1, 2, -2, 3, -3, 4, -5_i64]));
        let high = low
            + self.rng.i64(0..if self.scope.loops.is_empty() { 20 } else { 10 }) * stride.abs()
            + self.rng.i64(0..stride.abs());
        self.plain_loop(list, (low, high), stride, |this, body, counter| {
            let value = Op::Add.of(this.expr(Class::Integer, 1), counter);
            this.observe(body, value);
            if this.chance(40) {
                this.accumulation(body);
            }
        });
    }

    /// A loop that steps its own variable, with the test before, after or in the middle.
    pub(super) fn open_loop(&mut self, list: &mut Vec<Stmt>) {
        let (first, trips, stride) =
            (self.rng.i64(0..4), self.rng.i64(1..10), self.pick(&[1, 1, 1, 2, 3, -1]));
        let (last, beyond) = (first + (trips - 1) * stride, first + trips * stride);
        let variable = self.counter_for((first.min(beyond), first.max(beyond)));
        let start = self.perhaps_constant(first);
        self.emit(list, StmtKind::Assign(variable.into(), start));
        let (how, bound) = match (self.rng.u32(..3), stride > 0) {
            (0, _) => (Comparison::NotEqual, beyond),
            (1, true) => (Comparison::Less, beyond),
            (1, false) => (Comparison::Greater, beyond),
            (_, true) => (Comparison::LessOrEqual, last),
            (_, false) => (Comparison::GreaterOrEqual, last),
        };
        let goes_on = Op::Compare(how).of(variable, self.perhaps_constant(bound));
        let id = self.new_id();
        let enclosing = Enclosing {
            id,
            counter: Some((variable, (first.min(last), first.max(last)))),
            spans: None,
        };
        let stmt = self.enclose(enclosing, |this| {
            let mut looped = Loop { body: this.block(3), ..Loop::default() };
            this.emit(&mut looped.body, StmtKind::Assign(variable.into(), plus(variable, stride)));
            match this.rng.u32(..5) {
                0 | 1 => looped.before = Some(goes_on),
                2 => looped.before = Some(Op::And.of(goes_on, this.expr(Class::Bit, 1))),
                3 => looped.until = Some(Op::Not.on(goes_on)),
                _ => {
                    let leave = vec![this.stmt(StmtKind::Leave(id))];
                    this.emit(
                        &mut looped.body,
                        StmtKind::If(Op::Not.on(goes_on), leave, Vec::new()),
                    );
                    this.accumulation(&mut looped.body);
                }
            }
            looped
        });
        list.push(stmt);
    }

    /// The inner loop starts or ends beside the outer one's counter, as in a sort or a sieve.
    pub(super) fn triangular_loop(&mut self, list: &mut Vec<Stmt>) {
        let Some(array) = self.row() else { return };
        let (low, high) = self.program[array].bounds[0];
        let high = high.min(low + 11);
        self.plain_loop(list, (low, high), 1, |this, body, outer| {
            let (variable, gap) = (this.counter_for((low - 1, high + 1)), this.rng.i64(0..2));
            let (start, limit, step) = match this.rng.u32(..4) {
                0 => (plus(outer, gap), this.perhaps_constant(high), None),
                1 => (low.into(), plus(outer, -gap), None),
                2 => (plus(outer, -gap), low.into(), Some((-1).into())),
                _ => (outer.into(), this.perhaps_constant(high), Some(plus(outer, 1 - low))),
            };
            let enclosing = Enclosing {
                id: this.new_id(),
                counter: Some((variable, (low, high))),
                spans: None,
            };
            let inner = this.enclose(enclosing, |this| {
                let [a, b] = [outer, variable].map(|counter| element(array, counter));
                let (target, mut body) = (this.pick(&[a.clone(), b.clone()]), Vec::new());
                this.emit(
                    &mut body,
                    StmtKind::Assign(
                        target,
                        Op::Subtract.of(Expr::Load(a), Op::Multiply.of(Expr::Load(b), 3)),
                    ),
                );
                if this.chance(40) {
                    this.accumulation(&mut body);
                }
                Loop {
                    counter: Some(Counter { variable, start, limit, step }),
                    body,
                    ..Loop::default()
                }
            });
            body.push(inner);
        });
    }

    /// Two subscripts, of which each trip steps only one, as in a merge or on a stack.
    pub(super) fn merging_loop(&mut self, list: &mut Vec<Stmt>) {
        let Some((first, second)) = self.row().zip(self.row()) else { return };
        let [(a, in_a, step_a), (b, in_b, step_b)] = [first, second].map(|array| {
            let (low, high) = self.program[array].bounds[0];
            let (cursor, high) = (self.hidden(Type::INT), high.min(low + 20));
            let (start, end, step, how) = match self.chance(70) {
                true => (low, high, 1, Comparison::LessOrEqual),
                false => (high, low, -1, Comparison::GreaterOrEqual),
            };
            let start = self.perhaps_constant(start);
            self.emit(list, StmtKind::Assign(cursor.into(), start));
            let is_within = Op::Compare(how).of(cursor, self.perhaps_constant(end));
            (element(array, cursor), is_within, StmtKind::Assign(cursor.into(), plus(cursor, step)))
        });
        let cursor = a.subscripts[0].clone();
        let condition = self
            .compare()
            .of(Op::Mod.of(Expr::Load(a.clone()), 3), Op::Mod.of(Expr::Load(b.clone()), 3));
        let (mut then, mut otherwise, mut body) = (Vec::new(), Vec::new(), Vec::new());
        self.observe(&mut then, Expr::Load(a.clone()));
        self.emit(&mut then, step_a);
        self.emit(&mut otherwise, StmtKind::Assign(b, plus(Expr::Load(a), 1)));
        self.emit(&mut otherwise, step_b);
        self.emit(&mut body, StmtKind::If(condition, then, otherwise));
        let looped = Loop { before: Some(Op::And.of(in_a, in_b)), body, ..Loop::default() };
        self.emit(list, StmtKind::Loop(Box::new(looped)));
        self.observe(list, cursor);
    }

    /// Each trip reads elements that its neighbours write.
    pub(super) fn carried_loop(&mut self, list: &mut Vec<Stmt>) {
        let is_row = |v: &Variable| {
            v.bounds.len() == 1 && v.elements() > 3 && v.ty.class() == Class::Integer
        };
        let Some(array) = self.variable_where(is_row) else { return };
        let (ty, (low, high)) = (self.program[array].ty, self.program[array].bounds[0]);
        let other =
            self.variable_where(|v| v.ty == ty && v.bounds == [(low, high)]).unwrap_or(array);
        let (first, last) = (low + 1, (high - 1).min(low + MAX_SPAN));
        let variable = self.counter_for((first, last));
        let (start, limit, step) =
            if self.chance(65) { (first, last, None) } else { (last, first, Some((-1).into())) };
        let counter = Counter {
            variable,
            start: self.perhaps_constant(start),
            limit: self.perhaps_constant(limit),
            step,
        };
        let enclosing =
            Enclosing { id: self.new_id(), counter: Some((variable, (first, last))), spans: None };
        let stmt = self.enclose(enclosing, |this| {
            let mut body = Vec::new();
            for _ in 0..this.rng.u32(1..3) {
                let [target, a, b] = [(); 3].map(|()| Place {
                    variable: this.pick(&[array, array, other]),
                    subscripts: vec![plus(variable, this.rng.i64(-1..2))],
                });
                let sum = Op::Add.of(Expr::Load(a), Op::Multiply.of(Expr::Load(b), 3));
                this.emit(&mut body, StmtKind::Assign(target, sum));
                if this.chance(25) {
                    this.statement(&mut body);
                }
            }
            Loop { counter: Some(counter), body, ..Loop::default() }
        });
        list.push(stmt);
    }

    /// Runs one statement for each element of a variable, or of the start of a long one.
    pub(super) fn for_each_element(
        &mut self,
        list: &mut Vec<Stmt>,
        variable: VarId,
        make: impl FnOnce(&mut Self, Place) -> StmtKind,
    ) {
        let bounds = self.program[variable].bounds.clone();
        let counters: Vec<VarId> = bounds.iter().map(|_| self.hidden(Type::INT)).collect();
        let mut kind = make(
            self,
            Place {
                variable,
                subscripts: counters.iter().map(|&counter| counter.into()).collect(),
            },
        );
        for (variable, (low, high)) in counters.into_iter().zip(bounds).rev() {
            let counter = Counter {
                variable,
                start: low.into(),
                limit: high.min(low + 2 * MAX_SPAN).into(),
                step: None,
            };
            kind = StmtKind::Loop(Box::new(Loop {
                counter: Some(counter),
                body: vec![self.stmt(kind)],
                ..Loop::default()
            }));
        }
        self.emit(list, kind);
    }
}
