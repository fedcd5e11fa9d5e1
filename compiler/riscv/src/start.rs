//! `_start`: maps a stack with a guard below it, sets the global registers, and calls the entry.

use crate::constants::{self, in_register, integer};
use crate::data::DataLayout;
use crate::emit::{Assembler, Code};
use crate::frame::{Frame, GUARD_BYTES};
use crate::globals::{Global, Globals};
use crate::isa::{Class, Imm, Op, Opcode, Reg};
use crate::select::load_opcode;
use toyc_ir::FuncId;

const STACK_BYTES: i64 = 256 << 20;

const EXIT_GROUP: i64 = 94;
const MMAP: i64 = 222;
const MPROTECT: i64 = 226;
const READ_AND_WRITE: i64 = 3;
const PRIVATE_ANONYMOUS_UNRESERVED: i64 = 0x4022;

pub fn start(entry: FuncId, has_status: bool, data: &DataLayout, globals: &Globals) -> Code {
    let a = |position| Reg::argument(Class::Int, position);
    let (kernel_stack, size) = (Reg::machine(Class::Int, 8), Reg::machine(Class::Int, 9));
    let mut code = Assembler::new(0);
    let set = |code: &mut Assembler, reg, value| {
        in_register(reg, integer(value)).for_each(|op| code.push(op))
    };
    let system_call = |code: &mut Assembler, number, args: &[(usize, i64)]| {
        args.iter().for_each(|&(position, value)| set(code, a(position), value));
        set(code, a(7), number);
        code.push(Op::registers(Opcode::Ecall, Reg::ZERO, &[]));
    };
    let (map, mapped, run) = (code.new_label(), code.new_label(), code.new_label());

    code.push(Op::new(Opcode::Lui, Reg::GP, &[], Imm::High(data.gp as i32)));
    code.push(Op::new(Opcode::Addi, Reg::GP, &[Reg::GP], Imm::Low(data.gp as i32)));
    code.push(Op::copy(kernel_stack, Reg::SP));
    set(&mut code, size, STACK_BYTES);

    // Under a limit on memory, ask for half as much, and in the end stay on the kernel's stack.
    code.bind(map);
    code.push(Op::copy(a(1), size));
    let args = [(0, 0), (2, READ_AND_WRITE), (3, PRIVATE_ANONYMOUS_UNRESERVED), (4, -1), (5, 0)];
    system_call(&mut code, MMAP, &args);
    set(&mut code, a(1), GUARD_BYTES.into());
    code.branch(Opcode::Bge, [a(0), Reg::ZERO], mapped);
    code.push(Op::immediate(Opcode::Srli, size, size, 1));
    code.branch(Opcode::Bltu, [a(1), size], map);
    code.jump(run);

    code.bind(mapped);
    code.push(Op::registers(Opcode::Add, Reg::SP, &[a(0), size]));
    // String routines read a little past the end of a frame.
    code.push(Op::immediate(Opcode::Addi, Reg::SP, Reg::SP, -16));
    system_call(&mut code, MPROTECT, &[(2, 0)]);

    code.bind(run);
    for &(global, register) in &globals.held {
        let steps = match global {
            Global::Constant(constant) => constants::steps(data, &Frame::default(), constant),
            Global::Variable(id) => constants::at_address(
                data,
                load_opcode(globals.scalar(id)),
                data.data_address(id, 0),
            ),
        };
        let last = steps.len() - 1;
        for (index, step) in steps.into_iter().enumerate() {
            code.push(
                step.op(if index == last { register } else { a(0) }, (index > 0).then_some(a(0))),
            );
        }
    }
    code.push(Op::copy(a(0), kernel_stack));
    code.push(Op::new(Opcode::Jal, Reg::RA, &[], Imm::Function(entry)));
    system_call(&mut code, EXIT_GROUP, if has_status { &[] } else { &[(0, 0)] });
    code.finish()
}
