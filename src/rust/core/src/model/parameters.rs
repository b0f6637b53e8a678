//! The joint prior of a kernel's parameters, and the coordinates in which updates move them. These
//! are mostly logs and logits, which range over the whole real line.
//!
//! The parameters of all the kernels of a pattern are one list of *values*. A parameter is *free*
//! unless its prior fixes it.
//!
//! An *estimated shape* is a spline for the fall of deletion with distance. The values store each
//! of its knots as its distance divided by the next knot's, or by the radius for the last. Its
//! coordinates are an exception to the logs and logits: they are the knots' distances, the
//! probability of deletion `prob` and usually the radius, all untransformed. Where the radius is
//! not among them, the distances are fractions of the radius.

use std::ops::Range;

use smallvec::SmallVec;

use super::kernel::{DiscPrior, Kernel, Values, PROB};
use super::knot_coordinates::KnotCoordinates;
use super::prior::Prior;
use crate::base::numeric::{logistic, logit};
use crate::base::random::Rng;

/// The joint prior of the values. An update leaves alone each parameter whose prior is fixed,
/// whatever its value, so a copy with more parameters fixed selects a block to update.
#[derive(Clone, Debug)]
pub struct KernelPrior {
    /// The prior of each parameter, in the order of the kernel's values.
    pub parameters: SmallVec<[Prior; 4]>,
    /// In the softcore model, each point's radius is uniform between two limits. Their joint prior
    /// has the factor `(radius_max - radius_min)^-power`. The power is zero except in a bilateral
    /// Pareto prior.
    pub power: f64,
    /// The coordinates of each estimated shape whose knots are free.
    shapes: Vec<KnotCoordinates>,
}

impl KernelPrior {
    pub fn new(parameters: SmallVec<[Prior; 4]>, power: f64) -> Self {
        Self { parameters, power, shapes: Vec::new() }
    }

    /// Switches each estimated shape with free knots from logs and logits to its untransformed
    /// coordinates. `is_shared` says whether all the patterns have the same radius parameter. A
    /// free radius is among those coordinates only if they do.
    pub(super) fn knots_to_distances(&mut self, kernel: &Kernel, is_shared: bool) {
        let shapes =
            kernel.estimated_shapes().into_iter().filter(|&[_, first]| self.is_free(first));
        let of_shape = |[radius, first]: [usize; 2]| KnotCoordinates {
            radius: (is_shared && self.is_free(radius)).then_some(radius),
            prob: radius + PROB,
            first,
        };
        self.shapes = shapes.map(of_shape).collect();
    }

    /// The same prior with logs and logits as the coordinates of every parameter, or None if that
    /// is so already. Where the data say little, the knots' distances form a funnel as the radius
    /// shrinks, and their ratios do not.
    pub fn in_knot_ratios(&self) -> Option<Self> {
        (!self.shapes.is_empty()).then(|| Self::new(self.parameters.clone(), self.power))
    }

    /// Whether a parameter is among the untransformed coordinates of an estimated shape.
    pub fn is_of_shape(&self, index: usize) -> bool {
        self.shapes.iter().any(|shape| shape.holds(index))
    }

    /// The number of parameters, free or fixed.
    pub fn count(&self) -> usize {
        self.parameters.len()
    }

    pub fn is_free(&self, index: usize) -> bool {
        self.parameters[index].is_free()
    }

