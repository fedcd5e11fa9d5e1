//! Parses one function: its header, declarations, labels, instructions and terminators.

use super::cursor::{Cursor, Name, Parsed, error};
use super::inference::KnownTypes;
use super::lexer::{Token, spelling};
use super::mnemonics::{self, CONDS, TYPES};
use super::parse::Parser;
use super::variables;
use crate::verify::{Place, check_arity};
use crate::{Access, Binding, Block, Cond, DebugVariable, Edge, Form, FuncId, Function};
use crate::{
    Inst, Loc, Op, Operand, Operands, Origin, Parameter, Reg, RegData, Region, RegionKind,
};
use crate::{SecondaryMap, Slot, SlotData, Terminator, TerminatorKind, Type};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;

/// What is needed to complete a function once the whole text has been read.
pub struct Draft {
    pub id: FuncId,
    pub types: KnownTypes,
    /// The first computation into each register.
    pub computed_at: SecondaryMap<Reg, Option<Range<usize>>>,
}

struct Body {
    function: Function,
    draft: Draft,
    regs: FxHashMap<Arc<str>, Reg>,
    slots: FxHashMap<Arc<str>, Slot>,
    slot_regions: SecondaryMap<Slot, Option<Region>>,
    /// Each label's block, and the byte at which it is first defined.
    labels: FxHashMap<Arc<str>, (Block, usize)>,
    current: Block,
    terminated: bool,
}

/// Parses what follows `function @name`.
pub fn function(parser: &mut Parser, id: FuncId) -> Parsed<Draft> {
    let mut body = Body {
        function: Function::new(parser.program.functions[id].name.clone(), Origin::User),
        draft: Draft { id, types: KnownTypes::new(), computed_at: SecondaryMap::new() },
        regs: FxHashMap::default(),
        slots: FxHashMap::default(),
        slot_regions: SecondaryMap::new(),
        labels: FxHashMap::default(),
        current: Block::ENTRY,
        terminated: false,
    };
    body.header(parser)?;
    body.enter_labels(parser.cursor);
    parser.lines_in_braces(|parser| body.line(parser))?;
    let end = parser.cursor.range_from(0).end;
    body.fall_off(parser, Terminator::exit(TerminatorKind::Return, &[], Loc::NONE), end - 1..end);
    parser.program.functions[id] = body.function;
    Ok(body.draft)
}

fn starts_label(cursor: Cursor) -> bool {
    cursor.is_name() && (cursor.following().is(":") || cursor.following().is("("))
}

fn starts_assignment(cursor: Cursor) -> bool {
    cursor.is_name() && cursor.following().is("=")
}

fn starts_declaration(cursor: Cursor) -> bool {
    ["slot", "reg", "variable"].contains(&cursor.text()) && !starts_assignment(cursor)
}

fn terminator_kind(word: &str) -> Option<TerminatorKind> {
    Some(match word {
        "jump" => TerminatorKind::Jump,
        "branch" => TerminatorKind::Branch(Cond::Ne),
        "switch" => TerminatorKind::Switch,
        "return" => TerminatorKind::Return,
        "throw" => TerminatorKind::Throw,
        "unreachable" => TerminatorKind::Unreachable,
        _ => {
            let suffix = word.strip_prefix("branch.")?;
            TerminatorKind::Branch(CONDS.iter().find(|&&(_, word)| word == suffix)?.0)
        }
    })
}

fn float(cursor: &mut Cursor) -> Parsed<Operand> {
    let start = cursor.range().start;
    let sign = if cursor.eat("-") { "-" } else { "" };
    let text = format!("{sign}{}", cursor.text());
    cursor.advance();
    let value = match text.strip_suffix('f') {
        Some(text) => {
            text.parse().ok().filter(|x: &f32| x.is_finite()).map(|x| Operand::F32(x.to_bits()))
        }
        None => {
            text.parse().ok().filter(|x: &f64| x.is_finite()).map(|x| Operand::F64(x.to_bits()))
        }
    };
    value.map_or_else(|| error(cursor.range_from(start), "this number is out of range"), Ok)
}

/// `f32[bits]` or `f64[bits]`.
fn float_bits(cursor: &mut Cursor) -> Parsed<Operand> {
    let is_single = cursor.is("f32");
    cursor.advance();
    cursor.expect("[")?;
    let value =
        if is_single { Operand::F32(cursor.integer()?) } else { Operand::F64(cursor.integer()?) };
    cursor.expect("]")?;
    Ok(value)
}

