//! Where an iteration falls in its chain.

#[derive(Clone, Copy, Debug)]
pub struct Phase {
    pub iteration: u64,
    /// Only then may an update learn.
    pub warming_up: bool,
}
