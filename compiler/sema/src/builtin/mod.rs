//! The built-in functions. Each module has a table of its own, and reduces them to the tree's
//! primitives.

mod arithmetic;
mod array;
mod integer_bits;
mod intrinsic;
mod math;
mod storage;
mod string;
mod system;

use std::ops::RangeInclusive;

use toyc_syntax::{Span, ast};

use crate::analyzer::{Analyzer, Res};
use crate::expr::reference::{Use, last_part};
use crate::expr::value::{Operation, Value};
use crate::tree::*;

pub(crate) struct Definition {
    /// The first is the full name.
    names: &'static [&'static str],
    arguments: RangeInclusive<usize>,
    action: Action,
    pub pseudovariable: Option<Pseudovariable>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pseudovariable {
    Substr,
    String,
    Unspec,
}

type Elemental = fn(&mut Analyzer, Arguments) -> Res<Expr>;
type Whole = for<'a> fn(&mut Analyzer<'a>, &'a [ast::Expr], Span) -> Res<Expr>;
type Subroutine = for<'a> fn(&mut Analyzer<'a>, &'a [ast::Expr]) -> Res<StmtKind>;

enum Action {
    /// Applies to each element of an aggregate argument.
    Elemental(Elemental),
    /// Looks at its arguments as they are written.
    Whole(Whole),
    Subroutine(Subroutine),
}

/// The scalar arguments of one use, as many as its definition allows.
struct Arguments {
    name: &'static str,
    rest: std::vec::IntoIter<Expr>,
    span: Span,
}

impl Arguments {
    fn required(&mut self) -> Expr {
        self.rest.next().expect("the arguments were counted")
    }

    fn optional(&mut self) -> Option<Expr> {
        self.rest.next()
    }
}

const fn elemental(
    names: &'static [&'static str],
    arguments: RangeInclusive<usize>,
    action: Elemental,
) -> Definition {
    Definition { names, arguments, action: Action::Elemental(action), pseudovariable: None }
}

const fn whole(
    names: &'static [&'static str],
    arguments: RangeInclusive<usize>,
    action: Whole,
) -> Definition {
    Definition { names, arguments, action: Action::Whole(action), pseudovariable: None }
}

const fn subroutine(
    names: &'static [&'static str],
    arguments: RangeInclusive<usize>,
    action: Subroutine,
) -> Definition {
    Definition { names, arguments, action: Action::Subroutine(action), pseudovariable: None }
}

impl Definition {
    const fn or_target(mut self, pseudovariable: Pseudovariable) -> Self {
        self.pseudovariable = Some(pseudovariable);
        self
    }

    /// Whether its name, undeclared and without arguments, is the function and not a variable.
    pub fn is_meant_by_bare_name(&self, context: Use) -> bool {
        // Other compilers let a program assign to ONSOURCE, which must not pass for a variable
        // here.
        self.arguments.contains(&0) && (context == Use::Value || self.names[0] == "ONSOURCE")
    }
}

fn definitions() -> impl Iterator<Item = &'static Definition> {
    [
        arithmetic::TABLE,
        integer_bits::TABLE,
        string::TABLE,
        array::TABLE,
        math::TABLE,
        storage::TABLE,
        system::TABLE,
    ]
    .into_iter()
    .flatten()
}

pub(crate) fn names() -> impl Iterator<Item = &'static str> {
    definitions().flat_map(|definition| definition.names).copied()
}

pub(crate) fn find(name: &str, in_runtime: bool) -> Option<&'static Definition> {
    let intrinsics = if in_runtime { intrinsic::TABLE } else { &[] };
    intrinsics.iter().chain(definitions()).find(|definition| definition.names.contains(&name))
}

/// Why a built-in function of other compilers is not here.
pub(crate) fn refusal(name: &str) -> Option<String> {
    const OTHERS: &str = "ACOSH ADDRDATA ASINH ATANH BINARYVALUE BINVALUE BITLOCATION BYTELENGTH \
                          CENTERRIGHT CHARVAL COMPARE COUNT CURRENTSIZE CURRENTSTORAGE DATAFIELD \
                          DAYS DAYSTODATE EDIT ENTRYADDR EPSILON ERF ERFC EXPONENT GAMMA GETENV \
                          HEX HEXIMAGE HUGE LINENO LOGGAMMA LOWER2 OMITTED ONCHAR ONCOUNT ONFILE \
                          ONLOC PAGENO PLIFILL PLIMOVE PLIRETV POINTERADD POLY PRED PRESENT \
                          PTRADD RAISE2 REPLACE SCALE SEARCHR SECS SIGNED SUCC TINY UNSIGNED \
                          VALID VERIFYR WEEKDAY";
    let feature = match name {
        "COMPLEX" | "CPLX" | "REAL" | "IMAG" | "CONJG" => "COMPLEX",
        "EMPTY" | "OFFSET" | "POINTER" | "PTR" | "AVAILABLEAREA" => "AREA",
        "COMPLETION" | "PRIORITY" | "STATUS" | "THREADID" => "tasking",
        "GRAPHIC" | "MPSTR" => "GRAPHIC",
        "WIDECHAR" | "WCHAR" => "WIDECHAR",
        "ONKEY" | "SAMEKEY" => return Some("keyed files are not supported".into()),
        _ if OTHERS.split(' ').any(|other| other == name) => {
            return Some(format!("the built-in function {name} is not supported"));
        }
        _ => return None,
    };
    Some(format!("{feature} is not supported"))
}

