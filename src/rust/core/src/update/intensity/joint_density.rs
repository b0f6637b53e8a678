//! The joint posterior density of the intensities' parameters over all patterns and types, with its
//! gradient, as the target of Hamiltonian Monte Carlo.
//!
//! Each type of each pattern, a *subpattern*, has a Poisson regression of its events on pixels. Its
//! intensity is a *baseline* `lambda` times a log-linear *trend*. The subpattern's state holds the
//! trend's parameters, with its own copy of whatever it shares, in this order: the shared
//! coefficients; for each grouping factor, or *group*, the log standard deviation and the
//! *deviation* (random intercept) of the pattern's level; the pattern's own coefficients; and for
//! any Gaussian field, its correlations with the earlier types' fields, its log standard deviation,
//! its log lengthscale and its *waves*. The waves are the standard normal coefficients of the
//! field's basis functions, and start at the index `trend.saved_count()`. With groups, the log
//! baseline is the sum of the deviations.
//!
//! A *position* is the vector that the sampler moves. It has each shared parameter once, and is
//! non-centred. The deviations are in units of their standard deviation. Each type's waves are a
//! linear combination of independent standard normal vectors, the *sources*, whose *loadings* are
//! that type's row of the Cholesky factor of the correlations.
//!
//! *Surrogate data* (Murray and Adams, 2010) are auxiliary noisy observations of a field. They give
//! the field new standard normal coordinates, in which the trajectory can take longer steps.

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

/// The rough cost of a gradient, which decides whether threads are worth starting.
const NANOSECONDS_PER_PIXEL: usize = 25;

/// One type of one pattern, with its Poisson regression.
pub struct Subpattern<'a> {
    pub type_index: usize,
    /// The pixels and the trend on them.
    pub gridded: &'a Gridded,
    /// Which of the trend's parameters are shared coefficients, groups and a Gaussian field.
    pub sharing: &'a Sharing,
    pub state: &'a mut TypeState,
    pub regression: &'a mut Hamiltonian,
}

impl Subpattern<'_> {
    /// The deviation of this pattern's level in one of the groups. A group whose levels are the
    /// patterns themselves may have no parameter for it. The deviation is then what the other
    /// groups leave of the log baseline.
    pub fn deviation(&self, group: usize) -> f64 {
        let TypeState { trend_parameters: parameters, lambda, .. } = &*self.state;
        let in_baseline = || lambda.ln() - self.sharing.sum_of_deviations(parameters);
        self.sharing.groups[group].deviation().map_or_else(in_baseline, |index| parameters[index])
    }
}

/// What an entry of a position holds if it is not standard normal, which sets its prior.
#[derive(Clone, Copy)]
pub enum Variable {
    /// A regression coefficient. Each trend adds the prior of its coefficients to its own terms of
    /// the density, so none is added here.
    Coefficient,
    /// The log of a standard deviation or a lengthscale that has this prior.
    LogOf(Prior),
    /// The inverse hyperbolic tangent of a partial correlation between one type's field and that of
    /// the type with the index `earlier`, in a model with `types` types.
    Correlation { earlier: usize, types: usize },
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

/// A key that identifies a variable that several subpatterns share. In each variant the first
/// number is the index of the type.
#[derive(PartialEq, Eq, Hash)]
enum SharedKey {
    /// A shared coefficient or a group's log standard deviation. The second number is its index
    /// among the trend's parameters.
    Parameter(usize, usize),
    /// A deviation. The second and third numbers are the indices of its group and its level.
    Level(usize, usize, usize),
    FieldSd(usize),
    /// A correlation. The second number is the index of the earlier type.
    Correlation(usize, usize),
    /// The one lengthscale of all the fields.
    Lengthscale,
}

/// How one subpattern's parameters are computed from a position, and their values at the latest
/// position. Unless said otherwise, the indices are into the position.
struct TrendLayout<'a> {
    /// The parameters that are plain copies: each one's index in `trend_parameters`, and its index
    /// in the position.
    copied: Vec<[usize; 2]>,
    /// For each group, the index of the standardised deviation.
    deviations: Vec<usize>,
    /// The indices of the waves of each source on which the subpattern's field has a loading.
    sources: Vec<Range<usize>>,
    /// The indices of the transformed partial correlations, which determine the loadings.
    correlations: Vec<usize>,
    loadings: Loadings,
    /// The subpattern's baseline, if that is fixed or is set by the deviations. Otherwise the
    /// expected count of events, which the baseline moves to keep constant.
    held: HeldQuantity,
    /// The trend's parameters at the latest position.
    trend_parameters: Vec<f64>,
    /// Any surrogate data of the field, which stay fixed along a trajectory, and the indices of the
    /// *noise*: further standard normal entries of the position, one for each datum. The waves are
    /// then computed from the source, the noise and the data, by Matheron's rule for drawing from a
    /// conditional normal distribution.
    surrogate: Option<(SurrogateData<'a>, Range<usize>)>,
    /// What the surrogate data add to the log density's derivatives in that noise and in the log
    /// baseline.
    surrogate_slopes: (Vec<f64>, f64),
}

pub struct JointDensity<'a, 'b> {
    pub subpatterns: &'b mut [Subpattern<'a>],
    layouts: Vec<TrendLayout<'a>>,
    /// The position that corresponds to the subpatterns' present states.
    pub start: Vec<f64>,
    /// The index and the meaning of each entry of a position that is not standard normal.
    pub other_priors: Vec<(usize, Variable)>,
    /// The index in a position of each shared variable.
    shared_indices: HashMap<SharedKey, usize>,
    gradient: Vec<f64>,
}

