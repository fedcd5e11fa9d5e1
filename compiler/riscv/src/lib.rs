//! Internal to toyc, with no stable API: the RV64 back end.
