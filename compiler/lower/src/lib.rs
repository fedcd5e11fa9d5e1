//! Internal to toyc, with no stable API: typed tree to IR.
