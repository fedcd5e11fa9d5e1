//! The generator's own picture of a PL/I program. It shares nothing with the compiler's.

macro_rules! indices {
    ($($(#[$doc:meta])* $name:ident $prefix:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub usize);

        /// Its name in the source.
        impl std::fmt::Display for $name {
            fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
                write!(out, "{}{}", $prefix, self.0)
            }
        }
    )*};
}

indices! {
    VarId "v";
    ProcId "p";
    /// An array of structures.
    RecordId "s";
    LabelId "l";
    /// It serves as the label of a loop.
    StmtId "loop";
}

pub const MAIN: ProcId = ProcId(0);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Binary { precision: u32, unsigned: bool },
    Single,
    Double,
    Decimal { precision: u32, scale: u32 },
    Text { length: usize, varying: bool },
    Bit,
    Pointer,
}

/// What an expression gives. Within a class, precision does not change a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Integer,
    Single,
    Double,
    Decimal,
    Text,
    Bit,
    Pointer,
}

impl Type {
    pub const INT: Type = Type::signed(31);
    pub const LONG: Type = Type::signed(63);

    pub const fn signed(precision: u32) -> Type {
        Type::Binary { precision, unsigned: false }
    }

    pub fn class(self) -> Class {
        match self {
            Type::Binary { .. } => Class::Integer,
            Type::Single => Class::Single,
            Type::Double => Class::Double,
            Type::Decimal { .. } => Class::Decimal,
            Type::Text { .. } => Class::Text,
            Type::Bit => Class::Bit,
            Type::Pointer => Class::Pointer,
        }
    }

    /// The bytes of a binary integer. Nothing overlays the other types, so each counts as one.
    pub fn size(self) -> usize {
        match self {
            Type::Binary { precision, unsigned } => {
                (precision + u32::from(!unsigned)).div_ceil(8).next_power_of_two() as usize
            }
            _ => 1,
        }
    }

    /// What a binary integer of this type holds after `value` is stored in it.
    pub fn wrap(self, value: i64) -> i64 {
        let unused = 64 - 8 * self.size() as u32;
        match self {
            Type::Binary { unsigned: true, .. } => ((value as u64) << unused >> unused) as i64,
            _ => value << unused >> unused,
        }
    }

    /// The least and the greatest value that a binary integer's storage holds.
    pub fn limits(self) -> (i64, i64) {
        let least = self.wrap(1 << (8 * self.size() - 1)).min(0);
        (least, self.wrap(least.wrapping_sub(1)))
    }
}

/// A place in the evaluator's storage.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Address {
    pub object: usize,
    pub offset: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Integer(i64),
    Single(f32),
    Double(f64),
    /// The digits, and how many of them follow the point.
    Decimal(i128, u32),
    Text(Vec<u8>),
    Bit(bool),
    Pointer(Option<Address>),
}

impl Value {
    pub fn zero(class: Class) -> Value {
        match class {
            Class::Integer => Value::Integer(0),
            Class::Single => Value::Single(0.0),
            Class::Double => Value::Double(0.0),
            Class::Decimal => Value::Decimal(0, 0),
            Class::Text => Value::Text(Vec::new()),
            Class::Bit => Value::Bit(false),
            Class::Pointer => Value::Pointer(None),
        }
    }

    pub fn class(&self) -> Class {
        match self {
            Value::Integer(_) => Class::Integer,
            Value::Single(_) => Class::Single,
            Value::Double(_) => Class::Double,
            Value::Decimal(..) => Class::Decimal,
            Value::Text(_) => Class::Text,
            Value::Bit(_) => Class::Bit,
            Value::Pointer(_) => Class::Pointer,
        }
    }
}

/// The digits of a decimal with their point, as in `-0.50`.
pub fn decimal_text(digits: i128, scale: u32) -> String {
    let (sign, unit) = (if digits < 0 { "-" } else { "" }, 10_i128.pow(scale));
    match scale as usize {
        0 => digits.to_string(),
        scale => format!("{sign}{}.{:0scale$}", digits.abs() / unit, digits.abs() % unit),
    }
}

