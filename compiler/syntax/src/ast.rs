//! The syntax tree. It records what was written, with abbreviations resolved and names interned
//! in upper case; what it means, and whether it makes sense, is for semantic analysis.
//!
//! The depth of a tree is bounded by [`crate::limits`], so a consumer may recurse over it.

use crate::{DeferredProcedure, Span, Symbol};

/// A name where it is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Name {
    pub symbol: Symbol,
    pub span: Span,
}

/// One source file with its includes. Each statement is a [`StmtKind::Procedure`] or, outside
/// any procedure, a [`StmtKind::Declare`].
#[derive(Clone, Debug, Default)]
pub struct Unit {
    pub statements: Vec<Stmt>,
    /// In a library, the procedures that belong inside its outer one.
    pub deferred: Vec<DeferredProcedure>,
}

// Expressions

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Number(Number),
    /// The UTF-8 bytes of `'text'`, or the bytes of `'0A'X`. A repetition factor, as in
    /// `(3)'ab'`, has been applied.
    Chars(Vec<u8>),
    /// `'101'B`, `'F'B4` and their like, first bit first.
    Bits(Vec<bool>),
    /// `'FF'XN`, or `'FF'XU` when not `signed`: the value of `digits` hexadecimal digits (1 to 16).
    HexInteger {
        value: u64,
        digits: u8,
        signed: bool,
    },
    Reference(Reference),
    /// `*` as a subscript or an argument.
    Star,
    /// Kept because a parenthesized variable passes as a dummy argument.
    Paren(Box<Expr>),
    Unary(UnaryOp, Box<Expr>),
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
}

/// An arithmetic constant as written: `012.50E-3` has the digits `01250`, two of them in the
/// fraction, and the exponent -3.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Number {
    /// ASCII digits without the point, leading zeros included. At least one.
    pub digits: Box<str>,
    /// How many of the digits follow the point.
    pub fraction_digits: u32,
    /// Present in a floating-point constant: a power of ten, or of two if `binary`.
    pub exponent: Option<i32>,
    /// Written with the suffix `B`, so that the digits are 0 and 1.
    pub binary: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    Plus,
    Minus,
    Not,
}

/// `¬<` arrives as `Ge` and `¬>` as `Le`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Concat,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    And,
    Or,
    /// Infix `¬`.
    Xor,
}

