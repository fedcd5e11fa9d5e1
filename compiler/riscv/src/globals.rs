//! Gives the hottest static scalars and constants a register for the whole run (Wall, 1986).
//!
//! Code motion cannot take a load or a constant out of a recursive procedure, or out of one
//! that is called from a loop. A register that nothing else ever uses can. Only as many are
//! given away as no loop that matters is likely to miss.

use crate::convention::{ARGUMENT_REGISTERS, class_of};
use crate::isa::{Class, Reg, RegSet};
use crate::prepare::Prepared;
use rustc_hash::{FxHashMap, FxHashSet};
use toyc_ir::immediates::{is_free, is_free_in_branch};
use toyc_ir::{Block, DataId, FuncId, Inst, Op, Operand, PrimaryMap, Program, Scalar};
use toyc_ir::{SecondaryMap, TerminatorKind};

/// The estimated number of instructions that a register must save.
const LEAST_GAIN: f64 = 8.0;
/// The address of anything smaller is likely to be within reach of `gp`.
const LARGE_DATA: u64 = 2048;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Global {
    /// Static data that is only ever loaded and stored whole.
    Variable(DataId),
    Constant(Operand),
}

#[derive(Default)]
pub struct Globals {
    /// There are so few that a search beats hashing.
    pub held: Vec<(Global, Reg)>,
    /// How each variable is loaded.
    scalars: SecondaryMap<DataId, Option<Scalar>>,
}

impl Globals {
    /// `entries` is the estimated number of calls of each function.
    pub fn choose(
        program: &Program,
        functions: &PrimaryMap<FuncId, Prepared>,
        entries: &PrimaryMap<FuncId, f64>,
    ) -> Globals {
        let mut survey = Survey::default();
        for (id, data) in &program.data {
            survey.escapes[id] |= !data.relocations.is_empty();
            data.relocations.iter().for_each(|relocation| survey.escape(relocation.target));
        }
        for (id, prepared) in functions {
            survey.function(program, prepared, entries[id]);
        }
        let mut candidates: Vec<(Global, f64)> =
            survey.gains.iter().map(|(&g, &gain)| (g, gain)).collect();
        candidates.sort_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));

        let mut globals = Globals::default();
        let mut taken = [0; 2];
        for (global, gain) in
            candidates.into_iter().take_while(|candidate| candidate.1 >= LEAST_GAIN)
        {
            let class = match global {
                Global::Constant(Operand::F32(_) | Operand::F64(_)) => Class::Float,
                Global::Constant(_) => Class::Int,
                Global::Variable(id) => match survey.scalars[id].filter(|_| !survey.escapes[id]) {
                    Some(scalar) if scalar.is_narrow() == survey.is_narrow[id] => {
                        class_of(scalar.ty())
                    }
                    _ => continue,
                },
            };
            // From `t5` or `ft10` down to the argument registers.
            let register = Reg::machine(class, 30 - taken[class as usize] as u32);
            let left = RegSet::class(class).count() - taken[class as usize] - 1;
            let loops =
                survey.loops.iter().filter(|demand| demand.registers[class as usize] > left);
            if register >= Reg::argument(class, ARGUMENT_REGISTERS)
                && loops.map(|demand| demand.trips).sum::<f64>() < gain
            {
                taken[class as usize] += 1;
                globals.held.push((global, register));
            }
        }
        globals.scalars = survey.scalars;
        globals
    }

    pub fn register(&self, global: Global) -> Option<Reg> {
        self.held.iter().find(|held| held.0 == global).map(|held| held.1)
    }

    /// The register of the variable at `address`, if it has one.
    pub fn variable_at(&self, address: Operand) -> Option<Reg> {
        let Operand::Data(id, _) = address else { return None };
        self.register(Global::Variable(id))
    }

    pub fn registers(&self) -> RegSet {
        self.held.iter().map(|held| held.1).collect()
    }

    pub fn scalar(&self, variable: DataId) -> Scalar {
        self.scalars[variable].expect("a variable is loaded somewhere")
    }

    /// Makes the stores to narrow variables do what a store and a load together would.
    pub fn extend_stored_values(&self, function: &mut toyc_ir::Function) {
        let narrow = |inst: &Inst| match (inst.op, inst.args.first()) {
            (Op::Store(access), Some(&address @ Operand::Data(id, _)))
                if access.scalar.is_narrow() =>
            {
                self.variable_at(address).map(|_| (access, self.scalar(id)))
            }
            _ => None,
        };
        for block in function.blocks.keys() {
            if !function.blocks[block].insts.iter().any(|inst| narrow(inst).is_some()) {
                continue;
            }
            for mut inst in std::mem::take(&mut function.blocks[block].insts) {
                if let Some((access, scalar)) = narrow(&inst) {
                    let extended = function.new_reg(scalar.ty());
                    let extension =
                        Inst::new(Some(extended), Op::Extend(scalar), &inst.args[1..], inst.loc);
                    function.blocks[block].insts.push(extension);
                    inst.op = Op::Store(toyc_ir::Access { scalar: Scalar::I64, ..access });
                    inst.args[1] = extended.into();
                }
                function.blocks[block].insts.push(inst);
            }
        }
    }
}

