//! Each birth time and each radius given the thinned events, by Metropolis-Hastings.
//!
//! An event that escapes with probability S has likelihood 1 - S, and an observed point S.

use super::primary::Primary;
use crate::base::error::Result;
use crate::base::numeric::LogProduct;
use crate::base::random::{accept, normal, uniform, Rng};
use crate::geometry::Neighbours;
use crate::model::draw_below;
use crate::state::{constraints, Configuration, TimeWarp, View};

/// A product of probabilities of escape, from which any one can be taken out again.
#[derive(Clone, Copy)]
struct Escape {
    /// Of the factors that are not zero.
    product: f64,
    zeros: u32,
}

impl Escape {
    #[inline]
    fn replace(self, old: f64, new: f64) -> Self {
        let nonzero = |factor: f64| if factor > 0.0 { factor } else { 1.0 };
        let zeros = self.zeros + u32::from(new <= 0.0) - u32::from(old <= 0.0);
        Self { product: self.product * nonzero(new) / nonzero(old), zeros }
    }

    #[inline]
    fn deletion(self) -> f64 {
        if self.zeros > 0 {
            1.0
        } else {
            (1.0 - self.product).max(0.0)
        }
    }
}

#[derive(Default)]
pub struct Latent {
    /// For each type, and each of its thinned events.
    escapes: Vec<Vec<Escape>>,
    /// What a proposal would make of some of them.
    changes: Vec<(u32, u32, Escape)>,
}

/// What a move of one point is judged by.
struct Given<'a, const D: usize> {
    neighbours: &'a Neighbours,
    reach: f64,
    /// For each type.
    primary: &'a [Primary<D>],
}

/// A new birth time for a point of some type, and perhaps a new radius of its own.
#[derive(Clone, Copy)]
struct Proposal {
    point: usize,
    kind: usize,
    born: f64,
    radius: Option<f64>,
    /// Of the reverse over the forward density.
    log_ratio: f64,
}

impl Latent {
    /// `survivors` is the present configuration, and stays so.
    pub fn update_times_and_radii<const D: usize>(
        &mut self,
        types: &mut [View<D>],
        survivors: &mut Configuration<D>,
        primary: &[Primary<D>],
    ) -> Result<()> {
        let (reach, mut rng) = (survivors.reach(), types[0].state.rng.clone());
        types[0].neighbours.find_points(survivors.observed, reach)?;
        self.find_escapes(survivors, primary);
        let given = Given { neighbours: types[0].neighbours, reach, primary };
        for (kind, view) in types.iter().enumerate() {
            let warp = TimeWarp::new(view, view.state.lambda);
            for (index, point) in survivors.points_of(kind).enumerate() {
                let proposal =
                    |(born, log_ratio)| Proposal { point, kind, born, radius: None, log_ratio };
                let born = survivors.times[point];
                if let Some(birth) = propose_birth(view, index, born, &warp, &mut rng) {
                    self.attempt(survivors, &given, proposal(birth), &mut rng);
                }
                if survivors.kernel.has_own_radii() {
                    self.attempt(
                        survivors,
                        &given,
                        proposal((survivors.times[point], 0.0)),
                        &mut rng,
                    );
                }
            }
        }
        types[0].state.rng = rng;
        survivors.store(types);
        Ok(())
    }

    fn find_escapes<const D: usize>(
        &mut self,
        survivors: &Configuration<D>,
        primary: &[Primary<D>],
    ) {
        self.escapes.resize_with(primary.len(), Vec::new);
        let each = self.escapes.iter_mut().zip(primary).zip(&survivors.shadows);
        for ((escapes, Primary { thinned, .. }), shadows) in each {
            escapes.clear();
            escapes.resize(thinned.events.len(), Escape { product: 1.0, zeros: 0 });
            for (point, born) in survivors.times.iter().enumerate() {
                for (event, distance, time) in thinned.near(point) {
                    let spared = survivors.kernel.spares(&shadows[point], distance, time - born);
                    escapes[event as usize] = escapes[event as usize].replace(1.0, spared);
                }
            }
        }
    }

