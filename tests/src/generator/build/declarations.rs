//! Variables and procedures, and the code that starts and ends each procedure.

use super::{Builder, when};
use crate::generator::tree::*;

impl Builder {
    pub(super) fn main(&mut self) {
        self.choose_integer_types();
        let mut body = Vec::new();
        self.checksum = self.hidden(Type::LONG);
        self.units_run = self.hidden(Type::INT);
        self.declare_knobs(&mut body);
        self.declare_locals(&mut body, 3..7, 2..5);
        if self.features.records {
            self.declare_record(&mut body);
        }
        if self.features.pointers {
            self.declare_overlays(&mut body);
        }
        if self.features.conditions {
            self.establish_alarm(&mut body);
        }
        let exit = self.exit_for_inner_procedures();
        for _ in 0..self.pick(&[0, 1, 2, 2, 3, 4]) {
            self.procedure();
        }
        self.scope.exits.clear();
        // No other procedure sees these, so they can stay in registers.
        self.declare_locals(&mut body, 2..6, 0..2);

        for _ in 0..self.rng.u32(3..8) {
            self.main_statement(&mut body);
        }
        for callee in self.scope.procedures.clone() {
            self.call_to(&mut body, callee);
            self.main_statement(&mut body);
        }
        self.compound_statement(&mut body);
        if self.features.fails && self.chance(50) {
            self.fold_own_variables(&mut body, 50);
            self.emit(&mut body, StmtKind::Print(self.checksum.into()));
            match self.row().filter(|_| self.chance(20)) {
                Some(array) => self.far_loop(&mut body, array, true),
                None => self.late_failure(&mut body, Condition::Error),
            }
        }
        body.extend(exit.map(|label| self.stmt(StmtKind::Label(label))));
        self.fold_own_variables(&mut body, 90);
        self.emit(&mut body, StmtKind::Print(self.checksum.into()));
        self.program.procedures[MAIN.0].body = body;
    }

    /// A program that may end early prints its checksum as it goes.
    fn main_statement(&mut self, body: &mut Vec<Stmt>) {
        self.statement(body);
        if self.features.fails {
            self.emit(body, StmtKind::Print(self.checksum.into()));
        }
    }

    fn choose_integer_types(&mut self) {
        let unsigned = |precision| Type::Binary { precision, unsigned: true };
        let narrow = [7, 15, 15, 12, 20].map(Type::signed);
        let narrow = [&narrow[..], &[8, 16, 32].map(unsigned)].concat();
        self.integer_types =
            vec![Type::INT, self.pick(&[Type::INT, Type::LONG, Type::LONG, Type::signed(40)])];
        for _ in 0..when(self.features.narrow, 2) {
            let ty = self.pick(&narrow);
            self.integer_types.push(ty);
        }
    }

    pub(super) fn integer_type(&mut self) -> Type {
        self.integer_types[self.rng.usize(..self.integer_types.len())]
    }

    fn any_type(&mut self) -> Type {
        let features = self.features;
        let class = self.weighted(&[
            (10, Class::Integer),
            (when(features.floats, 2), Class::Single),
            (when(features.floats, 5), Class::Double),
            (when(features.decimals, 7), Class::Decimal),
            (when(features.strings, 7), Class::Text),
        ]);
        match class {
            Class::Single => Type::Single,
            Class::Double => Type::Double,
            Class::Decimal => {
                let (precision, scale) =
                    self.pick(&[(9, 2), (11, 2), (15, 2), (18, 0), (18, 2), (14, 4), (9, 0)]);
                Type::Decimal { precision, scale }
            }
            Class::Text => Type::Text {
                length: self.pick(&[1, 3, 4, 7, 8, 9, 16, 21]),
                varying: self.rng.bool(),
            },
            _ => self.integer_type(),
        }
    }

    fn add(&mut self, ty: Type, bounds: Vec<Bounds>, storage: Storage) -> VarId {
        let owner = self.scope.procedure;
        let (initial, disguise) = (Vec::new(), None);
        self.program.variables.push(Variable { ty, bounds, storage, owner, initial, disguise });
        VarId(self.program.variables.len() - 1)
    }

    /// A scalar that random statements do not touch.
    pub(super) fn hidden(&mut self, ty: Type) -> VarId {
        self.add(ty, Vec::new(), Storage::Automatic)
    }

