//! Redraws the primary events in one patch of the band at a time, from their prior.
//!
//! The fates near the patch follow. What is left in the acceptance ratio is how the survivors that
//! come and go change the likelihood of the window.

use super::{Band, Primary};
use crate::geometry::{Cuboid, Point, Window};
use crate::model::Kernel;
use crate::random::{accept, between, poisson, uniform, Rng};
use crate::sampler::general::Shade;
use crate::sampler::member::Member;
use crate::sampler::witness::{testimony, WEIGHTS};

/// Attempts in an iteration, for each cube of the points' spacing in the band.
const DENSITY: f64 = 0.7;
const MAX_ATTEMPTS: f64 = 1e5;
/// How far from a patch, in reaches of the kernel, a fate may change. Beyond, the move is refused,
/// as its reverse would be.
const SPREAD: f64 = 2.0;

/// The survivors round a patch, and the events that may replace those there.
#[derive(Default)]
struct Revision<const D: usize> {
    /// Before and after.
    survivors: [Vec<Primary<D>>; 2],
    /// Those that are in one of these lists only.
    changed: Vec<Primary<D>>,
    /// The events that were there, by index, and the fresh ones, with their new fates.
    events: Vec<(Option<usize>, Primary<D>)>,
    fresh: Vec<Primary<D>>,
    /// The indices of the events in the patch, in order.
    dropped: Vec<usize>,
}

impl<K: Kernel, const D: usize> Member<'_, K, D> {
    /// Follows [`Self::draw_outside`], and leaves the survivors in the state, and the events out of
    /// order.
    pub fn redraw_patches(&mut self) {
        let Some(band) = &self.site.band else {
            return;
        };
        self.work.outside.events.retain(Primary::has_chance);
        let (pattern, mut rng) = (&self.site.pattern, self.state.rng.clone());
        let mut revision = Revision::default();
        let attempts = DENSITY * band.region.volume() / pattern.spacing.powi(D as i32);
        for _ in 0..(attempts.min(MAX_ATTEMPTS) + 4.0) as usize {
            let centre = band.region.draw(&mut rng);
            if !pattern.window.contains(&centre) {
                let half = pattern.spacing * between(0.3, 0.7, &mut rng);
                self.redraw_patch(
                    band,
                    band.region.frame().near(&centre, half),
                    &mut revision,
                    &mut rng,
                );
            }
        }
        let survivors = self.work.outside.events.iter().filter(|event| event.survives());
        let row = |event: &Primary<D>| event.place.into_iter().chain([event.time, event.radius]);
        (self.state.unseen, self.state.rng) = (survivors.flat_map(row).collect(), rng);
    }

    fn redraw_patch(
        &mut self,
        band: &Band<D>,
        patch: Cuboid<D>,
        revision: &mut Revision<D>,
        rng: &mut Rng,
    ) {
        let observed = Shade::of(self);
        revision.fresh.clear();
        self.give_birth((band, &patch), self.state.lambda, [0.0, 1.0], &mut revision.fresh, rng);
        revision.fresh.retain_mut(|event| event.face(&observed));
        if revision.follow(&self.state.kernel, &self.work.outside.events, &patch)
            && accept(self.weigh_revision(revision, &observed, rng), rng)
        {
            let events = &mut self.work.outside.events;
            for &(index, event) in &revision.events {
                match index {
                    Some(index) => events[index] = event,
                    None => events.push(event),
                }
            }
            for &index in revision.dropped.iter().rev() {
                events.swap_remove(index);
            }
        }
    }

    fn weigh_revision(&self, revision: &Revision<D>, observed: &Shade<K, D>, rng: &mut Rng) -> f64 {
        let (pattern, kernel) = (&self.site.pattern, &self.state.kernel);
        let frame = pattern.window.frame();
        let escapes = |place: &Point<D>, time: f64| {
            let through = |list: &Vec<Primary<D>>| {
                list.iter().map(|event| event.spares(kernel, place, time)).product::<f64>()
            };
            [through(&revision.survivors[0]), through(&revision.survivors[1])]
        };
        let mut log_ratio = 0.0;
        for (rank, event) in revision.changed.iter().enumerate().filter(|(_, e)| e.reaches(&frame))
        {
            // Each place and time belongs to the first of the changed survivors that shades it.
            let is_own = |place: &Point<D>, time: f64| {
                let shades = |other: &Primary<D>| other.spares(kernel, place, time) < 1.0;
                shades(event) && !revision.changed[..rank].iter().any(shades)
            };
            pattern.grid.near(&event.place, event.radius, |point, _| {
                let (place, time) = (&pattern.points[point], self.state.times[point]);
                if is_own(place, time) {
                    let [before, after] = escapes(place, time);
                    log_ratio += (after / before).ln();
                }
            });
            if !log_ratio.is_finite() {
                break;
            }

            let (cube, total) = (frame.near(&event.place, event.radius), WEIGHTS[0] + WEIGHTS[1]);
            let rate = total * self.state.lambda * self.peak();
            for _ in 0..poisson(rate * cube.volume() * (1.0 - event.time), rng) as usize {
                let (place, time) = (cube.draw(rng), between(event.time, 1.0, rng));
                if is_own(&place, time) && pattern.window.contains(&place) {
                    let luck = uniform(rng) / self.relative_shape(&place);
                    let rates = escapes(&place, time);
                    let share = (WEIGHTS[0] * rates[0] + WEIGHTS[1] * rates[1]) / total;
                    if luck < share && luck < share * observed.escape(&place, time, luck / share) {
                        log_ratio += testimony(rates);
                    }
                }
            }
        }
        log_ratio
    }
}

impl<const D: usize> Revision<D> {
    /// Finds the new fates, and says whether the changes stay near the patch.
    fn follow(&mut self, kernel: &impl Kernel, all: &[Primary<D>], patch: &Cuboid<D>) -> bool {
        let [free, touched, seen] =
            [0.0, 1.0, 2.0].map(|more| patch.grown((SPREAD + more) * kernel.reach()));
        let Self { survivors: [before, after], changed, events, fresh, dropped } = self;
        for list in [&mut *before, after, changed] {
            list.clear();
        }
        events.clear();
        dropped.clear();
        for (index, event) in
            all.iter().enumerate().filter(|(_, event)| seen.contains(&event.place))
        {
            before.extend(event.survives().then_some(*event));
            if patch.contains(&event.place) {
                dropped.push(index);
                changed.extend(event.survives().then_some(*event));
            } else if touched.contains(&event.place) {
                events.push((Some(index), *event));
            } else {
                after.extend(event.survives().then_some(*event));
            }
        }
        events.extend(fresh.iter().map(|event| (None, *event)));
        events.sort_unstable_by_key(|(_, event)| event.time.to_bits());

        for (index, event) in events {
            let disturbs =
                |other: &Primary<D>| other.spares(kernel, &event.place, event.time) < 1.0;
            if index.is_none() || changed.iter().any(disturbs) {
                let mut escape = event.exposed;
                let survives = after.iter().all(|older| event.passes(kernel, older, &mut escape));
                if survives != event.survives() {
                    if !free.contains(&event.place) {
                        return false;
                    }
                    let old = *event;
                    event.meet_fate(kernel, survives);
                    changed.push(if survives { *event } else { old });
                }
            }
            after.extend(event.survives().then_some(*event));
        }
        true
    }
}
