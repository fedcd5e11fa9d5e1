//! Labels and `GOTO`. A label value is the address of its activation's catch buffer and the label's number.

use rustc_hash::FxHashMap;
use toyc_ir::{Block, Cond, TerminatorKind};
use toyc_runtime::abi::Failure;
use toyc_sema::tree::{Expr, ExprKind, LabelId, ProcId, Stmt, StmtKind};

use crate::emit::{Test, Value};
use crate::procedure::Lowerer;

/// IBM's `ONCODE` for a `GOTO` to an invalid label.
const INVALID_LABEL: u16 = 9002;

#[derive(Default)]
pub struct Labels {
    /// The block of each label, and the number of scopes around it.
    declared: FxHashMap<LabelId, (Block, usize)>,
    /// Where a `GOTO` through a label value lands.
    landings: FxHashMap<LabelId, Block>,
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

    pub fn catch_buffer(&mut self, owner: ProcId) -> Value {
        let cell = self.unit.activations[&owner].buffer.expect("a label value has a buffer");
        let address = self.cell_address(cell);
        self.pointer(&address)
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
                self.switch_to_label(number, elsewhere);
                self.builder.switch_to(elsewhere);
            }
            let failure = Failure::error(INVALID_LABEL, "the LABEL variable has no value");
            self.check(Test::new(buffer, Cond::Ne, 0), failure, &[]);
        }
        self.mark_cold();
        self.exit(TerminatorKind::Throw, &[buffer, number]);
    }
}
