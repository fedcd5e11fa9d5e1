//! Bans variables until no position needs more registers than there are.
//!
//! The victim is the variable that is cheapest to spill and, among equals, the one whose next
//! use is furthest away (Belady, 1966).

use super::residence::{Estimate, Solver};
use super::timeline::{Position, Span, Timeline};
use super::variable::{Kind, Variable, VariableId, Variables};
use crate::isa::{Class, RegSet};
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::ops::Range;

/// A variable with more points is settled once, after all its bans, which keeps the time linear.
const MANY_POINTS: usize = 1000;

pub fn relieve(
    timeline: &Timeline,
    variables: &mut Variables,
    registers: RegSet,
    solver: &mut Solver,
) -> Option<()> {
    for class in [Class::Int, Class::Float] {
        if variables.values().all(|variable| variable.class != class) {
            continue;
        }
        let registers = registers & RegSet::class(class);
        ban_at_calls(timeline, variables, registers, class, solver)?;
        let mut needs = Needs::new(timeline, variables, registers, class);
        let mut crowded: Vec<u32> = (0..timeline.blocks.len() as u32).collect();
        crowded.retain(|&block| needs.is_crowded(&timeline.blocks[block as usize]));
        if crowded.is_empty() {
            continue;
        }
        let mut tenants: Vec<Option<Vec<(VariableId, usize)>>> = vec![None; timeline.blocks.len()];
        crowded.iter().for_each(|&block| tenants[block as usize] = Some(Vec::with_capacity(64)));
        for (id, variable) in variables.iter().filter(|(_, variable)| variable.class == class) {
            for (index, point) in variable.points.iter().enumerate().filter(|(_, p)| p.is_resident)
            {
                if let Some(list) = &mut tenants[point.block as usize] {
                    list.push((id, index));
                }
            }
        }

        crowded.sort_by(|&a, &b| timeline.cost(b).total_cmp(&timeline.cost(a)));
        let mut unsettled = Vec::new();
        for block in crowded {
            // The bans in one block often relieve many others.
            if needs.is_crowded(&timeline.blocks[block as usize]) {
                let tenants = tenants[block as usize].take().unwrap_or_default();
                let mut bans =
                    choose_bans(timeline, variables, registers, block, &tenants, solver)?;
                bans.sort_unstable_by_key(|ban| ban.id);
                for bans in bans.chunk_by(|a, b| a.id == b.id) {
                    let variable = &mut variables[bans[0].id];
                    if variable.points.len() > MANY_POINTS {
                        for ban in bans {
                            needs.add(variable.held(ban.index), -1);
                            ban.apply(variable);
                            needs.add(variable.held(ban.index), 1);
                        }
                        unsettled.push(bans[0].id);
                    } else {
                        needs.count(variable, -1);
                        bans.iter().for_each(|ban| ban.apply(variable));
                        solver.settle(variable)?;
                        needs.count(variable, 1);
                    }
                }
            }
        }
        unsettled.sort_unstable();
        unsettled.dedup();
        unsettled.into_iter().try_for_each(|id| solver.settle(&mut variables[id]))?;
    }
    Some(())
}

/// Bans every variable at the calls that leave no register of its class.
fn ban_at_calls(
    timeline: &Timeline,
    variables: &mut Variables,
    registers: RegSet,
    class: Class,
    solver: &mut Solver,
) -> Option<()> {
    let calls = timeline.clobbers.iter().filter(|&&(_, set)| (registers - set).is_empty());
    let calls: Vec<Position> = calls.map(|&(position, _)| position).collect();
    for variable in variables.values_mut().filter(|v| v.class == class && !calls.is_empty()) {
        let mut is_banned = false;
        for index in 0..variable.points.len() {
            let held = variable.held(index);
            let next = calls.get(calls.partition_point(|&call| call < held.start));
            if next.is_some_and(|call| held.contains(call)) {
                variable.points[index].is_bridged = false;
                is_banned = true;
            }
        }
        if is_banned {
            solver.settle(variable)?;
        }
    }
    Some(())
}

/// How many registers each position needs, as the difference from the position before it in
/// the same block.
struct Needs {
    changes: Vec<i32>,
    registers: i32,
}

impl Needs {
    fn new(timeline: &Timeline, variables: &Variables, registers: RegSet, class: Class) -> Needs {
        let changes = vec![0; timeline.end as usize];
        let mut needs = Needs { changes, registers: registers.count() as i32 };
        variables
            .values()
            .filter(|v| v.class == class)
            .for_each(|variable| needs.count(variable, 1));
        for &(position, set) in &timeline.clobbers {
            needs.add(position..position + 1, (set & registers).count() as i32);
        }
        needs
    }

