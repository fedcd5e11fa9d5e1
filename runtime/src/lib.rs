//! Internal to toyc, with no stable API: the run-time library, in PL/I.
//!
//! This crate only embeds the source, and states in [`abi`] what compiled code must agree on with it.
//! `README.md` lists the procedures.

pub mod abi;

/// One file of the library.
#[derive(Clone, Copy, Debug)]
pub struct SourceFile {
    /// For diagnostics and line tables. `%INCLUDE` asks for the file by its stem.
    pub path: &'static str,
    pub text: &'static str,
}

macro_rules! embed {
    ($name:literal) => {
        SourceFile {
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
