//! An optimizing compiler from a subset of PL/I to static RV64 Linux executables.