    fn visible(&mut self, ty: Type, bounds: Vec<Bounds>, storage: Storage) -> VarId {
        let id = self.add(ty, bounds, storage);
        self.scope.variables.push(id);
        id
    }

    fn initialize(&mut self, id: VarId, count: usize) {
        let ty = self.program[id].ty;
        self.program.variables[id.0].initial = (0..count).map(|_| self.initial_value(ty)).collect();
    }

    fn initial_value(&mut self, ty: Type) -> Value {
        match self.constant(ty.class()) {
            Value::Integer(value) => Value::Integer(ty.wrap(value % (1 << 31)) % (1 << 31)),
            Value::Decimal(digits, scale) => Value::Decimal(digits % 100_000, scale),
            other => other,
        }
    }

    fn declare_knobs(&mut self, body: &mut Vec<Stmt>) {
        for value in [0, self.rng.i64(1..4), self.rng.i64(4..12), self.rng.i64(-9..0)] {
            let ty = self.pick(&[Type::INT, Type::INT, Type::LONG, Type::signed(15)]);
            let knob = self.hidden(ty);
            self.knobs.push((knob, value));
            let kind = match self.features.input {
                true => StmtKind::Get(knob, value),
                false => StmtKind::Assign(knob.into(), value.into()),
            };
            self.emit(body, kind);
        }
    }

    fn dimension(&mut self, longest: i64) -> Bounds {
        let low = self.pick(&[1, 1, 1, 1, 0, 0, 0, -3, 5, -20, 1000]);
        (low, low + self.rng.i64(1..longest))
    }

    fn dimensions(&mut self) -> Vec<Bounds> {
        let like = self.variable_where(|variable| !variable.bounds.is_empty());
        match (self.rng.u32(..20), like) {
            (0..7, Some(like)) => self.program[like].bounds.clone(),
            (7..11, _) => vec![self.dimension(7), self.dimension(7)],
            (11, _) => vec![self.dimension(3), self.dimension(4), self.dimension(4)],
            // Large enough that offsets outgrow an instruction's immediate field.
            (12, _) => vec![self.dimension(700)],
            _ => vec![self.dimension(24)],
        }
    }

    fn declare_locals(
        &mut self,
        body: &mut Vec<Stmt>,
        scalars: std::ops::Range<u32>,
        arrays: std::ops::Range<u32>,
    ) {
        for index in 0..self.rng.u32(scalars) {
            let ty = match index {
                0 => self.integer_type(),
                _ if self.chance(8) => Type::Bit,
                _ => self.any_type(),
            };
            let storage = if self.chance(12) { Storage::Static } else { Storage::Automatic };
            let id = self.visible(ty, Vec::new(), storage);
            if self.features.input && self.scope.procedure == MAIN && ty.class() == Class::Integer {
                let value = ty.wrap(self.integer_constant()) % 10_i64.pow(18);
                self.emit(body, StmtKind::Get(id, value));
            } else if self.chance(85) {
                self.initialize(id, 1);
            }
        }
        for index in 0..self.rng.u32(arrays) {
            let (ty, bounds) =
                (if index == 0 { self.integer_type() } else { self.any_type() }, self.dimensions());
            let storage = if self.features.blocks && self.scope.procedure != MAIN && self.chance(60)
            {
                let (knob, value) = self.knobs[self.rng.usize(..self.knobs.len())];
                Storage::Adjustable(knob, bounds[bounds.len() - 1].1 - value)
            } else if self.chance(25) {
                Storage::Static
            } else {
                Storage::Automatic
            };
            let id = self.visible(ty, bounds, storage);
            let count = self.program[id].elements();
            let each = count <= 30 && self.chance(80);
            self.initialize(id, if each { count } else { 1 });
            if !each && ty.class() == Class::Integer {
                self.fill_with_pattern(body, id);
            }
        }
    }

    fn declare_record(&mut self, body: &mut Vec<Stmt>) {
        let outer = self.dimension(9);
        for _ in 0..self.rng.u32(2..5) {
            let bounds = if self.chance(25) { vec![outer, self.dimension(4)] } else { vec![outer] };
            let ty = self.any_type();
            let member = self.visible(ty, bounds, Storage::Member(RecordId(0)));
            if ty.class() == Class::Integer {
                self.fill_with_pattern(body, member);
            }
        }
    }

