//! Gives a register to each piece: a connected part of a variable's residence.
//!
//! Pieces that a convention wants in some register get it first, if they can. Then come the
//! pieces that span blocks, longest first, and then the others from left to right. A piece that
//! finds no register moves another aside, or displaces colder ones, or else is banned where the
//! best register is taken and comes back in parts.

use super::residence::{Estimate, Solver};
use super::timeline::{Position, Timeline};
use super::variable::{Hint, Point, VariableId, Variables, Wish};
use crate::isa::{Class, Reg, RegSet};
use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use smallvec::SmallVec;
use std::collections::BinaryHeap;
use std::ops::Range;

/// Compressible registers first. Every function takes the same order, which leaves the end of
/// it to callers.
const ORDER: [u32; 32] = [
    10, 11, 12, 13, 14, 15, 8, 9, 16, 17, 5, 6, 7, 28, 29, 30, 31, 18, 19, 20, 21, 22, 23, 24, 25,
    26, 27, 4, 3, 2, 1, 0,
];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct PieceId(u32);
entity_impl!(PieceId);

struct Piece {
    variable: VariableId,
    /// Indices among the variable's points. Empty once the piece has been replaced.
    points: SmallVec<[u32; 4]>,
    ranges: SmallVec<[Range<Position>; 1]>,
    hints: SmallVec<[Hint; 1]>,
    /// The frequency of its uses and definitions, for each position that it takes.
    heat: f64,
    register: Option<Reg>,
}

impl Piece {
    fn length(&self) -> u32 {
        self.ranges.iter().map(|range| range.end - range.start).sum()
    }

    fn overlaps(&self, other: &Piece) -> bool {
        self.ranges.iter().any(|range| {
            let next = other.ranges.partition_point(|other| other.end <= range.start);
            other.ranges.get(next).is_some_and(|other| other.start < range.end)
        })
    }
}

struct Colourer<'a, 'b> {
    timeline: &'a Timeline,
    variables: &'a mut Variables,
    solver: &'a mut Solver<'b>,
    registers: RegSet,
    pieces: PrimaryMap<PieceId, Piece>,
    /// The numbers of each variable's pieces.
    pieces_of: SecondaryMap<VariableId, Range<u32>>,
    /// For each position, the registers that pieces hold and that a call clobbers.
    taken: Vec<RegSet>,
    /// For each register, the pieces that were given it, some of which have since lost it.
    holders: Vec<Vec<PieceId>>,
    queue: BinaryHeap<(bool, u32, PieceId)>,
    /// Room to number the piece of each point of one variable.
    numbers: Vec<usize>,
}

pub fn colour(
    timeline: &Timeline,
    variables: &mut Variables,
    registers: RegSet,
    solver: &mut Solver,
) -> Option<()> {
    let mut taken = vec![RegSet::EMPTY; timeline.end as usize];
    timeline.clobbers.iter().for_each(|&(position, set)| taken[position as usize] = set);
    let mut colourer = Colourer {
        timeline,
        pieces: PrimaryMap::with_capacity(variables.len()),
        pieces_of: SecondaryMap::with_capacity(variables.len()),
        variables,
        solver,
        registers,
        taken,
        holders: vec![Vec::new(); 64],
        queue: BinaryHeap::new(),
        numbers: Vec::new(),
    };
    colourer.variables.keys().for_each(|id| colourer.cut_into_pieces(id));
    colourer.grant_conventions();
    while let Some((.., id)) = colourer.queue.pop() {
        let piece = &colourer.pieces[id];
        if piece.register.is_none() && !piece.points.is_empty() {
            colourer.solver.budget.spend(piece.length() as usize / 8)?;
            colourer.place(id)?;
        }
    }
    colourer.pieces.keys().for_each(|id| colourer.improve(id));
    Some(())
}