impl<'a, 'b> JointDensity<'a, 'b> {
    /// `types` is the number of types. The `subpatterns` must be in order of pattern, and within a
    /// pattern in order of type.
    pub fn new(subpatterns: &'b mut [Subpattern<'a>], types: usize) -> Self {
        let (layouts, start, shared_indices, other_priors, gradient) = Default::default();
        let mut density =
            Self { subpatterns: &mut [], layouts, start, shared_indices, other_priors, gradient };
        for subpattern in subpatterns.iter_mut() {
            let mut layout = density.add_regression(subpattern);
            if let Some(gaussian) = &subpattern.sharing.field {
                density.add_field(subpattern, gaussian, types, &mut layout);
                density.add_source(subpattern, gaussian, &mut layout);
            }
            density.layouts.push(layout);
        }
        density.subpatterns = subpatterns;
        density
    }

    /// Returns a variable's index in the position. The variable is appended to `start` with this
    /// `value`, unless an earlier subpattern has added one with the same `key`. With no `key` it is
    /// not shared, and with no `variable` it is standard normal.
    fn position_index(
        &mut self,
        key: Option<SharedKey>,
        variable: Option<Variable>,
        value: f64,
    ) -> usize {
        let next = self.start.len();
        let position_index =
            key.map_or(next, |key| *self.shared_indices.entry(key).or_insert(next));
        if position_index == next {
            self.other_priors.extend(variable.map(|variable| (position_index, variable)));
            self.start.push(value);
        }
        position_index
    }

    /// Adds a subpattern's shared coefficients and groups to the position, and starts its layout.
    fn add_regression(&mut self, subpattern: &mut Subpattern) -> TrendLayout<'a> {
        let (type_index, parameters) =
            (subpattern.type_index, subpattern.state.trend_parameters.clone());
        let (mut copied, mut deviations) = (Vec::new(), Vec::new());
        for (index, &value) in parameters.iter().enumerate().take(subpattern.sharing.coefficients) {
            let key = Some(SharedKey::Parameter(type_index, index));
            copied.push([index, self.position_index(key, Some(Variable::Coefficient), value)]);
        }
        for (index, group) in subpattern.sharing.groups.iter().enumerate() {
            let (key, log_sd) =
                (Some(SharedKey::Parameter(type_index, group.sd)), parameters[group.sd]);
            copied.push([
                group.sd,
                self.position_index(key, Some(Variable::LogOf(group.sd_prior)), log_sd),
            ]);
            let key = group.level.map(|level| SharedKey::Level(type_index, index, level));
            let standardised = subpattern.deviation(index) / log_sd.exp();
            deviations.push(self.position_index(key, None, standardised));
        }
        let held = subpattern.regression.hold(subpattern.gridded, subpattern.state);
        let (sources, correlations, loadings, surrogate, surrogate_slopes) = Default::default();
        TrendLayout {
            copied,
            deviations,
            sources,
            correlations,
            loadings,
            held,
            trend_parameters: parameters,
            surrogate,
            surrogate_slopes,
        }
    }

    /// Adds to the position the standard deviation, lengthscale and correlations of a subpattern's
    /// Gaussian field. The pattern's own coefficients are added too, because they are confounded
    /// with the field.
    fn add_field(
        &mut self,
        subpattern: &Subpattern,
        gaussian: &Field,
        types: usize,
        layout: &mut TrendLayout,
    ) {
        let (parameters, correlations) =
            (&subpattern.state.trend_parameters, correlations_of(subpattern));
        let coefficients = subpattern.sharing.first_own_coefficient()..correlations.start;
        let copied = coefficients.map(|index| (index, None, Variable::Coefficient)).chain([
            (
                correlations.end,
                Some(SharedKey::FieldSd(subpattern.type_index)),
                Variable::LogOf(gaussian.hyper[0]),
            ),
            (
                correlations.end + 1,
                Some(SharedKey::Lengthscale),
                Variable::LogOf(gaussian.hyper[1]),
            ),
        ]);
        for (index, key, variable) in copied {
            layout
                .copied
                .push([index, self.position_index(key, Some(variable), parameters[index])]);
        }

        let earlier = self.layouts[self.layouts.len() - correlations.len()..].iter();
        let earlier = earlier.map(|layout| &layout.loadings);
        let transformed = Loadings::coordinates(&parameters[correlations], earlier);
        for (earlier, &value) in transformed.iter().enumerate() {
            let key = Some(SharedKey::Correlation(subpattern.type_index, earlier));
            let variable = Variable::Correlation { earlier, types };
            layout.correlations.push(self.position_index(key, Some(variable), value));
        }
        layout.loadings = Loadings::new(transformed.into_iter());
    }

    /// Lists the sources of a subpattern's field, and adds its new source to the position. A
    /// correlated field has the earlier types' sources and a new one, an independent field has only
    /// a new one, and a field that the types share has only the first type's.
    fn add_source(&mut self, subpattern: &Subpattern, gaussian: &Field, layout: &mut TrendLayout) {
        if let Some(previous) = self.layouts.last().filter(|_| subpattern.type_index > 0) {
            match gaussian.types {
                FieldOfTypes::Shared => return layout.sources.clone_from(&previous.sources),
                FieldOfTypes::Correlated => layout.sources.clone_from(&previous.sources),
                FieldOfTypes::Independent => {}
            }
        }
        // The new source is what the earlier sources leave of the type's waves.
        let mut source =
            subpattern.state.trend_parameters[subpattern.gridded.trend.saved_count()..].to_vec();
        for (earlier, loading) in layout.sources.iter().zip(&layout.loadings.values) {
            add_scaled(&mut source, -loading, &self.start[earlier.clone()]);
        }
        let last_loading = layout.loadings.values[layout.sources.len()];
        layout.sources.push(self.start.len()..self.start.len() + source.len());
        self.start.extend(source.iter().map(|wave| wave / last_loading));
    }

    /// Draws surrogate data for each field that shares its source with no other, and rewrites
    /// `start` in the coordinates that those data give. A field gets none if its events are too few
    /// to inform it. `types` is the number of types.
    pub fn draw_surrogate_data(&mut self, types: usize, rng: &mut Rng) {
        for (subpattern, layout) in self.subpatterns.iter().zip(&mut self.layouts) {
            let is_alone = |field: &&Field| types == 1 || field.types == FieldOfTypes::Independent;
            let Some(Field { basis, .. }) = subpattern.sharing.field.as_ref().filter(is_alone)
            else {
                continue;
            };
            layout.set_trend_parameters(subpattern, &self.start);
            let (counts, log_baseline) = (&subpattern.regression.counts, layout.log_baseline());
            let data =
                SurrogateData::new(subpattern.gridded, basis, counts, log_baseline.is_none());
            layout.surrogate = data.map(|mut data| {
                let (waves, first) = (layout.sources[0].clone(), self.start.len());
                let given = (&layout.trend_parameters[..], log_baseline.unwrap_or(0.0));
                let noise = data.draw(given, &mut self.start[waves], rng);
                self.start.extend(noise);
                (data, first..self.start.len())
            });
        }
    }

    /// Gives each state its parameters and its baseline at the position that was last
    /// differentiated.
    pub fn store(&mut self) {
        for (index, (subpattern, layout)) in
            self.subpatterns.iter_mut().zip(&self.layouts).enumerate()
        {
            subpattern.state.trend_parameters.clone_from(&layout.trend_parameters);
            subpattern.state.lambda = subpattern.regression.baseline;
            let earlier = &self.layouts[index - layout.correlations.len()..index];
            for (correlation, earlier) in correlations_of(subpattern).zip(earlier) {
                subpattern.state.trend_parameters[correlation] =
                    layout.loadings.correlation(&earlier.loadings);
            }
        }
    }
}

