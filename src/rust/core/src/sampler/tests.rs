use std::time::Duration;

use proptest::prelude::*;

use super::*;
use crate::geometry::distance_squared;
use crate::model::{DiscPrior, Family, NormalRadii, Prior, Shaped, SoftcorePrior};
use crate::random::stream;
use crate::testing::{any_positive_prior, any_site, seeded};

fn any_method() -> impl Strategy<Value = Method> {
    prop_oneof![Just(Method::Gibbs), Just(Method::Collapsed), Just(Method::Auto)]
}

fn any_sites() -> impl Strategy<Value = (Vec<Site>, Option<Population>)> {
    let population = any_positive_prior().prop_map(|sdlog| Population {
        median: Prior::positive(Family::Gamma { shape: 3.0, rate: 8.0 }).unwrap(),
        sdlog,
    });
    (proptest::collection::vec(any_site(), 1..3), proptest::option::weighted(0.3, population))
}

fn closest(sites: &[Site]) -> f64 {
    sites.iter().map(|site| site.pattern.closest_distance()).fold(f64::INFINITY, f64::min)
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
    let mut work = Workspace::default();
    let inits = (0..sampler.sites().len() as u64).map(|site| Init::dispersed(stream(seed, site)));
    let mut joint = sampler.start(inits.collect(), &mut work).unwrap();
    for iteration in 0..20 {
        let (mut twin, phase) = (joint.clone(), Phase { iteration, warming_up: iteration < 10 });
        sampler.iterate(&mut joint, phase, &mut work).unwrap();
        sampler.iterate(&mut twin, phase, &mut Workspace::default()).unwrap();
        joint.check(sampler.sites()).unwrap();
        assert!(sampler.admits(&joint));
        for ((state, twin), site) in joint.sites.iter().zip(&twin.sites).zip(sampler.sites()) {
            assert_eq!((twin.values(), &twin.times), (state.values(), &state.times));
            assert!(site.intensity.level_prior(&state.field).log_density(state.lambda).is_finite());
            let certain = S::Kernel::FLAT && state.kernel.prob() == 1.0;
            assert!(!certain || !any_shadowed(&site.pattern.points, state));
        }
    }
}

fn any_shadowed<K>(points: &[[f64; 2]], state: &State<K>) -> bool {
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
        (sites, population) in any_sites(), radius in any_positive_prior(),
        prob in any_prob_prior(), method in any_method(), seed in any::<u64>(),
    ) {
        let (prior, closest) = (DiscPrior { radius, prob }, closest(&sites));
        match DiscSampler::new(sites, prior, population, method) {
            Ok(sampler) => check(sampler, seed),
            Err(_) => prop_assert!(prior.is_hardcore() && closest <= radius.lower),
        }
    }

    #[test]
    fn softcore_chains_stay_possible_on_awkward_patterns(
        (sites, population) in any_sites(), min in any_positive_prior(),
        max in any_positive_prior(), method in any_method(), seed in any::<u64>(),
    ) {
        let (prior, closest) = (SoftcorePrior { min, max, width_power: 0.0 }, closest(&sites));
        match SoftcoreSampler::new(sites, prior, population, method) {
            Ok(sampler) => check(sampler, seed),
            Err(_) => prop_assert!(closest.min(max.upper) <= min.lower),
        }
    }

    #[test]
    fn general_chains_stay_possible_on_awkward_patterns(
        (mut sites, population) in any_sites(), size in any_positive_prior(), decay in any_positive_prior(),
        prob in any_prob_prior(), observed in any::<bool>(), method in any_method(), seed in any::<u64>(),
    ) {
        for site in sites.iter_mut().filter(|_| observed) {
            let years = (0..site.pattern.len()).map(|point| (point % 3) as f64 / 2.0).collect();
            site.births = Some(Births::new(years, site.pattern.len()).unwrap());
        }
        if seed % 2 == 0 && closest(&sites) > 0.0 {
            let prior = KernelPrior { parameters: [size, Prior::at(0.3), Prior::at(0.0)], power: 0.0 };
            check(GeneralSampler::new(sites, KernelModel::new(NormalRadii::default(), prior, population), method).unwrap(), seed);
        } else {
            let (kernel, prior) = (Shaped::new(&[0.9, 0.5, 0.0], 2.0).unwrap(), KernelPrior { parameters: [size, prob, decay], power: 0.0 });
            check(GeneralSampler::new(sites, KernelModel::new(kernel, prior, population), method).unwrap(), seed);
        }
    }
}
