//! Sorts the attributes of one declared name, refuses those that conflict, and applies PL/I's
//! defaults.

use std::rc::Rc;

use toyc_syntax::ast::{self, AttributeKind};
use toyc_syntax::{Diagnostic, Span};

use super::picture::PictureType;
use super::scope::ItemId;
use super::shape::Scalar;
use crate::analyzer::{Analyzer, Res};
use crate::limits::{MAX_BINARY_DIGITS, MAX_DECIMAL_DIGITS, MAX_SCALE};
use crate::tree::*;

/// Past double precision, a float only shows more digits.
const MAX_FLOAT_BINARY_DIGITS: i32 = 113;
const MAX_FLOAT_DECIMAL_DIGITS: i32 = 34;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum DataKind {
    Arithmetic,
    String(StringKind),
    Picture,
    Pointer,
    Label,
    Entry,
    File,
    Condition,
    Builtin,
    Structure,
}

#[derive(Clone, Copy)]
pub(crate) enum Class<'a> {
    Automatic,
    Static,
    Controlled,
    Based(Option<&'a ast::Reference>),
    Defined(&'a ast::Reference),
}

#[derive(Clone, Default)]
pub(crate) struct Attributes<'a> {
    pub kind: Option<DataKind>,
    pub class: Option<Class<'a>>,
    pub bounds: &'a [ast::Bound],
    pub length: Option<&'a ast::Extent>,
    pub varying: bool,
    float: Option<bool>,
    base: Option<Base>,
    precision: Option<(u32, Option<i32>, Span)>,
    unsigned: Option<bool>,
    picture: Option<(&'a str, Span)>,
    pub descriptors: Option<&'a [ast::Descriptor]>,
    pub returns: Option<&'a [ast::Attribute]>,
    pub variable: bool,
    pub file: FileAttributes,
    pub position: Option<&'a ast::Expr>,
    pub parameter: bool,
    /// With the name that other blocks know it by, if that differs.
    pub external: Option<Option<&'a str>>,
    pub by_value: Option<bool>,
    pub read_only: bool,
    pub initial: Option<&'a [ast::InitialItem]>,
    pub value: Option<&'a ast::Expr>,
}

/// The type of a name that has no attributes.
pub(crate) fn default_type(name: &str) -> Type {
    match name.as_bytes().first() {
        Some(b'I'..=b'N') => Type::Fixed(Fixed::binary(15, 0)),
        _ => Type::Float(Float { base: Base::Decimal, precision: 6 }),
    }
}

/// A declaration has at most one attribute of each group, unless they agree.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Group {
    Scale,
    Base,
    Precision,
    Sign,
    Varying,
    Class,
    Scope,
    Passing,
    Start,
    Transmission,
    Direction,
    Bounds,
}

/// The keyword, the kind of data that it implies, and its group.
fn classify(kind: &AttributeKind) -> (&'static str, Option<DataKind>, Option<Group>) {
    use AttributeKind as A;
    let arithmetic = |word, group| (word, Some(DataKind::Arithmetic), Some(group));
    let data = |word, kind| (word, Some(kind), None);
    let file = |word, group| (word, Some(DataKind::File), Some(group));
    let other = |word, group| (word, None, Some(group));
    match kind {
        A::Dimension(_) => other("DIMENSION", Group::Bounds),
        A::Fixed => arithmetic("FIXED", Group::Scale),
        A::Float => arithmetic("FLOAT", Group::Scale),
        A::Binary => arithmetic("BINARY", Group::Base),
        A::Decimal => arithmetic("DECIMAL", Group::Base),
        A::Precision { .. } => arithmetic("PRECISION", Group::Precision),
        A::Signed => arithmetic("SIGNED", Group::Sign),
        A::Unsigned => arithmetic("UNSIGNED", Group::Sign),
        A::Character(_) => {
            ("CHARACTER", Some(DataKind::String(StringKind::Character)), Some(Group::Precision))
        }
        A::Bit(_) => ("BIT", Some(DataKind::String(StringKind::Bit)), Some(Group::Precision)),
        A::Varying => other("VARYING", Group::Varying),
        A::Nonvarying => other("NONVARYING", Group::Varying),
        A::Picture(_) => ("PICTURE", Some(DataKind::Picture), Some(Group::Precision)),
        A::Pointer => data("POINTER", DataKind::Pointer),
        A::Label => data("LABEL", DataKind::Label),
        A::Entry(_) => data("ENTRY", DataKind::Entry),
        A::Returns(_) => data("RETURNS", DataKind::Entry),
        A::File => data("FILE", DataKind::File),
        A::Stream => file("STREAM", Group::Transmission),
        A::Record => file("RECORD", Group::Transmission),
        A::Input => file("INPUT", Group::Direction),
        A::Output => file("OUTPUT", Group::Direction),
        A::Print => data("PRINT", DataKind::File),
        A::Condition => data("CONDITION", DataKind::Condition),
        A::Builtin => data("BUILTIN", DataKind::Builtin),
        A::Like(_) => data("LIKE", DataKind::Structure),
        A::Union => data("UNION", DataKind::Structure),
        A::Automatic => other("AUTOMATIC", Group::Class),
        A::Static => other("STATIC", Group::Class),
        A::Controlled => other("CONTROLLED", Group::Class),
        A::Based(_) => other("BASED", Group::Class),
        A::Defined(_) => other("DEFINED", Group::Class),
        A::Internal => other("INTERNAL", Group::Scope),
        A::External(_) => other("EXTERNAL", Group::Scope),
        A::ByValue => other("BYVALUE", Group::Passing),
        A::ByAddr => other("BYADDR", Group::Passing),
        A::Initial(_) => other("INITIAL", Group::Start),
        A::Value(_) => other("VALUE", Group::Start),
        A::Variable => ("VARIABLE", None, None),
        A::Position(_) => ("POSITION", None, None),
        A::Parameter => ("PARAMETER", None, None),
        A::Nonassignable => ("NONASSIGNABLE", None, None),
    }
}

