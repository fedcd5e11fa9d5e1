//! Compile times, of the whole process from source to executable.
//!
//! Each figure is the least of several runs, since other load on the machine only adds time.
//! The commands that are compared take turns, so that they meet the same conditions.

use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::time::Instant;

use toyc::{March, Motion};
use toyc_tests::{Case, succeed};

use crate::peers::{CLANG_O2, GCC_O2};
use crate::synthetic;
use crate::table::{Cell, Table};

pub struct Timer {
    pub toyc: PathBuf,
    pub quick: bool,
}

fn least_milliseconds<const N: usize>(commands: &mut [Command; N], runs: usize) -> [f64; N] {
    let mut least = [f64::INFINITY; N];
    for _ in 0..runs {
        for (command, least) in commands.iter_mut().zip(&mut least) {
            let start = Instant::now();
            succeed(command);
            *least = least.min(start.elapsed().as_secs_f64() * 1e3);
        }
    }
    least
}

impl Timer {
    pub fn against_peers(&self, cases: &[Case]) -> Table {
        let folder = tempfile::tempdir().unwrap();
        let output = folder.path().join("out");
        let row = |case: &Case| {
            let mut toyc = Command::new(&self.toyc);
            toyc.arg(&case.path).arg("-o").arg(&output);
            let [gcc, clang] = [GCC_O2, CLANG_O2].map(|c| c.command(case, March::Rv64gc, &output));
            let times = least_milliseconds(&mut [toyc, gcc, clang], if self.quick { 2 } else { 7 });
            let mut cells = vec![Cell::Text(case.name.clone())];
            cells.extend(times.map(Cell::Milliseconds));
            cells.push(Cell::Ratio(times[0] / times[1].min(times[2])));
            cells
        };
        let headings = ["program", "toyc", "gcc", "clang", "toyc / the faster"];
        let rows = cases.iter().map(row).collect();
        Table::new("Time to compile and link at -O2", &headings, rows).with_means()
    }

    /// `None` stands for the default algorithm.
    pub fn scaling(&self, motions: &[Option<Motion>]) -> Table {
        let folder = tempfile::tempdir().unwrap();
        let shapes = [
            ("many procedures", synthetic::many_procedures as fn(usize) -> String, 10_000),
            ("one procedure", synthetic::one_procedure, 2_000),
        ];
        let mut rows = Vec::new();
        for (shape, generate, lines) in shapes {
            let paths = [lines, 10 * lines].map(|lines| {
                let path = folder.path().join(format!("lines{lines}.pli"));
                fs::write(&path, generate(lines)).unwrap();
                path
            });
            for motion in motions {
                let mut commands = paths.each_ref().map(|path| {
                    let mut toyc = Command::new(&self.toyc);
                    toyc.arg(path).arg("-o").arg(path.with_extension(""));
                    toyc.args(motion.map(|motion| format!("--motion={motion}")));
                    toyc
                });
                let [small, large] =
                    least_milliseconds(&mut commands, if self.quick { 1 } else { 3 });
                rows.push(vec![
                    Cell::Text(shape.into()),
                    Cell::Text(motion.map_or("default", Motion::name).into()),
                    Cell::Count(lines as u64),
                    Cell::Milliseconds(small),
                    Cell::Milliseconds(large),
                    Cell::Ratio(large / small),
                    Cell::Text(peak_memory(&mut commands[1])),
                ]);
            }
        }
        let headings =
            ["shape", "motion", "lines", "time", "10 times the lines", "ratio", "memory"];
        Table::new("Compile time at -O2 as the program grows", &headings, rows)
    }
}

fn peak_memory(toyc: &mut Command) -> String {
    let report = succeed(toyc.arg("--time-passes")).stderr;
    let figure = report.lines().find_map(|line| line.strip_prefix("peak memory:"));
    figure.expect("--time-passes reports memory").trim().to_owned()
}
