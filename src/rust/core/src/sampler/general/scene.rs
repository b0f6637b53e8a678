//! All that casts a shadow on a window, in a state or in a proposal.

use super::Shade;
use crate::error::Result;
use crate::geometry::{Pattern, Window};
use crate::model::Kernel;
use crate::sampler::open::Primary;
use crate::sampler::Site;

pub struct Scene<'a, K, const D: usize> {
    site: &'a Site<D>,
    /// The observed points, and after them any unseen ones that are near.
    enlarged: Option<Pattern<D>>,
    pub kernel: K,
    pub lambda: f64,
    pub times: Vec<f64>,
    pub radii: Vec<f64>,
}

impl<'a, K: Kernel, const D: usize> Scene<'a, K, D> {
    /// With the times and the radii of the observed points.
    pub fn new(
        site: &'a Site<D>,
        kernel: K,
        lambda: f64,
        times: Vec<f64>,
        radii: Vec<f64>,
    ) -> Self {
        Self { site, enlarged: None, kernel, lambda, times, radii }
    }

    /// Adds the survivors among the events beyond the window.
    pub fn admit(&mut self, outside: &[Primary<D>]) -> Result<()> {
        let Pattern { points, window, .. } = &self.site.pattern;
        let (frame, mut unseen) = (window.frame(), Vec::new());
        for event in outside.iter().filter(|event| event.reaches(&frame)) {
            unseen.push(event.place);
            self.times.push(event.time);
            self.radii.push(event.radius);
        }
        if !unseen.is_empty() {
            self.enlarged = Some(Pattern::new([&points[..], &unseen].concat(), window.clone())?);
        }
        Ok(())
    }

    pub fn observed(&self) -> usize {
        self.site.pattern.len()
    }

    pub fn pattern(&self) -> &Pattern<D> {
        self.enlarged.as_ref().unwrap_or(&self.site.pattern)
    }

    pub fn shade(&self) -> Shade<'_, K, D> {
        Shade::new(self.pattern(), &self.kernel, &self.times, &self.radii)
    }

    /// The log probability that every observed point escapes. Points with their own radii are
    /// taken to spare each other.
    pub fn log_escapes(&self) -> f64 {
        if K::OWN_RADII && self.enlarged.is_none() {
            0.0
        } else {
            self.shade().log_escapes(self.observed())
        }
    }
}
