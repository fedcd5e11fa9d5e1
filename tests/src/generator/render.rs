//! Writes a program as PL/I, one statement to a line, declaring only what it uses.
//!
//! Where PL/I's rules would make a value depend on how it is spelt (two decimal constants, the
//! width of a shift), the spelling here pins the meaning that the evaluator gives it.

use super::tree::*;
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
}

struct Renderer<'a> {
    program: &'a Program,
    uses: Uses,
    lines: Vec<Line>,
    depth: usize,
}

pub fn render(program: &Program) -> Source {
    let mut renderer = Renderer { program, uses: Uses::default(), lines: Vec::new(), depth: 0 };
    // What is used shows only once its user is written, so write until nothing is added.
    let mut previous = None;
    while previous.replace(renderer.lines.len()) != Some(renderer.lines.len()) {
        renderer.lines.clear();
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

fn attributes(ty: Type) -> String {
    match ty {
        Type::Binary { precision, unsigned: false } => format!("fixed bin({precision})"),
        Type::Binary { precision, unsigned: true } => format!("fixed bin({precision}) unsigned"),
        Type::Single => "float bin(21)".into(),
        Type::Double => "float bin(53)".into(),
        Type::Decimal { precision, scale } => format!("fixed dec({precision},{scale})"),
        Type::Text { length, varying: false } => format!("char({length})"),
        Type::Text { length, varying: true } => format!("char({length}) varying"),
        Type::Bit => "bit(1)".into(),
        Type::Pointer => "pointer".into(),
    }
}

fn dimensions(bounds: &[Bounds]) -> String {
    optional_list(bounds.iter().map(|(low, high)| format!("{low}:{high}")))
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

fn comparison(comparison: Comparison) -> &'static str {
    match comparison {
        Comparison::Equal => "=",
        Comparison::NotEqual => "^=",
        Comparison::Less => "<",
        Comparison::LessOrEqual => "<=",
        Comparison::Greater => ">",
        Comparison::GreaterOrEqual => ">=",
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

    fn declarations(&mut self, owner: ProcId) {
        let program = self.program;
        let mut records = BTreeSet::new();
        for id in self.uses.variables.clone().into_iter().filter(|&id| program[id].owner == owner) {
            match program[id].storage {
                Storage::Member(record) if records.insert(record) => self.record(record),
                Storage::Member(_) => {}
                _ => self.line(format!("dcl {id}{};", self.description(id))),
            }
        }
        if owner == MAIN && self.uses.named_condition {
            self.line("dcl alarm condition;");
        }
        for id in self.uses.entry_variables.clone() {
            if program[id].parent == Some(owner) {
                let parameters = list(program[id].parameters.iter().map(|&p| self.description(p)));
                self.line(format!(
                    "dcl e{} entry ({parameters}){} variable;",
                    id.0,
                    self.returns(id)
                ));
                self.line(format!("e{} = {id};", id.0));
            }
        }
    }

    fn record(&mut self, record: RecordId) {
        let program = self.program;
        let mut text = String::new();
        for id in program.members(record) {
            let (outer, own) = program[id].bounds.split_at(1);
            if text.is_empty() {
                text = format!("dcl 1 {record}{}", dimensions(outer));
            }
            text += &format!(", 2 {id}{} {}", dimensions(own), attributes(program[id].ty));
        }
        self.line(text + ";");
    }

    fn description(&self, id: VarId) -> String {
        let variable = &self.program[id];
        let bounds = match variable.storage {
            Storage::Described => optional_list(variable.bounds.iter().map(|_| "*".into())),
            Storage::Adjustable(knob, offset) => {
                let text = dimensions(&variable.bounds);
                format!(
                    "{}:{knob}{offset:+})",
                    text.rsplit_once(':').map_or("", |(start, _)| start)
                )
            }
            _ => dimensions(&variable.bounds),
        };
        let storage = match variable.storage {
            Storage::Static => " static".into(),
            Storage::Based(pointer) => format!(" based ({pointer})"),
            Storage::ByValue => " byvalue".into(),
            _ => String::new(),
        };
        let initial = match &variable.initial[..] {
            [] => String::new(),
            [all] if variable.elements() > 1 => {
                format!(" init (({})({}))", variable.elements(), literal(all))
            }
            each => format!(" init ({})", list(each.iter().map(literal))),
        };
        let ty = match variable.ty {
            Type::Text { length, .. }
                if variable.storage == Storage::Described && bounds.is_empty() =>
            {
                attributes(variable.ty).replace(&length.to_string(), "*")
            }
            ty => attributes(ty),
        };
        format!("{bounds} {ty}{storage}{initial}")
    }

    fn stmt(&mut self, stmt: &Stmt) {
        let prefix = match stmt.failing {
            Failing::WithPrefix => "(subscriptrange, stringrange, zerodivide, fixedoverflow): ",
            _ => "",
        };
        let text = format!("{prefix}{}", self.first_line(stmt));
        self.lines.push(Line { depth: self.depth, text, stmt: Some(stmt.id) });
        match &stmt.kind {
            StmtKind::If(_, then, otherwise) => {
                self.indented(then);
                if !otherwise.is_empty() {
                    self.line("end; else do;");
                    self.indented(otherwise);
                }
            }
            StmtKind::Select(_, arms) => {
                for (constants, body) in arms {
                    match list(constants.iter().map(i64::to_string)) {
                        none if none.is_empty() => self.line("otherwise do;"),
                        constants => self.line(format!("when ({constants}) do;")),
                    }
                    self.indented(body);
                    self.line("end;");
                }
            }
            StmtKind::Loop(looped) => {
                let head = self.lines.len() - 1;
                self.indented(&looped.body);
                if self.uses.loop_labels.contains(&stmt.id) {
                    self.lines[head].text.insert_str(prefix.len(), &format!("{}: ", stmt.id));
                }
            }
            StmtKind::Begin(block) | StmtKind::On(_, block) => {
                self.depth += 1;
                self.declarations(*block);
                self.depth -= 1;
                self.indented(&self.program[*block].body);
            }
            _ => return,
        }
        self.line("end;");
    }

    fn first_line(&mut self, stmt: &Stmt) -> String {
        match &stmt.kind {
            StmtKind::Assign(place, Expr::Apply(Op::Add, operands))
                if stmt.id.0 % 2 == 1
                    && matches!(&operands[0], Expr::Load(read) if read == place) =>
            {
                format!("{} += {};", self.place(place), self.expr(&operands[1]))
            }
            StmtKind::Assign(place, value) => {
                format!("{} = {};", self.place(place), self.expr(value))
            }
            StmtKind::AssignSubstring(place, parts) => {
                let [start, length, value] = parts.each_ref().map(|part| self.expr(part));
                format!("substr({}, {start}, {length}) = {value};", self.place(place))
            }
            StmtKind::Fill(array, value) => {
                format!("{} = {};", self.variable(*array), literal(value))
            }
            StmtKind::CopyRecord(record, [to, from]) => {
                self.uses.variables.extend(self.program.members(*record));
                format!("{record}({}) = {record}({});", self.expr(to), self.expr(from))
            }
            StmtKind::Get(variable, _) => format!("get list ({});", self.variable(*variable)),
            StmtKind::Allocate(variable) => format!("allocate {};", self.variable(*variable)),
            StmtKind::Print(value) => match (self.program.class_of(value), self.expr(value)) {
                (Class::Text, text) => format!("put skip edit ('[' || {text} || ']') (a);"),
                (Class::Decimal, text) => {
                    format!("put skip edit ({text}) (f(30,{PRINTED_SCALE}));")
                }
                (_, text) => format!("put skip edit ({text}) (f(21));"),
            },
            StmtKind::Call(call) => format!("call {};", self.call(call)),
            StmtKind::If(condition, ..) => format!("if {} then do;", self.expr(condition)),
            StmtKind::Select(selector, _) => format!("select ({});", self.expr(selector)),
            StmtKind::Loop(looped) => self.loop_head(looped),
            StmtKind::Leave(target) | StmtKind::Iterate(target) => {
                self.uses.loop_labels.insert(*target);
                let word =
                    if matches!(stmt.kind, StmtKind::Leave(_)) { "leave" } else { "iterate" };
                format!("{word} {target};")
            }
            StmtKind::Label(label) => format!("{label}: ;"),
            StmtKind::Goto(label) => format!("goto {label};"),
            StmtKind::Return(Some(value)) => format!("return ({});", self.expr(value)),
            StmtKind::Return(None) => "return;".into(),
            StmtKind::Begin(_) => "begin;".into(),
            StmtKind::On(condition, _) => format!("on {} begin;", self.condition(*condition)),
            StmtKind::Revert(condition) => format!("revert {};", self.condition(*condition)),
            StmtKind::Signal => format!("signal {};", self.condition(Condition::Named)),
        }
    }

    fn condition(&mut self, condition: Condition) -> &'static str {
        self.uses.named_condition |= condition == Condition::Named;
        condition.name()
    }

    fn loop_head(&mut self, looped: &Loop) -> String {
        let mut text = String::from("do");
        if let Some(Counter { variable, start, limit, step }) = &looped.counter {
            text += &format!(
                " {} = {} to {}",
                self.variable(*variable),
                self.expr(start),
                self.expr(limit)
            );
            text.extend(step.iter().map(|step| format!(" by {}", self.expr(step))));
        }
        text.extend(looped.before.iter().map(|test| format!(" while ({})", self.expr(test))));
        text.extend(looped.until.iter().map(|test| format!(" until ({})", self.expr(test))));
        if text == "do" { "do forever;".into() } else { text + ";" }
    }

    fn variable(&mut self, id: VarId) -> String {
        self.uses.variables.insert(id);
        match self.program[id].storage {
            Storage::Member(record) => return format!("{record}.{id}"),
            Storage::Based(other) | Storage::Adjustable(other, _) => {
                _ = self.uses.variables.insert(other)
            }
            _ => {}
        }
        id.to_string()
    }

    fn place(&mut self, place: &Place) -> String {
        self.variable(place.variable)
            + &optional_list(place.subscripts.iter().map(|s| self.expr(s)))
    }

    fn call(&mut self, call: &Call) -> String {
        self.uses.procedures.insert(call.callee);
        let arguments = list(call.arguments.iter().map(|argument| match argument {
            Argument::Reference(place) => self.place(place),
            Argument::Dummy(value @ Expr::Load(_)) => format!("({})", self.expr(value)),
            Argument::Dummy(value) => self.expr(value),
        }));
        if call.indirect {
            self.uses.entry_variables.insert(call.callee);
            return format!("e{}({arguments})", call.callee.0);
        }
        format!("{}({arguments})", call.callee)
    }

    fn expr(&mut self, expr: &Expr) -> String {
        match expr {
            Expr::Constant(value) => match literal(value) {
                negative if negative.starts_with('-') => format!("({negative})"),
                text => text,
            },
            Expr::Load(place) => self.place(place),
            Expr::Address(place) => format!("addr({})", self.place(place)),
            Expr::Bound { array, dimension, upper } => {
                let word = if *upper { "hbound" } else { "lbound" };
                format!("{word}({}, {})", self.variable(*array), dimension + 1)
            }
            Expr::Call(call) => self.call(call),
            Expr::Apply(op, operands) => self.apply(*op, operands),
        }
    }

    fn apply(&mut self, op: Op, operands: &[Expr]) -> String {
        let class = self.program.class_of(&operands[0]);
        let mut texts: Vec<String> = operands.iter().map(|operand| self.expr(operand)).collect();
        // Constants alone would be decimal.
        if operands.iter().all(|operand| matches!(operand, Expr::Constant(_))) {
            match class {
                Class::Integer => texts[0] = format!("binary({}, 63)", texts[0]),
                Class::Single => texts[0] = format!("binary({}, 21)", texts[0]),
                Class::Double => texts[0] = format!("binary({}, 53)", texts[0]),
                _ => {}
            }
        }
        let (all, a, b) = (texts.join(", "), &texts[0], &texts[texts.len() - 1]);
        let infix = |operator: &str| format!("({a} {operator} {b})");
        match (op, class) {
            (Op::Add, _) => infix("+"),
            (Op::Subtract, _) => infix("-"),
            (Op::Multiply, _) => infix("*"),
            (Op::Divide(precision), Class::Integer) => format!("divide({all}, {precision})"),
            (Op::Divide(scale), Class::Decimal) => format!("divide({all}, 18, {scale})"),
            (Op::Divide(_), _) => infix("/"),
            (Op::Negate, _) => format!("(-{a})"),
            (Op::And, Class::Bit) => infix("&"),
            (Op::Or, Class::Bit) => infix("|"),
            (Op::Not, Class::Bit) => format!("(^{a})"),
            (Op::And, _) => format!("iand({all})"),
            (Op::Or, _) => format!("ior({all})"),
            (Op::Xor, _) => format!("ieor({all})"),
            (Op::Not, _) => format!("inot(binary({a}, 63))"),
            (Op::ShiftLeft(p), _) => format!("binary(isll(binary({a}, {p}), {b}), {p})"),
            (Op::ShiftRight(p), _) => format!("isrl(binary({a}, {p}), {b})"),
            (Op::Narrow(precision), _) => format!("binary({a}, {precision})"),
            (Op::Convert(to), _) => {
                let a =
                    if class == Class::Integer { format!("binary({a}, 31)") } else { a.clone() };
                match to {
                    Class::Single => format!("float({a}, 21)"),
                    Class::Double => format!("float({a}, 53)"),
                    _ => format!("decimal({a}, 10)"),
                }
            }
            (Op::Bits, Class::Single) => {
                self.uses.single_bits = true;
                format!("single_bits(({a}))")
            }
            (Op::Bits, _) => {
                self.uses.double_bits = true;
                format!("double_bits(({a}))")
            }
            (Op::Round(places), _) => format!("round({a}, {places})"),
            (Op::Compare(how), _) => infix(comparison(how)),
            (Op::Concatenate, _) => infix("||"),
            (Op::Substring, _) => format!("substr({all})"),
            (Op::Rank, _) => format!("rank(substr({all}, 1))"),
            (Op::Letter, _) => format!("byte(97 + iand({a}, 15))"),
            // The rest are named as their built-in functions are.
            _ => format!("{}({all})", format!("{op:?}").to_lowercase()),
        }
    }
}
