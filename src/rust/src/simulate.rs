//! Simulates the process for R. The *primary events* are all the points that are born. Those that
//! an older survivor deletes are *thinned*, and the rest are *survivors*. A *mark* is a type
//! together with any covariates on which the kernel depends. Each `request` is a named R list,
//! whose flag `in_order` is true if the events are born from left to right on a line.

use extendr_api::prelude::*;
use matern3_core::base::error::{ensure, Result};
use matern3_core::base::numeric::logistic;
use matern3_core::base::random::{uniform, Rng};
use matern3_core::geometry::{resize, AnyPoint, Point};
use matern3_core::model::{
    start_hyperparameters, Entry, Event, GpRealisation, Kernel, Process, Realisation, Role,
};

use crate::intensity;
use crate::kernel;
use crate::read::{malformed, NamedList};
use crate::space;
use crate::table;

/// Simulates one pattern, as [`realise`] describes. Returns the `survivors` and the `thinned`
/// events, but leaves the latter empty unless `latent` is true. Each event has its location, its
/// birth `time`, the `radius` within which it may delete its own type, and the index of its
/// `mark`, counted from one.
pub fn simulate<const D: usize>(request: &NamedList) -> Result<Robj> {
    let mut events = realise(request, kernel::read(request)?, &mut request.rng()?)?;
    if !request.flag("latent")? {
        events.thinned.clear();
    }
    let columns = |events: &[Event<D>]| {
        let column = |of: fn(&Event<D>) -> f64| events.iter().map(of).collect::<Vec<f64>>();
        let points = space::write_points(events.iter().map(|event| event.location));
        let (radius, mark) = (column(|e| e.radius), column(|e| e.mark as f64 + 1.0));
        list!(points = points, time = column(|e| e.time), radius = radius, mark = mark)
    };
    Ok(list!(survivors = columns(&events.survivors), thinned = columns(&events.thinned)).into())
}

/// The roles of the events of a conditional simulation, in the order in which R numbers them. The
/// first two are survivors that are given: in the window, and in the band of latent points round
/// it. The next three are new primary events: in the window, in the band, and beyond the band. A
/// probe is a location at which the probability of survival is wanted, and deletes nothing.
const ROLES: [Role; 6] =
    [Role::Observed, Role::Unseen, Role::InWindow, Role::InBand, Role::Beyond, Role::Probe];

/// Runs the process from time 0 to 1, given the survivors at the time `census`. R supplies all the
/// events: each of the `points` has a `role`, and a `time` and a `radius` that matter only for a
/// given survivor. New events draw theirs, and any born in the window by `census` are dropped.
/// Returns the `row` among the points, from one, and the birth `time` of each survivor that was not
/// observed, and the `chance` of survival at each probe.
pub fn simulate_given<const D: usize>(request: &NamedList) -> Result<Robj> {
    let (locations, roles) = (space::points::<D>(request)?, request.indices_from_one("role")?);
    let (times, radii) = (request.numbers("time")?, request.numbers("radius")?);
    let is_sound = [roles.len(), times.len(), radii.len()] == [locations.len(); 3]
        && times.iter().chain(&radii).all(|x| x.is_finite());
    ensure(is_sound, "Each event needs a role, a time and a radius.")?;
    let entry = |(row, &location): (usize, &Point<D>)| {
        let role = *roles[row].and_then(|role| ROLES.get(role)).ok_or_else(|| malformed("role"))?;
        Ok(Entry { role, location, time: times[row], radius: radii[row] })
    };
    let entries = locations.iter().enumerate().map(entry).collect::<Result<Vec<_>>>()?;
    let kernel = kernel::read(request)?;
    let marks = table::marks(request, &kernel, Some(entries.len()))?;
    // No locations are drawn here, so the intensity plays no part. Each event has its own mark,
    // whose index is therefore the event's row.
    let process = Process { lambda: 0.0, kernel, in_order: request.flag("in_order")?, marks };
    let outcome = process.run_given(&entries, request.number("census")?, &mut request.rng()?)?;
    let column = |of: fn(&Event<D>) -> f64| outcome.survivors.iter().map(of).collect::<Vec<f64>>();
    let (row, time) = (column(|event| event.mark as f64 + 1.0), column(|event| event.time));
    Ok(list!(row = row, time = time, chance = outcome.survival_probabilities).into())
}

/// Draws the primary events and their fates. Their locations are the given `primary` points, or
/// else a Poisson process in the window. Its intensity is `lambda`, times the logistic of a
/// Gaussian process if the request has a `gp`. If the process is `stationary`, events beyond the
/// window delete too.
fn realise<const D: usize>(
    request: &NamedList,
    kernel: Kernel,
    rng: &mut Rng,
) -> Result<Realisation<D>> {
    let primary =
        request.named_list("primary").ok().map(|spec| space::points(&spec)).transpose()?;
    let marks = table::marks(request, &kernel, primary.as_ref().map(Vec::len))?;
    let (lambda, in_order) = (request.number("lambda")?, request.flag("in_order")?);
    let process = Process { lambda, kernel, in_order, marks };
    if let Some(locations) = primary {
        return process.thin(&locations, rng);
    }
    let (window, stationary) = (space::window(request)?, request.flag("stationary")?);
    let Ok(gp) = request.named_list("gp") else {
        return process.simulate(&window, stationary, rng);
    };

    // Algorithm 1 of Rao, Adams and Dunson (2017): a Gaussian process selects the primary events. R
    // sends priors that fix its hyperparameters, so their starting values are those fixed ones.
    let prior = intensity::gp_prior(&gp)?;
    let hyperparameters = start_hyperparameters(prior.hyper, [None; 2], rng);
    let mut realisation = GpRealisation::given(prior.covariance, &hyperparameters, &[])?;
    let mut select = |locations: &mut Vec<Point<D>>, rng: &mut Rng| {
        let padded: Vec<AnyPoint> = locations.iter().map(|location| resize(location)).collect();
        let jointly = true;
        let mut values = realisation.extend(&padded, jointly, rng)?.into_iter();
        locations.retain(|_| values.next().is_some_and(|value| uniform(rng) < logistic(value)));
        Ok(())
    };
    process.simulate_with(&window, stationary, &mut select, rng)
}
