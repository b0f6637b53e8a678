//! Hierarchical pooling: each pattern's radius is log-normal, with a common mean and standard
//! deviation of the logarithm. In the softcore model, where each point's radius is uniform between
//! two limits, the pattern's radius is the upper limit. If the radii depend on types, marks or
//! covariates, it is a factor that scales them all.

use super::prior::{Family, Prior};
use crate::base::random::{between, uniform, Rng};

/// The distribution of the patterns' log radii.
#[derive(Clone, Copy, Debug)]
pub struct LogRadii {
    pub mean: f64,
    pub sd: f64,
}

impl Default for LogRadii {
    fn default() -> Self {
        Self { mean: 0.0, sd: 1.0 }
    }
}

impl LogRadii {
    /// The prior of one pattern's radius.
    pub fn radius_prior(self) -> Prior {
        let family = Family::LogNormal { meanlog: self.mean, sdlog: self.sd };
        Prior { family, lower: 0.0, upper: f64::INFINITY }
    }
}

/// The prior of [`LogRadii`].
#[derive(Clone, Copy, Debug)]
pub struct Population {
    /// The prior of the exponential of the mean.
    pub median: Prior,
    /// The prior of the standard deviation of the log radii.
    pub sdlog: Prior,
}

impl Population {
    /// A log-normal that roughly covers the marginal prior of one pattern's radius, for use in
    /// proposals and starting values. Both priors are approximated by gammas. The log of a gamma
    /// variable has a variance of about `1 / shape`, and a mean about `0.5 / shape` below the log
    /// of its mean. Twice the square of the prior mean of `sdlog` is added to that variance.
    pub fn wide_prior(&self) -> Prior {
        let (median, sdlog) = (self.median.gamma_like(), self.sdlog.gamma_like());
        let sd = (1.0 / median.shape + 2.0 * (sdlog.shape / sdlog.rate).powi(2)).sqrt();
        LogRadii { mean: (median.shape / median.rate).ln() - 0.5 / median.shape, sd }.radius_prior()
    }

    /// Random starting values, given the patterns' starting `radii`. The median is the mean of the
    /// radii, and the standard deviation is uniform between 0.05 and 1. If either lies outside the
    /// range that holds most of its prior's mass, `start_near` replaces it by a value in that
    /// range. Its second argument is a relative position in a part of the range, not a quantile.
    pub fn start(&self, radii: &[f64], rng: &mut Rng) -> LogRadii {
        let mean = radii.iter().sum::<f64>() / radii.len() as f64;
        let spread = || self.sdlog.start_near(between(0.05, 1.0, rng), 0.5);
        let sd = self.sdlog.fixed().unwrap_or_else(spread);
        LogRadii { mean: self.median.start_near(mean, uniform(rng)).ln(), sd }
    }
}
