//! The address of a place, and the checks of its subscripts.
//!
//! An element lies at `virtual origin + sum(subscript * stride)`, summed from the outermost dimension in,
//! so that each partial sum is a computation that can leave the inner loops. Constant parts go into
//! the origin or into the offset of the access, so `a(i)` and `a(i + 1)` share their base.

use toyc_ir::{Cond, IntOp, Reg, Scalar, immediates};
use toyc_runtime::abi::Failure;
use toyc_sema::limits::MAX_BOUND;
use toyc_sema::tree::{BinaryOp, Expr, ExprKind, Place, Storage, Type};

use crate::emit::{Address, Test, Value};
use crate::procedure::Lowerer;
use crate::storage::{Cell, Home, range_of, scalar_of};

/// An integer as a value plus a constant.
#[derive(Clone, Copy)]
pub struct Biased {
    pub value: Value,
    pub bias: i64,
}

impl Lowerer<'_, '_, '_> {
    /// Evaluates an integer, but for a constant that is added last.
    pub fn biased(&mut self, expr: &Expr) -> Biased {
        let (mut rest, mut bias) = (expr, 0_i64);
        loop {
            let (inner, constant) = match &rest.kind {
                ExprKind::Retype(inner) if matches!(inner.ty, Type::Fixed(_)) => (inner, 0),
                ExprKind::Binary(op, a, b) => match (op, &a.kind, &b.kind) {
                    (BinaryOp::Add, _, &ExprKind::Integer(constant)) => (a, constant),
                    (BinaryOp::Add, &ExprKind::Integer(constant), _) => (b, constant),
                    (BinaryOp::Subtract, _, ExprKind::Integer(constant)) => {
                        (a, constant.wrapping_neg())
                    }
                    _ => break,
                },
                _ => break,
            };
            if constant.unsigned_abs() > MAX_BOUND as u64 {
                break;
            }
            (rest, bias) = (inner, bias + constant);
        }
        Biased { value: self.value(rest), bias }
    }

    /// The register of a variable that lives in one.
    pub fn register_of(&mut self, place: &Place) -> Option<Reg> {
        match place.locator.is_none().then(|| self.home(place.variable)) {
            Some(Home::Direct(Cell::Register(reg))) => Some(reg),
            _ => None,
        }
    }

    /// Reads a place that one register can hold.
    pub fn read(&mut self, place: &Place) -> Value {
        if let Some(reg) = self.register_of(place) {
            return self.value_of(reg, range_of(&place.ty));
        }
        let scalar = scalar_of(&place.ty).expect("a register holds the value");
        let address = self.address(place);
        self.load(scalar, &address).within(range_of(&place.ty))
    }

    /// Assigns to such a place. `value` is told whether a store will cut what it gives to size.
    pub fn write(&mut self, place: &Place, value: impl FnOnce(&mut Self, bool) -> Value) {
        if let Some(reg) = self.register_of(place) {
            let value = value(self, false);
            return self.assign(reg, value);
        }
        let scalar = scalar_of(&place.ty).expect("a register holds the value");
        let address = self.address(place);
        let value = value(self, true);
        self.store(scalar, &address, value);
    }

    /// Whether an access outside the place's variable is one that no valid program makes.
    pub fn may_assume_valid(&self, place: &Place) -> bool {
        let variable = &self.unit.tree().variables[place.variable];
        let is_raw_buffer = self.in_runtime() && variable.storage == Storage::ByReference;
        self.unit.options.assume_valid
            && place.locator.is_none()
            && !variable.usage.overlaid
            && !is_raw_buffer
    }

    /// Tells the optimizer that `lower <= index <= upper`.
    pub fn assume_between(&mut self, index: Biased, lower: Value, upper: Value) {
        let lower = lower.constant().unwrap_or(-MAX_BOUND);
        let upper = upper.constant().unwrap_or(MAX_BOUND);
        self.assume(Test::new(index.value, Cond::Ge, lower - index.bias));
        self.assume(Test::new(index.value, Cond::Le, upper - index.bias));
    }

    /// The address of a place that is about to be read or written.
    pub fn address(&mut self, place: &Place) -> Address {
        let assume = self.may_assume_valid(place);
        self.at(place.span, |this| this.locate(place, assume))
    }

    /// The address of a place that may never be accessed, such as the one after an array's last element.
    pub fn address_only(&mut self, place: &Place) -> Address {
        self.at(place.span, |this| this.locate(place, false))
    }

    fn start_of_variable(&mut self, place: &Place) -> Address {
        if let Some(locator) = &place.locator {
            return Address::on_heap(self.value(locator));
        }
        match self.home(place.variable) {
            Home::Direct(cell) => self.cell_address(cell),
            Home::Indirect(cell, region) => Address::new(self.read_cell(cell, Scalar::I64), region),
        }
    }

    fn locate(&mut self, place: &Place, assume: bool) -> Address {
        let mut address = self.start_of_variable(place).plus(place.offset);
        // The constant that takes the base to the element whose subscripts are all zero.
        let mut origin = 0_i64;
        let mut terms = Vec::new();
        for index in &place.indexes {
            let mut subscript = self.biased(&index.value);
            let (lower, stride) = (self.value(&index.lower), self.value(&index.stride));
            match &index.upper {
                Some(upper) if self.checks.subscript_range => {
                    let upper = self.value(upper);
                    self.check_subscript(&mut address, &place.name, subscript, lower, upper);
                }
                Some(Expr { kind: ExprKind::Integer(upper), .. }) => {
                    let known = subscript.value.constant().zip(lower.constant());
                    address.safe &= known.is_some_and(|(value, lower)| {
                        (lower..=*upper).contains(&value.wrapping_add(subscript.bias))
                    });
                    if assume {
                        self.assume_between(subscript, lower, (*upper).into());
                    }
                }
                upper => {
                    address.safe = false;
                    if assume && upper.is_some() {
                        self.assume_between(subscript, lower, MAX_BOUND.into());
                    }
                }
            }

            let skipped = self.int(IntOp::Mul, lower, stride);
            match skipped.constant() {
                Some(bytes) => origin = origin.wrapping_sub(bytes),
                None => address.base = self.sub(address.base, skipped),
            }
            match stride.constant() {
                Some(stride) => address = address.plus(subscript.bias.wrapping_mul(stride)),
                None => subscript.value = self.add(subscript.value, subscript.bias),
            }
            let term = self.int(IntOp::Mul, subscript.value, stride);
            match term.constant() {
                Some(bytes) => origin = origin.wrapping_add(bytes),
                None => terms.push(term),
            }
        }
        self.displace(address, origin, &terms)
    }

    /// Adds a constant and the terms to an address. What the access cannot hold is added first.
    pub fn displace(&mut self, mut address: Address, origin: i64, terms: &[Value]) -> Address {
        let whole = address.offset.wrapping_add(origin);
        address.offset = match () {
            () if terms.is_empty() || immediates::fits(whole) => whole,
            () if immediates::fits(address.offset) => address.offset,
            () => 0,
        };
        address.base = self.add(address.base, whole.wrapping_sub(address.offset));
        for &term in terms {
            address.base = self.add(address.base, term);
        }
        address
    }

    fn check_subscript(
        &mut self,
        address: &mut Address,
        name: &str,
        subscript: Biased,
        lower: Value,
        upper: Value,
    ) {
        let below = self.sub(lower, subscript.bias);
        let from_zero = self.sub(subscript.value, below);
        let after_last = self.sub(1, lower);
        let extent = self.add(upper, after_last);
        let test = Test::new(from_zero, Cond::Ltu, extent);
        if let Some((lower, upper)) = lower.constant().zip(upper.constant()) {
            let failure = Failure::subscript_outside(name, lower, upper);
            self.guard(address, test, failure, &[subscript.value, subscript.bias.into()]);
        } else {
            let subscript = self.add(subscript.value, subscript.bias);
            self.guard(address, test, Failure::subscript(name), &[subscript, lower, upper]);
        }
    }
}
