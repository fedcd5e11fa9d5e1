//! Values that may be arrays or structures, and the one mechanism that takes them apart.
//!
//! An operation on aggregates is not carried out, but remembered. Whoever consumes the value (an
//! assignment, a data list, `SUM`, a dummy argument) calls [`Analyzer::for_each`], which makes a
//! loop for each dimension and a step for each member, subscripts all the operands alike, and hands
//! over scalars.

use toyc_syntax::{Span, ast};

use super::data::Data;
use crate::analyzer::{Analyzer, Res};
use crate::builtin::Definition;
use crate::declare::shape::Dimension;
use crate::limits::NODES_PER_ITEM;
use crate::tree::*;

#[derive(Clone)]
#[expect(clippy::large_enum_variant, reason = "values are short-lived, and most are stored data")]
pub(crate) enum Value {
    Scalar(Expr),
    Stored(Data),
    /// A procedure's name. It is called, or taken as a value, as its context requires.
    Procedure(ProcId, Span),
    /// An operation on each element, or a pseudovariable.
    Mapped(Operation, Vec<Value>, Span),
}

#[derive(Clone, Copy)]
pub(crate) enum Operation {
    Parentheses,
    Unary(ast::UnaryOp),
    Binary(ast::BinaryOp),
    /// `**` with an exponent that is not written as a constant, even if it folds to one.
    ComputedPower,
    Builtin(&'static Definition),
}

/// How the members of structures are paired.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pairing {
    InOrder,
    ByName,
}

type Leaf<'l, 'a> = &'l mut dyn FnMut(&mut Analyzer<'a>, Vec<Value>) -> Res<()>;

impl Value {
    pub fn span(&self) -> Span {
        match self {
            Value::Scalar(expr) => expr.span,
            Value::Stored(data) => data.span(),
            Value::Procedure(_, span) | Value::Mapped(_, _, span) => *span,
        }
    }

    /// The aggregate operand that gives the value its shape: the first array, or else the first
    /// structure.
    pub fn aggregate(&self) -> Option<&Data> {
        match self {
            Value::Stored(data) if data.as_scalar().is_none() => Some(data),
            Value::Mapped(_, operands, _) => {
                operands.iter().filter_map(Value::aggregate).min_by_key(|data| !data.is_array())
            }
            _ => None,
        }
    }

    fn is_aggregate(&self) -> bool {
        // Only a target is left mapped although its operands are scalars, and a target is not an
        // operand.
        matches!(self, Value::Mapped(..)) || self.aggregate().is_some()
    }

    /// Roughly, what a copy of it costs.
    pub(super) fn weight(&self) -> usize {
        match self {
            Value::Scalar(expr) => Node::Expr(expr).size(),
            Value::Stored(data) => {
                data.selectors().map(|expr| Node::Expr(expr).size()).sum::<usize>().max(1)
            }
            Value::Mapped(_, operands, _) => operands.iter().map(Value::weight).sum(),
            Value::Procedure(..) => 1,
        }
    }

    pub(super) fn visit(&mut self, visit: &mut dyn FnMut(&mut Value) -> Res<()>) -> Res<()> {
        match self {
            Value::Mapped(_, operands, _) => {
                operands.iter_mut().try_for_each(|operand| operand.visit(visit))
            }
            _ => visit(self),
        }
    }
}

fn visit_data(values: &mut [Value], mut visit: impl FnMut(&mut Data) -> Res<()>) -> Res<()> {
    let mut visit =
        |value: &mut Value| if let Value::Stored(data) = value { visit(data) } else { Ok(()) };
    values.iter_mut().try_for_each(|value| value.visit(&mut visit))
}

impl<'a> Analyzer<'a> {
    pub fn operate(
        &mut self,
        operation: Operation,
        operands: Vec<Value>,
        span: Span,
    ) -> Res<Value> {
        let deferred = operands.iter().any(Value::is_aggregate);
        let constant_size = |value: &Value| match value {
            Value::Scalar(expr) => expr.constant_bytes().map_or(0, <[u8]>::len),
            _ => 0,
        };
        let longest = operands.iter().map(constant_size).max().unwrap_or(0);
        let value = Value::Mapped(operation, operands, span);
        if deferred {
            return Ok(value);
        }
        let value = Value::Scalar(self.scalar(value)?);
        self.count_bytes(constant_size(&value).saturating_sub(longest), span)?;
        Ok(value)
    }

