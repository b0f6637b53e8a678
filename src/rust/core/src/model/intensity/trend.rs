//! What a shape on a grid of pixels must provide.

use nalgebra::DMatrix;

use crate::base::random::Rng;
use crate::model::prior::Prior;

#[derive(Clone, Copy, PartialEq)]
pub enum Link {
    Exponential,
    Logistic,
}

/// A linear predictor on the pixels, as a smooth function of the coordinates. Its [`Link`] makes
/// it the shape.
pub trait Trend: Send + Sync {
    fn link(&self) -> Link;
    /// About how far each coordinate ranges; zero if it is fixed.
    fn scales(&self) -> &[f64];
    /// How many coordinates, from the first, are parameters that a draw records.
    fn recorded(&self) -> usize;
    /// How many coordinates, from the first, the patterns share. Their scales are zero.
    fn shared(&self) -> usize {
        0
    }
    /// If the log level is a normal deviation, the prior of its standard deviation. The log of that
    /// follows the shared coordinates.
    fn deviation(&self) -> Option<Prior> {
        None
    }
    /// Whether an observed point has the shape of its pixel.
    fn bins_points(&self) -> bool;
    /// `given` holds starting values of the first parameters.
    fn start(&self, given: [Option<f64>; 2], rng: &mut Rng) -> Vec<f64>;
    fn level_prior(&self, field: &[f64]) -> Prior;

    /// The terms of the log posterior that involve no pixel, as a density in the coordinates and
    /// any log level. Writes the gradient in the former; returns the value and the latter's slope.
    fn log_prior(&self, field: &[f64], log_level: Option<f64>, gradient: &mut [f64]) -> (f64, f64);
    fn predict(&self, field: &[f64], scratch: &mut Scratch, predictor: &mut [f64]);
    /// Adds to the gradient what `slopes` in the predictor come to. Follows [`Self::predict`].
    fn pull_back(&self, field: &[f64], slopes: &[f64], scratch: &mut Scratch, gradient: &mut [f64]);
}

/// Buffers that a trend may size and use as it likes.
#[derive(Default)]
pub struct Scratch {
    pub(super) matrices: [DMatrix<f64>; 3],
    pub(super) spectrum: Vec<(f64, f64)>,
    pub(super) active: [usize; 3],
}
