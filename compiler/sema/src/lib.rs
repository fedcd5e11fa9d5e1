//! Internal to toyc, with no stable API: names, types and conversions.
