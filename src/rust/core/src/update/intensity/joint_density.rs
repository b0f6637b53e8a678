//! The joint density of the trends of all patterns and types, given their events and exposures.
//!
//! A position has each shared parameter once, and is non-centred: a group's deviations are in units
//! of their standard deviation, and the waves of a field are independent sources, which the types
//! combine.
//!
//! This density is the target of Hamiltonian Monte Carlo. A field's *waves* are the standard normal
//! coefficients of its basis functions. A pixel's *exposure* is its offset in a Poisson regression.
//! A group's *level* is one value of a grouping factor, and an intensity's *baseline* is its scale
//! `lambda`.

use std::collections::HashMap;
use std::ops::Range;

use super::hamiltonian::{Hamiltonian, HeldQuantity};
use super::surrogate_data::SurrogateData;
use crate::base::numeric::{add_scaled, dot};
use crate::base::parallel::map_patterns;
use crate::base::random::Rng;
use crate::mcmc::leapfrog::Differentiable;
use crate::model::{Field, FieldOfTypes, Gridded, Loadings, Prior, Sharing};
use crate::state::TypeState;

const NANOSECONDS_PER_PIXEL: usize = 25;

/// One type of one pattern, with its Poisson regression.
pub struct Part<'a> {
    pub type_index: usize,
    pub gridded: &'a Gridded,
    pub sharing: &'a Sharing,
    pub state: &'a mut TypeState,
    pub regression: &'a mut Hamiltonian,
}

impl Part<'_> {
    /// The deviation of this pattern's level in one of the groups.
    pub fn deviation(&self, group: usize) -> f64 {
        let TypeState { field, lambda, .. } = &*self.state;
        let in_baseline = || lambda.ln() - self.sharing.sum_of_deviations(field);
        self.sharing.groups[group].deviation().map_or_else(in_baseline, |index| field[index])
    }
}

/// What an index in a position holds, which sets its prior.
#[derive(Clone, Copy)]
pub enum Variable {
    /// The trends have the priors of their coefficients.
    Coefficient,
    LogOf(Prior),
    /// The coordinate of a correlation with the `earlier` of so many `types`.
    Correlation {
        earlier: usize,
        types: usize,
    },
}

impl Variable {
    pub fn is_free(&self) -> bool {
        !matches!(self, Self::LogOf(prior) if !prior.is_free())
    }

    /// The log prior density of a value, and its slope.
    fn log_prior(self, value: f64) -> (f64, f64) {
        match self {
            Self::Coefficient => (0.0, 0.0),
            Self::LogOf(prior) => prior.on_log_scale(value),
            Self::Correlation { earlier, types } => Loadings::log_prior(value, earlier, types),
        }
    }
}

/// The name of a variable that several parts share. The first number is the type.
#[derive(PartialEq, Eq, Hash)]
enum Owner {
    /// A shared coefficient or a group's standard deviation, by its coordinate.
    Coordinate(usize, usize),
    /// A deviation, by its group and its level.
    Level(usize, usize, usize),
    FieldSd(usize),
    /// A correlation, by the earlier type.
    Correlation(usize, usize),
    Lengthscale,
}

/// Where one part's coordinates come from in a position, and what they were at the last one.
struct PartLayout<'a> {
    /// Pairs of a coordinate and the index that it copies.
    copied: Vec<[usize; 2]>,
    /// For each group, the index of the standardised deviation.
    deviations: Vec<usize>,
    /// The indices of the waves of each source on which the part's field has a loading.
    sources: Vec<Range<usize>>,
    /// The indices of the coordinates of the loadings.
    correlations: Vec<usize>,
    loadings: Loadings,
    held: HeldQuantity,
    field: Vec<f64>,
    /// Any surrogate data of the field, with the indices of their noise.
    surrogate: Option<(SurrogateData<'a>, Range<usize>)>,
    /// What the surrogate data add to the slopes of their noise and of the log baseline.
    surrogate_slopes: (Vec<f64>, f64),
}

pub struct JointDensity<'a, 'b> {
    pub parts: &'b mut [Part<'a>],
    layouts: Vec<PartLayout<'a>>,
    /// The position of the states.
    pub start: Vec<f64>,
    /// The indices that hold no standard normal, with what they hold.
    pub parameters: Vec<(usize, Variable)>,
    owners: HashMap<Owner, usize>,
    gradient: Vec<f64>,
}

