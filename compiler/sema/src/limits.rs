//! The limits on declarations and on what they expand to. They bound the time and memory of
//! analysis.

/// The magnitude of an array bound.
pub const MAX_BOUND: i64 = 1_000_000_000;
/// Dimensions of an array, counting those of the structures around it.
pub const MAX_DIMENSIONS: usize = 15;
/// Bytes in one variable, and the greatest repetition factor.
pub const MAX_OBJECT_BYTES: i64 = i32::MAX as i64;
/// The declared length of a `VARYING` string.
pub const MAX_VARYING_LENGTH: i64 = 32_767;
/// Digits of a fixed-point decimal.
pub const MAX_DECIMAL_DIGITS: i32 = 18;
/// Digits of a fixed-point binary number.
pub const MAX_BINARY_DIGITS: i32 = 63;
/// The magnitude of a scale factor.
pub const MAX_SCALE: i32 = 127;
/// Characters of a picture, after its repetition factors.
pub const MAX_PICTURE_LENGTH: usize = 255;
/// Operations in an extent, a locator or a `DEFINED` base, with those of the declarations that it
/// mentions.
pub const MAX_DECLARED_OPERATIONS: usize = 1_000;
/// Structures within one another, or `R` formats each of which names the next.
pub const MAX_STRUCTURE_DEPTH: usize = 63;
/// Declarations each of which needs the next.
pub const MAX_DEPENDENCY_DEPTH: usize = 1_000;
/// Members, initial values, format items and labels that `LIKE`, `ALLOCATE`, operations on whole
/// structures, format lists and label arrays stand for, in a whole program.
pub const MAX_EXPANSION: usize = 500_000;
/// The nodes of a repeated expression that count as one such item.
pub const NODES_PER_ITEM: usize = 4;
/// The bytes of computed strings and of static images that count as one such item.
pub const BYTES_PER_ITEM: usize = 256;
/// Errors reported in one run, and likewise warnings.
pub const MAX_DIAGNOSTICS: usize = 100;
