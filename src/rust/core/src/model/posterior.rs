//! The whole model: the patterns, the kernels by which their older points delete younger ones, and
//! the prior of those kernels.
//!
//! A [`Kernel`] is the whole *repulsion*: a table with a kernel for each pair of types, and one
//! list of *values* for all their parameters. A kernel has a radius and a probability of deletion,
//! `prob`. It may also have a *shape*, by which deletion falls with distance, a *decay*, by which
//! it fades with the difference in age, and a *core*, within which it is certain. A *disc* has no
//! shape. In the softcore and normal families, each point draws its own radius and deletes for
//! certain.
//!
//! A pattern's *size* is the value that scales its radii, and not its number of points. The
//! *population* is the distribution of the sizes under hierarchical pooling. A *group* is a
//! grouping factor whose levels have random intercepts.
//!
//! With an *open* edge, latent points in a *band* round the window can delete within it. With a
//! *free* edge, nothing exists outside. An *imperfect record* is data with displaced, missed or
//! spurious points, or unknown types, and a type's `recording` models those errors.

use std::sync::Arc;

use super::births::Births;
use super::groups::{Group, GroupLevel, Position, Recentring};
use super::intensity::Intensity;
use super::kernel::{Kernel, DISC, SOFTCORE};
use super::parameters::KernelPrior;
use super::pattern::{PatternModel, TypeModel};
use super::population::Population;
use super::prior::Prior;
use crate::base::error::{ensure, Result};

/// The data and the model of patterns in `D` dimensions.
pub struct Model<const D: usize = 2> {
    pub patterns: Vec<PatternModel<D>>,
    /// The structure of the repulsion. The values here are arbitrary, since a chain's state holds
    /// the current ones.
    pub kernel: Kernel,
    pub prior: KernelPrior,
    /// The prior of hierarchical pooling, under which each pattern has its own [`Kernel::size`].
    pub population: Option<Population>,
    /// The groups of random intercepts. If there is a population, the first group is the patterns'
    /// sizes, with a level for each pattern. The others come from the kernels' formulas.
    pub groups: Arc<[Group]>,
    /// The directions in which changes in coefficients and random intercepts cancel.
    pub recentrings: Arc<[Recentring]>,
    /// Whether the patterns are *trains*: events on a line that are each born at their own
    /// position, like the spikes of a neuron.
    pub in_order: bool,
    /// For each pattern, the largest value that the smallest radius can have. That is the distance
    /// between the two closest points if the record is perfect, and the points have their own radii
    /// or all share one disc that deletes for certain. Otherwise it is infinity.
    ceilings: Vec<f64>,
}

/// A model in any of the dimensions that are compiled. Points with four to seven coordinates are
/// padded with zeros to eight.
pub enum AnyModel {
    Line(Arc<Model<1>>),
    Plane(Arc<Model<2>>),
    Space(Arc<Model<3>>),
    Higher(Arc<Model<8>>),
}

/// Evaluates an expression for the model of whichever dimension.
macro_rules! in_any_dimension {
    ($any:expr, $model:ident => $value:expr) => {
        match $any {
            AnyModel::Line($model) => $value,
            AnyModel::Plane($model) => $value,
            AnyModel::Space($model) => $value,
            AnyModel::Higher($model) => $value,
        }
    };
}
pub(crate) use in_any_dimension;

