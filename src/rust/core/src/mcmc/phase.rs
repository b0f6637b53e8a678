//! Where an iteration falls in its chain.

#[derive(Clone, Copy, Debug)]
pub struct Phase {
    /// The number of iterations that the chain has already done, warm-up included.
    pub iteration: u64,
    /// Updates may adapt only during warm-up.
    pub warming_up: bool,
}
