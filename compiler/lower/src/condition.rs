//! Booleans as tests and branches.

use toyc_ir::{self as ir, Block, Cond, FloatCond, IntOp, Op};
use toyc_sema::tree::{Builtin, Comparison, Expr, ExprKind, Type, UnaryOp};

use crate::emit::{Test, Value};
use crate::procedure::Lowerer;
use crate::storage::register_type;

fn signed(comparison: Comparison) -> Cond {
    match comparison {
        Comparison::Equal => Cond::Eq,
        Comparison::NotEqual => Cond::Ne,
        Comparison::Less => Cond::Lt,
        Comparison::LessOrEqual => Cond::Le,
        Comparison::Greater => Cond::Gt,
        Comparison::GreaterOrEqual => Cond::Ge,
    }
}

impl Lowerer<'_, '_, '_> {
    /// Ends the current block with a branch on a boolean.
    pub fn condition(&mut self, expr: &Expr, then: Block, otherwise: Block) {
        match &expr.kind {
            ExprKind::Unary(UnaryOp::Not, inner) => self.condition(inner, otherwise, then),
            ExprKind::AndThen(first, second) => {
                let next = self.new_block();
                self.condition(first, next, otherwise);
                self.builder.switch_to(next);
                self.condition(second, then, otherwise);
            }
            ExprKind::OrElse(first, second) => {
                let next = self.new_block();
                self.condition(first, then, next);
                self.builder.switch_to(next);
                self.condition(second, then, otherwise);
            }
            _ => self.at(expr.span, |this| {
                let test = this.scoped(|this| this.test(expr));
                this.branch(test, then, otherwise);
            }),
        }
    }

    /// Evaluates all of a boolean but its last comparison.
    pub fn test(&mut self, expr: &Expr) -> Test {
        match &expr.kind {
            &ExprKind::Compare(comparison, ref a, ref b) => {
                self.at(expr.span, |this| this.compare(signed(comparison), a, b))
            }
            ExprKind::Unary(UnaryOp::Not, inner) => self.test(inner).negated(),
            ExprKind::Builtin(Builtin::LessUnsigned, operands) => {
                let operands = self.values(operands);
                Test(Cond::Ltu, operands[0], operands[1])
            }
            ExprKind::Sequence(statements, value) => {
                self.statements(statements);
                self.test(value)
            }
            _ => Test::new(self.value(expr), Cond::Ne, 0),
        }
    }

    fn compare(&mut self, cond: Cond, a: &Expr, b: &Expr) -> Test {
        match a.ty {
            Type::String(_) | Type::Picture(_) => self.compare_texts(cond, a, b),
            Type::Entry | Type::Label => {
                let (a, b) = (self.pair(a), self.pair(b));
                let [first, second] = [0, 1].map(|word| self.int(IntOp::Xor, a[word], b[word]));
                Test::new(self.int(IntOp::Or, first, second), cond, 0)
            }
            ref ty => {
                let (a, b) = (self.value(a), self.value(b));
                match cond {
                    _ if register_type(ty) == ir::Type::Int => Test(cond, a, b),
                    Cond::Eq => self.float_test(a, FloatCond::Eq, b),
                    Cond::Ne => self.float_test(a, FloatCond::Eq, b).negated(),
                    Cond::Lt => self.float_test(a, FloatCond::Lt, b),
                    Cond::Le => self.float_test(a, FloatCond::Le, b),
                    Cond::Gt => self.float_test(b, FloatCond::Lt, a),
                    _ => self.float_test(b, FloatCond::Le, a),
                }
            }
        }
    }

    pub fn float_test(&mut self, a: Value, cond: FloatCond, b: Value) -> Test {
        Test::new(self.compute(Op::FloatCompare(cond, self.type_of(a)), &[a, b]), Cond::Ne, 0)
    }
}
