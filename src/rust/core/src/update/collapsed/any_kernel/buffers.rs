//! The working memory that is kept for one pattern, to compute its likelihood with the deleted
//! events integrated out. No result depends on what the buffers hold.
//!
//! The *free area* is the integral over the window of the probability that a new event would
//! survive. *Cells* are the pieces into which the survivors' discs cut the window, and give exact
//! areas. A *survivor* is a point that was not deleted. If the window was cut from a larger
//! pattern, the *band* is the margin round it, whose events are latent.

use crate::area::{is_affordable, Birth, FreeArea};
use crate::base::error::Result;

use crate::geometry::Weights;
use crate::model::{Kernel, Model, PatternModel};
use crate::scan::Surrogate;
use crate::state::{Configuration, View};
use crate::update::band::{BandEvents, BandKernel, Event};
use crate::update::intensity::Hamiltonian;

pub struct Buffers<const D: usize> {
    /// For each type, the cells and the pixels from which its free area is computed.
    pub areas: Vec<FreeArea>,
    /// For each type, the Hamiltonian Monte Carlo update of the parameters of its intensity.
    pub regressions: Vec<Hamiltonian>,
    /// All the events of any band, deleted ones too.
    pub band: BandEvents<D>,
    /// A cheap approximation to the likelihood, from which kernels are proposed.
    pub surrogate: Surrogate,
}

impl<const D: usize> Buffers<D> {
    /// `all_points` counts the points of all the patterns. Up to a limit, more give finer pixels.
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

    /// For each type, finds the cells of the discs that delete that type. The pattern must have no
    /// band.
    pub fn lay_cells(&mut self, types: &[View<D>], survivors: &Configuration<D>) -> Result<()> {
        for (type_index, (area, view)) in self.areas.iter_mut().zip(types).enumerate() {
            area.lay_cells(&survivors.survival(type_index), survivors.times.len(), view.weights())?;
        }
        Ok(())
    }
}

/// For each type, its intensity divided by `lambda`, on pixels: first on the window, then on the
/// window and any band. None stands for an intensity that is not on pixels, such as a constant.
pub fn weights_of<'a, const D: usize>(
    band: &'a BandEvents<D>,
    types: &'a [View<D>],
) -> Vec<[Option<&'a Weights>; 2]> {
    let of_type = |(type_index, view): (usize, &'a View<D>)| {
        [view.weights(), band.weights(type_index).or(view.weights())]
    };
    types.iter().enumerate().map(of_type).collect()
}

/// Whether the likelihood of some survivors can be computed from cells: the model must allow that,
/// and the discs must not overlap so much that the cells cost too much.
pub fn has_cells<const D: usize>(model: &Model<D>, survivors: &Configuration<D>) -> bool {
    let mut types = 0..survivors.shadows.len();
    model.has_cells() && types.all(|type_index| is_affordable(&survivors.survival(type_index)))
}

/// Lists the observed points and the survivors among a band's `events`, oldest first. Each has its
/// location, its time, and in `survivor` the type, radius and covariates that decide how it
/// deletes.
pub fn births<'a, const D: usize>(
    types: &[View<'a, D>],
    observed: &Configuration<D>,
    (events, kernel): (&[Event<D>], &BandKernel<'a>),
) -> Vec<Birth<'a, D>> {
    let mut births = Vec::with_capacity(2 * observed.times.len());
    for (type_index, &View { model, .. }) in types.iter().enumerate() {
        // The radius is used only if each point has its own, and then there is only one type.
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
