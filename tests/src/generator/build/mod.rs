//! Makes a random program.
//!
//! The first draft is only likely to be valid. Guarding every subscript and divisor would leave
//! the optimizer nothing to get wrong, so the draft is evaluated instead, and each statement
//! that goes wrong is either dropped or allowed to fail.

mod control;
mod declarations;
mod expressions;
mod hazards;
mod loops;
mod on_units;
mod places;
mod statements;

use super::evaluate::{Trouble, evaluate};
use super::tree::*;
use fastrand::Rng;
use std::collections::BTreeSet;

/// Each program has only some features, so that those it has meet often (Groce et al., 2012).
#[derive(Clone, Copy)]
struct Features {
    narrow: bool,
    floats: bool,
    decimals: bool,
    strings: bool,
    records: bool,
    pointers: bool,
    conditions: bool,
    gotos: bool,
    input: bool,
    pressure: bool,
    /// BEGIN blocks, and arrays whose size is known only at run time.
    blocks: bool,
    /// It may end with a failed check.
    fails: bool,
}

/// A running loop, and the values that its counter is expected to take.
#[derive(Clone)]
struct Enclosing {
    id: StmtId,
    counter: Option<(VarId, Bounds)>,
    /// The array whose bounds are its limits, and the dimension.
    spans: Option<(VarId, usize)>,
}

/// What the statement being made can see.
#[derive(Clone)]
struct Scope {
    procedure: ProcId,
    variables: Vec<VarId>,
    /// Counters whose loops have ended, and may be used again.
    idle_counters: Vec<VarId>,
    procedures: Vec<ProcId>,
    /// Procedures whose bodies enclose this point, and which may be called again.
    recursions: Vec<ProcId>,
    loops: Vec<Enclosing>,
    /// Labels further on.
    exits: Vec<LabelId>,
    /// Earlier expressions and places, to be repeated.
    exprs: Vec<Expr>,
    places: Vec<Place>,
    /// The percentage of subscripts and divisors that are meant to fail.
    risk: u32,
    /// The code never runs, so anything goes.
    is_dead: bool,
    is_unit: bool,
    /// It is not in the main procedure, nor in a BEGIN block.
    may_return: bool,
    depth: u32,
}

struct Builder {
    rng: Rng,
    program: Program,
    features: Features,
    scope: Scope,
    /// The types that this program's integers have. They are few, so that arguments match.
    integer_types: Vec<Type>,
    /// Variables that never change, with values that the compiler cannot know if they are input.
    knobs: Vec<(VarId, i64)>,
    /// Values are folded into it all along, and it is printed at the end.
    checksum: VarId,
    /// Counts the ON-units that have run. Nothing else assigns to it.
    units_run: VarId,
    /// A pointer that stays null, under a variable that only dead code touches.
    forbidden: Option<VarId>,
    /// The procedures whose first parameter limits their recursion.
    counting_down: Vec<ProcId>,
    /// Each outer variable that a procedure is known to assign to.
    writes: BTreeSet<(ProcId, VarId)>,
    /// Parameters that are only read, and whose arguments are meant to change meanwhile.
    probes: Vec<VarId>,
    statements: usize,
}

pub fn build(seed: u64) -> Program {
    let mut builder = Builder::new(seed);
    builder.main();
    builder.repair();
    if builder.chance(25) {
        builder.disguise_variables();
    }
    builder.program
}

impl Builder {
    fn new(seed: u64) -> Builder {
        let mut rng = Rng::with_seed(seed);
        let mut has = |percent| rng.u32(..100) < percent;
        let features = Features {
            narrow: has(65),
            floats: has(25),
            decimals: has(15),
            strings: has(20),
            records: has(25),
            pointers: has(35),
            conditions: has(35),
            gotos: has(30),
            input: has(75),
            pressure: has(15),
            blocks: has(25),
            fails: has(25),
        };
        let scope = Scope {
            procedure: MAIN,
            variables: Vec::new(),
            idle_counters: Vec::new(),
            procedures: Vec::new(),
            recursions: Vec::new(),
            loops: Vec::new(),
            exits: Vec::new(),
            exprs: Vec::new(),
            places: Vec::new(),
            risk: 1,
            is_dead: false,
            is_unit: false,
            may_return: false,
            depth: 0,
        };
        Builder {
            rng,
            program: Program { procedures: vec![Procedure::default()], ..Program::default() },
            features,
            scope,
            integer_types: Vec::new(),
            knobs: Vec::new(),
            checksum: VarId(0),
            units_run: VarId(0),
            forbidden: None,
            counting_down: Vec::new(),
            writes: BTreeSet::new(),
            probes: Vec::new(),
            statements: 0,
        }
    }

    fn repair(&mut self) {
        while let Err(trouble) = evaluate(&self.program) {
            let failing = if self.chance(80) { Failing::WithPrefix } else { Failing::ByDefault };
            let near_end = self.program[MAIN].body.len() * 2 / 3;
            match trouble {
                Trouble::Fails { stmt, has_unit, remaining }
                    if has_unit || self.features.fails && remaining < near_end =>
                {
                    self.program.edit(stmt, |list, position| list[position].failing = failing);
                }
                Trouble::Fails { stmt, .. } | Trouble::Invalid(stmt) => {
                    self.program.edit(stmt, |list, position| _ = list.remove(position));
                }
            }
        }
    }

    fn chance(&mut self, percent: u32) -> bool {
        self.rng.u32(..100) < percent
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())].clone()
    }

    /// One of the choices, each as often as its weight says.
    fn weighted<T: Copy>(&mut self, choices: &[(u32, T)]) -> T {
        let mut ticket = self.rng.u32(..choices.iter().map(|choice| choice.0).sum::<u32>());
        let mut rest = choices;
        while ticket >= rest[0].0 {
            ticket -= rest[0].0;
            rest = &rest[1..];
        }
        rest[0].1
    }

    fn new_id(&mut self) -> StmtId {
        self.statements += 1;
        StmtId(self.statements)
    }

    fn stmt(&mut self, kind: StmtKind) -> Stmt {
        if let StmtKind::Assign(place, _) = &kind {
            self.writes.insert((self.scope.procedure, place.variable));
        }
        Stmt { id: self.new_id(), failing: Failing::Never, kind }
    }

    fn emit(&mut self, list: &mut Vec<Stmt>, kind: StmtKind) {
        list.push(self.stmt(kind));
    }
}

/// The weight of a choice that needs a feature.
fn when(enabled: bool, weight: u32) -> u32 {
    if enabled { weight } else { 0 }
}
