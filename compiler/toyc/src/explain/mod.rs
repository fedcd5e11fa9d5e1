//! `toyc explain`: what commoning and code motion did, as text or as a web page.
//!
//! An [`Explanation`] watches the optimizer and takes down the reports of `toyc_motion`. Nothing
//! here decides anything again: [`decisions`] only puts those reports into the user's terms.

mod census;
mod decisions;
mod drawing;
mod naming;
mod page;
mod places;
mod run_view;
mod text;

use std::time::Duration;

use toyc_ir::text::Printer;
use toyc_ir::{FuncId, Origin, Program};
use toyc_motion::Report;
use toyc_opt::Observer;

use crate::pipeline::{self, Parsed};
use crate::{Error, Options};
use naming::Namer;
use page::Page;
use places::Places;
use text::Account;

/// Optimizes `program`, and tells line by line what was commoned, what moved and what stayed.
pub fn text(parsed: &Parsed, mut program: Program, options: &Options) -> Result<String, Error> {
    let mut explanation = Explanation::new(parsed, &mut program, Account::default());
    pipeline::optimize(&mut program, options, &mut explanation)?;
    Ok(explanation.audience.text(&explanation.places, &heading(options)))
}

/// Compiles `program`, and shows every step on one self-contained page.
pub fn html(parsed: &Parsed, mut program: Program, options: &Options) -> Result<String, Error> {
    let mut explanation = Explanation::new(parsed, &mut program, Page::default());
    explanation.after_pass("lowering", &program, Duration::ZERO);
    pipeline::optimize(&mut program, options, &mut explanation)?;
    let Explanation { places, audience: mut page } = explanation;
    // A paper's example need not be a whole program, but the back end wants one.
    let any_function = program.functions.keys().next();
    program.entry = program.entry.or(any_function);
    if program.entry.is_some() {
        page.add_assembly(&places, &program, &parsed.generate(&program, options)?);
    }
    Ok(page.html(&places, &program, heading(options)))
}

/// The options that shape the result, as they would be typed.
fn heading(options: &Options) -> String {
    let chosen = pipeline::optimizer_options(options);
    let checks = if options.checks { "on" } else { "off" };
    format!("-{:?} --motion={} --checks={checks}", chosen.level, chosen.motion)
}

/// Whoever is told of the optimizer's work on the user's procedures.
trait Audience {
    fn pass(&mut self, name: &str, places: &Places, program: &Program);
    /// One round of an algorithm on one procedure, which has several windows if it is huge.
    fn motion(&mut self, windows: &[Namer]);
    fn note(&mut self, _note: String) {}
}

struct Explanation<A> {
    places: Places,
    audience: A,
}

impl<A> Explanation<A> {
    fn new(parsed: &Parsed, program: &mut Program, audience: A) -> Explanation<A> {
        Explanation { places: Places::new(parsed, program), audience }
    }
}

impl<A: Audience> Observer for Explanation<A> {
    fn after_pass(&mut self, name: &str, program: &Program, _: Duration) {
        self.audience.pass(name, &self.places, program);
    }

    fn note(&mut self, _pass: &str, function: &str, text: &str) {
        if self.places.is_users_procedure(function) {
            self.audience.note(format!("in {function}, {text}"));
        }
    }

    fn wants_reports(&self) -> bool {
        true
    }

    fn after_motion(&mut self, program: &Program, function: FuncId, report: Report) {
        if program.functions[function].origin == Origin::User {
            let printer = Printer::new(program);
            let namer = |application| Namer::new(&self.places, program, &printer, application);
            for round in report.applications.chunk_by(|a, b| a.round == b.round) {
                self.audience.motion(&round.iter().map(namer).collect::<Vec<_>>());
            }
        }
    }
}
