//! Internal to toyc, with no stable API: source bytes to syntax tree.