/// The lowest and the highest subscript of a dimension.
pub type Bounds = (i64, i64);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    Automatic,
    Static,
    /// Its first dimension is that of the array of structures.
    Member(RecordId),
    Based(VarId),
    /// Automatic, with its last upper bound written as this variable plus this number.
    Adjustable(VarId, i64),
    Reference,
    /// A parameter with `*` for its bounds or, if it has none, its length. Its own are only likely.
    Described,
    ByValue,
}

/// Ways to declare a variable that leave its values alone, but change what may alias it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Disguise {
    /// Every other reference names a twin that is DEFINED on it.
    Defined,
    /// Every other reference names a twin in the same UNION.
    Union,
    /// It is CONTROLLED, and allocated when its block starts.
    Controlled,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub ty: Type,
    pub bounds: Vec<Bounds>,
    pub storage: Storage,
    pub owner: ProcId,
    /// None, one for all the elements, or one for each.
    pub initial: Vec<Value>,
    pub disguise: Option<Disguise>,
}

impl Variable {
    pub fn elements(&self) -> usize {
        self.bounds.iter().map(|&(low, high)| (high - low + 1) as usize).product()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    pub variable: VarId,
    pub subscripts: Vec<Expr>,
}

impl From<VarId> for Place {
    fn from(variable: VarId) -> Place {
        Place { variable, subscripts: Vec::new() }
    }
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

/// Unless it says otherwise, an operation gives the class of its first operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Add,
    Subtract,
    Multiply,
    /// With the precision of an integer quotient, or the scale of a decimal one.
    Divide(u32),
    Mod,
    Rem,
    Min,
    Max,
    Negate,
    Abs,
    Sign,
    And,
    Or,
    Xor,
    Not,
    /// In an integer of this precision.
    ShiftLeft(u32),
    ShiftRight(u32),
    /// An integer or a bit to an integer of this precision.
    Narrow(u32),
    /// A float, or an integer cut to 32 bits, to this class.
    Convert(Class),
    Sqrt,
    /// A float's bits, as an integer.
    Bits,
    /// A decimal to this many places.
    Round(u32),
    Compare(Comparison),
    Concatenate,
    Substring,
    Reverse,
    Trim,
    Uppercase,
    Length,
    Index,
    Verify,
    /// The code of the character at a position.
    Rank,
    /// The lower-case letter with an integer's last four bits.
    Letter,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Constant(Value),
    Load(Place),
    Address(Place),
    /// Of an array's dimension, counted from 0.
    Bound {
        array: VarId,
        dimension: usize,
        upper: bool,
    },
    Apply(Op, Vec<Expr>),
    Call(Call),
}

impl From<i64> for Expr {
    fn from(value: i64) -> Expr {
        Expr::Constant(Value::Integer(value))
    }
}

impl From<VarId> for Expr {
    fn from(variable: VarId) -> Expr {
        Expr::Load(variable.into())
    }
}

impl Op {
    pub fn of(self, a: impl Into<Expr>, b: impl Into<Expr>) -> Expr {
        Expr::Apply(self, vec![a.into(), b.into()])
    }

