//! Interned names. PL/I ignores letter case, so each name is kept once, in upper case.
//!
//! The table grows behind a shared reference, because a library's procedures are parsed while
//! analysis already holds the texts of other names.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use cranelift_entity::entity_impl;
use rustc_hash::FxHashMap;

/// A name in [`Names`]. Symbols are dense, so they can index a `SecondaryMap`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(u32);
entity_impl!(Symbol, "name");

/// A clone is another handle on the same table.
#[derive(Clone, Debug, Default)]
pub struct Names(Arc<Table>);

type Chunk = Box<[OnceLock<Arc<str>>]>;

#[derive(Debug, Default)]
struct Table {
    /// Chunk `k` holds `2^k` texts, so that none ever moves.
    texts: [OnceLock<Chunk>; 32],
    index: Mutex<Index>,
}

#[derive(Debug, Default)]
struct Index {
    symbols: FxHashMap<Arc<str>, Symbol>,
    /// Reused, so that meeting a known name allocates nothing.
    upper: String,
}

impl Index {
    fn find(&mut self, name: &str) -> Option<Symbol> {
        name.clone_into(&mut self.upper);
        self.upper.make_ascii_uppercase();
        self.symbols.get(self.upper.as_str()).copied()
    }
}

impl Names {
    /// The symbol of a name in any letter case.
    pub fn intern(&self, name: &str) -> Symbol {
        let mut index = self.index();
        index.find(name).unwrap_or_else(|| {
            let symbol = Symbol(index.symbols.len() as u32);
            let text = self.slot(symbol).get_or_init(|| index.upper.as_str().into());
            index.symbols.insert(text.clone(), symbol);
            symbol
        })
    }

    /// The symbol of a name in any letter case, if it has been met.
    pub fn get(&self, name: &str) -> Option<Symbol> {
        self.index().find(name)
    }

    /// The name, in upper case. [`crate::SourceMap::snippet`] has the user's own spelling.
    pub fn text(&self, symbol: Symbol) -> &str {
        self.slot(symbol).get().expect("the symbol is from this table")
    }

    fn index(&self) -> MutexGuard<'_, Index> {
        self.0.index.lock().expect("interning does not panic")
    }

    fn slot(&self, symbol: Symbol) -> &OnceLock<Arc<str>> {
        let position = symbol.0 as usize + 1;
        let chunk = position.ilog2() as usize;
        let slots = self.0.texts[chunk].get_or_init(|| vec![OnceLock::new(); 1 << chunk].into());
        &slots[position - (1 << chunk)]
    }
}
