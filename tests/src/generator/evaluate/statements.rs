//! Runs statements, within limits that make every valid program short.

use super::{Activation, Escape, Evaluator, Flow, Trouble, operations};
use crate::generator::tree::*;

/// For each statement of the main procedure, with all that it runs.
const MAX_STEPS: usize = 6000;
const MAX_TRIPS: usize = 300;
const MAX_GOTOS: usize = 300;

impl<'a> Evaluator<'a> {
    pub(super) fn run(&mut self, list: &'a [Stmt]) -> Flow<()> {
        let main = &self.program[MAIN].body;
        let mut position = 0;
        while let Some(stmt) = list.get(position) {
            if std::ptr::eq(list, &main[..]) {
                self.progress = (position, 0);
            }
            self.progress.1 += 1;
            if self.progress.1 > MAX_STEPS {
                return Err(Escape::Trouble(Trouble::Invalid(main[self.progress.0].id)));
            }
            self.current = stmt;
            position = match self.stmt(stmt) {
                Ok(()) => position + 1,
                Err(jump @ Escape::Goto(target, depth)) if depth + 1 == self.activations.len() => {
                    let is_target =
                        |stmt: &Stmt| matches!(stmt.kind, StmtKind::Label(l) if l == target);
                    list.iter().position(is_target).ok_or(jump)?
                }
                Err(escape) => return Err(escape),
            };
        }
        Ok(())
    }

    fn stmt(&mut self, stmt: &'a Stmt) -> Flow<()> {
        let program = self.program;
        match &stmt.kind {
            StmtKind::Assign(place, value) => {
                let address = self.address(place)?;
                let value = match (program[place.variable].ty, program.class_of(value)) {
                    (Type::Decimal { .. }, Class::Integer) => Value::Integer(self.integer(value)?),
                    _ => self.value(value)?,
                };
                self.store(address, program[place.variable].ty, value)
            }
            StmtKind::AssignSubstring(place, parts) => self.assign_substring(place, parts),
            StmtKind::Fill(array, value) => {
                let elements = self.elements(*array)?;
                elements
                    .into_iter()
                    .try_for_each(|element| self.store(element, program[*array].ty, value.clone()))
            }
            StmtKind::CopyRecord(record, subscripts) => self.copy_record(*record, subscripts),
            StmtKind::Get(variable, value) => {
                self.expected.input += &format!("{value}\n");
                self.assign(*variable, Value::Integer(*value))
            }
            StmtKind::Allocate(variable) => {
                let Storage::Based(pointer) = program[*variable].storage else {
                    return self.invalid();
                };
                let address = self.new_object(*variable)?;
                self.assign(pointer, Value::Pointer(Some(address)))
            }
            StmtKind::Print(value) => {
                let value = self.value(value)?;
                let line = self.accept(operations::printed(value))?;
                self.expected.output.push(line);
                Ok(())
            }
            StmtKind::Call(call) => self.call(call).map(|_| ()),
            StmtKind::If(condition, then, otherwise) => {
                let taken = if self.test(condition)? { then } else { otherwise };
                self.run(taken)
            }
            StmtKind::Select(selector, arms) => {
                let value = self.integer(selector)?;
                let arm = arms
                    .iter()
                    .find(|(constants, _)| constants.is_empty() || constants.contains(&value));
                arm.map_or(Ok(()), |(_, body)| self.run(body))
            }
            StmtKind::Loop(looped) => self.repeat(stmt, looped),
            StmtKind::Leave(target) => Err(Escape::Leave(*target)),
            StmtKind::Iterate(target) => Err(Escape::Iterate(*target)),
            StmtKind::Label(_) => Ok(()),
            StmtKind::Goto(label) => {
                let count = *self.gotos.entry(stmt.id).and_modify(|count| *count += 1).or_default();
                self.require(count < MAX_GOTOS)?;
                Err(Escape::Goto(*label, self.activation_of(program.labels[label.0])))
            }
            StmtKind::Mark(label) => {
                self.marked = Some((*label, self.activation_of(program.labels[label.0])));
                Ok(())
            }
            StmtKind::Resume => match self.marked {
                Some((label, depth)) => Err(Escape::Goto(label, depth)),
                None => self.invalid(),
            },
            StmtKind::Return(value) => {
                let result = program[self.activations[self.activations.len() - 1].procedure].result;
                let Some((value, ty)) = value.as_ref().zip(result) else {
                    return Err(Escape::Return(None));
                };
                let value = self.value(value)?;
                Err(Escape::Return(Some(self.accept(operations::convert(value, ty))?)))
            }
            StmtKind::Begin(block) => {
                self.activate(Activation::new(*block, self.activations.len() - 1)).map(|_| ())
            }
            StmtKind::On(condition, unit) => self.establish(*condition, Some(*unit)),
            StmtKind::Revert(condition) => self.establish(*condition, None),
            StmtKind::Signal => {
                self.require(self.unit_for(Condition::Named).is_some())?;
                self.offer(Condition::Named)
            }
        }
    }

