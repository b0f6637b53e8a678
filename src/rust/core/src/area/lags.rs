//! The likelihood of a train under one flat disc, in a time that hardly grows with its length.
//!
//! A *train* is a pattern on a line whose events are born from left to right, such as nerve spikes.
//! Each event's *flat disc* is the stretch of one `radius` after it, in which it deletes with the
//! probability `prob`. The *free length* is the integral over the window of the probability of
//! escaping deletion, and a disc *closes* what it takes from that integral.
//!
//! Let `C_k` be the sum of `max(radius - d, 0)` over the distances d from each event to the k-th
//! after it, which are the distances at *lag* k. So `C_0` is the radius times the number of events.
//! Then a length `C_(k-1) - C_k` of the line lies under k discs or more, and the k-th disc over a
//! location closes `prob (1 - prob)^(k-1)` of it. Sorted distances give each `C_k` by one binary
//! search. In a renewal process only the latest event can delete, so only the first lag counts.

use std::sync::OnceLock;

use crate::geometry::{Pattern, Window};
use crate::model::{Disc, Kernel};

const MAX_LAGS: usize = 24;

/// The distances at one lag in increasing order, each with the sum of the smaller distances. A
/// last, infinite distance carries the sum of them all.
type Distances = Vec<(f64, f64)>;

/// The sorted distances at lags 1, 2, ..., each cached for one pattern when it is first needed.
#[derive(Default)]
pub struct Lags([OnceLock<Distances>; MAX_LAGS]);

fn distances(pattern: &Pattern<1>, lag: usize) -> Distances {
    let pairs = pattern.points.iter().zip(pattern.points.iter().skip(lag));
    let mut sorted: Distances = pairs.map(|([from], [to])| (to - from, 0.0)).collect();
    sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    sorted.push((f64::INFINITY, 0.0));
    for next in 1..sorted.len() {
        sorted[next].1 = sorted[next - 1].0 + sorted[next - 1].1;
    }
    sorted
}

impl Lags {
    /// Returns the log probability that every event escapes the earlier events, and the free
    /// length. Returns None if any events [`MAX_LAGS`] apart are still within one radius, unless
    /// the process is a renewal process.
    pub fn measure(&self, pattern: &Pattern<1>, kernel: &Kernel) -> Option<(f64, f64)> {
        let (is_renewal, kernel) = (kernel.has_renewal(), Disc::from_kernel(kernel));
        let (radius, count, frame) = (kernel.radius, pattern.len(), pattern.window.frame());
        // `pairs` counts the pairs of events within one radius, each of which adds `ln(1 - prob)`
        // to the log probability. At lag k, `previous` is `C_(k-1)` and `overlap` is `C_k`.
        let (mut free, mut pairs) = (frame.side(0), 0);
        let (mut previous, mut closes) = (count as f64 * radius, kernel.prob);
        for (lag, cache) in (1..).zip(&self.0) {
            let sorted = cache.get_or_init(|| distances(pattern, lag));
            let within = sorted.partition_point(|pair| pair.0 < radius);
            let overlap = within as f64 * radius - sorted[within].1;
            // The k-th last event's disc gives the length under k discs that is past the window's
            // end.
            let last = count.checked_sub(lag).map(|index| pattern.points[index][0]);
            let beyond_end = last.map_or(0.0, |x| (x + radius - frame.high[0]).max(0.0));
            free -= closes * (previous - overlap - beyond_end);
            if within == 0 || is_renewal {
                return Some((kernel.log_escape(pairs + within), free.max(0.0)));
            }
            (previous, closes, pairs) = (overlap, closes * (1.0 - kernel.prob), pairs + within);
        }
        None
    }
}
