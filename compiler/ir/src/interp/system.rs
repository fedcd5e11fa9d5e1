//! The system calls of RV64 Linux that the runtime makes. Any other fails with `ENOSYS`.

use super::Environment;
use super::memory::Memory;
use crate::Scalar;
use std::ffi::OsStr;
use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::time::{Duration, SystemTime};

const OPENAT: u64 = 56;
const CLOSE: u64 = 57;
const READ: u64 = 63;
const WRITE: u64 = 64;
const PPOLL: u64 = 73;
const EXIT: u64 = 93;
const EXIT_GROUP: u64 = 94;
const CLOCK_GETTIME: u64 = 113;
const SIGALTSTACK: u64 = 132;
const RT_SIGACTION: u64 = 134;
const MUNMAP: u64 = 215;
const MMAP: u64 = 222;

const O_ACCMODE: u64 = 0o3;
const O_RDONLY: u64 = 0o0;
const O_WRONLY: u64 = 0o1;
const O_CREAT: u64 = 0o100;
const O_TRUNC: u64 = 0o1000;
const O_APPEND: u64 = 0o2000;
const MAP_ANONYMOUS: u64 = 0x20;
const SIGSEGV: u64 = 11;
const SIGINFO_BYTES: u64 = 128;
const SIGINFO_ADDRESS: u64 = 16;
const CONTEXT_BYTES: u64 = 960;
const CONTEXT_STACK_POINTER: u64 = 192;

#[derive(Clone, Copy)]
enum Errno {
    NoEntry = 2,
    Io = 5,
    BadDescriptor = 9,
    Again = 11,
    NoMemory = 12,
    Access = 13,
    Fault = 14,
    NotDirectory = 20,
    IsDirectory = 21,
    Invalid = 22,
    FileTooLarge = 27,
    NoSpace = 28,
    ReadOnly = 30,
    Pipe = 32,
    NameTooLong = 36,
    NoSystemCall = 38,
}

/// By kind, because the host's own numbers need not be those of Linux.
impl From<io::Error> for Errno {
    fn from(error: io::Error) -> Errno {
        match error.kind() {
            ErrorKind::NotFound => Errno::NoEntry,
            ErrorKind::WouldBlock | ErrorKind::Interrupted => Errno::Again,
            ErrorKind::PermissionDenied => Errno::Access,
            ErrorKind::NotADirectory => Errno::NotDirectory,
            ErrorKind::IsADirectory => Errno::IsDirectory,
            ErrorKind::InvalidInput => Errno::Invalid,
            ErrorKind::FileTooLarge => Errno::FileTooLarge,
            ErrorKind::StorageFull | ErrorKind::WriteZero => Errno::NoSpace,
            ErrorKind::ReadOnlyFilesystem => Errno::ReadOnly,
            ErrorKind::BrokenPipe => Errno::Pipe,
            ErrorKind::InvalidFilename => Errno::NameTooLong,
            _ => Errno::Io,
        }
    }
}

pub enum Reply {
    Value(u64),
    Exit(u64),
}

enum Descriptor {
    Stdin,
    Stdout,
    Stderr,
    File(File),
}

pub struct System<'a> {
    environment: Environment<'a>,
    descriptors: Vec<Option<Descriptor>>,
    fault_handler: Option<u64>,
}

