//! `PUT` and `GET`: data lists become statements that each transfer one scalar.

use toyc_syntax::{Span, ast};

use super::format::{DataFormat, Format};
use crate::analyzer::{Analyzer, Res};
use crate::declare::scope::Entity;
use crate::declare::shape::{Element, Shape};
use crate::expr::value::{Pairing, Value};
use crate::limits::{MAX_DECIMAL_DIGITS, MAX_VARYING_LENGTH};
use crate::tree::*;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Direction {
    Output,
    Input,
}

enum Item<'a> {
    Value(Box<Value>),
    Repeat(Vec<Item<'a>>, &'a ast::Iteration),
}

type Leaf<'l, 'a> = &'l mut dyn FnMut(&mut Analyzer<'a>, Value) -> Res<()>;

fn is_number(target: &Value) -> bool {
    matches!(target, Value::Stored(data) if data.shape().ty().is_arithmetic())
}

/// The number of scalars in a list that needs no loop.
fn scalar_count(items: &[Item]) -> Option<usize> {
    fn in_shape(shape: &Shape) -> Option<usize> {
        match &shape.element {
            _ if !shape.dimensions.is_empty() => None,
            Element::Scalar(_) => Some(1),
            Element::Structure(structure) if structure.is_union => {
                in_shape(&structure.members[0].shape)
            }
            Element::Structure(structure) => {
                structure.members.iter().map(|member| in_shape(&member.shape)).sum()
            }
        }
    }
    let count = |item: &Item| match item {
        Item::Value(value) => match &**value {
            Value::Stored(data) => in_shape(&data.shape()),
            value => value.aggregate().is_none().then_some(1),
        },
        Item::Repeat(..) => None,
    };
    items.iter().map(count).sum()
}

impl<'a> Analyzer<'a> {
    pub(super) fn put(&mut self, stream: &'a ast::Stream) -> Res<()> {
        let mut after = None;
        let sink = match (&stream.file, &stream.string) {
            (Some(file), _) => Sink::File(self.file(file)?),
            (None, Some(string)) => Sink::String(self.string_sink(string, &mut after)?),
            (None, None) => Sink::File(self.file_constant("SYSPRINT", FileAttributes::default())),
        };
        let body = self.body(|this| {
            this.stream_options(stream)?;
            match &stream.data {
                None => Ok(()),
                Some(ast::StreamData::List(items)) => {
                    let items = this.data_list(items, Direction::Output)?;
                    this.transfer_all(items, &mut Self::put_listed)
                }
                Some(ast::StreamData::Data(items)) => this.put_data(items),
                Some(ast::StreamData::Edit(lists)) => this.edit(lists, Direction::Output),
            }
        })?;
        self.emit(StmtKind::Put { sink, body });
        after.map_or(Ok(()), |(target, text)| self.store(target, Value::Scalar(text)))
    }

    /// Anything but a character variable gets the text `after` it is written to a temporary.
    fn string_sink(
        &mut self,
        string: &'a ast::Expr,
        after: &mut Option<(Value, Expr)>,
    ) -> Res<Place> {
        let target = self.target_expression(string)?;
        if let Value::Stored(data) = &target
            && data.view.is_none()
            && data
                .as_scalar()
                .is_some_and(|scalar| scalar.ty.string_kind() == Some(StringKind::Character))
        {
            return Ok(self.assignable(target)?.place());
        }
        let longest = Some(MAX_VARYING_LENGTH as u32);
        let text = self.temporary(Type::String(StringType {
            kind: StringKind::Character,
            length: longest,
            varying: true,
        }));
        *after = Some((target, text.load()));
        Ok(text)
    }

    pub(super) fn get(&mut self, stream: &'a ast::Stream) -> Res<()> {
        let source = match (&stream.file, &stream.string) {
            (Some(file), _) => Source::File(self.file(file)?),
            (None, Some(string)) => Source::String(self.character_expression(string)?),
            (None, None) => Source::File(self.file_constant("SYSIN", FileAttributes::default())),
        };
        let body = self.body(|this| {
            this.stream_options(stream)?;
            match &stream.data {
                None => Ok(()),
                Some(ast::StreamData::List(items) | ast::StreamData::Data(items)) => {
                    let items = this.data_list(items, Direction::Input)?;
                    this.transfer_all(items, &mut |this, target| {
                        let numeric = is_number(&target);
                        this.get_field(FieldFormat::List { numeric }, target, this.field())
                    })
                }
                Some(ast::StreamData::Edit(lists)) => this.edit(lists, Direction::Input),
            }
        })?;
        let is_print_control = |node| {
            matches!(
                node,
                Node::Stmt(Stmt { kind: StmtKind::Control(Control::Page | Control::Line(_)), .. })
            )
        };
        if body.iter().any(|statement| Node::Stmt(statement).any(is_print_control)) {
            return self.error(self.at.span, "PAGE and LINE are only for output");
        }
        self.emit(StmtKind::Get { source, body });
        Ok(())
    }

