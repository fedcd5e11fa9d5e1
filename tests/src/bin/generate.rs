//! Tests toyc on random programs for as long as asked. `docs/testing.md` tells how.

use clap::Parser;
use std::path::{Path, PathBuf};
use std::process::{self, ExitCode};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{fs, io, thread};
use toyc_tests::generator::{Configuration, Coverage, Difference, Generated, Stage};

/// The compiler's front end recurses.
const STACK_BYTES: usize = 64 << 20;
const REPORT_EVERY: u64 = 250;

/// Compiles random PL/I programs, and holds what they do against what they must do.
#[derive(Parser)]
struct Arguments {
    /// The first seed
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How many programs to try [default: 1000, or no limit with --seconds]
    #[arg(long)]
    count: Option<u64>,
    /// Stop after this long
    #[arg(long)]
    seconds: Option<u64>,
    /// Give each program the default options and two others, instead of all
    #[arg(long)]
    sample: bool,
    /// Compile only with these options, such as '-O1 --motion=lazy'; may be repeated
    #[arg(long, value_name = "OPTIONS", allow_hyphen_values = true, conflicts_with = "sample")]
    with: Vec<Configuration>,
    /// Leave out the back end and QEMU
    #[arg(long)]
    interpret: bool,
    /// How many programs to try at once
    #[arg(long, default_value_t = 1)]
    jobs: usize,
    /// Stop after this many programs have gone wrong
    #[arg(long, default_value_t = 1)]
    failures: u64,
    /// Take a program that needs longer than this for a hang in the compiler, and stop
    #[arg(long, value_name = "SECONDS", default_value_t = 120)]
    patience: u64,
    /// Keep a failing program as it is
    #[arg(long)]
    no_shrink: bool,
    /// Where failing programs go, with their input and expected output
    #[arg(long, default_value = "target/generated")]
    out: PathBuf,
    /// Only write the program of --seed there
    #[arg(long)]
    write: bool,
}

struct Run {
    arguments: Arguments,
    start: Instant,
    taken: AtomicU64,
    passed: AtomicU64,
    failed: AtomicU64,
}

fn main() -> io::Result<ExitCode> {
    let arguments = Arguments::parse();
    if arguments.write {
        let path = save(&Generated::new(arguments.seed), &arguments.out, arguments.seed)?;
        println!("{}", path.display());
        return Ok(ExitCode::SUCCESS);
    }
    let [taken, passed, failed] = [0; 3].map(AtomicU64::new);
    let run = Run { arguments, start: Instant::now(), taken, passed, failed };
    thread::scope(|scope| {
        let start =
            |_| thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || run.work());
        let workers = (0..run.arguments.jobs).map(start).collect::<io::Result<Vec<_>>>()?;
        workers
            .into_iter()
            .try_for_each(|worker| worker.join().expect("the generator does not panic"))
    })?;
    run.summarize();
    Ok(if run.failed.load(Relaxed) == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

impl Run {
    fn next_seed(&self) -> Option<u64> {
        let Arguments { seed, count, seconds, failures, .. } = self.arguments;
        let count = count.unwrap_or(if seconds.is_some() { u64::MAX } else { 1000 });
        let has_time =
            seconds.is_none_or(|seconds| self.start.elapsed() < Duration::from_secs(seconds));
        let index = self.taken.fetch_add(1, Relaxed);
        (index < count && has_time && self.failed.load(Relaxed) < failures)
            .then(|| seed.wrapping_add(index))
    }

    fn work(&self) -> io::Result<()> {
        let Arguments { sample, with, interpret, .. } = &self.arguments;
        let coverage = if *sample { Coverage::Sample } else { Coverage::Full };
        let last = if *interpret { Stage::Interpreter } else { Stage::Qemu };
        while let Some(seed) = self.next_seed() {
            let generated = Generated::new(seed);
            let configurations =
                if with.is_empty() { coverage.configurations(seed) } else { with.clone() };
            let check = || generated.check_up_to(last, &configurations);
            if let Some(difference) = self.watched(seed, &generated, check) {
                self.failed.fetch_add(1, Relaxed);
                self.report(seed, &generated, difference)?;
            } else if (self.passed.fetch_add(1, Relaxed) + 1).is_multiple_of(REPORT_EVERY) {
                self.summarize();
            }
        }
        Ok(())
    }

    /// Does `work`, or ends the process if that takes too long: a thread cannot be stopped.
    fn watched<T>(&self, seed: u64, generated: &Generated, work: impl FnOnce() -> T) -> T {
        let Arguments { patience, ref out, .. } = self.arguments;
        let (working, done) = mpsc::channel::<()>();
        thread::scope(|scope| {
            scope.spawn(move || {
                if done.recv_timeout(Duration::from_secs(patience))
                    == Err(RecvTimeoutError::Timeout)
                {
                    println!("seed {seed}: no result within {patience} seconds");
                    if let Err(error) = save(generated, out, seed) {
                        eprintln!("cannot save it: {error}");
                    }
                    process::exit(1);
                }
            });
            let _working = working;
            work()
        })
    }

    fn report(&self, seed: u64, generated: &Generated, difference: Difference) -> io::Result<()> {
        println!("seed {seed}: {difference}");
        let path = save(generated, &self.arguments.out, seed)?;
        if !self.arguments.no_shrink {
            let (small, difference) = generated.shrunk(difference);
            save(&small, &self.arguments.out, seed)?;
            println!("seed {seed}, shrunk to {}: {difference}\n{}", path.display(), small.source);
            if let Some(pass) = small.culprit(difference.configuration) {
                println!("seed {seed}: the IR is first wrong after {pass}");
            }
        }
        Ok(())
    }

    fn summarize(&self) {
        let (passed, failed) = (self.passed.load(Relaxed), self.failed.load(Relaxed));
        let rate = (passed + failed) as f64 / self.start.elapsed().as_secs_f64();
        println!("{passed} passed, {failed} failed, {rate:.2} programs a second");
    }
}

/// Writes a program, its input and its output, and gives the program's path.
fn save(generated: &Generated, folder: &Path, seed: u64) -> io::Result<PathBuf> {
    fs::create_dir_all(folder)?;
    let path = folder.join(format!("{seed}.pli"));
    let expected: String =
        generated.output.iter().chain(&generated.message).map(|line| format!("{line}\n")).collect();
    fs::write(&path, &generated.source)?;
    fs::write(path.with_extension("in"), &generated.input)?;
    fs::write(path.with_extension("expected"), expected)?;
    Ok(path)
}
