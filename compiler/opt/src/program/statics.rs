//! Makes the most of static storage, now that the whole program is in view.
//!
//! - Data that nothing stores to is read-only, so its loads fold.
//! - A variable that is set to one constant before anything reads it is that constant.
//! - A variable that only one function names, and that runs once, becomes its register.
//! - The frame of a function that runs once becomes static, so its addresses are constants.

use super::{construct_ssa, has_unseen_callers};
use crate::scalar;
use crate::scalar::scalarize::{FieldRegisters, Usage, direct_access, replace_accesses, survey};
use crate::scalar::simplify::initial_value;
use rustc_hash::FxHashMap;
use toyc_ir::flow::{FlowGraph, Nest};
use toyc_ir::{
    Block, CallGraph, Data, DataId, EntitySet, FuncId, Function, Inst, Op, Operand, Program,
    SecondaryMap,
};

/// The search for a constant variable's readers gives up after this many functions.
const MOST_CALLERS: usize = 200;

/// A place in a function, as a block and the number of an instruction.
type Place = (Block, usize);
/// Each call of each function. `None` stands for one that is not in view.
type Callers = SecondaryMap<FuncId, Vec<Option<(FuncId, Place)>>>;

/// The static fields that become registers of one function.
#[derive(Clone, Default)]
struct Adoptions {
    fields: FieldRegisters,
    initializations: Vec<Inst>,
}

pub fn run(program: &mut Program) {
    construct_ssa(program);
    let Some(entry) = program.entry else { return };
    let graph = CallGraph::new(program);
    let callers = callers(program, &graph);
    let runs_once = functions_that_run_once(program, &graph, &callers, entry);

    let mut users = SecondaryMap::<DataId, Vec<(FuncId, Usage)>>::new();
    let mut escapes = EntitySet::<DataId>::new();
    for (id, function) in &program.functions {
        for (object, usage) in survey(function) {
            let Operand::Data(data, _) = object else { continue };
            if usage.escapes {
                escapes.insert(data);
            }
            users[data].push((id, usage));
        }
    }
    for relocation in program.data.values().flat_map(|data| &data.relocations) {
        if let Operand::Data(data, _) = relocation.target {
            escapes.insert(data);
        }
    }

    let mut adoptions = SecondaryMap::<FuncId, Adoptions>::new();
    let mut shared = EntitySet::new();
    for id in program.data.keys().filter(|&id| !escapes.contains(id)) {
        match &users[id][..] {
            users if users.iter().all(|(_, usage)| !usage.is_stored) => {
                program.data[id].read_only = true
            }
            [(user, usage)]
                if runs_once.contains(*user)
                    && usage.has_separate_fields(program.data[id].size) =>
            {
                adopt(
                    &mut program.functions[*user],
                    id,
                    &program.data[id],
                    usage,
                    &mut adoptions[*user],
                );
            }
            _ => _ = shared.insert(id),
        }
    }
    propagate_constants(program, &graph, &shared);
    for (id, adopted) in adoptions.iter_mut().filter(|(_, adopted)| !adopted.fields.is_empty()) {
        program.functions[id].blocks[Block::ENTRY]
            .insts
            .splice(..0, adopted.initializations.drain(..));
        replace_accesses(&mut program.functions[id], &adopted.fields);
    }
    runs_once.iter().for_each(|id| make_frame_static(program, id));
}

fn callers(program: &Program, graph: &CallGraph) -> Callers {
    let mut callers = Callers::new();
    for (id, function) in &program.functions {
        if has_unseen_callers(program, graph, id) {
            callers[id].push(None);
        }
        for (place, inst) in placed(function) {
            inst.op.callee().into_iter().for_each(|callee| callers[callee].push(Some((id, place))));
        }
    }
    callers
}

fn placed(function: &Function) -> impl Iterator<Item = (Place, &Inst)> {
    let blocks = function.blocks.iter();
    blocks.flat_map(|(block, data)| {
        data.insts.iter().enumerate().map(move |(index, inst)| ((block, index), inst))
    })
}

fn functions_that_run_once(
    program: &Program,
    graph: &CallGraph,
    callers: &Callers,
    entry: FuncId,
) -> EntitySet<FuncId> {
    let mut once = EntitySet::new();
    let mut cycles: FxHashMap<FuncId, EntitySet<Block>> = FxHashMap::default();
    for id in graph.bottom_up().rev() {
        let is_once = match callers[id][..] {
            [None] => id == entry && !graph.is_address_taken(id),
            [Some((caller, (block, _)))] if once.contains(caller) => !cycles
                .entry(caller)
                .or_insert_with(|| blocks_within_cycles(&program.functions[caller]))
                .contains(block),
            _ => false,
        };
        if is_once {
            once.insert(id);
        }
    }
    once
}

/// At least the blocks on cycles: those that lie, in reverse postorder, under an edge that goes back.
fn blocks_within_cycles(function: &Function) -> EntitySet<Block> {
    let graph = FlowGraph::new(function);
    let mut end = 0;
    let within = graph.order().iter().enumerate().filter(|&(position, &block)| {
        end = graph.predecessors(block).last().map_or(0, |&last| graph.position(last) + 1).max(end);
        position < end
    });
    let mut blocks = EntitySet::new();
    blocks.extend(within.map(|(_, &block)| block));
    blocks
}