/// `p->a(i).b(j)(k)`: a variable, a call or a built-in function.
#[derive(Clone, Debug)]
pub struct Reference {
    /// What stands before the last `->`.
    pub locator: Option<Box<Reference>>,
    /// The names between the dots. At least one.
    pub parts: Vec<ReferencePart>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct ReferencePart {
    pub name: Name,
    /// Each parenthesized list after the name: none for `f`, one empty list for `f()`.
    pub lists: Vec<Vec<Expr>>,
}

impl Reference {
    /// The name, if the reference is nothing more.
    pub fn as_name(&self) -> Option<Name> {
        match &self.parts[..] {
            [part] if self.locator.is_none() && part.lists.is_empty() => Some(part.name),
            _ => None,
        }
    }
}

// Declarations

/// One declared name. Factoring is undone: `dcl (a, b(5)) fixed` gives two of these.
#[derive(Clone, Debug)]
pub struct Declaration {
    pub level: Option<u32>,
    /// The filler name `*` is a name spelled `*`.
    pub name: Name,
    /// Its own attributes first, then the factored ones. Bounds are [`AttributeKind::Dimension`].
    pub attributes: Vec<Attribute>,
}

#[derive(Clone, Debug)]
pub struct Attribute {
    pub kind: AttributeKind,
    pub span: Span,
}

/// Attributes that change nothing (`ALIGNED`, `CONNECTED`, `REDUCIBLE`, ...) do not reach the tree.
#[derive(Clone, Debug)]
pub enum AttributeKind {
    Dimension(Vec<Bound>),
    Fixed,
    Float,
    Binary,
    Decimal,
    /// From `PRECISION(p,q)`, or from the list after `FIXED`, `FLOAT`, `BINARY`, `DECIMAL` or `REAL`.
    Precision {
        digits: u32,
        scale: Option<i32>,
    },
    Signed,
    Unsigned,
    Character(Option<Extent>),
    Bit(Option<Extent>),
    Varying,
    Nonvarying,
    /// The text between the quotes, unchecked and unexpanded.
    Picture(String),
    Pointer,
    Label,
    /// `None` without a list of descriptors.
    Entry(Option<Vec<Descriptor>>),
    Returns(Vec<Attribute>),
    Variable,
    File,
    Stream,
    Record,
    Input,
    Output,
    Print,
    Condition,
    Builtin,
    Automatic,
    Static,
    Controlled,
    Based(Option<Reference>),
    Defined(Reference),
    Position(Expr),
    Parameter,
    Internal,
    /// With the name in `EXTERNAL('name')`.
    External(Option<String>),
    ByValue,
    ByAddr,
    Nonassignable,
    Initial(Vec<InitialItem>),
    Value(Expr),
    Like(Reference),
    Union,
}

#[derive(Clone, Debug)]
pub enum Extent {
    Star(Span),
    Expr(Expr),
}

/// `upper`, `lower:upper` or `*`.
#[derive(Clone, Debug)]
pub struct Bound {
    pub lower: Option<Expr>,
    pub upper: Extent,
}

/// A parameter in `ENTRY(...)`, or a member of one. `*` has no attributes.
#[derive(Clone, Debug)]
pub struct Descriptor {
    pub level: Option<u32>,
    pub attributes: Vec<Attribute>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum InitialItem {
    /// `(3)'ab'` is one value, the string `'ababab'`, as PL/I has it.
    Value(Expr),
    /// `*`: one element is passed over.
    Skip(Span),
    /// `(count) item` or `(count)(item, ...)`; a count of `*` fills the rest.
    Repeat { count: Extent, items: Vec<InitialItem> },
}

// Statements

#[derive(Clone, Debug)]
pub struct Stmt {
    pub prefixes: Vec<ConditionPrefix>,
    /// On a procedure, its names: at least one.
    pub labels: Vec<Label>,
    pub kind: StmtKind,
    /// From the keyword to the semicolon; of a compound statement, only its head (`IF ... THEN`).
    pub span: Span,
}

/// `name:`, or `name(3):` for an element of a label array.
#[derive(Clone, Copy, Debug)]
pub struct Label {
    pub name: Name,
    pub subscript: Option<i64>,
}

/// `(SIZE):` or, not `enabled`, `(NOSIZE):`.
#[derive(Clone, Debug)]
pub struct ConditionPrefix {
    /// One that an operation raises, from `Conversion` to `StringRange`.
    pub condition: ConditionKind,
    pub enabled: bool,
}

#[derive(Clone, Debug)]
pub struct Condition {
    pub kind: ConditionKind,
    /// The file of `EndFile` and `UndefinedFile`, or the simple name of `Named`.
    pub operand: Option<Reference>,
    pub span: Span,
}

/// The typed tree uses this list too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConditionKind {
    Error,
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

#[derive(Clone, Debug)]
pub enum StmtKind {
    Null,
    Declare(Vec<Declaration>),
    Procedure(Box<Procedure>),
    Begin(Body),
    /// `op` is the operator of a compound assignment such as `+=`.
    Assign {
        targets: Vec<Reference>,
        op: Option<BinaryOp>,
        value: Expr,
        by_name: bool,
    },
    /// `IF ... THEN ... ELSE IF ... THEN ... ELSE ...`, flat: the first true arm runs.
    If {
        arms: Vec<IfArm>,
        otherwise: Option<Box<Stmt>>,
    },
    Do(Box<Do>),
    Select(Box<Select>),
    Leave(Option<Name>),
    Iterate(Option<Name>),
    Goto(Reference),
    Call(Reference),
    Return(Option<Expr>),
    /// `STOP` or `EXIT`.
    Stop,
    Allocate(Vec<Allocation>),
    Free(Vec<Reference>),
    Display(Expr),
    /// `unit` is `None` for `SYSTEM`.
    On {
        conditions: Vec<Condition>,
        unit: Option<Box<Stmt>>,
    },
    Signal(Condition),
    Revert(Vec<Condition>),
    Format(Vec<FormatItem>),
    Put(Box<Stream>),
    Get(Box<Stream>),
    Open(Vec<Open>),
    Close(Vec<Reference>),
    Read {
        file: Reference,
        into: Reference,
    },
    Write {
        file: Reference,
        from: Reference,
    },
}

/// The statements of a group or block, without its `END`.
#[derive(Clone, Debug)]
pub struct Body {
    /// Labels on the `END` are on a null statement at the end of this list.
    pub statements: Vec<Stmt>,
    pub end: Span,
}

#[derive(Clone, Debug)]
pub struct Procedure {
    pub parameters: Vec<Name>,
    pub returns: Option<Vec<Attribute>>,
    pub main: bool,
    pub recursive: bool,
    /// `OPTIONS(BYVALUE)`: the default for its parameters.
    pub by_value: bool,
    /// The name in `EXTERNAL('name')`.
    pub external_name: Option<String>,
    pub body: Body,
}

#[derive(Clone, Debug)]
pub struct IfArm {
    pub condition: Expr,
    pub then: Stmt,
    /// `IF ... THEN`.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Do {
    pub control: DoControl,
    pub body: Body,
}

#[derive(Clone, Debug)]
pub enum DoControl {
    /// `DO;`
    Once,
    /// `DO WHILE`, `DO UNTIL` or both; with neither, `DO FOREVER` or `DO LOOP`.
    Loop(LoopTests),
    Iterate(Iteration),
}

#[derive(Clone, Debug, Default)]
pub struct LoopTests {
    pub while_: Option<Expr>,
    pub until: Option<Expr>,
}

/// `variable = specification, ...`
#[derive(Clone, Debug)]
pub struct Iteration {
    pub variable: Reference,
    pub specifications: Vec<DoSpecification>,
}

/// `repeat` never comes with `to` or `by`.
#[derive(Clone, Debug)]
pub struct DoSpecification {
    pub start: Expr,
    pub to: Option<Expr>,
    pub by: Option<Expr>,
    pub repeat: Option<Expr>,
    pub tests: LoopTests,
}

#[derive(Clone, Debug)]
pub struct Select {
    pub subject: Option<Expr>,
    pub whens: Vec<When>,
    pub otherwise: Option<Stmt>,
    /// Labels on the `END`: a jump to one leaves the group.
    pub end_labels: Vec<Label>,
    pub end: Span,
}

#[derive(Clone, Debug)]
pub struct When {
    pub values: Vec<Expr>,
    pub then: Stmt,
    /// `WHEN (...)`.
    pub span: Span,
}

/// An item of `ALLOCATE`. The members of a controlled structure follow it, with their levels.
#[derive(Clone, Debug)]
pub struct Allocation {
    pub level: Option<u32>,
    pub name: Name,
    /// Bounds, lengths and `INITIAL`, for a controlled variable.
    pub attributes: Vec<Attribute>,
    pub set: Option<Reference>,
}

// Input and output

/// The options of `PUT` or `GET`. `file` and `string` never come together.
#[derive(Clone, Debug, Default)]
pub struct Stream {
    pub file: Option<Reference>,
    /// A reference in `PUT`, any expression in `GET`.
    pub string: Option<Expr>,
    pub page: bool,
    pub line: Option<Expr>,
    /// `SKIP` alone is `Some(None)`.
    pub skip: Option<Option<Expr>>,
    pub data: Option<StreamData>,
}

#[derive(Clone, Debug)]
pub enum StreamData {
    List(Vec<DataItem>),
    /// Only in `PUT`. Empty for `PUT DATA;`.
    Data(Vec<DataItem>),
    /// Each data list with its format list.
    Edit(Vec<(Vec<DataItem>, Vec<FormatItem>)>),
}

#[derive(Clone, Debug)]
pub enum DataItem {
    Value(Expr),
    /// `(items DO i = ...)`
    Repeat {
        items: Vec<DataItem>,
        iteration: Box<Iteration>,
        span: Span,
    },
}

#[derive(Clone, Debug)]
pub struct FormatItem {
    pub kind: FormatKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum FormatKind {
    /// `3 item`, `(n) item` or `(n)(item, ...)`; without a count, `(item, ...)`.
    Group {
        count: Option<Expr>,
        items: Vec<FormatItem>,
    },
    A(Option<Expr>),
    /// `B` and `B1` to `B4`.
    B {
        bits_per_digit: u8,
        width: Option<Expr>,
    },
    F {
        width: Expr,
        decimals: Option<Expr>,
        scale: Option<Expr>,
    },
    E {
        width: Expr,
        decimals: Option<Expr>,
        significant: Option<Expr>,
    },
    P(String),
    L,
    R(Reference),
    X(Expr),
    Column(Expr),
    Skip(Option<Expr>),
    Line(Expr),
    Page,
}

#[derive(Clone, Debug)]
pub struct Open {
    pub file: Reference,
    pub title: Option<Expr>,
    pub line_size: Option<Expr>,
    pub page_size: Option<Expr>,
    /// Any of `Stream`, `Record`, `Input`, `Output` and `Print`.
    pub attributes: Vec<Attribute>,
}
