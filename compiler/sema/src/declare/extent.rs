//! The bounds and lengths of a declaration, as one flat list that each storage class completes in
//! its own way.

use toyc_syntax::{Span, ast};

use super::attributes::{Attributes, DataKind};
use super::scope::ItemId;
use crate::analyzer::{Analyzer, Res};
use crate::limits::{MAX_BOUND, MAX_OBJECT_BYTES, MAX_VARYING_LENGTH};
use crate::tree::*;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Lower,
    Upper,
    Stride,
    Length { varying: bool },
}

/// One of the numbers on which a layout depends. Each storage class has its own source for those
/// that are not constant.
pub(crate) struct Extent {
    pub item: ItemId,
    pub role: Role,
    /// `None` for `*`, and for a stride that follows from the other extents.
    pub value: Option<Expr>,
    pub span: Span,
}

impl Extent {
    pub fn is_constant(&self) -> bool {
        self.value.as_ref().is_some_and(Expr::is_constant)
    }
}

impl Role {
    /// Reads an extent that has been checked.
    pub fn load(self, place: Place) -> Expr {
        let (_, least, most) = self.limits();
        // An empty array's upper bound is one below its lower bound.
        Place { limits: Some((least - i64::from(self == Role::Upper), most)), ..place }.into_load()
    }

    /// Makes a negative length or count zero. `lower` is the latest lower bound.
    pub fn clamp(self, value: Expr, lower: &Expr) -> Expr {
        match self {
            Role::Upper => value.binary(BinaryOp::Max, lower.clone().plus_constant(-1)),
            Role::Length { .. } => value.with_constant(BinaryOp::Max, 0),
            Role::Lower | Role::Stride => value,
        }
    }

    /// Its name in a message, and its least and greatest values.
    fn limits(self) -> (&'static str, i64, i64) {
        match self {
            Role::Length { varying: true } => {
                ("the length of a VARYING string", 0, MAX_VARYING_LENGTH)
            }
            Role::Length { varying: false } => ("the length of a string", 0, MAX_OBJECT_BYTES),
            Role::Stride => ("a stride", 0, MAX_OBJECT_BYTES + 1),
            Role::Lower | Role::Upper => ("an array bound", -MAX_BOUND, MAX_BOUND),
        }
    }
}

impl<'a> Analyzer<'a> {
    /// The extents of an item and of its members, as declared.
    pub fn extents(&mut self, item: ItemId) -> Res<Vec<Extent>> {
        let attributes = self.item_attributes(item)?;
        let mut extents = self.own_extents(item, &attributes)?;
        for member in self.items[item].members.clone() {
            extents.extend(self.extents(member)?);
        }
        Ok(extents)
    }

    pub fn own_extents(&mut self, item: ItemId, attributes: &Attributes<'a>) -> Res<Vec<Extent>> {
        let mut extents = Vec::new();
        let span = self.items[item].span;
        for bound in attributes.bounds {
            let upper = self.extent(item, Role::Upper, &bound.upper)?;
            let lower = match &bound.lower {
                Some(lower) => Some(self.extent_value(Role::Lower, lower)?),
                None => upper.value.is_some().then(|| self.integer(1)),
            };
            let constants = lower
                .as_ref()
                .and_then(Expr::constant)
                .zip(upper.value.as_ref().and_then(Expr::constant));
            if let Some((low, high)) = constants.filter(|(low, high)| low > high) {
                return self.error(
                    upper.span,
                    format!("the upper bound {high} is less than the lower bound {low}"),
                );
            }
            let span = upper.span;
            extents.extend([Extent { item, role: Role::Lower, value: lower, span }, upper]);
            extents.push(Extent { item, role: Role::Stride, value: None, span });
        }
        if let Some(DataKind::String(_)) = attributes.kind {
            let role = Role::Length { varying: attributes.varying };
            extents.push(match attributes.length {
                Some(length) => self.extent(item, role, length)?,
                None => Extent { item, role, value: Some(self.integer(1)), span },
            });
        }
        Ok(extents)
    }

    fn extent(&mut self, item: ItemId, role: Role, extent: &'a ast::Extent) -> Res<Extent> {
        Ok(match extent {
            ast::Extent::Star(span) => Extent { item, role, value: None, span: *span },
            ast::Extent::Expr(expr) => {
                Extent { item, role, value: Some(self.extent_value(role, expr)?), span: expr.span }
            }
        })
    }

    fn extent_value(&mut self, role: Role, expr: &'a ast::Expr) -> Res<Expr> {
        let value = self.integer_expression(expr)?;
        self.check_repeatable(Node::Expr(&value), expr.span)?;
        let (what, least, most) = role.limits();
        match value.constant() {
            Some(constant) if !(least..=most).contains(&constant) => self.error(
                expr.span,
                format!("{what} must lie between {least} and {most}, and this is {constant}"),
            ),
            _ => Ok(value),
        }
    }

    /// Evaluates extents, none of which is `*`, once and for all. A negative length or count
    /// becomes zero.
    pub fn evaluate_extents(&mut self, extents: &mut [Extent]) {
        let mut lower = self.integer(1);
        for extent in extents {
            let Some(value) = extent.value.take() else { continue };
            let value = self.stable(extent.role.clamp(value, &lower));
            let (_, _, most) = extent.role.limits();
            let too_large =
                value.clone().unary(UnaryOp::Abs).compare(Comparison::Greater, self.integer(most));
            let detail = match extent.role {
                Role::Length { varying: true } => "a VARYING string is declared longer than 32767",
                Role::Length { varying: false } => "a string is declared with 2 GiB or more",
                _ => "an array bound is outside -1000000000:1000000000",
            };
            self.emit_if(too_large, StmtKind::Fail(detail));
            let value = match value.kind {
                ExprKind::Load(place) => extent.role.load(*place),
                _ => value,
            };
            if extent.role == Role::Lower {
                lower = value.clone();
            }
            extent.value = Some(value);
        }
    }
}
