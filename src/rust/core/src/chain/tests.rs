//! Tests of whole chains: that draws do not depend on threads or caches, and that chains stay in
//! possible states on small random patterns, whose points may coincide or lie on the window's edge.
//!
//! A kernel's priors are listed in the order of its parameters. The family "disc" has `radius` and
//! `prob`, the probability of deletion. "shaped" adds a `decay` with age, "cored" adds to those a
//! `core` of certain deletion, and "estimated" adds four knots of a curve. In two families each
//! point has a random radius: "softcore" has its two limits, and "normal" its mean and standard
//! deviation.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use proptest::prelude::*;

use super::run::{Chain, Schedule};
use super::sampler::Sampler;
use crate::base::error::Result;
use crate::base::precision::Precision;
use crate::base::random::stream;
use crate::geometry::{distance_squared, Cuboid, Pattern, Window};
use crate::mcmc::Phase;
use crate::model::{
    family_named, AnyModel, Births, Family, Intensity, Kernel, KernelPrior, LinearPrior, Model,
    PairKernel, PatternModel, Prior, Profile, Table, Terms, TypeModel, UnseenTerms, Varying, DISC,
};
use crate::plan::Method;
use crate::state::{Init, TypeState};
use crate::testing::{any_pattern_model, any_positive_prior, region_of, seeded, trend_over};

/// The model of each type of each pattern; the prior of the standard deviation of the patterns' log
/// radii, if they are pooled hierarchically; a method; and a seed.
type Setting = (Vec<Vec<TypeModel>>, Option<Prior>, Method, u64);

fn any_setting() -> impl Strategy<Value = Setting> {
    (
        proptest::collection::vec(any_pattern_model().prop_map(|model| vec![model]), 1..3),
        proptest::option::weighted(0.3, any_positive_prior()),
        prop_oneof![Just(Method::Gibbs), Just(Method::Collapsed), Just(Method::Auto)],
        any::<u64>(),
    )
}

/// The smallest distance between two points of one type in one pattern.
fn closest(patterns: &[Vec<TypeModel>]) -> f64 {
    let types = patterns.iter().flatten();
    types.map(|model| model.pattern.closest_distance()).fold(f64::INFINITY, f64::min)
}

fn any_prob_prior() -> impl Strategy<Value = Prior> {
    prop_oneof![
        (0.3..5.0, 0.3..5.0).prop_map(|(shape1, shape2)| Family::Beta { shape1, shape2 }),
        Just(Family::Uniform { min: 0.2, max: 0.6 }),
        Just(Family::Fixed(0.5)),
        Just(Family::Fixed(1.0)),
    ]
    .prop_map(|family| Prior::cut(family, 0.0, 1.0).unwrap())
}

/// A kernel of the named family. "normal" and "shaped" are given a shape, by which the probability
/// of deletion falls to zero at twice the radius.
fn kernel_of_family(name: &str) -> Kernel {
    let profile = Profile::new(&[0.9, 0.5, 0.0], 2.0).unwrap();
    Kernel::from_family(
        family_named(name).unwrap(),
        matches!(name, "normal" | "shaped").then_some(&profile),
    )
}

/// Two types from the halves of a pattern, each with a constant intensity whose prior is
/// `baseline`. A point's x coordinate is its one covariate, or term, for a radius that varies.
fn two_types(whole: &TypeModel, baseline: Prior) -> Vec<TypeModel> {
    let (first, second) = whole.pattern.points.split_at(whole.pattern.len() / 2);
    let of_type = |points: &[[f64; 2]]| {
        let pattern = Pattern::new(points.to_vec(), whole.pattern.window.clone()).unwrap();
        let mut model = TypeModel::new(pattern, Intensity::Constant(baseline));
        let terms = model.pattern.points.iter().map(|point| point[0]).collect();
        model.terms = Terms::new(terms, points.len(), 1).unwrap();
        model
    };
    vec![of_type(first), of_type(second)]
}

