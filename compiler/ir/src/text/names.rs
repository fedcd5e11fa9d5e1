//! Gives each entity a name of its own in the text. The IR lets several share one, or have none.

use super::lexer::spelling;
use crate::EntityRef;
use rustc_hash::FxHashSet;
use std::fmt::Display;
use std::marker::PhantomData;

/// The names that are taken.
pub type Scope = FxHashSet<String>;

pub struct Names<K> {
    spellings: Vec<String>,
    key: PhantomData<K>,
}

impl<K: EntityRef + Display> Names<K> {
    /// The first to want a name keeps it, and the others add their numbers to it.
    pub fn new<'a>(scope: &mut Scope, wanted: impl Iterator<Item = Option<&'a str>>) -> Names<K> {
        let claims: Vec<_> = wanted
            .map(|name| (name, name.is_some_and(|name| scope.insert(name.to_owned()))))
            .collect();
        let spell = |(index, (name, granted)): (usize, (Option<&str>, bool))| {
            let mut name = name.map_or_else(|| K::new(index).to_string(), str::to_owned);
            while !granted && !scope.insert(name.clone()) {
                name = format!("{name}.{index}");
            }
            spelling(&name)
        };
        Names { spellings: claims.into_iter().enumerate().map(spell).collect(), key: PhantomData }
    }

    /// Broken IR prints too, so that the verifier can show it.
    pub fn get(&self, key: K) -> &str {
        self.spellings.get(key.index()).map_or("?", String::as_str)
    }
}
