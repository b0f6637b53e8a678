//! The lines along which the local exchange update moves the kernels. A *line* is one direction in
//! the space of the parameters. The lines depend on the model alone.
//!
//! The *place* of a value is its index among the kernel's values, and not a location.

use smallvec::smallvec;

use super::blocks::{Block, Blocks, Types};
use crate::mcmc::thresholds::POINTS;
use crate::model::{GroupLine, Model, PairKernel};

/// With more points than this to a level of a group, the centred updates of the group do most of
/// the work of the lines that move several levels. Those lines are then taken less often, down to
/// a share of the iterations.
const POINTS_TO_A_LEVEL: f64 = 30.0;
const LEAST_CHANCE: f64 = 0.05;
/// A line costs about as much as so many points do, however few bear on it. So if there are more
/// than a few lines, an iteration takes only some of those with fewer points.
const POINTS_TO_A_LINE: f64 = 30.0;
const FEW_LINES: f64 = 32.0;

#[derive(Clone, Copy)]
pub enum Direction {
    /// The coordinate of a value that all patterns share, by its index among the kernel's values.
    Value(usize),
    Group(GroupLine),
}

pub struct Line {
    pub direction: Direction,
    /// The kernel of the table that the line moves, unless it moves them all.
    pub kernel: Option<usize>,
    /// The index, among the values, of a probability of deletion that moves in turn with a radius.
    pub prob: Option<usize>,
    /// Whether the line moves the sharp rim of a shadow, which the points' true locations would
    /// pin unless they moved too.
    pub moves_rim: bool,
    pub patterns: Vec<usize>,
    /// The pairs of an older and a younger type whose shadows the line changes.
    pub blocks: Blocks,
    /// The index, in each pattern, of the regression that predicts the exposures along the line.
    pub regression: usize,
    /// The index of the width of the line's bracket, among the widths that its first pattern keeps.
    pub width: usize,
    /// About how many points bear on the line.
    pub points: f64,
    /// The number of points that sets the budget of auxiliary points in the line's exact step: the
    /// line's `points`, or an even share of all the model's points if that is more.
    pub allowance: f64,
    /// The probability that an iteration takes the line.
    pub chance: f64,
}

/// The number of regressions of the exposures that a pattern needs: one for the patterns' sizes,
/// one for each kernel, and under additive pairs one for each type.
pub fn count_regressions<const D: usize>(model: &Model<D>) -> usize {
    let kernels = &model.kernel.table().kernels;
    1 + kernels.len() + kernels[0].type_radii.as_ref().map_or(0, ExactSizeIterator::len)
}

/// The lines of a model in rounds: all of them, or only those that move rims. No two lines of a
/// round share a pattern.
pub fn rounds_of_lines<const D: usize>(model: &Model<D>, only_rims: bool) -> Vec<Vec<Line>> {
    let (mut rounds, mut widths) = (Vec::<Vec<Line>>::new(), vec![0; model.patterns.len()]);
    let mut last_round = vec![usize::MAX; model.patterns.len()];
    let directions = directions(model);
    let count = directions.len() as f64;
    let even_share = model.count_points() as f64 / count;
    let lines = directions.into_iter().map(|direction| Line::new(model, direction));
    for mut line in lines.filter(|line| line.moves_rim || !only_rims) {
        line.allowance = line.points.max(even_share);
        line.chance *= (line.allowance / POINTS_TO_A_LINE).max(FEW_LINES / count).min(1.0);
        line.width = widths[line.patterns[0]];
        widths[line.patterns[0]] += 1;
        if rounds.is_empty() || line.patterns.iter().any(|&k| last_round[k] == rounds.len()) {
            rounds.push(Vec::new());
        }
        line.patterns.iter().for_each(|&pattern| last_round[pattern] = rounds.len());
        rounds.last_mut().into_iter().zip([line]).for_each(|(round, line)| round.push(line));
    }
    rounds
}

fn directions<const D: usize>(model: &Model<D>) -> Vec<Direction> {
    let (table, mut is_shared) = (model.kernel.table(), vec![true; model.prior.count()]);
    let mut of_groups: Vec<GroupLine> = model.lines_of_whole_groups().collect();
    for (index, group) in model.groups.iter().enumerate() {
        let places = group.levels.iter().map(|level| level.place).chain(group.sd_place);
        places.for_each(|place| is_shared[place] = false);
        of_groups
            .extend((0..group.levels.len()).map(|level| GroupLine::Level { group: index, level }));
    }
    let is_free = |place: usize| is_shared[place] && model.prior.is_free(place);
    // A probability needs no line of its own if it moves with its kernel's radius.
    let is_partner = |place: usize| {
        let mut kernels = table.holder_of(place).into_iter().map(|pair| &table.kernels[pair]);
        kernels.any(|kernel| kernel.place_of("prob") == Some(place) && is_free(kernel.values.start))
    };
    let values = (0..is_shared.len()).filter(|&k| is_free(k) && !is_partner(k));
    values.map(Direction::Value).chain(of_groups.into_iter().map(Direction::Group)).collect()
}

