//! What a variable starts with: its `INITIAL` values, and otherwise zero, blanks or null.
//!
//! Constants in static storage become bytes of its image. Everything else becomes assignments.

use std::rc::Rc;

use toyc_syntax::{Span, ast};

use super::image::is_all_zeros;
use super::scope::ItemId;
use super::shape::Element;
use crate::analyzer::{Analyzer, Position, Reported, Res, main_procedure};
use crate::expr::data::Data;
use crate::limits::{MAX_OBJECT_BYTES, NODES_PER_ITEM};
use crate::tree::*;

/// Which elements get a value where `INITIAL` gives none, and whether the storage is static.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fill {
    Everything,
    VaryingStrings,
    Nothing,
    /// Everything, in static storage.
    Image,
    /// Nothing, in static storage.
    ImageOfInitial,
}

/// An `INITIAL` list, converted to the type of its variable.
pub(super) enum Initial {
    Value(Expr),
    Skip,
    /// Without a count, until the array is full.
    Repeat(Option<Expr>, Vec<Initial>),
}

/// How many elements a list covers, if that is constant.
fn length(list: &[Initial]) -> Option<i64> {
    list.iter().try_fold(0_i64, |sum, item| match item {
        Initial::Repeat(count, items) => Some(
            sum.saturating_add(count.as_ref()?.constant()?.max(0).saturating_mul(length(items)?)),
        ),
        _ => Some(sum.saturating_add(1)),
    })
}

/// What a copy of a list counts as an expansion.
fn weight(list: &[Initial]) -> usize {
    let of_expr = |expr: &Expr| Node::Expr(expr).size().div_ceil(NODES_PER_ITEM);
    let of_item = |item: &Initial| match item {
        Initial::Value(value) => of_expr(value),
        Initial::Skip => 1,
        Initial::Repeat(count, items) => count.as_ref().map_or(1, of_expr) + weight(items),
    };
    list.iter().map(of_item).sum()
}

/// Where the assignments of a list have got to.
struct Cursor {
    variable: Option<Place>,
    /// The number of the next element, from 0, while that is constant. Otherwise the variable has
    /// it.
    known: Option<i64>,
    /// The number of elements, if the list might run past them.
    limit: Option<Expr>,
}

impl<'a> Analyzer<'a> {
    /// Emits code that runs once, before the main procedure's own.
    pub fn at_startup(&mut self, span: Span, work: impl FnOnce(&mut Self) -> Res<()>) -> Res<()> {
        let code = self
            .with_position(Position { procedure: main_procedure(), ..self.at }, |this| {
                this.body(work)
            })?;
        if self.in_runtime() && !code.is_empty() || self.needs_activation(&code) {
            return self.error(
                span,
                "a VALUE, or the initial value of STATIC data, must be made of constants",
            );
        }
        self.startup.extend(code);
        Ok(())
    }

    /// Whether code cannot run before the program starts.
    fn needs_activation(&self, code: &[Stmt]) -> bool {
        let needs_activation = |node| match node {
            Node::Call(_) => true,
            Node::Place(place) => {
                !self.is_temporary(place.variable)
                    && !matches!(
                        self.program.variables[place.variable].storage,
                        Storage::Static { .. }
                    )
            }
            Node::Expr(Expr { kind: ExprKind::Label(_), .. }) => true,
            Node::Expr(Expr { kind: ExprKind::Entry(procedure), .. }) => self.program.procedures
                [*procedure]
                .parent
                .is_some_and(|parent| parent != main_procedure()),
            _ => false,
        };
        code.iter().any(|statement| Node::Stmt(statement).any(needs_activation))
    }

    pub fn initialize_static(&mut self, item: ItemId, data: &Data, fill: Fill) -> Res<()> {
        let of_activation = matches!(data.element.scalar_type(), Some(Type::Label | Type::Entry));
        if of_activation && self.scopes[self.at.scope].parent.is_some() {
            // A label, or a procedure nested in another than the main one, belongs to an activation. So
            // it is assigned at each entry to the block.
            let code = self.body(|this| this.initialize(item, data, fill))?;
            if self.needs_activation(&code) {
                self.emit_all(code);
                return Ok(());
            }
        }
        self.at_startup(self.items[item].span, |this| this.initialize(item, data, fill))
    }