impl<'a, 'b> JointDensity<'a, 'b> {
    /// The `parts` come pattern by pattern, of a model with so many `types`.
    pub fn new(parts: &'b mut [Part<'a>], types: usize) -> Self {
        let (layouts, start, owners, parameters, gradient) = Default::default();
        let mut density = Self { parts: &mut [], layouts, start, owners, parameters, gradient };
        for part in parts.iter_mut() {
            let mut layout = density.add_regression(part);
            if let Some(gaussian) = &part.sharing.field {
                density.add_field(part, gaussian, types, &mut layout);
                density.add_source(part, gaussian, &mut layout);
            }
            density.layouts.push(layout);
        }
        density.parts = parts;
        density
    }

    /// The index of a variable, which is new unless an earlier part has the same `owner`.
    /// With no `variable`, it holds a standard normal.
    fn position_index(
        &mut self,
        owner: Option<Owner>,
        variable: Option<Variable>,
        value: f64,
    ) -> usize {
        let next = self.start.len();
        let position_index = owner.map_or(next, |owner| *self.owners.entry(owner).or_insert(next));
        if position_index == next {
            self.parameters.extend(variable.map(|variable| (position_index, variable)));
            self.start.push(value);
        }
        position_index
    }

    /// Gives indices to the shared coefficients and to the groups.
    fn add_regression(&mut self, part: &mut Part) -> PartLayout<'a> {
        let (type_index, field) = (part.type_index, part.state.field.clone());
        let (mut copied, mut deviations) = (Vec::new(), Vec::new());
        for (index, &value) in field.iter().enumerate().take(part.sharing.coefficients) {
            let owner = Some(Owner::Coordinate(type_index, index));
            copied.push([index, self.position_index(owner, Some(Variable::Coefficient), value)]);
        }
        for (index, group) in part.sharing.groups.iter().enumerate() {
            let (owner, log_sd) = (Some(Owner::Coordinate(type_index, group.sd)), field[group.sd]);
            copied.push([
                group.sd,
                self.position_index(owner, Some(Variable::LogOf(group.sd_prior)), log_sd),
            ]);
            let owner = group.level.map(|level| Owner::Level(type_index, index, level));
            let standardised = part.deviation(index) / log_sd.exp();
            deviations.push(self.position_index(owner, None, standardised));
        }
        let held = part.regression.hold(part.gridded, part.state);
        let (sources, correlations, loadings, surrogate, surrogate_slopes) = Default::default();
        PartLayout {
            copied,
            deviations,
            sources,
            correlations,
            loadings,
            held,
            field,
            surrogate,
            surrogate_slopes,
        }
    }

    /// Gives indices to the parameters of a field, and to the pattern's own slopes, which are
    /// confounded with the field.
    fn add_field(&mut self, part: &Part, gaussian: &Field, types: usize, layout: &mut PartLayout) {
        let (field, correlations) = (&part.state.field, correlations_of(part));
        let slopes = part.sharing.first_slope()..correlations.start;
        let copied = slopes.map(|index| (index, None, Variable::Coefficient)).chain([
            (
                correlations.end,
                Some(Owner::FieldSd(part.type_index)),
                Variable::LogOf(gaussian.hyper[0]),
            ),
            (correlations.end + 1, Some(Owner::Lengthscale), Variable::LogOf(gaussian.hyper[1])),
        ]);
        for (index, owner, variable) in copied {
            layout.copied.push([index, self.position_index(owner, Some(variable), field[index])]);
        }

        let earlier = self.layouts[self.layouts.len() - correlations.len()..].iter();
        let earlier = earlier.map(|layout| &layout.loadings);
        let coordinates = Loadings::coordinates(&field[correlations], earlier);
        for (earlier, &coordinate) in coordinates.iter().enumerate() {
            let owner = Some(Owner::Correlation(part.type_index, earlier));
            let variable = Variable::Correlation { earlier, types };
            layout.correlations.push(self.position_index(owner, Some(variable), coordinate));
        }
        layout.loadings = Loadings::new(coordinates.into_iter());
    }

    /// Gives indices to the source that a type adds to those of the earlier types, if it adds one.
    fn add_source(&mut self, part: &Part, gaussian: &Field, layout: &mut PartLayout) {
        if let Some(previous) = self.layouts.last().filter(|_| part.type_index > 0) {
            match gaussian.types {
                FieldOfTypes::Shared => return layout.sources.clone_from(&previous.sources),
                FieldOfTypes::Correlated => layout.sources.clone_from(&previous.sources),
                FieldOfTypes::Independent => {}
            }
        }
        // The new source is what the earlier sources leave of the type's waves.
        let mut source = part.state.field[part.gridded.trend.recorded()..].to_vec();
        for (earlier, loading) in layout.sources.iter().zip(&layout.loadings.values) {
            add_scaled(&mut source, -loading, &self.start[earlier.clone()]);
        }
        let last_loading = layout.loadings.values[layout.sources.len()];
        layout.sources.push(self.start.len()..self.start.len() + source.len());
        self.start.extend(source.iter().map(|wave| wave / last_loading));
    }

    /// Draws surrogate data for each field that has a source to itself, and writes the start in
    /// their coordinates.
    pub fn draw_surrogate_data(&mut self, types: usize, rng: &mut Rng) {
        for (part, layout) in self.parts.iter().zip(&mut self.layouts) {
            let is_alone = |field: &&Field| types == 1 || field.types == FieldOfTypes::Independent;
            let Some(Field { basis, .. }) = part.sharing.field.as_ref().filter(is_alone) else {
                continue;
            };
            layout.follow(part, &self.start);
            let (counts, log_baseline) = (&part.regression.counts, layout.log_baseline());
            let data = SurrogateData::new(part.gridded, basis, counts, log_baseline.is_none());
            layout.surrogate = data.map(|mut data| {
                let (waves, first) = (layout.sources[0].clone(), self.start.len());
                let given = (&layout.field[..], log_baseline.unwrap_or(0.0));
                let noise = data.draw(given, &mut self.start[waves], rng);
                self.start.extend(noise);
                (data, first..self.start.len())
            });
        }
    }

    /// Gives each state the coordinates and the baseline of the last position.
    pub fn store(&mut self) {
        for (index, (part, layout)) in self.parts.iter_mut().zip(&self.layouts).enumerate() {
            part.state.field.clone_from(&layout.field);
            part.state.lambda = part.regression.baseline;
            let earlier = &self.layouts[index - layout.correlations.len()..index];
            for (coordinate, earlier) in correlations_of(part).zip(earlier) {
                part.state.field[coordinate] = layout.loadings.correlation(&earlier.loadings);
            }
        }
    }
}

