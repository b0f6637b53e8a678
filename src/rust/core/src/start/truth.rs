//! A first guess at the true pattern, for data with errors. No point is missed, and each lies in
//! the window near its record. Points keep as far apart as the kernel's priors demand, or else are
//! spurious.
//!
//! A point's *record* is its entry in the data. A *truth* holds the true locations of one type, and
//! says which points are *survivors* of the process and which are spurious. The errors have three
//! parameters: the `sd` of a location's error, the probability of `detection`, and the intensity of
//! `spurious` points. A *hard core* is a disc within which deletion is certain. A prior's *bulk* is
//! about four standard deviations either side of its centre, or for some families all its support.

use super::types::{anneal_types, Conflicts};
use crate::base::error::{Error, Result};
use crate::base::numeric::sort_by_number;
use crate::base::random::{between, uniform, Rng};
use crate::geometry::{distance_squared, resize, Buckets, Point, Window};
use crate::model::{Model, Prior, RecordErrors, Recording, TypeModel, Values, DISC};
use crate::state::{Init, TruePoint, Truth};

/// The most locations that a record tries in one pass.
const DRAWS: usize = 200;
/// The most passes over the records.
const PASSES: usize = 30;

/// If records may be spurious, a hard core starts at a radius within which a record has about this
/// mean number of other records. Each chain draws the number uniformly from this range.
const TOO_CLOSE: [f64; 2] = [0.08, 0.3];

/// Writes into `inits` a starting radius for a hard core that many pairs of records violate, if
/// records may be spurious and the user gave no start. The radius would climb only slowly from
/// below the closest pair, for each pair on the way must be found spurious by chance.
pub fn start_above_closest<const D: usize>(model: &Model<D>, inits: &mut [Vec<Init>]) {
    let recording = model.patterns[0].types[0].recording.as_ref();
    let may_be_spurious = recording.is_some_and(|recording| recording.priors.spurious.upper > 0.0);
    let has_start = inits.iter().flatten().any(Init::has_kernel);
    if !may_be_spurious || !model.kernel.is_of_family(&DISC) || has_start {
        return;
    }
    let (prior, most_neighbours) =
        (model.prior.disc_prior(), between(TOO_CLOSE[0], TOO_CLOSE[1], &mut inits[0][0].rng));
    // The smallest, over the patterns, of the largest radius within which a record has at most that
    // many neighbours in the mean (`crowding` with a power of 1). It is also at most the points'
    // spacing, and the upper end of the prior's bulk.
    let smallest =
        model.each_type().fold(prior.radius.bulk().1, |wanted, TypeModel { pattern, .. }| {
            pattern.largest_affordable(wanted.min(pattern.spacing), &|radius| {
                pattern.crowding(radius, 1) <= most_neighbours
            })
        });
    if prior.is_hardcore() && prior.radius.lower < smallest {
        // The start is just below that radius, and above the prior's lower end.
        inits.iter_mut().flatten().for_each(|init| {
            init.kernel[0] = Some(0.5 * (smallest + prior.radius.lower.max(0.98 * smallest)))
        });
    }
}

/// A first truth for each type of each pattern, or none if the data have no errors. `given` has any
/// starting value for each of the kernel's parameters, and the truths are possible under those
/// values.
pub fn start_truths<const D: usize>(
    model: &Model<D>,
    given: &[Option<f64>],
    rng: &mut Rng,
) -> Result<Vec<Vec<Truth>>> {
    let Some(recording) = &model.patterns[0].types[0].recording else { return Ok(Vec::new()) };
    let (RecordErrors { sd, detection, spurious }, mut truths) = (recording.priors, Vec::new());
    // A free parameter starts uniformly in a range, unless that value is beyond its prior's bulk.
    // Then a second uniform number chooses a value within the bulk. The ranges are in the core's
    // units, in which the points' mean spacing is 1.
    let mut start = |prior: Prior, [low, high]: [f64; 2]| {
        prior.fixed().unwrap_or_else(|| prior.start_near(between(low, high, rng), uniform(rng)))
    };
    let errors = RecordErrors {
        sd: start(sd, [0.02, 0.2]),
        detection: start(detection, [0.7, 1.0]),
        spurious: start(spurious, [0.01, 0.2]),
    };
    // The points must be possible under the weakest kernel, in which each parameter that was not
    // given is at the lower end of its prior, or at zero if there is no such end.
    let least = |prior: &Prior| if prior.lower.is_finite() { prior.lower } else { 0.0 };
    let value =
        |(k, prior): (usize, &Prior)| given.get(k).copied().flatten().unwrap_or(least(prior));
    let weakest = model
        .kernel
        .with(&model.prior.parameters.iter().enumerate().map(value).collect::<Values>());
    for pattern in &model.patterns {
        let mut conflicts = Conflicts::new(pattern, &weakest, model.in_order);
        // Records without a type get one here.
        anneal_types(&mut conflicts, rng);
        let empty = Truth { survivors: Vec::new(), spurious: Vec::new(), errors };
        let mut types = vec![empty; pattern.types.len()];
        let locations = separate_locations(&conflicts, errors, rng)?;
        for (&(type_index, source), (location, survives)) in conflicts.records.iter().zip(locations)
        {
            let (point, truth) =
                (TruePoint { location: resize(&location), source }, &mut types[type_index]);
            if survives { &mut truth.survivors } else { &mut truth.spurious }.push(point);
        }
        // Events that are born from left to right on a line must be listed in that order.
        for truth in types.iter_mut().filter(|_| model.in_order) {
            sort_by_number(&mut truth.survivors, |point| point.location[0]);
        }
        truths.push(types);
    }
    Ok(truths)
}

