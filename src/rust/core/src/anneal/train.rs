//! The second stage of annealed importance sampling, for a *train*: a pattern on a line whose
//! events are born from left to right, such as nerve spikes.
//!
//! The stage multiplies each type's `lambda`, its *baseline*, by a *power* that goes from 0 to 1.
//! The likelihood has the factor `exp(-power * lambda * V)`. The *exposure* V is the integral along
//! the line of the probability of survival, weighted by the relative intensity, and one pass along
//! the line computes it, with no simulation. *Waves* are the latent coefficients of a Gaussian
//! process's basis. The slice `types` holds the data and the state of each type.

use super::path::{Path, PowerStep};
use super::waves::basis_of;
use crate::base::error::Result;
use crate::state::View;
use crate::update::intensity::Hamiltonian;
use crate::update::train::{train_of, update_dead_times};

#[derive(Default)]
pub struct TrainPath {
    /// The buffers of Hamiltonian Monte Carlo for each type's waves.
    hamiltonians: Vec<Hamiltonian>,
}

impl Path<1> for TrainPath {
    /// The log probability that no event deletes a later one. None if each event has a latent
    /// radius of its own, since the probability must then be averaged over those radii.
    fn log_escapes(&self, types: &[View<1>]) -> Option<f64> {
        let by_type = (0..types.len()).map(|type_index| train_of(types, type_index).log_survival());
        (!types[0].state.kernel.has_own_radii()).then(|| by_type.sum())
    }

    /// Needs no preparation, and returns the fewest steps that the stage can take.
    fn begin(&mut self, _: &mut [View<1>]) -> Result<usize> {
        Ok(1)
    }

    /// Returns the log weight of raising the power from `from` to `to`. Unless that step was the
    /// last, then updates any latent radii (the events' dead times) and any waves.
    fn step(
        &mut self,
        types: &mut [View<1>],
        PowerStep { from, to, baselines, .. }: PowerStep,
    ) -> Result<f64> {
        let of_type = |type_index: usize| {
            baselines[type_index]
                * train_of(types, type_index).exposure(types[type_index].weights())
        };
        let log_weight = -(to - from) * (0..types.len()).map(of_type).sum::<f64>();
        self.hamiltonians.resize_with(types.len(), Hamiltonian::default);
        for (type_index, hamiltonian) in
            self.hamiltonians.iter_mut().enumerate().filter(|_| to < 1.0)
        {
            update_dead_times(&mut types[type_index]);
            if let Some(gridded) = basis_of(&types[type_index]) {
                // The waves are those of a Poisson regression on pixels. The exposures allow for
                // deletion, so only the observed events are counted.
                hamiltonian.count_events::<1>(
                    gridded,
                    types[type_index].pattern.len(),
                    std::iter::empty(),
                );
                hamiltonian.exposures =
                    train_of(types, type_index).pixel_exposures(&gridded.raster);
                hamiltonian.update_waves(gridded, &mut types[type_index], to);
            }
        }
        Ok(log_weight)
    }
}