fn within(parser: &mut Parser) -> Parsed<Option<Region>> {
    parser.cursor.eat("in").then(|| parser.region()).transpose()
}

impl Body {
    fn header(&mut self, parser: &mut Parser) -> Parsed<()> {
        while parser.cursor.list_continues(self.function.params.len())? {
            let reg = self.typed_reg(&mut parser.cursor)?;
            self.function.params.push(Parameter { reg, region: within(parser)? });
        }
        if parser.cursor.eat("->") {
            self.function.result = Some(parser.cursor.one_of(TYPES)?);
        }
        if parser.cursor.eat("basis") {
            self.function.form = Form::Basis(Box::default());
        } else if parser.cursor.eat("ssa") {
            self.function.form = Form::Ssa;
        }
        self.function.origin = parser.origin();
        self.function.loc = parser.location()?;
        parser.cursor.expect("{")
    }

    /// Numbers the blocks in the order of the text. The first label names the entry, unless an
    /// instruction stands ahead of it.
    fn enter_labels(&mut self, mut cursor: Cursor) {
        let mut entry_is_taken = false;
        loop {
            cursor.skip_separators();
            if Parser::ends_braces(cursor) {
                return;
            }
            if starts_label(cursor) {
                if let Ok(Name { text, range }) = cursor.name("") {
                    let block =
                        if entry_is_taken { self.function.new_block() } else { Block::ENTRY };
                    self.function.blocks[block].name = Some(text.clone());
                    self.labels.entry(text).or_insert((block, range.start));
                }
                entry_is_taken = true;
            } else {
                entry_is_taken |= !starts_declaration(cursor);
            }
            cursor.skip_line();
        }
    }

    fn line(&mut self, parser: &mut Parser) -> Parsed<()> {
        if starts_label(parser.cursor) {
            self.label(parser)?;
            if parser.cursor.ends_line() {
                return Ok(());
            }
        }
        if starts_declaration(parser.cursor) {
            return self.declaration(parser);
        }
        let start = parser.cursor.range().start;
        if self.terminated {
            // One message is enough for all that follows in this block.
            self.terminated = false;
            return error(
                parser.cursor.range(),
                "the block above has ended, so this needs a label",
            );
        }
        let place = self.next_place();
        match terminator_kind(parser.cursor.text()).filter(|_| !starts_assignment(parser.cursor)) {
            Some(kind) => {
                self.function.blocks[self.current].terminator = self.terminator(parser, kind)?;
                self.terminated = true;
            }
            None => {
                let inst = self.inst(parser)?;
                self.function.blocks[self.current].insts.push(inst);
            }
        }
        parser.ranges.insert(place, parser.cursor.range_from(start));
        Ok(())
    }

    fn next_place(&self) -> Place {
        Place::Inst(self.draft.id, self.current, self.function.blocks[self.current].insts.len())
    }

    /// Ends the current block, if the text did not.
    fn fall_off(&mut self, parser: &mut Parser, terminator: Terminator, range: Range<usize>) {
        if !self.terminated {
            parser.ranges.insert(self.next_place(), range);
            self.function.blocks[self.current].terminator = terminator;
        }
    }

    fn label(&mut self, parser: &mut Parser) -> Parsed<()> {
        let name = parser.cursor.name("a label")?;
        let (block, first) = self.block_named(&name)?;
        if block != Block::ENTRY {
            self.fall_off(parser, Terminator::jump(block, Loc::NONE), name.range.clone());
        }
        (self.current, self.terminated) = (block, false);
        if first != name.range.start {
            return error(
                name.range,
                format!("the label `{}` is defined twice", spelling(&name.text)),
            );
        }
        parser.ranges.insert(Place::Block(self.draft.id, block), name.range);
        let cursor = &mut parser.cursor;
        if cursor.is("(") {
            while cursor.list_continues(self.function.blocks[block].params.len())? {
                let reg = self.typed_reg(cursor)?;
                self.function.blocks[block].params.push(reg);
            }
        }
        cursor.expect(":")?;
        self.function.blocks[block].cold = !starts_assignment(*cursor) && cursor.eat("cold");
        Ok(())
    }

