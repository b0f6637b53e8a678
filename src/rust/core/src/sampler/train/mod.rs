//! A train: events on a line, each born at its own position, as spikes are.
//!
//! The rate at a place is the intensity times the probability of escaping all earlier events. With
//! V the integral of the shape times that probability, the likelihood is
//! `lambda^n exp(-lambda V)` times the escapes of the observed events. Nothing is latent but any
//! radii.

mod lags;
mod parameters;
mod rescale;
mod sweep;

pub use lags::Lags;
pub use rescale::rescale_intervals;

use super::general::{walk, KernelModel};
use super::member::Member;
use super::{deleted, intensity, Deleted, Init, Joint, Phase, Sampler, Site, State, Workspace};
use crate::error::{ensure, Result};
use crate::geometry::{Point, Window};
use crate::model::{Intensity, Kernel};
use crate::random::{accept, poisson, uniform};
use sweep::Train;

/// Rounds of updates of the kernel to an iteration, where the likelihood comes from [`Lags`].
const CHEAP_ROUNDS: usize = 12;

pub struct TrainSampler<K> {
    sites: Vec<Site<1>>,
    model: KernelModel<K>,
}

impl<K: Kernel> TrainSampler<K> {
    /// The events of each site must be in order.
    pub fn new(sites: Vec<Site<1>>, model: KernelModel<K>) -> Result<Self> {
        let is_train = |site: &Site<1>| {
            let frame = site.pattern.window.frame();
            site.pattern.points.windows(2).all(|pair| pair[0] <= pair[1])
                && site.pattern.points.iter().all(|point| frame.contains(point))
                && site.can_collapse()
                && site.band.is_none()
        };
        ensure(!sites.is_empty() && sites.iter().all(is_train), "These are not trains of events.")?;
        Ok(Self { sites, model })
    }
}

impl<K: Kernel> Member<'_, K, 1> {
    /// A place as a share of the window.
    fn birth_time(&self, [x]: Point<1>) -> f64 {
        let frame = self.site.pattern.window.frame();
        (x - frame.low[0]) / frame.side(0)
    }

    fn train(&self) -> Train<'_, K> {
        Train::new(&self.site.pattern, &self.state.kernel, &self.state.radii)
    }

    /// A radius from the kernel, given that it ends before the next event. None if none can.
    fn draw_dead_time(&mut self, point: usize) -> Option<f64> {
        let (gap, state) = (sweep::gap_after(&self.site.pattern, point), &mut *self.state);
        let share = state.kernel.radius_cdf(gap) * uniform(&mut state.rng);
        (share > 0.0).then(|| state.kernel.radius_quantile(share).min(gap))
    }

    /// A longer radius closes more of the line, which is the whole of the acceptance ratio.
    fn update_dead_times(&mut self) {
        let end = self.site.pattern.window.frame().high[0];
        for (point, [x]) in self.site.pattern.points.iter().enumerate() {
            let Some(radius) = self.draw_dead_time(point) else {
                continue;
            };
            let [old, new] = [self.state.radii[point], radius].map(|radius| {
                let to = end.min(x + radius);
                self.work.weights.as_ref().map_or(to, |weights| weights.up_to(to))
            });
            if accept(self.state.lambda * (new - old), &mut self.state.rng) {
                self.state.radii[point] = radius;
            }
        }
    }

    /// The shape, the level and the number of thinned events.
    fn update_intensity(&mut self, phase: Phase) {
        if let Intensity::Gridded(gridded) = &self.site.intensity {
            let mut exposures = vec![0.0; gridded.raster.pixels()];
            self.train().sweep(Some(&gridded.raster), |pixel, _, open| exposures[pixel] += open);
            let hamiltonian = &mut self.work.hamiltonian;
            hamiltonian.exposures = exposures;
            hamiltonian.see(gridded, self.site.observed, std::iter::empty::<Point<1>>());
            hamiltonian.update(gridded, phase, self.state);
            self.find_weights();
        }
        let (exposure, prior) =
            (self.measure(&self.state.kernel, &self.state.radii).1, self.level_prior());
        intensity::update(self.state, &prior, self.site.observed as f64, exposure);
        let closed = (self.weighted_area() - exposure).max(0.0);
        self.state.n_thinned = poisson(self.state.lambda * closed, &mut self.state.rng);
    }

    fn has_lags(&self) -> bool {
        K::FLAT && !K::OWN_RADII && self.work.weights.is_none()
    }

    /// The log probability that every event escapes the earlier ones, and V.
    fn measure(&self, kernel: &K, radii: &[f64]) -> (f64, f64) {
        let (pattern, weights) = (&self.site.pattern, self.work.weights.as_ref());
        let lags: Option<&Lags> = self.has_lags().then_some(&self.work.lags);
        lags.and_then(|lags| lags.measure(pattern, kernel)).unwrap_or_else(|| {
            let (train, mut exposure) = (Train::new(pattern, kernel, radii), 0.0);
            train.sweep(weights.map(|weights| &weights.raster), |pixel, _, open| {
                exposure += open * weights.map_or(1.0, |weights| weights.values()[pixel]);
            });
            (train.log_escapes(), exposure)
        })
    }
}

impl<K: Kernel> Sampler<1> for TrainSampler<K> {
    type Kernel = K;

    fn sites(&self) -> &[Site<1>] {
        &self.sites
    }

    fn kernel(&self) -> K {
        self.model.kernel.clone()
    }

    fn start(&self, inits: Vec<Init>, work: &mut Workspace<1>) -> Result<Joint<K>> {
        self.model.start(self, inits, work, |member| {
            for (point, &place) in member.site.pattern.points.iter().enumerate() {
                member.state.times[point] = member.birth_time(place);
                if K::OWN_RADII {
                    let Some(radius) = member.draw_dead_time(point) else {
                        return Ok(false);
                    };
                    member.state.radii[point] = radius;
                }
            }
            Ok(member.train().log_escapes().is_finite())
        })
    }

    fn admits(&self, joint: &Joint<K>) -> bool {
        self.model.admits(joint)
    }

    fn iterate(&self, joint: &mut Joint<K>, phase: Phase, work: &mut Workspace<1>) -> Result<()> {
        let members = &mut work.members(&self.sites, &mut joint.sites);
        members.iter().try_for_each(Member::check_reach)?;
        if let Some(prior) = &self.model.population {
            prior.update(&mut joint.population, members);
        }
        let rounds = if members.iter().all(Member::has_lags) { CHEAP_ROUNDS } else { 1 };
        self.model.for_each_move(members, joint.population, |members, prior| {
            parameters::update(members, prior, rounds);
            Ok(())
        })?;
        for member in members {
            if K::OWN_RADII {
                member.update_dead_times();
            }
            member.update_intensity(phase);
            if phase.warming_up {
                walk::learn(member.state, &self.model.prior, phase);
            }
        }
        Ok(())
    }

    fn thinned(&self, site: &Site<1>, state: State<K>) -> Result<Deleted<1>> {
        deleted::collect(site, state, |member| {
            super::gibbs::check_candidates(member.candidates())?;
            let (mut rng, mut events) = (member.state.rng.clone(), Vec::new());
            for _ in 0..poisson(member.candidates(), &mut rng) as usize {
                let place = site.pattern.window.draw(&mut rng);
                let deletion = 1.0 - member.train().escape(place[0]);
                if uniform(&mut rng) < deletion * member.relative_shape(&place) {
                    events.push((place, member.birth_time(place)));
                }
            }
            member.state.rng = rng;
            Ok(events)
        })
    }
}
