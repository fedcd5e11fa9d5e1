//! Runs passes: on all functions in parallel, with the whole-program facts that they need.

use crate::analysis::Heat;
use crate::pipeline::{Action, Pass, Scope};
use crate::{Error, Observer, Options};
use rayon::prelude::*;
use std::time::Instant;
use toyc_ir::effects::Effects;
use toyc_ir::{Data, DataId, EntityRef, FuncId, Function, Origin, PrimaryMap, Program, ssa};
use toyc_motion::{Algorithm, Report};

/// What a pass over one function may know, and where it leaves what it has to say.
pub struct Context<'a> {
    pub data: &'a PrimaryMap<DataId, Data>,
    pub effects: &'a Effects,
    pub algorithm: Algorithm,
    pub rounds: u32,
    /// The guess at how often the function is called.
    pub calls: f32,
    pub report: Option<Report>,
    pub notes: Vec<String>,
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

    pub fn run(&mut self, name: &str, pass: &Pass, algorithm: Algorithm) {
        let start = Instant::now();
        match pass.action {
            Action::Program(run) => {
                run(self.program);
                (self.effects, self.heat, self.tidy) = (None, None, Vec::new());
            }
            Action::Function(scope, run) => self.run_on_functions(name, scope, run, algorithm),
        }
        self.observer.after_pass(name, self.program, start.elapsed());
    }

    fn run_on_functions(
        &mut self,
        name: &str,
        scope: Scope,
        run: fn(&mut Function, &mut Context) -> bool,
        algorithm: Algorithm,
    ) {
        let effects = &*self.effects.get_or_insert_with(|| Effects::new(self.program));
        if scope == Scope::User {
            self.heat.get_or_insert_with(|| Heat::new(self.program));
        }
        self.tidy.resize(self.program.functions.len(), false);
        let (data, heat) = (&self.program.data, self.heat.as_ref());
        let (rounds, wants_reports) = (self.options.motion_rounds, self.observer.wants_reports());
        let functions = self.program.functions.values_mut().zip(&mut self.tidy).enumerate();
        let chosen: Vec<_> = functions
            .filter(|(_, (function, tidy))| match scope {
                Scope::User => function.origin == Origin::User,
                Scope::Untidy => !**tidy,
                Scope::AnyForm | Scope::All => true,
            })
            .collect();
        let results: Vec<_> = (chosen.into_par_iter())
            .map(|(index, (function, tidy))| {
                let id = FuncId::new(index);
                let calls = heat.map_or(1.0, |heat| heat.calls(id));
                let report = wants_reports.then(Report::default);
                let mut context =
                    Context { data, effects, algorithm, rounds, calls, report, notes: Vec::new() };
                if scope != Scope::AnyForm {
                    ssa::construct(function);
                }
                let changed = run(function, &mut context);
                *tidy = scope == Scope::Untidy || (*tidy && !changed);
                (id, context.report, context.notes)
            })
            .collect();
        let is_motion = name == "motion" || Algorithm::from_name(name).is_some();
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
