//! A name for every function and piece of data, which is unique and which GNU `as` accepts.

use crate::data::{DataLayout, Piece};
use crate::link::Unit;
use rustc_hash::FxHashMap;
use toyc_ir::{Origin, Program};

pub const START: &str = "_start";
pub const GLOBAL_POINTER: &str = "__global_pointer$";

pub struct Symbols {
    /// By the unit's place in the image.
    pub code: Vec<String>,
    /// By the piece's place in the layout.
    pub data: Vec<String>,
}

impl Symbols {
    pub fn new(program: &Program, units: &[Unit], layout: &DataLayout) -> Symbols {
        let mut names = Names::default();
        names.unique(GLOBAL_POINTER);
        let mut code = vec![String::new(); units.len()];
        // The user's procedures have the first claim to their names.
        for origin in [None, Some(Origin::User), Some(Origin::Runtime)] {
            for (name, unit) in code.iter_mut().zip(units) {
                let function = unit.id.map(|id| &program.functions[id]);
                if function.map(|function| function.origin) == origin {
                    *name = names.unique(function.map_or(START, |function| &function.name));
                }
            }
        }
        let data = layout.pieces.iter().map(|placed| {
            names.unique(match placed.piece {
                Piece::Data(id) => &program.data[id].name,
                Piece::Pooled(_) => "constant",
                Piece::Table(..) => "cases",
                Piece::Overflow => "arguments",
            })
        });
        Symbols { code, data: data.collect() }
    }
}

/// For each name that is taken, the last number that was put after it.
#[derive(Default)]
struct Names(FxHashMap<String, u32>);

impl Names {
    fn unique(&mut self, wanted: &str) -> String {
        let keep = |c: char| if c.is_ascii_alphanumeric() || "_.$".contains(c) { c } else { '_' };
        let mut stem: String = wanted.chars().map(keep).collect();
        if !stem.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') || is_register(&stem) {
            stem.insert(0, '_');
        }
        let mut name = stem.clone();
        while self.0.contains_key(&name) {
            let count = self.0.entry(stem.clone()).and_modify(|count| *count += 1).or_default();
            name = format!("{stem}.{count}");
        }
        self.0.insert(name.clone(), 0);
        name
    }
}

fn is_register(name: &str) -> bool {
    let letters = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let is_numbered = ["x", "f", "a", "s", "t", "fa", "fs", "ft"].contains(&letters);
    is_numbered && letters != name || ["zero", "ra", "sp", "gp", "tp", "fp"].contains(&name)
}
