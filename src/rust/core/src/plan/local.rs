//! Puts the local exchange update, which moves the kernels' parameters, before the other updates of
//! each iteration.
//!
//! The update moves true locations with the kernel, so it must see the records as well as the true
//! patterns.
//!
//! A point's *record* is its entry in the data, which may differ from its true location.

use std::sync::Arc;

use super::transition::Transition;
use crate::base::error::Result;
use crate::mcmc::Phase;
use crate::model::Model;
use crate::state::{Init, State};
use crate::update::local::LocalExchange;

pub struct AfterLocalExchange<const D: usize> {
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
