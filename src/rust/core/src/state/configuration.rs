//! All the survivors that can delete in a window, in a state or in a proposal.

use super::survival::Survival;
use super::variables::Unseen;
use crate::base::error::Result;
use crate::geometry::{resize, Pattern};
use crate::model::Kernel;

pub struct Configuration<'a, const D: usize> {
    pub observed: &'a Pattern<D>,
    /// The observed points, and after them any unseen ones that are near.
    enlarged: Option<Pattern<D>>,
    pub kernel: Kernel,
    pub lambda: f64,
    pub times: Vec<f64>,
    pub radii: Vec<f64>,
}

impl<'a, const D: usize> Configuration<'a, D> {
    /// With the times and the radii of the observed points.
    pub fn new(
        observed: &'a Pattern<D>,
        kernel: Kernel,
        lambda: f64,
        times: Vec<f64>,
        radii: Vec<f64>,
    ) -> Self {
        Self { observed, enlarged: None, kernel, lambda, times, radii }
    }

    /// Adds survivors beyond the window.
    pub fn enlarge(&mut self, unseen: &[Unseen]) -> Result<()> {
        if !unseen.is_empty() {
            let mut points = self.observed.points.clone();
            points.extend(unseen.iter().map(|survivor| resize(&survivor.place)));
            self.times.extend(unseen.iter().map(|survivor| survivor.time));
            self.radii.extend(unseen.iter().map(|survivor| survivor.radius));
            self.enlarged = Some(Pattern::new(points, self.observed.window.clone())?);
        }
        Ok(())
    }

    pub fn pattern(&self) -> &Pattern<D> {
        self.enlarged.as_ref().unwrap_or(self.observed)
    }

    pub fn survival(&self) -> Survival<'_, D> {
        Survival::new(self.pattern(), &self.kernel, &self.times, &self.radii)
    }

    /// The log probability that every observed point survives. Points with their own radii are
    /// taken to spare each other.
    pub fn log_survival(&self) -> f64 {
        if self.kernel.has_own_radii() && self.enlarged.is_none() {
            0.0
        } else {
            self.survival().log_at_points(self.observed.len())
        }
    }
}