    /// A function that takes no arguments is called by its bare name.
    pub fn scalar(&mut self, value: Value) -> Res<Expr> {
        match self.signature_of(&value) {
            Some(signature)
                if signature.returns.is_some()
                    && signature.parameters.as_ref().is_some_and(Vec::is_empty) =>
            {
                let span = value.span();
                self.function_call(value, &[], span)
            }
            _ => self.uncalled(value),
        }
    }

    pub fn scalar_as(&mut self, value: Value, ty: &Type) -> Res<Expr> {
        let value = if *ty == Type::Entry { self.uncalled(value)? } else { self.scalar(value)? };
        self.convert(value, ty)
    }

    /// Like [`Self::scalar`], but an entry stays an entry.
    pub fn uncalled(&mut self, value: Value) -> Res<Expr> {
        let (operation, operands, span) = match value {
            Value::Scalar(expr) => return Ok(expr),
            Value::Stored(data) if data.as_scalar().is_some() => {
                return match data.view {
                    Some(view) => self.load_view(data, view),
                    None => Ok(data.place().into_load()),
                };
            }
            Value::Stored(data) => {
                let what = if data.is_array() { "an array" } else { "a structure" };
                return self.error(
                    data.span(),
                    format!("{} is {what}, but a single value is needed here", data.base.name),
                );
            }
            Value::Procedure(procedure, span) => {
                self.check_callable(procedure, span)?;
                return Ok(Expr::new(
                    ExprKind::Entry(self.entry_value(procedure)),
                    Type::Entry,
                    span,
                ));
            }
            Value::Mapped(operation, operands, span) => (operation, operands, span),
        };
        let compares_entries =
            matches!(operation, Operation::Binary(ast::BinaryOp::Eq | ast::BinaryOp::Ne))
                && operands.iter().all(|operand| self.signature_of(operand).is_some())
                && operands.iter().any(|operand| matches!(operand, Value::Stored(_)));
        let scalar =
            |operand| if compares_entries { self.uncalled(operand) } else { self.scalar(operand) };
        let mut operands = operands.into_iter().map(scalar).collect::<Res<Vec<Expr>>>()?;
        let mut last = || operands.pop().expect("an operator has its operands");
        match operation {
            Operation::Parentheses => Ok(last()),
            Operation::Unary(op) => self.prefix(op, last(), span),
            Operation::Binary(op) => {
                let (right, left) = (last(), last());
                self.infix(op, left, right, span)
            }
            Operation::ComputedPower => {
                let (exponent, base) = (last(), last());
                self.power(base, exponent, false, span)
            }
            Operation::Builtin(definition) => self.apply_builtin(definition, operands, span),
        }
    }

    /// Evaluates a reference's locator and subscripts now, so that it goes on naming the same
    /// storage.
    pub fn settle(&mut self, data: &mut Data) {
        let indexes = data.base.indexes.iter_mut().map(|index| &mut index.value);
        let subscripts =
            data.subscripts.iter_mut().filter_map(|subscript| subscript.value.as_mut());
        for expr in data.base.locator.iter_mut().chain(indexes).chain(subscripts) {
            *expr = self.stable(std::mem::replace(expr, self.integer(0)));
        }
    }

    /// Emits `leaf` for each element of the first value, with the matching elements of the others.
    /// A scalar matches every element, and is evaluated each time.
    pub fn for_each(
        &mut self,
        mut values: Vec<Value>,
        pairing: Pairing,
        leaf: Leaf<'_, 'a>,
    ) -> Res<()> {
        if values[0].aggregate().is_none() {
            return leaf(self, values);
        }
        let is_loop =
            |node: Node| matches!(node, Node::Stmt(Stmt { kind: StmtKind::Loop { .. }, .. }));
        for value in &mut values {
            value.visit(&mut |operand| {
                match operand {
                    Value::Stored(data) if data.as_scalar().is_none() => self.settle(data),
                    // `a = a / SUM(a)` sums only once.
                    Value::Scalar(expr) if Node::Expr(expr).any(is_loop) => {
                        *expr = self.stable(expr.clone())
                    }
                    _ => {}
                }
                Ok(())
            })?;
        }
        self.expand(values, pairing, leaf)
    }

    /// For an array of scalars whose address is settled already.
    pub fn for_each_element(
        &mut self,
        data: Data,
        leaf: &mut dyn FnMut(&mut Self, Data) -> Res<()>,
    ) -> Res<()> {
        self.expand(vec![Value::Stored(data)], Pairing::InOrder, &mut |this, mut values| {
            match values.pop() {
                Some(Value::Stored(element)) => leaf(this, element),
                _ => unreachable!("the elements of stored data are stored"),
            }
        })
    }

