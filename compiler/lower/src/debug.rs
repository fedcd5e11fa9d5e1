//! Describes variables for a debugger.

use toyc_ir::{DebugType, DebugVariable, Operand};
use toyc_sema::tree::{Base, Layout, Procedure, Type, VARYING_PREFIX, Variable};

use crate::plan::is_temporary;
use crate::procedure::Lowerer;
use crate::storage::{Cell, Home, scalar_of};

fn debug_type(ty: &Type) -> Option<DebugType> {
    Some(match ty {
        Type::Fixed(fixed) if fixed.base == Base::Decimal && fixed.scale != 0 => {
            DebugType::Decimal { scalar: scalar_of(ty)?, scale: fixed.scale }
        }
        Type::Fixed(_) | Type::Float(_) => DebugType::Number(scalar_of(ty)?),
        Type::Boolean => DebugType::Bit,
        Type::Pointer | Type::File | Type::Entry | Type::Label => DebugType::Pointer,
        Type::String(string) if string.varying => DebugType::Structure {
            size: ty.size()?,
            members: vec![
                ("length".into(), 0, DebugType::Number(toyc_ir::Scalar::U16)),
                ("text".into(), VARYING_PREFIX, DebugType::Characters(string.length?)),
            ],
        },
        Type::String(_) | Type::Picture(_) => DebugType::Characters(ty.size()?),
        Type::Aggregate => return None,
    })
}

fn debug_layout(layout: &Layout) -> Option<DebugType> {
    Some(match layout {
        Layout::Scalar(ty) => debug_type(ty)?,
        Layout::Array { element, bounds } => {
            DebugType::Array { element: Box::new(debug_layout(element)?), bounds: bounds.clone() }
        }
        Layout::Structure { size, members } => {
            let members = members.iter().map(|(name, offset, layout)| {
                Some((name.to_lowercase().into(), *offset, debug_layout(layout)?))
            });
            DebugType::Structure { size: *size, members: members.collect::<Option<_>>()? }
        }
    })
}

impl Lowerer<'_, '_, '_> {
    /// Whether a debugger is to find a variable in memory.
    pub fn is_debugged(&self, variable: &Variable) -> bool {
        self.unit.options.debug && !self.in_runtime() && !is_temporary(variable)
    }

    pub fn describe_variables(&mut self, procedure: &Procedure) {
        if !self.unit.options.debug {
            return;
        }
        for id in [&procedure.parameters[..], &procedure.locals, &self.plan().statics].concat() {
            let variable = self.unit.tree().variables[id].clone();
            let ty =
                variable.layout.as_ref().map_or_else(|| debug_type(&variable.ty), debug_layout);
            let Some(ty) = ty.filter(|_| self.is_debugged(&variable)) else {
                continue;
            };
            // A by-reference parameter's address is in memory only in the home that it shares.
            let home = self.unit.homes.get(&id).copied().unwrap_or_else(|| self.home(id));
            let (Home::Direct(cell) | Home::Indirect(cell, _)) = home;
            let address = match (cell, self.frame) {
                (Cell::Slot(slot, _), _) => Operand::Slot(slot, 0),
                (Cell::Static(data, _), _) => Operand::Data(data, 0),
                (Cell::Frame { offset, .. }, Some(frame)) => Operand::Slot(frame, offset.into()),
                _ => continue,
            };
            let (name, indirect) = ((*variable.name).into(), matches!(home, Home::Indirect(..)));
            self.builder.function.debug_variables.push(DebugVariable {
                name,
                ty,
                address,
                indirect,
            });
        }
    }
}
