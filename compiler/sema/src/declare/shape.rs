//! The layout of data. Bounds, lengths, strides and offsets are expressions, which fold to
//! constants where they can, so one algorithm serves every storage class.
//!
//! Arrays are in row-major order. Members follow one another, each at its natural alignment.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use toyc_syntax::Span;

use super::attributes::DataKind;
use super::extent::Extent;
use super::scope::ItemId;
use super::signature::Signature;
use crate::analyzer::{Analyzer, Res};
use crate::limits::{MAX_DIMENSIONS, MAX_OBJECT_BYTES};
use crate::tree::*;

#[derive(Clone)]
pub(crate) struct Shape {
    pub dimensions: Vec<Dimension>,
    pub element: Element,
}

#[derive(Clone)]
pub(crate) struct Dimension {
    pub lower: Expr,
    pub upper: Expr,
    pub stride: Expr,
}

#[derive(Clone)]
pub(crate) enum Element {
    Scalar(Scalar),
    Structure(Rc<Structure>),
}

#[derive(Clone)]
pub(crate) struct Scalar {
    pub ty: Type,
    /// The declared length of a string whose type does not give it.
    pub length: Option<Expr>,
    /// What is declared of the procedures that an entry variable holds.
    pub signature: Option<Rc<Signature>>,
}

pub(crate) struct Structure {
    pub item: ItemId,
    pub members: Vec<Member>,
    pub is_union: bool,
    size: Expr,
    align: u32,
    /// The members by name, once `BY NAME` has asked.
    positions: OnceCell<FxHashMap<Rc<str>, usize>>,
    /// In a parameter, the structures that have been found to match it, so that a call need not
    /// compare their members again.
    pub matched_by: RefCell<FxHashSet<ItemId>>,
}

pub(crate) struct Member {
    pub name: Rc<str>,
    pub offset: Expr,
    pub shape: Shape,
}

/// When the sizes and offsets that are not constant are computed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Computed {
    Now,
    AtEachUse,
}

impl Scalar {
    pub fn of(ty: Type) -> Self {
        Self { ty, length: None, signature: None }
    }

    pub fn string(kind: StringKind, length: Expr, varying: bool) -> Self {
        match length.constant() {
            Some(1) if kind == StringKind::Bit && !varying => Self::of(Type::Boolean),
            Some(length) => {
                Self::of(Type::String(StringType { kind, length: Some(length as u32), varying }))
            }
            None => Self {
                length: Some(length),
                ..Self::of(Type::String(StringType { kind, length: None, varying }))
            },
        }
    }

    /// Of a string; for `VARYING`, the maximum.
    pub fn declared_length(&self, span: Span) -> Option<Expr> {
        let Type::String(string) = self.ty else { return None };
        string
            .length
            .map(|length| Expr::integer(length.into(), span))
            .or_else(|| self.length.clone())
    }
}

impl Structure {
    pub fn position_of(&self, name: &str) -> Option<usize> {
        let names = || self.members.iter().map(|member| member.name.clone()).zip(0..).collect();
        self.positions.get_or_init(names).get(name).copied().filter(|_| name != "*")
    }
}

impl Dimension {
    pub fn count(&self) -> Expr {
        self.upper.clone().minus(self.lower.clone().plus_constant(-1))
    }
}

impl Element {
    pub fn size(&self, span: Span) -> Expr {
        match self {
            Element::Structure(structure) => structure.size.clone(),
            Element::Scalar(scalar) => match (&scalar.ty, &scalar.length) {
                (Type::String(string), Some(length)) => length
                    .clone()
                    .plus_constant(if string.varying { VARYING_PREFIX.into() } else { 0 }),
                (ty, _) => Expr::integer(ty.size().unwrap_or(0).into(), span),
            },
        }
    }

    pub fn align(&self) -> u32 {
        match self {
            Element::Scalar(scalar) => scalar.ty.align(),
            Element::Structure(structure) => structure.align,
        }
    }
}

impl Shape {
    pub fn scalar(scalar: Scalar) -> Self {
        Self { dimensions: Vec::new(), element: Element::Scalar(scalar) }
    }

    pub fn as_scalar(&self) -> Option<&Scalar> {
        match &self.element {
            Element::Scalar(scalar) if self.dimensions.is_empty() => Some(scalar),
            _ => None,
        }
    }

    pub fn ty(&self) -> Type {
        self.as_scalar().map_or(Type::Aggregate, |scalar| scalar.ty.clone())
    }

    pub fn element_count(&self, span: Span) -> Expr {
        self.dimensions
            .iter()
            .fold(Expr::integer(1, span), |count, dimension| count.times(dimension.count()))
    }

    /// The bytes that it takes if its elements lie side by side.
    pub fn size(&self, span: Span) -> Expr {
        let element = self.element.size(span);
        if self.dimensions.is_empty() {
            return element;
        }
        let element = aligned(element, self.element.align());
        self.dimensions
            .iter()
            .rev()
            .fold(element, |size, dimension| capped(size.times(dimension.count())))
    }