    fn declare_overlays(&mut self, body: &mut Vec<Stmt>) {
        for _ in 0..self.rng.u32(1..3) {
            let pointer = self.hidden(Type::Pointer);
            let mut views = Vec::new();
            // The first is narrow, so that its elements lie inside those of the others.
            for index in 0..self.rng.u32(2..4) {
                let ty = match index {
                    0 => Type::signed(self.pick(&[7, 15])),
                    _ if self.chance(50) => self.integer_type(),
                    _ => Type::signed(self.pick(&[31, 63])),
                };
                let bounds = if index == 0 || self.chance(40) {
                    vec![self.dimension(8)]
                } else {
                    Vec::new()
                };
                let view = self.visible(ty, bounds, Storage::Based(pointer));
                self.initialize(view, 1);
                views.push(view);
            }
            views.sort_by_key(|&view| self.size_of(view));
            self.emit(body, StmtKind::Allocate(views[views.len() - 1]));
            self.aim(body, pointer);
        }
        let null = self.hidden(Type::Pointer);
        self.forbidden = Some(self.add(Type::INT, Vec::new(), Storage::Based(null)));
    }

    pub(super) fn disguise_variables(&mut self) {
        for index in 0..self.program.variables.len() {
            let variable = &self.program.variables[index];
            let is_automatic = variable.storage == Storage::Automatic;
            let is_plain = is_automatic || variable.storage == Storage::Static;
            // Only INITIAL says what a union or an allocation starts with.
            let has_start = !variable.initial.is_empty();
            // An inner activation would hide the allocation of an outer one.
            let is_alone = !self.program[variable.owner].recursive;
            self.program.variables[index].disguise = self.weighted(&[
                (4, None),
                (when(is_plain, 1), Some(Disguise::Defined)),
                (when(is_plain && has_start, 1), Some(Disguise::Union)),
                (when(is_automatic && has_start && is_alone, 1), Some(Disguise::Controlled)),
            ]);
        }
    }

    pub(super) fn size_of(&self, id: VarId) -> usize {
        self.program[id].elements() * self.program[id].ty.size()
    }

    /// A label near the end of this procedure, to which its inner procedures may jump.
    fn exit_for_inner_procedures(&mut self) -> Option<LabelId> {
        let percent = if self.scope.procedure == MAIN { 10 } else { 60 };
        let label = (self.features.gotos && self.chance(percent)).then(|| self.new_label());
        self.scope.exits.extend(label);
        label
    }

    pub(super) fn new_procedure(&mut self) -> ProcId {
        let parent = self.scope.procedure;
        let recursive = !self.scope.recursions.is_empty();
        self.program.procedures.push(Procedure {
            parent: Some(parent),
            recursive,
            ..Procedure::default()
        });
        self.scope.procedure = ProcId(self.program.procedures.len() - 1);
        self.scope.loops.clear();
        self.scope.idle_counters.clear();
        self.scope.may_return = false;
        self.scope.procedure
    }

    pub(super) fn begin_block(&mut self, list: &mut Vec<Stmt>) {
        let outer = self.scope.clone();
        let (id, mut body) = (self.new_procedure(), Vec::new());
        self.declare_locals(&mut body, 0..3, 1..3);
        body.extend(self.block(3));
        self.fold_own_variables(&mut body, 70);
        self.program.procedures[id.0].body = body;
        self.scope = outer;
        self.inherit_writes(id);
        self.emit(list, StmtKind::Begin(id));
    }

    fn procedure(&mut self) {
        let outer = self.scope.clone();
        let id = self.new_procedure();
        self.scope.may_return = true;
        // An inner procedure that uses only some outer variables leaves the others in registers.
        if self.chance(50) {
            let rng = &mut self.rng;
            self.scope.variables.retain(|_| rng.bool());
            self.scope.exprs.clear();
            self.scope.places.clear();
        }
        let recursive = self.chance(25);
        let mut parameters = Vec::new();
        if recursive {
            let storage = self.pick(&[Storage::Reference, Storage::ByValue]);
            parameters.push(self.add(Type::INT, Vec::new(), storage));
            self.scope.recursions.push(id);
            self.counting_down.push(id);
        }
        for _ in 0..self.pick(&[0, 1, 2, 2, 2, 3, 3, 4, 11]) {
            parameters.push(self.parameter(&outer.variables, parameters.last().copied()));
        }
        if self.chance(50) {
            let ty = self.integer_type();
            let ty = parameters.last().map_or(ty, |&last| self.program[last].ty);
            let probe = self.add(ty, Vec::new(), Storage::Reference);
            self.probes.push(probe);
            parameters.push(probe);
        }
        let result =
            self.chance(55).then(|| self.any_type()).filter(|ty| ty.class() != Class::Text);
        let procedure = &mut self.program.procedures[id.0];
        (procedure.parameters, procedure.result) = (parameters, result);
        procedure.recursive |= recursive;
        self.program.procedures[id.0].body =
            self.procedure_body(recursive, outer.procedure == MAIN);
        self.scope = outer;
        self.scope.procedures.push(id);
    }

