//! Writes statements.

use super::{Line, PRINTED_SCALE, Renderer, list, literal};
use crate::generator::tree::*;

impl Renderer<'_> {
    pub(super) fn stmt(&mut self, stmt: &Stmt) {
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
            StmtKind::Mark(label) => format!("{} = {label};", self.label_variable()),
            StmtKind::Resume => format!("goto {};", self.label_variable()),
            StmtKind::Return(Some(value)) => format!("return ({});", self.expr(value)),
            StmtKind::Return(None) => "return;".into(),
            StmtKind::Begin(_) => "begin;".into(),
            StmtKind::On(condition, _) => format!("on {} begin;", self.condition(*condition)),
            StmtKind::Revert(condition) => format!("revert {};", self.condition(*condition)),
            StmtKind::Signal => format!("signal {};", self.condition(Condition::Named)),
        }
    }

    fn label_variable(&mut self) -> &'static str {
        self.uses.label_variable = true;
        "resume"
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
}
