use std::sync::Arc;
use std::time::{Duration, Instant};

use proptest::prelude::*;

use super::sampler::Sampler;
use crate::base::error::Result;
use crate::base::random::stream;
use crate::geometry::distance_squared;
use crate::mcmc::Phase;
use crate::model::{
    family_named, AnyModel, Births, Family, Kernel, KernelPrior, Model, PatternModel, Prior,
    Profile,
};
use crate::plan::Method;
use crate::state::{Init, PatternState};
use crate::testing::{any_pattern_model, any_positive_prior, seeded};

/// Patterns, any prior of the spread of their radii, a method and a seed.
type Setting = (Vec<PatternModel>, Option<Prior>, Method, u64);

fn any_setting() -> impl Strategy<Value = Setting> {
    (
        proptest::collection::vec(any_pattern_model(), 1..3),
        proptest::option::weighted(0.3, any_positive_prior()),
        prop_oneof![Just(Method::Gibbs), Just(Method::Collapsed), Just(Method::Auto)],
        any::<u64>(),
    )
}

fn closest(patterns: &[PatternModel]) -> f64 {
    patterns.iter().map(|own| own.pattern.closest_distance()).fold(f64::INFINITY, f64::min)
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

/// Every state is possible, and is the same whether the buffers are warm or cold. It is an error if
/// the model is refused.
fn check((patterns, sdlog, method, seed): Setting, family: &str, priors: &[Prior]) -> Result<()> {
    let profile = Profile::new(&[0.9, 0.5, 0.0], 2.0).unwrap();
    let kernel = Kernel::of(family_named(family).unwrap(), Some(&profile));
    let mut prior = KernelPrior { parameters: priors.into(), power: 0.0 };
    if sdlog.is_some() {
        let median = Prior::positive(Family::Gamma { shape: 3.0, rate: 8.0 }).unwrap();
        prior.parameters[kernel.family.size] = median;
    }
    let model = Arc::new(Model::new(patterns, kernel, prior, sdlog, false)?);
    let mut sampler = Sampler::new(AnyModel::Plane(model.clone()), method)?;
    assert!(sampler.prepare(Instant::now() + Duration::from_secs(3600)).unwrap());
    let mut sweep = sampler.transition();
    let init = |pattern| Init::dispersed(&model.kernel, stream(seed, pattern));
    let mut state = sweep.start((0..model.patterns.len() as u64).map(init).collect()).unwrap();
    for iteration in 0..20 {
        let (mut twin, phase) = (state.clone(), Phase { iteration, warming_up: iteration < 10 });
        sweep.iterate(&mut state, phase).unwrap();
        sampler.transition().iterate(&mut twin, phase).unwrap();
        sweep.check(&state).unwrap();
        for ((state, twin), own) in state.patterns.iter().zip(&twin.patterns).zip(&model.patterns) {
            assert_eq!((twin.lambda, twin.n_thinned), (state.lambda, state.n_thinned));
            assert_eq!((twin.kernel.values(), &twin.times), (state.kernel.values(), &state.times));
            assert!(own.intensity.level_prior(&state.field).log_density(state.lambda).is_finite());
            let certain = state.kernel.is_flat() && state.kernel.prob() == 1.0;
            assert!(!certain || !any_shadowed(&own.pattern.points, state));
        }
    }
    Ok(())
}

fn any_shadowed(points: &[[f64; 2]], state: &PatternState) -> bool {
    let mut pairs = (0..points.len()).flat_map(|i| (0..points.len()).map(move |j| (i, j)));
    pairs.any(|(i, j)| {
        state.times[i] < state.times[j]
            && distance_squared(&points[i], &points[j]).sqrt() < state.radii[i]
    })
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn disc_chains_stay_possible_on_awkward_patterns(
        setting in any_setting(), radius in any_positive_prior(), prob in any_prob_prior(),
    ) {
        let closest = closest(&setting.0);
        if check(setting, "disc", &[radius, prob]).is_err() {
            prop_assert!(prob.fixed() == Some(1.0) && closest <= radius.lower);
        }
    }

    #[test]
    fn softcore_chains_stay_possible_on_awkward_patterns(
        setting in any_setting(), min in any_positive_prior(), max in any_positive_prior(),
    ) {
        let closest = closest(&setting.0);
        if check(setting, "softcore", &[min, max]).is_err() {
            prop_assert!(closest.min(max.upper) <= min.lower);
        }
    }

    #[test]
    fn general_chains_stay_possible_on_awkward_patterns(
        mut setting in any_setting(), size in any_positive_prior(), decay in any_positive_prior(),
        prob in any_prob_prior(), observed in any::<bool>(),
    ) {
        for own in setting.0.iter_mut().filter(|_| observed) {
            let years = (0..own.pattern.len()).map(|point| (point % 3) as f64 / 2.0).collect();
            own.births = Some(Births::new(years, own.pattern.len()).unwrap());
        }
        if setting.3 % 2 == 0 && closest(&setting.0) > 0.0 {
            check(setting, "normal", &[size, Prior::at(0.3)]).unwrap();
        } else {
            check(setting, "shaped", &[size, prob, decay]).unwrap();
        }
    }
}
