//! Changes the parameters of functions all of whose calls are known.
//!
//! A scalar passed by reference is passed by value if nothing can change it while the callee
//! runs. A parameter that gets one constant everywhere, or that nothing reads, is dropped.
//!
//! The caller then loads the scalar even if the callee would not have. The language allows that:
//! to pass a variable counts as an access of it.

use super::{construct_ssa, has_unseen_callers, turn_into_view};
use rustc_hash::FxHashMap;
use toyc_ir::effects::Effects;
use toyc_ir::{Access, Block, CallGraph, Cond, FuncId, Function, Inst, Op, Operand, Program};
use toyc_ir::{Parameter, Region, Replacements, SecondaryMap};

pub fn run(program: &mut Program) {
    construct_ssa(program);
    let graph = CallGraph::new(program);
    let effects = Effects::with_call_graph(program, &graph);
    let mut is_fixed = SecondaryMap::<FuncId, bool>::new();
    for id in program.functions.keys() {
        is_fixed[id] = has_unseen_callers(program, &graph, id);
    }
    for inst in program.functions.values().flat_map(Function::insts) {
        if let Op::Catch(callee) = inst.op {
            is_fixed[callee] = true;
        }
    }

    // Callees first, since a caller that passed its own parameter on then just loads it.
    let mut by_value = ByValue::new();
    for component in graph.components() {
        for &id in component {
            load_arguments(&mut program.functions[id], id, |callee| &by_value[callee]);
        }
        for &id in component.iter().filter(|&&id| !is_fixed[id]) {
            let function = &mut program.functions[id];
            let accesses = (0..function.params.len())
                .filter_map(|index| Some((index, sole_access(function, id, index, &effects)?)));
            by_value[id] = accesses.collect();
            // Its own calls first, while a parameter's register still stands for the address.
            load_arguments(function, id, |callee| if callee == id { &by_value[id] } else { &[] });
            by_value[id]
                .iter()
                .for_each(|&(index, access)| receive_by_value(function, index, access));
        }
        for &id in component.iter().filter(|_| component.len() > 1) {
            let is_sibling = |callee: FuncId| callee != id && component.contains(&callee);
            let wanted =
                |callee: FuncId| if is_sibling(callee) { &by_value[callee][..] } else { &[] };
            load_arguments(&mut program.functions[id], id, wanted);
        }
    }
    drop_needless_parameters(program, &graph, &is_fixed);
}

/// For each function, the parameters that became values, and how to load them.
type ByValue = SecondaryMap<FuncId, Vec<(usize, Access)>>;

/// Whether the call hands parameter `index` of its own function on unchanged.
fn passes_on(function: &Function, id: FuncId, call: &Inst, index: usize) -> bool {
    call.op == Op::Call(id) && call.args[index] == function.params[index].reg.into()
}

/// The one way in which a by-reference parameter is read, if that is all that happens to it.
fn sole_access(function: &Function, id: FuncId, index: usize, effects: &Effects) -> Option<Access> {
    let (reg, region) = (function.params[index].reg, function.params[index].region?);
    let mut found: Option<Access> = None;
    for inst in function.insts() {
        match (inst.op, inst.uses().filter(|&used| used == reg).count()) {
            (_, 0) => {}
            (Op::Load(access), 1) if access.safe && *found.get_or_insert(access) == access => {}
            (_, 1) if passes_on(function, id, inst, index) => {}
            _ => return None,
        }
    }
    let leaves =
        function.blocks.values().any(|block| block.terminator.uses().any(|used| used == reg));
    found.filter(|_| !leaves && !function.insts().any(|inst| effects.may_write(inst, region)))
}

fn receive_by_value(function: &mut Function, index: usize, access: Access) {
    let reg = function.params[index].reg;
    function.params[index].region = None;
    function.regs[reg].ty = access.scalar.ty();
    let mut replacements = Replacements::default();
    for block in function.blocks.values_mut() {
        block.insts.retain(|inst| {
            let loaded =
                inst.dest.filter(|_| matches!(inst.op, Op::Load(_)) && inst.args[0] == reg.into());
            loaded.inspect(|&dest| replacements.insert(dest, reg.into())).is_none()
        });
    }
    function.substitute(&replacements);
    if access.scalar.is_narrow() {
        let (low, high) = access.scalar.bounds();
        let bound = |cond, value| {
            Inst::new(None, Op::Assume(cond), &[reg.into(), Operand::Int(value)], function.loc)
        };
        let facts = [bound(Cond::Ge, low), bound(Cond::Le, high)];
        function.blocks[Block::ENTRY].insts.splice(..0, facts);
    }
}

fn unbind(call: &mut Inst, index: usize) {
    call.bindings = call
        .bindings
        .iter()
        .copied()
        .filter(|binding| binding.parameter as usize != index)
        .collect();
}

