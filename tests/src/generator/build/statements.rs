//! Chooses each statement, and makes the simple ones.

use super::{Builder, when};
use crate::generator::tree::*;

/// Appends one statement, or a few that belong together.
type Maker = fn(&mut Builder, &mut Vec<Stmt>);

const MAX_DEPTH: u32 = 4;

impl Builder {
    pub(super) fn statement(&mut self, list: &mut Vec<Stmt>) {
        let compound_percent = [65, 45, 28, 15, 0][self.scope.depth.min(MAX_DEPTH) as usize];
        if !self.scope.is_unit && self.chance(compound_percent) {
            return self.compound_statement(list);
        }
        let (features, scope) = (self.features, &self.scope);
        let makers: [(u32, Maker); 17] = [
            (32, Self::assignment),
            (14, Self::accumulation),
            (6, Self::store_between_loads),
            (4, Self::disguised_store),
            (when(features.pointers, 6), Self::overlapping_store),
            (when(!scope.procedures.is_empty(), 4), Self::call_between_loads),
            (10, Self::observe_something),
            (3, Self::print),
            (when(!scope.procedures.is_empty(), 9), Self::any_call),
            (
                when(!scope.recursions.is_empty() && !scope.is_unit && scope.loops.is_empty(), 4),
                Self::recur,
            ),
            (when(!scope.is_unit, 7), Self::early_exit),
            (3, Self::exchange),
            (1, Self::fill),
            (when(features.strings, 6), Self::substring_assignment),
            (when(features.records, 3), Self::record_copy),
            (when(features.pointers, 5), Self::pointer_assignment),
            (when(features.conditions && !scope.is_unit, 3), |this, list| {
                this.emit(list, StmtKind::Signal)
            }),
        ];
        self.weighted(&makers)(self, list);
    }

    pub(super) fn compound_statement(&mut self, list: &mut Vec<Stmt>) {
        let (features, is_outer) = (self.features, self.scope.depth < 2);
        let makers: [(u32, Maker); 17] = [
            (36, Self::counted_loop),
            (7, Self::open_loop),
            (5, Self::carried_loop),
            (9, Self::tight_loop),
            (when(is_outer, 5), Self::triangular_loop),
            (5, Self::merging_loop),
            (3, Self::untaken_trap),
            (22, Self::conditional),
            (5, Self::guarded),
            (4, Self::dead_code),
            (when(is_outer, 5), Self::selection),
            (when(features.gotos && is_outer, 9), Self::tangle),
            (when(features.gotos, 5), Self::skip),
            (when(features.blocks && self.scope.depth < 3, 10), Self::begin_block),
            (when(features.conditions && is_outer, 20), Self::recovery),
            (
                when(features.conditions && self.scope.procedure == MAIN, 8),
                Self::recovery_in_callee,
            ),
            (when(features.pressure && is_outer, 10), Self::pressure),
        ];
        self.scope.depth += 1;
        self.weighted(&makers)(self, list);
        self.scope.depth -= 1;
    }

    /// Between one and `most` statements.
    pub(super) fn block(&mut self, most: u32) -> Vec<Stmt> {
        let mut list = Vec::new();
        for _ in 0..self.rng.u32(1..=most) {
            self.statement(&mut list);
        }
        list
    }

    /// Makes `value` count toward the output.
    pub(super) fn observation(&mut self, value: Expr) -> StmtKind {
        let integer = match self.program.class_of(&value) {
            Class::Integer => value,
            Class::Single | Class::Double => Op::Bits.on(value),
            Class::Bit => Op::Narrow(31).on(value),
            _ => return StmtKind::Print(value),
        };
        StmtKind::Assign(
            self.checksum.into(),
            Op::Add.of(Op::Multiply.of(self.checksum, 31), integer),
        )
    }

    pub(super) fn observe(&mut self, list: &mut Vec<Stmt>, value: Expr) {
        let observation = self.observation(value);
        self.emit(list, observation);
    }

