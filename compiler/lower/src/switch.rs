//! A choice among integer constants: a jump table where they are dense, a binary search where not.

use toyc_ir::{Block, Cond};

use crate::emit::{Test, Value};
use crate::procedure::Lowerer;

/// With fewer cases than this, one comparison after another is as fast as a table.
const MIN_TABLE_CASES: usize = 5;
/// A table may have this many entries for each case.
const MAX_ENTRIES_PER_CASE: u64 = 20;

impl Lowerer<'_, '_, '_> {
    /// Ends the current block. The cases are in ascending order.
    pub fn dispatch(&mut self, value: Value, cases: &[(i64, Block)], otherwise: Block) {
        if cases.len() < MIN_TABLE_CASES {
            for &(constant, target) in cases {
                self.branch_if(Test::new(value, Cond::Eq, constant), target);
            }
            return self.builder.jump(otherwise);
        }
        let (first, last) = (cases[0].0, cases[cases.len() - 1].0);
        if last.abs_diff(first) < cases.len() as u64 * MAX_ENTRIES_PER_CASE {
            return self.jump_table(value, cases, otherwise);
        }
        let (low, high) = cases.split_at(cases.len() / 2);
        let high_block = self.new_block();
        self.branch_if(Test::new(value, Cond::Ge, high[0].0), high_block);
        self.dispatch(value, low, otherwise);
        self.builder.switch_to(high_block);
        self.dispatch(value, high, otherwise);
    }

    fn jump_table(&mut self, value: Value, cases: &[(i64, Block)], otherwise: Block) {
        let (first, last) = (cases[0].0, cases[cases.len() - 1].0);
        // A few more entries save the subtraction.
        let first = if (0..=cases.len() as i64).contains(&first) { 0 } else { first };
        let mut targets = vec![otherwise; (last - first + 1) as usize];
        for &(constant, target) in cases {
            targets[(constant - first) as usize] = target;
        }
        let index = self.sub(value, first);
        self.branch_if(Test::new(index, Cond::Geu, targets.len() as i64), otherwise);
        let index = self.operand(index);
        self.builder.switch(index, &targets);
    }
}
