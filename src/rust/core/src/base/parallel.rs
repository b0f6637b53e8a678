//! Work shared among scoped threads. There is no global pool, which would hang after a fork.

use std::sync::Mutex;

/// Hands the items out in order, one thread to each worker, until none is left.
pub fn share<W: Send, T: Send>(
    workers: &mut [W],
    items: impl Iterator<Item = T> + Send,
    work: impl Fn(&mut W, T) + Sync,
) {
    let queue = Mutex::new(items);
    let next = || queue.lock().ok()?.next();
    let drain = |worker: &mut W| {
        while let Some(item) = next() {
            work(worker, item);
        }
    };
    let Some((own, others)) = workers.split_first_mut() else {
        return;
    };
    std::thread::scope(|scope| {
        for worker in others {
            // If the system refuses a thread, the others do its share.
            let _ = std::thread::Builder::new().spawn_scoped(scope, || drain(worker));
        }
        drain(own);
    });
}
