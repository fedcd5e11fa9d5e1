//! Assembly text and executables, judged by GNU binutils.

use std::fs;
use std::path::Path;
use std::process::Command;

use rayon::prelude::*;
use toyc::Level;
use toyc_tests::{Case, main_program, options, run_elf, succeed, toyc};

use crate::SUMS;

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
