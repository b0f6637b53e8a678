//! A kernel's probability of deletion as a function of distance, in the form that is applied to the
//! pixels round a point. That form is called a *stamp*. Any decay with age is ignored.
//!
//! A [`Shadow`] holds one point's values of the kernel's parameters. The point deletes for certain
//! within the distance `core`, and up to `radius` with `prob` times the height of the kernel's
//! shape. A disc has a height of one throughout. Any other shape is a [`Profile`], which is either
//! given by the user or estimated as a linear spline with free knots.
//!
//! The rim of a disc is antialiased: it falls in a ramp one pixel wide, which keeps the disc's area
//! and makes integrals over the pixels smooth in the radius.

use wide::f32x4;

use crate::model::{Kernel, PairKernel, Profile, Shadow, Values};

/// A stamp is constant over each of this many equal steps of the squared distance.
const STEPS: usize = 255;
/// The stamp of a given shape is cut off beyond the last distance at which the shape exceeds this
/// fraction of its highest value.
const FAINT: f64 = 0.003;

/// The shape, beyond any core, of one of the kernels in the table of kernels between types.
#[derive(Clone)]
pub struct Stamp {
    /// The shape's height at each step, or None for a disc. The last height is zero.
    heights: Option<Box<[f32; STEPS + 1]>>,
    /// The distance at which the stamp is cut off, as a fraction of a shadow's radius.
    extent: f64,
    /// The knots for which an estimated shape was last tabulated; empty for other shapes.
    knots: Values,
}

impl Stamp {
    /// The stamp of one kernel. An estimated shape is not tabulated until [`Self::follow`] is
    /// called.
    pub fn new(kernel: &PairKernel) -> Self {
        let mut stamp = Self { heights: None, extent: 1.0, knots: Values::new() };
        if let Some(profile @ Profile::Given { .. }) = &kernel.profile {
            let whole = tabulate(profile, &[], 1.0);
            let top = whole.iter().copied().fold(0.0, f32::max);
            let last = whole.iter().rposition(|&height| height > FAINT as f32 * top);
            stamp.extent = (last.map_or(STEPS, |last| last + 1) as f64 / STEPS as f64).sqrt();
            stamp.heights = Some(tabulate(profile, &[], stamp.extent));
        }
        stamp
    }

    /// Tabulates the estimated shapes again, for each stamp whose knots have changed. There is one
    /// stamp for each kernel of the table.
    pub fn follow(stamps: &mut [Self], kernel: &Kernel) {
        for (stamp, pair) in stamps.iter_mut().zip(&kernel.table().kernels) {
            let Some(profile) = &pair.profile else { continue };
            let knots = profile.knots(kernel.values());
            if *stamp.knots != *knots {
                stamp.heights = Some(tabulate(profile, kernel.values(), 1.0));
                stamp.knots = Values::from_slice(knots);
            }
        }
    }

    /// The distance up to which the stamp of a shadow deletes, on pixels of some `side`. It
    /// includes the outer half of the rim's ramp.
    #[inline]
    pub fn reach(&self, shadow: &Shadow, side: f64) -> f64 {
        let radius = shadow.core.max(self.extent * shadow.radius);
        radius + 0.5 * side.min(radius)
    }

    /// Returns a function that takes four squared distances from a shadow's centre, and gives the
    /// probabilities of deletion there, on pixels of some `side`.
    #[inline]
    pub fn deletes(&self, shadow: &Shadow, side: f64) -> impl Fn(f32x4) -> f32x4 + '_ {
        let (prob, rim) = (f32x4::splat(shadow.prob as f32), disc(shadow.radius, side));
        let core = (shadow.core > 0.0).then(|| disc(shadow.core, side));
        let scale = (STEPS as f64 / (self.extent * shadow.radius).powi(2)) as f32;
        let scale = scale.clamp(1e-30, 1e30);
        move |squares| {
            let height = self.heights.as_ref().map_or_else(
                || rim(squares),
                |heights| {
                    let steps = (squares * scale).fast_min(f32x4::splat(STEPS as f32));
                    let [a, b, c, d] = steps.fast_trunc_int().to_array();
                    let at = |step: i32| heights[usize::from(step as u8)];
                    f32x4::new([at(a), at(b), at(c), at(d)])
                },
            );
            core.as_ref().map_or(prob * height, |core| core(squares).fast_max(prob * height))
        }
    }
}

/// Returns a function that gives roughly the fraction of a pixel that lies in a disc, from the
/// squared distance between their centres. The fraction is a half at the radius, and is linear in
/// the squared distance over a ramp as wide as the `side` of a pixel, or as the radius if that is
/// less.
#[inline]
fn disc(radius: f64, side: f64) -> impl Fn(f32x4) -> f32x4 {
    let radius = radius.clamp(1e-12, 1e12);
    let slope = 0.5 / (radius * side.min(radius));
    let (top, slope) = (f32x4::splat((0.5 + slope * radius * radius) as f32), slope as f32);
    move |squares| (top - squares * slope).fast_max(f32x4::ZERO).fast_min(f32x4::ONE)
}

/// A shape's heights at the middles of equal steps of the squared distance, up to the fraction
/// `extent` of the distance at which the shape ends. `values` are the kernel's parameters, which
/// include any knots.
fn tabulate(profile: &Profile, values: &[f64], extent: f64) -> Box<[f32; STEPS + 1]> {
    let fraction = |step: usize| extent * ((step as f64 + 0.5) / STEPS as f64).sqrt();
    // A profile measures distance in steps of its own, and ends at `profile.steps()`.
    let height = |step: usize| profile.height(fraction(step) * profile.steps(), values) as f32;
    Box::new(std::array::from_fn(|step| if step < STEPS { height(step) } else { 0.0 }))
}