    /// It is modelled on a variable, or on the parameter before it, so that arguments can be found.
    fn parameter(&mut self, outer: &[VarId], previous: Option<VarId>) -> VarId {
        let model = previous.filter(|_| self.chance(40)).unwrap_or_else(|| self.pick(outer));
        let Variable { ty, bounds, storage, .. } = self.program[model].clone();
        if bounds.is_empty() || self.chance(30) {
            let storage = match ty {
                Type::Text { .. } if self.chance(50) => Storage::Described,
                Type::Text { .. } => Storage::Reference,
                _ => {
                    if self.chance(20) {
                        Storage::ByValue
                    } else {
                        Storage::Reference
                    }
                }
            };
            return self.visible(ty, Vec::new(), storage);
        }
        let described =
            matches!(storage, Storage::Member(_) | Storage::Described) || self.chance(60);
        self.visible(ty, bounds, if described { Storage::Described } else { Storage::Reference })
    }

    fn procedure_body(&mut self, recursive: bool, may_nest: bool) -> Vec<Stmt> {
        let (id, mut body) = (self.scope.procedure, Vec::new());
        let is_small = self.chance(40);
        self.declare_locals(
            &mut body,
            1..if is_small { 2 } else { 5 },
            0..if is_small { 1 } else { 2 },
        );
        let inner = self.scope.procedures.len();
        let mut exit = None;
        if may_nest && !is_small && self.chance(50) {
            exit = self.exit_for_inner_procedures();
            (0..self.rng.u32(1..3)).for_each(|_| self.procedure());
        }
        self.scope.depth = if is_small { 2 } else { 1 };
        self.read_probe(&mut body);
        if self.features.conditions && !is_small && self.chance(40) {
            self.recovery(&mut body);
        }
        for _ in 0..self.rng.u32(1..4) {
            self.statement(&mut body);
        }
        for callee in self.scope.procedures.split_at(inner).1.to_vec() {
            self.call_to(&mut body, callee);
        }
        if recursive {
            self.recur(&mut body);
        }
        self.scope.exits.retain(|&label| Some(label) != exit);
        body.extend(exit.map(|label| self.stmt(StmtKind::Label(label))));
        if !is_small {
            self.statement(&mut body);
            self.fold_own_variables(&mut body, 60);
        }
        self.read_probe(&mut body);
        if recursive && self.chance(60) {
            self.recur_in_tail(&mut body);
        }
        if self.program[id].result.is_some() {
            self.return_statement(&mut body);
        }
        body
    }

    fn read_probe(&mut self, body: &mut Vec<Stmt>) {
        let last = self.program[self.scope.procedure].parameters.last();
        if let Some(&probe) = last.filter(|last| self.probes.contains(last)) {
            self.observe(body, probe.into());
        }
    }

    /// Makes about `percent` of this procedure's variables count toward the output.
    fn fold_own_variables(&mut self, body: &mut Vec<Stmt>, percent: u32) {
        for id in self.scope.variables.clone() {
            let variable = &self.program[id];
            if variable.owner == self.scope.procedure
                && !matches!(variable.storage, Storage::Reference | Storage::Described)
                && self.chance(percent)
            {
                self.for_each_element(body, id, |builder, element| {
                    builder.observation(Expr::Load(element))
                });
            }
        }
    }

    fn fill_with_pattern(&mut self, body: &mut Vec<Stmt>, array: VarId) {
        self.for_each_element(body, array, |builder, element| {
            let start = builder.known_value(3);
            let mix = |sum, subscript: &Expr| {
                Op::Add.of(sum, Op::Multiply.of(subscript.clone(), builder.rng.i64(-9..40)))
            };
            let value = element.subscripts.iter().fold(start, mix);
            StmtKind::Assign(element, value)
        });
    }
}
