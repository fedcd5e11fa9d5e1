//! Inlining, from the leaves of the call graph up.
//!
//! A callee is tidied before it is measured, so its size is what a copy would really cost.

use super::{construct_ssa, has_unseen_callers, tail_recursion, unreached};
use crate::analysis::{Heat, function_size};
use crate::scalar;
use toyc_ir::flow::{Frequencies, Nest};
use toyc_ir::{
    Block, BlockData, CallGraph, Edge, EntityRef, FuncId, Function, Inst, Op, Operand, Origin,
};
use toyc_ir::{Program, Reg, Region, SecondaryMap, Slot, Terminator, TerminatorKind};

/// A caller stops growing here, which keeps the later passes fast.
const LARGEST_CALLER: usize = 2500;
/// The most that a function grows by copies of itself.
const LARGEST_RECURSION: usize = 100;
/// A call that runs less often than this in one call of its caller is not worth any growth.
const RARE: f32 = 0.01;
/// A caller's frame stops growing here.
const LARGEST_FRAME: u64 = 16 << 10;
/// A recursive caller pays for its frame at every depth, so it stops much sooner.
const LARGEST_RECURSIVE_FRAME: u64 = 256;
/// A frame this small, which mostly turns into registers, counts for nothing.
const TINY_FRAME: u64 = 64;
/// Even a huge caller takes callees that add this much, which grow it only by a constant factor.
const TINY_GROWTH: usize = 16;

/// What the decisions need to know about a finished function.
#[derive(Clone, Copy)]
struct Candidate {
    size: usize,
    frame: u64,
    origin: Origin,
    is_recursive: bool,
}

/// A call that is worth expanding, if the caller has room.
struct Wanted {
    site: (Block, usize),
    /// How often it runs in one run of the program.
    runs: f32,
    growth: usize,
    frame: u64,
}

pub fn run(program: &mut Program) {
    construct_ssa(program);
    let graph = CallGraph::new(program);
    let heat = Heat::new(program);
    let mut call_counts = SecondaryMap::<FuncId, u32>::new();
    for (id, function) in &program.functions {
        function
            .insts()
            .filter_map(|inst| inst.op.callee())
            .for_each(|callee| call_counts[callee] += 1);
        call_counts[id] += u32::from(has_unseen_callers(program, &graph, id));
    }
    let mut candidates = SecondaryMap::<FuncId, Option<Candidate>>::new();
    for id in graph.bottom_up() {
        let frame_limit =
            if graph.is_recursive(id) { LARGEST_RECURSIVE_FRAME } else { LARGEST_FRAME };
        let function = &mut program.functions[id];
        let chosen = choose(function, heat.calls(id), frame_limit, &candidates, &call_counts);
        if !chosen.is_empty() {
            let mut caller =
                std::mem::replace(&mut program.functions[id], Function::new("", Origin::User));
            // Last first, so that splitting a block leaves the places of the earlier calls alone.
            chosen
                .into_iter()
                .rev()
                .for_each(|(block, index)| expand(program, &mut caller, block, index));
            program.functions[id] = caller;
        }
        clean(program, id);
        if graph.is_recursive(id) && tail_recursion::run(program, id) {
            clean(program, id);
        }
        if graph.is_recursive(id) && inline_into_itself(program, id) {
            clean(program, id);
        }
        let function = &program.functions[id];
        candidates[id] = (!catches(function)).then(|| Candidate {
            size: function_size(function),
            frame: frame_size(function),
            origin: function.origin,
            is_recursive: function.insts().any(|inst| inst.op == Op::Call(id)),
        });
    }
    unreached::run(program);
}

