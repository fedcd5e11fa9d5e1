//! `toyc run` and `toyc count`.

use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Stdio};

use toyc_tests::{Ran, succeed, toyc};

use crate::desk::Desk;
use crate::{HELLO, instructions};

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
        // A shell that starts the tests in the background makes them, and so toyc, ignore SIGINT.
        let mut command = Command::new("env");
        command.arg("--default-signal=INT").arg(toyc().get_program());
        command.args(["run", "--count", "p.pli"]).current_dir(&desk.0).env("TMPDIR", desk.0.path());
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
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
fn the_folder_for_temporary_files_may_have_a_long_name_but_must_exist() {
    let desk = Desk::with(HELLO);
    desk.succeed("-O0 p.pli");
    let folder = desk.path(&"long".repeat(30));
    let mut count = desk.command("count --method=log p");
    count.env("TMPDIR", &folder);
    let ran = Ran::from(desk.command("count p").env("TMPDIR", &folder).output().unwrap());
    assert!(ran.status == 1 && ran.stderr.contains("cannot make a temporary file in"), "{ran:?}");
    fs::create_dir(&folder).unwrap();
    assert_eq!(succeed(&mut count), desk.succeed("count p"));
}
