//! Simulation, from a request that has a window, a kernel and one of three kinds of intensity.

use extendr_api::prelude::*;
use matern3_core::error::Result;
use matern3_core::geometry::Point;
use matern3_core::model::{Anchors, Kernel, Realised};
use matern3_core::numeric::logistic;
use matern3_core::random::{uniform, Rng};
use matern3_core::simulate::{Event, Process, Realisation};

use crate::intensity;
use crate::kernels::Task;
use crate::read::Fields;
use crate::space::{self, in_dimension};

pub struct Simulation<'a>(pub &'a Fields);

impl Task for Simulation<'_> {
    type Output = Robj;

    fn run<K: Kernel>(self, kernel: K) -> Result<Robj> {
        let kernel = kernel.with(self.0.array("parameters")?);
        in_dimension!(self.0.count("axes")?, simulate::<K>(self.0, kernel))
    }
}

fn simulate<K: Kernel, const D: usize>(request: &Fields, kernel: K) -> Result<Robj> {
    let mut events = realise(request, kernel, &mut request.rng()?)?;
    if !request.flag("latent")? {
        events.thinned.clear();
    }
    let columns = |events: &[Event<D>]| {
        let column = |of: fn(&Event<D>) -> f64| events.iter().map(of).collect::<Vec<f64>>();
        let points = space::write_points(events.iter().map(|event| event.place));
        list!(points = points, time = column(|e| e.time), radius = column(|e| e.radius))
    };
    Ok(list!(survivors = columns(&events.survivors), thinned = columns(&events.thinned)).into())
}

fn realise<const D: usize>(
    request: &Fields,
    kernel: impl Kernel,
    rng: &mut Rng,
) -> Result<Realisation<D>> {
    let process =
        Process { lambda: request.number("lambda")?, kernel, in_order: request.flag("in_order")? };
    if let Ok(primary) = request.fields("primary") {
        return process.thin(&space::points(&primary)?, rng);
    }
    let (window, stationary) = (space::window(request)?, request.flag("stationary")?);
    let Ok(gp) = request.fields("gp") else {
        return process.simulate(&window, stationary, rng);
    };

    // Algorithm 1 of the paper.
    let prior = intensity::gp_prior(&gp)?;
    let anchors = Anchors::read(&prior.start([None; 2], rng));
    let mut field = Realised::given(prior.covariance, &anchors)?;
    let mut select = |places: &mut Vec<Point<D>>, rng: &mut Rng| {
        let mut values = field.extend(places, true, rng)?.into_iter();
        places.retain(|_| values.next().is_some_and(|value| uniform(rng) < logistic(value)));
        Ok(())
    };
    process.simulate_with(&window, stationary, &mut select, rng)
}
