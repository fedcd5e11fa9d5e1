//! `ALLOCATE` and `FREE`, of based variables and of the generations of controlled ones.

use toyc_syntax::ast;

use crate::analyzer::{Analyzer, Res};
use crate::declare::controlled::Controlled;
use crate::declare::extent::{Extent, Role};
use crate::declare::initial::Fill;
use crate::declare::scope::{Entity, ItemId};
use crate::declare::shape::{Computed, Shape};
use crate::declare::storage::Declared;
use crate::expr::data::Data;
use crate::expr::reference::Use;
use crate::expr::value::Value;
use crate::tree::*;

impl<'a> Analyzer<'a> {
    pub(super) fn allocate(&mut self, items: &'a [ast::Allocation]) -> Res<()> {
        for items in items.chunk_by(|_, next| next.level.is_some_and(|level| level > 1)) {
            let (name, text) = (items[0].name, self.text(items[0].name.symbol));
            let reference = ast::Reference::from(name);
            let Some(item) = self.lookup(&reference)? else { return self.undeclared(&reference) };
            self.count_expansion(self.members_within(item), name.span)?;
            match self.resolve(self.root_of(item))? {
                _ if self.items[item].parent.is_some() => {
                    return self.error(
                        name.span,
                        format!("{text} is a member, and only a whole structure can be allocated"),
                    );
                }
                Entity::Variable(declared) if declared.is_based => {
                    self.allocate_based(item, &declared, items)?
                }
                Entity::Variable(declared) if declared.control.is_some() => {
                    self.allocate_controlled(item, &declared, items)?
                }
                _ => {
                    return self.error(
                        name.span,
                        format!(
                            "{text} is neither BASED nor CONTROLLED, so it cannot be allocated"
                        ),
                    );
                }
            }
        }
        Ok(())
    }

    /// At all levels.
    fn members_within(&self, item: ItemId) -> usize {
        self.items[item].members.iter().map(|&member| 1 + self.members_within(member)).sum()
    }

    fn heap_storage(&mut self, bytes: Expr) -> Expr {
        self.stable(Expr::builtin(Builtin::Allocate, vec![bytes], Type::Pointer, self.at.span))
    }

    /// Its `INITIAL` values are worked out with the names of the block that declares it.
    fn initialize_allocation(&mut self, item: ItemId, data: &Data) -> Res<()> {
        let fill = if data.as_scalar().is_some() && !self.in_runtime() {
            Fill::Everything
        } else {
            Fill::VaryingStrings
        };
        self.with_names_of(self.items[item].scope, |this| this.initialize(item, data, fill))
    }

    fn allocate_based(
        &mut self,
        item: ItemId,
        declared: &Declared,
        items: &'a [ast::Allocation],
    ) -> Res<()> {
        let (name, span) = (self.item_name(item), items[0].name.span);
        if items.len() > 1 || !items[0].attributes.is_empty() {
            return self
                .error(span, format!("{name} is BASED, so ALLOCATE cannot change its attributes"));
        }
        let pointer = match (&items[0].set, &declared.data.base.locator) {
            (Some(set), _) => self.reference(set, Use::Locator)?,
            (None, Some(Expr { kind: ExprKind::Load(place), .. })) => {
                Value::Stored(Data::of((**place).clone()))
            }
            (None, _) => {
                return self.error(
                    span,
                    format!("{name} is BASED on no pointer variable, so ALLOCATE needs SET"),
                );
            }
        };
        let bytes = self.checked_size(&declared.data.shape())?;
        let address = self.heap_storage(bytes);
        self.store(pointer, Value::Scalar(address.clone()))?;
        let mut data = declared.data.clone();
        data.base.locator = Some(address);
        self.initialize_allocation(item, &data)
    }

    fn allocate_controlled(
        &mut self,
        item: ItemId,
        declared: &Declared,
        items: &'a [ast::Allocation],
    ) -> Res<()> {
        let control = declared.control.as_ref().expect("the variable is controlled");
        if let Some(set) = &items[0].set {
            return self.error(set.span, "SET is for BASED variables, and this one is CONTROLLED");
        }
        let mut overrides = items.iter().peekable();
        let (mut extents, mut initials) = (Vec::new(), Vec::new());
        self.new_extents(item, &mut overrides, &mut extents, &mut initials)?;
        if let Some(stray) = overrides.next() {
            return self.error(
                stray.name.span,
                format!(
                    "{} is not the next member of {}",
                    self.text(stray.name.symbol),
                    self.item_name(item)
                ),
            );
        }
        // A `*` is the extent of the generation before.
        for (index, extent) in
            extents.iter_mut().filter(|extent| extent.role != Role::Stride).enumerate()
        {
            if extent.value.is_none() {
                self.emit_if(
                    control.is_empty(),
                    StmtKind::Fail("ALLOCATE has no earlier generation to take a * extent from"),
                );
                extent.value = Some(control.extent(index).load());
            }
        }
        self.evaluate_extents(&mut extents);
        let values: Vec<Expr> = extents.iter().filter_map(|extent| extent.value.clone()).collect();
        let shape = self.lay_out(item, extents, Computed::Now)?;
        self.push_generation(control, &shape, values)?;
        self.initialize_allocation(item, &declared.data)?;
        for (member, initial) in initials {
            let data = self.path_to(member)[1..]
                .iter()
                .fold(declared.data.clone(), |data, &step| data.member(self.items[step].position));
            self.assign_initial(&data, initial)?;
        }
        Ok(())
    }

