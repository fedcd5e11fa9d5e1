//! Names the computations, blocks and loops of one application of code motion as a programmer would.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use toyc_ir::flow::{FlowGraph, Loop, Loops};
use toyc_ir::text::{FunctionPrinter, Printer};
use toyc_ir::{
    Block, ComputationId, FloatOp, Function, IntOp, Loc, Op, Operand, PrimaryMap, Program, Reg,
    Tuple,
};
use toyc_motion::Term;
use toyc_motion::report::Application;
use toyc_syntax::Span;

use super::loops::{loop_loc, loops_of};
use super::places::{Places, abridged, is_in_name};

const MOST_QUOTED: usize = 48;
const MOST_BLOCKS_AHEAD: usize = 4;
/// A formula names the computations below this depth by their registers.
const FORMULA_DEPTH: u32 = 5;

/// A piece of a sentence.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Word {
    Text(String),
    Code(String),
}

pub fn text(text: impl Into<String>) -> Word {
    Word::Text(text.into())
}

pub fn code(text: &str) -> Word {
    Word::Code(abridged(text, MOST_QUOTED))
}

pub struct Namer<'a> {
    pub places: &'a Places,
    pub program: &'a Program,
    pub application: &'a Application,
    pub printer: &'a Printer<'a>,
    /// The function after the phase has every block and register of the one before.
    pub function: &'a Function,
    pub names: FunctionPrinter<'a>,
    computation_names: PrimaryMap<ComputationId, String>,
    pub graph: FlowGraph,
    pub loops: Loops,
    pub call_results: BTreeSet<Reg>,
    /// The computations that a load or a store uses as its address.
    addresses: BTreeSet<ComputationId>,
    /// The pieces of source that name storage.
    references: BTreeSet<Loc>,
    /// The operands of what each piece of source computes, each with whether only checks use it.
    operands: BTreeMap<(Loc, Term), bool>,
}