/// A table for two types, with one kernel within a type, whose log radius is linear in the point's
/// term, and another between types. `between` says whether the first type deletes the second, and
/// whether the second deletes the first. The table's values are a factor on all radii (0), the
/// first kernel's parameters (1 to 3) and slope (4), and the second's parameters (5 to 7).
fn two_kernels(between: [bool; 2]) -> Kernel {
    let prior = Prior::real(Family::Normal { mean: 0.0, sd: 0.2 }).unwrap();
    let slope = vec![LinearPrior { prior, constant: 0.0, weights: vec![1.0] }];
    let varying = Varying::new([0, 4], vec![0.0], vec![1.0], slope, false).unwrap();
    let kernel = |values: Range<usize>, varying_radius| {
        let plain = PairKernel::new(family_named("shaped").unwrap(), values.start, None);
        PairKernel { values, varying_radius, spacing: Some(0.5), ..plain }
    };
    let index = vec![Some(0), between[0].then_some(1), between[1].then_some(1), Some(0)];
    let kernels = vec![kernel(1..5, Some(varying)), kernel(5..8, None)];
    Kernel::from_table(Table::new(index, kernels).unwrap())
}

/// Runs a short chain. Checks that every state is possible, and is the same whether the updates
/// reuse their buffers or start with new ones. Returns an error if the model is refused. Otherwise
/// returns whether the chain used `HeldOrderSweep`, the update that moves the kernels at a fixed
/// order of birth, with the deleted events integrated out.
fn check_chain(
    (patterns, sdlog, method, seed): Setting,
    kernel: Kernel,
    priors: &[Prior],
) -> Result<bool> {
    let mut prior = KernelPrior::new(priors.into(), 0.0);
    // Under hierarchical pooling, the radius's prior becomes that of the patterns' median radius.
    if sdlog.is_some() && !kernel.table().has_factor() {
        let median = Prior::positive(Family::Gamma { shape: 3.0, rate: 8.0 }).unwrap();
        prior.parameters[kernel.table().size()] = median;
    }
    let patterns = patterns.into_iter().map(|types| PatternModel::new(types).unwrap()).collect();
    let model = Arc::new(Model::new(patterns, kernel, prior, sdlog, false)?);
    let mut sampler = Sampler::new(AnyModel::Plane(model.clone()), method)?;
    assert!(sampler.prepare(Instant::now() + Duration::from_secs(3600)).unwrap());
    let mut sweep = sampler.transition();
    let mut inits = (0..).map(|index| Init::dispersed(&model.kernel, stream(seed, index)));
    let inits =
        model.patterns.iter().map(|pattern| inits.by_ref().take(pattern.types.len()).collect());
    let mut state = sweep.start(inits.collect()).unwrap();
    for iteration in 0..20 {
        let (mut twin, phase) = (state.clone(), Phase { iteration, warming_up: iteration < 10 });
        sweep.iterate(&mut state, phase).unwrap();
        sampler.transition().iterate(&mut twin, phase).unwrap();
        sweep.check(&state).unwrap();
        let [states, twins] =
            [&state, &twin].map(|state| state.patterns.iter().flat_map(|pattern| &pattern.types));
        for ((state, twin), model) in states.zip(twins).zip(model.each_type()) {
            assert_eq!((twin.lambda, twin.n_thinned), (state.lambda, state.n_thinned));
            assert_eq!((twin.kernel.values(), &twin.times), (state.kernel.values(), &state.times));
            assert_eq!(
                (&twin.trend_parameters, &twin.radii),
                (&state.trend_parameters, &state.radii)
            );
            let baseline_prior = model.intensity.baseline_prior(&state.trend_parameters);
            assert!(baseline_prior.log_density(state.lambda).is_finite());
            let certain = state.kernel.is_flat() && state.kernel.prob() == 1.0;
            assert!(!certain || !any_shadowed(&model.pattern.points, state));
        }
    }
    Ok(sweep.names().iter().any(|name| name.starts_with("HeldOrderSweep")))
}

