//! Updates each point's birth time, and any radius of its own, given the thinned events, by
//! Metropolis-Hastings.
//!
//! The *thinned events* are the latent events that older survivors deleted. To *escape* is not to
//! be deleted. A thinned event that escapes with probability S has likelihood 1 - S, and an
//! observed point has likelihood S.
//!
//! A survivor's *shadow* is the region in which it may delete younger events. The probability of
//! deletion may *decay* with the difference in age, except within a hard *core*. Points that have
//! their own radii delete for certain.

use super::events::{Link, ThinnedEvents, MAX_LINKS};
use super::primary::PrimaryUpdate;
use crate::base::error::{Error, Result};
use crate::base::numeric::LogProduct;
use crate::base::random::{accept, normal, uniform, Rng};
use crate::geometry::{Lists, Neighbour, Neighbours};
use crate::model::{draw_below, Kernel, Shadow};
use crate::state::{constraints, Configuration, TimeWarp, View};

/// A product of probabilities of escape, from which any one can be taken out again.
#[derive(Clone, Copy)]
struct Escape {
    /// The product of the factors that are not zero.
    product: f64,
    /// The number of factors that are zero.
    zeros: u32,
}

impl Escape {
    #[inline]
    fn multiply(&mut self, factor: f64) {
        self.product *= if factor > 0.0 { factor } else { 1.0 };
        self.zeros += u32::from(factor <= 0.0);
    }

    /// The product with one factor, `old`, changed to `new`.
    #[inline]
    fn replace(self, old: f64, new: f64) -> Self {
        let nonzero = |factor: f64| if factor > 0.0 { factor } else { 1.0 };
        let zeros = self.zeros + u32::from(new <= 0.0) - u32::from(old <= 0.0);
        Self { product: self.product * nonzero(new) / nonzero(old), zeros }
    }

    /// The probability of deletion, which is one less the whole product.
    #[inline]
    fn deletion(self) -> f64 {
        if self.zeros > 0 {
            1.0
        } else {
            (1.0 - self.product).max(0.0)
        }
    }
}

/// The probability that a shadow deletes what lies at one location within it, which is
/// `at_birth * exp(-decay * age)`.
#[derive(Clone, Copy, Default)]
struct Deletion {
    at_birth: f64,
    decay: f64,
}

impl Deletion {
    #[inline]
    fn new(kernel: &Kernel, shadow: &Shadow, distance: f64) -> Self {
        let decay = if distance < shadow.core { 0.0 } else { shadow.decay };
        Self { at_birth: kernel.deletes_under(shadow, distance, 0.0), decay }
    }

    /// The probability of escape for what is younger than the shadow by `age`, which may be
    /// negative.
    #[inline]
    fn spares(self, age: f64) -> f64 {
        let left = if self.decay > 0.0 && age > 0.0 { (-self.decay * age).exp() } else { 1.0 };
        1.0 - if age > 0.0 { self.at_birth * left } else { 0.0 }
    }
}

/// A thinned event of any type that a point's shadow holds, or would hold if the point were older
/// or had a larger radius of its own.
#[derive(Clone, Copy, Default)]
struct ShadedEvent {
    /// The event's index among the thinned events of all types.
    event: u32,
    /// The type of the event.
    type_index: u32,
    time: f64,
    /// The distance from the event to the point.
    distance: f64,
    deletion: Deletion,
}

impl ShadedEvent {
    /// The probability that the event escapes a point with this birth.
    #[inline]
    fn escapes(&self, Birth { time, radius }: Birth) -> f64 {
        self.deletion.spares(if self.distance < radius { self.time - time } else { 0.0 })
    }
}

/// Another observed point, in a point's shadow or else casting a shadow on it.
#[derive(Clone, Copy, Default)]
struct ClosePoint {
    other: u32,
    /// True if the other point is in this point's shadow, and false if this point is in the
    /// other's.
    is_in_shadow: bool,
    deletion: Deletion,
}

/// The latent variables of one point. The radius is infinite unless the point has its own.
#[derive(Clone, Copy)]
struct Birth {
    time: f64,
    radius: f64,
}

impl Birth {
    #[inline]
    fn for_point<const D: usize>(survivors: &Configuration<D>, point: usize) -> Self {
        // `shadows[k]` has the shadows cast on type k. The first list serves for a point's radius.
        let has_radius = survivors.kernel.has_own_radii();
        let radius = if has_radius { survivors.shadows[0][point].radius } else { f64::INFINITY };
        Self { time: survivors.times[point], radius }
    }
}

