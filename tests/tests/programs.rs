//! Runs every program that has an expected output, in every way that must not change it.
//!
//! A test's name is `FOLDER/PROGRAM/WAY`, as in `conformance/core-select/O1-lazy`.

use libtest_mimic::{Arguments, Trial};
use toyc::pipeline::Source;
use toyc::{Level, March, Options};
use toyc_tests::{Case, every_level_and_motion, options, run_elf, try_interpret};

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// Too long for the interpreter, and relies on no check.
    Benchmark,
    /// A benchmark that runs only with the default motion, to save time.
    HeldOut,
    Short,
}

const FOLDERS: &[(&str, Kind)] = &[
    ("examples", Kind::Short),
    ("examples/benchmarks", Kind::Benchmark),
    ("examples/benchmarks/held-out", Kind::HeldOut),
    ("tests/conformance", Kind::Short),
    ("tests/programs", Kind::Short),
];

fn main() {
    let mut trials = Vec::new();
    for &(folder, kind) in FOLDERS {
        for case in Case::all_in(folder) {
            let prefix = format!("{}/{}", folder.rsplit('/').next().unwrap(), case.name);
            for options in ways(kind) {
                let case = case.clone();
                trials.push(Trial::test(format!("{prefix}/{}", label(&options)), move || {
                    Ok(case.judge(&run_elf(&case.compile(&options)?, &case.input(), &options))?)
                }));
            }
            if kind == Kind::Short {
                trials.push(Trial::test(format!("{prefix}/interpret"), move || {
                    let source = Source::new(case.file_name(), case.source());
                    let options = case.options(&options(Level::O0));
                    Ok(case.judge(&try_interpret(source, &case.input(), &options)?)?)
                }));
            }
        }
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}

fn ways(kind: Kind) -> Vec<Options> {
    let mut ways = every_level_and_motion();
    if kind == Kind::HeldOut {
        ways = [Level::O0, Level::O1, Level::O2].map(options).into();
    }
    let mut extended = options(Level::O2);
    extended.march = March::Rv64gcZbaZbbZbs;
    ways.push(extended);
    if kind != Kind::Short {
        for level in [Level::O1, Level::O2] {
            let mut unchecked = options(level);
            unchecked.checks = false;
            ways.push(unchecked);
        }
    }
    ways
}

fn label(options: &Options) -> String {
    let mut label = format!("{:?}", options.level);
    if let Some(motion) = options.motion {
        label += &format!("-{motion}");
    }
    if !options.checks {
        label += "-unchecked";
    }
    if options.march != March::Rv64gc {
        label += "-zb";
    }
    label
}
