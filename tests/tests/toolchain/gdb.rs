//! Debugging information, judged by gdb attached to QEMU on loopback.

use std::io::{Read, Write};
use std::net::{Ipv4Addr, Shutdown, SocketAddr, TcpListener};
use std::os::unix::net::UnixStream;
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{fs, thread};

use toyc_tests::{succeed, toyc};

use crate::SUMS;

/// A process that ends with the test, however that ends.
struct Guest(Child);

impl Drop for Guest {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// Offers `stub` to one client on a port of 127.0.0.1. Given a port of its own, QEMU would listen
/// on every interface.
fn relay_on_loopback(stub: UnixStream) -> SocketAddr {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
    let address = listener.local_addr().unwrap();
    thread::spawn(move || {
        let (client, _) = listener.accept().unwrap();
        drop(listener);
        // The protocol is many small packets, each of which waits for an answer.
        client.set_nodelay(true).unwrap();
        thread::scope(|scope| {
            scope.spawn(|| {
                pass_on(&client, &stub);
                let _ = stub.shutdown(Shutdown::Write);
            });
            pass_on(&stub, &client);
            let _ = client.shutdown(Shutdown::Write);
        });
    });
    address
}

/// Until either side ends.
fn pass_on(mut from: impl Read, mut to: impl Write) {
    let mut bytes = [0; 4096];
    while let Ok(length @ 1..) = from.read(&mut bytes)
        && to.write_all(&bytes[..length]).is_ok()
    {}
}

/// Runs `SUMS` under gdb with the input 2, and returns what gdb prints for `commands`.
fn debug(level: &str, commands: &[&str]) -> String {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    fs::write(folder.join("sums.pli"), SUMS).unwrap();
    fs::write(folder.join("input"), "2\n").unwrap();
    succeed(toyc().args([level, "-g", "sums.pli"]).current_dir(folder));

    let mut qemu = Command::new("qemu-riscv64");
    qemu.args(["-g", "./socket", "./sums"]).current_dir(folder);
    qemu.stdin(fs::File::open(folder.join("input")).unwrap()).stdout(Stdio::null());
    let mut guest = Guest(qemu.spawn().expect("qemu-riscv64 is installed"));
    let stub = loop {
        if let Ok(stub) = UnixStream::connect(folder.join("socket")) {
            break stub;
        }
        assert_eq!(guest.0.try_wait().unwrap(), None, "QEMU ended early");
        thread::sleep(Duration::from_millis(10));
    };
    let attach = format!("target remote {}", relay_on_loopback(stub));

    let mut gdb = Command::new("gdb-multiarch");
    gdb.args(["-nx", "-batch", "sums"]).env_remove("DEBUGINFOD_URLS").current_dir(folder);
    for command in [attach.as_str()].iter().chain(commands).chain(&["kill"]) {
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
