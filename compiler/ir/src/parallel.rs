//! Work on many functions at once, if the caller has chosen to run in a pool of threads.

use rayon::prelude::*;

/// Gives the results in order. Outside a rayon pool it starts no thread.
pub fn map<T: Send, R: Send>(items: Vec<T>, work: impl Fn(T) -> R + Send + Sync) -> Vec<R> {
    match rayon::current_thread_index() {
        Some(_) => items.into_par_iter().map(work).collect(),
        None => items.into_iter().map(work).collect(),
    }
}
