//! Where each variable lives: the choice of the basis.
//!
//! A scalar whose address nobody needs is a register. Anything else is a region of memory: a slot if it
//! is small and only its own function names it, and otherwise static data, which needs no static link.
//! Only a procedure that can be active twice keeps a frame for its inner procedures to reach.

use std::rc::Rc;
use std::sync::Arc;

use toyc_ir::{self as ir, DataId, Operand, Parameter, Reg, Region, RegionKind};
use toyc_ir::{Scalar, Slot, SlotData};
use toyc_sema::tree::{ProcId, Storage, StringType, Type, VarId, Variable};

use crate::emit::{Address, Range, Value};
use crate::plan::is_temporary;
use crate::procedure::Lowerer;

/// A variable of up to this many bytes always stays in the frame, where addressing is free.
const SMALL_BYTES: u32 = 512;
/// The larger variables of one activation take this much stack at most. The rest go on the second stack.
const FRAME_BUDGET: u32 = 32 << 10;

/// Storage at a place that is known when compiling.
#[derive(Clone, Copy)]
pub enum Cell {
    Register(Reg),
    Slot(Slot, Region),
    Static(DataId, Region),
    Frame { owner: ProcId, offset: u32, region: Region },
}

#[derive(Clone, Copy)]
pub enum Home {
    Direct(Cell),
    /// The cell holds the address of the variable, which lies in the region.
    Indirect(Cell, Region),
}

/// What inner procedures know of an activation, beside its variables.
#[derive(Clone, Copy, Default)]
pub struct Activation {
    pub frame_bytes: u32,
    /// Holds the address of the next frame outward.
    pub link: Option<Cell>,
    /// The buffer of its `catch`. The address also tells activations apart in label values.
    pub buffer: Option<Cell>,
}

/// How a value that one register can hold lies in memory.
pub fn scalar_of(ty: &Type) -> Option<Scalar> {
    Some(match ty {
        Type::Fixed(fixed) => match (fixed.size(), fixed.unsigned) {
            (1, false) => Scalar::I8,
            (1, true) => Scalar::U8,
            (2, false) => Scalar::I16,
            (2, true) => Scalar::U16,
            (4, false) => Scalar::I32,
            (4, true) => Scalar::U32,
            _ => Scalar::I64,
        },
        Type::Float(float) if float.is_double() => Scalar::F64,
        Type::Float(_) => Scalar::F32,
        Type::Boolean | Type::String(StringType { length: Some(1), varying: false, .. }) => {
            Scalar::U8
        }
        Type::Pointer | Type::File => Scalar::I64,
        _ => return None,
    })
}

/// The type of the register that holds a value, or else its address.
pub fn register_type(ty: &Type) -> ir::Type {
    scalar_of(ty).map_or(ir::Type::Int, Scalar::ty)
}

/// The values that a variable, a parameter or a result can have.
pub fn range_of(ty: &Type) -> Range {
    match scalar_of(ty) {
        _ if *ty == Type::Boolean => Range::BOOLEAN,
        Some(scalar) if scalar.is_narrow() => Range::of(scalar),
        _ => Range::ANY,
    }
}

