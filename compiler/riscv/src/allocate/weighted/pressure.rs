//! Bans variables until no position needs more registers than there are.
//!
//! The victim is the variable that is cheapest to spill and, among equals, the one whose next
//! use is furthest away (Belady, 1966).

use super::residence::{Estimate, Solver};
use super::timeline::{Position, Timeline};
use super::variable::{Kind, Variable, VariableId, Variables};
use crate::isa::{Class, RegSet};
use rustc_hash::FxHashMap;
use std::ops::Range;

pub fn relieve(
    timeline: &Timeline,
    variables: &mut Variables,
    registers: RegSet,
    solver: &mut Solver,
) -> Option<()> {
    for class in [Class::Int, Class::Float] {
        let registers = registers & RegSet::class(class);
        ban_at_calls(timeline, variables, registers, class, solver)?;

        let crowded = crowded_blocks(timeline, variables, registers, class);
        let mut tenants: FxHashMap<u32, Vec<(VariableId, usize)>> =
            crowded.iter().map(|&block| (block, Vec::new())).collect();
        for (id, variable) in
            variables.iter().filter(|(_, v)| v.class == class && !crowded.is_empty())
        {
            for (index, point) in variable.points.iter().enumerate() {
                tenants.entry(point.block).and_modify(|list| list.push((id, index)));
            }
        }
        for block in crowded {
            let victims =
                relieve_block(timeline, variables, registers, block, &tenants[&block], solver)?;
            for victim in victims {
                solver.settle(&mut variables[victim])?;
            }
        }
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

/// The blocks in which some position lacks a register, the most frequent first.
fn crowded_blocks(
    timeline: &Timeline,
    variables: &Variables,
    registers: RegSet,
    class: Class,
) -> Vec<u32> {
    let mut changes = vec![0; timeline.end as usize + 1];
    let mut need = |range: Range<Position>, count: i32| {
        changes[range.start as usize] += count;
        changes[range.end as usize] -= count;
    };
    for variable in variables.values().filter(|variable| variable.class == class) {
        (0..variable.points.len()).for_each(|index| need(variable.held(index), 1));
    }
    for &(position, set) in &timeline.clobbers {
        need(position..position + 1, (set & registers).count() as i32);
    }
    let mut needed = 0;
    let mut crowded = Vec::new();
    for (block, span) in timeline.blocks.iter().enumerate() {
        let mut most = 0;
        for change in &changes[span.entry as usize..span.exit as usize + 3] {
            needed += change;
            most = most.max(needed);
        }
        crowded.extend((most > registers.count() as i32).then_some(block as u32));
    }
    crowded.sort_by(|&a, &b| timeline.cost(b).total_cmp(&timeline.cost(a)));
    crowded
}

/// A point that holds a register, with the gap that leads to it.
struct Tenancy {
    id: VariableId,
    index: usize,
    held: Range<Position>,
    /// The cost of a ban and the next use, once they have been needed.
    rank: Option<(f64, Position)>,
}

/// Sweeps one block, and returns the variables that it banned.
fn relieve_block(
    timeline: &Timeline,
    variables: &mut Variables,
    registers: RegSet,
    block: u32,
    tenants: &[(VariableId, usize)],
    solver: &mut Solver,
) -> Option<Vec<VariableId>> {
    let tenancy = |&(id, index): &(VariableId, usize)| Tenancy {
        id,
        index,
        held: variables[id].held(index),
        rank: None,
    };
    let mut waiting: Vec<Tenancy> =
        tenants.iter().map(tenancy).filter(|t| !t.held.is_empty()).collect();
    waiting.sort_by_key(|tenancy| std::cmp::Reverse(tenancy.held.start));
    let span = &timeline.blocks[block as usize];
    let first_call = timeline.clobbers.partition_point(|call| call.0 < span.entry);
    let mut calls = timeline.clobbers[first_call..].iter().peekable();
    let mut active: Vec<Tenancy> = Vec::new();
    let mut estimates: FxHashMap<VariableId, Estimate> = FxHashMap::default();
    let mut victims = Vec::new();
    for position in span.entry..=span.exit {
        active.retain(|tenancy| position < tenancy.held.end);
        while let Some(tenancy) = waiting.pop_if(|tenancy| tenancy.held.start == position) {
            active.push(tenancy);
        }
        let clobbered =
            calls.next_if(|call| call.0 == position).map_or(RegSet::EMPTY, |call| call.1);
        let room = (registers - clobbered).count();
        if active.len() <= room {
            continue;
        }
        solver.budget.spend(active.len())?;
        for tenancy in active.iter_mut().filter(|tenancy| tenancy.rank.is_none()) {
            let variable = &variables[tenancy.id];
            if !estimates.contains_key(&tenancy.id) {
                solver.budget.spend(variable.points.len() / 2)?;
            }
            let estimate = estimates.entry(tenancy.id);
            let estimate = estimate.or_insert_with(|| Estimate::new(timeline, variable, block));
            let next = next_use(variable, tenancy.index);
            tenancy.rank = Some((estimate.of_ban(variable, tenancy.index), next));
        }
        let order = |tenancy: &Tenancy| {
            let point = &variables[tenancy.id].points[tenancy.index];
            let is_pinned = point.position == position && point.kind.needs_register();
            let (cost, next) = tenancy.rank.unwrap_or_default();
            (is_pinned, cost.to_bits(), std::cmp::Reverse(next))
        };
        active.sort_by_key(|tenancy| std::cmp::Reverse(order(tenancy)));
        for tenancy in active.split_off(room) {
            let point = &mut variables[tenancy.id].points[tenancy.index];
            point.is_bridged = false;
            if point.position > position {
                let held = point.position..point.position + 1;
                let place = waiting.partition_point(|other| other.held.start > held.start);
                waiting.insert(place, Tenancy { held, ..tenancy });
            } else {
                point.is_resident = false;
            }
            victims.push(tenancy.id);
        }
    }
    victims.sort_unstable();
    victims.dedup();
    Some(victims)
}

/// The position of the next use along the timeline, looking only a little way ahead.
fn next_use(variable: &Variable, index: usize) -> Position {
    let mut ahead = variable.points[index..].iter().take(64);
    ahead.find(|point| point.kind == Kind::Use).map_or(Position::MAX, |point| point.position)
}
