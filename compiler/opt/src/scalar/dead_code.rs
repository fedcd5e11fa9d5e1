//! Removes the instructions and block parameters that no effect depends on.

use toyc_ir::{Block, EntitySet, Function, Op, Operand, PrimaryMap, Reg, SecondaryMap};

#[derive(Clone, Copy, Default)]
enum Source {
    #[default]
    Outside,
    Inst(Block, u32),
    Parameter(Block, u32),
}

/// Takes a function in SSA form. An assumption keeps nothing alive, and goes with its operands.
pub fn run(function: &mut Function) -> bool {
    let mut sources = SecondaryMap::<Reg, Source>::with_capacity(function.regs.len());
    let mut edges_into = SecondaryMap::<Block, smallvec::SmallVec<[&[Operand]; 2]>>::new();
    let mut pending: Vec<Reg> = function.params.iter().map(|parameter| parameter.reg).collect();
    for (block, data) in &function.blocks {
        for (index, &parameter) in (0..).zip(&data.params) {
            sources[parameter] = Source::Parameter(block, index);
        }
        for (index, inst) in (0..).zip(&data.insts) {
            match inst.dest {
                Some(dest) if inst.op.is_removable() => sources[dest] = Source::Inst(block, index),
                _ if inst.op.is_removable() || matches!(inst.op, Op::Assume(_)) => {}
                dest => pending.extend(inst.uses().chain(dest)),
            }
        }
        pending.extend(data.terminator.args.iter().filter_map(|arg| arg.reg()));
        for edge in data.terminator.edges.iter().filter(|edge| !edge.args.is_empty()) {
            edges_into[edge.target].push(&edge.args);
        }
    }
    let mut live = EntitySet::with_capacity(function.regs.len());
    while let Some(reg) = pending.pop() {
        match sources[reg] {
            _ if !live.insert(reg) => {}
            Source::Outside => {}
            Source::Inst(block, index) => {
                pending.extend(function.blocks[block].insts[index as usize].uses())
            }
            Source::Parameter(block, index) => {
                pending
                    .extend(edges_into[block].iter().filter_map(|args| args[index as usize].reg()));
            }
        }
    }
    drop(edges_into);

    let size = function.size();
    for block in function.blocks.values_mut() {
        block.insts.retain(|inst| match inst.op {
            Op::Assume(_) => inst.uses().all(|reg| live.contains(reg)),
            op => !op.is_removable() || inst.dest.is_some_and(|dest| live.contains(dest)),
        });
    }
    let mut parameters = function.blocks.values().flat_map(|block| &block.params);
    let has_dead_parameter = parameters.any(|&parameter| !live.contains(parameter));
    if has_dead_parameter {
        function.retain_parameters(|parameter| live.contains(parameter));
    }
    has_dead_parameter || function.size() < size
}

pub fn forget_assumptions(function: &mut Function) -> bool {
    let size = function.size();
    for block in function.blocks.values_mut() {
        block.insts.retain(|inst| !matches!(inst.op, Op::Assume(_)));
    }
    function.size() < size
}

/// Renumbers the registers, in their order, once most are gone: every pass has tables of them.
pub fn compact_registers(function: &mut Function) {
    if function.regs.len() < 2 * function.size() + 16 {
        return;
    }
    let mut defined = EntitySet::new();
    defined.extend(function.params.iter().map(|parameter| parameter.reg));
    defined.extend(function.blocks.values().flat_map(|block| block.defined()));
    let mut regs = PrimaryMap::new();
    let mut numbers = SecondaryMap::<Reg, Option<Reg>>::with_capacity(function.regs.len());
    defined.iter().for_each(|reg| numbers[reg] = Some(regs.push(function.regs[reg].clone())));
    let renumber = |reg: &mut Reg| *reg = numbers[*reg].unwrap_or(*reg);
    function.regs = regs;
    function.params.iter_mut().for_each(|parameter| renumber(&mut parameter.reg));
    function.blocks.values_mut().for_each(|block| block.rename_registers(renumber));
}