impl Lowerer<'_, '_, '_> {
    pub fn home(&mut self, id: VarId) -> Home {
        if let Some(&home) = self.homes.get(&id).or_else(|| self.unit.homes.get(&id)) {
            return home;
        }
        let variable = self.unit.tree().variables[id].clone();
        let (Storage::Static { image }, Some(size)) = (&variable.storage, variable.size) else {
            unreachable!("{} is named outside its procedure", variable.name);
        };
        let data = self.unit.static_data(&variable.name, size, variable.align, image);
        let is_constant = self.constant_image(id).is_some();
        self.unit.ir.data[data].read_only = is_constant;
        let region = if is_constant {
            Region::CONSTANT
        } else {
            self.region_for(&variable, RegionKind::Global)
        };
        let home = Home::Direct(Cell::Static(data, region));
        self.unit.homes.insert(id, home);
        home
    }

    /// The initial bytes of a static variable that nothing ever changes.
    pub fn constant_image(&self, id: VarId) -> Option<Rc<[u8]>> {
        let variable = &self.unit.tree().variables[id];
        let Storage::Static { image } = &variable.storage else { return None };
        // Only a part of the runtime has been surveyed.
        let is_constant = !self.in_runtime()
            && self.unit.plan.is_never_changed(id)
            && !self.is_debugged(variable);
        (is_constant && !image.is_empty()).then(|| image.clone())
    }

    /// Puts the length of a varying string in a register, if only this activation can reach the string.
    pub fn declare_length(&mut self, id: VarId) {
        let variable = &self.unit.tree().variables[id];
        let initial = match &variable.storage {
            Storage::Automatic => 0,
            Storage::Static { image } => {
                image.iter().take(2).rev().fold(0, |length, &byte| length << 8 | i64::from(byte))
            }
            _ => return,
        };
        if variable.ty.is_varying() && !self.is_shared(variable) && !self.is_addressed(id, variable)
        {
            let name = Arc::from(format!("{}.length", variable.name));
            let reg = self.builder.variable(ir::Type::Int, Some(name));
            self.assign(reg, initial);
            self.lengths.insert(id, reg);
        }
    }

    fn region_for(&mut self, variable: &Variable, kind: RegionKind) -> Region {
        let region = self.unit.ir.new_region(&*variable.name, kind);
        self.unit.ir.regions[region].exposed = variable.usage.address_taken;
        region
    }

    /// Whether a function other than the procedure's own names a variable.
    fn is_shared(&self, variable: &Variable) -> bool {
        variable.usage.from_inner || self.plan().catches
    }

    fn is_addressed(&self, id: VarId, variable: &Variable) -> bool {
        variable.usage.overlaid
            || self.unit.plan.addressed.contains(id)
            || self.is_debugged(variable)
    }

    pub fn new_slot(&mut self, name: &str, size: u32, align: u32) -> Slot {
        self.builder.function.slots.push(SlotData { name: name.into(), size, align })
    }

    fn slot_cell(&mut self, name: &str, size: u32, align: u32) -> Cell {
        let region = self.unit.ir.new_region(name, RegionKind::Local);
        Cell::Slot(self.new_slot(name, size, align), region)
    }

    /// Storage of this activation that other functions can reach.
    pub fn shared_cell(&mut self, name: &str, size: u32, align: u32) -> Cell {
        let region = self.unit.ir.new_region(name, RegionKind::Global);
        if !self.plan().has_frame {
            return Cell::Static(self.unit.static_data(name, size, align, &[]), region);
        }
        let activation = self.unit.activations.entry(self.procedure).or_default();
        let offset = activation.frame_bytes.next_multiple_of(align);
        activation.frame_bytes = offset + size;
        Cell::Frame { owner: self.procedure, offset, region }
    }

    fn register(&mut self, variable: &Variable, ty: ir::Type) -> Reg {
        let name = (!is_temporary(variable)).then(|| Arc::from(&*variable.name));
        self.builder.variable(ty, name)
    }

    /// Memory for a variable of constant size.
    fn memory_for(&mut self, variable: &Variable, size: u32) -> Cell {
        let cell = if self.is_shared(variable) || (size > SMALL_BYTES && !self.plan().reentrant) {
            self.shared_cell(&variable.name, size, variable.align)
        } else {
            self.slot_cell(&variable.name, size, variable.align)
        };
        if let Cell::Slot(_, region) | Cell::Static(_, region) | Cell::Frame { region, .. } = cell {
            self.unit.ir.regions[region].exposed = variable.usage.address_taken;
        }
        cell
    }

    /// A cell for the address of a variable.
    fn pointer_cell(&mut self, variable: &Variable) -> Cell {
        let name = format!("{}.address", variable.name);
        if self.is_shared(variable) {
            self.shared_cell(&name, 8, 8)
        } else if self.is_debugged(variable) {
            self.slot_cell(&name, 8, 8)
        } else {
            Cell::Register(self.register(variable, ir::Type::Int))
        }
    }

    fn settle(&mut self, id: VarId, variable: &Variable, home: Home) {
        let homes = if self.is_shared(variable) { &mut self.unit.homes } else { &mut self.homes };
        homes.insert(id, home);
    }

    /// Adds a parameter to the function, and copies it to memory if it must be there.
    pub fn declare_parameter(&mut self, id: VarId) {
        let variable = self.unit.tree().variables[id].clone();
        let needs_copy = self.is_shared(&variable) || self.is_debugged(&variable);
        if variable.storage == Storage::ByReference {
            let reg = self.register(&variable, ir::Type::Int);
            let region = self.region_for(&variable, RegionKind::Parameter);
            self.builder.function.params.push(Parameter { reg, region: Some(region) });
            if needs_copy {
                let cell = self.pointer_cell(&variable);
                self.write_cell(cell, Scalar::I64, self.value_of(reg, Range::ANY));
                let view = self.unit.ir.new_region(&*variable.name, RegionKind::View);
                self.unit.ir.regions[region].seen_through.push(view);
                self.unit.homes.insert(id, Home::Indirect(cell, view));
            }
            self.homes.insert(id, Home::Indirect(Cell::Register(reg), region));
            return;
        }
        let scalar = scalar_of(&variable.ty).expect("a register holds a by-value parameter");
        let reg = self.register(&variable, scalar.ty());
        self.builder.function.params.push(Parameter { reg, region: None });
        let is_addressed = self.is_addressed(id, &variable);
        if needs_copy || is_addressed {
            let cell = self.memory_for(&variable, scalar.bytes());
            self.write_cell(cell, scalar, self.value_of(reg, Range::ANY));
            self.settle(id, &variable, Home::Direct(cell));
        }
        // The copy for inner procedures serves the owner too only if it can change.
        if !(is_addressed || (needs_copy && self.unit.plan.assigned.contains(id))) {
            self.homes.insert(id, Home::Direct(Cell::Register(reg)));
        }
    }

    /// Gives homes to the automatic and dynamic variables.
    pub fn declare_locals(&mut self, locals: &[VarId]) {
        let mut budget = FRAME_BUDGET;
        for &id in locals {
            let variable = self.unit.tree().variables[id].clone();
            let home = match (&variable.storage, variable.size) {
                (Storage::Dynamic, _) => self.dynamic_home(&variable),
                (Storage::Automatic, Some(size)) => match scalar_of(&variable.ty) {
                    Some(scalar)
                        if !self.is_shared(&variable) && !self.is_addressed(id, &variable) =>
                    {
                        Home::Direct(Cell::Register(self.register(&variable, scalar.ty())))
                    }
                    _ if size <= SMALL_BYTES || !self.plan().reentrant => {
                        Home::Direct(self.memory_for(&variable, size))
                    }
                    _ if size <= budget => {
                        budget -= size;
                        Home::Direct(self.memory_for(&variable, size))
                    }
                    _ => {
                        let home = self.dynamic_home(&variable);
                        self.reserve(home, i64::from(size).into());
                        home
                    }
                },
                _ => continue,
            };
            self.settle(id, &variable, home);
            self.declare_length(id);
        }
    }

    fn dynamic_home(&mut self, variable: &Variable) -> Home {
        let kind = if self.is_shared(variable) { RegionKind::Global } else { RegionKind::Local };
        Home::Indirect(self.pointer_cell(variable), self.region_for(variable, kind))
    }

    /// Gives a dynamic variable its storage.
    pub fn reserve(&mut self, home: Home, bytes: Value) -> Address {
        let Home::Indirect(cell, region) = home else {
            unreachable!("only a dynamic variable is reserved");
        };
        let pointer = self.allocate_scratch(bytes);
        self.write_cell(cell, Scalar::I64, pointer);
        Address::new(pointer, region)
    }

    /// The address of the frame of `owner`, which is this procedure or one around it.
    pub fn frame_address(&mut self, owner: ProcId) -> Value {
        if let Some(frame) = self.frame.filter(|_| owner == self.procedure) {
            return Operand::Slot(frame, 0).into();
        }
        let (mut reached, mut address) = self.link.expect("an outer frame is reached by a link");
        while reached != owner {
            let link = self.unit.activations[&reached].link;
            let outer = self.unit.plan.procedures[reached].outer_frame;
            let (Some(Cell::Frame { offset, region, .. }), Some(outer)) = (link, outer) else {
                unreachable!("each inner frame is linked to the next");
            };
            address = self.load(Scalar::I64, &Address::new(address, region).plus(offset.into()));
            reached = outer;
        }
        address
    }

    pub fn cell_address(&mut self, cell: Cell) -> Address {
        match cell {
            Cell::Register(_) => unreachable!("what is addressed lies in memory"),
            Cell::Slot(slot, region) => Address::new(Operand::Slot(slot, 0), region),
            Cell::Static(data, region) => Address::new(Operand::Data(data, 0), region),
            Cell::Frame { owner, offset, region } => {
                Address::new(self.frame_address(owner), region).plus(offset.into())
            }
        }
    }

    pub fn read_cell(&mut self, cell: Cell, scalar: Scalar) -> Value {
        if let Cell::Register(reg) = cell {
            return self.value_of(reg, Range::ANY);
        }
        let address = self.cell_address(cell);
        self.load(scalar, &address)
    }

    pub fn write_cell(&mut self, cell: Cell, scalar: Scalar, value: Value) {
        if let Cell::Register(reg) = cell {
            return self.assign(reg, value);
        }
        let address = self.cell_address(cell);
        self.store(scalar, &address, value);
    }

    /// A cell for one integer of the compiler's own that must outlast a `GOTO` from outside.
    pub fn lasting_cell(&mut self, name: &str) -> Cell {
        if self.plan().catches {
            self.shared_cell(name, 8, 8)
        } else {
            Cell::Register(self.builder.variable(ir::Type::Int, None))
        }
    }
}