/// The coordinates that are the correlations of a part's field.
fn correlations_of(part: &Part) -> Range<usize> {
    let end = part.gridded.trend.recorded().saturating_sub(2);
    part.sharing.field.as_ref().map_or(0..0, |field| end - field.correlations..end)
}

impl PartLayout<'_> {
    /// The log of the baseline that is held, or None if the baseline floats.
    fn log_baseline(&self) -> Option<f64> {
        match self.held {
            HeldQuantity::Baseline(baseline) => Some(baseline.ln()),
            HeldQuantity::Count(_) => None,
        }
    }

    /// The part's terms of the log density at a position. Its regression gets their gradient.
    fn differentiate(&mut self, part: &mut Part, position: &[f64]) -> f64 {
        self.follow(part, position);
        let log_baseline = self.log_baseline().unwrap_or(0.0);
        let of_surrogate = self.surrogate.as_mut().map_or(0.0, |(data, noise)| {
            data.condition(&mut self.field, log_baseline, &position[noise.clone()])
        });
        let of_events = part.regression.differentiate(part.gridded, self.held, &self.field);
        if let Some((data, _)) = &self.surrogate {
            self.surrogate_slopes = data.pull_back(&self.field, &mut part.regression.gradient);
        }
        of_surrogate + of_events
    }

    /// Finds a part's coordinates at a position, but for its correlations.
    fn follow(&mut self, part: &Part, position: &[f64]) {
        self.copied
            .iter()
            .for_each(|&[index, position_index]| self.field[index] = position[position_index]);
        let mut log_baseline = 0.0;
        for (group, &position_index) in part.sharing.groups.iter().zip(&self.deviations) {
            let deviation = self.field[group.sd].exp() * position[position_index];
            group.deviation().into_iter().for_each(|index| self.field[index] = deviation);
            log_baseline += deviation;
            self.held = HeldQuantity::Baseline(f64::exp(log_baseline));
        }
        if !self.correlations.is_empty() {
            self.loadings = Loadings::new(
                self.correlations.iter().map(|&position_index| position[position_index]),
            );
        }
        let waves = &mut self.field[part.gridded.trend.recorded()..];
        waves.fill(0.0);
        for (source, &loading) in self.sources.iter().zip(&self.loadings.values) {
            add_scaled(waves, loading, &position[source.clone()]);
        }
    }

    /// The chain rule: adds the gradient of the part's regression to the `gradient` of a position.
    fn pull_back(&self, part: &mut Part, position: &[f64], gradient: &mut [f64]) {
        let (correlations, recorded) = (correlations_of(part), part.gridded.trend.recorded());
        let Hamiltonian { gradient: slopes, events, expected, .. } = part.regression;
        let (of_noise, of_baseline) = &self.surrogate_slopes;
        if let Some((_, noise)) = &self.surrogate {
            add_scaled(&mut gradient[noise.clone()], 1.0, of_noise);
        }
        for (group, &position_index) in part.sharing.groups.iter().zip(&self.deviations) {
            let slope = (*events - *expected + of_baseline) * self.field[group.sd].exp();
            gradient[position_index] += slope;
            slopes[group.sd] += slope * position[position_index];
        }
        let (slopes, of_waves) = slopes.split_at_mut(recorded);
        for (source, &loading) in self.sources.iter().zip(&self.loadings.values) {
            add_scaled(&mut gradient[source.clone()], loading, of_waves);
        }
        if !correlations.is_empty() {
            let of_source = |source: &Range<usize>| dot(of_waves, &position[source.clone()]);
            let of_loadings: Vec<f64> = self.sources.iter().map(of_source).collect();
            self.loadings.pull_back(&of_loadings, &mut slopes[correlations.clone()]);
            let correlation_slopes = self.correlations.iter().zip(&slopes[correlations]);
            correlation_slopes
                .for_each(|(&position_index, slope)| gradient[position_index] += slope);
        }
        self.copied
            .iter()
            .for_each(|&[index, position_index]| gradient[position_index] += slopes[index]);
    }
}

