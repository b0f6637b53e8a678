//! The observed birth times of the points of one type, on a period that is scaled to run from 0 to
//! 1.
//!
//! Each time is known to lie in an interval, which has no width if the time is exact. Every
//! interval is widened by far less than any data can resolve. That leaves the order of tied births
//! latent, and changes nothing else.

use std::sync::Arc;

use crate::base::error::{ensure, Result};
use crate::base::random::{uniform, Rng};

/// The width that is added to each interval.
const BLUR: f64 = 1e-10;

/// A birth between the times `earliest` and `earliest + span`.
#[derive(Clone, Copy)]
struct Birth {
    earliest: f64,
    span: f64,
    /// Whether the point's rank in the order of birth may be unknown, because its interval has a
    /// width or its time ties with another.
    can_move: bool,
}

#[derive(Clone)]
pub struct Births(Arc<[Birth]>);

impl Births {
    /// Builds the births of `count` points from the start (`times`) and the width (`spans`) of each
    /// interval. An interval is cut off at time 1. Ties are left to [`Self::find_ties`].
    pub fn new(times: &[f64], spans: &[f64], count: usize) -> Result<Self> {
        let birth = |(&earliest, &span): (&f64, &f64)| Birth {
            earliest,
            span: span.min(1.0 - earliest),
            can_move: span > 0.0,
        };
        let births: Arc<[Birth]> = times.iter().zip(spans).map(birth).collect();
        let is_sound = |birth: &Birth| birth.earliest >= 0.0 && birth.span >= 0.0;
        ensure(
            births.len() == count && births.iter().all(is_sound),
            "Each point needs a birth time within the period.",
        )?;
        Ok(Self(births))
    }

    /// Sets `can_move` for every birth that ties with another. `types` has the births of each type
    /// of one pattern, since ties between types count too.
    pub(super) fn find_ties(types: Vec<&mut Self>) {
        let mut sorted: Vec<f64> =
            types.iter().flat_map(|of_type| of_type.0.iter().map(|birth| birth.earliest)).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        let with_tie = |birth: &Birth| {
            let [before, after] =
                [-BLUR, BLUR].map(|by| sorted.partition_point(|&t| t < birth.earliest + by));
            Birth { can_move: birth.can_move || after - before > 1, ..*birth }
        };
        types.into_iter().for_each(|of_type| of_type.0 = of_type.0.iter().map(with_tie).collect());
    }

    /// The births of some points, each given by the births that hold it and its index among them.
    pub(crate) fn gather<'a>(points: impl Iterator<Item = (&'a Self, usize)>) -> Self {
        Self(points.map(|(births, point)| births.0[point]).collect())
    }

    pub(super) fn count(&self) -> usize {
        self.0.len()
    }

    pub fn can_move(&self, point: usize) -> bool {
        self.0[point].can_move
    }

    /// Draws a point's birth time uniformly from its interval. Times are shrunk by `1 - BLUR`, so
    /// that the widened interval still ends by time 1.
    pub fn draw(&self, point: usize, rng: &mut Rng) -> f64 {
        let (Birth { earliest, span, .. }, fraction) = (self.0[point], uniform(rng));
        (earliest + span * fraction) * (1.0 - BLUR) + BLUR * fraction
    }
}
