//! The updates of the sampler of Rao, Adams and Dunson (2017), which condition on the thinned
//! events.
//!
//! With m thinned events, of which event j lies under `k_j` older discs, and s observed pairs
//! within the radius, the likelihood when the intensity is constant and all points have the same
//! disc is `lambda^(n + m) exp(-lambda |W|) (1 - prob)^s prod_j (1 - (1 - prob)^k_j)`.
//!
//! The *thinned events* are the latent events that older survivors deleted. Above, n is the number
//! of observed points, `|W|` is the window's area, `lambda` is the intensity before any deletion,
//! and `prob` is the probability that a disc deletes a younger event within it.

mod birth_times;
mod events;
mod exact_gp;
mod latent;
mod parameters;
mod primary;
mod prob;
mod radius;
mod sweep;

pub(super) use birth_times::BirthTimes;
pub use events::{check_candidates, ThinnedEvents};
pub use latent::TimesAndRadiiUpdate;
pub use parameters::update_law_of_radii;
pub use primary::{draw_thinned, PrimaryUpdate};
pub use prob::update_sole_prob;
pub use sweep::{DiscGibbs, GeneralGibbs, GibbsOptions};
