//! The data of one pattern, and the parts of the model that concern each of its types alone: the
//! intensity, any observed birth times, the edge, and any errors in the data.
//!
//! A *survivor* is a point that no older point deleted. With a *free* edge, nothing exists outside
//! the window. With an *open* edge, the window is cut from a larger pattern: the *band* is a margin
//! round the window, and the *unseen* survivors are the latent survivors there. A point's *record*
//! is its entry in the data. A point's *terms* are its row of the model matrix of a kernel that
//! varies with marks or covariates.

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

/// The points of one type in one pattern, with their model.
pub struct TypeModel<const D: usize = 2> {
    pub pattern: Pattern<D>,
    /// The intensity of the type's points before any are deleted.
    pub intensity: Intensity,
    /// The observed birth times. None if the birth times are latent.
    pub births: Option<Births>,
    /// The band beyond an open edge. None if nothing exists outside the window.
    pub band: Option<Band<D>>,
    /// The model of errors in the data: displaced, missed and spurious points, and unknown types.
    /// None if the data are exactly the survivors in the window.
    pub recording: Option<Recording<D>>,
    /// The terms of each point, if the kernel varies.
    pub terms: Terms,
    /// How many of the points, from the first, were observed. The sampler builds models with latent
    /// points after these: survivors in the band, or, if the birth times are observed, survivors
    /// that the data missed.
    pub(crate) observed: usize,
}

/// An open edge: the window is cut from a larger pattern, whose survivors in a band are latent.
pub struct Band<const D: usize> {
    /// The window and the band together.
    pub(crate) region: Region<D>,
    /// The type's intensity, extended over `region`.
    pub(crate) intensity: Intensity,
    /// The terms that an unseen survivor has, by its location and its mark.
    pub(crate) terms: Arc<UnseenTerms>,
}

impl<const D: usize> PatternModel<D> {
    pub fn new(types: Vec<TypeModel<D>>) -> Result<Self> {
        let points = types.iter().flat_map(|model| &model.pattern.points).copied();
        let join = || Pattern::new(points.collect(), types[0].pattern.window.clone());
        Ok(Self { joined: (types.len() > 1).then(join).transpose()?, types })
    }

    /// The typical distance between neighbouring points of any types. A Gaussian field in the log
    /// intensity makes clusters, and the spacing within those is taken if it is smaller.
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

    /// What a kernel needs to know of the point with the index `point`. The caller supplies the
    /// index of this type, and the point's `radius`, which matters only if each point has its own.
    #[inline]
    pub(crate) fn survivor(&self, type_index: usize, point: usize, radius: f64) -> Survivor<'_> {
        Survivor { type_index, radius, terms: self.terms.row(point) }
    }

    /// The indices of the records whose type is unknown. They come last among the points of a
    /// pattern's first type.
    pub(crate) fn untyped(&self) -> Range<usize> {
        let count = self.recording.as_ref().map_or(0, |recording| recording.untyped);
        self.pattern.len() - count..self.pattern.len()
    }

    /// The window, with any band.
    #[inline]
    pub(crate) fn region(&self) -> &Region<D> {
        self.band.as_ref().map_or(&self.pattern.window, |band| &band.region)
    }

    /// Makes the edge open. `region` is the window together with the band, and `terms` are for the
    /// unseen survivors.
    pub fn add_band(&mut self, region: Region<D>, terms: UnseenTerms) -> Result<()> {
        let wider = region.volume() > self.pattern.window.volume();
        let sound = D <= 3 && wider && self.knows_whole_intensity();
        ensure(sound, "The band round the window is impossible.")?;
        let terms = Arc::new(terms);
        self.band = Some(Band { intensity: self.intensity.over(&region), region, terms });
        Ok(())
    }

    /// The window and its band as one pattern with a free edge, in which the `unseen` survivors
    /// follow the observed points. Each unseen survivor is given as a location and a number between
    /// 0 and 1, which picks its mark from the possible ones.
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

    /// The same model for other `points`, which are taken to be free of errors. `rows` gives the
    /// terms of each point. If there are observed `births`, they belong to the first points, and
    /// only those points count as observed.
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

    /// Whether the parameters give the intensity at every location, as is needed to integrate it.
    /// They do not for an exact Gaussian process, which is known only where it has been drawn.
    pub(crate) fn knows_whole_intensity(&self) -> bool {
        !matches!(self.intensity, Intensity::Exact(_))
    }

    /// Whether the points can be modelled as a train: events on a line that are born from left to
    /// right, like the spikes of a neuron. Points with errors need not be sorted or inside the
    /// window.
    pub(super) fn is_train(&self) -> bool {
        let (points, frame) = (&self.pattern.points, self.pattern.window.frame());
        let is_plain = D == 1 && self.knows_whole_intensity() && self.band.is_none();
        let is_sorted = points.windows(2).all(|pair| pair[0] <= pair[1]);
        is_plain
            && (self.recording.is_some()
                || (is_sorted && points.iter().all(|at| frame.contains(at))))
    }
}