    fn establish(&mut self, condition: Condition, unit: Option<ProcId>) -> Flow<()> {
        let Some(activation) = self.activations.last_mut() else { return self.invalid() };
        activation.units.retain(|&(handled, _)| handled != condition);
        activation.units.extend(unit.map(|unit| (condition, unit)));
        Ok(())
    }

    fn assign(&mut self, variable: VarId, value: Value) -> Flow<()> {
        let address = self.address(&variable.into())?;
        self.store(address, self.program[variable].ty, value)
    }

    fn assign_substring(&mut self, place: &Place, [start, length, value]: &[Expr; 3]) -> Flow<()> {
        let (address, ty) = (self.address(place)?, self.program[place.variable].ty);
        let (start, length) = (self.integer(start)?, self.integer(length)?);
        let Value::Text(mut text) = self.load(address, ty)? else { return self.invalid() };
        let range = self.accept(operations::substring_range(text.len(), start, length))?;
        let Value::Text(mut part) = self.value(value)? else { return self.invalid() };
        part.resize(range.len(), b' ');
        text[range].copy_from_slice(&part);
        self.store(address, ty, Value::Text(text))
    }

    fn copy_record(&mut self, record: RecordId, [to, from]: &[Expr; 2]) -> Flow<()> {
        let program = self.program;
        let Some(first) = program.members(record).next() else { return self.invalid() };
        let (low, high) = program[first].bounds[0];
        let (to, from) = (self.subscript(to, (low, high))?, self.subscript(from, (low, high))?);
        for member in program.members(record) {
            let elements = self.elements(member)?;
            let each = elements.len() / (high - low + 1) as usize;
            for index in 0..each {
                let value = self.load(elements[from * each + index], program[member].ty)?;
                self.store(elements[to * each + index], program[member].ty, value)?;
            }
        }
        Ok(())
    }

    fn repeat(&mut self, stmt: &'a Stmt, looped: &'a Loop) -> Flow<()> {
        let counter =
            looped.counter.as_ref().map(|counter| self.start_counting(counter)).transpose()?;
        let mut next = counter.map_or(0, |counter| counter.start);
        for _ in 0..MAX_TRIPS {
            // The test sees the value before it wraps to the variable's size.
            if let Some(Counting { variable, limit, step, .. }) = counter {
                self.assign(variable, Value::Integer(next))?;
                if (step >= 0 && next > limit) || (step < 0 && next < limit) {
                    return Ok(());
                }
            }
            if !looped.before.as_ref().map_or(Ok(true), |test| self.test(test))? {
                return Ok(());
            }
            match self.run(&looped.body) {
                Err(Escape::Leave(target)) if target == stmt.id => return Ok(()),
                Err(Escape::Iterate(target)) if target == stmt.id => {}
                flow => flow?,
            }
            self.current = stmt;
            if looped.until.as_ref().map_or(Ok(false), |test| self.test(test))? {
                return Ok(());
            }
            if let Some(Counting { variable, step, .. }) = counter {
                let Some(sum) = self.integer(&variable.into())?.checked_add(step) else { break };
                next = sum;
            }
        }
        self.invalid()
    }

    fn start_counting(&mut self, counter: &Counter) -> Flow<Counting> {
        let (start, limit) = (self.integer(&counter.start)?, self.integer(&counter.limit)?);
        let step = counter.step.as_ref().map_or(Ok(1), |step| self.integer(step))?;
        let ty = self.program[counter.variable].ty;
        self.require(ty.wrap(start) == start)?;
        Ok(Counting { variable: counter.variable, start, limit, step })
    }
}

/// A [`Counter`] with its expressions evaluated.
#[derive(Clone, Copy)]
struct Counting {
    variable: VarId,
    start: i64,
    limit: i64,
    step: i64,
}
