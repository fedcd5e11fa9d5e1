//! What the grammar's rules build. The grammar sees attributes, options, conditions and formats
//! alike as a keyword with an argument; here each gets its meaning, or a message that names it.

mod control;
mod declaration;
mod expression;
mod io;

pub use declaration::Declared;
pub use expression::Chain;

use crate::ast::*;
use crate::lexer::Literals;
use crate::limits::TokenBudget;
use crate::token::{Kind, Token};
use crate::words::unabbreviated;
use crate::{Diagnostic, Names, Span, Symbol, closest, literal};

type Result<T> = std::result::Result<T, Diagnostic>;

/// The unit of parsing: a simple statement, the head of a compound one, or an `END`.
pub enum Clause {
    Prefixes(Vec<ConditionPrefix>),
    Simple(StmtKind),
    If(Expr),
    Else,
    Select(Option<Expr>),
    When(Vec<Expr>),
    Otherwise,
    On(Vec<Condition>),
    /// With an empty body.
    Procedure(Box<Procedure>),
    Begin,
    Do(DoControl),
    End(Option<Name>),
}

/// A keyword and its argument.
#[derive(Clone)]
pub struct Phrase {
    /// Absent before a dimension and a bare data list.
    keyword: Option<Symbol>,
    argument: Argument,
    span: Span,
}

impl From<Name> for Phrase {
    fn from(word: Name) -> Phrase {
        Phrase { keyword: Some(word.symbol), argument: Argument::None, span: word.span }
    }
}

#[derive(Clone)]
pub enum Argument {
    None,
    List(Vec<Bound>),
    String(Box<Expr>),
    Reference(Box<Reference>),
    /// The list that directly follows a declared name.
    Bounds(Vec<Bound>),
    Initial(Vec<InitialItem>),
    Descriptors(Vec<Descriptor>),
    Phrases(Vec<Phrase>),
    Data(StreamData),
}

pub struct Actions<'a> {
    pub tokens: &'a [Token],
    pub names: &'a Names,
    pub literals: &'a Literals,
    pub budget: &'a TokenBudget,
    /// The name `*`.
    pub filler: Symbol,
}

impl<'a> Actions<'a> {
    /// The text of the tokens from `start` up to `end`; where there are none, of the one before.
    pub fn span(&self, start: usize, end: usize) -> Span {
        let last = self.tokens[end - 1].span;
        if start < end { self.tokens[start].span.to(last) } else { last }
    }

    pub fn phrase(&self, start: usize, end: usize, argument: Argument) -> Phrase {
        let keyword =
            if let Kind::Name(name) = self.tokens[start].kind { Some(name) } else { None };
        Phrase { keyword, argument, span: self.span(start, end) }
    }

    /// The keyword of a phrase in full.
    fn word(&self, phrase: &Phrase) -> &'a str {
        phrase.keyword.map_or("", |keyword| unabbreviated(self.names.text(keyword)))
    }

    /// The error for a keyword that is not `what`, such as "an attribute", of which `known` are some.
    fn unknown(&self, phrase: &Phrase, what: &str, known: &str) -> Diagnostic {
        let word = phrase.keyword.map_or("(", |keyword| self.names.text(keyword));
        let error = Diagnostic::error(phrase.span, format!("`{word}` is not {what}"));
        match closest(word, known.split_whitespace()) {
            Some(meant) => error.with_note(format!("did you mean {meant}?")),
            None => error,
        }
    }

    fn misused(&self, phrase: &Phrase, rule: &str) -> Diagnostic {
        Diagnostic::error(phrase.span, format!("{} {rule}", self.word(phrase)))
    }

    /// `value`, if the phrase is just its keyword.
    fn bare<T>(&self, phrase: &Phrase, value: T) -> Result<T> {
        match phrase.argument {
            Argument::None => Ok(value),
            _ => Err(self.misused(phrase, "takes no argument")),
        }
    }

    /// The arguments of a phrase that takes up to `N` expressions.
    fn arguments<const N: usize>(&self, phrase: &mut Phrase) -> Result<[Option<Expr>; N]> {
        let mut values = [const { None }; N];
        match std::mem::replace(&mut phrase.argument, Argument::None) {
            Argument::None => {}
            Argument::List(list) if list.len() <= N => {
                for (value, item) in values.iter_mut().zip(list) {
                    let Bound { lower: None, upper: Extent::Expr(expr) } = item else {
                        return Err(self.misused(phrase, "takes neither `*` nor bounds"));
                    };
                    *value = Some(expr);
                }
            }
            _ if N == 1 => return Err(self.misused(phrase, "takes one argument, in parentheses")),
            _ => {
                return Err(
                    self.misused(phrase, &format!("takes up to {N} arguments, in parentheses"))
                );
            }
        }
        Ok(values)
    }

    fn optional_argument(&self, phrase: &mut Phrase) -> Result<Option<Expr>> {
        self.arguments(phrase).map(|[value]| value)
    }

    fn argument(&self, phrase: &mut Phrase) -> Result<Expr> {
        self.optional_argument(phrase)?
            .ok_or_else(|| self.misused(phrase, "needs an argument, in parentheses"))
    }

    fn reference_argument(&self, phrase: &mut Phrase) -> Result<Reference> {
        match self.argument(phrase)?.kind {
            ExprKind::Reference(reference) => Ok(reference),
            _ => Err(self.misused(phrase, "needs a name, not an expression")),
        }
    }

    /// The text after `PICTURE` or `P`.
    fn picture(&self, phrase: &Phrase) -> Result<String> {
        let text = if let Argument::String(text) = &phrase.argument {
            literal::text(&text.kind)
        } else {
            None
        };
        text.ok_or_else(|| self.misused(phrase, "needs a picture in quotes, such as 'ZZ9'"))
    }

    /// The name in `EXTERNAL('name')`.
    fn external_name(&self, phrase: &mut Phrase) -> Result<Option<String>> {
        let name = self.optional_argument(phrase)?;
        name.map(|name| {
            literal::text(&name.kind).ok_or_else(|| self.misused(phrase, "takes a name in quotes"))
        })
        .transpose()
    }

    /// Fills the slot of an option that may be given once.
    fn once<T>(&self, slot: &mut Option<T>, value: T, phrase: &Phrase) -> Result<()> {
        match slot.replace(value) {
            None => Ok(()),
            Some(_) => Err(self.misused(phrase, "is given twice")),
        }
    }
}

/// The value of an integer constant, which may have a sign, where `what` must be one.
fn integer<T: TryFrom<i64>>(expr: &Expr, what: &str) -> Result<T> {
    let (sign, constant) = match &expr.kind {
        ExprKind::Unary(UnaryOp::Minus, operand) => (-1, &operand.kind),
        ExprKind::Unary(UnaryOp::Plus, operand) => (1, &operand.kind),
        constant => (1, constant),
    };
    if !matches!(constant, ExprKind::Number(Number { fraction_digits: 0, exponent: None, .. })) {
        return Err(Diagnostic::error(expr.span, format!("{what} must be an integer constant")));
    }
    let value = literal::integer(constant).and_then(|value| T::try_from(sign * value).ok());
    value.ok_or_else(|| Diagnostic::error(expr.span, format!("this is out of range for {what}")))
}
