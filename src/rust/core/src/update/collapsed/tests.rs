//! Property tests of the exact areas, and of the reparametrisation that *holds* the order of birth
//! and the scaled gaps between births while the kernel moves.
//!
//! The *free area* is the integral over the window of the probability that a new event would
//! survive, and the *exposure* is its integral over time. The discs cut the window into *cells*,
//! which together are an *arrangement*.
//!
//! In a [`HeldDiscs`], `cells` has the cells and the free area before and after each birth, and
//! `held` has the held coordinates. `present.baselines[0]` has the intensity `lambda` and the
//! exposure that those coordinates imply. The values of a `DISC` kernel are its radius and its
//! probability of deletion. Those of a `SOFTCORE` kernel are the limits of the points' own radii.

use proptest::prelude::*;

use super::HeldDiscs;
use crate::area::Rings;
use crate::base::numeric::dot;
use crate::base::random::{between, stream};
use crate::geometry::{free_area, Arrangement, Neighbours, Outline, PatternDiscs, Selection};
use crate::model::{Intensity, Kernel, PatternModel, TypeModel, DISC, SOFTCORE};
use crate::start::start_type;
use crate::state::{Configuration, Init, PatternCache, View};
use crate::testing::{any_pattern_model, kernel_at, seeded};

/// Random patterns with any intensity that is known everywhere, as exact areas require.
fn any_collapsible() -> impl Strategy<Value = TypeModel> {
    any_pattern_model().prop_filter("needs exact areas", TypeModel::knows_whole_intensity)
}

/// Starts a chain on a pattern under a kernel, holds its coordinates, and runs a check on the
/// result.
fn holding(
    model: TypeModel,
    kernel: Kernel,
    seed: u64,
    check: impl FnOnce(&mut View, &mut HeldDiscs),
) {
    let init = Init::dispersed(&kernel, stream(seed, 0));
    let (mut state, mut cache) =
        (start_type(&model, &init, kernel).unwrap(), PatternCache::default());
    let pattern = PatternModel::new(vec![model]).unwrap();
    let (mut view, mut held) =
        (cache.views(&pattern, [&mut state]).remove(0), HeldDiscs::default());
    held.hold(&mut view).unwrap();
    check(&mut view, &mut held);
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn free_areas_are_those_of_the_discs_born_so_far(
        model in any_collapsible(),
        radius in 0.1..1.5,
        prob in 0.0..=1.0,
        seed in any::<u64>(),
    ) {
        holding(model, kernel_at(&DISC, &[radius, prob]), seed, |view, held| {
            let (mut born, mut neighbours) = (Selection::default(), Neighbours::default());
            let mut cells = Arrangement::default();
            PatternDiscs::find_neighbours(view.pattern, &mut neighbours, radius).unwrap();
            for (&point, area) in held.held.order.iter().zip(&held.cells.areas()[1..]) {
                born.discs.push((point as usize, radius));
                let discs = born.on(view.pattern, &neighbours);
                cells.rebuild(&discs, &mut Outline::default(), view.weights());
                assert!((free_area(&cells.depths.0, prob) - area).abs() < 1e-6);
            }
        });
    }

    #[test]
    fn the_held_coordinates_lead_back_to_the_state(
        model in any_collapsible(),
        seed in any::<u64>(),
    ) {
        holding(model, kernel_at(&DISC, &[0.8, 0.7]), seed, |View { state, .. }, held| {
            // Some priors of `lambda` add an auxiliary variable, a rate, to the coordinates. The
            // second round checks the coordinates after that rate has been redrawn.
            for _ in 0..2 {
                let mut times = vec![0.0; state.times.len()];
                held.held.follow(&[held.cells.areas()], Some(&mut times));
                assert!((held.present.baselines[0].lambda / state.lambda - 1.0).abs() < 1e-12);
                assert!(times.iter().zip(&state.times).all(|(a, b)| (a - b).abs() < 1e-12));
                held.draw_rate(&mut state.rng);
            }
        });
    }

    #[test]
    fn the_exposures_of_cells_and_of_pixels_add_up_to_the_whole(
        model in any_collapsible(),
        seed in any::<u64>(),
    ) {
        holding(model, kernel_at(&DISC, &[0.8, 0.7]), seed, |view, held| {
            let (whole, survivors) =
                (held.present.baselines[0].exposure, Configuration::from_sole_type(view));
            assert!((held.cells.exposure(&survivors.survival(0)) - whole).abs() < 1e-6);
            if let (Intensity::Gridded(gridded), Some(weights)) =
                (&view.model.intensity, view.weights())
            {
                let mut exposures = Vec::new();
                held.cells.pixel_exposures(gridded, &survivors.survival(0), &mut exposures);
                assert!((dot(weights.values(), &exposures) - whole).abs() < 1e-6);
            }
        });
    }

    /// Shrinking one radius adds as much exposure by the local formula in `Rings` as it does when
    /// all the cells are found again.
    #[test]
    fn a_ring_frees_what_the_whole_arrangement_says(
        model in any_collapsible(),
        seed in any::<u64>(),
    ) {
        holding(model, kernel_at(&SOFTCORE, &[0.0, 1.2]), seed, |view, held| {
            for point in 0..view.pattern.len() {
                let (before, inner) =
                    (held.present.baselines[0].exposure, between(0.1, 1.2, &mut view.state.rng));
                let freed = Rings::default().volume(view, point, inner);
                view.state.radii[point] = inner;
                held.hold(view).unwrap();
                assert!((freed - (held.present.baselines[0].exposure - before)).abs() < 1e-6);
            }
        });
    }
}
