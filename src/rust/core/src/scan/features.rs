//! A regression that approximates the smooth part of one kernel's log likelihood, and that warm-up
//! learns. It is part of the *surrogate*, a cheap approximate likelihood for proposals. A model has
//! one kernel for each pair of types, or fewer if pairs share them, and one regression for each
//! kernel. The update that moves several kernels along one direction in parameter space keeps
//! regressions of its own, each of which predicts the change summed over those kernels.
//!
//! A point's *shadow* is the region in which it may delete younger points, with the probability
//! `prob`. Shadows raise the likelihood, since they explain why no other points were seen in them.
//! To first order the log likelihood gains `sum_i prob_i * (volume of shadow i) * later_births_i`,
//! where `later_births` is the density near point i of the observed points that are born after it,
//! and are of the types that it can delete. That sum, and four more with other weights, are the
//! *features* of the regression.
//!
//! A shadow may have a *core*, an inner disc of certain deletion, and the rest is then its *ring*.
//! It may also have a *shape* (a `Profile`), whose *height* multiplies `prob` at each distance.
//! Such a shadow counts as the disc that has the same integrals of its probability and of its
//! squared probability. The *spacing* is the side of a cube that holds one point on average.

use crate::base::numeric::unit_ball_volume;
use crate::geometry::{Region, Window};
use crate::mcmc::{Features, Regression};
use crate::model::{Kernel, Profile, Shadow};

/// The prior standard deviations of the coefficients. [`first_regression`] has their means.
const SPREADS: Features = Features::new(0.5, 2.0, 2.0, 0.7, 2.0);
/// The features are centred on this value of a disc's size, `radius / (radius + spacing)`.
const TYPICAL_SIZE: f64 = 0.4;
/// The features are centred on this value of `prob`.
const TYPICAL_PROB: f64 = 0.6;
/// The weight of the latest squared error in a running mean.
const ERROR_GAIN: f64 = 0.06;
/// The number of nodes of the midpoint rule for the integrals of a shape.
const NODES: u32 = 24;

/// One kernel's part of the surrogate log likelihood, or a change in that part.
#[derive(Clone, Copy, Default)]
pub struct SurrogateTerm {
    /// The exact log probability that the kernel deletes none of the observed points.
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

/// Three sums over some discs: of `volume * later_births` multiplied by the powers 0, 1 and 2 of
/// the disc's size less [`TYPICAL_SIZE`].
pub type Volumes = nalgebra::Vector3<f64>;

/// The constants that turn a radius into [`Volumes`], in one window.
#[derive(Clone, Copy)]
pub struct VolumeScale {
    /// The volume of the unit ball.
    ball: f64,
    /// The volume of the unit ball over the volume of the window.
    ball_fraction: f64,
    /// The largest volume that a shadow can count for, which is usually the window's.
    max_volume: f64,
    /// The [`rim_fraction`] of a unit radius, which discounts the part of a shadow beyond the
    /// window. Zero if the edge is open, in which case the process goes on beyond the window.
    rim: f64,
    spacing: f64,
}

impl VolumeScale {
    pub fn new<const D: usize>(window: &Region<D>, spacing: f64, is_open: bool) -> Self {
        let rim = if is_open { 0.0 } else { rim_fraction(window, 1.0) };
        Self {
            ball: unit_ball_volume(D),
            ball_fraction: unit_ball_volume(D) / window.volume(),
            max_volume: window.volume(),
            rim,
            spacing,
        }
    }

    /// The same scale, where no shadow counts for more than `volume`. Use this if the births that
    /// matter all lie in a region of that volume.
    pub fn within(self, volume: f64) -> Self {
        Self { max_volume: volume, ..self }
    }

    /// The fraction of the window that one ball covers, up to all of it.
    #[inline]
    pub fn cover<const D: usize>(&self, radius: f64) -> f64 {
        (radius.powi(D as i32) * self.ball_fraction).min(1.0)
    }

    /// The [`Volumes`] of a disc, without its expected part beyond the window. For several equal
    /// discs, pass the sum of their `later_births`.
    #[inline]
    pub fn volumes<const D: usize>(&self, radius: f64, later_births: f64) -> Volumes {
        let inside = self.ball * radius.powi(D as i32) / (1.0 + self.rim * radius);
        let (volume, size) = (
            later_births * inside.min(self.max_volume),
            radius / (radius + self.spacing) - TYPICAL_SIZE,
        );
        Volumes::new(volume, volume * size, volume * size * size)
    }