impl Differentiable for JointDensity<'_, '_> {
    fn differentiate(&mut self, position: &[f64]) -> f64 {
        // Every index starts with the standard normal prior, and the parameters replace theirs.
        let mut log_density = -0.5 * dot(position, position);
        self.gradient.clear();
        self.gradient.extend(position.iter().map(|value| -value));
        for &(position_index, variable) in &self.parameters {
            let (log_prior, slope) = variable.log_prior(position[position_index]);
            log_density += log_prior + 0.5 * position[position_index].powi(2);
            self.gradient[position_index] = slope;
        }
        let pixels: usize = self.parts.iter().map(|part| part.gridded.coverage.len()).sum();
        let parts_and_layouts = self.parts.iter_mut().zip(&mut self.layouts);
        let terms =
            map_patterns(parts_and_layouts, NANOSECONDS_PER_PIXEL * pixels, |(part, layout)| {
                layout.differentiate(part, position)
            });
        log_density += terms.iter().sum::<f64>();
        for (part, layout) in self.parts.iter_mut().zip(&self.layouts) {
            layout.pull_back(part, position, &mut self.gradient);
        }
        log_density
    }

    fn gradient(&self) -> &[f64] {
        &self.gradient
    }

    fn remainder(&self) -> f64 {
        self.parts.iter().map(|part| part.regression.at_events()).sum()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use proptest::prelude::*;

    use super::*;
    use crate::base::random::{normal, stream, uniform};
    use crate::geometry::Pattern;
    use crate::model::{Baseline, Basis, Covariance, Family, LogLinear, DISC};
    use crate::testing::{any_pattern, kernel_at, raster_over, seeded};

    const TYPES: usize = 3;

    /// A trend with a shared coefficient, two groups if it `has_groups`, a slope and a field.
    fn trend(
        pattern: &Pattern,
        [index, type_index]: [usize; 2],
        types: FieldOfTypes,
        has_groups: bool,
    ) -> Gridded {
        let raster = raster_over(&pattern.window, [4, 3]);
        let prior = Prior::positive(Family::Gamma { shape: 4.0, rate: 3.0 }).unwrap();
        let nodes = vec![vec![[0.3, 0.6], [0.9, 0.6]]; 2];
        let basis = Basis::from_quadrature(Covariance::Matern32, &raster, &nodes).unwrap();
        let correlations = if types == FieldOfTypes::Correlated { type_index } else { 0 };
        let field = Some(Field { basis, hyper: [prior; 2], types, correlations, spacing: 1.0 });
        let mut sharing = Sharing { coefficients: 1, groups: Vec::new(), field };
        if has_groups {
            sharing.join(None, prior);
            sharing.join(Some(index / 2), prior);
        }
        let mut design = vec![0.0; 12 * sharing.first_slope()];
        design[..12].fill(0.5);
        design.extend((0..12).map(|pixel| 0.1 * f64::from(pixel)));
        let baseline = if has_groups { Baseline::Deviations } else { Baseline::Own(prior) };
        let observed = vec![0.0; design.len() / 12];
        let trend = LogLinear::new(design, vec![0.0; 12], observed, Vec::new(), baseline, sharing);
        Gridded::new(raster, pattern, Arc::new(trend.unwrap()))
    }

    proptest! {
        #![proptest_config(seeded(30))]

        #[test]
        fn the_gradient_is_that_of_the_density_and_a_stored_position_is_read_back(
            pattern in any_pattern(), relation in 0..3_usize, has_groups in any::<bool>(), seed in any::<u64>(),
        ) {
            let types = [FieldOfTypes::Correlated, FieldOfTypes::Independent, FieldOfTypes::Shared][relation];
            let mut rng = stream(seed, 0);
            let mut owners: Vec<_> = (0..3 * TYPES).map(|subpattern| {
                let gridded = trend(&pattern, [subpattern / TYPES, subpattern % TYPES], types, has_groups);
                let mut state = TypeState::new(0, kernel_at(&DISC, &[1.0, 1.0]), stream(seed, 1));
                state.field = gridded.trend.start([None; 2], &mut rng);
                let mut regression = Hamiltonian::default();
                regression.count_events(&gridded, pattern.len(), pattern.points.iter().copied().cycle().take(70));
                regression.exposures = gridded.coverage.iter().map(|area| area * uniform(&mut rng)).collect();
                (gridded, state, regression)
            }).collect();
            let mut parts: Vec<Part> = owners.iter_mut().zip(0..).map(|((gridded, state, regression), subpattern)| {
                Part { type_index: subpattern % TYPES, sharing: gridded.trend.sharing().unwrap(), gridded, state, regression }
            }).collect();

            let mut density = JointDensity::new(&mut parts, TYPES);
            let stored: Vec<f64> = density.start.iter().map(|_| 0.5 * normal(&mut rng)).collect();
            density.differentiate(&stored);
            density.store();
            let mut density = JointDensity::new(&mut parts, TYPES);
            prop_assert!(density.start.iter().zip(&stored).all(|(a, b)| (a - b).abs() < 1e-9));

            density.draw_surrogate_data(TYPES, &mut rng);
            let position = density.start.clone();
            density.differentiate(&position);
            for (part, layout) in density.parts.iter().zip(&density.layouts) {
                let waves = part.state.field.iter().zip(&layout.field).skip(part.gridded.trend.recorded());
                prop_assert!(waves.into_iter().all(|(a, b)| (a - b).abs() < 1e-9));
            }
            for (position_index, slope) in density.gradient.clone().into_iter().enumerate() {
                let [below, above] = [-1e-5, 1e-5].map(|shift| {
                    let mut moved = position.clone();
                    moved[position_index] += shift;
                    density.differentiate(&moved) + density.remainder()
                });
                prop_assert!(((above - below) / 2e-5 - slope).abs() < 1e-5 * (1.0 + slope.abs()));
            }
        }
    }
}
