//! Prints programs, functions and single instructions.

use super::lexer::{quoted, spelling};
use super::mnemonics::{CONDS, REGION_KINDS, mnemonic, type_name, word_for};
use super::names::{Names, Scope};
use super::{VERSION, variables};
use crate::{Block, DataId, Edge, EntityRef, Form, FuncId, Function, Inst, Loc, Op, Operand};
use crate::{Origin, Program, Reg, Region, Slot, Terminator, TerminatorKind, Tuple, Type};

const BYTES_PER_LINE: usize = 32;
const PREDEFINED_REGIONS: [Region; 2] = [Region::HEAP, Region::CONSTANT];

/// Knows the names of a program's functions, data and regions.
pub struct Printer<'a> {
    program: &'a Program,
    functions: Names<FuncId>,
    data: Names<DataId>,
    regions: Names<Region>,
    locations: bool,
}

/// Knows the names within one function as well.
pub struct FunctionPrinter<'a> {
    printer: &'a Printer<'a>,
    function: &'a Function,
    regs: Names<Reg>,
    blocks: Names<Block>,
    slots: Names<Slot>,
}

pub(super) fn list(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().collect::<Vec<_>>().join(", ")
}

fn flag(set: bool, word: &str) -> &str {
    if set { word } else { "" }
}

fn offset(bytes: i64) -> String {
    if bytes == 0 { String::new() } else { format!("{bytes:+}") }
}

impl<'a> Printer<'a> {
    pub fn new(program: &'a Program) -> Printer<'a> {
        let symbols = &mut Scope::default();
        let regions = program.regions.values().map(|region| Some(&*region.name));
        Printer {
            program,
            functions: Names::new(symbols, program.functions.values().map(|f| Some(&*f.name))),
            data: Names::new(symbols, program.data.values().map(|data| Some(&*data.name))),
            regions: Names::new(&mut Scope::default(), regions),
            locations: false,
        }
    }

    /// Prints source files and locations as well.
    pub(super) fn with_locations(self) -> Printer<'a> {
        Printer { locations: true, ..self }
    }

    /// `function` may be one that a pass has taken out of the program.
    pub fn function(&'a self, function: &'a Function) -> FunctionPrinter<'a> {
        let regs = function.regs.values().map(|reg| reg.name.as_deref());
        let blocks = function.blocks.values().map(|block| block.name.as_deref());
        let slots = function.slots.values().map(|slot| Some(&*slot.name));
        FunctionPrinter {
            printer: self,
            function,
            regs: Names::new(&mut Scope::default(), regs),
            blocks: Names::new(&mut Scope::default(), blocks),
            slots: Names::new(&mut Scope::default(), slots),
        }
    }

    pub fn region(&self, region: Region) -> &str {
        self.regions.get(region)
    }

    pub fn program(&self) -> String {
        let program = self.program;
        let mut sections = vec![format!("toyc_ir {VERSION}\n")];
        let files = program.files.values().filter(|_| self.locations).map(|file| {
            let origin = flag(file.origin == Origin::Runtime, " runtime");
            format!("file {}{origin}\n", quoted(file.name.as_bytes()))
        });
        sections.push(files.collect());
        let declared = program.regions.keys().filter(|key| !PREDEFINED_REGIONS.contains(key));
        sections.push(declared.map(|region| self.declaration(region)).collect());
        sections.push(program.data.keys().map(|data| self.data(data)).collect());
        let roles = [("entry", program.entry), ("check_handler", program.check_handler)];
        let role =
            |(role, id): (_, Option<_>)| Some(format!("{role} @{}\n", self.functions.get(id?)));
        sections.push(roles.into_iter().filter_map(role).collect());
        for (id, function) in &program.functions {
            sections.push(self.function(function).text_as(self.functions.get(id)));
        }
        sections.retain(|section| !section.is_empty());
        sections.join("\n")
    }

    fn declaration(&self, region: Region) -> String {
        let data = &self.program.regions[region];
        let mut text =
            format!("region {} {}", self.region(region), word_for(REGION_KINDS, data.kind));
        text += flag(data.exposed, " exposed");
        if !data.seen_through.is_empty() {
            let views = list(data.seen_through.iter().map(|&view| self.region(view).into()));
            text += &format!(" seen_through({views})");
        }
        text + "\n"
    }

    fn data(&self, id: DataId) -> String {
        let data = &self.program.data[id];
        let mut text =
            format!("data @{} size {} align {}", self.data.get(id), data.size, data.align);
        text += flag(data.read_only, " read_only");
        let bytes = data.initial.chunks(BYTES_PER_LINE).map(quoted);
        let addresses = data.relocations.iter().map(|relocation| {
            format!("{}: {}", relocation.offset, self.constant(relocation.target))
        });
        let contents: Vec<String> = bytes.chain(addresses).collect();
        match &contents[..] {
            [] => text + "\n",
            [only] => format!("{text} {{ {only} }}\n"),
            _ => format!("{text} {{\n    {}\n}}\n", contents.join("\n    ")),
        }
    }

    fn constant(&self, operand: Operand) -> String {
        match operand {
            Operand::Int(value) => value.to_string(),
            Operand::F32(bits) => match f32::from_bits(bits) {
                value if value.is_finite() => format!("{value:?}f"),
                _ => format!("f32[{bits:#x}]"),
            },
            Operand::F64(bits) => match f64::from_bits(bits) {
                value if value.is_finite() => format!("{value:?}"),
                _ => format!("f64[{bits:#x}]"),
            },
            Operand::Data(data, bytes) => format!("@{}{}", self.data.get(data), offset(bytes)),
            Operand::Func(function) => format!("@{}", self.functions.get(function)),
            Operand::Reg(_) | Operand::Slot(..) => "?".into(),
        }
    }

    fn location(&self, loc: Loc) -> String {
        match self.program.locations.get(loc) {
            Some(Some(at)) if self.locations => {
                format!("!{}:{}:{}-{}", at.file.index(), at.line, at.start, at.end)
            }
            _ => String::new(),
        }
    }

    fn line(&self, text: &str, loc: Loc) -> String {
        format!("{text:<56} {}", self.location(loc)).trim_end().to_owned() + "\n"
    }
}