impl<'a> Analyzer<'a> {
    fn builtin_arguments(
        &mut self,
        definition: &Definition,
        reference: &'a ast::Reference,
    ) -> Res<&'a [ast::Expr]> {
        let (name, lists) = (self.written(reference), &last_part(reference).lists);
        let arguments = lists.first().map_or(&[][..], Vec::as_slice);
        if lists.len() > 1 {
            return self.error(reference.span, format!("{name} takes one list of arguments"));
        }
        let wanted = match (*definition.arguments.start(), *definition.arguments.end()) {
            _ if definition.arguments.contains(&arguments.len()) => return Ok(arguments),
            (0, 0) => "no arguments".into(),
            (1, 1) => "1 argument".into(),
            (least, most) if least == most => format!("{least} arguments"),
            (least, most) => format!("{least} to {most} arguments"),
        };
        self.error(reference.span, format!("{name} takes {wanted}, not {}", arguments.len()))
    }

    pub fn builtin_reference(
        &mut self,
        definition: &'static Definition,
        reference: &'a ast::Reference,
        context: Use,
    ) -> Res<Value> {
        let (arguments, span, name) =
            (self.builtin_arguments(definition, reference)?, reference.span, definition.names[0]);
        match (&definition.action, definition.pseudovariable) {
            (_, Some(pseudovariable)) if context == Use::Target => {
                let mut operands = vec![self.target_expression(&arguments[0])?];
                if pseudovariable == Pseudovariable::String {
                    return self.string_target(operands.remove(0));
                }
                if let (Pseudovariable::Unspec, Value::Stored(data)) =
                    (pseudovariable, &mut operands[0])
                {
                    *data = self.representation(data.clone())?;
                }
                operands.extend(self.values(&arguments[1..])?);
                Ok(Value::Mapped(Operation::Builtin(definition), operands, span))
            }
            _ if context == Use::Target => self
                .error(span, format!("{name} is a built-in function, so it cannot be assigned to")),
            (Action::Elemental(_), pseudovariable) => {
                let mut operands = self.values(arguments)?;
                if let (Some(Pseudovariable::Unspec), Some(Value::Stored(data))) =
                    (pseudovariable, operands.first_mut())
                {
                    *data = self.representation(data.clone())?;
                }
                self.operate(Operation::Builtin(definition), operands, span)
            }
            (Action::Whole(action), _) => {
                Ok(Value::Scalar(action(self, arguments, span)?.at(span)))
            }
            (Action::Subroutine(_), _) => {
                self.error(span, format!("{name} gives no value; use CALL"))
            }
        }
    }

    pub fn apply_builtin(
        &mut self,
        definition: &Definition,
        mut operands: Vec<Expr>,
        span: Span,
    ) -> Res<Expr> {
        let Action::Elemental(action) = definition.action else {
            unreachable!("only elemental functions are mapped")
        };
        // The string of a SUBSTR may be long, and is a reference rather than a value.
        if definition.pseudovariable != Some(Pseudovariable::Substr) {
            for later in 1..operands.len() {
                for earlier in 0..later {
                    if matches!(operands[earlier].ty, Type::String(_) | Type::Picture(_)) {
                        let string = std::mem::replace(&mut operands[earlier], self.integer(0));
                        operands[earlier] = self.before(string, &operands[later])?;
                    }
                }
            }
        }
        let arguments = Arguments { name: definition.names[0], rest: operands.into_iter(), span };
        Ok(action(self, arguments)?.single_bit_as_boolean().at(span))
    }

    pub fn builtin_call(
        &mut self,
        definition: &Definition,
        reference: &'a ast::Reference,
    ) -> Res<()> {
        let arguments = self.builtin_arguments(definition, reference)?;
        let Action::Subroutine(action) = definition.action else {
            return self.error(
                reference.span,
                format!(
                    "{} is a built-in function, so it cannot be used with CALL",
                    definition.names[0]
                ),
            );
        };
        let statement = action(self, arguments)?;
        self.emit(statement);
        Ok(())
    }

    /// An argument that must be an integer constant.
    fn constant_argument(&mut self, value: Expr, name: &str) -> Res<i64> {
        let span = value.span;
        match self.convert_to_integer(value)?.constant() {
            Some(constant) => Ok(constant),
            None => {
                self.error(span, format!("this argument of {name} must be an integer constant"))
            }
        }
    }
}
