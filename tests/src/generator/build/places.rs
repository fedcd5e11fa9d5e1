//! Chooses variables, subscripts and arguments.

use super::Builder;
use crate::generator::tree::*;

/// How many earlier expressions or places are kept for repeating.
const MEMORY: usize = 8;

/// `base + offset`, as a person would write it.
pub(super) fn plus(base: impl Into<Expr>, offset: i64) -> Expr {
    match offset {
        0 => base.into(),
        1.. => Op::Add.of(base, offset),
        _ => Op::Subtract.of(base, offset.wrapping_neg()),
    }
}

/// An element of an array with one dimension.
pub(super) fn element(variable: VarId, subscript: impl Into<Expr>) -> Place {
    Place { variable, subscripts: vec![subscript.into()] }
}

pub(super) fn remember<T>(memory: &mut Vec<T>, item: T) {
    if memory.len() == MEMORY {
        memory.remove(0);
    }
    memory.push(item);
}

impl Builder {
    /// The later a variable is declared, the likelier it is, which favours parameters and locals.
    pub(super) fn variable_where(&mut self, wanted: impl Fn(&Variable) -> bool) -> Option<VarId> {
        let found: Vec<VarId> =
            self.scope.variables.iter().copied().filter(|&id| wanted(&self.program[id])).collect();
        let mut draw = || self.rng.usize(..found.len().max(1));
        let index = if self.scope.procedure == MAIN { draw() } else { draw().max(draw()) };
        found.get(index).copied()
    }

    pub(super) fn place_where(&mut self, wanted: impl Fn(Type) -> bool) -> Option<Place> {
        let earlier =
            self.scope.places.iter().filter(|place| wanted(self.program[place.variable].ty));
        let earlier: Vec<Place> = earlier.cloned().collect();
        if !earlier.is_empty() && self.chance(40) {
            let place = self.pick(&earlier);
            // The same array with other subscripts may or may not be the same element.
            return Some(if self.chance(65) { place } else { self.element(place.variable) });
        }
        let in_array = self.chance(if self.scope.loops.is_empty() { 35 } else { 60 });
        let preferred = self.variable_where(|v| wanted(v.ty) && v.bounds.is_empty() != in_array);
        let variable = preferred.or_else(|| self.variable_where(|variable| wanted(variable.ty)))?;
        Some(self.element(variable))
    }

    pub(super) fn element(&mut self, variable: VarId) -> Place {
        let dimensions = 0..self.program[variable].bounds.len();
        let subscripts = dimensions.map(|dimension| self.subscript(variable, dimension)).collect();
        let place = Place { variable, subscripts };
        remember(&mut self.scope.places, place.clone());
        place
    }

    /// An expression that has this value, though the compiler may not know it.
    pub(super) fn known_value(&mut self, value: i64) -> Expr {
        let exact = self.knobs.iter().copied().find(|knob| knob.1 == value);
        let (knob, has) = exact.unwrap_or(self.knobs[self.rng.usize(..self.knobs.len())]);
        match value.checked_sub(has) {
            Some(offset) if Type::INT.wrap(value) == value => plus(knob, offset),
            _ => Op::Narrow(63).on(Op::Add.of(knob, value.wrapping_sub(has))),
        }
    }

    pub(super) fn perhaps_constant(&mut self, value: i64) -> Expr {
        if self.chance(55) { value.into() } else { self.known_value(value) }
    }

    pub(super) fn counters(&self) -> Vec<(VarId, Bounds)> {
        self.scope.loops.iter().filter_map(|enclosing| enclosing.counter).collect()
    }

    pub(super) fn is_risky(&mut self) -> bool {
        self.chance(self.scope.risk)
    }

    pub(super) fn subscript(&mut self, array: VarId, dimension: usize) -> Expr {
        let spanning =
            self.scope.loops.iter().rfind(|enclosing| enclosing.spans == Some((array, dimension)));
        if let Some((counter, _)) = spanning.and_then(|enclosing| enclosing.counter)
            && self.chance(85)
        {
            let slip = if self.is_risky() { self.pick(&[-1, 1]) } else { 0 };
            return plus(counter, slip);
        }
        if self.program[array].storage == Storage::Described && self.chance(60) {
            let [low, high] = [false, true].map(|upper| Expr::Bound { array, dimension, upper });
            return match self.rng.u32(..4) {
                0 => plus(low, self.rng.i64(0..2)),
                1 => high,
                _ => Op::Min.of(Op::Max.of(self.simple_integer(), low), high),
            };
        }
        self.within(self.program[array].bounds[dimension])
    }

    /// An integer that is likely to lie within the bounds.
    pub(super) fn within(&mut self, (low, high): Bounds) -> Expr {
        if self.is_risky() {
            let wild = if self.scope.is_dead {
                self.pick(&[high + 1, 900_000_000, -900_000_000])
            } else {
                high + 1
            };
            let slipped =
                self.pick(&[(low - 1, high - 1), (low + 1, high + 1), (low + 2, high + 9)]);
            let counted = self.affine(slipped, true).filter(|_| !self.scope.is_dead);
            return counted.unwrap_or_else(|| {
                if self.chance(70) { self.known_value(wild) } else { self.simple_integer() }
            });
        }
        if self.chance(80)
            && let Some(affine) = self.affine((low, high), false)
        {
            return affine;
        }
        let count = high - low + 1;
        match self.rng.u32(..10) {
            0..5 => {
                let value = self.rng.i64(low..=high);
                self.perhaps_constant(value)
            }
            5 if self.scope.depth < 3
                && let Some(index) = self.row() =>
            {
                let (first, last) = self.program[index].bounds[0];
                let place = Place {
                    variable: index,
                    subscripts: vec![self.affine((first, last), false).unwrap_or(first.into())],
                };
                plus(Op::Mod.of(Expr::Load(place), count), low)
            }
            5..8 => plus(Op::Mod.of(self.simple_integer(), count), low),
            8 => plus(Op::And.of(self.simple_integer(), (1 << count.ilog2()) - 1), low),
            _ => Op::Min.of(Op::Max.of(self.simple_integer(), low), high),
        }
    }

