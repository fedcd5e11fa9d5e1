//! Calls: which arguments pass by reference and which as dummies, and the hidden arguments beside
//! them.

use std::rc::Rc;

use toyc_syntax::{Diagnostic, Span, ast};

use super::data::Data;
use super::reference::{Meaning, Use};
use super::value::{Pairing, Value};
use crate::analyzer::{Analyzer, Res};
use crate::declare::shape::{Element, Scalar, Shape};
use crate::declare::signature::{Parameter, Signature};
use crate::tree::*;

/// A call whose arguments are being analysed.
struct Passing {
    /// Through an entry value, everything passes by reference and with all its extents.
    is_direct: bool,
    arguments: Vec<Argument>,
    hidden: Vec<Argument>,
    /// Variables that had to be gathered into a dummy, each with that dummy.
    copy_back: Vec<(Data, Data)>,
}

/// Whether storage of one kind can stand for a parameter of another.
pub(super) fn element_matches(argument: &Element, parameter: &Element) -> bool {
    match (argument, parameter) {
        (Element::Scalar(argument), Element::Scalar(parameter)) => {
            match (&argument.ty, &parameter.ty) {
                (&Type::String(own), &Type::String(star)) if star.length.is_none() => {
                    StringType { length: None, ..own } == star
                }
                (Type::Boolean, star) if *star == Type::string(StringKind::Bit, None) => true,
                (own, wanted) => own == wanted,
            }
        }
        (Element::Structure(argument), Element::Structure(parameter)) => {
            if parameter.matched_by.borrow().contains(&argument.item) {
                return true;
            }
            let mut pairs = argument.members.iter().zip(&parameter.members);
            let matches = argument.members.len() == parameter.members.len()
                && argument.is_union == parameter.is_union
                && pairs.all(|(own, wanted)| shape_matches(&own.shape, &wanted.shape));
            parameter.matched_by.borrow_mut().extend(matches.then_some(argument.item));
            matches
        }
        _ => false,
    }
}

fn shape_matches(argument: &Shape, parameter: &Shape) -> bool {
    let mut pairs = argument.dimensions.iter().zip(&parameter.dimensions);
    argument.dimensions.len() == parameter.dimensions.len()
        && pairs.all(|(own, wanted)| {
            wanted.count().constant().is_none_or(|count| own.count().constant() == Some(count))
        })
        && element_matches(&argument.element, &parameter.element)
}

/// Whether an array's elements lie where a parameter expects them. A longer vector will do.
fn layout_matches(argument: &Shape, parameter: &Shape) -> bool {
    let mut pairs = argument.dimensions.iter().zip(&parameter.dimensions);
    pairs.all(|(own, wanted)| match (wanted.count().constant(), wanted.stride.constant()) {
        (None, _) => true,
        (Some(count), _) if own.count().constant().is_some_and(|own| own < count) => false,
        (_, Some(stride)) => own.stride.constant() == Some(stride),
        // The stride is passed.
        (_, None) => true,
    })
}

impl<'a> Analyzer<'a> {
    /// `None` unless the value can be called.
    pub fn signature_of(&self, value: &Value) -> Option<Rc<Signature>> {
        match value {
            Value::Procedure(procedure, _) => Some(self.routines[*procedure].signature.clone()),
            Value::Stored(data) => data.as_scalar()?.signature.clone(),
            Value::Scalar(Expr { ty: Type::Entry, .. }) => Some(Rc::default()),
            _ => None,
        }
    }

    pub fn function_call(
        &mut self,
        entry: Value,
        arguments: &'a [ast::Expr],
        span: Span,
    ) -> Res<Expr> {
        let name = self.callee_name(&entry);
        self.sequence(|this| match this.call(entry, arguments, span)? {
            Some(value) => Ok(value),
            None => {
                this.error(span, format!("{name} has no RETURNS, so it gives no value; use CALL"))
            }
        })
    }

