//! Compiles IR text, and holds what it does under QEMU against the interpreter and binutils.

mod limits;
mod quality;
mod random;

use std::process::{Command, Output};
use toyc_ir::{Program, interp, ssa, text};
use toyc_riscv::{Executable, Level, March, Options};
use toyc_sim::{Cpu, Launch, Limits};

/// `@put` writes the eight bytes of a number, and a failed check writes three and exits with 9.
const PRELUDE: &str = "
entry @main
check_handler @failed
data @word
function @put(x) { store [@word], x; n = syscall 64, 1, @word, 8 }
function @failed(a, b, c) {
    call @put(a); call @put(b); call @put(c); n = syscall 94, 9; unreachable
}
";

fn parse(source: &str) -> Program {
    let source = format!("{PRELUDE}{source}");
    let mut program = text::parse(&source).unwrap_or_else(|errors| {
        panic!("{}: {}", errors[0].message, &source[errors[0].range.clone()])
    });
    program.functions.values_mut().filter(|f| !f.is_ssa()).for_each(ssa::construct);
    program
}

fn options(level: Level, march: March) -> Options {
    Options { level, march, debug: true, verify: true }
}

fn compile(program: &Program, options: &Options) -> Executable {
    toyc_riscv::compile(program, options).unwrap_or_else(|error| panic!("{options:?}: {error}"))
}

fn launch(elf: &[u8], march: March) -> Launch<'_> {
    let cpu = if march == March::Rv64gc { Cpu::Rv64gc } else { Cpu::Rv64gcZbaZbbZbs };
    let limits = Limits { cpu_seconds: 20, file_bytes: 1 << 20 };
    Launch::image("test", elf).cpu(cpu).capture().limits(limits)
}

fn run(elf: &[u8], march: March) -> Output {
    launch(elf, march).run().unwrap()
}

/// Compiles and runs the program, which must do what it does in the interpreter.
fn assert_agrees(name: &str, program: &Program, options: &Options) -> Executable {
    let expected = interp::capture(program, b"", Some(50_000_000));
    let status = expected.outcome.as_ref().unwrap().status();
    let executable = compile(program, options);
    let output = run(executable.elf(), options.march);
    assert_eq!(output.status.code(), Some(status.into()), "{name}, {options:?}");
    assert!(output.stdout == expected.stdout, "{name}, {options:?}: the output differs");
    executable
}

/// Runs one of the GNU tools in `folder`. It must succeed with no warning.
fn binutils(folder: &tempfile::TempDir, tool: &str, args: &[&str]) -> Vec<u8> {
    let mut command = Command::new(format!("riscv64-linux-gnu-{tool}"));
    let output = command.args(args).current_dir(folder).output().expect("binutils is installed");
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && errors.is_empty(), "{tool}: {errors}");
    output.stdout
}

/// Builds the assembly text with GNU `as` and `ld`. At our addresses it must give our code and
/// data, and at those that `ld` chooses it must behave in the same way.
fn assert_binutils_agree(name: &str, executable: &Executable, march: March) {
    let folder = tempfile::tempdir().unwrap();
    let read = |file| std::fs::read(folder.path().join(file)).unwrap();
    std::fs::write(folder.path().join("a.s"), executable.assembly(&|_, _| None)).unwrap();
    std::fs::write(folder.path().join("ours"), executable.elf()).unwrap();
    binutils(&folder, "readelf", &["--all", "--debug-dump", "--lint", "ours"]);
    binutils(&folder, "as", &["a.s", "-o", "a.o"]);
    binutils(&folder, "ld", &["a.o", "-o", "moved"]);
    let (ours, moved) = (run(executable.elf(), march), run(&read("moved"), march));
    assert!((ours.status, ours.stdout) == (moved.status, moved.stdout), "{name}: ld's differs");

    binutils(&folder, "ld", &["a.o", "-Ttext=0x10200", "-Tdata=0x4000000", "-o", "theirs"]);
    for section in [".text", ".data"] {
        let [ours, theirs] = ["ours", "theirs"].map(|file| {
            binutils(&folder, "objcopy", &["-Obinary", "-j", section, file, "section"]);
            read("section")
        });
        let difference = ours.iter().zip(&theirs).position(|(a, b)| a != b);
        assert_eq!(difference, None, "{name}: {section}");
        // `as` pads code to whole words.
        assert_eq!(ours.len().div_ceil(4), theirs.len().div_ceil(4), "{name}: {section}");
    }
}
