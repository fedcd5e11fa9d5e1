//! The numbers and layouts that compiled code shares with the library. `pli/layouts.pli` has the other side.

/// An input item met the end of the file and an ON-unit returned: the statement is over.
pub const END_OF_FILE: i64 = -2;

/// The `code` of `ON ... SYSTEM`.
pub const SYSTEM_UNIT: i64 = 0;

/// Offsets in a site record.
pub mod site {
    pub const BYTES: usize = 24;
    /// A pointer to the source file's name, a VARYING string.
    pub const FILE: usize = 0;
    /// A pointer to [`Failure::detail`](super::Failure) as a VARYING string.
    pub const DETAIL: usize = 8;
    /// Four bytes.
    pub const LINE: usize = 16;
    /// Two bytes.
    pub const CONDITION: usize = 20;
    /// Two bytes.
    pub const CODE: usize = 22;
}

/// Offsets in a file record, and the bits of its attributes.
pub mod file {
    pub const BYTES: usize = 192;
    /// A pointer to the file's name in upper case, a VARYING string.
    pub const NAME: usize = 0;
    /// Eight bytes: the declared attributes.
    pub const ATTRIBUTES: usize = 8;
    /// The buffer of a `PUT STRING` needs so many bytes past its end.
    pub const SPARE_BYTES: i64 = 8;

    pub const INPUT: i64 = 1;
    pub const OUTPUT: i64 = 2;
    pub const RECORD: i64 = 8;
    pub const PRINT: i64 = 16;
}

/// A condition, by the number that `pli/layouts.pli` gives it. The parser has a list of its own, since
/// these numbers are an interface and this crate depends on no other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Condition {
    Error = 1,
    Finish,
    EndFile,
    UndefinedFile,
    Conversion,
    ZeroDivide,
    FixedOverflow,
    Size,
    SubscriptRange,
    StringRange,
    Storage,
    /// `CONDITION(name)`.
    Named,
}

/// What a failed check reports.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Failure {
    pub condition: Condition,
    /// The value of `ONCODE`. `docs/builtins.md` lists them.
    pub code: u16,
    /// The message. The bytes 1, 2 and 3 stand for the check's three operands, and 4 for the sum of the first two.
    pub detail: String,
}

impl Failure {
    fn new(condition: Condition, code: u16, detail: impl Into<String>) -> Self {
        Self { condition, code, detail: detail.into() }
    }

    /// Operands: the subscript, the lower bound, the upper bound.
    pub fn subscript(array: &str) -> Self {
        Self::new(
            Condition::SubscriptRange,
            520,
            format!("subscript \x01 of {array} is outside \x02:\x03"),
        )
    }

    /// Operands: two numbers whose sum is the subscript, which then need not be computed.
    pub fn subscript_outside(array: &str, lower: i64, upper: i64) -> Self {
        let detail = format!("subscript \x04 of {array} is outside {lower}:{upper}");
        Self { detail, ..Self::subscript(array) }
    }

    /// Operands: the position, the length asked for, the length of the string.
    pub fn substring() -> Self {
        let detail = "SUBSTR at \x01 for length \x02 is outside a string of length \x03";
        Self::new(Condition::StringRange, 350, detail)
    }

    /// Operands: the position, the length of the string.
    pub fn substring_to_end() -> Self {
        let detail = "SUBSTR at \x01 is outside a string of length \x02".into();
        Self { detail, ..Self::substring() }
    }

    pub fn zero_divide() -> Self {
        Self::new(Condition::ZeroDivide, 320, "division by zero")
    }

    pub fn fixed_overflow() -> Self {
        Self::new(Condition::FixedOverflow, 310, "the result has more than 18 digits")
    }

    /// Operand: the value, which is an integer. `target` is a type.
    pub fn size(target: &str) -> Self {
        Self::new(Condition::Size, 340, format!("\x01 does not fit in {target}"))
    }

    /// For a value that is scaled.
    pub fn size_of_fraction(target: &str) -> Self {
        Self::new(Condition::Size, 340, format!("the value does not fit in {target}"))
    }

    /// An argument outside a built-in's domain: `domain("SQRT", "negative")`.
    pub fn domain(builtin: &str, fault: &str) -> Self {
        Self::new(Condition::Error, 1500, format!("the argument of {builtin} is {fault}"))
    }

    /// A `SELECT` that no `WHEN` matches, and the like of it.
    pub fn no_way_on(detail: &str) -> Self {
        Self::new(Condition::Error, 3, detail)
    }

    pub fn invalid_entry() -> Self {
        Self::new(Condition::Error, 8091, "the ENTRY variable has no value")
    }

    pub fn invalid_label(detail: &str) -> Self {
        Self::new(Condition::Error, 9002, detail)
    }
}

/// Procedures that never return to their caller.
pub const NEVER_RETURN: &[&str] = &[
    "check_failed",
    "conversion_failed",
    "exit_process",
    "fail",
    "file_error",
    "finish",
    "give_up",
    "out_of_storage",
    "transmit_failed",
    "wrong_use",
    "zero_power",
];

/// Procedures that return, but are seldom called: a block that calls one is cold.
pub const RARE: &[&str] = &[
    "carve",
    "complain",
    "digits_to_float",
    "flush",
    "load_double",
    "map_heap",
    "map_scratch",
    "not_finite_text",
    "open_sysin",
    "open_sysprint",
    "put_pieces",
    "reached_end",
    "reduce_huge",
    "refill",
    "report",
    "start_page",
];
