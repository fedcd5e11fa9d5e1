//! The benchmark runner behind `make bench`. It prints Markdown tables.

mod counts;
mod peers;
mod synthetic;
mod table;
mod times;

use std::path::PathBuf;

use clap::{Parser, ValueEnum};
use toyc_tests::Case;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
    /// Instructions at -O2 against gcc and clang
    Peers,
    /// What run-time checks cost at -O2
    Checks,
    /// Code size at -O2 against -O1
    Size,
    /// Every motion algorithm at -O1
    MotionO1,
    /// Every motion algorithm at -O2
    MotionO2,
    /// As `peers`, with Zba, Zbb and Zbs on both sides
    Extensions,
    /// Compile times beside gcc's and clang's
    CompileTime,
    /// Compile time and memory as the program grows tenfold
    Scaling,
    /// As `scaling`, for every motion algorithm; runs only when named
    ScalingMotion,
    /// Size and instructions of a program that prints one line
    Hello,
}

/// Measures toyc on the benchmarks.
#[derive(Parser)]
struct Arguments {
    /// What to measure [default: all]
    parts: Vec<Part>,
    /// Take the peers' counts from the folder's tables, and repeat timings less
    #[arg(long)]
    quick: bool,
    /// Rewrite the folder's tables of the peers' counts
    #[arg(long, conflicts_with = "quick")]
    save_peers: bool,
    /// Only these programs
    #[arg(long, value_delimiter = ',', conflicts_with = "save_peers")]
    only: Vec<String>,
    /// The folder of benchmarks, within the checkout
    #[arg(long, default_value = "examples/benchmarks")]
    folder: String,
    /// The compiler to time
    #[arg(long, default_value = "target/release/toyc")]
    toyc: PathBuf,
}

fn main() {
    let arguments = Arguments::parse();
    let mut cases = Case::all_in(&arguments.folder);
    cases.retain(|case| arguments.only.is_empty() || arguments.only.contains(&case.name));
    assert!(!cases.is_empty(), "no benchmark is selected");

    let origin = match (arguments.quick, arguments.save_peers) {
        (true, _) => peers::Origin::Table,
        (_, true) => peers::Origin::MeasureAndSave,
        _ => peers::Origin::Measure,
    };
    let timer = times::Timer { toyc: arguments.toyc, quick: arguments.quick };
    let mut parts = arguments.parts;
    if parts.is_empty() {
        parts.extend(Part::value_variants().iter().filter(|&&part| part != Part::ScalingMotion));
    }
    for part in parts {
        let table = match part {
            Part::Peers => counts::against_peers(&cases, toyc::March::Rv64gc, origin),
            Part::Checks => counts::checks(&cases),
            Part::Size => counts::size(&cases),
            Part::MotionO1 => counts::motion(&cases, toyc::Level::O1),
            Part::MotionO2 => counts::motion(&cases, toyc::Level::O2),
            Part::Extensions => counts::against_peers(&cases, toyc::March::Rv64gcZbaZbbZbs, origin),
            Part::CompileTime => timer.against_peers(&cases),
            Part::Scaling => timer.scaling(&[None]),
            Part::ScalingMotion => {
                timer.scaling(&toyc::Motion::ALL.iter().copied().map(Some).collect::<Vec<_>>())
            }
            Part::Hello => counts::hello(),
        };
        println!("{table}");
    }
}
