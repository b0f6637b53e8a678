//! The working memory that the collapsed sweep keeps for one pattern, to compute its likelihood. No
//! result depends on what the buffers hold.
//!
//! The *free area* is the integral over the window of the probability that a new event would
//! survive. *Cells* are the pieces into which the survivors' discs cut the window, and give exact
//! areas. The *band* is the margin of latent events round a window with an open edge.

use crate::area::{is_affordable, Birth, FreeArea};
use crate::base::error::Result;

use crate::geometry::Weights;
use crate::model::{Kernel, Model, PatternModel};
use crate::scan::Surrogate;
use crate::state::{Configuration, View};
use crate::update::band::{BandEvents, BandKernel, Event};
use crate::update::intensity::Hamiltonian;

pub struct Buffers<const D: usize> {
    /// The free area of each type.
    pub areas: Vec<FreeArea>,
    pub regressions: Vec<Hamiltonian>,
    pub band: BandEvents<D>,
    pub surrogate: Surrogate,
}

impl<const D: usize> Buffers<D> {
    pub fn new(pattern: &PatternModel<D>, kernel: &Kernel, all_points: usize) -> Self {
        Self {
            areas: (0..kernel.types())
                .map(|type_index| FreeArea::new(pattern, type_index, kernel, all_points))
                .collect(),
            regressions: pattern.types.iter().map(|_| Hamiltonian::default()).collect(),
            band: BandEvents::default(),
            surrogate: Surrogate::default(),
        }
    }

    /// Lays the cells of each type of a pattern with a free edge.
    pub fn lay_cells(&mut self, types: &[View<D>], survivors: &Configuration<D>) -> Result<()> {
        for (type_index, (area, view)) in self.areas.iter_mut().zip(types).enumerate() {
            area.lay_cells(&survivors.survival(type_index), survivors.times.len(), view.weights())?;
        }
        Ok(())
    }
}

/// The relative intensity of each type: first on the window, then on the window and any band.
pub fn weights_of<'a, const D: usize>(
    band: &'a BandEvents<D>,
    types: &'a [View<D>],
) -> Vec<[Option<&'a Weights>; 2]> {
    let of_type = |(type_index, view): (usize, &'a View<D>)| {
        [view.weights(), band.weights(type_index).or(view.weights())]
    };
    types.iter().enumerate().map(of_type).collect()
}

/// Whether cells give the likelihood of some survivors of a model, and are affordable.
pub fn has_cells<const D: usize>(model: &Model<D>, survivors: &Configuration<D>) -> bool {
    let mut types = 0..survivors.shadows.len();
    model.has_cells() && types.all(|type_index| is_affordable(&survivors.survival(type_index)))
}

/// The observed survivors and those among a band's events, oldest first.
pub fn births<'a, const D: usize>(
    types: &[View<'a, D>],
    observed: &Configuration<D>,
    (events, kernel): (&[Event<D>], &BandKernel<'a>),
) -> Vec<Birth<'a, D>> {
    let mut births = Vec::with_capacity(2 * observed.times.len());
    for (type_index, &View { model, .. }) in types.iter().enumerate() {
        births.extend(observed.points_of(type_index).enumerate().map(|(index, point)| Birth {
            location: model.pattern.points[index],
            time: observed.times[point],
            survivor: model.survivor(type_index, index, observed.shadows[0][point].radius),
            is_in_window: true,
        }));
    }
    births.extend(events.iter().filter(|event| event.survives()).map(|event| Birth {
        location: event.location,
        time: event.time,
        survivor: kernel.survivor(event),
        is_in_window: false,
    }));
    births.sort_unstable_by_key(|birth| birth.time.to_bits());
    births
}