impl<const D: usize> Model<D> {
    /// Checks that the parts fit together, and builds the model. `sdlog` is the prior of the
    /// standard deviation of the patterns' log sizes. If it is given, the pooling is hierarchical,
    /// and the prior of the kernel's size becomes the prior of the patterns' median size.
    pub fn new(
        mut patterns: Vec<PatternModel<D>>,
        kernel: Kernel,
        mut prior: KernelPrior,
        sdlog: Option<Prior>,
        in_order: bool,
    ) -> Result<Self> {
        let types = || patterns.iter().flat_map(|pattern| &pattern.types);
        let open = types().filter(|model| model.band.is_some()).count();
        let trains = types().all(TypeModel::is_train);
        ensure(!patterns.is_empty(), "There must be a pattern.")?;
        ensure(open == 0 || open == types().count(), "All patterns must have the same edge.")?;
        let allows_errors = |model: &TypeModel<D>| {
            model.recording.is_some() && model.knows_whole_intensity() && D <= 3
        };
        let is_exact = types().all(|model| model.recording.is_none());
        ensure(
            is_exact || types().all(allows_errors),
            "These patterns can have no imperfect record.",
        )?;
        ensure(trains || !in_order, "These are not trains of events.")?;
        ensure(in_order || !kernel.has_renewal(), "Only a train can be a renewal process.")?;
        // A nonzero `power` gives the softcore's two limits a bilateral Pareto prior, which has a
        // term in both limits. The updates of a hierarchy count such a term in one pattern only.
        ensure(sdlog.is_none() || prior.power == 0.0, "A hierarchy takes no Pareto prior.")?;
        ensure(prior.count() == kernel.values().len(), "Each parameter needs a prior.")?;
        for PatternModel { types, .. } in &mut patterns {
            ensure(types.len() == kernel.types(), "Each pattern needs every type.")?;
            Births::find_ties(types.iter_mut().filter_map(|model| model.births.as_mut()).collect());
        }

        bound_cores(&patterns, &kernel, &mut prior);
        // An estimated shape with free knots is updated in untransformed coordinates, such as the
        // knots' distances. The flag says whether its radius is common to all patterns, as it is
        // unless it is itself the size that varies between them.
        prior.knots_to_distances(&kernel, sdlog.is_none() || kernel.table().has_factor());
        let size = &mut prior.parameters[kernel.table().size()];
        let population = sdlog.map(|sdlog| Population { median: *size, sdlog });
        // Under a population, the size's entry in `prior` serves only for proposals and starts.
        *size = population.map_or(*size, |population| population.wide_prior());
        let sizes = sdlog.map(|sd| Group::for_sizes(patterns.len(), kernel.table().size(), sd));
        let without_patterns = Self {
            patterns: Vec::new(),
            kernel,
            prior,
            population,
            groups: sizes.into_iter().collect(),
            recentrings: Arc::new([]),
            in_order,
            ceilings: Vec::new(),
        };
        let model = without_patterns.with_patterns(patterns);
        if model.kernel.is_of_family(&SOFTCORE) {
            // These are the priors of the lower and the upper limit of the points' radii.
            let (min, max) = (model.prior.parameters[0], model.prior.parameters[1]);
            ensure(
                min.lower < model.ceiling().min(max.upper) && model.prior.power.is_finite(),
                "The priors allow no limits of the radii that the pattern allows too.",
            )?;
        }
        let has_room = model.population.is_none() || model.ceiling() > 0.0;
        ensure(has_room, "The prior allows no positive radius that the pattern allows too.")?;
        Ok(model)
    }

    /// The same model with the groups of its kernels' formulas added. The `recentrings` name groups
    /// by their indices in the full list, which starts with the patterns' sizes if there is a
    /// population.
    pub fn with_groups(self, groups: Vec<Group>, recentrings: Vec<Recentring>) -> Result<Self> {
        let (count, value_count) = (self.patterns.len(), self.prior.count());
        let groups: Arc<[Group]> = self.groups.iter().cloned().chain(groups).collect();
        let is_level = |GroupLevel { value_index, patterns }: &GroupLevel| {
            let is_increasing = patterns.windows(2).all(|two| two[0] < two[1]);
            *value_index < value_count
                && is_increasing
                && patterns.last().is_some_and(|&last| last < count)
        };
        let is_group = |Group { levels, sd_index, .. }: &Group| {
            !levels.is_empty() && levels.iter().all(is_level) && sd_index.unwrap_or(0) < value_count
        };
        let is_recentring = |Recentring { values, levels, .. }: &Recentring| {
            let exists = |[group, level]: [usize; 2]| groups.get(group)?.levels.get(level);
            values.iter().all(|&(value_index, _)| value_index < value_count)
                && levels.iter().all(|&(indices, _)| exists(indices).is_some())
        };
        let sound = groups.iter().all(is_group) && recentrings.iter().all(is_recentring);
        ensure(sound, "The groups of the repulsion are damaged. Fit the model again.")?;
        Ok(Self { groups, recentrings: recentrings.into(), ..self })
    }

    /// The same model for other patterns.
    pub(crate) fn with_patterns(&self, patterns: Vec<PatternModel<D>>) -> Self {
        let (kernel, prior) = (self.kernel.clone(), self.prior.clone());
        let certain = kernel.has_own_radii()
            || (kernel.is_of_family(&DISC) && prior.disc_prior().is_hardcore());
        let ceiling = |model: &PatternModel<D>| {
            if certain && model.types[0].recording.is_none() {
                model.all_types().closest_distance()
            } else {
                f64::INFINITY
            }
        };
        let (groups, recentrings) = (self.groups.clone(), self.recentrings.clone());
        let ceilings = patterns.iter().map(ceiling).collect();
        Self { ceilings, patterns, kernel, prior, groups, recentrings, ..*self }
    }

