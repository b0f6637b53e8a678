//! A site in a chain, and the updates that involve no other site.

use rand::seq::SliceRandom;

use super::collapsed::Collapsed;
use super::general::Shadows;
use super::gibbs::{Event, Gibbs};
use super::trend::{ExactGp, Hamiltonian};
use super::{Births, Phase, State};
use crate::error::Result;
use crate::geometry::{Neighbours, Pattern, Weights, Window};
use crate::model::{Intensity, Kernel, Prior};
use crate::random::uniform;

pub struct Site {
    pub pattern: Pattern,
    pub intensity: Intensity,
    /// None if the birth times are latent. Only the general sampler reads this.
    pub births: Option<Births>,
}

impl Site {
    /// Exact areas need the whole shape, and an exact Gaussian process never has it.
    pub(super) fn can_collapse(&self) -> bool {
        !matches!(self.intensity, Intensity::Exact(_))
    }
}

/// One thread's buffers and caches, for one sampler.
#[derive(Default)]
pub struct Workspace(Vec<Work>);

#[derive(Default)]
pub(super) struct Work {
    pub neighbours: Neighbours,
    pub gibbs: Gibbs<2>,
    pub collapsed: Collapsed,
    /// The shape of a gridded intensity.
    pub weights: Option<Weights>,
    pub hamiltonian: Hamiltonian,
    pub shadows: Shadows,
    exact: ExactGp,
}

pub(super) struct Member<'a, K> {
    pub site: &'a Site,
    pub state: &'a mut State<K>,
    pub work: &'a mut Work,
}

impl Workspace {
    pub(super) fn members<'a, K: Kernel>(
        &'a mut self,
        sites: &'a [Site],
        states: &'a mut [State<K>],
    ) -> Vec<Member<'a, K>> {
        self.0.resize_with(sites.len(), Work::default);
        let parts = sites.iter().zip(states).zip(&mut self.0);
        let mut members: Vec<_> =
            parts.map(|((site, state), work)| Member { site, state, work }).collect();
        members.iter_mut().for_each(Member::find_weights);
        members
    }
}

impl<K: Kernel> Member<'_, K> {
    pub fn level_prior(&self) -> Prior {
        self.site.intensity.level_prior(&self.state.field)
    }

    /// The integral of the shape over the window, or its bound if that is unknown.
    pub fn weighted_area(&self) -> f64 {
        self.work.weights.as_ref().map_or(self.site.pattern.window.volume(), |w| w.total)
    }

    /// The mean number of candidates for thinned events, at most.
    pub fn candidates(&self) -> f64 {
        let largest = self.work.weights.as_ref().map_or(1.0, |weights| weights.largest);
        self.state.lambda * largest * self.site.pattern.window.volume()
    }

    /// Brings the weights into line with the field.
    pub fn find_weights(&mut self) {
        if let Intensity::Gridded(gridded) = &self.site.intensity {
            let weights = self.work.weights.get_or_insert_with(|| Weights::new(gridded.raster));
            weights.set(self.work.hamiltonian.shape(gridded, &self.state.field), &gridded.coverage);
        }
    }

    /// Draws them at the highest intensity, and keeps each in proportion to its own.
    pub fn draw_thinned(&mut self) -> Result<()> {
        let Self { site: Site { pattern, intensity, .. }, state, work } = self;
        let largest = work.weights.as_ref().map_or(1.0, |weights| weights.largest);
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
        let Self { site: Site { pattern, intensity, .. }, state, work } = self;
        let events = &work.gibbs.thinned.events;
        let mut count = pattern.len() + events.len();
        match intensity {
            Intensity::Constant(_) => {}
            Intensity::Gridded(gridded) => {
                work.hamiltonian.see(gridded, pattern.len(), events.iter().map(|e| e.place));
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

    /// The shape without the thinned events: each pixel is exposed for as long as it is open.
    pub fn update_trend(&mut self, phase: Phase) -> Result<()> {
        if let Intensity::Gridded(gridded) = &self.site.intensity {
            self.cover()?;
            let Work { collapsed, hamiltonian, .. } = self.work;
            hamiltonian.see(gridded, self.site.pattern.len(), std::iter::empty());
            collapsed.find_exposures(gridded, self.state, &mut hamiltonian.exposures);
            hamiltonian.update(gridded, phase, self.state);
            self.find_weights();
        }
        Ok(())
    }
}

/// The thinned events of a state, given that there are `state.n_thinned` of them. They are then
/// independent, and their distribution is the same at any level of the intensity.
pub fn thinned_events<K: Kernel>(site: &Site, state: State<K>) -> Result<Vec<Event<2>>> {
    state.check(site)?;
    super::gibbs::check_candidates(state.n_thinned)?;
    let (count, mut states, mut workspace) =
        (state.n_thinned as usize, [state], Workspace::default());
    let mut member = workspace.members(std::slice::from_ref(site), &mut states).remove(0);
    let mut events = Vec::new();
    while events.len() < count {
        member.state.check(site)?;
        member.draw_thinned()?;
        events.extend_from_slice(&member.work.gibbs.thinned.events);
        if member.state.n_thinned <= (count / 4) as f64 {
            member.state.lambda *= if site.can_collapse() { 2.0 } else { 1.01 };
        }
    }
    events.shuffle(&mut member.state.rng);
    events.truncate(count);
    Ok(events)
}
