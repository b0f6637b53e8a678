//! The relabelling of kinds in order of increasing radius, for each saved draw. *Kinds* are types
//! that were never recorded, so their labels can switch as in a mixture model.
//!
//! Only what a chain saves is relabelled. The chain itself keeps its labels, because its updates
//! take the types in a fixed order and are tuned to each: sorting its state between iterations
//! would not leave the posterior invariant.
//!
//! A table has a kernel for each pair of kinds, and the parameters of all its kernels are one list
//! of *values*. Throughout, `order[k]` is the old label of the kind that gets the label k.

use super::variables::{PatternState, State, TypeState};
use crate::base::numeric::{dot, sort_by_number};
use crate::geometry::Window;
use crate::model::{Intensity, Kernel, Model, PatternModel, PixelIntensity, TypeModel, Values};

/// A copy of the state with its kinds in order of increasing radius. Ties go by the expected number
/// of events. None if the model has no exchangeable kinds, or they are in order already.
pub(crate) fn with_sorted_kinds<const D: usize>(model: &Model<D>, state: &State) -> Option<State> {
    model.patterns[0].types[0].recording.as_ref().filter(|recording| recording.sorts_kinds)?;
    let kinds = 0..model.kernel.types();
    let patterns = || model.patterns.iter().zip(&state.patterns);
    let radii: Vec<f64> = kinds.clone().map(|kind| typical_radius(model, state, kind)).collect();
    let mut order: Vec<usize> = kinds.clone().collect();
    sort_by_number(&mut order, |&kind| radii[kind]);
    if order.windows(2).any(|two| radii[two[0]] == radii[two[1]]) {
        let of_kind = |kind: usize| {
            patterns()
                .map(|(model, state)| expected_events(&model.types[kind], &state.types[kind]))
                .sum()
        };
        let events: Vec<f64> = kinds.clone().map(of_kind).collect();
        order.sort_by(|&a, &b| radii[a].total_cmp(&radii[b]).then(events[a].total_cmp(&events[b])));
    }
    (!order.iter().copied().eq(kinds)).then(|| State {
        patterns: patterns().map(|(model, state)| relabel(model, state, &order)).collect(),
        ..*state
    })
}

/// The radius within which a kind deletes its own kind, at the first pattern's values and without
/// the factor that is common to all radii. If the radius varies with marks or covariates, it is
/// multiplied by the geometric mean of their effect over all the points in the data. Those points
/// are all stored with the first type, as points of unknown type.
fn typical_radius<const D: usize>(model: &Model<D>, state: &State, kind: usize) -> f64 {
    let table = model.kernel.table();
    let Some(pair) = table.pair(kind, kind).map(|pair| &table.kernels[pair]) else { return 0.0 };
    let mut sum_of_logs = 0.0;
    for (pattern, state) in model.patterns.iter().zip(&state.patterns) {
        if pair.varying_radius.is_some() {
            let variation = pair.variation(state.types[0].kernel.values());
            let rows = pattern.types[0].untyped().map(|index| pattern.types[0].terms.row(index));
            sum_of_logs += rows.map(|terms| variation.radius_factor(terms).ln()).sum::<f64>();
        }
    }
    let values = state.patterns[0].types[0].kernel.values();
    pair.form(values).radius
        * pair.radius_of_types(values, [kind, kind])
        * (sum_of_logs / model.count_points().max(1) as f64).exp()
}

/// The expected number of one type's events in the window before any are deleted, which is the
/// integral of its intensity.
fn expected_events<const D: usize>(model: &TypeModel<D>, state: &TypeState) -> f64 {
    let Intensity::Gridded(gridded) = &model.intensity else {
        return state.lambda * model.pattern.window.volume();
    };
    state.lambda
        * dot(PixelIntensity::default().at(gridded, &state.trend_parameters), &gridded.coverage)
}

/// The state of one pattern in which kind k has the variables of the old kind `order[k]`.
fn relabel<const D: usize>(
    model: &PatternModel<D>,
    state: &PatternState,
    order: &[usize],
) -> PatternState {
    let kernel = relabel_kernel(&state.types[0].kernel, order);
    // If a kind's intensity has a Gaussian field, its trend's parameters include the correlations
    // with the fields of the earlier kinds. These are their indices, which come just before the two
    // of the standard deviation and the lengthscale.
    let indices = |kind: usize| {
        let intensity = &model.types[kind].intensity;
        let count = intensity.field().map_or(0, |field| field.correlations);
        let end = intensity.field().map_or(0, |_| intensity.saved_count() - 2);
        end - count..end
    };
    let correlation =
        |a: usize, b: usize| state.types[a.max(b)].trend_parameters[indices(a.max(b))][a.min(b)];
    let of_kind = |(kind, &old): (usize, &usize)| {
        let mut relabelled = TypeState { kernel: kernel.clone(), ..state.types[old].clone() };
        let earlier = order[..indices(kind).len()].iter();
        relabelled
            .trend_parameters
            .splice(indices(old), earlier.map(|&other| correlation(old, other)));
        relabelled
    };
    PatternState { types: order.iter().enumerate().map(of_kind).collect() }
}

/// The table in which each pair of kinds has the values of the pair that it was before relabelling.
/// If each kind has a radius of its own, in `type_radii`, those radii are reordered too.
fn relabel_kernel(kernel: &Kernel, order: &[usize]) -> Kernel {
    let (table, old) = (kernel.table(), kernel.values());
    let mut values = Values::from_slice(old);
    for (pair, target) in table.kernels.iter().enumerate() {
        let source =
            table.served_types(pair).next().and_then(|[a, b]| table.pair(order[a], order[b]));
        let source = &table.kernels[source.unwrap_or(pair)];
        values[target.values.clone()].copy_from_slice(&old[source.values.clone()]);
        if let Some(radii) = &target.type_radii {
            radii.clone().zip(order).for_each(|(to, from)| values[to] = old[radii.start + from]);
        }
    }
    kernel.with(&values)
}
