//! Internal to toyc, with no stable API: global commoning and code motion.