impl<'a> Namer<'a> {
    pub fn new(
        places: &'a Places,
        program: &'a Program,
        printer: &'a Printer<'a>,
        application: &'a Application,
    ) -> Namer<'a> {
        let (before, function) = (&*application.before.function, &*application.after.function);
        let accesses = before.insts().filter(|inst| inst.op.access().is_some());
        let bases: BTreeSet<_> = accesses.filter_map(|access| access.args[0].reg()).collect();
        let (mut addresses, mut references, mut operands) =
            (BTreeSet::new(), BTreeSet::new(), BTreeMap::new());
        for occurrence in &application.before.occurrences {
            let inst = &before.blocks[occurrence.block].insts[occurrence.index];
            let is_address = inst.dest.is_some_and(|dest| bases.contains(&dest));
            addresses.extend(is_address.then_some(occurrence.computation));
            references.extend((is_address || matches!(inst.op, Op::Load(_))).then_some(inst.loc));
            for &term in &application.computations[occurrence.computation].args {
                *operands.entry((inst.loc, term)).or_insert(true) &=
                    matches!(inst.op, Op::Check(_));
            }
        }
        let ((graph, loops), names) = (loops_of(function), printer.function(function));
        let call_results =
            before.insts().filter(|inst| inst.op.is_call()).filter_map(|call| call.dest).collect();
        let computation_names = application.names(&names);
        Namer {
            places,
            program,
            application,
            printer,
            function,
            names,
            computation_names,
            graph,
            loops,
            call_results,
            references,
            operands,
            addresses,
        }
    }

    pub fn span(&self, loc: Loc) -> Option<Span> {
        self.places.span(self.program, loc)
    }

    /// The same, in PL/I source only. IR text is explained by its blocks and registers.
    pub fn source(&self, loc: Loc) -> Option<Span> {
        self.span(loc).filter(|_| self.places.has_source)
    }

    pub fn op(&self, id: ComputationId) -> Op {
        self.application.computations[id].op
    }

    /// Its register, which is its name in the IR.
    pub fn name(&self, id: ComputationId) -> &str {
        &self.computation_names[id]
    }

    /// As an instruction has it: `mul r4, n`.
    pub fn tuple(&self, id: ComputationId) -> String {
        let operand = |term: &Term| match *term {
            Term::Given(operand) => operand,
            Term::Computed(inner) => {
                self.application.computations[inner].reg.map_or(Operand::Int(0), Operand::Reg)
            }
        };
        let computation = &self.application.computations[id];
        self.names.tuple(&Tuple {
            op: computation.op,
            args: computation.args.iter().map(operand).collect(),
        })
    }

    /// In terms of basis elements: `(i - 1)*n`.
    pub fn formula(&self, id: ComputationId) -> String {
        self.term(Term::Computed(id), FORMULA_DEPTH, 0)
    }

    /// `least` is the precedence below which the term needs parentheses.
    fn term(&self, term: Term, depth: u32, least: u8) -> String {
        let id = match term {
            Term::Given(operand) => return self.names.operand(operand),
            Term::Computed(id) if depth == 0 => return self.name(id).to_owned(),
            Term::Computed(id) => id,
        };
        let computation = &self.application.computations[id];
        let argument = |index: usize, least| self.term(computation.args[index], depth - 1, least);
        let (sign, precedence) = match computation.op {
            Op::Int(IntOp::Add) | Op::Float(FloatOp::Add, _) => (" + ", 1),
            Op::Int(IntOp::Sub) | Op::Float(FloatOp::Sub, _) => (" - ", 1),
            Op::Int(IntOp::Mul) | Op::Float(FloatOp::Mul, _) => ("*", 2),
            Op::Int(IntOp::Div) | Op::Float(FloatOp::Div, _) => ("/", 2),
            Op::Const => return argument(0, least),
            Op::Load(access) if access.offset == 0 => return format!("[{}]", argument(0, 0)),
            Op::Load(access) => {
                let sign = if access.offset < 0 { '-' } else { '+' };
                return format!("[{} {sign} {}]", argument(0, 0), access.offset.unsigned_abs());
            }
            _ => {
                let tuple = self.tuple(id);
                let arguments: Vec<_> =
                    (0..computation.args.len()).map(|index| argument(index, 0)).collect();
                return format!(
                    "{}({})",
                    tuple.split(' ').next().unwrap_or_default(),
                    arguments.join(", ")
                );
            }
        };
        let (left, right) = (argument(0, precedence), argument(1, precedence + 1));
        let whole = match right.strip_prefix('-') {
            Some(magnitude) if sign == " + " => format!("{left} - {magnitude}"),
            _ => format!("{left}{sign}{right}"),
        };
        if precedence < least { format!("({whole})") } else { whole }
    }

    /// Whether `loc` is a whole statement, so that its computations have no words in the source.
    pub fn is_statement(&self, loc: Loc) -> bool {
        self.source(loc).is_some_and(|span| {
            self.places.sources.snippet(span).ends_with(';')
                || ["IF", "WHEN"].iter().any(|keyword| self.places.starts_with(span, keyword))
        })
    }

    /// What the user would call the occurrence of a computation at `loc`.
    pub fn subject(&self, id: ComputationId, loc: Loc) -> Vec<Word> {
        let Some(span) = self.source(loc) else { return vec![code(&self.formula(id))] };
        let source = self.places.sources.snippet(span);
        let role = match (self.op(id), self.operands.get(&(loc, Term::Computed(id)))) {
            (Op::Check(_), _) => "a check in ",
            _ if self.is_statement(loc) => "part of ",
            (Op::Load(_), None) => "",
            (_, Some(true)) => "part of a check in ",
            _ if self.addresses.contains(&id) => "the address of ",
            _ if self.references.contains(&loc) => "part of the address of ",
            _ if source.chars().all(is_in_name) => "arithmetic for ",
            (_, None) => "",
            (_, Some(false)) => "part of ",
        };
        vec![text(role), code(source)]
    }

    /// "line 12" or, in IR text, "block b3". `from` is the place that the sentence is about.
    pub fn place(&self, block: Block, loc: Loc, from: Loc) -> String {
        let loc = if loc == Loc::NONE { self.nearest_loc(block) } else { loc };
        match self.source(loc) {
            Some(span) => self.places.line(span, self.source(from).map(|from| from.file)),
            None if self.places.has_source && loc != Loc::NONE => "inlined library code".to_owned(),
            None => format!("block {}", self.names.block(block)),
        }
    }

    /// A block that the optimizer made has no source, so it goes by the loop or the code that it leads to.
    fn nearest_loc(&self, block: Block) -> Loc {
        let next = |&block: &Block| self.function.blocks[block].terminator.successors().next();
        let loc_of = |block: Block| match self.loops.around(block) {
            Some(id) if self.loops.all[id].header == block => self.loop_loc(id),
            _ => self.function.blocks[block].terminator.loc,
        };
        let ahead = std::iter::successors(Some(block), next).skip(1).take(MOST_BLOCKS_AHEAD);
        ahead.map(loc_of).find(|&loc| loc != Loc::NONE).unwrap_or(Loc::NONE)
    }

    pub fn loop_loc(&self, id: Loop) -> Loc {
        loop_loc(self.places, self.program, self.function, &self.loops.all[id])
    }
}
