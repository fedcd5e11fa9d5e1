//! Statements. One source statement may become several.

use std::rc::Rc;

use toyc_syntax::Span;
pub use toyc_syntax::ast::ConditionKind;

use super::{Call, Expr, FileAttributes, LabelId, Place, ProcId, VarId};

/// A procedure's body or a `BEGIN` block. However control leaves it, its ON-units are removed and
/// the storage of its [`StmtKind::Reserve`] and [`StmtKind::Capture`] statements is released.
#[derive(Clone, Debug, Default)]
pub struct Block {
    pub statements: Vec<Stmt>,
    /// It has an `ON` or `REVERT` statement of its own, not counting those of inner blocks.
    pub has_on_units: bool,
    /// It has a `Reserve` or a `Capture` of its own, not counting those in expressions and inner
    /// blocks.
    pub has_dynamic_storage: bool,
}

#[derive(Clone, Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    /// The conditions enabled in its own expressions. Statements inside it have their own.
    pub checks: Checks,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Checks {
    pub subscript_range: bool,
    pub string_range: bool,
    pub zero_divide: bool,
    pub fixed_overflow: bool,
    pub size: bool,
}

#[derive(Clone, Debug)]
pub enum StmtKind {
    /// Evaluates the target's address, then the value. The value is held as the target is and lies
    /// in its range. A string has the target's kind but any length: it is cut or padded, and
    /// may overlap the target.
    Assign {
        target: Place,
        value: Expr,
    },
    /// The `SUBSTR` pseudovariable: like `Assign`, to a part of the current value. Subject to
    /// `STRINGRANGE`.
    AssignSubstring {
        target: Place,
        start: Expr,
        length: Option<Expr>,
        value: Expr,
    },
    /// Gives a dynamic variable `bytes` bytes, aligned to 8; raises `STORAGE` if they are negative
    /// or too many. They last to the end of the enclosing [`Block`] or, inside an expression or
    /// a dummy argument, until the enclosing statement has used that expression's value.
    Reserve {
        variable: VarId,
        bytes: Expr,
    },
    /// Reserves room for the string `value`, copies it there (with no prefix), and assigns its
    /// length to the integer `length`.
    Capture {
        variable: VarId,
        length: Place,
        value: Expr,
    },
    /// A call of a procedure that returns nothing in a register.
    Call(Call),
    /// Evaluates an expression for its effects.
    Evaluate(Expr),
    /// Runs the first arm whose boolean is true.
    If {
        arms: Vec<(Expr, Vec<Stmt>)>,
        otherwise: Vec<Stmt>,
    },
    /// On an integer. No constant occurs twice.
    Switch {
        value: Expr,
        cases: Vec<(Vec<i64>, Vec<Stmt>)>,
        otherwise: Vec<Stmt>,
    },
    /// `if enter { do { body } while again }`, where a missing test is true. The body ends with the
    /// stepping.
    Loop {
        enter: Option<Expr>,
        body: Vec<Stmt>,
        again: Option<Expr>,
    },
    Block(Block),
    Label(LabelId),
    /// To a label of this procedure. It may leave blocks but enters none; it may enter any other
    /// statement.
    Goto(LabelId),
    /// To a value of `Type::Label`, in whichever activation that is.
    GotoValue(Expr),
    /// From the main procedure too, which ends the program.
    Return(Option<Expr>),
    Stop,
    /// Raises `ERROR` with this detail. Control does not come back.
    Fail(&'static str),
    /// Frees what [`Builtin::Allocate`](super::Builtin::Allocate) gave.
    Free(Expr),
    /// `PLIRETC`.
    SetExitStatus(Expr),

    /// Establishes an ON-unit in the enclosing block; `None` is `SYSTEM`.
    On {
        condition: Condition,
        unit: Option<ProcId>,
    },
    Revert(Condition),
    Signal(Condition),

    /// A `PUT` statement. The body holds its `Control` and `PutItem` statements among ordinary
    /// ones. Their expressions may call procedures that do input and output of their own.
    Put {
        sink: Sink,
        body: Vec<Stmt>,
    },
    /// A `GET` statement, whose body holds `Control` and `GetField` statements. When an `ENDFILE`
    /// unit returns, the rest of the body is skipped.
    Get {
        source: Source,
        body: Vec<Stmt>,
    },
    Control(Control),
    PutItem(PutItem),
    /// Reads a field and runs `then`, which takes it from
    /// [`ExprKind::Field`](super::ExprKind::Field). A null field of a list skips `then`.
    GetField {
        format: FieldFormat,
        then: Vec<Stmt>,
    },
    /// Reads a line and runs `then` as `GetField` does, unless the file is at its end.
    Read {
        file: Expr,
        then: Vec<Stmt>,
    },
    /// Writes the characters as a line.
    Write {
        file: Expr,
        line: Expr,
    },
    Open(Box<Open>),
    Close(Expr),
    /// Writes the characters as a line of their own on standard output.
    Display(Expr),

    /// `$store`: the low `bytes` bytes of the integer `value`, at `offset` from the address of the
    /// place.
    RawStore {
        place: Place,
        offset: Expr,
        bytes: u8,
        value: Expr,
    },
    /// `$invoke`, with two integers.
    Invoke {
        code: Expr,
        link: Expr,
    },
    Unreachable,
}

#[derive(Clone, Debug)]
pub struct Condition {
    pub kind: ConditionKind,
    /// There for `EndFile` and `UndefinedFile`.
    pub file: Option<Expr>,
    /// There for `Named`, in upper case.
    pub name: Option<Rc<str>>,
}

#[derive(Clone, Debug)]
pub enum Sink {
    File(Expr),
    /// A character string, which at the end is assigned all that was written.
    String(Place),
}

#[derive(Clone, Debug)]
pub enum Source {
    File(Expr),
    String(Expr),
}

/// A control format, or the option of the same name. The operands are integers.
#[derive(Clone, Debug)]
pub enum Control {
    Skip(Expr),
    Column(Expr),
    Space(Expr),
    Line(Expr),
    Page,
}

/// The value is evaluated before the format's operands, which are integers.
#[derive(Clone, Debug)]
pub enum PutItem {
    /// Characters at the next tab stop, never quoted: a number or a picture.
    ListText(Expr),
    /// A character string, quoted unless the file is `PRINT`; or a bit string, as `'101'B`.
    ListString(Expr),
    /// Characters, cut or padded to the width if there is one.
    A { value: Expr, width: Option<Expr> },
    /// A bit string.
    B { value: Expr, width: Option<Expr>, bits_per_digit: u8 },
    /// Any fixed-point value or a double, times ten to the power `scale`.
    F { value: Expr, width: Expr, decimals: Expr, scale: Expr },
    /// A number, with `significant` digits of which `decimals` follow the point.
    E { value: Expr, width: Expr, decimals: Expr, significant: Expr },
    /// `NAME(1,2)=value`. The value is a string, and `quoted` unless it stands for a number.
    /// The `last` item is followed by the semicolon.
    Data { name: Rc<str>, subscripts: Vec<Expr>, value: Expr, quoted: bool, last: bool },
    /// The semicolon of a `PUT DATA` that has no item marked `last`.
    DataEnd,
}

#[derive(Clone, Debug)]
pub enum FieldFormat {
    /// An item of a list, without its quotes and without the `B` after a bit string.
    List { numeric: bool },
    /// So many characters.
    A(Expr),
    /// So many characters, less the blanks around them.
    B(Expr),
    /// `F` or `E`. The implied point and the scale become part of the field's text.
    Number { width: Expr, decimals: Expr, scale: Expr },
    /// The rest of the line.
    Line,
}

#[derive(Clone, Debug)]
pub struct Open {
    pub file: Expr,
    pub attributes: FileAttributes,
    pub title: Option<Expr>,
    pub line_size: Option<Expr>,
    pub page_size: Option<Expr>,
}
