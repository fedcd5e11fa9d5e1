//! The typed tree: a program in which nothing is implicit.
//!
//! Much of PL/I is gone by the time it gets here. Storage is laid out, so a reference is a variable
//! and address arithmetic. Aggregate operations and `INITIAL` lists are scalar statements in loops.
//! Descriptors are hidden by-value parameters, `CONTROLLED` stacks are hidden pointers, `DEFINED`
//! names are places in their base, fixed-point scaling is integer arithmetic, and every data item
//! of an edit list is paired with its format. Everything is evaluated from left to right.

mod expr;
mod stmt;
mod types;
mod walk;

use std::rc::Rc;

use cranelift_entity::{PrimaryMap, entity_impl};
use toyc_syntax::Span;

pub use expr::*;
pub use stmt::*;
pub use types::*;
pub use walk::Node;

macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident, $prefix:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);
        entity_impl!($name, $prefix);
    };
}

index_type!(
    /// A procedure or an ON-unit.
    ProcId, "proc"
);
index_type!(
    /// A level-one variable or a temporary.
    VarId, "var"
);
index_type!(
    /// A statement label, the programmer's or a generated one.
    LabelId, "label"
);
index_type!(
    /// A file constant.
    FileId, "file"
);

/// The user's program, and as much of the runtime as has been asked for.
#[derive(Debug, Default)]
pub struct Program {
    pub procedures: PrimaryMap<ProcId, Procedure>,
    pub variables: PrimaryMap<VarId, Variable>,
    pub labels: PrimaryMap<LabelId, Label>,
    pub files: PrimaryMap<FileId, File>,
    pub has_on_statements: bool,
}

#[derive(Clone, Debug)]
pub struct Procedure {
    /// In lower case. It need not be unique.
    pub name: Rc<str>,
    pub kind: ProcedureKind,
    /// The procedure whose variables this one sees. The main procedure, external procedures and
    /// the runtime's top-level procedures have none.
    pub parent: Option<ProcId>,
    /// Each has [`Storage::ByValue`] or [`Storage::ByReference`].
    ///
    /// The declared parameters come first. Then, for each of them in order, come its hidden
    /// integer parameters: lower bound, upper bound and stride in bytes of each `*` dimension,
    /// or only the stride where just the elements have a `*`; then a `*` length (for `VARYING`, the
    /// maximum). Last comes the hidden by-reference
    /// parameter that receives a result that is not [`Type::fits_register`].
    ///
    /// The main procedure and ON-units have no parameters.
    pub parameters: Vec<VarId>,
    /// Always a type that [`Type::fits_register`].
    pub returns: Option<Type>,
    /// Its automatic and dynamic variables: those of its `BEGIN` blocks and temporaries included.
    pub locals: Vec<VarId>,
    /// Starts with the code that initializes the variables. A function's body never runs off its
    /// end.
    pub body: Rc<Block>,
    /// Declared `RECURSIVE`. A main procedure that is not has exactly one activation; other
    /// procedures may recur without saying so.
    pub recursive: bool,
    /// Some [`ExprKind::Entry`], [`ExprKind::Code`] or [`StmtKind::On`] names it.
    pub used_as_value: bool,
    pub in_runtime: bool,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProcedureKind {
    Main,
    Ordinary,
    OnUnit,
}

#[derive(Clone, Debug)]
pub struct Variable {
    /// In lower case. A temporary's name starts with `%`.
    pub name: Rc<str>,
    /// [`Type::Aggregate`] for arrays and structures.
    pub ty: Type,
    pub storage: Storage,
    /// The procedure whose activation holds it, or in which it is declared. `None` for `EXTERNAL`
    /// data and the runtime's outer variables.
    pub owner: Option<ProcId>,
    /// In bytes; `None` if known only at run time.
    pub size: Option<u32>,
    pub align: u32,
    /// For a debugger: what is in an aggregate whose extents are constant.
    pub layout: Option<Layout>,
    pub usage: Usage,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Layout {
    Scalar(Type),
    /// With the lower and the upper bound of each dimension.
    Array {
        element: Box<Layout>,
        bounds: Vec<(i64, i64)>,
    },
    /// With each member's name, in upper case, and its offset.
    Structure {
        size: u32,
        members: Vec<(Rc<str>, u32, Layout)>,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Storage {
    /// Of constant size. The body assigns to it whatever it must start with.
    Automatic,
    /// Gets its address from a [`StmtKind::Reserve`] or a [`StmtKind::Capture`].
    Dynamic,
    /// Starts as `image` followed by zero bytes. The aggregates and strings of a main procedure
    /// that is not recursive are static too.
    Static { image: Rc<[u8]> },
    /// A parameter that is the address of its argument.
    ByReference,
    /// A parameter whose type [`Type::fits_register`]. The procedure may assign to it.
    ByValue,
    /// No storage of its own: each place has a locator, and may overlay anything on the heap or
    /// whose address was taken.
    Based,
    /// Like `Based`, but overlays other things only if its own address is taken.
    Controlled,
}

/// How a variable is used, anywhere in the program.
///
/// The runtime is analysed piecemeal, so for its outer variables these are fixed beforehand and err
/// on the safe side.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    /// Named in a procedure or ON-unit other than its owner.
    pub from_inner: bool,
    /// The operand of [`ExprKind::Address`]. For a by-reference parameter that exposes its
    /// argument: then every variable that may be passed to it has this flag too.
    pub address_taken: bool,
    /// Some place reaches it as another type or at an offset (`DEFINED`, `$load`), although it may
    /// be a scalar.
    pub overlaid: bool,
}

#[derive(Clone, Debug)]
pub struct Label {
    pub name: Rc<str>,
    pub owner: ProcId,
}

#[derive(Clone, Debug)]
pub struct File {
    /// In upper case. `SYSIN` and `SYSPRINT` are here under those names if the program uses them.
    pub name: Rc<str>,
    pub attributes: FileAttributes,
}

/// The attributes that a declaration or an `OPEN` gives; all false where it says nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FileAttributes {
    pub input: bool,
    pub output: bool,
    pub print: bool,
    pub record: bool,
}
