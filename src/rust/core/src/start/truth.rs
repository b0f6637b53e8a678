//! A first true pattern for an imperfect record: nothing missed, and each point in the window near
//! its record. Points keep apart as far as the priors demand, or else are spurious.
//!
//! A point's *record* is its entry in the data. A *truth* holds the true locations, and says which
//! points are *survivors* of the process and which are spurious.

use super::types::{anneal_types, Conflicts};
use crate::base::error::{Error, Result};
use crate::base::numeric::sort_by_number;
use crate::base::random::{between, uniform, Rng};
use crate::geometry::{distance_squared, resize, Buckets, Point, Window};
use crate::model::{Model, Prior, RecordErrors, Recording, TypeModel, Values, DISC};
use crate::state::{Init, TruePoint, Truth};

/// The number of locations that a record tries in one pass, and the number of passes over the
/// records.
const DRAWS: usize = 200;
const PASSES: usize = 30;

/// The range of the mean number of other records within a hard core's starting radius, if some
/// records may be spurious.
const TOO_CLOSE: [f64; 2] = [0.08, 0.3];

/// Gives a hard core a start that many records break, unless the user gave a start. The radius
/// would climb only slowly from below the closest pair, for each pair on the way must be found
/// spurious by chance.
pub fn start_above_closest<const D: usize>(model: &Model<D>, inits: &mut [Vec<Init>]) {
    let recording = model.patterns[0].types[0].recording.as_ref();
    let may_be_spurious = recording.is_some_and(|recording| recording.priors.spurious.upper > 0.0);
    let has_start = inits.iter().flatten().any(Init::has_kernel);
    if !may_be_spurious || !model.kernel.is_of_family(&DISC) || has_start {
        return;
    }
    let (prior, most) =
        (model.prior.disc_prior(), between(TOO_CLOSE[0], TOO_CLOSE[1], &mut inits[0][0].rng));
    let smallest =
        model.each_type().fold(prior.radius.bulk().1, |wanted, TypeModel { pattern, .. }| {
            pattern.largest_affordable(wanted.min(pattern.spacing), &|radius| {
                pattern.crowding(radius, 1) <= most
            })
        });
    if prior.is_hardcore() && prior.radius.lower < smallest {
        inits.iter_mut().flatten().for_each(|init| {
            init.kernel[0] = Some(0.5 * (smallest + prior.radius.lower.max(0.98 * smallest)))
        });
    }
}

/// A first truth for each type of each pattern, if the record is imperfect. The truths allow any
/// values of the kernel that are `given`.
pub fn start_truths<const D: usize>(
    model: &Model<D>,
    given: &[Option<f64>],
    rng: &mut Rng,
) -> Result<Vec<Vec<Truth>>> {
    let Some(recording) = &model.patterns[0].types[0].recording else { return Ok(Vec::new()) };
    let (RecordErrors { sd, detection, spurious }, mut truths) = (recording.priors, Vec::new());
    let mut start = |prior: Prior, [low, high]: [f64; 2]| {
        prior.fixed().unwrap_or_else(|| prior.start_near(between(low, high, rng), uniform(rng)))
    };
    let errors = RecordErrors {
        sd: start(sd, [0.02, 0.2]),
        detection: start(detection, [0.7, 1.0]),
        spurious: start(spurious, [0.01, 0.2]),
    };
    let least = |prior: &Prior| if prior.lower.is_finite() { prior.lower } else { 0.0 };
    let value =
        |(k, prior): (usize, &Prior)| given.get(k).copied().flatten().unwrap_or(least(prior));
    let weakest = model
        .kernel
        .with(&model.prior.parameters.iter().enumerate().map(value).collect::<Values>());
    for pattern in &model.patterns {
        let mut conflicts = Conflicts::new(pattern, &weakest, model.in_order);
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
        for truth in types.iter_mut().filter(|_| model.in_order) {
            sort_by_number(&mut truth.survivors, |point| point.location[0]);
        }
        truths.push(types);
    }
    Ok(truths)
}

/// For each record of all the types, a true location, and whether that can be a survivor's.
fn separate_locations<const D: usize>(
    conflicts: &Conflicts<D>,
    errors: RecordErrors,
    rng: &mut Rng,
) -> Result<Vec<(Point<D>, bool)>> {
    let (records, reach) = (conflicts.pattern.all_types(), conflicts.reach);
    let Some(recording) = &conflicts.pattern.types[0].recording else { return Ok(Vec::new()) };
    let mut locations: Vec<(Point<D>, bool)> =
        records.points.iter().map(|&location| (location, false)).collect();
    // A survivor that has moved is listed at its old locations too.
    let (mut buckets, mut listed) =
        (Buckets::new(&records.points, reach.max(records.spacing)), Vec::new());
    for _ in 0..if recording.displaces() { PASSES } else { 1 } {
        for id in 0..records.len() {
            for _ in 0..if recording.displaces() { DRAWS } else { 1 } {
                let location = location_inside(
                    recording,
                    &records.points[id],
                    errors.sd,
                    &records.window,
                    rng,
                )?;
                let mut is_free = true;
                buckets.search(&location, reach, |entry| {
                    let other: usize = listed[entry];
                    is_free = other == id
                        || !conflicts.forbid((other, &locations[other].0), (id, &location));
                    is_free
                });
                if is_free || !locations[id].1 {
                    locations[id] = (location, is_free);
                }
                if is_free {
                    buckets.insert(listed.len(), &location);
                    listed.push(id);
                    break;
                }
            }
        }
        if errors.spurious > 0.0 || locations.iter().all(|location| location.1) {
            return Ok(locations);
        }
    }
    // Decay or the order of birth may yet allow these locations. If not, the start of the kernel
    // fails.
    Ok(locations.into_iter().map(|(location, _)| (location, true)).collect())
}

/// A true location for a record. The errors grow while no location in the window is found, as may
/// happen for a record far outside.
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
