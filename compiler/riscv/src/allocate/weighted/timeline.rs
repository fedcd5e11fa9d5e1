//! The function as one line of positions.
//!
//! A block is a position for its entry and then a row of steps. A step has three positions: it
//! reads at the first, clobbers at the second and writes at the third.

use super::variable::VariableId;
use crate::allocate::view::{View, from_machine};
use crate::isa::{Reg, RegSet};
use crate::junctions::Junctions;
use regalloc2::{Block, Function as _, Inst, OperandConstraint, OperandKind};
use toyc_ir::EntityRef;

pub type Position = u32;

#[derive(Clone, Copy)]
pub enum Action {
    Inst(Inst),
    /// Passes an argument to a block parameter, ahead of the jump.
    Copy {
        to: VariableId,
        from: VariableId,
    },
}

#[derive(Clone, Copy)]
pub struct Step {
    pub action: Action,
    pub reads_at: Position,
    pub block: u32,
}

impl Step {
    pub fn writes_at(&self) -> Position {
        self.reads_at + 2
    }
}

pub struct Span {
    pub entry: Position,
    /// Where the block's last step reads.
    pub exit: Position,
    pub entry_junction: usize,
    pub exit_junction: usize,
    /// The cost of one more instruction here.
    pub cost: f64,
    /// The first and the last block of the innermost loop around it, or of the function.
    pub region: (u32, u32),
}

pub struct Timeline {
    pub blocks: Vec<Span>,
    pub steps: Vec<Step>,
    /// The position and the registers of each call.
    pub clobbers: Vec<(Position, RegSet)>,
    pub junction_count: usize,
    pub end: Position,
    /// The variable of each virtual register.
    pub variable_of: Vec<VariableId>,
}

impl Timeline {
    /// `copies` gives the moves, as destination and source, at the end of each block.
    pub fn new(
        view: &View,
        junctions: &Junctions,
        variable_of: Vec<VariableId>,
        mut copies: impl FnMut(Block) -> Vec<(VariableId, VariableId)>,
    ) -> Timeline {
        let mut timeline = Timeline {
            blocks: Vec::with_capacity(view.num_blocks()),
            steps: Vec::with_capacity(view.num_insts()),
            clobbers: Vec::new(),
            junction_count: junctions.count(),
            end: 0,
            variable_of,
        };
        let last_blocks = last_blocks_of_loops(view);
        for (id, data) in &view.function.blocks {
            let block = Block::new(id.index());
            let entry = timeline.end;
            timeline.end += 1;
            let insts = view.block_insns(block);
            for inst in insts.iter() {
                if inst == insts.last() {
                    for (to, from) in copies(block) {
                        timeline.push(Action::Copy { to, from });
                    }
                }
                let clobbers = all_clobbers(view, inst);
                if !clobbers.is_empty() {
                    timeline.clobbers.push((timeline.end + 1, clobbers));
                }
                timeline.push(Action::Inst(inst));
            }
            let region = match data.header {
                Some(header) => (header.index() as u32, last_blocks[header.index()]),
                None => (0, view.num_blocks() as u32 - 1),
            };
            timeline.blocks.push(Span {
                entry,
                exit: timeline.end - 3,
                entry_junction: junctions.at_entry[id],
                exit_junction: junctions.at_exit[id],
                cost: junctions.costs[id],
                region,
            });
        }
        timeline
    }

    fn push(&mut self, action: Action) {
        self.steps.push(Step { action, reads_at: self.end, block: self.blocks.len() as u32 });
        self.end += 3;
    }

    pub fn cost(&self, block: u32) -> f64 {
        self.blocks[block as usize].cost
    }
}

/// The register that an operand must be in, if any.
pub fn fixed_register(operand: regalloc2::Operand) -> Option<Reg> {
    match operand.constraint() {
        OperandConstraint::FixedReg(reg) => Some(from_machine(reg)),
        _ => None,
    }
}

/// What an instruction clobbers, with the register in which a call leaves its result.
pub fn all_clobbers(view: &View, inst: Inst) -> RegSet {
    let last = view.inst_operands(inst).last().filter(|last| last.kind() == OperandKind::Def);
    let result = last.filter(|_| inst.index() > 0).and_then(|&last| fixed_register(last));
    view.clobbers(inst) | result.into_iter().collect()
}

/// By header, the last block that is in its loop and in none inside that.
fn last_blocks_of_loops(view: &View) -> Vec<u32> {
    let mut last = vec![0; view.num_blocks()];
    for (id, data) in &view.function.blocks {
        if let Some(header) = data.header {
            last[header.index()] = id.index() as u32;
        }
    }
    last
}
