//! The first stage: every index is in range, and storage is well formed.

use super::{Place, Verifier};
use crate::{Basis, Block, Data, FuncId, Function, Inst, Loc, Op, Operand, Region, RegionKind};

const MAX_SLOT_ALIGN: u32 = 16;
const MAX_DATA_ALIGN: u32 = 4096;
const MAX_OBJECT_BYTES: u64 = i32::MAX as u64;

impl Verifier<'_> {
    pub(super) fn indices(&mut self) {
        let program = self.program;
        let mut roles = program.entry.iter().chain(&program.check_handler);
        let known = roles.all(|&id| program.functions.is_valid(id));
        self.require(known, Place::Program, "the entry or the check handler does not exist");
        let known = program.locations.values().flatten().all(|at| program.files.is_valid(at.file));
        self.require(known, Place::Program, "a location's file does not exist");
        let known =
            program.regions.is_valid(Region::CONSTANT) && program.locations.is_valid(Loc::NONE);
        self.require(known, Place::Program, "a predefined region or location is missing");

        for (region, data) in &program.regions {
            let place = Place::Region(region);
            let fits = (data.kind == RegionKind::Heap) == (region == Region::HEAP)
                && (data.kind == RegionKind::Constant) == (region == Region::CONSTANT);
            self.require(fits, place, "only the two predefined regions are heap and constant");
            let known = data.seen_through.iter().all(|&view| program.regions.is_valid(view));
            self.require(known, place, "it is seen through a region that does not exist");
        }
        for (id, data) in &program.data {
            self.storage(Place::Data(id), data);
        }
        program.functions.keys().for_each(|id| self.function_indices(id));
    }

    fn storage(&mut self, place: Place, data: &Data) {
        self.extent(place, data.size, data.align, MAX_DATA_ALIGN);
        self.require(data.initial.len() as u64 <= data.size, place, "its contents exceed its size");
        for relocation in &data.relocations {
            let fits = relocation.offset.saturating_add(8) <= data.size;
            self.require(fits, place, "an address in its contents lies past its end");
            let known = self.is_static_address(relocation.target);
            self.require(
                known,
                place,
                "an address in its contents is not of data or of a function",
            );
        }
    }

    fn extent(&mut self, place: Place, size: u64, align: u32, max_align: u32) {
        self.require(
            size <= MAX_OBJECT_BYTES,
            place,
            "a piece of storage must be smaller than 2 GiB",
        );
        if !align.is_power_of_two() || align > max_align {
            self.report(
                place,
                format!("the alignment {align} is not a power of two up to {max_align}"),
            );
        }
    }

    fn is_static_address(&self, operand: Operand) -> bool {
        match operand {
            Operand::Data(data, _) => self.program.data.is_valid(data),
            Operand::Func(id) => self.program.functions.is_valid(id),
            _ => false,
        }
    }

    fn exists(&self, function: &Function, operand: Operand) -> bool {
        match operand {
            Operand::Reg(reg) => function.regs.is_valid(reg),
            Operand::Slot(slot, _) => function.slots.is_valid(slot),
            Operand::Data(..) | Operand::Func(_) => self.is_static_address(operand),
            Operand::Int(_) | Operand::F32(_) | Operand::F64(_) => true,
        }
    }

    fn function_indices(&mut self, id: FuncId) {
        let (program, function, place) = (self.program, self.function(id), Place::Function(id));
        self.require(function.blocks.is_valid(Block::ENTRY), place, "it has no entry block");
        self.require(
            program.locations.is_valid(function.loc),
            place,
            "its location does not exist",
        );
        for parameter in &function.params {
            let known = function.regs.is_valid(parameter.reg)
                && parameter.region.is_none_or(|region| program.regions.is_valid(region));
            self.require(known, place, "a parameter's register or region does not exist");
        }
        for slot in function.slots.values() {
            self.extent(place, slot.size.into(), slot.align, MAX_SLOT_ALIGN);
        }
        for variable in &function.debug_variables {
            let known = variable.address.split_address().is_some()
                && self.exists(function, variable.address);
            self.require(known, place, "a variable's address is not in a slot or in data");
        }
        for (block, data) in &function.blocks {
            let known = data.params.iter().all(|&reg| function.regs.is_valid(reg));
            self.require(known, Place::Block(id, block), "a parameter does not exist");
            for (position, inst) in data.insts.iter().enumerate() {
                let known = self.inst_exists(function, inst);
                self.require(known, Place::Inst(id, block, position), "an index is out of range");
            }
            let terminator = &data.terminator;
            let known = terminator.operands().all(|&operand| self.exists(function, operand))
                && terminator.successors().all(|target| function.blocks.is_valid(target))
                && program.locations.is_valid(terminator.loc);
            self.require(
                known,
                Place::Inst(id, block, data.insts.len()),
                "an index is out of range",
            );
        }
        let known = function.basis().is_none_or(|basis| self.table_exists(function, basis));
        self.require(known, place, "an index in the tuple table is out of range");
    }

    fn operation_exists(&self, function: &Function, op: Op, args: &[Operand]) -> bool {
        args.iter().all(|&arg| self.exists(function, arg))
            && op.callee().is_none_or(|callee| self.program.functions.is_valid(callee))
            && op.access().is_none_or(|access| self.program.regions.is_valid(access.region))
    }

    fn inst_exists(&self, function: &Function, inst: &Inst) -> bool {
        self.operation_exists(function, inst.op, &inst.args)
            && inst.dest.is_none_or(|dest| function.regs.is_valid(dest))
            && inst.bindings.iter().all(|binding| self.program.regions.is_valid(binding.region))
            && self.program.locations.is_valid(inst.loc)
    }

    fn table_exists(&self, function: &Function, basis: &Basis) -> bool {
        basis.computations().values().all(|row| {
            function.regs.is_valid(row.reg)
                && self.operation_exists(function, row.tuple.op, &row.tuple.args)
        })
    }
}
