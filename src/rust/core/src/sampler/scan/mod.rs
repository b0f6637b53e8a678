//! An approximate posterior of the radius and the deletion probability, over all radii.
//!
//! It depends on the data and the priors alone, and serves for starts and for proposals, so its
//! errors cost speed and never accuracy. The likelihood is the exact step function `q^s(radius)`
//! times a smooth [`Surface`]. Integrating `prob` out of that gives the [`Table`].

mod jump;
mod pieces;
mod range;
mod ridge;
mod sampled;
mod surface;
mod table;

pub use jump::{walk, Jump};
pub use range::{largest_affordable, Radii};
pub use sampled::SampledScan;
pub use surface::{Sheet, Surface};
pub use table::{Proposal, Table};
