//! Simulation, from a request that has a window, a kernel and one of three sources of primary
//! events: given locations, a constant intensity or a Gaussian process.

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
use crate::read::{malformed, Fields};
use crate::space;
use crate::table;

pub fn simulate<const D: usize>(request: &Fields) -> Result<Robj> {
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

/// The roles of the events of a conditional simulation, in the order in which R numbers them.
const ROLES: [Role; 6] =
    [Role::Observed, Role::Unseen, Role::InWindow, Role::InBand, Role::Beyond, Role::Probe];

/// Conditional simulation. Each of the `points` has a `role`, a `time` and a `radius`. Returns the
/// `row` and the `time` of each new survivor, and the `chance` of survival at each probe.
pub fn simulate_given<const D: usize>(request: &Fields) -> Result<Robj> {
    let (locations, roles) = (space::points::<D>(request)?, request.positions("role")?);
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
    let process = Process { lambda: 0.0, kernel, in_order: request.flag("in_order")?, marks };
    let outcome = process.run_given(&entries, request.number("census")?, &mut request.rng()?)?;
    let column = |of: fn(&Event<D>) -> f64| outcome.survivors.iter().map(of).collect::<Vec<f64>>();
    let (row, time) = (column(|event| event.mark as f64 + 1.0), column(|event| event.time));
    Ok(list!(row = row, time = time, chance = outcome.survival_probabilities).into())
}

fn realise<const D: usize>(
    request: &Fields,
    kernel: Kernel,
    rng: &mut Rng,
) -> Result<Realisation<D>> {
    let primary = request.fields("primary").ok().map(|spec| space::points(&spec)).transpose()?;
    let marks = table::marks(request, &kernel, primary.as_ref().map(Vec::len))?;
    let (lambda, in_order) = (request.number("lambda")?, request.flag("in_order")?);
    let process = Process { lambda, kernel, in_order, marks };
    if let Some(locations) = primary {
        return process.thin(&locations, rng);
    }
    let (window, stationary) = (space::window(request)?, request.flag("stationary")?);
    let Ok(gp) = request.fields("gp") else {
        return process.simulate(&window, stationary, rng);
    };

    // Algorithm 1 of Rao, Adams and Dunson (2017): a Gaussian process selects the primary events.
    let prior = intensity::gp_prior(&gp)?;
    let hyperparameters = start_hyperparameters(prior.hyper, [None; 2], rng);
    let mut field = GpRealisation::given(prior.covariance, &hyperparameters, &[])?;
    let mut select = |locations: &mut Vec<Point<D>>, rng: &mut Rng| {
        let padded: Vec<AnyPoint> = locations.iter().map(|location| resize(location)).collect();
        let mut values = field.extend(&padded, true, rng)?.into_iter();
        locations.retain(|_| values.next().is_some_and(|value| uniform(rng) < logistic(value)));
        Ok(())
    };
    process.simulate_with(&window, stationary, &mut select, rng)
}