    pub fn on(self, a: impl Into<Expr>) -> Expr {
        Expr::Apply(self, vec![a.into()])
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    pub callee: ProcId,
    pub arguments: Vec<Argument>,
    /// The call goes through an ENTRY variable.
    pub indirect: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Argument {
    /// Of the parameter's own type. An array has no subscripts.
    Reference(Place),
    Dummy(Expr),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    SubscriptRange,
    StringRange,
    ZeroDivide,
    FixedOverflow,
    Error,
    Named,
}

impl Condition {
    pub fn name(self) -> &'static str {
        match self {
            Condition::SubscriptRange => "subscriptrange",
            Condition::StringRange => "stringrange",
            Condition::ZeroDivide => "zerodivide",
            Condition::FixedOverflow => "fixedoverflow",
            Condition::Error => "error",
            Condition::Named => "condition (alarm)",
        }
    }
}

/// Whether a check in a statement's own expressions may fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failing {
    Never,
    /// If one does, the program is valid only with checks on.
    ByDefault,
    /// A condition prefix enables the checks.
    WithPrefix,
}

#[derive(Clone, Debug)]
pub struct Stmt {
    pub id: StmtId,
    pub failing: Failing,
    pub kind: StmtKind,
}

#[derive(Clone, Debug)]
pub struct Counter {
    pub variable: VarId,
    pub start: Expr,
    pub limit: Expr,
    pub step: Option<Expr>,
}

#[derive(Clone, Debug, Default)]
pub struct Loop {
    pub counter: Option<Counter>,
    pub before: Option<Expr>,
    pub until: Option<Expr>,
    pub body: Vec<Stmt>,
}

#[derive(Clone, Debug)]
pub enum StmtKind {
    Assign(Place, Expr),
    /// The position, the length and the value.
    AssignSubstring(Place, [Expr; 3]),
    /// Assigns a constant to a whole array.
    Fill(VarId, Value),
    /// The subscripts of the target and of the source.
    CopyRecord(RecordId, [Expr; 2]),
    /// Reads this number from the input.
    Get(VarId, i64),
    Allocate(VarId),
    Print(Expr),
    Call(Call),
    If(Expr, Vec<Stmt>, Vec<Stmt>),
    /// The arm with no constants is the last, and takes the rest.
    Select(Expr, Vec<(Vec<i64>, Vec<Stmt>)>),
    Loop(Box<Loop>),
    Leave(StmtId),
    Iterate(StmtId),
    Label(LabelId),
    Goto(LabelId),
    /// Assigns a label to the program's one LABEL variable.
    Mark(LabelId),
    /// Goes to the label in that variable.
    Resume,
    Return(Option<Expr>),
    Begin(ProcId),
    On(Condition, ProcId),
    Revert(Condition),
    Signal,
}

/// A procedure, a BEGIN block or an ON-unit. A function that reaches its end returns zero.
#[derive(Clone, Debug, Default)]
pub struct Procedure {
    pub parent: Option<ProcId>,
    pub parameters: Vec<VarId>,
    pub result: Option<Type>,
    pub recursive: bool,
    pub body: Vec<Stmt>,
}

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub variables: Vec<Variable>,
    pub procedures: Vec<Procedure>,
    /// The owner of each label.
    pub labels: Vec<ProcId>,
}

impl std::ops::Index<VarId> for Program {
    type Output = Variable;

    fn index(&self, id: VarId) -> &Variable {
        &self.variables[id.0]
    }
}

impl std::ops::Index<ProcId> for Program {
    type Output = Procedure;

    fn index(&self, id: ProcId) -> &Procedure {
        &self.procedures[id.0]
    }
}

impl Program {
    pub fn members(&self, record: RecordId) -> impl Iterator<Item = VarId> + '_ {
        let all = (0..self.variables.len()).map(VarId);
        all.filter(move |&id| self[id].storage == Storage::Member(record))
    }

    pub fn class_of(&self, expr: &Expr) -> Class {
        match expr {
            Expr::Constant(value) => value.class(),
            Expr::Load(place) => self[place.variable].ty.class(),
            Expr::Address(_) => Class::Pointer,
            Expr::Bound { .. } => Class::Integer,
            Expr::Call(call) => self[call.callee].result.map_or(Class::Integer, Type::class),
            Expr::Apply(op, operands) => match op {
                Op::Narrow(_) | Op::Bits | Op::Length | Op::Index | Op::Verify | Op::Rank => {
                    Class::Integer
                }
                Op::Convert(class) => *class,
                Op::Compare(_) => Class::Bit,
                Op::Letter => Class::Text,
                _ => self.class_of(&operands[0]),
            },
        }
    }
}
