//! The prior of one parameter, restricted to the values that the parameter can take.

use crate::base::error::{ensure, Result};
use crate::base::numeric::dot;

/// A distribution with its parameters, which are named as in R.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    /// A point mass, for a parameter that is not estimated.
    Fixed(f64),
    Gamma {
        shape: f64,
        rate: f64,
    },
    Beta {
        shape1: f64,
        shape2: f64,
    },
    Uniform {
        min: f64,
        max: f64,
    },
    LogNormal {
        meanlog: f64,
        sdlog: f64,
    },
    Normal {
        mean: f64,
        sd: f64,
    },
    /// A density in proportion to 1 / x.
    LogUniform {
        min: f64,
        max: f64,
    },
    /// An improper density that is constant above `min`.
    Flat {
        min: f64,
    },
}

/// A distribution, truncated to the range from `lower` to `upper`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Prior {
    pub family: Family,
    pub lower: f64,
    pub upper: f64,
}

impl Default for Prior {
    fn default() -> Self {
        Self::HELD
    }
}

/// A gamma density that resembles a prior. It guides proposals, and never the target.
#[derive(Clone, Copy, Debug)]
pub struct GammaLike {
    pub shape: f64,
    pub rate: f64,
}

impl Prior {
    /// A prior that marks a parameter as fixed, so that an update leaves it alone at whatever value
    /// it has. The value 1 here is only a placeholder.
    pub const HELD: Self = Self { family: Family::Fixed(1.0), lower: 1.0, upper: 1.0 };

    /// The prior of an intensity or a radius.
    pub fn positive(family: Family) -> Result<Self> {
        Self::cut(family, 0.0, f64::INFINITY)
    }

    /// The prior of a coefficient.
    pub fn real(family: Family) -> Result<Self> {
        Self::cut(family, f64::NEG_INFINITY, f64::INFINITY)
    }

    /// The prior with all its mass at one value.
    pub fn at(value: f64) -> Self {
        Self { family: Family::Fixed(value), lower: value, upper: value }
    }

    /// The prior of `exp(x + shift)`, if this is a normal, a uniform or a flat prior of x.
    pub fn exponentiated(&self, shift: f64) -> Self {
        let [lower, upper] = [self.lower, self.upper].map(|end| (end + shift).exp());
        let family = match self.family {
            Family::Normal { mean, sd } => Family::LogNormal { meanlog: mean + shift, sdlog: sd },
            _ => Family::LogUniform { min: lower, max: upper },
        };
        Self { family, lower, upper }
    }

    /// The prior of a parameter that must lie between `floor` and `ceiling`. A gamma or a
    /// log-normal is truncated at `ceiling`, and a normal or a flat prior at both. Fails if the
    /// distribution is invalid, or if its range still extends beyond those bounds.
    pub fn cut(family: Family, floor: f64, ceiling: f64) -> Result<Self> {
        let positive = |x: f64| x > 0.0 && x.is_finite();
        let (valid, lower, upper) = match family {
            Family::Fixed(value) => (value.is_finite(), value, value),
            Family::Gamma { shape, rate } => (positive(shape) && positive(rate), 0.0, ceiling),
            Family::Beta { shape1, shape2 } => (positive(shape1) && positive(shape2), 0.0, 1.0),
            Family::Uniform { min, max } | Family::LogUniform { min, max } => {
                (positive(max - min), min, max)
            }
            Family::LogNormal { meanlog, sdlog } => {
                (meanlog.is_finite() && positive(sdlog), 0.0, ceiling)
            }
            Family::Normal { mean, sd } => (mean.is_finite() && positive(sd), floor, ceiling),
            Family::Flat { min } => (min < ceiling, min.max(floor), ceiling),
        };
        ensure(
            valid && lower >= floor && upper <= ceiling,
            "A prior has an impossible parameter, or reaches outside its parameter's range.",
        )?;
        Ok(Self { family, lower, upper })
    }

    /// The parameter's value, if the prior fixes it.
    #[inline]
    pub fn fixed(&self) -> Option<f64> {
        match self.family {
            Family::Fixed(value) => Some(value),
            _ => None,
        }
    }

    #[inline]
    pub fn is_free(&self) -> bool {
        self.fixed().is_none()
    }

