//! Interned names. PL/I ignores letter case, so each name is kept once, in upper case.

use std::sync::Arc;

use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;

/// A name in [`Names`]. Symbols are dense, so they can index a `SecondaryMap`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(u32);
entity_impl!(Symbol, "name");

#[derive(Clone, Debug, Default)]
pub struct Names {
    texts: PrimaryMap<Symbol, Arc<str>>,
    symbols: FxHashMap<Arc<str>, Symbol>,
    /// Reused, so that meeting a known name allocates nothing.
    upper: String,
}

impl Names {
    /// The symbol of a name in any letter case.
    pub fn intern(&mut self, name: &str) -> Symbol {
        name.clone_into(&mut self.upper);
        self.upper.make_ascii_uppercase();
        if let Some(&symbol) = self.symbols.get(self.upper.as_str()) {
            return symbol;
        }
        let text: Arc<str> = self.upper.as_str().into();
        let symbol = self.texts.push(text.clone());
        self.symbols.insert(text, symbol);
        symbol
    }

    /// The symbol of a name in any letter case, if it has been met.
    pub fn get(&self, name: &str) -> Option<Symbol> {
        self.symbols.get(name.to_ascii_uppercase().as_str()).copied()
    }

    /// The name, in upper case. [`crate::SourceMap::snippet`] has the user's own spelling.
    pub fn text(&self, symbol: Symbol) -> &str {
        &self.texts[symbol]
    }
}
