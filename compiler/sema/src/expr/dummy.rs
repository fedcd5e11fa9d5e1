//! Dummy arguments: temporaries that hold a value in the shape that its parameter wants.

use std::rc::Rc;

use super::call::element_matches;
use super::data::Data;
use super::value::{Operation, Pairing, Value};
use crate::analyzer::{Analyzer, Res};
use crate::declare::shape::{Computed, Element, Scalar, Shape};
use crate::emit::FRAME_STRING_BYTES;
use crate::limits::MAX_VARYING_LENGTH;
use crate::tree::*;

impl Analyzer<'_> {
    /// A temporary of the parameter's shape that holds the value. A `*` extent is the value's own.
    pub fn dummy(&mut self, value: Value, parameter: &Shape) -> Res<Data> {
        if let Some(scalar) = parameter.as_scalar() {
            let value = self.scalar_as(value, &scalar.ty)?;
            return self.scalar_dummy(value, &scalar.ty);
        }
        let shape = self.dummy_shape(&value, parameter, 0)?;
        let dummy = self.new_automatic("%dummy", shape)?;
        self.assign(Value::Stored(dummy.clone()), value, Pairing::InOrder)?;
        Ok(dummy)
    }

    /// The parameter's shape, with the value's extent for each `*`. The value's first `inherited`
    /// dimensions belong to the structures around the parameter.
    fn dummy_shape(&mut self, value: &Value, parameter: &Shape, inherited: usize) -> Res<Shape> {
        let span = value.span();
        let model = value.aggregate().map(|data| Shape {
            dimensions: data.dimensions().skip(inherited).cloned().collect(),
            element: data.element.clone(),
        });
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
        let element = match &parameter.element {
            element if element.size(span).is_constant() => element.clone(),
            Element::Structure(structure) => {
                let mut members = Vec::new();
                for (position, member) in structure.members.iter().enumerate() {
                    let part = self.member_of_each(value, position, structure.members.len())?;
                    let shape = self.dummy_shape(
                        &part,
                        &member.shape,
                        inherited + parameter.dimensions.len(),
                    )?;
                    members.push((member.name.clone(), shape));
                }
                Element::Structure(Rc::new(self.structure_of(
                    structure.item,
                    members,
                    Computed::Now,
                )?))
            }
            Element::Scalar(scalar) => {
                let Type::String(string) = scalar.ty else {
                    unreachable!("only a string has no constant size")
                };
                let length = self.element_length(value, string.kind)?;
                Element::Scalar(Scalar::string(string.kind, length, string.varying))
            }
        };
        Ok(self.array_of(element, bounds, Computed::Now))
    }

    /// The value with each structure in it replaced by one of its `count` members.
    fn member_of_each(&mut self, value: &Value, position: usize, count: usize) -> Res<Value> {
        let mut part = value.clone();
        part.visit(&mut |operand| {
            if let Value::Stored(data) = operand
                && let Element::Structure(structure) = &data.element
            {
                if structure.members.len() != count {
                    let message =
                        "this argument and its parameter differ in their number of members";
                    return self.error(data.span(), message);
                }
                *data = data.clone().member(position);
            }
            Ok(())
        })?;
        self.count_expansion(part.weight(), value.span())?;
        Ok(part)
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

    /// A length that holds each element of an array, converted to a string.
    pub fn element_length(&mut self, value: &Value, kind: StringKind) -> Res<Expr> {
        let span = value.span();
        let sample = Expr::new(ExprKind::Field, self.element_type(value)?, span);
        if let Some(length) = self.convert_to_string(sample, kind)?.string_type().length {
            return Ok(self.integer(length.into()));
        }
        let mut value = value.clone();
        while let Value::Mapped(Operation::Parentheses, operands, _) = &mut value {
            value = operands.remove(0);
        }
        if let Value::Stored(Data { element: Element::Scalar(scalar), .. }) = &value
            && let Some(length) = scalar.declared_length(span)
        {
            return Ok(self.stable(length));
        }
        // The elements are evaluated once more, only to be measured.
        let longest = self.temporary(Type::INTEGER);
        self.set(&longest, self.integer(0));
        let measuring = self.body(|this| {
            this.for_each(vec![value], Pairing::InOrder, &mut |this, mut element| {
                this.releasing_storage(|this| {
                    let element = this.scalar_as(element.remove(0), &Type::string(kind, None))?;
                    this.set(&longest, longest.load().binary(BinaryOp::Max, element.length()));
                    Ok(())
                })
            })
        })?;
        let is_call = |node: Node| {
            matches!(
                node,
                Node::Call(_)
                    | Node::Expr(Expr { kind: ExprKind::Builtin(Builtin::Random, _), .. })
            )
        };
        if measuring.iter().any(|statement| Node::Stmt(statement).any(is_call)) {
            return self.error(
                span,
                "this array expression calls a function, so the length of its elements must be a \
                 constant",
            );
        }
        self.emit_all(measuring);
        Ok(longest.load())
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
