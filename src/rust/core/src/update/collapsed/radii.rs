//! Each point's own radius without the thinned events, by Metropolis-Hastings.

use crate::area::Rings;
use crate::base::error::Result;
use crate::base::random::{accept, between, normal, uniform};

use crate::model::Limits;
use crate::state::{constraints, View};

pub fn update_radii(view: &mut View, rings: &mut Rings) -> Result<()> {
    let Limits { min, max } = Limits::of(view.state.kernel.values());
    Rings::prepare(view, max)?;
    for point in 0..view.pattern.len() {
        let high = constraints::largest_radius(&view.state.times, view.neighbours, point, max);
        let (from, rng) = (view.state.radii[point], &mut view.state.rng);
        let to = if uniform(rng) < 0.5 {
            between(min, high, rng)
        } else {
            from + (high - min) * 0.01_f64.powf(uniform(rng)) * normal(rng)
        };
        let mut may_shrink = || {
            let log_ratio = -view.state.lambda * rings.volume(view, point, to);
            accept(log_ratio, &mut view.state.rng)
        };
        // A larger radius only ever raises the likelihood.
        if (min..=high).contains(&to) && (to >= from || may_shrink()) {
            view.state.radii[point] = to;
        }
    }
    Ok(())
}