    /// The features of one shadow under a kernel: those of its ring, and those of its core.
    #[inline]
    pub fn features_of<const D: usize>(
        &self,
        kernel: &Kernel,
        shadow: &Shadow,
        later_births: f64,
    ) -> Features {
        // `shadow.pair` is the index of the shadow's kernel among those of all pairs of types.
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

/// About the mean of `exp(-decay * age)`, the factor by which repulsion fades, where `age` is the
/// difference between two birth times that are uniform from 0 to 1.
pub fn mean_decay_factor(decay: f64) -> f64 {
    1.0 / (1.0 + 0.37 * decay)
}

/// The approximate ratio of a ball's volume outside a window to its volume inside, for a centre
/// that is uniform in the window. The formula is linear in the radius, and takes the window to be
/// its bounding box.
pub fn rim_fraction<const D: usize>(window: &Region<D>, radius: f64) -> f64 {
    (0..D).map(|axis| 0.42 * radius / window.frame().side(axis)).sum()
}

/// The features of some discs with one probability of deletion, divided by that probability. They
/// are the three [`Volumes`], and then the first two multiplied by the centred probability.
#[inline]
pub fn features(volumes: &Volumes, prob: f64) -> Features {
    let centred_prob = prob - TYPICAL_PROB;
    Features::new(
        volumes[0],
        volumes[1],
        volumes[2],
        centred_prob * volumes[0],
        centred_prob * volumes[1],
    )
}

/// The disc that stands for a shape in a space with so many `axes`: its radius, as a fraction of
/// the distance at which the shape ends, and its constant height. `values` are the kernel's
/// parameters, on which an estimated shape depends.
pub fn equivalent_disc(profile: &Profile, values: &[f64], axes: usize) -> (f64, f64) {
    // The means of the height and of its square, over the ball in which the shape lies.
    let (mut first, mut second) = (1e-300, 1e-300);
    for x in (0..NODES).map(|node| (f64::from(node) + 0.5) / f64::from(NODES)) {
        let height = profile.height(x * profile.steps(), values);
        let mass = height * axes as f64 * x.powi(axes as i32 - 1) / f64::from(NODES);
        (first, second) = (first + mass, second + mass * height);
    }
    ((first * (first / second)).powf(1.0 / axes as f64), second / first)
}

/// The regression before any learning, which is the first-order formula: the first coefficient has
/// the mean 1, and the others 0.
pub fn first_regression() -> Regression {
    Regression::new(Features::x(), SPREADS)
}

/// Updates the regressions by a Kalman filter, after a proposal changed some kernels of one
/// pattern. `indices` says which regressions predicted the effect, and `changes` has the change in
/// each one's term. `error` is the true change in the log likelihood less the predicted one, and a
/// larger error gets less weight. The coefficients drift most in early iterations, before the chain
/// has converged.
pub fn learn_surrogates(
    regressions: &mut [Regression],
    (indices, changes): (&[usize], &[SurrogateTerm]),
    error: f64,
    iteration: u64,
) {
    let (changed_terms, drift) =
        (|| indices.iter().zip(changes), SPREADS * (0.5 / (10 + iteration) as f64));
    let variance = |(&index, change): (&usize, &SurrogateTerm)| {
        regressions[index].variance(&change.features) + regressions[index].error.min(1.0)
    };
    // The variance of the error: that of each regression, a floor, and a term for outliers.
    let total = changed_terms().map(variance).sum::<f64>() + 0.05 + 0.1 * error * error;
    if total.is_finite() {
        changed_terms().for_each(|(&index, change)| {
            regressions[index].learn(&change.features, error, total, &drift)
        });
    }
}

/// Updates the running mean squared errors of the regressions at `indices`, given the `error` of
/// their joint prediction. Its square, capped at 2, is shared among them in proportion to their
/// running means.
pub fn learn_error(regressions: &mut [Regression], indices: &[usize], error: f64) {
    let expected: f64 = indices.iter().map(|&index| regressions[index].error).sum();
    let factor = 1.0 + ERROR_GAIN * ((error * error).min(2.0) / expected - 1.0);
    for &index in indices {
        regressions[index].error = (regressions[index].error * factor).max(1e-3);
    }
}
