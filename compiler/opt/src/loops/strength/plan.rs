//! Collects the uses of a web, and decides which are worth a variable of their own.

use super::Analyses;
use super::affine::{Affine, Affines, Shape};
use crate::analysis::Linear;
use toyc_ir::flow::Loop;
use toyc_ir::{Block, Function, Op, Operand, Reg, TerminatorKind};

/// The constants of one family's uses lie within this span, so that they fit the offset of a load
/// with room left for unrolling.
const SPAN: i64 = 3000;
/// The most new variables for one web.
const MOST_FAMILIES: usize = 10;
/// The share of its steps that an unrolled loop still takes.
const AMORTIZED: f32 = 0.3;

/// Where an operand stands in its block.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Position {
    /// An instruction and the number of the operand.
    Inst(usize, usize),
    Terminator(usize),
    /// An edge and the number of the argument.
    Edge(usize, usize),
}

/// An affine value, read by something that is neither affine nor a step of the web.
#[derive(Clone)]
pub struct Use {
    pub block: Block,
    pub position: Position,
    pub value: Operand,
    pub affine: Affine,
    pub is_address: bool,
    /// The constant of its shape, with the offset of an address.
    pub constant: i64,
}

/// Uses that differ only in their members and by small constants.
pub struct Family {
    pub shape: Shape,
    pub uses: Vec<Use>,
    /// What the uses cost as they are.
    cost: f32,
}

#[derive(Default)]
pub struct Uses {
    all: Vec<Use>,
    /// The branches that compare a member, shifted, with another or with an invariant.
    tests: Vec<Block>,
    /// How often a member steps, and how often one is set afresh.
    steps: f32,
    starts: f32,
}

#[derive(Default)]
pub struct Plan {
    /// Each gets a new variable.
    pub families: Vec<Family>,
    /// If there is a list, the first family takes over these tests and the web itself goes.
    pub tests: Option<Vec<Block>>,
}

/// The member and the shift by which an argument steps the web of its parameter, if it does.
pub fn step(affines: &Affines, parameter: Reg, value: Operand) -> Option<&Affine> {
    let web = affines.of(parameter.into())?.web;
    affines.of(value).filter(|affine| affine.web == web && affine.shape.is_shift())
}

pub fn collect(
    function: &Function,
    cx: &Analyses,
    id: Loop,
    affines: &Affines,
    webs: &[Vec<Reg>],
) -> Vec<Uses> {
    let mut uses: Vec<Uses> = webs.iter().map(|_| Uses::default()).collect();
    for &block in &cx.nest.loops.all[id].blocks {
        let data = &function.blocks[block];
        let mut note = |position: Position, value: Operand, offset: Option<i32>| {
            if let Some(affine) = affines.of(value) {
                let constant = affine.shape.base.constant.wrapping_add(offset.unwrap_or(0).into());
                let is_address = offset.is_some();
                uses[affine.web].all.push(Use {
                    block,
                    position,
                    value,
                    affine: affine.clone(),
                    is_address,
                    constant,
                });
            }
        };
        for (index, inst) in data.insts.iter().enumerate() {
            if !matches!(inst.op, Op::Assume(_))
                && inst.dest.is_none_or(|dest| affines.of(dest.into()).is_none())
            {
                for (at, &arg) in inst.args.iter().enumerate() {
                    note(
                        Position::Inst(index, at),
                        arg,
                        inst.op.access().filter(|_| at == 0).map(|access| access.offset),
                    );
                }
            }
        }
        for (index, edge) in data
            .terminator
            .edges
            .iter()
            .enumerate()
            .filter(|(_, edge)| cx.nest.loops.contains(id, edge.target))
        {
            for (at, (&arg, &parameter)) in
                edge.args.iter().zip(&function.blocks[edge.target].params).enumerate()
            {
                if step(affines, parameter, arg).is_none() {
                    note(Position::Edge(index, at), arg, None);
                }
            }
        }
        match replaceable_test(function, cx, id, affines, block) {
            Some(web) => uses[web].tests.push(block),
            None => data
                .terminator
                .args
                .iter()
                .enumerate()
                .for_each(|(at, &arg)| note(Position::Terminator(at), arg, None)),
        }
    }
    for (members, uses) in webs.iter().zip(&mut uses) {
        let mut counted = Vec::new();
        for (&member, arrival) in members
            .iter()
            .flat_map(|member| cx.arrivals[*member].iter().map(move |arrival| (member, arrival)))
        {
            match step(affines, member, arrival.value) {
                Some(affine)
                    if affine.shape == Shape::identity() || counted.contains(&arrival.value) => {}
                Some(_) => {
                    counted.push(arrival.value);
                    uses.steps += cx.frequencies.of(cx.definitions.block(arrival.value));
                }
                None => uses.starts += cx.frequencies.of_edge(arrival.from, arrival.edge),
            }
        }
    }
    uses
}

/// The web whose members the block's branch compares, if scaling both sides keeps its outcome.
fn replaceable_test(
    function: &Function,
    cx: &Analyses,
    id: Loop,
    affines: &Affines,
    block: Block,
) -> Option<usize> {
    let terminator = &function.blocks[block].terminator;
    if !matches!(terminator.kind, TerminatorKind::Branch(cond) if !cond.is_unsigned()) {
        return None;
    }
    let web = terminator.args.iter().find_map(|&arg| affines.of(arg))?.web;
    let fits = |&arg: &Operand| {
        let is_simple = match affines.of(arg) {
            Some(affine) => {
                affine.web == web && affine.shape.is_shift() && affine.shape.base.terms.is_empty()
            }
            None => !cx.nest.loops.contains(id, cx.definitions.block(arg)),
        };
        is_simple && cx.ranges.of(arg).is_modest()
    };
    terminator.args.iter().all(fits).then_some(web)
}

