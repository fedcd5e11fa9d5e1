//! The evaluator's storage. Integers lie in bytes, so that BASED variables can overlay them, and
//! each variable is an object of its own, so that an access outside it shows.

use super::{Evaluator, Flow, operations};
use crate::generator::tree::*;

pub struct Object {
    ty: Type,
    bytes: Vec<u8>,
    /// The elements of any type but a binary integer.
    values: Vec<Value>,
    is_live: bool,
    /// The elements of a structure's member do not really follow one another.
    is_connected: bool,
}

#[derive(Clone)]
pub struct Binding {
    address: Address,
    bounds: Vec<Bounds>,
    /// The object ends with the activation that has this binding.
    owns: bool,
}

impl Evaluator<'_> {
    pub(super) fn new_object(&mut self, id: VarId) -> Flow<Address> {
        let variable = &self.program[id];
        let (ty, count) = (variable.ty, variable.elements());
        let is_connected = !matches!(variable.storage, Storage::Member(_));
        let mut object =
            Object { ty, bytes: Vec::new(), values: Vec::new(), is_live: true, is_connected };
        match ty.class() {
            Class::Integer => object.bytes = vec![0; count * ty.size()],
            class => {
                object.values =
                    vec![self.accept(operations::convert(Value::zero(class), ty))?; count]
            }
        }
        self.objects.push(object);
        let object = self.objects.len() - 1;
        for (index, value) in variable.initial.iter().cycle().take(count).enumerate() {
            self.store(Address { object, offset: index * ty.size() }, ty, value.clone())?;
        }
        Ok(Address { object, offset: 0 })
    }

    pub(super) fn dummy(&mut self, parameter: VarId, value: Value) -> Flow<Binding> {
        let address = self.new_object(parameter)?;
        self.store(address, self.program[parameter].ty, value)?;
        Ok(Binding { address, bounds: Vec::new(), owns: true })
    }

    /// The extents of a block's arrays must be those that the program was made for.
    pub(super) fn check_extents(&mut self, block: ProcId) -> Flow<()> {
        for variable in self.program.variables.iter().filter(|variable| variable.owner == block) {
            if let Storage::Adjustable(knob, offset) = variable.storage {
                let high = self.integer(&knob.into())?.checked_add(offset);
                self.require(high == variable.bounds.last().map(|bounds| bounds.1))?;
            }
        }
        Ok(())
    }

    pub(super) fn release_activation(&mut self) {
        let bindings =
            self.activations.pop().into_iter().flat_map(|activation| activation.bindings);
        for (_, binding) in bindings.filter(|(_, binding)| binding.owns) {
            self.objects[binding.address.object].is_live = false;
        }
    }

    /// A variable gets its storage when it is first named, as its initial values are constants.
    fn binding(&mut self, id: VarId) -> Flow<Binding> {
        let variable = &self.program[id];
        let depth = match variable.storage {
            Storage::Based(pointer) => {
                let Value::Pointer(Some(address)) = self.value(&pointer.into())? else {
                    return self.invalid();
                };
                return Ok(Binding { address, bounds: variable.bounds.clone(), owns: false });
            }
            Storage::Static => 0,
            _ => self.activation_of(variable.owner),
        };
        if let Some(binding) = self.activations[depth].bindings.get(&id) {
            return Ok(binding.clone());
        }
        let binding =
            Binding { address: self.new_object(id)?, bounds: variable.bounds.clone(), owns: true };
        self.activations[depth].bindings.insert(id, binding.clone());
        Ok(binding)
    }

    pub(super) fn bounds(&self, array: VarId) -> &[Bounds] {
        let variable = &self.program[array];
        let binding = self.activations[self.activation_of(variable.owner)].bindings.get(&array);
        binding.map_or(&variable.bounds, |binding| &binding.bounds)
    }

    /// The position of a subscript within its dimension.
    pub(super) fn subscript(&mut self, subscript: &Expr, (low, high): Bounds) -> Flow<usize> {
        let value = self.integer(subscript)?;
        self.require(Type::INT.wrap(value) == value)?;
        if !(low..=high).contains(&value) {
            return self.fail(Condition::SubscriptRange);
        }
        Ok((value - low) as usize)
    }

    /// An element, a scalar or a whole array, as an argument.
    pub(super) fn reference(&mut self, place: &Place) -> Flow<Binding> {
        let Binding { mut address, mut bounds, .. } = self.binding(place.variable)?;
        let mut index = 0;
        for (subscript, (low, high)) in
            place.subscripts.iter().zip(bounds.drain(..place.subscripts.len()))
        {
            index = index * (high - low + 1) as usize + self.subscript(subscript, (low, high))?;
        }
        address.offset += index * self.program[place.variable].ty.size();
        Ok(Binding { address, bounds, owns: false })
    }

    pub(super) fn address(&mut self, place: &Place) -> Flow<Address> {
        Ok(self.reference(place)?.address)
    }

    pub(super) fn pointer_to(&mut self, place: &Place) -> Flow<Value> {
        let address = self.address(place)?;
        self.require(self.objects[address.object].is_connected)?;
        Ok(Value::Pointer(Some(address)))
    }

    /// The address of each element of an array.
    pub(super) fn elements(&mut self, array: VarId) -> Flow<Vec<Address>> {
        let Binding { address: Address { object, offset }, bounds, .. } = self.binding(array)?;
        let count: i64 = bounds.iter().map(|(low, high)| high - low + 1).product();
        let size = self.program[array].ty.size();
        Ok((0..count as usize)
            .map(|index| Address { object, offset: offset + index * size })
            .collect())
    }

    fn require_within(&self, address: Address, ty: Type) -> Flow<()> {
        let object = &self.objects[address.object];
        let size =
            if ty.class() == Class::Integer { object.bytes.len() } else { object.values.len() };
        self.require(object.is_live && address.offset + ty.size() <= size)
    }

    pub(super) fn load(&self, address: Address, ty: Type) -> Flow<Value> {
        self.require_within(address, ty)?;
        let object = &self.objects[address.object];
        if ty.class() != Class::Integer {
            return Ok(object.values[address.offset].clone());
        }
        let mut bytes = [0; 8];
        bytes[..ty.size()].copy_from_slice(&object.bytes[address.offset..][..ty.size()]);
        Ok(Value::Integer(ty.wrap(i64::from_le_bytes(bytes))))
    }

    pub(super) fn store(&mut self, address: Address, ty: Type, value: Value) -> Flow<()> {
        self.require_within(address, ty)?;
        // A parameter with a `*` length has that of its argument.
        let ty = if ty.class() == Class::Text { self.objects[address.object].ty } else { ty };
        let value = self.accept(operations::convert(value, ty))?;
        let object = &mut self.objects[address.object];
        match value {
            Value::Integer(value) => {
                object.bytes[address.offset..][..ty.size()]
                    .copy_from_slice(&value.to_le_bytes()[..ty.size()]);
            }
            other => object.values[address.offset] = other,
        }
        Ok(())
    }
}
