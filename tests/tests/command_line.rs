//! The command line, used as a person would use it.

use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::PathBuf;
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;
use toyc_tests::{Ran, main_program, repository, succeed, toyc};

const HELLO: &str = "put list ('hello');";
const WRONG: &str = "\n  goto nowhere;";
const SUM: &str = "dcl (a(100), i, n, k) fixed bin(31);
  get list (n, k);
  do i = 1 to n;
    a(i) = k * k + i;
  end;
  put edit (a(n)) (f(6));";

/// An empty folder to work in.
struct Desk(TempDir);

impl Desk {
    /// With a main program around `body` in `p.pli`.
    fn with(body: &str) -> Desk {
        let desk = Desk(tempfile::tempdir().unwrap());
        desk.write("p.pli", &main_program(body));
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    fn files(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.0).unwrap();
        let mut names: Vec<_> =
            entries.map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Temporary files go to the desk too, so that any left behind show.
    fn command(&self, words: &str) -> Command {
        let mut command = toyc();
        command.args(words.split_whitespace()).current_dir(&self.0).env("TMPDIR", self.0.path());
        command
    }

    fn run(&self, words: &str) -> Ran {
        self.command(words).output().unwrap().into()
    }

    #[track_caller]
    fn succeed(&self, words: &str) -> Ran {
        succeed(&mut self.command(words))
    }

    #[track_caller]
    fn succeed_on(&self, words: &str, input: &str) -> Ran {
        self.write("input", input);
        succeed(self.command(words).stdin(fs::File::open(self.path("input")).unwrap()))
    }

    #[track_caller]
    fn refuse(&self, words: &str, status: i32, message: &str) {
        let ran = self.run(words);
        assert!(ran.status == status && ran.stderr.contains(message), "{words}: {ran:?}");
    }
}

fn instructions(ran: &Ran) -> u64 {
    ran.stderr.lines().last().unwrap().strip_prefix("instructions: ").unwrap().parse().unwrap()
}

#[test]
fn compiling_writes_an_executable_named_for_the_source() {
    let desk = Desk::with(HELLO);
    assert_eq!(desk.succeed("p.pli").stderr, "");
    assert_eq!(desk.files(), ["p", "p.pli"]);
    assert_eq!(succeed(Command::new("qemu-riscv64").arg(desk.path("p"))).stdout, "hello\n");
}

#[test]
fn the_bytes_do_not_depend_on_the_number_of_threads() {
    let desk = Desk::with(HELLO);
    let source = repository().join("examples/benchmarks/justify.pli");
    for threads in ["1", "5"] {
        succeed(desk.command("-g -o").arg(threads).arg(&source).env("TOYC_THREADS", threads));
    }
    assert!(desk.read("1") == desk.read("5"));
}

#[test]
fn a_failed_compilation_leaves_the_old_output() {
    let desk = Desk::with(WRONG);
    desk.write("p", "old");
    desk.refuse("p.pli", 1, "p.pli:2:");
    assert_eq!(desk.read("p"), b"old");
    assert_eq!(desk.files(), ["p", "p.pli"]);
}

#[test]
fn no_output_overwrites_a_source() {
    let desk = Desk::with("%include 'part.txt';");
    desk.write("part.txt", HELLO);
    desk.write("bare", &main_program(HELLO));
    desk.write("other.PLI", "another program");
    symlink("p.pli", desk.path("soft")).unwrap();
    fs::hard_link(desk.path("p.pli"), desk.path("hard")).unwrap();
    let contents = || desk.files().iter().map(|name| desk.read(name)).collect::<Vec<_>>();
    let before = contents();
    for words in ["bare", "-S bare -o ./bare", "profile bare -o bare", "-o other.PLI p.pli"] {
        desk.refuse(words, 2, "would overwrite the source file");
    }
    for output in ["p.pli", "soft", "hard", "part.txt"] {
        desk.refuse(&format!("p.pli -o {output}"), 2, "would overwrite the source file");
    }
    assert_eq!(contents(), before);
}

#[test]
fn output_goes_through_links_and_into_devices() {
    let desk = Desk::with(HELLO);
    desk.write("real", "old");
    symlink("real", desk.path("link")).unwrap();
    desk.succeed("p.pli -o link");
    assert!(desk.path("link").is_symlink() && desk.read("real").starts_with(b"\x7fELF"));
    assert!(desk.succeed("p.pli -o -").stdout.starts_with("\x7fELF"));
    assert!(desk.succeed("p.pli -o /dev/stdout").stdout.starts_with("\x7fELF"));
    desk.refuse("p.pli -o absent/p", 1, "cannot write absent/p: No such file or directory\n");
}

#[test]
fn a_wrong_call_has_status_2() {
    let desk = Desk::with(HELLO);
    desk.refuse("", 2, "Usage:");
    desk.refuse("absent.pli", 2, "cannot read absent.pli");
    desk.refuse("rnu p.pli", 2, "did you mean `toyc run`");
    desk.refuse("p.pli --motion=lasy", 2, "lazy");
    desk.refuse("p.pli -O3", 2, "0, 1, 2");
    desk.refuse("p.pli --margins=9,2", 2, "as in 2,72");
    desk.refuse("run p.pli --count --interpret", 2, "cannot be used with");
    desk.refuse("compare p.pli --motion=lazy", 2, "every algorithm");
    desk.refuse("count p.pli", 2, "not an RV64 executable");
}

#[test]
fn options_may_come_before_the_command() {
    let desk = Desk::with(HELLO);
    let expected = desk.succeed("run -O0 --count p.pli");
    assert_eq!(desk.succeed("--color=never -O 0 run --count p.pli"), expected);
    desk.succeed("-O0 -o run p.pli");
    assert_eq!(desk.files(), ["p.pli", "run"]);
}

#[test]
fn the_program_gets_its_arguments_and_gives_its_status() {
    let desk = Desk::with("");
    let source = "p: proc (line) options (main); dcl line char(100) varying;
        put list (line); call pliretc(7); end p;";
    desk.write("p.pli", source);
    for way in ["", "--interpret", "--count"] {
        let ran = desk.run(&format!("run {way} p.pli -- one -o two"));
        assert_eq!((ran.status, ran.stdout.as_str()), (7, "one -o two\n"), "{way}");
    }
    assert_eq!(desk.files(), ["p.pli"]);
}

#[test]
fn several_files_includes_and_margins() {
    let desk = Desk::with("");
    desk.write("p.pli", "1p: proc options (main); dcl q entry; call q; end p;\n");
    desk.write("q.pli", "2q: proc; %include part; end q;\n");
    desk.write("folder/part.inc", &format!("3{HELLO}\n"));
    assert_eq!(desk.succeed("run p.pli q.pli -I folder --margins=2,72").stdout, "hello\n");
}

#[test]
fn every_way_of_counting_agrees_even_after_a_caught_fault() {
    let desk = Desk::with("dcl p pointer, x fixed bin(31) based (p); p = null(); put list (x);");
    desk.succeed("-O1 p.pli");
    let ran = desk.run("run --count -O1 p.pli");
    assert!(ran.status == 1 && ran.stderr.lines().count() == 2, "{ran:?}");
    for method in ["plugin", "log", "single-step"] {
        assert_eq!(desk.run(&format!("count --method={method} p")), ran, "{method}");
    }
    assert_eq!(desk.files(), ["p", "p.pli"]);
}

#[test]
fn a_qemu_without_plugins_is_counted_by_its_log() {
    let desk = Desk::with(HELLO);
    let real = succeed(Command::new("sh").args(["-c", "command -v qemu-riscv64"])).stdout;
    let script = format!("case \"$*\" in *-plugin*) exit 1;; esac; exec '{}' \"$@\"", real.trim());
    desk.write("bin/qemu-riscv64", &format!("#!/bin/sh\n{script}\n"));
    fs::set_permissions(desk.path("bin/qemu-riscv64"), fs::Permissions::from_mode(0o755)).unwrap();
    let expected = instructions(&desk.succeed("run --count p.pli"));
    let ran = succeed(desk.command("run --count p.pli").env("PATH", desk.path("bin")));
    assert!(ran.stderr.contains("counting from its log"));
    assert_eq!((ran.stdout.as_str(), instructions(&ran)), ("hello\n", expected));
}

#[test]
fn without_qemu_the_error_names_the_package_and_the_interpreter_works() {
    let desk = Desk::with(HELLO);
    let ran = Ran::from(desk.command("run p.pli").env("PATH", "").output().unwrap());
    assert!(
        ran.status == 1 && ran.stderr.contains("qemu-user") && ran.stderr.contains("--interpret")
    );
    assert_eq!(succeed(desk.command("run --interpret p.pli").env("PATH", "")).stdout, "hello\n");
}

#[test]
fn an_interrupt_leaves_neither_qemu_nor_files() {
    let desk = Desk::with("display ('started'); do forever; end;");
    for signal in ["-INT", "-KILL"] {
        let mut child = desk.command("run --count p.pli").stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        assert_eq!(lines.next().unwrap().unwrap(), "started");
        succeed(Command::new("sh").args(["-c", &format!("kill {signal} {}", child.id())]));
        assert!(!child.wait().unwrap().success());
        // QEMU holds the pipe too, so it ends only when QEMU has.
        assert!(lines.next().is_none());
        assert_eq!(desk.files(), ["p.pli"]);
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let desk = Desk::with(HELLO);
    for words in ["--emit=ir p.pli", "--emit=asm p.pli", "man", "completions bash", "--help"] {
        let (_, writer) = std::io::pipe().unwrap();
        let ran = Ran::from(desk.command(words).stdout(writer).output().unwrap());
        assert!([0, 141].contains(&ran.status) && ran.stderr.is_empty(), "{words}: {ran:?}");
    }
    let desk = Desk::with(WRONG);
    let (_, writer) = std::io::pipe().unwrap();
    assert_eq!(desk.command("check p.pli").stderr(writer).status().unwrap().code(), Some(1));
}

#[test]
fn diagnostics_come_short_or_as_json() {
    let desk = Desk::with(WRONG);
    let short = desk.run("check --message-format=short p.pli").stderr;
    assert!(short.lines().any(|line| line.starts_with("p.pli:2:8: error: ")), "{short}");
    let json = desk.run("--message-format=json p.pli").stderr;
    let objects: Vec<Value> =
        json.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(objects.len(), short.lines().count());
    let label = &objects.iter().find(|object| object["severity"] == "error").unwrap()["labels"][0];
    assert_eq!([&label["line"], &label["column"], &label["end_column"]], [2, 8, 15]);
}

#[test]
fn colour_is_only_for_a_terminal_that_wants_it() {
    let desk = Desk::with("goto nowhere; /* \x1b[2J */");
    assert!(!desk.run("check p.pli").stderr.contains('\x1b'));
    let forced = desk.run("check --color=always p.pli").stderr;
    assert!(forced.contains("\x1b[0m") && !forced.contains("\x1b[2J"));

    let on_a_terminal = |no_color| {
        let mut script = Command::new("script");
        script.args(["-qc", "\"$TOYC\" check p.pli", "/dev/null"]).current_dir(&desk.0);
        script.env("TOYC", toyc().get_program()).env("TERM", "xterm").env("NO_COLOR", no_color);
        let shown = succeed(&mut script).stdout;
        assert!(shown.contains("p.pli:1"), "{shown}");
        shown.contains('\x1b')
    };
    assert!(on_a_terminal("") && !on_a_terminal("1"));
}

#[test]
fn help_version_completions_and_manual() {
    let desk = Desk::with(HELLO);
    assert!(desk.succeed("--help").stdout.contains("toyc run --count hello.pli"));
    assert_eq!(desk.succeed("--version").stdout, format!("toyc {}\n", env!("CARGO_PKG_VERSION")));
    desk.write("script", &desk.succeed("completions bash").stdout);
    let ask = ". ./script; COMP_WORDS=(toyc --motion la); COMP_CWORD=2; _toyc toyc la --motion";
    let mut bash = Command::new("bash");
    bash.args(["-c", &format!("{ask}; echo $COMPREPLY")]).current_dir(&desk.0);
    assert_eq!(succeed(&mut bash).stdout, "lazy\n");
    let manual = desk.succeed("man").stdout;
    assert!(manual.contains(".TH toyc 1") && manual.contains("\\-\\-interpret"));
}

#[test]
fn emitted_ir_runs_and_takes_passes() {
    let desk = Desk::with(SUM);
    desk.succeed("-O1 --emit=lowered-ir p.pli -o p.ir");
    let sets = desk.succeed("opt p.ir --passes=patent --sets").stdout;
    assert!(sets.contains("UEX") && sets.contains("THRU"));
    desk.succeed("opt p.ir --passes=lazy,dead-code -o moved.ir");
    assert!(desk.read("moved.ir") != desk.read("p.ir"));
    for way in ["run --interpret p.ir", "run moved.ir"] {
        assert_eq!(desk.succeed_on(way, "100 3").stdout, "   109\n");
    }
    desk.refuse("opt p.ir --passes=lasy", 2, "lazy");
    desk.write("bad.ir", "\nnonsense\n");
    desk.refuse("opt bad.ir", 1, "bad.ir:2:1");
}

#[test]
fn compare_gives_every_algorithm_the_same_input() {
    let desk = Desk::with(SUM);
    let rows: Value =
        serde_json::from_str(&desk.succeed_on("compare -O1 --json p.pli", "100 3").stdout).unwrap();
    let rows = rows.as_array().unwrap();
    assert_eq!(rows.len(), toyc::Motion::ALL.len());
    let row = |name: &str| rows.iter().find(|row| row["motion"] == name).unwrap();
    assert_eq!(row("local")["ratio_to_local"], 1.0);
    assert!(row("patent")["computations"].as_u64() < row("local")["computations"].as_u64());
    let alone = desk.succeed_on("run --count -O1 --motion=lazy p.pli", "100 3");
    assert_eq!(row("lazy")["instructions"], instructions(&alone));
}

#[test]
fn compare_fails_when_two_runs_differ() {
    // Each run reads the number that the one before it wrote.
    let desk = Desk::with(
        "dcl f file, n fixed bin(31);
         open file (f) input title ('/state'); get file (f) list (n); close file (f);
         open file (f) output title ('/state'); put file (f) list (n + 1); close file (f);
         put edit (n) (f(1));",
    );
    desk.write("state", "1\n");
    desk.refuse("compare -O1 p.pli", 1, "differ in standard output, line 1: \"1\" and \"2\"");
}

#[test]
fn profile_accounts_for_every_instruction() {
    let desk = Desk::with(SUM);
    let total = instructions(&desk.succeed_on("run --count -O1 p.pli", "100 3"));
    let ran = desk.succeed_on("profile -O1 --asm --top=9999 -o report p.pli", "100 3");
    assert_eq!(ran.stdout, "   109\n");
    let report = String::from_utf8(desk.read("report")).unwrap();
    let sum = |section: &&str| -> u64 {
        let first_columns = section.lines().skip(1).filter(|line| !line.ends_with("not run)"));
        let number = |line: &str| line.split_whitespace().next().unwrap().replace(',', "");
        first_columns.map(|line| number(line).parse::<u64>().unwrap()).sum()
    };
    let sections: Vec<&str> = report.split("\n\n").collect();
    let disassembly = sections[3..].iter().map(sum).sum();
    assert_eq!([sum(&sections[1]), sum(&sections[2]), disassembly], [total; 3]);
    assert!(
        sections[2].lines().any(|line| line.contains("p.pli:4") && line.ends_with("k * k + i;"))
    );
}

#[test]
fn the_compiler_can_be_watched() {
    let desk = Desk::with(SUM);
    let times = desk.succeed("--time-passes p.pli").stderr;
    for part in ["read and parse", "lower", "motion", "back end", "total", "peak memory:"] {
        assert!(times.contains(part), "{times}");
    }
    let dump = desk.succeed("-O1 --print-after=all p.pli").stderr;
    assert!(dump.contains("after motion") && dump.contains("mul"), "{dump}");
}