    /// The extents of an item and its members, from the statement where it gives them and else from
    /// the declaration.
    fn new_extents(
        &mut self,
        item: ItemId,
        overrides: &mut std::iter::Peekable<std::slice::Iter<'a, ast::Allocation>>,
        extents: &mut Vec<Extent>,
        initials: &mut Vec<(ItemId, &'a [ast::InitialItem])>,
    ) -> Res<()> {
        let declared = self.item_attributes(item)?;
        let mut own =
            self.with_names_of(self.items[item].scope, |this| this.own_extents(item, &declared))?;
        if let Some(allocation) =
            overrides.next_if(|allocation| Some(allocation.name.symbol) == self.items[item].symbol)
        {
            let given = self.attributes(&allocation.attributes)?;
            if !given.bounds.is_empty() && given.bounds.len() != declared.bounds.len()
                || given.kind.is_some() && given.kind != declared.kind
            {
                let message = format!(
                    "ALLOCATE must give {} the type and the number of dimensions of its \
                     declaration",
                    self.item_name(item)
                );
                return self.error(allocation.name.span, message);
            }
            let mut bounds = self.own_extents(item, &given)?;
            let has_length = |extent: &mut Extent| matches!(extent.role, Role::Length { .. });
            if let Some((length, declared)) =
                bounds.pop_if(has_length).filter(|_| given.length.is_some()).zip(own.last_mut())
            {
                declared.value = length.value;
            }
            own.splice(..bounds.len(), bounds);
            initials.extend(given.initial.map(|initial| (item, initial)));
        }
        extents.extend(own);
        self.items[item]
            .members
            .clone()
            .into_iter()
            .try_for_each(|member| self.new_extents(member, overrides, extents, initials))
    }

    fn push_generation(
        &mut self,
        control: &Controlled,
        shape: &Shape,
        extents: Vec<Expr>,
    ) -> Res<()> {
        let bytes = self.checked_size(shape)?.plus_constant(control.header_bytes);
        let generations = self.generations(control)?.plus_constant(1);
        let (generations, previous) =
            (self.stable(generations), self.stable(control.anchor.load()));
        let address = self.heap_storage(bytes);
        self.set(&control.anchor, address);
        self.set(&control.previous(), previous);
        self.set(&control.generations(), generations);
        for (index, extent) in extents.into_iter().enumerate() {
            self.set(&control.extent(index), extent.retype(Type::INTEGER));
        }
        Ok(())
    }

    /// `ALLOCATION`.
    pub fn generations(&mut self, control: &Controlled) -> Res<Expr> {
        self.sequence(|this| {
            let count = this.temporary(Type::INTEGER);
            this.set(&count, this.integer(0));
            this.emit_if(
                control.is_empty().not(),
                StmtKind::Assign { target: count.clone(), value: control.generations().load() },
            );
            Ok(count.load())
        })
    }

    pub(super) fn free(&mut self, reference: &'a ast::Reference) -> Res<()> {
        let declared = self.whole_variable(reference)?.map(|(_, declared)| declared);
        match declared.as_deref() {
            Some(Declared { control: Some(control), .. }) => {
                self.when(control.is_empty().not(), |this| {
                    let newest = this.stable(control.anchor.load());
                    this.set(&control.anchor, control.previous().load());
                    this.emit(StmtKind::Free(newest));
                    Ok(())
                })
            }
            Some(Declared { is_based: true, .. }) => {
                if let Value::Stored(Data { base: Place { locator: Some(locator), .. }, .. }) =
                    self.reference(reference, Use::Value)?
                {
                    self.emit(StmtKind::Free(locator));
                }
                Ok(())
            }
            _ => self.error(reference.span, "FREE needs a whole BASED or CONTROLLED variable"),
        }
    }
}