    /// A sum of multiples of counters that stays within the bounds, and reaches one if `tight`.
    fn affine(&mut self, (low, high): Bounds, tight: bool) -> Option<Expr> {
        let counters = self.counters();
        let (mut sum, mut least, mut most) = (None, 0, 0);
        for (depth, &(counter, (first, last))) in counters.iter().rev().enumerate() {
            let factor = self.pick(&[1, 1, 1, 1, 1, 1, -1, 2, 3, -2]);
            let ends = [first.checked_mul(factor)?, last.checked_mul(factor)?];
            let (from, to) =
                (ends[0].min(ends[1]).checked_add(least)?, ends[0].max(ends[1]).checked_add(most)?);
            let is_wanted = self.chance(if sum.is_some() {
                25
            } else if depth + 1 < counters.len() {
                70
            } else {
                100
            });
            if is_wanted && to.checked_sub(from)? <= high - low {
                let term = match factor {
                    1 => counter.into(),
                    -1 => Op::Negate.on(counter),
                    _ => Op::Multiply.of(self.perhaps_constant(factor), counter),
                };
                sum = Some(match sum {
                    Some(sum) => Op::Add.of(term, sum),
                    None => term,
                });
                (least, most) = (from, to);
            }
        }
        let offsets = low.checked_sub(least)?..=high.checked_sub(most)?;
        let sum = sum?;
        let near = self.pick(&[0, 0, 0, -1, 1, -2, 2]);
        let offset = match self.rng.u32(..3) {
            _ if tight => self.pick(&[*offsets.start(), *offsets.end()]),
            0 => self.rng.i64(offsets),
            _ => near.clamp(*offsets.start(), *offsets.end()),
        };
        Some(if self.chance(85) {
            plus(sum, offset)
        } else {
            Op::Add.of(sum, self.known_value(offset))
        })
    }

    /// A call, unless there is no array to pass. `depth` is what a recursive procedure counts down.
    pub(super) fn call(&mut self, callee: ProcId, depth: Option<Expr>) -> Option<Call> {
        let mut arguments = Vec::new();
        for parameter in self.program[callee].parameters.clone() {
            let argument = match self.counting_down.contains(&callee) && arguments.is_empty() {
                true => Argument::Dummy(depth.clone().unwrap_or_else(|| self.within((1, 4)))),
                false => self.argument(parameter, &arguments)?,
            };
            arguments.push(argument);
        }
        let is_recursion = self.scope.recursions.contains(&callee);
        Some(Call { callee, arguments, indirect: !is_recursion && self.chance(5) })
    }

    fn argument(&mut self, parameter: VarId, earlier: &[Argument]) -> Option<Argument> {
        let Variable { ty, bounds, storage, .. } = self.program[parameter].clone();
        let fits = |variable: &Variable, subscripts: usize| {
            let is_plain = !matches!(
                variable.storage,
                Storage::Member(_) | Storage::Described | Storage::Adjustable(..)
            );
            let has_star_length = matches!((variable.ty, ty), (Type::Text { varying: a, .. }, Type::Text { varying: b, .. }) if a == b)
                && storage == Storage::Described
                && bounds.is_empty();
            let has_own_length =
                !(variable.storage == Storage::Described && variable.bounds.is_empty());
            (variable.ty == ty && has_own_length || has_star_length)
                && variable.bounds.len() == subscripts + bounds.len()
                && (bounds.is_empty()
                    || storage == Storage::Described
                    || is_plain && variable.bounds == bounds)
        };
        let alias = earlier.iter().rfind(|argument| {
            matches!(argument, Argument::Reference(place) if fits(&self.program[place.variable], place.subscripts.len()))
        });
        if storage != Storage::ByValue && alias.is_some() && self.chance(40) {
            return alias.cloned();
        }
        if !bounds.is_empty() || storage == Storage::Described {
            return self
                .variable_where(|variable| fits(variable, 0))
                .map(|array| Argument::Reference(array.into()));
        }
        let is_probe = self.probes.contains(&parameter);
        if storage == Storage::Reference && self.chance(75) {
            let written = self
                .written_by(self.program[parameter].owner, |other| other == ty)
                .filter(|_| is_probe || self.chance(40));
            let counter = self
                .counters()
                .pop()
                .filter(|counter| self.program[counter.0].ty == ty && self.chance(20));
            let place = counter
                .map(|counter| counter.0.into())
                .or(written)
                .or_else(|| self.place_where(|other| other == ty));
            if let Some(place) =
                place.filter(|place| fits(&self.program[place.variable], place.subscripts.len()))
            {
                return Some(Argument::Reference(place));
            }
        }
        Some(Argument::Dummy(self.expr(ty.class(), 1)))
    }
}
