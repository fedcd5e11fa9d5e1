//! The decisions that need the whole program: which procedures can be active twice, which need a frame
//! that inner procedures reach, and which can be entered by a `GOTO` from outside.

mod changes;
mod cycles;

use cranelift_entity::{EntityRef, EntitySet, PrimaryMap, SecondaryMap};
use toyc_sema::tree::{Argument, Call, Callee, Expr, ExprKind, LabelId, Node, ProcId};
use toyc_sema::tree::{ProcedureKind, Program, Sink, StmtKind, Storage, VarId, Variable};

/// Whether the compiler made a variable up.
pub fn is_temporary(variable: &Variable) -> bool {
    variable.name.starts_with('%')
}

#[derive(Clone, Default)]
pub struct ProcedurePlan {
    /// It may have two activations at once, so its automatic variables cannot be static.
    pub reentrant: bool,
    /// It keeps what its inner procedures name in a frame, to which they have a static link.
    pub has_frame: bool,
    /// The nearest procedure around it that has a frame.
    pub outer_frame: Option<ProcId>,
    /// Its first parameter is the address of that frame, or zero if there is none.
    pub takes_link: bool,
    /// Its labels that are used as values. Each is known by its position, counted from 1.
    pub value_labels: Vec<LabelId>,
    /// Another activation may go to one of them.
    pub catches: bool,
    /// One of its inner blocks has ON-units or dynamic storage, which a `GOTO` must drop.
    pub has_inner_cleanup: bool,
    /// Its static variables.
    pub statics: Vec<VarId>,
    callees: Vec<ProcId>,
    /// The variables that it assigns and that outlast its activation.
    outer_writes: Vec<VarId>,
    frees: bool,
    calls_entry_value: bool,
    goes_to_variable: bool,
    /// One of its labels is assigned or passed.
    label_escapes: bool,
}

#[derive(Default)]
pub struct Plan {
    pub procedures: PrimaryMap<ProcId, ProcedurePlan>,
    /// The variables whose address is needed.
    pub addressed: EntitySet<VarId>,
    /// The variables that are the target of an assignment.
    pub assigned: EntitySet<VarId>,
    pub label_numbers: SecondaryMap<LabelId, i64>,
    on_units: Vec<ProcId>,
}

impl Plan {
    pub fn new(program: &Program) -> Plan {
        let mut plan = Plan::default();
        plan.survey(program);
        for (id, variable) in &program.variables {
            if let (Storage::Static { .. }, Some(owner)) = (&variable.storage, variable.owner) {
                plan.procedures[owner].statics.push(id);
            }
        }
        plan.find_recursion(program);
        plan.find_catchers();
        plan.place_frames(program, 0);
        plan
    }

    /// Takes in the procedures of the runtime that have been analysed since the last call.
    pub fn extend(&mut self, program: &Program) {
        let first = self.procedures.len();
        self.survey(program);
        self.place_frames(program, first);
    }

    fn survey(&mut self, program: &Program) {
        let first = self.procedures.len();
        for procedure in program.procedures.values().as_slice()[first..].iter() {
            // Any procedure of the runtime may be entered again from an ON-unit.
            let reentrant = procedure.in_runtime;
            self.procedures.push(ProcedurePlan { reentrant, ..ProcedurePlan::default() });
        }
        for current in (first..self.procedures.len()).map(ProcId::new) {
            let mut survey = Survey { plan: self, program, current, in_direct_goto: false };
            for statement in &program.procedures[current].body.statements {
                Node::Stmt(statement).walk(&mut |node| survey.visit(node));
            }
            let plan = &mut self.procedures[current];
            plan.callees.sort_unstable();
            plan.callees.dedup();
            plan.outer_writes.sort_unstable();
            plan.outer_writes.dedup();
        }
    }

    fn find_recursion(&mut self, program: &Program) {
        // Two more nodes stand for every entry value and for every ON-unit.
        let count = self.procedures.len();
        let (any_entry, any_unit) = (count, count + 1);
        let mut graph = vec![Vec::new(); count + 2];
        for (id, procedure) in program.procedures.iter().filter(|(_, each)| !each.in_runtime) {
            let plan = &self.procedures[id];
            graph[id.index()].extend(plan.callees.iter().map(|callee| callee.index()));
            graph[id.index()].extend(plan.calls_entry_value.then_some(any_entry));
            graph[id.index()].push(any_unit);
            if procedure.kind == ProcedureKind::OnUnit {
                graph[any_unit].push(id.index());
                self.on_units.push(id);
            } else if procedure.used_as_value {
                graph[any_entry].push(id.index());
            }
        }
        for (plan, cyclic) in self.procedures.values_mut().zip(cycles::on_cycle(&graph)) {
            plan.reentrant |= cyclic;
        }
    }