impl Line {
    fn new<const D: usize>(model: &Model<D>, direction: Direction) -> Self {
        let table = model.kernel.table();
        let (kernel, place) = match direction {
            Direction::Value(place) => (table.holder_of(place), Some(place)),
            Direction::Group(line) => (model.kernel_of(line), None),
        };
        let pair = kernel.map(|kernel| &table.kernels[kernel]);
        let radii = pair.and_then(|pair| pair.type_radii.clone()).unwrap_or_default();
        let (blocks, regression) = match (kernel, place.filter(|place| radii.contains(place))) {
            (_, Some(place)) => {
                let type_index = place - radii.start;
                (Block::with_type(type_index), 1 + table.kernels.len() + type_index)
            }
            (Some(kernel), _) => (Block::of_kernel(table, kernel), 1 + kernel),
            _ => (smallvec![Block::ALL], 0),
        };
        let patterns = match direction {
            Direction::Group(GroupLine::Level { group, level }) => {
                model.groups[group].levels[level].patterns.clone()
            }
            _ => (0..model.patterns.len()).collect(),
        };
        let of_radius = |pair: &&PairKernel| place == Some(pair.values.start);
        let prob = pair.filter(of_radius).and_then(|pair| pair.place_of("prob"));
        let count = |types: Types| {
            let pattern_models = patterns.iter().map(|&index| &model.patterns[index]);
            let counts = pattern_models.map(|pattern| match types {
                // Each type is taken to have an even share of the records without a type.
                Types::One(type_index) => {
                    let untyped = pattern.types[0].untyped().len();
                    pattern.types[type_index].untyped().start + untyped / pattern.types.len()
                }
                _ => pattern.all_types().len(),
            });
            counts.sum::<usize>() as f64
        };
        let points = 1.0 + count(blocks[0].older).min(count(blocks[0].younger));
        let moved = match direction {
            Direction::Value(place) => Some(place),
            Direction::Group(line) => model.place_moved_by(line),
        };
        let is_of_radius = pair.zip(moved).into_iter().all(|(pair, place)| pair.moves_rim(place));
        Self {
            moves_rim: is_of_radius && !model.kernel.has_shape(),
            direction,
            kernel,
            prob: prob.filter(|&place| model.prior.is_free(place)),
            regression,
            width: 0,
            points,
            allowance: points,
            chance: chance(model, direction),
            patterns,
            blocks,
        }
    }
}

/// The probability that an iteration takes a line, which is below 1 if centred updates or exact
/// recentrings do most of the line's work. [`rounds_of_lines`] may lower the probability further.
fn chance<const D: usize>(model: &Model<D>, direction: Direction) -> f64 {
    let points = model.count_points() as f64;
    let exact = model.recentrings.iter().filter(|recentring| recentring.is_exact);
    let points_of = |&([group, level], _): &([usize; 2], f64)| {
        let patterns = model.groups[group].levels[level].patterns.iter();
        patterns.map(|&index| model.patterns[index].all_types().len() as f64).sum::<f64>()
    };
    let points_to_a_level = match direction {
        Direction::Group(GroupLine::Spread { group }) => {
            Some(points / model.groups[group].levels.len() as f64)
        }
        Direction::Group(GroupLine::Mean { .. }) => Some(points / model.patterns.len() as f64),
        // The levels of a finer group move in place of a level that holds them.
        Direction::Group(GroupLine::Level { group, level }) => exact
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
        Direction::Group(GroupLine::Recentring { .. }) => None,
        // A type's radius also moves against the other types', which no recentring does.
        Direction::Value(_) if model.kernel.is_additive() => None,
        // A probability that moves with its radius has no line of its own, so taking the radius's
        // line less often could leave the probability stuck.
        Direction::Value(place)
            if model.kernel.is_radius(place)
                && (model.patterns.len() == 1 || model.sole_prob().is_none()) =>
        {
            None
        }
        Direction::Value(place) => exact
            .filter(|recentring| recentring.values.iter().any(|value| value.0 == place))
            .map(|recentring| points / recentring.levels.len() as f64)
            .reduce(f64::min),
    };
    points_to_a_level
        .map_or(1.0, |points| (POINTS.on(POINTS_TO_A_LEVEL) / points).clamp(LEAST_CHANCE, 1.0))
}