    fn stream_options(&mut self, stream: &'a ast::Stream) -> Res<()> {
        if stream.page {
            self.emit(StmtKind::Control(Control::Page));
        }
        if let Some(line) = &stream.line {
            let line = self.integer_expression(line)?;
            self.emit(StmtKind::Control(Control::Line(line)));
        }
        if let Some(count) = &stream.skip {
            let count = count
                .as_ref()
                .map_or(Ok(self.integer(1)), |count| self.integer_expression(count))?;
            self.emit(StmtKind::Control(Control::Skip(count)));
        }
        Ok(())
    }

    fn data_list(
        &mut self,
        items: &'a [ast::DataItem],
        direction: Direction,
    ) -> Res<Vec<Item<'a>>> {
        let analyse = |item: &'a ast::DataItem| match item {
            ast::DataItem::Value(expr) if direction == Direction::Input => {
                Ok(Item::Value(Box::new(self.target_expression(expr)?)))
            }
            ast::DataItem::Value(expr) => Ok(Item::Value(Box::new(self.value(expr)?))),
            ast::DataItem::Repeat { items, iteration, .. } => {
                Ok(Item::Repeat(self.data_list(items, direction)?, iteration))
            }
        };
        items.iter().map(analyse).collect::<Vec<_>>().into_iter().collect()
    }

    fn transfer_all(&mut self, items: Vec<Item<'a>>, leaf: Leaf<'_, 'a>) -> Res<()> {
        items.into_iter().try_for_each(|item| match item {
            Item::Value(value) => {
                self.for_each(vec![*value], Pairing::InOrder, &mut |this, mut element| {
                    leaf(this, element.remove(0))
                })
            }
            Item::Repeat(items, iteration) => {
                let body = self.body(|this| this.transfer_all(items, leaf))?;
                self.iteration(iteration, body)
            }
        })
    }

    fn printable(&mut self, value: Value) -> Res<Expr> {
        let value = self.scalar(value)?;
        if !value.ty.is_computational() {
            return self.error(
                value.span,
                format!("this is {}, and only numbers and strings can be written", value.ty),
            );
        }
        Ok(value)
    }

    fn put_listed(&mut self, value: Value) -> Res<()> {
        let value = self.printable(value)?;
        let item = if value.ty.is_arithmetic() { PutItem::ListText } else { PutItem::ListString };
        let text = self.any_string(value)?;
        self.emit(StmtKind::PutItem(item(text)));
        Ok(())
    }

    fn put_data(&mut self, items: &'a [ast::DataItem]) -> Res<()> {
        let items = if items.is_empty() {
            self.all_variables()
        } else {
            self.data_list(items, Direction::Output)?
        };
        let mut body = self.body(|this| {
            this.transfer_all(items, &mut |this, mut value| {
                // The subscripts select the value, and are written too.
                this.settle_target(&mut value, false);
                let Value::Stored(data) = &value else {
                    return this.error(value.span(), "PUT DATA writes only variables");
                };
                let (name, subscripts) = (
                    data.base.name.clone(),
                    data.subscripts
                        .iter()
                        .filter_map(|subscript| subscript.value.clone())
                        .collect(),
                );
                let value = this.printable(value)?;
                let quoted = !value.ty.is_arithmetic();
                let value = this.any_string(value)?;
                this.emit(StmtKind::PutItem(PutItem::Data {
                    name,
                    subscripts,
                    value,
                    quoted,
                    last: false,
                }));
                Ok(())
            })
        })?;
        match body.last_mut() {
            Some(Stmt { kind: StmtKind::PutItem(PutItem::Data { last, .. }), .. }) => *last = true,
            _ => body.push(self.stmt(StmtKind::PutItem(PutItem::DataEnd))),
        }
        self.emit_all(body);
        Ok(())
    }

    /// What `PUT DATA` writes when it has no list: every visible variable of numbers and strings
    /// that is sure to have storage.
    fn all_variables(&mut self) -> Vec<Item<'a>> {
        fn is_printable(element: &Element) -> bool {
            match element {
                Element::Scalar(scalar) => scalar.ty.is_computational(),
                Element::Structure(structure) => {
                    structure.members.iter().all(|member| is_printable(&member.shape.element))
                }
            }
        }
        let roots: Vec<_> =
            self.visible_scopes().flat_map(|scope| self.scopes[scope].roots.clone()).collect();
        let mut seen = rustc_hash::FxHashSet::default();
        let mut items = Vec::new();
        for root in roots {
            if seen.insert(self.items[root].symbol)
                && let Ok(Entity::Variable(declared)) = self.resolve(root)
                && !declared.is_based
                && declared.control.is_none()
                && is_printable(&declared.data.element)
                && self.count_expansion(1, self.at.span).is_ok()
            {
                items.push(Item::Value(Box::new(Value::Stored(declared.data.clone()))));
            }
        }
        items
    }

    fn edit(
        &mut self,
        lists: &'a [(Vec<ast::DataItem>, Vec<ast::FormatItem>)],
        direction: Direction,
    ) -> Res<()> {
        for (items, written) in lists {
            let (items, formats): (_, Res<Vec<Format>>) =
                (self.data_list(items, direction), self.formats(written, 0));
            let (items, span) = (items?, written.first().map_or(self.at.span, |first| first.span));
            let mut supply = self.supply(formats?, scalar_count(&items), span)?;
            self.transfer_all(items, &mut |this, value| {
                this.next_format(&mut supply, &mut |this, format, operands| match direction {
                    Direction::Output => this.put_edited(value.clone(), format, operands),
                    Direction::Input => this.get_edited(value.clone(), format, operands, span),
                })
            })?;
            self.finish_formats(supply)?;
        }
        Ok(())
    }

    fn put_edited(&mut self, value: Value, format: &DataFormat, operands: Vec<Expr>) -> Res<()> {
        let value = self.printable(value)?;
        let mut operands = operands.into_iter();
        let item = match format {
            DataFormat::A | DataFormat::L => PutItem::A {
                value: self.convert_to_string(value, StringKind::Character)?,
                width: operands.next(),
            },
            &DataFormat::B { bits_per_digit } => PutItem::B {
                value: self.convert_to_string(value, StringKind::Bit)?,
                width: operands.next(),
                bits_per_digit,
            },
            DataFormat::P(picture) => {
                let edited = self.convert(value, picture)?;
                PutItem::A {
                    value: self.convert_to_string(edited, StringKind::Character)?,
                    width: None,
                }
            }
            DataFormat::F | DataFormat::E => {
                let [width, decimals, last] =
                    [(); 3].map(|()| operands.next().expect("F and E have three operands"));
                let is_unscaled_f = *format == DataFormat::F && last.constant() == Some(0);
                let exact_places =
                    decimals.constant().filter(|places| is_unscaled_f && (0..9).contains(places));
                let value = match (&value.ty, value.ty.string_kind(), exact_places) {
                    // One more digit than is shown is enough to round by.
                    (_, Some(StringKind::Character), Some(places)) => self.convert_to_fixed(
                        value,
                        Fixed::decimal(MAX_DECIMAL_DIGITS, places as i32 + 1),
                    )?,
                    (_, Some(StringKind::Character), None) | (Type::Float(_), ..) => {
                        self.convert_to_float(value, Float::DOUBLE)?
                    }
                    _ => self.arithmetic(value)?,
                };
                match value.ty {
                    _ if *format == DataFormat::F => {
                        PutItem::F { value, width, decimals, scale: last }
                    }
                    Type::Fixed(_) => PutItem::E {
                        value: value.into_decimal(),
                        width,
                        decimals,
                        significant: last,
                    },
                    _ => PutItem::E { value, width, decimals, significant: last },
                }
            }
        };
        self.emit(StmtKind::PutItem(item));
        if *format == DataFormat::L {
            self.emit(StmtKind::Control(Control::Skip(self.integer(1))));
        }
        Ok(())
    }

    fn get_edited(
        &mut self,
        target: Value,
        format: &DataFormat,
        operands: Vec<Expr>,
        span: Span,
    ) -> Res<()> {
        let mut operands = operands.into_iter();
        let (field, width) = (self.field(), operands.next());
        let (format, value) = match (format, width) {
            (DataFormat::B { bits_per_digit: 2.. }, _) => {
                return self.error(span, "the formats B2, B3 and B4 are not supported on input");
            }
            (DataFormat::B { .. }, width) => (
                width.map_or(FieldFormat::Line, FieldFormat::B),
                self.convert_to_string(field, StringKind::Bit)?,
            ),
            (DataFormat::P(picture), _) => {
                let length = self.integer(picture.size().unwrap_or(0).into());
                (FieldFormat::A(length.clone()), field.with_length(length).retype(picture.clone()))
            }
            (DataFormat::F | DataFormat::E, Some(width)) => {
                let decimals = operands.next().unwrap_or_else(|| self.integer(0));
                let scale = operands
                    .next()
                    .filter(|_| *format == DataFormat::F)
                    .unwrap_or_else(|| self.integer(0));
                (FieldFormat::Number { width, decimals, scale }, field)
            }
            (_, width) => (width.map_or(FieldFormat::Line, FieldFormat::A), field),
        };
        self.get_field(format, target, value)
    }

    fn get_field(&mut self, format: FieldFormat, target: Value, value: Expr) -> Res<()> {
        let value = value.at(target.span());
        let then = self.body(|this| this.store(target, Value::Scalar(value)))?;
        self.emit(StmtKind::GetField { format, then });
        Ok(())
    }
}
