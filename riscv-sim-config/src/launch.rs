//! Starts QEMU on a program and connects its streams.

use std::ffi::{OsStr, OsString};
use std::fs::{File, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{self, Path, PathBuf};
use std::process::{Child, Command, Output};

use crate::confine::{Limits, spawn};
use crate::{Counts, Cpu, Error, Method, anonymous, log, plugin};

#[derive(Clone, Copy, Debug)]
enum Program<'a> {
    File(&'a Path),
    Image { name: &'a OsStr, elf: &'a [u8] },
}

/// A program and the setting in which to run it. It shares our standard streams, folder and
/// environment unless told otherwise.
#[derive(Clone, Debug)]
pub struct Launch<'a> {
    program: Program<'a>,
    cpu: Cpu,
    arguments: Vec<OsString>,
    input: Option<&'a [u8]>,
    capture: bool,
    empty_environment: bool,
    folder: Option<PathBuf>,
    limits: Option<Limits>,
}

impl<'a> Launch<'a> {
    /// Runs the executable at `path`.
    pub fn file(path: &'a Path) -> Self {
        Self::new(Program::File(path))
    }

    /// Runs an executable from memory, with `name` as its `argv[0]`.
    pub fn image(name: &'a (impl AsRef<OsStr> + ?Sized), elf: &'a [u8]) -> Self {
        Self::new(Program::Image { name: name.as_ref(), elf })
    }

    fn new(program: Program<'a>) -> Self {
        Launch {
            program,
            cpu: Cpu::default(),
            arguments: Vec::new(),
            input: None,
            capture: false,
            empty_environment: false,
            folder: None,
            limits: None,
        }
    }

    pub fn cpu(self, cpu: Cpu) -> Self {
        Launch { cpu, ..self }
    }

    pub fn arguments(self, arguments: impl IntoIterator<Item = impl Into<OsString>>) -> Self {
        Launch { arguments: arguments.into_iter().map(Into::into).collect(), ..self }
    }

    pub fn input(self, input: &'a [u8]) -> Self {
        Launch { input: Some(input), ..self }
    }

    /// Collects standard output and standard error in the result.
    pub fn capture(self) -> Self {
        Launch { capture: true, ..self }
    }

    /// Passes no environment. A C library reads it at start-up, which would show in a count.
    pub fn empty_environment(self) -> Self {
        Launch { empty_environment: true, ..self }
    }

    pub fn folder(self, folder: &Path) -> Self {
        Launch { folder: Some(folder.to_owned()), ..self }
    }

    pub fn limits(self, limits: Limits) -> Self {
        Launch { limits: Some(limits), ..self }
    }

    pub fn run(&self) -> Result<Output, Error> {
        self.start(&[])?.finish()
    }

    pub fn count(&self, method: Method) -> Result<(Output, Counts), Error> {
        match method {
            Method::Plugin => plugin::count(self, plugin::accepted()?.ok_or(Error::PluginRefused)?),
            Method::Log => log::count_blocks(self),
            Method::SingleStep => log::count_steps(self),
        }
    }

    pub(crate) fn start(&self, qemu_options: &[&str]) -> Result<Running, Error> {
        let mut command = Command::new(qemu()?);
        command.args(["-cpu", self.cpu.model()]).args(qemu_options).arg("-0");
        let image = match self.program {
            Program::File(path) => {
                command.arg(path).arg(path::absolute(path)?);
                None
            }
            Program::Image { name, elf } => {
                let image = anonymous::file(elf)?;
                image.set_permissions(Permissions::from_mode(0o700))?;
                command.arg(name).arg(anonymous::path(&image)?);
                Some(image)
            }
        };
        command.args(&self.arguments);

        // Files rather than pipes: nothing has to be fed or drained while the program runs.
        if let Some(input) = self.input {
            command.stdin(anonymous::file(input)?);
        }
        let mut captured = None;
        if self.capture {
            let (stdout, stderr) = (anonymous::file(&[])?, anonymous::file(&[])?);
            command.stdout(stdout.try_clone()?).stderr(stderr.try_clone()?);
            captured = Some((stdout, stderr));
        }
        if self.empty_environment {
            command.env_clear();
        }
        if let Some(folder) = &self.folder {
            command.current_dir(folder);
        }
        Ok(Running { child: spawn(&mut command, self.limits)?, captured, _image: image })
    }
}

/// Where QEMU is. Found here because the program's own environment may have no `PATH`.
pub(crate) fn qemu() -> Result<PathBuf, Error> {
    let folders = std::env::var_os("PATH").unwrap_or_default();
    let found = ["qemu-riscv64", "qemu-riscv64-static"].into_iter().find_map(|name| {
        std::env::split_paths(&folders).map(|folder| folder.join(name)).find(|path| path.is_file())
    });
    Ok(path::absolute(found.ok_or(Error::QemuMissing)?)?)
}

/// A QEMU process. Dropping it kills it.
pub(crate) struct Running {
    child: Child,
    captured: Option<(File, File)>,
    _image: Option<File>,
}

impl Running {
    pub(crate) fn has_ended(&mut self) -> io::Result<bool> {
        Ok(self.child.try_wait()?.is_some())
    }

    pub(crate) fn finish(mut self) -> Result<Output, Error> {
        let status = self.child.wait()?;
        let (stdout, stderr) = match self.captured.take() {
            Some((stdout, stderr)) => (anonymous::contents(stdout)?, anonymous::contents(stderr)?),
            None => Default::default(),
        };
        Ok(Output { status, stdout, stderr })
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        // Both calls do nothing for a child that has been waited for.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