/// Expands a small function's calls of itself once, which saves about every other call.
fn inline_into_itself(program: &mut Program, id: FuncId) -> bool {
    let function = &program.functions[id];
    let mut sites = Vec::new();
    for (block, data) in &function.blocks {
        sites.extend(
            (0..data.insts.len())
                .filter(|&index| data.insts[index].op == Op::Call(id))
                .map(|index| (block, index)),
        );
    }
    let is_small = function_size(function) * sites.len() <= LARGEST_RECURSION
        && frame_size(function) <= TINY_FRAME;
    if sites.is_empty() || !is_small || function.origin != Origin::User || catches(function) {
        return false;
    }
    let mut caller = function.clone();
    sites.into_iter().rev().for_each(|(block, index)| expand(program, &mut caller, block, index));
    program.functions[id] = caller;
    true
}

/// The back end keeps nothing in registers across a catch, which would hurt a caller's own code.
fn catches(function: &Function) -> bool {
    function.insts().any(|inst| matches!(inst.op, Op::Catch(_)))
}

fn clean(program: &mut Program, id: FuncId) {
    let function = &mut program.functions[id];
    scalar::tidy(function, &program.data);
    if scalar::scalarize::run(function) {
        scalar::tidy(function, &program.data);
    }
}

fn frame_size(function: &Function) -> u64 {
    function.slots.values().map(|slot| u64::from(slot.size)).sum()
}

/// The calls to expand, in order.
fn choose(
    caller: &mut Function,
    calls: f32,
    frame_limit: u64,
    candidates: &SecondaryMap<FuncId, Option<Candidate>>,
    call_counts: &SecondaryMap<FuncId, u32>,
) -> Vec<(Block, usize)> {
    let mut frequencies = None;
    let mut wanted = Vec::new();
    for (block, data) in &caller.blocks {
        for (index, inst) in data.insts.iter().enumerate() {
            let Op::Call(id) = inst.op else { continue };
            let Some(callee) = candidates[id].filter(|callee| !callee.is_recursive) else {
                continue;
            };
            let call_size = inst.args.len() + 2;
            let is_only_call = call_counts[id] == 1;
            if caller.origin == Origin::Runtime && !is_only_call && callee.size > call_size {
                continue;
            }
            let here = frequencies
                .get_or_insert_with(|| Frequencies::new(caller, &Nest::new(caller)))
                .of(block);
            let runs = calls * here;
            // The hotter the call, the larger the callee may be.
            let largest = match callee.origin {
                // The runtime's functions get fewer passes.
                Origin::User if caller.origin == Origin::Runtime => continue,
                _ if here < RARE => call_size,
                Origin::User if is_only_call => LARGEST_CALLER,
                Origin::User if runs >= 50.0 => 160,
                Origin::User if runs >= 3.0 => 60,
                Origin::User => call_size + 8,
                Origin::Runtime if caller.origin == Origin::Runtime && is_only_call => 200,
                Origin::Runtime if caller.origin == Origin::User && runs >= 20.0 => 40,
                Origin::Runtime => call_size,
            };
            if callee.size <= largest {
                let growth = callee.size.saturating_sub(call_size);
                wanted.push(Wanted { site: (block, index), runs, growth, frame: callee.frame });
            }
        }
    }
    wanted.sort_by(|a, b| b.runs.total_cmp(&a.runs));
    let (mut size, mut frame) = (function_size(caller), frame_size(caller));
    wanted.retain(|call| {
        let fits = (call.growth <= TINY_GROWTH || size + call.growth <= LARGEST_CALLER)
            && (call.frame <= TINY_FRAME || frame + call.frame <= frame_limit);
        if fits {
            (size, frame) = (size + call.growth, frame + call.frame);
        }
        fits
    });
    let mut chosen: Vec<(Block, usize)> = wanted.into_iter().map(|call| call.site).collect();
    chosen.sort_unstable();
    // A block that ends the program is cold, but a call in it may be all of the program's work.
    for &(block, _) in &chosen {
        caller.blocks[block].cold &= frequencies.as_ref().is_some_and(|all| all.of(block) < RARE);
    }
    chosen
}

