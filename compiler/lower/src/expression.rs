//! Expressions whose value is one register, or for entries and labels two.

use toyc_ir::{self as ir, Operand, Scalar};
use toyc_sema::tree::{Expr, ExprKind, Place, Type};

use crate::emit::{Address, Range, Value};
use crate::procedure::Lowerer;
use crate::storage::register_type;
use crate::text::is_text;

/// The unsigned integer of 1, 2, 4 or 8 bytes.
pub fn unsigned_scalar(bytes: i64) -> Scalar {
    match bytes {
        1 => Scalar::U8,
        2 => Scalar::U16,
        4 => Scalar::U32,
        _ => Scalar::I64,
    }
}

impl Lowerer<'_, '_, '_> {
    /// A string is cut or padded to one byte.
    pub fn value(&mut self, expr: &Expr) -> Value {
        match expr.kind {
            _ if is_text(&expr.ty) => self.byte(expr),
            ExprKind::Integer(value) => value.into(),
            ExprKind::Float { single, double } => match register_type(&expr.ty) {
                ir::Type::F32 => Operand::F32(single.to_bits()).into(),
                _ => Operand::F64(double.to_bits()).into(),
            },
            _ => self.at(expr.span, |this| this.operation(expr)),
        }
    }

    pub fn values(&mut self, list: &[Expr]) -> Vec<Value> {
        list.iter().map(|expr| self.value(expr)).collect()
    }

    fn operation(&mut self, expr: &Expr) -> Value {
        match &expr.kind {
            &ExprKind::File(file) => self.unit.file_record(file).into(),
            &ExprKind::Code(procedure) => Operand::Func(self.unit.function(procedure)).into(),
            ExprKind::Load(place) => self.read(place),
            ExprKind::Address(place) => {
                let address = self.address_only(place);
                self.pointer(&address)
            }
            ExprKind::RawLoad { place, offset, bytes } => {
                let address = self.raw_address(place, offset);
                self.load(unsigned_scalar((*bytes).into()), &address)
            }
            ExprKind::Retype(inner) => self.value(inner),
            ExprKind::Narrow(inner) => self.narrow(inner, &expr.ty, false),
            ExprKind::Convert(conversion, inner) => self.convert(*conversion, inner, &expr.ty),
            ExprKind::Unary(op, operand) => self.unary(*op, operand),
            ExprKind::Binary(op, a, b) => self.binary(*op, a, b),
            ExprKind::Overflowing(op, a, b) => self.overflowing(*op, a, b),
            ExprKind::Compare(..) => {
                let test = self.test(expr);
                self.truth(test)
            }
            ExprKind::AndThen(..) | ExprKind::OrElse(..) => self.short_circuit(expr),
            &ExprKind::Builtin(builtin, ref arguments) => {
                self.builtin(builtin, arguments, &expr.ty)
            }
            ExprKind::Call(call) => self.call(call, Some(&expr.ty)),
            ExprKind::Sequence(statements, value) => {
                self.statements(statements);
                self.value(value)
            }
            other => unreachable!("no register holds {other:?}"),
        }
    }

    fn short_circuit(&mut self, expr: &Expr) -> Value {
        let result = self.builder.variable(ir::Type::Int, None);
        let [holds, fails, end] = [(); 3].map(|()| self.new_block());
        self.condition(expr, holds, fails);
        for (block, value) in [(holds, 1), (fails, 0)] {
            self.builder.switch_to(block);
            self.assign(result, value);
            self.builder.jump(end);
        }
        self.builder.switch_to(end);
        self.value_of(result, Range::BOOLEAN)
    }

    /// The address that `$load` and `$store` reach.
    pub fn raw_address(&mut self, place: &Place, offset: &Expr) -> Address {
        let (start, offset) = (self.address_only(place), self.biased(offset));
        Address { safe: false, ..self.advance(&start.plus(offset.bias), offset.value) }
    }

    /// An entry, which is its code and its static link, or a label.
    pub fn pair(&mut self, expr: &Expr) -> [Value; 2] {
        match &expr.kind {
            &ExprKind::Entry(procedure) => self.entry_value(procedure),
            &ExprKind::Label(label) => self.label_value(label),
            ExprKind::Integer(0) => [0.into(); 2],
            ExprKind::Load(place) => {
                let address = self.address(place);
                [0, 8].map(|offset| self.load(Scalar::I64, &address.plus(offset)))
            }
            ExprKind::Retype(inner) => self.pair(inner),
            ExprKind::Sequence(statements, value) => {
                self.statements(statements);
                self.pair(value)
            }
            other => unreachable!("{other:?} is neither an entry nor a label"),
        }
    }

    /// Evaluates an expression of any type for its effects.
    pub fn evaluate(&mut self, expr: &Expr) {
        match expr.ty {
            Type::Entry | Type::Label => drop(self.pair(expr)),
            Type::String(_) | Type::Picture(_) => drop(self.pieces(expr)),
            _ => drop(self.value(expr)),
        }
    }
}
