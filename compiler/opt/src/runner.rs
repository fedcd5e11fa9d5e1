//! Runs passes: on all functions in parallel, with the whole-program facts that they need.

use crate::analysis::Heat;
use crate::pipeline::{Action, Audience, Pass, Takes};
use crate::{Error, Observer, Options};
use std::time::Instant;
use toyc_ir::effects::Effects;
use toyc_ir::{
    Data, DataId, EntityRef, FuncId, Function, Origin, PrimaryMap, Program, parallel, ssa,
};
use toyc_motion::{Algorithm, Report};

/// What a pass over one function may know, and where it leaves what it has to say.
pub struct Context<'a> {
    pub data: &'a PrimaryMap<DataId, Data>,
    effects: Option<&'a Effects>,
    pub algorithm: Algorithm,
    pub rounds: u32,
    /// The guess at how often the function is called. Only a [`Takes::Hot`] pass may rely on it.
    pub calls: f32,
    pub report: Option<Report>,
    pub notes: Vec<String>,
}

impl<'a> Context<'a> {
    pub fn effects(&self) -> &'a Effects {
        self.effects.expect("only tidying goes without")
    }
}

#[derive(Clone, Copy)]
pub struct Step<'a> {
    pub name: &'a str,
    pub pass: &'static Pass,
    pub audience: Audience,
    pub algorithm: Algorithm,
}

pub struct Runner<'a> {
    program: &'a mut Program,
    options: Options,
    observer: &'a mut dyn Observer,
    /// These two last until a pass changes the whole program.
    effects: Option<Effects>,
    heat: Option<Heat>,
    /// The functions that have not changed since they were last tidied.
    tidy: Vec<bool>,
}

impl<'a> Runner<'a> {
    pub fn new(program: &'a mut Program, options: Options, observer: &'a mut dyn Observer) -> Self {
        Runner { program, options, observer, effects: None, heat: None, tidy: Vec::new() }
    }

    pub fn run(&mut self, step: Step) -> Result<(), Error> {
        let start = Instant::now();
        match step.pass.action {
            Action::Program(run) => {
                run(self.program);
                (self.effects, self.heat, self.tidy) = (None, None, Vec::new());
            }
            Action::Function(takes, run) => self.run_on_functions(step, takes, run),
        }
        self.observer.after_pass(step.name, self.program, start.elapsed());
        self.verify(step.name)
    }

    fn run_on_functions(
        &mut self,
        step: Step,
        takes: Takes,
        run: fn(&mut Function, &mut Context) -> bool,
    ) {
        let Step { name, pass, audience, algorithm } = step;
        // Tidying needs no facts, and often stands between two passes that would outdate them.
        let effects = match takes {
            Takes::Untidy => None,
            _ => Some(&*self.effects.get_or_insert_with(|| Effects::new(self.program))),
        };
        if takes == Takes::Hot && self.heat.is_none() {
            let heat = self.heat.insert(Heat::new(self.program));
            if let Some(count) = heat.left_out() {
                let text = format!(
                    "the program is so large that its {count} coldest procedures keep their loops as they are"
                );
                self.observer.note(name, "the program", &text);
            }
        }
        self.tidy.resize(self.program.functions.len(), false);
        let (data, heat) = (&self.program.data, self.heat.as_ref());
        let (rounds, wants_reports) = (self.options.motion_rounds, self.observer.wants_reports());
        let functions = self.program.functions.values_mut().zip(&mut self.tidy).enumerate();
        let chosen: Vec<_> = functions
            .filter(|(_, (function, _))| {
                audience == Audience::All || function.origin == Origin::User
            })
            .filter(|(index, (_, tidy))| match takes {
                Takes::Untidy => !**tidy,
                Takes::Hot => heat.is_some_and(|heat| heat.may_grow(FuncId::new(*index))),
                Takes::AnyForm | Takes::Ssa => true,
            })
            .collect();
        let results = parallel::map(chosen, |(index, (function, tidy))| {
            let id = FuncId::new(index);
            let calls = heat.map_or(1.0, |heat| heat.calls(id));
            let report = wants_reports.then(Report::default);
            let mut context =
                Context { data, effects, algorithm, rounds, calls, report, notes: Vec::new() };
            if takes != Takes::AnyForm {
                ssa::construct(function);
            }
            let changed = run(function, &mut context);
            *tidy = takes == Takes::Untidy || (*tidy && !changed);
            (id, context.report, context.notes)
        });
        let is_motion = pass.name == "motion";
        for (id, report, notes) in results {
            for note in notes {
                self.observer.note(name, &self.program.functions[id].name, &note);
            }
            if let Some(report) = report.filter(|_| is_motion) {
                self.observer.after_motion(self.program, id, report);
            }
        }
    }

    pub fn verify(&self, after: &str) -> Result<(), Error> {
        if !self.options.verify {
            return Ok(());
        }
        toyc_ir::verify::program(self.program).map_err(|problems| Error::Invalid {
            pass: after.into(),
            problems: problems.to_string(),
        })
    }
}
