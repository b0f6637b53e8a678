//! The errors that the core returns. Each message gives R's user the cause and the remedy, and so
//! names R's arguments.
//!
//! In a Matérn type-III process the *primary* events are Poisson, and those that an older surviving
//! event deletes are *thinned*. Below, `expected` is the mean number of events that would be
//! needed, and `limit` is the most that is allowed.

use std::fmt;

#[derive(Clone, Debug, PartialEq)]
pub enum Error {
    /// A simulation needs more primary events than the limit.
    TooManyPrimary { expected: f64, limit: f64 },
    /// One iteration would simulate too many Poisson events in order to draw the thinned events.
    /// The `band` in the message is the margin that is simulated round the window if the pattern
    /// goes on beyond it. With a free edge, nothing lies beyond the window.
    TooManyThinned { expected: f64, limit: f64 },
    /// The radius is so large that too many pairs would have to be listed as neighbours: pairs of
    /// points, or of a thinned event and a point that may delete it.
    TooManyPairs { limit: usize },
    /// An exact Gaussian process, which is evaluated at every event and not approximated by basis
    /// functions, needs more events than the limit.
    TooManyGpEvents { expected: f64, limit: f64 },
    /// The Cholesky factor of an exact Gaussian process needs more entries than the limit.
    TooManyEntries { limit: usize },
    /// The Gibbs sampler, which draws thinned events, was asked for. But the events lie on a line
    /// and are born from left to right, so the likelihood is computed without any.
    NoThinnedEvents,
    /// The collapsed sampler was asked for, which integrates the thinned events out by computing
    /// the areas under the points' discs. For this model those areas cannot be computed exactly.
    NoExactAreas,
    /// The priors or the pattern give the starting values no density.
    StartRuledOut,
    /// The locations were recorded with errors, and no true location in the window was found from
    /// which to start one of the points, because it was recorded too far outside the window.
    RecordOutside,
    /// As [`Self::RecordOutside`], but because the errors of location are far larger than the
    /// window.
    ErrorsTooLarge,
    /// The arguments or a saved state make no sense. The string is the whole message.
    Invalid(String),
}

pub type Result<T> = std::result::Result<T, Error>;

/// Fails with [`Error::Invalid`] unless the condition holds.
pub fn ensure(condition: bool, message: &str) -> Result<()> {
    if condition {
        Ok(())
    } else {
        Err(Error::Invalid(message.to_owned()))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooManyPrimary { expected, limit } => write!(
                f,
                "The simulation needs about {expected:.1e} primary events, and the limit is \
                 {limit:.0e}. Use a lower intensity or a smaller window."
            ),
            Self::TooManyThinned { expected, limit } => write!(
                f,
                "One iteration needs about {expected:.1e} thinned events, and the limit is \
                 {limit:.0e}. Give the intensity a prior with a lower mean, or narrow any `band`. \
                 In the plane with a free edge, the default sampler for discs needs none."
            ),
            Self::TooManyPairs { limit } => write!(
                f,
                "More than {} million pairs of points are within reach of each other. Fix the \
                 radius at a lower value, or give it a prior that keeps it smaller.",
                limit / 1_000_000
            ),
            Self::TooManyGpEvents { expected, limit } => write!(
                f,
                "The exact Gaussian process needs about {expected:.1e} events, and the limit is \
                 {limit:.0e}. Use `method = \"basis\"`, or a lower `lambda_max`."
            ),
            Self::TooManyEntries { limit } => write!(
                f,
                "The exact Gaussian process needs a factor with more than {:.0e} entries. Use \
                 `method = \"basis\"`, a lower `lambda_max` or a longer `lengthscale`.",
                *limit as f64
            ),
            Self::NoThinnedEvents => f.write_str(
                "`sampler = \"gibbs\"` draws thinned events, and `times = \"position\"` needs \
                 none. Use \"auto\".",
            ),
            Self::NoExactAreas => f.write_str(
                "`sampler = \"collapsed\"` needs exact areas: discs or uniform radii in the plane, \
                 with latent times, a free edge and a perfect record. It cannot be used with \
                 decay, additive pairs, unknown types or an exact Gaussian process. Use \"auto\".",
            ),
            Self::StartRuledOut => f.write_str(
                "The priors or the pattern rule out the starting values. Give others in `init`, \
                 or allow a smaller radius.",
            ),
            Self::RecordOutside => f.write_str(
                "A record is further outside its window than the errors can explain. Allow a \
                 larger `sd`, widen the window, or remove that record.",
            ),
            Self::ErrorsTooLarge => f.write_str(
                "The errors in `imperfect()` are far larger than the window, so the records say \
                 nothing of where the points are. Give a smaller `sd` or `rounding`, or a prior \
                 that keeps `sd` smaller. Both are in the units of the coordinates.",
            ),
            Self::Invalid(message) => f.write_str(message),
        }
    }
}

impl std::error::Error for Error {}
