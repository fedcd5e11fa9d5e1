//! References: names with their qualifiers, locators, subscripts and argument lists.

use std::rc::Rc;

use toyc_syntax::{Diagnostic, Span, ast};

use super::data::Data;
use super::value::Value;
use crate::analyzer::{Analyzer, Res, main_procedure};
use crate::builtin::{self, Definition};
use crate::declare::scope::{Entity, ItemId, State};
use crate::declare::storage::Declared;
use crate::tree::*;

/// The context of a reference, which decides what an undeclared name is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Use {
    Value,
    Target,
    Locator,
    File,
    Call,
}

pub(crate) enum Meaning<'a> {
    Declared(ItemId, Entity<'a>),
    Builtin(&'static Definition),
}

/// The parenthesized lists that are left when the subscripts have been taken.
pub(crate) type Lists<'a> = &'a [Vec<ast::Expr>];

pub(crate) fn last_part(reference: &ast::Reference) -> &ast::ReferencePart {
    reference.parts.last().expect("a reference has a name")
}

impl<'a> Analyzer<'a> {
    pub fn meaning(&mut self, reference: &'a ast::Reference, context: Use) -> Res<Meaning<'a>> {
        let last = last_part(reference);
        let is_simple = reference.parts.len() == 1 && reference.locator.is_none();
        let builtin = |this: &Self| {
            builtin::find(this.text(last.name.symbol), this.in_runtime()).filter(|_| is_simple)
        };
        let item = match self.lookup(reference)? {
            // A program may bear the name of a built-in function that it uses.
            Some(item) if self.is_uncallable_main(item) && builtin(self).is_some() => None,
            item => item,
        };
        let item = match item {
            Some(item) => item,
            None if !is_simple => return self.undeclared(reference),
            None => {
                let is_applied = !last.lists.is_empty() || context == Use::Call;
                let external = self
                    .external_procedures
                    .get(self.text(last.name.symbol))
                    .filter(|_| !self.in_runtime());
                match (builtin(self), external) {
                    (Some(definition), _)
                        if is_applied || definition.is_meant_by_bare_name(context) =>
                    {
                        return Ok(Meaning::Builtin(definition));
                    }
                    (_, Some(&external)) if is_applied => external,
                    _ if is_applied => return self.not_a_builtin(reference),
                    _ => self.declare_implicitly(last.name, context)?,
                }
            }
        };
        match self.resolve(self.root_of(item))? {
            Entity::Builtin => builtin(self).map_or_else(
                || self.not_a_builtin(reference),
                |definition| Ok(Meaning::Builtin(definition)),
            ),
            Entity::Undefined => {
                let error = Diagnostic::error(
                    reference.span,
                    format!("no source file defines the procedure {}", self.item_name(item)),
                );
                let error =
                    error.with_label(self.items[item].span, "declared here as an external entry");
                Err(self
                    .report(error.with_note("name all the program's source files in one command")))
            }
            entity => Ok(Meaning::Declared(item, entity)),
        }
    }

    fn is_uncallable_main(&self, item: ItemId) -> bool {
        let State::Resolved(Entity::Procedure(procedure)) = self.items[item].state else {
            return false;
        };
        procedure == main_procedure() && !self.program.procedures[main_procedure()].recursive
    }

    fn not_a_builtin<T>(&mut self, reference: &'a ast::Reference) -> Res<T> {
        let name = self.written(reference);
        match builtin::refusal(&name) {
            Some(message) => self.error(reference.span, message),
            None if self.lookup(reference)?.is_some() => {
                self.error(reference.span, format!("the built-in function {name} is not supported"))
            }
            None => self.undeclared(reference),
        }
    }

    pub fn reference(&mut self, reference: &'a ast::Reference, context: Use) -> Res<Value> {
        let (mut value, lists) = match self.meaning(reference, context)? {
            Meaning::Builtin(definition) => {
                return self.builtin_reference(definition, reference, context);
            }
            Meaning::Declared(item, entity) => self.named(reference, item, entity)?,
        };
        for arguments in lists {
            value = Value::Scalar(self.function_call(value, arguments, reference.span)?);
        }
        Ok(value)
    }

    /// What a reference denotes before any call.
    pub fn named(
        &mut self,
        reference: &'a ast::Reference,
        item: ItemId,
        entity: Entity<'a>,
    ) -> Res<(Value, Lists<'a>)> {
        let (name, span, lists) =
            (self.item_name(item), reference.span, &last_part(reference).lists[..]);
        if reference.locator.is_some()
            && !matches!(&entity, Entity::Variable(declared) if declared.is_based)
        {
            return self.error(span, format!("{name} is not BASED, so it cannot follow ->"));
        }
        let label = |label| Value::Scalar(Expr::new(ExprKind::Label(label), Type::Label, span));
        let value = match entity {
            Entity::Variable(declared) => {
                let (data, lists) = self.variable(reference, item, &declared)?;
                if declared.is_based && data.base.locator.is_none() {
                    return self.error(
                        span,
                        format!(
                            "{name} is BASED on no pointer, so it needs one here, as in P->{name}"
                        ),
                    );
                }
                return Ok((Value::Stored(data), lists));
            }
            Entity::Procedure(procedure) => return Ok((Value::Procedure(procedure, span), lists)),
            Entity::LabelArray(elements) => {
                let value = self.sequence(|this| {
                    let chosen = this.temporary(Type::Label);
                    let assign = |id| StmtKind::Assign {
                        target: chosen.clone(),
                        value: Expr::new(ExprKind::Label(id), Type::Label, span),
                    };
                    this.choose_label(reference, &elements, assign)?;
                    Ok(chosen.load())
                })?;
                return Ok((Value::Scalar(value), &[]));
            }
            Entity::Constant(constant) => Value::Scalar(constant.at(span)),
            Entity::Label(id, _) => label(id),
            Entity::Format(..) => {
                return self.error(
                    span,
                    format!("{name} is a FORMAT, which only the R format item can use"),
                );
            }
            _ => return self.error(span, format!("{name} is a condition, which has no value")),
        };
        if !lists.is_empty() {
            return self.error(span, format!("{name} is neither an array nor a procedure"));
        }
        Ok((value, lists))
    }

    /// Emits `action` for the element of a label array that a reference selects.
    pub fn choose_label(
        &mut self,
        reference: &'a ast::Reference,
        elements: &[(i64, LabelId)],
        action: impl Fn(LabelId) -> StmtKind,
    ) -> Res<()> {
        let Some([subscript]) = last_part(reference).lists.first().map(Vec::as_slice) else {
            return self.error(
                reference.span,
                format!(
                    "{} is an array of labels, so it needs one subscript",
                    self.written(reference)
                ),
            );
        };
        self.count_expansion(elements.len(), reference.span)?;
        let value = self.integer_expression(subscript)?;
        let just = |kind| vec![self.stmt(kind)];
        let cases =
            elements.iter().map(|&(index, label)| (vec![index], just(action(label)))).collect();
        let otherwise = just(StmtKind::Fail("no label has this subscript"));
        self.emit(StmtKind::Switch { value, cases, otherwise });
        Ok(())
    }

    /// The part of a variable that a reference names. A based one may lack its locator.
    pub fn variable(
        &mut self,
        reference: &'a ast::Reference,
        item: ItemId,
        declared: &Declared,
    ) -> Res<(Data, Lists<'a>)> {
        let mut data = declared.data.clone();
        data.base.span = reference.span;
        if let Some(locator) = &reference.locator {
            data.base.locator = Some(self.locator(locator)?);
        }
        // The number of subscripts that select one whole item at each level.
        let mut levels = vec![0, data.subscripts.len()];
        for &member in &self.path_to(item)[1..] {
            data = data.member(self.items[member].position);
            data.read_only |= self.item_attributes(member)?.read_only;
            levels.push(data.subscripts.len());
        }
        let (last, qualifiers) = reference.parts.split_last().expect("a reference has a name");
        let mut written: Vec<&'a ast::Expr> =
            qualifiers.iter().flat_map(|part| &part.lists).flatten().collect();
        let (rank, mut lists) = (data.subscripts.len(), &last.lists[..]);
        let is_entry = data.element.scalar_type() == Some(&Type::Entry);
        let own_subscripts = !(lists.is_empty() || is_entry && written.len() >= rank);
        if own_subscripts {
            written.extend(&lists[0]);
            lists = &lists[1..];
        }
        let name = &data.base.name;
        if rank == 0 && (own_subscripts || !written.is_empty()) || !is_entry && !lists.is_empty() {
            return self
                .error(reference.span, format!("{name} is neither an array nor a procedure"));
        }
        if written.len() != rank && (own_subscripts || !levels.contains(&written.len())) {
            let needed =
                if rank == 1 { "1 subscript".into() } else { format!("{rank} subscripts") };
            return self
                .error(reference.span, format!("{name} needs {needed}, not {}", written.len()));
        }
        for (position, expr) in written.into_iter().enumerate() {
            if matches!(expr.kind, ast::ExprKind::Star) {
                continue;
            }
            let value = self.integer_expression(expr)?;
            let subscript = &mut data.subscripts[position];
            if let [Some(lower), Some(value), Some(upper)] =
                [&subscript.dimension.lower, &value, &subscript.dimension.upper].map(Expr::constant)
                && !(lower..=upper).contains(&value)
            {
                self.report(Diagnostic::warning(
                    expr.span,
                    format!("subscript {value} of {} is outside {lower}:{upper}", data.base.name),
                ));
            }
            (subscript.value, subscript.is_written) = (Some(value), true);
        }
        Ok((data, lists))
    }

    pub fn locator(&mut self, reference: &'a ast::Reference) -> Res<Expr> {
        self.reference_of_type(reference, Use::Locator, Type::Pointer)
    }

    /// The value of a reference that must have a type to which nothing converts.
    pub fn reference_of_type(
        &mut self,
        reference: &'a ast::Reference,
        context: Use,
        ty: Type,
    ) -> Res<Expr> {
        let value = self.reference(reference, context)?;
        let value = self.scalar(value)?;
        if value.ty != ty {
            let message =
                format!("{} is {}, but a {ty} is needed here", self.written(reference), value.ty);
            return self.error(reference.span, message);
        }
        Ok(value)
    }

    /// Storage, or a pseudovariable.
    pub fn target(&mut self, reference: &'a ast::Reference) -> Res<Value> {
        match self.reference(reference, Use::Target)? {
            value @ (Value::Stored(_) | Value::Mapped(..)) => Ok(value),
            _ => self.error(
                reference.span,
                format!(
                    "{} is not a variable, so it cannot be assigned to",
                    self.written(reference)
                ),
            ),
        }
    }

    pub fn target_expression(&mut self, expr: &'a ast::Expr) -> Res<Value> {
        match &expr.kind {
            ast::ExprKind::Reference(reference) => self.target(reference),
            _ => self.error(expr.span, "a variable is needed here"),
        }
    }

    /// A level-one variable, named with no subscripts.
    pub fn whole_variable(
        &mut self,
        reference: &'a ast::Reference,
    ) -> Res<Option<(ItemId, Rc<Declared>)>> {
        let Some(item) = self.lookup(reference)? else { return self.undeclared(reference) };
        let is_whole = self.items[item].parent.is_none() && last_part(reference).lists.is_empty();
        Ok(match self.resolve(self.root_of(item))? {
            Entity::Variable(declared) if is_whole => Some((item, declared)),
            _ => None,
        })
    }

    pub fn controlled_variable(&mut self, expr: &'a ast::Expr) -> Res<Rc<Declared>> {
        let variable = match &expr.kind {
            ast::ExprKind::Reference(reference) => self.whole_variable(reference)?,
            _ => None,
        };
        match variable {
            Some((_, declared)) if declared.control.is_some() => Ok(declared),
            _ => self.error(expr.span, "a whole CONTROLLED variable is needed here"),
        }
    }

    /// An undeclared name is a file constant.
    pub fn file(&mut self, reference: &'a ast::Reference) -> Res<Expr> {
        if let Some(name) = reference.as_name()
            && self.lookup(reference)?.is_none()
        {
            self.declare_implicitly(name, Use::File)?;
        }
        self.reference_of_type(reference, Use::Value, Type::File)
    }

    pub fn check_callable(&mut self, procedure: ProcId, span: Span) -> Res<()> {
        if procedure == main_procedure() && !self.program.procedures[procedure].recursive {
            return self.error(
                span,
                "this is the main procedure, which can be called only if it is RECURSIVE",
            );
        }
        Ok(())
    }
}
