//! PL/I's vocabulary: statement keywords, abbreviations, and the words of features left out.

/// A keyword that has a rule of its own in the grammar.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keyword {
    Allocate,
    Begin,
    Call,
    Close,
    Declare,
    Display,
    Do,
    Else,
    End,
    Format,
    Free,
    Get,
    Goto,
    If,
    Iterate,
    Leave,
    On,
    Open,
    Otherwise,
    Procedure,
    Put,
    Read,
    Return,
    Revert,
    Select,
    Signal,
    Stop,
    When,
    Write,

    // These stand inside a statement.
    ByName,
    Data,
    Edit,
    Entry,
    Initial,
    List,
    Options,
    Returns,
}

/// The words that start a statement, the most frequent first.
pub const STATEMENTS: [(&str, Keyword); 35] = [
    ("END", Keyword::End),
    ("IF", Keyword::If),
    ("DO", Keyword::Do),
    ("DCL", Keyword::Declare),
    ("CALL", Keyword::Call),
    ("RETURN", Keyword::Return),
    ("ELSE", Keyword::Else),
    ("PROC", Keyword::Procedure),
    ("PUT", Keyword::Put),
    ("WHEN", Keyword::When),
    ("DECLARE", Keyword::Declare),
    ("PROCEDURE", Keyword::Procedure),
    ("SELECT", Keyword::Select),
    ("OTHERWISE", Keyword::Otherwise),
    ("OTHER", Keyword::Otherwise),
    ("LEAVE", Keyword::Leave),
    ("ITERATE", Keyword::Iterate),
    ("GET", Keyword::Get),
    ("GOTO", Keyword::Goto),
    ("GO", Keyword::Goto),
    ("BEGIN", Keyword::Begin),
    ("ON", Keyword::On),
    ("SIGNAL", Keyword::Signal),
    ("REVERT", Keyword::Revert),
    ("STOP", Keyword::Stop),
    ("EXIT", Keyword::Stop),
    ("ALLOCATE", Keyword::Allocate),
    ("ALLOC", Keyword::Allocate),
    ("FREE", Keyword::Free),
    ("DISPLAY", Keyword::Display),
    ("FORMAT", Keyword::Format),
    ("OPEN", Keyword::Open),
    ("CLOSE", Keyword::Close),
    ("READ", Keyword::Read),
    ("WRITE", Keyword::Write),
];

pub fn statement_keyword(word: &str) -> Option<Keyword> {
    STATEMENTS.iter().find(|&&(spelling, _)| spelling == word).map(|&(_, keyword)| keyword)
}

/// The full form of an attribute, option, condition or format.
pub fn unabbreviated(word: &str) -> &str {
    match word {
        "ASGN" => "ASSIGNABLE",
        "AUTO" => "AUTOMATIC",
        "BIN" => "BINARY",
        "BUF" => "BUFFERED",
        "CHAR" => "CHARACTER",
        "COL" => "COLUMN",
        "COND" => "CONDITION",
        "CONN" => "CONNECTED",
        "CONV" => "CONVERSION",
        "CPLX" => "COMPLEX",
        "CTL" => "CONTROLLED",
        "DEC" => "DECIMAL",
        "DEF" => "DEFINED",
        "DFT" => "DEFAULT",
        "DIM" => "DIMENSION",
        "ENV" => "ENVIRONMENT",
        "EXT" => "EXTERNAL",
        "FOFL" => "FIXEDOVERFLOW",
        "INIT" => "INITIAL",
        "INT" => "INTERNAL",
        "IRRED" => "IRREDUCIBLE",
        "NONASGN" => "NONASSIGNABLE",
        "NONCONN" => "NONCONNECTED",
        "NONVAR" => "NONVARYING",
        "OFL" => "OVERFLOW",
        "PARM" => "PARAMETER",
        "PIC" => "PICTURE",
        "POS" => "POSITION",
        "PREC" => "PRECISION",
        "PTR" => "POINTER",
        "RED" => "REDUCIBLE",
        "SEQL" => "SEQUENTIAL",
        "STRG" => "STRINGRANGE",
        "STRZ" => "STRINGSIZE",
        "SUBRG" => "SUBSCRIPTRANGE",
        "UFL" => "UNDERFLOW",
        "UNAL" => "UNALIGNED",
        "UNBUF" => "UNBUFFERED",
        "UNDF" => "UNDEFINEDFILE",
        "VAR" => "VARYING",
        "VARZ" => "VARYINGZ",
        "WCHAR" => "WIDECHAR",
        "ZDIV" => "ZERODIVIDE",
        _ => word,
    }
}

/// The refusal of a keyword that belongs to a part of PL/I which is left out.
pub fn refusal(word: &str) -> Option<String> {
    let word = unabbreviated(word);
    let family = match word {
        "OFFSET" | "IN" => "AREA is",
        "TASK" | "EVENT" | "PRIORITY" | "WAIT" | "DELAY" | "ATTACH" | "DETACH" | "THREAD" => {
            "tasking is"
        }
        "KEYED" | "KEY" | "KEYFROM" | "KEYTO" | "DIRECT" | "UPDATE" | "EXCLUSIVE" | "REWRITE"
        | "DELETE" | "UNLOCK" => "keyed files are",
        "TYPE" | "HANDLE" | "ORDINAL" => "DEFINE and typed structures are",
        "COMPLEX" | "AREA" | "GENERIC" | "GRAPHIC" | "WIDECHAR" | "REFER" | "DEFINE"
        | "PACKAGE" | "DEFAULT" | "FETCH" | "RELEASE" | "LOCATE" | "RESIGNAL" | "FLUSH"
        | "ASSERT" | "VARYINGZ" | "UPTHRU" | "DOWNTHRU" | "REPLY" | "BIGENDIAN" | "HEXADEC" => {
            return Some(format!("{word} is not supported"));
        }
        _ => return None,
    };
    Some(format!("{word} is not supported: {family} left out"))
}
