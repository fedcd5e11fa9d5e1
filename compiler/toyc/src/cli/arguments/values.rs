//! Parsers for the values of options.

use std::ops::RangeInclusive;

use clap::builder::{PossibleValuesParser, TypedValueParser};

/// Parses one of `values` by its name. The library's types then need not implement clap's traits.
pub fn one_of<T: Copy + Send + Sync>(
    values: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(values.iter().map(|&value| name(value))).map(move |text| {
        *values.iter().find(|&&value| name(value) == text).expect("clap has checked the name")
    })
}

pub fn rounds() -> impl TypedValueParser<Value = u32> {
    clap::value_parser!(u32).range(1..=100)
}

pub fn margins(text: &str) -> Result<RangeInclusive<u32>, &'static str> {
    let columns = |(left, right): (&str, &str)| Some(left.parse().ok()?..=right.parse().ok()?);
    let margins: Option<RangeInclusive<u32>> = text.split_once(',').and_then(columns);
    margins
        .filter(|margins| *margins.start() >= 1 && !margins.is_empty())
        .ok_or("expected the first and the last column, counted from 1, as in 2,72")
}
