//! Infers the types of registers.
//!
//! A declaration counts first, then the operation that sets a register, then one that reads it.
//! Copies and edges pass types on, and what is still unknown is an integer. Conflicts are left
//! for the verifier to report.

use crate::verify::operand_type;
use crate::{FuncId, Function, Op, Operand, PrimaryMap, Reg, SecondaryMap};
use crate::{TerminatorKind, Type};

pub type KnownTypes = SecondaryMap<Reg, Option<Type>>;

pub fn infer(
    function: &mut Function,
    results: &PrimaryMap<FuncId, Option<Type>>,
    mut known: KnownTypes,
) {
    for inst in function.insts() {
        if let Some(dest) = inst.dest {
            let result = inst.op.result_type().or_else(|| results[inst.op.callee()?]);
            known[dest] = known[dest].or(result);
        }
    }

    let mut copies: Vec<(Reg, Operand)> = Vec::new();
    let mut reads: Vec<(Operand, Option<Type>)> = Vec::new();
    for inst in function.insts() {
        match (inst.op, inst.dest) {
            (Op::Copy | Op::Const, Some(dest)) => copies.push((dest, inst.args[0])),
            (op, _) => {
                let args = inst.args.iter().enumerate();
                reads.extend(args.map(|(position, &arg)| (arg, operand_type(op, position))));
            }
        }
    }
    for terminator in function.blocks.values().map(|block| &block.terminator) {
        if terminator.kind == TerminatorKind::Return {
            reads.extend(terminator.args.iter().map(|&arg| (arg, function.result)));
        }
        for edge in &terminator.edges {
            let params = function.blocks[edge.target].params.iter().copied();
            copies.extend(params.zip(edge.args.iter().copied()));
        }
    }

    let mut partners: SecondaryMap<Reg, Vec<Reg>> = SecondaryMap::new();
    for (dest, source) in copies {
        match source {
            Operand::Reg(source) => {
                partners[dest].push(source);
                partners[source].push(dest);
            }
            // Zero is also the constant guard.
            Operand::Int(0) => {}
            constant => known[dest] = known[dest].or(Some(function.type_of(constant))),
        }
    }
    pass_on(&mut known, &partners);
    for (operand, ty) in reads {
        if let Operand::Reg(reg) = operand {
            known[reg] = known[reg].or(ty);
        }
    }
    pass_on(&mut known, &partners);

    for (reg, data) in function.regs.iter_mut() {
        data.ty = known[reg].unwrap_or(Type::Int);
    }
}

fn pass_on(known: &mut KnownTypes, partners: &SecondaryMap<Reg, Vec<Reg>>) {
    let mut pending: Vec<Reg> = known.keys().filter(|&reg| known[reg].is_some()).collect();
    while let Some(reg) = pending.pop() {
        for &partner in &partners[reg] {
            if known[partner].is_none() {
                known[partner] = known[reg];
                pending.push(partner);
            }
        }
    }
}
