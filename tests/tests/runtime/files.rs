//! Input as people save it, titles, and reads and writes that are short or that fail.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;
use std::process::{Command, Stdio};
use std::time::Duration;

use tempfile::TempDir;
use toyc::Level;
use toyc_tests::{Ran, assert_prints, compile, main_program, options, run_elf};

/// A compiled program in a folder of its own, for tests that set up its streams themselves.
fn installed(body: &str) -> (TempDir, Command) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("test");
    fs::write(&path, compile(&main_program(body), &options(Level::O1))).unwrap();
    fs::set_permissions(&path, fs::Permissions::from_mode(0o755)).unwrap();
    let mut command = Command::new("qemu-riscv64");
    command.arg(path).current_dir(folder.path()).stderr(Stdio::piped());
    (folder, command)
}

const READER: &str = "
    dcl (a, b, c) fixed bin(31), s char(20) varying;
    on endfile (sysin) stop;
    do forever;
       get list (a, b); get edit (c, s) (col(1), f(2), l); put edit (a, b, c, s) (3 f(3), a);
       get edit (s) (l); put edit ('[', s, ']') (a); put skip;
    end;";
const CLEAN: &str = "1 2\n 3 four\n\n5, 6\n78\nlast\n";
const READ: &str = "  1  2  3 four[]\n  5  6 78[last]\n";

#[test]
fn input_variants_read_as_clean_input() {
    let elf = compile(&main_program(READER), &options(Level::O2));
    let read = |input: &[u8]| run_elf(&elf, input, &options(Level::O2));
    let crlf = CLEAN.replace('\n', "\r\n");
    let variants = [
        CLEAN.to_owned(),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace("1 2", "\t1\t2\t").replace(" 3", "\t3"),
        CLEAN.trim_end().to_owned(),
        format!("\u{feff}{crlf}"),
        format!("{crlf}\x1a"),
        format!("{}\x1a", crlf.trim_end()),
    ];
    for variant in variants {
        assert_eq!(read(variant.as_bytes()).stdout, READ, "{variant:?}");
    }
    // The end of the buffer falls at each place of the text in turn.
    for shift in 0..crlf.len() {
        let input = " ".repeat(65536 - shift) + &crlf;
        assert_eq!(read(input.as_bytes()).stdout, READ, "{shift}");
    }
    let utf16: Vec<u8> =
        format!("\u{feff}{CLEAN}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(read(&utf16).stderr, "test.pli:5: ERROR: the input is UTF-16; save it as UTF-8\n");
}

#[test]
fn bad_input_is_reported_with_its_line() {
    let elf = compile(&main_program(READER), &options(Level::O0));
    let complaint = |input: String| run_elf(&elf, input.as_bytes(), &options(Level::O0)).stderr;
    let message = |text, line| {
        format!("test.pli:5: CONVERSION: '{text}' is not a number, in line {line} of SYSIN\n")
    };
    assert_eq!(complaint(CLEAN.replace("6", "6x")), message("6x", 4));
    assert_eq!(complaint(CLEAN.replace("78", "7;").replace('\n', "\r\n")), message("7;", 5));
}

#[test]
fn input_may_come_a_byte_at_a_time_without_blocking() {
    let (_folder, mut command) = installed(READER);
    let (mut ours, theirs) = UnixStream::pair().unwrap();
    theirs.set_nonblocking(true).unwrap();
    let child = command.stdin(OwnedFd::from(theirs)).stdout(Stdio::piped()).spawn().unwrap();
    // The pauses only make short reads likely; any timing must give the same result.
    std::thread::sleep(Duration::from_millis(100));
    for byte in format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")).bytes() {
        ours.write_all(&[byte]).unwrap();
        std::thread::sleep(Duration::from_millis(3));
    }
    drop(ours);
    assert_eq!(Ran::from(child.wait_with_output().unwrap()).stdout, READ);
}

#[test]
fn a_prompt_shows_before_the_program_waits() {
    let (_folder, mut command) =
        installed("dcl n fixed bin; put list ('n?'); get list (n); put edit (n) (f(2));");
    let (mut ours, theirs) = UnixStream::pair().unwrap();
    ours.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    command.stdin(OwnedFd::from(theirs.try_clone().unwrap())).stdout(OwnedFd::from(theirs));
    let mut child = command.spawn().unwrap();
    let (mut prompt, mut answer) = ([0; 2], [0; 3]);
    ours.read_exact(&mut prompt).unwrap();
    ours.write_all(b"7\n").unwrap();
    ours.read_exact(&mut answer).unwrap();
    assert_eq!((&prompt, &answer), (b"n?", b" 7\n"));
    assert!(child.wait().unwrap().success());
}

const WRITER: &str = "dcl i fixed bin(31); do i = 1 to 200000; put edit (i) (f(7)); put skip; end;";

