//! What toyc writes, judged by GNU binutils and gdb.

use rayon::prelude::*;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{fs, thread};
use toyc::Level;
use toyc_tests::*;

/// Runs one of the GNU tools in `folder`, and returns its output. It must give no warning.
fn binutils(folder: &Path, tool: &str, args: &[&str]) -> String {
    let mut command = Command::new(format!("riscv64-linux-gnu-{tool}"));
    let ran = succeed(command.args(args).current_dir(folder));
    assert_eq!(ran.stderr, "", "{tool} {args:?}");
    ran.stdout
}

#[test]
fn gnu_tools_build_every_benchmark_from_its_assembly() {
    Case::benchmarks().par_iter().for_each(|case| {
        let folder = tempfile::tempdir().unwrap();
        let folder = folder.path();
        succeed(toyc().arg("-S").arg(&case.path).arg("-o").arg(folder.join("a.s")));
        binutils(folder, "as", &["a.s", "-o", "a.o"]);
        binutils(folder, "ld", &["a.o", "-o", "a"]);
        let elf = fs::read(folder.join("a")).unwrap();
        let ran = run_elf(&elf, &case.input(), &options(Level::O2));
        assert_eq!(case.judge(&ran), Ok(()), "{}", case.name);
    });
}

#[test]
fn source_lines_in_assembly_stay_comments() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let line = "put list ('\"; .error \\ */ #'); /* \u{c} .error é \\";
    fs::write(folder.join("a.pli"), main_program(&format!("\n{line}\n*/"))).unwrap();
    succeed(toyc().args(["-S", "a.pli", "-o", "a.s"]).current_dir(folder));
    assert!(fs::read_to_string(folder.join("a.s")).unwrap().contains("\t# 2: put list ('\";"));
    binutils(folder, "as", &["a.s", "-o", "a.o"]);
    binutils(folder, "ld", &["a.o", "-o", "a"]);
    let ran = run_elf(&fs::read(folder.join("a")).unwrap(), b"", &options(Level::O2));
    assert_eq!(ran.stdout.trim(), "\"; .error \\ */ #");
}

const SUMS: &str = "\
sums: procedure options (main);
  declare total fixed binary(31), price fixed decimal(7,2), rate float binary(53);
  declare word character(5), squares(-1:2) fixed binary(15), i fixed binary(31);
  declare 1 point, 2 x fixed binary(31), 2 y fixed binary(31);
  price = 12.50; rate = 0.25; word = 'hello'; x = 3; y = 4;
  do i = -1 to 2; squares(i) = i * i; end;
  get list (i);
  total = down(i);
  put list (total, price, rate, word, squares, point);
  down: procedure (n) returns (fixed binary(31)) recursive;
    declare (n, twice) fixed binary(31);
    twice = 2 * n;
    if n = 0 then
      put list ('bottom');
    else
      twice = twice + down(n - 1) * down(0);
    return (twice);
  end down;
end sums;";

#[test]
fn binutils_accept_executables_and_find_their_flags() {
    let ways: [(&[&str], &str); 3] = [
        (&["-O0", "-g"], "_zifencei2p0\""),
        (&["-O1"], "_zifencei2p0\""),
        (&["-O2", "-g", "--march=rv64gc_zba_zbb_zbs"], "_zba1p0_zbb1p0_zbs1p0\""),
    ];
    for (args, last_extensions) in ways {
        let folder = tempfile::tempdir().unwrap();
        let folder = folder.path();
        fs::write(folder.join("sums.pli"), SUMS).unwrap();
        succeed(toyc().args(args).arg("sums.pli").current_dir(folder));
        let report = binutils(folder, "readelf", &["--all", "--debug-dump", "--lint", "sums"]);
        assert!(report.contains("RVC, double-float ABI") && report.contains(last_extensions));
        assert!(!report.contains("RWE"), "a segment is both writable and executable");
        let code = binutils(folder, "objdump", &["-dxS", "sums"]);
        assert!(code.contains("<down>:") && !code.contains("byte\t"), "{code}");
    }
}

/// A process that ends with the test, however that ends.
struct Guest(Child);

impl Drop for Guest {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// Runs `SUMS` under gdb with the input 2, and returns what gdb prints for `commands`.
fn debug(level: &str, commands: &[&str]) -> String {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    fs::write(folder.join("sums.pli"), SUMS).unwrap();
    fs::write(folder.join("input"), "2\n").unwrap();
    succeed(toyc().args([level, "-g", "sums.pli"]).current_dir(folder));

    // Given a port, QEMU would listen on every interface.
    let mut qemu = Command::new("qemu-riscv64");
    qemu.args(["-g", "./socket", "./sums"]).current_dir(folder);
    qemu.stdin(fs::File::open(folder.join("input")).unwrap()).stdout(Stdio::null());
    let mut guest = Guest(qemu.spawn().expect("qemu-riscv64 is installed"));
    while !folder.join("socket").exists() {
        assert_eq!(guest.0.try_wait().unwrap(), None, "QEMU ended early");
        thread::sleep(Duration::from_millis(10));
    }

    let mut gdb = Command::new("gdb-multiarch");
    gdb.args(["-nx", "-batch", "sums"]).env_remove("DEBUGINFOD_URLS").current_dir(folder);
    for command in ["target remote ./socket"].iter().chain(commands).chain(&["kill"]) {
        gdb.args(["-ex", command]);
    }
    let ran = succeed(&mut gdb);
    // The source of the runtime is inside toyc, where gdb does not find it.
    assert!(ran.stderr.lines().all(|line| line.contains("<runtime>/")), "{}", ran.stderr);
    ran.stdout
}

/// The procedure and line of each frame in a backtrace.
fn frames(session: &str) -> Vec<String> {
    let describe = |line: &str| {
        let (call, place) = line.split_once(" () at sums.pli")?;
        Some(format!("{}{place}", call.rsplit(' ').next()?))
    };
    session.lines().filter(|line| line.starts_with('#')).filter_map(describe).collect()
}

#[test]
fn gdb_breaks_on_a_line_and_prints_frames_and_variables() {
    let session = debug("-O0", &["break sums.pli:14", "continue", "backtrace"]);
    assert!(session.contains("14\t      put list ('bottom');"), "{session}");
    assert_eq!(frames(&session)[..4], ["down:14", "down:16", "down:16", "sums:8"]);

    let commands = [
        "break sums.pli:14",
        "continue",
        "up",
        "print n",
        "print twice",
        "up 2",
        "print price",
        "print rate",
        "print word",
        "print squares[2]",
        "print point",
    ];
    let session = debug("-O0", &commands);
    let values = session.lines().filter(|line| line.starts_with('$')).map(|line| &line[5..]);
    let expected = ["1", "2", "12.5", "0.25", "\"hello\"", "4", "{x = 3, y = 4}"];
    assert_eq!(values.collect::<Vec<_>>(), expected);
}

#[test]
fn gdb_unwinds_optimized_code_at_every_instruction() {
    const STEPS: usize = 150;
    let mut commands = vec!["break *down", "continue", "delete"];
    commands.extend(["stepi", "backtrace"].repeat(STEPS));
    let session = debug("-O2", &commands);
    assert_eq!(
        frames(&session).iter().filter(|frame| *frame == "sums:8").count(),
        STEPS,
        "{session}"
    );
}
