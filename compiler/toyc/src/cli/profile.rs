//! `toyc profile`: where the executed instructions are.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use toyc_ir::{FileId, Loc, Origin, Program};
use toyc_riscv::{Executable, FunctionCode, ListedInstruction};
use toyc_sim::Counts;

use super::Status;
use super::arguments::Profile;
use super::messages::{Failure, Messages};
use super::output::Contents;
use super::run::{counting_method, exit_status};
use super::session::Session;
use super::table::{Align, grouped, table};
use crate::diagnostic::printable;
use crate::pipeline::Parsed;

pub fn profile(arguments: &Profile, messages: Messages) -> Result<Status, Failure> {
    let mut session = Session::start(&arguments.compilation, messages)?;
    let destination = session.destination(arguments.output.as_deref())?;
    let program = session.optimized()?;
    let executable = session.generate(&program)?;
    session.watch.finish();

    let launch = session.launch(&executable).arguments(&arguments.program.arguments);
    let (output, counts) = launch.count(counting_method(messages)?)?;

    let report = Report::new(&session.parsed, &program, &executable, &counts);
    let mut sections = vec![
        format!("instructions: {}\n", counts.total()),
        report.procedures(arguments.top),
        report.lines(arguments.top),
    ];
    if arguments.asm {
        sections.extend(report.hottest.iter().take(arguments.top).map(|p| report.disassembly(p)));
    }
    destination.write(printable(&sections.join("\n")).as_bytes(), Contents::Text)?;
    Ok(exit_status(output.status))
}

/// A line of source.
type Line = (FileId, u32);

struct Procedure<'a> {
    code: &'a FunctionCode,
    count: u64,
}

struct Report<'a> {
    parsed: &'a Parsed,
    program: &'a Program,
    counts: &'a Counts,
    total: u64,
    listing: Vec<ListedInstruction>,
    /// The procedures that ran, from the highest count down.
    hottest: Vec<Procedure<'a>>,
}

impl<'a> Report<'a> {
    fn new(
        parsed: &'a Parsed,
        program: &'a Program,
        executable: &'a Executable,
        counts: &'a Counts,
    ) -> Report<'a> {
        let procedure = |code: &'a FunctionCode| Procedure {
            code,
            count: counts.within(code.addresses.clone()),
        };
        let mut hottest: Vec<Procedure> = executable.functions().iter().map(procedure).collect();
        hottest.retain(|procedure| procedure.count > 0);
        hottest.sort_by_key(|procedure| Reverse(procedure.count));
        Report {
            parsed,
            program,
            counts,
            total: counts.total(),
            listing: executable.listing(),
            hottest,
        }
    }

    fn share(&self, count: u64) -> String {
        format!("{:.1}%", 100.0 * count as f64 / self.total as f64)
    }

    fn line_of(&self, loc: Loc) -> Option<Line> {
        self.program.locations[loc].map(|location| (location.file, location.line))
    }

    fn place(&self, (file, line): Line) -> String {
        let path = &self.program.files[file].name;
        match self.program.files[file].origin {
            Origin::User => format!("{}:{line}", path.rsplit('/').next().unwrap_or(path)),
            Origin::Runtime => format!("{path}:{line}"),
        }
    }

    fn text(&self, (file, line): Line) -> String {
        let text = self.parsed.line(self.program, file, line).unwrap_or_default();
        text.trim().chars().take(100).collect()
    }

    fn procedures(&self, most: usize) -> String {
        let row = |Procedure { code, count }: &Procedure| {
            let line = code.id.and_then(|id| self.line_of(self.program.functions[id].loc));
            let place = line.map(|line| self.place(line)).unwrap_or_default();
            [grouped(*count), self.share(*count), code.symbol.clone(), place]
        };
        let columns = [
            ("instructions", Align::Right),
            ("share", Align::Right),
            ("procedure", Align::Left),
            ("", Align::Left),
        ];
        table(columns, self.hottest.iter().take(most).map(row))
    }

    fn lines(&self, most: usize) -> String {
        let mut by_line: BTreeMap<Option<Line>, u64> = BTreeMap::new();
        for instruction in &self.listing {
            *by_line.entry(self.line_of(instruction.loc)).or_default() +=
                self.counts.at(instruction.address);
        }
        let mut lines: Vec<_> = by_line.into_iter().filter(|&(_, count)| count > 0).collect();
        lines.sort_by_key(|&(_, count)| Reverse(count));
        let row = |(line, count): (Option<Line>, u64)| {
            let place = line.map_or("(no line)".into(), |line| self.place(line));
            [
                grouped(count),
                self.share(count),
                place,
                line.map(|l| self.text(l)).unwrap_or_default(),
            ]
        };
        let columns = [
            ("instructions", Align::Right),
            ("share", Align::Right),
            ("line", Align::Left),
            ("", Align::Left),
        ];
        table(columns, lines.into_iter().take(most).map(row))
    }

    /// Each instruction that ran. A line of source is named wherever it changes, and quoted the
    /// first time.
    fn disassembly(&self, &Procedure { code, count }: &Procedure) -> String {
        let position = |address| self.listing.partition_point(|listed| listed.address < address);
        let listing = &self.listing[position(code.addresses.start)..position(code.addresses.end)];
        let ran = |listed: &ListedInstruction| self.counts.at(listed.address) > 0;

        let mut text = format!("{}: {} ({})\n", code.symbol, grouped(count), self.share(count));
        let mut previous = None;
        let mut quoted = std::collections::BTreeSet::new();
        for stretch in listing.chunk_by(|a, b| ran(a) == ran(b)) {
            if !ran(&stretch[0]) {
                text += &format!(
                    "{:>13}  {:6x}  ({} not run)\n",
                    "",
                    stretch[0].address,
                    stretch.len()
                );
                continue;
            }
            for ListedInstruction { address, loc, text: assembly, .. } in stretch {
                let line = self.line_of(*loc).filter(|&line| previous.replace(line) != Some(line));
                let source = line.map_or(String::new(), |line| match quoted.insert(line) {
                    true => format!("{}  {}", self.place(line), self.text(line)),
                    false => self.place(line),
                });
                let count = grouped(self.counts.at(*address));
                let assembly = assembly.replace('\t', " ");
                text += format!("{count:>13}  {address:6x}  {assembly:34} {source}").trim_end();
                text.push('\n');
            }
        }
        text
    }
}
