//! Internal to toyc, with no stable API: end-to-end suites, the program generator and the benchmark runner.
