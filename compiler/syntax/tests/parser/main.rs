//! The parser from outside: source text in, a tree or messages out.

mod errors;
mod limits;
mod show;
mod source_files;
mod trees;