#[test]
fn short_writes_lose_nothing() {
    let (_folder, mut command) = installed(WRITER);
    let (mut ours, theirs) = UnixStream::pair().unwrap();
    theirs.set_nonblocking(true).unwrap();
    let mut child = command.stdout(OwnedFd::from(theirs)).spawn().unwrap();
    drop(command);
    // Lets the socket fill.
    std::thread::sleep(Duration::from_millis(300));
    let mut output = String::new();
    ours.read_to_string(&mut output).unwrap();
    assert!(child.wait().unwrap().success());
    assert!(output == (1..=200_000).map(|i| format!("{i:7}\n")).collect::<String>());
}

#[test]
fn failed_writes_are_errors() {
    let full = || Stdio::from(File::create("/dev/full").unwrap());
    let closed = || Stdio::from(std::io::pipe().unwrap().1);
    let to_file = "dcl f file; open file (f) output title ('/dev/full'); put file (f) list (1); close file (f);";
    let cases = [
        (WRITER, full(), "SYSPRINT: no space left on the device"),
        (WRITER, closed(), "SYSPRINT: the pipe is closed"),
        ("put list ('short'); stop;", full(), "SYSPRINT: no space left on the device"),
        ("display ('short');", full(), "DISPLAY: no space left on the device"),
        (to_file, Stdio::null(), "F: no space left on the device"),
    ];
    for (body, stdout, cause) in cases {
        let (_folder, mut command) = installed(body);
        let ran = Ran::from(command.stdout(stdout).output().unwrap());
        assert_eq!(
            (ran.status, ran.stderr),
            (1, format!("test.pli:1: TRANSMIT: cannot write {cause}\n"))
        );
    }
}

#[test]
fn titles_name_paths_and_options() {
    let (folder, mut command) = installed(
        "dcl (f, report) file, here char(300) varying;
         get edit (here) (l);
         call emit('plain.txt  ');
         call emit('/plain.txt, append(y),type(text)');
         call emit('/narrow.txt,RECSIZE(4),Type(CRLF)');
         call emit('/toyc-data/inner.txt');
         call emit(here || '/absolute.txt');
         call emit('/' || here || '/absolute.txt,append(y)');
         put file (report) edit ('by name') (a);
         on undefinedfile (f) put list ('refused');
         open file (f) output title ('/x,type(fixed)');
         emit: procedure (title);
            dcl title char(*);
            open file (f) output title (title); put file (f) edit ('abcdef') (a); close file (f);
         end;",
    );
    fs::create_dir(folder.path().join("toyc-data")).unwrap();
    fs::write(folder.path().join("input"), folder.path().to_str().unwrap()).unwrap();
    command.stdin(File::open(folder.path().join("input")).unwrap()).env("DD_REPORT", "named.txt");
    let ran = Ran::from(command.output().unwrap());
    assert_eq!((ran.stdout.as_str(), ran.stderr.as_str()), ("refused\n", ""));
    let text = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    assert_eq!(text("plain.txt"), "abcdef\nabcdef\n");
    assert_eq!(text("narrow.txt"), "abcd\r\nef\r\n");
    assert_eq!(text("toyc-data/inner.txt"), "abcdef\n");
    assert_eq!(text("absolute.txt"), "abcdef\nabcdef\n");
    assert_eq!(text("named.txt"), "by name\n");
}

#[test]
fn only_an_open_statement_redirects_sysprint() {
    let (folder, mut command) = installed(
        "put list ('implicit'); close file (sysprint); open file (sysprint); put list ('opened');",
    );
    let ran = Ran::from(command.env("DD_SYSPRINT", "listing").output().unwrap());
    assert_eq!(ran.stdout, "implicit\n");
    assert_eq!(fs::read_to_string(folder.path().join("listing")).unwrap(), "opened\n");
}

#[test]
fn display_keeps_its_order_with_sysprint() {
    let program = "put list ('a'); display ('b'); display (''); put skip list ('c'); display ('d'); put list ('e');";
    assert_prints(&main_program(program), "a\nb\n\nc\nd\ne\n");
}

#[test]
fn put_string_may_read_its_target() {
    let program =
        "dcl s char(9) init ('abc'); put string (s) edit ('<', s, '>') (a, a(3), a); put list (s);";
    assert_prints(&main_program(program), "<abc>\n");
}

#[test]
fn a_negative_width_reads_nothing() {
    let program = "dcl (s, t) char(3) varying, w fixed bin init (-1);
                   get string ('abc') edit (s, t) (a(w), a(2)); put edit (s, '/', t) (a);";
    assert_prints(&main_program(program), "/ab\n");
}

#[test]
fn pagesize_breaks_pages() {
    let program = "dcl i fixed bin; open file (sysprint) pagesize (2); put edit ((i do i = 1 to 5)) (f(1), skip);";
    assert_prints(&main_program(program), "1\n2\n\x0c3\n4\n\x0c5\n");
}

#[test]
fn datetime_is_the_time_in_utc() {
    let now = || {
        let date = Command::new("date").args(["-u", "+%Y%m%d%H%M%S%3N"]).output().unwrap();
        String::from_utf8(date.stdout).unwrap()
    };
    let (_folder, mut command) = installed("put list (datetime());");
    let (before, ran, after) = (now(), Ran::from(command.output().unwrap()), now());
    assert!(before <= ran.stdout && ran.stdout <= after, "{before}{}{after}", ran.stdout);
}
