//! Dummy arguments: temporaries that hold a value in the shape that its parameter wants.

use super::call::element_matches;
use super::data::Data;
use super::value::{Pairing, Value};
use crate::analyzer::{Analyzer, Res};
use crate::declare::shape::{Computed, Element, Scalar, Shape};
use crate::emit::FRAME_STRING_BYTES;
use crate::limits::MAX_VARYING_LENGTH;
use crate::tree::*;

impl Analyzer<'_> {
    /// A temporary of the parameter's shape that holds the value. A `*` extent is the value's own.
    pub(super) fn dummy(&mut self, value: Value, parameter: &Shape) -> Res<Data> {
        if let Some(scalar) = parameter.as_scalar() {
            let value = self.scalar_as(value, &scalar.ty)?;
            return self.scalar_dummy(value, &scalar.ty);
        }
        let span = value.span();
        let model = value.aggregate().map(Data::shape);
        let bounds_from = match &model {
            Some(model) if model.dimensions.len() != parameter.dimensions.len() => {
                return self.error(
                    span,
                    "this argument and its parameter differ in their number of dimensions",
                );
            }
            _ if parameter.dimensions.iter().all(|dimension| dimension.upper.is_constant()) => {
                parameter
            }
            Some(model) => model,
            None => return self.error(span, "the parameter is an array, and this argument is not"),
        };
        let bounds = bounds_from
            .dimensions
            .iter()
            .map(|dimension| {
                (self.stable(dimension.lower.clone()), self.stable(dimension.upper.clone()))
            })
            .collect();
        let element = match (&parameter.element, model.as_ref().map(|model| &model.element)) {
            (element, _) if element.size(span).is_constant() => element.clone(),
            (element, Some(own))
                if element_matches(own, element) && matches!(value, Value::Stored(_)) =>
            {
                own.clone()
            }
            (
                Element::Scalar(Scalar { ty: Type::String(string), .. }),
                Some(Element::Scalar(own)),
            ) => {
                let length = self
                    .element_length(&value, string.kind)?
                    .map(|length| self.integer(length.into()));
                match length.or_else(|| {
                    own.declared_length(span).filter(|_| matches!(value, Value::Stored(_)))
                }) {
                    Some(length) => {
                        Element::Scalar(Scalar::string(string.kind, length, string.varying))
                    }
                    None => {
                        return self.error(
                            span,
                            "the length of this array expression's elements must be a constant",
                        );
                    }
                }
            }
            _ => {
                return self.error(
                    span,
                    "a parameter whose elements have * extents needs an argument of the same shape",
                );
            }
        };
        let shape = self.array_of(element, bounds, Computed::Now);
        let dummy = self.new_automatic("%dummy", shape)?;
        self.assign(Value::Stored(dummy.clone()), value, Pairing::InOrder)?;
        Ok(dummy)
    }

    /// The type of the elements of an array expression.
    pub fn element_type(&mut self, value: &Value) -> Res<Type> {
        let mut ty = Type::Aggregate;
        self.body(|this| {
            this.for_each(vec![value.clone()], Pairing::InOrder, &mut |this, mut element| {
                ty = this.uncalled(element.remove(0))?.ty;
                Ok(())
            })
        })?;
        Ok(ty)
    }

    fn element_length(&mut self, value: &Value, kind: StringKind) -> Res<Option<u32>> {
        let sample = Expr::new(ExprKind::Field, self.element_type(value)?, value.span());
        Ok(self.convert_to_string(sample, kind)?.string_type().length)
    }

    fn scalar_dummy(&mut self, value: Expr, ty: &Type) -> Res<Data> {
        // The temporary that holds a function's result belongs to nobody else.
        if let ExprKind::Sequence(_, result) = &value.kind
            && let ExprKind::Load(place) = &result.kind
            && self.is_temporary(place.variable)
            && self.program.variables[place.variable].storage == Storage::Automatic
            && self.program.variables[place.variable].ty == place.ty
            && let data = Data::of((**place).clone())
            && element_matches(&data.element, &Element::Scalar(Scalar::of(ty.clone())))
            && let ExprKind::Sequence(statements, _) = value.kind
        {
            self.emit_all(statements);
            return Ok(data);
        }
        let &Type::String(wanted @ StringType { length: None, .. }) = ty else {
            let dummy = self.temporary(ty.clone());
            self.set(&dummy, value);
            return Ok(Data::of(dummy));
        };
        let own = value.string_type();
        if own.length.is_some_and(|length| length <= FRAME_STRING_BYTES)
            && (wanted.varying || !own.varying)
        {
            return self
                .scalar_dummy(value, &Type::String(StringType { length: own.length, ..wanted }));
        }
        let copy = self.capture(value);
        if !wanted.varying {
            return Ok(Data::of(copy));
        }
        let length = copy.load().length();
        let too_long = length.clone().compare_with(Comparison::Greater, MAX_VARYING_LENGTH);
        self.emit_if(
            too_long,
            StmtKind::Fail("an argument for a VARYING parameter is longer than 32767"),
        );
        let dummy =
            self.new_automatic("%dummy", Shape::scalar(Scalar::string(wanted.kind, length, true)))?;
        self.set(&dummy.clone().place(), copy.load());
        Ok(dummy)
    }

    /// Where the parameter is not described, the dummy has the argument's own type.
    pub(super) fn undescribed_dummy(&mut self, value: Value) -> Res<Data> {
        if let Some(model) = value.aggregate().map(Data::shape) {
            let ty = self.element_type(&value)?;
            let element = match model.element {
                Element::Scalar(_) if ty.size().is_some() => Element::Scalar(Scalar::of(ty)),
                element => element,
            };
            return self.dummy(value, &Shape { element, ..model });
        }
        let value = self.uncalled(value)?;
        let ty = match value.ty {
            Type::String(string) => Type::string(string.kind, None),
            _ => value.ty.clone(),
        };
        let value = self.convert(value, &ty)?;
        self.scalar_dummy(value, &ty)
    }
}