    pub fn initialize(&mut self, item: ItemId, data: &Data, fill: Fill) -> Res<()> {
        if self.has_expanded_too_far() {
            return Err(Reported);
        }
        let variable = data.base.variable;
        let Storage::Static { image } = &self.program.variables[variable].storage else {
            return self.initialize_item(item, data.clone(), fill, &mut Vec::new());
        };
        let mut image = image.to_vec();
        self.initialize_item(item, data.clone(), fill, &mut image)?;
        self.count_bytes(image.len(), data.span())?;
        let used = image.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
        self.program.variables[variable].storage =
            Storage::Static { image: Rc::from(&image[..used]) };
        Ok(())
    }

    fn initialize_item(
        &mut self,
        item: ItemId,
        data: Data,
        fill: Fill,
        image: &mut Vec<u8>,
    ) -> Res<()> {
        let is_static = matches!(fill, Fill::Image | Fill::ImageOfInitial);
        let ty = match &data.element {
            Element::Scalar(scalar) => scalar.ty.clone(),
            Element::Structure(structure) => {
                let overlapped = if is_static { Fill::ImageOfInitial } else { Fill::Nothing };
                for (index, member) in self.items[item].members.clone().into_iter().enumerate() {
                    let fill = if structure.is_union && index > 0 { overlapped } else { fill };
                    self.initialize_item(member, data.clone().member(index), fill, image)?;
                }
                return Ok(());
            }
        };
        let attributes = self.item_attributes(item)?;
        let list = match (attributes.initial, attributes.value) {
            (Some(items), _) => self.initial_list(items, &ty)?,
            (None, Some(value)) => vec![Initial::Value(self.converted(value, &ty)?)],
            (None, None) => Vec::new(),
        };
        if !list.is_empty() && !self.initialized.insert(self.items[item].span) {
            self.count_expansion(weight(&list), self.at.span)?;
        }
        let total = data.shape().element_count(self.at.span).constant();
        if let Some((given, total)) =
            length(&list).zip(total).filter(|(given, total)| given > total)
        {
            let message = format!(
                "{} has {total} elements, but {given} initial values",
                self.item_name(item)
            );
            self.warn(self.items[item].span, message, "the extra values are not used");
        }
        let wanted = match fill {
            Fill::Everything | Fill::Image => true,
            Fill::VaryingStrings => ty.is_varying(),
            Fill::Nothing | Fill::ImageOfInitial => false,
        };
        let covered = list.iter().all(|item| !has_skip(item))
            && length(&list).zip(total).is_some_and(|(given, total)| given >= total);
        let mut in_image = is_static;
        if wanted && !covered {
            in_image = self.fill(&data, &ty, is_static.then_some(image))?;
        }
        if list.is_empty() || in_image && self.write_image(&data, &ty, &list, image) {
            return Ok(());
        }
        self.assign_list(&data, &list)
    }

    /// The `INITIAL` of an `ALLOCATE` statement.
    pub fn assign_initial(&mut self, data: &Data, items: &'a [ast::InitialItem]) -> Res<()> {
        let Element::Scalar(scalar) = &data.element else {
            return self.error(self.at.span, "only the members of a structure can have INITIAL");
        };
        let list = self.initial_list(items, &scalar.ty)?;
        self.assign_list(data, &list)
    }