/// Whether any point lies within the radius of an older one.
fn any_shadowed(points: &[[f64; 2]], state: &TypeState) -> bool {
    let mut pairs = (0..points.len()).flat_map(|i| (0..points.len()).map(move |j| (i, j)));
    pairs.any(|(i, j)| {
        state.times[i] < state.times[j]
            && distance_squared(&points[i], &points[j]).sqrt() < state.radii[i]
    })
}

#[test]
fn draws_are_the_same_on_any_number_of_threads() {
    Precision::EXTENDED.set_on_this_thread();
    let positive = Prior::positive(Family::Gamma { shape: 2.0, rate: 2.0 }).unwrap();
    let prob = Prior::cut(Family::Beta { shape1: 1.0, shape2: 1.0 }, 0.0, 1.0).unwrap();
    let points = (0..25).map(|k| [0.1 + 0.19 * f64::from(k), 0.1 + 0.19 * f64::from(k * 7 % 25)]);
    let window = region_of(&Cuboid { low: [0.0; 2], high: [5.0; 2] });
    let pattern = Pattern::new(points.collect(), window).unwrap();
    let types = vec![TypeModel::new(pattern, Intensity::Constant(positive))];
    let patterns = vec![PatternModel::new(types).unwrap()];
    let prior = KernelPrior::new([positive, prob][..].into(), 0.0);
    let model =
        Arc::new(Model::new(patterns, kernel_of_family("disc"), prior, None, false).unwrap());
    let schedule = Schedule { until: 400, warmup: 100, thin: 1, draws_per_snapshot: 100 };
    let deadline = Instant::now() + Duration::from_secs(3600);
    for method in [Method::Gibbs, Method::Collapsed] {
        let mut sampler = Sampler::new(AnyModel::Plane(model.clone()), method).unwrap();
        assert!(sampler.prepare(deadline).unwrap());
        let mut draws_on = |threads| {
            let inits =
                (0..4).map(|chain| vec![vec![Init::dispersed(&model.kernel, stream(1, chain))]]);
            let mut chains: Vec<_> =
                inits.map(|init| Chain::new(sampler.start(init).unwrap())).collect();
            sampler.advance(&mut chains, &schedule, deadline, threads).unwrap();
            let draws = chains.iter().flat_map(|chain| &chain.draws).map(|draw| &draw.patterns[0]);
            let values = draws.map(|draw| (draw.kernel.clone(), &draw.types[0]));
            values.map(|(kernel, draw)| (draw.lambda, kernel, draw.n_thinned)).collect::<Vec<_>>()
        };
        let on_one_thread = draws_on(1);
        assert_eq!(on_one_thread.len(), 4 * 300);
        assert!(draws_on(4) == on_one_thread, "The draws depend on the number of threads.");
    }
}

/// The number of random cases for each property. Each case runs a whole chain twice, so most cases
/// are left to the long tests.
fn chain_cases() -> u32 {
    if std::env::var("MATERN3_LONG_TESTS").is_ok_and(|value| value == "true") {
        500
    } else {
        60
    }
}