    /// A point's own radius is drawn afresh, to suit the points that would then be younger.
    fn attempt<const D: usize>(
        &mut self,
        survivors: &mut Configuration<D>,
        given: &Given<D>,
        mut proposal: Proposal,
        rng: &mut Rng,
    ) {
        let (Configuration { kernel, times, .. }, point) = (&mut *survivors, proposal.point);
        if let Some(law) = kernel.radii() {
            let [after, before] = [proposal.born, times[point]].map(|time| {
                times[point] = time;
                constraints::largest_radius(times, given.neighbours, point, given.reach)
            });
            let Some(radius) = draw_below(law, after, rng) else { return };
            proposal.radius = Some(radius);
            proposal.log_ratio += (law.cdf(after) / law.cdf(before)).ln();
        }
        if accept(self.weigh(survivors, given, proposal), rng) {
            survivors.times[point] = proposal.born;
            proposal.radius.inspect(|&radius| survivors.shadows[0].set_radius(point, radius));
            for &(kind, event, escape) in &self.changes {
                self.escapes[kind as usize][event as usize] = escape;
            }
        }
    }

    /// The log ratio of a proposal. It lists the changes too.
    #[inline]
    fn weigh<const D: usize>(
        &mut self,
        survivors: &Configuration<D>,
        Given { neighbours, reach, primary }: &Given<D>,
        Proposal { point, kind, born, radius, log_ratio }: Proposal,
    ) -> f64 {
        let Configuration { kernel, times, shadows, .. } = survivors;
        let mut ratio = LogProduct::default();
        self.changes.clear();
        let over_point = &shadows[kind];
        for (younger, Primary { thinned, .. }) in primary.iter().enumerate() {
            let (old, was_born) = (shadows[younger][point], times[point]);
            let (new, others) =
                (old.with_radius(radius.unwrap_or(old.radius)), survivors.points_of(younger));
            for near in neighbours.points(point, *reach) {
                let other = near.id as usize;
                let both_spared = |shadow, age: f64| {
                    kernel.spares(shadow, near.distance, age)
                        * kernel.spares(&over_point[other], near.distance, -age)
                };
                if others.contains(&other) {
                    let time = times[other];
                    ratio.multiply(
                        both_spared(&new, time - born) / both_spared(&old, time - was_born),
                    );
                }
            }
            for (event, distance, time) in thinned.near(point) {
                let before = kernel.spares(&old, distance, time - was_born);
                let after = kernel.spares(&new, distance, time - born);
                if before != after {
                    let escape = self.escapes[younger][event as usize];
                    let changed = escape.replace(before, after);
                    ratio.multiply(changed.deletion() / escape.deletion());
                    self.changes.push((younger as u32, event, changed));
                }
            }
        }
        log_ratio + ratio.ln()
    }
}

/// A time, and the log of the reverse over the forward density. An observed time moves only within
/// its interval or its tie.
fn propose_birth<const D: usize>(
    View { model, state, .. }: &View<D>,
    point: usize,
    from: f64,
    warp: &TimeWarp,
    rng: &mut Rng,
) -> Option<(f64, f64)> {
    if let Some(births) = model.births.as_ref().filter(|_| point < model.observed) {
        return births.can_move(point).then(|| (births.draw(point, rng), 0.0));
    }
    let warped = if uniform(rng) < 0.6 {
        uniform(rng)
    } else {
        // Where kernels differ, a large disc over many points can pin its time to any degree.
        let scale = if state.kernel.is_uniform() {
            0.15
        } else {
            0.3 * 0.003_f64.powf(uniform(rng).powi(2))
        };
        warp.warp(from) + scale * normal(rng)
    };
    let to = warp.time(warped);
    (0.0 < warped && warped < 1.0).then(|| (to, (warp.dt_dz(to) / warp.dt_dz(from)).ln()))
}
