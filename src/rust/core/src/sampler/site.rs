//! One pattern, and all that its model says of it alone.

use super::open::Band;
use super::Births;
use crate::geometry::Pattern;
use crate::model::Intensity;

pub struct Site<const D: usize = 2> {
    pub pattern: Pattern<D>,
    pub intensity: Intensity,
    /// None if the birth times are latent. Only the general sampler reads this, and the band.
    pub births: Option<Births>,
    /// None if nothing exists outside the window.
    pub band: Option<Band<D>>,
    /// How many of the points, from the first, were observed. The others are a chain's own.
    pub(super) observed: usize,
}

impl<const D: usize> Site<D> {
    pub fn new(pattern: Pattern<D>, intensity: Intensity) -> Self {
        Self { observed: pattern.len(), pattern, intensity, births: None, band: None }
    }

    /// Exact areas need the whole shape, and an exact Gaussian process never has it.
    pub(super) fn can_collapse(&self) -> bool {
        !matches!(self.intensity, Intensity::Exact(_))
    }
}
