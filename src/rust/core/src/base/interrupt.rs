//! Cooperative cancellation, which abandons a call to the core however long its steps are.
//!
//! The routines through which all long work passes, such as a search for neighbours, call [`poll`].
//! If the caller of [`watch`] wants to stop, the stack unwinds to there. No routine has to pass the
//! request on, and none can mistake it for a rejected move. What was being changed is then half
//! made, so the caller must discard it. Polling changes no result.

use std::cell::{Cell, RefCell};
use std::panic::{catch_unwind, resume_unwind, AssertUnwindSafe};
use std::rc::Rc;
use std::time::{Duration, Instant};

/// The least time between two calls of the [`Watcher`].
pub const INTERVAL: Duration = Duration::from_millis(50);
/// The number of steps of work, as [`poll`] counts them, between two readings of the clock.
const STEPS: usize = 1 << 14;

/// The payload with which abandoned work unwinds.
pub struct Interrupted;

/// The `should_stop` function of [`watch`], which returns true if the work is to be abandoned.
type Watcher = Rc<dyn Fn() -> bool>;

thread_local! {
    /// The steps until the clock is next read.
    static STEPS_LEFT: Cell<usize> = const { Cell::new(STEPS) };
    /// When the watcher was last called.
    static LAST_ASKED: Cell<Option<Instant>> = const { Cell::new(None) };
    static WATCHER: RefCell<Option<Watcher>> = const { RefCell::new(None) };
}

/// Does `work` on this thread until it ends, or panics, or `should_stop` returns true. If
/// `should_stop` ends the work, the error is [`Interrupted`].
pub fn watch<T>(
    should_stop: impl Fn() -> bool + 'static,
    work: impl FnOnce() -> T,
) -> std::thread::Result<T> {
    let outer = WATCHER.replace(Some(Rc::new(should_stop)));
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        poll_now();
        work()
    }));
    WATCHER.set(outer);
    outcome
}

/// Notes that some `steps` of work, each of a few nanoseconds, have been done. Once enough have
/// added up, checks for an interrupt by [`poll_now`]. The caller need only guess the number of
/// steps to within a factor of a thousand.
#[inline]
pub fn poll(steps: usize) {
    match STEPS_LEFT.get().checked_sub(steps) {
        Some(left) => STEPS_LEFT.set(left),
        None => poll_now(),
    }
}

/// Asks the watcher, unless it was asked less than [`INTERVAL`] ago, and unwinds if the work is to
/// stop. Call this function in a step that is long, or whose length is unknown.
#[cold]
pub fn poll_now() {
    STEPS_LEFT.set(STEPS);
    let now = Instant::now();
    if LAST_ASKED.get().map_or(true, |last| now - last >= INTERVAL) {
        LAST_ASKED.set(Some(now));
        // The watcher may itself call the core, so it must not stay borrowed.
        if WATCHER.with_borrow(Clone::clone).is_some_and(|should_stop| should_stop()) {
            resume_unwind(Box::new(Interrupted));
        }
    }
}

/// Sorts the items by increasing `number`, with ties in any order. A sort of more than about a
/// million items can be interrupted.
pub fn sort_polling<T>(items: &mut [T], number: impl Fn(&T) -> f64) {
    let is_long = items.len() > 1 << 20;
    items.sort_unstable_by(|a, b| {
        if is_long {
            poll(1);
        }
        number(a).total_cmp(&number(b))
    });
}
