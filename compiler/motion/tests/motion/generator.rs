//! Random flow graphs, some irreducible and some with endless loops, whose blocks draw on a few
//! nested expressions so that there is much to move.

use fastrand::Rng;
use toyc_ir::{Address, Block, Builder, Cond, DataId, EntityRef, FuncId, Function, IntOp, Op};
use toyc_ir::{
    Operand, Origin, Parameter, Program, Reg, Region, Scalar, TerminatorKind, Type, text,
};

/// A pointer can reach `shared`, but not `private`.
const PRELUDE: &str = "
    region shared exposed; region private
    data @shared size 64; data @private size 64
    function @pure(x) -> int { y = mul x, 3; return y }
    function @set_shared(x) -> int { store [@shared+8], x in shared; return x }
    function @set_private(x) -> int { store [@private], x in private; return x }
    function @output(x) -> int { y = syscall 64, x; return y }
    function @failed() { syscall 94, 1; unreachable }
    check_handler @failed";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Content {
    /// Only what the papers know: variables and arithmetic.
    Arithmetic,
    /// Loads, stores, aliases, calls and checks too.
    Everything,
}

#[derive(Clone)]
enum Expression {
    Variable(Reg),
    Constant(i64),
    Binary(IntOp, Box<[Expression; 2]>),
    Narrow(Box<Expression>),
    Load(Scalar, Place),
}

impl Expression {
    fn size(&self) -> usize {
        1 + match self {
            Expression::Variable(_) | Expression::Constant(_) => 0,
            Expression::Binary(_, operands) => operands[0].size() + operands[1].size(),
            Expression::Narrow(operand) => operand.size(),
            Expression::Load(_, place) => place.subscript.as_deref().map_or(0, Expression::size),
        }
    }
}

#[derive(Clone)]
struct Place {
    object: usize,
    /// A place with a subscript is reached through a register.
    subscript: Option<Box<Expression>>,
    offset: i64,
    kind: Reach,
}

#[derive(Clone, Copy, PartialEq)]
enum Reach {
    Safely,
    Unsafely,
    Checked,
    ByPointer,
}

struct Generator {
    random: Rng,
    content: Content,
    builder: Builder,
    variables: Vec<Reg>,
    expressions: Vec<Expression>,
    places: Vec<Place>,
}

/// A program whose last function is the random one, in basis form. A large one has hundreds of
/// expressions.
pub fn generate(seed: u64, content: Content, most_blocks: usize) -> Program {
    let mut builder = Builder::new(Function::new("random", Origin::User));
    let variables: Vec<Reg> =
        ["a", "b", "c", "d"].map(|name| builder.variable(Type::Int, Some(name.into()))).into();
    builder.function.params =
        variables.iter().map(|&reg| Parameter { reg, region: None }).collect();
    let (random, expressions, places) = (Rng::with_seed(seed), Vec::new(), Vec::new());
    let mut generator = Generator { random, content, builder, variables, expressions, places };
    let count = generator.random.usize(2..8) + most_blocks.min(500) / 20 * 20;
    while generator.expressions.len() < count {
        let expression = generator.new_expression();
        generator.expressions.extend((expression.size() <= 12).then_some(expression));
    }
    generator.flow_graph(most_blocks);

    let mut program = text::parse(PRELUDE).expect("the prelude is valid");
    program.functions.push(generator.builder.finish());
    program
}

