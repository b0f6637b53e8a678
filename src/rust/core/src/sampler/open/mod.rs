//! An open edge: the window is cut from a larger pattern, whose survivors in a band are latent.
//!
//! A state holds only those survivors. An iteration first draws the band's other primary events.
//! Given all of them and the observed points, every fate in the band is determined, so they can be
//! held while the kernel moves, or redrawn a patch at a time. The iteration ends with the ordinary
//! updates on the window and the band together, as if the unseen survivors had been observed.

mod outside;
mod patch;

pub use outside::{Outside, Primary};

use super::member::Member;
use super::{Deleted, Init, Site, State};
use crate::error::{ensure, Result};
use crate::geometry::{resize, Pattern, Region, Window};
use crate::model::{Intensity, Kernel, Parameters};
use crate::random::uniform;

pub struct Band<const D: usize> {
    /// The window and the band together, and the intensity there.
    region: Region<D>,
    intensity: Intensity,
    pub(super) pilot: Pilot,
}

/// Draws from a short run with a free edge. They guide starts and proposals, and may be none.
#[derive(Default)]
pub struct Pilot {
    pub levels: Vec<f64>,
    pub kernels: Vec<Parameters>,
}

impl<const D: usize> Band<D> {
    /// `region` must hold the site's window.
    pub fn new(site: &Site<D>, region: Region<D>, pilot: Pilot) -> Result<Self> {
        let wider = region.volume() > site.pattern.window.volume();
        ensure(D <= 3 && wider && site.can_collapse(), "The band round the window is impossible.")?;
        Ok(Self { intensity: site.intensity.over(&region), region, pilot })
    }
}

/// Whether the unseen survivors could be those of the site.
pub(super) fn admits<K: Kernel, const D: usize>(site: &Site<D>, state: &State<K>) -> bool {
    let Some(band) = &site.band else {
        return state.unseen.is_empty();
    };
    let is_sound = |row: &[f64]| {
        row.len() == D + 2
            && band.region.frame().contains(&resize(row))
            && (0.0..=1.0).contains(&row[D])
            && (0.0..=state.kernel.reach()).contains(&row[D + 1])
    };
    state.unseen.chunks(D + 2).all(is_sound)
}

/// Starts from one draw of the pilot run, unless the user gave a value.
pub(super) fn start_from_pilot<const D: usize>(sites: &[Site<D>], inits: &mut [Init]) {
    if sites[0].band.is_none() || inits.iter().any(|init| init.kernel != [None; 3]) {
        return;
    }
    let share = uniform(&mut inits[0].rng);
    for (band, init) in sites.iter().filter_map(|site| site.band.as_ref()).zip(inits) {
        let kernels = &band.pilot.kernels;
        if let Some(kernel) = kernels.get((share * kernels.len() as f64) as usize) {
            init.kernel = kernel.map(Some);
        }
    }
}

/// Lets `update` see each window and its band as one site, with the unseen survivors after the
/// observed points. It must leave thinned events, of which those in the window are then counted.
pub(super) fn with_band<K: Kernel, const D: usize, T>(
    members: &mut [Member<K, D>],
    update: impl FnOnce(&mut [Member<K, D>]) -> Result<T>,
) -> Result<T> {
    let sites = members.iter_mut().filter_map(Member::widen).collect::<Result<Vec<_>>>()?;
    if sites.is_empty() {
        return update(members);
    }
    let mut wide = Vec::new();
    for (member, site) in members.iter_mut().zip(&sites) {
        let work = member.work.outside.wide.get_or_insert_with(Box::default);
        work.neighbours.forget();
        wide.push(Member { site, state: member.state, work });
    }
    wide.iter_mut().for_each(Member::find_weights);
    let result = update(&mut wide);
    members.iter_mut().for_each(Member::narrow);
    result
}

pub(super) fn draw_deleted<K: Kernel, const D: usize>(
    member: &mut Member<K, D>,
) -> Result<Deleted<D>> {
    let mut events = with_band(std::slice::from_mut(member), |wide| wide[0].draw_deleted())?;
    events.retain(|(place, _)| member.site.pattern.window.contains(place));
    Ok(events)
}

impl<K: Kernel, const D: usize> Member<'_, K, D> {
    /// None if the edge is free.
    fn widen(&mut self) -> Option<Result<Site<D>>> {
        let (site, state) = (self.site, &mut *self.state);
        let band = site.band.as_ref()?;
        let mut points = site.pattern.points.clone();
        for row in state.unseen.chunks_exact(D + 2) {
            points.push(resize(row));
            state.times.push(row[D]);
            state.radii.push(row[D + 1]);
        }
        Some(Pattern::new(points, band.region.clone()).map(|pattern| Site {
            births: site.births.clone(),
            observed: site.observed,
            ..Site::new(pattern, band.intensity.clone())
        }))
    }

    /// The inverse of [`Self::widen`].
    fn narrow(&mut self) {
        let (site, state) = (self.site, &mut *self.state);
        let lives = state.times.drain(site.observed..).zip(state.radii.drain(site.observed..));
        for (row, (time, radius)) in state.unseen.chunks_exact_mut(D + 2).zip(lives) {
            row[D..].copy_from_slice(&[time, radius]);
        }
        let events = self.work.outside.wide.iter().flat_map(|wide| &wide.gibbs.thinned.events);
        state.n_thinned =
            events.filter(|event| site.pattern.window.contains(&event.place)).count() as f64;
    }
}
