//! Tests that, with many types, the searches for neighbours find what a pass through all pairs
//! does: in the simulator, in the window and in the band, which is the margin simulated round the
//! window.
//!
//! A *table* assigns a kernel to each pair of an older and a younger type. Its parameters are one
//! vector of values. In the tables here, the first value is a factor that scales every radius.

use super::{redraw_patches, BandEvents, Thinning};
use crate::base::random::{stream, uniform};
use crate::geometry::{distance_squared, Cuboid, Pattern, Point, Window};
use crate::model::{
    family_named, Intensity, Kernel, Marks, PairKernel, PatternModel, Prior, Process, Survivor,
    Table, Terms, TypeModel, UnseenTerms,
};
use crate::state::{Configuration, PatternCache, TypeState};
use crate::testing::region_of;

const TYPES: usize = 6;
const WINDOW: Cuboid<2> = Cuboid { low: [0.0; 2], high: [12.0; 2] };

/// The type, the location and the time of a birth.
type Birth = (usize, Point<2>, f64);

/// A kernel that deletes with one probability throughout a disc. Its radius, probability and rate
/// of decay are the table's values from the index `first_value` on. (The family "shaped" is a disc
/// when it is given no shape.)
fn disc_from(first_value: usize) -> PairKernel {
    PairKernel::new(family_named("shaped").unwrap(), first_value, None)
}

/// A table with a kernel within each type, and one more that all pairs of different types share.
/// Some radii within types are smaller than that shared radius of 0.6, and some are larger. Every
/// kernel deletes with the probability `prob`.
fn pooled(prob: f64) -> Kernel {
    let pair = |cell: usize| Some(if cell / TYPES == cell % TYPES { cell % TYPES } else { TYPES });
    let kernels = (0..=TYPES).map(|pair| disc_from(1 + 3 * pair)).collect();
    let table = Table::new((0..TYPES * TYPES).map(pair).collect(), kernels).unwrap();
    let values =
        [0.2, 0.5, 1.0, 2.0, 3.0, 5.0, 0.6].into_iter().flat_map(|radius| [radius, prob, 0.0]);
    Kernel::from_table(table).with(&[1.0].into_iter().chain(values).collect::<Vec<_>>())
}

/// A table in which each type has a radius, and a pair of types has the mean of their two radii.
/// The last six values are the types' radii.
fn additive(prob: f64) -> Kernel {
    let (values, type_radii) = (1..4 + TYPES, Some(4..4 + TYPES));
    let kernel = PairKernel { values, type_radii, ..disc_from(1) };
    let table = Table::new(vec![Some(0); TYPES * TYPES], vec![kernel]).unwrap();
    Kernel::from_table(table).with(&[1.0, 1.0, prob, 0.0, 0.2, 0.1, 2.5, 0.4, 0.8, 0.3])
}

/// The probability that none of the `survivors` deletes a birth, by a pass through all of them.
fn escape(kernel: &Kernel, survivors: &[Birth], (younger, location, time): Birth) -> f64 {
    let spares = |&(type_index, centre, born): &Birth| {
        let shadow = kernel.shadow(&Survivor { type_index, radius: 0.0, terms: &[] }, younger);
        kernel.spares(&shadow, distance_squared(&centre, &location).sqrt(), time - born)
    };
    survivors.iter().map(spares).product()
}

/// Simulates a pattern with equally common types, and returns its survivors and its deleted events.
fn simulate(kernel: &Kernel) -> [Vec<Birth>; 2] {
    let marks = Marks::new((0..TYPES).collect(), Terms::default(), &[1.0; TYPES]);
    let process = Process { marks, ..Process::new(3.0, kernel.clone()) };
    let events = process.simulate(&WINDOW, false, &mut stream(1, 0)).unwrap();
    [events.survivors, events.thinned]
        .map(|events| events.iter().map(|event| (event.mark, event.location, event.time)).collect())
}

#[test]
fn the_simulator_deletes_just_the_events_under_hard_cores() {
    for kernel in [pooled(1.0), additive(1.0)] {
        let [survivors, thinned] = simulate(&kernel);
        assert!(survivors.len() > 50 && thinned.len() > 50);
        assert!(survivors.iter().all(|&birth| escape(&kernel, &survivors, birth) == 1.0));
        assert!(thinned.iter().all(|&birth| escape(&kernel, &survivors, birth) == 0.0));
    }
}

#[test]
fn survival_and_the_fates_in_a_band_agree_with_all_pairs() {
    for kernel in [pooled(0.8), additive(0.8)] {
        let ([observed, _], mut rng) = (simulate(&kernel), stream(2, 0));
        let (mut models, mut states) = (Vec::new(), Vec::new());
        for type_index in 0..TYPES {
            let of_type = observed.iter().filter(|birth| birth.0 == type_index);
            let (locations, times): (Vec<_>, _) = of_type.map(|birth| (birth.1, birth.2)).unzip();
            let state =
                TypeState::new(locations.len(), kernel.clone(), stream(3, type_index as u64));
            states.push(TypeState { lambda: 0.5, times, ..state });
            let pattern = Pattern::new(locations, region_of(&WINDOW)).unwrap();
            let mut model = TypeModel::new(pattern, Intensity::Constant(Prior::HELD));
            model.add_band(region_of(&WINDOW.grown(3.0)), UnseenTerms::default()).unwrap();
            models.push(model);
        }
        let (model, mut cache) = (PatternModel::new(models).unwrap(), PatternCache::default());
        let mut types = cache.views(&model, &mut states);
        // First, the probability of surviving the observed points, at random births in the window.
        let configuration = Configuration::from_state(&types);
        for type_index in (0..TYPES).cycle().take(600) {
            let (location, time) = (WINDOW.draw(&mut rng), uniform(&mut rng));
            let survival_by_search = configuration.survival(type_index).at(&location, time, 0.0);
            assert!(
                (survival_by_search - escape(&kernel, &observed, (type_index, location, time)))
                    .abs()
                    < 1e-12
            );
        }

        // Second, the fate of each event in the band, after the updates that redraw those events.
        let mut band = BandEvents::default();
        for _ in 0..3 {
            band.draw(&mut types, &configuration, Thinning::ByOlder).unwrap();
            redraw_patches(&mut types, &mut band, 2.0);
            let unseen = band.events.iter().filter(|event| event.survives());
            let unseen = unseen.map(|event| (event.type_index, event.location, event.time));
            let survivors_of_both: Vec<Birth> = observed.iter().copied().chain(unseen).collect();
            assert!(survivors_of_both.len() > observed.len() + 50);
            for event in &band.events {
                let escape = escape(
                    &kernel,
                    &survivors_of_both,
                    (event.type_index, event.location, event.time),
                );
                assert_eq!(event.survives(), event.survives_at(escape));
            }
        }
    }
}
