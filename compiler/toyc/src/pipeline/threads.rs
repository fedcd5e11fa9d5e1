//! The threads that the compiler runs on.

use std::any::Any;
use std::sync::LazyLock;
use std::thread;

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::Error;

/// The front end recurses as deeply as its limits allow. Only what it touches takes memory, but
/// where address space is capped a smaller stack, enough for any ordinary program, has to do.
const FRONT_END_STACKS: [usize; 3] = [1 << 30, 256 << 20, 32 << 20];
const WORKER_STACK: usize = 32 << 20;
/// Starting more costs a small program more time than they save a large one.
const MOST_WORKERS: usize = 8;
/// Below this many IR instructions, the fresh memory that other threads touch costs more than they save.
const LARGE_PROGRAM: usize = 8000;

/// Runs `work` on a large stack, and turns a panic into an internal error. A [`Parsed`] must be
/// made, used and dropped inside.
///
/// [`Parsed`]: super::Parsed
pub fn guarded<T: Send, E: Send + From<Error>>(
    work: impl FnOnce() -> Result<T, E> + Send,
) -> Result<T, E> {
    let mut work = Some(work);
    for size in FRONT_END_STACKS {
        let finished = thread::scope(|scope| {
            let builder = thread::Builder::new().name("toyc".into()).stack_size(size);
            let thread = builder.spawn_scoped(scope, || work.take().expect("it starts once")());
            thread.map(|thread| thread.join())
        });
        if let Ok(result) = finished {
            return result.unwrap_or_else(|panic| Err(Error::Internal(message(&*panic)).into()));
        }
    }
    Err(Error::Internal("cannot start a thread".into()).into())
}

fn message(panic: &(dyn Any + Send)) -> String {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic").to_owned()
}

/// Runs `work`, on a program of `size` IR instructions, where it is done soonest.
pub fn in_pool_if_large<T: Send>(size: usize, work: impl FnOnce() -> T + Send) -> T {
    if size >= LARGE_PROGRAM || threads_asked().is_some() { in_pool(work) } else { work() }
}

fn threads_asked() -> Option<usize> {
    std::env::var("TOYC_THREADS").ok()?.parse().ok()
}

/// Runs `work` in the pool that compiles procedures in parallel. It is not rayon's global pool,
/// whose threads may all be waiting in [`guarded`].
fn in_pool<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    static POOL: LazyLock<ThreadPool> = LazyLock::new(|| {
        let available = || thread::available_parallelism().map_or(1, usize::from).min(MOST_WORKERS);
        let builder =
            ThreadPoolBuilder::new().num_threads(threads_asked().unwrap_or_else(available));
        builder.stack_size(WORKER_STACK).build().expect("threads can be started")
    });
    POOL.install(work)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_in_a_worker_is_reported_as_our_fault() {
        let result: Result<(), Error> = guarded(|| in_pool(|| panic!("block {} is lost", 7)));
        let text = result.unwrap_err().to_string();
        assert!(text.contains("internal error: block 7 is lost"), "{text}");
        assert!(text.contains("a fault in toyc, not in your program"), "{text}");
    }
}
