//! What selection needs to know about each register before it looks at any instruction.
//!
//! An extension goes if its operand is extended already, if nothing reads the bits that it
//! sets, or if the operation before it has a W form that does its work.

use toyc_ir::{Block, Function, Inst, IntOp, Op, Operand, Reg, Replacements, Scalar};
use toyc_ir::{SecondaryMap, Type};

/// Ranges that a value is known to lie in, one bit for each of [`Ranges::BOUNDS`].
#[derive(Clone, Copy, PartialEq, Eq)]
struct Ranges(u8);

impl Ranges {
    const BOUNDS: [(i64, i64); 8] = [
        (0, 1),
        (0, 0xff),
        (0, 0xffff),
        (0, 0xffff_ffff),
        (0, i64::MAX),
        (-0x80, 0x7f),
        (-0x8000, 0x7fff),
        (-0x8000_0000, 0x7fff_ffff),
    ];
    const NONE: Ranges = Ranges(0);
    const ALL: Ranges = Ranges(0xff);

    fn around((low, high): (i64, i64)) -> Ranges {
        let holds = Ranges::BOUNDS.iter().map(|&(least, most)| least <= low && high <= most);
        Ranges(holds.rev().fold(0, |bits, holds| bits << 1 | u8::from(holds)))
    }

    fn within(self, bounds: (i64, i64)) -> bool {
        let needed = Ranges::around(bounds).0;
        self.0 & needed == needed
    }

    fn is_natural(self) -> bool {
        self.within((0, i64::MAX))
    }

    /// The ranges of any value from zero up to this one, if this one is not negative.
    fn as_upper_bound(self) -> u8 {
        if self.is_natural() { self.0 } else { 0 }
    }
}

#[derive(Clone, Default)]
struct Facts<'a> {
    definition: Option<(&'a Inst, Block)>,
    /// What the jumps to its block pass to a parameter.
    incoming: Vec<Operand>,
    /// How many low bits something reads. None if the register is dead.
    demand: u8,
    /// Not counting the reports of checks.
    uses: u32,
    /// The uses as the base of a load or a store, and the range of their offsets.
    accesses: u32,
    offsets: (i32, i32),
    is_word: bool,
}

pub struct Values<'a> {
    facts: SecondaryMap<Reg, Facts<'a>>,
    ranges: SecondaryMap<Reg, Ranges>,
    aliases: Replacements,
}