    fn find_catchers(&mut self) {
        let jumpers = self.procedures.values().filter(|plan| plan.goes_to_variable).count();
        for plan in self.procedures.values_mut() {
            let only_itself = usize::from(plan.goes_to_variable && !plan.reentrant);
            plan.catches |= plan.label_escapes && jumpers > only_itself;
        }
    }

    fn place_frames(&mut self, program: &Program, first: usize) {
        let ids = (first..self.procedures.len()).map(ProcId::new);
        for id in ids.clone() {
            let (procedure, plan) = (&program.procedures[id], &mut self.procedures[id]);
            let mut variables = procedure.parameters.iter().chain(&procedure.locals);
            let captured = variables.any(|&variable| program.variables[variable].usage.from_inner);
            plan.has_frame = plan.reentrant && (captured || !plan.value_labels.is_empty());
        }
        for id in ids {
            let procedure = &program.procedures[id];
            let parent_of = |&inner: &ProcId| program.procedures[inner].parent;
            let outer_frame = std::iter::successors(procedure.parent, parent_of)
                .find(|&outer| self.procedures[outer].has_frame);
            let plan = &mut self.procedures[id];
            plan.outer_frame = outer_frame;
            // A call through an entry value cannot know whether its target wants a link.
            plan.takes_link =
                outer_frame.is_some() || (procedure.used_as_value && !procedure.in_runtime);
        }
    }
}

struct Survey<'p> {
    plan: &'p mut Plan,
    program: &'p Program,
    current: ProcId,
    /// The next node is the label of a `GOTO`, and so does not escape.
    in_direct_goto: bool,
}

impl Survey<'_> {
    /// Numbers a label that is used as a value, and gives the plan of its owner.
    fn value_label(&mut self, label: LabelId) -> &mut ProcedurePlan {
        let owner = &mut self.plan.procedures[self.program.labels[label].owner];
        if self.plan.label_numbers[label] == 0 {
            owner.value_labels.push(label);
            self.plan.label_numbers[label] = owner.value_labels.len() as i64;
        }
        owner
    }

    fn visit(&mut self, node: Node) {
        match node {
            Node::Stmt(statement) => self.statement(&statement.kind),
            Node::Expr(expression) => self.expression(&expression.kind),
            Node::Call(call) => self.call(call),
            Node::Place(_) => {}
        }
    }

    fn statement(&mut self, kind: &StmtKind) {
        let plan = &mut self.plan.procedures[self.current];
        match kind {
            StmtKind::GotoValue(Expr { kind: ExprKind::Label(label), .. }) => {
                let is_outside = self.program.labels[*label].owner != self.current;
                self.value_label(*label).catches |= is_outside;
                self.in_direct_goto = true;
            }
            StmtKind::GotoValue(_) => plan.goes_to_variable = true,
            StmtKind::Free(_) => plan.frees = true,
            StmtKind::Block(block) => {
                plan.has_inner_cleanup |= block.has_on_units || block.has_dynamic_storage;
            }
            StmtKind::Assign { target, .. } => self.assignment(target.variable),
            StmtKind::AssignSubstring { target: place, .. }
            | StmtKind::RawStore { place, .. }
            | StmtKind::Put { sink: Sink::String(place), .. } => {
                self.assignment(place.variable);
                // A string of one byte could otherwise be in a register.
                if self.program.variables[place.variable].ty.fits_register() {
                    self.plan.addressed.insert(place.variable);
                }
            }
            _ => {}
        }
    }

    fn assignment(&mut self, id: VarId) {
        self.plan.assigned.insert(id);
        let variable = &self.program.variables[id];
        let is_own = variable.owner == Some(self.current)
            && match variable.storage {
                Storage::Automatic | Storage::Dynamic | Storage::ByValue => true,
                // A result goes to a temporary of the caller.
                Storage::ByReference => is_temporary(variable),
                Storage::Static { .. } | Storage::Based | Storage::Controlled => false,
            };
        if !is_own {
            self.plan.procedures[self.current].outer_writes.push(id);
        }
    }

    fn expression(&mut self, kind: &ExprKind) {
        match kind {
            &ExprKind::Label(label) => {
                let escapes = !std::mem::take(&mut self.in_direct_goto);
                self.value_label(label).label_escapes |= escapes;
            }
            ExprKind::Address(place) | ExprKind::RawLoad { place, .. } => {
                self.plan.addressed.insert(place.variable);
            }
            _ => {}
        }
    }

    fn call(&mut self, call: &Call) {
        let plan = &mut self.plan.procedures[self.current];
        match call.callee {
            Callee::Procedure(callee) => plan.callees.push(callee),
            Callee::Value(_) => plan.calls_entry_value = true,
        }
        for argument in &call.arguments {
            if let Argument::Reference(place) | Argument::Dummy { place, .. } = argument {
                self.plan.addressed.insert(place.variable);
            }
        }
    }
}
