//! Watches a compilation for `--time-passes` and `--print-after`, and passes on what passes say.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use toyc_ir::text::Printer;
use toyc_ir::{Origin, Program};
use toyc_opt::Observer;

use super::messages::{Messages, say};
use super::table::{Align, table};

struct Stage {
    name: String,
    runs: u32,
    time: Duration,
}

pub struct Watch {
    time_passes: bool,
    print_after: Vec<String>,
    messages: Messages,
    /// In the order of their first runs.
    stages: Vec<Stage>,
    lap_start: Instant,
    passes_run: usize,
    notes: BTreeSet<String>,
}

impl Watch {
    pub fn new(time_passes: bool, print_after: &[String], messages: Messages) -> Watch {
        Watch {
            time_passes,
            print_after: print_after.to_vec(),
            messages,
            stages: Vec::new(),
            lap_start: Instant::now(),
            passes_run: 0,
            notes: BTreeSet::new(),
        }
    }

    /// Charges the time since the last stage to `name`.
    pub fn lap(&mut self, name: &str) {
        self.part_of_lap(name, self.lap_start.elapsed());
    }

    /// Charges the first `time` since the last stage to `name`.
    pub fn part_of_lap(&mut self, name: &str, time: Duration) {
        self.lap_start += time;
        match self.stages.iter_mut().find(|stage| stage.name == name) {
            Some(stage) => {
                stage.runs += 1;
                stage.time += time;
            }
            None => self.stages.push(Stage { name: name.into(), runs: 1, time }),
        }
    }

    /// Charges the time since the last stage to nothing.
    pub fn resume(&mut self) {
        self.lap_start = Instant::now();
    }

    /// Prints the report of `--time-passes`.
    pub fn finish(&self) {
        if !self.time_passes {
            return;
        }
        let total: Duration = self.stages.iter().map(|stage| stage.time).sum();
        let row = |name: &str, runs: String, time: Duration| {
            let share = format!("{:.1}%", 100.0 * time.div_duration_f64(total));
            [name.to_owned(), runs, format!("{:.2}", time.as_secs_f64() * 1e3), share]
        };
        let rows =
            self.stages.iter().map(|stage| row(&stage.name, stage.runs.to_string(), stage.time));
        let columns = [
            ("stage", Align::Left),
            ("runs", Align::Right),
            ("ms", Align::Right),
            ("share", Align::Right),
        ];
        say(&table(columns, rows.chain([row("total", String::new(), total)])));
        if let Some(kibibytes) = peak_memory() {
            say(&format!("peak memory: {} MiB\n", kibibytes.div_ceil(1024)));
        }
        self.notes.iter().for_each(|note| say(&format!("note: {note}\n")));
    }
}

impl Observer for Watch {
    fn after_pass(&mut self, name: &str, program: &Program, elapsed: Duration) {
        let between = self.lap_start.elapsed().saturating_sub(elapsed);
        self.part_of_lap("between passes", between);
        self.lap(name);
        self.passes_run += 1;
        if self.print_after.iter().any(|wanted| wanted == name || wanted == "all") {
            say(&format!("// after {name}, pass {}\n", self.passes_run));
            let printer = Printer::new(program);
            let own = program.functions.values().filter(|function| function.origin == Origin::User);
            own.for_each(|function| say(&format!("{}\n", printer.function(function).text())));
            self.resume();
        }
    }

    fn note(&mut self, pass: &str, function: &str, text: &str) {
        let is_new = self.notes.insert(format!("{pass}, in {function}: {text}"));
        // Whoever names an algorithm must hear that another one ran.
        if is_new && text == toyc_motion::Note::FellBackOnLazy.to_string() {
            self.messages.warn(format!("in {function}, {text}"));
        }
    }
}

/// In KiB, where the system tells.
fn peak_memory() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let figure = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    figure.trim_end_matches("kB").trim().parse().ok()
}