    /// The log density, up to a constant.
    #[inline]
    pub fn log_density(&self, x: f64) -> f64 {
        if !(self.lower..=self.upper).contains(&x) {
            return f64::NEG_INFINITY;
        }
        let log_power =
            |x: f64, shape: f64| if shape == 1.0 { 0.0 } else { (shape - 1.0) * x.ln() };
        match self.family {
            Family::Fixed(_) | Family::Uniform { .. } | Family::Flat { .. } => 0.0,
            Family::Gamma { shape, rate } => log_power(x, shape) - rate * x,
            Family::Beta { shape1, shape2 } => log_power(x, shape1) + log_power(1.0 - x, shape2),
            Family::LogNormal { .. } if x == 0.0 => f64::NEG_INFINITY,
            Family::LogNormal { meanlog, sdlog } => {
                -x.ln() - 0.5 * ((x.ln() - meanlog) / sdlog).powi(2)
            }
            Family::Normal { mean, sd } => -0.5 * ((x - mean) / sd).powi(2),
            Family::LogUniform { .. } => -x.ln(),
        }
    }

    /// The derivative of [`Self::log_density`].
    pub fn slope(&self, x: f64) -> f64 {
        match self.family {
            Family::Fixed(_) | Family::Uniform { .. } | Family::Flat { .. } => 0.0,
            Family::Gamma { shape, rate } => (shape - 1.0) / x - rate,
            Family::Beta { shape1, shape2 } => (shape1 - 1.0) / x - (shape2 - 1.0) / (1.0 - x),
            Family::LogNormal { meanlog, sdlog } => ((meanlog - x.ln()) / sdlog.powi(2) - 1.0) / x,
            Family::Normal { mean, sd } => (mean - x) / sd.powi(2),
            Family::LogUniform { .. } => -1.0 / x,
        }
    }

    /// The log density of the parameter's logarithm, and its derivative. Both are zero if the
    /// parameter is fixed.
    pub fn on_log_scale(&self, log: f64) -> (f64, f64) {
        if !self.is_free() {
            return (0.0, 0.0);
        }
        let x = log.exp();
        (self.log_density(x) + log, x * self.slope(x) + 1.0)
    }

    /// The log density of the logit of a probability, evaluated where the probability is `prob`.
    /// Zero if the probability is fixed.
    pub fn on_logit_scale(&self, prob: f64) -> f64 {
        if self.is_free() {
            self.log_density(prob) + (prob * (1.0 - prob)).ln()
        } else {
            0.0
        }
    }

    /// The gamma with about the same mean and variance, and a shape parameter of at least one
    /// unless the prior is a gamma itself. A flat prior has rate zero, and a fixed value a huge
    /// shape parameter.
    pub fn gamma_like(&self) -> GammaLike {
        let (mean, sd) = match self.family {
            Family::Gamma { shape, rate } => return GammaLike { shape, rate },
            Family::Flat { .. } => return GammaLike { shape: 1.0, rate: 0.0 },
            // A wide log-uniform is replaced by the exponential with mean `max / 2`.
            Family::LogUniform { min, max } if min < 0.25 * max => {
                return GammaLike { shape: 1.0, rate: 2.0 / max }
            }
            Family::Fixed(value) => (value, 0.0),
            Family::Beta { shape1, shape2 } => {
                let mean = shape1 / (shape1 + shape2);
                (mean, (mean * (1.0 - mean) / (shape1 + shape2 + 1.0)).sqrt())
            }
            // A uniform prior that reaches down to near zero tells as little as an exponential
            // does.
            Family::Uniform { min, max } if min < 0.25 * max => (0.5 * max, 0.5 * max),
            Family::Uniform { min, max } | Family::LogUniform { min, max } => {
                (0.5 * (min + max), (max - min) / 12_f64.sqrt())
            }
            Family::LogNormal { meanlog, sdlog } => {
                let mean = (meanlog + 0.5 * sdlog.min(3.0).powi(2)).exp();
                (mean, mean * (sdlog * sdlog).exp_m1().sqrt())
            }
            // The argument of `max` is a rough mean of the normal when it is truncated at zero.
            Family::Normal { mean, sd } => (mean.max(0.8 * sd * sd / (sd - mean.min(0.0))), sd),
        };
        let shape = (mean / sd).powi(2).clamp(1.0, 1e7);
        GammaLike { shape, rate: shape / mean }
    }

    /// Whether the prior is a log-normal that is wider than any gamma with a shape parameter of at
    /// least one.
    pub fn is_wide_log_normal(&self) -> bool {
        matches!(self.family, Family::LogNormal { .. }) && self.gamma_like().shape == 1.0
    }

