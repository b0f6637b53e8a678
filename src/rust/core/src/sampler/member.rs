//! A site in a chain, and the updates that involve no other site.

use super::collapsed::Collapsed;
use super::general::{Exposure, Shadows};
use super::gibbs::Gibbs;
use super::open::Outside;
use super::scan::Proposal;
use super::train::Lags;
use super::trend::{ExactGp, Hamiltonian};
use super::{Phase, Site, State};
use crate::error::Result;
use crate::geometry::{Neighbours, Point, Weights, Window};
use crate::model::{Intensity, Kernel, Prior};
use crate::random::uniform;

/// One thread's buffers and caches, for one sampler.
#[derive(Default)]
pub struct Workspace<const D: usize = 2>(Vec<Work<D>>);

#[derive(Default)]
pub(super) struct Work<const D: usize = 2> {
    pub neighbours: Neighbours,
    pub gibbs: Gibbs<D>,
    pub collapsed: Collapsed,
    /// The shape of a gridded intensity.
    pub weights: Option<Weights>,
    pub hamiltonian: Hamiltonian,
    pub shadows: Shadows,
    pub exposure: Exposure,
    pub outside: Outside<D>,
    pub lags: Lags,
    pub proposal: Proposal,
    exact: ExactGp<D>,
    /// The field that the weights are for.
    weighted: Vec<f64>,
}

pub(super) struct Member<'a, K, const D: usize = 2> {
    pub site: &'a Site<D>,
    pub state: &'a mut State<K>,
    pub work: &'a mut Work<D>,
}

pub(super) fn count_points<K, const D: usize>(members: &[Member<K, D>]) -> usize {
    members.iter().map(|member| member.site.observed).sum()
}

impl<const D: usize> Workspace<D> {
    pub(super) fn members<'a, K: Kernel>(
        &'a mut self,
        sites: &'a [Site<D>],
        states: &'a mut [State<K>],
    ) -> Vec<Member<'a, K, D>> {
        self.0.resize_with(sites.len(), Work::default);
        let parts = sites.iter().zip(states).zip(&mut self.0);
        let mut members: Vec<_> =
            parts.map(|((site, state), work)| Member { site, state, work }).collect();
        members.iter_mut().for_each(Member::find_weights);
        members
    }
}

impl<K: Kernel, const D: usize> Member<'_, K, D> {
    pub fn level_prior(&self) -> Prior {
        self.site.intensity.level_prior(&self.state.field)
    }

    /// The integral of the shape over the window, or its bound if that is unknown.
    pub fn weighted_area(&self) -> f64 {
        self.work.weights.as_ref().map_or(self.site.pattern.window.volume(), |w| w.total)
    }

    /// The highest value of the shape.
    pub fn peak(&self) -> f64 {
        self.work.weights.as_ref().map_or(1.0, |weights| weights.largest)
    }

    /// The shape at a place, over its peak.
    #[inline]
    pub fn relative_shape(&self, place: &Point<D>) -> f64 {
        self.work.weights.as_ref().map_or(1.0, |weights| weights.at(place) / weights.largest)
    }

    /// The mean number of candidates for thinned events, at most.
    pub fn candidates(&self) -> f64 {
        self.state.lambda * self.peak() * self.site.pattern.window.volume()
    }

    /// Refuses a common radius that takes in too many pairs.
    pub fn check_reach(&self) -> Result<()> {
        if K::OWN_RADII {
            return Ok(());
        }
        self.site.pattern.check_pairs(self.state.kernel.reach())
    }

    /// Brings the weights into line with the field.
    pub fn find_weights(&mut self) {
        if let Intensity::Gridded(gridded) = &self.site.intensity {
            if self.work.weights.is_some() && self.work.weighted == self.state.field {
                return;
            }
            self.work.weighted.clone_from(&self.state.field);
            let weights = self.work.weights.get_or_insert_with(|| Weights::new(gridded.raster));
            weights.set(self.work.hamiltonian.shape(gridded, &self.state.field), &gridded.coverage);
        }
    }

    /// Draws them at the highest intensity, and keeps each in proportion to its own.
    pub fn draw_thinned(&mut self) -> Result<()> {
        let largest = self.peak();
        let Self { site: Site { pattern, intensity, .. }, state, work } = self;
        let thinned = &mut work.gibbs.thinned;
        thinned.draw(pattern, state.lambda * largest, state)?;
        if let Some(weights) = &work.weights {
            thinned.retain(|_, event| largest * uniform(&mut state.rng) < weights.at(&event.place));
        } else if let Intensity::Exact(prior) = intensity {
            work.exact.draw_events(pattern, prior, thinned, state)?;
        }
        work.gibbs.index(pattern.len());
        state.n_thinned = work.gibbs.thinned.events.len() as f64;
        Ok(())
    }

    pub fn update_birth_times_given_thinned(&mut self) -> Result<()> {
        let Work { gibbs, neighbours, .. } = self.work;
        gibbs.update_birth_times(&self.site.pattern, neighbours, self.state)
    }

    /// Given the thinned events, the primary events are a Poisson process seen in full.
    pub fn update_intensity_given_thinned(&mut self, phase: Phase) -> Result<()> {
        let Self { site: Site { pattern, intensity, observed, .. }, state, work } = self;
        let events = &work.gibbs.thinned.events;
        let mut count = pattern.len() + events.len();
        match intensity {
            Intensity::Constant(_) => {}
            Intensity::Gridded(gridded) => {
                let unseen = pattern.points[*observed..].iter().copied();
                work.hamiltonian.see(
                    gridded,
                    *observed,
                    unseen.chain(events.iter().map(|e| e.place)),
                );
                work.hamiltonian.exposures.clone_from(&gridded.coverage);
                work.hamiltonian.update(gridded, phase, state);
                self.find_weights();
            }
            Intensity::Exact(prior) => count = work.exact.update(pattern, prior, state)?,
        }
        let (prior, area) = (self.level_prior(), self.weighted_area());
        super::intensity::update(self.state, &prior, count as f64, area);
        Ok(())
    }
}

impl<K: Kernel> Member<'_, K> {
    /// The shape without the thinned events: each pixel is exposed for as long as it is open.
    pub fn update_trend(&mut self, phase: Phase) -> Result<()> {
        if let Intensity::Gridded(gridded) = &self.site.intensity {
            self.cover()?;
            let Work { collapsed, hamiltonian, .. } = self.work;
            hamiltonian.see(gridded, self.site.pattern.len(), std::iter::empty::<Point<2>>());
            collapsed.find_exposures(gridded, self.state, &mut hamiltonian.exposures);
            hamiltonian.update(gridded, phase, self.state);
            self.find_weights();
        }
        Ok(())
    }
}
