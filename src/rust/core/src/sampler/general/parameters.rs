//! The prior of any kernel's parameters, and slice updates of them given the thinned events.

use super::shade::Shade;
use crate::model::{Kernel, Parameters, Prior};
use crate::numeric::{logistic, logit};
use crate::sampler::member::Member;
use crate::sampler::slice;

/// An update leaves alone each parameter whose prior is fixed, whatever its value.
#[derive(Clone, Copy, Debug)]
pub struct KernelPrior {
    pub parameters: [Prior; 3],
    /// For [`Kernel::log_coupling`].
    pub power: f64,
}

impl KernelPrior {
    pub fn is_free(&self, index: usize) -> bool {
        self.parameters[index].is_free()
    }

    pub fn all_fixed(&self) -> Self {
        Self { parameters: Default::default(), ..*self }
    }

    /// A parameter's value on the whole line.
    fn coordinate(&self, index: usize, value: f64) -> f64 {
        let Prior { lower, upper, .. } = self.parameters[index];
        if upper.is_finite() {
            logit((value - lower) / (upper - lower))
        } else {
            (value - lower).ln()
        }
    }

    /// Those of the free parameters, and zero for the others.
    pub fn coordinates(&self, values: Parameters) -> [f64; 3] {
        std::array::from_fn(|k| if self.is_free(k) { self.coordinate(k, values[k]) } else { 0.0 })
    }

    /// Moves the coordinate of each free parameter.
    pub fn shift<K: Kernel>(&self, kernel: &K, shifts: [f64; 3]) -> K {
        let mut values = kernel.parameters();
        for k in (0..3).filter(|&k| self.is_free(k) && shifts[k] != 0.0) {
            let Prior { lower, upper, .. } = self.parameters[k];
            let x = self.coordinate(k, values[k]) + shifts[k];
            values[k] =
                lower + if upper.is_finite() { (upper - lower) * logistic(x) } else { x.exp() };
        }
        kernel.with(values)
    }

    /// As a density in the coordinates of the free parameters.
    pub fn log_density(&self, kernel: &impl Kernel) -> f64 {
        let free =
            self.parameters.iter().zip(kernel.parameters()).filter(|(prior, _)| prior.is_free());
        let terms = free.map(|(prior, x)| {
            let room = if prior.upper.is_finite() { prior.upper - x } else { 1.0 };
            prior.log_density(x) + ((x - prior.lower) * room).ln()
        });
        match terms.sum::<f64>() + kernel.log_coupling(self.power) {
            total if total.is_finite() && kernel.is_valid() => total,
            _ => f64::NEG_INFINITY,
        }
    }
}

/// The members share the free parameters.
pub fn update<K: Kernel, const D: usize>(members: &mut [Member<K, D>], prior: &KernelPrior) {
    let count = |member: &Member<K, D>| {
        member.state.times.len() as f64 + if K::OWN_RADII { 0.0 } else { member.state.n_thinned }
    };
    let width = 6.0 / (4.0 + members.iter().map(count).sum::<f64>()).sqrt();
    let mut rng = members[0].state.rng.clone();
    for index in (0..3).filter(|&index| prior.is_free(index)) {
        let moved = |kernel: &K, shift: f64| {
            prior.shift(kernel, std::array::from_fn(|k| if k == index { shift } else { 0.0 }))
        };
        let density = |shift: f64| {
            let log_prior = prior.log_density(&moved(&members[0].state.kernel, shift));
            if log_prior == f64::NEG_INFINITY {
                return log_prior;
            }
            let of_member =
                |member: &Member<K, D>| log_likelihood(member, &moved(&member.state.kernel, shift));
            log_prior + members.iter().map(of_member).sum::<f64>()
        };
        let shift = slice::stepping(density, 0.0, width, &mut rng);
        for Member { state, .. } in members.iter_mut() {
            state.kernel = moved(&state.kernel, shift);
            if !K::OWN_RADII {
                state.radii.fill(state.kernel.reach());
            }
        }
    }
    members[0].state.rng = rng;
}

fn log_likelihood<K: Kernel, const D: usize>(
    Member { site, state, work }: &Member<K, D>,
    kernel: &K,
) -> f64 {
    if !kernel.is_valid() || kernel.log_coupling(0.0) == f64::NEG_INFINITY {
        return f64::NEG_INFINITY;
    }
    if K::OWN_RADII {
        return state.radii.iter().map(|&radius| kernel.radius_log_density(radius)).sum();
    }
    let shade = Shade::new(&site.pattern, kernel, &state.times, &[]);
    let events = work.gibbs.thinned.events.iter();
    let deleted = events.map(|event| (-shade.escape(&event.place, event.time, 1e-17)).ln_1p());
    shade.log_escapes(state.times.len()) + deleted.sum::<f64>()
}