    fn initial_list(&mut self, items: &'a [ast::InitialItem], ty: &Type) -> Res<Vec<Initial>> {
        let analyse = |item: &'a ast::InitialItem| match item {
            ast::InitialItem::Value(value) => self.converted(value, ty).map(Initial::Value),
            ast::InitialItem::Skip(_) => Ok(Initial::Skip),
            ast::InitialItem::Repeat { count: ast::Extent::Star(_), items } => {
                Ok(Initial::Repeat(None, self.initial_list(items, ty)?))
            }
            ast::InitialItem::Repeat { count: ast::Extent::Expr(count), items } => {
                let count = self.integer_expression(count)?;
                if count.constant().is_some_and(|count| count > MAX_OBJECT_BYTES) {
                    return self.error(
                        count.span,
                        format!("a repetition factor is at most {MAX_OBJECT_BYTES}"),
                    );
                }
                Ok(Initial::Repeat(Some(count), self.initial_list(items, ty)?))
            }
        };
        items.iter().map(analyse).collect()
    }

    /// Gives every element zero, blanks or null. Tells whether the image was enough for that.
    fn fill(&mut self, data: &Data, ty: &Type, image: Option<&mut Vec<u8>>) -> Res<bool> {
        let span = self.at.span;
        let value = match ty {
            Type::Label | Type::Entry | Type::File => None,
            _ => Some(self.convert(Expr::string(StringKind::Character, b"", span), ty)?),
        };
        if let Some(image) = image {
            let Some(value) = value.clone().filter(|value| !is_all_zeros(value, ty)) else {
                return Ok(true);
            };
            if self.write_image(
                data,
                ty,
                &[Initial::Repeat(None, vec![Initial::Value(value)])],
                image,
            ) {
                return Ok(true);
            }
        }
        self.for_each_element(data.clone(), &mut |this, element| {
            let place = element.place();
            match &value {
                Some(value) => this.set(&place, value.clone()),
                None => (0..ty.size().unwrap_or(0)).step_by(8).for_each(|offset| {
                    let word = Place {
                        ty: Type::INTEGER,
                        offset: place.offset + i64::from(offset),
                        ..place.clone()
                    };
                    this.set(&word, this.integer(0));
                }),
            }
            Ok(())
        })?;
        Ok(false)
    }

    fn assign_list(&mut self, data: &Data, list: &[Initial]) -> Res<()> {
        let total = self.stable(data.shape().element_count(self.at.span));
        let fits = length(list).zip(total.constant()).is_some_and(|(given, total)| given <= total);
        let mut cursor =
            Cursor { variable: None, known: Some(0), limit: (!fits).then(|| total.clone()) };
        self.assign_items(data, list, &total, &mut cursor)
    }

    fn assign_items(
        &mut self,
        data: &Data,
        list: &[Initial],
        total: &Expr,
        cursor: &mut Cursor,
    ) -> Res<()> {
        for item in list {
            if let Initial::Repeat(count, items) = item {
                let variable =
                    cursor.variable.get_or_insert_with(|| self.temporary(Type::INTEGER)).clone();
                let start =
                    cursor.known.take().inspect(|&known| self.set(&variable, self.integer(known)));
                let count = count
                    .clone()
                    .map_or(total.clone(), |count| count.binary(BinaryOp::Min, total.clone()));
                self.count(self.integer(1), count, |this, _| {
                    this.assign_items(data, items, total, cursor)
                })?;
                cursor.known = start
                    .zip(length(std::slice::from_ref(item)))
                    .map(|(start, length)| start.saturating_add(length));
                continue;
            }
            let index = match (cursor.known, &cursor.variable) {
                (None, Some(variable)) => variable.load(),
                (known, _) => self.integer(known.unwrap_or(0)),
            };
            if let Initial::Value(value) = item {
                let assignment = StmtKind::Assign {
                    target: data.clone().nth(&index).place(),
                    value: value.clone(),
                };
                match &cursor.limit {
                    Some(limit) => self.emit_if(
                        index.clone().compare(Comparison::Less, limit.clone()),
                        assignment,
                    ),
                    None => self.emit(assignment),
                }
            }
            match (&mut cursor.known, &cursor.variable) {
                (Some(known), _) => *known = known.saturating_add(1),
                (None, Some(variable)) => self.set(variable, index.plus_constant(1)),
                (None, None) => {}
            }
        }
        Ok(())
    }
}

fn has_skip(item: &Initial) -> bool {
    match item {
        Initial::Value(_) => false,
        Initial::Skip => true,
        Initial::Repeat(_, items) => items.iter().any(has_skip),
    }
}