    fn block_named(&self, name: &Name) -> Parsed<(Block, usize)> {
        match self.labels.get(&name.text) {
            Some(&label) => Ok(label),
            None => {
                error(name.range.clone(), format!("there is no label `{}`", spelling(&name.text)))
            }
        }
    }

    fn declaration(&mut self, parser: &mut Parser) -> Parsed<()> {
        let cursor = &mut parser.cursor;
        if cursor.eat("reg") {
            self.typed_reg(cursor)?;
        } else if cursor.eat("slot") {
            cursor.expect("$")?;
            let Name { text: name, range } = cursor.name("a name")?;
            let slot = self.function.slots.push(SlotData { name: name.clone(), size: 8, align: 8 });
            if self.slots.insert(name.clone(), slot).is_some() {
                return error(range, format!("`${}` is declared twice", spelling(&name)));
            }
            let data = &mut self.function.slots[slot];
            for (word, value) in [("size", &mut data.size), ("align", &mut data.align)] {
                if cursor.eat(word) {
                    *value = cursor.integer()?;
                }
            }
        } else {
            cursor.expect("variable")?;
            let name = cursor.name("a name")?.text;
            cursor.expect(":")?;
            let ty = variables::parse_type(cursor, 0)?;
            let indirect = cursor.one_of(&[(false, "at"), (true, "through")])?;
            let address = self.operand(parser)?;
            self.function.debug_variables.push(DebugVariable { name, ty, address, indirect });
        }
        Ok(())
    }

    fn reg(&mut self, cursor: &mut Cursor, what: &str) -> Parsed<Reg> {
        let name = cursor.name(what)?.text;
        let data = RegData { ty: Type::Int, name: Some(name.clone()) };
        Ok(*self.regs.entry(name).or_insert_with(|| self.function.regs.push(data)))
    }

    fn typed_reg(&mut self, cursor: &mut Cursor) -> Parsed<Reg> {
        let reg = self.reg(cursor, "a register")?;
        if cursor.eat(":") {
            self.draft.types[reg] = Some(cursor.one_of(TYPES)?);
        }
        Ok(reg)
    }

    fn operand(&mut self, parser: &mut Parser) -> Parsed<Operand> {
        let cursor = &mut parser.cursor;
        let magnitude = if cursor.is("-") { cursor.following() } else { *cursor };
        if magnitude.token() == Token::Float {
            float(cursor)
        } else if magnitude.token() == Token::Integer {
            let mut unsigned = *cursor;
            let is_bits = cursor.text().starts_with("0x");
            let bits = unsigned.integer::<u64>().ok().filter(|_| is_bits);
            cursor
                .integer()
                .or_else(|error| bits.map(u64::cast_signed).ok_or(error))
                .map(Operand::Int)
        } else if cursor.is("@") {
            parser.address()
        } else if cursor.eat("$") {
            let name = cursor.name("a name")?;
            match self.slots.get(&name.text) {
                Some(&slot) => Ok(Operand::Slot(slot, cursor.offset()?)),
                None => {
                    error(name.range, format!("`${}` is not declared above", spelling(&name.text)))
                }
            }
        } else if (cursor.is("f32") || cursor.is("f64")) && cursor.following().is("[") {
            float_bits(cursor)
        } else {
            self.reg(cursor, "an operand").map(Operand::Reg)
        }
    }

    /// Operands with commas between them, if there are any.
    fn operands(&mut self, parser: &mut Parser) -> Parsed<Operands> {
        let mut operands = Operands::new();
        let mut more = !(parser.cursor.ends_line() || parser.cursor.is("!"));
        while more {
            operands.push(self.operand(parser)?);
            more = parser.cursor.eat(",");
        }
        Ok(operands)
    }

