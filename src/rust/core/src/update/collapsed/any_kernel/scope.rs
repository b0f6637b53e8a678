//! Divides a model's parameters by the patterns that they bear on, so that a move evaluates only
//! those patterns.
//!
//! The *table* has a kernel for each pair of types. A *group* is a grouping factor, each of whose
//! *levels* has a random effect. A pattern's *size* scales its radii under hierarchical pooling. A
//! *direction* in the space of the parameters moves either one level's effect or a *whole group*.
//! The latter scales the effects with their standard deviation, shifts the log sizes with their
//! mean, or trades the effects against regression coefficients.

use std::collections::BTreeMap;

use crate::model::{GroupDirection, KernelPrior, Model};

/// With up to this many patterns, every level also moves in the scope of all the patterns, along
/// with the parameters that they share.
const FEW_PATTERNS: usize = 3;
/// A proposal chooses among its directions at random, and those of many levels would crowd out
/// those that move a whole group. So a direction of a whole group is listed once more for every so
/// many directions of single levels.
const LEVELS_PER_COPY: usize = 8;

/// The parameters that one proposal may change.
#[derive(Clone, Default)]
pub struct MovingParameters {
    /// A prior whose free parameters are those of one kernel that all patterns share. None if no
    /// shared parameter moves.
    pub prior: Option<KernelPrior>,
    /// The directions along which random effects move.
    pub directions: Vec<GroupDirection>,
}

impl MovingParameters {
    /// Whether nothing can move.
    pub fn is_empty(&self) -> bool {
        self.directions.is_empty() && self.prior.iter().all(|prior| prior.free().next().is_none())
    }
}

/// Some patterns, and the parameters that bear on no others.
pub struct Scope {
    /// The indices of the patterns.
    pub patterns: Vec<usize>,
    /// For each kernel of the table, what moves that kernel alone.
    pub kernels: Vec<MovingParameters>,
    /// The directions of the patterns' sizes, which move every kernel.
    pub sizes: Vec<GroupDirection>,
}

impl Scope {
    /// Lists the scope of all a model's patterns first. Then, if there are several patterns, comes
    /// a scope for each pattern alone, and for each other set of patterns that a level bears on.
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

        // A direction that belongs to no one kernel moves the sizes.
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
