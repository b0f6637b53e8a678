//! Updates the unseen survivors of the band. Draws all the band's events, deleted ones too, and
//! holds them fixed during any exchange update of the kernel. Then redraws them one patch at a
//! time.
//!
//! The *band* is the margin round a window with an open edge. Its survivors are *unseen*, but can
//! delete in the window.

use crate::base::error::Result;
use crate::state::Configuration;
use crate::update::band::{redraw_patches, BandEvents, Thinning};
use crate::update::common::{Iteration, Update};
use crate::update::exchange::Exchange;

pub struct OpenEdge<const D: usize> {
    exchange: Option<Exchange>,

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
            events.draw(types, &survivors, Thinning::ByOlder)?;
        }
        if let Some(exchange) = &mut self.exchange {
            exchange.apply_holding(iteration, &mut self.bands)?;
        }
        for (types, events) in iteration.patterns.iter_mut().zip(&mut self.bands) {
            redraw_patches(types, events, 1.0);
        }
        Ok(())
    }

    fn name(&self) -> String {
        format!("OpenEdge({})", self.exchange.as_ref().map(Update::<D>::name).unwrap_or_default())
    }
}