    /// Every type of every pattern.
    pub(crate) fn each_type(&self) -> impl Iterator<Item = &TypeModel<D>> + Clone {
        self.patterns.iter().flat_map(|pattern| &pattern.types)
    }

    /// Gives an update a buffer for each type of each pattern, unless the update has them already.
    pub(crate) fn ensure_buffers<T: Default>(&self, buffers: &mut Vec<Vec<T>>) {
        let of_pattern = || (0..self.kernel.types()).map(|_| T::default()).collect();
        buffers.resize_with(self.patterns.len(), of_pattern);
    }

    pub(crate) fn count_points(&self) -> usize {
        self.each_type().map(|model| model.pattern.len()).sum()
    }

    /// Whether the record is imperfect.
    pub(crate) fn is_imperfect(&self) -> bool {
        self.patterns[0].types[0].recording.is_some()
    }

    /// Whether the type of any point in the data is unknown.
    pub(crate) fn has_untyped_records(&self) -> bool {
        self.patterns.iter().any(|pattern| !pattern.types[0].untyped().is_empty())
    }

    /// The largest value that the patterns allow for the smallest radius.
    pub(crate) fn ceiling(&self) -> f64 {
        self.ceilings.iter().copied().fold(f64::INFINITY, f64::min)
    }

    /// Whether the edge is open.
    pub(crate) fn is_open(&self) -> bool {
        self.patterns[0].types[0].band.is_some()
    }

    /// Whether the parameters give every intensity at every location. They do not for an exact
    /// Gaussian process, which is known only where it has been drawn.
    pub(crate) fn knows_whole_intensities(&self) -> bool {
        self.each_type().all(TypeModel::knows_whole_intensity)
    }

    /// Whether no birth times were observed.
    pub(crate) fn has_latent_times(&self) -> bool {
        self.each_type().all(|model| model.births.is_none())
    }

    /// Whether nothing is ever deleted, which a disc of radius zero stands for.
    pub(crate) fn is_poisson(&self) -> bool {
        self.kernel.is_of_family(&DISC) && self.prior.disc_prior().radius.upper == 0.0
    }

    /// The index of `prob` among the values, if that one number is the probability of deletion
    /// throughout every point's disc, at any age, and the edge is free. The radii may vary with
    /// covariates.
    pub(crate) fn sole_prob(&self) -> Option<usize> {
        let [kernel] = &self.kernel.table().kernels[..] else { return None };
        let is_disc = kernel.profile.is_none()
            && kernel.index_of("core").is_none()
            && !self.may_decay()
            && !self.kernel.has_own_radii();
        kernel
            .index_of("prob")
            .filter(|_| is_disc && kernel.varying_prob.is_none() && !self.is_open())
    }

    /// Whether the prior allows any kernel a positive decay.
    pub(crate) fn may_decay(&self) -> bool {
        let kernels = self.kernel.table().kernels.iter();
        let mut decays = kernels.filter_map(|kernel| kernel.index_of("decay"));
        decays.any(|index| self.prior.parameters[index].upper > 0.0)
    }

    /// Whether the likelihood of the true points can be computed from the areas of the *cells*,
    /// which are the pieces into which the points' discs cut the window. That needs a planar
    /// pattern with repulsion, latent birth times, a free edge, and kernels with no shape or decay.
    pub(crate) fn has_cells(&self) -> bool {
        D == 2
            && self.has_latent_times()
            && !(self.kernel.has_shape() || self.may_decay() || self.is_open() || self.is_poisson())
    }

    /// Whether the model is the simplest that [`Self::has_cells`]: the record is perfect, and all
    /// the points of all patterns have the same radius and `prob`.
    pub(crate) fn has_plain_discs(&self) -> bool {
        self.has_cells()
            && self.kernel.is_of_family(&DISC)
            && self.population.is_none()
            && !self.is_imperfect()
    }

    pub(crate) fn has_constant_intensities(&self) -> bool {
        self.each_type().all(|model| matches!(model.intensity, Intensity::Constant(_)))
    }

    /// A prior for updating the shared parameters of the kernel whose index in the table is `pair`.
    /// Every other value is marked as fixed, including the groups' random intercepts and their
    /// standard deviations.
    pub(crate) fn shared_prior(&self, pair: usize) -> KernelPrior {
        let mut prior = self.prior.only(self.kernel.table().kernels[pair].values.clone());
        for Group { levels, sd_index, .. } in self.groups.iter() {
            let value_indices = levels.iter().map(|level| level.value_index).chain(*sd_index);
            value_indices.for_each(|value_index| prior.parameters[value_index] = Prior::HELD);
        }
        prior
    }