#[derive(Default)]
pub struct TimesAndRadiiUpdate {
    /// The probability of escape of each thinned event, in order of type.
    escapes: Vec<Escape>,
    /// The index and the new probability of escape of each event that the last proposal would
    /// change.
    changes: Vec<(u32, Escape)>,
    /// For each point, the thinned events that its shadow could hold.
    shaded: Lists<ShadedEvent>,
    /// For each point, the observed points close to it. The lists are empty if the order within a
    /// pair cannot matter, or if the points have their own radii.
    close: Lists<ClosePoint>,
}

impl TimesAndRadiiUpdate {
    /// Updates each birth time and any radius of one pattern in turn. `primary` has each type's
    /// thinned events. `survivors` must hold the pattern's present points, times and radii. The new
    /// values are written both there and to the states in `types`.
    pub fn update_times_and_radii<const D: usize>(
        &mut self,
        types: &mut [View<D>],
        survivors: &mut Configuration<D>,
        primary: &[PrimaryUpdate<D>],
    ) -> Result<()> {
        let (has_radii, mut rng) = (survivors.kernel.has_own_radii(), types[0].state.rng.clone());
        if has_radii {
            types[0].neighbours.find_points(survivors.observed, survivors.kernel.reach())?;
        }
        self.find_close_points(survivors)?;
        self.find_shaded_events(survivors, primary);
        let neighbours = &*types[0].neighbours;
        for (type_index, view) in types.iter().enumerate() {
            let warp = TimeWarp::new(view, view.state.lambda);
            for (index, point) in survivors.points_of(type_index).enumerate() {
                let born = survivors.times[point];
                if let Some(proposal) = propose_birth(view, index, born, &warp, &mut rng) {
                    self.attempt(survivors, neighbours, point, proposal, &mut rng);
                }
                if has_radii {
                    // Try a new radius alone.
                    let same_time = (survivors.times[point], 0.0);
                    self.attempt(survivors, neighbours, point, same_time, &mut rng);
                }
            }
        }
        types[0].state.rng = rng;
        survivors.store(types);
        Ok(())
    }

    /// Fills `close`. Fails if the pairs are too many.
    fn find_close_points<const D: usize>(&mut self, survivors: &Configuration<D>) -> Result<()> {
        let (kernel, mut pairs) = (&survivors.kernel, Vec::new());
        if !kernel.has_own_radii() && (kernel.decays() || !kernel.ignores_order()) {
            survivors.shaded_pairs(&mut |caster, point, shadow, distance| {
                let deletion = Deletion::new(kernel, shadow, distance);
                let close = |other: usize, is_in_shadow| ClosePoint {
                    other: other as u32,
                    is_in_shadow,
                    deletion,
                };
                if pairs.len() <= 2 * MAX_LINKS {
                    pairs.extend([(caster, close(point, true)), (point, close(caster, false))]);
                }
            });
        }
        if pairs.len() > 2 * MAX_LINKS {
            return Err(Error::TooManyPairs { limit: MAX_LINKS });
        }
        self.close.refill(survivors.times.len(), pairs.iter().copied());
        Ok(())
    }

    /// Lists the events within each point's shadow, and finds the probability with which each event
    /// escapes.
    fn find_shaded_events<const D: usize>(
        &mut self,
        survivors: &Configuration<D>,
        primary: &[PrimaryUpdate<D>],
    ) {
        let Self { escapes, shaded, .. } = self;
        let mut type_starts = Vec::with_capacity(primary.len());
        escapes.clear();
        for PrimaryUpdate { thinned, .. } in primary {
            type_starts.push(escapes.len() as u32);
            escapes.extend(thinned.events.iter().map(|_| Escape { product: 1.0, zeros: 0 }));
        }
        let links = primary.iter().zip(&type_starts).zip(0..).flat_map(
            |((primary, &first), type_index)| {
                let ThinnedEvents { events, links } = &primary.thinned;
                links.iter().map(move |&Link { point, event, distance }| {
                    let (time, deletion) = (events[event as usize].time, Deletion::default());
                    (
                        point as usize,
                        ShadedEvent { event: first + event, type_index, time, distance, deletion },
                    )
                })
            },
        );
        shaded.refill(survivors.times.len(), links);
        for (point, events) in shaded.iter_mut().enumerate() {
            let birth = Birth::for_point(survivors, point);
            for shaded in events {
                let shadow = survivors.shadows[shaded.type_index as usize].cast_by(point);
                shaded.deletion = Deletion::new(&survivors.kernel, &shadow, shaded.distance);
                escapes[shaded.event as usize].multiply(shaded.escapes(birth));
            }
        }
    }

