//! Turns the fields of an object into registers, if its address is only loaded from and stored to.

use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use toyc_ir::{
    Access, Function, Inst, Op, Operand, PrimaryMap, Reg, Scalar, SecondaryMap, Slot, ssa,
};

/// An object with more fields is better off in memory than spilled from registers.
const MOST_FIELDS: usize = 32;

/// The object that an instruction loads or stores directly, the offset, and the access.
pub fn direct_access(inst: &Inst) -> Option<(Operand, i64, Access)> {
    let access = inst.op.access()?;
    let (object, offset) = inst.args[0].split_address()?;
    Some((object, offset.wrapping_add(access.offset.into()), access))
}

/// How one function uses an object.
#[derive(Clone, Default)]
pub struct Usage {
    /// The first access at each offset.
    pub fields: BTreeMap<i64, Access>,
    /// Its address is used in some other way.
    pub escapes: bool,
    pub is_stored: bool,
    /// Accesses at one offset differ in size or type.
    is_punned: bool,
}

impl Usage {
    /// Whether each field of an object of `size` bytes can be a register.
    pub fn has_separate_fields(&self, size: u64) -> bool {
        let mut end = 0;
        let separate = self.fields.iter().all(|(&offset, access)| {
            std::mem::replace(&mut end, offset.saturating_add(access.scalar.bytes().into()))
                <= offset
        });
        separate
            && end as u64 <= size
            && !self.escapes
            && !self.is_punned
            && self.fields.len() <= MOST_FIELDS
    }
}

/// The use of every slot and piece of data that the function names.
pub fn survey(function: &Function) -> BTreeMap<Operand, Usage> {
    let mut objects: BTreeMap<Operand, Usage> = BTreeMap::new();
    for block in function.blocks.values() {
        for inst in &block.insts {
            if let Some((object, offset, access)) = direct_access(inst) {
                let usage = objects.entry(object).or_default();
                let shape = |scalar: Scalar| (scalar.bytes(), scalar.ty());
                usage.is_punned |= shape(usage.fields.entry(offset).or_insert(access).scalar)
                    != shape(access.scalar);
                usage.is_stored |= matches!(inst.op, Op::Store(_));
            }
        }
        let others = block
            .insts
            .iter()
            .flat_map(|inst| &inst.args[usize::from(inst.op.access().is_some())..]);
        for (object, _) in
            others.chain(block.terminator.operands()).filter_map(|arg| arg.split_address())
        {
            objects.entry(object).or_default().escapes = true;
        }
    }
    objects
}

/// The register of each field, by object and offset, with the way in which it is kept extended.
pub type FieldRegisters = FxHashMap<(Operand, i64), (Reg, Scalar)>;

/// Turns the accesses of these fields into copies, and restores SSA form.
pub fn replace_accesses(function: &mut Function, fields: &FieldRegisters) {
    for inst in function.blocks.values_mut().flat_map(|block| &mut block.insts) {
        let Some((object, offset, access)) = direct_access(inst) else { continue };
        let Some(&(field, kept)) = fields.get(&(object, offset)) else { continue };
        let convert =
            |needed: bool, scalar: Scalar| if needed { Op::Extend(scalar) } else { Op::Copy };
        *inst = match inst.op {
            Op::Load(_) => Inst::new(
                inst.dest,
                convert(access.scalar != kept, access.scalar),
                &[field.into()],
                inst.loc,
            ),
            _ => Inst::new(Some(field), convert(kept.is_narrow(), kept), &[inst.args[1]], inst.loc),
        };
    }
    ssa::repair(function);
}

pub fn run(function: &mut Function) -> bool {
    if function.slots.is_empty() {
        return false;
    }
    let mut fields = FieldRegisters::default();
    let mut slots = PrimaryMap::new();
    let mut numbers = SecondaryMap::<Slot, Option<Slot>>::new();
    for (object, usage) in survey(function) {
        let Operand::Slot(slot, _) = object else { continue };
        let data = function.slots[slot].clone();
        if usage.has_separate_fields(data.size.into()) {
            for (&offset, access) in &usage.fields {
                let field = function.new_reg(access.scalar.ty());
                function.regs[field].name = Some(data.name.clone());
                fields.insert((object, offset), (field, access.scalar));
            }
        } else {
            numbers[slot] = Some(slots.push(data));
        }
    }
    if !fields.is_empty() {
        replace_accesses(function, &fields);
    }
    function.slots = slots;
    function.debug_variables.clear();
    for operand in function.operands_mut() {
        if let Operand::Slot(slot, _) = operand {
            *slot = numbers[*slot].unwrap_or(*slot);
        }
    }
    !fields.is_empty()
}
