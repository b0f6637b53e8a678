//! The effect of one kernel on the free areas, as a regression that warm-up learns.
//!
//! To first order the log likelihood gains
//! `sum_i prob_i * (volume of shadow i) * (later births) / |W|`. That sum, and four more with other
//! weights, are the features. A shadow with a shape counts as the disc that has the same integrals
//! of its probability and of its squared probability.
//!
//! The regression is part of the *surrogate*, a cheap approximate likelihood for proposals. The
//! *free area* is the integral over the window of the probability that a new point would survive
//! the points born so far. A point's *shadow* is the region in which it may delete younger points,
//! and it *escapes* if no older point deletes it.

use crate::base::numeric::unit_ball_volume;
use crate::geometry::{Region, Window};
use crate::mcmc::{Features, Regression};
use crate::model::{Kernel, Profile, Shadow};

/// The prior standard deviations of the coefficients, round their values to first order.
const SPREADS: Features = Features::new(0.5, 2.0, 2.0, 0.7, 2.0);
/// The features are centred on these values of `radius / (radius + spacing)` and of `prob`.
const TYPICAL_SIZE: f64 = 0.4;
const TYPICAL_PROB: f64 = 0.6;
/// The weight of the latest squared error in a running mean.
const ERROR_GAIN: f64 = 0.06;
/// The nodes of the midpoint rule for the integrals of a shape.
const NODES: u32 = 24;

/// One kernel's part of the surrogate log likelihood, or a change in that part.
#[derive(Clone, Copy, Default)]
pub struct SurrogateTerm {
    pub log_escapes: f64,
    pub features: Features,
}

impl SurrogateTerm {
    pub fn log_likelihood(&self, regression: &Regression) -> f64 {
        self.log_escapes + regression.predict(&self.features)
    }

    pub fn minus(&self, other: &Self) -> Self {
        Self {
            log_escapes: self.log_escapes - other.log_escapes,
            features: self.features - other.features,
        }
    }
}

/// The volume of some discs times the density of later births, multiplied by their centred size to
/// the powers 0, 1 and 2.
pub type Volumes = nalgebra::Vector3<f64>;

/// The constants that turn a radius into [`Volumes`], in one window.
#[derive(Clone, Copy)]
pub struct VolumeScale {
    /// The volume of the unit ball, and its ratio to the volume of the window.
    ball: f64,
    ball_fraction: f64,
    window: f64,
    rim: f64,
    spacing: f64,
}

impl VolumeScale {
    pub fn new<const D: usize>(window: &Region<D>, spacing: f64, is_open: bool) -> Self {
        let rim = if is_open { 0.0 } else { rim_fraction(window, 1.0) };
        Self {
            ball: unit_ball_volume(D),
            ball_fraction: unit_ball_volume(D) / window.volume(),
            window: window.volume(),
            rim,
            spacing,
        }
    }

    /// The same scale, where no shadow counts for more than some `volume` that holds the births.
    pub fn within(self, volume: f64) -> Self {
        Self { window: volume, ..self }
    }

    /// The fraction of the window that one ball covers, up to all of it.
    #[inline]
    pub fn cover<const D: usize>(&self, radius: f64) -> f64 {
        (radius.powi(D as i32) * self.ball_fraction).min(1.0)
    }

    #[inline]
    pub fn volumes<const D: usize>(&self, radius: f64, later_births: f64) -> Volumes {
        let inside = self.ball * radius.powi(D as i32) / (1.0 + self.rim * radius);
        let (volume, size) = (
            later_births * inside.min(self.window),
            radius / (radius + self.spacing) - TYPICAL_SIZE,
        );
        Volumes::new(volume, volume * size, volume * size * size)
    }

    /// The features of one shadow under a kernel.
    #[inline]
    pub fn features_of<const D: usize>(
        &self,
        kernel: &Kernel,
        shadow: &Shadow,
        later_births: f64,
    ) -> Features {
        let profile = kernel.table().kernels[shadow.pair].profile.as_ref();
        let shape = profile.map(|profile| equivalent_disc(profile, kernel.values(), D));
        let (width, height) = shape.unwrap_or((1.0, 1.0));
        let cores = if shadow.core > 0.0 {
            self.volumes::<D>(shadow.core, later_births)
        } else {
            Volumes::zeros()
        };
        let rings =
            self.volumes::<D>((width * shadow.radius).max(shadow.core), later_births) - cores;
        let prob = height * shadow.prob * mean_decay_factor(shadow.decay);
        prob * features(&rings, prob) + features(&cores, 1.0)
    }
}

/// About the mean of `exp(-decay * age)`, over the ages between two births in the period.
pub fn mean_decay_factor(decay: f64) -> f64 {
    1.0 / (1.0 + 0.37 * decay)
}

/// The approximate ratio of a ball's volume outside a window to its volume inside, for a centre
/// that is uniform in the window.
pub fn rim_fraction<const D: usize>(window: &Region<D>, radius: f64) -> f64 {
    (0..D).map(|axis| 0.42 * radius / window.frame().side(axis)).sum()
}

/// The features of some volumes at a probability of deletion, divided by that probability.
#[inline]
pub fn features(volumes: &Volumes, prob: f64) -> Features {
    let strength = prob - TYPICAL_PROB;
    Features::new(volumes[0], volumes[1], volumes[2], strength * volumes[0], strength * volumes[1])
}

/// The disc that stands for a shape in some dimension: its radius as a fraction of the shape's
/// reach, and its height.
pub fn equivalent_disc(profile: &Profile, values: &[f64], axes: usize) -> (f64, f64) {
    let (mut first, mut second) = (1e-300, 1e-300);
    for x in (0..NODES).map(|node| (f64::from(node) + 0.5) / f64::from(NODES)) {
        let height = profile.height(x * profile.steps(), values);
        let mass = height * axes as f64 * x.powi(axes as i32 - 1) / f64::from(NODES);
        (first, second) = (first + mass, second + mass * height);
    }
    ((first * (first / second)).powf(1.0 / axes as f64), second / first)
}

pub fn first_regression() -> Regression {
    Regression::new(Features::x(), SPREADS)
}

/// Updates the regressions by the error of one pattern's prediction for some changes in its
/// kernels. A larger error gets less weight. The coefficients drift most early on, before the chain
/// has converged.
pub fn learn_surrogates(
    regressions: &mut [Regression],
    (pairs, changes): (&[usize], &[SurrogateTerm]),
    error: f64,
    iteration: u64,
) {
    let (changed_pairs, drift) =
        (|| pairs.iter().zip(changes), SPREADS * (0.5 / (10 + iteration) as f64));
    let variance = |(&pair, change): (&usize, &SurrogateTerm)| {
        regressions[pair].variance(&change.features) + regressions[pair].error.min(1.0)
    };
    let total = changed_pairs().map(variance).sum::<f64>() + 0.05 + 0.1 * error * error;
    if total.is_finite() {
        changed_pairs().for_each(|(&pair, change)| {
            regressions[pair].learn(&change.features, error, total, &drift)
        });
    }
}

/// Shares a squared error among the kernels, in proportion to their running mean errors.
pub fn learn_error(regressions: &mut [Regression], pairs: &[usize], error: f64) {
    let expected: f64 = pairs.iter().map(|&pair| regressions[pair].error).sum();
    let factor = 1.0 + ERROR_GAIN * ((error * error).min(2.0) / expected - 1.0);
    for &pair in pairs {
        regressions[pair].error = (regressions[pair].error * factor).max(1e-3);
    }
}
