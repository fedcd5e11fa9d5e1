//! Values, addresses, and the instructions that make and use them.

mod history;
mod range;

use smallvec::SmallVec;
use toyc_ir::{self as ir, Block, Cond, IntOp, Op, Operand, Operands, Reg, Region, RegionKind};
use toyc_ir::{Scalar, TerminatorKind, Tuple, Type};
use toyc_runtime::abi::Failure;

use crate::procedure::Lowerer;
pub use history::{History, Moment};
pub use range::Range;

/// A computation that depends on more basis elements than this is copied to a temporary. Otherwise
/// the kill sets of one long expression would grow as the square of its length.
const MAX_DEPENDENCIES: usize = 64;

/// An operand as it was at one moment. It may be used at any later point which that moment dominates,
/// except in a loop that started since: there it needs [`Lowerer::keep`].
#[derive(Clone, Copy)]
pub struct Value {
    operand: Operand,
    born: Moment,
    pub range: Range,
}

impl Value {
    pub fn constant(self) -> Option<i64> {
        self.operand.int()
    }

    pub fn is_constant(self) -> bool {
        self.operand.is_constant()
    }

    /// The same value, now known to lie in `range`.
    pub fn within(self, range: Range) -> Value {
        if self.is_constant() {
            return self;
        }
        Value { range: self.range.clamped_to(range), ..self }
    }
}

/// For constants, and registers that are never set again.
impl From<Operand> for Value {
    fn from(operand: Operand) -> Value {
        let range = operand.int().map_or(Range::ANY, |value| Range::new(value, value));
        Value { operand, born: Moment::START, range }
    }
}

impl From<i64> for Value {
    fn from(value: i64) -> Value {
        Operand::Int(value).into()
    }
}

/// A comparison that is yet to become a branch, a check or a truth value.
#[derive(Clone, Copy)]
pub struct Test(pub Cond, pub Value, pub Value);

impl Test {
    pub fn new(a: impl Into<Value>, cond: Cond, b: impl Into<Value>) -> Test {
        Test(cond, a.into(), b.into())
    }

    pub fn negated(self) -> Test {
        Test(self.0.negated(), self.1, self.2)
    }

    pub fn is_certain(self) -> bool {
        match self.1.constant().zip(self.2.constant()) {
            Some((a, b)) => self.0.holds(a, b),
            None => Range::proves(self.0, self.1.range, self.2.range),
        }
    }
}

#[derive(Clone)]
pub struct Address {
    pub base: Value,
    pub offset: i64,
    pub region: Region,
    /// As [`ir::Access::safe`].
    pub safe: bool,
    pub guards: SmallVec<[Value; 1]>,
}

impl Address {
    /// The start of storage that exists whenever `base` has its value.
    pub fn new(base: impl Into<Value>, region: Region) -> Address {
        Address { base: base.into(), offset: 0, region, safe: true, guards: SmallVec::new() }
    }

    /// What a pointer points to.
    pub fn on_heap(pointer: Value) -> Address {
        Address { safe: false, ..Address::new(pointer, Region::HEAP) }
    }

    pub fn plus(&self, bytes: i64) -> Address {
        Address { offset: self.offset.wrapping_add(bytes), ..self.clone() }
    }
}

