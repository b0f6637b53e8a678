//! The directions along which the local exchange update moves the kernels. A *direction* is a
//! vector in the space of the kernels' parameters. The directions depend on the model alone.

use smallvec::smallvec;

use super::blocks::{PairBlock, PairBlocks, TypeSet};
use crate::mcmc::thresholds::POINTS;
use crate::model::{GroupDirection, Model, PairKernel};

/// With more points than this to a level of a group, the centred updates of the group do most of
/// the work of the directions that move several levels. Those directions are then taken less often,
/// down to a fraction of the iterations.
const POINTS_PER_LEVEL: f64 = 30.0;
const LEAST_CHANCE: f64 = 0.05;
/// A direction costs about as much as so many points do, however few bear on it. So if there are
/// more than a few directions, an iteration takes only some of those with fewer points.
const POINTS_PER_DIRECTION: f64 = 30.0;
const FEW_DIRECTIONS: f64 = 32.0;

#[derive(Clone, Copy)]
pub enum MovedParameters {
    /// The coordinate of a value that all patterns share, by its index among the kernel's values.
    Value(usize),
    Group(GroupDirection),
}

pub struct Direction {
    pub moved_parameters: MovedParameters,
    /// The kernel of the table that the direction moves, unless it moves them all.
    pub kernel: Option<usize>,
    /// The index, among the values, of a probability of deletion that moves in turn with a radius.
    pub prob: Option<usize>,
    /// Whether the direction moves the sharp rim of a shadow, which the points' true locations
    /// would pin unless they moved too.
    pub moves_rim: bool,
    pub patterns: Vec<usize>,
    /// The pairs of an older and a younger type whose shadows the direction changes.
    pub blocks: PairBlocks,
    /// The index, in each pattern, of the regression that predicts the exposures along the
    /// direction.
    pub regression: usize,
    /// The index of the width of the direction's bracket, among the widths that its first pattern
    /// keeps.
    pub width_index: usize,
    /// About how many points bear on the direction.
    pub points: f64,
    /// The number of points that sets the budget of auxiliary points in the direction's exact step:
    /// the direction's `points`, or an even part of all the model's points if that is more.
    pub point_budget: f64,
    /// The probability that an iteration takes the direction.
    pub probability: f64,
}

/// The number of regressions of the exposures that a pattern needs: one for the patterns' sizes,
/// one for each kernel, and under additive pairs one for each type.
pub fn count_regressions<const D: usize>(model: &Model<D>) -> usize {
    let kernels = &model.kernel.table().kernels;
    1 + kernels.len() + kernels[0].type_radii.as_ref().map_or(0, ExactSizeIterator::len)
}

/// The directions of a model in rounds: all of them, or only those that move rims. No two
/// directions of a round share a pattern.
pub fn rounds_of_directions<const D: usize>(
    model: &Model<D>,
    only_rims: bool,
) -> Vec<Vec<Direction>> {
    let (mut rounds, mut widths) = (Vec::<Vec<Direction>>::new(), vec![0; model.patterns.len()]);
    let mut last_round = vec![usize::MAX; model.patterns.len()];
    let parameter_sets = parameter_sets(model);
    let count = parameter_sets.len() as f64;
    let mean_points = model.count_points() as f64 / count;
    let directions =
        parameter_sets.into_iter().map(|moved_parameters| Direction::new(model, moved_parameters));
    for mut direction in directions.filter(|direction| direction.moves_rim || !only_rims) {
        direction.point_budget = direction.points.max(mean_points);
        direction.probability *=
            (direction.point_budget / POINTS_PER_DIRECTION).max(FEW_DIRECTIONS / count).min(1.0);
        direction.width_index = widths[direction.patterns[0]];
        widths[direction.patterns[0]] += 1;
        if rounds.is_empty() || direction.patterns.iter().any(|&k| last_round[k] == rounds.len()) {
            rounds.push(Vec::new());
        }
        direction.patterns.iter().for_each(|&pattern| last_round[pattern] = rounds.len());
        rounds
            .last_mut()
            .into_iter()
            .zip([direction])
            .for_each(|(round, direction)| round.push(direction));
    }
    rounds
}

fn parameter_sets<const D: usize>(model: &Model<D>) -> Vec<MovedParameters> {
    let (table, mut is_shared) = (model.kernel.table(), vec![true; model.prior.count()]);
    let mut of_groups: Vec<GroupDirection> = model.directions_of_whole_groups().collect();
    for (index, group) in model.groups.iter().enumerate() {
        let value_indices =
            group.levels.iter().map(|level| level.value_index).chain(group.sd_index);
        value_indices.for_each(|value_index| is_shared[value_index] = false);
        of_groups.extend(
            (0..group.levels.len()).map(|level| GroupDirection::Level { group: index, level }),
        );
    }
    let is_free = |value_index: usize| is_shared[value_index] && model.prior.is_free(value_index);
    // A probability needs no direction of its own if it moves with its kernel's radius.
    let is_partner = |value_index: usize| {
        let mut kernels =
            table.kernel_index_of(value_index).into_iter().map(|pair| &table.kernels[pair]);
        kernels.any(|kernel| {
            kernel.index_of("prob") == Some(value_index) && is_free(kernel.values.start)
        })
    };
    let values = (0..is_shared.len()).filter(|&k| is_free(k) && !is_partner(k));
    values
        .map(MovedParameters::Value)
        .chain(of_groups.into_iter().map(MovedParameters::Group))
        .collect()
}

