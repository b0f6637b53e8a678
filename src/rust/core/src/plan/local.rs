//! Puts the local exchange update before the other updates of each iteration. That update moves the
//! kernels' parameters by the exchange algorithm, with auxiliary points only where the probability
//! of deletion changes.
//!
//! If the data have errors of location, the update moves the points' latent true locations with the
//! kernel, so it needs the locations as recorded too. The later updates of the kernel see only the
//! true ones, which is why this update wraps them and is not one of their list.

use std::sync::Arc;

use super::transition::Transition;
use crate::base::error::Result;
use crate::mcmc::Phase;
use crate::model::Model;
use crate::state::{Init, State};
use crate::update::local::LocalExchange;

/// A Markov transition that makes the local exchange update, and then the `later_updates`.
pub struct AfterLocalExchange<const D: usize> {
    /// The model of the data as recorded.
    pub model: Arc<Model<D>>,
    pub exchange: LocalExchange,
    pub later_updates: Box<dyn Transition>,
}

impl<const D: usize> Transition for AfterLocalExchange<D> {
    fn start(&mut self, inits: Vec<Vec<Init>>) -> Result<State> {
        self.later_updates.start(inits)
    }

    fn iterate(&mut self, state: &mut State, phase: Phase) -> Result<()> {
        self.exchange.apply(&self.model, state, phase)?;
        self.later_updates.iterate(state, phase)
    }

    fn check(&self, state: &State) -> Result<()> {
        self.later_updates.check(state)
    }

    fn names(&self) -> Vec<String> {
        [vec!["LocalExchange".to_owned()], self.later_updates.names()].concat()
    }
}
