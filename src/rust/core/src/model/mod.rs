//! The statistical model: the priors, the kernels by which older points delete younger ones, the
//! intensity of the points before any are deleted, and the simulator of the process.

mod births;
mod conditional;
mod group_directions;
mod groups;
mod intensity;
mod kernel;
mod knot_coordinates;
mod nearby;
mod parameters;
mod pattern;
mod population;
mod posterior;
mod prior;
mod process;
mod recording;
mod terms;

pub use births::Births;
pub use conditional::{Entry, Role};
pub use group_directions::GroupDirection;
pub use groups::{Group, GroupLevel, Position, Recentring};
pub use intensity::*;
pub use kernel::*;
pub(crate) use nearby::{ShadowIndex, TypedBuckets};
pub use parameters::KernelPrior;
pub use pattern::{Band, PatternModel, TypeModel};
pub use population::{LogRadii, Population};
pub(crate) use posterior::in_any_dimension;
pub use posterior::{AnyModel, Model};
pub use prior::{Family, GammaLike, LinearPrior, Prior};
pub use process::{Event, Marks, Process, Realisation};
pub use recording::{RecordErrors, Recording};
pub use terms::{Terms, UnseenTerms};
