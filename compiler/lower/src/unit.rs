//! What the functions of one program share while they are lowered, and the list of those still to do.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use toyc_ir::{self as ir, EntityRef, FuncId, Function, Loc, Origin};
use toyc_sema::Analysis;
use toyc_sema::tree::{self, ProcId, VarId};
use toyc_syntax::{Diagnostic, SourceMap, Span};

use crate::Options;
use crate::constants::Constants;
use crate::plan::Plan;
use crate::storage::{Activation, Home};

pub struct Unit<'u, 'a> {
    analysis: &'u mut Analysis<'a>,
    pub sources: &'u SourceMap,
    pub options: Options,
    pub ir: ir::Program,
    pub plan: Plan,
    pub constants: Constants,
    /// The homes of the variables that more than one function may name.
    pub homes: FxHashMap<VarId, Home>,
    pub activations: FxHashMap<ProcId, Activation>,
    functions: FxHashMap<ProcId, FuncId>,
    /// A procedure is named only inside its parent, so the parent is lowered first.
    pending: VecDeque<(ProcId, FuncId)>,
    runtime: FxHashMap<&'static str, Option<ProcId>>,
    errors: Vec<Diagnostic>,
}

impl<'u, 'a> Unit<'u, 'a> {
    pub fn new(analysis: &'u mut Analysis<'a>, sources: &'u SourceMap, options: Options) -> Self {
        let mut ir = ir::Program::default();
        for (_, file) in sources.files() {
            let mut library = toyc_runtime::PARTS.iter().chain([&toyc_runtime::ROOT]);
            let in_runtime = library.any(|part| part.text == file.text());
            let origin = if in_runtime { Origin::Runtime } else { Origin::User };
            ir.files.push(ir::SourceFile { name: file.name().into(), origin });
        }
        Unit {
            plan: Plan::new(analysis.program()),
            analysis,
            sources,
            options,
            ir,
            constants: Constants::default(),
            homes: FxHashMap::default(),
            activations: FxHashMap::default(),
            functions: FxHashMap::default(),
            pending: VecDeque::new(),
            runtime: FxHashMap::default(),
            errors: Vec::new(),
        }
    }

    pub fn finish(self) -> Result<ir::Program, Vec<Diagnostic>> {
        if self.errors.is_empty() { Ok(self.ir) } else { Err(self.errors) }
    }

    pub fn tree(&self) -> &tree::Program {
        self.analysis.program()
    }

    pub fn main(&self) -> ProcId {
        self.analysis.main()
    }

    /// The function of a procedure, which will be lowered in its turn.
    pub fn function(&mut self, procedure: ProcId) -> FuncId {
        if let Some(&id) = self.functions.get(&procedure) {
            return id;
        }
        let id = self.reserve_function();
        self.functions.insert(procedure, id);
        self.pending.push_back((procedure, id));
        id
    }

    /// A number for a function that is yet to be built.
    pub fn reserve_function(&mut self) -> FuncId {
        self.ir.functions.push(Function::new("", Origin::User))
    }

    pub fn next_to_lower(&mut self) -> Option<(ProcId, FuncId)> {
        self.pending.pop_front()
    }

    /// A procedure of the runtime. If there is none, the compilation will fail.
    pub fn runtime_procedure(&mut self, name: &'static str) -> Option<ProcId> {
        if let Some(&known) = self.runtime.get(name) {
            return known;
        }
        let found = self.analysis.runtime_procedure(name);
        let found = found.map_err(|errors| self.errors.extend(errors)).ok();
        self.plan.extend(self.analysis.program());
        self.runtime.insert(name, found);
        found
    }

    /// Reports a disagreement between the compiler and its runtime.
    pub fn fault(&mut self, message: String) {
        self.errors.push(Diagnostic::without_place(message));
    }

    pub fn loc(&mut self, span: Span) -> Loc {
        let (file, line) = (ir::FileId::new(span.file.index()), self.sources.line(span));
        self.ir.locations.push(Some(ir::Location { file, line, start: span.start, end: span.end }))
    }
}
