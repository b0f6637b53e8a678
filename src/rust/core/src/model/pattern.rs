//! One pattern and its types, with all that the model says of each type alone.
//!
//! A *survivor* is a point that no older point deleted. The *band* is a margin beyond an open edge
//! of the window, and the *unseen* survivors are the latent points there that were not deleted.
//! With a *free* edge, nothing exists outside the window. A point's *terms* are its row of the
//! model matrix of a kernel that varies with marks or covariates.

use std::ops::Range;
use std::sync::Arc;

use super::births::Births;
use super::intensity::Intensity;
use super::kernel::Survivor;
use super::recording::Recording;
use super::terms::{Terms, UnseenTerms};
use crate::base::error::{ensure, Result};
use crate::geometry::{Pattern, Point, Region, Window};

pub struct PatternModel<const D: usize = 2> {
    /// The model of each type. An unmarked pattern has one type.
    pub types: Vec<TypeModel<D>>,
    /// The points of all types together. None if there is one type.
    joined: Option<Pattern<D>>,
}

pub struct TypeModel<const D: usize = 2> {
    pub pattern: Pattern<D>,
    pub intensity: Intensity,
    /// The observed birth times. None if the birth times are latent.
    pub births: Option<Births>,
    /// The band beyond an open edge. None if nothing exists outside the window.
    pub band: Option<Band<D>>,
    /// The errors of the record. None if the points are all the survivors, at their true locations.
    pub recording: Option<Recording<D>>,
    /// The terms of each point, if the kernel varies.
    pub terms: Terms,
    /// How many of the points, from the first, were observed. The others are latent: in the band,
    /// or missed where the birth times were observed.
    pub(crate) observed: usize,
}

/// An open edge: the window is cut from a larger pattern, whose survivors in a band are latent.
pub struct Band<const D: usize> {
    /// The window and the band together, and the intensity there.
    pub(crate) region: Region<D>,
    pub(crate) intensity: Intensity,
    pub(crate) terms: Arc<UnseenTerms>,
}

impl<const D: usize> PatternModel<D> {
    pub fn new(types: Vec<TypeModel<D>>) -> Result<Self> {
        let points = types.iter().flat_map(|model| &model.pattern.points).copied();
        let join = || Pattern::new(points.collect(), types[0].pattern.window.clone());
        Ok(Self { joined: (types.len() > 1).then(join).transpose()?, types })
    }

    /// The spacing of the points of all types, within any clusters that a field describes.
    pub(crate) fn local_spacing(&self) -> f64 {
        let field = self.types[0].intensity.field();
        self.all_types().spacing.min(field.map_or(f64::INFINITY, |field| field.spacing))
    }

    /// The points of all types together, in order of type.
    pub(crate) fn all_types(&self) -> &Pattern<D> {
        self.joined.as_ref().unwrap_or(&self.types[0].pattern)
    }
}

impl<const D: usize> TypeModel<D> {
    pub fn new(pattern: Pattern<D>, intensity: Intensity) -> Self {
        let (observed, terms) = (pattern.len(), Terms::default());
        Self { observed, pattern, intensity, births: None, band: None, recording: None, terms }
    }

    /// One point as a survivor, given the index of its type and its radius.
    #[inline]
    pub(crate) fn survivor(&self, type_index: usize, point: usize, radius: f64) -> Survivor<'_> {
        Survivor { type_index, radius, terms: self.terms.row(point) }
    }

    /// The indices of the records that have no type.
    pub(crate) fn untyped(&self) -> Range<usize> {
        let count = self.recording.as_ref().map_or(0, |recording| recording.untyped);
        self.pattern.len() - count..self.pattern.len()
    }

    /// The window, with any band.
    #[inline]
    pub(crate) fn region(&self) -> &Region<D> {
        self.band.as_ref().map_or(&self.pattern.window, |band| &band.region)
    }

    /// Opens the edge. `region` must hold the window.
    pub fn add_band(&mut self, region: Region<D>, terms: UnseenTerms) -> Result<()> {
        let wider = region.volume() > self.pattern.window.volume();
        let sound = D <= 3 && wider && self.knows_whole_intensity();
        ensure(sound, "The band round the window is impossible.")?;
        let terms = Arc::new(terms);
        self.band = Some(Band { intensity: self.intensity.over(&region), region, terms });
        Ok(())
    }

    /// The window and its band as one pattern with a free edge. The unseen survivors come last.
    /// Each has a location, and the uniform number that picks its mark.
    pub(crate) fn widened(
        &self,
        band: &Band<D>,
        unseen: impl Iterator<Item = (Point<D>, f64)>,
    ) -> Result<Self> {
        let (mut points, mut terms) = (self.pattern.points.clone(), self.terms.clone());
        for (location, mark_uniform) in unseen {
            terms.push(band.terms.at(&location, mark_uniform));
            points.push(location);
        }
        let pattern = Pattern::new(points, band.region.clone())?;
        let (births, observed) = (self.births.clone(), self.observed);
        Ok(Self { births, observed, terms, ..Self::new(pattern, band.intensity.clone()) })
    }

    /// The same model for other points, which were seen exactly. Each point has one of the `rows`
    /// of terms. The first points are those that have any observed `births`.
    pub(crate) fn with_points<'a>(
        &self,
        points: Vec<Point<D>>,
        rows: impl Iterator<Item = &'a [f64]>,
        births: Option<Births>,
    ) -> Result<Self> {
        let observed = births.as_ref().map_or(points.len(), Births::count);
        let band = self.band.as_ref().map(|band| Band {
            region: band.region.clone(),
            intensity: band.intensity.with_observed_points(&points[..observed]),
            terms: band.terms.clone(),
        });
        let (intensity, terms) =
            (self.intensity.with_observed_points(&points[..observed]), self.terms.with_rows(rows));
        let pattern = Pattern::new(points, self.pattern.window.clone())?;
        Ok(Self { births, band, terms, observed, ..Self::new(pattern, intensity) })
    }

    /// Whether the intensity is known everywhere, as areas require. An exact Gaussian process never
    /// is.
    pub(crate) fn knows_whole_intensity(&self) -> bool {
        !matches!(self.intensity, Intensity::Exact(_))
    }

    /// Whether the events lie in order on a line.
    pub(super) fn is_train(&self) -> bool {
        let (points, frame) = (&self.pattern.points, self.pattern.window.frame());
        let is_plain = D == 1 && self.knows_whole_intensity() && self.band.is_none();
        let is_sorted = points.windows(2).all(|pair| pair[0] <= pair[1]);
        is_plain
            && (self.recording.is_some()
                || (is_sorted && points.iter().all(|at| frame.contains(at))))
    }
}
