//! Expressions, all of them scalar, and the places that they read.

use std::rc::Rc;

use toyc_syntax::Span;

use super::{FileId, LabelId, ProcId, Stmt, Type, VarId};

/// An "integer" operand below is a [`Type::Fixed`] of scale 0 and of any base and precision.
#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: Type,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    /// A fixed-point value as it is held (scaled), a boolean, or the null pointer.
    Integer(i64),
    /// A constant rounded from its digits to each format; the node's type says which one counts.
    Float {
        single: f32,
        double: f64,
    },
    /// The bytes of a string or a picture.
    String(Rc<[u8]>),
    /// A procedure, with the activation of its parent that is visible here.
    Entry(ProcId),
    /// A label, with the activation of its owner that is visible here.
    Label(LabelId),
    File(FileId),
    /// The contents of a place. A string need not be copied: where a later operand's call might
    /// change it, a [`StmtKind::Capture`](super::StmtKind::Capture) has copied it already.
    Load(Box<Place>),
    Address(Box<Place>),
    /// The same bits as another type: between fixed-point types, pointers and integers, from a
    /// boolean to an integer and back (it is 0 or 1), between a picture and its characters,
    /// between floats of one format, and between the two kinds of string.
    Retype(Box<Expr>),
    /// A fixed-point value on its way into storage of the node's type, which has the operand's
    /// scale. If `SIZE` is enabled, it is raised for a magnitude of `base ** precision` or more
    /// (the least signed binary value passes; a negative unsigned one does not). Otherwise a
    /// binary value wraps to the size of the type, and a decimal one stays as it is.
    Narrow(Box<Expr>),
    Convert(Conversion, Box<Expr>),
    Unary(UnaryOp, Box<Expr>),
    /// Both operands are held as the result is: 64-bit integers that wrap, floats of one format, or
    /// booleans.
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
    /// `Add`, `Subtract` or `Multiply` of integers. Raises `FIXEDOVERFLOW` if the true result has
    /// more than 18 digits. It appears only where that is enabled and the precisions allow it
    /// to happen.
    Overflowing(BinaryOp, Box<Expr>, Box<Expr>),
    /// Both operands are held alike. Integers are signed. The shorter string is padded. Pointers,
    /// files, entries and labels have only `Equal` and `NotEqual`.
    Compare(Comparison, Box<Expr>, Box<Expr>),
    /// Booleans; the right one is evaluated only if the left one is true.
    AndThen(Box<Expr>, Box<Expr>),
    /// Booleans; the right one is evaluated only if the left one is false.
    OrElse(Box<Expr>, Box<Expr>),
    /// Two or more strings of the node's kind. Unlike other operands, these have not been copied
    /// where a later one's call might change them.
    Concatenate(Vec<Expr>),
    /// Counts from 1, and runs to the end if it has no length. Subject to `STRINGRANGE`.
    Substring {
        string: Box<Expr>,
        start: Box<Expr>,
        length: Option<Box<Expr>>,
    },
    Builtin(Builtin, Vec<Expr>),
    Call(Box<Call>),
    /// Runs the statements, then evaluates the expression. They define no label and jump nowhere.
    Sequence(Vec<Stmt>, Box<Expr>),
    /// The characters that the enclosing [`StmtKind::GetField`](super::StmtKind::GetField) or
    /// [`StmtKind::Read`](super::StmtKind::Read) has read.
    Field,
    /// `$code(procedure)`, an integer.
    Code(ProcId),
    /// `$load`: `bytes` bytes at `offset` from the address of the place, zero-extended.
    RawLoad {
        place: Box<Place>,
        offset: Box<Expr>,
        bytes: u8,
    },
}

/// Storage at `base + offset + sum((index.value - index.lower) * index.stride)`, where `base` is
/// the value of the locator if there is one, and otherwise the address of the variable.
///
/// A scalar variable that is not [`overlaid`](super::Usage::overlaid) is always named whole: as its
/// own type, with no offset and no indexes.
#[derive(Clone, Debug)]
pub struct Place {
    pub variable: VarId,
    /// There exactly if the variable is based or controlled.
    pub locator: Option<Expr>,
    pub offset: i64,
    pub indexes: Vec<Index>,
    pub ty: Type,
    /// The declared length of a string whose type does not give it.
    pub length: Option<Expr>,
    /// The least and the greatest integer that can be here, for a hidden extent or a temporary.
    pub limits: Option<(i64, i64)>,
    /// For run-time messages, in upper case.
    pub name: Rc<str>,
    pub span: Span,
}

/// A subscript, or a member's offset that is known only at run time. All four parts are integers;
/// `lower`, `upper` and `stride` have no effects and are most often constants.
#[derive(Clone, Debug)]
pub struct Index {
    pub value: Expr,
    pub lower: Expr,
    /// There for a subscript that the programmer wrote, which is subject to `SUBSCRIPTRANGE`.
    pub upper: Option<Expr>,
    /// In bytes.
    pub stride: Expr,
}

#[derive(Clone, Debug)]
pub struct Call {
    pub callee: Callee,
    /// One for each of [`Procedure::parameters`](super::Procedure::parameters), hidden ones
    /// included.
    pub arguments: Vec<Argument>,
}

#[derive(Clone, Debug)]
pub enum Callee {
    Procedure(ProcId),
    /// An expression of [`Type::Entry`].
    Value(Expr),
}

#[derive(Clone, Debug)]
pub enum Argument {
    /// Already of the parameter's type.
    Value(Expr),
    Reference(Place),
    /// Run `setup`, which fills the temporary `place`; then pass that by reference.
    Dummy {
        setup: Vec<Stmt>,
        place: Place,
    },
}

