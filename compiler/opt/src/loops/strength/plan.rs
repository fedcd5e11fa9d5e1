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

/// An affine value, read by something that is neither affine nor a step of the web.
#[derive(Clone)]
pub struct Use {
    pub value: Reg,
    pub affine: Affine,
    pub block: Block,
    pub frequency: f32,
    /// The number of the load or store in the block, if the value is its address.
    pub access: Option<usize>,
    /// The constant of its shape, with the offset of an address.
    pub constant: i64,
}

/// Uses that differ only in their members and by small constants.
pub struct Family {
    pub shape: Shape,
    pub uses: Vec<Use>,
    /// How often one of its values is computed.
    weight: f32,
    /// How often a constant would still have to be added to the family's variable.
    adjustments: f32,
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

pub struct Plan {
    /// Each gets a new variable.
    pub families: Vec<Family>,
    pub succession: Option<Succession>,
}

/// The web goes, and the variable of the plan's first family, its heir, takes over.
pub struct Succession {
    pub tests: Vec<Block>,
    /// The families that are a multiple of the heir plus an invariant.
    pub multiples: Vec<Family>,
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
    let mut tests = Vec::new();
    let mut note = |value: Operand, block: Block, frequency: f32, access: Option<(usize, i32)>| {
        if let Some((value, affine)) = value.reg().zip(affines.of(value)) {
            let constant = affine
                .shape
                .base
                .constant
                .wrapping_add(access.map_or(0, |(_, offset)| offset.into()));
            let access = access.map(|(index, _)| index);
            uses[affine.web].all.push(Use {
                value,
                affine: affine.clone(),
                block,
                frequency,
                access,
                constant,
            });
        }
    };
    let entries = cx.frequencies.of(cx.nest.preheader(id));
    for &block in affines.blocks() {
        let (data, frequency) = (&function.blocks[block], cx.frequencies.of(block));
        for (index, inst) in data.insts.iter().enumerate() {
            if !matches!(inst.op, Op::Assume(_))
                && inst.dest.is_none_or(|dest| affines.of(dest.into()).is_none())
            {
                for (at, &arg) in inst.args.iter().enumerate() {
                    note(
                        arg,
                        block,
                        frequency,
                        inst.op.access().filter(|_| at == 0).map(|access| (index, access.offset)),
                    );
                }
            }
        }
        for (index, edge) in data.terminator.edges.iter().enumerate() {
            for (&arg, &parameter) in edge.args.iter().zip(&function.blocks[edge.target].params) {
                if step(affines, parameter, arg).is_none() {
                    note(arg, edge.target, cx.frequencies.of_edge(block, index), None);
                }
            }
        }
        match replaceable_test(function, cx, id, affines, block) {
            Some(web) => tests.push((web, block)),
            None => data.terminator.args.iter().for_each(|&arg| note(arg, block, frequency, None)),
        }
        for reg in data.defined().filter(|&reg| affines.of(reg.into()).is_some()) {
            let beyond = cx.readers[reg].iter().filter(|&&reader| !affines.covers(reader));
            beyond.for_each(|&reader| {
                note(reg.into(), reader, cx.frequencies.of(reader).min(entries), None)
            });
        }
    }
    tests.into_iter().for_each(|(web, block)| uses[web].tests.push(block));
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
            Some(affine) => affine.web == web && affine.shape.is_shift(),
            None => cx.is_invariant(id, arg),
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
            let mut uses: Vec<Use> = group.drain(..count).collect();
            let spread = uses[count - 1].constant - lowest;
            // A use that is no address is free only if the variable is exactly its value.
            let exact = uses
                .iter()
                .filter(|found| found.access.is_none())
                .max_by(|a, b| a.frequency.total_cmp(&b.frequency));
            let origin = if spread > SPAN / 2 {
                lowest + spread / 2
            } else {
                exact.map_or(lowest, |found| found.constant)
            };
            let (mut weight, mut adjustments) = (0.0, 0.0);
            uses.sort_by_key(|found| found.value);
            for same in uses.chunk_by(|a, b| a.value == b.value) {
                // A value that is rarely needed sinks to its uses.
                let defined = cx.frequencies.of(cx.definitions.block(same[0].value.into()));
                let adjusted =
                    same.iter().filter(|found| found.access.is_none() && found.constant != origin);
                weight += defined.min(same.iter().map(|found| found.frequency).sum());
                adjustments += defined.min(adjusted.map(|found| found.frequency).sum());
            }
            let shape = Shape { base: shape.base.clone().plus_constant(origin), ..shape.clone() };
            families.push(Family { shape, uses, weight, adjustments });
        }
    }
    families
}

/// Weighs keeping the web beside the new variables against replacing it by one of them.
pub fn decide(uses: Uses, members: &[Reg], cx: &Analyses, id: Loop) -> Plan {
    let upkeep = |shape: &Shape| {
        let share =
            if cx.amortized.contains(id) && shape.stride.is_none() { AMORTIZED } else { 1.0 };
        uses.steps * share + uses.starts * operations(shape)
    };
    let mut families = families(uses.all, cx);
    let scales: Vec<i64> = families
        .iter()
        .filter(|family| family.shape.stride.is_none())
        .map(|family| family.shape.scale)
        .collect();
    // One multiplication serves all the families of a scale.
    let present_cost = |family: &Family| {
        let sharers =
            scales.iter().filter(|&&scale| scale == family.shape.scale).count().max(1) as f32;
        let shared = if family.shape.is_shift() { 0.0 } else { 1.0 - 1.0 / sharers };
        family.weight * (operations(&family.shape) - shared)
    };
    let gain = |family: &Family| match family.shape.is_plain() {
        true => f32::MIN,
        false => present_cost(family) - family.adjustments - upkeep(&family.shape),
    };
    families.sort_by(|a, b| gain(b).total_cmp(&gain(a)));
    let mut chosen =
        families.iter().take(MOST_FAMILIES).take_while(|family| gain(family) > 0.0).count();

    let is_modest = members.iter().all(|&member| cx.ranges.of(member.into()).is_modest());
    let heir =
        families.iter().position(|family| is_modest && can_take_over(family, &uses.tests, cx));
    let heir = heir.filter(|&heir| {
        let shape = &families[heir].shape;
        let left = families.iter().enumerate().skip(chosen).filter(|&(index, _)| index != heir);
        let extra_costs = left.map(|(_, family)| match family.shape.multiple_of(shape) {
            Some(ratio) => {
                family.weight * if ratio.unsigned_abs() == 1 { 1.0 } else { 2.0 }
                    - present_cost(family)
            }
            // It computes a member back from the heir.
            None => family.weight * operations(shape),
        });
        let limits = cx.frequencies.of(cx.nest.preheader(id))
            * uses.tests.len().min(1) as f32
            * operations(shape)
            / 2.0;
        let forced = if heir < chosen { 0.0 } else { -gain(&families[heir]) };
        upkeep(&Shape::identity()) > extra_costs.sum::<f32>() + limits + forced
    });
    if let Some(heir) = heir {
        families[..=heir].rotate_right(1);
        chosen += usize::from(heir >= chosen);
    }
    let mut multiples = families.split_off(chosen);
    let succession = heir.map(|_| {
        multiples.retain(|family| family.shape.multiple_of(&families[0].shape).is_some());
        Succession { tests: uses.tests, multiples }
    });
    Plan { families, succession }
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
            .any(|found| found.access.is_some() && cx.nest.dominators.dominates(found.block, test))
    };
    (1..1 << 24).contains(scale)
        && stride.is_none()
        && !family.shape.is_plain()
        && (is_bounded || tests.iter().all(follows_access))
}
