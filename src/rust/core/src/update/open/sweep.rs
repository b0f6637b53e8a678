//! Updates the latent survivors beyond an *open edge*, where the window was cut from a larger
//! pattern. They lie in a *band* round the window, and can delete events within it.
//!
//! A state holds only the band's survivors. The update first draws the band's deleted events given
//! those. With all the events in hand, it may move the kernel by the exchange algorithm. Then it
//! redraws the events in one small box, or *patch*, at a time, by Metropolis-Hastings.

use crate::base::error::Result;
use crate::state::Configuration;
use crate::update::band::{redraw_patches, BandEvents, Thinning};
use crate::update::common::{Iteration, Update};
use crate::update::exchange::Exchange;

pub struct OpenEdge<const D: usize> {
    /// The update of the kernel and the intensity. None if another update moves them.
    exchange: Option<Exchange>,

    /// All the events of each pattern's band, deleted ones too.
    bands: Vec<BandEvents<D>>,
}

impl<const D: usize> OpenEdge<D> {
    pub fn new(exchange: Option<Exchange>) -> Self {
        Self { exchange, bands: Vec::new() }
    }
}

impl<const D: usize> Update<D> for OpenEdge<D> {
    fn apply(&mut self, iteration: &mut Iteration<D>) -> Result<()> {
        self.bands.resize_with(iteration.patterns.len(), BandEvents::default);
        for (types, events) in iteration.patterns.iter_mut().zip(&mut self.bands) {
            let survivors = Configuration::from_state(types);
            // As in the model, an event can be deleted only by older points.
            events.draw(types, &survivors, Thinning::ByOlder)?;
        }
        if let Some(exchange) = &mut self.exchange {
            exchange.apply_holding(iteration, &mut self.bands)?;
        }
        for (types, events) in iteration.patterns.iter_mut().zip(&mut self.bands) {
            // The factor of one asks for the usual number of patches.
            redraw_patches(types, events, 1.0);
        }
        Ok(())
    }

    fn name(&self) -> String {
        format!("OpenEdge({})", self.exchange.as_ref().map(Update::<D>::name).unwrap_or_default())
    }
}