impl Colourer<'_, '_> {
    fn cut_into_pieces(&mut self, id: VariableId) {
        let variable = &self.variables[id];
        let first = self.pieces.len();
        let mut numbers = std::mem::take(&mut self.numbers);
        numbers.clear();
        if variable.is_spilled {
            numbers.extend(self.solver.find_nodes(&variable.points));
            join_across_gaps(&variable.points, &mut numbers);
        } else {
            numbers.resize(variable.points.len(), 0);
        }
        for (index, point) in variable.points.iter().enumerate().filter(|(_, p)| p.is_resident) {
            numbers[index] = if numbers[index] < index {
                numbers[numbers[index]]
            } else {
                let (points, ranges, hints) = Default::default();
                self.pieces.push(Piece {
                    variable: id,
                    points,
                    ranges,
                    hints,
                    heat: 0.0,
                    register: None,
                });
                self.pieces.len() - 1
            };
            let piece = &mut self.pieces[PieceId(numbers[index] as u32)];
            piece.points.push(index as u32);
            let held = variable.held(index);
            match piece.ranges.last_mut() {
                // Nothing happens between a block's exit and the next entry.
                Some(last) if last.end == held.start || is_seam(self.timeline, point, last.end) => {
                    last.end = held.end;
                }
                _ => piece.ranges.push(held),
            }
            if point.kind.needs_register() {
                piece.heat += self.timeline.cost(point.block);
            }
        }
        for &hint in &variable.hints {
            self.pieces[PieceId(numbers[variable.index_at(hint.position)] as u32)].hints.push(hint);
        }
        self.numbers = numbers;
        self.pieces_of[id] = first as u32..self.pieces.len() as u32;
        for id in self.pieces_of[id].clone().map(PieceId) {
            let piece = &mut self.pieces[id];
            piece.heat /= f64::from(piece.length());
            self.enqueue(id);
        }
    }

    fn enqueue(&mut self, id: PieceId) {
        let piece = &self.pieces[id];
        let points = &self.variables[piece.variable].points;
        let block = |index: u32| points[index as usize].block;
        let spans_blocks = block(piece.points[0]) != block(piece.points[piece.points.len() - 1]);
        let Range { start, end } = piece.ranges[0];
        let next_call = self.timeline.clobbers.partition_point(|call| call.0 < start);
        let spans_call = self.timeline.clobbers.get(next_call).is_some_and(|call| call.0 < end);
        let is_long = spans_blocks || spans_call;
        self.queue.push((is_long, if is_long { piece.length() } else { u32::MAX - start }, id));
    }

    fn allowed(&self, id: PieceId) -> RegSet {
        let variable = &self.variables[self.pieces[id].variable];
        (self.registers & RegSet::class(variable.class)) - variable.excluded
    }

    fn taken_in(&self, range: Range<Position>) -> RegSet {
        let positions = &self.taken[range.start as usize..range.end as usize];
        positions.iter().fold(RegSet::EMPTY, |all, &set| all | set)
    }

    fn free(&self, id: PieceId) -> RegSet {
        let ranges = self.pieces[id].ranges.iter();
        ranges.fold(self.allowed(id), |free, range| free - self.taken_in(range.clone()))
    }

    /// Changes the register of a piece.
    fn give(&mut self, id: PieceId, register: Option<Reg>) {
        let piece = &mut self.pieces[id];
        let set = |register: Option<Reg>| register.map_or(RegSet::EMPTY, RegSet::of);
        let (old, new) = (set(std::mem::replace(&mut piece.register, register)), set(register));
        for range in &piece.ranges {
            for taken in &mut self.taken[range.start as usize..range.end as usize] {
                *taken = (*taken - old) | new;
            }
        }
        let points = &mut self.variables[piece.variable].points;
        for &index in &piece.points {
            points[index as usize].register = register.unwrap_or(Reg::ZERO);
        }
        register.inspect(|register| self.holders[register.index()].push(id));
    }

    fn grant_conventions(&mut self) {
        let mut wishes = Vec::new();
        for (id, piece) in &self.pieces {
            for hint in &piece.hints {
                if let Wish::Register(register) = hint.wish {
                    wishes.push((hint.gain, id, register));
                }
            }
        }
        wishes.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut refused = rustc_hash::FxHashSet::default();
        for (_, id, register) in wishes {
            if self.pieces[id].register.is_none()
                && refused.insert((id.0, register))
                && self.free(id).contains(register)
            {
                self.give(id, Some(register));
            }
        }
    }

    /// The register among `free` that saves the most moves, or else the first.
    fn best(&self, id: PieceId, free: RegSet) -> Option<Reg> {
        let piece = &self.pieces[id];
        let class = self.variables[piece.variable].class;
        let mut in_order = in_order(class, free);
        if piece.hints.is_empty() {
            return in_order.next();
        }
        let mut gains = [0.0; 64];
        for hint in &piece.hints {
            let register = match hint.wish {
                Wish::Register(register) => register,
                Wish::SameAs(other, position) => self.variables[other].at(position).register,
            };
            gains[register.index()] += hint.gain + f64::MIN_POSITIVE;
        }
        in_order.reduce(
            |best, next| if gains[next.index()] > gains[best.index()] { next } else { best },
        )
    }

    /// Moves a piece to a register that saves more moves, now that its partners have theirs.
    fn improve(&mut self, id: PieceId) {
        if let Some(current) =
            self.pieces[id].register.filter(|_| !self.pieces[id].hints.is_empty())
        {
            let best = self.best(id, self.free(id) | RegSet::of(current));
            if best != Some(current) {
                self.give(id, best);
            }
        }
    }

