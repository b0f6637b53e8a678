//! Updates the spatial trends of the intensities, given the birth times and the kernel. A type's
//! intensity is its *baseline* `lambda` times a relative intensity on pixels, its *weights*. The
//! weights depend on the trend's parameters.
//!
//! Each trend is a Poisson regression of the observed points. A pixel's *exposure* is the integral,
//! over the pixel and over time, of the probability that an event would survive.
//!
//! For some models the *cells*, into which the points' discs cut the window, give the exposures
//! exactly. Otherwise they are approximated on a *raster*, under the observed points alone. The
//! update is then a surrogate transition: a second, exact step accepts or rejects its result.
//!
//! If the window was cut from a larger pattern, the *band* is the margin round it, whose events are
//! latent. Each of those events keeps its time multiplied by the intensity at its location, so that
//! it pins no coefficient. Under `Thinning::ByAll`, such an event survives only if no older
//! survivor deletes it, and it deletes no younger observed point.

use std::slice::from_mut;

use super::buffers::{births, has_cells, weights_of, Buffers};
use super::exact::{self, Side};
use crate::area::History;
use crate::base::error::Result;
use crate::base::numeric::dot;
use crate::base::parallel::{map_patterns, WORK_PER_POINT};
use crate::base::random::{accept, Rng};
use crate::geometry::Weights;
use crate::mcmc::Phase;
use crate::model::{Intensity, Model, Values};
use crate::state::{Configuration, PatternView, View};
use crate::update::band::{decide_fates, store_unseen, BandKernel, Thinning};
use crate::update::intensity::update_shared_trend;
use crate::update::thinned::check_candidates;

/// One pattern's intensities before the move.
struct Before {
    /// The parameters of each type's trend.
    trend_parameters: Vec<Vec<f64>>,
    baselines: Values,
    /// Each type's weights: first on the window, then on the window and any band.
    weights: Vec<[Option<Weights>; 2]>,
    /// The result of [`expected`].
    expected: f64,
}

/// Updates the parameters that belong to each pattern's trends alone, and then any shared ones, by
/// Hamiltonian Monte Carlo.
pub fn update_trends<const D: usize>(
    model: &Model<D>,
    patterns: &mut [PatternView<D>],
    buffers: &mut [Buffers<D>],
    phase: Phase,
    rng: &mut Rng,
) -> Result<()> {
    let is_exact = patterns.iter().all(|types| has_cells(model, &Configuration::from_state(types)));
    // A whole new Gaussian field in the log intensity would seldom pass the exact step, so another
    // update moves such a trend, given a draw of the deleted events.
    if !is_exact && model.patterns[0].types[0].intensity.field().is_some() {
        return Ok(());
    }
    // Makes an update, and then the exact step if the exposures are approximate.
    let mut transition =
        |patterns: &mut [PatternView<D>],
         buffers: &mut [Buffers<D>],
         update: &dyn Fn(&mut [PatternView<D>], &mut [Buffers<D>])| {
            if is_exact {
                update(patterns, buffers);
                return Ok(());
            }
            corrected(model, (patterns, buffers), update, rng)
        };
    let (with_buffers, work) =
        (patterns.iter_mut().zip(&mut *buffers), WORK_PER_POINT * model.count_points());
    let outcomes = map_patterns(with_buffers, work, |(types, buffers)| {
        find_exposures(types, buffers, is_exact)
    });
    outcomes.into_iter().collect::<Result<()>>()?;
    for (types, buffers) in patterns.iter_mut().zip(&mut *buffers) {
        if types.iter().any(|view| view.model.intensity.has_own_parameters()) {
            transition(from_mut(types), from_mut(buffers), &|patterns, buffers| {
                for (view, regression) in patterns[0].iter_mut().zip(&mut buffers[0].regressions) {
                    if let Intensity::Gridded(gridded) = &view.model.intensity {
                        regression.update(gridded, view, phase);
                    }
                }
            })?;
        }
    }
    if patterns.iter().flatten().any(|view| view.model.intensity.shared().is_some()) {
        transition(patterns, buffers, &|patterns, buffers| {
            update_shared_trend(
                patterns,
                buffers.iter_mut().flat_map(|buffers| &mut buffers.regressions),
                phase,
            );
        })?;
    }
    Ok(())
}

/// Gives the regression of each type its count of points and its exposure in each pixel.
fn find_exposures<const D: usize>(
    types: &[View<D>],
    buffers: &mut Buffers<D>,
    by_cells: bool,
) -> Result<()> {
    let survivors = Configuration::from_state(types);
    if by_cells {
        buffers.lay_cells(types, &survivors)?;
    }
    let kernel = BandKernel::new(types, &survivors.kernel, Thinning::ByAll);
    let births = births(types, &survivors, (&[], &kernel));
    for (type_index, View { model, .. }) in types.iter().enumerate() {
        let Intensity::Gridded(gridded) = &model.intensity else { continue };
        let (area, regression) =
            (&mut buffers.areas[type_index], &mut buffers.regressions[type_index]);
        // Any points after the observed ones are latent survivors that the data missed.
        let missed = model.pattern.points[model.observed..].iter().copied();
        regression.count_events(gridded, model.observed, missed);
        if by_cells {
            area.cells[0].sort_cells(&survivors.times);
            area.cells[0].pixel_exposures(
                gridded,
                &survivors.survival(type_index),
                &mut regression.exposures,
            );
        } else {
            regression.exposures =
                area.raster.pixel_exposures(&History::new(&survivors, type_index, &births));
        }
    }
    Ok(())
}

