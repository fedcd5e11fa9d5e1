//! Tokens: those that the lexer makes, and those that marking turns them into.

use cranelift_entity::entity_impl;

use crate::ast::BinaryOp;
use crate::words::Keyword;
use crate::{Span, Symbol};

/// A constant's place in the table of constants.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct LiteralId(u32);
entity_impl!(LiteralId, "literal");

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
    pub starts_line: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Name(Symbol),
    Number(LiteralId),
    String(LiteralId),
    Open,
    Close,
    Comma,
    Colon,
    Semicolon,
    Dot,
    Arrow,
    Percent,
    Equals,
    Plus,
    Minus,
    Star,
    Not,
    /// An operator that has no other use.
    Infix(BinaryOp),
    /// `+=` and its like.
    Compound(BinaryOp),
    /// Text that has been reported as wrong.
    Invalid,

    // Only marking makes the rest.
    /// A keyword that the grammar has a rule for.
    Keyword(Keyword),
    /// Any other keyword: an attribute, an option, a condition or a format.
    Word(Symbol),
    /// The `(` of a list of anything but expressions.
    ListOpen,
    /// The `(` of a data list that has no `LIST` before it.
    BareListOpen,
    /// The `(` of a repetition factor.
    FactorOpen,
    /// Kept from the grammar.
    Ignored,
}

impl Kind {
    /// Two operands never stand side by side, so a name after such a token is a keyword.
    pub fn ends_operand(self) -> bool {
        matches!(
            self,
            Kind::Name(_) | Kind::Number(_) | Kind::String(_) | Kind::Close | Kind::Invalid
        )
    }
}