impl Lowerer<'_, '_, '_> {
    pub fn now(&self) -> Moment {
        self.history.now(&self.builder)
    }

    /// The present value of an operand.
    pub fn value_of(&self, operand: impl Into<Operand>, range: Range) -> Value {
        match operand.into() {
            Operand::Reg(reg) => Value { operand: reg.into(), born: self.now(), range },
            constant => constant.into(),
        }
    }

    /// The value of an operation just evaluated.
    fn result(&mut self, operand: Operand, range: Range) -> Value {
        let basis = self.builder.basis();
        let computation = operand.reg().and_then(|reg| basis.computation_in(reg));
        let is_wide = computation
            .is_some_and(|id| basis.computations()[id].depends_on.len() > MAX_DEPENDENCIES);
        let operand = if is_wide { self.builder.save(operand) } else { operand };
        self.value_of(operand, range)
    }

    fn is_stale(&self, value: Value) -> bool {
        let stale = |reg| self.history.is_stale(reg, value.born, &self.builder, &self.unit.ir);
        value.operand.reg().is_some_and(stale)
    }

    /// The operand that holds a value here.
    pub fn operand(&mut self, value: Value) -> Operand {
        match value.operand {
            Operand::Reg(reg) if self.is_stale(value) => {
                self.history.saved(reg, value.born, &mut self.builder).into()
            }
            operand => operand,
        }
    }

    pub fn operands(&mut self, values: &[Value]) -> Operands {
        values.iter().map(|&value| self.operand(value)).collect()
    }

    /// Whether two values are known to be one.
    pub fn is_same(&self, a: Value, b: Value) -> bool {
        a.operand == b.operand && !self.is_stale(a) && !self.is_stale(b)
    }

    /// Whether `value` is what lies at `address` now.
    pub fn is_load_of(&self, value: Value, address: &Address) -> bool {
        let basis = self.builder.basis();
        let Some(id) = value.operand.reg().and_then(|reg| basis.computation_in(reg)) else {
            return false;
        };
        let Tuple { op: Op::Load(access), args } = &basis.computations()[id].tuple else {
            return false;
        };
        let is_there = match args[0].offset_by(access.offset.into()) {
            Some(constant) => Some(constant) == address.base.operand.offset_by(address.offset),
            None => args[0] == address.base.operand && i64::from(access.offset) == address.offset,
        };
        is_there && !self.is_stale(value) && !self.is_stale(address.base)
    }

    /// A copy that nothing kills, for use in a loop that is yet to start.
    pub fn keep(&mut self, value: Value) -> Value {
        let operand = self.operand(value);
        let saved = self.builder.save(operand);
        self.value_of(saved, value.range)
    }

    /// The same for an address, which loses its guards.
    pub fn keep_address(&mut self, address: &Address) -> Address {
        let base = self.keep(address.base);
        Address { offset: address.offset, safe: false, ..Address::new(base, address.region) }
    }

    pub fn type_of(&self, value: Value) -> Type {
        self.builder.function.type_of(value.operand)
    }

    pub fn assign(&mut self, variable: Reg, value: impl Into<Value>) {
        let operand = self.operand(value.into());
        self.builder.assign(variable, operand);
        self.history.note_assignment(variable);
    }

    pub fn compute(&mut self, op: Op, args: &[Value]) -> Value {
        let args = self.operands(args);
        let result = self.builder.compute(op, &args);
        let is_truth = matches!(op, Op::Compare(_) | Op::FloatCompare(..));
        self.result(result, if is_truth { Range::BOOLEAN } else { Range::ANY })
    }

    pub fn int(&mut self, op: IntOp, a: impl Into<Value>, b: impl Into<Value>) -> Value {
        let (a, b) = (a.into(), b.into());
        match op {
            IntOp::Min if a.range.max <= b.range.min => return a,
            IntOp::Min if b.range.max <= a.range.min => return b,
            IntOp::Max if a.range.max <= b.range.min => return b,
            IntOp::Max if b.range.max <= a.range.min => return a,
            _ => {}
        }
        let args = self.operands(&[a, b]);
        let result = self.builder.int(op, args[0], args[1]);
        self.result(result, Range::after(op, a.range, b.range))
    }

    pub fn add(&mut self, a: impl Into<Value>, b: impl Into<Value>) -> Value {
        self.int(IntOp::Add, a, b)
    }

    pub fn sub(&mut self, a: impl Into<Value>, b: impl Into<Value>) -> Value {
        self.int(IntOp::Sub, a, b)
    }

    /// What a store and a load of `scalar` would make of an integer.
    pub fn extend(&mut self, scalar: Scalar, value: Value) -> Value {
        if !scalar.is_narrow() || value.range.is_within(Range::of(scalar)) {
            return value;
        }
        self.compute(Op::Extend(scalar), &[value]).within(Range::of(scalar))
    }

    /// 1 if the test holds, else 0.
    pub fn truth(&mut self, Test(cond, a, b): Test) -> Value {
        match (cond, b.constant()) {
            (Cond::Ne, Some(0)) if a.range.is_within(Range::BOOLEAN) => a,
            (Cond::Eq, Some(0)) if a.range.is_within(Range::BOOLEAN) => self.int(IntOp::Xor, a, 1),
            _ => self.compute(Op::Compare(cond), &[a, b]),
        }
    }

    fn ir_address(&mut self, address: &Address) -> ir::Address {
        let fresh = address.guards.iter().filter(|&&guard| !self.is_stale(guard));
        let guards: Vec<Reg> = fresh.filter_map(|guard| guard.operand.reg()).collect();
        ir::Address {
            safe: address.safe && guards.len() == address.guards.len(),
            base: self.operand(address.base),
            offset: address.offset,
            region: address.region,
            guards,
        }
    }

    pub fn load(&mut self, scalar: Scalar, address: &Address) -> Value {
        let address = self.ir_address(address);
        let result = self.builder.load(scalar, &address);
        self.value_of(result, if scalar.is_narrow() { Range::of(scalar) } else { Range::ANY })
    }

    pub fn store(&mut self, scalar: Scalar, address: &Address, value: impl Into<Value>) {
        let (address, value) = (self.ir_address(address), self.operand(value.into()));
        self.builder.store(scalar, &address, value);
        self.history.note_store(address.region, self.unit.ir.regions[address.region].kind);
    }

    /// An address as a number.
    pub fn pointer(&mut self, address: &Address) -> Value {
        self.add(address.base, address.offset)
    }

    /// An address as a pointer, through which the storage will be reached.
    pub fn expose(&mut self, address: &Address) -> Value {
        self.unit.ir.regions[address.region].exposed = true;
        self.pointer(address)
    }

    /// `address` plus a number of bytes that nothing has checked.
    pub fn advance(&mut self, address: &Address, bytes: Value) -> Address {
        match bytes.constant() {
            Some(bytes) => address.plus(bytes),
            None => Address { base: self.add(address.base, bytes), safe: false, ..address.clone() },
        }
    }

    /// Whether one byte may lie in both regions.
    pub fn may_overlap(&self, a: Region, b: Region) -> bool {
        use RegionKind::*;
        let regions = &self.unit.ir.regions;
        match (regions[a].kind, regions[b].kind) {
            (Constant, _) | (_, Constant) => false,
            (Local | Global, Local | Global) => a == b,
            (Local, Parameter | View) | (Parameter | View, Local) => false,
            (Local | Global, Heap) => regions[a].exposed,
            (Heap, Local | Global) => regions[b].exposed,
            _ => true,
        }
    }

    /// Raises the failure's condition unless the test holds. Gives the guard, if a check was needed.
    pub fn check(&mut self, test: Test, failure: Failure, report: &[Value]) -> Option<Value> {
        if test.is_certain() {
            return None;
        }
        let mut details = vec![self.unit.site(self.span, Some(failure))];
        details.extend(self.operands(report));
        if let Some(handler) = self.unit.runtime_procedure("check_failed") {
            self.unit.ir.check_handler = Some(self.unit.function(handler));
        }
        let args = self.operands(&[test.1, test.2]);
        let guard = self.builder.check(test.0, args[0], args[1], &details)?;
        Some(self.value_of(guard, Range::ANY))
    }

    /// A check that protects the accesses at `address`.
    pub fn guard(&mut self, address: &mut Address, test: Test, failure: Failure, report: &[Value]) {
        match self.check(test, failure, report) {
            Some(guard) => address.guards.push(guard),
            // A range may hold only at this point, and a safe load may move away from it.
            None => address.safe &= test.1.is_constant() && test.2.is_constant(),
        }
    }

    pub fn assume(&mut self, Test(cond, a, b): Test) {
        let args = self.operands(&[a, b]);
        self.builder.assume(cond, args[0], args[1]);
    }

    pub fn new_block(&mut self) -> Block {
        self.builder.new_block()
    }

    pub fn mark_cold(&mut self) {
        let block = self.builder.current_block();
        self.builder.function.blocks[block].cold = block != Block::ENTRY;
    }

    /// Ends the current block with a jump, and goes on in its target.
    pub fn continue_in(&mut self, block: Block) {
        self.builder.jump(block);
        self.builder.switch_to(block);
    }

    pub fn branch(&mut self, test: Test, then: Block, otherwise: Block) {
        if test.is_certain() {
            self.builder.jump(then);
        } else if test.negated().is_certain() {
            self.builder.jump(otherwise);
        } else {
            let args = self.operands(&[test.1, test.2]);
            self.builder.branch(test.0, args[0], args[1], then, otherwise);
        }
    }

    /// Goes to `target` if the test holds, and otherwise goes on.
    pub fn branch_if(&mut self, test: Test, target: Block) {
        let next = self.new_block();
        self.branch(test, target, next);
        self.builder.switch_to(next);
    }

    /// Emits `then`, to run only if the test holds.
    pub fn when(&mut self, test: Test, then: impl FnOnce(&mut Self)) {
        let end = self.new_block();
        self.branch_if(test.negated(), end);
        then(self);
        self.continue_in(end);
    }

    pub fn exit(&mut self, kind: TerminatorKind, args: &[Value]) {
        let args = self.operands(args);
        self.builder.exit(kind, &args);
    }
}