/// Replaces instruction number `index` of `block`, a call, by the body of its callee.
fn expand(program: &mut Program, caller: &mut Function, block: Block, index: usize) {
    let rest = caller.blocks[block].insts.split_off(index + 1);
    let call = caller.blocks[block].insts.remove(index);
    let callee = &program.functions[call.op.callee().expect("only calls are chosen")];
    let (first_reg, first_block, first_slot) =
        (caller.regs.len(), caller.blocks.len(), caller.slots.len());
    callee.regs.values().for_each(|reg| _ = caller.regs.push(reg.clone()));
    callee.slots.values().for_each(|slot| _ = caller.slots.push(slot.clone()));
    let moved_reg = |reg: Reg| Reg::new(first_reg + reg.index());
    let after = Block::new(first_block + callee.blocks.len());

    let parameters = callee.params.iter().enumerate();
    let regions: Vec<(Region, Region)> = parameters
        .filter_map(|(index, own)| Some((own.region?, call.region_bound_to(index))))
        .collect();
    let rebind = |region: &mut Region| {
        *region =
            regions.iter().find(|(own, _)| own == region).map_or(*region, |&(_, actual)| actual);
    };
    let is_cold = caller.blocks[block].cold;
    let mut body: Vec<BlockData> = callee.blocks.values().cloned().collect();
    // Only what the caller itself got by reference is as safe to read as it was in the callee.
    distrust_addresses(body.iter_mut(), |base| {
        let index = callee.params.iter().position(|own| base == own.reg.into());
        let is_own_reference = |arg: Operand| {
            caller.params.iter().any(|own| own.region.is_some() && arg == own.reg.into())
        };
        index.is_some_and(|index| is_own_reference(call.args[index]))
    });
    body[0].params = callee.params.iter().map(|own| own.reg).collect();
    for mut data in body {
        data.cold |= is_cold;
        data.rename_registers(|reg| *reg = moved_reg(*reg));
        for operand in data.operands_mut() {
            if let Operand::Slot(slot, _) = operand {
                *slot = Slot::new(first_slot + slot.index());
            }
        }
        for inst in &mut data.insts {
            if let Op::Load(access) | Op::Store(access) = &mut inst.op {
                rebind(&mut access.region);
            }
            inst.bindings.iter_mut().for_each(|binding| rebind(&mut binding.region));
        }
        data.terminator
            .edges
            .iter_mut()
            .for_each(|edge| edge.target = Block::new(first_block + edge.target.index()));
        if data.terminator.kind == TerminatorKind::Return {
            let args = call.dest.map_or(Vec::new(), |_| data.terminator.args.to_vec());
            data.terminator = Terminator::jump(Edge { target: after, args }, data.terminator.loc);
        }
        caller.blocks.push(data);
    }
    let into_body = Terminator::jump(
        Edge { target: Block::new(first_block), args: call.args.to_vec() },
        call.loc,
    );
    let terminator = std::mem::replace(&mut caller.blocks[block].terminator, into_body);
    let params = call.dest.into_iter().collect();
    caller.blocks.push(BlockData {
        params,
        insts: rest,
        cold: is_cold,
        ..BlockData::new(terminator)
    });

    for (own, actual) in regions {
        let own = program.regions[own].clone();
        let actual = &mut program.regions[actual];
        actual.exposed |= own.exposed;
        actual.seen_through.extend(own.seen_through);
        actual.seen_through.sort_unstable();
        actual.seen_through.dedup();
    }
}

/// Marks as unsafe every access through a register that `trusted` does not accept.
pub(super) fn distrust_addresses<'a>(
    blocks: impl Iterator<Item = &'a mut BlockData>,
    trusted: impl Fn(Operand) -> bool,
) {
    for Inst { op, args, .. } in blocks.flat_map(|block| &mut block.insts) {
        if let Op::Load(access) | Op::Store(access) = op {
            access.safe = access.safe && (args[0].is_constant() || trusted(args[0]));
        }
    }
}
