//! The papers' examples, and the algorithms' properties on random flow graphs.

mod effects;
mod generator;
mod machine;
mod papers;
mod properties;
mod support;