impl<'a> Values<'a> {
    pub fn new(function: &'a Function) -> Values<'a> {
        let mut values = Values {
            facts: SecondaryMap::with_capacity(function.regs.len()),
            ranges: SecondaryMap::with_default(Ranges::ALL),
            aliases: Replacements::default(),
        };
        for (block, data) in &function.blocks {
            for inst in &data.insts {
                let Some(dest) = inst.dest else { continue };
                values.facts[dest].definition = Some((inst, block));
                if inst.op == Op::Copy {
                    values.aliases.insert(dest, inst.args[0]);
                }
            }
            for edge in &data.terminator.edges {
                for (&param, &arg) in function.blocks[edge.target].params.iter().zip(&edge.args) {
                    values.facts[param].incoming.push(arg);
                }
            }
        }
        let extensions: Vec<(Reg, Scalar, Operand)> = (function.insts())
            .filter_map(|inst| match inst.op {
                Op::Extend(scalar) => Some((inst.dest?, scalar, inst.args[0])),
                _ => None,
            })
            .collect();

        values.find_ranges(function);
        for &(dest, scalar, source) in &extensions {
            if values.is_within(source, scalar.bounds()) {
                values.aliases.insert(dest, source);
            }
        }
        values.find_demands(function);
        for &(dest, scalar, source) in &extensions {
            values.absorb_extension(dest, scalar, source);
        }
        values.count_uses(function);
        values
    }

    /// The operand that stands for `operand`.
    pub fn resolve(&self, operand: Operand) -> Operand {
        self.aliases.resolve(operand)
    }

    /// Whether the register needs a value of its own.
    pub fn is_needed(&self, reg: Reg) -> bool {
        self.facts[reg].demand > 0 && !self.aliases.contains(reg)
    }

    pub fn definition(&self, operand: Operand) -> Option<(&'a Inst, Block)> {
        self.facts[self.resolve(operand).reg()?].definition
    }

    pub fn constant(&self, operand: Operand) -> Option<Operand> {
        let mut operand = self.resolve(operand);
        while let Operand::Reg(reg) = operand {
            let (inst, _) = self.facts[reg].definition.filter(|(inst, _)| inst.op == Op::Const)?;
            operand = self.resolve(inst.args[0]);
        }
        Some(operand)
    }

    pub fn int(&self, operand: Operand) -> Option<i64> {
        self.constant(operand)?.int()
    }

    /// The number of instructions that read the operand, leaving out the reports of checks.
    pub fn uses(&self, operand: Operand) -> u32 {
        self.resolve(operand).reg().map_or(0, |reg| self.facts[reg].uses)
    }

    /// The least and greatest offset, if the register is only a base of loads and stores.
    pub fn offsets_if_only_base(&self, reg: Reg) -> Option<(i32, i32)> {
        let facts = &self.facts[reg];
        (facts.accesses > 0 && facts.accesses == facts.uses).then_some(facts.offsets)
    }

    /// Whether the register's operation must take its W form.
    pub fn is_word(&self, reg: Reg) -> bool {
        self.facts[reg].is_word
    }

    /// `bounds` is one of [`Ranges::BOUNDS`].
    pub fn is_within(&self, operand: Operand, bounds: (i64, i64)) -> bool {
        self.ranges_of(operand).within(bounds)
    }

    fn ranges_of(&self, operand: Operand) -> Ranges {
        match operand {
            Operand::Reg(reg) => self.ranges[reg],
            Operand::Int(value) => Ranges::around((value, value)),
            _ => Ranges::NONE,
        }
    }

    /// Starts from the best for every register, and takes away until nothing changes.
    fn find_ranges(&mut self, function: &Function) {
        /// After so many rounds, nothing is claimed of block parameters.
        const PATIENCE: usize = 8;
        function.params.iter().for_each(|param| self.ranges[param.reg] = Ranges::NONE);
        for round in 0.. {
            let mut changed = false;
            for data in function.blocks.values() {
                for &param in &data.params {
                    let all = if round < PATIENCE { self.ranges[param] } else { Ranges::NONE };
                    let incoming = self.facts[param].incoming.iter();
                    let ranges =
                        Ranges(incoming.fold(all.0, |all, &arg| all & self.ranges_of(arg).0));
                    changed |= std::mem::replace(&mut self.ranges[param], ranges) != ranges;
                }
                for inst in &data.insts {
                    if let Some(dest) = inst.dest {
                        self.ranges[dest] = self.ranges_of_result(inst);
                    }
                }
            }
            if !changed && round > 0 {
                break;
            }
        }
    }

    fn ranges_of_result(&self, inst: &Inst) -> Ranges {
        let arg = |index: usize| self.ranges_of(inst.args[index]);
        let op = match inst.op {
            Op::Copy | Op::Const => return arg(0),
            Op::Extend(scalar) if arg(0).within(scalar.bounds()) => return arg(0),
            Op::Extend(scalar) => return Ranges::around(scalar.bounds()),
            Op::Load(access) if access.scalar.is_narrow() => {
                return Ranges::around(access.scalar.bounds());
            }
            Op::Compare(_) | Op::FloatCompare(..) => return Ranges::ALL,
            Op::FloatToBits(Type::F32) => return Ranges::around(Scalar::I32.bounds()),
            Op::Int(op) => op,
            _ => return Ranges::NONE,
        };
        let (a, b) = (arg(0), arg(1));
        let is_short = |ranges: Ranges| {
            ranges.within(Scalar::I16.bounds()) || ranges.within(Scalar::U16.bounds())
        };
        match (op, self.int(inst.args[1])) {
            (IntOp::And, _) => Ranges(a.0 & b.0 | a.as_upper_bound() | b.as_upper_bound()),
            (IntOp::Or | IntOp::Xor | IntOp::Min | IntOp::Max, _) => Ranges(a.0 & b.0),
            (IntOp::Sar | IntOp::Rem, _) | (IntOp::Div, Some(1..)) => a,
            (IntOp::Shr, Some(count @ 1..64)) => {
                Ranges(a.as_upper_bound() | Ranges::around((0, i64::MAX >> (count - 1))).0)
            }
            (IntOp::Mod | IntOp::RemUnsigned, Some(divisor @ 1..)) => {
                Ranges::around((0, divisor - 1))
            }
            (IntOp::Add | IntOp::Sub, _) if is_short(a) && is_short(b) => {
                Ranges::around(Scalar::I32.bounds())
            }
            _ => Ranges::NONE,
        }
    }

    fn find_demands(&mut self, function: &Function) {
        let mut pending: Vec<(Operand, u8)> = Vec::new();
        for data in function.blocks.values() {
            pending.extend(data.terminator.args.iter().map(|&arg| (arg, 64)));
            for inst in data.insts.iter().filter(|inst| has_effect(inst)) {
                pending.extend(self.demands_of(inst, 64));
            }
        }
        while let Some((operand, bits)) = pending.pop() {
            let Operand::Reg(reg) = self.resolve(operand) else { continue };
            if bits > self.facts[reg].demand {
                self.facts[reg].demand = bits;
                match self.facts[reg].definition {
                    Some((inst, _)) => pending.extend(self.demands_of(inst, bits)),
                    None => pending.extend(self.facts[reg].incoming.iter().map(|&arg| (arg, bits))),
                }
            }
        }
    }

    /// How many low bits of each operand decide so many low `bits` of the result.
    fn demands_of(&self, inst: &Inst, bits: u8) -> impl Iterator<Item = (Operand, u8)> {
        let width = |scalar: Scalar| 8 * scalar.bytes() as u8;
        let constant = inst.args.get(1).and_then(|&arg| self.int(arg));
        inst.args.iter().enumerate().map(move |(position, &arg)| {
            let demand = match (inst.op, position, constant) {
                (Op::Store(access), 1, _) if access.scalar.is_narrow() => width(access.scalar),
                (Op::Extend(scalar), ..) => bits.min(width(scalar)),
                (Op::Int(IntOp::And), 0, Some(mask @ 1..)) => bits.min(mask.ilog2() as u8 + 1),
                (Op::Int(IntOp::Shl), 0, Some(count @ 0..64)) => {
                    bits.saturating_sub(count as u8).max(1)
                }
                (Op::Int(IntOp::Shr | IntOp::Sar), 0, Some(count @ 0..64)) => {
                    (bits + count as u8).min(64)
                }
                (Op::Int(IntOp::Add | IntOp::Sub | IntOp::Mul), ..)
                | (Op::Int(IntOp::And | IntOp::Or | IntOp::Xor), ..)
                | (Op::Int(IntOp::Shl), 0, _) => bits,
                _ => 64,
            };
            (arg, demand)
        })
    }

    fn absorb_extension(&mut self, dest: Reg, scalar: Scalar, source: Operand) {
        if !self.is_needed(dest) {
            return;
        }
        if u32::from(self.facts[dest].demand) <= 8 * scalar.bytes() {
            self.aliases.insert(dest, source);
        } else if scalar == Scalar::I32
            && let Operand::Reg(reg) = self.resolve(source)
            && let Facts { definition: Some((inst, _)), demand: ..=32, .. } = self.facts[reg]
            && self.has_word_form(inst)
        {
            self.facts[reg].is_word = true;
            self.aliases.insert(dest, source);
        }
    }

    fn has_word_form(&self, inst: &Inst) -> bool {
        match inst.op {
            Op::Int(IntOp::Add | IntOp::Sub | IntOp::Mul) => true,
            Op::Int(IntOp::Shl) => matches!(self.int(inst.args[1]), Some(0..32)),
            Op::Int(IntOp::Div) => {
                inst.args.iter().all(|&arg| self.is_within(arg, Scalar::I32.bounds()))
            }
            _ => false,
        }
    }

    fn count_uses(&mut self, function: &Function) {
        for data in function.blocks.values() {
            for inst in &data.insts {
                if !has_effect(inst) && !inst.dest.is_some_and(|dest| self.is_needed(dest)) {
                    continue;
                }
                let count = if matches!(inst.op, Op::Check(_)) { 2 } else { inst.args.len() };
                for (position, &arg) in inst.args[..count].iter().enumerate() {
                    let access = inst.op.access().filter(|_| position == 0);
                    self.count_use(arg, access.map(|access| access.offset));
                }
            }
            data.terminator.operands().for_each(|&arg| self.count_use(arg, None));
        }
    }

    fn count_use(&mut self, operand: Operand, offset: Option<i32>) {
        let Operand::Reg(reg) = self.resolve(operand) else { return };
        let facts = &mut self.facts[reg];
        facts.uses += 1;
        if let Some(offset) = offset {
            let (low, high) = if facts.accesses == 0 { (offset, offset) } else { facts.offsets };
            facts.offsets = (low.min(offset), high.max(offset));
            facts.accesses += 1;
        }
    }
}

/// Whether the instruction needs code even if nothing reads its result.
pub fn has_effect(inst: &Inst) -> bool {
    !inst.op.is_removable() && !matches!(inst.op, Op::Assume(_))
}