    fn expand(&mut self, mut values: Vec<Value>, pairing: Pairing, leaf: Leaf<'_, 'a>) -> Res<()> {
        let Some(lead) = values[0].aggregate().cloned() else { return leaf(self, values) };
        let Some(dimension) = lead.dimensions().next() else {
            return self.expand_members(&lead, values, pairing, leaf);
        };
        visit_data(&mut values, |data| {
            if data.is_array() { self.check_conformity(&lead, data) } else { Ok(()) }
        })?;
        self.count(dimension.lower.clone(), dimension.upper.clone(), |this, index| {
            visit_data(&mut values, |data| {
                let Some(own) = data.dimensions().next() else { return Ok(()) };
                let shift = if same(&own.lower, &dimension.lower) {
                    this.integer(0)
                } else {
                    own.lower.clone().minus(dimension.lower.clone())
                };
                data.subscript(index.clone().plus(shift));
                Ok(())
            })?;
            this.expand(values, pairing, leaf)
        })
    }

    /// Two arrays conform if they have as many elements in each dimension. This checks the first.
    fn check_conformity(&mut self, lead: &Data, other: &Data) -> Res<()> {
        let (a, b): (Vec<&Dimension>, Vec<&Dimension>) =
            (lead.dimensions().collect(), other.dimensions().collect());
        let (lead_name, name) = (&lead.base.name, &other.base.name);
        if a.len() != b.len() {
            return self.error(
                other.span(),
                format!("{name} and {lead_name} differ in their number of dimensions"),
            );
        }
        match a[0].count().constant().zip(b[0].count().constant()) {
            Some((wanted, found)) if wanted != found => {
                return self.error(
                    other.span(),
                    format!(
                        "{name} has {found} elements in a dimension where {lead_name} has {wanted}"
                    ),
                );
            }
            None if self.at.checks.subscript_range
                && !(same(&a[0].lower, &b[0].lower) && same(&a[0].upper, &b[0].upper)) =>
            {
                let differ = a[0].count().compare(Comparison::NotEqual, b[0].count());
                self.emit_if(differ, StmtKind::Fail("the arrays in this statement differ in size"));
            }
            _ => {}
        }
        Ok(())
    }

    fn expand_members(
        &mut self,
        lead: &Data,
        mut values: Vec<Value>,
        pairing: Pairing,
        leaf: Leaf<'_, 'a>,
    ) -> Res<()> {
        let structure = lead.as_structure().expect("an aggregate that is not an array");
        let size = |data: &Data| data.element.size(data.span()).constant();
        let is_like_union = |value: &Value| {
            let Value::Stored(data) = value else { return false };
            data.as_structure().is_some_and(|other| other.is_union) && size(data) == size(lead)
        };
        if values.len() > 1 && values.iter().all(is_like_union) {
            // Nobody knows which member of a union is in use, so all its bytes are copied.
            visit_data(&mut values, |data| {
                *data = data.clone().into_string(StringKind::Character);
                Ok(())
            })?;
            return leaf(self, values);
        }
        let members =
            if structure.is_union { &structure.members[..1] } else { &structure.members[..] };
        for (position, member) in members.iter().enumerate() {
            self.count_expansion(
                values.iter().map(Value::weight).sum::<usize>().div_ceil(NODES_PER_ITEM),
                lead.span(),
            )?;
            let (mut values, mut everywhere) = (values.clone(), true);
            visit_data(&mut values, |data| {
                let Some(other) = data.as_structure() else { return Ok(()) };
                let own = match pairing {
                    Pairing::InOrder if other.members.len() != structure.members.len() => {
                        return self.error(
                            data.span(),
                            format!(
                                "{} and {} differ in their number of members",
                                data.base.name, lead.base.name
                            ),
                        );
                    }
                    Pairing::InOrder => Some(position),
                    Pairing::ByName => other.position_of(&member.name),
                };
                match own {
                    Some(own) => *data = data.clone().member(own),
                    None => everywhere = false,
                }
                Ok(())
            })?;
            if everywhere {
                self.expand(values, pairing, leaf)?;
            }
        }
        Ok(())
    }
}

/// Whether two extents are plainly equal.
fn same(a: &Expr, b: &Expr) -> bool {
    match (&a.kind, &b.kind) {
        (ExprKind::Integer(a), ExprKind::Integer(b)) => a == b,
        (ExprKind::Load(a), ExprKind::Load(b)) => {
            a.variable == b.variable
                && a.offset == b.offset
                && [a, b].iter().all(|place| place.indexes.is_empty() && place.locator.is_none())
        }
        _ => false,
    }
}
