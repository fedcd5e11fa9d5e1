//! Visits every node of a tree, each before its parts.

use super::*;

#[derive(Clone, Copy, Debug)]
pub enum Node<'t> {
    Stmt(&'t Stmt),
    Expr(&'t Expr),
    Place(&'t Place),
    Call(&'t Call),
}

impl<'t> Node<'t> {
    pub fn walk(self, visit: &mut dyn FnMut(Node<'t>)) {
        visit(self);
        let mut parts = Parts(visit);
        match self {
            Node::Stmt(statement) => parts.of_statement(&statement.kind),
            Node::Expr(expr) => parts.of_expression(&expr.kind),
            Node::Place(place) => {
                parts.exprs(&place.locator);
                for index in &place.indexes {
                    parts.exprs([&index.value, &index.lower, &index.stride]).exprs(&index.upper);
                }
                parts.exprs(&place.length);
            }
            Node::Call(call) => parts.of_call(call),
        }
    }

    /// The number of nodes, this one included.
    pub fn size(self) -> usize {
        let mut nodes = 0;
        self.walk(&mut |_| nodes += 1);
        nodes
    }

    /// Whether this node or any within it passes the test.
    pub fn any(self, mut test: impl FnMut(Node<'t>) -> bool) -> bool {
        let mut found = false;
        self.walk(&mut |node| found = found || test(node));
        found
    }
}

struct Parts<'v, 't>(&'v mut dyn FnMut(Node<'t>));

impl<'t> Parts<'_, 't> {
    fn node(&mut self, node: Node<'t>) -> &mut Self {
        node.walk(self.0);
        self
    }

    fn exprs(&mut self, exprs: impl IntoIterator<Item = &'t Expr>) -> &mut Self {
        exprs.into_iter().fold(self, |parts, expr| parts.node(Node::Expr(expr)))
    }

    fn statements(&mut self, statements: &'t [Stmt]) -> &mut Self {
        statements.iter().fold(self, |parts, statement| parts.node(Node::Stmt(statement)))
    }

    fn place(&mut self, place: &'t Place) -> &mut Self {
        self.node(Node::Place(place))
    }

    fn of_call(&mut self, call: &'t Call) {
        if let Callee::Value(entry) = &call.callee {
            self.exprs([entry]);
        }
        for argument in &call.arguments {
            match argument {
                Argument::Value(value) => self.exprs([value]),
                Argument::Reference(place) => self.place(place),
                Argument::Dummy { setup, place } => self.statements(setup).place(place),
            };
        }
    }

    fn of_expression(&mut self, kind: &'t ExprKind) {
        use ExprKind::*;
        match kind {
            Integer(_)
            | Float { .. }
            | String(_)
            | Entry(_)
            | Label(_)
            | File(_)
            | Field
            | Code(_) => self,
            Load(place) | Address(place) => self.place(place),
            Retype(operand) | Narrow(operand) | Convert(_, operand) | Unary(_, operand) => {
                self.exprs([&**operand])
            }
            Binary(_, a, b)
            | Overflowing(_, a, b)
            | Compare(_, a, b)
            | AndThen(a, b)
            | OrElse(a, b) => self.exprs([&**a, &**b]),
            Concatenate(operands) | Builtin(_, operands) => self.exprs(operands),
            Substring { string, start, length } => {
                self.exprs([&**string, &**start]).exprs(length.as_deref())
            }
            Call(call) => self.node(Node::Call(call)),
            Sequence(statements, value) => self.statements(statements).exprs([&**value]),
            RawLoad { place, offset, .. } => self.place(place).exprs([&**offset]),
        };
    }

    fn of_statement(&mut self, kind: &'t StmtKind) {
        use StmtKind::*;
        match kind {
            Label(_) | Goto(_) | Stop | Fail(_) | Unreachable => self,
            Assign { target, value } | Capture { length: target, value, .. } => {
                self.place(target).exprs([value])
            }
            AssignSubstring { target, start, length, value } => {
                self.place(target).exprs([start]).exprs(length).exprs([value])
            }
            Reserve { bytes: operand, .. }
            | Evaluate(operand)
            | GotoValue(operand)
            | Free(operand)
            | SetExitStatus(operand)
            | Close(operand)
            | Display(operand) => self.exprs([operand]),
            Call(call) => self.node(Node::Call(call)),
            If { arms, otherwise } => arms
                .iter()
                .fold(self, |parts, (test, then)| parts.exprs([test]).statements(then))
                .statements(otherwise),
            Switch { value, cases, otherwise } => cases
                .iter()
                .fold(self.exprs([value]), |parts, (_, then)| parts.statements(then))
                .statements(otherwise),
            Loop { enter, body, again } => self.exprs(enter).statements(body).exprs(again),
            Block(block) => self.statements(&block.statements),
            Return(value) => self.exprs(value),
            On { condition, .. } | Revert(condition) | Signal(condition) => {
                self.exprs(&condition.file)
            }
            Put { sink: Sink::String(place), body } => self.place(place).statements(body),
            Put { sink: Sink::File(stream), body }
            | Get { source: Source::File(stream) | Source::String(stream), body }
            | Read { file: stream, then: body } => self.exprs([stream]).statements(body),
            Control(control) => self.of_control(control),
            PutItem(item) => self.of_item(item),
            GetField { format, then } => self.of_field(format).statements(then),
            Write { file: a, line: b } | Invoke { code: a, link: b } => self.exprs([a, b]),
            Open(open) => self
                .exprs([&open.file])
                .exprs(&open.title)
                .exprs(&open.line_size)
                .exprs(&open.page_size),
            RawStore { place, offset, value, .. } => self.place(place).exprs([offset, value]),
        };
    }

    fn of_control(&mut self, control: &'t Control) -> &mut Self {
        match control {
            Control::Skip(count)
            | Control::Column(count)
            | Control::Space(count)
            | Control::Line(count) => self.exprs([count]),
            Control::Page => self,
        }
    }

    fn of_item(&mut self, item: &'t PutItem) -> &mut Self {
        match item {
            PutItem::ListText(value) | PutItem::ListString(value) => self.exprs([value]),
            PutItem::A { value, width } | PutItem::B { value, width, .. } => {
                self.exprs([value]).exprs(width)
            }
            PutItem::F { value, width, decimals, scale: last }
            | PutItem::E { value, width, decimals, significant: last } => {
                self.exprs([value, width, decimals, last])
            }
            PutItem::Data { subscripts, value, .. } => self.exprs(subscripts).exprs([value]),
            PutItem::DataEnd => self,
        }
    }

    fn of_field(&mut self, format: &'t FieldFormat) -> &mut Self {
        match format {
            FieldFormat::List { .. } | FieldFormat::Line => self,
            FieldFormat::A(width) | FieldFormat::B(width) => self.exprs([width]),
            FieldFormat::Number { width, decimals, scale } => self.exprs([width, decimals, scale]),
        }
    }
}
