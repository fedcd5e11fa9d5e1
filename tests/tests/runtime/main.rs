//! The run-time library, through compiled programs: against the host's library and against models.

mod files;
mod math;
mod messages;
mod numbers;
mod pictures;
mod storage;
mod strings;

use std::time::{Duration, Instant};

use fastrand::Rng;
use toyc::Level;
use toyc_tests::{compile, main_program, options, run_elf};

/// A program that answers each question on its input with one line.
struct Oracle {
    elf: Vec<u8>,
}

impl Oracle {
    fn new(body: &str) -> Oracle {
        let prologue = "on endfile (sysin) stop; open file (sysprint) linesize (30000);";
        let source = main_program(&format!("{prologue}\n{body}"));
        Oracle { elf: compile(&source, &options(Level::O2)) }
    }

    fn ask<'a>(&self, questions: impl IntoIterator<Item = &'a str>) -> Vec<String> {
        let input: Vec<_> = questions.into_iter().map(|question| format!("{question}\n")).collect();
        let ran = run_elf(&self.elf, input.concat().as_bytes(), &options(Level::O2));
        let answers: Vec<_> = ran.stdout.lines().map(str::to_owned).collect();
        let unanswered = input.get(answers.len());
        assert_eq!((ran.status, ran.stderr.as_str(), unanswered), (0, "", None));
        assert_eq!(answers.len(), input.len());
        answers
    }

    /// Each case is a question and its right answer.
    fn check(&self, cases: &[(String, String)]) {
        let answers = self.ask(cases.iter().map(|(question, _)| question.as_str()));
        for ((question, expected), answer) in cases.iter().zip(answers) {
            assert_eq!(answer, expected.trim_end_matches(' '), "for {question:?}");
        }
    }
}

/// Runs one round with the seed `TOYC_FUZZ_SEED`, and more with the next seeds until
/// `TOYC_FUZZ_SECONDS` have passed.
fn fuzz(mut round: impl FnMut(&mut Rng)) {
    let setting = |name| std::env::var(name).map_or(0, |value| value.parse::<u64>().unwrap());
    let deadline = Instant::now() + Duration::from_secs(setting("TOYC_FUZZ_SECONDS"));
    for seed in setting("TOYC_FUZZ_SEED").. {
        println!("seed {seed}");
        round(&mut Rng::with_seed(seed));
        if Instant::now() >= deadline {
            break;
        }
    }
}

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

/// Doubles cross the boundary as their bits. The bits of -0 are no FIXED BIN(63) value.
fn bits(x: f64) -> i64 {
    (x + 0.0).to_bits() as i64
}
