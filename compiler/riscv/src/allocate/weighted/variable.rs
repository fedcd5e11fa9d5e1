//! A variable's life, as points on the timeline with gaps between them.

use super::Budget;
use super::timeline::{Position, Timeline};
use crate::allocate::view::View;
use crate::isa::{Class, Reg, RegSet};
use cranelift_entity::{PrimaryMap, entity_impl};
use regalloc2::{Block, Function as _};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VariableId(u32);
entity_impl!(VariableId);

pub type Variables = PrimaryMap<VariableId, Variable>;

/// Points at one position come in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Entry,
    Use,
    /// A use by the stub of a check, for which the spill slot will do.
    Report,
    Exit,
    Def,
}

impl Kind {
    pub fn needs_register(self) -> bool {
        matches!(self, Kind::Use | Kind::Def)
    }

    /// Whether a gap leads here from the point before.
    pub fn ends_gap(self) -> bool {
        !matches!(self, Kind::Entry | Kind::Def)
    }
}

#[derive(Clone, Copy)]
pub struct Point {
    pub position: Position,
    pub block: u32,
    pub kind: Kind,
    /// The variable is in a register here.
    pub is_resident: bool,
    /// A gap leads here, and the variable is in a register throughout.
    pub is_bridged: bool,
    /// The variable goes to its spill slot here.
    pub stores: bool,
    pub register: Reg,
}

impl Point {
    pub fn new(position: Position, block: u32, kind: Kind) -> Point {
        let (is_bridged, register) = (kind.ends_gap(), Reg::ZERO);
        Point { position, block, kind, is_resident: true, is_bridged, stores: false, register }
    }

    /// Whether the variable comes back from its spill slot just before.
    pub fn loads(&self) -> bool {
        self.is_resident && self.kind.ends_gap() && !self.is_bridged
    }

    pub fn junction(&self, timeline: &Timeline) -> Option<usize> {
        match self.kind {
            Kind::Entry => Some(timeline.blocks[self.block as usize].entry_junction),
            Kind::Exit => Some(timeline.blocks[self.block as usize].exit_junction),
            _ => None,
        }
    }
}

/// A register that saves a move if the variable has it at some point.
#[derive(Clone, Copy)]
pub enum Wish {
    Register(Reg),
    /// Whichever another variable has at a position.
    SameAs(VariableId, Position),
}

#[derive(Clone, Copy)]
pub struct Hint {
    pub position: Position,
    pub wish: Wish,
    pub gain: f64,
}

pub struct Variable {
    pub class: Class,
    /// In the order of their positions.
    pub points: Vec<Point>,
    pub hints: Vec<Hint>,
    /// The virtual register whose instruction can be repeated, so that no store is needed.
    pub rematerializes: Option<usize>,
    pub excluded: RegSet,
    /// Whether it has ever been banned from the registers.
    pub is_spilled: bool,
}

impl Variable {
    pub fn new(class: Class) -> Variable {
        let (points, hints) = Default::default();
        Variable {
            class,
            points,
            hints,
            rematerializes: None,
            excluded: RegSet::EMPTY,
            is_spilled: false,
        }
    }

    /// The index of the first point at or after `position`.
    pub fn index_at(&self, position: Position) -> usize {
        self.points.partition_point(|point| point.position < position)
    }

    pub fn at(&self, position: Position) -> &Point {
        &self.points[self.index_at(position)]
    }

    /// The positions at which resident point `index` and its gap hold a register, leaving out
    /// any that the point before it counts. The end is exclusive.
    pub fn held(&self, index: usize) -> std::ops::Range<Position> {
        let point = &self.points[index];
        let before = index.checked_sub(1).map(|before| &self.points[before]);
        let start = match before {
            Some(before) if point.is_bridged => before.position + 1,
            _ => point.position,
        };
        start..point.position + u32::from(point.is_resident)
    }
}

/// Finds the blocks in which a variable is live.
pub struct Tracer {
    /// For each block, the number of the last trace that found it live at the entry, live at
    /// the exit, and defined inside.
    marks: Vec<[u32; 3]>,
    traces: u32,
    pending: Vec<u32>,
    /// The blocks at whose entry or exit the variable is live.
    crossed: Vec<u32>,
}

impl Tracer {
    pub fn new(view: &View) -> Tracer {
        Tracer {
            marks: vec![[0; 3]; view.num_blocks()],
            traces: 0,
            pending: Vec::new(),
            crossed: Vec::new(),
        }
    }

    /// Adds the entries and exits to `points`, which are the uses and definitions in order.
    pub fn trace(
        &mut self,
        view: &View,
        timeline: &Timeline,
        points: &mut Vec<Point>,
        budget: &mut Budget,
    ) -> Option<()> {
        const AT_ENTRY: usize = 0;
        const AT_EXIT: usize = 1;
        const DEFINED: usize = 2;
        self.traces += 1;
        let trace = self.traces;
        for point in points.iter() {
            let marks = &mut self.marks[point.block as usize];
            if point.kind == Kind::Def {
                marks[DEFINED] = trace;
            } else if marks[DEFINED] != trace {
                self.pending.push(point.block);
            }
        }
        if self.pending.is_empty() {
            return Some(());
        }
        self.crossed.clear();
        let mut count = points.len();
        let mut mark = |marks: &mut [u32; 3], end: usize, block: u32| {
            let is_new = std::mem::replace(&mut marks[end], trace) != trace;
            count += usize::from(is_new);
            self.crossed.extend((is_new && marks[AT_ENTRY] != marks[AT_EXIT]).then_some(block));
            is_new
        };
        while let Some(block) = self.pending.pop() {
            if mark(&mut self.marks[block as usize], AT_ENTRY, block) {
                for source in view.block_preds(Block::new(block as usize)) {
                    let (marks, source) = (&mut self.marks[source.index()], source.index() as u32);
                    if mark(marks, AT_EXIT, source) && marks[DEFINED] != trace {
                        self.pending.push(source);
                    }
                }
            }
        }
        self.sort_crossed(|marks| marks[AT_ENTRY] == trace || marks[AT_EXIT] == trace);

        let mut references =
            std::mem::replace(points, Vec::with_capacity(count)).into_iter().peekable();
        for &block in &self.crossed {
            let (marks, span) = (self.marks[block as usize], &timeline.blocks[block as usize]);
            let ends = [(AT_ENTRY, span.entry, Kind::Entry), (AT_EXIT, span.exit, Kind::Exit)];
            for (end, position, kind) in ends {
                if marks[end] == trace {
                    while let Some(point) = references.next_if(|point| point.position <= position) {
                        points.push(point);
                    }
                    points.push(Point::new(position, block, kind));
                }
            }
        }
        points.extend(references);
        budget.spend(4 * points.len())
    }

    /// The blocks mostly lie close together, and then a scan is quicker than a sort.
    fn sort_crossed(&mut self, is_crossed: impl Fn(&[u32; 3]) -> bool) {
        let bounds = |(low, high): (u32, u32), &block: &u32| (low.min(block), high.max(block));
        let (low, high) = self.crossed.iter().fold((u32::MAX, 0), bounds);
        if ((high - low) as usize) < 4 * self.crossed.len() {
            self.crossed.clear();
            self.crossed
                .extend((low..=high).filter(|&block| is_crossed(&self.marks[block as usize])));
        } else {
            self.crossed.sort_unstable();
        }
    }
}
