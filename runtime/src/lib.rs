//! Internal to toyc, with no stable API: the run-time library, in PL/I.
