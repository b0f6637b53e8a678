use proptest::prelude::*;

use super::*;
use crate::geometry::{open_area, Depths};
use crate::model::{Disc, Family, Softcore};
use crate::random::{between, stream};
use crate::testing::{any_pattern, seeded};

fn prior() -> Prior {
    Prior::positive(Family::Gamma { shape: 2.0, rate: 1.0 }).unwrap()
}

fn held<K: Kernel>(pattern: &Pattern, state: &State<K>) -> Collapsed {
    let mut collapsed = Collapsed::default();
    collapsed.hold(pattern, &mut Neighbours::default(), &prior(), state).unwrap();
    collapsed
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn open_areas_are_those_of_the_discs_born_so_far(
        pattern in any_pattern(), radius in 0.1..1.5, prob in 0.0..=1.0, seed in any::<u64>(),
    ) {
        let state = State::new(pattern.len(), 1.0, Disc { radius, prob }, stream(seed, 0));
        let collapsed = held(&pattern, &state);
        let (mut born, mut neighbours) = (Selection::default(), Neighbours::default());
        neighbours.find_for_discs(&pattern, radius).unwrap();
        for (point, area) in collapsed.gaps.order().zip(&collapsed.current.open()[1..]) {
            born.discs.push((point, radius));
            let depths = Depths::new(&born.on(&pattern, &neighbours), &mut Outline::default());
            prop_assert!((open_area(&depths.0, prob) - area).abs() < 1e-6);
        }
    }

    #[test]
    fn the_held_coordinates_lead_back_to_the_state(pattern in any_pattern(), seed in any::<u64>()) {
        let kernel = Disc { radius: 0.8, prob: 0.7 };
        let state = State::new(pattern.len(), 3.0, kernel, stream(seed, 0));
        let collapsed = held(&pattern, &state);
        let mut times = vec![0.0; pattern.len()];
        collapsed.gaps.write_times(collapsed.current.open(), &mut times);
        prop_assert!((collapsed.weight.lambda - 3.0).abs() < 1e-12);
        prop_assert!(times.iter().zip(&state.times).all(|(a, b)| (a - b).abs() < 1e-12));
    }

    #[test]
    fn a_ring_opens_what_the_whole_arrangement_says(pattern in any_pattern(), seed in any::<u64>()) {
        let mut state = State::new(pattern.len(), 1.0, Softcore { min: 0.0, max: 1.2 }, stream(seed, 0));
        state.radii.fill_with(|| between(0.1, 1.2, &mut state.rng));
        let mut neighbours = Neighbours::default();
        neighbours.find_for_discs(&pattern, 1.2).unwrap();
        for point in 0..pattern.len() {
            let (mut before, inner) = (held(&pattern, &state), 0.6 * state.radii[point]);
            let opened = before.ring_volume(&pattern, &neighbours, &state, point, inner);
            state.radii[point] = inner;
            let rise = held(&pattern, &state).weight.exposure - before.weight.exposure;
            prop_assert!((opened - rise).abs() < 1e-6);
        }
    }
}
