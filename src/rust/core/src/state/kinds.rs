//! The names of exchangeable kinds, which each draw gives by rising radius.
//!
//! Only what a chain records is relabelled. The chain itself keeps its labels, because its updates
//! take the types in a fixed order and are tuned to each: sorting its state between iterations
//! would not leave the posterior invariant.
//!
//! *Kinds* are types that were never recorded, so their labels can switch as in a mixture model.

use super::variables::{PatternState, State, TypeState};
use crate::base::numeric::{dot, sort_by_number};
use crate::geometry::Window;
use crate::model::{Intensity, Kernel, Model, PatternModel, PixelIntensity, TypeModel, Values};

/// The state with its kinds in order. None if the model has no exchangeable kinds, or they are in
/// order already.
pub(crate) fn with_sorted_kinds<const D: usize>(model: &Model<D>, state: &State) -> Option<State> {
    model.patterns[0].types[0].recording.as_ref().filter(|recording| recording.sorts_kinds)?;
    let kinds = 0..model.kernel.types();
    let patterns = || model.patterns.iter().zip(&state.patterns);
    let radii: Vec<f64> = kinds.clone().map(|kind| typical_radius(model, state, kind)).collect();
    let mut order: Vec<usize> = kinds.clone().collect();
    sort_by_number(&mut order, |&kind| radii[kind]);
    if order.windows(2).any(|two| radii[two[0]] == radii[two[1]]) {
        let of_kind = |kind: usize| {
            patterns().map(|(model, state)| events(&model.types[kind], &state.types[kind])).sum()
        };
        let events: Vec<f64> = kinds.clone().map(of_kind).collect();
        order.sort_by(|&a, &b| radii[a].total_cmp(&radii[b]).then(events[a].total_cmp(&events[b])));
    }
    (!order.iter().copied().eq(kinds)).then(|| State {
        patterns: patterns().map(|(model, state)| relabel(model, state, &order)).collect(),
        ..*state
    })
}

/// The radius within one kind. A radius that varies is summarised by the geometric mean over all
/// the records.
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

/// The mean number of one type's primary events in the window.
fn events<const D: usize>(model: &TypeModel<D>, state: &TypeState) -> f64 {
    let Intensity::Gridded(gridded) = &model.intensity else {
        return state.lambda * model.pattern.window.volume();
    };
    state.lambda * dot(PixelIntensity::default().at(gridded, &state.field), &gridded.coverage)
}

/// The state in which each kind has the variables of the kind at its index in `order`.
fn relabel<const D: usize>(
    model: &PatternModel<D>,
    state: &PatternState,
    order: &[usize],
) -> PatternState {
    let kernel = relabel_kernel(&state.types[0].kernel, order);
    // Each type's coordinates hold the correlations of its field with those of the earlier types.
    let indices = |kind: usize| {
        let intensity = &model.types[kind].intensity;
        let count = intensity.field().map_or(0, |field| field.correlations);
        let end = intensity.field().map_or(0, |_| intensity.recorded() - 2);
        end - count..end
    };
    let correlation = |a: usize, b: usize| state.types[a.max(b)].field[indices(a.max(b))][a.min(b)];
    let of_kind = |(kind, &old): (usize, &usize)| {
        let mut relabelled = TypeState { kernel: kernel.clone(), ..state.types[old].clone() };
        let earlier = order[..indices(kind).len()].iter();
        relabelled.field.splice(indices(old), earlier.map(|&other| correlation(old, other)));
        relabelled
    };
    PatternState { types: order.iter().enumerate().map(of_kind).collect() }
}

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
