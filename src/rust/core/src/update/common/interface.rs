//! The trait that every MCMC update implements, and two small updates that need no file of their
//! own.

use std::any::type_name;
use std::ops::RangeInclusive;

use crate::base::error::Result;
use crate::mcmc::Phase;
use crate::model::{LogRadii, Model};
use crate::state::{Configuration, PatternView};

/// The model and the state of a chain, during one iteration.
pub struct Iteration<'a, const D: usize = 2> {
    pub model: &'a Model<D>,
    /// For each pattern, a view of each of its types, which holds that type's data and variables.
    pub patterns: Vec<PatternView<'a, D>>,
    /// Under hierarchical pooling, the mean and the standard deviation of the patterns' log radii.
    pub log_radii: &'a mut LogRadii,
    /// The number of the iteration, and whether the chain is still warming up.
    pub phase: Phase,
}

/// A transition that leaves the posterior invariant, for patterns in `D` dimensions. Each thread
/// has its own copy, with its own buffers.
pub trait Update<const D: usize = 2>: Send {
    fn apply(&mut self, iteration: &mut Iteration<D>) -> Result<()>;

    /// Drops whatever the update has cached about the points' locations. Where the data have
    /// errors, the true points are latent, and this is called after they have moved.
    fn forget_points(&mut self) {}

    /// The name of the update's type or function, without its path or its generic arguments. Tests
    /// use the names to check which updates a model gets.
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

/// Wraps an update of a model in which all points have one radius, so that the update is skipped
/// unless that radius is in `range`. The update must itself keep the radius in the range.
pub fn within_radius_range(range: RangeInclusive<f64>, update: impl Update) -> impl Update {
    When { range, update }
}

/// The update that [`within_radius_range`] returns.
struct When<U> {
    range: RangeInclusive<f64>,
    update: U,
}

impl<U: Update> Update for When<U> {
    fn apply(&mut self, iteration: &mut Iteration) -> Result<()> {
        // The kernel's reach is the radius, which is the same in every type of every pattern.
        if self.range.contains(&iteration.patterns[0][0].state.kernel.reach()) {
            self.update.apply(iteration)?;
        }
        Ok(())
    }

    fn name(&self) -> String {
        format!("when({})", self.update.name())
    }
}

/// An update that changes nothing, but stops the chain with an error if the radii have grown so
/// large that the pairs of points within them are too many to list. Points that each have their own
/// radius are not checked.
pub fn check_reach<const D: usize>(iteration: &mut Iteration<D>) -> Result<()> {
    iteration.patterns.iter().try_for_each(|types| Configuration::from_state(types).check_reach())
}
