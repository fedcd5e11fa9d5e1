//! Holds the three ways of counting to each other, and to counts worked out from the assembly.

use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus};

use crate::{Cpu, Launch, Limits, Method};

const EXIT: &str = "li a7, 93\n ecall";

/// Builds an executable that starts with `code`, by GNU binutils.
pub fn assemble(code: &str) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.s"), format!(".globl _start\n_start:\n{code}\n")).unwrap();
    for line in ["as -march=rv64gc_zba a.s -o a.o", "ld --no-relax a.o -o a"] {
        let mut words = line.split(' ');
        let tool = format!("riscv64-linux-gnu-{}", words.next().unwrap());
        let status = Command::new(tool).args(words).current_dir(&folder).status();
        assert!(status.expect("binutils-riscv64-linux-gnu is installed").success());
    }
    std::fs::read(folder.path().join("a")).unwrap()
}

/// Checks every method's count, address by address, and returns how the program ended.
fn expect_count(code: &str, expected: u64) -> ExitStatus {
    let elf = assemble(code);
    let limits = Limits { cpu_seconds: 20, file_bytes: 1 << 20 };
    let launch = Launch::image("test", &elf).capture().limits(limits);
    let (stepped, steps) = launch.count(Method::SingleStep).unwrap();
    assert_eq!(steps.total(), expected);
    for method in [Method::Plugin, Method::Log] {
        let (output, counts) = launch.count(method).unwrap();
        assert_eq!(counts, steps, "{method:?}");
        assert_eq!(output.status, stepped.status, "{method:?}");
    }
    stepped.status
}

#[test]
fn a_loop_counts_each_turn() {
    let code = format!("li t0, 1000\n 1: addi t0, t0, -1\n bnez t0, 1b\n li a0, 7\n {EXIT}\n nop");
    assert_eq!(expect_count(&code, 1 + 2000 + 3).code(), Some(7));
}

#[test]
fn straight_code_counts_across_pages_and_block_limits() {
    let code = format!("c.nop\n .rept 3000\n xori t0, t1, 1\n .endr\n li a0, 0\n {EXIT}");
    assert!(expect_count(&code, 1 + 3000 + 3).success());
}

#[test]
fn a_fatal_fault_ends_the_count_inside_its_block() {
    let code = format!("ld a0, 0(sp)\n ld a1, 0(zero)\n ld a2, 0(sp)\n nop\n {EXIT}");
    assert_eq!(expect_count(&code, 2).signal(), Some(libc::SIGSEGV));
}

#[test]
fn a_jump_to_nowhere_counts_the_jump() {
    assert_eq!(expect_count("nop\n jr zero", 2).signal(), Some(libc::SIGSEGV));
}

#[test]
fn caught_faults_count_up_to_the_fault_and_then_the_handler() {
    // The handler is entered three times, and faults again on the first two.
    let code = format!(
        "addi sp, sp, -32\n lla t0, handler\n sd t0, 0(sp)\n
         lui t0, 0x40000 # SA_NODEFER\n sd t0, 8(sp)\n sd zero, 16(sp)\n
         li a0, 11\n mv a1, sp\n li a2, 0\n li a3, 8\n li a7, 134\n ecall\n li s1, 3\n
         fault: ld t0, 0(sp)\n sd t0, 0(zero)\n ld t0, 0(sp)\n nop\n j fault\n
         handler: addi s1, s1, -1\n bnez s1, fault\n li a0, 1\n {EXIT}"
    );
    assert_eq!(expect_count(&code, 14 + 3 * (2 + 2) + 3).code(), Some(1));
}

#[test]
fn the_profile_decides_which_instructions_are_legal() {
    let elf = assemble(&format!("sh1add a0, zero, zero\n {EXIT}"));
    let status = |cpu| Launch::image("test", &elf).cpu(cpu).capture().run().unwrap().status;
    assert_eq!(status(Cpu::Rv64gc).signal(), Some(libc::SIGILL));
    assert!(status(Cpu::Rv64gcZbaZbbZbs).success());
    assert!(status(Cpu::Unrestricted).success());
}

#[test]
fn input_reaches_the_program_and_output_is_captured() {
    let elf = assemble(&format!(
        "addi sp, sp, -64\n li a0, 0\n mv a1, sp\n li a2, 64\n li a7, 63\n ecall\n
         mv a2, a0\n li a0, 1\n li a7, 64\n ecall\n li a0, 0\n {EXIT}"
    ));
    let output = Launch::image("echo", &elf).input(b"hello").capture().run().unwrap();
    assert_eq!(output.stdout, b"hello");
}

#[test]
fn an_endless_program_is_killed_at_its_limit() {
    let elf = assemble("1: j 1b");
    let limits = Limits { cpu_seconds: 1, file_bytes: 1 << 20 };
    let output = Launch::image("spin", &elf).limits(limits).run().unwrap();
    assert_eq!(output.status.signal(), Some(libc::SIGKILL));
}
