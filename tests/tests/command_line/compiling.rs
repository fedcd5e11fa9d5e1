//! What a compilation reads, what it writes, and where.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;
use std::process::Command;

use toyc_tests::{Ran, main_program, repository, succeed};

use crate::desk::Desk;
use crate::{HELLO, SUM, WRONG};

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
fn a_name_need_not_be_utf_8() {
    let desk = Desk::with(HELLO);
    let [source, stem] = [&b"\xff.pli"[..], b"\xff"].map(OsStr::from_bytes);
    fs::copy(desk.path("p.pli"), desk.0.path().join(source)).unwrap();
    succeed(desk.command("-O0").arg(source));
    assert!(fs::read(desk.0.path().join(stem)).unwrap().starts_with(b"\x7fELF"));

    fs::copy(desk.path("p.pli"), desk.0.path().join(stem)).unwrap();
    let ran = Ran::from(desk.command("-O0 -o").args([stem, stem]).output().unwrap());
    assert!(ran.status == 2 && ran.stderr.contains("would overwrite the source"), "{ran:?}");
}

#[test]
fn output_goes_through_links_and_into_devices() {
    let desk = Desk::with(HELLO);
    desk.write("real", "old");
    symlink("real", desk.path("link")).unwrap();
    desk.succeed("p.pli -o link");
    assert!(desk.path("link").is_symlink() && desk.read("real").starts_with(b"\x7fELF"));
    desk.write("folder/other", "");
    symlink("../new", desk.path("folder/dangling")).unwrap();
    desk.succeed("p.pli -o folder/dangling");
    assert!(desk.path("folder/dangling").is_symlink() && desk.read("new") == desk.read("real"));
    symlink("circle", desk.path("circle")).unwrap();
    desk.refuse("p.pli -o circle", 1, "Too many levels");
    assert!(desk.succeed("p.pli -o -").stdout.starts_with("\x7fELF"));
    assert!(desk.succeed("p.pli -o /dev/stdout").stdout.starts_with("\x7fELF"));
    desk.refuse("p.pli -o absent/p", 1, "cannot write absent/p: No such file or directory\n");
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
    desk.refuse("p.pli p.ir", 2, "p.ir is IR text, which must be the only file");
    desk.refuse("opt p.ir --passes=lasy", 2, "lazy");
    desk.write("bad.ir", "\nnonsense\n");
    desk.refuse("opt bad.ir", 1, "bad.ir:2:1");
}

#[test]
fn the_compiler_can_be_watched() {
    let desk = Desk::with(SUM);
    let times = desk.succeed("--time-passes p.pli").stderr;
    for part in ["read and parse", "lower", "motion", "back end", "total", "peak memory:"] {
        assert!(times.contains(part), "{times}");
    }
    for command in ["", "explain"] {
        let dump =
            desk.succeed(&format!("{command} -O1 --print-after=all --time-passes p.pli")).stderr;
        assert!(["after motion", "mul", "total"].iter().all(|part| dump.contains(part)), "{dump}");
    }
}

#[test]
fn a_source_path_may_hold_spaces() {
    let desk = Desk::with("");
    let source = "my programs/first try.pli";
    desk.write(source, &main_program("%include greeting; signal error;"));
    desk.write("my programs/greeting.inc", HELLO);
    succeed(desk.command("-O0").arg(source));
    let ran = Ran::from(Command::new("qemu-riscv64").arg(desk.path("first try")).output().unwrap());
    assert_eq!(ran.stdout, "hello\n");
    assert!(ran.stderr.ends_with("first try.pli:1: ERROR: raised by SIGNAL\n"), "{ran:?}");
    assert_eq!(Ran::from(desk.command("run -O0").arg(source).output().unwrap()), ran);
}