    fn observe_something(&mut self, list: &mut Vec<Stmt>) {
        let class =
            self.place_where(|_| true).map_or(Class::Integer, |place| self.class_of(&place));
        let value = self.expr(class, 2);
        self.observe(list, value);
    }

    pub(super) fn print(&mut self, list: &mut Vec<Stmt>) {
        let value =
            if self.chance(50) { self.checksum.into() } else { self.expr(Class::Integer, 1) };
        self.emit(list, StmtKind::Print(value));
    }

    fn class_of(&self, place: &Place) -> Class {
        self.program[place.variable].ty.class()
    }

    pub(super) fn assignment(&mut self, list: &mut Vec<Stmt>) {
        if let Some(place) = self.place_where(|_| true) {
            self.assign_to(list, place);
        }
    }

    pub(super) fn assign_to(&mut self, list: &mut Vec<Stmt>, place: Place) {
        let features = self.features;
        let class = match self.class_of(&place) {
            Class::Integer if features.floats && self.chance(6) => {
                self.pick(&[Class::Single, Class::Double])
            }
            Class::Integer if features.decimals && self.chance(6) => Class::Decimal,
            Class::Decimal if self.chance(8) => Class::Integer,
            Class::Single if self.chance(8) => Class::Double,
            class => class,
        };
        let depth = self.rng.u32(..4);
        let value = self.expr_with_calls(class, depth);
        self.emit(list, StmtKind::Assign(place, value));
    }

    pub(super) fn accumulation(&mut self, list: &mut Vec<Stmt>) {
        let Some(place) = self.place_where(|ty| ty != Type::Bit) else { return };
        let class = self.class_of(&place);
        let op = match class {
            Class::Text => Op::Concatenate,
            _ => self.pick(&[Op::Add, Op::Add, Op::Add, Op::Add, Op::Subtract, Op::Max]),
        };
        // A constant step makes an induction variable.
        let step = if self.chance(30) {
            Expr::Constant(self.constant(class))
        } else {
            self.expr_with_calls(class, 2)
        };
        self.emit(list, StmtKind::Assign(place.clone(), op.of(Expr::Load(place), step)));
    }

    /// In a loop, this gives phi functions that form a cycle.
    fn exchange(&mut self, list: &mut Vec<Stmt>) {
        let Some(a) = self.place_where(|_| true).filter(|_| !self.scope.is_unit) else { return };
        let ty = self.program[a.variable].ty;
        let Some(b) = self.place_where(|other| other == ty) else { return };
        let saved = self.hidden(ty);
        self.emit(list, StmtKind::Assign(saved.into(), Expr::Load(a.clone())));
        self.emit(list, StmtKind::Assign(a, Expr::Load(b.clone())));
        self.emit(list, StmtKind::Assign(b, saved.into()));
    }

    fn fill(&mut self, list: &mut Vec<Stmt>) {
        if let Some(array) =
            self.variable_where(|v| !v.bounds.is_empty() && v.ty.class() == Class::Integer)
        {
            let value = self.pick(&[0, 0, 1, -1, 77]);
            self.emit(list, StmtKind::Fill(array, Value::Integer(value)));
        }
    }

    fn substring_assignment(&mut self, list: &mut Vec<Stmt>) {
        let length = self.pick(&[1, 1, 1, 2, 3, 8]);
        if let [Expr::Load(place), start, length] = self.substring(length) {
            let value = self.expr(Class::Text, 1);
            self.emit(list, StmtKind::AssignSubstring(place, [start, length, value]));
        }
    }

    fn record_copy(&mut self, list: &mut Vec<Stmt>) {
        if let Some(member) =
            self.variable_where(|variable| variable.storage == Storage::Member(RecordId(0)))
        {
            let subscripts = [(); 2].map(|()| self.subscript(member, 0));
            self.emit(list, StmtKind::CopyRecord(RecordId(0), subscripts));
        }
    }

    fn pointer_assignment(&mut self, list: &mut Vec<Stmt>) {
        let view = self.variable_where(|variable| matches!(variable.storage, Storage::Based(_)));
        if let Some(Storage::Based(pointer)) = view.map(|view| self.program[view].storage) {
            self.aim(list, pointer);
        }
    }

