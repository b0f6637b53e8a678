//! A start and a list of updates, behind an interface that hides the dimension.

use std::sync::Arc;

use crate::base::error::{ensure, Result};
use crate::mcmc::Phase;
use crate::model::Model;
use crate::state::{Caches, Init, PatternCache, State};
use crate::update::common::{Iteration, Update};

/// The Markov transition of a chain. Each thread has a separate one.
pub trait Transition: Send {
    /// The first state of a chain. `inits` has a generator and any given starting values, for each
    /// pattern and then each type.
    fn start(&mut self, inits: Vec<Vec<Init>>) -> Result<State>;
    /// Applies each update once. `phase` has the iteration's number, and says whether it is in
    /// warm-up.
    fn iterate(&mut self, state: &mut State, phase: Phase) -> Result<()>;
    /// Fails unless `state` could be a state of the model.
    fn check(&self, state: &State) -> Result<()>;
    /// The names of the updates that an iteration goes through, in order.
    fn names(&self) -> Vec<String>;
}

pub type Updates<const D: usize> = Vec<Box<dyn Update<D>>>;
/// A function that makes the first state of a chain.
type Start<const D: usize> = dyn Fn(&Model<D>, Vec<Vec<Init>>, &mut Caches) -> Result<State> + Send;

/// A [`Transition`] that applies its updates in order.
pub struct UpdateList<const D: usize> {
    pub model: Arc<Model<D>>,
    start: Box<Start<D>>,
    updates: Updates<D>,
    /// What is cached about each pattern, such as its lists of neighbours. No result depends on it.
    caches: Caches,
}

impl<const D: usize> UpdateList<D> {
    pub fn new(
        model: &Arc<Model<D>>,
        start: impl Fn(&Model<D>, Vec<Vec<Init>>, &mut Caches) -> Result<State> + Send + 'static,
        updates: Updates<D>,
    ) -> Self {
        Self { model: model.clone(), start: Box::new(start), updates, caches: Caches::default() }
    }

    /// Clears what is cached about the points. A start or an iteration with new points must call
    /// this first.
    pub fn forget_points(&mut self) {
        self.caches.0.iter_mut().for_each(PatternCache::forget_points);
        self.updates.iter_mut().for_each(|update| update.forget_points());
    }

    /// As [`Transition::start`], but for a `model` that may differ from the list's own. When the
    /// data have errors, it is the model of the latent true points.
    pub fn start_with(&mut self, model: &Model<D>, inits: Vec<Vec<Init>>) -> Result<State> {
        check_inits(model, &inits)?;
        (self.start)(model, inits, &mut self.caches)
    }

    /// As [`Transition::iterate`], for a `model` as in [`Self::start_with`]. The updates get each
    /// pattern's data, state and cache, and `log_radii`, the mean and the standard deviation of the
    /// patterns' log radii under hierarchical pooling.
    pub fn iterate_with(
        &mut self,
        model: &Model<D>,
        state: &mut State,
        phase: Phase,
    ) -> Result<()> {
        let patterns = self.caches.views(&model.patterns, &mut state.patterns);
        let mut iteration = Iteration { model, patterns, log_radii: &mut state.log_radii, phase };
        self.updates.iter_mut().try_for_each(|update| update.apply(&mut iteration))
    }
}

/// Fails unless `inits` has an element for each type of each pattern, and each pattern's first has
/// an entry for each of the kernel's parameters.
pub fn check_inits<const D: usize>(model: &Model<D>, inits: &[Vec<Init>]) -> Result<()> {
    let is_sized = inits.iter().all(|types| {
        types.len() == model.kernel.types() && types[0].kernel.len() == model.prior.count()
    });
    ensure(is_sized && inits.len() == model.patterns.len(), "Each pattern needs a start.")
}

impl<const D: usize> Transition for UpdateList<D> {
    fn start(&mut self, inits: Vec<Vec<Init>>) -> Result<State> {
        self.start_with(&self.model.clone(), inits)
    }

    fn iterate(&mut self, state: &mut State, phase: Phase) -> Result<()> {
        self.iterate_with(&self.model.clone(), state, phase)
    }

    fn check(&self, state: &State) -> Result<()> {
        state.check(&self.model)
    }

    fn names(&self) -> Vec<String> {
        self.updates.iter().map(|update| update.name()).collect()
    }
}
