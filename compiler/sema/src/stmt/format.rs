//! Format lists, and how their items are paired with data items.
//!
//! Most pairings are known at compile time, and leave no trace of the list. Otherwise the list
//! becomes a coroutine: each data item jumps into it, and it runs up to its next data format and
//! jumps back.

use toyc_syntax::{Span, ast};

use crate::analyzer::{Analyzer, Res};
use crate::declare::picture::PictureType;
use crate::declare::scope::Entity;
use crate::expr::reference::{Meaning, Use};
use crate::limits::MAX_STRUCTURE_DEPTH;
use crate::tree::*;

#[derive(Clone)]
pub(super) enum Format {
    Control(Control),
    Data(DataFormat, Vec<Expr>),
    Group(Expr, Vec<Format>),
}

/// A data format less its integer operands.
#[derive(Clone, PartialEq)]
pub(super) enum DataFormat {
    /// With a width, or with none.
    A,
    /// Likewise.
    B {
        bits_per_digit: u8,
    },
    /// Width, decimals and scale.
    F,
    /// Width, decimals and significant digits.
    E,
    P(Type),
    L,
}

/// Emits the transfer of one data item in one format.
pub(super) type Transfer<'t, 'a> =
    &'t mut dyn FnMut(&mut Analyzer<'a>, &DataFormat, Vec<Expr>) -> Res<()>;

/// The supply of formats to the data items of one list.
pub(super) enum Supply {
    /// The next item's formats are the last: controls, and then one data format.
    Listed(Vec<Vec<Format>>),
    /// Every item has these.
    Uniform(Vec<Format>),
    Coroutine(Box<Coroutine>),
}

pub(super) struct Coroutine {
    formats: Vec<Format>,
    /// The kinds of data format in the list, each with its number of operands.
    kinds: Vec<(DataFormat, usize)>,
    kind: Place,
    operands: [Place; 3],
    resume: LabelId,
    /// Which data format it stopped after, from 1.
    state: Place,
    /// Which data item is waiting, and where each goes on.
    caller: Place,
    returns: Vec<LabelId>,
}

fn has_data(formats: &[Format]) -> bool {
    formats.iter().any(|format| match format {
        Format::Control(_) => false,
        Format::Data(..) => true,
        Format::Group(count, items) => {
            count.constant().is_none_or(|count| count > 0) && has_data(items)
        }
    })
}

/// Whether every repetition factor around a data format is constant.
fn is_static(formats: &[Format]) -> bool {
    formats.iter().all(|format| match format {
        Format::Group(count, items) if has_data(items) => count.is_constant() && is_static(items),
        _ => true,
    })
}

/// The formats that every data item gets, if all get the same.
fn uniform(formats: &[Format]) -> Option<&[Format]> {
    match formats {
        [Format::Group(count, items)] if count.constant().is_some_and(|count| count > 0) => {
            uniform(items)
        }
        [controls @ .., Format::Data(..)] if !has_data(controls) => Some(formats),
        _ => None,
    }
}

/// What a copy of some formats counts as an expansion: all but the data formats, each of which has
/// an item to answer for it.
fn weight(formats: &[Format]) -> usize {
    let of_one = |format: &Format| match format {
        Format::Control(_) => 1,
        Format::Data(..) => 0,
        Format::Group(_, items) => items.len() + weight(items),
    };
    formats.iter().map(of_one).sum()
}

fn collect_kinds(formats: &[Format], kinds: &mut Vec<(DataFormat, usize)>) {
    for format in formats {
        match format {
            Format::Data(kind, operands) if !kinds.contains(&(kind.clone(), operands.len())) => {
                kinds.push((kind.clone(), operands.len()))
            }
            Format::Group(_, items) => collect_kinds(items, kinds),
            _ => {}
        }
    }
}

impl<'a> Analyzer<'a> {
    /// `depth` counts the `R` formats that have led here.
    pub(super) fn formats(
        &mut self,
        items: &'a [ast::FormatItem],
        depth: usize,
    ) -> Res<Vec<Format>> {
        items.iter().map(|item| self.format(item, depth)).collect()
    }

