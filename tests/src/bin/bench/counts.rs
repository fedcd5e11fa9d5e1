//! The measurements that are exact: executed instructions and code size.

use rayon::prelude::*;
use toyc::pipeline::{self, Parsed, Source};
use toyc::{Level, March, Motion, Options};
use toyc_tests::{Case, compile, count_elf, main_program};

use crate::peers::{self, Origin, PeerCounts};
use crate::table::{Cell, Table, ratio};

fn unchecked(level: Level) -> Options {
    let mut options = Options::default();
    options.level = level;
    options.checks = false;
    options
}

/// A count stands only if the program printed what it should.
fn count(case: &Case, options: &Options) -> u64 {
    let counted = case.compile(options).and_then(|elf| {
        let (ran, count) = count_elf(&elf, &case.input(), options);
        case.judge(&ran).map(|()| count)
    });
    counted.unwrap_or_else(|why| panic!("{} with {options:?}:\n{why}", case.name))
}

/// One row for each benchmark, headed by its name.
fn rows(cases: &[Case], cells: impl Fn(usize, &Case) -> Vec<Cell> + Sync) -> Vec<Vec<Cell>> {
    let row = |(index, case): (usize, &Case)| {
        [Cell::Text(case.name.clone())].into_iter().chain(cells(index, case)).collect()
    };
    cases.par_iter().enumerate().map(row).collect()
}

pub fn against_peers(cases: &[Case], march: March, origin: Origin) -> Table {
    let mut options = unchecked(Level::O2);
    options.march = march;
    let peers: Vec<PeerCounts> = peers::counts(cases, march, origin);
    let rows = rows(cases, |index, case| {
        let (ours, theirs) = (count(case, &options), &peers[index]);
        let (best_name, best) = theirs.best();
        vec![
            Cell::Count(ours),
            Cell::Count(best),
            Cell::Text(best_name.into()),
            ratio(ours, best),
            ratio(ours, theirs.of("gcc-O2")),
            ratio(ours, theirs.of("clang-O2")),
        ]
    });
    let title = format!("Instructions at -O2 --checks=off --march={march}");
    let headings = ["program", "toyc", "best peer", "which", "/ best", "/ gcc -O2", "/ clang -O2"];
    Table::new(title, &headings, rows).with_means()
}

pub fn checks(cases: &[Case]) -> Table {
    let rows = rows(cases, |_, case| {
        let (off, on) = (count(case, &unchecked(Level::O2)), count(case, &Options::default()));
        vec![Cell::Count(off), Cell::Count(on), ratio(on, off)]
    });
    let headings = ["program", "checks off", "checks on", "on / off"];
    Table::new("Instructions at -O2 with and without checks", &headings, rows).with_means()
}

fn text_bytes(case: &Case, options: &Options) -> u64 {
    let source = Source::new(case.file_name(), case.source());
    let measure = || -> Result<u64, toyc::Error> {
        let parsed = Parsed::new(&[source], options)?;
        Ok(parsed.generate(&parsed.optimized(options)?, options)?.text_size())
    };
    pipeline::guarded(measure).unwrap_or_else(|error| panic!("{error}"))
}

pub fn size(cases: &[Case]) -> Table {
    let rows = rows(cases, |_, case| {
        let mut cells = Vec::new();
        for checks in [false, true] {
            let [small, fast] = [Level::O1, Level::O2].map(|level| {
                let mut options = unchecked(level);
                options.checks = checks;
                text_bytes(case, &options)
            });
            cells.extend([Cell::Count(small), Cell::Count(fast), ratio(fast, small)]);
        }
        cells
    });
    let headings = ["program", "-O1", "-O2", "ratio", "-O1 checked", "-O2 checked", "ratio"];
    Table::new("Bytes of .text, without and with checks", &headings, rows).with_means()
}

pub fn motion(cases: &[Case], level: Level) -> Table {
    let others = || Motion::ALL.iter().copied().filter(|&motion| motion != Motion::Local);
    let peers = peers::counts(cases, March::Rv64gc, Origin::Table);
    let rows = rows(cases, |index, case| {
        let count_with = |motion| {
            let mut options = unchecked(level);
            options.motion = motion;
            count(case, &options)
        };
        let local = count_with(Some(Motion::Local));
        let mut cells = vec![Cell::Count(local)];
        cells.extend(others().map(|motion| ratio(count_with(Some(motion)), local)));
        cells.push(ratio(count_with(None), peers[index].of("gcc-O0")));
        cells
    });
    let mut headings = vec!["program", "local"];
    headings.extend(others().map(Motion::name));
    headings.push("default / gcc -O0");
    let title = format!("Instructions at {level} --checks=off, as a ratio to --motion=local");
    Table::new(title, &headings, rows).with_means()
}

pub fn hello() -> Table {
    let source = main_program("put list ('Hello, world!');");
    let row = |level: Level| {
        let mut options = Options::default();
        options.level = level;
        let elf = compile(&source, &options);
        let (ran, count) = count_elf(&elf, b"", &options);
        assert_eq!(ran.stdout, "Hello, world!\n");
        vec![Cell::Text(level.to_string()), Cell::Count(elf.len() as u64), Cell::Count(count)]
    };
    let rows = [Level::O0, Level::O1, Level::O2].map(row).into();
    Table::new("Hello, world", &["level", "bytes in the file", "instructions"], rows)
}