/// What one loop needs, leaving out the loops inside it.
#[derive(Clone, Default)]
struct Demand {
    registers: [usize; 2],
    trips: f64,
}

#[derive(Default)]
struct Survey {
    gains: FxHashMap<Global, f64>,
    scalars: SecondaryMap<DataId, Option<Scalar>>,
    /// Whether something reaches the data in any other way than whole, as one type.
    escapes: SecondaryMap<DataId, bool>,
    is_narrow: SecondaryMap<DataId, bool>,
    loops: Vec<Demand>,
}

impl Survey {
    fn escape(&mut self, operand: Operand) {
        if let Operand::Data(id, _) = operand {
            self.escapes[id] = true;
        }
    }

    /// Notes a constant operand, which costs `weight` if it is not in a register.
    fn constant(&mut self, program: &Program, operand: Operand, weight: f64) {
        self.escape(operand);
        let is_candidate = match operand {
            Operand::Data(id, _) => program.data[id].size > LARGE_DATA,
            Operand::Int(value) => value != 0,
            _ => matches!(operand, Operand::F32(_) | Operand::F64(_)),
        };
        if is_candidate && weight > 0.0 {
            *self.gains.entry(Global::Constant(operand)).or_default() += weight;
        }
    }

    fn inst(&mut self, program: &Program, inst: &Inst, weight: f64) {
        for (position, &operand) in inst.args.iter().enumerate() {
            if let (Some(access), 0, Operand::Data(id, offset)) =
                (inst.op.access(), position, operand)
            {
                let is_whole = (offset, access.offset) == (0, 0)
                    && u64::from(access.scalar.bytes()) == program.data[id].size;
                // A store does not say whether its value is signed.
                let is_exact = matches!(inst.op, Op::Load(_)) || !access.scalar.is_narrow();
                let scalar = if is_exact {
                    *self.scalars[id].get_or_insert(access.scalar)
                } else {
                    access.scalar
                };
                self.escapes[id] |= !is_whole || scalar != access.scalar;
                self.is_narrow[id] |= access.scalar.is_narrow();
                *self.gains.entry(Global::Variable(id)).or_default() += weight;
            } else {
                let costs = inst.op == Op::Const || !is_free(inst.op, position, operand);
                self.constant(program, operand, if costs { weight } else { 0.0 });
            }
        }
    }

    fn function(&mut self, program: &Program, prepared: &Prepared, entries: f64) {
        let function = &prepared.function;
        function.debug_variables.iter().for_each(|variable| self.escape(variable.address));
        for (block, data) in &function.blocks {
            let weight = entries * prepared.frequencies[block];
            data.insts.iter().for_each(|inst| self.inst(program, inst, weight));
            let is_branch = matches!(data.terminator.kind, TerminatorKind::Branch(_));
            for &operand in data.terminator.operands() {
                let costs = is_branch && !is_free_in_branch(operand);
                self.constant(program, operand, if costs { weight } else { 0.0 });
            }
        }
        self.loops.extend(demands(prepared, entries));
    }
}

/// Counts the registers that live from block to block in each loop, and adds some for the rest.
fn demands(prepared: &Prepared, entries: f64) -> Vec<Demand> {
    const TEMPORARIES: usize = 4;
    let function = &prepared.function;
    let mut homes: SecondaryMap<_, Option<Block>> = SecondaryMap::new();
    let mut counted = FxHashSet::default();
    let mut demands: SecondaryMap<Block, Demand> = SecondaryMap::new();
    for (block, data) in &function.blocks {
        let Some(header) = prepared.headers[block] else { continue };
        data.defined().for_each(|reg| homes[reg] = Some(header));
        let invariants = data.operands().filter_map(|operand| operand.reg());
        let invariants = invariants.filter(|&reg| homes[reg] != Some(header));
        for reg in invariants.chain(data.params.iter().copied().filter(|_| block == header)) {
            if counted.insert((header, reg)) {
                demands[header].registers[class_of(function.regs[reg].ty) as usize] += 1;
            }
        }
        demands[header].trips = entries * prepared.frequencies[header];
    }
    let loops = demands.values().filter(|demand| demand.trips > 0.0);
    loops
        .map(|demand| Demand { registers: demand.registers.map(|n| n + TEMPORARIES), ..*demand })
        .collect()
}
