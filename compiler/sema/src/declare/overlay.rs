//! `BASED` and `DEFINED` variables, which describe storage that is not their own.

use toyc_syntax::{Span, ast};

use super::attributes::Attributes;
use super::extent::Role;
use super::scope::ItemId;
use super::shape::{Computed, Element, Shape};
use super::storage::Declared;
use crate::analyzer::{Analyzer, Res};
use crate::expr::data::Data;
use crate::expr::reference::{Meaning, Use, last_part};
use crate::expr::value::Value;
use crate::expr::view::View;
use crate::tree::*;

impl<'a> Analyzer<'a> {
    pub(super) fn based(
        &mut self,
        item: ItemId,
        locator: Option<&'a ast::Reference>,
    ) -> Res<Declared> {
        let mut extents = self.definite_extents(item, &Attributes::default())?;
        let mut lower = self.integer(1);
        for extent in &mut extents {
            extent.value = extent.value.take().map(|value| extent.role.clamp(value, &lower));
            if let (Role::Lower, Some(value)) = (extent.role, &extent.value) {
                lower = value.clone();
            }
        }
        let shape = self.lay_out(item, extents, Computed::AtEachUse)?;
        let is_allocated = self.items[item]
            .symbol
            .is_some_and(|symbol| self.allocations.allocated.contains(&symbol));
        let (locator, base_is_bits) =
            match locator.map(|locator| self.addressed_data(locator)).transpose()?.flatten() {
                Some(base) => {
                    let is_bits = base.element.is_bits();
                    (Some(self.address_of(base)?), is_bits)
                }
                // Bits that nothing allocates are there to show how other data is represented.
                None => (
                    locator.map(|locator| self.locator(locator)).transpose()?,
                    shape.ty() == Type::Boolean,
                ),
            };
        let mut data = self.new_data(item, shape, Storage::Based);
        data.base.locator = locator;
        self.check_repeatable(Node::Place(&data.base), data.span())?;
        if !is_allocated {
            data.view = View::between(data.element.is_bits(), base_is_bits, &data.base);
        }
        Ok(Declared { is_based: true, ..Declared::new(data) })
    }

    /// The `x` of `BASED(ADDR(x))`.
    fn addressed_data(&mut self, locator: &'a ast::Reference) -> Res<Option<Data>> {
        let part = last_part(locator);
        let [argument] = part.lists.first().map_or(&[][..], Vec::as_slice) else { return Ok(None) };
        if self.text(part.name.symbol) != "ADDR"
            || !matches!(self.meaning(locator, Use::Locator)?, Meaning::Builtin(_))
        {
            return Ok(None);
        }
        Ok(match self.value(argument)? {
            Value::Stored(data) => Some(data),
            _ => None,
        })
    }

    pub(super) fn defined(
        &mut self,
        item: ItemId,
        attributes: &Attributes<'a>,
        reference: &'a ast::Reference,
    ) -> Res<Declared> {
        let (name, span) = (self.item_name(item), self.items[item].span);
        if attributes.initial.is_some() {
            return self.error(span, format!("{name} is DEFINED, so it cannot have INITIAL"));
        }
        let Value::Stored(base) = self.target(reference)? else {
            return self.error(reference.span, "DEFINED needs a variable");
        };
        let mut extents = self.definite_extents(item, attributes)?;
        self.evaluate_extents(&mut extents);
        let mut shape = self.lay_out(item, extents, Computed::Now)?;
        let (base_shape, read_only) = (base.shape(), base.read_only);
        let is_simple = shape.is_part_of(&base_shape) || shape.shortens(&base_shape, span);
        let offset = if attributes.position.is_none() && is_simple {
            // Simple defining: each element is the base's element with the same subscripts.
            let pairs = shape.dimensions.iter_mut().zip(&base_shape.dimensions);
            pairs.fold(self.integer(0), |offset, (own, base)| {
                own.stride = base.stride.clone();
                offset.plus(own.lower.clone().minus(base.lower.clone()).times(base.stride.clone()))
            })
        } else {
            self.overlay_offset(&shape, &base_shape, attributes.position, reference.span)?
        };
        let (inherited, base_is_bits) = (base.view, base.element.is_bits());
        let place = Place { name: name.into(), ..base.place() };
        let view = match (inherited, View::between(shape.element.is_bits(), base_is_bits, &place)) {
            (Some(_), Some(_)) => {
                return self.error(
                    reference.span,
                    "this base overlays data of another kind already, so define on that data \
                     instead",
                );
            }
            (inherited, own) => inherited.or(own),
        };
        let place = place.displaced(offset);
        self.check_repeatable(Node::Place(&place), reference.span)?;
        Ok(Declared::new(Data { read_only, view, ..Data::new(place, shape) }))
    }