/// Whatever a conversion needs to know is in the types of its operand and its node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conversion {
    /// The integer as it is held, whatever its scale.
    IntegerToFloat,
    /// Toward zero.
    FloatToInteger,
    /// A decimal with a fraction to a double, correctly rounded.
    DecimalToDouble,
    /// A double to a decimal with a fraction, toward zero.
    DoubleToDecimal,
    /// From one base and scale to another, exactly and then toward zero. It appears only where
    /// 64-bit arithmetic would not do.
    Rescale,
    /// Single to double or double to single.
    FloatToFloat,
    /// A decimal `(p,q)` to as many characters as the node's type says. A scale outside `0..=p`
    /// gives the form `123F+2`.
    DecimalToCharacter,
    /// A binary fraction, cut to this many decimal places, to as many characters as the node's type
    /// says.
    BinaryToCharacter {
        places: i32,
    },
    /// To `digits() + 8` characters.
    FloatToCharacter,
    /// To the node's base and scale, toward zero. May raise `CONVERSION`.
    CharacterToFixed,
    /// May raise `CONVERSION`.
    CharacterToFloat,
    /// May raise `CONVERSION`.
    CharacterToBit,
    BitToCharacter,
    /// The low bits of the integer, as many as the node's length (0 to 64), the most significant
    /// first.
    IntegerToBit,
    /// The last 64 bits as an integer; 0 if there are none.
    BitToInteger,
    /// To a bit string of length 1.
    BooleanToBit,
    /// Edits an integer that has the picture's scale. Excess digits are dropped.
    DecimalToPicture,
    /// To the picture's own decimal type.
    PictureToDecimal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    Negate,
    Abs,
    /// Of a boolean, or of all the bits of an integer.
    Not,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    Add,
    Subtract,
    Multiply,
    /// Integers go toward zero. This, `Mod` and `Rem` are subject to `ZERODIVIDE`.
    Divide,
    /// Never negative.
    Mod,
    /// Has the sign of the dividend.
    Rem,
    Min,
    Max,
    And,
    Or,
    Xor,
    /// Shifts are of 64 bits, by the low six bits of the count.
    ShiftLeft,
    ShiftRightLogical,
    ShiftRightArithmetic,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

/// The primitives to which the built-in functions reduce. `s` and `t` are strings of one kind,
/// `x` and `y` doubles, and other operands integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Builtin {
    /// `(a, b, c)`: `a * b / c` toward zero, with a 128-bit product. Subject to `ZERODIVIDE`.
    MultiplyDivide,
    /// `(x)`.
    Math(Math),
    /// `(y, x)`, in radians.
    Atan2,
    /// `(y, x)`, in degrees.
    Atand2,
    /// `(x, places)`.
    Round,
    /// `(x, y)`.
    Power,
    /// `(x, n)`.
    IntegerPower,
    /// `()` or `(seed)`: a double between 0 and 1.
    Random,
    /// `(s)`: the current length.
    Length,
    /// `(s, t)`: where `t` first occurs in `s`; 0 if nowhere or if `t` is empty.
    Index,
    /// `(s, t)`: the first position of `s` that holds something in `t`, or 0.
    Search,
    /// `(s, t)`: the first position of `s` that holds something not in `t`, or 0.
    Verify,
    /// `(s, t)`: how often `t` occurs in `s`.
    Tally,
    /// `(s)`.
    Uppercase,
    /// `(s)`.
    Lowercase,
    /// `(s, n, pad)`: `n` bytes, where `n` is not negative and `pad` is an integer. So are the next
    /// two.
    Left,
    Right,
    Center,
    /// `(s, to, from)`.
    Translate,
    /// `(s, leading, trailing)`: the sets of characters to take from each end.
    Trim,
    /// `(s)`.
    Reverse,
    /// `(s, n)`: `n` copies; none if `n` is negative.
    Copy,
    /// `(s)`: the first byte of a string of length 1, from 0 to 255.
    Rank,
    /// `(n)`: a string of one byte, the low one of `n`.
    Byte,
    /// `(s, t, table)`: bit strings, the shorter padded. Each bit of the result is the bit of the
    /// constant `table` worth 8, 4, 2 or 1, for the pairs 00, 01, 10 and 11.
    Bool,
    /// `(s)`: eight bits for each character.
    BytesToBits,
    /// `(s)`: a character for each eight bits. The length of `s` is a multiple of eight.
    BitsToBytes,
    /// `(bytes)`: a pointer to heap storage. May raise `STORAGE`.
    Allocate,
    /// `()`: 17 characters, `YYYYMMDDHHMISS999`.
    DateTime,
    /// `()`: the program's arguments, joined by blanks.
    CommandLine,
    OnCode,
    OnSource,
    /// `(n, up to 6 more)`.
    Syscall,
    /// `(x)`: its bits as an integer.
    FloatBits,
    /// `(n)`: the double with these bits.
    BitsFloat,
    /// `(x, y, z)`: `x * y + z`, rounded once.
    FusedMultiplyAdd,
    /// `$sqrt(x)`: the bare instruction, a NaN for a negative `x`.
    RawSqrt,
    MultiplyHighUnsigned,
    DivideUnsigned,
    RemainderUnsigned,
    /// A boolean.
    LessUnsigned,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Math {
    Sqrt,
    Exp,
    Log,
    Log2,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sind,
    Cosd,
    Tand,
    Atand,
    Sinh,
    Cosh,
    Tanh,
    Floor,
    Ceil,
    Trunc,
}
