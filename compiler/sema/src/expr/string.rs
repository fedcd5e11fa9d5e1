//! Constructors of string expressions, which fold constants. The operands are already strings of
//! one kind.

use crate::tree::*;

/// A longer string is built at run time.
const FOLDED_STRING_BYTES: usize = 1 << 16;

impl Expr {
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