/// The indices, among a subpattern's parameters, of its field's correlations with the earlier
/// types. The log standard deviation and the log lengthscale come next.
fn correlations_of(subpattern: &Subpattern) -> Range<usize> {
    let end = subpattern.gridded.trend.saved_count().saturating_sub(2);
    subpattern.sharing.field.as_ref().map_or(0..0, |field| end - field.correlations..end)
}

impl TrendLayout<'_> {
    /// The log baseline, or None if the baseline moves to keep the expected count constant.
    fn log_baseline(&self) -> Option<f64> {
        match self.held {
            HeldQuantity::Baseline(baseline) => Some(baseline.ln()),
            HeldQuantity::Count(_) => None,
        }
    }

    /// Returns the subpattern's terms of the log density at a position, less the regression's
    /// `at_events`, which only the ends of a trajectory need. Their gradient in the subpattern's
    /// parameters is left in its regression.
    fn differentiate(&mut self, subpattern: &mut Subpattern, position: &[f64]) -> f64 {
        self.set_trend_parameters(subpattern, position);
        let log_baseline = self.log_baseline().unwrap_or(0.0);
        let surrogate_term = self.surrogate.as_mut().map_or(0.0, |(data, noise)| {
            data.condition(&mut self.trend_parameters, log_baseline, &position[noise.clone()])
        });
        let events_term = subpattern.regression.differentiate(
            subpattern.gridded,
            self.held,
            &self.trend_parameters,
        );
        if let Some((data, _)) = &self.surrogate {
            self.surrogate_slopes =
                data.pull_back(&self.trend_parameters, &mut subpattern.regression.gradient);
        }
        surrogate_term + events_term
    }

    /// Computes the trend's parameters, the loadings and any baseline that the deviations set, from
    /// a position. The correlations among those parameters are left as they were, since only
    /// [`JointDensity::store`] needs them.
    fn set_trend_parameters(&mut self, subpattern: &Subpattern, position: &[f64]) {
        self.copied.iter().for_each(|&[index, position_index]| {
            self.trend_parameters[index] = position[position_index]
        });
        let mut log_baseline = 0.0;
        for (group, &position_index) in subpattern.sharing.groups.iter().zip(&self.deviations) {
            let deviation = self.trend_parameters[group.sd].exp() * position[position_index];
            group
                .deviation()
                .into_iter()
                .for_each(|index| self.trend_parameters[index] = deviation);
            log_baseline += deviation;
            self.held = HeldQuantity::Baseline(f64::exp(log_baseline));
        }
        if !self.correlations.is_empty() {
            self.loadings = Loadings::new(
                self.correlations.iter().map(|&position_index| position[position_index]),
            );
        }
        let waves = &mut self.trend_parameters[subpattern.gridded.trend.saved_count()..];
        waves.fill(0.0);
        for (source, &loading) in self.sources.iter().zip(&self.loadings.values) {
            add_scaled(waves, loading, &position[source.clone()]);
        }
    }

    /// The chain rule: adds the gradient of the subpattern's regression to the `gradient` of a
    /// position.
    fn pull_back(&self, subpattern: &mut Subpattern, position: &[f64], gradient: &mut [f64]) {
        let (correlations, first_wave) =
            (correlations_of(subpattern), subpattern.gridded.trend.saved_count());
        let Hamiltonian { gradient: slopes, events, expected, .. } = subpattern.regression;
        let (noise_slopes, baseline_slope) = &self.surrogate_slopes;
        if let Some((_, noise)) = &self.surrogate {
            add_scaled(&mut gradient[noise.clone()], 1.0, noise_slopes);
        }
        for (group, &position_index) in subpattern.sharing.groups.iter().zip(&self.deviations) {
            // A deviation acts through the log baseline, in which the Poisson log likelihood has
            // the derivative `events - expected`.
            let slope =
                (*events - *expected + baseline_slope) * self.trend_parameters[group.sd].exp();
            gradient[position_index] += slope;
            slopes[group.sd] += slope * position[position_index];
        }
        let (slopes, wave_slopes) = slopes.split_at_mut(first_wave);
        for (source, &loading) in self.sources.iter().zip(&self.loadings.values) {
            add_scaled(&mut gradient[source.clone()], loading, wave_slopes);
        }
        if !correlations.is_empty() {
            let loading_slope = |source: &Range<usize>| dot(wave_slopes, &position[source.clone()]);
            let loading_slopes: Vec<f64> = self.sources.iter().map(loading_slope).collect();
            self.loadings.pull_back(&loading_slopes, &mut slopes[correlations.clone()]);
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
        // Every entry starts with the standard normal prior, and those with another prior then
        // replace it.
        let mut log_density = -0.5 * dot(position, position);
        self.gradient.clear();
        self.gradient.extend(position.iter().map(|value| -value));
        for &(position_index, variable) in &self.other_priors {
            let (log_prior, slope) = variable.log_prior(position[position_index]);
            log_density += log_prior + 0.5 * position[position_index].powi(2);
            self.gradient[position_index] = slope;
        }
        let pixels: usize =
            self.subpatterns.iter().map(|subpattern| subpattern.gridded.coverage.len()).sum();
        let with_layouts = self.subpatterns.iter_mut().zip(&mut self.layouts);
        let terms =
            map_patterns(with_layouts, NANOSECONDS_PER_PIXEL * pixels, |(subpattern, layout)| {
                layout.differentiate(subpattern, position)
            });
        log_density += terms.iter().sum::<f64>();
        for (subpattern, layout) in self.subpatterns.iter_mut().zip(&self.layouts) {
            layout.pull_back(subpattern, position, &mut self.gradient);
        }
        log_density
    }

    fn gradient(&self) -> &[f64] {
        &self.gradient
    }

    fn remainder(&self) -> f64 {
        self.subpatterns.iter().map(|subpattern| subpattern.regression.at_events()).sum()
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

    /// A trend on 4 by 3 pixels, for the pattern and the type with these indices. It has a shared
    /// coefficient, two groups if it `has_groups`, a coefficient of its own and a Gaussian field.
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
        let mut design = vec![0.0; 12 * sharing.first_own_coefficient()];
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
            pattern in any_pattern(),
            relation in 0..3_usize,
            has_groups in any::<bool>(),
            seed in any::<u64>(),
        ) {
            let types = [FieldOfTypes::Correlated, FieldOfTypes::Independent, FieldOfTypes::Shared]
                [relation];
            let mut rng = stream(seed, 0);
            let mut owned: Vec<_> = (0..3 * TYPES)
                .map(|index| {
                    let gridded = trend(
                        &pattern,
                        [index / TYPES, index % TYPES],
                        types,
                        has_groups,
                    );
                    let mut state =
                        TypeState::new(0, kernel_at(&DISC, &[1.0, 1.0]), stream(seed, 1));
                    state.trend_parameters = gridded.trend.start([None; 2], &mut rng);
                    let mut regression = Hamiltonian::default();
                    regression.count_events(
                        &gridded,
                        pattern.len(),
                        pattern.points.iter().copied().cycle().take(70),
                    );
                    regression.exposures =
                        gridded.coverage.iter().map(|area| area * uniform(&mut rng)).collect();
                    (gridded, state, regression)
                })
                .collect();
            let mut subpatterns: Vec<Subpattern> = owned
                .iter_mut()
                .zip(0..)
                .map(|((gridded, state, regression), index)| Subpattern {
                    type_index: index % TYPES,
                    sharing: gridded.trend.sharing().unwrap(),
                    gridded,
                    state,
                    regression,
                })
                .collect();

            let mut density = JointDensity::new(&mut subpatterns, TYPES);
            let stored: Vec<f64> = density.start.iter().map(|_| 0.5 * normal(&mut rng)).collect();
            density.differentiate(&stored);
            density.store();
            let mut density = JointDensity::new(&mut subpatterns, TYPES);
            prop_assert!(density.start.iter().zip(&stored).all(|(a, b)| (a - b).abs() < 1e-9));

            density.draw_surrogate_data(TYPES, &mut rng);
            let position = density.start.clone();
            density.differentiate(&position);
            for (subpattern, layout) in density.subpatterns.iter().zip(&density.layouts) {
                let waves = subpattern
                    .state
                    .trend_parameters
                    .iter()
                    .zip(&layout.trend_parameters)
                    .skip(subpattern.gridded.trend.saved_count());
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
