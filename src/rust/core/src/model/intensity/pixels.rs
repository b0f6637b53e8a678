//! A cache of the relative intensity on the pixels of a grid, which is computed again only when the
//! parameters have changed.
//!
//! The *relative intensity* is the intensity divided by `lambda`.

use super::basis::Scratch;
use super::families::Gridded;
use super::trend::Link;
use crate::base::simd::{exp, vectorised};
use crate::geometry::Weights;

#[derive(Default)]
pub struct PixelIntensity {
    /// The relative intensity on each pixel.
    values: Vec<f64>,
    /// The parameters for which `values` was computed. None until the first use.
    parameters: Option<Vec<f64>>,
    /// The working space in which the values were computed. [`super::trend::Trend::pull_back`]
    /// needs its contents to find a gradient at the same parameters.
    pub scratch: Scratch,
}

impl PixelIntensity {
    /// The relative intensity on each pixel under some parameters. Every call must pass the same
    /// model, `gridded`, since only the parameters are compared.
    pub fn at(&mut self, gridded: &Gridded, parameters: &[f64]) -> &[f64] {
        if self.parameters.as_deref() != Some(parameters) {
            self.values.resize(gridded.raster.pixels(), 0.0);
            gridded.trend.predict(parameters, &mut self.scratch, &mut self.values);
            apply_inverse_link(gridded.trend.link(), &mut self.values);
            parameters.clone_into(self.parameters.get_or_insert_with(Vec::new));
        }
        &self.values
    }

    /// Stores the relative intensity under some parameters in `weights`, which is created if it is
    /// None. [`Weights`] also takes each pixel's area within the window, so that it can integrate
    /// the intensity.
    pub fn weigh(&mut self, gridded: &Gridded, parameters: &[f64], weights: &mut Option<Weights>) {
        let weights = weights.get_or_insert_with(|| Weights::new(gridded.raster));
        weights.set(self.at(gridded, parameters), &gridded.coverage);
    }

    /// The relative intensity on each pixel, under the last parameters that were given.
    pub fn values(&self) -> &[f64] {
        &self.values
    }
}

/// Turns linear predictors into relative intensities, by the exponential or the logistic function.
/// The clamp keeps the exponentials positive and finite. `vectorised` only compiles the loops for
/// the processor's vector instructions.
fn apply_inverse_link(link: Link, values: &mut [f64]) {
    vectorised(
        #[inline(always)]
        || {
            for value in values.iter_mut() {
                *value = exp(value.clamp(-300.0, 300.0));
            }
            if link == Link::Logistic {
                for odds in values.iter_mut() {
                    *odds /= *odds + 1.0;
                }
            }
        },
    );
}
