//! All the survivors that can delete in a window, in a state or in a proposal.
//!
//! A [`Configuration`] gathers the points of all types with their birth times and a kernel, so that
//! an update can find probabilities of survival. A *survivor* is a point that was not deleted, and
//! its *shadow* is the region in which it may delete younger points. An *unseen* survivor is a
//! latent one beyond the window. To *spare* a point is not to delete it.
//!
//! A *reach* is a bound on the radii of shadows: `like` within a type, and `unlike` between types.
//! In some models each point has its *own radius*, and there is then only one type. A [`View`]
//! holds the data and the current state of one type, and an argument `types` has the view of each
//! type of a pattern.

use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use super::shadows::Shadows;
use super::survival::Survival;
use super::view::View;
use crate::base::error::Result;
use crate::base::interrupt::poll;
use crate::base::numeric::LogProduct;
use crate::geometry::{Pattern, Point, Window};
use crate::model::{Kernel, Reach, Shadow, Survivor, KNOTS};

#[derive(Clone)]
pub struct Configuration<'a, const D: usize = 2> {
    /// The points of all types, in order of type.
    pub observed: &'a Pattern<D>,
    /// The observed points, and after them the unseen ones from [`Self::enlarge`]. None if there
    /// are no unseen ones.
    enlarged: Option<Arc<Pattern<D>>>,
    pub kernel: Kernel,
    /// The birth time of each survivor: the observed points, and then any unseen ones.
    pub times: Vec<f64>,
    /// `shadows[younger][point]` is the shadow of one survivor on the type with the index
    /// `younger`.
    pub shadows: SmallVec<[Shadows; 1]>,
    /// For each type, the index just past its last observed point.
    ends: SmallVec<[usize; 2]>,
    /// The observed points of each type, so that a search for neighbours can reach further within a
    /// type than between types. The list is empty if one search serves all types.
    of_types: Vec<&'a Pattern<D>>,
}

