//! Constructors of typed expressions, which fold constants. The operands already have the right
//! types.

use std::cmp::Ordering;

use toyc_syntax::Span;

use crate::tree::*;

/// The first integer with more than 18 digits.
pub(super) const DECIMAL_LIMIT: i64 = 1_000_000_000_000_000_000;

impl Place {
    pub(crate) fn load(&self) -> Expr {
        self.clone().into_load()
    }

    pub(crate) fn into_load(self) -> Expr {
        let (ty, span) = (self.ty.clone(), self.span);
        Expr::new(ExprKind::Load(Box::new(self)), ty, span)
    }

    /// So many bytes further on.
    pub(crate) fn displaced(mut self, bytes: Expr) -> Self {
        match bytes.constant() {
            Some(bytes) => self.offset = self.offset.wrapping_add(bytes),
            None => {
                let (lower, stride) = (Expr::integer(0, bytes.span), Expr::integer(1, bytes.span));
                self.indexes.push(Index { value: bytes, lower, upper: None, stride });
            }
        }
        self
    }
}

fn fold_integers(op: BinaryOp, a: i64, b: i64) -> Option<i64> {
    Some(match op {
        BinaryOp::Add => a.wrapping_add(b),
        BinaryOp::Subtract => a.wrapping_sub(b),
        BinaryOp::Multiply => a.wrapping_mul(b),
        BinaryOp::Divide => a.checked_div(b)?,
        BinaryOp::Mod => a.checked_rem_euclid(b)?,
        BinaryOp::Rem => a.checked_rem(b)?,
        BinaryOp::Min => a.min(b),
        BinaryOp::Max => a.max(b),
        BinaryOp::And => a & b,
        BinaryOp::Or => a | b,
        BinaryOp::Xor => a ^ b,
        BinaryOp::ShiftLeft => a.wrapping_shl(b as u32),
        BinaryOp::ShiftRightLogical => (a as u64).wrapping_shr(b as u32) as i64,
        BinaryOp::ShiftRightArithmetic => a.wrapping_shr(b as u32),
    })
}

/// Rounding a double's result again to single is exact for these four operations.
fn fold_floats(op: BinaryOp, a: f64, b: f64) -> Option<f64> {
    let result = match op {
        BinaryOp::Add => a + b,
        BinaryOp::Subtract => a - b,
        BinaryOp::Multiply => a * b,
        BinaryOp::Divide if b != 0.0 => a / b,
        _ => return None,
    };
    (!result.is_nan()).then_some(result)
}

impl Comparison {
    fn holds(self, order: Ordering) -> bool {
        match self {
            Comparison::Equal => order.is_eq(),
            Comparison::NotEqual => order.is_ne(),
            Comparison::Less => order.is_lt(),
            Comparison::LessOrEqual => order.is_le(),
            Comparison::Greater => order.is_gt(),
            Comparison::GreaterOrEqual => order.is_ge(),
        }
    }
}

impl Expr {
    pub(crate) fn new(kind: ExprKind, ty: Type, span: Span) -> Self {
        Self { kind, ty, span }
    }

    pub(crate) fn integer(value: i64, span: Span) -> Self {
        Self::new(ExprKind::Integer(value), Type::INTEGER, span)
    }

    pub(crate) fn boolean(value: bool, span: Span) -> Self {
        Self::new(ExprKind::Integer(value.into()), Type::Boolean, span)
    }

    pub(crate) fn null(span: Span) -> Self {
        Self::new(ExprKind::Integer(0), Type::Pointer, span)
    }

    pub(crate) fn float(value: f64, ty: Type, span: Span) -> Self {
        Self::new(ExprKind::Float { single: value as f32, double: value }, ty, span)
    }

    pub(crate) fn string(kind: StringKind, bytes: &[u8], span: Span) -> Self {
        Self::new(
            ExprKind::String(bytes.into()),
            Type::string(kind, Some(bytes.len() as u32)),
            span,
        )
    }

