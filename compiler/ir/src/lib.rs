//! Internal to toyc, with no stable API: the intermediate representation.