/// The expected number of survivors under the regressions' exposures, summed over the types that
/// have a trend.
fn expected<const D: usize>(types: &[View<D>], buffers: &Buffers<D>) -> f64 {
    let with_regressions = types.iter().zip(&buffers.regressions);
    with_regressions
        .filter_map(|(view, regression)| {
            Some(view.state.lambda * dot(view.weights()?.values(), &regression.exposures))
        })
        .sum()
}

/// Makes an `update` that is reversible under the approximate exposures, and then the exact step. A
/// rejection restores the trends and the baselines.
fn corrected<const D: usize>(
    model: &Model<D>,
    (patterns, buffers): (&mut [PatternView<D>], &mut [Buffers<D>]),
    update: &dyn Fn(&mut [PatternView<D>], &mut [Buffers<D>]),
    rng: &mut Rng,
) -> Result<()> {
    let mut all_before = Vec::new();
    for (types, buffers) in patterns.iter_mut().zip(&mut *buffers) {
        let survivors = Configuration::from_state(types);
        // Draw the band's deleted events, given its survivors.
        buffers.band.draw(types, &survivors, Thinning::ByAll)?;
        all_before.push(Before {
            trend_parameters: types
                .iter()
                .map(|view| view.state.trend_parameters.clone())
                .collect(),
            baselines: types.iter().map(|view| view.state.lambda).collect(),
            weights: weights_of(&buffers.band, types)
                .into_iter()
                .map(|of_type| of_type.map(Option::<&Weights>::cloned))
                .collect(),
            expected: expected(types, buffers),
        });
    }
    update(patterns, buffers);

    let mut log_ratio = 0.0;
    for ((types, buffers), before) in patterns.iter_mut().zip(&mut *buffers).zip(&all_before) {
        log_ratio += log_error_ratio(model, types, buffers, before, rng)?;
    }
    let is_accepted = accept(log_ratio, rng);
    for ((types, buffers), before) in patterns.iter_mut().zip(buffers).zip(all_before) {
        if is_accepted {
            let kernel = types[0].state.kernel.clone();
            let kernel = BandKernel::new(types, &kernel, Thinning::ByAll);
            // The survivors among the band's moved events join the state.
            store_unseen(types, &buffers.band.events, &kernel);
            continue;
        }
        for ((view, parameters), baseline) in
            types.iter_mut().zip(before.trend_parameters).zip(before.baselines)
        {
            (view.state.trend_parameters, view.state.lambda) = (parameters, baseline);
            view.refresh_weights();
        }
    }
    Ok(())
}

/// One pattern's term in the log acceptance ratio of the exact step: the exact log likelihood ratio
/// less the approximate one. Moves the band's events to suit the new intensities, and leaves them
/// in `buffers`.
fn log_error_ratio<const D: usize>(
    model: &Model<D>,
    types: &mut [View<D>],
    buffers: &mut Buffers<D>,
    before: &Before,
    rng: &mut Rng,
) -> Result<f64> {
    buffers.band.refresh_relative_intensities(types);
    let rough = before.expected - expected(types, buffers);
    let (Buffers { areas, band, .. }, survivors) = (buffers, &Configuration::from_state(types));
    if types
        .iter()
        .enumerate()
        .any(|(type_index, view)| check_candidates(band.candidates(view, type_index)).is_err())
    {
        return Ok(f64::NEG_INFINITY);
    }
    let baselines: Values = types.iter().map(|view| view.state.lambda).collect();
    let old_weights: Vec<_> =
        before.weights.iter().map(|[a, b]| [a.as_ref(), b.as_ref()]).collect();
    let (in_band, weights): (Vec<_>, _) =
        (old_weights.iter().map(|of_type| of_type[1]).collect(), weights_of(band, types));
    let mut events =
        band.carry(types, &band.events, ([&before.baselines, &baselines], &in_band), rng);
    // Find which of the moved events survive.
    decide_fates(
        &mut events,
        &BandKernel::new(types, &survivors.kernel, Thinning::ByAll),
        survivors,
    );

    let sides = [
        Side {
            survivors,
            events: &band.events,
            baselines: &before.baselines,
            weights: &old_weights,
        },
        Side { survivors, events: &events, baselines: &baselines, weights: &weights },
    ];
    let exact = exact::log_ratio(model, types, areas, &sides, rng)?;
    band.events = events;
    Ok(exact - rough)
}