    fn place(&mut self, id: PieceId) -> Option<()> {
        if let Some(register) = self.best(id, self.free(id)) {
            self.give(id, Some(register));
            return Some(());
        }
        let piece = &self.pieces[id];
        let calls = piece.ranges.iter().flat_map(|range| {
            let first = self.timeline.clobbers.partition_point(|call| call.0 < range.start);
            self.timeline.clobbers[first..].iter().take_while(|call| call.0 < range.end)
        });
        let unclobbered = calls.fold(self.allowed(id), |free, call| free - call.1);

        // The register whose holders can move, or else the one whose holders are coldest.
        let mut cheapest: Option<(f64, Reg, Vec<PieceId>)> = None;
        for register in in_order(self.variables[piece.variable].class, unclobbered) {
            let mut rivals = self.holders[register.index()].clone();
            self.solver.budget.spend(rivals.len())?;
            rivals.retain(|&r| {
                self.pieces[r].register == Some(register) && self.pieces[r].overlaps(piece)
            });
            let stuck = rivals.iter().filter(|&&rival| self.free(rival).is_empty());
            let heat = stuck.fold(0.0, |most, &rival| self.pieces[rival].heat.max(most));
            if heat < cheapest.as_ref().map_or(piece.heat, |cheapest| cheapest.0) {
                cheapest = Some((heat, register, rivals));
            }
        }
        let Some((_, register, mut rivals)) = cheapest else { return self.carve(id) };
        rivals.sort_unstable();
        rivals.dedup();
        for rival in rivals {
            // Rivals for one register do not overlap, so each keeps the choice that it had.
            let other = self.best(rival, self.free(rival));
            self.give(rival, other);
            self.enqueue(rival);
        }
        self.give(id, Some(register));
        Some(())
    }

    /// Bans a piece wherever the register that suits it best is taken.
    fn carve(&mut self, id: PieceId) -> Option<()> {
        let piece = &self.pieces[id];
        let owner = piece.variable;
        let variable = &self.variables[owner];
        // For each gap and the points at its ends, the cost of a ban and the registers taken.
        let mut gaps = Vec::new();
        for same_block in piece.points.chunk_by(|&a, &b| {
            variable.points[a as usize].block == variable.points[b as usize].block
        }) {
            self.solver.budget.spend(16)?;
            let block = variable.points[same_block[0] as usize].block;
            let estimate = Estimate::new(self.timeline, variable, block);
            for index in same_block.iter().map(|&index| index as usize) {
                let point = &variable.points[index];
                if point.is_bridged || !point.kind.needs_register() {
                    let start = variable.points[index - usize::from(point.is_bridged)].position;
                    let taken = self.taken_in(start..point.position + 1);
                    gaps.push((index, estimate.of_ban(variable, index), taken));
                }
            }
        }
        let cost = |register| -> f64 {
            gaps.iter().filter(|gap| gap.2.contains(register)).map(|gap| gap.1).sum()
        };
        let register = self.allowed(id).iter().min_by(|&a, &b| cost(a).total_cmp(&cost(b)))?;
        gaps.retain(|gap| gap.2.contains(register));
        if gaps.is_empty() {
            return None;
        }

        for old in self.pieces_of[owner].clone().map(PieceId) {
            self.give(old, None);
            self.pieces[old].points.clear();
        }
        let variable = &mut self.variables[owner];
        for (index, ..) in gaps {
            let point = &mut variable.points[index];
            let is_taken = self.taken[point.position as usize].contains(register);
            point.is_bridged = false;
            point.is_resident &= point.kind.needs_register() || !is_taken;
        }
        self.solver.settle(variable)?;
        self.cut_into_pieces(owner);
        Some(())
    }
}

fn in_order(class: Class, set: RegSet) -> impl Iterator<Item = Reg> {
    ORDER.iter().map(move |&number| Reg::machine(class, number)).filter(move |&r| set.contains(r))
}

/// Whether `point` enters a block, and `end` is just past the exit of the block before it.
fn is_seam(timeline: &Timeline, point: &Point, end: Position) -> bool {
    point.position == timeline.blocks[point.block as usize].entry && end + 2 == point.position
}

/// Leaves each point with an earlier one of the same piece, or with itself if it is the first.
fn join_across_gaps(points: &[Point], parents: &mut [usize]) {
    let root = |parents: &mut [usize], mut index: usize| {
        while parents[index] != index {
            parents[index] = parents[parents[index]];
            index = parents[index];
        }
        index
    };
    for index in (0..points.len()).filter(|&index| points[index].is_bridged) {
        let (a, b) = (root(parents, index - 1), root(parents, index));
        parents[a.max(b)] = a.min(b);
    }
}
