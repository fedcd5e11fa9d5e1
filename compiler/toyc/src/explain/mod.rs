//! `toyc explain`: what commoning and code motion did, as text or as a web page.
//!
//! An [`Explanation`] watches the optimizer and takes down the reports of `toyc_motion`. Nothing
//! here decides anything again: [`decisions`] only puts those reports into the user's terms.

mod census;
mod decisions;
mod drawing;
mod loops;
mod naming;
mod page;
mod placement;
mod places;
mod run_view;
mod text;

use std::sync::Arc;
use std::time::Duration;

use toyc_ir::text::Printer;
use toyc_ir::{FuncId, Function, Loc, Origin, Program};
use toyc_motion::Report;
use toyc_opt::Observer;

use crate::pipeline::{self, Parsed};
use crate::{Error, Options};
use census::{Census, Move};
use naming::Namer;
use page::Page;
use places::Places;
use text::Account;

/// Optimizes `program`, and tells line by line what was commoned, what moved and what stayed.
/// `onlooker` hears of each pass too.
pub fn text(
    parsed: &Parsed,
    mut program: Program,
    options: &Options,
    onlooker: &mut (dyn Observer + Send),
) -> Result<String, Error> {
    let Explanation::<Account> { places, census, audience, .. } =
        Explanation::of_optimizing(parsed, &mut program, options, onlooker)?;
    Ok(audience.text(&places, &census, &heading(options)))
}

/// Compiles `program`, and shows every step on one self-contained page.
pub fn html(
    parsed: &Parsed,
    mut program: Program,
    options: &Options,
    onlooker: &mut (dyn Observer + Send),
) -> Result<String, Error> {
    let Explanation::<Page> { places, census, audience: mut page, .. } =
        Explanation::of_optimizing(parsed, &mut program, options, onlooker)?;
    // A paper's example need not be a whole program, but the back end wants one.
    let any_function = program.functions.keys().next();
    program.entry = program.entry.or(any_function);
    if program.entry.is_some() {
        page.add_assembly(&places, &program, &parsed.generate(&program, options)?);
    }
    Ok(page.html(&places, &census, &program, heading(options)))
}

/// The options that shape the result, as they would be typed.
fn heading(options: &Options) -> String {
    let chosen = pipeline::optimizer_options(options);
    let checks = if options.checks { "on" } else { "off" };
    format!("-{:?} --motion={} --checks={checks}", chosen.level, chosen.motion)
}

fn users_functions(program: &Program) -> impl Iterator<Item = &Function> {
    program.functions.values().filter(|function| function.origin == Origin::User)
}

/// Stands for a procedure of the source, and for any copies that the optimizer makes of it.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct ProcedureKey {
    loc: Loc,
    name: Arc<str>,
}

impl ProcedureKey {
    fn of(function: &Function) -> ProcedureKey {
        ProcedureKey { loc: function.loc, name: function.name.clone() }
    }
}

/// Whoever is told of the optimizer's work on the user's procedures.
trait Audience: Default + Send {
    /// Lowering or a pass has run, and made `moves` by speculation.
    fn pass(&mut self, name: &str, moves: Vec<Move>, places: &Places, program: &Program);
    /// One round of an algorithm on one procedure, which has several windows if it is huge.
    fn motion(&mut self, windows: &[Namer]);
    fn note(&mut self, _note: String) {}
}

struct Explanation<'a, A> {
    places: Places,
    census: Census,
    audience: A,
    onlooker: &'a mut (dyn Observer + Send),
}

impl<'a, A: Audience> Explanation<'a, A> {
    fn of_optimizing(
        parsed: &Parsed,
        program: &mut Program,
        options: &Options,
        onlooker: &'a mut (dyn Observer + Send),
    ) -> Result<Self, Error> {
        let places = Places::new(parsed, program);
        let mut explanation =
            Explanation { places, census: Census::default(), audience: A::default(), onlooker };
        explanation.record("lowering", program);
        pipeline::optimize(program, options, &mut explanation)?;
        Ok(explanation)
    }

    fn record(&mut self, pass: &str, program: &Program) {
        let moves = self.census.after_pass(pass, &self.places, program);
        self.audience.pass(pass, moves, &self.places, program);
    }
}

impl<A: Audience> Observer for Explanation<'_, A> {
    fn after_pass(&mut self, name: &str, program: &Program, elapsed: Duration) {
        self.onlooker.after_pass(name, program, elapsed);
        self.record(name, program);
    }

    fn note(&mut self, pass: &str, function: &str, text: &str) {
        self.onlooker.note(pass, function, text);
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
