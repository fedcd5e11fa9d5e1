//! Labels and `GOTO`. A label value is the address of its activation's catch buffer and the label's number.

use rustc_hash::FxHashMap;
use toyc_ir::{self as ir, Block, Cond, Op, Reg, Scalar, TerminatorKind};
use toyc_runtime::abi::Failure;
use toyc_sema::tree::{Expr, ExprKind, LabelId, ProcId, Stmt, StmtKind};

use crate::emit::{Address, Range, Test, Value};
use crate::procedure::Lowerer;

/// The word after the `catch`'s own part of a buffer holds the buffer's address until the procedure returns.
const SEAL: i64 = Op::CATCH_BUFFER_BYTES as i64;
pub const BUFFER_BYTES: u32 = Op::CATCH_BUFFER_BYTES + 8;

#[derive(Default)]
pub struct Labels {
    /// The block of each label, and the number of scopes around it.
    declared: FxHashMap<LabelId, (Block, usize)>,
    /// Where a `GOTO` through a label value lands.
    landings: FxHashMap<LabelId, Block>,
    /// The one switch that serves every such `GOTO`, and the register of the label's number.
    dispatch: Option<(Block, Reg)>,
}

/// Finds the labels of a scope, without those of the blocks, `PUT`s and `GET`s inside it.
fn collect_labels(statements: &[Stmt], labels: &mut Vec<LabelId>) {
    for statement in statements {
        match &statement.kind {
            &StmtKind::Label(label) => labels.push(label),
            StmtKind::If { arms, otherwise } => {
                arms.iter().for_each(|(_, body)| collect_labels(body, labels));
                collect_labels(otherwise, labels);
            }
            StmtKind::Switch { cases, otherwise, .. } => {
                cases.iter().for_each(|(_, body)| collect_labels(body, labels));
                collect_labels(otherwise, labels);
            }
            StmtKind::Loop { body, .. }
            | StmtKind::GetField { then: body, .. }
            | StmtKind::Read { then: body, .. } => collect_labels(body, labels),
            _ => {}
        }
    }
}

impl Lowerer<'_, '_, '_> {
    /// Declares the labels of the scope just opened, and tells whether one is used as a value.
    pub fn declare_labels(&mut self, statements: &[Stmt]) -> bool {
        let mut labels = Vec::new();
        collect_labels(statements, &mut labels);
        for &label in &labels {
            let block = self.new_block();
            self.labels.declared.insert(label, (block, self.scopes.depth()));
        }
        labels.iter().any(|&label| self.unit.plan.label_numbers[label] != 0)
    }

    fn landing(&mut self, label: LabelId) -> Block {
        *self.labels.landings.entry(label).or_insert_with(|| self.builder.new_block())
    }

    pub fn define_label(&mut self, label: LabelId) {
        let (block, depth) = self.labels.declared[&label];
        if self.unit.plan.label_numbers[label] != 0 {
            let landing = self.landing(label);
            self.builder.jump(block);
            self.builder.switch_to(landing);
            self.restore_block(depth);
        }
        self.continue_in(block);
    }

    pub fn goto(&mut self, label: LabelId) {
        let (block, depth) = self.labels.declared[&label];
        self.leave_scopes(depth);
        self.builder.jump(block);
    }

    fn buffer_address(&mut self, owner: ProcId) -> Address {
        let cell = self.unit.activations[&owner].buffer.expect("a label value has a buffer");
        self.cell_address(cell)
    }

    pub fn catch_buffer(&mut self, owner: ProcId) -> Value {
        let address = self.buffer_address(owner);
        self.pointer(&address)
    }

    /// Records whether this activation's labels may be gone to.
    pub fn seal_buffer(&mut self, is_active: bool) {
        let address = self.buffer_address(self.procedure);
        let pointer = self.expose(&address);
        self.store(Scalar::I64, &address.plus(SEAL), if is_active { pointer } else { 0.into() });
    }

    pub fn label_value(&mut self, label: LabelId) -> [Value; 2] {
        let buffer = self.catch_buffer(self.unit.tree().labels[label].owner);
        [buffer, self.unit.plan.label_numbers[label].into()]
    }

    /// Goes to this procedure's label of that number, or for 0 to `otherwise`.
    pub fn switch_to_label(&mut self, number: Value, otherwise: Block) {
        let mut targets = vec![otherwise];
        for label in self.plan().value_labels.clone() {
            targets.push(self.landing(label));
        }
        let number = self.operand(number);
        self.builder.switch(number, &targets);
    }

    fn goto_own_label(&mut self, number: Value) {
        let is_first = self.labels.dispatch.is_none();
        let (block, reg) = *self.labels.dispatch.get_or_insert_with(|| {
            (self.builder.new_block(), self.builder.variable(ir::Type::Int, None))
        });
        self.assign(reg, number);
        self.builder.jump(block);
        if is_first {
            // No label has the number 0.
            let nowhere = self.new_block();
            self.builder.switch_to(block);
            self.switch_to_label(self.value_of(reg, Range::ANY), nowhere);
        }
    }

    pub fn goto_value(&mut self, target: &Expr) {
        if let ExprKind::Label(label) = target.kind
            && self.unit.tree().labels[label].owner == self.procedure
        {
            return self.goto(label);
        }
        let [buffer, number] = self.scoped(|this| this.pair(target));
        if !matches!(target.kind, ExprKind::Label(_)) {
            if !self.plan().value_labels.is_empty() {
                let (own, elsewhere) = (self.catch_buffer(self.procedure), self.new_block());
                self.branch_if(Test::new(buffer, Cond::Ne, own), elsewhere);
                self.goto_own_label(number);
                self.builder.switch_to(elsewhere);
            }
            let failure = Failure::invalid_label("the LABEL variable has no value");
            self.check(Test::new(buffer, Cond::Ne, 0), failure, &[]);
            let seal = self.load(Scalar::I64, &Address::on_heap(buffer).plus(SEAL));
            let failure = Failure::invalid_label("the procedure of the label has returned");
            self.check(Test::new(seal, Cond::Eq, buffer), failure, &[]);
        }
        self.mark_cold();
        self.exit(TerminatorKind::Throw, &[buffer, number]);
    }
}