/// For each record of all the types, a true location, and whether the point is a survivor. Each
/// record draws locations until one conflicts with no survivor so far. If none does, the point is
/// spurious; or, if no point may be spurious, the records take another pass.
fn separate_locations<const D: usize>(
    conflicts: &Conflicts<D>,
    errors: RecordErrors,
    rng: &mut Rng,
) -> Result<Vec<(Point<D>, bool)>> {
    let (records, reach) = (conflicts.pattern.all_types(), conflicts.reach);
    let Some(recording) = &conflicts.pattern.types[0].recording else { return Ok(Vec::new()) };
    let mut locations: Vec<(Point<D>, bool)> =
        records.points.iter().map(|&location| (location, false)).collect();
    // The buckets are a spatial index of the survivors, and `listed` has the record of each entry.
    // A survivor that has moved is listed at its old locations too.
    let (mut buckets, mut listed) =
        (Buckets::new(&records.points, reach.max(records.spacing)), Vec::new());
    for _ in 0..if recording.displaces() { PASSES } else { 1 } {
        for record_index in 0..records.len() {
            for _ in 0..if recording.displaces() { DRAWS } else { 1 } {
                let location = location_inside(
                    recording,
                    &records.points[record_index],
                    errors.sd,
                    &records.window,
                    rng,
                )?;
                let mut is_free = true;
                buckets.search(&location, reach, |entry| {
                    let other: usize = listed[entry];
                    is_free = other == record_index
                        || !conflicts
                            .forbid((other, &locations[other].0), (record_index, &location));
                    is_free
                });
                if is_free || !locations[record_index].1 {
                    locations[record_index] = (location, is_free);
                }
                if is_free {
                    buckets.insert(listed.len(), &location);
                    listed.push(record_index);
                    break;
                }
            }
        }
        if errors.spurious > 0.0 || locations.iter().all(|location| location.1) {
            return Ok(locations);
        }
    }
    // Conflicts remain, and all points count as survivors. Repulsion that fades with age, or the
    // order of birth, may yet allow these locations. If not, the start of the kernel fails.
    Ok(locations.into_iter().map(|(location, _)| (location, true)).collect())
}

/// Draws a true location in the window for a record. The errors' standard deviation grows from `sd`
/// to `widest` while no such location is found, as may happen for a record far outside. If
/// locations have no errors, returns the record's own.
fn location_inside<const D: usize>(
    recording: &Recording<D>,
    record: &Point<D>,
    sd: f64,
    window: &impl Window<D>,
    rng: &mut Rng,
) -> Result<Point<D>> {
    let widest = (2.0 * sd).max(recording.priors.sd.bulk().1);
    let sds =
        (0..DRAWS * DRAWS).map(|draw| sd + (widest - sd) * (draw as f64 / DRAWS as f64).min(1.0));
    let inside = sds
        .map(|sd| recording.draw_location(record, sd, rng))
        .find(|location| !recording.displaces() || window.contains(location));
    inside.ok_or_else(|| {
        // If the errors reach the window with ease, then the draws must have overshot it.
        let reach = 3.0 * widest + recording.rounding.iter().sum::<f64>();
        let is_near = |_| distance_squared(&window.draw(rng), record) < reach * reach;
        if (0..DRAWS).any(is_near) {
            Error::ErrorsTooLarge
        } else {
            Error::RecordOutside
        }
    })
}