    /// Points `pointer` into a variable that has room for all that is based on it.
    pub(super) fn aim(&mut self, list: &mut Vec<Stmt>, pointer: VarId) {
        let views = (0..self.program.variables.len()).map(VarId);
        let views = views.filter(|&id| self.program[id].storage == Storage::Based(pointer));
        let needed = views.map(|view| self.size_of(view)).max().unwrap_or(0);
        let Some(target) = self.variable_where(|variable| {
            let outlives = variable.owner == MAIN
                || !matches!(variable.storage, Storage::Automatic | Storage::Adjustable(..));
            variable.ty.class() == Class::Integer
                && variable.elements() * variable.ty.size() >= needed
                && outlives
                && !matches!(
                    variable.storage,
                    Storage::Member(_) | Storage::Based(_) | Storage::ByValue
                )
        }) else {
            return;
        };
        let spare = ((self.size_of(target) - needed) / self.program[target].ty.size()) as i64;
        let bounds = self.program[target].bounds.clone();
        let mut subscripts: Vec<Expr> = bounds.iter().map(|bounds| bounds.0.into()).collect();
        if let Some((last, &(low, high))) = subscripts.last_mut().zip(bounds.last()) {
            *last = self.within((low, high.min(low + spare)));
        }
        self.emit(
            list,
            StmtKind::Assign(pointer.into(), Expr::Address(Place { variable: target, subscripts })),
        );
    }

    fn any_call(&mut self, list: &mut Vec<Stmt>) {
        let callee = self.scope.procedures[self.rng.usize(..self.scope.procedures.len())];
        self.call_to(list, callee);
    }

    pub(super) fn call_to(&mut self, list: &mut Vec<Stmt>, callee: ProcId) {
        let Some(call) = self.call(callee, None) else { return };
        let may_run_unit = self.writes.contains(&(callee, self.units_run));
        if may_run_unit {
            self.observe(list, self.units_run.into());
        }
        self.use_call(list, call);
        if may_run_unit {
            self.observe(list, self.units_run.into());
        }
    }

    pub(super) fn use_call(&mut self, list: &mut Vec<Stmt>, call: Call) {
        self.inherit_writes(call.callee);
        let Some(ty) = self.program[call.callee].result else {
            return self.emit(list, StmtKind::Call(call));
        };
        let target =
            self.place_where(|other| other.class() == ty.class()).filter(|_| self.chance(50));
        let target = target.unwrap_or_else(|| self.hidden(ty).into());
        self.emit(list, StmtKind::Assign(target.clone(), Expr::Call(call)));
        self.observe(list, Expr::Load(target));
    }

    /// Keeps more values alive than there are registers.
    fn pressure(&mut self, list: &mut Vec<Stmt>) {
        let ty = if self.features.floats && self.chance(50) {
            Type::Double
        } else {
            self.integer_type()
        };
        let values: Vec<VarId> = (0..self.rng.u32(14..40)).map(|_| self.hidden(ty)).collect();
        for &variable in &values {
            let value = self.expr(ty.class(), 1);
            self.emit(list, StmtKind::Assign(variable.into(), value));
        }
        let mut middle = self.block(2);
        for _ in 0..self.rng.usize(..values.len()) {
            let [a, b, c] = [(); 3].map(|()| self.pick(&values));
            let value = if self.chance(30) { b.into() } else { Op::Subtract.of(b, c) };
            self.emit(&mut middle, StmtKind::Assign(a.into(), value));
        }
        let counter = Counter {
            variable: self.hidden(Type::INT),
            start: 1.into(),
            limit: self.known_value(3),
            step: None,
        };
        self.emit(
            list,
            StmtKind::Loop(Box::new(Loop {
                counter: Some(counter),
                body: middle,
                ..Loop::default()
            })),
        );
        for variable in values {
            self.observe(list, variable.into());
        }
    }
}