    fn add(&mut self, range: Range<Position>, count: i32) {
        self.changes[range.start as usize] += count;
        self.changes[range.end as usize] -= count;
    }

    fn count(&mut self, variable: &Variable, count: i32) {
        (0..variable.points.len()).for_each(|index| self.add(variable.held(index), count));
    }

    fn is_crowded(&self, span: &Span) -> bool {
        let mut needed = 0;
        self.changes[span.entry as usize..=span.exit as usize].iter().any(|change| {
            needed += change;
            needed > self.registers
        })
    }
}

/// A point that holds a register, with the gap that leads to it.
struct Tenancy {
    id: VariableId,
    index: usize,
    held: Range<Position>,
    needs_register: bool,
    /// The cost of a ban and the next use, once they have been needed. The least goes first.
    rank: Option<(u64, Reverse<Position>)>,
}

/// The gap that leads to a point, and perhaps the point.
struct Ban {
    id: VariableId,
    index: usize,
    includes_point: bool,
}

impl Ban {
    fn apply(&self, variable: &mut Variable) {
        variable.points[self.index].is_bridged = false;
        variable.points[self.index].is_resident &= !self.includes_point;
    }
}

/// Sweeps one block.
fn choose_bans(
    timeline: &Timeline,
    variables: &Variables,
    registers: RegSet,
    block: u32,
    tenants: &[(VariableId, usize)],
    solver: &mut Solver,
) -> Option<Vec<Ban>> {
    let tenancy = |&(id, index): &(VariableId, usize)| {
        let needs_register = variables[id].points[index].kind.needs_register();
        Tenancy { id, index, held: variables[id].held(index), needs_register, rank: None }
    };
    let mut waiting: Vec<Tenancy> =
        tenants.iter().map(tenancy).filter(|t| !t.held.is_empty()).collect();
    waiting.sort_by_key(|tenancy| Reverse(tenancy.held.start));
    let span = &timeline.blocks[block as usize];
    let first_call = timeline.clobbers.partition_point(|call| call.0 < span.entry);
    let mut calls = timeline.clobbers[first_call..].iter().peekable();
    let mut active: Vec<Tenancy> = Vec::new();
    let mut estimates: FxHashMap<VariableId, Estimate> = FxHashMap::default();
    let mut bans = Vec::new();
    for position in span.entry..=span.exit {
        while let Some(tenancy) = waiting.pop_if(|tenancy| tenancy.held.start == position) {
            active.push(tenancy);
        }
        let clobbered =
            calls.next_if(|call| call.0 == position).map_or(RegSet::EMPTY, |call| call.1);
        let room = (registers - clobbered).count();
        if active.len() > room {
            active.retain(|tenancy| position < tenancy.held.end);
        }
        if active.len() <= room {
            continue;
        }
        solver.budget.spend(active.len())?;
        for tenancy in active.iter_mut().filter(|tenancy| tenancy.rank.is_none()) {
            let variable = &variables[tenancy.id];
            let estimate = estimates.entry(tenancy.id);
            let estimate = estimate.or_insert_with(|| Estimate::new(timeline, variable, block));
            let cost = estimate.of_ban(variable, tenancy.index);
            tenancy.rank = Some((cost.to_bits(), Reverse(next_use(variable, tenancy.index))));
        }
        let is_at_point = |tenancy: &Tenancy| tenancy.held.end == position + 1;
        active.select_nth_unstable_by_key(room, |tenancy| {
            Reverse((tenancy.needs_register && is_at_point(tenancy), tenancy.rank, tenancy.id))
        });
        for tenancy in active.drain(room..) {
            let Tenancy { id, index, held: Range { end, .. }, .. } = tenancy;
            bans.push(Ban { id, index, includes_point: is_at_point(&tenancy) });
            if !is_at_point(&tenancy) {
                let place = waiting.partition_point(|other| other.held.start >= end);
                waiting.insert(place, Tenancy { held: end - 1..end, ..tenancy });
            }
        }
    }
    Some(bans)
}

/// The position of the next use along the timeline, looking only a little way ahead.
fn next_use(variable: &Variable, index: usize) -> Position {
    let mut ahead = variable.points[index..].iter().take(16);
    ahead.find(|point| point.kind == Kind::Use).map_or(Position::MAX, |point| point.position)
}