impl Direction {
    fn new<const D: usize>(model: &Model<D>, moved_parameters: MovedParameters) -> Self {
        let table = model.kernel.table();
        let (kernel, value_index) = match moved_parameters {
            MovedParameters::Value(value_index) => {
                (table.kernel_index_of(value_index), Some(value_index))
            }
            MovedParameters::Group(direction) => (model.kernel_of(direction), None),
        };
        let pair = kernel.map(|kernel| &table.kernels[kernel]);
        let radii = pair.and_then(|pair| pair.type_radii.clone()).unwrap_or_default();
        let (blocks, regression) =
            match (kernel, value_index.filter(|value_index| radii.contains(value_index))) {
                (_, Some(value_index)) => {
                    let type_index = value_index - radii.start;
                    (PairBlock::with_type(type_index), 1 + table.kernels.len() + type_index)
                }
                (Some(kernel), _) => (PairBlock::for_kernel(table, kernel), 1 + kernel),
                _ => (smallvec![PairBlock::ALL], 0),
            };
        let patterns = match moved_parameters {
            MovedParameters::Group(GroupDirection::Level { group, level }) => {
                model.groups[group].levels[level].patterns.clone()
            }
            _ => (0..model.patterns.len()).collect(),
        };
        let of_radius = |pair: &&PairKernel| value_index == Some(pair.values.start);
        let prob = pair.filter(of_radius).and_then(|pair| pair.index_of("prob"));
        let count = |types: TypeSet| {
            let pattern_models = patterns.iter().map(|&index| &model.patterns[index]);
            let counts = pattern_models.map(|pattern| match types {
                // Each type is taken to have an even part of the records without a type.
                TypeSet::One(type_index) => {
                    let untyped = pattern.types[0].untyped().len();
                    pattern.types[type_index].untyped().start + untyped / pattern.types.len()
                }
                _ => pattern.all_types().len(),
            });
            counts.sum::<usize>() as f64
        };
        let points = 1.0 + count(blocks[0].older).min(count(blocks[0].younger));
        let moved = match moved_parameters {
            MovedParameters::Value(value_index) => Some(value_index),
            MovedParameters::Group(direction) => model.value_index_moved_by(direction),
        };
        let is_of_radius =
            pair.zip(moved).into_iter().all(|(pair, value_index)| pair.moves_rim(value_index));
        Self {
            moves_rim: is_of_radius && !model.kernel.has_shape(),
            moved_parameters,
            kernel,
            prob: prob.filter(|&value_index| model.prior.is_free(value_index)),
            regression,
            width_index: 0,
            points,
            point_budget: points,
            probability: probability(model, moved_parameters),
            patterns,
            blocks,
        }
    }
}

/// The probability that an iteration takes a direction, which is below 1 if centred updates or
/// exact recentrings do most of the direction's work. [`rounds_of_directions`] may lower the
/// probability further.
fn probability<const D: usize>(model: &Model<D>, moved_parameters: MovedParameters) -> f64 {
    let points = model.count_points() as f64;
    let exact = model.recentrings.iter().filter(|recentring| recentring.is_exact);
    let points_of = |&([group, level], _): &([usize; 2], f64)| {
        let patterns = model.groups[group].levels[level].patterns.iter();
        patterns.map(|&index| model.patterns[index].all_types().len() as f64).sum::<f64>()
    };
    let points_per_level = match moved_parameters {
        MovedParameters::Group(GroupDirection::Spread { group }) => {
            Some(points / model.groups[group].levels.len() as f64)
        }
        MovedParameters::Group(GroupDirection::Mean { .. }) => {
            Some(points / model.patterns.len() as f64)
        }
        // The levels of a finer group move in place of a level that holds them.
        MovedParameters::Group(GroupDirection::Level { group, level }) => exact
            .filter(|recentring| recentring.values.is_empty())
            .filter(|recentring| {
                recentring.levels.iter().any(|weighted_level| weighted_level.0 == [group, level])
            })
            .flat_map(|recentring| &recentring.levels)
            .filter(|weighted_level| {
                model.groups[weighted_level.0[0]].levels.len() > model.groups[group].levels.len()
            })
            .map(points_of)
            .reduce(f64::min),
        MovedParameters::Group(GroupDirection::Recentring { .. }) => None,
        // A type's radius also moves against the other types', which no recentring does.
        MovedParameters::Value(_) if model.kernel.is_additive() => None,
        // A probability that moves with its radius has no direction of its own, so taking the
        // radius's direction less often could leave the probability stuck.
        MovedParameters::Value(value_index)
            if model.kernel.is_radius(value_index)
                && (model.patterns.len() == 1 || model.sole_prob().is_none()) =>
        {
            None
        }
        MovedParameters::Value(value_index) => exact
            .filter(|recentring| recentring.values.iter().any(|value| value.0 == value_index))
            .map(|recentring| points / recentring.levels.len() as f64)
            .reduce(f64::min),
    };
    points_per_level
        .map_or(1.0, |points| (POINTS.capped(POINTS_PER_LEVEL) / points).clamp(LEAST_CHANCE, 1.0))
}