    fn format(&mut self, item: &'a ast::FormatItem, depth: usize) -> Res<Format> {
        use ast::FormatKind as Written;
        if depth > 0 {
            self.count_expansion(1, item.span)?;
        }
        let mut or = |operand: Option<&'a ast::Expr>, default: i64| match operand {
            Some(operand) => self.integer_expression(operand),
            None => Ok(self.integer(default)),
        };
        Ok(match &item.kind {
            Written::Group { count, items } => {
                Format::Group(or(count.as_ref(), 1)?, self.formats(items, depth)?)
            }
            Written::A(width) => Format::Data(
                DataFormat::A,
                width.iter().map(|width| or(Some(width), 0)).collect::<Res<_>>()?,
            ),
            Written::B { bits_per_digit, width } => Format::Data(
                DataFormat::B { bits_per_digit: *bits_per_digit },
                width.iter().map(|width| or(Some(width), 0)).collect::<Res<_>>()?,
            ),
            Written::F { width, decimals, scale } => Format::Data(
                DataFormat::F,
                vec![or(Some(width), 0)?, or(decimals.as_ref(), 0)?, or(scale.as_ref(), 0)?],
            ),
            Written::E { width, decimals, significant } => {
                let (width, decimals) = (or(Some(width), 0)?, or(decimals.as_ref(), 0)?);
                let significant = if significant.is_some() {
                    or(significant.as_ref(), 0)?
                } else {
                    decimals.clone().plus_constant(1)
                };
                Format::Data(DataFormat::E, vec![width, decimals, significant])
            }
            Written::P(text) => match self.picture(text, item.span)? {
                PictureType::Numeric(picture) => {
                    Format::Data(DataFormat::P(Type::Picture(picture)), Vec::new())
                }
                PictureType::Character(length) => {
                    Format::Data(DataFormat::A, vec![self.integer(length.into())])
                }
            },
            Written::L => Format::Data(DataFormat::L, Vec::new()),
            Written::R(reference) => {
                Format::Group(self.integer(1), self.remote_formats(reference, depth)?)
            }
            Written::X(count) => Format::Control(Control::Space(or(Some(count), 0)?)),
            Written::Column(column) => Format::Control(Control::Column(or(Some(column), 0)?)),
            Written::Skip(count) => Format::Control(Control::Skip(or(count.as_ref(), 1)?)),
            Written::Line(line) => Format::Control(Control::Line(or(Some(line), 0)?)),
            Written::Page => Format::Control(Control::Page),
        })
    }

    fn remote_formats(&mut self, reference: &'a ast::Reference, depth: usize) -> Res<Vec<Format>> {
        let name = self.written(reference);
        if self.lookup(reference)?.is_none() {
            return self.undeclared(reference);
        }
        match self.meaning(reference, Use::Value)? {
            _ if depth >= MAX_STRUCTURE_DEPTH => self.error(
                reference.span,
                format!(
                    "the format {name} uses itself, or R formats are nested more than \
                     {MAX_STRUCTURE_DEPTH} deep"
                ),
            ),
            Meaning::Declared(_, Entity::Format(items, scope)) => {
                self.with_names_of(scope, |this| this.formats(items, depth + 1))
            }
            _ => self.error(
                reference.span,
                format!("R needs the label of a FORMAT statement, and {name} is not one"),
            ),
        }
    }

    /// `items` is the number of data items, if they are transferred once each and in order.
    pub(super) fn supply(
        &mut self,
        formats: Vec<Format>,
        items: Option<usize>,
        span: Span,
    ) -> Res<Supply> {
        if !has_data(&formats) {
            return self.error(span, "this format list has no format for data, such as A or F");
        }
        if let Some(items) = items.filter(|_| is_static(&formats)) {
            let mut steps = vec![Vec::new()];
            while steps.len() <= items {
                self.unroll(&formats, items, &mut steps)?;
            }
            steps.truncate(items);
            steps.reverse();
            return Ok(Supply::Listed(steps));
        }
        if let Some(formats) = uniform(&formats) {
            return Ok(Supply::Uniform(formats.to_vec()));
        }
        let mut kinds = Vec::new();
        collect_kinds(&formats, &mut kinds);
        let [kind, state, caller, operands @ ..] = [(); 6].map(|()| self.temporary(Type::INTEGER));
        self.set(&state, self.integer(0));
        let resume = self.new_label("%format");
        Ok(Supply::Coroutine(Box::new(Coroutine {
            formats,
            kinds,
            kind,
            operands,
            resume,
            state,
            caller,
            returns: Vec::new(),
        })))
    }

    /// Goes once through the list, adding to `steps` until it has the formats of `wanted` items and
    /// one more is begun.
    fn unroll(
        &mut self,
        formats: &[Format],
        wanted: usize,
        steps: &mut Vec<Vec<Format>>,
    ) -> Res<()> {
        for format in formats {
            match format {
                _ if steps.len() > wanted => break,
                Format::Group(count, items) if has_data(items) => {
                    for _ in 0..count.constant().unwrap_or(0) {
                        if steps.len() > wanted {
                            break;
                        }
                        self.unroll(items, wanted, steps)?;
                    }
                }
                _ => {
                    self.count_expansion(weight(std::slice::from_ref(format)), self.at.span)?;
                    steps.last_mut().expect("a step is always begun").push(format.clone());
                    if matches!(format, Format::Data(..)) {
                        steps.push(Vec::new());
                    }
                }
            }
        }
        Ok(())
    }

    /// Emits the controls that come before the next data item, and then its transfer.
    pub(super) fn next_format(
        &mut self,
        supply: &mut Supply,
        transfer: Transfer<'_, 'a>,
    ) -> Res<()> {
        let formats = match supply {
            Supply::Listed(steps) => steps.pop().expect("the items were counted"),
            Supply::Uniform(formats) => {
                self.count_expansion(weight(formats), self.at.span)?;
                formats.clone()
            }
            Supply::Coroutine(coroutine) => return self.call_coroutine(coroutine, transfer),
        };
        self.obey(formats, transfer)
    }

    /// Goes once through a list.
    fn obey(&mut self, formats: Vec<Format>, transfer: Transfer<'_, 'a>) -> Res<()> {
        for format in formats {
            match format {
                Format::Control(control) => self.emit(StmtKind::Control(control)),
                Format::Data(kind, operands) => transfer(self, &kind, operands)?,
                Format::Group(count, items) if count.constant() == Some(1) => {
                    self.obey(items, transfer)?
                }
                Format::Group(count, items) => {
                    self.count(self.integer(1), count, |this, _| this.obey(items, transfer))?
                }
            }
        }
        Ok(())
    }

    fn call_coroutine(&mut self, coroutine: &mut Coroutine, transfer: Transfer<'_, 'a>) -> Res<()> {
        let back = self.new_label("%item");
        self.set(&coroutine.caller, self.integer(coroutine.returns.len() as i64));
        self.emit(StmtKind::Goto(coroutine.resume));
        self.emit(StmtKind::Label(back));
        coroutine.returns.push(back);
        let mut cases = Vec::new();
        for (number, (kind, count)) in (0..).zip(&coroutine.kinds) {
            self.count_expansion(1, self.at.span)?;
            let operands = coroutine.operands[..*count].iter().map(Place::load).collect();
            cases.push((vec![number], self.body(|this| transfer(this, kind, operands))?));
        }
        let (_, otherwise) = cases.pop().expect("the list has a data format");
        self.emit(StmtKind::Switch { value: coroutine.kind.load(), cases, otherwise });
        Ok(())
    }

    /// Comes after the last data item, and emits the coroutine if there is one.
    pub(super) fn finish_formats(&mut self, supply: Supply) -> Res<()> {
        let Supply::Coroutine(coroutine) = supply else { return Ok(()) };
        let Coroutine { formats, kinds, kind, operands, resume, state, caller, returns } =
            *coroutine;
        let [top, give, end] = ["%formats", "%give", "%done"].map(|name| self.new_label(name));
        self.emit(StmtKind::Goto(end));
        self.emit(StmtKind::Label(top));
        self.set(&state, self.integer(0));
        let mut states = vec![top];
        self.obey(formats, &mut |this, format, values| {
            let number =
                kinds.iter().position(|(own, count)| own == format && *count == values.len());
            this.set(&kind, this.integer(number.expect("every kind was collected") as i64));
            operands
                .iter()
                .zip(values)
                .for_each(|(operand, value)| this.set(operand, value.retype(Type::INTEGER)));
            this.set(&state, this.integer(states.len() as i64));
            this.emit(StmtKind::Goto(give));
            states.push(this.new_label("%resume"));
            this.emit(StmtKind::Label(states[states.len() - 1]));
            Ok(())
        })?;
        self.emit_if(state.load().compare_with(Comparison::NotEqual, 0), StmtKind::Goto(top));
        self.emit(StmtKind::Fail("the repetition factors leave no format for data"));
        self.emit(StmtKind::Label(resume));
        self.jump_table(state.load(), &states);
        self.emit(StmtKind::Label(give));
        self.jump_table(caller.load(), &returns);
        self.emit(StmtKind::Label(end));
        Ok(())
    }
}