    pub fn call_statement(&mut self, reference: &'a ast::Reference) -> Res<()> {
        let (mut entry, lists) = match self.meaning(reference, Use::Call)? {
            Meaning::Builtin(definition) => return self.builtin_call(definition, reference),
            Meaning::Declared(item, entity) => self.named(reference, item, entity)?,
        };
        let (arguments, earlier) =
            lists.split_last().map_or((&[][..], &[][..]), |(last, earlier)| (&last[..], earlier));
        for arguments in earlier {
            entry = Value::Scalar(self.function_call(entry, arguments, reference.span)?);
        }
        if let Some(value @ Expr { kind: ExprKind::Call(_), .. }) =
            self.call(entry, arguments, reference.span)?
        {
            self.emit(StmtKind::Evaluate(value));
        }
        Ok(())
    }

    fn callee_name(&self, entry: &Value) -> String {
        match entry {
            Value::Procedure(procedure, _) => {
                self.program.procedures[*procedure].name.to_ascii_uppercase()
            }
            Value::Stored(data) => data.base.name.to_string(),
            _ => "this".into(),
        }
    }

    /// Emits a call, or gives it as an expression, or both.
    fn call(&mut self, entry: Value, arguments: &'a [ast::Expr], span: Span) -> Res<Option<Expr>> {
        let Some(signature) = self.signature_of(&entry) else {
            return self.error(span, format!("{} is not a procedure", self.callee_name(&entry)));
        };
        if let Some(parameters) =
            signature.parameters.as_ref().filter(|parameters| parameters.len() != arguments.len())
        {
            let wanted = if parameters.len() == 1 {
                "1 argument".into()
            } else {
                format!("{} arguments", parameters.len())
            };
            let error = Diagnostic::error(
                span,
                format!("{} takes {wanted}, not {}", self.callee_name(&entry), arguments.len()),
            );
            return Err(self.report(match entry {
                Value::Procedure(procedure, _) => {
                    error.with_label(self.program.procedures[procedure].span, "defined here")
                }
                _ => error,
            }));
        }
        let callee = match entry {
            Value::Procedure(procedure, _) => {
                self.check_callable(procedure, span).map(|()| Callee::Procedure(procedure))?
            }
            entry => Callee::Value(self.uncalled(entry)?),
        };
        let is_direct = matches!(callee, Callee::Procedure(_));
        let mut passing =
            Passing { is_direct, arguments: Vec::new(), hidden: Vec::new(), copy_back: Vec::new() };
        let mut outcome = Ok(());
        for (position, argument) in arguments.iter().enumerate() {
            let parameter = signature
                .parameters
                .as_ref()
                .map_or(&Parameter::Any, |parameters| &parameters[position]);
            outcome = self.pass(argument, parameter, &mut passing).and(outcome);
        }
        outcome?;
        let Passing { mut arguments, hidden, copy_back, .. } = passing;
        arguments.extend(hidden);
        let mut result = match signature.returns.as_ref().map(|scalar| scalar.ty.clone()) {
            Some(ty) if ty.fits_register() => {
                Some(Expr::new(ExprKind::Call(Box::new(Call { callee, arguments })), ty, span))
            }
            ty => {
                let result = ty.map(|ty| self.temporary(ty));
                arguments.extend(result.clone().map(Argument::Reference));
                self.emit(StmtKind::Call(Call { callee, arguments }));
                result.map(|result| result.into_load().at(span))
            }
        };
        if !copy_back.is_empty() {
            result = result.map(|result| self.stable(result));
        }
        for (original, dummy) in copy_back {
            self.assign(Value::Stored(original), Value::Stored(dummy), Pairing::InOrder)?;
        }
        Ok(result)
    }