fn has_operands(kind: &AttributeKind) -> bool {
    use AttributeKind as A;
    matches!(
        kind,
        A::Dimension(_)
            | A::Precision { .. }
            | A::Character(_)
            | A::Bit(_)
            | A::Picture(_)
            | A::Based(_)
            | A::Defined(_)
            | A::Initial(_)
            | A::Value(_)
            | A::Like(_)
            | A::Position(_)
            | A::Returns(_)
    )
}

impl<'a> Attributes<'a> {
    fn add(&mut self, attribute: &'a ast::Attribute) {
        use AttributeKind as A;
        match &attribute.kind {
            A::Dimension(bounds) => self.bounds = bounds,
            A::Fixed => self.float = Some(false),
            A::Float => self.float = Some(true),
            A::Binary => self.base = Some(Base::Binary),
            A::Decimal => self.base = Some(Base::Decimal),
            A::Precision { digits, scale } => {
                self.precision = Some((*digits, *scale, attribute.span))
            }
            A::Signed => self.unsigned = Some(false),
            A::Unsigned => self.unsigned = Some(true),
            A::Character(length) | A::Bit(length) => self.length = length.as_ref(),
            A::Varying => self.varying = true,
            A::Picture(text) => self.picture = Some((text, attribute.span)),
            A::Entry(descriptors) => self.descriptors = descriptors.as_deref(),
            A::Returns(attributes) => self.returns = Some(attributes),
            A::Variable => self.variable = true,
            A::Record => self.file.record = true,
            A::Input => self.file.input = true,
            A::Output => self.file.output = true,
            A::Print => (self.file.print, self.file.output) = (true, true),
            A::Automatic => self.class = Some(Class::Automatic),
            A::Static => self.class = Some(Class::Static),
            A::Controlled => self.class = Some(Class::Controlled),
            A::Based(locator) => self.class = Some(Class::Based(locator.as_ref())),
            A::Defined(base) => self.class = Some(Class::Defined(base)),
            A::Position(position) => self.position = Some(position),
            A::Parameter => self.parameter = true,
            A::External(name) => self.external = Some(name.as_deref()),
            A::ByValue => self.by_value = Some(true),
            A::ByAddr => self.by_value = Some(false),
            A::Nonassignable => self.read_only = true,
            A::Initial(items) => self.initial = Some(items),
            A::Value(value) => (self.value, self.read_only) = (Some(value), true),
            A::Nonvarying
            | A::Pointer
            | A::Label
            | A::File
            | A::Stream
            | A::Condition
            | A::Builtin
            | A::Internal
            | A::Like(_)
            | A::Union => {}
        }
    }
}