    /// Accepts or rejects a new birth time for a point. `log_ratio` is the log of the reverse over
    /// the forward proposal density. Any radius of the point's own is drawn afresh from its
    /// distribution, truncated at the nearest point that would then be younger.
    #[inline]
    fn attempt<const D: usize>(
        &mut self,
        survivors: &mut Configuration<D>,
        neighbours: &Neighbours,
        point: usize,
        (time, mut log_ratio): (f64, f64),
        rng: &mut Rng,
    ) {
        let old = Birth::for_point(survivors, point);
        let (Configuration { kernel, times, shadows, .. }, mut new) =
            (survivors, Birth { time, ..old });
        if let Some(law) = kernel.radii() {
            // The largest radius that the new time allows, and the old. The old time is written
            // last, so that `times` ends as it was.
            let [after, before] = [new.time, old.time].map(|time| {
                times[point] = time;
                constraints::largest_radius(times, neighbours, point, kernel.reach())
            });
            let Some(radius) = draw_below(law, after, rng) else { return };
            // Reject the time if an older point would then delete this one.
            let deletes = |near: &Neighbour| {
                times[near.id as usize] < time
                    && near.distance < shadows[0][near.id as usize].radius
            };
            if neighbours.points(point, kernel.reach()).iter().any(deletes) {
                return;
            }
            new.radius = radius;
            log_ratio += (law.cdf(after) / law.cdf(before)).ln();
        }
        if accept(log_ratio + self.log_likelihood_ratio(point, [old, new], times), rng) {
            times[point] = time;
            if kernel.has_own_radii() {
                shadows[0].set_radius(point, new.radius);
            }
            self.changes.iter().for_each(|&(event, escape)| self.escapes[event as usize] = escape);
        }
    }

    /// The log likelihood ratio for a change in one point's birth. Also fills `changes`.
    #[inline]
    fn log_likelihood_ratio(&mut self, point: usize, [old, new]: [Birth; 2], times: &[f64]) -> f64 {
        let mut ratio = LogProduct::default();
        for &ClosePoint { other, is_in_shadow, deletion } in &self.close[point] {
            let sign = if is_in_shadow { 1.0 } else { -1.0 };
            let spared =
                |birth: Birth| deletion.spares(sign * (times[other as usize] - birth.time));
            ratio.multiply(spared(new) / spared(old));
        }
        self.changes.clear();
        for shaded in &self.shaded[point] {
            let (before, after) = (shaded.escapes(old), shaded.escapes(new));
            if before != after {
                let escape = self.escapes[shaded.event as usize];
                let changed = escape.replace(before, after);
                ratio.multiply(changed.deletion() / escape.deletion());
                self.changes.push((shaded.event, changed));
            }
        }
        ratio.ln()
    }
}

/// Proposes a birth time for a point, by its index within its type. Also returns the log of the
/// reverse over the forward density. None if the time is fixed, or the walk leaves the interval
/// from 0 to 1.
///
/// A time that was observed is redrawn only within its interval of uncertainty, or to break a tie.
/// A latent time gets a uniform draw or a random walk, on the scale of `warp`, on which the births
/// are about evenly spread from 0 to 1.
fn propose_birth<const D: usize>(
    View { model, state, .. }: &View<D>,
    point: usize,
    from: f64,
    warp: &TimeWarp,
    rng: &mut Rng,
) -> Option<(f64, f64)> {
    // The first `model.observed` points are the data, and any others are latent.
    if let Some(births) = model.births.as_ref().filter(|_| point < model.observed) {
        return births.can_move(point).then(|| (births.draw(point, rng), 0.0));
    }
    let warped = if uniform(rng) < 0.6 {
        uniform(rng)
    } else {
        // Where the points' shadows differ, a point whose shadow covers many others may have an
        // arbitrarily narrow range of likely times. So the walk's standard deviation is then
        // random, between 0.0009 and 0.3.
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
