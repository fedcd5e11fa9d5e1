//! The built-in functions and intrinsics whose value is a number, a boolean or a pointer.

use toyc_ir::{self as ir, FloatCond, FloatOp, IntOp, Op, Operand};
use toyc_runtime::abi::Failure;
use toyc_sema::tree::{Builtin, Expr, Math, Type};

use crate::call::Actual;
use crate::emit::{Test, Value};
use crate::procedure::Lowerer;
use crate::storage::register_type;

const DOUBLE: ir::Type = ir::Type::F64;

impl Lowerer<'_, '_, '_> {
    pub fn builtin(&mut self, builtin: Builtin, arguments: &[Expr], ty: &Type) -> Value {
        match builtin {
            Builtin::Length => {
                let pieces = self.pieces(&arguments[0]);
                self.total_length(&pieces)
            }
            Builtin::Rank => self.byte(&arguments[0]),
            Builtin::Index | Builtin::Search | Builtin::Verify | Builtin::Tally => {
                self.find_in_text(builtin, &arguments[0], &arguments[1])
            }
            _ => {
                let values = self.values(arguments);
                let result = self.numeric_builtin(builtin, &values);
                match register_type(ty) {
                    ir::Type::Int => result,
                    float => self.resize_float(result, float),
                }
            }
        }
    }

    fn numeric_builtin(&mut self, builtin: Builtin, values: &[Value]) -> Value {
        let mut actuals: Vec<Actual> = values.iter().map(|&value| value.into()).collect();
        let op = match builtin {
            Builtin::FloatBits => Op::FloatToBits(DOUBLE),
            Builtin::BitsFloat => Op::BitsToFloat(DOUBLE),
            Builtin::FusedMultiplyAdd => Op::Float(FloatOp::MulAdd, DOUBLE),
            Builtin::RawSqrt => Op::Float(FloatOp::Sqrt, DOUBLE),
            Builtin::MultiplyHighUnsigned => Op::Int(IntOp::MulHighUnsigned),
            Builtin::DivideUnsigned => Op::Int(IntOp::DivUnsigned),
            Builtin::RemainderUnsigned => Op::Int(IntOp::RemUnsigned),
            Builtin::LessUnsigned => Op::Compare(ir::Cond::Ltu),
            Builtin::Syscall => return self.emit_call(Op::Syscall, &actuals, Some(ir::Type::Int)),
            Builtin::Math(function) => return self.math(function, values[0]),
            Builtin::Atan2 => return self.angle("ATAN", "math_atan2", values[0], values[1]),
            Builtin::Atand2 => return self.angle("ATAND", "math_atand2", values[0], values[1]),
            Builtin::Round => return self.runtime("math_round", &actuals),
            Builtin::OnCode => return self.runtime("on_code", &[]),
            Builtin::MultiplyDivide => {
                self.check_divisor(values[2]);
                return self.runtime("multiply_divide", &actuals);
            }
            Builtin::Random => {
                if !actuals.is_empty() {
                    self.runtime("random_seed", &actuals);
                }
                return self.runtime("random_next", &[]);
            }
            Builtin::IntegerPower if let Some(exponent @ 1..=64) = values[1].constant() => {
                return self.power_by_squaring(values[0], exponent);
            }
            Builtin::Power | Builtin::IntegerPower | Builtin::Allocate => {
                actuals.push(self.site());
                let name = match builtin {
                    Builtin::Power => "power_float",
                    Builtin::IntegerPower => "power_integer",
                    _ => "heap_allocate",
                };
                return self.runtime(name, &actuals);
            }
            _ => unreachable!("{builtin:?} takes or gives a string"),
        };
        self.compute(op, values)
    }

    /// The angle of the point `(x, y)`, which the origin lacks.
    fn angle(&mut self, builtin: &str, procedure: &'static str, y: Value, x: Value) -> Value {
        let [y_is_zero, x_is_zero] = [y, x].map(|coordinate| {
            let test = self.float_test(coordinate, FloatCond::Eq, Operand::zero(DOUBLE).into());
            self.truth(test)
        });
        let is_origin = self.int(IntOp::And, y_is_zero, x_is_zero);
        let failure = Failure::domain(builtin, "the point (0, 0)");
        self.check(Test::new(is_origin, ir::Cond::Eq, 0), failure, &[]);
        self.runtime(procedure, &[y.into(), x.into()])
    }

    fn power_by_squaring(&mut self, base: Value, exponent: i64) -> Value {
        if exponent == 1 {
            return base;
        }
        let multiply = Op::Float(FloatOp::Mul, self.type_of(base));
        let root = self.power_by_squaring(base, exponent / 2);
        let square = self.compute(multiply, &[root, root]);
        if exponent % 2 == 0 { square } else { self.compute(multiply, &[square, base]) }
    }

    fn math(&mut self, function: Math, argument: Value) -> Value {
        self.check_domain(function, argument);
        let name = match function {
            Math::Sqrt => {
                return self.compute(Op::Float(FloatOp::Sqrt, self.type_of(argument)), &[argument]);
            }
            Math::Exp => "math_exp",
            Math::Log => "math_log",
            Math::Log2 => "math_log2",
            Math::Log10 => "math_log10",
            Math::Sin => "math_sin",
            Math::Cos => "math_cos",
            Math::Tan => "math_tan",
            Math::Asin => "math_asin",
            Math::Acos => "math_acos",
            Math::Atan => "math_atan",
            Math::Sind => "math_sind",
            Math::Cosd => "math_cosd",
            Math::Tand => "math_tand",
            Math::Atand => "math_atand",
            Math::Sinh => "math_sinh",
            Math::Cosh => "math_cosh",
            Math::Tanh => "math_tanh",
            Math::Floor => "math_floor",
            Math::Ceil => "math_ceil",
            Math::Trunc => "math_trunc",
        };
        self.call_on_doubles(name, &[argument])
    }

    /// Raises `ERROR` for an argument at which the function has no value.
    pub fn check_domain(&mut self, function: Math, argument: Value) {
        if self.in_runtime() {
            return;
        }
        let ty = self.type_of(argument);
        let zero = Operand::zero(ty).into();
        let (outside, fault): (Test, _) = match function {
            Math::Sqrt => (self.float_test(argument, FloatCond::Lt, zero), "negative"),
            Math::Log | Math::Log2 | Math::Log10 => {
                (self.float_test(argument, FloatCond::Le, zero), "not positive")
            }
            Math::Asin | Math::Acos => {
                let one = self.compute(Op::IntToFloat(ty), &[1.into()]);
                let magnitude = self.compute(Op::Float(FloatOp::Abs, ty), &[argument]);
                (self.float_test(one, FloatCond::Lt, magnitude), "outside -1 to 1")
            }
            _ => return,
        };
        let name = format!("{function:?}").to_uppercase();
        self.check(outside.negated(), Failure::domain(&name, fault), &[]);
    }
}