    pub(crate) fn builtin(builtin: Builtin, operands: Vec<Expr>, ty: Type, span: Span) -> Self {
        Self::new(ExprKind::Builtin(builtin, operands), ty, span)
    }

    pub(crate) fn at(self, span: Span) -> Self {
        Self { span, ..self }
    }

    // Questions

    /// The value of an integer or boolean constant.
    pub fn constant(&self) -> Option<i64> {
        match self.kind {
            ExprKind::Integer(value) => Some(value),
            _ => None,
        }
    }

    pub(crate) fn constant_bytes(&self) -> Option<&[u8]> {
        match &self.kind {
            ExprKind::String(bytes) => Some(bytes),
            _ => None,
        }
    }

    /// In the format of its type.
    pub(crate) fn constant_float(&self) -> Option<f64> {
        match (&self.kind, &self.ty) {
            (&ExprKind::Float { double, .. }, Type::Float(float)) if float.is_double() => {
                Some(double)
            }
            (&ExprKind::Float { single, .. }, _) => Some(single.into()),
            _ => None,
        }
    }

    pub(crate) fn is_constant(&self) -> bool {
        matches!(
            self.kind,
            ExprKind::Integer(_) | ExprKind::Float { .. } | ExprKind::String(_) | ExprKind::File(_)
        )
    }

    /// Whether evaluating it twice could differ from evaluating it once.
    pub(crate) fn has_effects(&self) -> bool {
        Node::Expr(self).any(|node| match node {
            Node::Call(_) | Node::Stmt(_) => true,
            Node::Expr(Expr { kind: ExprKind::Builtin(builtin, _), .. }) => {
                matches!(builtin, Builtin::Random | Builtin::DateTime | Builtin::Syscall)
            }
            _ => false,
        })
    }

    pub(crate) fn fixed_type(&self) -> Fixed {
        match self.ty {
            Type::Fixed(fixed) => fixed,
            _ => unreachable!("{} was not converted to fixed point", self.ty),
        }
    }

    pub(crate) fn string_type(&self) -> StringType {
        match self.ty {
            Type::String(string) => string,
            _ => unreachable!("{} was not converted to a string", self.ty),
        }
    }

    // Changes of type

    pub(crate) fn retype(self, ty: Type) -> Self {
        let both_fixed = matches!((&self.ty, &ty), (Type::Fixed(_), Type::Fixed(_)));
        let span = self.span;
        match self.kind {
            _ if self.ty == ty => self,
            ExprKind::Integer(_) | ExprKind::Float { .. } | ExprKind::String(_) => {
                Self { ty, ..self }
            }
            ExprKind::Binary(..) | ExprKind::Unary(..) | ExprKind::Overflowing(..)
                if both_fixed =>
            {
                Self { ty, ..self }
            }
            ExprKind::Retype(inner) if both_fixed => inner.retype(ty).at(span),
            _ => Self::new(ExprKind::Retype(Box::new(self)), ty, span),
        }
    }

    pub(crate) fn converted(self, conversion: Conversion, ty: Type) -> Self {
        let span = self.span;
        Self::new(ExprKind::Convert(conversion, Box::new(self)), ty, span)
    }

    /// A float constant forgets the digits that its type cannot hold.
    pub(crate) fn rounded(self) -> Self {
        match self.constant_float() {
            Some(value) => Self::float(value, self.ty, self.span),
            None => self,
        }
    }

    // Arithmetic. The result of integers is a plain integer.

    fn result_type(&self) -> Type {
        if matches!(self.ty, Type::Fixed(_)) { Type::INTEGER } else { self.ty.clone() }
    }

