//! Writes a program as PL/I, one statement to a line, declaring only what it uses.

mod declarations;
mod expressions;
mod statements;

use super::tree::*;
use declarations::attributes;
use std::collections::{BTreeMap, BTreeSet};

/// The decimals with which every decimal value is printed.
pub const PRINTED_SCALE: u32 = 8;

pub struct Source {
    pub text: String,
    /// The line of each statement that is in the text.
    pub lines: BTreeMap<StmtId, usize>,
}

struct Line {
    depth: usize,
    text: String,
    stmt: Option<StmtId>,
}

#[derive(Default)]
struct Uses {
    variables: BTreeSet<VarId>,
    procedures: BTreeSet<ProcId>,
    entry_variables: BTreeSet<ProcId>,
    loop_labels: BTreeSet<StmtId>,
    /// The types of float whose bits are taken.
    single_bits: bool,
    double_bits: bool,
    named_condition: bool,
    label_variable: bool,
}

struct Renderer<'a> {
    program: &'a Program,
    uses: Uses,
    lines: Vec<Line>,
    depth: usize,
    /// The variables whose next reference is to their twin.
    twins_turn: BTreeSet<VarId>,
}

pub fn render(program: &Program) -> Source {
    let mut renderer = Renderer {
        program,
        uses: Uses::default(),
        lines: Vec::new(),
        depth: 0,
        twins_turn: BTreeSet::new(),
    };
    // What is used shows only once its user is written, so write until nothing is added.
    let mut previous = None;
    while previous.replace(renderer.lines.len()) != Some(renderer.lines.len()) {
        renderer.lines.clear();
        renderer.twins_turn.clear();
        renderer.procedure(MAIN);
    }
    let mut source = Source { text: String::new(), lines: BTreeMap::new() };
    for (line, number) in renderer.lines.iter().zip(1..) {
        source.text += &format!("{:1$}{2}\n", "", 3 * line.depth, line.text);
        source.lines.extend(line.stmt.map(|stmt| (stmt, number)));
    }
    source
}

fn list(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().collect::<Vec<_>>().join(", ")
}

/// The items in parentheses, or nothing if there are none.
fn optional_list(items: impl IntoIterator<Item = String>) -> String {
    let items = list(items);
    if items.is_empty() { items } else { format!("({items})") }
}

fn literal(value: &Value) -> String {
    match value {
        Value::Integer(value) if value.unsigned_abs() >> 31 != 0 => format!("'{value:016x}'xn"),
        Value::Integer(value) => value.to_string(),
        Value::Single(value) => format!("{value:e}"),
        Value::Double(value) => format!("{value:e}"),
        Value::Decimal(digits, scale) => decimal_text(*digits, *scale),
        Value::Text(bytes) => format!("'{}'", String::from_utf8_lossy(bytes)),
        Value::Bit(bit) => format!("'{}'b", u8::from(*bit)),
        Value::Pointer(_) => "null()".into(),
    }
}

impl Renderer<'_> {
    fn line(&mut self, text: impl Into<String>) {
        self.lines.push(Line { depth: self.depth, text: text.into(), stmt: None });
    }

    fn indented(&mut self, statements: &[Stmt]) {
        self.depth += 1;
        statements.iter().for_each(|stmt| self.stmt(stmt));
        self.depth -= 1;
    }

    fn returns(&self, id: ProcId) -> String {
        self.program[id]
            .result
            .map(|ty| format!(" returns ({})", attributes(ty)))
            .unwrap_or_default()
    }

    fn procedure(&mut self, id: ProcId) {
        let procedure = &self.program[id];
        self.uses.variables.extend(&procedure.parameters);
        let parameters = optional_list(procedure.parameters.iter().map(VarId::to_string));
        let options = match id {
            MAIN => " options (main)",
            _ if procedure.recursive => " recursive",
            _ => "",
        };
        self.line(format!("{id}: procedure{parameters}{}{options};", self.returns(id)));
        self.depth += 1;
        self.declarations(id);
        procedure.body.iter().for_each(|stmt| self.stmt(stmt));
        if let Some(ty) = procedure.result.filter(|_| {
            !matches!(procedure.body.last(), Some(Stmt { kind: StmtKind::Return(_), .. }))
        }) {
            self.line(format!("return ({});", literal(&Value::zero(ty.class()))));
        }
        for inner in self.uses.procedures.clone() {
            if self.program[inner].parent == Some(id) {
                self.procedure(inner);
            }
        }
        if id == MAIN {
            self.bits_function(self.uses.single_bits, "single_bits", Type::Single, Type::INT);
            self.bits_function(self.uses.double_bits, "double_bits", Type::Double, Type::LONG);
        }
        self.depth -= 1;
        self.line(format!("end {id};"));
    }

    fn bits_function(&mut self, is_used: bool, name: &str, float: Type, integer: Type) {
        let (float, integer) = (attributes(float), attributes(integer));
        if is_used {
            self.line(format!("{name}: procedure (x) returns ({integer});"));
            self.line(format!("   dcl x {float}, bits {integer} based;"));
            self.line("   return (addr(x)->bits);");
            self.line(format!("end {name};"));
        }
    }
}