    fn overlay_offset(
        &mut self,
        overlay: &Shape,
        base: &Shape,
        position: Option<&'a ast::Expr>,
        span: Span,
    ) -> Res<Expr> {
        if base.is_connected(span) == Some(false) {
            return self.error(
                span,
                "the elements of this base do not lie side by side, so nothing can overlay them",
            );
        }
        let mut offset = match position {
            Some(position) => self.integer_expression(position)?.plus_constant(-1),
            None => self.integer(0),
        };
        if base.ty().is_varying()
            && !overlay.ty().is_varying()
            && overlay.element.string_kind().is_some()
            && overlay.element.is_bits() == base.element.is_bits()
        {
            offset = offset.plus_constant(VARYING_PREFIX.into());
        }
        let bits = |shape: &Shape, size: Expr| {
            size.with_constant(BinaryOp::Multiply, if shape.element.is_bits() { 1 } else { 8 })
        };
        let excess = bits(overlay, offset.clone().plus(overlay.size(span)))
            .minus(bits(base, base.size(span)));
        if offset.constant().is_some_and(|offset| offset < 0)
            || excess.constant().is_some_and(|excess| excess > 0)
        {
            return self.error(span, "the DEFINED variable does not fit inside this base");
        }
        Ok(offset.plus(self.connection_check(base, span)?))
    }
}

impl Shape {
    /// Whether both have the same types and the same constant bounds.
    pub(super) fn is_like(&self, other: &Shape) -> bool {
        self.is_part_of(other) && other.is_part_of(self)
    }

    /// Whether it is an array of shorter strings of the same kind, whose bounds are known to lie
    /// within the other's.
    fn shortens(&self, other: &Shape, span: Span) -> bool {
        let string = |shape: &Shape| {
            let ty = shape.element.scalar_type()?;
            Some(((ty.string_kind()?, ty.is_varying()), ty.size()?))
        };
        let is_shorter = string(self).zip(string(other)).is_some_and(
            |((kind, size), (other_kind, other_size))| kind == other_kind && size < other_size,
        );
        is_shorter
            && !self.dimensions.is_empty()
            && [self, other].iter().all(|shape| shape.size(span).is_constant())
            && Shape { element: other.element.clone(), ..self.clone() }.is_part_of(other)
    }

    /// Whether the elements are alike, and its bounds, as far as they are known, lie within the
    /// other's.
    fn is_part_of(&self, other: &Shape) -> bool {
        let in_order = |low: &Expr, high: &Expr| {
            low.constant().zip(high.constant()).is_none_or(|(low, high)| low <= high)
        };
        let mut pairs = self.dimensions.iter().zip(&other.dimensions);
        self.dimensions.len() == other.dimensions.len()
            && pairs.all(|(own, other)| {
                in_order(&other.lower, &own.lower) && in_order(&own.upper, &other.upper)
            })
            && match (&self.element, &other.element) {
                (Element::Scalar(a), Element::Scalar(b)) => a.ty == b.ty,
                (Element::Structure(a), Element::Structure(b)) => {
                    a.members.len() == b.members.len()
                        && a.members.iter().zip(&b.members).all(|(a, b)| {
                            a.shape.is_part_of(&b.shape)
                                && a.shape.size(a.offset.span).constant()
                                    == b.shape.size(b.offset.span).constant()
                        })
                }
                _ => false,
            }
    }
}
