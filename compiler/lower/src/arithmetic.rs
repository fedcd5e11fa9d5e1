//! Operators on integers and floats, and the checks that go with them.

use toyc_ir::{self as ir, Cond, FloatCond, FloatOp, IntOp, Op, Operand};
use toyc_runtime::abi::Failure;
use toyc_sema::limits::MAX_DECIMAL_DIGITS;
use toyc_sema::tree::{Base, BinaryOp, Expr, ExprKind, Fixed, Type, UnaryOp};

use crate::emit::{Range, Test, Value};
use crate::procedure::Lowerer;
use crate::storage::{register_type, scalar_of};

/// The greatest integer that a decimal holds.
const MAX_DECIMAL: i64 = 10_i64.pow(MAX_DECIMAL_DIGITS as u32) - 1;

fn int_op(op: BinaryOp) -> IntOp {
    match op {
        BinaryOp::Add => IntOp::Add,
        BinaryOp::Subtract => IntOp::Sub,
        BinaryOp::Multiply => IntOp::Mul,
        BinaryOp::Divide => IntOp::Div,
        BinaryOp::Mod => IntOp::Mod,
        BinaryOp::Rem => IntOp::Rem,
        BinaryOp::Min => IntOp::Min,
        BinaryOp::Max => IntOp::Max,
        BinaryOp::And => IntOp::And,
        BinaryOp::Or => IntOp::Or,
        BinaryOp::Xor => IntOp::Xor,
        BinaryOp::ShiftLeft => IntOp::Shl,
        BinaryOp::ShiftRightLogical => IntOp::Shr,
        BinaryOp::ShiftRightArithmetic => IntOp::Sar,
    }
}

/// The factors of a product.
fn factors(expr: &Expr) -> Option<[&Expr; 2]> {
    match &expr.kind {
        ExprKind::Binary(BinaryOp::Multiply, a, b) => Some([a, b]),
        ExprKind::Retype(inner) => factors(inner),
        _ => None,
    }
}

/// The values that raise no `SIZE`.
fn declared_range(fixed: Fixed) -> Range {
    let radix: i128 = if fixed.base == Base::Binary { 2 } else { 10 };
    let max = i64::try_from(radix.pow(fixed.precision as u32) - 1).unwrap_or(i64::MAX);
    match fixed.base {
        _ if fixed.unsigned => Range::new(0, max),
        Base::Binary => Range::new(-max - 1, max),
        Base::Decimal => Range::new(-max, max),
    }
}

fn size_failure(fixed: Fixed) -> Failure {
    let target = Type::Fixed(fixed).to_string();
    if fixed.scale == 0 { Failure::size(&target) } else { Failure::size_of_fraction(&target) }
}

