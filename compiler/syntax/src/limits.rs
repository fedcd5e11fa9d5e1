//! The limits on source text. They bound the time to parse it and the depth of its tree.

/// Bytes in a file together with all that it includes.
pub const MAX_SOURCE_BYTES: usize = 32 << 20;
/// Files that include one another.
pub const MAX_INCLUDE_DEPTH: usize = 32;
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
/// Errors reported before the parser gives up.
pub const MAX_ERRORS: usize = 50;