impl Generator {
    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())].clone()
    }

    fn variable(&mut self) -> Reg {
        self.variables[self.random.usize(..self.variables.len())]
    }

    fn old_expression(&mut self) -> Expression {
        match self.random.choice(&self.expressions) {
            Some(expression) if self.random.usize(..4) > 0 => expression.clone(),
            _ => Expression::Variable(self.variable()),
        }
    }

    fn new_expression(&mut self) -> Expression {
        match self.random.usize(..10) {
            0..5 if self.content == Content::Everything => {
                Expression::Load(self.scalar(), self.place())
            }
            5 => Expression::Narrow(self.old_expression().into()),
            kind => {
                let op = self.pick(&[IntOp::Add, IntOp::Add, IntOp::Sub, IntOp::Mul, IntOp::Div]);
                let right = if kind == 6 {
                    Expression::Constant(self.pick(&[1, 5000]))
                } else {
                    self.old_expression()
                };
                Expression::Binary(op, [self.old_expression(), right].into())
            }
        }
    }

    fn scalar(&mut self) -> Scalar {
        use Scalar::*;
        self.pick(&[I64, I64, I64, I64, I32, I32, I16, U8])
    }

    fn place(&mut self) -> Place {
        let offset = self.pick(&[0, 0, 8, 8, 4]);
        if let Some(place) = self.random.choice(&self.places).filter(|_| self.random.usize(..3) > 0)
        {
            return if self.random.bool() {
                place.clone()
            } else {
                Place { offset, ..place.clone() }
            };
        }
        let kind = self.pick(&[Reach::Safely, Reach::Unsafely, Reach::Checked, Reach::ByPointer]);
        let subscript =
            (kind != Reach::Safely || self.random.bool()).then(|| self.old_expression().into());
        let object = if kind == Reach::ByPointer { 0 } else { self.random.usize(..2) };
        self.places.push(Place { object, subscript, offset, kind });
        self.places[self.places.len() - 1].clone()
    }

    fn flow_graph(&mut self, most_blocks: usize) {
        let count = self.random.usize(most_blocks / 4..=most_blocks);
        let mut blocks = vec![Block::ENTRY];
        blocks.extend((1..count).map(|_| self.builder.new_block()));
        for (number, &block) in blocks.iter().enumerate() {
            self.builder.switch_to(block);
            (0..self.random.usize(..4)).for_each(|_| self.statement());
            let Some(&next) = blocks.get(number + 1) else { break };
            let near = &blocks[number.saturating_sub(4).max(1)..count.min(number + 5)];
            let [one, other] = [self.pick(near), self.pick(near)];
            let operand = self.old_expression();
            match self.random.usize(..if count > 20 { 16 } else { 20 }) {
                0..5 => self.builder.jump(next),
                5..15 => {
                    let operand = self.emit(&operand);
                    self.builder.branch(Cond::Lt, operand, Operand::Int(0), one, next);
                }
                15 => self.builder.switch(self.variables[0].into(), &[one, next, other, one]),
                16..19 => self.builder.jump(one),
                _ => self.builder.exit(TerminatorKind::Return, &[]),
            }
        }
        // Shows every variable's last value.
        for variable in self.variables.clone() {
            self.builder.call(Op::Call(FuncId::new(0)), &[variable.into()], &[], None);
        }
        self.builder.exit(TerminatorKind::Return, &[]);
    }

    fn statement(&mut self) {
        let expression = self.old_expression();
        let value = self.emit(&expression);
        let variable = self.variable();
        match self.random.usize(..if self.content == Content::Everything { 13 } else { 7 }) {
            0..2 => self.builder.assign(variable, value),
            2..7 => _ = self.builder.call(Op::Call(FuncId::new(0)), &[value], &[], None),
            7..11 => {
                let (scalar, place) = (self.scalar(), self.place());
                let address = self.address(&place);
                self.builder.store(scalar, &address, value);
            }
            _ => {
                let callee = FuncId::new(self.random.usize(1..4));
                let result = self.builder.call(Op::Call(callee), &[value], &[], Some(Type::Int));
                if let Some(result) = result.filter(|_| self.random.bool()) {
                    self.builder.assign(variable, result.into());
                }
            }
        }
    }

    fn emit(&mut self, expression: &Expression) -> Operand {
        match expression {
            Expression::Variable(reg) => Operand::Reg(*reg),
            Expression::Constant(value) => Operand::Int(*value),
            Expression::Binary(op, operands) => {
                let (a, b) = (self.emit(&operands[0]), self.emit(&operands[1]));
                self.builder.int(*op, a, b)
            }
            Expression::Narrow(operand) => {
                let operand = self.emit(operand);
                self.builder.compute(Op::Extend(Scalar::I16), &[operand])
            }
            Expression::Load(scalar, place) => {
                let address = self.address(place);
                self.builder.load(*scalar, &address)
            }
        }
    }

    fn address(&mut self, place: &Place) -> Address {
        let mut base = Operand::Data(DataId::new(place.object), 0);
        let mut guards = Vec::new();
        if let Some(subscript) = &place.subscript {
            let subscript = self.emit(subscript);
            if place.kind == Reach::Checked {
                let low_bits = self.builder.int(IntOp::And, subscript, 15);
                guards.extend(self.builder.check(Cond::Ne, low_bits, Operand::Int(0), &[]));
            }
            let offset = self.builder.int(IntOp::And, subscript, 12);
            base = self.builder.int(IntOp::Add, base, offset);
        }
        let region = if place.kind == Reach::ByPointer {
            Region::HEAP
        } else {
            Region::new(2 + place.object)
        };
        let safe = matches!(place.kind, Reach::Safely | Reach::Checked);
        Address { base, offset: place.offset, region, safe, guards }
    }
}
