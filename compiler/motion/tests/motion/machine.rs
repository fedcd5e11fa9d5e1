//! Runs a function along a random path, and takes down all that it evaluates.
//!
//! A seed decides each branch, whatever its condition, so that every path of the flow graph can be
//! taken, and the same one before and after code motion.

use std::collections::BTreeMap;
use toyc_ir::{Block, EntityRef, Function, Inst, IntOp, Op, Operand, Program, Reg, Scalar, eval};

/// An operation and the values of its operands.
pub type Value = (Op, Vec<i64>);

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum End {
    #[default]
    Returned,
    /// By a failed check, or in a system call.
    Stopped,
    GivenUp,
}

#[derive(Default)]
pub struct Run {
    pub end: End,
    /// The operands of stores, calls, branches and the failed check, in order.
    pub observed: Vec<i64>,
    pub by_value: BTreeMap<Value, usize>,
    pub by_register: BTreeMap<Reg, usize>,
    /// The block and index of each evaluation.
    pub places: Vec<(Block, usize)>,
}

/// A path is given up once it has passed the first `original_blocks` three times over.
pub fn run(program: &Program, function: &Function, original_blocks: usize, seed: u64) -> Run {
    let mut random = fastrand::Rng::with_seed(seed);
    let arguments: Vec<i64> = function.params.iter().map(|_| random.i64(0..1000)).collect();
    let memory = BTreeMap::new();
    let mut machine = Machine { program, random, memory, run: Run::default(), original_blocks };
    machine.run.end = machine.call(function, &arguments, true).err().unwrap_or(End::Returned);
    machine.run
}

struct Machine<'a> {
    program: &'a Program,
    random: fastrand::Rng,
    memory: BTreeMap<i64, u8>,
    run: Run,
    original_blocks: usize,
}

fn read(registers: &[Option<i64>], operands: &[Operand]) -> Vec<i64> {
    let value = |operand: &Operand| match *operand {
        Operand::Reg(reg) => registers[reg.index()].unwrap_or_else(|| panic!("{reg} has no value")),
        Operand::Int(value) => value,
        Operand::Data(data, offset) => (data.index() as i64 + 1) * 4096 + offset,
        _ => panic!("the tests have no such operand"),
    };
    operands.iter().map(value).collect()
}

impl Machine<'_> {
    fn call(
        &mut self,
        function: &Function,
        arguments: &[i64],
        is_counted: bool,
    ) -> Result<i64, End> {
        let mut registers = vec![None; function.regs.len()];
        for (parameter, &value) in function.params.iter().zip(arguments) {
            registers[parameter.reg.index()] = Some(value);
        }
        let (mut block, mut length) = (Block::ENTRY, 0);
        while length < 10 + 3 * self.original_blocks {
            let data = &function.blocks[block];
            for (index, inst) in data.insts.iter().enumerate() {
                let args = read(&registers, &inst.args);
                if is_counted {
                    self.count(inst, &args, (block, index));
                }
                let result = self.execute(inst, &args)?;
                inst.dest.into_iter().for_each(|dest| registers[dest.index()] = Some(result));
            }
            let args = read(&registers, &data.terminator.args);
            self.run.observed.extend(&args);
            let edge = match &data.terminator.edges[..] {
                [] => return Ok(args.first().copied().unwrap_or(0)),
                [only] => only,
                edges => &edges[self.random.usize(..edges.len())],
            };
            block = edge.target;
            for (parameter, value) in
                function.blocks[block].params.iter().zip(read(&registers, &edge.args))
            {
                registers[parameter.index()] = Some(value);
            }
            length += usize::from(block.index() < self.original_blocks);
        }
        Err(End::GivenUp)
    }

    fn count(&mut self, inst: &Inst, args: &[i64], place: (Block, usize)) {
        // These two extensions stand for a store's value, and are no expression of the program.
        if !inst.op.is_computation() || matches!(inst.op, Op::Extend(Scalar::I32 | Scalar::U8)) {
            return;
        }
        let mut args = args.to_vec();
        if matches!(inst.op, Op::Int(op) if IntOp::is_commutative(op)) {
            args.sort_unstable();
        }
        *self.run.by_value.entry((inst.op, args)).or_default() += 1;
        inst.dest.into_iter().for_each(|dest| *self.run.by_register.entry(dest).or_default() += 1);
        self.run.places.push(place);
    }

    fn execute(&mut self, inst: &Inst, args: &[i64]) -> Result<i64, End> {
        let bytes = inst.op.access().map_or(0..0, |access| {
            let start = args[0] + i64::from(access.offset);
            start..start + i64::from(access.scalar.bytes())
        });
        let passes = matches!(inst.op, Op::Check(cond) if cond.holds(args[0], args[1]));
        if !inst.op.is_removable() && !passes {
            self.run.observed.extend(args);
        }
        match inst.op {
            Op::Load(access) => {
                assert!(
                    args[1..].iter().all(|&guard| guard == args[0] & 12),
                    "an unchecked subscript"
                );
                let byte = |address: i64| {
                    self.memory
                        .get(&address)
                        .copied()
                        .unwrap_or((address * 37 + address / 4096) as u8)
                };
                Ok(eval::extend(
                    access.scalar,
                    bytes.rev().fold(0, |value, address| value << 8 | i64::from(byte(address))),
                ))
            }
            Op::Store(_) => {
                self.memory.extend(bytes.zip(args[1].to_le_bytes()));
                Ok(0)
            }
            // The generator checks a subscript's low bits, and makes the address from these two.
            Op::Check(_) if passes => Ok(args[0] & 12),
            Op::Syscall if self.random.usize(..=self.original_blocks) > 0 => Ok(0),
            Op::Check(_) | Op::Syscall => Err(End::Stopped),
            Op::Call(callee) => self.call(&self.program.functions[callee], args, false),
            op => {
                let bits: Vec<u64> = args.iter().map(|&arg| arg as u64).collect();
                Ok(eval::pure(op, &bits).expect("a pure operation") as i64)
            }
        }
    }
}
