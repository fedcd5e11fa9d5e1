//! Starts a process that cannot run on for ever: it has limits, or it dies with us.

use std::io;
use std::process::{Child, Command};

/// Bounds on a program that may be wrong. Passing one kills it.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// Processor time, which unlike elapsed time does not depend on the machine's load.
    pub cpu_seconds: u64,
    /// The size of any file that it writes, captured output included.
    pub file_bytes: u64,
}

#[cfg(not(target_os = "linux"))]
pub fn spawn(command: &mut Command, _: Option<Limits>) -> io::Result<Child> {
    command.spawn()
}

#[cfg(target_os = "linux")]
pub fn spawn(command: &mut Command, limits: Option<Limits>) -> io::Result<Child> {
    // Limits are set from outside. Code between fork and exec makes the fork copy our page tables,
    // which costs a test that starts thousands of programs more than the programs do.
    match limits {
        Some(limits) => command.spawn().inspect(|child| enforce(child, limits)),
        None => dying_with_this_thread(command).spawn(),
    }
}

#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "the standard library has no `prlimit`")]
fn enforce(child: &Child, limits: Limits) {
    for (resource, most) in [
        (libc::RLIMIT_CPU, limits.cpu_seconds),
        (libc::RLIMIT_FSIZE, limits.file_bytes),
        (libc::RLIMIT_CORE, 0),
    ] {
        let limit = libc::rlimit { rlim_cur: most as libc::rlim_t, rlim_max: most as libc::rlim_t };
        // SAFETY: the pointer is to a live value. Failure means a lower limit already holds.
        unsafe { libc::prlimit(child.id() as libc::pid_t, resource, &limit, std::ptr::null_mut()) };
    }
}

#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "only the child can ask for this, between fork and exec")]
fn dying_with_this_thread(command: &mut Command) -> &mut Command {
    use std::os::unix::process::{CommandExt, parent_id};

    let parent = std::process::id();
    let in_child = move || {
        // SAFETY: this request takes only an integer.
        unsafe { libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL as libc::c_ulong) };
        // The parent may have died before the request.
        if parent_id() == parent { Ok(()) } else { Err(io::ErrorKind::Interrupted.into()) }
    };
    // SAFETY: the closure makes only system calls; it takes no lock and allocates nothing.
    unsafe { command.pre_exec(in_child) }
}
