//! Constructors of typed expressions, which fold constants. The operands already have the right
//! types.

use std::cmp::Ordering;

use toyc_syntax::Span;

use crate::tree::*;

/// A longer string is built at run time.
const FOLDED_STRING_BYTES: usize = 1 << 16;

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

    // Strings

    pub(crate) fn length(self) -> Self {
        let (string, span) = (self.string_type(), self.span);
        match (&self.kind, string.length) {
            (ExprKind::String(_) | ExprKind::Load(_), Some(length)) if !string.varying => {
                Self::integer(length.into(), span)
            }
            (ExprKind::Load(place), None) if !string.varying => {
                place.length.clone().expect("a string has a length").at(span)
            }
            (_, Some(length)) if !string.varying && !self.has_effects() => {
                Self::integer(length.into(), span)
            }
            _ => Self::builtin(Builtin::Length, vec![self], Type::INTEGER, span),
        }
    }

    /// The first byte of a string of length 1.
    pub(crate) fn rank(self) -> Self {
        let span = self.span;
        match self.constant_bytes() {
            Some(&[byte]) => Self::integer(byte.into(), span),
            _ => Self::builtin(Builtin::Rank, vec![self], Type::INTEGER, span),
        }
    }

    pub(crate) fn single_bit_as_boolean(self) -> Self {
        match self.kind {
            _ if self.ty != Type::string(StringKind::Bit, Some(1)) => self,
            ExprKind::Convert(Conversion::BooleanToBit, boolean) => *boolean,
            _ => self.rank().retype(Type::Boolean),
        }
    }

    pub(crate) fn concatenate(self, other: Self) -> Self {
        let (left, right, span) = (self.string_type(), other.string_type(), self.span);
        if let Some((a, b)) = self.constant_bytes().zip(other.constant_bytes())
            && a.len() + b.len() <= FOLDED_STRING_BYTES
        {
            return Self::string(left.kind, &[a, b].concat(), span);
        }
        let length = left
            .length
            .zip(right.length)
            .and_then(|(a, b)| i32::try_from(a + b).ok())
            .map(|length| length as u32);
        let ty = Type::String(StringType {
            kind: left.kind,
            length,
            varying: length.is_some() && (left.varying || right.varying),
        });
        let pieces = |string: Self| match string.kind {
            ExprKind::Concatenate(pieces) => pieces,
            _ => vec![string],
        };
        let mut all = pieces(self);
        all.extend(pieces(other));
        Self::new(ExprKind::Concatenate(all), ty, span)
    }

    pub(crate) fn copies(self, count: Self) -> Self {
        let (string, span) = (self.string_type(), self.span);
        let times = count.constant().map(|count| count.max(0));
        let total = string
            .length
            .filter(|_| !string.varying)
            .zip(times)
            .map(|(length, times)| times.saturating_mul(length.into()));
        match (self.constant_bytes(), total.and_then(|total| i32::try_from(total).ok())) {
            (Some(bytes), Some(total)) if total as usize <= FOLDED_STRING_BYTES => {
                Self::string(string.kind, &bytes.repeat(total as usize / bytes.len().max(1)), span)
            }
            (_, total) => Self::builtin(
                Builtin::Copy,
                vec![self, count],
                Type::string(string.kind, total.map(|total| total as u32)),
                span,
            ),
        }
    }

    /// Cut or padded on the right to a length that is not negative.
    pub(crate) fn with_length(self, length: Self) -> Self {
        let (kind, span) = (self.string_type().kind, self.span);
        let constant = length
            .constant()
            .and_then(|length| i32::try_from(length).ok())
            .map(|length| length as u32);
        match (self.constant_bytes(), constant) {
            (_, Some(_)) if self.ty == Type::string(kind, constant) => self,
            (Some(bytes), Some(length)) if length as usize <= FOLDED_STRING_BYTES => {
                let mut bytes = bytes.to_vec();
                bytes.resize(length as usize, kind.pad());
                Self::string(kind, &bytes, span)
            }
            _ => {
                let pad = Self::integer(kind.pad().into(), span);
                Self::builtin(
                    Builtin::Left,
                    vec![self, length, pad],
                    Type::string(kind, constant),
                    span,
                )
            }
        }
    }

    /// What a variable of this type would hold, once the value is converted to it.
    pub(crate) fn fitted(self, ty: &Type) -> Self {
        let &Type::String(StringType { length: Some(length), varying, .. }) = ty else {
            return self;
        };
        if varying && self.string_type().length.is_none_or(|own| own <= length) {
            return self;
        }
        let length = Self::integer(length.into(), self.span);
        self.with_length(length)
    }

    pub(crate) fn substring(self, start: Self, length: Option<Self>) -> Self {
        let (string, span) = (self.string_type(), self.span);
        let rest = || {
            Some(
                i64::from(string.length.filter(|_| !string.varying)?)
                    .saturating_sub(start.constant()?)
                    .saturating_add(1),
            )
        };
        let exact = length
            .as_ref()
            .map_or_else(rest, Self::constant)
            .and_then(|length| i32::try_from(length).ok());
        let exact = exact.and_then(|length| u32::try_from(length).ok());
        let skipped =
            start.constant().and_then(|start| usize::try_from(start).ok()?.checked_sub(1));
        let part = || self.constant_bytes()?.get(skipped?..)?.get(..exact? as usize);
        if let Some(bytes) = part() {
            return Self::string(string.kind, bytes, span);
        }
        let ty = match exact {
            Some(_) => Type::string(string.kind, exact),
            None => Type::String(StringType { varying: string.length.is_some(), ..string }),
        };
        Self::new(
            ExprKind::Substring {
                string: Box::new(self),
                start: Box::new(start),
                length: length.map(Box::new),
            },
            ty,
            span,
        )
    }
}
