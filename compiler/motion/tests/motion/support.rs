//! Runs an algorithm on the last function of a program, and shows the result in a few words.

use toyc_ir::effects::Effects;
use toyc_ir::text::{self, Printer};
use toyc_ir::{Block, Function, Program, ssa, verify};
use toyc_motion::report::Site;
use toyc_motion::{Algorithm, Outcome, Report};

pub fn parse(source: &str) -> Program {
    text::parse(source).unwrap_or_else(|errors| panic!("{errors:?} in\n{source}"))
}

pub fn subject(program: &Program) -> &Function {
    program.functions.values().next_back().expect("a function")
}

/// A copy of the program with its last function changed.
pub fn edited(program: &Program, edit: impl FnOnce(&mut Function)) -> Program {
    let mut program = program.clone();
    edit(program.functions.values_mut().next_back().expect("a function"));
    program
}

pub fn in_ssa(program: &Program) -> Program {
    edited(program, ssa::construct)
}

pub struct Moved {
    pub program: Program,
    pub outcome: Outcome,
    pub report: Report,
}

pub fn apply(program: &Program, algorithm: Algorithm, rounds: u32) -> Moved {
    let effects = Effects::new(program);
    let (mut outcome, mut report) = (Outcome::default(), Report::default());
    let moved = edited(program, |function| {
        outcome = toyc_motion::run(function, &effects, algorithm, rounds, Some(&mut report));
    });
    if let Err(problems) = verify::program(&moved) {
        panic!("{algorithm}: {problems}\n{}\n{}", text::print(program), text::print(&moved));
    }
    Moved { program: moved, outcome, report }
}

impl Moved {
    pub fn function(&self) -> &Function {
        subject(&self.program)
    }

    /// The operations that each block still evaluates, as in `B1: add mul; B1>B3: add`.
    pub fn placement(&self) -> String {
        let function = self.function();
        let printer = Printer::new(&self.program);
        let printer = printer.function(function);
        let mut blocks = Vec::new();
        for (block, data) in function.blocks.iter() {
            let tuples =
                data.insts.iter().filter_map(toyc_ir::Tuple::of).map(|tuple| printer.tuple(&tuple));
            let operations: Vec<String> =
                tuples.map(|text| text.split([' ', '.']).take(1).collect()).collect();
            if !operations.is_empty() || data.name.is_none() {
                blocks.push(format!("{}: {}", self.name(block), operations.join(" ")));
            }
        }
        blocks.join("; ")
    }

    /// A new block goes by its edge.
    pub fn name(&self, block: Block) -> String {
        let blocks = &self.function().blocks;
        blocks[block].name.as_deref().map(String::from).unwrap_or_else(|| {
            let source = blocks
                .keys()
                .find(|&other| blocks[other].terminator.successors().any(|s| s == block));
            let target = blocks[block].terminator.edges[0].target;
            format!("{}>{}", self.name(source.expect("a predecessor")), self.name(target))
        })
    }

    /// The members of one of the first round's sets. `site` is `B1` or `B1>B3`.
    pub fn set(&self, name: &str, site: &str) -> String {
        let application = &self.report.applications[0];
        let printer = Printer::new(&self.program);
        let printer = printer.function(&application.after.function);
        let names = application.names(&printer);
        let is_site = |other: Site| match other {
            Site::Block(block) => site == printer.block(block),
            Site::Edge(from, to) => {
                site == format!("{}>{}", printer.block(from), printer.block(to))
            }
            Site::Interval { order, head } => site == format!("{}/{order}", printer.block(head)),
        };
        let mut rows =
            application.sets.iter().filter(|sets| sets.name == name).flat_map(|sets| &sets.rows);
        let (_, members) =
            rows.find(|(other, _)| is_site(*other)).unwrap_or_else(|| panic!("no {name}({site})"));
        members.iter().map(|&id| names[id].as_str()).collect::<Vec<_>>().join(" ")
    }
}
