//! Slice updates of the kernel of some trains, along each axis and in random directions.
//!
//! Each level keeps its product with V plus the rate of its prior, which under a gamma prior is to
//! integrate it out. Each radius keeps its quantile below the gap to the next event.

use super::sweep::gap_after;
use crate::model::Kernel;
use crate::random::uniform;
use crate::sampler::general::walk::Step;
use crate::sampler::general::KernelPrior;
use crate::sampler::member::{count_points, Member};
use crate::sampler::slice;

/// What one member holds, and what it last came to.
struct Held {
    product: f64,
    rate: f64,
    shares: Vec<f64>,
    radii: Vec<f64>,
    lambda: f64,
}

impl<K: Kernel> Member<'_, K, 1> {
    fn hold_level(&self) -> Held {
        let (state, rate) = (&*self.state, self.level_prior().gamma_like().rate);
        let share = |(point, &radius): (usize, &f64)| {
            let room = state.kernel.radius_cdf(gap_after(&self.site.pattern, point));
            (state.kernel.radius_cdf(radius) / room).clamp(0.0, 1.0)
        };
        let own_radii = if K::OWN_RADII { &state.radii[..] } else { &[] };
        Held {
            product: state.lambda * (self.measure(&state.kernel, &state.radii).1 + rate),
            rate,
            shares: own_radii.iter().enumerate().map(share).collect(),
            radii: own_radii.to_vec(),
            lambda: state.lambda,
        }
    }

    /// The log density at a kernel, with the level and the radii that go with it left in `held`.
    fn follow(&self, kernel: &K, held: &mut Held) -> f64 {
        let mut log_room = 0.0;
        for (point, (radius, share)) in held.radii.iter_mut().zip(&held.shares).enumerate() {
            let gap = gap_after(&self.site.pattern, point);
            let room = if gap < kernel.reach() { kernel.radius_cdf(gap) } else { 1.0 };
            *radius = kernel.radius_quantile(share * room).min(gap);
            log_room += if room < 1.0 { room.ln() } else { 0.0 };
        }
        let (prior, (log_escapes, exposure)) =
            (self.level_prior(), self.measure(kernel, &held.radii));
        held.lambda = prior.fixed().unwrap_or(held.product / (exposure + held.rate));
        let log_level = held.lambda.ln();
        log_room
            + log_escapes
            + prior.on_log_scale(log_level).0
            + self.site.observed as f64 * log_level
            - held.lambda * exposure
    }
}

/// The members share the free parameters.
pub fn update<K: Kernel>(members: &mut [Member<K, 1>], prior: &KernelPrior, rounds: usize) {
    let free: Vec<usize> = (0..3).filter(|&k| prior.is_free(k)).collect();
    if free.is_empty() {
        return;
    }
    let mut held: Vec<Held> = members.iter().map(Member::hold_level).collect();
    let count = count_points(members);
    let mut rng = members[0].state.rng.clone();
    let density = |members: &[Member<K, 1>], held: &mut [Held], shifts: [f64; 3]| {
        let moved = |member: &Member<K, 1>| prior.shift(&member.state.kernel, shifts);
        if !members.iter().all(|member| prior.log_density(&moved(member)).is_finite()) {
            return f64::NEG_INFINITY;
        }
        let terms =
            members.iter().zip(held).map(|(member, held)| member.follow(&moved(member), held));
        prior.log_density(&moved(&members[0])) + terms.sum::<f64>()
    };

    let oblique = if free.len() > 1 { free.len() } else { 0 };
    for turn in (0..rounds).flat_map(|_| 0..free.len() + oblique) {
        let (direction, width) = match free.get(turn) {
            Some(&axis) => {
                let width = 6.0 * ((count + 1) as f64).powf(-0.5 * uniform(&mut rng));
                ([0, 1, 2].map(|k| f64::from(u8::from(k == axis))), width)
            }
            None => {
                let [first, second, third, _] =
                    Step::new(prior, &mut rng).shifts(members[0].state, 0.0);
                ([first, second, third], 6.0)
            }
        };
        let along = |shift: f64| density(members, &mut held, direction.map(|x| shift * x));
        let shift = slice::within(along, 0.0, slice::bracket(0.0, width, &mut rng), &mut rng);
        for Member { state, .. } in members.iter_mut() {
            state.kernel = prior.shift(&state.kernel, direction.map(|x| shift * x));
        }
    }
    density(members, &mut held, [0.0; 3]);
    for (Member { state, .. }, held) in members.iter_mut().zip(held) {
        state.lambda = held.lambda;
        if K::OWN_RADII {
            state.radii = held.radii;
        } else {
            state.radii.fill(state.kernel.reach());
        }
    }
    members[0].state.rng = rng;
}
