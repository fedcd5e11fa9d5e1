//! Internal to toyc, with no stable API: the run-time library, in PL/I.
//!
//! This crate only embeds the source, and states in [`abi`] what compiled code must agree on with it.
//! `README.md` lists the procedures.

pub mod abi;

/// One file of the library.
#[derive(Clone, Copy, Debug)]
pub struct SourceFile {
    /// The name by which `%INCLUDE` asks for it.
    pub name: &'static str,
    /// A path for diagnostics and line tables.
    pub path: &'static str,
    pub text: &'static str,
}

macro_rules! embed {
    ($name:literal) => {
        SourceFile {
            name: $name,
            path: concat!("<runtime>/", $name, ".pli"),
            text: include_str!(concat!("../pli/", $name, ".pli")),
        }
    };
}

/// The outer procedure, which includes all of [`PARTS`].
pub const ROOT: SourceFile = embed!("runtime");

/// The files that [`ROOT`] includes.
pub const PARTS: &[SourceFile] = &[
    embed!("layouts"),
    embed!("process"),
    embed!("conditions"),
    embed!("on_units"),
    embed!("storage"),
    embed!("string_move"),
    embed!("string_search"),
    embed!("string_edit"),
    embed!("bits"),
    embed!("digits"),
    embed!("number_output"),
    embed!("number_input"),
    embed!("scaling"),
    embed!("pictures"),
    embed!("files"),
    embed!("output"),
    embed!("output_items"),
    embed!("input"),
    embed!("input_items"),
    embed!("floats"),
    embed!("exponential"),
    embed!("trigonometry"),
    embed!("clock"),
];

/// The part that `%INCLUDE name;` asks for, in any letter case.
pub fn file(name: &str) -> Option<&'static SourceFile> {
    PARTS.iter().find(|part| part.name.eq_ignore_ascii_case(name))
}
