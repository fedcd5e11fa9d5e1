//! The limits on source text. They bound the time to parse it and the size and depth of its tree.

use std::cell::Cell;

use crate::{Diagnostic, Span};

/// Bytes in a file together with all that it includes.
pub const MAX_SOURCE_BYTES: usize = 16 << 20;
/// Tokens in a file together with all that it includes. A factored attribute counts once for each
/// name, and a constant once more for every [`BYTES_PER_TOKEN`] characters.
pub const MAX_TOKENS: usize = 2_000_000;
pub const BYTES_PER_TOKEN: usize = 64;
/// Files that include one another.
pub const MAX_INCLUDE_DEPTH: usize = 32;
/// Inclusions made for one file.
pub const MAX_INCLUDES: usize = 10_000;
/// Blocks, groups and `IF`, `WHEN` and `ON` units within one another. `ELSE IF` does not nest.
pub const MAX_NESTING: usize = 1_000;
/// Parentheses within one another.
pub const MAX_PARENTHESES: usize = 500;
/// Operators in one expression, which bounds the depth of its tree.
pub const MAX_OPERATORS: usize = 10_000;
/// Arms of one `ELSE IF` chain or `SELECT` group.
pub const MAX_ARMS: usize = 20_000;
/// Characters or bits in a string constant, after its repetition factor.
pub const MAX_STRING_CONSTANT: usize = 32_767;
/// Digits in an arithmetic constant.
pub const MAX_DIGITS: usize = 1_000;
/// Errors reported before the parser gives up.
pub const MAX_ERRORS: usize = 50;

/// Counts tokens against [`MAX_TOKENS`], so that no short text can stand for a huge tree.
#[derive(Default)]
pub(crate) struct TokenBudget {
    spent: Cell<usize>,
}

impl TokenBudget {
    pub fn spend(&self, tokens: usize, span: Span) -> Result<(), Diagnostic> {
        self.spent.set(self.spent.get().saturating_add(tokens));
        if self.is_exhausted() {
            let message = format!("the program is too large: the limit is {MAX_TOKENS} tokens");
            return Err(Diagnostic::error(span, message));
        }
        Ok(())
    }

    pub fn spend_on_constant(&self, length: usize, span: Span) -> Result<(), Diagnostic> {
        self.spend(length / BYTES_PER_TOKEN, span)
    }

    pub fn is_exhausted(&self) -> bool {
        self.spent.get() > MAX_TOKENS
    }
}