impl<'a> System<'a> {
    pub fn new(environment: Environment<'a>) -> System<'a> {
        let descriptors =
            [Descriptor::Stdin, Descriptor::Stdout, Descriptor::Stderr].map(Some).into();
        System { environment, descriptors, fault_handler: None }
    }

    /// Lays out `argc`, `argv`, and an empty environment and auxiliary vector, as the kernel does.
    pub fn lay_out_arguments(&self, memory: &mut Memory) -> Option<u64> {
        let arguments = self.environment.arguments;
        let table_bytes = 8 * (arguments.len() + 5);
        let text_bytes: usize = arguments.iter().map(|argument| argument.len() + 1).sum();
        let start = memory.map((table_bytes + text_bytes + 8) as u64)?;
        memory.store(Scalar::I64, start, arguments.len() as u64)?;
        let mut text = start + table_bytes as u64;
        for (argument, entry) in arguments.iter().zip(1..) {
            memory.store(Scalar::I64, start + 8 * entry, text)?;
            memory.writable(text, argument.len())?.copy_from_slice(argument);
            text += argument.len() as u64 + 1;
        }
        Some(start)
    }

    /// The address of the SIGSEGV handler and its arguments. A second fault finds no handler.
    pub fn take_fault_handler(
        &mut self,
        memory: &mut Memory,
        address: u64,
        stack_pointer: u64,
    ) -> Option<(u64, [u64; 3])> {
        let handler = self.fault_handler.take()?;
        let info = memory.map(SIGINFO_BYTES)?;
        memory.store(Scalar::I32, info, SIGSEGV)?;
        memory.store(Scalar::I64, info + SIGINFO_ADDRESS, address)?;
        let context = memory.map(CONTEXT_BYTES)?;
        memory.store(Scalar::I64, context + CONTEXT_STACK_POINTER, stack_pointer)?;
        Some((handler, [SIGSEGV, info, context]))
    }

    pub fn call(&mut self, memory: &mut Memory, operands: &[u64]) -> Reply {
        let [number, a, b, c, d] =
            std::array::from_fn(|index| operands.get(index).copied().unwrap_or(0));
        let result = match number {
            EXIT | EXIT_GROUP => return Reply::Exit(a),
            READ => self.read(memory, a, b, c),
            WRITE => self.write(memory, a, b, c),
            OPENAT => self.open(memory, b, c),
            CLOSE => self.close(a),
            MMAP if b > 0 && d & MAP_ANONYMOUS != 0 => memory.map(b).ok_or(Errno::NoMemory),
            MMAP => Err(Errno::Invalid),
            MUNMAP => {
                memory.unmap(a, b);
                Ok(0)
            }
            CLOCK_GETTIME => clock(memory, b).ok_or(Errno::Fault),
            PPOLL => {
                // The caller is waiting to try a stream again.
                std::thread::sleep(Duration::from_millis(1));
                Ok(1)
            }
            RT_SIGACTION if a == SIGSEGV && b != 0 => {
                self.fault_handler = memory.load(Scalar::I64, b);
                self.fault_handler.map(|_| 0).ok_or(Errno::Fault)
            }
            RT_SIGACTION | SIGALTSTACK => Ok(0),
            _ => Err(Errno::NoSystemCall),
        };
        Reply::Value(result.unwrap_or_else(|errno| (errno as u64).wrapping_neg()))
    }

    fn read(
        &mut self,
        memory: &mut Memory,
        descriptor: u64,
        address: u64,
        length: u64,
    ) -> Result<u64, Errno> {
        let stream: &mut dyn Read = match self.descriptors.get_mut(descriptor as usize) {
            Some(Some(Descriptor::Stdin)) => self.environment.stdin,
            Some(Some(Descriptor::File(file))) => file,
            _ => return Err(Errno::BadDescriptor),
        };
        Ok(stream.read(memory.writable(address, length as usize).ok_or(Errno::Fault)?)? as u64)
    }

    fn write(
        &mut self,
        memory: &mut Memory,
        descriptor: u64,
        address: u64,
        length: u64,
    ) -> Result<u64, Errno> {
        let stream: &mut dyn Write = match self.descriptors.get_mut(descriptor as usize) {
            Some(Some(Descriptor::Stdout)) => self.environment.stdout,
            Some(Some(Descriptor::Stderr)) => self.environment.stderr,
            Some(Some(Descriptor::File(file))) => file,
            _ => return Err(Errno::BadDescriptor),
        };
        let written =
            stream.write(memory.readable(address, length as usize).ok_or(Errno::Fault)?)?;
        // The bytes have been taken, so asking the program to try again would repeat them.
        while let Err(error) = stream.flush() {
            if !matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) {
                return Err(error.into());
            }
            std::thread::yield_now();
        }
        Ok(written as u64)
    }

    fn open(&mut self, memory: &mut Memory, mut address: u64, flags: u64) -> Result<u64, Errno> {
        let mut path = Vec::new();
        while let byte @ 1.. = memory.load(Scalar::U8, address).ok_or(Errno::Fault)? {
            path.push(byte as u8);
            address += 1;
        }
        if path.is_empty() {
            return Err(Errno::NoEntry);
        }
        let file = OpenOptions::new()
            .read(flags & O_ACCMODE != O_WRONLY)
            .write(flags & O_ACCMODE != O_RDONLY)
            .append(flags & O_APPEND != 0)
            .create(flags & O_CREAT != 0)
            .truncate(flags & O_TRUNC != 0)
            .open(self.environment.directory.join(OsStr::from_bytes(&path)))?;
        let free = self.descriptors.iter().position(Option::is_none).unwrap_or_else(|| {
            self.descriptors.push(None);
            self.descriptors.len() - 1
        });
        self.descriptors[free] = Some(Descriptor::File(file));
        Ok(free as u64)
    }

    fn close(&mut self, descriptor: u64) -> Result<u64, Errno> {
        let open = self.descriptors.get_mut(descriptor as usize).and_then(Option::take);
        open.map(|_| 0).ok_or(Errno::BadDescriptor)
    }
}

fn clock(memory: &mut Memory, address: u64) -> Option<u64> {
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    memory.store(Scalar::I64, address, now.as_secs())?;
    memory.store(Scalar::I64, address + 8, now.subsec_nanos().into())?;
    Some(0)
}