/// Gives each field of `data` a register that starts with its initial value.
fn adopt(function: &mut Function, id: DataId, data: &Data, usage: &Usage, adopted: &mut Adoptions) {
    let initial =
        usage.fields.iter().map(|(&offset, &access)| initial_value(data, offset as u64, access));
    let Some(initial) = initial.collect::<Option<Vec<Operand>>>() else { return };
    for ((&offset, access), value) in usage.fields.iter().zip(initial) {
        let field = function.new_reg(access.scalar.ty());
        function.regs[field].name = Some(data.name.clone());
        adopted.fields.insert((Operand::Data(id, 0), offset), (field, access.scalar));
        adopted.initializations.push(Inst::copy(field, value, function.loc));
    }
}

/// Drops the stores to variables with no readers, and replaces the loads of constant ones.
fn propagate_constants(program: &mut Program, graph: &CallGraph, shared: &EntitySet<DataId>) {
    let callers = callers(program, graph);
    let mut accesses = SecondaryMap::<DataId, Vec<(FuncId, Place)>>::new();
    for (id, function) in &program.functions {
        for (place, inst) in placed(function) {
            if let Some((Operand::Data(data, _), ..)) = direct_access(inst)
                && shared.contains(data)
            {
                accesses[data].push((id, place));
            }
        }
    }
    let mut nests: FxHashMap<FuncId, Nest> = FxHashMap::default();
    let mut edits: Vec<((FuncId, Place), Option<Operand>)> = Vec::new();
    for accesses in accesses.values().filter(|accesses| !accesses.is_empty()) {
        let inst = |&(id, (block, index)): &(FuncId, Place)| {
            &program.functions[id].blocks[block].insts[index]
        };
        let (loads, stores): (Vec<_>, Vec<_>) =
            accesses.iter().partition(|site| matches!(inst(site).op, Op::Load(_)));
        if loads.is_empty() {
            edits.extend(stores.into_iter().map(|site| (site, None)));
            continue;
        }
        let shape =
            |site| direct_access(inst(site)).map(|(_, offset, access)| (offset, access.scalar));
        let Some((offset, scalar)) = shape(&loads[0]) else { continue };
        if !accesses.iter().all(|site| shape(site) == Some((offset, scalar))) {
            continue;
        }
        let stored = |site| match inst(site).args[1] {
            Operand::Int(value) => Some(Operand::Int(toyc_ir::eval::extend(scalar, value))),
            Operand::Reg(_) | Operand::Slot(..) => None,
            value => (!scalar.is_narrow()).then_some(value),
        };
        let Some(&(setter, at)) = stores.first() else { continue };
        let Some(value) = stored(&stores[0]) else { continue };
        let nest = nests.entry(setter).or_insert_with(|| Nest::new(&program.functions[setter]));
        let follows = |(block, index): Place| {
            if block == at.0 { index > at.1 } else { nest.dominators.dominates(at.0, block) }
        };
        if stores.iter().all(|site| stored(site) == Some(value))
            && all_follow(&loads, setter, follows, &callers)
        {
            edits.extend(loads.into_iter().map(|site| (site, Some(value))));
            edits.extend(stores.into_iter().map(|site| (site, None)));
        }
    }
    for ((id, (block, index)), value) in edits {
        let inst = &mut program.functions[id].blocks[block].insts[index];
        *inst = value
            .map_or(scalar::nothing(), |value| Inst::new(inst.dest, Op::Const, &[value], inst.loc));
    }
}

/// Whether each of the sites runs only after `setter` has passed a place that `follows` accepts.
fn all_follow(
    sites: &[(FuncId, Place)],
    setter: FuncId,
    follows: impl Fn(Place) -> bool,
    callers: &Callers,
) -> bool {
    let mut pending: Vec<Option<(FuncId, Place)>> = sites.iter().copied().map(Some).collect();
    let mut seen = rustc_hash::FxHashSet::default();
    while let Some(site) = pending.pop() {
        match site {
            Some((id, place)) if id == setter && follows(place) => {}
            Some((id, _)) if id != setter && seen.len() < MOST_CALLERS => {
                if seen.insert(id) {
                    pending.extend(&callers[id]);
                }
            }
            _ => return false,
        }
    }
    true
}

fn make_frame_static(program: &mut Program, id: FuncId) {
    let function = &mut program.functions[id];
    scalar::scalarize::run(function);
    let mut homes = SecondaryMap::new();
    for (slot, data) in std::mem::take(&mut function.slots) {
        let (name, size, align) = (data.name, data.size.into(), data.align);
        let data = Data {
            name,
            size,
            align,
            initial: Vec::new(),
            relocations: Vec::new(),
            read_only: false,
        };
        homes[slot] = Some(program.data.push(data));
    }
    for operand in function.operands_mut() {
        if let Operand::Slot(slot, offset) = *operand {
            *operand = homes[slot].map_or(*operand, |home| Operand::Data(home, offset));
        }
    }
}
