//! Fits data with errors, such as displaced, missed or spurious points, by a layer over the model
//! of the true patterns. Such data are called an *imperfect record*.
//!
//! An iteration updates the true patterns, and then gives them the updates that they would get if
//! they had been seen exactly.

use super::transition::{check_inits, Transition, UpdateList};
use crate::base::error::Result;
use crate::mcmc::Phase;
use crate::start::{start_above_closest, start_truths};
use crate::state::{true_model, Init, State};
use crate::update::record::update_truth;

/// A Markov transition that updates the latent true patterns, and then applies a list of updates to
/// those patterns. The list's own `model` holds the data as recorded, so each call passes it a
/// model of the present true points instead, after clearing what it cached about the old ones.
pub struct UpdatesWithRecord<const D: usize>(pub UpdateList<D>);

impl<const D: usize> Transition for UpdatesWithRecord<D> {
    fn start(&mut self, mut inits: Vec<Vec<Init>>) -> Result<State> {
        check_inits(&self.0.model, &inits)?;
        // If points may be spurious, a hard core may start above the closest recorded distance.
        start_above_closest(&self.0.model, &mut inits);
        let Init { kernel, rng, .. } = &mut inits[0][0];
        // A truth is the true points of one type in one pattern, with the parameters of the errors.
        let truths = start_truths(&self.0.model, kernel, rng)?;
        self.0.forget_points();
        let mut state = self.0.start_with(&true_model(&self.0.model, &truths)?, inits)?;
        let truths = truths.into_iter().flatten();
        state.each_type_mut().zip(truths).for_each(|(state, truth)| state.truth = Some(truth));
        Ok(state)
    }

    fn iterate(&mut self, state: &mut State, phase: Phase) -> Result<()> {
        update_truth(&self.0.model, &mut state.patterns, phase)?;
        let patterns = state.patterns.iter().map(|pattern| pattern.types.iter());
        let truths = patterns.map(|types| types.flat_map(|state| &state.truth));
        let model = true_model(&self.0.model, truths)?;
        self.0.forget_points();
        self.0.iterate_with(&model, state, phase)
    }

    fn check(&self, state: &State) -> Result<()> {
        self.0.check(state)
    }

    fn names(&self) -> Vec<String> {
        [vec!["update_truth".to_owned()], self.0.names()].concat()
    }
}