    /// The indices of the free parameters.
    pub fn free(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.count()).filter(|&index| self.is_free(index))
    }

    /// One random number from `draw` for each parameter. At least three are drawn and any spare
    /// ones discarded, so all kernels of up to three parameters advance the generator alike.
    pub fn draw_each(&self, draw: fn(&mut Rng) -> f64, rng: &mut Rng) -> Values {
        let mut values: Values = (0..self.count().max(3)).map(|_| draw(rng)).collect();
        values.truncate(self.count());
        values
    }

    /// A prior under which an update leaves every parameter alone.
    pub fn all_fixed(&self) -> Self {
        Self::new(self.parameters.iter().map(|_| Prior::HELD).collect(), self.power)
    }

    /// The priors of the first two values. Call this only for a kernel of the disc family, in which
    /// they are the radius and `prob`.
    pub fn disc_prior(&self) -> DiscPrior {
        DiscPrior { radius: self.parameters[0], prob: self.parameters[1] }
    }

    /// Maps a parameter's value to the real line. The result is the logit of the value's relative
    /// position in its prior's range, or the log of its excess over the lower end if there is no
    /// upper end, or the value itself if there is neither end. Estimated shapes get no special
    /// treatment here.
    pub fn coordinate(&self, index: usize, value: f64) -> f64 {
        let Prior { lower, upper, .. } = self.parameters[index];
        if upper.is_finite() {
            logit((value - lower) / (upper - lower))
        } else if lower.is_finite() {
            (value - lower).ln()
        } else {
            value
        }
    }

    /// A parameter's value once its coordinate has moved by `step`.
    pub fn moved(&self, index: usize, value: f64, step: f64) -> f64 {
        self.value_at(index, self.coordinate(index, value) + step)
    }

    /// The inverse of [`Self::coordinate`].
    pub fn value_at(&self, index: usize, x: f64) -> f64 {
        let Prior { lower, upper, .. } = self.parameters[index];
        if upper.is_finite() {
            lower + (upper - lower) * logistic(x)
        } else if lower.is_finite() {
            lower + x.exp()
        } else {
            x
        }
    }

    /// The log prior density of [`Self::coordinate`] when the parameter has some `value`, up to a
    /// constant. The Jacobian is the product of the value's distances from the finite ends of its
    /// range.
    pub fn log_density_of(&self, index: usize, value: f64) -> f64 {
        let prior = &self.parameters[index];
        let room = |distance: f64| if distance.is_finite() { distance } else { 1.0 };
        prior.log_density(value) + (room(value - prior.lower) * room(prior.upper - value)).ln()
    }

    /// The same prior, with every parameter fixed but those in the range `free`.
    pub fn only(&self, free: Range<usize>) -> Self {
        let mut prior = self.all_fixed();
        prior.shapes.extend(self.shapes.iter().filter(|shape| free.contains(&shape.first)));
        prior.parameters[free.clone()].copy_from_slice(&self.parameters[free]);
        prior
    }

    /// The coordinate of each free parameter, and zero for each fixed one.
    pub fn coordinates(&self, values: &[f64]) -> Values {
        let mut values = Values::from_slice(values);
        self.shapes.iter().for_each(|shape| shape.write_distances(&mut values));
        let at = |k: usize| match self.is_free(k) {
            true if self.is_of_shape(k) => values[k],
            true => self.coordinate(k, values[k]),
            false => 0.0,
        };
        (0..self.count()).map(at).collect()
    }

    /// Moves the coordinate of each free parameter by `step` times a direction.
    pub fn shift_values(&self, values: &mut [f64], direction: &[f64], step: f64) {
        let shapes = self.shapes.iter().filter(|_| step != 0.0);
        shapes.clone().for_each(|shape| shape.write_distances(values));
        for k in (0..self.count()).filter(|&k| step * direction[k] != 0.0 && self.is_free(k)) {
            let (value, step) = (values[k], step * direction[k]);
            values[k] = if self.is_of_shape(k) { value + step } else { self.moved(k, value, step) };
        }
        shapes.for_each(|shape| shape.write_ratios(values));
    }

    /// The kernel that results from [`Self::shift_values`].
    pub fn shift(&self, kernel: &Kernel, direction: &[f64], step: f64) -> Kernel {
        let mut values = Values::from_slice(kernel.values());
        self.shift_values(&mut values, direction, step);
        kernel.with(&values)
    }

    /// The unit vector along one coordinate, as a direction for [`Self::shift_values`].
    pub fn axis(&self, index: usize) -> Values {
        (0..self.count()).map(|k| f64::from(u8::from(k == index))).collect()
    }

    /// The log prior density of the free parameters' coordinates, without [`Self::log_coupling`].
    pub fn log_density_of_each(&self, values: &[f64]) -> f64 {
        let term = |k: usize| match self.is_of_shape(k) {
            true => self.parameters[k].log_density(values[k]),
            false => self.log_density_of(k, values[k]),
        };
        let jacobians = self.shapes.iter().map(|shape| shape.log_jacobian(values));
        self.free().map(term).chain(jacobians).sum()
    }

    /// The terms of the log prior that involve several values at once: the factor in the softcore's
    /// limits, and the priors of regression coefficients, which are linear combinations of values.
    pub fn log_coupling(&self, kernel: &Kernel) -> f64 {
        let kernels = kernel.table().kernels.iter();
        kernels.map(|pair| pair.log_coupling(kernel.values(), self.power)).sum()
    }

    /// The whole log density, in the coordinates of the free parameters.
    pub fn log_density(&self, kernel: &Kernel) -> f64 {
        match self.log_density_of_each(kernel.values()) + self.log_coupling(kernel) {
            total if total.is_finite() && kernel.is_valid() => total,
            _ => f64::NEG_INFINITY,
        }
    }

    /// Whether each value has a positive density, even if it lies on an end of its range.
    pub fn allows(&self, kernel: &Kernel) -> bool {
        let mut priors_and_values = self.parameters.iter().zip(kernel.values());
        priors_and_values.all(|(prior, &value)| prior.log_density(value).is_finite())
            && kernel.is_valid()
            && self.log_coupling(kernel).is_finite()
    }
}
