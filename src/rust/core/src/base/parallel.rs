//! Work shared among scoped threads. There is no global pool, which would hang after a fork.
//!
//! A model may be fitted to several point patterns, and one MCMC chain can then work on them in
//! parallel. [`map_patterns`] and its variants do so, and [`distribute`] is the general routine
//! beneath them.

use std::cell::Cell;
use std::panic::{catch_unwind, resume_unwind, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{channel, RecvTimeoutError};
use std::sync::{Arc, Mutex};

use super::interrupt::{poll_now, watch, INTERVAL};
use super::precision::Precision;
use super::random::{fork, Rng};

/// The least work that is worth a thread of its own, in nanoseconds.
const LEAST_WORK: usize = 200_000;

/// About how many nanoseconds an MCMC update takes for each point, if it looks at the point's
/// neighbours. Callers use this figure to guess the `nanoseconds` of [`map_patterns`].
pub const WORK_PER_POINT: usize = 500;

thread_local! {
    /// The threads that [`map_patterns`] may use, this one included.
    static THREADS: Cell<usize> = const { Cell::new(1) };
}

/// Runs `work`, and lets [`map_patterns`] use this number of `threads` meanwhile.
pub fn with_threads<T>(threads: usize, work: impl FnOnce() -> T) -> T {
    /// Puts back the previous number of threads when dropped, even after a panic.
    struct Restore(usize);
    impl Drop for Restore {
        fn drop(&mut self) {
            THREADS.set(self.0);
        }
    }
    let _outer = Restore(THREADS.replace(threads));
    work()
}

/// Does `work` for each pattern, on the threads that [`with_threads`] allows, and returns the
/// results in the patterns' order. `nanoseconds` is a rough guess at the whole work, which sets how
/// many threads are worth starting. So that no draw depends on the threads, `work` must use the
/// pattern's own generator, and the caller takes any sum over the results.
pub fn map_patterns<T: Send, R: Send>(
    patterns: impl IntoIterator<Item = T>,
    nanoseconds: usize,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    map_patterns_with(&mut Vec::new(), patterns, nanoseconds, |(), pattern| work(pattern))
}

/// As [`map_patterns`], for work that makes random draws when the patterns have no generators of
/// their own. The first pattern uses `rng`, and each of the others a new generator seeded from it.
pub fn map_patterns_drawing<T: Send, R: Send>(
    patterns: impl ExactSizeIterator<Item = T>,
    nanoseconds: usize,
    rng: &mut Rng,
    work: impl Fn(T, &mut Rng) -> R + Sync,
) -> Vec<R> {
    let mut forks: Vec<Rng> = (1..patterns.len()).map(|_| fork(rng)).collect();
    let with_generators = patterns.zip([rng].into_iter().chain(&mut forks));
    map_patterns(with_generators, nanoseconds, |(pattern, rng)| work(pattern, rng))
}

/// As [`map_patterns`], where each thread passes one of the `buffers` to `work` as scratch space.
/// Buffers are added if there are fewer than threads.
pub fn map_patterns_with<B: Default + Send, T: Send, R: Send>(
    buffers: &mut Vec<B>,
    patterns: impl IntoIterator<Item = T>,
    nanoseconds: usize,
    work: impl Fn(&mut B, T) -> R + Sync,
) -> Vec<R> {
    // A job is a pattern, until a thread takes it, and then the result for that pattern.
    let mut jobs: Vec<_> = patterns.into_iter().map(|pattern| (Some(pattern), None)).collect();
    let threads = THREADS.get().min(jobs.len()).min(nanoseconds / LEAST_WORK).max(1);
    buffers.resize_with(buffers.len().max(threads), B::default);
    let (buffers, queue) = (Mutex::new(buffers.iter_mut()), Mutex::new(jobs.iter_mut()));
    on_threads(threads, &|| {
        let Some(buffer) = take_next(&buffers) else { return };
        while let Some((pattern, result)) = take_next(&queue) {
            *result = pattern.take().map(|pattern| work(buffer, pattern));
        }
    });
    jobs.into_iter().filter_map(|job| job.1).collect()
}

fn take_next<I: Iterator>(queue: &Mutex<I>) -> Option<I::Item> {
    queue.lock().ok()?.next()
}

/// Makes `threads` calls of `work` in parallel. If there are several, any [`map_patterns`] within
/// them gets one thread. A lone call keeps the threads that its caller has. This function is not
/// generic, so the code that starts threads is compiled only once.
fn on_threads(threads: usize, work: &(dyn Fn() + Sync)) {
    if threads == 1 {
        return work();
    }
    distribute(&mut vec![(); threads], 0..threads, |(), _| with_threads(1, work));
}

/// Calls `work` on every item, with one thread for each of the `workers`. A worker is the state
/// that its thread passes to `work`, and the first runs on the calling thread. Each thread takes
/// the next item whenever it is free.
///
/// If any thread panics or the calling one is interrupted, all threads stop before the panic or
/// interrupt is passed on. All threads adopt the calling thread's floating-point precision, so no
/// result depends on which thread takes an item.
pub fn distribute<W: Send, T: Send>(
    workers: &mut [W],
    items: impl Iterator<Item = T> + Send,
    work: impl Fn(&mut W, T) + Sync,
) {
    let queue = Mutex::new(items);
    let drain = &|worker: &mut W| {
        while let Some(item) = take_next(&queue) {
            work(worker, item);
            poll_now();
        }
    };
    let Some((first, others)) = workers.split_first_mut() else {
        return;
    };
    let has_failed = Arc::new(AtomicBool::new(false));
    let precision = Precision::current();
    let outcome = std::thread::scope(|scope| {
        let (sender, outcomes) = channel();
        for worker in others {
            let (sender, has_failed) = (sender.clone(), has_failed.clone());
            let should_stop = move || has_failed.load(Ordering::Relaxed);
            // If the system refuses a thread, the others do its part.
            let _ = std::thread::Builder::new().spawn_scoped(scope, move || {
                precision.set_on_this_thread();
                drop(sender.send(watch(should_stop, || drain(worker))))
            });
        }
        drop(sender);
        // Only this thread can learn of an interrupt, so it goes on polling while it waits.
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            drain(first);
            loop {
                match outcomes.recv_timeout(INTERVAL) {
                    Ok(Err(panic)) => resume_unwind(panic),
                    Err(RecvTimeoutError::Disconnected) => break,
                    _ => poll_now(),
                }
            }
        }));
        has_failed.store(outcome.is_err(), Ordering::Relaxed);
        outcome
    });
    outcome.unwrap_or_else(|payload| resume_unwind(payload));
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;
    use crate::base::interrupt::{poll, Interrupted};

    #[test]
    fn all_threads_round_as_the_calling_one_does() {
        let functions = |x: f64| [x.exp(), x.ln(), x.powf(0.3), x.sin(), x.atan2(1.5)];
        let values = || (1..1000).map(|step| functions(f64::from(step) / 77.0)).collect::<Vec<_>>();
        Precision::EXTENDED.set_on_this_thread();
        let (all_begun, mut by_thread) = (Barrier::new(3), vec![Vec::new(); 3]);
        distribute(&mut by_thread, 0..3, |results, _| {
            all_begun.wait();
            *results = values();
        });
        assert!(by_thread.iter().all(|results| *results == values()));
    }

    #[test]
    fn patterns_share_the_threads_only_if_the_work_is_large_and_keep_their_order() {
        let (all_begun, caller) = (Barrier::new(3), std::thread::current().id());
        let meet = |pattern: usize| (all_begun.wait(), pattern).1;
        assert_eq!(with_threads(3, || map_patterns(0..6, usize::MAX, meet)), [0, 1, 2, 3, 4, 5]);
        let mut buffers: Vec<()> = Vec::new();
        let stays = |_: &mut (), _| assert_eq!(std::thread::current().id(), caller);
        with_threads(3, || map_patterns_with(&mut buffers, 0..6, LEAST_WORK, stays));
        map_patterns_with(&mut buffers, 0..6, usize::MAX, stays);
        assert_eq!(buffers.len(), 1);
    }

    #[test]
    fn an_interrupt_stops_endless_work_on_any_thread() {
        for are_endless in [[true, true, true], [false, true, false], [true, false, false]] {
            let (all_begun, is_asked) = (Barrier::new(3), Arc::new(AtomicBool::new(false)));
            let work = |is_endless: &mut bool, _| {
                all_begun.wait();
                is_asked.store(true, Ordering::Relaxed);
                if *is_endless {
                    loop {
                        poll(1);
                    }
                }
            };
            let (seen, mut workers) = (is_asked.clone(), are_endless);
            let outcome = watch(
                move || seen.load(Ordering::Relaxed),
                || distribute(&mut workers, 0..3, work),
            );
            assert!(outcome.unwrap_err().is::<Interrupted>());
        }
    }
}