    fn pass(
        &mut self,
        argument: &'a ast::Expr,
        parameter: &Parameter,
        passing: &mut Passing,
    ) -> Res<()> {
        let (value, shape, by_value, read_only) = match parameter {
            Parameter::Controlled(shape, header_bytes) => {
                return self.pass_controlled(argument, shape, *header_bytes, passing);
            }
            Parameter::Described { shape, by_value, read_only } => {
                (self.value(argument)?, Some(shape), *by_value, *read_only)
            }
            Parameter::Any => (self.value(argument)?, None, false, false),
        };
        if let Some(ty) =
            shape.map(Shape::ty).filter(|ty| by_value && passing.is_direct && ty.fits_register())
        {
            passing.arguments.push(Argument::Value(self.scalar_as(value, &ty)?));
            return Ok(());
        }
        let is_buffer = self.in_runtime()
            && shape
                .is_some_and(|shape| shape.ty() == Type::string(StringKind::Character, Some(1)));
        let is_star =
            shape.is_some_and(|shape| shape.ty() == Type::string(StringKind::Character, None));
        let (setup, data) = self.collect(|this| match (value, shape) {
            (Value::Stored(data), _) if is_buffer => Ok(data),
            (Value::Scalar(text @ Expr { kind: ExprKind::String(_), .. }), _)
                if text.ty.string_kind() == Some(StringKind::Character)
                    && (is_buffer || is_star && (read_only || this.in_runtime())) =>
            {
                Ok(this.constant_data(&text))
            }
            (Value::Stored(data), None) if data.view.is_none() => Ok(data),
            (Value::Stored(data), Some(shape)) if !by_value && (read_only || !data.read_only) => {
                this.stored_argument(data, shape, passing)
            }
            (value, Some(shape)) => this.dummy(value, shape),
            (value, None) => this.undescribed_dummy(value),
        });
        let data = data?;
        self.pass_extents(&data, shape, passing)?;
        let place = data.place();
        passing.arguments.push(if setup.is_empty() {
            Argument::Reference(place)
        } else {
            Argument::Dummy { setup, place }
        });
        Ok(())
    }

    fn pass_extents(
        &mut self,
        data: &Data,
        parameter: Option<&Shape>,
        passing: &mut Passing,
    ) -> Res<()> {
        let span = data.span();
        if passing.is_direct && parameter.is_none_or(|shape| shape.size(span).is_constant()) {
            return Ok(());
        }
        let (mut extents, mut wanted) = (Vec::new(), Vec::new());
        data.shape().descriptor(span, &mut extents);
        if let Some(shape) = parameter {
            shape.descriptor(span, &mut wanted);
        }
        if let Element::Structure(structure) = &data.element {
            self.count_expansion(extents.len().max(structure.members.len()), span)?;
        }
        for (position, (extent, _)) in extents.into_iter().enumerate() {
            if !passing.is_direct || wanted.get(position).is_some_and(|&(_, needed)| needed) {
                passing.hidden.push(Argument::Value(extent.retype(Type::INTEGER)));
            }
        }
        Ok(())
    }

    fn pass_controlled(
        &mut self,
        argument: &'a ast::Expr,
        shape: &Shape,
        header_bytes: i64,
        passing: &mut Passing,
    ) -> Res<()> {
        let declared = self.controlled_variable(argument)?;
        let own = declared.data.shape();
        let Some(control) = declared.control.as_ref().filter(|control| {
            control.header_bytes == header_bytes
                && own.dimensions.len() == shape.dimensions.len()
                && element_matches(&own.element, &shape.element)
        }) else {
            return self.error(
                argument.span,
                "a CONTROLLED argument must have the attributes of its parameter",
            );
        };
        // The parameter reaches the generations through pointers.
        for variable in [declared.data.base.variable, control.header_variable()] {
            self.program.variables[variable].usage.address_taken = true;
        }
        passing.arguments.push(Argument::Reference(control.anchor.clone()));
        Ok(())
    }

    fn constant_data(&mut self, text: &Expr) -> Data {
        let image = text.constant_bytes().unwrap_or_default().into();
        Data::of(self.new_variable("%constant", text.ty.clone(), Storage::Static { image }))
    }

    /// The variable itself if it matches the parameter, and otherwise a dummy.
    fn stored_argument(
        &mut self,
        mut data: Data,
        parameter: &Shape,
        passing: &mut Passing,
    ) -> Res<Data> {
        if data.as_scalar().is_some_and(|scalar| scalar.ty == Type::Boolean)
            && parameter.ty() == Type::string(StringKind::Bit, None)
        {
            data.element = Element::Scalar(Scalar::of(Type::string(StringKind::Bit, Some(1))));
        }
        let own = data.shape();
        if own.dimensions.len() != parameter.dimensions.len()
            || !element_matches(&own.element, &parameter.element)
        {
            return self.dummy(Value::Stored(data), parameter);
        }
        if data.view.is_none() && layout_matches(&own, parameter) {
            return Ok(data);
        }
        self.settle(&mut data);
        let dummy = self.dummy(Value::Stored(data.clone()), parameter)?;
        if !data.read_only {
            passing.copy_back.push((data, dummy.clone()));
        }
        Ok(dummy)
    }
}
