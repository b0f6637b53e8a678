//! What an update is.

use std::any::type_name;
use std::ops::RangeInclusive;

use crate::base::error::Result;
use crate::mcmc::Phase;
use crate::model::{LogRadii, Model};
use crate::state::{Configuration, PatternView};

/// The model and the state of a chain, during one iteration.
pub struct Iteration<'a, const D: usize = 2> {
    pub model: &'a Model<D>,
    pub patterns: Vec<PatternView<'a, D>>,
    pub log_radii: &'a mut LogRadii,
    pub phase: Phase,
}

/// A transition that leaves the posterior invariant. Each thread has its own copy, with its own
/// buffers.
pub trait Update<const D: usize = 2>: Send {
    fn apply(&mut self, iteration: &mut Iteration<D>) -> Result<()>;

    /// Drops whatever the update has cached about the patterns' points, because the true points
    /// behind a record have moved.
    fn forget_points(&mut self) {}

    /// The name of the update's type or function, for the test of which updates a model gets.
    fn name(&self) -> String {
        let path = type_name::<Self>().split('<').next().unwrap_or_default();
        path.rsplit("::").find(|part| !part.starts_with('{')).unwrap_or(path).to_owned()
    }
}

/// An update that needs no buffers is a plain function.
impl<F: FnMut(&mut Iteration<D>) -> Result<()> + Send, const D: usize> Update<D> for F {
    fn apply(&mut self, iteration: &mut Iteration<D>) -> Result<()> {
        self(iteration)
    }
}

/// An update of plain discs that is made only while their radius is in a range, which the update
/// must not leave.
pub fn within_radius_range(range: RangeInclusive<f64>, update: impl Update) -> impl Update {
    When { range, update }
}

struct When<U> {
    range: RangeInclusive<f64>,
    update: U,
}

impl<U: Update> Update for When<U> {
    fn apply(&mut self, iteration: &mut Iteration) -> Result<()> {
        if self.range.contains(&iteration.patterns[0][0].state.kernel.reach()) {
            self.update.apply(iteration)?;
        }
        Ok(())
    }

    fn name(&self) -> String {
        format!("when({})", self.update.name())
    }
}

/// An update that changes nothing, but stops the chain if a radius takes in too many pairs.
pub fn check_reach<const D: usize>(iteration: &mut Iteration<D>) -> Result<()> {
    iteration.patterns.iter().try_for_each(|types| Configuration::from_state(types).check_reach())
}