/// Makes the calls in function `id` load the arguments that `by_value` lists for their callees.
fn load_arguments<'a>(
    caller: &mut Function,
    id: FuncId,
    by_value: impl Fn(FuncId) -> &'a [(usize, Access)],
) {
    let wanted = |inst: &Inst| inst.op.callee().map_or(&[][..], &by_value);
    for block in caller.blocks.keys() {
        if caller.blocks[block].insts.iter().all(|inst| wanted(inst).is_empty()) {
            continue;
        }
        for mut inst in std::mem::take(&mut caller.blocks[block].insts) {
            for &(index, access) in wanted(&inst) {
                let (address, region) = (inst.args[index], inst.region_bound_to(index));
                unbind(&mut inst, index);
                // A recursive call that passes the parameter on will have the value already.
                if passes_on(caller, id, &inst, index) {
                    continue;
                }
                let is_own =
                    |own: &Parameter| address == own.reg.into() && own.region == Some(region);
                let safe = caller.params.iter().any(is_own);
                let value = caller.new_reg(access.scalar.ty());
                let load = Op::Load(Access { region, safe, ..access });
                caller.blocks[block].insts.push(Inst::new(Some(value), load, &[address], inst.loc));
                inst.args[index] = value.into();
            }
            caller.blocks[block].insts.push(inst);
        }
    }
}

/// What the calls seen so far pass to a parameter.
#[derive(Default)]
struct Passed {
    /// Empty, or one constant, or anything else.
    values: Vec<Operand>,
    regions: Vec<Region>,
}

fn drop_needless_parameters(
    program: &mut Program,
    graph: &CallGraph,
    is_fixed: &SecondaryMap<FuncId, bool>,
) {
    let mut passed: FxHashMap<(FuncId, usize), Passed> = FxHashMap::default();
    let mut dropped = SecondaryMap::<FuncId, Vec<usize>>::new();
    // Callers first, so that a constant travels down a whole chain of calls.
    for component in graph.components().iter().rev() {
        component.iter().for_each(|&id| {
            note_calls(program, id, &mut passed, |callee| component.contains(&callee))
        });
        for &id in component.iter().filter(|&&id| !is_fixed[id]) {
            let mut replacements = Replacements::default();
            for (index, parameter) in program.functions[id].params.clone().into_iter().enumerate() {
                let Some(Passed { values, regions }) = passed.remove(&(id, index)) else {
                    continue;
                };
                let constant = match values[..] {
                    [value] if value.is_constant() && !matches!(value, Operand::Slot(..)) => value,
                    _ if is_unread(&program.functions[id], id, index) => {
                        Operand::zero(program.functions[id].regs[parameter.reg].ty)
                    }
                    _ => continue,
                };
                replacements.insert(parameter.reg, constant);
                dropped[id].push(index);
                if let Some(region) = parameter.region {
                    turn_into_view(program, region, regions.into_iter());
                }
            }
            program.functions[id].substitute(&replacements);
        }
        component.iter().for_each(|&id| note_calls(program, id, &mut passed, |_| true));
    }

    for (id, function) in program.functions.iter_mut() {
        dropped[id].iter().rev().for_each(|&index| _ = function.params.remove(index));
        for inst in function.blocks.values_mut().flat_map(|block| &mut block.insts) {
            let Op::Call(callee) = inst.op else { continue };
            for &index in dropped[callee].iter().rev() {
                inst.args.remove(index);
                unbind(inst, index);
                let later =
                    inst.bindings.iter_mut().filter(|binding| binding.parameter as usize > index);
                later.for_each(|binding| binding.parameter -= 1);
            }
        }
    }
}

fn note_calls(
    program: &Program,
    id: FuncId,
    passed: &mut FxHashMap<(FuncId, usize), Passed>,
    wanted: impl Fn(FuncId) -> bool,
) {
    let function = &program.functions[id];
    for inst in function.insts() {
        let Some(callee) = inst.op.callee().filter(|&callee| wanted(callee)) else { continue };
        for (index, &arg) in inst.call_arguments().iter().enumerate() {
            let Passed { values, regions } = passed.entry((callee, index)).or_default();
            let is_own =
                callee == id && function.params.get(index).is_some_and(|own| arg == own.reg.into());
            if !is_own && values.len() < 2 && !values.contains(&arg) {
                values.push(arg);
            }
            regions.push(inst.region_bound_to(index));
        }
    }
}

fn is_unread(function: &Function, id: FuncId, index: usize) -> bool {
    let reg = function.params[index].reg;
    let reads = |inst: &Inst| {
        inst.uses().filter(|&used| used == reg).count()
            > usize::from(passes_on(function, id, inst, index))
    };
    function.blocks.values().all(|block| {
        !block.insts.iter().any(reads) && block.terminator.uses().all(|used| used != reg)
    })
}
