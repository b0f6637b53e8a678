//! One pattern, and all that the model says of it alone.

use super::births::Births;
use super::intensity::Intensity;
use super::kernel::Values;
use crate::base::error::{ensure, Result};
use crate::geometry::{Pattern, Point, Region, Window};

pub struct PatternModel<const D: usize = 2> {
    pub pattern: Pattern<D>,
    pub intensity: Intensity,
    /// None if the birth times are latent.
    pub births: Option<Births>,
    /// None if nothing exists outside the window.
    pub band: Option<Band<D>>,
    /// How many of the points, from the first, were observed. The others are latent, in the band.
    pub(crate) observed: usize,
}

/// An open edge: the window is cut from a larger pattern, whose survivors in a band are latent.
pub struct Band<const D: usize> {
    /// The window and the band together, and the intensity there.
    pub(crate) region: Region<D>,
    pub(crate) intensity: Intensity,
    pub(crate) pilot: Pilot,
}

/// Draws from a short run with a free edge, for starts and proposals. There may be none.
#[derive(Default)]
pub struct Pilot {
    pub levels: Vec<f64>,
    pub kernels: Vec<Values>,
}

impl<const D: usize> PatternModel<D> {
    pub fn new(pattern: Pattern<D>, intensity: Intensity) -> Self {
        Self { observed: pattern.len(), pattern, intensity, births: None, band: None }
    }

    /// Opens the edge. `region` must hold the window.
    pub fn add_band(&mut self, region: Region<D>, pilot: Pilot) -> Result<()> {
        let wider = region.volume() > self.pattern.window.volume();
        let sound = D <= 3 && wider && self.knows_whole_shape();
        ensure(sound, "The band round the window is impossible.")?;
        self.band = Some(Band { intensity: self.intensity.over(&region), region, pilot });
        Ok(())
    }

    /// The window and its band as one pattern with a free edge. The unseen survivors come last.
    pub(crate) fn widened(&self, band: &Band<D>, unseen: &[Point<D>]) -> Result<Self> {
        let pattern = Pattern::new([&self.pattern.points, unseen].concat(), band.region.clone())?;
        let (births, observed) = (self.births.clone(), self.observed);
        Ok(Self { births, observed, ..Self::new(pattern, band.intensity.clone()) })
    }

    /// Areas need the whole shape of the intensity, and an exact Gaussian process never has it.
    pub(crate) fn knows_whole_shape(&self) -> bool {
        !matches!(self.intensity, Intensity::Exact(_))
    }

    /// Whether the events lie in order on a line.
    pub(super) fn is_train(&self) -> bool {
        let (points, frame) = (&self.pattern.points, self.pattern.window.frame());
        let is_plain = D == 1 && self.knows_whole_shape() && self.band.is_none();
        is_plain
            && points.windows(2).all(|pair| pair[0] <= pair[1])
            && points.iter().all(|point| frame.contains(point))
    }
}