impl FunctionPrinter<'_> {
    pub fn reg(&self, reg: Reg) -> &str {
        self.regs.get(reg)
    }

    pub fn block(&self, block: Block) -> &str {
        self.blocks.get(block)
    }

    pub fn operand(&self, operand: Operand) -> String {
        match operand {
            Operand::Reg(reg) => self.reg(reg).into(),
            Operand::Slot(slot, bytes) => format!("${}{}", self.slots.get(slot), offset(bytes)),
            _ => self.printer.constant(operand),
        }
    }

    /// An instruction, without its location.
    pub fn inst(&self, inst: &Inst) -> String {
        let dest = inst.dest.map(|dest| format!("{} = ", self.reg(dest)));
        dest.unwrap_or_default() + &self.operation(inst)
    }

    pub fn tuple(&self, tuple: &Tuple) -> String {
        self.operation(&Inst::new(None, tuple.op, &tuple.args, Loc::NONE))
    }

    /// A terminator, without its location.
    pub fn terminator(&self, terminator: &Terminator) -> String {
        let args = self.operands(&terminator.args);
        let edges = list(terminator.edges.iter().map(|edge| self.edge(edge)));
        match terminator.kind {
            TerminatorKind::Jump => format!("jump {edges}"),
            TerminatorKind::Branch(cond) => {
                format!("branch.{} {args} -> {edges}", word_for(CONDS, cond))
            }
            TerminatorKind::Switch => format!("switch {args} -> {edges}"),
            TerminatorKind::Return => format!("return {args}").trim_end().into(),
            TerminatorKind::Throw => format!("throw {args}"),
            TerminatorKind::Unreachable => "unreachable".into(),
        }
    }

    /// The whole function.
    pub fn text(&self) -> String {
        self.text_as(&spelling(&self.function.name))
    }

    fn text_as(&self, name: &str) -> String {
        let (printer, function) = (self.printer, self.function);
        let mut text = self.header(name) + &self.declarations();
        for (block, data) in &function.blocks {
            text += self.block(block);
            if !data.params.is_empty() {
                text += &format!("({})", list(data.params.iter().map(|&reg| self.typed(reg))));
            }
            text += if data.cold { ": cold\n" } else { ":\n" };
            for inst in &data.insts {
                text += &printer.line(&format!("    {}", self.inst(inst)), inst.loc);
            }
            let terminator = format!("    {}", self.terminator(&data.terminator));
            text += &printer.line(&terminator, data.terminator.loc);
        }
        text + "}\n"
    }

    fn header(&self, name: &str) -> String {
        let function = self.function;
        let params = function.params.iter().map(|p| self.typed(p.reg) + &self.within(p.region));
        let result = function.result.map(|ty| format!(" -> {}", type_name(ty))).unwrap_or_default();
        let form = match function.form {
            Form::Plain => "",
            Form::Basis(_) => " basis",
            Form::Ssa => " ssa",
        };
        let origin = flag(function.origin == Origin::Runtime, " runtime");
        let location = self.printer.location(function.loc);
        let header = format!("function @{name}({}){result}{form}{origin} {location}", list(params));
        format!("{} {{\n", header.trim_end())
    }

    fn declarations(&self) -> String {
        let function = self.function;
        let mut lines = Vec::new();
        for (slot, data) in &function.slots {
            let name = self.slots.get(slot);
            lines.push(format!("slot ${name} size {} align {}", data.size, data.align));
        }
        for variable in &function.debug_variables {
            let (name, ty) = (spelling(&variable.name), variables::print_type(&variable.ty));
            let place = if variable.indirect { "through" } else { "at" };
            lines.push(format!("variable {name}: {ty} {place} {}", self.operand(variable.address)));
        }
        lines.extend(
            self.regs_to_declare().into_iter().map(|reg| format!("reg {}", self.typed(reg))),
        );
        lines.iter().map(|line| format!("    {line}\n")).collect()
    }

    /// The registers that are not integers, though no parameter list or operation says so.
    fn regs_to_declare(&self) -> Vec<Reg> {
        let function = self.function;
        let mut evident: rustc_hash::FxHashSet<Reg> =
            function.params.iter().map(|p| p.reg).collect();
        evident.extend(function.blocks.values().flat_map(|block| &block.params));
        let typed =
            function.insts().filter(|inst| inst.op != Op::Copy && inst.op != Op::CallIndirect);
        evident.extend(typed.filter_map(|inst| inst.dest));
        let mentioned = function.blocks.values().flat_map(|block| {
            block.defined().chain(block.operands().filter_map(|operand| operand.reg()))
        });
        mentioned.filter(|&reg| self.type_of(reg) != Type::Int && evident.insert(reg)).collect()
    }

    fn type_of(&self, reg: Reg) -> Type {
        self.function.regs.get(reg).map_or(Type::Int, |reg| reg.ty)
    }

    fn typed(&self, reg: Reg) -> String {
        match self.type_of(reg) {
            Type::Int => self.reg(reg).into(),
            ty => format!("{}: {}", self.reg(reg), type_name(ty)),
        }
    }

    fn within(&self, region: Option<Region>) -> String {
        region.map(|region| format!(" in {}", self.printer.region(region))).unwrap_or_default()
    }

    fn operands(&self, operands: &[Operand]) -> String {
        list(operands.iter().map(|&operand| self.operand(operand)))
    }

    fn edge(&self, edge: &Edge) -> String {
        match edge.args.is_empty() {
            true => self.block(edge.target).into(),
            false => format!("{}({})", self.block(edge.target), self.operands(&edge.args)),
        }
    }

    fn operation(&self, inst: &Inst) -> String {
        let word = mnemonic(inst.op);
        let callee = |id| self.operand(Operand::Func(id));
        match (inst.op, &inst.args[..]) {
            (Op::Copy, &[source]) => self.operand(source),
            (Op::Load(access) | Op::Store(access), &[base, ref rest @ ..]) => {
                let symbol_offset = base.split_address().map(|(_, offset)| offset);
                let is_symbol = symbol_offset.is_some();
                // The first number after a symbol is always the symbol's own.
                let bare = symbol_offset == Some(0);
                let zero = flag(bare && access.offset != 0, "+0");
                let address =
                    format!("[{}{zero}{}]", self.operand(base), offset(access.offset.into()));
                let operands =
                    [address].into_iter().chain(rest.iter().map(|&arg| self.operand(arg)));
                let region = (is_symbol || access.region != Region::HEAP).then_some(access.region);
                let safe = flag(access.safe, " safe");
                format!("{word} {}{}{safe}", list(operands), self.within(region))
            }
            (Op::Call(id), _) => format!("{word} {}({})", callee(id), self.arguments(inst)),
            (Op::CallIndirect, &[code, ..]) => {
                format!("{word} {}({})", self.operand(code), self.arguments(inst))
            }
            (Op::Catch(id), &[buffer, ..]) => {
                format!("{word} {}, {}({})", self.operand(buffer), callee(id), self.arguments(inst))
            }
            (_, args) => format!("{word} {}", self.operands(args)),
        }
    }

    fn arguments(&self, call: &Inst) -> String {
        list(call.call_arguments().iter().enumerate().map(|(position, &argument)| {
            let binding = call.bindings.iter().find(|b| b.parameter as usize == position);
            self.operand(argument) + &self.within(binding.map(|binding| binding.region))
        }))
    }
}
