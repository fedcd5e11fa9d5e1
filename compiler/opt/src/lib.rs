//! Internal to toyc, with no stable API: the passes other than code motion, and their order.
