//! The second stage for a train, whose exposure one pass along the line gives.

use super::path::{Path, Rise};
use super::waves::basis_of;
use crate::base::error::Result;
use crate::state::View;
use crate::update::intensity::Hamiltonian;
use crate::update::train::{exposure, pixel_exposures, train_of, update_dead_times};

#[derive(Default)]
pub struct InTrain {
    hamiltonian: Hamiltonian,
}

impl Path<1> for InTrain {
    fn begin(&mut self, _: &mut [View<1>]) -> Result<usize> {
        Ok(1)
    }

    fn step(&mut self, types: &mut [View<1>], Rise { from, to, levels, .. }: Rise) -> Result<f64> {
        let view = &mut types[0];
        let log_weight = -(to - from) * levels[0] * exposure(view, &train_of(view));
        if to < 1.0 {
            update_dead_times(view);
            if let Some(gridded) = basis_of(view) {
                self.hamiltonian.see::<1>(gridded, view.pattern.len(), std::iter::empty());
                self.hamiltonian.exposures = pixel_exposures(view, &gridded.raster);
                self.hamiltonian.update_waves(gridded, view, to);
            }
        }
        Ok(log_weight)
    }
}