proptest! {
    #![proptest_config(seeded(chain_cases()))]

    #[test]
    fn disc_chains_stay_possible_on_awkward_patterns(
        setting in any_setting(),
        radius in any_positive_prior(),
        prob in any_prob_prior(),
    ) {
        let closest = closest(&setting.0);
        // The model may be refused only if deletion is certain and no radius fits the closest pair.
        if check_chain(setting, kernel_of_family("disc"), &[radius, prob]).is_err() {
            prop_assert!(prob.fixed() == Some(1.0) && closest <= radius.lower);
        }
    }

    #[test]
    fn softcore_chains_stay_possible_on_awkward_patterns(
        setting in any_setting(),
        min in any_positive_prior(),
        max in any_positive_prior(),
    ) {
        let closest = closest(&setting.0);
        if check_chain(setting, kernel_of_family("softcore"), &[min, max]).is_err() {
            prop_assert!(closest.min(max.upper) <= min.lower);
        }
    }

    #[test]
    fn general_chains_stay_possible_on_awkward_patterns(
        mut setting in any_setting(),
        size in any_positive_prior(),
        decay in any_positive_prior(),
        prob in any_prob_prior(),
        has_observed_times in any::<bool>(),
    ) {
        for model in setting.0.iter_mut().flatten().filter(|_| has_observed_times) {
            let count = model.pattern.len();
            let years: Vec<f64> = (0..count).map(|point| (point % 3) as f64 / 2.0).collect();
            model.births = Some(Births::new(&years, &vec![0.0; count], count).unwrap());
        }
        if setting.3 % 2 == 0 && closest(&setting.0) > 0.0 {
            check_chain(setting, kernel_of_family("normal"), &[size, Prior::at(0.3)]).unwrap();
        } else {
            check_chain(setting, kernel_of_family("shaped"), &[size, prob, decay]).unwrap();
        }
    }

    #[test]
    fn chains_on_a_raster_stay_possible_on_awkward_patterns(
        (patterns, sdlog, _, seed) in any_setting(),
        size in any_positive_prior(),
        prob in any_prob_prior(),
        is_flat in any::<bool>(),
        has_trend in any::<bool>(),
    ) {
        prop_assume!(prob.fixed() != Some(1.0));
        let baseline = Prior::positive(Family::Gamma { shape: 2.0, rate: 2.0 }).unwrap();
        let of_pattern = |model: TypeModel| {
            let frame = model.pattern.window.frame().grown(0.7);
            let intensity = if has_trend {
                trend_over(&frame, &model.pattern)
            } else {
                Intensity::Constant(baseline)
            };
            let mut model = TypeModel::new(model.pattern, intensity);
            // A band is a margin of latent points round the window.
            if is_flat || seed % 2 == 0 {
                model.add_band(region_of(&frame), UnseenTerms::default()).unwrap();
            }
            vec![model]
        };
        let patterns = patterns.into_iter().flatten().map(of_pattern).collect();
        let setting = (patterns, sdlog, Method::Auto, seed);
        if is_flat {
            let kernel = Kernel::from_family(&DISC, None);
            prop_assert!(check_chain(setting, kernel, &[size, prob]).unwrap());
        } else {
            let kernel = kernel_of_family("shaped");
            prop_assert!(check_chain(setting, kernel, &[size, prob, Prior::at(0.0)]).unwrap());
        }
    }

    #[test]
    fn chains_with_a_core_or_knots_stay_possible_on_awkward_patterns(
        setting in any_setting(),
        size in any_positive_prior(),
        core in any_positive_prior(),
    ) {
        prop_assume!(closest(&setting.0) > core.lower);
        let beta = |shape1| Prior::cut(Family::Beta { shape1, shape2: 1.0 }, 0.0, 1.0).unwrap();
        let priors =
            [size, beta(1.0), Prior::at(0.0), core, beta(1.0), beta(2.0), beta(3.0), beta(4.0)];
        let (name, count) = if setting.3 % 2 == 0 { ("cored", 4) } else { ("estimated", 8) };
        let kernel = Kernel::from_family(family_named(name).unwrap(), None);
        check_chain(setting, kernel, &priors[..count]).unwrap();
    }

    #[test]
    fn chains_under_a_table_stay_possible_on_awkward_patterns(
        mut setting in any_setting(),
        baseline in any_positive_prior(),
        size in any_positive_prior(),
        prob in any_prob_prior(),
        between in any::<[bool; 2]>(),
    ) {
        prop_assume!(prob.fixed() != Some(1.0));
        setting.0 = setting.0.iter().map(|whole| two_types(&whole[0], baseline)).collect();
        let slope = Prior::real(Family::Normal { mean: 0.0, sd: 1.0 }).unwrap();
        let no_decay = Prior::at(0.0);
        let priors = [Prior::at(1.0), size, prob, no_decay, slope, size, prob, no_decay];
        let holds_order = setting.2 != Method::Gibbs;
        prop_assert_eq!(check_chain(setting, two_kernels(between), &priors).unwrap(), holds_order);
    }
}
