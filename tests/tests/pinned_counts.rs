//! Holds each benchmark's instruction count at `-O2` to `examples/benchmarks/counts.tsv`.
//!
//! A count is exact and the compiler deterministic, so any change shows. After one that is
//! meant, `make pin-counts` rewrites the table.

use std::fs;

use rayon::prelude::*;
use toyc::Options;
use toyc_tests::{Case, count_elf, repository};

fn count(case: &Case, checks: bool) -> u64 {
    let mut options = Options::default();
    options.checks = checks;
    let (ran, count) = count_elf(&case.compile(&options).unwrap(), &case.input(), &options);
    case.judge(&ran).unwrap();
    count
}

#[test]
fn benchmarks_execute_their_pinned_counts() {
    let row =
        |case: &Case| format!("{}\t{}\t{}\n", case.name, count(case, false), count(case, true));
    let rows: String = Case::benchmarks().par_iter().map(row).collect();
    let measured = format!("program\tchecks-off\tchecks-on\n{rows}");

    let path = repository().join("examples/benchmarks/counts.tsv");
    if std::env::var_os("TOYC_PIN_COUNTS").is_some() {
        fs::write(&path, &measured).unwrap();
    }
    let pinned = fs::read_to_string(&path).unwrap();
    assert!(
        pinned == measured,
        "pinned:\n{pinned}\nmeasured:\n{measured}\nIf the change is meant, run `make pin-counts`."
    );
}