    /// Whether its elements lie side by side; `None` if only the running program can tell.
    pub fn is_connected(&self, span: Span) -> Option<bool> {
        let mut expected = aligned(self.element.size(span), self.element.align());
        for dimension in self.dimensions.iter().rev() {
            if dimension.stride.constant()? != expected.constant()? {
                return Some(false);
            }
            expected = expected.times(dimension.count());
        }
        Some(true)
    }

    /// The test that its elements do not lie side by side.
    fn has_gaps(&self, span: Span) -> Expr {
        let mut expected = aligned(self.element.size(span), self.element.align());
        let mut gaps = Expr::boolean(false, span);
        for dimension in self.dimensions.iter().rev() {
            let strays = dimension.stride.clone().compare(Comparison::NotEqual, expected.clone());
            gaps = gaps
                .or_else(strays.and_then(dimension.count().compare_with(Comparison::Greater, 1)));
            expected = expected.times(dimension.count());
        }
        gaps.and_then(expected.compare_with(Comparison::Greater, 0))
    }

    /// `None` unless every extent is constant.
    pub fn layout(&self) -> Option<Layout> {
        let element = match &self.element {
            Element::Scalar(scalar) => {
                scalar.length.is_none().then(|| Layout::Scalar(scalar.ty.clone()))?
            }
            Element::Structure(structure) => {
                let member = |member: &Member| {
                    Some((
                        member.name.clone(),
                        member.offset.constant()? as u32,
                        member.shape.layout()?,
                    ))
                };
                Layout::Structure {
                    size: structure.size.constant()? as u32,
                    members: structure.members.iter().map(member).collect::<Option<_>>()?,
                }
            }
        };
        let bounds = self
            .dimensions
            .iter()
            .map(|dimension| dimension.lower.constant().zip(dimension.upper.constant()));
        let bounds: Vec<_> = bounds.collect::<Option<_>>()?;
        Some(if bounds.is_empty() {
            element
        } else {
            Layout::Array { element: Box::new(element), bounds }
        })
    }

    /// Every extent, in the order of hidden parameters, and whether a parameter of this shape needs
    /// it passed.
    pub fn descriptor(&self, span: Span, slots: &mut Vec<(Expr, bool)>) {
        for Dimension { lower, upper, stride } in &self.dimensions {
            slots.extend([lower, upper].map(|bound| (bound.clone(), !upper.is_constant())));
            slots.push((stride.clone(), !upper.is_constant() || !stride.is_constant()));
        }
        match &self.element {
            // It may stand for a BIT(*).
            Element::Scalar(Scalar { ty: Type::Boolean, .. }) => {
                slots.push((Expr::integer(1, span), false))
            }
            Element::Scalar(scalar) => slots.extend(
                scalar.declared_length(span).map(|length| (length, scalar.length.is_some())),
            ),
            Element::Structure(structure) => {
                structure.members.iter().for_each(|member| member.shape.descriptor(span, slots))
            }
        }
    }
}

fn aligned(offset: Expr, align: u32) -> Expr {
    if align == 1 {
        return offset;
    }
    let mask = Expr::integer(-i64::from(align), offset.span);
    offset.plus_constant(i64::from(align) - 1).binary(BinaryOp::And, mask)
}

/// Keeps a product of extents from overflowing. A size that reaches the cap is refused.
fn capped(size: Expr) -> Expr {
    let cap = Expr::integer(MAX_OBJECT_BYTES + 1, size.span);
    size.binary(BinaryOp::Min, cap)
}