    /// The rate of an exponential distribution that can stand in for this prior of an intensity.
    /// The exponential has about the prior's mean, or the prior's rate if that is a gamma with a
    /// shape parameter below one. For a wide log-normal, the mean is three standard deviations up
    /// on the log scale, so as to allow any likely intensity.
    pub fn exponential_rate(&self) -> f64 {
        let GammaLike { shape, rate } = self.gamma_like();
        match self.family {
            Family::LogNormal { meanlog, sdlog } if self.is_wide_log_normal() => {
                (-meanlog - 3.0 * sdlog).exp()
            }
            _ => rate / shape.max(1.0),
        }
    }

    /// A range that holds most of the mass of a positive parameter's prior. For a flat prior the
    /// range ends at `upper`, which may be infinite.
    pub fn bulk(&self) -> (f64, f64) {
        let (low, high) = match self.family {
            Family::LogNormal { meanlog, sdlog } => {
                ((meanlog - 4.0 * sdlog).exp(), (meanlog + 4.0 * sdlog).exp())
            }
            Family::Gamma { .. } | Family::Normal { .. } => {
                let GammaLike { shape, rate } = self.gamma_like();
                let spread = 4.0 * shape.sqrt();
                ((shape - spread) / rate, (shape + spread + 4.0) / rate)
            }
            _ => (self.lower, self.upper),
        };
        (low.clamp(self.lower, self.upper), high.clamp(self.lower, self.upper))
    }

    /// A starting value. It is `preferred` if that lies within [`Self::bulk`]. Otherwise it lies a
    /// `fraction` of the way up that range, whose upper end is first capped at `preferred` plus
    /// twice the lower end, since it may be infinite.
    pub fn start_near(&self, preferred: f64, fraction: f64) -> f64 {
        let (low, high) = self.bulk();
        if low < preferred && preferred < high {
            preferred
        } else {
            low + fraction * (high.min(2.0 * low + preferred) - low)
        }
    }
}

/// A prior on a regression coefficient that the sampler does not hold directly. The coefficient is
/// `constant` plus the dot product of `weights` with the sampler's coordinates.
pub struct LinearPrior {
    pub prior: Prior,
    pub constant: f64,
    pub weights: Vec<f64>,
}

impl LinearPrior {
    /// The value of the coefficient.
    pub(super) fn at(&self, coordinates: &[f64]) -> f64 {
        self.constant + dot(&self.weights, coordinates)
    }

    pub(super) fn log_density(&self, coordinates: &[f64]) -> f64 {
        self.prior.log_density(self.at(coordinates))
    }

    /// Evaluates the prior at the coefficient plus `extra`, and adds the gradient of the log
    /// density in the coordinates to `gradient`. Returns the log density, and its derivative in the
    /// coefficient.
    pub(super) fn add_to(
        &self,
        coordinates: &[f64],
        extra: f64,
        gradient: &mut [f64],
    ) -> (f64, f64) {
        let value = self.at(coordinates) + extra;
        let slope = self.prior.slope(value);
        gradient.iter_mut().zip(&self.weights).for_each(|(sum, weight)| *sum += slope * weight);
        (self.prior.log_density(value), slope)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use statrs::distribution::{Beta, Continuous, Gamma, LogNormal, Normal};

    #[test]
    fn log_densities_match_the_standard_ones_up_to_a_constant() {
        let check = |family: Family, standard: &dyn Continuous<f64, f64>| {
            let prior = Prior::positive(family).unwrap();
            let rise = prior.log_density(0.7) - prior.log_density(0.2);
            assert!((rise - (standard.ln_pdf(0.7) - standard.ln_pdf(0.2))).abs() < 1e-12);
            assert_eq!(prior.log_density(-0.1), f64::NEG_INFINITY);
        };
        check(Family::Gamma { shape: 2.5, rate: 3.0 }, &Gamma::new(2.5, 3.0).unwrap());
        check(Family::Beta { shape1: 0.5, shape2: 3.0 }, &Beta::new(0.5, 3.0).unwrap());
        check(Family::LogNormal { meanlog: -1.0, sdlog: 0.6 }, &LogNormal::new(-1.0, 0.6).unwrap());
        check(Family::Normal { mean: 0.4, sd: 2.0 }, &Normal::new(0.4, 2.0).unwrap());
    }

    #[test]
    fn impossible_priors_are_refused() {
        assert!(Prior::positive(Family::Fixed(-1.0)).is_err());
        assert!(Prior::positive(Family::Gamma { shape: f64::NAN, rate: 1.0 }).is_err());
        assert!(Prior::positive(Family::Uniform { min: 1.0, max: 1.0 }).is_err());
        assert!(Prior::cut(Family::Uniform { min: 0.0, max: 2.0 }, 0.0, 1.0).is_err());
    }
}