    /// The blocks of parameters that are updated in turn: the shared parameters of each kernel in
    /// the table, and then the random intercept of each level of each group. A block is given as
    /// the indices of the patterns that it affects, and a prior in which every other parameter is
    /// fixed. `position` supplies the current parameters of the groups, on which a level's prior
    /// depends.
    pub(crate) fn blocks(&self, position: &Position) -> Vec<(Vec<usize>, KernelPrior)> {
        let pairs = self.kernel.table().kernels.len();
        let shared = (0..pairs).map(|pair| self.shared_prior(pair));
        let shared = shared.filter(|prior| pairs == 1 || prior.free().next().is_some());
        let mut blocks: Vec<_> =
            shared.map(|prior| ((0..self.patterns.len()).collect(), prior)).collect();
        for group in self.groups.iter() {
            for level in &group.levels {
                let mut prior = self.prior.all_fixed();
                prior.parameters[level.value_index] = group.level_prior(position);
                blocks.push((level.patterns.clone(), prior));
            }
        }
        blocks
    }

    /// For each pattern and each of its values, the index of the first pattern that holds a copy of
    /// the same parameter. That is 0 for a parameter that all patterns share.
    pub(crate) fn first_holders(&self) -> Vec<Vec<usize>> {
        let mut first_holders = vec![vec![0; self.prior.count()]; self.patterns.len()];
        for GroupLevel { value_index, patterns } in
            self.groups.iter().flat_map(|group| &group.levels)
        {
            patterns.iter().for_each(|&pattern| first_holders[pattern][*value_index] = patterns[0]);
        }
        first_holders
    }

    /// Whether the `kernels`, one for each pattern, could be the state of a chain. The copies of
    /// each parameter must agree, the prior must be positive, the updates must be able to move, and
    /// the smallest radius must not exceed the pattern's ceiling.
    pub(crate) fn admits<'a>(&'a self, kernels: impl Iterator<Item = &'a Kernel>) -> bool {
        let kernels: Vec<&Kernel> = kernels.collect();
        kernels.iter().zip(&self.ceilings).zip(self.first_holders()).all(
            |((kernel, &ceiling), first_holders)| {
                let agrees =
                    |(k, value): (usize, &f64)| *value == kernels[first_holders[k]].values()[k];
                // A value on an end of its range has an infinite log or logit. Only the updates of
                // plain discs can move on from there, and only for a positive radius.
                let can_move = if self.has_plain_discs() {
                    let log_prob = self.prior.disc_prior().prob.on_logit_scale(kernel.prob());
                    kernel.reach() > 0.0 && log_prob.is_finite()
                } else {
                    self.prior.log_density(kernel).is_finite()
                };
                // This is the 0-quantile of the points' own radii, or else the common radius.
                let smallest = kernel.radius_at(0.0);
                kernel.values().iter().enumerate().all(agrees)
                    && self.prior.allows(kernel)
                    && can_move
                    && (smallest < ceiling || (smallest == ceiling && !kernel.has_own_radii()))
            },
        )
    }
}

/// Truncates the prior of each core that acts within a type, at the distance between that type's
/// two closest points in any pattern with a perfect record. If a core acts within several types,
/// the first of them is used. Under additive pairs, where one kernel serves all types with the mean
/// of their radii, the closest points of any types are taken. The likelihood is zero for a larger
/// core. The posterior is often piled against that bound, and the sampler moves a bounded parameter
/// on the logit scale, which suits such a posterior.
fn bound_cores<const D: usize>(
    patterns: &[PatternModel<D>],
    kernel: &Kernel,
    prior: &mut KernelPrior,
) {
    for (index, type_index) in
        kernel.table().cores().filter_map(|(index, type_index)| Some((index, type_index?)))
    {
        let closest_in = |pattern: &PatternModel<D>| {
            let is_additive = kernel.table().kernels[0].is_additive();
            if is_additive { pattern.all_types() } else { &pattern.types[type_index].pattern }
                .closest_distance()
        };
        let exact = patterns.iter().filter(|pattern| pattern.types[type_index].recording.is_none());
        let closest = exact.map(closest_in).fold(f64::INFINITY, f64::min);
        let core = &mut prior.parameters[index];
        if core.lower < closest {
            core.upper = core.upper.min(closest);
        }
    }
}
