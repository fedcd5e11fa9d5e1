//! `toyc run` and `toyc count`.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, Read};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::ExitStatus;

use toyc_ir::{Program, interp};
use toyc_sim::{Cpu, Launch, Method};

use super::Status;
use super::arguments::{Count, CountMethod, Run};
use super::messages::{Failure, Messages, say};
use super::session::{Session, unreadable};
use crate::pipeline;

pub fn run(arguments: &Run, messages: Messages) -> Result<Status, Failure> {
    let mut session = Session::start(&arguments.compilation, messages)?;
    let program = session.optimized()?;
    if arguments.interpret {
        session.watch.finish();
        return interpret(&program, session.name(), &arguments.program.arguments);
    }
    let executable = session.generate(&program)?;
    session.watch.finish();
    let launch = session.launch(&executable).arguments(&arguments.program.arguments);
    match arguments.count {
        true => run_counted(&launch, counting_method(messages)?),
        false => Ok(exit_status(launch.run()?.status)),
    }
}

fn interpret(program: &Program, name: &OsStr, arguments: &[OsString]) -> Result<Status, Failure> {
    // The program has its own buffers. Ours would hold back a prompt, and hide a failed write.
    let unbuffered = |stream: BorrowedFd| {
        let failed = |error| Failure::Outside(format!("cannot pass on a standard stream: {error}"));
        stream.try_clone_to_owned().map(File::from).map_err(failed)
    };
    let environment = interp::Environment {
        stdin: &mut unbuffered(io::stdin().as_fd())?,
        stdout: &mut unbuffered(io::stdout().as_fd())?,
        stderr: &mut unbuffered(io::stderr().as_fd())?,
        arguments: &argument_vector(name, arguments),
        directory: Path::new(""),
        step_limit: None,
    };
    Ok(interp::run(program, environment)?.status())
}

/// The program's `argv`.
pub fn argument_vector(name: &OsStr, arguments: &[OsString]) -> Vec<Vec<u8>> {
    let words = [name].into_iter().chain(arguments.iter().map(OsString::as_os_str));
    words.map(|word| word.as_encoded_bytes().to_vec()).collect()
}

pub fn count(arguments: &Count, messages: Messages) -> Result<Status, Failure> {
    check_executable(&arguments.executable)?;
    let method = match arguments.method {
        None => counting_method(messages)?,
        Some(CountMethod::Plugin) => Method::Plugin,
        Some(CountMethod::Log) => Method::Log,
        Some(CountMethod::SingleStep) => Method::SingleStep,
    };
    let cpu = arguments.march.map_or(Cpu::Unrestricted, pipeline::cpu);
    let launch = Launch::file(&arguments.executable).cpu(cpu);
    run_counted(&launch.arguments(&arguments.program.arguments), method)
}

fn run_counted(launch: &Launch, method: Method) -> Result<Status, Failure> {
    let (output, counts) = launch.count(method)?;
    say(&format!("instructions: {}\n", counts.total()));
    Ok(exit_status(output.status))
}

pub fn counting_method(messages: Messages) -> Result<Method, Failure> {
    let method = Method::fastest()?;
    if method != Method::Plugin {
        messages.warn("this QEMU does not load the counting plugin; counting from its log is slow");
    }
    Ok(method)
}

/// As a shell gives it: 128 plus the signal's number, if one ended the program.
pub fn exit_status(status: ExitStatus) -> Status {
    status.code().or(status.signal().map(|signal| 128 + signal)).unwrap_or(1) as Status
}

/// QEMU says little about a file that it cannot run, and the count would be a misleading 0.
fn check_executable(path: &Path) -> Result<(), Failure> {
    let open = || -> io::Result<(Vec<u8>, u32)> {
        let file = File::open(path)?;
        let mode = file.metadata()?.permissions().mode();
        let mut head = Vec::new();
        file.take(1 << 16).read_to_end(&mut head)?;
        Ok((head, mode))
    };
    let (head, mode) = open().map_err(|error| unreadable(path, &error))?;
    let fault = match is_static_rv64(&head) {
        None => "is not an RV64 executable; to count a PL/I program, use `toyc run --count`",
        Some(false) => "is not a static executable; link it with -static",
        Some(true) if mode & 0o111 == 0 => "lacks permission to execute",
        Some(true) => return Ok(()),
    };
    Err(Failure::WrongCall(format!("{} {fault}", path.display())))
}

/// `None` if the file is no RV64 ELF file at all.
fn is_static_rv64(head: &[u8]) -> Option<bool> {
    use object::elf::{EM_RISCV, FileHeader64, PT_INTERP, PT_LOAD};
    use object::read::elf::{FileHeader, ProgramHeader};

    let endian = object::LittleEndian;
    let header = FileHeader64::parse(head).ok().filter(|h| h.e_machine(endian) == EM_RISCV)?;
    let segments = header.program_headers(endian, head).ok()?;
    let has = |kind| segments.iter().any(|segment| segment.p_type(endian) == kind);
    Some(has(PT_LOAD) && !has(PT_INTERP))
}
