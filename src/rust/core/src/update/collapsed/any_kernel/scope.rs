//! Divides a model's parameters by the patterns that they bear on, so that a move evaluates only
//! those patterns.
//!
//! A *direction* is a vector in the space of the kernels' parameters. A *level* here is one value
//! of a grouping factor. A pattern's *size* scales its radii under hierarchical pooling.

use std::collections::BTreeMap;

use crate::model::{GroupDirection, KernelPrior, Model};

/// Up to this many patterns, every level also moves with the parameters that they share.
const FEW_PATTERNS: usize = 3;
/// A chain chooses among its directions at random, and the directions of many levels would crowd
/// out those that move a whole group. So each direction of a whole group gets one more copy each
/// time that the levels number this many more.
const LEVELS_PER_COPY: usize = 8;

/// What moves in a chain on the surrogate.
#[derive(Clone, Default)]
pub struct MovingParameters {
    /// The prior of the shared values of one kernel, if those move.
    pub prior: Option<KernelPrior>,
    pub directions: Vec<GroupDirection>,
}

impl MovingParameters {
    pub fn is_empty(&self) -> bool {
        self.directions.is_empty() && self.prior.iter().all(|prior| prior.free().next().is_none())
    }
}

/// Some patterns, and the parameters that bear on no others.
pub struct Scope {
    pub patterns: Vec<usize>,
    /// For each kernel of the table, what moves that kernel alone.
    pub kernels: Vec<MovingParameters>,
    /// The directions of the patterns' sizes, which move every kernel.
    pub sizes: Vec<GroupDirection>,
}

impl Scope {
    /// The scope of all a model's patterns, and then the scopes of each pattern and of each level.
    pub fn list_all<const D: usize>(model: &Model<D>) -> Vec<Self> {
        let (count, pairs) = (model.patterns.len(), &model.kernel.table().kernels);
        let bare = |patterns: &[usize]| Self {
            patterns: patterns.to_vec(),
            kernels: vec![MovingParameters::default(); pairs.len()],
            sizes: Vec::new(),
        };
        let mut whole = bare(&Vec::from_iter(0..count));
        for (pair, moving) in whole.kernels.iter_mut().enumerate() {
            moving.prior = Some(model.shared_prior(pair));
        }
        let alone = (0..count).filter(|_| count > 1).map(|k| (vec![k], bare(&[k])));
        let mut parts: BTreeMap<Vec<usize>, Self> = alone.collect();

        let add = |scope: &mut Self, direction: GroupDirection| match model.kernel_of(direction) {
            Some(pair) => scope.kernels[pair].directions.push(direction),
            None => scope.sizes.push(direction),
        };
        for (group, levels) in model.groups.iter().map(|group| &group.levels).enumerate() {
            for (level, patterns) in levels.iter().map(|level| &level.patterns).enumerate() {
                let direction = GroupDirection::Level { group, level };
                if patterns.len() < count {
                    add(parts.entry(patterns.clone()).or_insert_with(|| bare(patterns)), direction);
                }
                if patterns.len() == count || count <= FEW_PATTERNS {
                    add(&mut whole, direction);
                }
            }
        }
        let levels: Vec<usize> =
            whole.kernels.iter().map(|moving| moving.directions.len()).collect();
        for direction in model.directions_of_whole_groups() {
            let copies =
                1 + model.kernel_of(direction).map_or(0, |pair| levels[pair] / LEVELS_PER_COPY);
            (0..copies).for_each(|_| add(&mut whole, direction));
        }
        [whole].into_iter().chain(parts.into_values()).collect()
    }
}
