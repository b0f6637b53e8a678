use std::time::Duration;

use proptest::prelude::*;

use super::*;
use crate::geometry::distance_squared;
use crate::model::{DiscPrior, Family, Prior, SoftcorePrior};
use crate::random::stream;
use crate::testing::{any_pattern, seeded};

fn any_method() -> impl Strategy<Value = Method> {
    prop_oneof![Just(Method::Gibbs), Just(Method::Collapsed), Just(Method::Auto)]
}

fn any_positive_prior() -> impl Strategy<Value = Prior> {
    prop_oneof![
        (0.3..5.0, 1.0..8.0).prop_map(|(shape, rate)| Family::Gamma { shape, rate }),
        (0.1..3.0).prop_map(|max| Family::Uniform { min: 0.0, max }),
        (-2.0..0.0, 0.01..0.7).prop_map(|(meanlog, sdlog)| Family::LogNormal { meanlog, sdlog }),
        (-0.5..1.0, 0.01..1.0).prop_map(|(mean, sd)| Family::Normal { mean, sd }),
        Just(Family::Fixed(0.5)),
    ]
    .prop_map(|family| Prior::positive(family).unwrap())
}

fn any_prob_prior() -> impl Strategy<Value = Prior> {
    prop_oneof![
        (0.3..5.0, 0.3..5.0).prop_map(|(shape1, shape2)| Family::Beta { shape1, shape2 }),
        Just(Family::Uniform { min: 0.2, max: 0.6 }),
        Just(Family::Fixed(0.5)),
        Just(Family::Fixed(1.0)),
    ]
    .prop_map(|family| Prior::probability(family).unwrap())
}

/// Every state is possible, and is the same whether the caches are warm or cold.
fn check<S: Sampler>(mut sampler: S, seed: u64) {
    assert!(sampler.prepare(Instant::now() + Duration::from_secs(3600)).unwrap());
    let (mut work, points) = (Workspace::default(), &sampler.pattern().points);
    let mut state = sampler.start(Init::default(), stream(seed, 0), &mut work).unwrap();
    for iteration in 0..30 {
        let mut twin = state.clone();
        sampler.iterate(&mut state, iteration < 10, &mut work).unwrap();
        sampler.iterate(&mut twin, iteration < 10, &mut Workspace::default()).unwrap();
        assert_eq!((twin.values(), &twin.times), (state.values(), &state.times));
        state.iteration += 1;

        state.check(points.len()).unwrap();
        assert!(sampler.admits(&state), "{:?}", state.values());
        for (i, j) in (0..points.len()).flat_map(|i| (0..points.len()).map(move |j| (i, j))) {
            let shadowed = state.times[i] < state.times[j]
                && distance_squared(&points[i], &points[j]).sqrt() < state.radii[i];
            assert!(!shadowed || state.kernel.prob() < 1.0);
        }
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn disc_chains_stay_possible_on_awkward_patterns(
        pattern in any_pattern(), lambda in any_positive_prior(), radius in any_positive_prior(),
        prob in any_prob_prior(), method in any_method(), seed in any::<u64>(),
    ) {
        let prior = DiscPrior { radius, prob };
        let closest = pattern.closest_distance();
        match DiscSampler::new(pattern, lambda, prior, method) {
            Ok(sampler) => check(sampler, seed),
            Err(_) => prop_assert!(prior.is_hardcore() && closest <= radius.lower),
        }
    }

    #[test]
    fn softcore_chains_stay_possible_on_awkward_patterns(
        pattern in any_pattern(), lambda in any_positive_prior(), min in any_positive_prior(),
        max in any_positive_prior(), method in any_method(), seed in any::<u64>(),
    ) {
        let closest = pattern.closest_distance();
        let prior = SoftcorePrior { min, max, width_power: 0.0 };
        match SoftcoreSampler::new(pattern, lambda, prior, method) {
            Ok(sampler) => check(sampler, seed),
            Err(_) => prop_assert!(closest.min(max.upper) <= min.lower),
        }
    }
}
