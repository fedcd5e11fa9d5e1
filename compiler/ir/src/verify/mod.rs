//! Checks that a program keeps the rules of the IR and of each function's form.
//!
//! The work goes in stages, and each counts on those before it: indices, then types, then the
//! form. Passes may take for granted whatever is checked here.

mod basis;
mod indices;
mod ssa;
mod types;

pub(crate) use types::{check_arity, operand_type};

use crate::effects::Effects;
use crate::text::Printer;
use crate::{Block, DataId, Form, FuncId, Function, Program, Reg, Region};
use std::cell::LazyCell;
use std::fmt;

/// More than this many problems would only repeat one another.
const MAX_PROBLEMS: usize = 50;

/// The part of a program that is at fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    Program,
    Region(Region),
    Data(DataId),
    Function(FuncId),
    Block(FuncId, Block),
    /// The position after a block's last instruction is that of its terminator.
    Inst(FuncId, Block, usize),
}

#[derive(Clone, Debug)]
pub struct Problem {
    pub place: Place,
    /// The place in words, with the text of the instruction.
    pub context: String,
    pub message: String,
}

/// At least one problem. It displays one to a line.
#[derive(Clone, thiserror::Error)]
pub struct Problems(pub Vec<Problem>);

impl fmt::Display for Problems {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let lines: Vec<_> =
            self.0.iter().map(|p| format!("{}: {}", p.context, p.message)).collect();
        out.write_str(&lines.join("\n"))
    }
}

impl fmt::Debug for Problems {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

pub fn program(program: &Program) -> Result<(), Problems> {
    let mut verifier = Verifier { program, problems: Vec::new() };
    verifier.indices();
    verifier.end_stage()?;
    verifier.types();
    verifier.end_stage()?;
    let effects = LazyCell::new(|| Effects::new(program));
    for (id, function) in &program.functions {
        match &function.form {
            Form::Plain => {}
            Form::Basis(basis) => verifier.basis_form(id, basis, &effects),
            Form::Ssa => verifier.ssa_form(id),
        }
    }
    verifier.end_stage()
}

struct Verifier<'a> {
    program: &'a Program,
    problems: Vec<Problem>,
}

impl<'a> Verifier<'a> {
    fn end_stage(&mut self) -> Result<(), Problems> {
        if self.problems.is_empty() {
            Ok(())
        } else {
            Err(Problems(std::mem::take(&mut self.problems)))
        }
    }

    fn function(&self, id: FuncId) -> &'a Function {
        &self.program.functions[id]
    }

    fn is_full(&self) -> bool {
        self.problems.len() >= MAX_PROBLEMS
    }

    fn report(&mut self, place: Place, message: impl Into<String>) {
        if !self.is_full() {
            self.problems.push(Problem {
                place,
                context: self.describe(place),
                message: message.into(),
            });
        }
    }

    fn require(&mut self, holds: bool, place: Place, message: &str) {
        if !holds {
            self.report(place, message);
        }
    }

    /// A register's name in a message. It is slow, as only a faulty program needs it.
    fn name(&self, id: FuncId, reg: Reg) -> String {
        if self.is_full() {
            return String::new();
        }
        format!("`{}`", Printer::new(self.program).function(self.function(id)).reg(reg))
    }

    fn describe(&self, place: Place) -> String {
        let printer = Printer::new(self.program);
        let (id, block, position) = match place {
            Place::Program => return "the program".into(),
            Place::Region(region) => return format!("region {}", printer.region(region)),
            Place::Data(data) => return format!("data @{}", self.program.data[data].name),
            Place::Function(id) => return format!("@{}", self.function(id).name),
            Place::Block(id, block) => (id, block, None),
            Place::Inst(id, block, position) => (id, block, Some(position)),
        };
        let function = self.function(id);
        let (printer, data) = (printer.function(function), &function.blocks[block]);
        let text = position.map(|position| match data.insts.get(position) {
            Some(inst) => format!(", `{}`", printer.inst(inst)),
            None => format!(", `{}`", printer.terminator(&data.terminator)),
        });
        format!("@{}, {}{}", function.name, printer.block(block), text.unwrap_or_default())
    }
}