/// The operations that it takes to compute a shape from a member.
fn operations(shape: &Shape) -> f32 {
    f32::from(u8::from(!shape.is_shift()) + u8::from(shape.base != Linear::default()))
}

fn families(uses: Vec<Use>, cx: &Analyses) -> Vec<Family> {
    let mut groups: Vec<(Shape, Vec<Use>)> = Vec::new();
    for found in uses {
        let shape = Shape {
            base: found.affine.shape.base.without_constant(),
            ..found.affine.shape.clone()
        };
        match groups.iter_mut().find(|(other, _)| *other == shape) {
            Some((_, group)) => group.push(found),
            None => groups.push((shape, vec![found])),
        }
    }
    let mut families = Vec::new();
    for (shape, mut group) in groups {
        group.sort_by_key(|found| found.constant);
        while let Some(lowest) = group.first().map(|found| found.constant) {
            let count =
                group.partition_point(|found| found.constant <= lowest.saturating_add(SPAN));
            let uses: Vec<Use> = group.drain(..count).collect();
            let spread = uses[count - 1].constant - lowest;
            // A use that is no address is free only if the variable is exactly its value.
            let exact =
                uses.iter().find(|found| !found.is_address).map_or(lowest, |found| found.constant);
            let origin = if spread > SPAN / 2 { lowest + spread / 2 } else { exact };
            let shape = Shape { base: shape.base.clone().plus_constant(origin), ..shape.clone() };
            let mut values: Vec<(Operand, bool)> = uses
                .iter()
                .map(|found| (found.value, found.is_address || found.constant == origin))
                .collect();
            values.sort_unstable();
            values.dedup_by_key(|&mut (value, _)| value);
            let cost = |&(value, is_free): &(Operand, bool)| {
                (operations(&shape) - f32::from(u8::from(!is_free)))
                    * cx.frequencies.of(cx.definitions.block(value))
            };
            families.push(Family { cost: values.iter().map(cost).sum(), shape, uses });
        }
    }
    families
}

/// Weighs keeping the web beside the new variables against replacing it by one of them.
pub fn decide(uses: Uses, members: &[Reg], cx: &Analyses, id: Loop, used_outside: f32) -> Plan {
    let is_amortized = cx.amortized.contains(id);
    let upkeep = |shape: &Shape| {
        let share = if is_amortized && shape.stride.is_none() { AMORTIZED } else { 1.0 };
        uses.steps * share + uses.starts * operations(shape)
    };
    let mut families = families(uses.all, cx);
    // One multiplication serves all the families of a scale.
    let scales: Vec<i64> = families
        .iter()
        .filter(|family| family.shape.stride.is_none())
        .map(|family| family.shape.scale)
        .collect();
    let gain = |family: &Family| {
        let sharers =
            scales.iter().filter(|&&scale| scale == family.shape.scale).count().max(1) as f32;
        let is_plain = family.shape.is_shift() && family.shape.base.terms.is_empty();
        let share = if operations(&family.shape) > 1.0 { 0.5 + 0.5 / sharers } else { 1.0 };
        if is_plain { f32::MIN } else { family.cost * share - upkeep(&family.shape) }
    };
    families.sort_by(|a, b| gain(b).total_cmp(&gain(a)));
    let worthwhile =
        families.iter().take(MOST_FAMILIES).take_while(|family| gain(family) > 0.0).count();

    let is_modest = members.iter().all(|&member| cx.ranges.of(member.into()).is_modest());
    let heir =
        families.iter().position(|family| is_modest && can_take_over(family, &uses.tests, cx));
    let replaces = heir.filter(|&heir| {
        // What still needs a member computes it back from the heir.
        let left = families.iter().enumerate().skip(worthwhile).filter(|&(index, _)| index != heir);
        let mut places: Vec<(Block, Reg)> = left
            .flat_map(|(_, family)| &family.uses)
            .map(|found| (found.block, found.affine.member))
            .collect();
        places.sort_unstable();
        places.dedup();
        let needs =
            places.iter().map(|&(block, _)| cx.frequencies.of(block)).sum::<f32>() + used_outside;
        let entries = cx.frequencies.of(cx.nest.preheader(id));
        let extra = if heir < worthwhile { 0.0 } else { -gain(&families[heir]) };
        let conversions = operations(&families[heir].shape)
            * (needs + entries * uses.tests.len().min(1) as f32 / 2.0);
        upkeep(&Shape::identity()) > conversions + extra
    });
    if let Some(heir) = replaces {
        families[..=heir].rotate_right(1);
    }
    families.truncate(worthwhile + usize::from(replaces.is_some_and(|heir| heir >= worthwhile)));
    Plan { families, tests: replaces.map(|_| uses.tests) }
}

/// Whether the family's variable rises with the web and cannot overflow in any of the tests.
fn can_take_over(family: &Family, tests: &[Block], cx: &Analyses) -> bool {
    let Shape { scale, stride, base } = &family.shape;
    let is_small = |&(term, times): &(Operand, i64)| match term {
        Operand::Reg(_) => cx.ranges.of(term).is_modest() && times.unsigned_abs() < 1 << 24,
        _ => times == 1,
    };
    let is_bounded = base.terms.iter().all(is_small) && base.constant.unsigned_abs() < 1 << 56;
    // A valid address is far from overflow, whatever it is made of.
    let follows_access = |&test: &Block| {
        family
            .uses
            .iter()
            .any(|found| found.is_address && cx.nest.dominators.dominates(found.block, test))
    };
    let is_plain = family.shape.is_shift() && base.terms.is_empty();
    (1..1 << 24).contains(scale)
        && stride.is_none()
        && !is_plain
        && (is_bounded || tests.iter().all(follows_access))
}