impl Lowerer<'_, '_, '_> {
    pub fn unary(&mut self, op: UnaryOp, operand: &Expr) -> Value {
        if op == UnaryOp::Not && operand.ty == Type::Boolean {
            let test = self.test(operand);
            return self.truth(test.negated());
        }
        let value = self.value(operand);
        match (op, register_type(&operand.ty)) {
            (UnaryOp::Not, _) => self.int(IntOp::Xor, value, -1),
            (UnaryOp::Negate, ir::Type::Int) => self.sub(0, value),
            (UnaryOp::Abs, ir::Type::Int) => {
                self.compute(Op::Abs, &[value]).within(value.range.after_abs())
            }
            (UnaryOp::Negate, ty) => self.compute(Op::Float(FloatOp::Neg, ty), &[value]),
            (UnaryOp::Abs, ty) => self.compute(Op::Float(FloatOp::Abs, ty), &[value]),
        }
    }

    pub fn binary(&mut self, op: BinaryOp, a: &Expr, b: &Expr) -> Value {
        let ty = register_type(&a.ty);
        if ty != ir::Type::Int
            && let Some(fused) = self.multiply_add(op, a, b, ty)
        {
            return fused;
        }
        let (a, b) = (self.value(a), self.value(b));
        if matches!(op, BinaryOp::Divide | BinaryOp::Mod | BinaryOp::Rem) {
            self.check_divisor(b);
        }
        let op = match op {
            _ if ty == ir::Type::Int => return self.int(int_op(op), a, b),
            BinaryOp::Mod => return self.call_on_doubles("math_mod", &[a, b]),
            BinaryOp::Rem => return self.call_on_doubles("math_rem", &[a, b]),
            BinaryOp::Add => FloatOp::Add,
            BinaryOp::Subtract => FloatOp::Sub,
            BinaryOp::Multiply => FloatOp::Mul,
            BinaryOp::Divide => FloatOp::Div,
            BinaryOp::Min => FloatOp::Min,
            BinaryOp::Max => FloatOp::Max,
            _ => unreachable!("{op:?} of floats"),
        };
        self.compute(Op::Float(op, ty), &[a, b])
    }

    /// Fuses a product with the sum or difference that it is part of. The runtime's own arithmetic
    /// depends on each rounding, and fuses only where it says so.
    fn multiply_add(&mut self, op: BinaryOp, a: &Expr, b: &Expr, ty: ir::Type) -> Option<Value> {
        let (with_left, with_right) = match op {
            _ if self.in_runtime() => return None,
            BinaryOp::Add => (FloatOp::MulAdd, FloatOp::MulAdd),
            BinaryOp::Subtract => (FloatOp::MulSub, FloatOp::NegMulSub),
            _ => return None,
        };
        if let Some([x, y]) = factors(b) {
            let [z, x, y] = [a, x, y].map(|operand| self.value(operand));
            return Some(self.compute(Op::Float(with_right, ty), &[x, y, z]));
        }
        let [x, y] = factors(a)?;
        let operands = [x, y, b].map(|operand| self.value(operand));
        Some(self.compute(Op::Float(with_left, ty), &operands))
    }

    pub fn resize_float(&mut self, value: Value, ty: ir::Type) -> Value {
        if self.type_of(value) == ty { value } else { self.compute(Op::FloatResize(ty), &[value]) }
    }

    /// Calls a function of doubles. The result has the format of the arguments.
    pub fn call_on_doubles(&mut self, name: &'static str, arguments: &[Value]) -> Value {
        let widen = |&argument: &Value| self.resize_float(argument, ir::Type::F64).into();
        let doubles: Vec<_> = arguments.iter().map(widen).collect();
        let result = self.runtime(name, &doubles);
        self.resize_float(result, self.type_of(arguments[0]))
    }

    pub fn check_divisor(&mut self, divisor: Value) {
        if !self.checks.zero_divide {
            return;
        }
        let test = match self.type_of(divisor) {
            ir::Type::Int => Test::new(divisor, Cond::Ne, 0),
            ty => self.float_test(divisor, FloatCond::Eq, Operand::zero(ty).into()).negated(),
        };
        self.check(test, Failure::zero_divide(), &[]);
    }

    fn check_range(&mut self, value: Value, range: Range, failure: Failure, report: &[Value]) {
        if !value.range.is_within(range) {
            let from_zero = self.sub(value, range.min);
            let test = Test::new(from_zero, Cond::Leu, range.max.wrapping_sub(range.min));
            self.check(test, failure, report);
        }
    }

    /// Decimal arithmetic whose result may have more than 18 digits.
    pub fn overflowing(&mut self, op: BinaryOp, a: &Expr, b: &Expr) -> Value {
        let (a, b) = (self.value(a), self.value(b));
        let up_to = |max: i64| Range::new(-max, max);
        if op == BinaryOp::Multiply {
            for (factor, other) in [(a, b), (b, a)] {
                if let Some(factor) = factor.constant().filter(|&factor| factor != 0) {
                    let range = up_to((MAX_DECIMAL / factor).abs());
                    self.check_range(other, range, Failure::fixed_overflow(), &[]);
                    return self.int(IntOp::Mul, a, b);
                }
            }
        }
        let result = self.int(int_op(op), a, b);
        if op == BinaryOp::Multiply && result.range == Range::ANY {
            let high = self.int(IntOp::MulHigh, a, b);
            let sign = self.int(IntOp::Sar, result, 63);
            self.check(Test::new(high, Cond::Eq, sign), Failure::fixed_overflow(), &[]);
        }
        self.check_range(result, up_to(MAX_DECIMAL), Failure::fixed_overflow(), &[]);
        result
    }

    /// A fixed-point value on its way into storage of type `ty`. If it `is_stored`, the store wraps it.
    pub fn narrow(&mut self, operand: &Expr, ty: &Type, is_stored: bool) -> Value {
        let value = self.value(operand);
        let (&Type::Fixed(fixed), Some(scalar)) = (ty, scalar_of(ty)) else {
            unreachable!("only fixed-point values are narrowed");
        };
        if self.checks.size {
            self.check_range(value, declared_range(fixed), size_failure(fixed), &[value]);
            return value;
        }
        if is_stored { value } else { self.extend(scalar, value) }
    }
}