    pub(crate) fn binary(self, op: BinaryOp, other: Self) -> Self {
        let (ty, span) = (self.result_type(), self.span);
        if let Some(value) =
            self.constant().zip(other.constant()).and_then(|(a, b)| fold_integers(op, a, b))
        {
            return Self::new(ExprKind::Integer(value), ty, span);
        }
        if let Some(value) = self
            .constant_float()
            .zip(other.constant_float())
            .and_then(|(a, b)| fold_floats(op, a, b))
        {
            return Self::float(value, ty, span).rounded();
        }
        match (op, self.constant(), other.constant()) {
            (BinaryOp::Add | BinaryOp::Subtract, _, Some(0))
            | (BinaryOp::Multiply | BinaryOp::Divide, _, Some(1)) => self.retype(ty),
            (BinaryOp::Add, Some(0), _) | (BinaryOp::Multiply, Some(1), _) => {
                other.retype(ty).at(span)
            }
            _ => Self::new(ExprKind::Binary(op, Box::new(self), Box::new(other)), ty, span),
        }
    }

    /// Like `binary`, but the result must have at most 18 digits.
    pub(crate) fn overflowing(self, op: BinaryOp, other: Self) -> Self {
        let exact =
            self.constant().zip(other.constant()).map(|(a, b)| (i128::from(a), i128::from(b))).map(
                |(a, b)| match op {
                    BinaryOp::Add => a + b,
                    BinaryOp::Subtract => a - b,
                    _ => a * b,
                },
            );
        if exact.is_some_and(|exact| exact.abs() < DECIMAL_LIMIT.into()) {
            return self.binary(op, other);
        }
        let span = self.span;
        Self::new(ExprKind::Overflowing(op, Box::new(self), Box::new(other)), Type::INTEGER, span)
    }

    pub(crate) fn with_constant(self, op: BinaryOp, constant: i64) -> Self {
        let constant = Self::integer(constant, self.span);
        self.binary(op, constant)
    }

    pub(crate) fn plus(self, other: Self) -> Self {
        self.binary(BinaryOp::Add, other)
    }

    pub(crate) fn plus_constant(self, constant: i64) -> Self {
        self.with_constant(BinaryOp::Add, constant)
    }

    pub(crate) fn minus(self, other: Self) -> Self {
        self.binary(BinaryOp::Subtract, other)
    }

    pub(crate) fn times(self, other: Self) -> Self {
        self.binary(BinaryOp::Multiply, other)
    }

    pub(crate) fn unary(self, op: UnaryOp) -> Self {
        let (ty, span) = (self.result_type(), self.span);
        let kind = match (&self.kind, op) {
            (ExprKind::Integer(value), UnaryOp::Negate) => ExprKind::Integer(value.wrapping_neg()),
            (ExprKind::Integer(value), UnaryOp::Abs) => ExprKind::Integer(value.wrapping_abs()),
            (ExprKind::Integer(value), UnaryOp::Not) => {
                ExprKind::Integer(if ty == Type::Boolean { value ^ 1 } else { !value })
            }
            (ExprKind::Float { single, double }, UnaryOp::Negate) => {
                ExprKind::Float { single: -single, double: -double }
            }
            _ => ExprKind::Unary(op, Box::new(self)),
        };
        Self::new(kind, ty, span)
    }

    pub(crate) fn not(self) -> Self {
        self.unary(UnaryOp::Not)
    }

    pub(crate) fn compare(self, comparison: Comparison, other: Self) -> Self {
        let span = self.span;
        match self.constant().zip(other.constant()) {
            Some((a, b)) => Self::boolean(comparison.holds(a.cmp(&b)), span),
            None => Self::new(
                ExprKind::Compare(comparison, Box::new(self), Box::new(other)),
                Type::Boolean,
                span,
            ),
        }
    }

    pub(crate) fn compare_with(self, comparison: Comparison, constant: i64) -> Self {
        let constant = Self::integer(constant, self.span);
        self.compare(comparison, constant)
    }

    pub(crate) fn and_then(self, other: Self) -> Self {
        let span = self.span;
        Self::new(ExprKind::AndThen(Box::new(self), Box::new(other)), Type::Boolean, span)
    }

    pub(crate) fn or_else(self, other: Self) -> Self {
        let span = self.span;
        Self::new(ExprKind::OrElse(Box::new(self), Box::new(other)), Type::Boolean, span)
    }
}
