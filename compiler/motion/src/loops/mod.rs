//! What -O2 does to loops beyond the published algorithms.