impl<'a, const D: usize> Configuration<'a, D> {
    /// The configuration of a pattern's present state.
    pub fn from_state(types: &[View<'a, D>]) -> Self {
        Self::under(types, types[0].state.kernel.clone(), &types[0].state.radii)
    }

    /// The configuration of the present state of a pattern that has one type.
    pub fn from_sole_type(view: &View<'a, D>) -> Self {
        Self::from_state(std::slice::from_ref(view))
    }

    /// The configuration with the current birth times and another kernel. `radii` is read only if
    /// the points have their own.
    pub fn under(types: &[View<'a, D>], kernel: Kernel, radii: &[f64]) -> Self {
        let (mut times, mut ends) = (Vec::new(), SmallVec::new());
        for view in types {
            poll(view.pattern.len());
            times.extend_from_slice(&view.state.times);
            ends.push(times.len());
        }
        let (observed, shadows) =
            (types[0].all_types, Shadows::on_each_type(&kernel, types, radii));
        let is_apart = kernel.table().searches_types_apart();
        let of_types = types.iter().filter(|_| is_apart).map(|view| view.pattern).collect();
        Self { observed, enlarged: None, shadows, kernel, times, ends, of_types }
    }

    /// Writes the birth times, the kernel and the radii to the state of each type, as when a
    /// proposal is accepted.
    pub fn store(&self, types: &mut [View<D>]) {
        for (type_index, View { state, .. }) in types.iter_mut().enumerate() {
            state.times.copy_from_slice(&self.times[self.points_of(type_index)]);
            state.set_kernel(self.kernel.clone());
            if self.kernel.has_own_radii() {
                let radii = state.radii.iter_mut().enumerate();
                radii.for_each(|(point, radius)| *radius = self.shadows[0][point].radius);
            }
        }
    }

    /// Adds survivors beyond the window, each with its location, its birth time, and the type,
    /// radius and covariates that determine its shadows. Call this at most once.
    pub fn enlarge<'b>(
        &mut self,
        unseen: impl Iterator<Item = (Point<D>, f64, Survivor<'b>)>,
    ) -> Result<()> {
        let (mut locations, mut survivors) = (Vec::new(), Vec::new());
        for (location, time, survivor) in unseen {
            locations.push(location);
            self.times.push(time);
            survivors.push(survivor);
        }
        if !locations.is_empty() {
            Shadows::extend(&mut self.shadows, &self.kernel, &survivors);
            let points = [&self.observed.points[..], &locations].concat();
            self.enlarged = Some(Arc::new(Pattern::new(points, self.observed.window.clone())?));
        }
        Ok(())
    }

    /// The indices of the observed points of one type.
    #[inline]
    pub fn points_of(&self, type_index: usize) -> Range<usize> {
        type_index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[type_index]
    }

    /// The type of an observed point.
    #[inline]
    pub fn type_of(&self, point: usize) -> usize {
        self.ends.partition_point(|&end| end <= point)
    }

    /// Whether two configurations cast the same shadows on the type `younger`. A kernel may fall
    /// with distance by a spline with estimated knots, which a [`Shadow`] does not hold. So the
    /// knots of any such kernel that acts on the type are compared too.
    pub fn shades_as(&self, other: &Self, younger: usize) -> bool {
        let has_same_knots = |&[_radius, first_knot]: &[usize; 2]| {
            let [knots, other_knots] =
                [self, other].map(|survivors| &survivors.kernel.values()[first_knot..][..KNOTS]);
            knots == other_knots || !self.kernel.table().bears_on(first_knot, younger)
        };
        self.shadows[younger] == other.shadows[younger]
            && self.kernel.estimated_shapes().iter().all(has_same_knots)
    }

    /// The largest radius that a survivor has, or that it could draw for itself.
    pub fn reach(&self) -> f64 {
        self.shadows.iter().map(|shadows| shadows.largest).fold(self.kernel.reach(), f64::max)
    }

    /// For each type, bounds on the radii of the shadows on it.
    pub fn reaches(&self) -> Vec<Reach> {
        self.shadows.iter().map(Shadows::reach).collect()
    }

    /// Fails if the radii are so large that too many pairs of points lie within them to be listed.
    /// Nothing is checked if the points have their own radii.
    pub fn check_reach(&self) -> Result<()> {
        if self.kernel.has_own_radii() {
            return Ok(());
        } else if self.of_types.is_empty() {
            return self.observed.check_pairs(self.reach());
        }
        let reaches = self.shadows.iter().map(Shadows::reach);
        let mut of_types = self.of_types.iter().zip(reaches.clone());
        of_types.try_for_each(|(pattern, reach)| pattern.check_pairs(reach.like))?;
        self.observed.check_pairs(reaches.map(|reach| reach.unlike).fold(0.0, f64::max))
    }

    /// An object that gives the probability of survival, at any location and time, for a point of
    /// the type `younger`.
    #[inline]
    pub fn survival(&self, younger: usize) -> Survival<'_, D> {
        let (pattern, shadows) =
            (self.enlarged.as_deref().unwrap_or(self.observed), &self.shadows[younger]);
        let Reach { like, unlike } = shadows.reach();
        let apart = self.of_types.get(younger).filter(|_| like > unlike && self.enlarged.is_none());
        Survival {
            pattern,
            kernel: &self.kernel,
            times: &self.times,
            shadows,
            reach: if apart.is_some() { unlike } else { shadows.largest },
            like: apart.map(|&pattern| (pattern, self.points_of(younger).start)),
        }
    }

    /// The log probability that every observed point survives. Points with their own radii delete
    /// for certain, and their updates keep each point out of older points' discs. So the result for
    /// them is zero, without a check, unless unseen survivors were added.
    pub fn log_survival(&self) -> f64 {
        if self.kernel.has_own_radii() && self.enlarged.is_none() {
            return 0.0;
        } else if self.kernel.table().has_many_types() {
            let of_type = |type_index: usize| {
                self.survival(type_index).log_at_points(self.points_of(type_index))
            };
            return (0..self.shadows.len()).map(of_type).sum();
        }
        let mut escapes = LogProduct::default();
        for (type_index, shadows) in self.shadows.iter().enumerate() {
            let (younger, locations) =
                (self.points_of(type_index), &self.survival(type_index).pattern.points);
            for (older, location) in
                locations.iter().enumerate().filter(|(k, _)| shadows[*k].radius > 0.0)
            {
                self.observed.grid.near(location, shadows[older].radius, |point, square| {
                    if younger.contains(&point) {
                        let age = self.times[point] - self.times[older];
                        escapes.multiply(self.kernel.spares(&shadows[older], square.sqrt(), age));
                    }
                });
            }
        }
        escapes.ln()
    }

    /// Puts a `survivor` at `location`, and visits each observed point within its widest shadow.
    /// `visit` gets the point's index, and the probability that the survivor spares the point if
    /// the point is younger. The kernel must not decay with age, since the difference in birth
    /// times is taken as 1.
    pub fn under_shadows(
        &self,
        survivor: &Survivor,
        location: &Point<D>,
        mut visit: impl FnMut(usize, f64),
    ) {
        let reach = self.kernel.reach_of(survivor);
        if self.observed.window.frame().grown(reach).contains(location) {
            self.observed.grid.near(location, reach, |point, square| {
                let shadow = self.kernel.shadow(survivor, self.type_of(point));
                visit(point, self.kernel.spares(&shadow, square.sqrt(), 1.0));
            });
        }
    }

    /// Visits each ordered pair of observed points in which the first could delete the second,
    /// whatever their actual birth times. `visit` gets the two indices, and the probability that
    /// the second point is spared if it is born `age` after the first.
    pub fn close_pairs(&self, age: f64, mut visit: impl FnMut(usize, usize, f64)) {
        self.shaded_pairs(&mut |other, point, shadow, distance| {
            let spared = self.kernel.spares(shadow, distance, age);
            if spared < 1.0 {
                visit(other, point, spared);
            }
        });
    }

    /// Visits each ordered pair of observed points in which the second lies within the radius of
    /// the first one's shadow, whatever their birth times. `visit` gets the two indices, the shadow
    /// and the distance.
    pub fn shaded_pairs(&self, visit: &mut dyn FnMut(usize, usize, &Shadow, f64)) {
        for type_index in 0..self.shadows.len() {
            let survival = self.survival(type_index);
            for point in self.points_of(type_index) {
                survival.near(&self.observed.points[point], |other, square| {
                    let (shadow, distance) = (survival.shadows.cast_by(other), square.sqrt());
                    if other != point && other < self.observed.len() && distance < shadow.radius {
                        visit(other, point, &shadow, distance);
                    }
                });
            }
        }
    }
}