    fn inst(&mut self, parser: &mut Parser) -> Parsed<Inst> {
        let start = parser.cursor.range().start;
        let mut inst = Inst::new(None, Op::Copy, &[], Loc::NONE);
        if starts_assignment(parser.cursor) {
            inst.dest = Some(self.reg(&mut parser.cursor, "a register")?);
            parser.cursor.advance();
        }
        let (word, next) = (parser.cursor, parser.cursor.following());
        let is_operand = word.token() != Token::Word
            || next.ends_line()
            || next.is("!")
            || word.is("f32")
            || word.is("f64");
        if inst.dest.is_some() && is_operand {
            inst.args.push(self.operand(parser)?);
        } else {
            self.operation(parser, &mut inst)?;
        }
        let range = parser.cursor.range_from(start);
        check_arity(inst.op, inst.args.len()).or_else(|message| error(range.clone(), message))?;
        if let Some(dest) = inst.dest.filter(|_| inst.op.is_computation()) {
            self.draft.computed_at[dest].get_or_insert(range);
        }
        inst.loc = parser.location()?;
        Ok(inst)
    }

    fn operation(&mut self, parser: &mut Parser, inst: &mut Inst) -> Parsed<()> {
        if parser.cursor.eat("call") {
            inst.op = Op::Call(parser.callee()?);
            return self.arguments(parser, inst);
        }
        if parser.cursor.eat("catch") {
            inst.args.push(self.operand(parser)?);
            parser.cursor.expect(",")?;
            inst.op = Op::Catch(parser.callee()?);
            return self.arguments(parser, inst);
        }
        let Some(op) = mnemonics::operation(parser.cursor.text()) else {
            return parser.cursor.expected("an operation, as in `t = add a, b`");
        };
        parser.cursor.advance();
        inst.op = op;
        match op {
            Op::Load(access) => inst.op = Op::Load(self.access(parser, access, &mut inst.args)?),
            Op::Store(access) => {
                inst.op = Op::Store(self.access(parser, access, &mut inst.args)?)
            }
            Op::CallIndirect => {
                inst.args.push(self.operand(parser)?);
                self.arguments(parser, inst)?;
            }
            _ => inst.args = self.operands(parser)?,
        }
        Ok(())
    }

    fn arguments(&mut self, parser: &mut Parser, call: &mut Inst) -> Parsed<()> {
        let mut bindings = Vec::new();
        let mut parameter = 0;
        while parser.cursor.list_continues(parameter as usize)? {
            call.args.push(self.operand(parser)?);
            bindings.extend(within(parser)?.map(|region| Binding { parameter, region }));
            parameter += 1;
        }
        call.bindings = bindings.into();
        Ok(())
    }

    /// `[base+offset], operands in region safe`.
    fn access(
        &mut self,
        parser: &mut Parser,
        mut access: Access,
        args: &mut Operands,
    ) -> Parsed<Access> {
        parser.cursor.expect("[")?;
        args.push(self.operand(parser)?);
        access.offset = parser.cursor.offset()?;
        parser.cursor.expect("]")?;
        while parser.cursor.eat(",") {
            args.push(self.operand(parser)?);
        }
        (access.region, access.safe) = match (within(parser)?, args[0]) {
            (Some(region), _) => (region, false),
            (None, Operand::Data(data, _)) => (parser.region_of(data), true),
            (None, Operand::Slot(slot, _)) => {
                let name = self.function.slots[slot].name.clone();
                let new_region = || parser.exposed_region(name, RegionKind::Local);
                (*self.slot_regions[slot].get_or_insert_with(new_region), true)
            }
            (None, _) => (Region::HEAP, false),
        };
        access.safe |= parser.cursor.eat("safe");
        Ok(access)
    }

    fn terminator(&mut self, parser: &mut Parser, kind: TerminatorKind) -> Parsed<Terminator> {
        let tests_for_zero = parser.cursor.is("branch");
        parser.cursor.advance();
        let mut terminator = Terminator::exit(kind, &[], Loc::NONE);
        let mut more_edges = kind == TerminatorKind::Jump;
        if !more_edges {
            terminator.args = self.operands(parser)?;
        }
        if tests_for_zero {
            terminator.args.push(Operand::Int(0));
        }
        if matches!(kind, TerminatorKind::Branch(_) | TerminatorKind::Switch) {
            parser.cursor.expect("->")?;
            more_edges = true;
        }
        while more_edges {
            let mut edge = Edge::from(self.block_named(&parser.cursor.name("a label")?)?.0);
            if parser.cursor.is("(") {
                while parser.cursor.list_continues(edge.args.len())? {
                    edge.args.push(self.operand(parser)?);
                }
            }
            terminator.edges.push(edge);
            more_edges = parser.cursor.eat(",");
        }
        terminator.loc = parser.location()?;
        Ok(terminator)
    }
}
