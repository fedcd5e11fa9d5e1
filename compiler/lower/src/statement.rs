//! Statements: assignment and control flow here, the others by way of their own modules.

use toyc_ir::{Op, Scalar, TerminatorKind};
use toyc_runtime::abi::Failure;
use toyc_sema::tree::{Expr, ExprKind, Place, Stmt, StmtKind, Type};

use crate::expression::unsigned_scalar;
use crate::procedure::Lowerer;
use crate::storage::scalar_of;

impl Lowerer<'_, '_, '_> {
    pub fn statements(&mut self, statements: &[Stmt]) {
        let outer = self.checks;
        for statement in statements {
            self.checks = statement.checks;
            self.at(statement.span, |this| this.statement(&statement.kind));
        }
        self.checks = outer;
    }

    fn statement(&mut self, kind: &StmtKind) {
        match kind {
            // The storage that these two take belongs to the scope around them.
            &StmtKind::Reserve { variable, ref bytes } => {
                let (bytes, home) = (self.scoped(|this| this.value(bytes)), self.home(variable));
                self.reserve(home, bytes);
            }
            StmtKind::Capture { variable, length, value } => self.capture(*variable, length, value),

            StmtKind::If { arms, otherwise } => self.if_statement(arms, otherwise),
            StmtKind::Switch { value, cases, otherwise } => self.switch(value, cases, otherwise),
            StmtKind::Loop { enter, body, again } => {
                self.repeat(enter.as_ref(), body, again.as_ref())
            }
            StmtKind::Block(block) => {
                self.enter_block(block);
                self.statements(&block.statements);
                self.close_scope();
            }
            &StmtKind::Label(label) => self.define_label(label),
            &StmtKind::Goto(label) => self.goto(label),
            StmtKind::GotoValue(target) => self.goto_value(target),
            StmtKind::Return(value) => self.return_statement(value.as_ref()),
            StmtKind::Stop => {
                self.mark_cold();
                self.stop();
            }
            StmtKind::Fail(detail) => self.fail(Failure::no_way_on(detail)),
            StmtKind::Unreachable => {
                self.mark_cold();
                self.exit(TerminatorKind::Unreachable, &[]);
            }
            StmtKind::Put { sink, body } => self.put(sink, body),
            StmtKind::Get { source, body } => self.get(source, body),
            StmtKind::Control(control) => self.control(control),
            StmtKind::GetField { format, then } => self.get_field(format, then),
            StmtKind::Read { file, then } => self.read_line(file, then),
            _ => self.scoped(|this| this.simple_statement(kind)),
        }
    }

    /// A statement that holds no others, and that control leaves at its end.
    fn simple_statement(&mut self, kind: &StmtKind) {
        match kind {
            StmtKind::Assign { target, value } => self.assignment(target, value),
            StmtKind::AssignSubstring { target, start, length, value } => {
                self.assign_substring(target, start, length.as_ref(), value);
            }
            StmtKind::Call(call) => drop(self.call(call, None)),
            StmtKind::Evaluate(value) => self.evaluate(value),
            StmtKind::Free(pointer) => self.pass_to_runtime("heap_free", pointer),
            StmtKind::SetExitStatus(status) => self.pass_to_runtime("set_return_code", status),
            StmtKind::On { condition, unit } => self.on(condition, *unit),
            StmtKind::Revert(condition) => self.revert(condition),
            StmtKind::Signal(condition) => self.signal(condition),
            StmtKind::PutItem(item) => self.put_item(item),
            StmtKind::Write { file, line } => self.write_line(file, line),
            StmtKind::Open(open) => self.open(open),
            StmtKind::Close(file) => self.close(file),
            StmtKind::Display(line) => self.display(line),
            StmtKind::RawStore { place, offset, bytes, value } => {
                let (address, value) = (self.raw_address(place, offset), self.value(value));
                self.store(unsigned_scalar((*bytes).into()), &address, value);
            }
            StmtKind::Invoke { code, link } => {
                let arguments = [code, link].map(|argument| self.value(argument).into());
                self.emit_call(Op::CallIndirect, &arguments, None);
            }
            other => unreachable!("{other:?} is not a simple statement"),
        }
    }

    fn pass_to_runtime(&mut self, name: &'static str, argument: &Expr) {
        let argument = self.value(argument);
        self.runtime(name, &[argument.into()]);
    }

    fn assignment(&mut self, target: &Place, value: &Expr) {
        let scalar = scalar_of(&target.ty);
        match target.ty {
            _ if scalar.is_some() => self.write(target, |this, is_stored| match &value.kind {
                ExprKind::Narrow(inner) if is_stored && scalar_of(&value.ty) == scalar => {
                    this.narrow(inner, &value.ty, true)
                }
                _ => this.value(value),
            }),
            Type::Entry | Type::Label => {
                let (address, [first, second]) = (self.address(target), self.pair(value));
                self.store(Scalar::I64, &address, first);
                self.store(Scalar::I64, &address.plus(8), second);
            }
            _ => self.assign_text(target, value),
        }
    }

    fn if_statement(&mut self, arms: &[(Expr, Vec<Stmt>)], otherwise: &[Stmt]) {
        let end = self.new_block();
        for (position, (condition, body)) in arms.iter().enumerate() {
            let is_last = position + 1 == arms.len() && otherwise.is_empty();
            let then = self.new_block();
            let next = if is_last { end } else { self.new_block() };
            self.condition(condition, then, next);
            self.builder.switch_to(then);
            self.statements(body);
            self.builder.jump(end);
            if !is_last {
                self.builder.switch_to(next);
            }
        }
        self.statements(otherwise);
        self.continue_in(end);
    }

    fn switch(&mut self, value: &Expr, cases: &[(Vec<i64>, Vec<Stmt>)], otherwise: &[Stmt]) {
        let value = self.scoped(|this| this.value(value));
        let (mut arms, mut targets) = (Vec::new(), Vec::new());
        for (constants, body) in cases {
            let block = self.new_block();
            targets.extend(constants.iter().map(|&constant| (constant, block)));
            arms.push((block, body.as_slice()));
        }
        let (default, end) = (self.new_block(), self.new_block());
        arms.push((default, otherwise));
        targets.sort_unstable();
        self.dispatch(value, &targets, default);
        for (block, body) in arms {
            self.builder.switch_to(block);
            self.statements(body);
            self.builder.jump(end);
        }
        self.builder.switch_to(end);
    }

    /// A guard, a block that runs once if the loop runs at all, the body, and the test at the bottom.
    fn repeat(&mut self, enter: Option<&Expr>, body: &[Stmt], again: Option<&Expr>) {
        let [before, top, end] = [(); 3].map(|()| self.new_block());
        match enter {
            Some(guard) => self.condition(guard, before, end),
            None => self.builder.jump(before),
        }
        self.builder.switch_to(before);
        self.continue_in(top);
        self.statements(body);
        match again {
            Some(test) => self.condition(test, top, end),
            None => self.builder.jump(top),
        }
        self.builder.switch_to(end);
    }
}
