//! A reference to storage on its way to being a [`Place`]: a variable, a member, an element or a
//! cross-section.

use toyc_syntax::Span;

use super::view::View;
use crate::analyzer::{Analyzer, Res};
use crate::declare::shape::{Dimension, Element, Scalar, Shape, Structure};
use crate::tree::*;

#[derive(Clone)]
pub(crate) struct Data {
    /// The address before any subscript is applied.
    pub base: Place,
    /// Every dimension on the way from the variable to here.
    pub subscripts: Vec<Subscript>,
    pub element: Element,
    pub read_only: bool,
    /// It overlays bits on other data, or the reverse, so its place must not be read or written.
    pub view: Option<View>,
}

#[derive(Clone)]
pub(crate) struct Subscript {
    pub dimension: Dimension,
    /// `None` while the reference covers the whole dimension.
    pub value: Option<Expr>,
    /// The programmer wrote the value, so it may be out of range.
    pub is_written: bool,
}

fn free(dimensions: Vec<Dimension>) -> impl Iterator<Item = Subscript> {
    dimensions.into_iter().map(|dimension| Subscript { dimension, value: None, is_written: false })
}

impl Element {
    pub fn scalar_type(&self) -> Option<&Type> {
        match self {
            Element::Scalar(scalar) => Some(&scalar.ty),
            Element::Structure(_) => None,
        }
    }

    pub fn is_bits(&self) -> bool {
        self.string_kind() == Some(StringKind::Bit)
    }

    /// The kind of string that it consists of, if it is nothing else. A picture counts as
    /// characters.
    pub fn string_kind(&self) -> Option<StringKind> {
        match self {
            Element::Scalar(Scalar { ty: Type::Picture(_), .. }) => Some(StringKind::Character),
            Element::Scalar(scalar) => scalar.ty.string_kind(),
            Element::Structure(structure) => {
                let mut kinds =
                    structure.members.iter().map(|member| member.shape.element.string_kind());
                kinds.next().flatten().filter(|&first| kinds.all(|kind| kind == Some(first)))
            }
        }
    }
}

impl Data {
    pub fn new(base: Place, shape: Shape) -> Self {
        Self {
            base,
            subscripts: free(shape.dimensions).collect(),
            element: shape.element,
            read_only: false,
            view: None,
        }
    }

    /// A scalar.
    pub fn of(place: Place) -> Self {
        let scalar = Scalar { length: place.length.clone(), ..Scalar::of(place.ty.clone()) };
        Self::new(place, Shape::scalar(scalar))
    }

    pub fn span(&self) -> Span {
        self.base.span
    }

    /// The dimensions that have no subscript yet.
    pub fn dimensions(&self) -> impl Iterator<Item = &Dimension> {
        self.subscripts
            .iter()
            .filter(|subscript| subscript.value.is_none())
            .map(|subscript| &subscript.dimension)
    }

    /// The locator and the subscripts.
    pub fn selectors(&self) -> impl Iterator<Item = &Expr> {
        let indexes = self.base.indexes.iter().map(|index| &index.value);
        self.base
            .locator
            .iter()
            .chain(indexes)
            .chain(self.subscripts.iter().filter_map(|subscript| subscript.value.as_ref()))
    }

    pub fn is_array(&self) -> bool {
        self.dimensions().next().is_some()
    }

    pub fn shape(&self) -> Shape {
        Shape { dimensions: self.dimensions().cloned().collect(), element: self.element.clone() }
    }

    pub fn as_scalar(&self) -> Option<&Scalar> {
        match &self.element {
            Element::Scalar(scalar) if !self.is_array() => Some(scalar),
            _ => None,
        }
    }

    /// One structure, not an array of them.
    pub fn as_structure(&self) -> Option<&Structure> {
        match &self.element {
            Element::Structure(structure) if !self.is_array() => Some(structure),
            _ => None,
        }
    }

    /// Of a structure, or of every structure in an array.
    pub fn member(mut self, index: usize) -> Self {
        let Element::Structure(structure) = &self.element else {
            unreachable!("only a structure has members")
        };
        let member = &structure.members[index];
        self.base.name = format!("{}.{}", self.base.name, member.name).into();
        self.base = self.base.displaced(member.offset.clone());
        self.subscripts.extend(free(member.shape.dimensions.clone()));
        self.element = member.shape.element.clone();
        self
    }

    /// Gives the first free dimension a subscript that is known to be in range.
    pub fn subscript(&mut self, value: Expr) {
        if let Some(subscript) =
            self.subscripts.iter_mut().find(|subscript| subscript.value.is_none())
        {
            subscript.value = Some(value);
        }
    }

    /// The element with this number in row-major order, counted from 0.
    pub fn nth(mut self, number: &Expr) -> Self {
        let mut free: Vec<&mut Subscript> =
            self.subscripts.iter_mut().filter(|subscript| subscript.value.is_none()).collect();
        let mut rest = number.clone();
        while let Some(subscript) = free.pop() {
            let count = subscript.dimension.count();
            let position = if free.is_empty() {
                rest.clone()
            } else {
                rest.clone().binary(BinaryOp::Rem, count.clone())
            };
            subscript.value = Some(position.plus(subscript.dimension.lower.clone()));
            rest = rest.binary(BinaryOp::Divide, count);
        }
        self
    }

    /// Whether it is strings of one kind, none of them `VARYING`, with no gaps between them as far
    /// as is known before the program runs.
    pub fn is_one_string(&self) -> bool {
        // Of all strings, only a VARYING one is aligned.
        self.element.string_kind().is_some()
            && self.element.align() == 1
            && self.shape().is_connected(self.span()) != Some(false)
    }

    /// The same storage as one string: all its bytes, if `kind` is not what it consists of.
    pub fn into_string(self, kind: StringKind) -> Self {
        let shape = Shape::scalar(Scalar::string(kind, self.shape().size(self.span()), false));
        Self { read_only: self.read_only, view: self.view, ..Self::new(self.place(), shape) }
    }

    /// For an aggregate, the place of its first element.
    pub fn place(self) -> Place {
        let (ty, length) = self
            .as_scalar()
            .map_or((Type::Aggregate, None), |scalar| (scalar.ty.clone(), scalar.length.clone()));
        let mut place = Place { ty, length, ..self.base };
        for Subscript { dimension: Dimension { lower, upper, stride }, value, is_written } in
            self.subscripts
        {
            let Some(value) = value else { continue };
            match [&lower, &value, &upper, &stride].map(Expr::constant) {
                [Some(lower), Some(value), Some(upper), Some(stride)]
                    if (lower..=upper).contains(&value) =>
                {
                    place.offset = place.offset.wrapping_add((value - lower) * stride);
                }
                _ => place.indexes.push(Index {
                    value,
                    lower,
                    upper: is_written.then_some(upper),
                    stride,
                }),
            }
        }
        place
    }
}

impl Analyzer<'_> {
    /// [`Data::into_string`], for an array that may turn out to have gaps.
    pub fn overlay_string(&mut self, data: Data, kind: StringKind) -> Res<Data> {
        let check = self.connection_check(&data.shape(), data.span())?;
        let mut string = data.into_string(kind);
        string.base = string.base.displaced(check);
        Ok(string)
    }
}