impl Analyzer<'_> {
    /// Lays out a level-one item, all of whose bounds and lengths have values.
    pub fn lay_out(
        &mut self,
        item: ItemId,
        extents: Vec<Extent>,
        computed: Computed,
    ) -> Res<Shape> {
        let shape = self.lay_out_item(
            item,
            &mut extents.into_iter().map(|extent| extent.value),
            computed,
            0,
        )?;
        let span = self.items[item].span;
        if shape.size(span).constant().is_some_and(|size| size > MAX_OBJECT_BYTES) {
            return self.error(
                span,
                format!(
                    "{} is too large: a variable must be smaller than 2 GiB",
                    self.item_name(item)
                ),
            );
        }
        Ok(shape)
    }

    fn lay_out_item(
        &mut self,
        item: ItemId,
        extents: &mut dyn Iterator<Item = Option<Expr>>,
        computed: Computed,
        inherited: usize,
    ) -> Res<Shape> {
        let attributes = self.item_attributes(item)?;
        let (name, span) = (self.item_name(item), self.items[item].span);
        let rank = inherited + attributes.bounds.len();
        if rank > MAX_DIMENSIONS {
            return self.error(span, format!("{name} has more than {MAX_DIMENSIONS} dimensions"));
        }
        if self.items[item].parent.is_some()
            && (attributes.class.is_some() || attributes.external.is_some())
        {
            return self.error(
                span,
                format!(
                    "{name} is a member, and only the whole structure can have a storage class"
                ),
            );
        }
        let mut next = || extents.next().flatten();
        let (mut bounds, mut strides) = (Vec::new(), Vec::new());
        for _ in attributes.bounds {
            bounds.push(next().zip(next()).expect("every bound has a value by now"));
            strides.push(next());
        }
        let element = if self.items[item].members.is_empty() {
            let length =
                if let Some(DataKind::String(_)) = attributes.kind { next() } else { None };
            Element::Scalar(self.scalar_type(&attributes, name, length, span)?)
        } else if attributes.kind.is_some_and(|kind| kind != DataKind::Structure)
            || attributes.initial.is_some()
        {
            return self.error(
                span,
                format!("{name} is a structure, so only its members can have a type or INITIAL"),
            );
        } else {
            Element::Structure(Rc::new(self.lay_out_members(item, extents, computed, rank)?))
        };
        let mut shape = self.array_of(element, bounds, computed);
        for (dimension, stride) in shape.dimensions.iter_mut().zip(strides) {
            if let Some(stride) = stride {
                dimension.stride = stride;
            }
        }
        Ok(shape)
    }

    fn lay_out_members(
        &mut self,
        item: ItemId,
        extents: &mut dyn Iterator<Item = Option<Expr>>,
        computed: Computed,
        rank: usize,
    ) -> Res<Structure> {
        let mut shapes = Vec::new();
        for member in self.items[item].members.clone() {
            let shape = self.lay_out_item(member, extents, computed, rank)?;
            shapes.push((self.item_name(member).into(), shape));
        }
        self.structure_of(item, shapes, computed)
    }

    /// The structure `item`, with members of these names and shapes.
    pub fn structure_of(
        &mut self,
        item: ItemId,
        shapes: Vec<(Rc<str>, Shape)>,
        computed: Computed,
    ) -> Res<Structure> {
        let (is_union, span) = (self.items[item].is_union, self.items[item].span);
        let (mut members, mut end, mut align) = (Vec::new(), self.integer(0), 1);
        for (name, shape) in shapes {
            if !end.is_constant() && computed == Computed::AtEachUse {
                // Each such offset repeats the sizes of all the members before it.
                self.count_expansion(Node::Expr(&end).size(), span)?;
            }
            let start = if is_union {
                self.integer(0)
            } else {
                aligned(end.clone(), shape.element.align())
            };
            let offset = self.computed(start, computed);
            let member_end = offset.clone().plus(shape.size(span));
            end = if is_union { end.binary(BinaryOp::Max, member_end) } else { member_end };
            align = align.max(shape.element.align());
            members.push(Member { name, offset, shape });
        }
        let size = self.computed(capped(aligned(end, align)), computed);
        if is_union {
            self.warn_of_bits_in_union(&members, span);
        }
        let (positions, matched_by) = Default::default();
        Ok(Structure { item, members, is_union, size, align, positions, matched_by })
    }

    /// A lone `BIT(1)` is taken for an alternative, rather than a view of the other members.
    fn warn_of_bits_in_union(&mut self, members: &[Member], span: Span) {
        let is_bits = |member: &Member| member.shape.element.is_bits();
        if members.iter().any(|member| is_bits(member) && member.shape.ty() != Type::Boolean)
            && !members.iter().all(is_bits)
        {
            self.warn(
                span,
                "the bits in this UNION take a byte each, so they do not show its other members",
                "to see the bits of other data, use UNSPEC or DEFINED",
            );
        }
    }

    pub fn array_of(
        &mut self,
        element: Element,
        bounds: Vec<(Expr, Expr)>,
        computed: Computed,
    ) -> Shape {
        let mut dimensions: Vec<Dimension> = Vec::new();
        for (lower, upper) in bounds.into_iter().rev() {
            let stride = match dimensions.last() {
                Some(inner) => capped(inner.stride.clone().times(inner.count())),
                None => aligned(element.size(self.at.span), element.align()),
            };
            dimensions.push(Dimension { lower, upper, stride: self.computed(stride, computed) });
        }
        dimensions.reverse();
        Shape { dimensions, element }
    }

    /// Zero, to add to the address of data whose elements must lie side by side. Where only the
    /// running program can tell, evaluating it raises `ERROR` if they do not.
    pub fn connection_check(&mut self, shape: &Shape, span: Span) -> Res<Expr> {
        self.sequence(|this| {
            if shape.is_connected(span).is_none() {
                let failure = StmtKind::Fail("the elements of this array do not lie side by side");
                this.emit_if(shape.has_gaps(span), failure);
            }
            Ok(this.integer(0))
        })
    }

    fn computed(&mut self, value: Expr, computed: Computed) -> Expr {
        if computed == Computed::Now { self.stable(value) } else { value }
    }

    /// The size of storage that is about to be allocated. Too great a size raises `STORAGE`.
    pub fn checked_size(&mut self, shape: &Shape) -> Res<Expr> {
        let size = self.stable(shape.size(self.at.span));
        self.when(
            size.clone().compare(Comparison::Greater, self.integer(MAX_OBJECT_BYTES)),
            |this| {
                this.emit(StmtKind::Signal(Condition {
                    kind: ConditionKind::Storage,
                    file: None,
                    name: None,
                }));
                this.emit(StmtKind::Fail("a variable must be smaller than 2 GiB"));
                Ok(())
            },
        )?;
        Ok(size)
    }
}