impl<'a> Analyzer<'a> {
    pub fn item_attributes(&mut self, item: ItemId) -> Res<Rc<Attributes<'a>>> {
        if let Some(sorted) = &self.items[item].sorted {
            return Ok(sorted.clone());
        }
        let sorted = Rc::new(self.attributes(self.items[item].attributes)?);
        Ok(self.items[item].sorted.insert(sorted).clone())
    }

    pub fn attributes(&mut self, list: &'a [ast::Attribute]) -> Res<Attributes<'a>> {
        let mut sorted = Attributes::default();
        let mut distinct: Vec<&ast::Attribute> = Vec::new();
        for attribute in list {
            let (word, kind, group) = classify(&attribute.kind);
            for earlier in &distinct {
                let (earlier_word, earlier_kind, earlier_group) = classify(&earlier.kind);
                let message = if word == earlier_word {
                    has_operands(&attribute.kind).then(|| format!("{word} is given twice"))
                } else {
                    let conflict = kind.zip(earlier_kind).is_some_and(|(a, b)| a != b)
                        || group.is_some() && group == earlier_group;
                    conflict.then(|| format!("{word} conflicts with {earlier_word}"))
                };
                if let Some(message) = message {
                    return Err(self.report(
                        Diagnostic::error(attribute.span, message).with_label(earlier.span, ""),
                    ));
                }
            }
            if distinct.iter().all(|earlier| classify(&earlier.kind).0 != word) {
                distinct.push(attribute);
            }
            sorted.kind = sorted.kind.or(kind);
            sorted.add(attribute);
        }
        let find = |word| distinct.iter().find(|attribute| classify(&attribute.kind).0 == word);
        if let Some(varying) =
            find("VARYING").filter(|_| !matches!(sorted.kind, Some(DataKind::String(_))))
        {
            return self.error(varying.span, "VARYING needs CHARACTER or BIT");
        }
        if let Some(position) =
            find("POSITION").filter(|_| !matches!(sorted.class, Some(Class::Defined(_))))
        {
            return self.error(position.span, "POSITION needs DEFINED");
        }
        if let Some(print) = find("PRINT").filter(|_| sorted.file.input || sorted.file.record) {
            return self.error(print.span, "a PRINT file is for STREAM OUTPUT");
        }
        Ok(sorted)
    }

    /// The type that attributes describe. A string comes with its `length`, already analysed.
    pub fn scalar_type(
        &mut self,
        attributes: &Attributes<'a>,
        name: &str,
        length: Option<Expr>,
        span: Span,
    ) -> Res<Scalar> {
        let ty = match attributes.kind {
            None => default_type(name),
            Some(DataKind::Arithmetic) => self.arithmetic_type(attributes, span)?,
            Some(DataKind::String(kind)) => {
                let length = length.unwrap_or_else(|| self.integer(1));
                return Ok(Scalar::string(kind, length, attributes.varying));
            }
            Some(DataKind::Picture) => {
                let (text, span) = attributes.picture.expect("PICTURE set the kind");
                match self.picture(text, span)? {
                    PictureType::Numeric(picture) => Type::Picture(picture),
                    PictureType::Character(length) => {
                        Type::string(StringKind::Character, Some(length))
                    }
                }
            }
            Some(DataKind::Pointer) => Type::Pointer,
            Some(DataKind::Label) => Type::Label,
            Some(DataKind::File) => Type::File,
            Some(DataKind::Entry) => {
                let signature = self.described_signature(attributes, name)?;
                return Ok(Scalar {
                    signature: Some(Rc::new(signature)),
                    ..Scalar::of(Type::Entry)
                });
            }
            Some(DataKind::Structure) => {
                return self.error(span, "a structure or union needs members here");
            }
            Some(DataKind::Condition | DataKind::Builtin) => {
                return self.error(
                    span,
                    "a CONDITION or a BUILTIN cannot be a variable, a member or a parameter",
                );
            }
        };
        Ok(Scalar::of(ty))
    }

    fn arithmetic_type(&mut self, attributes: &Attributes, span: Span) -> Res<Type> {
        let (digits, scale, span) =
            attributes.precision.map_or((None, None, span), |(p, q, span)| (Some(p), q, span));
        let signed_or_not = attributes.unsigned.is_some();
        let base =
            attributes.base.unwrap_or(if signed_or_not { Base::Binary } else { Base::Decimal });
        let float = attributes.float.unwrap_or(scale.is_none() && !signed_or_not);
        let unsigned = attributes.unsigned == Some(true);
        if unsigned && (float || base == Base::Decimal) {
            return self.error(span, "only FIXED BINARY can be UNSIGNED");
        }
        let default = match (float, base) {
            (false, Base::Binary) => 15 + i64::from(unsigned),
            (false, Base::Decimal) => 5,
            (true, Base::Binary) => 21,
            (true, Base::Decimal) => 6,
        };
        let digits = digits.map_or(default, i64::from);
        if !float {
            let fixed = self.fixed_type(base, digits, scale.unwrap_or(0).into(), span)?;
            return Ok(Type::Fixed(Fixed { unsigned, ..fixed }));
        }
        if scale.is_some() {
            return self.error(span, "FLOAT has no scale factor");
        }
        self.float_type(base, digits, span).map(Type::Float)
    }

    pub fn fixed_type(&mut self, base: Base, digits: i64, scale: i64, span: Span) -> Res<Fixed> {
        match base {
            _ if digits < 1 => self.error(span, "a precision must be at least 1"),
            Base::Decimal if digits > MAX_DECIMAL_DIGITS.into() => self.error(
                span,
                format!("FIXED DECIMAL past {MAX_DECIMAL_DIGITS} digits is not supported"),
            ),
            Base::Binary if digits > MAX_BINARY_DIGITS.into() => self.error(
                span,
                format!("FIXED BINARY past {MAX_BINARY_DIGITS} digits is not supported"),
            ),
            _ if scale.unsigned_abs() > MAX_SCALE as u64 => self.error(
                span,
                format!("a scale factor must lie between -{MAX_SCALE} and {MAX_SCALE}"),
            ),
            _ => Ok(Fixed { base, precision: digits as i32, scale: scale as i32, unsigned: false }),
        }
    }

    pub fn float_type(&mut self, base: Base, digits: i64, span: Span) -> Res<Float> {
        let most =
            if base == Base::Binary { MAX_FLOAT_BINARY_DIGITS } else { MAX_FLOAT_DECIMAL_DIGITS };
        if !(1..=most.into()).contains(&digits) {
            return self.error(
                span,
                format!("the precision of FLOAT {base} must lie between 1 and {most}"),
            );
        }
        Ok(Float { base, precision: digits as i32 })
    }
}
