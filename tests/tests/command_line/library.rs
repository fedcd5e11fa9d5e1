//! The stable API of the `toyc` crate.

use toyc::{Error, Level, March, Motion, Options, Severity, compile};
use toyc_tests::{main_program, run_elf};

use crate::desk::Desk;
use crate::{SUM, WRONG};

#[test]
fn the_options_mean_what_those_of_the_command_line_do() {
    let desk = Desk::with(SUM);
    let elf = |options: &Options| compile("p.pli", desk.read("p.pli"), options).unwrap().elf;
    let mut options = Options::default();
    desk.succeed("p.pli");
    assert!(elf(&options) == desk.read("p"));

    options.level = Level::O1;
    options.motion = Some(Motion::NoBasis);
    options.motion_rounds = 2;
    options.checks = false;
    options.march = March::Rv64gcZbaZbbZbs;
    desk.succeed(
        "p.pli -O1 --motion=no-basis --motion-rounds=2 --checks=off --march=rv64gc_zba_zbb_zbs",
    );
    assert!(elf(&options) == desk.read("p"));

    options.motion = Some(Motion::Rwz);
    options.motion_rounds = 0;
    assert_eq!(run_elf(&elf(&options), b"100 3", &options).stdout, "   109\n");
}

#[test]
fn an_error_gives_its_place_and_displays_as_on_the_command_line() {
    let error = compile("p.pli", main_program(WRONG), &Options::default()).unwrap_err();
    assert!(matches!(error, Error::Source(_)));
    let found = error.diagnostics().iter().find(|found| found.severity == Severity::Error).unwrap();
    let label = &found.labels[0];
    assert_eq!(label.file, "p.pli");
    assert_eq!([label.line, label.column, label.end_line, label.end_column], [2, 8, 2, 15]);
    assert_eq!(error.to_string(), Desk::with(WRONG).run("check p.pli").stderr);
}

/// Taking away one of these traits would break a caller.
#[test]
fn results_can_cross_threads() {
    fn is_shareable<T: Clone + Send + Sync + std::fmt::Debug + 'static>(value: T) -> T {
        std::thread::spawn(move || value).join().unwrap()
    }
    let result = is_shareable(compile("p.pli", "", &is_shareable(Options::default())));
    let error: Box<dyn std::error::Error> = result.unwrap_err().into();
    assert!(error.to_string().contains("no main procedure"));
}
