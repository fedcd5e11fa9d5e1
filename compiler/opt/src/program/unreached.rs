//! Drops the functions and data that the entry does not reach. The rest keep their order.

use toyc_ir::{
    DataId, EntityRef, EntitySet, FuncId, Op, Operand, PrimaryMap, Program, SecondaryMap,
};

pub fn run(program: &mut Program) {
    let Some(entry) = program.entry else { return };
    let (mut functions, mut data) = (EntitySet::<FuncId>::new(), EntitySet::<DataId>::new());
    let mut pending = vec![Operand::Func(entry)];
    while let Some(operand) = pending.pop() {
        match operand {
            Operand::Func(id) if functions.insert(id) => {
                let function = &mut program.functions[id];
                function.remove_unreachable_blocks();
                pending.extend(function.operands().filter(|operand| operand.is_constant()));
                pending.extend(function.debug_variables.iter().map(|variable| variable.address));
                pending.extend(function.insts().filter_map(|inst| match inst.op {
                    Op::Check(_) => program.check_handler.map(Operand::Func),
                    op => op.callee().map(Operand::Func),
                }));
            }
            Operand::Data(id, _) if data.insert(id) => {
                pending.extend(
                    program.data[id].relocations.iter().map(|relocation| relocation.target),
                );
            }
            _ => {}
        }
    }
    if functions.iter().count() == program.functions.len()
        && data.iter().count() == program.data.len()
    {
        return;
    }
    // A tuple table names functions and data too, and would not survive their renumbering.
    super::construct_ssa(program);

    let function_numbers = retain(&mut program.functions, &functions);
    let data_numbers = retain(&mut program.data, &data);
    let renumber_function = |id: &mut FuncId| *id = function_numbers[*id].unwrap_or(*id);
    let renumber = |operand: &mut Operand| match operand {
        Operand::Func(id) => renumber_function(id),
        Operand::Data(id, _) => *id = data_numbers[*id].unwrap_or(*id),
        _ => {}
    };
    program.entry = function_numbers[entry];
    program.check_handler = program.check_handler.and_then(|handler| function_numbers[handler]);
    for relocation in program.data.values_mut().flat_map(|data| &mut data.relocations) {
        renumber(&mut relocation.target);
    }
    for function in program.functions.values_mut() {
        function.operands_mut().for_each(renumber);
        function.debug_variables.iter_mut().for_each(|variable| renumber(&mut variable.address));
        for inst in function.blocks.values_mut().flat_map(|block| &mut block.insts) {
            if let Op::Call(callee) | Op::Catch(callee) = &mut inst.op {
                renumber_function(callee);
            }
        }
    }
}

/// Keeps the `wanted` entries, and gives their new numbers.
fn retain<K: EntityRef, V>(
    table: &mut PrimaryMap<K, V>,
    wanted: &EntitySet<K>,
) -> SecondaryMap<K, Option<K>> {
    let mut numbers = SecondaryMap::new();
    for (id, value) in std::mem::take(table).into_iter().filter(|&(id, _)| wanted.contains(id)) {
        numbers[id] = Some(table.push(value));
    }
    numbers
}
