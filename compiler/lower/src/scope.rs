//! What must be undone when control leaves a block or an expression: ON-units, storage on the second
//! stack, and the temporaries that hold strings.

use toyc_ir::{self as ir, Inst, Op, Operand, Region, RegionKind, Scalar, Slot};
use toyc_sema::tree::Block;

use crate::emit::{Address, Moment, Range, Value};
use crate::procedure::Lowerer;
use crate::storage::Cell;

/// A temporary that may be longer than this goes on the second stack.
const MAX_SLOT_BYTES: i64 = 4096;

#[derive(Default)]
pub struct Scopes {
    open: Vec<Scope>,
    free: Vec<Temporary>,
}

impl Scopes {
    pub fn depth(&self) -> usize {
        self.open.len()
    }

    /// Whether a region is a temporary of the statement in hand.
    pub fn holds_temporary(&self, region: Region) -> bool {
        self.open
            .last()
            .is_some_and(|scope| scope.temporaries.iter().rev().any(|each| each.region == region))
    }

    fn innermost(&mut self) -> &mut Scope {
        self.open.last_mut().expect("the function's own scope stays open")
    }
}

struct Scope {
    start: Moment,
    /// The top of the second stack at the start, if the scope allocates there.
    mark: Option<Cell>,
    /// The level of its ON-units, if it has any.
    on_level: Option<Cell>,
    landing: Option<Landing>,
    temporaries: Vec<Temporary>,
}

/// The state that a `GOTO` from anywhere restores when it lands in a block.
#[derive(Clone, Copy)]
struct Landing {
    top: Cell,
    on_level: Option<Cell>,
}

#[derive(Clone, Copy)]
struct Temporary {
    slot: Slot,
    region: Region,
}

impl Lowerer<'_, '_, '_> {
    pub fn open_scope(&mut self) {
        let (start, temporaries) = (self.now(), Vec::new());
        self.scopes.open.push(Scope {
            start,
            mark: None,
            on_level: None,
            landing: None,
            temporaries,
        });
    }

    pub fn close_scope(&mut self) {
        self.leave_scopes(self.scopes.depth() - 1);
        let scope = self.scopes.open.pop();
        self.scopes.free.extend(scope.into_iter().flat_map(|scope| scope.temporaries));
    }

    /// Runs `lower`, whose temporaries last no longer. Control must leave it at its end.
    pub fn scoped<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        self.open_scope();
        let result = lower(self);
        self.close_scope();
        result
    }

    /// Emits the way out of every scope but the outermost `depth`.
    pub fn leave_scopes(&mut self, depth: usize) {
        let left = &self.scopes.open[depth..];
        let on_level = left.iter().find_map(|scope| scope.on_level);
        let mark = left.iter().find_map(|scope| scope.mark);
        if let Some(cell) = on_level {
            let level = self.read_cell(cell, Scalar::I64);
            let outer = self.sub(level, 1);
            self.runtime("on_unwind", &[outer.into()]);
        }
        if let Some(cell) = mark {
            let mark = self.read_cell(cell, Scalar::I64);
            self.runtime("scratch_release", &[mark.into()]);
        }
    }

    /// Keeps the result of a runtime procedure.
    fn remember(&mut self, name: &'static str) -> Cell {
        let (cell, value) = (self.lasting_cell(name), self.runtime(name, &[]));
        self.write_cell(cell, Scalar::I64, value);
        cell
    }

    pub fn enter_block(&mut self, block: &Block) {
        self.open_scope();
        let has_value_labels = self.declare_labels(&block.statements);
        let has_units = self.program_has_on_units();
        let mark = block.has_dynamic_storage.then(|| self.remember("scratch_mark"));
        let on_level = (has_units && block.has_on_units).then(|| self.remember("on_enter"));
        let restores = has_value_labels && (self.plan().catches || self.plan().has_inner_cleanup);
        let landing = restores.then(|| Landing {
            top: self.remember("scratch_mark"),
            on_level: on_level.or_else(|| has_units.then(|| self.remember("on_level"))),
        });
        let scope = self.scopes.innermost();
        (scope.mark, scope.on_level, scope.landing) = (mark, on_level, landing);
    }

    /// Drops whatever was established or allocated below the block at `depth`.
    pub fn restore_block(&mut self, depth: usize) {
        let Some(landing) = self.scopes.open[depth - 1].landing else { return };
        let top = self.read_cell(landing.top, Scalar::I64);
        self.runtime("scratch_release", &[top.into()]);
        if let Some(cell) = landing.on_level {
            let level = self.read_cell(cell, Scalar::I64);
            self.runtime("on_unwind", &[level.into()]);
        }
    }

    /// Storage on the second stack, which lasts to the end of the innermost scope.
    pub fn allocate_scratch(&mut self, bytes: Value) -> Value {
        if self.scopes.innermost().mark.is_none() {
            self.mark_start_of_scope();
        }
        let site = self.site();
        let pointer = self.runtime("scratch_allocate", &[bytes.into(), site]);
        if let Some(landing) = self.scopes.innermost().landing {
            let top = self.runtime("scratch_mark", &[]);
            self.write_cell(landing.top, Scalar::I64, top);
        }
        pointer
    }

    /// The first allocation may be in a branch or a loop, so the mark is taken where the scope began.
    fn mark_start_of_scope(&mut self) {
        let Some(procedure) = self.unit.runtime_procedure("scratch_mark") else { return };
        let mark = self.builder.variable(ir::Type::Int, None);
        let call = Op::Call(self.unit.function(procedure));
        let scope = self.scopes.innermost();
        scope.mark = Some(Cell::Register(mark));
        self.history.insert(scope.start, Inst::new(Some(mark), call, &[], self.builder.loc));
    }

    /// Room for `bytes` bytes, to the end of the innermost scope.
    pub fn temporary(&mut self, bytes: impl Into<Value>) -> Address {
        let bytes = bytes.into();
        if bytes.range.max > MAX_SLOT_BYTES {
            let region = self.unit.ir.new_region("temporary", RegionKind::Local);
            return Address { safe: false, ..Address::new(self.allocate_scratch(bytes), region) };
        }
        let temporary = self.scopes.free.pop().unwrap_or_else(|| Temporary {
            slot: self.new_slot("temporary", 0, 8),
            region: self.unit.ir.new_region("temporary", RegionKind::Local),
        });
        let slot = &mut self.builder.function.slots[temporary.slot];
        slot.size = slot.size.max(bytes.range.clamped_to(Range::new(1, MAX_SLOT_BYTES)).max as u32);
        self.scopes.innermost().temporaries.push(temporary);
        Address::new(Operand::Slot(temporary.slot, 0), temporary.region)
    }
}
