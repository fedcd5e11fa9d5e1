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

use super::census::{loop_loc, loops_of};
use super::places::{Places, abridged, is_in_name};

const MOST_QUOTED: usize = 48;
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
    /// What each block computed for each piece of source, in order.
    by_place: BTreeMap<(Block, Loc), Vec<ComputationId>>,
    /// The computations that a load or a store uses as its address.
    addresses: BTreeSet<ComputationId>,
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
        let (mut by_place, mut addresses) = (BTreeMap::<_, Vec<_>>::new(), BTreeSet::new());
        for occurrence in &application.before.occurrences {
            let inst = &before.blocks[occurrence.block].insts[occurrence.index];
            by_place.entry((occurrence.block, inst.loc)).or_default().push(occurrence.computation);
            if inst.dest.is_some_and(|dest| bases.contains(&dest)) {
                addresses.insert(occurrence.computation);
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
            by_place,
            addresses,
        }
    }

    pub fn span(&self, loc: Loc) -> Option<Span> {
        self.places.span(self.program, loc)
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
        self.span(loc).is_some_and(|span| {
            self.places.sources.snippet(span).ends_with(';')
                || ["IF", "WHEN"].iter().any(|keyword| self.places.starts_with(span, keyword))
        })
    }

    /// What the user would call the occurrence of a computation at `loc` in `block`.
    pub fn subject(&self, id: ComputationId, block: Block, loc: Loc) -> Vec<Word> {
        let Some(span) = self.span(loc) else { return vec![code(&self.formula(id))] };
        let source = self.places.sources.snippet(span);
        let siblings = self.by_place.get(&(block, loc)).map_or(&[][..], Vec::as_slice);
        let is_check = |id| matches!(self.op(id), Op::Check(_));
        let is_load = matches!(self.op(id), Op::Load(_));
        let is_last = siblings.iter().rfind(|&&other| !is_check(other)) == Some(&id);
        let feeds_check = siblings.iter().any(|&other| {
            is_check(other)
                && self.application.computations[other].args.contains(&Term::Computed(id))
        });
        let is_name = source.chars().all(is_in_name);
        let role = match () {
            () if is_check(id) => "a check in ",
            () if self.is_statement(loc) => "part of ",
            () if is_last && is_load => "",
            () if self.addresses.contains(&id) && !is_load => "the address of ",
            () if feeds_check => "part of a check in ",
            () if siblings.iter().any(|other| self.addresses.contains(other)) => {
                "part of the address of "
            }
            () if is_name => "arithmetic for ",
            () if is_last => "",
            () => "part of ",
        };
        vec![text(role), code(source)]
    }

    /// "line 12" or, in IR text, "block b3". `from` is the place that the sentence is about.
    pub fn place(&self, block: Block, loc: Loc, from: Loc) -> String {
        match self.span(loc) {
            Some(span) => self.places.line(span, self.span(from).map(|from| from.file)),
            None if !self.places.has_source => format!("block {}", self.names.block(block)),
            None if loc == Loc::NONE => "a place without source".to_owned(),
            None => "inlined library code".to_owned(),
        }
    }

    pub fn loop_loc(&self, id: Loop) -> Loc {
        loop_loc(self.places, self.program, self.function, &self.loops.all[id])
    }
}
