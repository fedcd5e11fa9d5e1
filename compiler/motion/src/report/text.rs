//! A report as text: the tuple table, the kill sets, each block's sets, and what changed.

use super::{Application, Report, Site};
use crate::Term;
use std::collections::BTreeMap;
use toyc_ir::text::{FunctionPrinter, Printer};
use toyc_ir::{BasisElement, ComputationId, PrimaryMap, Program, Tuple};

impl Report {
    /// The basis, the sets and the changes, as text.
    pub fn text(&self, program: &Program) -> String {
        let printer = Printer::new(program);
        let text = |application: &Application| {
            let function = printer.function(&application.after.function);
            let names = application.names(&function);
            Writer { application, printer: &printer, function, names }.text()
        };
        self.applications.iter().map(text).collect::<Vec<_>>().join("\n")
    }
}

impl Application {
    /// A computation goes by its register, unless it has none or shares it.
    pub fn names(&self, function: &FunctionPrinter) -> PrimaryMap<ComputationId, String> {
        let mut owners = BTreeMap::new();
        for (id, computation) in self.computations.iter() {
            owners.entry(computation.reg).or_insert(id);
        }
        let name = |id| match self.computations[id].reg {
            Some(reg) if owners[&Some(reg)] == id => function.reg(reg).to_string(),
            _ => format!("#{id}"),
        };
        self.computations.keys().map(name).collect()
    }
}

struct Writer<'a> {
    application: &'a Application,
    printer: &'a Printer<'a>,
    function: FunctionPrinter<'a>,
    names: PrimaryMap<ComputationId, String>,
}

type Rows = Vec<(String, String)>;

impl Writer<'_> {
    fn text(&self) -> String {
        let Application { algorithm, round, after, computations, kill_sets, sets, .. } =
            self.application;
        let mut sections: Vec<(String, Rows)> = Vec::new();
        let tuples = computations.keys().map(|id| (self.names[id].clone(), self.tuple(id)));
        sections.push(("computations".into(), tuples.collect()));
        let kills = kill_sets.iter().map(|(element, set)| (self.element(*element), self.set(set)));
        sections.push(("kill sets".into(), kills.collect()));

        let mut sites = BTreeMap::<Site, Rows>::new();
        for named in sets {
            for (site, set) in &named.rows {
                sites.entry(*site).or_default().push((named.name.into(), self.set(set)));
            }
        }
        sections.extend(sites.into_iter().map(|(site, rows)| (self.site(site), rows)));

        let inserted = self.application.insertions.iter().map(|new| (new.block, new.computation));
        let deleted = self.application.deletions.iter().map(|old| (old.block, old.computation));
        sections.push(("inserted".into(), self.by_block(inserted)));
        sections.push(("deleted".into(), self.by_block(deleted)));

        let mut text = format!("{algorithm} on {}, round {round}\n", after.function.name);
        for (title, rows) in sections {
            let Some(width) = rows.iter().map(|(name, _)| name.chars().count()).max() else {
                continue;
            };
            text += &format!("{title}:\n");
            text.extend(rows.iter().map(|(name, value)| format!("    {name:width$} = {value}\n")));
        }
        text
    }

    fn by_block(&self, changes: impl Iterator<Item = (toyc_ir::Block, ComputationId)>) -> Rows {
        let mut blocks = BTreeMap::<_, Vec<_>>::new();
        changes.for_each(|(block, id)| blocks.entry(block).or_default().push(id));
        blocks
            .iter()
            .map(|(&block, set)| (self.function.block(block).into(), self.set(set)))
            .collect()
    }

    fn tuple(&self, id: ComputationId) -> String {
        let computations = &self.application.computations;
        let args = computations[id].args.iter().filter_map(|&arg| match arg {
            Term::Given(operand) => Some(operand),
            Term::Computed(operand) => computations[operand].reg.map(Into::into),
        });
        self.function.tuple(&Tuple { op: computations[id].op, args: args.collect() })
    }

    fn element(&self, element: BasisElement) -> String {
        match element {
            BasisElement::Reg(reg) => self.function.reg(reg).into(),
            BasisElement::Region(region) => format!("region {}", self.printer.region(region)),
        }
    }

    fn site(&self, site: Site) -> String {
        let name = |block| self.function.block(block);
        match site {
            Site::Block(block) => format!("block {}", name(block)),
            Site::Edge(from, to) => format!("edge {} -> {}", name(from), name(to)),
            Site::Interval { order, head } => format!("interval {} of order {order}", name(head)),
        }
    }

    fn set(&self, members: &[ComputationId]) -> String {
        let names: Vec<&str> = members.iter().map(|&id| self.names[id].as_str()).collect();
        format!("{{{}}}", names.join(" "))
    }
}
